//! The rows' totals and multipliers, and the force that they put on a move.

use pdit_model::arithmetic::FILTER_FRACTION;
use pdit_model::multiplier::INTEGRAL_LIMIT;
use pdit_model::{Bounds, Job, State};

use super::layout::RowWeight;

/// One replica's rows. With `LIVE` a move pays the exact change of the augmented Lagrangian, and
/// otherwise the price that the last sweep left, as in the machine.
pub(super) struct Prices<const LIVE: bool> {
    rows: Vec<RowState>,
    alpha: f64,
}

struct RowState {
    bounds: Bounds,
    lambda: f64,
    eta: f64,
    /// The greatest error that the multiplier heeds.
    heeded: f64,
    total: i64,
    filtered: f64,
    multiplier: f64,
    price: f64,
}

impl<const LIVE: bool> Prices<LIVE> {
    pub fn new(job: &Job, states: &[State]) -> Self {
        let rows = job.problem.rows.iter().enumerate().map(|(index, row)| RowState {
            bounds: row.aim(),
            lambda: job.anneal.lambda[index],
            eta: job.anneal.eta[index],
            heeded: libm::ldexp(
                (INTEGRAL_LIMIT >> FILTER_FRACTION).into(),
                row.unit_shift() as i32,
            ),
            total: row.total(states),
            filtered: 0.0,
            multiplier: 0.0,
            price: 0.0,
        });
        Self { rows: rows.collect(), alpha: job.anneal.alpha }
    }

    /// The fall in what is paid if a vertex left the first of these terms for the second.
    #[inline(always)]
    pub fn relief(&self, [leaving, entering]: [&[RowWeight]; 2]) -> f64 {
        if !LIVE {
            let paid = |terms: &[RowWeight]| {
                terms.iter().map(|t| self.rows[t.row].price * t.weight as f64).sum::<f64>()
            };
            return paid(leaving) - paid(entering);
        }
        let find = |terms: &[RowWeight], row| {
            terms.binary_search_by_key(&row, |term| term.row).ok().map(|at| terms[at].weight)
        };
        let left = leaving.iter().map(|t| (t.row, find(entering, t.row).unwrap_or(0) - t.weight));
        let only_entered = entering.iter().filter(|term| find(leaving, term.row).is_none());
        let changes = left.chain(only_entered.map(|term| (term.row, term.weight)));
        changes.map(|(row, change)| self.rows[row].fall(change)).sum()
    }

    #[inline(always)]
    pub fn apply(&mut self, [leaving, entering]: [&[RowWeight]; 2]) {
        leaving.iter().for_each(|term| self.rows[term.row].total -= term.weight);
        entering.iter().for_each(|term| self.rows[term.row].total += term.weight);
    }

    /// The machine's `RowControl::next`, with nothing rounded. The multipliers wait while β is 0.
    pub fn end_sweep(&mut self, beta: f64) {
        let temperature = if beta > 0.0 { 1.0 / beta } else { 0.0 };
        for row in &mut self.rows {
            let Bounds { low, high } = row.bounds;
            let upper = row.multiplier > 0.0 || (row.multiplier == 0.0 && row.total > high);
            let lower = row.multiplier < 0.0 || (row.multiplier == 0.0 && row.total < low);
            let bound = if upper {
                high
            } else if lower {
                low
            } else {
                row.total
            };
            let error = (row.total - bound) as f64;
            let within = |value: f64| {
                let is_open = if value > 0.0 { upper } else { lower };
                if is_open || low == high { value } else { 0.0 }
            };
            let step = row.eta * temperature * error.clamp(-row.heeded, row.heeded);
            row.multiplier = within(row.multiplier + step);
            row.filtered += self.alpha * (error - row.filtered);
            row.price = within(row.multiplier + row.lambda * row.filtered);
        }
    }

    pub fn are_feasible(&self) -> bool {
        self.rows.iter().all(|row| row.bounds.excess(row.total) == 0)
    }

    pub fn totals(&self) -> impl Iterator<Item = i64> {
        self.rows.iter().map(|row| row.total)
    }

    pub fn multipliers(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row.multiplier).collect()
    }
}

impl RowState {
    /// The fall in `μ·total + λ/2·excess²` if the total changed.
    #[inline(always)]
    fn fall(&self, change: i64) -> f64 {
        let (before, after) =
            (self.bounds.excess(self.total), self.bounds.excess(self.total + change));
        0.5 * self.lambda * (before - after) as f64 * (before + after) as f64
            - self.multiplier * change as f64
    }
}
