//! The blocks from which all three architectures are built.
//!
//! Each function places its blocks in a [`Netlist`](crate::netlist::Netlist) and returns their
//! result. Any operand may be a constant, and logic that its span rules out is left out. In a
//! pipelined netlist a function takes at most the clocks that its comment gives; otherwise none.

pub mod accept;
pub mod basic;
pub mod controller;
pub mod multiplier;
pub mod noise;
pub mod proposal;
pub mod tree;
