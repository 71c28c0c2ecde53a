//! The simulators: the fast engine, the cycle-accurate model and the floating-point baselines.
//!
//! This crate is internal. Programs should use the `pdit` library.

pub mod baseline;
pub mod cycle;
pub mod engine;
#[cfg(feature = "gpu")]
pub mod gpu;
mod wide;
