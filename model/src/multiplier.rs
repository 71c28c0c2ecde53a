//! The fixed-point arithmetic of the multipliers, defined once. `docs/arithmetic.md` explains it.
//!
//! Each row has a proportional and an integral controller, made of shifts and adds. Their sum is
//! the row's *price*: what a move pays for each unit that it adds to the row. Prices are in the
//! units of the cost, so one product with β serves the gain and all of them. Every value fits 32 bits.

use crate::Bounds;
use crate::arithmetic::{FILTER_FRACTION, filter, filter_input, saturate};

/// The bits of a response's magnitude. A response is a weight, scaled to fill them if it is the
/// heaviest of its row.
pub const RESPONSE_BITS: u32 = 11;
/// The greatest magnitude of a price. Its product with a response fits 31 bits.
pub const PRICE_LIMIT: i32 = (1 << 19) - 1;
/// The fraction bits that a multiplier has beyond a price's.
pub const MULTIPLIER_FRACTION: u32 = 10;
/// The greatest magnitude of a multiplier.
pub const MULTIPLIER_LIMIT: i32 = (1 << 29) - 1;
/// The fraction bits that a charge has beyond a priced gain's.
pub const CHARGE_FRACTION: u32 = 4;
/// The responses that one move meets add up to no more than this, so their charges fit 31 bits.
pub const RESPONSE_BUDGET: i64 = 1 << 19;
/// The integral term heeds an error of up to four of the row's units.
pub const INTEGRAL_LIMIT: i32 = 4 << FILTER_FRACTION;
/// What the integral term is shifted up by, before the row and the step shift it down.
pub const INTEGRAL_HEADROOM: u32 = 18;
/// The proportional term heeds a filtered error of up to 4,096 units.
pub const PROPORTIONAL_LIMIT: i32 = 4096 << FILTER_FRACTION;
/// What the proportional term is shifted up by, before the row shifts it down.
pub const PROPORTIONAL_HEADROOM: u32 = 8;
/// The greatest of a row's shifts, or of a step's.
pub const MAX_SHIFT: u32 = 31;

/// What the host loads for one row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RowGoal {
    /// The feasible totals of the free vertices' terms. Each bound lies within ±2^30.
    pub bounds: Bounds,
    /// Errors are counted in units of 2^this.
    pub unit_shift: u32,
    /// The greater this is, the weaker the proportional term.
    pub lambda_shift: u32,
    /// The greater this is, the slower the integral term.
    pub eta_shift: u32,
}

/// One row's registers in one replica. All are 0 before the first sweep.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct RowControl {
    /// The filtered error.
    pub filtered: i32,
    /// The integral term: positive against the upper bound, and negative against the lower.
    pub multiplier: i32,
    /// What the next sweep's moves pay.
    pub price: i32,
}

impl RowControl {
    /// The registers after a sweep that ended with `total`. `cooling_shift` is that sweep's.
    #[inline(always)]
    #[must_use]
    pub fn next(self, total: i32, goal: &RowGoal, alpha_shift: u32, cooling_shift: u32) -> Self {
        let (low, high) = (goal.bounds.low as i32, goal.bounds.high as i32);
        // A bound is in force while the multiplier holds against it, or while it is broken.
        // Slack then counts too, and lowers the multiplier.
        let upper = (self.multiplier > 0) | ((self.multiplier == 0) & (total > high));
        let lower = (self.multiplier < 0) | ((self.multiplier == 0) & (total < low));
        let error = if upper {
            total - high
        } else if lower {
            total - low
        } else {
            0
        };
        // Only an equality's multiplier and price change sign without stopping at 0.
        let within = |value: i32, limit: i32| {
            let least = if lower | (low == high) { -limit } else { 0 };
            value.max(least).min(if upper | (low == high) { limit } else { 0 })
        };
        let heeded =
            filter_input(error.into(), goal.unit_shift).clamp(-INTEGRAL_LIMIT, INTEGRAL_LIMIT);
        let step = (heeded << INTEGRAL_HEADROOM) >> (goal.eta_shift + cooling_shift).min(MAX_SHIFT);
        let multiplier = within(self.multiplier + step, MULTIPLIER_LIMIT);
        let filtered = filter(self.filtered, error.into(), goal.unit_shift, alpha_shift);
        let proportional = (filtered.clamp(-PROPORTIONAL_LIMIT, PROPORTIONAL_LIMIT)
            << PROPORTIONAL_HEADROOM)
            >> goal.lambda_shift;
        let price = within((multiplier >> MULTIPLIER_FRACTION) + proportional, PRICE_LIMIT);
        Self { filtered, multiplier, price }
    }
}

/// What a vertex pays for being in the state of a term with this response.
#[inline(always)]
pub fn charge(response: i16, price: i32) -> i32 {
    (i32::from(response) * price) >> (RESPONSE_BITS - CHARGE_FRACTION)
}

/// The gain that decides a move. `relief` is the charges of the current state less the candidate's.
/// Its drive takes β with `gain_shift` more fraction bits.
#[inline(always)]
pub fn priced_gain(gain: i64, gain_shift: u32, relief: i32) -> i16 {
    saturate(((i32::from(saturate(gain)) << gain_shift) + (relief >> CHARGE_FRACTION)).into())
}
