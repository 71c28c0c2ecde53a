//! What a partition must satisfy.

use pdit_model::Partitioning;

use super::{Graph, fixed_states};
use crate::Error;

/// The parts of a partition. Each may weigh `floor((1 + ε)·ceil(its share of the total))`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Parts {
    partitioning: Partitioning,
    fixed: Vec<(usize, usize)>,
}

impl Parts {
    /// `count` equal parts, with 3% imbalance.
    pub fn equal(count: usize) -> Self {
        Self {
            partitioning: pdit_solve::Settings::default().partitioning(count),
            fixed: Vec::new(),
        }
    }

    /// One part for each of these relative sizes, with 3% imbalance.
    pub fn with_shares(shares: &[f64]) -> Self {
        let mut parts = Self::equal(shares.len());
        parts.partitioning.shares = Some(shares.to_vec());
        parts
    }

    /// Sets ε, in percent.
    pub fn imbalance(mut self, percent: f64) -> Self {
        self.partitioning.imbalance = percent;
        self
    }

    /// Makes each part weigh at least `floor((1 - percent/100)·floor(its share of the total))`.
    pub fn underweight(mut self, percent: f64) -> Self {
        self.partitioning.underweight = Some(percent);
        self
    }

    /// Keeps each part in one piece. A graph that is not connected is then refused.
    pub fn connected(mut self) -> Self {
        self.partitioning.connected = true;
        self
    }

    /// Keeps `vertex` in `part`.
    pub fn fix(mut self, vertex: usize, part: usize) -> Self {
        self.fixed.push((vertex, part));
        self
    }

    pub(super) fn of(self, graph: &Graph) -> Result<Partitioning, Error> {
        Ok(Partitioning {
            vertex_weights: graph.0.vertex_weights.clone(),
            fixed: fixed_states(&self.fixed, graph.vertex_count(), self.partitioning.parts)?,
            ..self.partitioning
        })
    }
}
