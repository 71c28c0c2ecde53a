//! Tries every short chain of moves that could improve a feasible state, for a linear cost.
//!
//! A choice's *regret* is how much more it costs, charges included, than its vertex's cheapest. A
//! feasible state costs the Lagrangian bound plus its regrets and its penalties. So a better state
//! has regrets that add up to less than the gap to that bound, which leaves few choices to try.

use pdit_model::State;

use super::choices::{Choices, Move};
use super::ledger::{Account, accounts};
use crate::search::Run;
use crate::tuning::exchange::*;

struct Candidate {
    step: Move,
    regret: f64,
    cost: f64,
}

/// What one pass of the search came to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum End {
    Improved,
    /// No chain of any length improves the state.
    Optimal,
    TooShort,
    OutOfWork,
}

struct Search<'a> {
    choices: &'a Choices<'a>,
    /// By regret. The lists below hold places in this one.
    candidates: &'a [Candidate],
    /// For each row, the moves that lower it and those that raise it; and last, those that save cost.
    lists: &'a [Vec<u32>],
    accounts: Vec<Account>,
    /// The broken rows, among others that a chain has broken and mended.
    suspects: Vec<usize>,
    is_moved: Vec<bool>,
    /// The moves with which an earlier branch has tried all chains.
    is_spent: Vec<bool>,
    spent: Vec<u32>,
    chain: Vec<Move>,
    gap: f64,
    least_saving: f64,
    work: &'a mut u64,
}

/// Improves the feasible `states` for about `work`. Returns whether they are then proven optimal.
pub(super) fn improve(
    choices: &Choices,
    states: &mut [State],
    multipliers: &[f64],
    mut work: u64,
    run: &Run,
) -> bool {
    let (costs, charges) = (choices.field_costs(), choices.charges(multipliers));
    let is_whole = costs.iter().all(|cost| cost.fract() == 0.0);
    let blur = ROUNDING * costs.iter().chain(&charges).map(|value| value.abs()).sum::<f64>();
    let least_saving = if is_whole { (1.0 - blur).max(0.5) } else { blur };
    while work > 0 && !run.is_over() {
        work = work.saturating_sub(SET_UP_WORK * (choices.entries.len() + costs.len()) as u64);
        let accounts = accounts(choices, states, multipliers);
        let slack: f64 = accounts.iter().map(|account| account.penalty_at(account.total)).sum();
        let (candidates, gap) =
            candidates(choices, states, (&costs, &charges), slack - least_saving);
        let mut search = Search {
            choices,
            candidates: &candidates,
            lists: &lists(choices, &candidates),
            accounts,
            suspects: Vec::new(),
            is_moved: vec![false; states.len()],
            is_spent: vec![false; candidates.len()],
            spent: Vec::new(),
            chain: Vec::new(),
            gap,
            least_saving,
            work: &mut work,
        };
        let mut passes = (2..=LONGEST_SEARCHED).map(|length| search.extend(0.0, 0.0, length, run));
        match passes.find(|&end| end != End::TooShort) {
            Some(End::Improved) => {
                search.chain.iter().for_each(|step| states[step.vertex] = step.to as State)
            }
            end => return end == Some(End::Optimal),
        }
    }
    false
}

/// The moves whose regret is within the gap, and the gap: the present regrets plus `spare`.
fn candidates(
    choices: &Choices,
    states: &[State],
    (costs, charges): (&[f64], &[f64]),
    spare: f64,
) -> (Vec<Candidate>, f64) {
    let (mut candidates, mut gap) = (Vec::new(), spare);
    for vertex in choices.free.iter().map(|&vertex| vertex as usize) {
        let (from, all) = (usize::from(states[vertex]), 0..choices.problem.states);
        let cost = |state| costs[choices.index(vertex, state)];
        let charged = |state| cost(state) + charges[choices.index(vertex, state)];
        let least = all.clone().map(charged).fold(f64::INFINITY, f64::min);
        gap += charged(from) - least;
        candidates.extend(all.filter(|&to| to != from).map(|to| Candidate {
            step: Move { vertex, from, to },
            regret: charged(to) - least,
            cost: cost(to) - cost(from),
        }));
    }
    candidates.retain(|candidate| candidate.regret <= gap);
    candidates.sort_by(|a, b| a.regret.total_cmp(&b.regret));
    (candidates, gap)
}

fn lists(choices: &Choices, candidates: &[Candidate]) -> Vec<Vec<u32>> {
    let saving = 2 * choices.problem.rows.len();
    let mut lists = vec![Vec::new(); saving + 1];
    for (index, candidate) in (0..).zip(candidates) {
        choices.changes(candidate.step, |row, change| {
            if change != 0.0 {
                lists[2 * row + usize::from(change > 0.0)].push(index);
            }
        });
        if candidate.cost < 0.0 {
            lists[saving].push(index);
        }
    }
    lists
}

impl Search<'_> {
    /// Tries the chains that add up to `room` moves to this one. An improving chain must mend any
    /// broken row, and must otherwise save cost, so one list has its next move.
    fn extend(&mut self, cost: f64, regret: f64, room: usize, run: &Run) -> End {
        let mending = self.suspects.iter().filter_map(|&row| {
            let excess = self.accounts[row].excess();
            (excess != 0.0).then(|| &self.lists[2 * row + usize::from(excess < 0.0)])
        });
        let list = match mending.min_by_key(|list| list.len()) {
            Some(list) => list,
            None if cost <= -self.least_saving && cost < 0.0 => return End::Improved,
            None => &self.lists[self.lists.len() - 1],
        };
        let (mut end, first_spent) = (End::Optimal, self.spent.len());
        for &index in list {
            let Candidate { step, regret: own_regret, cost: own_cost } =
                self.candidates[index as usize];
            if regret + own_regret > self.gap {
                break;
            }
            *self.work = self.work.saturating_sub(2);
            if self.is_spent[index as usize] || self.is_moved[step.vertex] {
                continue;
            }
            if room == 0 {
                return End::TooShort;
            }
            let (suspects, before) = (self.suspects.len(), *self.work);
            let read = self.choices.changes(step, |row, change| {
                let account = &mut self.accounts[row];
                if !account.is_broken_at(account.total)
                    && account.is_broken_at(account.total + change)
                {
                    self.suspects.push(row);
                }
                account.total += change;
            });
            *self.work =
                before.saturating_sub((2 * MOVE_WORK + 2 * ENTRY_WORK * (read + suspects)) as u64);
            let is_time_to_look = (before ^ *self.work) >> 20 != 0;
            if *self.work == 0 || (is_time_to_look && run.is_over()) {
                return End::OutOfWork;
            }
            self.is_moved[step.vertex] = true;
            self.chain.push(step);
            match self.extend(cost + own_cost, regret + own_regret, room - 1, run) {
                End::Optimal => {}
                End::TooShort => end = End::TooShort,
                over @ (End::Improved | End::OutOfWork) => return over,
            }
            self.chain.pop();
            self.is_moved[step.vertex] = false;
            self.choices.changes(step.reversed(), |row, change| self.accounts[row].total += change);
            self.suspects.truncate(suspects);
            self.is_spent[index as usize] = true;
            self.spent.push(index);
        }
        self.spent.drain(first_spent..).for_each(|index| self.is_spent[index as usize] = false);
        end
    }
}
