//! Cools replicas through every β in turn, and has the sampler measure them at each.

use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pdit_model::{BackendError, Monitor, Problem, State};
use pdit_sim::engine::Sim;
use pdit_solve::sample::{Sampler, Sampling, order_parameter};
use pdit_solve::{Progress, Settings, SolveError, Task};

use crate::Error;
use crate::lab::Series;

/// The first fifth of the sweeps at each β is left out of the mean.
const SETTLING: u64 = 5;

/// For each of these `trials` of `series`, the mean magnetisation at each β; `None` if interrupted.
/// The series' interval of tracing is the thinning.
pub(super) fn magnetisations(
    series: &Series,
    seed: u64,
    trials: Range<u64>,
    monitor: &dyn Monitor,
) -> Result<Option<Vec<Vec<f64>>>, Error> {
    let failed = |cause: SolveError| BackendError::Input(cause.to_string());
    let (states, replicas) = (series.problem.states, trials.end - trials.start);
    let task = Task::general(Problem::new(series.problem.graph.clone(), states), false);
    let task = task.map_err(|cause| failed(cause.into()))?;
    let (mut curves, mut last) = (vec![Vec::new(); replicas as usize], Vec::<Vec<State>>::new());
    for stair in &series.anneal.stairs {
        let (sweeps, thin) = (u64::from(stair.sweeps), series.trace_every.unwrap_or(1));
        let readings = (sweeps - sweeps / SETTLING) / thin;
        let sampling = Sampling {
            temperatures: vec![1.0 / stair.beta],
            samples: readings * replicas,
            burn_in: Some(sweeps / SETTLING),
            thin: Some(thin),
            ordered: last.is_empty().then_some(false),
            starts: last.clone(),
            ..Sampling::default()
        };
        let settings = Settings {
            seed: Some(seed ^ trials.start.rotate_right(16)),
            replicas: Some(replicas),
            proposal: Some(series.design.proposal),
            beta_format: series.design.beta_format,
            ..Settings::default()
        };
        let (mut sums, pace) =
            (vec![0.0; curves.len()], Pace { monitor, sweeps: sweeps * replicas, told: 0.into() });
        last.resize(curves.len(), Vec::new());
        let sampler = Sampler::new(&task, &sampling, &settings).map_err(failed)?;
        let sampled = sampler.run(&mut Sim::new(), &pace, &mut |draw| {
            sums[draw.replica] += order_parameter(draw.states, states);
            draw.states.clone_into(&mut last[draw.replica]);
            ControlFlow::Continue(())
        });
        if sampled.map_err(failed)?.interrupted {
            return Ok(None);
        }
        curves.iter_mut().zip(sums).for_each(|(curve, sum)| curve.push(sum / readings as f64));
    }
    Ok(Some(curves))
}

/// Turns the sampler's progress at one β into sweeps.
struct Pace<'a> {
    monitor: &'a dyn Monitor,
    sweeps: u64,
    told: AtomicU64,
}

impl Progress for Pace<'_> {
    fn report(&self, fraction_done: f64, _best_feasible_cost: Option<f64>) {
        let done = (fraction_done * self.sweeps as f64) as u64;
        self.monitor.advance(done.saturating_sub(self.told.fetch_max(done, Relaxed)));
    }

    fn should_stop(&self) -> bool {
        self.monitor.should_stop()
    }
}
