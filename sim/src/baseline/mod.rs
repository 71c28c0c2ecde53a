//! The floating-point back ends: the machine's dynamics with nothing rounded, one replica a thread.
//!
//! They run every [`Problem`](pdit_model::Problem) that has no soft rows, and sweep in the machine's color order. Of a
//! [`Design`](pdit_model::Design) they read the proposal rule, `keep_best` and `multipliers`; the rest describes
//! hardware. Their noise is their own, so they match the bit-exact back ends only in distribution.

mod chain;
mod couplings;
mod draw;
mod layout;
mod populations;
mod prices;

use pdit_model::{Backend, BackendError, Job, Monitor, Outcome};
use rayon::prelude::*;

use chain::Chain;
use couplings::{Couplings, Recounted, Tallied};
use layout::Layout;

/// Mean-field constraints with any α: all of a sweep's moves feel the same filtered counts.
#[derive(Debug, Clone, Copy, Default)]
pub struct Float;

/// Strict constraints: each move pays the exact change of the penalty, from live counts.
///
/// With a symmetric proposal rule it samples the Boltzmann distribution of cost plus penalty. It
/// has no filter, so α plays no part, and a trace's `filtered` holds the live excess.
#[derive(Debug, Clone, Copy, Default)]
pub struct Strict;

impl Backend for Float {
    fn name(&self) -> &'static str {
        "float"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        run::<false>(job, monitor)
    }

    fn fork(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(*self))
    }
}

impl Backend for Strict {
    fn name(&self) -> &'static str {
        "strict"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        run::<true>(job, monitor)
    }

    fn fork(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(*self))
    }
}

fn run<const LIVE: bool>(job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
    job.ensure_plain(if LIVE { "strict" } else { "float" })?;
    job.validate()?;
    let layout = Layout::new(job.problem);
    Ok(match Tallied::new(job.problem) {
        Some(tallied) => run_replicas::<_, LIVE>(job, &layout, &tallied, monitor),
        None => run_replicas::<_, LIVE>(job, &layout, &Recounted(&job.problem.graph), monitor),
    })
}

fn run_replicas<C: Couplings, const LIVE: bool>(
    job: &Job,
    layout: &Layout,
    couplings: &C,
    monitor: &dyn Monitor,
) -> Outcome {
    let replicas = (0..job.replica_count())
        .into_par_iter()
        .with_max_len(1)
        .filter(|&offset| offset == 0 || !monitor.should_stop())
        .map(|offset| job.replicas.start + offset as u64)
        .map(|index| Chain::<C, LIVE>::new(job, layout, couplings, index).anneal(monitor))
        .collect();
    Outcome { replicas, ..Outcome::default() }
}
