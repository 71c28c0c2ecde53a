//! Tries every state of a problem so small that a walk would take longer.

use pdit_model::State;

use super::choices::{Choices, Move};
use super::ledger::accounts;
use crate::scales::sweep_work;
use crate::search::Run;
use crate::tuning::exchange::{ENTRY_WORK, MOVE_WORK};

/// The work of trying them all.
pub(super) fn work(choices: &Choices) -> f64 {
    let (problem, free) = (choices.problem, choices.free.len() as f64);
    let visits = sweep_work(problem) as f64 / problem.vertex_count() as f64;
    libm::pow(problem.states as f64, free) * (MOVE_WORK as f64 + ENTRY_WORK as f64 * visits)
}

/// The states nearest to being feasible that cost least, and whether the run lasted to try all.
pub(super) fn best(choices: &Choices, start: &[State], run: &Run) -> (Vec<State>, bool) {
    let (count, mut states) = (choices.problem.states, start.to_vec());
    let mut costs = choices.costs(&states);
    let mut accounts = accounts(choices, &states, &vec![0.0; choices.problem.rows.len()]);
    let (mut violation, mut cost) = (accounts.iter().map(|a| a.excess().abs()).sum::<f64>(), 0.0);
    let (mut best, mut least) = (states.clone(), (violation, cost));
    // A Gray code: step t moves on the vertex that the trailing zeros of t, in base Q, name.
    let mut digits = vec![0; choices.free.len()];
    for steps in 1u64.. {
        let Some(place) = digits.iter().position(|&digit| digit + 1 < count) else { break };
        if steps.is_multiple_of(1 << 16) && run.is_over() {
            return (best, false);
        }
        digits[..place].fill(0);
        digits[place] += 1;
        let vertex = choices.free[place] as usize;
        let from = usize::from(states[vertex]);
        let to = if from + 1 == count { 0 } else { from + 1 };
        cost += costs[choices.index(vertex, to)] - costs[choices.index(vertex, from)];
        choices.spread(vertex, from, -1.0, &mut costs);
        choices.spread(vertex, to, 1.0, &mut costs);
        choices.changes(Move { vertex, from, to }, |row, change| {
            let account = &mut accounts[row];
            violation -= account.excess().abs();
            account.total += change;
            violation += account.excess().abs();
        });
        states[vertex] = to as State;
        if (violation, cost) < least {
            least = (violation, cost);
            best.copy_from_slice(&states);
        }
    }
    (best, true)
}
