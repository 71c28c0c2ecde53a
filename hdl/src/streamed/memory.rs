//! The streamed machine's memories, and which of them lie in UltraRAM.

use std::collections::BTreeSet;
use std::rc::Rc;

use pdit_model::kernel::{Room, slr_order};
use pdit_model::machine::streamed::{COPIES, Layout, Table, read_clocks, ultra_rams};

use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};

/// The deepest memory that one LUT holds a bit of.
const LUT_DEPTH: usize = 64;
/// The halves of a block RAM that the bus wrapper's queues take.
const WRAPPER_HALVES: u64 = 2;

/// The write port of a memory.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub enable: Net,
    pub address: Net,
    pub data: Net,
}

impl Write {
    /// A memory behind this port, and the word that it read from `address` in the clock before.
    pub fn memory(self, net: &mut Netlist, name: &str, shape: Shape, address: Net) -> Net {
        let ram = Ram {
            depth: shape.depth,
            style: shape.style,
            write_enable: self.enable,
            write_address: self.address,
            write_data: self.data,
            read_enable: Net::constant(1),
            read_address: address,
        };
        net.ram(name, ram)
    }

    /// The same with the registers behind it that its depth calls for. It takes [`read_clocks`], and
    /// the nets of this port are of one stage.
    pub fn cascade(self, net: &mut Netlist, name: &str, shape: Shape, address: Net) -> Net {
        let Self { enable, address: written, data } = self;
        net.instance(name, &shape.cascade(data.span.bits()), &[enable, written, data, address])
            .only()
    }
}

/// The depth of a memory, and the kind that suits it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    depth: usize,
    style: RamStyle,
}

impl Shape {
    /// A word for each row of `table`, and never in UltraRAM.
    pub fn narrow(table: &Table) -> Self {
        let style = if table.depth <= LUT_DEPTH { RamStyle::Distributed } else { RamStyle::Block };
        Self { depth: table.depth, style }
    }

    /// A word for each value of `address`, in LUTs.
    pub fn small(address: Net) -> Self {
        Self { depth: address.span.high as usize + 1, style: RamStyle::Distributed }
    }

    /// The registers stand in the memory's own module, where Vivado can move them into the cascade.
    fn cascade(self, bits: u32) -> Rc<Module> {
        let (Self { depth, style }, clocks) = (self, read_clocks(self.depth));
        let mut net = Netlist::new(
            &format!("pdit_{}_ram_{depth}x{bits}", style.name()),
            &format!(
                "{depth} words of {bits} bits. `word` is the one at `read_address` {clocks} clocks \
                 before: one clock reads,\nand the others are the registers that pipeline a cascade."
            ),
        );
        let write = Write {
            enable: net.input("write", Span::FLAG),
            address: net.input("write_address", Span::below(depth.max(2))),
            data: net.input("write_data", Span::unsigned(bits)),
        };
        let address = net.input_at("read_address", write.address.span, 0);
        let read = write.memory(&mut net, "read", self, address);
        let word = (1..clocks).fold(read, |word, at| net.register(&format!("pipe_{at}"), word));
        net.output("word", word);
        net.finish()
    }

    fn block_halves(table: &Table, column: usize) -> u64 {
        Self::narrow(table).style.block_halves(table.depth, table.width(column) as u32)
    }
}

/// The deep memories that lie in block RAM, each by its column and the number of its copy.
pub(super) struct Spilled(BTreeSet<(usize, usize)>);

impl Spilled {
    /// The choice that lets the machine fit the least room. UltraRAM is filled first.
    pub fn of(layout: &Layout) -> Self {
        let [large, .., small] = slr_order().map(Room::of_slr);
        let rooms = [small, large, Room::card()].map(|room| [room.filled(), room.usable()]);
        let fitting = rooms.as_flattened().iter().find_map(|&room| Self::within(layout, room));
        fitting.unwrap_or(Self(BTreeSet::new()))
    }

    fn within(layout: &Layout, room: Room) -> Option<Self> {
        let (mut deep, mut halves) =
            (Vec::new(), WRAPPER_HALVES + 2 * layout.row_block_rams() as u64);
        for table in layout.tables() {
            let copies = if *table == layout.states { COPIES } else { 1 };
            for (column, copy) in
                table.columns().flat_map(|at| (0..copies).map(move |copy| (at, copy)))
            {
                match (ultra_rams(table.depth) as u64, Shape::block_halves(table, column)) {
                    (0, needed) => halves += needed,
                    (ultra, needed) => deep.push((needed / ultra, ultra, needed, (column, copy))),
                }
            }
        }
        // A narrow memory wastes most of an UltraRAM, and costs the fewest block RAMs.
        deep.sort_unstable();
        let (mut ultra, mut spilled) = (layout.ultra_rams() as u64, BTreeSet::new());
        for (_, freed, needed, memory) in deep {
            if ultra > room.ultra_rams && halves + needed <= 2 * room.block_rams {
                (ultra, halves) = (ultra - freed, halves + needed);
                spilled.insert(memory);
            }
        }
        (ultra <= room.ultra_rams && halves <= 2 * room.block_rams).then_some(Self(spilled))
    }

    /// The shape of one copy of a column of `table`.
    pub fn shape(&self, table: &Table, column: usize, copy: usize) -> Shape {
        match ultra_rams(table.depth) == 0 || self.0.contains(&(column, copy)) {
            true => Shape::narrow(table),
            false => Shape { depth: table.depth, style: RamStyle::Ultra },
        }
    }
}
