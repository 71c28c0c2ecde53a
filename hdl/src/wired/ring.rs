//! The interleaved architecture's ring: its head, and the values that travel around it.

use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;
use pdit_model::launch::wired::states_per_word;
use pdit_model::machine::interleaved::Timeline;

use crate::netlist::prelude::*;
use crate::ports::{CLOCKS, SWEEPS};

pub(super) const HEAD: Contract = Contract::new(
    "pdit_sequencer",
    "The head of the ring. At every clock it hears what one slot did in the lap that ends, and says\n\
     whether it is `starting`, `running` or `done` in the next. No flag means an empty slot.\n\n\
     A replica's first lap only draws its states. It then sweeps until a lap ends with `exhausted`,\n\
     `reached` or `stop` high, and goes round unchanged until `can_report` lets it `report`. An empty\n\
     slot starts if the loader `has_key`. Slots are ignored during `reset` and until `is_fresh`.",
);

/// Decides, for the slot that ends a lap, what it does in the next.
#[derive(LogicBlock, Default)]
pub(super) struct Head {
    pub contract: Contract,
    /// Whether the slot left the head after the last reset.
    pub is_fresh: Flag<In>,
    pub reset: Flag<In>,
    pub stop: Flag<In>,
    pub was_starting: Flag<In>,
    pub was_running: Flag<In>,
    pub was_done: Flag<In>,
    pub exhausted: Flag<In>,
    pub reached: Flag<In>,
    pub has_key: Flag<In>,
    pub can_report: Flag<In>,
    pub is_busy: Flag<Local>,
    pub is_finished: Flag<Local>,
    pub sweep_ends: Flag<Out>,
    pub last_sweep_ends: Flag<Out>,
    pub report: Flag<Out>,
    pub starting: Flag<Out>,
    pub running: Flag<Out>,
    pub done: Flag<Out>,
}

impl Logic for Head {
    #[hdl_gen]
    fn update(&mut self) {
        self.is_busy.next = self.is_fresh.val() && !self.reset.val();
        self.sweep_ends.next = self.is_busy.val() && self.was_running.val();
        self.last_sweep_ends.next = self.sweep_ends.val()
            && (self.exhausted.val() || self.reached.val() || self.stop.val());
        self.is_finished.next =
            self.last_sweep_ends.val() || (self.is_busy.val() && self.was_done.val());
        self.report.next = self.is_finished.val() && self.can_report.val();
        self.done.next = self.is_finished.val() && !self.can_report.val();
        self.running.next = (self.is_busy.val() && self.was_starting.val())
            || (self.sweep_ends.val() && !self.last_sweep_ends.val());
        self.starting.next =
            self.has_key.val() && !self.reset.val() && !self.running.val() && !self.done.val();
    }
}

/// Counts clocks. The ring has no reset, so what reaches the head within a lap of one is ignored.
#[derive(LogicBlock)]
pub(super) struct Timer {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    period: Wire<In>,
    now: Wire<Out>,
    is_fresh: Flag<Out>,
    clocks: Reg,
    flushed: DFF<bool>,
}

impl Logic for Timer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, clocks, flushed);
        self.now.next = self.clocks.q.val();
        self.is_fresh.next = self.flushed.q.val();
        self.clocks.d.next = self.clocks.q.val() + 1;
        if self.clocks.q.val() == self.period.val() - 1 {
            self.flushed.d.next = true;
        }
        if self.reset.val() {
            self.clocks.d.next = 0;
            self.flushed.d.next = false;
        }
    }
}

impl Timer {
    pub fn new(reset: Net, period: i32) -> Self {
        Self {
            clock: Signal::default(),
            reset: reset.into(),
            period: i128::from(period).into(),
            now: Wire::default(),
            is_fresh: Flag::default(),
            clocks: Reg::new(CLOCKS),
            flushed: DFF::default(),
        }
    }
}

/// Measures a replica. Its `stamp` is when its first sweep began, and at the end how long all took.
#[derive(LogicBlock, Default)]
pub(super) struct Meter {
    pub was_starting: Flag<In>,
    pub sweep_ended: Flag<In>,
    pub last_sweep_ended: Flag<In>,
    pub now: Wire<In>,
    pub old_sweeps: Wire<In>,
    pub old_stamp: Wire<In>,
    pub sweeps: Wire<Out>,
    pub stamp: Wire<Out>,
}

