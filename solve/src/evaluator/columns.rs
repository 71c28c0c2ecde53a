//! A problem rearranged by *choice*: one vertex in one state.
//!
//! Here all constraints are of one type, rows, and are numbered in one series: the problem's rows, its
//! soft rows, and then a row for each state of each constraint that counts all vertices. The terms of
//! the last kind are not stored, since a vertex has the same weight in every state.

use std::ops::Range;

use pdit_model::{Problem, Row, State};

/// What one row counts for one choice.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Entry {
    pub row: u32,
    pub vertex: u32,
    pub state: State,
    pub weight: i64,
}

/// A vertex's change from one state to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Move {
    pub vertex: usize,
    pub from: usize,
    pub to: usize,
}

impl Move {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }
}

pub(crate) struct Columns<'a> {
    pub problem: &'a Problem,
    /// The numbers of the soft rows.
    pub soft: Range<usize>,
    /// By choice, and then by row.
    pub entries: Vec<Entry>,
    /// Empty if there are no entries.
    starts: Vec<u32>,
    /// Of each vertex; empty if there are none.
    tables: Vec<Vec<(u32, u32)>>,
}

impl<'a> Columns<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (vertices, states) = (problem.vertex_count(), problem.states);
        let choice = |vertex: u32, state: State| vertex as usize * states + usize::from(state);
        let soft = problem.rows.len()..problem.rows.len() + problem.soft.len();
        let mut starts = vec![0u32; if soft.end == 0 { 0 } else { vertices * states + 1 }];
        for term in stored_rows(problem).flat_map(|row| &row.terms) {
            starts[choice(term.vertex, term.state) + 1] += 1;
        }
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut entries = vec![Entry::default(); starts.last().map_or(0, |&end| end as usize)];
        let mut ends = starts.clone();
        for (row, terms) in (0..).zip(stored_rows(problem).map(|row| &row.terms)) {
            for &pdit_model::Term { vertex, state, weight } in terms {
                let end = &mut ends[choice(vertex, state)];
                entries[*end as usize] = Entry { row, vertex, state, weight };
                *end += 1;
            }
        }
        let mut tables = vec![Vec::new(); if problem.tables.is_empty() { 0 } else { vertices }];
        for (index, table) in (0..).zip(&problem.tables) {
            tables[table.first].push((table.second as u32, index));
            tables[table.second].push((table.first as u32, index));
        }
        tables.iter_mut().for_each(|list| list.sort_unstable());
        Self { problem, soft, entries, starts, tables }
    }

    /// The rows and the soft rows.
    pub fn rows(&self) -> impl Iterator<Item = &'a Row> + use<'a> {
        stored_rows(self.problem)
    }

    /// The number of states that `vertex` can take.
    #[inline(always)]
    pub fn states_of(&self, vertex: usize) -> usize {
        self.problem.domain(vertex).states.into()
    }

    /// The tables of `vertex` as `(other vertex, table)`, in order.
    #[inline(always)]
    pub fn tables_of(&self, vertex: usize) -> &[(u32, u32)] {
        self.tables.get(vertex).map_or(&[], Vec::as_slice)
    }

    /// Whether no term of the cost joins two vertices.
    pub fn is_linear(&self) -> bool {
        self.problem.graph.edge_count() == 0 && self.problem.tables.is_empty()
    }

    #[inline(always)]
    pub fn index(&self, vertex: usize, state: usize) -> usize {
        vertex * self.problem.states + state
    }

    /// Where the entries of a choice lie.
    #[inline(always)]
    pub fn span(&self, choice: usize) -> Range<usize> {
        match self.starts.get(choice..choice + 2) {
            Some(&[start, end]) => start as usize..end as usize,
            _ => 0..0,
        }
    }

    /// What each choice costs by itself.
    pub fn field_costs(&self) -> Vec<f64> {
        match &self.problem.fields {
            Some(fields) => fields.iter().map(|field| -field).collect(),
            None => vec![0.0; self.problem.vertex_count() * self.problem.states],
        }
    }

    /// What each choice pays the rows at these multipliers.
    pub fn charges(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut charges = vec![0.0; self.problem.vertex_count() * self.problem.states];
        for entry in self.entries.iter().filter(|entry| (entry.row as usize) < multipliers.len()) {
            charges[self.index(entry.vertex as usize, entry.state.into())] +=
                multipliers[entry.row as usize] * entry.weight as f64;
        }
        charges
    }

    /// Visits each row whose total `step` changes, with the change. Returns the entries that it read.
    #[inline(always)]
    pub fn changes(&self, step: Move, mut visit: impl FnMut(usize, i64)) -> usize {
        let Problem { constraints, states, .. } = self.problem;
        for (index, rule) in constraints.iter().enumerate() {
            let (first, weight) = (self.soft.end + index * states, rule.weight(step.vertex));
            visit(first + step.from, -weight);
            visit(first + step.to, weight);
        }

        let mut left = &self.entries[self.span(self.index(step.vertex, step.from))];
        let mut entered = &self.entries[self.span(self.index(step.vertex, step.to))];
        let count = left.len() + entered.len();
        while let ([a, more_left @ ..], [b, more_entered @ ..]) = (left, entered) {
            let row = a.row.min(b.row);
            let mut change = 0;
            if a.row == row {
                (change, left) = (-a.weight, more_left);
            }
            if b.row == row {
                (change, entered) = (change + b.weight, more_entered);
            }
            visit(row as usize, change);
        }
        left.iter().for_each(|entry| visit(entry.row as usize, -entry.weight));
        entered.iter().for_each(|entry| visit(entry.row as usize, entry.weight));
        count
    }

    /// Adds `sign` times what `vertex` in `state` makes its neighbours' choices cost. Returns the
    /// number of costs that it changed.
    #[inline(always)]
    pub fn spread(&self, vertex: usize, state: usize, sign: f64, costs: &mut [f64]) -> usize {
        let (graph, states) = (&self.problem.graph, self.problem.states);
        for (neighbour, weight) in graph.arcs(vertex) {
            costs[neighbour * states + state] -= sign * weight;
        }
        let tables = self.tables_of(vertex);
        for &(other, table) in tables {
            let table = &self.problem.tables[table as usize];
            let (factor, costs) =
                (sign * table.weight, &mut costs[other as usize * states..][..states]);
            if table.first == vertex {
                let values = &table.values[state * states..][..states];
                costs.iter_mut().zip(values).for_each(|(cost, value)| *cost -= factor * value);
            } else {
                let values = table.values[state..].iter().step_by(states);
                costs.iter_mut().zip(values).for_each(|(cost, value)| *cost -= factor * value);
            }
        }
        graph.degree(vertex) + tables.len() * states
    }

    /// What two moves of different vertices cost together, beyond the sum of what each costs alone.
    #[inline(always)]
    pub fn interaction(&self, a: Move, b: Move) -> f64 {
        let (graph, states) = (&self.problem.graph, self.problem.states);
        let crossed = |pair: &dyn Fn(usize, usize) -> f64| {
            pair(a.to, b.from) + pair(a.from, b.to) - pair(a.to, b.to) - pair(a.from, b.from)
        };
        let mut cost = 0.0;
        if let Ok(place) = graph.neighbours(a.vertex).binary_search(&(b.vertex as u32)) {
            let weight = graph.arc_weight(graph.arc_range(a.vertex).start + place);
            cost += weight * crossed(&|s, t| f64::from(u8::from(s == t)));
        }
        let tables = self.tables_of(a.vertex);
        let first = tables.partition_point(|table| (table.0 as usize) < b.vertex);
        for &(_, table) in tables[first..].iter().take_while(|table| table.0 as usize == b.vertex) {
            let table = &self.problem.tables[table as usize];
            cost += match table.first == a.vertex {
                true => crossed(&|s, t| table.at(states, s, t)),
                false => crossed(&|s, t| table.at(states, t, s)),
            };
        }
        cost
    }
}

fn stored_rows(problem: &Problem) -> impl Iterator<Item = &Row> {
    problem.rows.iter().chain(problem.soft.iter().map(|soft| &soft.row))
}
