//! The netlists of the cores, simulated, against the reference dynamics.

mod streamed;
mod wired;
