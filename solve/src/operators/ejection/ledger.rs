//! The rows' live totals, and what being off their bounds costs.
//!
//! A choice is charged its rows' multipliers. What that leaves of a row is its *penalty*, which is
//! never negative: the multiplier for each unit of slack, and a fine for each unit of excess.

use pdit_model::State;

use super::choices::{Choices, Entry, Move};

#[derive(Debug, Clone, Copy)]
pub(super) struct Account {
    pub total: f64,
    pub low: f64,
    pub high: f64,
    /// What a unit of slack costs, with the sign of the multiplier.
    pub slack_price: f64,
    /// The bound that the multiplier holds against.
    anchor: f64,
    pub fine: f64,
}

impl Account {
    #[inline(always)]
    fn nearest(&self, total: f64) -> f64 {
        // Plain comparisons are one instruction each, where `clamp` must allow for NaN.
        let above_low = if total > self.low { total } else { self.low };
        if above_low < self.high { above_low } else { self.high }
    }

    #[inline(always)]
    pub fn excess(&self) -> f64 {
        self.total - self.nearest(self.total)
    }

    #[inline(always)]
    pub fn penalty_at(&self, total: f64) -> f64 {
        let nearest = self.nearest(total);
        self.slack_price * (self.anchor - nearest) + self.fine * (total - nearest).abs()
    }

    #[inline(always)]
    pub fn is_broken_at(&self, total: f64) -> bool {
        (total < self.low) | (total > self.high)
    }
}

/// The bound that a multiplier holds against, unless it is 0.
pub(super) fn anchor(multiplier: f64, low: f64, high: f64) -> Option<f64> {
    (multiplier != 0.0).then_some(if multiplier > 0.0 { high } else { low })
}

/// One account for each row.
pub(super) fn accounts(choices: &Choices, states: &[State], multipliers: &[f64]) -> Vec<Account> {
    let account = |(row, &multiplier): (&pdit_model::Row, &f64)| {
        let (low, high) = (row.bounds.low as f64, row.bounds.high as f64);
        let anchor = anchor(multiplier, low, high).unwrap_or(0.0);
        Account {
            total: row.total(states) as f64,
            low,
            high,
            slack_price: multiplier,
            anchor,
            fine: 0.0,
        }
    };
    choices.problem.rows.iter().zip(multipliers).map(account).collect()
}

/// Each row's entries, with those that count now kept first, so that one of either kind can be drawn.
pub(super) struct Members {
    starts: Vec<u32>,
    counting: Vec<u32>,
    entries: Vec<u32>,
    /// Where each entry is in that list.
    places: Vec<u32>,
}

impl Members {
    pub fn new(choices: &Choices, states: &[State]) -> Self {
        let mut starts = vec![0];
        for row in &choices.problem.rows {
            starts.push(starts[starts.len() - 1] + row.terms.len() as u32);
        }
        let (mut ends, mut entries) = (starts.clone(), vec![0; choices.entries.len()]);
        let place = |(index, entry): (u32, &Entry)| {
            let end = &mut ends[entry.row as usize];
            entries[*end as usize] = index;
            *end += 1;
            *end - 1
        };
        let places = (0..).zip(&choices.entries).map(place).collect();
        let mut members = Self { counting: vec![0; starts.len() - 1], starts, entries, places };
        for (vertex, &state) in states.iter().enumerate() {
            members.enter(choices, choices.index(vertex, state.into()));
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
    pub fn follow(&mut self, choices: &Choices, step: Move) {
        for entry in choices.span(choices.index(step.vertex, step.from)) {
            let row = choices.entries[entry].row as usize;
            self.counting[row] -= 1;
            self.put(entry, self.starts[row] + self.counting[row]);
        }
        self.enter(choices, choices.index(step.vertex, step.to));
    }

    #[inline(always)]
    fn enter(&mut self, choices: &Choices, choice: usize) {
        for entry in choices.span(choice) {
            let row = choices.entries[entry].row as usize;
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
