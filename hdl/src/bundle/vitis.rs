//! The files that Vivado and Vitis build the kernel from.

use pdit_model::board::{Board, Vitis};
use pdit_model::kernel::{
    ADDRESS_BITS, Argument, CONTROL_PORT, MEMORY_PORT, Manifest, NAME, Register, unit_name,
};

use super::Kernel;

/// The packaged IP's vendor and library, on which kernel.xml and the Tcl must agree.
const VENDOR: &str = "user.org";
const LIBRARY: &str = "RTLKernel";

/// The name and the text of each file that builds these kernels into the design of `manifest`.
pub(super) fn files(
    kernels: &[Kernel],
    manifest: &Manifest,
    board: &Board,
    vitis: &Vitis,
) -> Vec<(String, String)> {
    let period = format!("{:.3}", 1000.0 / f64::from(manifest.target.clock_mhz));
    let constraints = include_str!("../../shipped/constraints/kernel_ooc.xdc");
    let files = [
        ("design.tcl", design_tcl(kernels, &board.part)),
        ("package_kernel.tcl", include_str!("../../shipped/package_kernel.tcl").to_owned()),
        ("kernel_ooc.xdc", constraints.replace("@PERIOD_NS@", &period)),
        ("link.cfg", link_configuration(manifest, board, vitis)),
        ("build.sh", include_str!("../../shipped/build_xclbin.sh").to_owned()),
    ];
    let descriptions = kernels.iter().map(|kernel| (xml_name(kernel), kernel_xml(&kernel.name)));
    descriptions.chain(files.map(|(name, text)| (name.to_owned(), text))).collect()
}

fn xml_name(kernel: &Kernel) -> String {
    if kernel.name == NAME { "kernel.xml".to_owned() } else { format!("{}.xml", kernel.name) }
}

fn kernel_xml(kernel: &str) -> String {
    let argument = |argument: Argument| {
        let register = argument.register();
        let (name, offset, size) = (register.name(), register.offset(), register.bits() / 8);
        // XRT's C API picks the type of a variadic argument by this very spelling.
        let (qualifier, port, kind) = match argument.is_pointer() {
            true => (1, MEMORY_PORT, "uint*"),
            false => (0, CONTROL_PORT, "uint"),
        };
        let id = argument as usize;
        format!(
            "      <arg name=\"{name}\" addressQualifier=\"{qualifier}\" id=\"{id}\" \
             port=\"{port}\" size=\"{size:#x}\" offset=\"{offset:#x}\" hostOffset=\"0x0\" \
             hostSize=\"{size:#x}\" type=\"{kind}\"/>\n"
        )
    };
    let (arguments, range) = (Argument::ALL.map(argument).concat(), 1 << ADDRESS_BITS);
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<root versionMajor="1" versionMinor="6">
  <kernel name="{kernel}" language="ip_c" vlnv="{VENDOR}:{LIBRARY}:{kernel}:1.0" attributes="" preferredWorkGroupSizeMultiple="0" workGroupSize="1" interrupt="true" hwControlProtocol="ap_ctrl_hs">
    <ports>
      <port name="{CONTROL_PORT}" mode="slave" range="{range:#x}" dataWidth="32" portType="addressable" base="0x0"/>
      <port name="{MEMORY_PORT}" mode="master" range="0xFFFFFFFFFFFFFFFF" dataWidth="32" portType="addressable" base="0x0"/>
    </ports>
    <args>
{arguments}    </args>
  </kernel>
</root>
"#
    )
}

fn design_tcl(kernels: &[Kernel], part: &str) -> String {
    let line = |register: Register| {
        let is_pointer = matches!(register, Register::Argument(argument) if argument.is_pointer());
        let bus = if is_pointer { MEMORY_PORT } else { "{}" };
        format!("    {} {:#05x} {} {bus}\n", register.name(), register.offset(), register.bits())
    };
    // Vitis takes every register after the first four for an argument.
    let declared = Register::all().filter(|r| !matches!(r, Register::Stop | Register::Status));
    let registers: String = declared.map(line).collect();
    let entry = |kernel: &Kernel| {
        let (name, xml, verilog) = (&kernel.name, xml_name(kernel), kernel.files.join(" "));
        format!("    {name} {{xml {xml} verilog {{{verilog}}}}}\n")
    };
    let kernels: String = kernels.iter().map(entry).collect();
    format!(
        "# What package_kernel.tcl needs to know of this design. `pdit generate` wrote it.
set kernels {{\n{kernels}}}
set vendor {VENDOR}
set library {LIBRARY}
set part {part}
set control_port {CONTROL_PORT}
set memory_port {MEMORY_PORT}
# The name, the offset, the bits and, for a pointer, the bus.
set registers {{\n{registers}}}\n"
    )
}

fn link_configuration(
    Manifest { units, target, .. }: &Manifest,
    board: &Board,
    vitis: &Vitis,
) -> String {
    let mut lines = Vec::new();
    for alike in units.chunk_by(|a, b| a.kernel == b.kernel) {
        // Releases of Vitis differ on how to list the units' names, so they keep the usual ones.
        lines.push(format!("nk={}:{}", alike[0].kernel, alike.len()));
        for (index, unit) in alike.iter().enumerate() {
            let name = unit_name(&unit.kernel, index);
            let memory = &board.slrs[unit.slr.unwrap_or(board.order()[0])].memory;
            lines.push(format!("sp={name}.{MEMORY_PORT}:{memory}"));
            lines.extend(unit.slr.map(|slr| format!("slr={name}:SLR{slr}")));
        }
    }
    include_str!("../../shipped/constraints/link.cfg")
        .replace("@BOARD@", &board.name)
        .replace("@PLATFORM@", &vitis.platform)
        .replace("@CLOCK_MHZ@", &target.clock_mhz.to_string())
        .replace("@CONNECTIVITY@", &lines.join("\n"))
}
