//! The netlists of the cores, simulated, against the reference dynamics.

mod folded;
mod streamed;
mod wired;
