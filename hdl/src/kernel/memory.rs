//! The two halves of the AXI4 master, each a stream of words with a queue.

use pdit_model::kernel::{Argument, MEMORY_PORT};

use super::bursts::{Bursts, LONGEST_BURST, Transfer};
use super::commands::Commands;
use super::control::Control;
use super::parts::{Bus, Reset, register};
use super::queue::{DEPTH, Queue};
use crate::blocks::basic::unless;
use crate::netlist::prelude::*;

const BUS: Bus = Bus(MEMORY_PORT);

const BEATS: Contract = Contract::new(
    "pdit_kernel_write_beats",
    "The write data channel. `issue` gives it a burst of `beats` words, which it offers from the queue\n\
     without waiting for the address to be taken. It will `allow` the next when that one has gone and\n\
     fewer than eight are unacknowledged. It is `idle` when `all_issued` have been acknowledged.",
);

/// Reads the image. It asks only for words that its queue has room for, so it is always ready.
pub(super) struct Reader {
    pub word: Net,
    pub has_word: Net,
    /// Whether the clock before popped a word, and which.
    pub popped: Net,
    pub popped_word: Net,
    /// Every word has been read and popped.
    pub idle: Net,
    /// A beat comes with an error, at least a clock before it reaches `word`.
    pub error: Net,
}

impl Reader {
    pub fn place(net: &mut Netlist, reset: Reset, control: &Control, commands: &Commands) -> Self {
        let (reset, popped) = (reset.copy(net), net.register("popped", commands.pop));
        let transfer = Transfer {
            seek: commands.launch,
            address: control.argument(Argument::Image),
            start: commands.launch,
            words: control.argument(Argument::ImageWords),
            credit: DEPTH,
            earn: popped,
            allow: Net::constant(true),
        };
        let bursts = Bursts::place(net, reset, "ar", transfer);
        let (valid, error) = responses(net, "r");
        let data = BUS.input(net, "rdata", 32);
        BUS.input(net, "rlast", 1);
        let Queue { word, has_word, .. } = Queue::buffered(net, reset, valid, data, commands.pop);
        let popped_word = net.register("popped_word", word);
        Self { word, has_word, popped, popped_word, idle: bursts.idle, error }
    }
}

/// Writes the answer and the report. It offers a burst only when its queue holds all of it.
pub(super) struct Writer {
    pub has_room: Net,
    /// The memory has acknowledged every word.
    pub idle: Net,
    /// A burst is acknowledged with an error.
    pub error: Net,
}

impl Writer {
    pub fn place(net: &mut Netlist, reset: Reset, control: &Control, commands: &Commands) -> Self {
        let reset = reset.copy(net);
        // These registers end the core's paths.
        let push = unless(net, "push", reset, commands.push);
        let (push, word) = (net.register("pushed", push), net.register("word", commands.push_word));
        let [allow, pop] = ["allow", "pop"].map(|name| net.wire(name, Span::FLAG));
        let transfer = Transfer {
            seek: commands.launch,
            address: control.argument(Argument::Answer),
            start: commands.write,
            words: commands.write_words,
            credit: 0,
            earn: push,
            allow,
        };
        let bursts = Bursts::place(net, reset, "aw", transfer);
        let queue = Queue::place(net, reset, push, word, pop);
        let (acknowledged, error) = responses(net, "b");
        let block = Beats {
            contract: BEATS,
            clock: Signal::default(),
            reset: reset.into(),
            issue: bursts.issue.into(),
            beats: bursts.beats.into(),
            all_issued: bursts.idle.into(),
            has_word: queue.has_word.into(),
            ready: BUS.input(net, "wready", 1).into(),
            acknowledged: acknowledged.into(),
            valid: Flag::default(),
            last: Flag::default(),
            pop: Flag::default(),
            allow: Flag::default(),
            idle: Flag::default(),
            left: Reg::new(Span::new(0, LONGEST_BURST)),
            unacknowledged: register(4),
        };
        let beats = net.place("beats", block);
        net.drive(allow, beats["allow"]);
        net.drive(pop, beats["pop"]);
        BUS.output(net, "wvalid", 1, beats["valid"]);
        BUS.output(net, "wdata", 32, queue.word);
        BUS.output(net, "wstrb", 4, Net::constant(0b1111));
        BUS.output(net, "wlast", 1, beats["last"]);
        Self { has_room: queue.has_room, idle: beats["idle"], error }
    }
}

/// The ports of channel `r` or `b`, which is always ready: whether a response comes, and whether
/// it is an error.
fn responses(net: &mut Netlist, channel: &str) -> (Net, Net) {
    let valid = BUS.input(net, &format!("{channel}valid"), 1);
    let response = BUS.input(net, &format!("{channel}resp"), 2).into();
    BUS.input(net, &format!("{channel}id"), 1);
    BUS.output(net, &format!("{channel}ready"), 1, Net::constant(true));
    let block = Response { valid: valid.into(), response, error: Flag::default() };
    (valid, net.place("response", block).only())
}

#[derive(LogicBlock)]
struct Response {
    valid: Flag<In>,
    response: Wire<In>,
    error: Flag<Out>,
}

impl Logic for Response {
    #[hdl_gen]
    fn update(&mut self) {
        self.error.next = self.valid.val() && self.response.val() != 0;
    }
}

/// The write data channel. It starts with the address and does not wait for it, as AXI demands.
#[derive(LogicBlock)]
struct Beats {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    issue: Flag<In>,
    beats: Wire<In>,
    all_issued: Flag<In>,
    has_word: Flag<In>,
    ready: Flag<In>,
    acknowledged: Flag<In>,
    valid: Flag<Out>,
    last: Flag<Out>,
    pop: Flag<Out>,
    allow: Flag<Out>,
    idle: Flag<Out>,
    left: Reg,
    unacknowledged: Reg,
}

impl Logic for Beats {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, left, unacknowledged);
        self.valid.next = self.left.q.val() != 0 && self.has_word.val();
        self.last.next = self.left.q.val() == 1;
        self.pop.next = self.valid.val() && self.ready.val();
        self.allow.next = self.left.q.val() == 0 && self.unacknowledged.q.val() < 8;
        self.idle.next = self.all_issued.val() && self.unacknowledged.q.val() == 0;
        if self.issue.val() {
            self.left.d.next = self.beats.val();
        } else if self.pop.val() {
            self.left.d.next = self.left.q.val() - 1;
        }
        if self.issue.val() && !self.acknowledged.val() {
            self.unacknowledged.d.next = self.unacknowledged.q.val() + 1;
        } else if self.acknowledged.val() && !self.issue.val() {
            self.unacknowledged.d.next = self.unacknowledged.q.val() - 1;
        }
        if self.reset.val() {
            self.left.d.next = 0;
            self.unacknowledged.d.next = 0;
        }
    }
}
