//! A queue of words in a RAM, whose oldest word waits at the output.

use super::parts::register;
use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};

/// The words that a queue holds: enough to hide the memory's latency.
pub(super) const DEPTH: usize = 256;

const QUEUE: Contract = Contract::new(
    "pdit_kernel_queue",
    "A queue of 256 words. `push` adds `data`. The oldest waits on `word` while `has_word` is high, from\n\
     two clocks after its push until an edge where `pop` is high. After a clock in which `has_room` is\n\
     high there is room for at least eight more.",
);

const SKID: Contract = Contract::new(
    "pdit_kernel_skid",
    "Two registers in a stream, so that no path runs through it. It takes `data` where `take` is high,\n\
     which needs `is_offered`. The oldest waits on `word` while `has_word` is high, until `pop`.",
);

pub(super) struct Queue {
    /// The oldest word, while `has_word` is set.
    pub word: Net,
    pub has_word: Net,
    /// There is room for a push in this clock, and for those still on their way.
    pub has_room: Net,
}

impl Queue {
    /// `push` needs room, and `pop` needs a word. A word can be popped two clocks after its push.
    pub fn place(net: &mut Netlist, reset: Net, push: Net, data: Net, pop: Net) -> Self {
        Self::of_depth(net, QUEUE, DEPTH, [reset, push, data, pop])
    }

    /// The same with another `depth`, which is a power of two.
    pub fn of_depth(net: &mut Netlist, contract: Contract, depth: usize, ports: [Net; 4]) -> Self {
        let inputs = Vec::from_iter(["reset", "push", "data", "pop"].into_iter().zip(ports));
        let queue =
            net.module("queue", contract, &inputs, |net, ports| Self::build(net, depth, ports));
        Self { word: queue["word"], has_word: queue["has_word"], has_room: queue["has_room"] }
    }

    /// The same behind a skid buffer, so that `word` and all that `pop` moves are flip-flops.
    pub fn buffered(net: &mut Netlist, reset: Net, push: Net, data: Net, pop: Net) -> Self {
        let take = net.wire("take", Span::FLAG);
        let queue = Self::place(net, reset, push, data, take);
        let block = Skid {
            contract: SKID,
            clock: Signal::default(),
            reset: reset.into(),
            is_offered: queue.has_word.into(),
            data: queue.word.into(),
            pop: pop.into(),
            take: Flag::default(),
            has_word: Flag::default(),
            word: Wire::default(),
            has_front: DFF::default(),
            has_spare: DFF::default(),
            front: Reg::new(data.span),
            spare: Reg::new(data.span),
        };
        let skid = net.place("skid", block);
        net.drive(take, skid["take"]);
        Self { word: skid["word"], has_word: skid["has_word"], ..queue }
    }

    fn build(net: &mut Netlist, depth: usize, ports: &Outputs) -> Vec<(String, Net)> {
        let [reset, push, data, pop] = ["reset", "push", "data", "pop"].map(|port| ports[port]);
        let block = Pointers {
            clock: Signal::default(),
            reset: reset.into(),
            push: push.into(),
            pop: pop.into(),
            depth: (depth as i128).into(),
            write_at: Wire::new(Span::below(depth)),
            read_at: Wire::new(Span::below(depth)),
            fetch: Flag::default(),
            has_word: Flag::default(),
            has_room: Flag::default(),
            pushed: register(depth.ilog2() + 1),
            fetched: register(depth.ilog2() + 1),
            waiting: DFF::default(),
            is_roomy: DFF::default(),
        };
        let pointers = net.place("", block);
        let ram = Ram {
            depth,
            style: RamStyle::Block,
            write_enable: push,
            write_address: pointers["write_at"],
            write_data: data,
            read_enable: pointers["fetch"],
            read_address: pointers["read_at"],
        };
        let [has_word, has_room] = ["has_word", "has_room"].map(|port| (port, pointers[port]));
        named([("word", net.ram("stored", ram)), has_word, has_room])
    }
}

/// The pointers have a bit more than an address, which tells a full RAM from an empty one.
#[derive(LogicBlock)]
struct Pointers {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    push: Flag<In>,
    pop: Flag<In>,
    depth: Wire<In>,
    write_at: Wire<Out>,
    read_at: Wire<Out>,
    fetch: Flag<Out>,
    has_word: Flag<Out>,
    has_room: Flag<Out>,
    pushed: Reg,
    fetched: Reg,
    /// The RAM's output register holds a word.
    waiting: DFF<bool>,
    is_roomy: DFF<bool>,
}

impl Logic for Pointers {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, pushed, fetched, waiting, is_roomy);
        self.write_at.next = self.pushed.q.val();
        self.read_at.next = self.fetched.q.val();
        self.has_word.next = self.waiting.q.val();
        self.has_room.next = self.is_roomy.q.val();
        self.is_roomy.d.next = ((self.pushed.q.val() - self.fetched.q.val())
            & (2 * self.depth.val() - 1))
            < self.depth.val() - 16;
        self.fetch.next = self.pushed.q.val() != self.fetched.q.val()
            && (self.pop.val() || !self.waiting.q.val());
        self.waiting.d.next = self.fetch.val() || (self.waiting.q.val() && !self.pop.val());
        if self.push.val() {
            self.pushed.d.next = self.pushed.q.val() + 1;
        }
        if self.fetch.val() {
            self.fetched.d.next = self.fetched.q.val() + 1;
        }
        if self.reset.val() {
            self.pushed.d.next = 0;
            self.fetched.d.next = 0;
            self.waiting.d.next = false;
        }
    }
}

#[derive(LogicBlock)]
struct Skid {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    is_offered: Flag<In>,
    data: Wire<In>,
    pop: Flag<In>,
    take: Flag<Out>,
    has_word: Flag<Out>,
    word: Wire<Out>,
    has_front: DFF<bool>,
    has_spare: DFF<bool>,
    front: Reg,
    spare: Reg,
}

impl Logic for Skid {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, has_front, has_spare, front, spare);
        self.take.next = self.is_offered.val() && !self.has_spare.q.val();
        self.has_word.next = self.has_front.q.val();
        self.word.next = self.front.q.val();
        if !self.has_spare.q.val() {
            self.spare.d.next = self.data.val();
        }
        self.has_spare.d.next = self.has_spare.q.val() || self.is_offered.val();
        if self.pop.val() || !self.has_front.q.val() {
            self.front.d.next = self.spare.d.val();
            self.has_front.d.next = self.has_spare.q.val() || self.is_offered.val();
            self.has_spare.d.next = false;
        }
        if self.reset.val() {
            self.has_front.d.next = false;
            self.has_spare.d.next = false;
        }
    }
}
