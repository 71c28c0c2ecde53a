//! Drives the Verilog and the model with the same inputs, and compares them.

use std::collections::VecDeque;

use pdit_model::launch::{
    CoreModel, ENQUIRY, ENVELOPE_WORDS, FRAME_WORDS, Inputs, Probe, SWEEPS_ENDED,
};
use pdit_model::noise::Key;
use pdit_model::{BackendError, Monitor, Silent};

use super::Mismatch;
use super::design::is_earlier_release;
use super::simulator::Simulator;

/// The clocks sent to Verilator at once. Until they differ, both sides take the same words, so the
/// model can run this far ahead.
const BLOCK_CLOCKS: usize = 32;

/// The signals that the cores of all releases have in common.
const INTERFACE: [&str; 4] = ["in_ready", "out_valid", "out_data", SWEEPS_ENDED];

/// One launch, and what befalls it.
#[derive(Debug, Clone, Copy)]
pub struct Launch<'a> {
    /// The words to send, which begin with an envelope.
    pub image: &'a [u32],
    /// The clock of the launch from which `stop` is high.
    pub stop_at: Option<u64>,
    /// The clock of the launch at which a reset abandons it.
    pub reset_at: Option<u64>,
}

impl<'a> Launch<'a> {
    /// A launch that runs to its end.
    pub fn new(image: &'a [u32]) -> Self {
        Self { image, stop_at: None, reset_at: None }
    }
}

/// A core's Verilog and its model, side by side.
pub struct Bench<'a> {
    model: &'a mut dyn CoreModel,
    simulator: Simulator,
    /// The model's probes that are compared, each with its index.
    probes: Vec<(usize, Probe)>,
    /// Decides the stalls.
    noise: Key,
    /// The inputs that the model has had and the Verilog has not.
    pending: Vec<Inputs>,
    /// The model's signals in those clocks; a word that is not on offer means nothing.
    expected: Vec<Option<i64>>,
    cycles: u64,
    mismatch: Option<Mismatch>,
    sweeps: SweepCounter,
}

impl<'a> Bench<'a> {
    /// Builds the Verilog and resets it. Sweeps are counted in windows of `window` clocks.
    pub fn new(
        model: &'a mut dyn CoreModel,
        files: &[(String, String)],
        window: u64,
    ) -> Result<Self, BackendError> {
        let mut probes = Vec::from_iter(model.probes().iter().cloned().enumerate());
        if is_earlier_release(files) {
            probes.retain(|(_, probe)| INTERFACE.contains(&&*probe.path));
        }
        let names = Vec::from_iter(probes.iter().map(|(_, probe)| probe.path.clone()));
        let mut simulator = Simulator::start(files, &names)?;
        simulator.clock(&[Inputs { reset: true, ..Inputs::default() }])?;
        let signal = names.iter().position(|name| name == SWEEPS_ENDED);
        Ok(Self {
            model,
            simulator,
            probes,
            noise: Key::seed(0, 0),
            pending: Vec::new(),
            expected: Vec::new(),
            cycles: 0,
            mismatch: None,
            sweeps: SweepCounter { signal, window, recent: VecDeque::new(), most: 0 },
        })
    }

    /// The first difference so far. After it nothing more runs.
    pub fn mismatch(&self) -> Option<&Mismatch> {
        self.mismatch.as_ref()
    }

    /// The clocks compared so far.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// The ports and signals watched.
    pub fn signals(&self) -> usize {
        self.probes.len()
    }

    /// The most sweeps that have ended in the Verilog within one window.
    pub fn most_sweeps(&self) -> u64 {
        self.sweeps.most
    }

    /// Runs `launch` and returns its answer, which a reset or a difference cuts short.
    pub fn run(
        &mut self,
        launch: &Launch,
        monitor: &dyn Monitor,
    ) -> Result<Vec<u32>, BackendError> {
        self.run_watching(launch, |_| true, monitor)
    }

    /// Asks for the fingerprint, and tells whether it differs. Only the ports are compared, since
    /// another design's inner signals would differ before its answer came.
    pub fn is_foreign(&mut self) -> Result<bool, BackendError> {
        self.run_watching(&Launch::new(&ENQUIRY), |path| INTERFACE.contains(&path), &Silent)?;
        Ok(self.mismatch().is_some_and(|found| found.signal == "out_data"))
    }

