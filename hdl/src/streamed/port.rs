//! The host's side of the machine: it gathers words into entries and obeys
//! [`Command`](pdit_model::machine::streamed::Command)s.

use pdit_model::machine::streamed::{ENTRY_BITS, ENTRY_WORDS, Layout, READ_CYCLES};

use crate::netlist::prelude::*;
use crate::ports::Inlet;

/// The span of an entry.
pub(super) const ENTRY: Span = Span::unsigned(ENTRY_BITS as u32);

/// After the first, in the order of the operations' codes.
#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Mode {
    Command,
    Write,
    Run,
    Read,
}

/// An entry is acted on in the clock after its last word. That clock may take the next entry's
/// first word already, which then waits in the same register.
#[derive(LogicBlock)]
struct Port {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    in_valid: Flag<In>,
    in_data: Wire<In>,
    out_ready: Flag<In>,
    finished: Flag<In>,
    reply: Wire<In>,
    read_cycles: Wire<In>,

    in_ready: Flag<Out>,
    out_valid: Flag<Out>,
    out_data: Wire<Out>,
    start: Flag<Out>,
    write: Flag<Out>,
    reading: Flag<Out>,
    column: Wire<Out>,
    address: Wire<Out>,
    entry: Wire<Out>,
    /// In a run, the lanes that have a replica.
    replicas: Wire<Out>,

    mode: DFF<Mode>,
    incoming: Reg,
    gathered: Reg,
    full: DFF<bool>,
    at_column: Reg,
    at_address: Reg,
    last_address: Reg,
    delay: Reg,
    outgoing: Reg,
    unsent: Reg,

    operation: Wire<Local>,
    replies: Flag<Local>,
}

impl Logic for Port {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, mode, incoming, gathered, full, at_column, at_address);
        dff_setup!(self, clock, last_address, delay, outgoing, unsent);
        self.column.next = self.at_column.q.val();
        self.address.next = self.at_address.q.val();
        self.entry.next = self.incoming.q.val();
        self.replicas.next = self.last_address.q.val() + 1;
        self.reading.next = self.mode.q.val() == Mode::Read;
        self.write.next = self.full.q.val() && self.mode.q.val() == Mode::Write;
        self.in_ready.next = self.mode.q.val() == Mode::Command || self.mode.q.val() == Mode::Write;
        self.out_valid.next = self.unsent.q.val() != 0;
        self.out_data.next = self.outgoing.q.val().get_bits::<32>(0);

        self.full.d.next = false;
        if self.in_valid.val() && self.in_ready.val() {
            self.incoming.d.next = (self.incoming.q.val() >> 32) | (self.in_data.val() << 64);
            self.gathered.d.next = self.gathered.q.val() + 1;
            if self.gathered.q.val() == 2 {
                self.gathered.d.next = 0;
                self.full.d.next = true;
            }
        }

        if self.out_valid.val() && self.out_ready.val() {
            self.outgoing.d.next = self.outgoing.q.val() >> 32;
            self.unsent.d.next = self.unsent.q.val() - 1;
        }
        if self.delay.q.val() != 0 {
            self.delay.d.next = self.delay.q.val() - 1;
        }
        self.replies.next = self.reading.val() && self.delay.q.val() == 0 && !self.out_valid.val();
        if self.replies.val() {
            self.outgoing.d.next = self.reply.val();
            self.unsent.d.next = 3;
            self.delay.d.next = self.read_cycles.val();
        }

        if self.write.val() || self.replies.val() {
            if self.at_address.q.val() == self.last_address.q.val() {
                self.mode.d.next = Mode::Command;
            } else {
                self.at_address.d.next = self.at_address.q.val() + 1;
            }
        }
        if self.finished.val() {
            self.mode.d.next = Mode::Command;
        }

        self.operation.next = self.incoming.q.val().get_bits::<2>(64);
        self.start.next = false;
        if self.full.q.val() && self.mode.q.val() == Mode::Command {
            self.at_column.d.next = self.incoming.q.val().get_bits::<32>(32);
            self.at_address.d.next = 0;
            self.last_address.d.next = self.incoming.q.val().get_bits::<32>(0);
            self.delay.d.next = self.read_cycles.val();
            if self.operation.val() == 1 {
                self.mode.d.next = Mode::Write;
            } else if self.operation.val() == 2 {
                self.mode.d.next = Mode::Run;
                self.start.next = true;
            } else if self.operation.val() == 3 {
                self.mode.d.next = Mode::Read;
            }
        }

        if self.reset.val() {
            self.mode.d.next = Mode::Command;
            self.gathered.d.next = 0;
            self.full.d.next = false;
            self.unsent.d.next = 0;
        }
    }
}

/// Places the port, whose outputs are those of [`Port`]. `finished` marks the last clock of a run,
/// and `reply` is the entry at the column and address of [`READ_CYCLES`] ago.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    inlet: Inlet,
    finished: Net,
    reply: Net,
) -> Outputs {
    let depth = layout.tables().map(|table| table.depth).max().unwrap_or_default();
    let (address, column) = (Span::below(depth), Span::below(layout.column_count()));
    let port = Port {
        clock: Signal::default(),
        reset: inlet.reset.into(),
        in_valid: inlet.in_valid.into(),
        in_data: inlet.in_data.into(),
        out_ready: inlet.out_ready.into(),
        finished: finished.into(),
        reply: reply.into(),
        read_cycles: (READ_CYCLES as i128).into(),
        in_ready: Flag::default(),
        out_valid: Flag::default(),
        out_data: Wire::default(),
        start: Flag::default(),
        write: Flag::default(),
        reading: Flag::default(),
        column: Wire::default(),
        address: Wire::default(),
        entry: Wire::new(ENTRY),
        replicas: Wire::default(),
        mode: DFF::default(),
        incoming: Reg::new(Span::unsigned(32 * ENTRY_WORDS as u32)),
        gathered: Reg::new(Span::below(ENTRY_WORDS)),
        full: DFF::default(),
        at_column: Reg::new(column.full()),
        at_address: Reg::new(address.full()),
        last_address: Reg::new(address.full()),
        delay: Reg::new(Span::below(READ_CYCLES + 1)),
        outgoing: Reg::new(ENTRY),
        unsent: Reg::new(Span::below(ENTRY_WORDS + 1)),
        operation: Wire::default(),
        replies: Flag::default(),
    };
    net.place("port", port)
}
