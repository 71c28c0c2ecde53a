//! The ways in which a search finds and improves states.

pub(crate) mod anneal;
pub(crate) mod crossover;
pub(crate) mod ejection;
pub(crate) mod multilevel;
pub(crate) mod population;
pub(crate) mod reheating;
pub(crate) mod repair;
pub(crate) mod weighting;