    fn run_watching(
        &mut self,
        launch: &Launch,
        is_watched: fn(&str) -> bool,
        monitor: &dyn Monitor,
    ) -> Result<Vec<u32>, BackendError> {
        let length = FRAME_WORDS + launch.image[ENVELOPE_WORDS - 1] as usize;
        let (mut clock, mut sent, mut answer) = (0, 0, Vec::new());
        let (mut inputs, mut is_held) = (Inputs::default(), false);
        while answer.len() < length && !inputs.reset && self.mismatch.is_none() {
            self.noise = self.noise.next();
            let [offer, take, junk, _] = self.noise.0;
            // A word on offer stays so until it is taken.
            let word = launch.image.get(sent).filter(|_| is_held || offer % 4 != 0);
            inputs = Inputs {
                reset: launch.reset_at == Some(clock),
                stop: launch.stop_at.is_some_and(|at| clock >= at) || monitor.should_stop(),
                in_valid: word.is_some(),
                in_data: word.copied().unwrap_or(junk),
                out_ready: take % 4 != 0,
            };
            let outputs = self.model.outputs();
            is_held = inputs.in_valid && !outputs.in_ready;
            sent += usize::from(inputs.in_valid && outputs.in_ready);
            answer.extend((outputs.out_valid && inputs.out_ready).then_some(outputs.out_data));

            self.model.set_inputs(inputs);
            let value = |(index, probe): &(usize, Probe)| {
                let has_meaning = outputs.out_valid || probe.path != "out_data";
                (has_meaning && is_watched(&probe.path)).then(|| self.model.value(*index))
            };
            self.expected.extend(self.probes.iter().map(value));
            self.model.clock();
            self.pending.push(inputs);
            clock += 1;
            if self.pending.len() == BLOCK_CLOCKS {
                self.compare(monitor)?;
            }
        }
        self.compare(monitor)?;
        Ok(answer)
    }

    /// Lets the Verilog catch up with the model.
    fn compare(&mut self, monitor: &dyn Monitor) -> Result<(), BackendError> {
        let (found, count) = (self.simulator.clock(&self.pending)?, self.probes.len());
        for (found, expected) in found.chunks(count).zip(self.expected.chunks(count)) {
            let differs = |at: usize| {
                let (expected, probe) = (expected[at]?, &self.probes[at].1);
                let found = reading(found[at], self.simulator.widths[at], probe.is_signed);
                (found != Some(expected)).then(|| Mismatch {
                    cycle: self.cycles,
                    signal: probe.path.clone(),
                    expected,
                    found,
                    is_fingerprint: false,
                })
            };
            self.mismatch = (0..count).find_map(differs);
            self.cycles += 1;
            if self.mismatch.is_some() {
                break;
            }
            if let Some(at) = self.sweeps.signal.filter(|&at| found[at] > 0) {
                self.sweeps.add(self.cycles, found[at]);
                monitor.advance(found[at]);
            }
        }
        self.pending.clear();
        self.expected.clear();
        Ok(())
    }
}

/// Counts the sweeps that end in the Verilog.
struct SweepCounter {
    /// Where the count of each clock is among the signals.
    signal: Option<usize>,
    window: u64,
    /// The clocks of the last window in which sweeps ended, and how many did.
    recent: VecDeque<(u64, u64)>,
    most: u64,
}

impl SweepCounter {
    fn add(&mut self, cycle: u64, sweeps: u64) {
        self.recent.push_back((cycle, sweeps));
        self.recent.retain(|&(then, _)| then + self.window > cycle);
        self.most = self.most.max(self.recent.iter().map(|ended| ended.1).sum());
    }
}

/// The value of `bits`, unless the Verilog lacks the signal.
fn reading(bits: u64, width: u32, is_signed: bool) -> Option<i64> {
    let spare = (width > 0).then_some(64 - width)?;
    Some(if is_signed { (bits << spare) as i64 >> spare } else { bits as i64 })
}
