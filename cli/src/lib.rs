//! A Potts machine for constrained optimisation.
//!
//! Pose a [`Problem`], as a partition, a max-cut or a coloring of a [`Graph`] or term by term with
//! a [`Model`], and solve it under some [`Settings`].
#![doc = include_str!("../../docs/library.md")]

#[doc(inline)]
pub use pdit_api::{
    Architecture, Backend, Constraint, Error, Graph, Model, Parts, Problem, Proposal, Replica,
    Settings, Shape, Solution, Total,
};
