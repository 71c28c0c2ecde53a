//! An address channel of the AXI4 master: cuts a transfer into bursts.

use pdit_model::kernel::MEMORY_PORT;

use super::parts::{Bus, register};
use super::queue::DEPTH;
use crate::netlist::prelude::*;

/// A burst ends at a multiple of this many words at the latest, so none crosses 4 KB.
pub(super) const LONGEST_BURST: i128 = 64;

const BURSTS: Contract = Contract::new(
    "pdit_kernel_bursts",
    "An address channel. While it is idle, `start` gives it a transfer of `words` words, at `first_address`\n\
     if `seek` is high and otherwise behind the last. It offers them in order, in bursts that end at\n\
     a multiple of 64 words at the latest. An offer stays until `ready`.\n\n\
     A burst waits for `allow` and for a credit for each of its beats, of which `earn` gives one.\n\
     `issue` is high in the clock before its offer. It is `idle` when all are taken and repaid.",
);

/// What an address channel is to do.
pub(super) struct Transfer {
    /// Takes `address`, while idle.
    pub seek: Net,
    pub address: Net,
    /// Takes `words`, while idle. They follow on from the last transfer unless `seek` is set.
    pub start: Net,
    pub words: Net,
    /// A burst waits until there is credit for all of its beats. This is the credit at the start.
    pub credit: usize,
    /// One more beat of credit.
    pub earn: Net,
    /// A burst may be offered.
    pub allow: Net,
}

pub(super) struct Bursts {
    /// A burst of `beats` beats is offered from the next clock on.
    pub issue: Net,
    pub beats: Net,
    /// Every burst has been taken, and a clock ago the credit was as at the start.
    pub idle: Net,
}

impl Bursts {
    /// Adds the ports of `channel`, which is `ar` or `aw`.
    pub fn place(net: &mut Netlist, reset: Net, channel: &str, transfer: Transfer) -> Self {
        let bus = Bus(MEMORY_PORT);
        let block = Cutter {
            contract: BURSTS,
            clock: Signal::default(),
            reset: reset.into(),
            seek: transfer.seek.into(),
            first_address: transfer.address.into(),
            start: transfer.start.into(),
            words: transfer.words.into(),
            first_credit: (transfer.credit as i128).into(),
            earn: transfer.earn.into(),
            allow: transfer.allow.into(),
            ready: bus.input(net, &format!("{channel}ready"), 1).into(),
            valid: Flag::default(),
            address: Wire::new(Span::unsigned(64)),
            length: Wire::new(Span::unsigned(8)),
            beats: Wire::default(),
            issue: Flag::default(),
            idle: Flag::default(),
            earned: Wire::new(Span::new(0, DEPTH as i128 + 1)),
            phase: DFF::default(),
            is_idle: DFF::default(),
            is_long: DFF::default(),
            reach: Reg::new(Span::new(0, LONGEST_BURST)),
            word_address: register(62),
            left: register(32),
            burst: Reg::new(Span::new(0, LONGEST_BURST)),
            credit: Reg::new(Span::new(0, DEPTH as i128 + 1)),
        };
        let cutter = net.place("bursts", block);
        for (name, bits, value) in [
            ("valid", 1, cutter["valid"]),
            ("addr", 64, cutter["address"]),
            ("len", 8, cutter["length"]),
            ("id", 1, Net::constant(0)),
            ("size", 3, Net::constant(2)),  // 4 bytes
            ("burst", 2, Net::constant(1)), // INCR
            ("cache", 4, Net::constant(3)), // The interconnect may pack beats for the wider DDR.
            ("prot", 3, Net::constant(0)),
        ] {
            bus.output(net, &format!("{channel}{name}"), bits, value);
        }
        Self { issue: cutter["issue"], beats: cutter["beats"], idle: cutter["idle"] }
    }
}

#[derive(LogicState, Debug, Clone, Copy, PartialEq)]
enum Phase {
    Idle,
    Measure,
    Cut,
    Wait,
    Offer,
}

#[derive(LogicBlock)]
struct Cutter {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    seek: Flag<In>,
    first_address: Wire<In>,
    start: Flag<In>,
    words: Wire<In>,
    first_credit: Wire<In>,
    earn: Flag<In>,
    allow: Flag<In>,
    ready: Flag<In>,
    valid: Flag<Out>,
    address: Wire<Out>,
    length: Wire<Out>,
    beats: Wire<Out>,
    issue: Flag<Out>,
    idle: Flag<Out>,
    earned: Wire<Local>,
    phase: DFF<Phase>,
    is_idle: DFF<bool>,
    /// The transfer has a longest burst left, or more.
    is_long: DFF<bool>,
    /// The words before the next boundary.
    reach: Reg,
    word_address: Reg,
    left: Reg,
    burst: Reg,
    credit: Reg,
}

const _: () = assert!(LONGEST_BURST == 1 << 6);

impl Logic for Cutter {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, is_idle, is_long, reach, word_address, left, burst, credit);
        self.valid.next = self.phase.q.val() == Phase::Offer;
        self.address.next = self.word_address.q.val() << 2;
        self.length.next = self.burst.q.val() - 1;
        self.beats.next = self.burst.q.val();
        self.idle.next = self.is_idle.q.val();
        self.is_idle.d.next = self.phase.q.val() == Phase::Idle
            && !self.start.val()
            && self.credit.q.val() == self.first_credit.val();
        self.is_long.d.next = (self.left.q.val() >> 6).any();
        self.reach.d.next = 64 - self.word_address.q.val().get_bits::<6>(0);
        self.issue.next = self.phase.q.val() == Phase::Wait
            && self.allow.val()
            && self.credit.q.val() >= self.burst.q.val();

        self.earned.next = self.credit.q.val();
        if self.earn.val() {
            self.earned.next = self.credit.q.val() + 1;
        }
        self.credit.d.next = self.earned.val();

        match self.phase.q.val() {
            Phase::Idle => {
                self.left.d.next = self.words.val();
                if self.start.val() {
                    self.phase.d.next = Phase::Measure;
                }
            }
            Phase::Measure => {
                self.phase.d.next = Phase::Cut;
            }
            Phase::Cut => {
                self.burst.d.next = self.reach.q.val();
                self.phase.d.next = Phase::Wait;
                if !self.is_long.q.val() {
                    if self.left.q.val().get_bits::<6>(0) < self.reach.q.val() {
                        self.burst.d.next = self.left.q.val().get_bits::<6>(0);
                    }
                    if self.left.q.val().get_bits::<6>(0) == 0 {
                        self.phase.d.next = Phase::Idle;
                    }
                }
            }
            Phase::Wait => {
                if self.issue.val() {
                    self.credit.d.next = self.earned.val() - self.burst.q.val();
                    self.phase.d.next = Phase::Offer;
                }
            }
            Phase::Offer => {
                if self.ready.val() {
                    self.word_address.d.next = self.word_address.q.val() + self.burst.q.val();
                    self.left.d.next = self.left.q.val() - self.burst.q.val();
                    self.phase.d.next = Phase::Measure;
                }
            }
        }
        if self.seek.val() {
            self.word_address.d.next = self.first_address.val() >> 2;
        }
        if self.reset.val() {
            self.phase.d.next = Phase::Idle;
            self.credit.d.next = self.first_credit.val();
        }
    }
}
