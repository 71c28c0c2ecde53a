//! The rows of a live machine, whose totals follow every move.

mod order;
mod quantise;
mod replica;

pub(super) use order::spread;
pub(super) use quantise::{beta_format, quantise};
pub(super) use replica::LiveReplica;

use crate::State;
use crate::weighting::LiveRow;

/// What one row counts of one free vertex.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LiveTerm {
    /// The row's index.
    pub row: u32,
    /// The state in which the weight counts; `None` counts the weight times the state's number.
    pub state: Option<u8>,
    /// No total of a row, over any of its vertices, reaches 2^29 in magnitude.
    pub weight: i32,
}

impl LiveTerm {
    /// What it adds to its row while the vertex is in `state`.
    #[inline(always)]
    pub fn at(&self, state: State) -> i32 {
        self.weight * i32::from(self.state.map_or(state, |own| (State::from(own) == state).into()))
    }
}

/// All that a machine holds for its live rows: the problem's hard rows, then its soft ones.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LiveRows {
    /// The bounds and the units of each row.
    pub rows: Vec<LiveRow>,
    /// Where the terms of each vertex start, and then where the last end.
    starts: Vec<usize>,
    terms: Vec<LiveTerm>,
}

impl LiveRows {
    /// The terms of `vertex`, by row and then by state. A fixed vertex has none.
    #[inline]
    pub fn terms_of(&self, vertex: usize) -> &[LiveTerm] {
        &self.terms[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// The terms of all vertices in turn.
    pub fn terms(&self) -> &[LiveTerm] {
        &self.terms
    }

    /// Each row of `vertex`, with what a move between these states adds to its total.
    pub fn changes(
        &self,
        vertex: usize,
        current: State,
        candidate: State,
    ) -> impl Iterator<Item = (usize, i32)> + '_ {
        self.terms_of(vertex).chunk_by(|a, b| a.row == b.row).map(move |terms| {
            let change = terms.iter().map(|term| term.at(candidate) - term.at(current)).sum();
            (terms[0].row as usize, change)
        })
    }

    /// The total of each row.
    pub fn totals(&self, states: &[State]) -> Vec<i32> {
        let mut totals = vec![0; self.rows.len()];
        for (vertex, &state) in states.iter().enumerate() {
            for term in self.terms_of(vertex) {
                totals[term.row as usize] += term.at(state);
            }
        }
        totals
    }

    /// The number of hard rows that `totals` break.
    pub fn broken(&self, totals: &[i32]) -> u32 {
        self.rows.iter().zip(totals).filter(|(row, total)| row.is_broken(**total)).count() as u32
    }

    /// What the soft rows add to the cost at `totals`.
    pub fn cost(&self, totals: &[i32]) -> i64 {
        self.rows.iter().zip(totals).map(|(row, &total)| row.cost(total)).sum()
    }
}
