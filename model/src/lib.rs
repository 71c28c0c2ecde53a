//! What every other pdit crate shares: graphs, problems, schedules, the machine description and
//! its arithmetic.
//!
//! Data flows one way: a [`Problem`] and an [`Anneal`] make a [`Job`]; a bit-exact [`Backend`]
//! compiles the job to a [`Machine`] and a [`Program`], runs it and returns an [`Outcome`].
//!
//! This crate is internal. Programs should use the `pdit` library.

pub mod arithmetic;
mod backend;
pub mod board;
mod coldness;
pub mod coloring;
mod constraint;
mod domain;
pub mod files;
mod graph;
pub mod kernel;
pub mod lattice;
pub mod launch;
pub mod machine;
pub mod memory;
pub mod multiplier;
pub mod noise;
mod partition;
mod pieces;
mod problem;
mod row;
#[cfg(feature = "samples")]
pub mod samples;
mod schedule;
mod stated;
pub mod weighting;

pub use backend::{
    Backend, BackendError, Cluster, Job, Monitor, Outcome, Position, Progress, Receiver,
    ReplicaResult, Resident, Silent, TracePoint,
};
pub use constraint::{Bounds, Constraint};
pub use domain::Domain;
pub use graph::{Graph, GraphError};
pub use machine::{Architecture, CompileError, Compiled, Design, Machine, Program, Proposal};
pub use partition::Partitioning;
pub use pieces::Pieces;
pub use problem::{PairTable, PartRules, Problem, ProblemError, State};
pub use row::{Row, SoftRow, TOLERANCE, Term, accurate_sum, common_denominator, rounding};
pub use schedule::{Anneal, Schedule, ScheduleError, Shape, Stair};
pub use stated::Stated;
pub use weighting::Rates;
