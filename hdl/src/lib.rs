//! The machine as rust-hdl blocks, and its Verilog emitter.
//!
//! [`Pdit`], [`PopulationCounter`] and [`BiasController`] are the blocks of the generated cores, for
//! use in any rust-hdl design, and [`KeyGenerator`] gives them their noise: `docs/blocks.md` has a
//! listing. [`compact_verilog`] prints such a design without a module for every flip-flop.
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
pub use blocks::{BiasController, KeyGenerator, Pdit, PditParameters, PopulationCounter};
pub use error::{BlockError, CoreError};
pub use netlist::{Compact, EmitError, compact_verilog};
pub use pdit_model::Proposal;
pub use pdit_model::arithmetic::BetaFormat;
pub use pdit_model::noise::Key;

#[cfg(doctest)]
#[doc = include_str!("../shipped/blocks.md")]
struct Manual;
