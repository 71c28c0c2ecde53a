//! States whose populations are counted at every move.

use std::cell::RefCell;

use pdit_model::{Constraint, Problem, State};

use super::split::Split;
use crate::score::{Score, Scored, is_partition};
use crate::sums::Sums;

/// An assignment under change, with its score kept current.
pub(super) struct Live<'a> {
    pub problem: &'a Problem,
    pub states: Vec<State>,
    pub score: Score,
    /// The population of each state, for each constraint in turn.
    populations: Vec<i64>,
    /// The number of vertices in each state.
    members: Vec<u32>,
    keeps_parts_filled: bool,
    /// For each vertex, the tables that it is in; empty if there are no tables.
    tables: Vec<Vec<usize>>,
    /// Present if parts must stay connected.
    split: Option<RefCell<Split>>,
}

impl<'a> Live<'a> {
    pub fn new(problem: &'a Problem, Scored { states, score }: Scored) -> Self {
        let mut members = vec![0; problem.states];
        states.iter().for_each(|&state| members[usize::from(state)] += 1);
        let mut tables = Vec::new();
        for (index, table) in problem.tables.iter().enumerate() {
            tables.resize(states.len(), Vec::new());
            tables[table.first].push(index);
            tables[table.second].push(index);
        }
        let populations = problem.constraints.iter().flat_map(|c| c.populations(&states)).collect();
        let keeps_parts_filled = is_partition(problem);
        let split = problem.parts.connected.then(|| Split::new(states.len()).into());
        Self { problem, states, score, populations, members, keeps_parts_filled, tables, split }
    }

    /// The states, scored afresh so that no rounding piles up.
    pub fn into_scored(self) -> Scored {
        Scored::new(self.problem, self.states)
    }

    #[inline]
    pub fn state(&self, vertex: usize) -> usize {
        usize::from(self.states[vertex])
    }

    pub fn is_empty(&self, state: usize) -> bool {
        self.members[state] == 0
    }

    /// Whether `vertex` is free, and not the last of a part.
    #[inline]
    pub fn can_move(&self, vertex: usize) -> bool {
        self.problem.fixed_state(vertex).is_none()
            && !(self.keeps_parts_filled && self.members[self.state(vertex)] == 1)
    }

    #[inline]
    pub fn population(&self, constraint: usize, state: usize) -> i64 {
        self.populations[constraint * self.problem.states + state]
    }

    /// How much more a part can take of the first weight.
    #[inline]
    pub fn room(&self, part: usize) -> i64 {
        self.problem.constraints[0].allowed[part].high - self.population(0, part)
    }

    /// How much of it a part can give up.
    #[inline]
    pub fn spare(&self, part: usize) -> i64 {
        self.population(0, part).saturating_sub(self.problem.constraints[0].allowed[part].low)
    }

    /// The vertices that must follow `vertex` to another part if both are to stay connected; `None` if
    /// they cannot.
    pub fn followers(&self, vertex: usize, to: usize) -> Option<Vec<usize>> {
        let (graph, Some(split)) = (&self.problem.graph, &self.split) else {
            return Some(Vec::new());
        };
        graph.neighbours(vertex).iter().find(|&&next| self.state(next as usize) == to)?;
        let hanging = split.borrow_mut().hanging(graph, &self.states, vertex)?;
        hanging.iter().all(|&each| self.problem.fixed_state(each).is_none()).then_some(hanging)
    }

    /// Whether `vertex` can go to another part alone.
    pub fn keeps_whole(&self, vertex: usize, to: usize) -> bool {
        self.followers(vertex, to).is_some_and(|followers| followers.is_empty())
    }

    /// Sets `pulls` to what each state takes off the cost while `vertex` is in it. A move gains the
    /// difference of two pulls.
    #[inline]
    pub fn weigh(&self, vertex: usize, pulls: &mut Sums) {
        let problem = self.problem;
        pulls.clear();
        for (neighbour, weight) in problem.graph.arcs(vertex) {
            pulls.add(self.state(neighbour), weight);
        }
        for (state, &field) in problem.fields_of(vertex).iter().enumerate() {
            pulls.add(state, field);
        }
        for table in self.tables.get(vertex).into_iter().flatten().map(|&t| &problem.tables[t]) {
            for state in 0..problem.states {
                let (row, column) = if table.first == vertex {
                    (state, self.state(table.second))
                } else {
                    (self.state(table.first), state)
                };
                pulls.add(state, table.at(problem.states, row, column));
            }
        }
    }

    /// The rise in one constraint's violation if `vertex` moved to another state.
    #[inline]
    pub fn strain_of(&self, index: usize, rule: &Constraint, vertex: usize, to: usize) -> i64 {
        let change = |state: usize, weight: i64| {
            let (bounds, population) = (rule.allowed[state], self.population(index, state));
            bounds.excess(population + weight).abs() - bounds.excess(population).abs()
        };
        let weight = rule.weight(vertex);
        change(self.state(vertex), -weight) + change(to, weight)
    }

    /// The rise in the violation if `vertex` moved to another state.
    #[inline]
    pub fn strain(&self, vertex: usize, to: usize) -> i64 {
        let rules = self.problem.constraints.iter().enumerate();
        rules.map(|(index, rule)| self.strain_of(index, rule, vertex, to)).sum()
    }

    /// Moves `vertex` to another state, which lowers the cost by `gain`.
    #[inline]
    pub fn apply(&mut self, vertex: usize, to: usize, gain: f64) {
        let (from, count) = (self.state(vertex), self.problem.states);
        self.score.violation = self.score.violation.saturating_add(self.strain(vertex, to));
        self.score.cost -= gain;
        if self.keeps_parts_filled {
            self.score.empty_parts += usize::from(self.members[from] == 1);
            self.score.empty_parts -= usize::from(self.members[to] == 0);
        }
        for (rule, row) in self.problem.constraints.iter().zip(self.populations.chunks_mut(count)) {
            row[from] -= rule.weight(vertex);
            row[to] += rule.weight(vertex);
        }
        self.members[from] -= 1;
        self.members[to] += 1;
        self.states[vertex] = to as State;
    }

    /// Puts `vertex` in a state, at whatever cost.
    pub fn force(&mut self, vertex: usize, to: usize, pulls: &mut Sums) {
        if to != self.state(vertex) {
            self.weigh(vertex, pulls);
            self.apply(vertex, to, pulls.get(to) - pulls.get(self.state(vertex)));
        }
    }
}
