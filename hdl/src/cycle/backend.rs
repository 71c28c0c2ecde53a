//! The `cycle` back end.

use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;
use std::path::PathBuf;

use pdit_model::launch::{self, CoreModel, Inputs, SWEEPS_ENDED};
use pdit_model::{Backend, BackendError, Compiled, Job, Monitor, Outcome, ReplicaResult};
use rayon::prelude::*;

use super::Model;
use super::waveform::Waveform;
use crate::netlist::Watch;

/// The models that are kept for later jobs.
const MOST_MODELS: usize = 8;
/// A core hangs if no word moves and no sweep ends for this many sweeps' time, and as many clocks.
const PATIENCE: u64 = 1000;

/// Runs jobs on the netlist of their core.
#[derive(Default)]
pub struct Cycle {
    vcd: Option<PathBuf>,
    tracer: Option<Box<dyn Backend>>,
    /// By fingerprint.
    models: HashMap<u64, Model>,
}

impl Cycle {
    /// A back end that writes no waveform.
    pub fn new() -> Self {
        Self::default()
    }

    /// A back end that writes each run's waveform to `path`, at 10 ns a clock. All replicas then go
    /// through one core in one launch.
    pub fn with_vcd(path: impl Into<PathBuf>) -> Self {
        Self { vcd: Some(path.into()), ..Self::default() }
    }

    /// A core keeps no trace. A job that asks for one also runs on `tracer`, which is bit-exact.
    #[must_use]
    pub fn tracing_on(self, tracer: impl Backend + 'static) -> Self {
        Self { tracer: Some(Box::new(tracer)), ..self }
    }

    /// `job` as compiled, the same for the core that is simulated, and that core. Lanes that would
    /// stay idle are left out of it, unless a waveform is to show them.
    fn load(&mut self, job: &Job) -> Result<(Compiled, Compiled, &Model), BackendError> {
        let compiled = job.compile()?;
        let (mut narrowed, mut watch) = (compiled.clone(), Watch::Registers);
        if self.vcd.is_none() {
            let lanes = job.replica_count().clamp(1, compiled.machine.replicas_in_flight());
            narrowed.machine = compiled.machine.with_lanes(lanes).into();
            watch = Watch::Only(SWEEPS_ENDED);
        }
        let design = launch::fingerprint(&narrowed.machine);
        if self.models.len() == MOST_MODELS && !self.models.contains_key(&design) {
            self.models.clear();
        }
        let model = match self.models.entry(design) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(room) => room.insert(Model::new(&narrowed.machine, watch, 0)?),
        };
        Ok((compiled, narrowed, model))
    }

    fn run_at_once(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let (traced, vcd) = (self.traced(job, monitor)?, self.vcd.clone());
        let (compiled, narrowed, model) = self.load(job)?;
        let simulation =
            Simulation { job, compiled: &compiled, narrowed: &narrowed, model, monitor };
        let mut replicas = match vcd {
            Some(path) => {
                let mut waveform = Waveform::create(&path, model.probes())?;
                let replicas = simulation.launch(job.replicas.clone(), Some(&mut waveform))?;
                waveform.finish()?;
                replicas
            }
            None => simulation.in_batches()?,
        };
        for ReplicaResult { index, mut trace, .. } in traced.replicas {
            if let Ok(at) = replicas.binary_search_by_key(&index, |replica| replica.index) {
                trace.retain(|point| point.sweep <= replicas[at].sweeps);
                replicas[at].trace = trace;
            }
        }
        Ok(Outcome { replicas, warnings: compiled.warnings, fault: None })
    }

    /// The same replicas with their traces, if the job asks for those.
    fn traced(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        match (job.trace_every, &mut self.tracer) {
            (None, _) => Ok(Outcome::default()),
            (Some(_), Some(tracer)) => tracer.run(job, &Uncounted(monitor)),
            (Some(_), None) => {
                let feature = "record a trace; the sim back end gives the same run with one".into();
                Err(BackendError::Unsupported { backend: self.name(), feature })
            }
        }
    }
}

impl Backend for Cycle {
    fn name(&self) -> &'static str {
        "cycle"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        match job.design.arch.is_wired() {
            true => job.by_coldness(monitor, |part| self.run_at_once(part, monitor)),
            false => self.run_at_once(job, monitor),
        }
    }
}

/// Stops with another monitor, and tells it of no sweeps.
struct Uncounted<'a>(&'a dyn Monitor);

impl Monitor for Uncounted<'_> {
    fn advance(&self, _sweeps: u64) {}

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

struct Simulation<'a> {
    job: &'a Job<'a>,
    compiled: &'a Compiled,
    narrowed: &'a Compiled,
    model: &'a Model,
    monitor: &'a dyn Monitor,
}

impl Simulation<'_> {
    /// Each batch fills a core of its own.
    fn in_batches(&self) -> Result<Vec<ReplicaResult>, BackendError> {
        let (all, size) = (&self.job.replicas, self.narrowed.machine.replicas_in_flight());
        let batch = |number: usize| {
            let first = all.start + (number * size) as u64;
            if number > 0 && self.monitor.should_stop() {
                return Ok(Vec::new());
            }
            self.launch(first..all.end.min(first.saturating_add(size as u64)), None)
        };
        let batches = (0..self.job.replica_count().div_ceil(size)).into_par_iter().map(batch);
        Ok(batches.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    }

    fn launch(
        &self,
        replicas: Range<u64>,
        mut waveform: Option<&mut Waveform>,
    ) -> Result<Vec<ReplicaResult>, BackendError> {
        let (machine, count) = (&self.narrowed.machine, replicas.clone().count());
        let image = launch::encode(self.job, self.narrowed, replicas.clone())?;
        let mut core = self.model.restarted();
        let ended = core.probes().iter().position(|probe| probe.path == SWEEPS_ENDED);
        let ended = ended.expect("every core counts the sweeps that end");
        let (mut sent, mut answer, mut stop) = (0, Vec::new(), self.monitor.should_stop());
        let (length, mut quiet) = (launch::result_words(machine, count), 0);
        let patience = PATIENCE * (machine.sweep_period() + 1);
        while answer.len() < length {
            let (in_valid, in_data) = (sent < image.len(), image.get(sent).copied().unwrap_or(0));
            let inputs = Inputs { reset: false, stop, in_valid, in_data, out_ready: true };
            core.set_inputs(inputs);
            let (outputs, sweeps) = (core.outputs(), core.value(ended) as u64);
            let is_taken = in_valid && outputs.in_ready;
            sent += usize::from(is_taken);
            answer.extend(outputs.out_valid.then_some(outputs.out_data));
            if sweeps > 0 {
                self.monitor.advance(sweeps);
                stop = self.monitor.should_stop();
            }
            if let Some(waveform) = &mut waveform {
                waveform.record(&core, inputs)?;
            }
            quiet = if is_taken || outputs.out_valid || sweeps > 0 { 0 } else { quiet + 1 };
            if quiet > patience {
                return Err(BackendError::Device(format!(
                    "the core hangs: it took {sent} of {} words, and gave {} of {length}",
                    image.len(),
                    answer.len()
                )));
            }
            core.clock();
        }
        let records = launch::decode(machine, count, &answer)?.into_iter().zip(replicas);
        Ok(records.map(|(record, index)| record.into_result(self.compiled, index)).collect())
    }
}
