//! Models over integers with a quadratic objective and linear rows, and their form in two states.
//!
//! [`IntegerModel::encode`] eliminates slack variables, narrows the other variables to the ranges
//! that the rows imply, resolves the continuous ones, and writes each as a sum of weighted bits.

mod continuous;
mod encode;
mod listing;
mod narrow;
mod slack;
mod unimodular;
mod values;

use pdit_model::{State, TOLERANCE, accurate_sum, rounding};

use crate::Names;
use continuous::Extreme;
pub use encode::MAX_INTEGER_RANGE;
pub(crate) use listing::Listing;
use slack::Slack;

/// As in other solvers, a bound of this size or more is none.
pub(crate) const INFINITE: f64 = 1e20;
/// One of a model's variables. A bound that it lacks is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variable {
    /// Its least value.
    pub low: f64,
    /// Its greatest value.
    pub high: f64,
    /// Whether it takes only whole values. Any other must be fixed, or determined by the others.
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
    /// In the order of their elimination.
    slacks: Vec<Slack>,
    extremes: Vec<Extreme>,
    /// The most by which the problem's optimum may be worse than the model's. It is 0 unless a
    /// continuous variable takes fine steps in place of all values.
    pub resolution: f64,
    /// The problem's vertices.
    bits: usize,
}

/// A variable as `low` plus bits that weigh 1, 2, 4, … steps, the last making up the rest of `span`.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Code {
    low: f64,
    span: u32,
    first: usize,
    /// The steps in a unit: 1 for an integer.
    density: f64,
}

impl Code {
    fn in_steps(self) -> Self {
        Self { density: 1.0, ..self }
    }

    /// Each bit's vertex and weight.
    fn bits(self) -> impl DoubleEndedIterator<Item = (usize, f64)> + ExactSizeIterator + Clone {
        (0..u32::BITS - self.span.leading_zeros()).map(move |bit| {
            let weight = (1 << bit).min(self.span + 1 - (1 << bit));
            (self.first + bit as usize, f64::from(weight) / self.density)
        })
    }
}

impl Encoded {
    /// The value of each of the model's variables. A slack comes as near as its bounds allow to
    /// what its row needs.
    pub fn values(&self, states: &[State]) -> Vec<f64> {
        let value = |code: &Code| {
            let steps = code.in_steps().bits().map(|(bit, weight)| weight * f64::from(states[bit]));
            (code.low * code.density + steps.sum::<f64>()) / code.density
        };
        let mut values: Vec<_> = self.codes.iter().map(value).collect();
        self.extremes.iter().for_each(|extreme| extreme.fill(&mut values));
        self.slacks.iter().rev().for_each(|slack| slack.fill(&mut values));
        values
    }

    /// The name of a variable whose values do not each have exactly one set of states, if any.
    pub fn uneven_variable(&self) -> Option<std::borrow::Cow<'_, str>> {
        let is_even = |(x, code): (&Variable, &Code)| {
            let span = x.high.floor() - x.low.ceil();
            let is_whole = span <= 1.0 || span == f64::from(code.span);
            x.is_fixed() || x.is_integer && is_whole && (code.span + 1).is_power_of_two()
        };
        let uneven = self.model.variables.iter().zip(&self.codes).position(|pair| !is_even(pair));
        uneven.map(|x| self.model.names.get(x))
    }

    /// The states nearest to `values`, of which there is one for each variable.
    pub fn states(&self, values: &[f64]) -> Vec<State> {
        let mut states = vec![0; self.bits];
        for (code, value) in self.codes.iter().zip(values) {
            let mut rest = ((value - code.low) * code.density).round();
            for (bit, weight) in code.in_steps().bits().rev() {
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
    /// That is 0 within the [`TOLERANCE`], and the rounding of those numbers that are not whole.
    pub fn judge(&self, row: &LinearRow, values: &[f64]) -> (f64, f64) {
        let terms = row.terms.iter().map(|&(x, coefficient)| coefficient * values[x]);
        let total = row.total(values);
        let bound = total.max(row.low).min(row.high);
        let tolerance = || TOLERANCE + terms.chain([bound]).map(rounding).sum::<f64>();
        let excess = total - bound;
        (total, if excess != 0.0 && excess.abs() <= tolerance() { 0.0 } else { excess })
    }
}

impl LinearRow {
    fn total(&self, values: &[f64]) -> f64 {
        accurate_sum(self.terms.iter().map(|&(x, coefficient)| coefficient * values[x]))
    }

    /// It with each variable once, and no coefficient of 0.
    fn merged(&self) -> Self {
        let mut sorted = self.terms.clone();
        sorted.sort_by_key(|term| term.0);
        let sum = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|term| term.1).sum());
        let terms = sorted.chunk_by(|a, b| a.0 == b.0).map(sum).filter(|term| term.1 != 0.0);
        Self { terms: terms.collect(), name: self.name.clone(), ..*self }
    }
}

impl Variable {
    /// A variable that is 0 or 1, and costs nothing.
    pub const BINARY: Self = Self { low: 0.0, high: 1.0, is_integer: true, cost: 0.0 };

    /// Whether it may take `value`.
    pub fn allows(&self, value: f64) -> bool {
        (self.low - TOLERANCE..=self.high + TOLERANCE).contains(&value)
            && !(self.is_integer && value.fract() != 0.0)
    }

    fn is_fixed(&self) -> bool {
        self.low == self.high
    }

    /// Whether it is continuous, and not fixed.
    fn is_open(&self) -> bool {
        !self.is_integer && !self.is_fixed()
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
