//! A Potts machine for constrained optimisation.
//!
//! Pose a [`Problem`], as a partition, a max-cut or a coloring of a [`Graph`] or term by term with
//! a [`Model`], and solve it under some [`Settings`].
#![doc = include_str!("../shipped/library.md")]

// Not part of the library: it is here so that the Python package can hold the command too.
#[doc(hidden)]
pub mod allocator;
#[doc(hidden)]
pub mod command;
mod commands;
mod console;
mod input;
mod output;
mod plot;
mod progress;
mod report;
mod score;

#[doc(inline)]
pub use pdit_api::{
    Account, Architecture, Backend, Constraint, Error, Graph, Measured, Model, Modelled,
    Observables, Parts, Problem, Proposal, Replica, Sample, Samples, Sampling, Settings, Shape,
    Solution, Status, Total,
};
