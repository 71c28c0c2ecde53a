//! The strict stage: moves made one at a time with live counts, to repair and then refine what the
//! mean-field machine returns.

mod greedy;
mod join;
mod live;
mod paths;
mod shed;
mod split;
mod tabu;

use std::collections::VecDeque;

use pdit_model::{PartRules, Problem};

use self::live::Live;
use crate::score::{Scored, is_partition};
use crate::search::Run;
use crate::sums::Sums;

/// How a partition's repair may save time.
#[derive(Clone, Copy)]
pub(crate) struct Haste<'a> {
    /// Where most parts touch, chains of them are slow. Single moves then bring the violation down to this
    /// first, and trades make up for what they lose.
    pub chained: Option<i64>,
    /// Once this holds, single moves do the rest too.
    pub is_late: &'a dyn Fn() -> bool,
}

impl Haste<'_> {
    const NONE: Self = Self { chained: None, is_late: &|| false };
}

/// Brings `result` within its bounds as cheaply as it can, fills empty parts, and then makes every
/// move that lowers the cost and keeps the bounds.
pub(crate) fn finish(problem: &Problem, result: Scored) -> Scored {
    finish_with(problem, result, Haste::NONE)
}

/// [`finish`], with some haste.
pub(crate) fn finish_with(problem: &Problem, mut result: Scored, haste: Haste) -> Scored {
    if problem.parts.connected && !result.score.is_sound() {
        let loose = with_connected(problem, false);
        let mut states = finish_with(&loose, Scored::new(&loose, result.states), haste).states;
        join::join(problem, &mut states);
        result = Scored::new(problem, states);
    }
    let mut live = Live::new(problem, result);
    if problem.parts.connected {
        // Each vertex moves only once in a repair, and no part may leap to make up for that.
        let mut before = i64::MAX;
        while live.score.violation < std::mem::replace(&mut before, live.score.violation) {
            paths::reroute(&mut live, haste.is_late);
        }
    } else if is_partition(problem) {
        greedy::fill_empty_parts(&mut live);
        shed::shed(&mut live, haste.chained.unwrap_or(i64::MAX));
        paths::reroute(&mut live, haste.is_late);
        if (haste.is_late)() {
            shed::shed(&mut live, 0);
        }
    }
    greedy::relieve(&mut live);
    if haste.chained.is_some() && !problem.parts.connected && is_partition(problem) {
        shed::trade(&mut live, haste.is_late);
    }
    descend(&mut live, haste.is_late);
    live.into_scored()
}

/// `problem`, with its parts connected or not.
pub(crate) fn with_connected(problem: &Problem, connected: bool) -> Problem {
    Problem { parts: PartRules { connected, ..problem.parts }, ..problem.clone() }
}

/// Tries a partition with each part in one piece. Where parts are full, no short move gets there.
pub(crate) fn gather(problem: &Problem, result: Scored, haste: Haste) -> Scored {
    let whole = with_connected(problem, true);
    let split = Scored::new(&whole, result.states.clone());
    if split.score.is_sound() {
        return result;
    }
    Scored::new(problem, finish_with(&whole, split, haste).states).or_better(result)
}

/// [`finish`] for a result that the user will see. If single moves cannot balance a partition, its
/// heavy vertices are packed anew.
pub(crate) fn insist(problem: &Problem, result: Scored) -> Scored {
    let mut best = finish(problem, result);
    for packing in greedy::Packing::ALL {
        if !best.score.is_feasible() && is_partition(problem) {
            let packed = Scored::new(problem, greedy::pack(problem, &best.states, packing));
            best = finish(problem, packed).or_better(best);
        }
    }
    best
}

/// [`insist`], and then a tabu walk if the problem is small or the result still infeasible.
pub(crate) fn polish(problem: &Problem, result: Scored, seed: u64, run: &Run) -> Scored {
    let sound = if result.score.is_sound() { result } else { insist(problem, result) };
    if problem.parts.connected { sound } else { tabu::walk(problem, sound, seed, run) }
}

fn descend(live: &mut Live, is_late: &dyn Fn() -> bool) {
    let problem = live.problem;
    let count = problem.vertex_count();
    let mut pulls = Sums::new(problem.states);
    let (mut queue, mut queued) = (VecDeque::from_iter(0..count as u32), vec![true; count]);
    // Gains that are only rounding errors could otherwise go round for ever.
    let mut moves_left = 16 * count;
    while let Some(vertex) = queue.pop_front().map(|vertex| vertex as usize) {
        if vertex % 1024 == 0 && is_late() {
            return;
        }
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
        .filter(|&(to, gain)| {
            gain > 0.0 && live.strain(vertex, to) <= 0 && live.keeps_whole(vertex, to)
        })
        .max_by(|a, b| a.1.total_cmp(&b.1))
}
