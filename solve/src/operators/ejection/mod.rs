//! The strict stage of a machine with multipliers: exchanges and chains of moves, with live totals,
//! from the machine's states and multipliers. It serves any rows, couplings and tables.
//!
//! Its effort is counted in work, not in time, so that its result is the same on every computer.

mod chains;
mod choices;
mod cooling;
mod duals;
mod enumeration;
mod ledger;
mod walk;

use pdit_model::{Problem, Row};
use rayon::prelude::*;

use self::choices::Choices;
use self::walk::Walk;
use crate::rng_for;
use crate::scales::{Scales, sweep_work};
use crate::score::Scored;
use crate::search::Run;
use crate::tuning::exchange::*;

/// The work of each walk that follows an anneal of so many sweeps.
pub(crate) fn work_after(problem: &Problem, sweeps: u64) -> u64 {
    let per_visit = WORK_PER_VISIT * CACHED_VERTICES / problem.vertex_count() as f64;
    let visits = sweep_work(problem) as f64 * sweeps as f64;
    (visits * per_visit.clamp(LEAST_WORK_PER_VISIT, WORK_PER_VISIT)) as u64
}

/// Improves each of `leaders`, the best first, for about `work`, from the machine's `multipliers`.
/// Returns whether one of them is then proven optimal.
pub(crate) fn improve(
    problem: &Problem,
    mut leaders: Vec<&mut Scored>,
    multipliers: Vec<f64>,
    work: u64,
    seed: u64,
    run: &Run,
) -> bool {
    let is_too_large = problem.vertex_count() * problem.states > MOST_CHOICES;
    if is_too_large || leaders.is_empty() || run.is_over() {
        return false;
    }
    let (choices, scale) = (Choices::new(problem), Scales::of(problem).gain);
    if enumeration::work(&choices) <= work.max(ENUMERATION_WORK) as f64 {
        let (states, is_whole) = enumeration::best(&choices, &leaders[0].states, run);
        *leaders[0] = Scored::new(problem, states).or_better(leaders[0].clone());
        return is_whole;
    }
    let work = work.max(LEAST_WORK).max(SHORTEST_WALK * sweep_work(problem));
    let share = |share: f64| (work as f64 * share) as u64;
    let mut multipliers =
        Vec::from_iter(problem.rows.iter().zip(multipliers).map(|(row, m)| admissible(row, m)));
    if choices.is_linear() {
        multipliers = duals::sharpen(&choices, multipliers, scale, share(DUAL_SHARE), run);
    }
    let try_all_chains = |result: &mut Scored| {
        choices.is_linear() && result.score.is_feasible() && {
            let mut states = result.states.clone();
            let is_optimal =
                chains::improve(&choices, &mut states, &multipliers, share(CHAIN_SHARE), run);
            *result = Scored::new(problem, states).or_better(result.clone());
            is_optimal
        }
    };
    if try_all_chains(leaders[0]) {
        return true;
    }
    let charges = choices.charges(&multipliers);
    let is_count = |row: &Row| row.terms.iter().all(|term| term.weight == 1);
    let is_permutation =
        !problem.tables.is_empty() && !problem.rows.is_empty() && problem.rows.iter().all(is_count);
    let styles = if is_permutation { &PERMUTATION_STYLES } else { &STYLES };
    let walk_from = |(index, leader): (usize, &mut Scored)| {
        let rng = rng_for(seed, [index as u64, 0]);
        let mut walk = Walk::new(&choices, leader.states.clone(), (&multipliers, &charges), rng);
        cooling::anneal(&mut walk, &choices, &styles[index % styles.len()], scale, work, run);
        *leader = Scored::new(problem, walk.into_states()).or_better(leader.clone());
        try_all_chains(leader)
    };
    leaders
        .into_par_iter()
        .with_max_len(1)
        .enumerate()
        .map(walk_from)
        .reduce(|| false, |a, b| a | b)
}

/// A short walk in the original weights, from a result that was found in others.
pub(crate) fn polish(problem: &Problem, result: &mut Scored, seed: u64, run: &Run) {
    improve(problem, vec![result], vec![0.0; problem.rows.len()], POLISH_WORK, seed, run);
}

/// `multiplier`, unless it would hold against a bound that `row` lacks.
fn admissible(row: &Row, multiplier: f64) -> f64 {
    let is_bounded =
        if multiplier > 0.0 { row.bounds.high < i64::MAX } else { row.bounds.low > i64::MIN };
    if is_bounded { multiplier } else { 0.0 }
}
