//! Synchronous circuits of machine words, simulated clock by clock.
//!
//! It is a levelised, cycle-based simulator. A [`Circuit`] is flat, and simplifies each gate as it is
//! made. [`Circuit::simulator`] merges equal registers, and sorts the gates into batches of one
//! operation, so that a gate costs no dispatch and eight copies of one can share a vector instruction.
//! A part of the circuit whose registers have not changed is skipped.
//!
//! ```
//! use pdit_circuit::{Circuit, Width};
//!
//! let mut circuit = Circuit::default();
//! let width = Width { bits: 4, is_signed: false };
//! let (step, count) = (circuit.input(width), circuit.delay(width, 1));
//! let sum = circuit.add(count, step);
//! circuit.connect(count, sum);
//! let mut simulator = circuit.simulator(&[count]);
//! simulator.set_input(0, 7);
//! (0..3).for_each(|_| simulator.clock());
//! assert_eq!(simulator.watched(0), 21 % 16);
//! ```
//!
//! This crate is internal. Programs should use the `pdit` library.

mod gate;
mod graph;
mod merge;
mod schedule;
mod simplify;
mod simulator;
mod tape;
mod word;

pub use graph::{Circuit, Origin};
pub use simulator::Simulator;
pub use word::{MemoryPorts, Width, Word};

/// A hash map that is quick on small keys.
pub type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
