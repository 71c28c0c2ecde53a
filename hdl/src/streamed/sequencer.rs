//! Steps through the schedule: each sweep's beats, the count of the rows if there are multipliers,
//! the turns of the states, then a wait for the lanes' verdict. A run opens with a count and turns
//! that clear the controllers.

use pdit_model::machine::streamed::{Layout, TEAM};

use super::columns::{Row, span};
use crate::netlist::prelude::*;
use crate::ports::{CLOCKS, SWEEPS};

const CONTRACT: &str = "\
Runs the schedule from `start` to `finished`. A sweep issues the addresses 0 to `last_beat`, with
multipliers the count 0 to `last_term`, and the turns 0 to `last_turn`; then it waits `turnaround`
clocks for `all_done`. A run opens with a count and turns that clear the controllers, and ends after
the sweep in which the schedule runs out, `halt` is high or all lanes are done. Nothing stalls it.
`step_length` may lag behind `step` by less than a sweep.";

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    Beats,
    Turns,
    Turnaround,
}

#[derive(LogicBlock)]
struct Sequencer {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    start: Flag<In>,
    halt: Flag<In>,
    all_done: Flag<In>,
    last_beat: Wire<In>,
    has_rows: Flag<In>,
    last_term: Wire<In>,
    last_turn: Wire<In>,
    last_step: Wire<In>,
    step_length: Wire<In>,
    turnaround: Wire<In>,

    beating: Flag<Out>,
    beat: Wire<Out>,
    counting: Flag<Out>,
    term: Wire<Out>,
    turning: Flag<Out>,
    turn: Wire<Out>,
    /// This is the last turn.
    closing: Flag<Out>,
    /// These are the turns before the first sweep.
    opening: Flag<Out>,
    sweep_ends: Flag<Out>,
    step: Wire<Out>,
    sweeps: Wire<Out>,
    /// The clocks of those sweeps, from the clock after their last turn.
    clocks: Wire<Out>,
    finished: Flag<Out>,

    phase: DFF<Phase>,
    at_beat: Reg,
    /// The turns wait for the count. Without multipliers nothing reads these two.
    is_counted: DFF<bool>,
    at_term: Reg,
    at_turn: Reg,
    at_step: Reg,
    /// The number of this sweep in its step, from 1.
    in_step: Reg,
    /// These two have a whole sweep to settle.
    step_ends: DFF<bool>,
    steps_end: DFF<bool>,
    remaining: Reg,
    is_first: DFF<bool>,
    is_last: DFF<bool>,
    sweep_count: Reg,
    clock_count: Reg,
    elapsed: Reg,
}

impl Logic for Sequencer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, at_beat, at_turn, at_step, in_step, remaining);
        dff_setup!(self, clock, is_first, is_last, sweep_count, clock_count, elapsed);
        dff_setup!(self, clock, is_counted, at_term, step_ends, steps_end);
        self.step_ends.d.next = self.in_step.q.val() == self.step_length.val();
        self.steps_end.d.next = self.at_step.q.val() == self.last_step.val();
        self.beating.next = self.phase.q.val() == Phase::Beats;
        self.beat.next = self.at_beat.q.val();
        self.counting.next =
            self.has_rows.val() && self.phase.q.val() == Phase::Turns && !self.is_counted.q.val();
        self.term.next = self.at_term.q.val();
        self.turning.next = self.phase.q.val() == Phase::Turns && !self.counting.val();
        self.turn.next = self.at_turn.q.val();
        self.closing.next = self.turning.val() && self.at_turn.q.val() == self.last_turn.val();
        self.opening.next = self.is_first.q.val();
        self.sweep_ends.next = self.closing.val() && !self.is_first.q.val();
        self.step.next = self.at_step.q.val();
        self.sweeps.next = self.sweep_count.q.val();
        self.clocks.next = self.elapsed.q.val();
        self.finished.next = false;
        self.clock_count.d.next = self.clock_count.q.val() + 1;

        if self.phase.q.val() != Phase::Turns {
            self.is_counted.d.next = false;
            self.at_term.d.next = 0;
        } else if self.at_term.q.val() == self.last_term.val() {
            self.is_counted.d.next = true;
        } else {
            self.at_term.d.next = self.at_term.q.val() + 1;
        }

        match self.phase.q.val() {
            Phase::Idle => {
                self.at_beat.d.next = 0;
                self.at_turn.d.next = 0;
                if self.start.val() {
                    self.phase.d.next = Phase::Turns;
                    self.at_step.d.next = 0;
                    self.in_step.d.next = 1;
                    self.is_first.d.next = true;
                    self.is_last.d.next = false;
                    self.sweep_count.d.next = 0;
                }
            }
            Phase::Beats => {
                self.at_beat.d.next = self.at_beat.q.val() + 1;
                if self.at_beat.q.val() == self.last_beat.val() {
                    self.phase.d.next = Phase::Turns;
                    self.at_beat.d.next = 0;
                    self.sweep_count.d.next = self.sweep_count.q.val() + 1;
                    if !self.step_ends.q.val() {
                        self.in_step.d.next = self.in_step.q.val() + 1;
                    } else if self.steps_end.q.val() {
                        self.is_last.d.next = true;
                    } else {
                        self.at_step.d.next = self.at_step.q.val() + 1;
                        self.in_step.d.next = 1;
                    }
                }
            }
            Phase::Turns => {
                if !self.counting.val() {
                    self.at_turn.d.next = self.at_turn.q.val() + 1;
                }
                if self.closing.val() {
                    self.phase.d.next = Phase::Turnaround;
                    self.at_turn.d.next = 0;
                    self.remaining.d.next = self.turnaround.val() - 1;
                    self.elapsed.d.next = self.clock_count.q.val();
                    if self.is_first.q.val() {
                        self.clock_count.d.next = 1;
                    }
                }
            }
            Phase::Turnaround => {
                if self.remaining.q.val() != 0 {
                    self.remaining.d.next = self.remaining.q.val() - 1;
                } else if !self.is_first.q.val()
                    && (self.is_last.q.val() || self.halt.val() || self.all_done.val())
                {
                    self.phase.d.next = Phase::Idle;
                    self.finished.next = true;
                } else {
                    self.phase.d.next = Phase::Beats;
                    self.is_first.d.next = false;
                }
            }
        }
        if self.reset.val() {
            self.phase.d.next = Phase::Idle;
        }
    }
}

