//! Tries every state of a problem so small that a local search would take longer.

use pdit_model::Problem;

use crate::bound;
use crate::evaluator::{Columns, Evaluator};
use crate::scales::sweep_work;
use crate::score::{Scored, free_vertices};
use crate::search::Run;
use crate::tuning::ejection::{ENTRY_WORK, MOVE_WORK, STEPS_BETWEEN_RESCORINGS};

/// The work of trying them all.
pub(super) fn work(problem: &Problem) -> f64 {
    let sizes = free_vertices(problem).map(|vertex| f64::from(problem.domain(vertex).states));
    // No budget reaches 2^64, so more vertices need not be counted.
    let visits = sweep_work(problem) as f64 / problem.vertex_count() as f64;
    sizes.take(64).product::<f64>() * (MOVE_WORK as f64 + ENTRY_WORK as f64 * visits)
}

/// The states nearest to being feasible that cost least, and a bound if the run lasted to try all.
pub(super) fn best(problem: &Problem, start: &Scored, run: &Run) -> (Scored, Option<f64>) {
    let (columns, clock, blur) = (&Columns::new(problem), run.clock(), bound::blur(problem));
    let fresh = |states| Evaluator::new(columns, Scored::new(problem, states)).with_gain_table();
    let (free, mut current) = (Vec::from_iter(free_vertices(problem)), fresh(start.states.clone()));
    let is_hard = |row: usize| !columns.soft.contains(&row);
    let hard = current.activities.iter().enumerate().filter(|each| is_hard(each.0));
    let mut violation: i128 = hard.map(|each| i128::from(each.1.excess().abs())).sum();
    let (mut best, mut least) = (current.states.clone(), (violation, current.score.cost));
    // A Gray code: step t moves on the vertex that the trailing zeros of t, in mixed radix, name.
    let mut digits = vec![0; free.len()];
    for steps in 1u64.. {
        let has_room = |&place: &usize| digits[place] + 1 < columns.states_of(free[place]);
        let Some(place) = (0..free.len()).find(has_room) else { break };
        digits[..place].fill(0);
        digits[place] += 1;
        let (vertex, next) = (free[place], current.state(free[place]) + 1);
        let step = current.step(vertex, if next == columns.states_of(vertex) { 0 } else { next });
        current.score.cost += current.cost_change(step) + current.soft_change(step);
        let read = current.post(step, |row, activity, change| {
            violation += if is_hard(row) { activity.violation_change(change).into() } else { 0 };
        });
        if clock.tick(MOVE_WORK + ENTRY_WORK * read + current.confirm(step)) {
            return (Scored::new(problem, best), None);
        }
        if (violation, current.score.cost) < least {
            least = (violation, current.score.cost);
            best.copy_from_slice(&current.states);
        }
        if blur > 0.0 && steps.is_multiple_of(STEPS_BETWEEN_RESCORINGS) {
            current = fresh(current.states);
        }
    }
    let best = Scored::new(problem, best);
    let bound = if least.0 == 0 { best.score.cost - blur } else { f64::INFINITY };
    (best, Some(bound))
}
