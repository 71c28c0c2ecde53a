//! The state machine of the paper and folded architectures, which says what happens in each clock of a pass.
//!
//! A replica's first pass only draws its states, and each later one is a sweep.

use pdit_model::Machine;
use pdit_model::machine::COUNT_CYCLES;

use crate::netlist::prelude::*;
use crate::ports::{CLOCKS, Inlet, SWEEPS};

const SEQUENCER: Contract = Contract::new(
    "pdit_sequencer",
    "Says what happens in each clock. It takes a key when idle, lets the cells draw their noise, makes\n\
     a pass that only seeds them, and then sweeps until one ends with `exhausted`, `reached` or `stop`\n\
     high. It waits for `can_report`, orders the `report`, and is idle again.\n\n\
     A pass has a clock for each color, then 32 in which `count` is high, the first with `advance`,\n\
     and three for the bias, the first with `filter`. The outputs `will_*` and `next_batch` are a clock\n\
     early, for the registers that repeat them near their loads.",
);

const FOLDED_SEQUENCER: Contract = Contract::new(
    "pdit_sequencer",
    "Says what happens in each clock. It takes a key when idle, makes a pass that only seeds the\n\
     vertices, and then sweeps until one ends with `exhausted`, `reached` or `stop` high. It waits for\n\
     `can_report`, orders the `report`, and is idle again.\n\n\
     A pass gives the cells one batch at each clock, whose number is on `next_batch` a clock ahead.\n\
     `count` is high while their new states pass the counters, `advance` once they are done with the\n\
     key and the step, and `filter` when the counts are whole. The controllers take the rest.",
);

#[derive(Debug, Clone, Copy, PartialEq, LogicState)]
enum Stage {
    Idle,
    /// The cells draw their noise from the new key.
    Priming,
    Starting,
    Running,
    Done,
}

#[derive(LogicBlock)]
pub(super) struct Sequencer {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    stop: Flag<In>,
    has_key: Flag<In>,
    can_report: Flag<In>,
    exhausted: Flag<In>,
    reached: Flag<In>,
    /// These are clocks of a pass.
    first_batch: Wire<In>,
    count_from: Wire<In>,
    advance_at: Wire<In>,
    filter_at: Wire<In>,
    period: Wire<In>,
    take_key: Flag<Out>,
    report: Flag<Out>,
    starting: Flag<Out>,
    running: Flag<Out>,
    will_seed: Flag<Out>,
    will_update: Vec<Flag<Out>>,
    /// The clock in which the key and the schedule move on.
    advance: Flag<Out>,
    load_key: Flag<Out>,
    count: Flag<Out>,
    next_batch: Wire<Out>,
    filter: Flag<Out>,
    sweep_ends: Flag<Out>,
    stage_now: Wire<Out>,
    tick_now: Wire<Out>,
    sweeps_done: Wire<Out>,
    clocks_done: Wire<Out>,
    in_pass: Flag<Local>,
    pass_ends: Flag<Local>,
    stage: DFF<Stage>,
    tick: Reg,
    sweeps: Reg,
    clocks: Reg,
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, stage, tick, sweeps, clocks);
        self.starting.next = self.stage.q.val() == Stage::Starting;
        self.running.next = self.stage.q.val() == Stage::Running;
        self.in_pass.next = self.starting.val() || self.running.val();
        self.take_key.next = self.stage.q.val() == Stage::Idle && self.has_key.val();
        self.report.next = self.stage.q.val() == Stage::Done && self.can_report.val();

        self.will_seed.next = self.stage.d.val() == Stage::Starting && self.tick.d.val() == 0;
        for color in 0..self.will_update.len() {
            self.will_update[color].next =
                self.stage.d.val() == Stage::Running && self.tick.d.val().index() == color;
        }
        self.advance.next = self.in_pass.val() && self.tick.q.val() == self.advance_at.val();
        self.load_key.next = self.take_key.val() || self.advance.val();
        self.next_batch.next = self.tick.d.val() - self.first_batch.val();
        self.count.next = self.in_pass.val()
            && self.tick.q.val() >= self.count_from.val()
            && self.tick.q.val() < self.filter_at.val();
        self.filter.next = self.tick.q.val() == self.filter_at.val();
        self.pass_ends.next = self.tick.q.val() == self.period.val() - 1;
        self.sweep_ends.next = self.running.val() && self.pass_ends.val();

        self.tick.d.next = 0;
        if self.in_pass.val() && !self.pass_ends.val() {
            self.tick.d.next = self.tick.q.val() + 1;
        }
        if self.running.val() {
            self.clocks.d.next = self.clocks.q.val() + 1;
        }
        if self.sweep_ends.val() {
            self.sweeps.d.next = self.sweeps.q.val() + 1;
        }
        if self.take_key.val() {
            self.stage.d.next = Stage::Priming;
            self.clocks.d.next = 0;
            self.sweeps.d.next = 0;
        } else if self.stage.q.val() == Stage::Priming {
            self.stage.d.next = Stage::Starting;
        } else if self.sweep_ends.val()
            && (self.exhausted.val() || self.reached.val() || self.stop.val())
        {
            self.stage.d.next = Stage::Done;
        } else if self.pass_ends.val() {
            self.stage.d.next = Stage::Running;
        } else if self.report.val() {
            self.stage.d.next = Stage::Idle;
        }
        if self.reset.val() {
            self.stage.d.next = Stage::Idle;
        }

        self.stage_now.next = self.stage.q.val().into();
        self.tick_now.next = self.tick.q.val();
        self.sweeps_done.next = self.sweeps.q.val();
        self.clocks_done.next = self.clocks.q.val();
    }
}

