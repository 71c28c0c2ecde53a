//! The engine of `sim` for machines that need 32 bits in each lane: those with live rows or tables.
//!
//! Sixteen replicas run in the lanes of one vector, a vertex at a time, since a move changes the
//! totals that the next one reads. Most terms of most models are ±1, and their rows keep the two
//! tolls of such a step ready, so that weighing a move takes one addition a term.

mod arithmetic;
mod batch;
mod best;
mod couplings;
mod layout;
mod rows;
mod sweep;
mod vector;

use std::sync::Arc;

use pdit_model::{Compiled, Job, Monitor, ReplicaResult};
use rayon::prelude::*;

use crate::engine::VectorPath;
use batch::Batch;
use layout::Layout;
use vector::{Isa, LANES};

/// The engine, with the layout of the last machine that it ran.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wide(Option<Arc<Layout>>);

impl Wide {
    /// Runs `job` on `path`, which this CPU has.
    pub fn run(
        &mut self,
        path: VectorPath,
        job: &Job,
        compiled: &Compiled,
        monitor: &dyn Monitor,
    ) -> Vec<ReplicaResult> {
        self.0.take_if(|layout| !Arc::ptr_eq(&layout.machine, &compiled.machine));
        let layout = self.0.get_or_insert_with(|| Arc::new(Layout::new(&compiled.machine)));
        #[cfg(target_arch = "x86_64")]
        match (path, vector::Avx512::detect(), vector::Avx2::detect()) {
            (VectorPath::Avx512, Some(isa), _) => return run(isa, job, compiled, layout, monitor),
            (VectorPath::Avx2, _, Some(isa)) => return run(isa, job, compiled, layout, monitor),
            _ => {}
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = path;
        run(vector::Portable, job, compiled, layout, monitor)
    }
}

fn run<I: Isa>(
    isa: I,
    job: &Job,
    compiled: &Compiled,
    layout: &Layout,
    monitor: &dyn Monitor,
) -> Vec<ReplicaResult> {
    let run = |number: usize| {
        if number > 0 && monitor.should_stop() {
            return None;
        }
        let first = job.replicas.start + (number * LANES) as u64;
        let end = job.replicas.end.min(first.saturating_add(LANES as u64));
        Some(Batch::new(isa, job, layout, first..end).run(job, compiled, monitor))
    };
    let batches = job.replica_count().div_ceil(LANES);
    if batches == 1 {
        return run(0).unwrap_or_default();
    }
    (0..batches).into_par_iter().with_max_len(1).filter_map(run).flatten_iter().collect()
}
