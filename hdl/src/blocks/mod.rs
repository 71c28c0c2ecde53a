//! The blocks from which all architectures are built.
//!
//! [`Pdit`], [`KeyGenerator`], [`PopulationCounter`] and [`BiasController`] are whole rust-hdl
//! blocks, for any design. The modules below have their parts, which the pipelined cores also use
//! one by one.
//!
//! Each function there places its block in a [`Netlist`](crate::netlist::Netlist) and returns the
//! result. Any operand may be a constant, and logic that its span rules out is left out. In a
//! pipelined netlist a function takes at most the clocks that its comment gives; otherwise none.

pub mod accept;
pub mod basic;
mod bias;
pub mod controller;
mod counter;
pub(crate) mod gain;
mod keys;
pub(crate) mod logit;
pub mod multiplier;
pub mod noise;
mod pdit;
pub mod proposal;
pub(crate) mod table;
pub mod tree;

pub use bias::BiasController;
pub use counter::PopulationCounter;
pub(crate) use counter::sum_span;
pub use keys::KeyGenerator;
pub use pdit::{Pdit, PditParameters};
use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;

use crate::error::BlockError;

/// Enough bits for any state. The generator narrows them to what a machine needs.
pub(crate) const STATE_BITS: usize = Machine::MAX_STATES.ilog2() as usize;

/// Signals that each have an identity of their own, as clones would not.
fn signals<T: Default>(count: usize) -> Vec<T> {
    std::iter::repeat_with(T::default).take(count).collect()
}

fn check_states(states: usize, bits: usize) -> Result<(), BlockError> {
    if !(2..=Machine::MAX_STATES).contains(&states) {
        return Err(BlockError::States(states));
    }
    let fits = (state_bits(states) as usize..=STATE_BITS).contains(&bits);
    fits.then_some(()).ok_or(BlockError::StateBits { bits, states })
}
