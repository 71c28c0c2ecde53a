//! The cycle-accurate model: a core's registers, clock by clock, written to be read.
//!
//! It takes the same words as the Verilog and gives the same words at the same clocks, and its
//! signals have the names that they have there. `pdit verify` compares the two.

mod framer;
mod streamed;
mod waveform;
mod wired;

use std::ops::Range;
use std::path::PathBuf;

use pdit_model::launch::{self, CoreModel, Inputs};
use pdit_model::multiplier::RowControl;
use pdit_model::{
    Architecture, Backend, BackendError, Compiled, Job, Machine, Monitor, Outcome, ReplicaResult,
    State, TracePoint,
};
use rayon::prelude::*;

use framer::Framer;
use waveform::Waveform;

/// The part of a core behind its framer. It reads one body after each reset, and gives only records.
trait Engine: CoreModel + Send {
    /// Shows each replica whose sweep ends in this clock.
    fn sweeps_ending(&self, visit: &mut dyn FnMut(SweepEnd));
}

/// A replica at the end of a sweep.
struct SweepEnd<'a> {
    /// Its place in the image.
    place: usize,
    /// The sweeps that it has run, with this one.
    sweeps: u64,
    states: &'a [State],
    filtered: &'a [i32],
    rows: &'a [RowControl],
}

fn core(machine: &Machine) -> Framer<'_> {
    let engine: Box<dyn Engine> = match machine.arch {
        Architecture::Folded => unreachable!("there is no folded core yet"),
        Architecture::Paper => Box::new(wired::Paper::new(machine)),
        Architecture::Interleaved => Box::new(wired::Interleaved::new(machine)),
        Architecture::Streamed => Box::new(streamed::Streamed::new(machine)),
    };
    Framer::new(launch::fingerprint(machine), engine)
}

/// The model of `machine`'s core, to be clocked by the caller.
pub fn model(machine: &Machine) -> impl CoreModel + '_ {
    core(machine)
}

/// The `cycle` back end.
#[derive(Debug, Clone, Default)]
pub struct Cycle {
    vcd: Option<PathBuf>,
}

impl Cycle {
    /// A back end that writes no waveform.
    pub fn new() -> Self {
        Self::default()
    }

    /// A back end that writes each run's waveform to `path`, at 10 ns a clock. All replicas then go
    /// through one core in one launch.
    pub fn with_vcd(path: impl Into<PathBuf>) -> Self {
        Self { vcd: Some(path.into()) }
    }
}

impl Backend for Cycle {
    fn name(&self) -> &'static str {
        "cycle"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        job.ensure_plain(self.name())?;
        job.ensure_no_tables(self.name())?;
        if job.design.arch == Architecture::Folded {
            let feature = "run the folded architecture".to_owned();
            return Err(BackendError::Unsupported { backend: self.name(), feature });
        }
        let compiled = job.compile()?;
        let simulation = Simulation { job, compiled: &compiled, monitor };
        let replicas = match &self.vcd {
            Some(path) => {
                let mut waveform = Waveform::create(path, &core(&compiled.machine))?;
                let replicas = simulation.launch(job.replicas.clone(), Some(&mut waveform))?;
                waveform.finish()?;
                replicas
            }
            None => simulation.in_batches()?,
        };
        Ok(Outcome { replicas, warnings: compiled.warnings, fault: None })
    }
}

struct Simulation<'a> {
    job: &'a Job<'a>,
    compiled: &'a Compiled,
    monitor: &'a dyn Monitor,
}

impl Simulation<'_> {
    /// Each batch fills a core of its own.
    fn in_batches(&self) -> Result<Vec<ReplicaResult>, BackendError> {
        let (all, size) = (&self.job.replicas, self.compiled.machine.replicas_in_flight());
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
        let (machine, count) = (&self.compiled.machine, replicas.clone().count());
        let image = launch::encode(self.job, self.compiled, replicas.clone())?;
        let (mut core, mut traces) = (core(machine), vec![Vec::new(); count]);
        let (mut sent, mut answer, mut stop) = (0, Vec::new(), self.monitor.should_stop());
        let length = launch::result_words(machine, count);
        while answer.len() < length {
            let (in_valid, in_data) = (sent < image.len(), image.get(sent).copied().unwrap_or(0));
            let inputs = Inputs { reset: false, stop, in_valid, in_data, out_ready: true };
            let outputs = core.outputs();
            sent += usize::from(in_valid && outputs.in_ready);
            answer.extend(outputs.out_valid.then_some(outputs.out_data));
            core.sweeps_ending(&mut |end| {
                traces[end.place].extend(self.trace_point(&end));
                self.monitor.advance(1);
                stop = self.monitor.should_stop();
            });
            if let Some(waveform) = &mut waveform {
                waveform.record(&core, inputs)?;
            }
            core.clock(inputs);
        }
        let records = launch::decode(machine, count, &answer)?.into_iter().zip(replicas);
        let results = records.map(|(record, index)| record.into_result(self.compiled, index));
        Ok(results.zip(traces).map(|(result, trace)| ReplicaResult { trace, ..result }).collect())
    }

    fn trace_point(&self, end: &SweepEnd) -> Option<TracePoint> {
        let machine = &self.compiled.machine;
        self.job.trace_every.is_some_and(|every| end.sweeps.is_multiple_of(every)).then(|| {
            let SweepEnd { sweeps, states, filtered, rows, .. } = *end;
            let cost = machine.cost(states);
            match machine.rows {
                Some(_) => {
                    let multipliers = rows.iter().map(|row| row.multiplier);
                    self.compiled.row_trace_point(sweeps, cost, machine.totals(states), multipliers)
                }
                None => {
                    self.compiled.trace_point(sweeps, cost, &machine.populations(states), filtered)
                }
            }
        })
    }
}
