//! Mean-field constraints.

use pdit_model::{Bounds, Problem, Row, SoftRow, Term};

use super::{state_within, within};
use crate::Error;

/// A weighted count of the variables in given states, and the range that it must lie in.
///
/// It costs time and memory only for its terms.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Constraint {
    name: Option<String>,
    terms: Terms,
    whole_bounds: Bounds,
    bounds: Option<[Real; 2]>,
    cost: Option<Real>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Terms {
    Count { state: usize },
    Sum { state: usize, terms: Vec<(usize, i64)> },
    Linear(Vec<(usize, usize, Real)>),
}

/// A number that is compared by its bits, so that a constraint can be `Eq`.
#[derive(Debug, Clone, Copy)]
struct Real(f64);

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Real {}

impl Constraint {
    fn of(terms: Terms) -> Self {
        Self { name: None, terms, whole_bounds: Bounds::ANY, bounds: None, cost: None }
    }

    /// Counts the variables in `state`.
    pub fn count(state: usize) -> Self {
        Self::of(Terms::Count { state })
    }

    /// Adds up the weights of those `(variable, weight)` terms whose variable is in `state`.
    pub fn sum(state: usize, terms: impl IntoIterator<Item = (usize, i64)>) -> Self {
        Self::of(Terms::Sum { state, terms: terms.into_iter().collect() })
    }

    /// Adds up the weights of those `(variable, state, weight)` terms whose variable is in their state.
    pub fn linear(terms: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        Self::of(Terms::Linear(terms.into_iter().map(|(v, s, w)| (v, s, Real(w))).collect()))
    }

    /// Requires exactly `target`.
    pub fn equal_to(self, target: i64) -> Self {
        self.at_least(target).at_most(target)
    }

    /// Requires `target` or less.
    pub fn at_most(mut self, target: i64) -> Self {
        self.whole_bounds.high = self.whole_bounds.high.min(target);
        self
    }

    /// Requires `target` or more.
    pub fn at_least(mut self, target: i64) -> Self {
        self.whole_bounds.low = self.whole_bounds.low.max(target);
        self
    }

    /// Requires from `low` to `high`, which may be fractional, equal or infinite.
    pub fn between(self, low: f64, high: f64) -> Self {
        let [least, most] = self.bounds.unwrap_or([Real(low), Real(high)]);
        let (low, high) = narrowed((least.0, most.0), (low, high));
        Self { bounds: Some([Real(low), Real(high)]), ..self }
    }

    /// Sets what results and errors call it, in place of its index.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Lets it be broken. The energy then rises by `cost` for each unit by which the sum misses
    /// its range.
    pub fn soft(self, cost: f64) -> Self {
        Self { cost: Some(Real(cost)), ..self }
    }

    /// Adds it to `problem`, as the constraint with this index.
    pub(super) fn add_to(&self, problem: &mut Problem, index: usize) -> Result<(), Error> {
        let (variables, states) = (problem.vertex_count(), problem.states);
        let name = self.name.clone().unwrap_or_else(|| index.to_string());
        if self.whole_bounds == Bounds::ANY && self.bounds.is_none() {
            return Err(Error::Input(format!(
                "constraint {name} has no target: call equal_to, at_most, at_least or between"
            )));
        }
        let place = |variable, state| {
            Ok((within("variable", variable, variables)?, state_within(state, states)?))
        };
        let whole = |variable, state, weight| {
            place(variable, state).map(|(v, state)| Term { vertex: v as u32, state, weight })
        };
        let terms = match self.terms {
            Terms::Count { state } => (0..variables).map(|v| whole(v, state, 1)).collect(),
            Terms::Sum { state, ref terms } => {
                state_within(state, states)?;
                terms.iter().map(|&(v, weight)| whole(v, state, weight)).collect()
            }
            Terms::Linear(_) => Ok(Vec::new()),
        };
        let terms: Vec<Term> = terms?;
        let real: Vec<_> = match &self.terms {
            Terms::Linear(terms) => {
                let real = terms.iter().map(|&(v, s, w)| place(v, s).map(|(v, s)| (v, s, w.0)));
                real.collect::<Result<_, Error>>()?
            }
            _ if self.bounds.is_none() && self.cost.is_none() => {
                problem.rows.push(Row::whole(name, index, terms, self.whole_bounds));
                return Ok(());
            }
            _ => terms.iter().map(|t| (t.vertex as usize, t.state, t.weight as f64)).collect(),
        };
        let added = match self.cost {
            None => Row::new(name, index, &real, self.range()).map(|row| problem.rows.push(row)),
            Some(Real(cost)) => SoftRow::new(name, index, &real, self.range(), cost)
                .map(|soft| problem.soft.push(soft)),
        };
        added.map_err(Error::input)
    }

    fn range(&self) -> (f64, f64) {
        let real = |end| match end {
            i64::MIN => f64::NEG_INFINITY,
            i64::MAX => f64::INFINITY,
            _ => end as f64,
        };
        let whole = (real(self.whole_bounds.low), real(self.whole_bounds.high));
        self.bounds.map_or(whole, |[low, high]| narrowed(whole, (low.0, high.0)))
    }
}

/// What two ranges share. A NaN stays, so that it is refused.
fn narrowed(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (
        if a.0.is_nan() || a.0 > b.0 { a.0 } else { b.0 },
        if a.1.is_nan() || a.1 < b.1 { a.1 } else { b.1 },
    )
}
