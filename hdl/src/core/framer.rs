//! The frame of a launch, which is the same for every core.
//!
//! The framer reads an image's envelope, and holds the engine in reset unless the fingerprint is its
//! own. So an engine sees one body after each reset, and gives only records.

use pdit_model::launch::{CHECKSUM_START, split};

use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};

const FRAMER: Contract = Contract::new(
    "pdit_framer",
    "Stands between the core's two streams and its engine. It reads an image's envelope: a fingerprint,\n\
     the body's length and the records' length. It answers with its own fingerprint, that many words\n\
     of records, and a checksum.\n\n\
     If the fingerprints match it releases `engine_reset`, lets the body through to the engine, and\n\
     takes the records from it. If not, it swallows the body and sends zeros. No output of the core\n\
     depends on an input of the same clock.",
);

#[derive(Debug, Clone, Copy, PartialEq, LogicState)]
enum Phase {
    ReadLow,
    ReadHigh,
    ReadBodyLength,
    ReadRecordsLength,
    SendLow,
    SendHigh,
    SendRecords,
    SendChecksum,
}

#[derive(LogicBlock)]
struct Framer {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset: Flag<In>,
    in_valid: Flag<In>,
    in_data: Wire<In>,
    out_ready: Flag<In>,
    engine_in_ready: Flag<In>,
    engine_out_valid: Flag<In>,
    engine_out_data: Wire<In>,
    fingerprint: [Wire<In>; 2],
    checksum_start: Wire<In>,
    in_ready: Flag<Out>,
    out_valid: Flag<Out>,
    out_data: Wire<Out>,
    engine_reset: Flag<Out>,
    engine_in_valid: Flag<Out>,
    engine_out_ready: Flag<Out>,
    is_feeding: Flag<Local>,
    sent: Flag<Local>,
    phase: DFF<Phase>,
    is_ours: DFF<bool>,
    running: DFF<bool>,
    /// These two say whether their counts are above 0, which is too slow to ask of 32 bits.
    has_body: DFF<bool>,
    has_records: DFF<bool>,
    body_left: Reg,
    records_left: Reg,
    checksum: Reg,
}

impl Logic for Framer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, phase, is_ours, running, body_left, records_left, checksum);
        dff_setup!(self, clock, has_body, has_records);
        self.is_feeding.next = false;
        self.in_ready.next = true;
        self.out_valid.next = false;
        self.out_data.next = 0;
        self.engine_out_ready.next = false;
        match self.phase.q.val() {
            Phase::ReadLow => {
                self.is_ours.d.next = self.in_data.val() == self.fingerprint[0].val();
                if self.in_valid.val() {
                    self.phase.d.next = Phase::ReadHigh;
                }
            }
            Phase::ReadHigh => {
                self.checksum.d.next = self.checksum_start.val();
                if self.in_valid.val() {
                    self.is_ours.d.next =
                        self.is_ours.q.val() && self.in_data.val() == self.fingerprint[1].val();
                    self.phase.d.next = Phase::ReadBodyLength;
                }
            }
            Phase::ReadBodyLength => {
                self.body_left.d.next = self.in_data.val();
                self.has_body.d.next = self.in_data.val().any();
                if self.in_valid.val() {
                    self.phase.d.next = Phase::ReadRecordsLength;
                }
            }
            Phase::ReadRecordsLength => {
                self.records_left.d.next = self.in_data.val();
                self.has_records.d.next = self.in_data.val().any();
                if self.in_valid.val() {
                    self.running.d.next = self.is_ours.q.val();
                    self.phase.d.next = Phase::SendLow;
                }
            }
            _ => {
                self.is_feeding.next = self.has_body.q.val();
                self.in_ready.next =
                    self.is_feeding.val() && (self.engine_in_ready.val() || !self.running.q.val());
                self.out_valid.next = true;
            }
        }
        match self.phase.q.val() {
            Phase::SendLow => {
                self.out_data.next = self.fingerprint[0].val();
                if self.out_ready.val() {
                    self.phase.d.next = Phase::SendHigh;
                }
            }
            Phase::SendHigh => {
                self.out_data.next = self.fingerprint[1].val();
                if self.out_ready.val() {
                    self.phase.d.next = Phase::SendRecords;
                }
            }
            Phase::SendRecords => {
                self.out_valid.next = self.has_records.q.val()
                    && (self.engine_out_valid.val() || !self.running.q.val());
                self.engine_out_ready.next = self.out_ready.val();
                if self.running.q.val() {
                    self.out_data.next = self.engine_out_data.val();
                }
                if self.sent.val() {
                    self.records_left.d.next = self.records_left.q.val() - 1;
                    self.has_records.d.next = self.records_left.q.val() != 1;
                }
                if !self.has_records.q.val() && !self.has_body.q.val() {
                    self.phase.d.next = Phase::SendChecksum;
                }
            }
            Phase::SendChecksum => {
                self.out_data.next = self.checksum.q.val();
                if self.out_ready.val() {
                    self.running.d.next = false;
                    self.phase.d.next = Phase::ReadLow;
                }
            }
            _ => {}
        }
        self.sent.next = self.out_valid.val() && self.out_ready.val();
        if self.sent.val() {
            self.checksum.d.next = ((self.checksum.q.val() << 1) | (self.checksum.q.val() >> 31))
                + self.out_data.val();
        }
        self.engine_in_valid.next = self.in_valid.val() && self.is_feeding.val();
        if self.engine_in_valid.val() && self.in_ready.val() {
            self.body_left.d.next = self.body_left.q.val() - 1;
            self.has_body.d.next = self.body_left.q.val() != 1;
        }
        self.engine_reset.next = !self.running.q.val();
        if self.reset.val() {
            self.running.d.next = false;
            self.phase.d.next = Phase::ReadLow;
        }
    }
}

