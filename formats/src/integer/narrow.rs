//! Narrows the ranges of variables, keeping at least one optimum.

use pdit_model::{TOLERANCE, rounding};

use super::{LinearRow, Variable};

/// Each pass carries a bound through all rows, so only a tangle of rows needs many.
const MOST_PASSES: usize = 16;
/// A greater bound is left out of sums, whose small terms it would swallow.
const VAST: f64 = 1e15;

/// One end of the totals that a row can reach.
#[derive(Default)]
struct Extreme {
    finite: f64,
    /// The magnitudes in `finite`, which set its rounding error.
    size: f64,
    unbounded: usize,
    is_fractional: bool,
}

impl Extreme {
    fn add(&mut self, term: f64) {
        if term.abs() < VAST {
            (self.finite, self.size) = (self.finite + term, self.size + term.abs());
            self.is_fractional |= term.fract() != 0.0;
        } else {
            self.unbounded += 1;
        }
    }

    /// The most that rounding has moved `finite`.
    fn error(&self) -> f64 {
        if self.is_fractional || self.size > VAST { 1e-14 * self.size } else { 0.0 }
    }

    /// The sum of the terms other than `term`, if it is bounded.
    fn without(&self, term: f64) -> Option<f64> {
        let is_summed = term.abs() < VAST;
        (self.unbounded == usize::from(!is_summed)).then_some(if is_summed {
            self.finite - term
        } else {
            self.finite
        })
    }
}

/// For one variable of a row, the values that meet the row for some values of the others
/// (`possible`) and for all of them (`safe`). Either range may be empty.
struct Ranges {
    possible: (f64, f64),
    safe: (f64, f64),
    /// The most that rounding has moved the row's sums.
    error: f64,
}

/// The ranges of each variable of `row` that is neither fixed nor binary, or is alone in it.
fn ranges(row: &LinearRow, variables: &[Variable]) -> Vec<(usize, Ranges)> {
    let (mut least, mut most) = (Extreme::default(), Extreme::default());
    for &(x, coefficient) in &row.terms {
        let (low, high) = variables[x].reach(coefficient);
        least.add(low);
        most.add(high);
    }
    let is_open = |x: &Variable| !x.is_integer || x.high - x.low > 1.0 || row.terms.len() == 1;
    let open = row.terms.iter().filter(|term| is_open(&variables[term.0]));
    let of_term = |&(x, coefficient): &(usize, f64)| {
        let (low, high) = variables[x].reach(coefficient);
        let least_rest = least.without(low).unwrap_or(f64::NEG_INFINITY);
        let most_rest = most.without(high).unwrap_or(f64::INFINITY);
        let error = if row.terms.len() == 1 { 0.0 } else { least.error() + most.error() };
        let solve = |rests: [f64; 2], margin: f64| {
            let end = |bound: f64, rest: f64, side: f64| match variables[x].is_integer {
                _ if bound.is_infinite() => bound,
                true => bound - rest + side * (margin + rounding(bound)),
                false => bound - rest,
            };
            let (a, b) = (
                end(row.low, rests[0], -1.0) / coefficient,
                end(row.high, rests[1], 1.0) / coefficient,
            );
            let (low, high) = if coefficient > 0.0 { (a, b) } else { (b, a) };
            if variables[x].is_integer { (low.ceil(), high.floor()) } else { (low, high) }
        };
        let possible = solve([most_rest, least_rest], TOLERANCE + error);
        (x, Ranges { possible, safe: solve([least_rest, most_rest], TOLERANCE - error), error })
    };
    open.map(of_term).collect()
}

/// Keeps the values that each row leaves possible. Returns a row that leaves a variable none.
/// Unless `is_thorough`, only a row of one term narrows a continuous variable.
pub(super) fn by_rows(
    rows: &[LinearRow],
    variables: &mut [Variable],
    is_thorough: bool,
) -> Result<(), usize> {
    for pass in 0..MOST_PASSES {
        let mut changed = false;
        for step in 0..rows.len() {
            let index = if pass % 2 == 0 { step } else { rows.len() - 1 - step };
            for (x, Ranges { possible: (low, high), error, .. }) in ranges(&rows[index], variables)
            {
                let own = |term: &&(usize, f64)| term.0 == x;
                let x = &mut variables[x];
                if !x.is_integer
                    && rows[index].terms.len() > 1
                    && !(is_thorough && error < TOLERANCE)
                {
                    continue;
                }
                let before = *x;
                (x.low, x.high) = (x.low.max(low), x.high.min(high));
                changed |= before != *x;
                if x.low > x.high {
                    let weight =
                        rows[index].terms.iter().find(own).map_or(1.0, |term| term.1.abs());
                    if x.is_integer || (x.low - x.high) * weight > TOLERANCE {
                        return Err(index);
                    }
                    x.low = x.low.min(before.high);
                    x.high = x.low;
                }
            }
        }
        if !changed {
            break;
        }
    }
    Ok(())
}

/// Drops the values that cost more than one which already meets every row: no optimum orders more
/// of a thing than all rows could ask for. Costs are to be minimised. Returns a variable whose
/// cost can fall for ever.
pub(super) fn by_cost(
    rows: &[LinearRow],
    variables: &mut [Variable],
    in_product: &[bool],
) -> Result<(), usize> {
    let mut safe = vec![(f64::NEG_INFINITY, f64::INFINITY); variables.len()];
    for row in rows.iter().filter(|row| row.terms.len() > 1) {
        for (x, Ranges { safe: (low, high), .. }) in ranges(row, variables) {
            safe[x] = (safe[x].0.max(low), safe[x].1.min(high));
        }
    }
    for (index, (x, (enough, too_much))) in variables.iter_mut().zip(safe).enumerate() {
        if in_product[index] || x.is_integer && x.high - x.low <= 1.0 {
            continue;
        }
        // A value that costs nothing stays near 0.
        let rest = 0f64.max(x.low).min(x.high);
        if x.cost >= 0.0 {
            x.high = x.high.min(enough.max(if x.cost == 0.0 { rest } else { x.low }));
        }
        if x.cost <= 0.0 {
            x.low = x.low.max(too_much.min(if x.cost == 0.0 { rest } else { x.high }));
        }
        if x.is_fixed() && x.low.is_infinite() {
            return Err(index);
        }
    }
    Ok(())
}
