//! What a row's activity costs under a Lagrangian relaxation.
//!
//! A choice is charged its rows' multipliers. What that leaves of a row is its *penalty*, which is
//! never negative: the multiplier for each unit of slack, and a penalty weight for each unit of excess.

use pdit_model::{Bounds, Problem, Row};

#[derive(Debug, Clone, Copy)]
pub(super) struct Price {
    /// What a unit of slack costs, with the sign of the multiplier.
    pub slack_price: f64,
    /// The bound that the multiplier holds against.
    active_bound: i64,
    pub penalty_weight: f64,
}

impl Price {
    #[inline(always)]
    pub fn penalty(&self, total: i64, bounds: Bounds) -> f64 {
        let excess = bounds.excess(total);
        self.slack_price * (self.active_bound - total + excess) as f64
            + self.penalty_weight * excess.abs() as f64
    }
}

/// The price of each row, and then of each soft row, whose penalty weight is its cost.
pub(super) fn prices(problem: &Problem, multipliers: &[f64]) -> Vec<Price> {
    let hard = problem.rows.iter().zip(multipliers).map(|(row, &multiplier)| Price {
        slack_price: multiplier,
        active_bound: active_bound(multiplier, row.bounds).unwrap_or(0),
        penalty_weight: 0.0,
    });
    let soft = (problem.soft.iter()).map(|soft| Price {
        slack_price: 0.0,
        active_bound: 0,
        penalty_weight: soft.unit_cost(),
    });
    hard.chain(soft).collect()
}

/// The bound that a multiplier holds against, unless it is 0.
pub(super) fn active_bound(multiplier: f64, bounds: Bounds) -> Option<i64> {
    (multiplier != 0.0).then_some(if multiplier > 0.0 { bounds.high } else { bounds.low })
}

/// `multiplier`, unless it would hold against a bound that `row` lacks.
pub(super) fn admissible(row: &Row, multiplier: f64) -> f64 {
    let is_bounded =
        if multiplier > 0.0 { row.bounds.high < i64::MAX } else { row.bounds.low > i64::MIN };
    if is_bounded { multiplier } else { 0.0 }
}
