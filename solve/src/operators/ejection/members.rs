//! The terms of each row that count now, and those that do not.

use pdit_model::State;

use crate::evaluator::{Columns, Move};

/// Each row's entries, with those that count now kept first, so that one of either kind can be drawn.
pub(super) struct Members {
    starts: Vec<u32>,
    counting: Vec<u32>,
    entries: Vec<u32>,
    /// Where each entry is in that list.
    places: Vec<u32>,
}

impl Members {
    pub fn new(columns: &Columns, states: &[State]) -> Self {
        let mut starts = vec![0];
        for row in columns.rows() {
            starts.push(starts[starts.len() - 1] + row.terms.len() as u32);
        }
        let (mut ends, mut entries) = (starts.clone(), vec![0; columns.entries.len()]);
        let place = |(index, row): (u32, u32)| {
            let end = &mut ends[row as usize];
            entries[*end as usize] = index;
            *end += 1;
            *end - 1
        };
        let places = (0..).zip(columns.entries.iter().map(|entry| entry.row)).map(place).collect();
        let mut members = Self { counting: vec![0; starts.len() - 1], starts, entries, places };
        for (vertex, &state) in states.iter().enumerate() {
            members.enter(columns, columns.index(vertex, state.into()));
        }
        members
    }

    /// The entries of `row` that count now, or those that do not.
    #[inline(always)]
    pub fn of(&self, row: usize, counting: bool) -> &[u32] {
        let all = &self.entries[self.starts[row] as usize..self.starts[row + 1] as usize];
        let (yes, no) = all.split_at(self.counting[row] as usize);
        if counting { yes } else { no }
    }

    #[inline(always)]
    pub fn follow(&mut self, columns: &Columns, step: Move) {
        for entry in columns.span(columns.index(step.vertex, step.from)) {
            let row = columns.entries[entry].row as usize;
            self.counting[row] -= 1;
            self.put(entry, self.starts[row] + self.counting[row]);
        }
        self.enter(columns, columns.index(step.vertex, step.to));
    }

    #[inline(always)]
    fn enter(&mut self, columns: &Columns, choice: usize) {
        for entry in columns.span(choice) {
            let row = columns.entries[entry].row as usize;
            self.put(entry, self.starts[row] + self.counting[row]);
            self.counting[row] += 1;
        }
    }

    #[inline(always)]
    fn put(&mut self, entry: usize, place: u32) {
        let (old_place, other) = (self.places[entry], self.entries[place as usize]);
        self.entries.swap(old_place as usize, place as usize);
        (self.places[other as usize], self.places[entry]) = (old_place, place);
    }
}
