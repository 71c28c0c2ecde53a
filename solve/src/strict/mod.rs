//! The strict stage: moves made one at a time with live counts, to repair and then refine what the
//! mean-field machine returns.

pub(crate) mod exchange;
mod live;
mod paths;
mod repair;
mod tabu;

use std::collections::VecDeque;

use pdit_model::Problem;

use self::live::Live;
use crate::run::Run;
use crate::score::{Scored, is_partition};
use crate::sums::Sums;

/// Brings `result` within its bounds as cheaply as it can, fills empty parts, and then makes every
/// move that lowers the cost and keeps the bounds.
pub(crate) fn finish(problem: &Problem, result: Scored) -> Scored {
    let mut live = Live::new(problem, result);
    if is_partition(problem) {
        repair::fill_empty_parts(&mut live);
        paths::drain_overloads(&mut live);
    }
    repair::relieve(&mut live);
    descend(&mut live);
    live.into_scored()
}

/// [`finish`] for a result that the user will see. If single moves cannot balance a partition, its
/// heavy vertices are packed anew.
pub(crate) fn insist(problem: &Problem, result: Scored) -> Scored {
    let mut best = finish(problem, result);
    for packing in repair::Packing::ALL {
        if !best.score.is_feasible() && is_partition(problem) {
            let packed = Scored::new(problem, repair::pack(problem, &best.states, packing));
            best = finish(problem, packed).or_better(best);
        }
    }
    best
}

/// [`insist`], and then a tabu walk if the problem is small or the result still infeasible.
pub(crate) fn polish(problem: &Problem, result: Scored, seed: u64, run: &Run) -> Scored {
    let sound = if result.score.is_sound() { result } else { insist(problem, result) };
    tabu::walk(problem, sound, seed, run)
}

fn descend(live: &mut Live) {
    let problem = live.problem;
    let count = problem.vertex_count();
    let mut pulls = Sums::new(problem.states);
    let (mut queue, mut queued) = (VecDeque::from_iter(0..count as u32), vec![true; count]);
    // Gains that are only rounding errors could otherwise go round for ever.
    let mut moves_left = 16 * count;
    while let Some(vertex) = queue.pop_front().map(|vertex| vertex as usize) {
        queued[vertex] = false;
        let Some((to, gain)) = best_descent(live, vertex, &mut pulls) else { continue };
        live.apply(vertex, to, gain);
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

fn best_descent(live: &Live, vertex: usize, pulls: &mut Sums) -> Option<(usize, f64)> {
    if !live.can_move(vertex) {
        return None;
    }
    live.weigh(vertex, pulls);
    let held = pulls.get(live.state(vertex));
    if held < 0.0 {
        // A state that no neighbour has is better too.
        (0..live.problem.states).for_each(|state| pulls.add(state, 0.0));
    }
    let moves = pulls.entries().iter().map(|&(to, pull)| (to, pull - held));
    moves
        .filter(|&(to, gain)| gain > 0.0 && live.strain(vertex, to) <= 0)
        .max_by(|a, b| a.1.total_cmp(&b.1))
}
