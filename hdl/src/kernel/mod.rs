//! The Vitis kernel around a core: an `ap_ctrl_hs` control port, and an AXI4 master that streams
//! the image in and the answer out. It is the same for every core. `docs/kernel.md` is its contract.

mod account;
mod bursts;
mod commands;
mod control;
mod lite;
mod memory;
mod parts;
mod queue;
mod sequencer;
pub mod serial;

use pdit_model::Machine;
use pdit_model::kernel::NAME;

use crate::netlist::prelude::*;
use crate::{Core, CoreError, core_interface};
use commands::Commands;
use control::Control;
use memory::{Reader, Writer};
use parts::Reset;

const DESCRIPTION: &str = "\
The Vitis RTL kernel around pdit_core. Its protocol is ap_ctrl_hs; kernel.xml lists its arguments.

A launch reads `image_words` words at `image` into the core, and writes `answer_words` words of
the core's at `answer`, then a report. Bursts are INCR, of 32-bit beats, and stay within 256 bytes.
One is asked for only when it can move without a pause, so a slow core never holds up the bus.";

const WAIVER: &str = "\
// Vitis prescribes the port name `interrupt`, which Verilator would rather keep for C++.
/* verilator lint_off SYMRSVDWORD */
";

/// The name and the text of each Verilog file of the kernel of `machine`.
pub fn sources(machine: &Machine) -> Result<Vec<(String, String)>, CoreError> {
    crate::core(machine).map(around)
}

/// The core's files, then the wrapper's.
pub(crate) fn around(core: Core) -> Vec<(String, String)> {
    core.files.into_iter().chain([(format!("{NAME}.v"), wrapper())]).collect()
}

/// The Verilog of the kernel's top module, which needs a core beside it.
pub fn wrapper() -> String {
    let mut net = Netlist::new(NAME, DESCRIPTION);
    net.set_clock("ap_clk");
    let reset = Reset(net.input("ap_rst_n", Span::FLAG));

    let commands = Commands::wires(&mut net);
    let control = net.scope("control", |net| Control::place(net, reset, &commands));
    let reader = net.scope("reader", |net| Reader::place(net, reset, &control, &commands));
    let writer = net.scope("writer", |net| Writer::place(net, reset, &control, &commands));
    let Commands { core_reset, in_valid, out_ready, .. } = commands;
    let inputs = [core_reset, control.stop, in_valid, reader.word, out_ready];
    let core = net.instance("core", &core_interface(), &inputs);
    commands.drive(&mut net, reset, &control, &reader, &writer, &core);
    // The file's other waivers end at its first empty line.
    net.finish().file().replacen("\n\n", &format!("\n{WAIVER}\n"), 1)
}
