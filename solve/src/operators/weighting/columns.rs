//! A model of bits by its columns: what turning each bit on adds to the cost and to each row.

use pdit_model::{Problem, Row, Term};

pub struct Columns {
    /// `None` for a vertex that must stay as it is: one that is fixed, or has neighbours.
    pub costs: Vec<Option<f64>>,
    /// Each bit's `(row, weight)` entries, the soft rows numbered after the hard ones.
    pub entries: Vec<Vec<(u32, i64)>>,
}

/// The hard rows of `problem`, then its soft ones.
pub fn all_rows(problem: &Problem) -> impl Iterator<Item = &Row> {
    problem.rows.iter().chain(problem.soft.iter().map(|soft| &soft.row))
}

/// What one bit's `terms` add while it is off, and how much more while it is on.
pub fn linear(terms: &[Term]) -> (i64, i64) {
    let at = |state| terms.iter().find(|term| term.state == state).map_or(0, |term| term.weight);
    (at(0), at(1) - at(0))
}

impl Columns {
    pub fn new(problem: &Problem) -> Self {
        let cost = |vertex| {
            let is_free =
                problem.fixed_state(vertex).is_none() && problem.graph.degree(vertex) == 0;
            is_free.then(|| if let &[off, on] = problem.fields_of(vertex) { off - on } else { 0.0 })
        };
        let mut entries = vec![Vec::new(); problem.vertex_count()];
        for (index, row) in (0..).zip(all_rows(problem)) {
            for terms in row.by_vertex() {
                entries[terms[0].vertex as usize].push((index, linear(terms).1));
            }
        }
        Self { costs: (0..problem.vertex_count()).map(cost).collect(), entries }
    }

    pub fn count(&self) -> usize {
        self.costs.len()
    }

    /// The whole number of times that the column of `other` is that of `unit`, if there is one.
    pub fn ratio(&self, unit: usize, other: usize) -> Option<i64> {
        let (units, others) = (&self.entries[unit], &self.entries[other]);
        let ratio = others.first()?.1.checked_div(units.first()?.1).filter(|&ratio| ratio > 0)?;
        let (cost, scaled) = (self.costs[other]?, self.costs[unit]? * ratio as f64);
        let multiples = units.iter().map(|&(row, weight)| (row, weight.saturating_mul(ratio)));
        let is_parallel = multiples.eq(others.iter().copied());
        (is_parallel && (cost - scaled).abs() <= 1e-12 * cost.abs()).then_some(ratio)
    }
}
