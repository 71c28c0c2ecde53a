//! Mean-field constraints.

use pdit_model::Bounds;

use super::within;
use crate::Error;

/// A weighted count of the variables in one state, and the range that it must lie in.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Constraint {
    state: usize,
    terms: Option<Vec<(usize, i64)>>,
    bounds: Bounds,
}

impl Constraint {
    /// Counts the variables in `state`.
    pub fn count(state: usize) -> Self {
        Self { state, terms: None, bounds: Bounds::ANY }
    }

    /// Adds up the weights of those `(variable, weight)` terms whose variable is in `state`.
    pub fn sum(state: usize, terms: impl IntoIterator<Item = (usize, i64)>) -> Self {
        Self { terms: Some(terms.into_iter().collect()), ..Self::count(state) }
    }

    /// Requires exactly `target`.
    pub fn equal_to(self, target: i64) -> Self {
        self.at_least(target).at_most(target)
    }

    /// Requires `target` or less.
    pub fn at_most(mut self, target: i64) -> Self {
        self.bounds.high = self.bounds.high.min(target);
        self
    }

    /// Requires `target` or more.
    pub fn at_least(mut self, target: i64) -> Self {
        self.bounds.low = self.bounds.low.max(target);
        self
    }

    /// The constraint with this index in a problem of this size.
    pub(super) fn posed(
        &self,
        index: usize,
        variables: usize,
        states: usize,
    ) -> Result<pdit_model::Constraint, Error> {
        if self.bounds == Bounds::ANY {
            let cause =
                format!("constraint {index} has no target: call equal_to, at_most or at_least");
            return Err(Error::Input(cause));
        }
        let mut allowed = vec![Bounds::ANY; states];
        allowed[within("state", self.state, states)?] = self.bounds;
        let weigh = |terms: &Vec<(usize, i64)>| {
            let mut weights = vec![0i64; variables];
            for &(variable, weight) in terms {
                let total = &mut weights[within("variable", variable, variables)?];
                *total = total.saturating_add(weight);
            }
            Ok(weights)
        };
        let weights = self.terms.as_ref().map(weigh).transpose()?;
        Ok(pdit_model::Constraint {
            name: index.to_string(),
            weights,
            aim: allowed.clone(),
            allowed,
        })
    }
}
