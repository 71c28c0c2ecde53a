//! Models over integers with a quadratic objective and linear rows, and their form in two states.
//!
//! [`IntegerModel::encode`] eliminates slack variables, narrows the other variables to the ranges
//! that the rows imply, and writes each as a sum of weighted bits.

mod encode;
mod listing;
mod narrow;
mod slack;
mod values;

use pdit_model::State;

use crate::Names;
pub use encode::MAX_INTEGER_RANGE;
pub(crate) use listing::Listing;
use slack::Slack;

/// As in other solvers, a bound of this size or more is none.
pub(crate) const INFINITE: f64 = 1e20;
/// What other solvers allow a continuous value to be off by.
const CONTINUOUS_TOLERANCE: f64 = 1e-6;

/// One of a model's variables. A bound that it lacks is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variable {
    /// Its least value.
    pub low: f64,
    /// Its greatest value.
    pub high: f64,
    /// Whether it takes only whole values. Any other must be fixed, or a slack.
    pub is_integer: bool,
    /// Its coefficient in the objective.
    pub cost: f64,
}

/// `low ≤ Σ coefficient·variable ≤ high`. A bound that it lacks is infinite.
#[derive(Debug, Clone, PartialEq)]
pub struct LinearRow {
    /// What reports call it.
    pub name: String,
    /// `(variable, coefficient)`. Repeats add up.
    pub terms: Vec<(usize, f64)>,
    /// The least total.
    pub low: f64,
    /// The greatest total.
    pub high: f64,
}

/// Optimise `offset + Σ cost·x + Σ coefficient·x·y` under the rows.
#[derive(Debug, Clone, PartialEq)]
pub struct IntegerModel {
    /// Whether more is better.
    pub maximise: bool,
    /// The objective's constant.
    pub offset: f64,
    /// A name for each variable.
    pub names: Names,
    /// The variables.
    pub variables: Vec<Variable>,
    /// `(x, y, coefficient)`, where x may be y.
    pub products: Vec<(usize, usize, f64)>,
    /// The constraints.
    pub rows: Vec<LinearRow>,
    /// Rows that may be broken, each with what a unit of distance from its bounds takes from the
    /// objective's worth.
    pub soft: Vec<(LinearRow, f64)>,
}

/// The part of a model that an [`EncodeError`] is about, by its index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Culprit {
    Variable(usize),
    Row(usize),
    Model,
}

/// Why a model has no form in two states. The text names the variable or the row.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct EncodeError {
    pub(crate) culprit: Culprit,
    cause: String,
}

/// A model as it was stated, and the way between its values and the states of its problem.
#[derive(Debug, Clone, PartialEq)]
pub struct Encoded {
    /// The model.
    pub model: IntegerModel,
    codes: Vec<Code>,
    slacks: Vec<Slack>,
    /// The problem's vertices.
    bits: usize,
}

/// An integer as `low` plus bits that weigh 1, 2, 4, …, the last making up the rest of `span`.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Code {
    low: f64,
    span: u32,
    first: usize,
}

impl Code {
    /// Each bit's vertex and weight.
    fn bits(self) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator + Clone {
        (0..u32::BITS - self.span.leading_zeros()).map(move |bit| {
            let weight = (1 << bit).min(self.span + 1 - (1 << bit));
            (self.first + bit as usize, f64::from(weight))
        })
    }
}

impl Encoded {
    /// The value of each of the model's variables. A slack comes as near as its bounds allow to
    /// what its row needs.
    pub fn values(&self, states: &[State]) -> Vec<f64> {
        let value = |code: &Code| {
            code.bits().fold(code.low, |sum, (bit, weight)| sum + weight * f64::from(states[bit]))
        };
        let mut values: Vec<_> = self.codes.iter().map(value).collect();
        self.slacks.iter().for_each(|slack| slack.fill(&mut values));
        values
    }

    /// The states nearest to `values`, of which there is one for each variable.
    pub fn states(&self, values: &[f64]) -> Vec<State> {
        let mut states = vec![0; self.bits];
        for (code, value) in self.codes.iter().zip(values) {
            let mut rest = (value - code.low).round();
            for (bit, weight) in code.bits().rev() {
                if rest >= weight {
                    (states[bit], rest) = (1, rest - weight);
                }
            }
        }
        states
    }
}

impl IntegerModel {
    /// The objective at `values`, in the model's own sense.
    pub fn objective(&self, values: &[f64]) -> f64 {
        let linear = self.variables.iter().zip(values).map(|(x, value)| x.cost * value);
        let products = self.products.iter().map(|&(x, y, factor)| factor * values[x] * values[y]);
        let sign = if self.maximise { -1.0 } else { 1.0 };
        let soft =
            self.soft.iter().map(|(row, cost)| sign * cost * self.judge(row, values).1.abs());
        linear.chain(products).chain(soft).fold(0.0 + self.offset, |sum, term| sum + term)
    }

    /// A row's total at `values`, and how far that is above its bounds (positive) or below them.
    /// Whole numbers are compared exactly, and others are forgiven their rounding.
    pub fn judge(&self, row: &LinearRow, values: &[f64]) -> (f64, f64) {
        let (mut total, mut tolerance) = (0.0, 0.0f64);
        let is_exact = row.terms.iter().all(|term| term.1.fract() == 0.0);
        for &(x, coefficient) in &row.terms {
            let size = (coefficient * values[x]).abs().max(coefficient.abs());
            total += coefficient * values[x];
            if !self.variables[x].is_integer {
                tolerance = tolerance.max(CONTINUOUS_TOLERANCE);
            }
            if !is_exact || values[x].fract() != 0.0 {
                tolerance = tolerance.max(2e-9 * size);
            }
        }
        let excess = total - total.max(row.low).min(row.high);
        (total, if excess.abs() <= tolerance { 0.0 } else { excess })
    }
}

impl Variable {
    /// A variable that is 0 or 1, and costs nothing.
    pub const BINARY: Self = Self { low: 0.0, high: 1.0, is_integer: true, cost: 0.0 };

    /// Whether it may take `value`.
    pub fn allows(&self, value: f64) -> bool {
        let tolerance = if self.is_integer { 0.0 } else { CONTINUOUS_TOLERANCE };
        (self.low - tolerance..=self.high + tolerance).contains(&value)
            && !(self.is_integer && value.fract() != 0.0)
    }

    fn is_fixed(&self) -> bool {
        self.low == self.high
    }

    /// The least and the greatest that `coefficient` times it can be.
    fn reach(&self, coefficient: f64) -> (f64, f64) {
        let (a, b) = (coefficient * self.low, coefficient * self.high);
        (a.min(b), a.max(b))
    }
}

/// Whether `value` is whole but for the rounding of a division, or is no bound at all.
fn is_whole(value: f64) -> bool {
    value.is_infinite() || (value - value.round()).abs() <= 4.0 * f64::EPSILON * value.abs()
}