impl From<Stage> for i128 {
    fn from(stage: Stage) -> Self {
        stage as Self
    }
}

/// What the sequencer hears from the other blocks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Conditions {
    pub has_key: Net,
    pub can_report: Net,
    /// This sweep is the schedule's last.
    pub exhausted: Net,
    /// This sweep has met the target.
    pub reached: Net,
}

/// What tells one architecture's pass from the other's.
struct Pass {
    contract: Contract,
    /// The colors that have a clock each.
    colors: usize,
    batches: usize,
    first_batch: usize,
    count_from: usize,
    advance_at: usize,
}

impl Pass {
    fn of(machine: &Machine) -> Self {
        let colors = machine.groups.len();
        match &machine.fold {
            None => Self {
                contract: SEQUENCER,
                colors,
                batches: COUNT_CYCLES as usize,
                first_batch: colors,
                count_from: colors,
                advance_at: colors,
            },
            Some(fold) => Self {
                contract: FOLDED_SEQUENCER,
                colors: 0,
                batches: fold.batches.len(),
                first_batch: 0,
                count_from: fold.summed(),
                advance_at: fold.batches.len() - 1 + fold.stages.state,
            },
        }
    }
}

impl Sequencer {
    pub fn new(machine: &Machine, inlet: Inlet, conditions: Conditions) -> Self {
        let (pass, period) = (Pass::of(machine), machine.sweep_period());
        Self {
            contract: pass.contract,
            clock: Signal::default(),
            reset: inlet.reset.into(),
            stop: inlet.stop.into(),
            has_key: conditions.has_key.into(),
            can_report: conditions.can_report.into(),
            exhausted: conditions.exhausted.into(),
            reached: conditions.reached.into(),
            first_batch: (pass.first_batch as i128).into(),
            count_from: (pass.count_from as i128).into(),
            advance_at: (pass.advance_at as i128).into(),
            filter_at: ((pass.count_from + pass.batches) as i128).into(),
            period: i128::from(period).into(),
            take_key: Flag::default(),
            report: Flag::default(),
            starting: Flag::default(),
            running: Flag::default(),
            will_seed: Flag::default(),
            will_update: vec![Flag::default(); pass.colors],
            advance: Flag::default(),
            load_key: Flag::default(),
            count: Flag::default(),
            next_batch: Wire::new(Span::below(pass.batches).full()),
            filter: Flag::default(),
            sweep_ends: Flag::default(),
            stage_now: Wire::default(),
            tick_now: Wire::default(),
            sweeps_done: Wire::default(),
            clocks_done: Wire::default(),
            in_pass: Flag::default(),
            pass_ends: Flag::default(),
            stage: DFF::default(),
            tick: Reg::new(Span::below(period as usize)),
            sweeps: Reg::new(SWEEPS),
            clocks: Reg::new(CLOCKS),
        }
    }
}
