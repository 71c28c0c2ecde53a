//! Takes a copy of a finished replica's record, and sends it while other replicas run.

use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;
use pdit_model::launch::wired::states_per_word;

use crate::netlist::prelude::*;
use crate::ports::Inlet;

/// Sends a word every other clock at most, so that the wide enable of the shift is a register.
#[derive(LogicBlock)]
struct Sender {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    claim: Flag<In>,
    load: Flag<In>,
    out_ready: Flag<In>,
    length: Wire<In>,
    is_free: Flag<Out>,
    out_valid: Flag<Out>,
    shift: Flag<Out>,
    words_left: Reg,
    claimed: DFF<bool>,
    offering: DFF<bool>,
    shifting: DFF<bool>,
}

impl Logic for Sender {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, words_left, claimed, offering, shifting);
        self.is_free.next = !self.claimed.q.val();
        self.out_valid.next = self.offering.q.val();
        self.shift.next = self.shifting.q.val();
        self.shifting.d.next = self.offering.q.val() && self.out_ready.val();
        if self.out_ready.val() {
            self.offering.d.next = false;
        }
        if self.shifting.q.val() {
            self.words_left.d.next = self.words_left.q.val() - 1;
            self.offering.d.next = self.words_left.q.val() != 1;
            self.claimed.d.next = self.words_left.q.val() != 1;
        }
        if self.claim.val() {
            self.claimed.d.next = true;
        }
        if self.load.val() {
            self.words_left.d.next = self.length.val();
            self.offering.d.next = true;
        }
        if self.reset.val() {
            self.claimed.d.next = false;
            self.offering.d.next = false;
            self.shifting.d.next = false;
        }
    }
}

#[derive(LogicBlock)]
struct RecordWord {
    clock: Signal<In, Clock>,
    load: Flag<In>,
    shift: Flag<In>,
    field: Wire<In>,
    behind: Wire<In>,
    word: Wire<Out>,
    copy: Reg,
}

impl Logic for RecordWord {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, copy);
        self.word.next = self.copy.q.val();
        if self.load.val() {
            self.copy.d.next = self.field.val();
        } else if self.shift.val() {
            self.copy.d.next = self.behind.val();
        }
    }
}

/// The states that a replica would report, and what was counted of them.
pub(super) struct Answer {
    pub cost: Net,
    pub populations: Vec<Net>,
    /// As [`pack_states`] gives them.
    pub states: Vec<Net>,
}

impl Answer {
    /// The answer of what `change` makes of each net, given a name for it.
    pub fn map(&self, mut change: impl FnMut(&str, Net) -> Net) -> Self {
        let cost = change("cost", self.cost);
        let mut list = |name: &str, nets: &[Net]| {
            nets.iter().enumerate().map(|(at, &net)| change(&format!("{name}_{at}"), net)).collect()
        };
        Self {
            cost,
            populations: list("population", &self.populations),
            states: list("states", &self.states),
        }
    }
}

/// The words of a record that hold `states`.
pub(super) fn pack_states(net: &mut Netlist, machine: &Machine, states: &[Net]) -> Vec<Net> {
    let field = |&state: &Net| (state, state_bits(machine.states));
    let word = |states: &[Net]| net.pack("states", &Vec::from_iter(states.iter().map(field)));
    states.chunks(states_per_word(machine)).map(word).collect()
}

/// [`Record`](pdit_model::launch::Record) in nets, with the replica's place in the image.
pub(super) struct Record {
    pub place: Net,
    pub is_best: Net,
    pub sweeps: Net,
    pub clocks: Net,
    pub answer: Answer,
    pub multipliers: Vec<Net>,
}

/// The reporter's outputs.
pub(super) struct Reporter {
    /// Whether it can be claimed.
    pub is_free: Net,
    pub out_valid: Net,
    pub out_data: Net,
}

impl Reporter {
    /// `claim` reserves it, and `load`, in the same clock or a later one, copies `record`.
    pub fn new(net: &mut Netlist, inlet: Inlet, claim: Net, load: Net, record: &Record) -> Self {
        let mut fields = vec![record.place, record.is_best];
        for long in [record.sweeps, record.clocks, record.answer.cost] {
            fields.extend([0, 32].map(|offset| net.bits(long, offset, 32)));
        }
        fields.extend(record.answer.populations.iter().chain(&record.answer.states));
        fields.extend(&record.multipliers);
        let sender = Sender {
            clock: Signal::default(),
            reset: inlet.reset.into(),
            claim: net.retime(claim, None).into(),
            load: net.retime(load, None).into(),
            out_ready: inlet.out_ready.into(),
            length: (fields.len() as i128).into(),
            is_free: Flag::default(),
            out_valid: Flag::default(),
            shift: Flag::default(),
            words_left: Reg::new(Span::below(fields.len() + 1)),
            claimed: DFF::default(),
            offering: DFF::default(),
            shifting: DFF::default(),
        };
        let sender = net.place("reporter", sender);
        let mut behind = Net::constant(0);
        for (at, &field) in fields.iter().enumerate().rev() {
            let block = RecordWord {
                clock: Signal::default(),
                load: load.into(),
                shift: sender["shift"].into(),
                field: field.into(),
                behind: behind.into(),
                word: Wire::default(),
                copy: Reg::new(Span::WORD),
            };
            let word = net.place(&format!("record_{at}"), block).only();
            behind = net.retime(word, None);
        }
        Self { is_free: sender["is_free"], out_valid: sender["out_valid"], out_data: behind }
    }
}
