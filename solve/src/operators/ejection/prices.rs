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
    active_bound: f64,
    /// Totals stay below 2^53, so floating point holds them exactly.
    low: f64,
    high: f64,
    pub penalty_weight: f64,
}

impl Price {
    #[inline(always)]
    pub fn penalty(&self, total: f64) -> f64 {
        // Plain comparisons are one instruction each, where `clamp` must allow for NaN.
        let above_low = if total > self.low { total } else { self.low };
        let nearest = if above_low < self.high { above_low } else { self.high };
        self.slack_price * (self.active_bound - nearest)
            + self.penalty_weight * (total - nearest).abs()
    }

    #[inline(always)]
    pub fn is_broken(&self, total: f64) -> bool {
        (total < self.low) | (total > self.high)
    }

    fn new(bounds: Bounds, slack_price: f64, penalty_weight: f64) -> Self {
        let active_bound = active_bound(slack_price, bounds).unwrap_or(0) as f64;
        Self {
            slack_price,
            active_bound,
            low: bounds.low as f64,
            high: bounds.high as f64,
            penalty_weight,
        }
    }
}

/// The price of each row, and then of each soft row, whose penalty weight is its cost.
pub(super) fn prices(problem: &Problem, multipliers: &[f64]) -> Vec<Price> {
    let hard = problem.rows.iter().zip(multipliers).map(|(row, &m)| Price::new(row.bounds, m, 0.0));
    let soft = problem.soft.iter().map(|soft| Price::new(soft.row.bounds, 0.0, soft.unit_cost()));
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
