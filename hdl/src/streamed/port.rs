//! The host's side of the machine: it gathers words into entries and obeys
//! [`Command`](pdit_model::machine::streamed::Command)s.

use pdit_model::machine::streamed::{ENTRY_BITS, ENTRY_WORDS, Layout, engine_bits};

use crate::netlist::prelude::*;
use crate::ports::Inlet;

const CONTRACT: &str = "\
Obeys the commands in the body of an image. A command is three words: the last address, the column,
and the operation (1 write, 2 run, 3 read) with the words of an entry, less one, in bits 2 and 3.
Write: `write` marks each entry, a clock after its last word. It takes a word in every clock.
Run: `start` is high for a clock, and nothing more is obeyed until `finished`.
Read: `reading` asks for word `word` of an entry, in each clock that `has_room` allows.
An operation of 0 is skipped. `in_ready` depends on registers alone.";

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Mode {
    Command,
    Decode,
    Write,
    Run,
    Read,
}

#[derive(LogicBlock)]
struct Port {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    in_valid: Flag<In>,
    in_data: Wire<In>,
    has_room: Flag<In>,
    finished: Flag<In>,

    in_ready: Flag<Out>,
    start: Flag<Out>,
    write: Flag<Out>,
    reading: Flag<Out>,
    column: Wire<Out>,
    address: Wire<Out>,
    word: Wire<Out>,
    entry: Wire<Out>,
    /// In a run, the lanes that have a replica.
    replicas: Wire<Out>,

    mode: DFF<Mode>,
    incoming: Reg,
    has_word: DFF<bool>,
    low: Reg,
    middle: Reg,
    high: Reg,
    at_column: Reg,
    at_address: Reg,
    last_address: Reg,
    at_word: Reg,
    last_word: Reg,
    moved_address: Reg,
    moved_word: Reg,
    starts: DFF<bool>,
    writes: DFF<bool>,
    reads: DFF<bool>,

    listens: Flag<Local>,
    takes: Flag<Local>,
    asks: Flag<Local>,
    operation: Wire<Local>,
}

impl Logic for Port {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, mode, incoming, has_word, low, middle, high, at_column, at_address);
        dff_setup!(self, clock, last_address, at_word, last_word, moved_address, moved_word);
        dff_setup!(self, clock, starts, writes, reads);
        self.start.next = self.starts.q.val();
        self.write.next = self.writes.q.val();
        self.reading.next = self.reads.q.val();
        self.column.next = self.at_column.q.val();
        self.address.next = self.moved_address.q.val();
        self.word.next = self.moved_word.q.val();
        self.entry.next =
            self.low.q.val() | (self.middle.q.val() << 32) | (self.high.q.val() << 64);
        self.replicas.next = self.last_address.q.val() + 1;

        self.listens.next = self.mode.q.val() == Mode::Command || self.mode.q.val() == Mode::Write;
        self.takes.next = self.listens.val() && self.has_word.q.val();
        self.asks.next = self.mode.q.val() == Mode::Read && self.has_room.val();
        self.in_ready.next = self.listens.val() || !self.has_word.q.val();
        if self.in_ready.val() {
            self.has_word.d.next = self.in_valid.val();
            self.incoming.d.next = self.in_data.val();
        }
        if self.takes.val() {
            if self.at_word.q.val() == 0 {
                self.low.d.next = self.incoming.q.val();
            } else if self.at_word.q.val() == 1 {
                self.middle.d.next = self.incoming.q.val();
            } else {
                self.high.d.next = self.incoming.q.val();
            }
        }

        self.moved_address.d.next = self.at_address.q.val();
        self.moved_word.d.next = self.at_word.q.val();
        self.reads.d.next = self.asks.val();
        self.writes.d.next = false;
        if self.takes.val() || self.asks.val() {
            self.at_word.d.next = self.at_word.q.val() + 1;
            if self.mode.q.val() == Mode::Command {
                if self.at_word.q.val() == 2 {
                    self.mode.d.next = Mode::Decode;
                }
            } else if self.at_word.q.val() == self.last_word.q.val() {
                self.writes.d.next = self.takes.val();
                self.at_word.d.next = 0;
                self.at_address.d.next = self.at_address.q.val() + 1;
                if self.at_address.q.val() == self.last_address.q.val() {
                    self.mode.d.next = Mode::Command;
                }
            }
        }

        self.operation.next = self.high.q.val().get_bits::<2>(0);
        self.starts.d.next = false;
        if self.mode.q.val() == Mode::Decode {
            self.last_address.d.next = self.low.q.val();
            self.at_column.d.next = self.middle.q.val();
            self.last_word.d.next = self.high.q.val().get_bits::<2>(2);
            self.at_address.d.next = 0;
            self.at_word.d.next = 0;
            if self.operation.val() == 1 {
                self.mode.d.next = Mode::Write;
            } else if self.operation.val() == 2 {
                self.mode.d.next = Mode::Run;
                self.starts.d.next = true;
            } else if self.operation.val() == 3 {
                self.mode.d.next = Mode::Read;
            } else {
                self.mode.d.next = Mode::Command;
            }
        }
        if self.finished.val() {
            self.mode.d.next = Mode::Command;
        }
        if self.reset.val() {
            self.mode.d.next = Mode::Command;
            self.has_word.d.next = false;
            self.at_word.d.next = 0;
        }
    }
}

/// Places the port, whose outputs are those of [`Port`]. `finished` marks the last clock of a run,
/// and `has_room` says that the replies can take another word.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    inlet: Inlet,
    finished: Net,
    has_room: Net,
) -> Outputs {
    let depth = layout.tables().map(|table| table.depth).max().unwrap_or_default();
    let depth = depth.max(layout.states.depth << engine_bits(&layout.capacity));
    let [address, column, word] =
        [depth, layout.column_count(), ENTRY_WORDS].map(|count| Span::below(count).full());
    let port = Port {
        contract: Contract::new("pdit_streamed_loader", CONTRACT),
        clock: Signal::default(),
        reset: inlet.reset.into(),
        in_valid: inlet.in_valid.into(),
        in_data: inlet.in_data.into(),
        has_room: has_room.into(),
        finished: finished.into(),
        in_ready: Flag::default(),
        start: Flag::default(),
        write: Flag::default(),
        reading: Flag::default(),
        column: Wire::default(),
        address: Wire::default(),
        word: Wire::default(),
        entry: Wire::new(Span::unsigned(ENTRY_BITS as u32)),
        replicas: Wire::default(),
        mode: DFF::default(),
        incoming: Reg::new(Span::WORD),
        has_word: DFF::default(),
        low: Reg::new(Span::WORD),
        middle: Reg::new(Span::WORD),
        high: Reg::new(Span::unsigned(ENTRY_BITS as u32 - 64)),
        at_column: Reg::new(column),
        at_address: Reg::new(address),
        last_address: Reg::new(address),
        at_word: Reg::new(word),
        last_word: Reg::new(word),
        moved_address: Reg::new(address),
        moved_word: Reg::new(word),
        starts: DFF::default(),
        writes: DFF::default(),
        reads: DFF::default(),
        listens: Flag::default(),
        takes: Flag::default(),
        asks: Flag::default(),
        operation: Wire::default(),
    };
    net.place("port", port)
}