/// Puts the framer between the core's `ports` and the engine that `engine` builds.
pub(super) fn frame(
    net: &mut Netlist,
    fingerprint: u64,
    ports: Inlet,
    engine: impl FnOnce(&mut Netlist, Inlet) -> Outlet,
) -> Outlet {
    let in_ready = net.wire("engine_in_ready", Span::FLAG);
    let out_valid = net.wire("engine_out_valid", Span::FLAG);
    let out_data = net.wire("engine_out_data", Span::WORD);
    let framer = Framer {
        contract: FRAMER,
        clock: Signal::default(),
        reset: ports.reset.into(),
        in_valid: ports.in_valid.into(),
        in_data: ports.in_data.into(),
        out_ready: ports.out_ready.into(),
        engine_in_ready: in_ready.into(),
        engine_out_valid: out_valid.into(),
        engine_out_data: out_data.into(),
        fingerprint: split(fingerprint).map(|word| Net::constant(word).into()),
        checksum_start: Net::constant(CHECKSUM_START).into(),
        in_ready: Flag::default(),
        out_valid: Flag::default(),
        out_data: Wire::new(Span::WORD),
        engine_reset: Flag::default(),
        engine_in_valid: Flag::default(),
        engine_out_ready: Flag::default(),
        is_feeding: Flag::default(),
        sent: Flag::default(),
        phase: DFF::default(),
        is_ours: DFF::default(),
        running: DFF::default(),
        has_body: DFF::default(),
        has_records: DFF::default(),
        body_left: Reg::new(Span::WORD),
        records_left: Reg::new(Span::WORD),
        checksum: Reg::new(Span::WORD),
    };
    let framer = net.place("framer", framer);
    let inlet = Inlet {
        reset: framer["engine_reset"],
        stop: net.register("stopping", ports.stop),
        in_valid: framer["engine_in_valid"],
        in_data: ports.in_data,
        out_ready: framer["engine_out_ready"],
    };
    let outlet = engine(net, inlet);
    net.drive(in_ready, outlet.in_ready);
    net.drive(out_valid, outlet.out_valid);
    net.drive(out_data, outlet.out_data);
    Outlet {
        in_ready: framer["in_ready"],
        out_valid: framer["out_valid"],
        out_data: framer["out_data"],
    }
}
