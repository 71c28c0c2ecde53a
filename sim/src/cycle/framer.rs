//! The frame of a launch, around any engine.

use pdit_model::launch::{CHECKSUM_START, CoreModel, Inputs, Outputs, Probe, checksum, split};

use super::{Engine, SweepEnd};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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

pub(super) struct Framer<'a> {
    fingerprint: [u32; 2],
    engine: Box<dyn Engine + 'a>,
    phase: Phase,
    /// The image's fingerprint is this core's.
    is_ours: bool,
    /// The engine is out of reset.
    running: bool,
    stopping: bool,
    body_left: u32,
    records_left: u32,
    checksum: u32,
}

impl<'a> Framer<'a> {
    pub fn new(fingerprint: u64, engine: Box<dyn Engine + 'a>) -> Self {
        Self {
            fingerprint: split(fingerprint),
            engine,
            phase: Phase::ReadLow,
            is_ours: false,
            running: false,
            stopping: false,
            body_left: 0,
            records_left: 0,
            checksum: 0,
        }
    }

    pub fn sweeps_ending(&self, visit: &mut dyn FnMut(SweepEnd)) {
        if self.running {
            self.engine.sweeps_ending(visit);
        }
    }

    fn is_answering(&self) -> bool {
        self.phase >= Phase::SendLow
    }

    fn read_envelope(&mut self, word: u32) {
        self.phase = match self.phase {
            Phase::ReadLow => {
                self.is_ours = word == self.fingerprint[0];
                Phase::ReadHigh
            }
            Phase::ReadHigh => {
                self.is_ours &= word == self.fingerprint[1];
                Phase::ReadBodyLength
            }
            Phase::ReadBodyLength => {
                self.body_left = word;
                Phase::ReadRecordsLength
            }
            _ => {
                (self.records_left, self.checksum) = (word, CHECKSUM_START);
                self.running = self.is_ours;
                Phase::SendLow
            }
        };
    }

    fn send(&mut self, word: u32) {
        self.checksum = checksum(self.checksum, word);
        match self.phase {
            Phase::SendLow => self.phase = Phase::SendHigh,
            Phase::SendHigh => self.phase = Phase::SendRecords,
            Phase::SendRecords => self.records_left -= 1,
            _ => (self.phase, self.running) = (Phase::ReadLow, false),
        }
    }
}

impl CoreModel for Framer<'_> {
    fn outputs(&self) -> Outputs {
        // Without an engine, the body is swallowed and the records are zeros.
        let absent = Outputs { in_ready: true, out_valid: true, out_data: 0 };
        let engine = if self.running { self.engine.outputs() } else { absent };
        let (out_valid, out_data) = match self.phase {
            Phase::SendLow => (true, self.fingerprint[0]),
            Phase::SendHigh => (true, self.fingerprint[1]),
            Phase::SendRecords => (self.records_left > 0 && engine.out_valid, engine.out_data),
            Phase::SendChecksum => (true, self.checksum),
            _ => (false, 0),
        };
        let in_ready = !self.is_answering() || (self.body_left > 0 && engine.in_ready);
        Outputs { in_ready, out_valid, out_data }
    }

    fn clock(&mut self, inputs: Inputs) {
        let outputs = self.outputs();
        self.engine.clock(Inputs {
            reset: !self.running,
            stop: self.stopping,
            in_valid: inputs.in_valid && self.is_answering() && self.body_left > 0,
            in_data: inputs.in_data,
            out_ready: inputs.out_ready && self.phase == Phase::SendRecords,
        });
        self.stopping = inputs.stop;
        let received = inputs.in_valid && outputs.in_ready;
        if inputs.reset {
            (self.phase, self.running) = (Phase::ReadLow, false);
        } else if !self.is_answering() {
            if received {
                self.read_envelope(inputs.in_data);
            }
        } else if self.phase == Phase::SendRecords && (self.body_left, self.records_left) == (0, 0)
        {
            self.phase = Phase::SendChecksum;
        } else {
            self.body_left -= u32::from(received);
            if outputs.out_valid && inputs.out_ready {
                self.send(outputs.out_data);
            }
        }
    }

    fn probe(&self, probe: &mut Probe) {
        let answering = |word: u32| self.is_answering().then_some(word.into());
        probe(format_args!("framer.phase"), 3, Some(self.phase as i64));
        probe(format_args!("framer.running"), 1, Some(self.running.into()));
        probe(format_args!("framer.body_left"), 32, answering(self.body_left));
        probe(format_args!("framer.records_left"), 32, answering(self.records_left));
        probe(format_args!("framer.checksum"), 32, answering(self.checksum));
        self.engine
            .probe(&mut |name, bits, value| probe(name, bits, value.filter(|_| self.running)));
    }
}
