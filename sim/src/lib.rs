//! The simulators: the fast engine, the GPU shader and the floating-point baselines.
//!
//! This crate is internal. Programs should use the `pdit` library.

pub mod baseline;
pub mod engine;
#[cfg(feature = "gpu")]
pub mod gpu;
mod wide;
