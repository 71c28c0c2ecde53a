//! The words that the host has asked for. Many are on their way at once, so they wait in a queue.

use pdit_model::machine::streamed::{MOST_OWED, REPLY_WORDS};

use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};
use crate::ports::Inlet;

/// It counts the words that have been asked for and not yet sent, so the queue never overflows.
#[derive(LogicBlock)]
struct Replies {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    asked: Flag<In>,
    arrives: Flag<In>,
    out_ready: Flag<In>,
    most_owed: Wire<In>,

    has_room: Flag<Out>,
    out_valid: Flag<Out>,
    write_at: Wire<Out>,
    read_at: Wire<Out>,
    fetch: Flag<Out>,

    owed: Reg,
    is_roomy: DFF<bool>,
    was_sent: DFF<bool>,
    pushed: Reg,
    fetched: Reg,
    /// The memory's output register holds a word.
    waiting: DFF<bool>,
}

impl Logic for Replies {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, owed, is_roomy, was_sent, pushed, fetched, waiting);
        self.has_room.next = self.is_roomy.q.val();
        self.out_valid.next = self.waiting.q.val();
        self.write_at.next = self.pushed.q.val();
        self.read_at.next = self.fetched.q.val();

        self.was_sent.d.next = self.waiting.q.val() && self.out_ready.val();
        self.is_roomy.d.next = self.owed.q.val() < self.most_owed.val();
        if self.asked.val() && !self.was_sent.q.val() {
            self.owed.d.next = self.owed.q.val() + 1;
        } else if self.was_sent.q.val() && !self.asked.val() {
            self.owed.d.next = self.owed.q.val() - 1;
        }

        // A word that was asked for before a reset is not owed.
        if self.arrives.val() && self.owed.q.val().any() {
            self.pushed.d.next = self.pushed.q.val() + 1;
        }
        self.fetch.next = self.pushed.q.val() != self.fetched.q.val()
            && (self.out_ready.val() || !self.waiting.q.val());
        self.waiting.d.next = self.fetch.val() || (self.waiting.q.val() && !self.out_ready.val());
        if self.fetch.val() {
            self.fetched.d.next = self.fetched.q.val() + 1;
        }
        if self.reset.val() {
            self.owed.d.next = 0;
            self.was_sent.d.next = false;
            self.pushed.d.next = 0;
            self.fetched.d.next = 0;
            self.waiting.d.next = false;
        }
    }
}

/// Places the queue, and gives `has_room`, `out_valid` and `out_data`. `asked` marks each request,
/// and is of the stage at which that enters the pipeline; `word` is of the stage at which it leaves.
pub(super) fn place(net: &mut Netlist, inlet: Inlet, asked: Net, word: Net) -> [Net; 3] {
    let arrives = net.at(asked, net.time(word).expect("a reply has a stage"));
    let [asked, arrives, word] = [asked, arrives, word].map(|each| net.retime(each, None));
    let place = Span::below(REPLY_WORDS);
    let replies = Replies {
        clock: Signal::default(),
        reset: inlet.reset.into(),
        asked: asked.into(),
        arrives: arrives.into(),
        out_ready: inlet.out_ready.into(),
        most_owed: (MOST_OWED as i128).into(),
        has_room: Flag::default(),
        out_valid: Flag::default(),
        write_at: Wire::default(),
        read_at: Wire::default(),
        fetch: Flag::default(),
        owed: Reg::new(place),
        is_roomy: DFF::default(),
        was_sent: DFF::default(),
        pushed: Reg::new(place),
        fetched: Reg::new(place),
        waiting: DFF::default(),
    };
    let replies = net.place("replies", replies);
    let ram = Ram {
        depth: REPLY_WORDS,
        style: RamStyle::Distributed,
        write_enable: arrives,
        write_address: replies["write_at"],
        write_data: word,
        read_enable: replies["fetch"],
        read_address: replies["read_at"],
    };
    [replies["has_room"], replies["out_valid"], net.ram("reply", ram)]
}
