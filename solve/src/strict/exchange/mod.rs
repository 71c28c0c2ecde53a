//! The strict stage of a machine with multipliers: exchanges and chains of moves, with live totals,
//! from the machine's states and multipliers. It serves any rows, couplings and tables.
//!
//! Its effort is counted in work, not in time, so that its result is the same on every computer.

mod chains;
mod choices;
mod duals;
mod ledger;
mod walk;

use pdit_model::{Problem, Row};
use rayon::prelude::*;

use self::choices::Choices;
use self::walk::Walk;
use crate::run::Run;
use crate::scales::Scales;
use crate::score::Scored;
use crate::tuning::exchange::*;
use crate::{Rng, rng_for};

/// Improves each of `leaders` for about `work`, from the machine's `multipliers`.
pub(crate) fn improve(
    problem: &Problem,
    leaders: Vec<&mut Scored>,
    multipliers: Vec<f64>,
    work: u64,
    seed: u64,
    run: &Run,
) {
    if problem.vertex_count() * problem.states > MOST_CHOICES || run.is_over() {
        return;
    }
    let (choices, scale) = (Choices::new(problem), Scales::of(problem).gain);
    let mut multipliers =
        Vec::from_iter(problem.rows.iter().zip(multipliers).map(|(row, m)| admissible(row, m)));
    let share = |share: f64| (work as f64 * share) as u64;
    if choices.is_linear() {
        multipliers = duals::sharpen(&choices, multipliers, scale, share(DUAL_SHARE), run);
    }
    let charges = choices.charges(&multipliers);
    leaders.into_par_iter().with_max_len(1).enumerate().for_each(|(index, leader)| {
        let rng: Rng = rng_for(seed, [index as u64, 0]);
        let mut walk = Walk::new(&choices, leader.states.clone(), (&multipliers, &charges), rng);
        anneal(&mut walk, &choices, scale, work, run);
        let mut best = Scored::new(problem, walk.into_states()).or_better(leader.clone());
        if choices.is_linear() && best.score.is_feasible() {
            let mut states = best.states.clone();
            chains::improve(&choices, &mut states, &multipliers, share(CHAIN_SHARE), run);
            best = Scored::new(problem, states).or_better(best);
        }
        *leader = best;
    });
}

/// `multiplier`, unless it would hold against a bound that `row` lacks.
fn admissible(row: &Row, multiplier: f64) -> f64 {
    let is_bounded =
        if multiplier > 0.0 { row.bounds.high < i64::MAX } else { row.bounds.low > i64::MIN };
    if is_bounded { multiplier } else { 0.0 }
}

/// Steers the temperature so that ever fewer chains climb, and the fines so that the walk keeps
/// crossing the edge of feasibility. Neither then depends on the scale of the weights.
fn anneal(walk: &mut Walk, choices: &Choices, scale: f64, work: u64, run: &Run) {
    let rows = &choices.problem.rows;
    let natural: Vec<f64> = rows.iter().map(|row| scale / row.mean_square().sqrt()).collect();
    for (account, natural) in walk.accounts.iter_mut().zip(&natural) {
        account.fine = FIRST_FINE * natural;
    }
    walk.temperature = FIRST_HEAT * scale;
    let window = LEAST_WINDOW.max(2 * rows.len());
    // A walk too short to cool again must not melt what the machine found.
    let moves = choices.free.len() * (choices.problem.states - 1);
    let first_rate = (RATE_PER_WORK * work as f64 / moves as f64).min(FIRST_CLIMB_RATE);
    let (fall, up, down) = (CLIMB_RATE_FALL, FINE_RISE, FINE_FALL);
    let mut windows = 0u64;
    loop {
        let progress = walk.work as f64 / work as f64;
        let limit = if walk.has_been_feasible() { 1.0 } else { PERSISTENCE };
        if progress >= limit || (windows.is_multiple_of(16) && run.is_over()) {
            return;
        }
        walk.advance(window);
        windows += 1;
        let wanted = window as f64 * first_rate * libm::pow(fall, -progress.min(1.0));
        let ratio = (wanted + CLIMB_DAMPING) / (f64::from(walk.climbs) + CLIMB_DAMPING);
        walk.temperature = (walk.temperature * (1.0 + HEAT_GAIN * (1.0 - 1.0 / ratio).max(-2.0)))
            .clamp(scale / HEAT_RANGE, scale * HEAT_RANGE);
        // Few windows are left to a large problem, so its fines must rise faster.
        let left = (windows as f64 * (1.0 - progress).abs() / progress).max(1.0);
        let rise = if walk.has_been_feasible() { up } else { up.max(1.0 + HASTE / left).min(2.0) };
        for (account, natural) in walk.accounts.iter_mut().zip(&natural) {
            if walk.was_feasible {
                account.fine = (account.fine * down).max(natural / FINE_RANGE);
            } else if account.excess() != 0.0 {
                account.fine = (account.fine * rise).min(natural * FINE_RANGE);
            }
        }
    }
}
