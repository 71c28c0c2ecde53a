//! Runs a core's Verilog under Verilator beside its cycle-accurate model.
//!
//! Both get the same inputs, with stalls on both streams. At every clock their ports are compared,
//! and every signal that the model shows. The model comes from the same netlist as the Verilog, so
//! this checks the printer and any edits; the reference dynamics check the netlist.

mod bench;
mod design;
mod simulator;

use std::fmt;

use pdit_model::launch::{self, CoreModel, Record};
use pdit_model::machine::Revision;
use pdit_model::{BackendError, Compiled, Job, Machine, Monitor};

pub use bench::{Bench, Launch};
pub use design::read_design;

const CORE_MODULE: &str = "pdit_core";

/// The first difference between the Verilog and the model.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mismatch {
    /// The clock, counted from 0 after the first reset.
    pub cycle: u64,
    /// The signal's path below the core.
    pub signal: String,
    /// The model's value.
    pub expected: i64,
    /// The Verilog's value, unless it has no such signal.
    pub found: Option<i64>,
    /// Whether the two values are words of a fingerprint.
    pub is_fingerprint: bool,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { cycle, signal, expected, .. } = self;
        let found = self.found.map_or("missing".to_owned(), |value| value.to_string());
        write!(
            f,
            "at cycle {cycle}, `{signal}` is {found} in the Verilog and {expected} in the cycle model"
        )?;
        if self.is_fingerprint {
            f.write_str(". That is the fingerprint: the Verilog was generated for another problem or other options")?;
        }
        Ok(())
    }
}

/// What a check found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The first difference, if any.
    pub mismatch: Option<Mismatch>,
    /// The clocks compared, with the one that differs.
    pub cycles_compared: u64,
    /// The ports and signals watched.
    pub signals: usize,
    /// The records that the Verilog sent, unless it differs.
    pub records: Vec<Record>,
    /// The clocks from one of a replica's sweeps to its next, as the Verilog counted them.
    pub sweep_period: Option<f64>,
    /// The clocks for each sweep that ended in the Verilog, when it was fullest. That is the
    /// steady state if the job has enough replicas and sweeps to fill it.
    pub clocks_per_sweep: Option<f64>,
}

/// Whether the cycle model has the timing of the core in `files`. Each revision of the streamed core
/// has a timing of its own, and only the latest can be generated.
pub fn applies(machine: &Machine, files: &[(String, String)]) -> bool {
    machine.capacity.is_none_or(|capacity| {
        capacity.revision == Revision::default()
            && design::launch_version(files).is_none_or(|stated| stated >= launch::version(machine))
    })
}

/// Runs `job` through the Verilog in `files`, each a name and a text, and through `model`, which
/// has not been clocked. If `monitor` stops the job, each replica ends with its current sweep.
pub fn verify(
    job: &Job,
    compiled: &Compiled,
    model: &mut dyn CoreModel,
    files: &[(String, String)],
    monitor: &dyn Monitor,
) -> Result<Report, BackendError> {
    let (machine, replicas) = (&compiled.machine, job.replica_count());
    let image = launch::encode(job, compiled, job.replicas.clone())?;
    let mut bench = Bench::new(model, files, machine.sweep_period())?;
    let is_foreign = bench.is_foreign()?;
    let answer = bench.run(&Launch::new(&image), monitor)?;
    let mismatch =
        bench.mismatch().map(|found| Mismatch { is_fingerprint: is_foreign, ..found.clone() });
    let records =
        if mismatch.is_some() { Vec::new() } else { launch::decode(machine, replicas, &answer)? };
    let (clocks, sweeps) =
        records.iter().fold((0, 0), |sum, r| (sum.0 + r.clocks, sum.1 + r.sweeps));
    let sweep_period = (sweeps > 0).then(|| clocks as f64 / sweeps as f64);
    Ok(Report {
        mismatch,
        cycles_compared: bench.cycles(),
        signals: bench.signals(),
        records,
        sweep_period,
        clocks_per_sweep: sweep_period.map(|period| period / bench.most_sweeps() as f64),
    })
}
