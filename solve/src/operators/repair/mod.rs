//! Repair and local search under constraints that count all vertices: single moves on the host, which
//! bring the mean-field machine's result within its bounds and then refine it.

mod connect;
mod greedy;
mod paths;
mod rebalance;
mod tabu;

use std::collections::VecDeque;

use pdit_model::{PartRules, Problem};

use crate::evaluator::{Columns, Evaluator};
use crate::name::Name;
use crate::score::{Scored, is_partition};
use crate::search::{Clock, Run};
use crate::sums::Sums;
use crate::tuning::repair::{DESCENT_MOVES, GRACE, GRACE_PER_EDGE, WEIGHING_WORK};

/// How a partition's repair may save time.
#[derive(Clone, Copy)]
pub(crate) struct Haste {
    /// Where most parts touch, paths of them are slow. Single moves then bring the violation down to this
    /// first, and swaps make up for what they lose.
    pub chained: Option<i64>,
    /// Whether single moves take over as soon as the run is over, and not only a moment later.
    pub is_prompt: bool,
}

/// Brings `result` within its bounds as cheaply as it can, fills empty parts, and then makes every
/// move that lowers the cost and keeps the bounds.
pub(crate) fn finish(problem: &Problem, result: Scored, run: &Run) -> Scored {
    finish_with(problem, result, Haste { chained: None, is_prompt: false }, run)
}

/// [`finish`], with some haste.
pub(crate) fn finish_with(
    problem: &Problem,
    mut result: Scored,
    haste: Haste,
    run: &Run,
) -> Scored {
    let _task = run.allows(Name::Repair).then(|| run.begin(Name::Repair));
    let (is_connected, is_partition) = (problem.parts.connected, is_partition(problem));
    if is_connected && !result.score.is_sound() {
        let loose = with_connected(problem, false);
        let mut states = finish_with(&loose, Scored::new(&loose, result.states), haste, run).states;
        connect::join(problem, &mut states);
        result = Scored::new(problem, states);
    }
    let columns = Columns::new(problem);
    let current = &mut Evaluator::new(&columns, result);
    let clock = &run.clock_with_grace(if haste.is_prompt { 0 } else { GRACE });
    if is_partition && !is_connected {
        greedy::fill_empty_parts(current);
    }
    run.step(Name::Rebalance, || {
        if is_connected {
            // Each vertex moves only once in a repair, and no part may leap to make up for that.
            let mut before = i64::MAX;
            while current.score.violation < std::mem::replace(&mut before, current.score.violation)
            {
                paths::reroute(current, clock);
            }
        } else if is_partition {
            rebalance::unload(current, haste.chained.unwrap_or(i64::MAX));
            paths::reroute(current, clock);
            if clock.tick(0) {
                rebalance::unload(current, 0);
            }
        }
    });
    // An interrupted search should still give a feasible result.
    let size = problem.vertex_count() + problem.graph.edge_count();
    let patient = run.clock_with_grace(GRACE + GRACE_PER_EDGE * size as u64);
    run.step(Name::Repair, || greedy::relieve(current, &patient));
    if haste.chained.is_some() && !is_connected && is_partition {
        run.step(Name::Swaps, || rebalance::swap(current, clock));
    }
    run.step(Name::Descent, || descend(current, clock));
    Scored::new(problem, std::mem::take(&mut current.states))
}

/// The work of weighing the moves of `vertex`.
fn visit_work(problem: &Problem, vertex: usize) -> usize {
    let tables = 2 * problem.tables.len().div_ceil(problem.vertex_count()) * problem.states;
    WEIGHING_WORK * (1 + problem.graph.degree(vertex) + problem.constraints.len() + tables)
}

/// `problem`, with its parts connected or not.
pub(crate) fn with_connected(problem: &Problem, connected: bool) -> Problem {
    Problem { parts: PartRules { connected, ..problem.parts }, ..problem.clone() }
}

/// Tries a partition with each part in one piece. Where parts are full, no short move gets there.
pub(crate) fn connect(problem: &Problem, result: Scored, run: &Run) -> Scored {
    let haste = Haste { chained: None, is_prompt: true };
    let whole = with_connected(problem, true);
    let split = Scored::new(&whole, result.states.clone());
    if split.score.is_sound() {
        return result;
    }
    Scored::new(problem, finish_with(&whole, split, haste, run).states).or_better(result)
}

/// [`finish`] for a result that the user will see. If single moves cannot balance a partition, its
/// heavy vertices are packed anew.
pub(crate) fn insist(problem: &Problem, result: Scored, run: &Run) -> Scored {
    let mut best = finish(problem, result, run);
    let clock = run.clock_with_grace(GRACE);
    for packing in greedy::Packing::ALL {
        if !best.score.is_feasible()
            && is_partition(problem)
            && run.allows(Name::Repair)
            && !clock.tick(crate::scales::sweep_work(problem) as usize)
        {
            let packed = Scored::new(problem, greedy::pack(problem, &best.states, packing));
            best = finish(problem, packed, run).or_better(best);
        }
    }
    best
}

/// Tabu search from `start`, if the problem is small or `start` is still infeasible.
pub(crate) fn tabu(problem: &Problem, start: Scored, seed: u64, run: &Run) -> Scored {
    if problem.parts.connected || !run.allows(Name::Tabu) {
        return start;
    }
    let _task = run.begin(Name::Tabu);
    tabu::search(problem, start, seed, run)
}

/// First-improvement descent to a local optimum.
fn descend(current: &mut Evaluator, clock: &Clock) {
    let problem = current.problem;
    let count = problem.vertex_count();
    let mut fields = Sums::new(problem.states);
    let (mut queue, mut queued) = (VecDeque::from_iter(0..count as u32), vec![true; count]);
    // Gains that are only rounding errors could otherwise go round for ever.
    let mut moves_left = DESCENT_MOVES * count;
    while let Some(vertex) = queue.pop_front().map(|vertex| vertex as usize) {
        if clock.tick(visit_work(problem, vertex)) {
            return;
        }
        queued[vertex] = false;
        let Some((to, gain)) = best_descent(current, vertex, &mut fields) else { continue };
        current.apply(vertex, to, gain);
        moves_left -= 1;
        if moves_left == 0 {
            return;
        }
        for &neighbour in problem.graph.neighbours(vertex) {
            if !std::mem::replace(&mut queued[neighbour as usize], true) {
                queue.push_back(neighbour);
            }
        }
    }
}

fn best_descent(current: &Evaluator, vertex: usize, fields: &mut Sums) -> Option<(usize, f64)> {
    if !current.can_move(vertex) {
        return None;
    }
    current.local_fields(vertex, fields);
    let held = fields.get(current.state(vertex));
    if held < 0.0 {
        // A state that no neighbour has is better too.
        (0..current.problem.states).for_each(|state| fields.add(state, 0.0));
    }
    let moves = fields.entries().iter().map(|&(to, field)| (to, field - held));
    moves
        .filter(|&(to, gain)| {
            gain > 0.0 && current.violation_change(vertex, to) <= 0 && current.can_take(vertex, to)
        })
        .max_by(|a, b| a.1.total_cmp(&b.1))
}
