//! The `sim` back end: the machine's exact results, as fast as a CPU gives them.
//!
//! A batch of replicas runs in the lanes of one vector, and batches run on separate threads. A sweep
//! takes each color group in blocks of vertices, and each block through four short loops:
//! `propose`, `gain`, `logit` and `decide`. The paper's kind of machine has them `fused` into one,
//! and max-cut's has `flips`, with its states packed into bits.
//! Once few p-dits move, `screen` leaves out the vertices that provably stay put.
//! On a small, dense graph `tallies` keeps the gains from sweep to sweep instead.
//! With multipliers, `prices` gives the logit, and no shortcut applies.
//! `docs/simulators.md` has the measurements.

mod arcs;
mod arithmetic;
mod batch;
mod best;
mod block;
mod controller;
mod decide;
mod direct;
mod flips;
mod fused;
mod gain;
mod lanes;
mod layout;
mod logit;
mod noise;
mod pace;
mod path;
mod prices;
mod propose;
mod rises;
mod screen;
mod stencil;
mod sweep;
mod tallies;
mod terms;
mod transposed;

use std::sync::Arc;

use pdit_model::{Backend, BackendError, Compiled, Job, Monitor, Outcome, ReplicaResult};
use rayon::prelude::*;

use crate::wide::Wide;
use batch::Batch;
use lanes::Lanes;
use layout::Layout;
use path::Detected;
pub use path::{VectorPath, VectorPathError};

/// The fast bit-exact simulator.
#[derive(Debug, Clone)]
pub struct Sim {
    /// That of the last job, if its machine is resident.
    layout: Option<Arc<Layout>>,
    path: VectorPath,
    detected: Detected,
    wide: Wide,
}

impl Sim {
    /// The replicas that one thread runs at once. Multiples of it make the best use of a thread.
    pub const LANES: usize = lanes::LANES;

    /// The simulator, on the fastest path that this CPU has.
    pub fn new() -> Self {
        Self::with_path(VectorPath::available()[0]).expect("the path is available")
    }

    /// The simulator on `path`, if this CPU has it.
    pub fn with_path(path: VectorPath) -> Result<Self, BackendError> {
        let detected = path.detect().ok_or_else(|| {
            let names: Vec<_> = VectorPath::available().into_iter().map(VectorPath::name).collect();
            BackendError::Unsupported {
                backend: "sim",
                feature: format!("use {path} on this CPU; choose {}", names.join(" or ")),
            }
        })?;
        Ok(Self { layout: None, path, detected, wide: Wide::default() })
    }

    /// The path that it runs on.
    pub fn path(&self) -> VectorPath {
        self.path
    }
}

impl Default for Sim {
    fn default() -> Self {
        Self::new()
    }
}

impl Backend for Sim {
    fn name(&self) -> &'static str {
        "sim"
    }

    fn fork(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(self.clone()))
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let compiled = job.compile()?;
        if compiled.machine.live.is_some() || compiled.machine.tables.is_some() {
            let replicas = self.wide.run(self.path, job, &compiled, monitor);
            return Ok(Outcome { replicas, warnings: compiled.warnings, fault: None });
        }
        if compiled.machine.counters.len() > arithmetic::MAX_COUNTERS {
            let feature = format!("run more than {} constraints", arithmetic::MAX_COUNTERS);
            return Err(BackendError::Unsupported { backend: self.name(), feature });
        }
        let held = self.layout.take().filter(|held| Arc::ptr_eq(&held.machine, &compiled.machine));
        let layout = held.unwrap_or_else(|| Arc::new(Layout::new(&compiled.machine)));
        self.layout = job.resident.map(|_| layout.clone());
        let replicas = match self.detected {
            #[cfg(target_arch = "x86_64")]
            Detected::Avx512(lanes) => run_batches(lanes, job, &compiled, &layout, monitor),
            #[cfg(target_arch = "x86_64")]
            Detected::Avx2(lanes) => run_batches(lanes, job, &compiled, &layout, monitor),
            Detected::Portable(lanes) => run_batches(lanes, job, &compiled, &layout, monitor),
        };
        Ok(Outcome { replicas, warnings: compiled.warnings, fault: None })
    }
}

fn run_batches<L: Lanes>(
    lanes: L,
    job: &Job,
    compiled: &Compiled,
    layout: &Layout,
    monitor: &dyn Monitor,
) -> Vec<ReplicaResult> {
    let run = |number: usize| {
        if number > 0 && monitor.should_stop() {
            return None;
        }
        let first = job.replicas.start + (number * Sim::LANES) as u64;
        let end = job.replicas.end.min(first.saturating_add(Sim::LANES as u64));
        Some(Batch::new(lanes, job, compiled, layout, first..end).run(monitor))
    };
    let batches = job.replica_count().div_ceil(Sim::LANES);
    if batches == 1 {
        return run(0).unwrap_or_default();
    }
    (0..batches).into_par_iter().with_max_len(1).filter_map(run).flatten_iter().collect()
}
