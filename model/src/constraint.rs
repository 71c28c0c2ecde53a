//! Global constraints on the weighted population of each state.

use serde::{Deserialize, Serialize};

use crate::State;

/// An inclusive range of populations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    /// The least population; `i64::MIN` if there is none.
    pub low: i64,
    /// The greatest population; `i64::MAX` if there is none.
    pub high: i64,
}

impl Bounds {
    /// Any population.
    pub const ANY: Self = Self { low: i64::MIN, high: i64::MAX };

    /// `target` alone.
    pub const fn exactly(target: i64) -> Self {
        Self { low: target, high: target }
    }

    /// Up to and including `high`.
    pub const fn at_most(high: i64) -> Self {
        Self { low: i64::MIN, high }
    }

    /// `low` and above.
    pub const fn at_least(low: i64) -> Self {
        Self { low, high: i64::MAX }
    }

    /// How far `population` lies above the range (positive) or below it (negative).
    #[inline]
    pub fn excess(self, population: i64) -> i64 {
        population - population.max(self.low).min(self.high)
    }
}

/// A weighted count of the vertices in each state, with the range that each count must lie in.
///
/// Its penalty is `λ/2 · Σ_k excess_k²`, the excess being measured from `aim`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Constraint {
    /// What reports call it.
    pub name: String,
    /// Each vertex's weight, 0 outside the constraint's subset. `None` counts every vertex once.
    pub weights: Option<Vec<i64>>,
    /// For each state, the populations that are feasible.
    pub allowed: Vec<Bounds>,
    /// For each state, the populations that the penalty leaves alone. The paper aims at the exact
    /// share and allows 1% more.
    pub aim: Vec<Bounds>,
}

impl Constraint {
    /// The weight of `vertex`.
    #[inline]
    pub fn weight(&self, vertex: usize) -> i64 {
        self.weights.as_ref().map_or(1, |weights| weights[vertex])
    }

    /// The weighted count of each state.
    pub fn populations(&self, states: &[State]) -> Vec<i64> {
        let mut populations = vec![0; self.allowed.len()];
        for (vertex, &state) in states.iter().enumerate() {
            populations[usize::from(state)] += self.weight(vertex);
        }
        populations
    }

    /// The total distance of `populations` from the allowed ranges; 0 when they are feasible.
    pub fn violation(&self, populations: &[i64]) -> i64 {
        let distances = self.allowed.iter().zip(populations).map(|(b, &n)| b.excess(n).abs());
        distances.fold(0, i64::saturating_add)
    }

    /// Whether a mean-field move pays for its own weight, the `-1` of the paper's bias. That term
    /// is the same for every move only when each state aims at one exact population.
    pub fn is_damped(&self) -> bool {
        self.aim.iter().all(|bounds| bounds.low == bounds.high)
    }
}
