//! Resolves settings into a plan, and carries it out as jobs of the pdit machine.
//!
//! A partition is annealed on many levels by a population of replicas, and any other problem in flat
//! batches. A strict stage then repairs and refines the result. `docs/solver.md` has the method.
//!
//! This crate is internal. Programs should use the `pdit` library.

pub mod cluster;
mod error;
mod form;
mod operators;
mod plan;
pub mod presolve;
mod scales;
mod score;
mod search;
mod settings;
mod solution;
mod start;
mod sums;
mod task;
mod tuning;

use rand::SeedableRng;

pub use error::SolveError;
pub use plan::{Plan, hardware_job};
pub use settings::{Backend, Preset, SEARCH, Settings, Strengths, Vector, name_of};
pub use solution::{Progress, Quiet, ReplicaScore, Solution};
pub use task::{Kind, Task};

use crate::operators::{anneal, ejection, multilevel, population, repair};
use crate::plan::Method;
use crate::score::Scored;
use crate::search::{Found, Run};

/// Carries out `plan` on `backend`.
///
/// Without a time limit the result depends on the plan alone: not on the number of threads, nor on
/// which bit-exact back end ran.
pub fn solve(
    plan: &Plan,
    backend: &mut dyn pdit_model::Backend,
    progress: &dyn Progress,
) -> Result<Solution, SolveError> {
    let (task, problem, request) = (plan.task, plan.form.problem(), &plan.request);
    let run = Run::new(request, plan.spent, progress);
    run.warn(plan.warnings.iter().cloned());
    let mut found = match &plan.method {
        Method::Start => start::states(problem, request),
        Method::Flat(recipe) => anneal::search(problem, request, recipe, backend, &run)?,
        Method::Population(recipe) => population::search(problem, request, recipe, backend, &run)?,
        Method::Multilevel(recipe) => multilevel::search(problem, request, recipe, backend, &run)?,
    };
    let is_same = std::ptr::eq(problem, &task.problem);
    if !is_same {
        found = translate(plan, found, &run);
    }
    if let Some(start) = plan.start.clone().filter(|_| request.finish) {
        found.best = Scored::new(&task.problem, start).or_better(found.best);
    }
    let traced = (!is_same && !found.trace.is_empty()).then(|| problem.clone());
    let given_multipliers = request.settings.multipliers.filter(|_| request.reduces);
    let chosen = Settings {
        backend: Some(plan.backend),
        seed: Some(request.seed),
        target: request.target.map(|cost| task.objective_of(cost)),
        multipliers: (!problem.rows.is_empty()).then_some(true).or(given_multipliers),
        reduce: request.reduces.then_some(true),
        ..task.posed_settings().over(found.chosen)
    };
    found.chosen = chosen.portable().with_only_what_applies(plan.backend, problem);
    Ok(Solution { traced, ..run.conclude(found) })
}

/// What a search of the plan's form found, in the user's variables and costs.
fn translate(plan: &Plan, mut found: Found, run: &Run) -> Found {
    let (posed, form, request) = (&plan.task.problem, &plan.form, &plan.request);
    let restore = |states| Scored::new(posed, form.restore(states));
    found.best = restore(found.best.states);
    for replica in found.replicas.iter_mut().filter(|_| form.is_reduced()) {
        let restored = restore(std::mem::take(&mut replica.states));
        *replica = restored.of_replica(replica.sweeps, request);
        replica.states.truncate(if request.settings.replica_states { usize::MAX } else { 0 });
        found.best = restored.or_better(found.best);
    }
    if let Some(penalised) = form.penalised().filter(|_| request.finish) {
        ejection::polish(penalised, &mut found.best, request.seed, run);
    }
    if request.finish && score::is_partition(posed) {
        // Rows bound the parts from above only, so one may be empty.
        found.best = repair::insist(posed, found.best);
    }
    found
}

/// The host's random numbers.
type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The generator of one piece of a run.
fn rng_for(seed: u64, piece: [u64; 2]) -> Rng {
    let branch = |seed, index: u64| rand::Rng::random::<u64>(&mut Rng::seed_from_u64(seed)) ^ index;
    Rng::seed_from_u64(piece.into_iter().fold(seed, branch))
}
