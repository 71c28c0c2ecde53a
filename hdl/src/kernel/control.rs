//! The registers behind the control port, laid out by [`Register`].

use pdit_model::kernel::{Argument, Register, control};

use super::commands::Commands;
use super::lite::{self, Write};
use super::parts::{Reset, register};
use crate::netlist::prelude::*;

const HANDSHAKE: Contract = Contract::new(
    "pdit_kernel_handshake",
    "ap_ctrl_hs and its interrupt. A write of 1 to bit 0 of CTRL raises `start`, and `finish` lowers it\n\
     and raises `done`, until CTRL is read. `finish` also adds the enabled `events` to those that have\n\
     `happened`, which a write to IP_ISR toggles.",
);

pub(super) struct Control {
    /// Set from the host's write until the launch ends.
    pub start: Net,
    /// The stop register matches the tag.
    pub stop: Net,
    arguments: [Net; Argument::ALL.len()],
}

impl Control {
    pub fn argument(&self, argument: Argument) -> Net {
        self.arguments[argument as usize]
    }

    pub fn place(net: &mut Netlist, shell_reset: Reset, commands: &Commands) -> Self {
        let reset = shell_reset.copy(net);
        let write = lite::place_writes(net, reset);
        let mut file = File { net, reset: shell_reset, write, readable: Vec::new() };
        let arguments = Argument::ALL.map(|argument| file.store(argument.register(), 32));
        let stop = file.store(Register::Stop, 32);
        let enabled = file.store(Register::GlobalInterruptEnable, 1);
        let events = file.store(Register::InterruptEnable, 2);
        let mut readable = file.readable;

        let control_read = net.wire("is_read", Span::FLAG);
        let block = Handshake {
            contract: HANDSHAKE,
            reset: reset.into(),
            write: write.enable.into(),
            address: write.address.into(),
            data: write.data.into(),
            mask: write.mask.into(),
            control_offset: Net::constant(Register::Control.offset()).into(),
            status_offset: Net::constant(Register::InterruptStatus.offset()).into(),
            control_read: control_read.into(),
            finish: commands.finish.into(),
            enabled: enabled.into(),
            events: events.into(),
            clock: Signal::default(),
            start: Flag::default(),
            done: Flag::default(),
            idle: Flag::default(),
            happened: Wire::default(),
            interrupt: Flag::default(),
            ones: Wire::default(),
            toggled: Wire::new(Span::unsigned(2)),
            started: DFF::default(),
            finished: DFF::default(),
            pending: register(2),
        };
        let handshake = net.place("handshake", block);
        net.output("interrupt", handshake["interrupt"]);
        let bits = [
            (control::START, handshake["start"]),
            (control::DONE, handshake["done"]),
            (control::IDLE, handshake["idle"]),
            (control::READY, handshake["done"]),
        ];
        let control_word = super::parts::flags(net, "word", &bits);
        readable.insert(0, (Register::Control.offset(), control_word));
        readable.push((Register::InterruptStatus.offset(), handshake["happened"]));
        readable.push((Register::Status.offset(), commands.status));
        let hits = lite::place_reads(net, reset, &readable);
        net.drive(control_read, hits[0]);

        let tag = arguments[Argument::Tag as usize].into();
        let stop = net.place("stop", Stop { request: stop.into(), tag, ..Default::default() });
        Self { start: handshake["start"], stop: stop.only(), arguments }
    }
}

/// The registers that only hold what the host writes.
struct File<'a> {
    net: &'a mut Netlist,
    reset: Reset,
    write: Write,
    readable: Vec<(u32, Net)>,
}

