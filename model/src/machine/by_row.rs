//! The terms of a machine's rows as the hardware reads them, whether it has any or not.

use super::{Machine, RowTerm};
use crate::State;

impl Machine {
    /// For each row, its terms with their vertices. There are none without multipliers.
    pub fn terms_by_row(&self) -> Vec<Vec<(usize, RowTerm)>> {
        let mut by_row = vec![Vec::new(); self.row_count()];
        for (vertex, term) in self.rows.iter().flat_map(|rows| rows.terms()) {
            by_row[term.row as usize].push((vertex, term));
        }
        by_row
    }

    /// The terms of `vertex` in all rows. There are none without multipliers.
    pub fn terms_of(&self, vertex: usize) -> &[RowTerm] {
        self.rows.as_ref().map_or(&[], |rows| rows.terms_of(vertex))
    }

    /// The total of each row. There are none without multipliers.
    pub fn totals(&self, states: &[State]) -> Vec<i32> {
        self.rows.as_ref().map_or(Vec::new(), |rows| rows.totals(states))
    }
}
