//! Resolves settings into a plan, and carries it out as jobs of the pdit machine.
//!
//! A partition is annealed on many levels by a population of replicas, and any other problem in flat
//! batches. A strict stage then repairs and refines the result. `docs/solver.md` has the method.
//!
//! This crate is internal. Programs should use the `pdit` library.

mod error;
mod flat;
mod multilevel;
mod plan;
pub mod reduce;
mod run;
mod scales;
mod score;
mod settings;
mod solution;
mod strict;
mod sums;
mod task;
mod tuning;

use pdit_model::Problem;
use rand::SeedableRng;

pub use error::SolveError;
pub use plan::{Plan, hardware_job};
pub use settings::{Backend, Preset, SEARCH, Settings, Strengths, Vector, name_of};
pub use solution::{Progress, Quiet, ReplicaScore, Solution};
pub use task::{Kind, Task};

use crate::plan::{Method, Request};
use crate::run::{Found, Run};
use crate::score::Scored;

/// Carries out `plan` on `backend`.
///
/// Without a time limit the result depends on the plan alone: not on the number of threads, nor on
/// which bit-exact back end ran.
pub fn solve(
    plan: &Plan,
    backend: &mut dyn pdit_model::Backend,
    progress: &dyn Progress,
) -> Result<Solution, SolveError> {
    let (task, problem, request) = (plan.task, &plan.task.problem, &plan.request);
    let run = Run::new(request, plan.spent, progress);
    run.warn(plan.warnings.iter().cloned());
    let mut found = match &plan.method {
        Method::Forced => only_solution(problem, request),
        Method::Flat(recipe) => flat::search(problem, request, recipe, backend, &run)?,
        Method::Multilevel(recipe) => multilevel::search(problem, request, recipe, backend, &run)?,
    };
    if let Some(start) = request.start.clone().filter(|_| request.finish) {
        found.best = Scored::new(problem, start).or_better(found.best);
    }
    let chosen = Settings {
        backend: Some(plan.backend),
        imbalance: task.imbalance(),
        seed: Some(request.seed),
        target: request.target.map(|cost| task.objective_of(cost)),
        ..found.chosen
    };
    found.chosen = chosen.portable().with_only_what_applies(plan.backend, problem);
    Ok(run.conclude(found))
}

fn only_solution(problem: &Problem, request: &Request) -> Found {
    let states = (0..problem.vertex_count()).map(|v| problem.fixed_state(v).unwrap_or(0));
    let (best, settings) = (Scored::new(problem, states.collect()), &request.settings);
    let replicas = vec![best.of_replica(0, request); settings.replicas.unwrap_or(1) as usize];
    Found { best, replicas, trace: Vec::new(), chosen: settings.clone() }
}

/// The host's random numbers.
type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The generator of one piece of a run.
fn rng_for(seed: u64, piece: [u64; 2]) -> Rng {
    let branch = |seed, index: u64| rand::Rng::random::<u64>(&mut Rng::seed_from_u64(seed)) ^ index;
    Rng::seed_from_u64(piece.into_iter().fold(seed, branch))
}
