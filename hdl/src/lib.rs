//! The machine as rust-hdl blocks, and its Verilog emitter.
//!
//! This crate is internal. Programs should use the `pdit` library.

pub mod blocks;
pub mod bundle;
mod core;
mod error;
pub mod kernel;
pub mod netlist;
mod ports;
pub mod streamed;
mod wired;

pub use self::core::{CORE_MODULE, Core, core, core_interface};
pub use error::CoreError;
