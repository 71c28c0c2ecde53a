//! The interface of the Vitis kernel: its registers, its report and the manifest of a design. The
//! RTL, kernel.xml, the driver and `docs/kernel.md` all come from here.

mod card;
mod manifest;
mod registers;
mod report;

pub use card::{Room, slr_order};
pub use manifest::{Built, Manifest, ManifestError, Target};
pub use registers::{ADDRESS_BITS, Argument, Register, control};
pub use report::{Report, status};

/// The version of the registers and the report.
pub const VERSION: u32 = 1;
/// The name of the kernel and of its top module.
pub const NAME: &str = "pdit_kernel";
/// The AXI4-Lite port.
pub const CONTROL_PORT: &str = "s_axi_control";
/// The AXI4 master port.
pub const MEMORY_PORT: &str = "m_axi_gmem";

/// The name that Vitis gives to the compute unit with this index, from 0.
pub fn unit_name(index: usize) -> String {
    format!("{NAME}_{}", index + 1)
}
