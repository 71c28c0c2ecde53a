//! The interface of the Vitis kernel: its registers, its report and the manifest of a design. The
//! RTL, kernel.xml, the driver and `docs/kernel.md` all come from here.

mod manifest;
mod registers;
mod report;
pub mod serial;

pub use manifest::{Built, Manifest, ManifestError, Target, Unit};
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

/// How the name of every generated module begins.
const PREFIX: &str = "pdit_";

/// What the modules and files of a kernel begin with. The units of a filled card that have fewer
/// lanes than the largest are kernels of their own, and name their lanes there.
pub fn prefix(fewer_lanes: Option<usize>) -> String {
    fewer_lanes.map_or(PREFIX.to_owned(), |lanes| format!("{PREFIX}lanes{lanes}_"))
}

/// The name of the kernel that has this [`prefix`].
pub fn kernel_name(fewer_lanes: Option<usize>) -> String {
    NAME.replace(PREFIX, &prefix(fewer_lanes))
}

/// The inverse of [`kernel_name`], for a kernel of ours.
pub fn lanes_named_by(kernel: &str) -> Option<Option<usize>> {
    let lanes = kernel.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok();
    let lanes = lanes.filter(|lanes| (1..=crate::machine::Capacity::MOST_LANES).contains(lanes));
    (kernel == kernel_name(lanes)).then_some(lanes)
}

/// The name that Vitis gives to the compute unit of `kernel` with this index, from 0.
pub fn unit_name(kernel: &str, index: usize) -> String {
    format!("{kernel}_{}", index + 1)
}