impl Meter {
    /// A meter whose inputs are still to be given.
    pub fn outputs() -> Self {
        Self { sweeps: Wire::new(SWEEPS), stamp: Wire::new(CLOCKS), ..Default::default() }
    }
}

impl Logic for Meter {
    #[hdl_gen]
    fn update(&mut self) {
        self.sweeps.next = self.old_sweeps.val();
        self.stamp.next = self.old_stamp.val();
        if self.sweep_ended.val() {
            self.sweeps.next = self.old_sweeps.val() + 1;
        }
        if self.last_sweep_ended.val() {
            self.stamp.next = self.now.val() - self.old_stamp.val();
        }
        if self.was_starting.val() {
            self.sweeps.next = 0;
            self.stamp.next = self.now.val();
        }
    }
}

/// A value that each replica carries around the ring, and that one stage renews.
#[derive(Debug, Clone, Copy)]
pub(super) struct Carried {
    wire: Net,
    stage: i32,
    /// The value from the lap before. Its time is a lap before the stage.
    pub old: Net,
}

impl Carried {
    pub fn new(net: &mut Netlist, name: &str, span: Span, stage: i32, period: i32) -> Self {
        let wire = net.wire(name, span);
        Self { wire, stage, old: net.retime(wire, stage - period) }
    }

    /// Makes `value` the new value, and returns it at the stage.
    pub fn renew(self, net: &mut Netlist, value: Net) -> Net {
        let value = net.at(value, self.stage);
        net.drive(self.wire, value);
        value
    }
}

/// The vertices' states. Those of one color travel packed in words, which keeps the Verilog short.
pub(super) struct States<'a> {
    machine: &'a Machine,
    period: i32,
    /// Each word, with its vertices.
    words: Vec<(Carried, &'a [u32])>,
    /// For each free vertex, its word and its place there.
    places: Vec<(usize, u32)>,
}

impl<'a> States<'a> {
    pub fn new(net: &mut Netlist, machine: &'a Machine, timeline: &Timeline) -> Self {
        let (period, bits) = (timeline.period as i32, state_bits(machine.states));
        let (mut words, mut places) = (Vec::new(), vec![(0, 0); machine.vertex_count()]);
        for (color, group) in machine.groups.iter().enumerate() {
            let stage = (timeline.color_start(color) + timeline.cell.state) as i32;
            for (number, vertices) in group.chunks(states_per_word(machine)).enumerate() {
                for (&vertex, place) in vertices.iter().zip(0..) {
                    places[vertex as usize] = (words.len(), place);
                }
                let (name, span) = (
                    format!("color_{color}_word_{number}"),
                    Span::unsigned(bits * vertices.len() as u32),
                );
                words.push((Carried::new(net, &name, span, stage, period), vertices));
            }
        }
        Self { machine, period, words, places }
    }

    /// The latest state of `vertex`, for the replica that is at stage `time`.
    pub fn at(&self, net: &mut Netlist, vertex: usize, time: i32) -> Net {
        if let Some(state) = self.machine.fixed_state(vertex) {
            return Net::constant(state);
        }
        let (word, place) = self.places[vertex];
        let (word, bits) = (self.words[word].0, state_bits(self.machine.states));
        let tap = net.at(word.old, if time < word.stage { time } else { time - self.period });
        let state = net.bits(tap, place * bits, bits);
        let state = net.cast(state, Span::below(self.machine.states));
        net.retime(state, time)
    }

    /// The latest states of all vertices, for the replica that is at stage `time`.
    pub fn all_at(&self, net: &mut Netlist, time: i32) -> Vec<Net> {
        (0..self.machine.vertex_count()).map(|vertex| self.at(net, vertex, time)).collect()
    }

    /// Connects the cells' outputs, which are indexed by vertex.
    pub fn renew(&self, net: &mut Netlist, outputs: &[Net]) {
        for (word, vertices) in &self.words {
            let field = |&vertex: &u32| (outputs[vertex as usize], state_bits(self.machine.states));
            let packed = net.pack("new_states", &Vec::from_iter(vertices.iter().map(field)));
            word.renew(net, packed);
        }
    }
}
