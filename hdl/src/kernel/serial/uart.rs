//! A UART of 8 data bits, no parity and 1 stop bit.

use crate::kernel::parts::register;
use crate::netlist::prelude::*;

/// The bits of the accumulators that time a bit. So a bit need not last a whole number of clocks.
const PHASE_BITS: u32 = 20;

const RECEIVER: Contract = Contract::new(
    "pdit_uart_receiver",
    "Samples `line` in the middle of each bit, behind two registers that synchronise it. `has_byte` is\n\
     high for one clock in the stop bit, and `data` then holds the byte.",
);

const TRANSMITTER: Contract = Contract::new(
    "pdit_uart_transmitter",
    "Sends `data` on `line` from an edge where `has_byte` and `is_ready` are both high.",
);

/// The part of a bit that one clock lasts, in units of the accumulators.
#[derive(Clone, Copy)]
pub(super) struct Pace(i128);

impl Pace {
    pub fn new(clock_mhz: u32, baud: u32) -> Self {
        let hertz = i128::from(clock_mhz) * 1_000_000;
        Self(((i128::from(baud) << PHASE_BITS) + hertz / 2) / hertz)
    }
}

/// Gives `has_byte` and `data`.
pub(super) fn receive(net: &mut Netlist, Pace(step): Pace, reset: Net, line: Net) -> Outputs {
    let whole = 1 << PHASE_BITS;
    let block = Receiver {
        contract: RECEIVER,
        clock: Signal::default(),
        reset: reset.into(),
        line: line.into(),
        step: step.into(),
        whole: whole.into(),
        // The start bit is seen half a clock late on average, and so is the end of the count.
        first_phase: (whole / 2 + step).into(),
        has_byte: Flag::default(),
        data: Wire::default(),
        was_low: DFF::default(),
        is_low: DFF::default(),
        receiving: DFF::default(),
        is_whole: DFF::default(),
        phase: register(PHASE_BITS),
        sampled: register(4),
        bits: register(8),
    };
    net.place("receiver", block)
}

/// Gives `is_ready` and `line`.
pub(super) fn transmit(
    net: &mut Netlist,
    Pace(step): Pace,
    reset: Net,
    has_byte: Net,
    data: Net,
) -> Outputs {
    let block = Transmitter {
        contract: TRANSMITTER,
        clock: Signal::default(),
        reset: reset.into(),
        has_byte: has_byte.into(),
        data: data.into(),
        step: step.into(),
        whole: (1 << PHASE_BITS).into(),
        is_ready: Flag::default(),
        line: Flag::default(),
        is_low: DFF::default(),
        tick: DFF::default(),
        phase: register(PHASE_BITS),
        left: register(4),
        bits: register(9),
    };
    net.place("transmitter", block)
}

/// The registers hold the line inverted, so that it is idle when they start at 0.
#[derive(LogicBlock)]
struct Receiver {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    line: Flag<In>,
    step: Wire<In>,
    whole: Wire<In>,
    first_phase: Wire<In>,
    has_byte: Flag<Out>,
    data: Wire<Out>,
    was_low: DFF<bool>,
    is_low: DFF<bool>,
    receiving: DFF<bool>,
    is_whole: DFF<bool>,
    phase: Reg,
    /// The bits sampled so far, the start bit included.
    sampled: Reg,
    bits: Reg,
}

impl Logic for Receiver {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, was_low, is_low, receiving, is_whole, phase, sampled, bits);
        self.has_byte.next = self.is_whole.q.val();
        self.data.next = self.bits.q.val();
        self.was_low.d.next = !self.line.val();
        self.is_low.d.next = self.was_low.q.val();
        self.is_whole.d.next = false;
        self.phase.d.next = self.phase.q.val() + self.step.val();
        if !self.receiving.q.val() {
            self.phase.d.next = self.first_phase.val();
            self.sampled.d.next = 0;
            self.receiving.d.next = self.is_low.q.val();
        } else if self.phase.q.val() + self.step.val() >= self.whole.val() {
            self.sampled.d.next = self.sampled.q.val() + 1;
            if self.sampled.q.val() == 0 {
                // A start bit that has already ended was a glitch.
                self.receiving.d.next = self.is_low.q.val();
            } else if self.sampled.q.val() == 9 {
                self.receiving.d.next = false;
                self.is_whole.d.next = true;
            } else if self.is_low.q.val() {
                self.bits.d.next = self.bits.q.val() >> 1;
            } else {
                self.bits.d.next = (self.bits.q.val() >> 1) | 128;
            }
        }
        if self.reset.val() {
            self.receiving.d.next = false;
        }
    }
}

#[derive(LogicBlock)]
struct Transmitter {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    has_byte: Flag<In>,
    data: Wire<In>,
    step: Wire<In>,
    whole: Wire<In>,
    is_ready: Flag<Out>,
    line: Flag<Out>,
    is_low: DFF<bool>,
    /// The next bit begins.
    tick: DFF<bool>,
    phase: Reg,
    /// The bits still to send, the stop bit included.
    left: Reg,
    bits: Reg,
}

impl Logic for Transmitter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, is_low, tick, phase, left, bits);
        self.line.next = !self.is_low.q.val();
        self.is_ready.next = self.tick.q.val() && self.left.q.val() == 0;
        self.phase.d.next = self.phase.q.val() + self.step.val();
        self.tick.d.next = self.phase.q.val() + self.step.val() >= self.whole.val();
        if self.is_ready.val() {
            self.is_low.d.next = self.has_byte.val();
            self.bits.d.next = self.data.val() | 256;
            if self.has_byte.val() {
                self.left.d.next = 9;
            }
        } else if self.tick.q.val() {
            self.is_low.d.next = (self.bits.q.val() & 1) == 0;
            self.bits.d.next = self.bits.q.val() >> 1;
            self.left.d.next = self.left.q.val() - 1;
        }
        if self.reset.val() {
            self.is_low.d.next = false;
            self.left.d.next = 0;
        }
    }
}
