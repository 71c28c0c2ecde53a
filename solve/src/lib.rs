//! Resolves settings into a plan, and carries it out as jobs of the pdit machine.
//!
//! A plan presolves the problem and chooses a list of operators, and one search loop gives them turns.
//! `docs/solver.md` has the method.
//!
//! This crate is internal. Programs should use the `pdit` library.

mod bound;
pub mod cluster;
mod error;
mod evaluator;
mod form;
mod name;
mod operators;
mod plan;
pub mod presolve;
pub mod sample;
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
pub use name::Names;
pub use plan::{Plan, hardware_job};
pub use settings::{
    Backend, Decisions, Preset, SEARCH, Settings, Staircase, Strengths, Vector, name_of,
};
pub use solution::{Account, Accounts, Progress, Quiet, ReplicaScore, Solution, Status};
pub use task::{Kind, Task};
pub use tuning::Tuning;

use crate::name::Name;
use crate::operators::{ejection, repair};
use crate::score::Scored;
use crate::search::{Found, Run, Search};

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
    *run.timesheet() = plan.timesheet.clone();
    let bookkeeping = run.begin(Name::Bookkeeping);
    let posed = &task.problem;
    let baseline = posed.cost(&start::states(posed, request.seed, 0, plan.start.as_deref()));
    let may_guess =
        request.finish && !problem.rows.is_empty() && request.settings.sweeps != Some(0);
    let guess = may_guess.then(|| run.step(Name::Trivial, || start::trivial(posed))).flatten();
    let mut search = Search::new(problem, request, backend, &run);
    if plan.form.presolved.is_infeasible {
        search.raise_bound(f64::INFINITY);
    }
    let (operators, rounds) = plan.method.operators(&plan.form, request);
    let mut found = search.run(operators, rounds)?;
    let is_same = std::ptr::eq(problem, posed);
    if !is_same {
        postsolve(plan, &mut found, &run);
    }
    let given =
        plan.start.clone().filter(|_| request.finish).map(|start| Scored::new(posed, start));
    for known in given.into_iter().chain(guess) {
        if known.score < found.best.score {
            found.offer(Name::Trivial, known);
        }
    }
    drop(bookkeeping);
    let traced = (!is_same && !found.trace.is_empty()).then(|| problem.clone());
    let given_multipliers = request.settings.multipliers.filter(|_| request.reduces);
    // Presolve makes tables only where no hardware is named, so a replay must name none either.
    if posed.tables.is_empty() && !problem.tables.is_empty() {
        found.chosen.arch = None;
    }
    let chosen = Settings {
        backend: Some(plan.backend),
        seed: Some(request.seed),
        target: request.target.map(|cost| task.objective_of(cost)),
        multipliers: (!problem.rows.is_empty()).then_some(true).or(given_multipliers),
        reduce: request.reduces.then_some(true),
        ..task.posed_settings().over(found.chosen)
    };
    let (Scored { states, score }, records) = (found.best, found.records);
    let (status, bound) = Status::of(task, score, bound::rounded_up(posed, found.bound));
    let operators = Accounts::all(&run.timesheet(), baseline, &records);
    let (totals, interrupted) = run.conclude(score);
    Ok(Solution {
        states,
        cost: score.cost,
        feasible: score.is_feasible(),
        status,
        bound,
        operators,
        replicas: found.replicas,
        updates: totals.updates,
        cycles: totals.cycles,
        chosen: chosen.portable().with_only_what_applies(plan.backend, problem),
        trace: found.trace,
        traced,
        warnings: totals.warnings,
        fault: totals.fault,
        interrupted,
    })
}

/// Puts what a search of the plan's form found in the user's variables and costs.
fn postsolve(plan: &Plan, found: &mut Found, run: &Run) {
    let (posed, form, request) = (&plan.task.problem, &plan.form, &plan.request);
    let restore = |states| Scored::new(posed, form.postsolve(states));
    let best = restore(std::mem::take(&mut found.best.states));
    if best.score < found.best.score {
        found.records.push((Name::Repair, best.score));
    }
    found.best = best;
    if form.is_reduced() {
        found.bound = match form.presolved.is_guess {
            true => bound::termwise(posed),
            false => (found.bound - bound::blur(posed)).max(bound::termwise(posed)),
        };
        let (clock, work) =
            (run.clock_with_grace(tuning::clock::POSTSOLVE_GRACE), scales::sweep_work(posed));
        let replicas = std::mem::take(&mut found.replicas).into_iter().enumerate();
        for (_, replica) in replicas.take_while(|each| !clock.tick(work as usize) || each.0 == 0) {
            let restored = restore(replica.states);
            let mut replica = restored.of_replica(replica.sweeps, request);
            replica.states.truncate(if request.settings.replica_states { usize::MAX } else { 0 });
            found.replicas.push(replica);
            if restored.score < found.best.score {
                found.offer(Name::Repair, restored);
            }
        }
    }
    if let Some(penalised) = form.penalised().filter(|_| request.finish) {
        found.take(ejection::polish(penalised, &found.best, request.seed, run));
    }
    if request.finish && score::is_partition(posed) {
        // Rows bound the parts from above only, so one may be empty.
        found.offer(Name::Repair, repair::insist(posed, found.best.clone(), run));
    }
}

/// The host's random numbers.
type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The generator of one piece of a run.
fn rng_for(seed: u64, piece: [u64; 2]) -> Rng {
    let branch = |seed, index: u64| rand::Rng::random::<u64>(&mut Rng::seed_from_u64(seed)) ^ index;
    Rng::seed_from_u64(piece.into_iter().fold(seed, branch))
}
