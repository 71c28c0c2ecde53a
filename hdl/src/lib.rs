//! The machine as rust-hdl blocks, and its Verilog emitter.
//!
//! [`Pdit`], [`PopulationCounter`] and [`BiasController`] are the blocks of the generated cores, for
//! use in any rust-hdl design: `examples/own_machine` builds one. [`compact_verilog`] prints such a
//! design without a module for every flip-flop.
//!
//! The rest of this crate is internal. Programs that solve problems should use the `pdit` library.

pub mod blocks;
pub mod bundle;
mod core;
pub mod cycle;
mod error;
pub mod kernel;
pub mod netlist;
mod ports;
pub mod streamed;
mod wired;

pub use self::core::{CORE_MODULE, Core, core, core_interface};
pub use blocks::{BiasController, Pdit, PditParameters, PopulationCounter};
pub use error::{BlockError, CoreError};
pub use netlist::{Compact, EmitError, compact_verilog};
