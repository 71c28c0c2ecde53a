//! What the parts of a kernel have in common: ports, resets and registers.

use crate::netlist::prelude::*;

/// The signals of an AXI port, whose names share a prefix.
#[derive(Clone, Copy)]
pub(super) struct Bus(pub &'static str);

impl Bus {
    pub fn input(self, net: &mut Netlist, name: &str, bits: u32) -> Net {
        net.input(&format!("{}_{name}", self.0), Span::unsigned(bits))
    }

    pub fn output(self, net: &mut Netlist, name: &str, bits: u32, value: Net) {
        let exact = value.span == Span::unsigned(bits);
        let value = if exact { value } else { net.pack(name, &[(value, bits)]) };
        net.output(&format!("{}_{name}", self.0), value);
    }
}

/// The shell's reset, which comes a long way. So each part registers a copy of its own.
#[derive(Clone, Copy)]
pub(super) struct Reset(pub Net);

impl Reset {
    /// A new copy, which is high during a reset.
    pub fn copy(self, net: &mut Netlist) -> Net {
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
pub(super) fn register(bits: u32) -> Reg {
    Reg::new(Span::unsigned(bits))
}

/// A word in which each flag sets the bit of its mask.
pub(super) fn flags(net: &mut Netlist, name: &str, flags: &[(u32, Net)]) -> Net {
    let all = flags.iter().fold(0, |all, flag| all | flag.0);
    let of_bit = |bit: u32| flags.iter().find(|flag| flag.0 == 1u32 << bit).map(|flag| flag.1);
    let bits = (0..=all.ilog2()).map(|bit| (of_bit(bit).unwrap_or(Net::constant(0)), 1));
    net.pack(name, &bits.collect::<Vec<_>>())
}
