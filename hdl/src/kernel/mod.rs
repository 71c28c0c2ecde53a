//! The Vitis kernel around a core: an `ap_ctrl_hs` control port, and an AXI4 master that streams
//! the image in and the answer out. It is the same for every core. `docs/kernel.md` is its contract.

mod account;
mod bursts;
mod control;
mod lite;
mod memory;
mod queue;
mod sequencer;
pub mod serial;

use pdit_model::Machine;
use pdit_model::kernel::NAME;

use crate::netlist::prelude::*;
use crate::{Core, CoreError, core_interface};
use control::Control;
use memory::{Reader, Writer};
use sequencer::Commands;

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

/// The signals of an AXI port, whose names share a prefix.
#[derive(Clone, Copy)]
struct Bus(&'static str);

impl Bus {
    fn input(self, net: &mut Netlist, name: &str, bits: u32) -> Net {
        net.input(&format!("{}_{name}", self.0), Span::unsigned(bits))
    }

    fn output(self, net: &mut Netlist, name: &str, bits: u32, value: Net) {
        let exact = value.span == Span::unsigned(bits);
        let value = if exact { value } else { net.pack(name, &[(value, bits)]) };
        net.output(&format!("{}_{name}", self.0), value);
    }
}

/// The shell's reset, which comes a long way. So each part registers a copy of its own.
#[derive(Clone, Copy)]
struct Reset(Net);

impl Reset {
    /// A new copy, which is high during a reset.
    fn copy(self, net: &mut Netlist) -> Net {
        let contract = Contract::kept(
            "pdit_kernel_reset",
            "One copy of the reset, a clock later. It is `active` for the first clock too.",
        );
        net.place("reset", ResetCopy { contract, reset_n: self.0.into(), ..Default::default() })
            .only()
    }
}

#[derive(LogicBlock, Default)]
struct ResetCopy {
    contract: Contract,
    clock: Signal<In, Clock>,
    reset_n: Flag<In>,
    active: Flag<Out>,
    released: DFF<bool>,
}

impl Logic for ResetCopy {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, released);
        self.released.d.next = self.reset_n.val();
        self.active.next = !self.released.q.val();
    }
}

/// A register of this many unsigned bits.
fn register(bits: u32) -> Reg {
    Reg::new(Span::unsigned(bits))
}

/// A word in which each flag sets the bit of its mask.
fn flags(net: &mut Netlist, name: &str, flags: &[(u32, Net)]) -> Net {
    let all = flags.iter().fold(0, |all, flag| all | flag.0);
    let of_bit = |bit: u32| flags.iter().find(|flag| flag.0 == 1u32 << bit).map(|flag| flag.1);
    let bits = (0..=all.ilog2()).map(|bit| (of_bit(bit).unwrap_or(Net::constant(0)), 1));
    net.pack(name, &bits.collect::<Vec<_>>())
}
