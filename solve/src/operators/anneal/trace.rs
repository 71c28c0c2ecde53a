//! Traces the best replica by running it again, which is far cheaper than tracing them all.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pdit_model::{Backend, Job, Monitor, TracePoint};
use pdit_sim::engine::Sim;

use crate::SolveError;
use crate::search::{Run, Search};
use crate::tuning::anneal::MOST_TRACE_POINTS;

/// The first `sweeps` of `job`, if a trace was asked for. The simulator stands in for any bit-exact back end.
pub(super) fn replay(
    search: &mut Search,
    job: Job,
    sweeps: u64,
) -> Result<Vec<TracePoint>, SolveError> {
    let Some(asked) = search.request.settings.trace_every else { return Ok(Vec::new()) };
    let (run, every) = (search.run, asked.max(sweeps.div_ceil(MOST_TRACE_POINTS)));
    if every > asked {
        run.warn([format!("the run is long, so the trace has a point every {every} sweeps")]);
    }
    let job = Job { trace_every: Some(every), ..job };
    let until = Until { sweeps, done: AtomicU64::new(0), run };
    let outcome = match run.is_bit_exact() {
        true => Sim::new().run(&job, &until)?,
        false => search.backend.run(&job, &until)?,
    };
    let points = outcome.replicas.into_iter().flat_map(|replica| replica.trace);
    Ok(points.take_while(|point| point.sweep <= sweeps).collect())
}

/// Ends a replay where the replica ended, or when the user has had enough.
struct Until<'a> {
    sweeps: u64,
    done: AtomicU64,
    run: &'a Run<'a>,
}

impl Monitor for Until<'_> {
    fn advance(&self, sweeps: u64) {
        self.done.fetch_add(sweeps, Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.done.load(Relaxed) >= self.sweeps || self.run.is_interrupted()
    }
}
