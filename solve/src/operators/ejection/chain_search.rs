//! Tries every short chain of moves that reduced costs leave open, for a feasible state of a linear cost.
//!
//! A choice's *regret* is how much more it costs, charges included, than its vertex's cheapest. A
//! feasible state costs the Lagrangian bound plus its regrets and its penalties. So a better state
//! has regrets that add up to less than the gap to that bound, which leaves few columns to try.

use pdit_model::State;

use super::prices::prices;
use crate::evaluator::{Columns, Evaluator, Move};
use crate::score::{Scored, free_vertices};
use crate::search::{Clock, Run};
use crate::tuning::bound::ROUNDING;
use crate::tuning::ejection::{ENTRY_WORK, MOVE_WORK, SET_UP_WORK};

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
    current: Evaluator<'a>,
    /// By regret. The lists below hold places in this one.
    candidates: &'a [Candidate],
    /// For each row, the moves that lower it and those that raise it; and last, those that save cost.
    lists: &'a [Vec<u32>],

    /// The broken rows, among others that a chain has broken and mended.
    suspects: Vec<usize>,
    is_moved: Vec<bool>,
    /// The moves with which an earlier branch has tried all chains.
    is_spent: Vec<bool>,
    spent: Vec<u32>,
    chain: Vec<Move>,
    gap: f64,
    least_saving: f64,
    clock: &'a Clock<'a>,
    most_work: u64,
}

/// Improves the feasible `best` for about `work`, and gives a bound if that proves it optimal.
pub(super) fn improve(
    columns: &Columns,
    mut best: Scored,
    multipliers: &[f64],
    work: u64,
    run: &Run,
) -> (Scored, Option<f64>) {
    let tuning = &*run.tuning;
    let (problem, clock) = (columns.problem, &run.clock());
    let (costs, charges) = (columns.field_costs(), columns.charges(multipliers));
    let prices = prices(problem, multipliers);
    let blur = ROUNDING * costs.iter().chain(&charges).map(|value| value.abs()).sum::<f64>();
    let is_whole = blur < 0.25 && costs.iter().all(|cost| cost.fract() == 0.0);
    let least_saving = if is_whole { 1.0 - blur } else { blur };
    while clock.work() < work && !clock.tick(SET_UP_WORK * (columns.entries.len() + costs.len())) {
        let current = Evaluator::new(columns, best.clone());
        let rows = prices.iter().zip(&current.activities);
        let slack: f64 = rows.map(|(price, row)| price.penalty(row.total as f64)).sum();
        let (candidates, gap) =
            candidates(columns, &best.states, (&costs, &charges), slack - least_saving);
        let mut search = Search {
            current,
            candidates: &candidates,
            lists: &lists(columns, &candidates),
            suspects: Vec::new(),
            is_moved: vec![false; best.states.len()],
            is_spent: vec![false; candidates.len()],
            spent: Vec::new(),
            chain: Vec::new(),
            gap,
            least_saving,
            clock,
            most_work: work,
        };
        let mut passes =
            (2..=tuning.ejection.longest_searched).map(|length| search.extend(0.0, 0.0, length));
        match passes.find(|&end| end != End::TooShort) {
            Some(End::Improved) => {
                search.chain.iter().for_each(|&step| _ = search.current.confirm(step));
                best = search.current.into_scored();
            }
            Some(End::Optimal) => {
                let bound = best.score.cost - if is_whole { 0.0 } else { 2.0 * blur };
                return (best, Some(bound));
            }
            _ => break,
        }
    }
    (best, None)
}

/// The moves whose regret is within the gap, and the gap: the present regrets plus `spare`.
fn candidates(
    columns: &Columns,
    states: &[State],
    (costs, charges): (&[f64], &[f64]),
    spare: f64,
) -> (Vec<Candidate>, f64) {
    let (mut candidates, mut gap) = (Vec::new(), spare);
    for vertex in free_vertices(columns.problem) {
        let (from, all) = (usize::from(states[vertex]), 0..columns.states_of(vertex));
        let cost = |state| costs[columns.index(vertex, state)];
        let charged = |state| cost(state) + charges[columns.index(vertex, state)];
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

fn lists(columns: &Columns, candidates: &[Candidate]) -> Vec<Vec<u32>> {
    let saving = 2 * columns.problem.rows.len();
    let mut lists = vec![Vec::new(); saving + 1];
    for (index, candidate) in (0..).zip(candidates) {
        columns.changes(candidate.step, |row, change| {
            if change != 0 {
                lists[2 * row + usize::from(change > 0)].push(index);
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
    fn extend(&mut self, cost: f64, regret: f64, room: usize) -> End {
        let mending = self.suspects.iter().filter_map(|&row| {
            let excess = self.current.activities[row].excess();
            (excess != 0).then(|| &self.lists[2 * row + usize::from(excess < 0)])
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
            self.clock.tick(2);
            if self.is_spent[index as usize] || self.is_moved[step.vertex] {
                continue;
            }
            if room == 0 {
                return End::TooShort;
            }
            let suspects = self.suspects.len();
            let read = self.current.post(step, |row, activity, change| {
                if activity.excess() == 0 && activity.violation_change(change) != 0 {
                    self.suspects.push(row);
                }
            });
            let is_over = self.clock.tick(2 * MOVE_WORK + 2 * ENTRY_WORK * (read + suspects));
            if is_over || self.clock.work() >= self.most_work {
                return End::OutOfWork;
            }
            self.is_moved[step.vertex] = true;
            self.chain.push(step);
            match self.extend(cost + own_cost, regret + own_regret, room - 1) {
                End::Optimal => {}
                End::TooShort => end = End::TooShort,
                over @ (End::Improved | End::OutOfWork) => return over,
            }
            self.chain.pop();
            self.is_moved[step.vertex] = false;
            self.current.post(step.reversed(), |_, _, _| {});
            self.suspects.truncate(suspects);
            self.is_spent[index as usize] = true;
            self.spent.push(index);
        }
        self.spent.drain(first_spent..).for_each(|index| self.is_spent[index as usize] = false);
        end
    }
}
