//! The one incremental evaluator, which all of the host's local searches use: the change that a move
//! makes, applying it, and each row's activity.

mod columns;
mod split;

use std::cell::RefCell;

use pdit_model::{Bounds, Problem, State};

pub(crate) use self::columns::{Columns, Move};
use self::split::Split;
use crate::score::{Score, Scored, is_partition};
use crate::sums::Sums;

/// A row's total, beside its bounds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Activity {
    pub total: i64,
    pub bounds: Bounds,
}

impl Activity {
    /// How far the total lies above the bounds (positive) or below them (negative).
    #[inline(always)]
    pub fn excess(self) -> i64 {
        self.bounds.excess(self.total)
    }

    /// The rise in the distance from the bounds if the total changed.
    #[inline(always)]
    pub fn violation_change(self, change: i64) -> i64 {
        self.bounds.excess(self.total + change).abs() - self.excess().abs()
    }
}

/// An assignment under change, with its score kept current.
pub(crate) struct Evaluator<'a> {
    pub problem: &'a Problem,
    pub columns: &'a Columns<'a>,
    pub states: Vec<State>,
    pub score: Score,
    /// Of each row, as [`Columns`] numbers them.
    pub activities: Vec<Activity>,
    /// What each choice costs beside its neighbours as they are; empty unless it was asked for.
    gain_table: Vec<f64>,
    /// The number of vertices in each state.
    members: Vec<u32>,
    keeps_parts_filled: bool,
    /// Present if parts must stay connected.
    split: Option<RefCell<Split>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(columns: &'a Columns<'a>, Scored { states, score }: Scored) -> Self {
        let problem = columns.problem;
        let mut members = vec![0; problem.states];
        states.iter().for_each(|&state| members[usize::from(state)] += 1);
        let of_rows = columns.rows().map(|row| (row.total(&states), row.bounds));
        let of_counts = (problem.constraints.iter())
            .flat_map(|rule| rule.populations(&states).into_iter().zip(rule.allowed.clone()));
        let activity = |(total, bounds)| Activity { total, bounds };
        Self {
            problem,
            columns,
            activities: of_rows.chain(of_counts).map(activity).collect(),
            gain_table: Vec::new(),
            members,
            keeps_parts_filled: is_partition(problem),
            split: problem.parts.connected.then(|| Split::new(states.len()).into()),
            states,
            score,
        }
    }

    /// Also keeps a gain table, for a search that weighs far more moves than it makes.
    pub fn with_gain_table(mut self) -> Self {
        self.gain_table = self.columns.field_costs();
        for (vertex, &state) in self.states.iter().enumerate() {
            self.columns.spread(vertex, state.into(), 1.0, &mut self.gain_table);
        }
        self
    }

    /// The states, scored afresh so that no rounding piles up.
    pub fn into_scored(self) -> Scored {
        Scored::new(self.problem, self.states)
    }

    #[inline(always)]
    pub fn state(&self, vertex: usize) -> usize {
        usize::from(self.states[vertex])
    }

    /// The move of `vertex` to another state.
    #[inline(always)]
    pub fn step(&self, vertex: usize, to: usize) -> Move {
        Move { vertex, from: self.state(vertex), to }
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

    /// The activity of one state under a constraint that counts all vertices.
    #[inline]
    pub fn population(&self, constraint: usize, state: usize) -> Activity {
        self.activities[self.columns.soft.end + constraint * self.problem.states + state]
    }

    /// How much more a part can take of the first weight.
    #[inline]
    pub fn room(&self, part: usize) -> i64 {
        let Activity { total, bounds } = self.population(0, part);
        bounds.high - total
    }

    /// How much of it a part can give up.
    #[inline]
    pub fn spare(&self, part: usize) -> i64 {
        let Activity { total, bounds } = self.population(0, part);
        total.saturating_sub(bounds.low)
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

    /// Whether `vertex` can take the state `to` alone.
    pub fn can_take(&self, vertex: usize, to: usize) -> bool {
        to < self.columns.states_of(vertex)
            && self.followers(vertex, to).is_some_and(|followers| followers.is_empty())
    }

    /// Sets `fields` to the local fields of `vertex`: what each state takes off the cost while the
    /// vertex is in it. A move gains the difference of two.
    #[inline]
    pub fn local_fields(&self, vertex: usize, fields: &mut Sums) {
        let problem = self.problem;
        fields.clear();
        for (neighbour, weight) in problem.graph.arcs(vertex) {
            fields.add(self.state(neighbour), weight);
        }
        for (state, &field) in problem.fields_of(vertex).iter().enumerate() {
            fields.add(state, field);
        }
        for &(other, table) in self.columns.tables_of(vertex) {
            let (table, other) = (&problem.tables[table as usize], self.state(other as usize));
            for state in 0..problem.states {
                let (s, t) = if table.first == vertex { (state, other) } else { (other, state) };
                fields.add(state, table.at(problem.states, s, t));
            }
        }
        for to in (0..problem.states).take_while(|_| !problem.soft.is_empty()) {
            fields.add(to, -self.soft_change(self.step(vertex, to)));
        }
    }

    /// What `step` adds to the cost by the gain table, which leaves out the soft rows.
    #[inline(always)]
    pub fn cost_change(&self, step: Move) -> f64 {
        let cost = |state| self.gain_table[self.columns.index(step.vertex, state)];
        cost(step.to) - cost(step.from)
    }

    /// What `step` adds to the cost of the soft rows.
    #[inline]
    pub fn soft_change(&self, step: Move) -> f64 {
        let (soft, mut rise) = (&self.columns.soft, 0.0);
        if !soft.is_empty() && step.from != step.to {
            self.columns.changes(step, |row, change| {
                if soft.contains(&row) {
                    let unit = self.problem.soft[row - soft.start].unit_cost();
                    rise += unit * self.activities[row].violation_change(change) as f64;
                }
            });
        }
        rise
    }

    /// The rise in the violation if `vertex` moved to another state.
    #[inline]
    pub fn violation_change(&self, vertex: usize, to: usize) -> i64 {
        let mut rise = 0i64;
        self.columns.changes(self.step(vertex, to), |row, change| {
            if !self.columns.soft.contains(&row) {
                rise = rise.saturating_add(self.activities[row].violation_change(change));
            }
        });
        rise
    }

    /// Puts `step` in the activities alone, as a trial; its reverse takes it back. `visit` sees each
    /// row as it was, with its change. Returns the entries that it read.
    #[inline(always)]
    pub fn post(&mut self, step: Move, mut visit: impl FnMut(usize, Activity, i64)) -> usize {
        self.columns.changes(step, |row, change| {
            let activity = &mut self.activities[row];
            visit(row, *activity, change);
            activity.total += change;
        })
    }

    /// Makes a posted step final, but leaves the cost and the violation to the caller. Returns the
    /// entries of the gain table that it changed.
    #[inline(always)]
    pub fn confirm(&mut self, Move { vertex, from, to }: Move) -> usize {
        if self.keeps_parts_filled {
            self.score.empty_parts += usize::from(self.members[from] == 1);
            self.score.empty_parts -= usize::from(self.members[to] == 0);
        }
        self.members[from] -= 1;
        self.members[to] += 1;
        self.states[vertex] = to as State;
        if self.gain_table.is_empty() {
            return 0;
        }
        self.columns.spread(vertex, from, -1.0, &mut self.gain_table)
            + self.columns.spread(vertex, to, 1.0, &mut self.gain_table)
    }

    /// Moves `vertex` to another state, which lowers the cost by `gain`.
    #[inline]
    pub fn apply(&mut self, vertex: usize, to: usize, gain: f64) {
        let (step, soft) = (self.step(vertex, to), &self.columns.soft);
        let mut violation = self.score.violation;
        self.post(step, |row, activity, change| {
            if !soft.contains(&row) {
                violation = violation.saturating_add(activity.violation_change(change));
            }
        });
        (self.score.violation, self.score.cost) = (violation, self.score.cost - gain);
        self.confirm(step);
    }

    /// Puts `vertex` in a state, at whatever cost.
    pub fn force(&mut self, vertex: usize, to: usize, fields: &mut Sums) {
        if to != self.state(vertex) {
            self.local_fields(vertex, fields);
            self.apply(vertex, to, fields.get(to) - fields.get(self.state(vertex)));
        }
    }
}
