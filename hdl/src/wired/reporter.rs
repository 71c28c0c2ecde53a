//! Takes a copy of a finished replica's record, and sends it while other replicas run.

use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;
use pdit_model::launch::wired::states_per_word;

use super::broadcast::Copies;
use crate::netlist::prelude::*;
use crate::ports::Inlet;

const REPORTER: Contract = Contract::new(
    "pdit_reporter",
    "Takes a copy of a finished replica's record, and sends it while other replicas run.\n\n\
     `claim` reserves it, and needs `is_free`. `load`, in the same clock or a later one, copies the\n\
     other inputs, which are the record's words in order. Each then stays on `out_data` until an edge\n\
     where `out_valid` and `out_ready` are high. At most every other clock moves a word.",
);

/// Sends a word every other clock at most, so that the wide enables of the copy are registers.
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
    will_move: Flag<Out>,
    will_shift: Flag<Out>,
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
        self.will_move.next = !self.offering.d.val();
        self.will_shift.next = self.shifting.d.val();
    }
}

/// Between two records it follows its field, so it needs no order to load.
#[derive(LogicBlock)]
struct RecordWord {
    clock: Signal<In, Clock>,
    moves: Flag<In>,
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
        if self.moves.val() {
            if self.shift.val() {
                self.copy.d.next = self.behind.val();
            } else {
                self.copy.d.next = self.field.val();
            }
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
        let mut words = named([("place", record.place), ("is_best", record.is_best)]);
        for (name, long) in
            [("sweeps", record.sweeps), ("clocks", record.clocks), ("cost", record.answer.cost)]
        {
            let half = |(half, offset)| (format!("{name}_{half}"), net.bits(long, offset, 32));
            words.extend([("low", 0), ("high", 32)].map(half));
        }
        words.extend(numbered("population", &record.answer.populations));
        words.extend(numbered("states", &record.answer.states));
        words.extend(numbered("multiplier", &record.multipliers));
        if let Some(time) = net.time(load) {
            words.iter_mut().for_each(|word| word.1 = net.at(word.1, time));
        }
        let Inlet { reset, out_ready, .. } = inlet;
        let orders = [("reset", reset), ("claim", claim), ("load", load), ("out_ready", out_ready)];
        let mut inputs = [named(orders), words].concat();
        inputs.iter_mut().for_each(|input| input.1 = net.retime(input.1, None));
        let reporter = net.module("reporter", REPORTER, &inputs, |net, ports| {
            send(net, ports, &ports.to_vec()[orders.len()..])
        });
        let [is_free, out_valid, out_data] =
            ["is_free", "out_valid", "out_data"].map(|port| reporter[port]);
        Self { is_free, out_valid, out_data }
    }
}

/// The inside of the reporter.
fn send(net: &mut Netlist, ports: &Outputs, words: &[(String, Net)]) -> Vec<(String, Net)> {
    let sender = Sender {
        clock: Signal::default(),
        reset: ports["reset"].into(),
        claim: ports["claim"].into(),
        load: ports["load"].into(),
        out_ready: ports["out_ready"].into(),
        length: (words.len() as i128).into(),
        is_free: Flag::default(),
        out_valid: Flag::default(),
        will_move: Flag::default(),
        will_shift: Flag::default(),
        words_left: Reg::new(Span::below(words.len() + 1)),
        claimed: DFF::default(),
        offering: DFF::default(),
        shifting: DFF::default(),
    };
    let sender = net.place("", sender);
    let mut moves = Copies::new("moves", sender["will_move"]);
    let mut shift = Copies::new("shift", sender["will_shift"]);
    let mut behind = Net::constant(0);
    for (name, field) in words.iter().rev() {
        let [moves, shift] = [&mut moves, &mut shift].map(|copies| copies.driving(net, 32).into());
        let block = RecordWord {
            clock: Signal::default(),
            moves,
            shift,
            field: (*field).into(),
            behind: behind.into(),
            word: Wire::default(),
            copy: Reg::new(Span::WORD),
        };
        behind = net.place(name, block).only();
    }
    let [is_free, out_valid] = ["is_free", "out_valid"].map(|port| (port, sender[port]));
    named([is_free, out_valid, ("out_data", behind)])
}