/// The inputs of the sequencer, besides the settings.
#[derive(Clone, Copy)]
pub(super) struct SequencerInputs {
    pub reset: Net,
    pub start: Net,
    /// The host wants no more sweeps.
    pub stop: Net,
    /// Every lane has met the target.
    pub all_done: Net,
    /// The sweeps of the current step.
    pub step_length: Net,
    /// The last address of the count, if there are multipliers.
    pub last_term: Option<Net>,
}

/// Places the sequencer. Its outputs are those of [`Sequencer`].
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    settings: &Row,
    inputs: SequencerInputs,
) -> Outputs {
    let (fields, last_term) = (&layout.settings, inputs.last_term.unwrap_or(Net::constant(0)));
    let last_state = settings.get(net, fields.last_state);
    let last_state = if layout.pauses.has_all_turns { last_state } else { Net::constant(0) };
    let last_member = (Net::constant(TEAM as u64 - 1), TEAM.ilog2());
    let last_turn = net.pack("last_turn", &[last_member, (last_state, last_state.span.bits())]);
    let sequencer = Sequencer {
        contract: Contract::new("pdit_streamed_sequencer", CONTRACT),
        clock: Signal::default(),
        reset: inputs.reset.into(),
        start: inputs.start.into(),
        halt: inputs.stop.into(),
        all_done: inputs.all_done.into(),
        last_beat: settings.get(net, fields.last_beat).into(),
        has_rows: inputs.last_term.is_some().into(),
        last_term: last_term.into(),
        last_turn: last_turn.into(),
        last_step: settings.get(net, fields.last_step).into(),
        step_length: inputs.step_length.into(),
        turnaround: (layout.pauses.turnaround as i128).into(),
        beating: Flag::default(),
        beat: Wire::default(),
        counting: Flag::default(),
        term: Wire::default(),
        turning: Flag::default(),
        turn: Wire::default(),
        closing: Flag::default(),
        opening: Flag::default(),
        sweep_ends: Flag::default(),
        step: Wire::default(),
        sweeps: Wire::default(),
        clocks: Wire::default(),
        finished: Flag::default(),
        phase: DFF::default(),
        at_beat: Reg::new(span(fields.last_beat)),
        is_counted: DFF::default(),
        at_term: Reg::new(last_term.span.full()),
        at_turn: Reg::new(last_turn.span),
        at_step: Reg::new(span(fields.last_step)),
        in_step: Reg::new(span(layout.steps.sweeps)),
        step_ends: DFF::default(),
        steps_end: DFF::default(),
        remaining: Reg::new(Span::below(layout.pauses.turnaround)),
        is_first: DFF::default(),
        is_last: DFF::default(),
        sweep_count: Reg::new(SWEEPS),
        clock_count: Reg::new(CLOCKS),
        elapsed: Reg::new(CLOCKS),
    };
    net.place("sequencer", sequencer)
}
