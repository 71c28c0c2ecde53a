//! The driver of the kernel, over XRT, a serial port or a Verilator model, and the lock-step check
//! of a core.
//!
//! This crate is internal. Programs should use the `pdit` library.

mod api;
mod devices;
mod driver;
pub mod lockstep;
mod rtl;
mod serial;
pub mod verilator;
mod xclbin;
mod xrt;

pub use devices::{DeviceInfo, devices};
pub use driver::{CrossCheck, Statistics};
pub use rtl::{Rtl, Sources};
pub use serial::Serial;
pub use xrt::Xrt;