impl File<'_> {
    /// The value of `stored`, each word of which keeps its low `bits` bits.
    fn store(&mut self, stored: Register, bits: u32) -> Net {
        let name = stored.name().to_lowercase();
        let mut words = Vec::new();
        let reset = self.net.scope(&name, |net| self.reset.copy(net));
        let halves: &[&str] = if stored.bits() > 32 { &["_low", "_high"] } else { &[""] };
        for (offset, half) in (stored.offset()..).step_by(4).zip(halves) {
            let block = Stored {
                clock: Signal::default(),
                reset: reset.into(),
                write: self.write.enable.into(),
                address: self.write.address.into(),
                data: self.write.data.into(),
                mask: self.write.mask.into(),
                offset: Net::constant(offset).into(),
                value: Wire::default(),
                word: register(bits),
            };
            let value = self.net.place(&format!("{name}{half}"), block).only();
            self.readable.push((offset, value));
            words.push((value, bits));
        }
        if let [(only, _)] = words[..] { only } else { self.net.pack(&name, &words) }
    }
}

#[derive(LogicBlock)]
struct Stored {
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    write: Flag<In>,
    address: Wire<In>,
    data: Wire<In>,
    mask: Wire<In>,
    offset: Wire<In>,
    value: Wire<Out>,
    word: Reg,
}

impl Logic for Stored {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, word);
        self.value.next = self.word.q.val();
        if self.reset.val() {
            self.word.d.next = 0;
        } else if self.write.val() && self.address.val() == self.offset.val() {
            self.word.d.next =
                self.word.q.val() ^ ((self.word.q.val() ^ self.data.val()) & self.mask.val());
        }
    }
}

/// `ap_ctrl_hs` and its interrupt. Launches do not overlap, so ready is the same event as done.
#[derive(LogicBlock)]
struct Handshake {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    write: Flag<In>,
    address: Wire<In>,
    data: Wire<In>,
    mask: Wire<In>,
    control_offset: Wire<In>,
    status_offset: Wire<In>,
    control_read: Flag<In>,
    finish: Flag<In>,
    enabled: Flag<In>,
    events: Wire<In>,
    start: Flag<Out>,
    done: Flag<Out>,
    idle: Flag<Out>,
    happened: Wire<Out>,
    interrupt: Flag<Out>,
    /// The bits that a write sets.
    ones: Wire<Local>,
    toggled: Wire<Local>,
    started: DFF<bool>,
    finished: DFF<bool>,
    pending: Reg,
}

impl Logic for Handshake {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, started, finished, pending);
        self.start.next = self.started.q.val();
        self.idle.next = !self.started.q.val();
        self.done.next = self.finished.q.val();
        self.happened.next = self.pending.q.val();
        self.interrupt.next = self.enabled.val() && self.pending.q.val() != 0;
        self.ones.next = self.data.val() & self.mask.val() & 3;

        self.toggled.next = self.pending.q.val();
        if self.write.val() && self.address.val() == self.status_offset.val() {
            self.toggled.next = self.pending.q.val() ^ self.ones.val();
        }
        self.pending.d.next = self.toggled.val();
        if self.write.val()
            && self.address.val() == self.control_offset.val()
            && self.ones.val().get_bit(0)
        {
            self.started.d.next = true;
        }
        if self.control_read.val() {
            self.finished.d.next = false;
        }
        // An end wins over a read or a write in the same clock, so that it is never lost.
        if self.finish.val() {
            self.started.d.next = false;
            self.finished.d.next = true;
            self.pending.d.next = self.toggled.val() | self.events.val();
        }
        if self.reset.val() {
            self.started.d.next = false;
            self.finished.d.next = false;
            self.pending.d.next = 0;
        }
    }
}

/// Matching the tag, a request stops the queued launches of its job too and needs no clearing.
#[derive(LogicBlock, Default)]
struct Stop {
    clock: Signal<In, Clock>,
    request: Wire<In>,
    tag: Wire<In>,
    now: Flag<Out>,
    matches: DFF<bool>,
}

impl Logic for Stop {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, matches);
        self.matches.d.next = self.request.val() == self.tag.val() && self.tag.val() != 0;
        self.now.next = self.matches.q.val();
    }
}
