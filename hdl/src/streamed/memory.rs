//! The streamed machine's memories, and which of them lie in UltraRAM.

use std::collections::BTreeSet;
use std::rc::Rc;

use pdit_model::board::{Board, Room};
use pdit_model::machine::streamed::{
    LUT_DEPTH, Layout, Table, ULTRA_RAM_DEPTH, read_clocks, ultra_rams,
};

use crate::blocks::basic::if_equal;
use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};

/// The words of a tier of block RAMs. One address reaches eight of them at most.
const TIER: usize = ULTRA_RAM_DEPTH;
/// The tiers that share a copy of the data to write, and that one LUT chooses among.
const TIER_GROUP: usize = 4;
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
        let read = match style == RamStyle::Block && depth > TIER {
            true => self.tiers(&mut net, write, address),
            false => write.memory(&mut net, "read", self, address),
        };
        let taken = net.time(read).expect("the address has a time") as usize;
        let word = (taken..clocks).fold(read, |word, at| net.register(&format!("pipe_{at}"), word));
        net.output("word", word);
        net.finish()
    }

    /// Block RAMs have no registers within a cascade, so a deep memory is cut into tiers. Each has
    /// kept copies of the addresses before it and a register behind it, and a tree of registered
    /// choices follows.
    fn tiers(self, net: &mut Netlist, write: Write, address: Net) -> Net {
        let bits = TIER.ilog2();
        let split = |net: &mut Netlist, address: Net| {
            [net.bits(address, 0, bits), net.bits(address, bits, address.span.bits() - bits)]
        };
        let ([written, written_tier], [read, mut tier]) =
            (split(net, write.address), split(net, address));
        let (mut words, mut data) = (Vec::new(), write.data);
        for (index, depth) in Self::tier_depths(self.depth).enumerate() {
            words.push(net.scope(&format!("tier_{index}"), |net| {
                if index % TIER_GROUP == 0 {
                    data = net.kept("data", write.data);
                }
                let enable = if_equal(
                    net,
                    "is_written",
                    written_tier,
                    Net::constant(index as u64),
                    write.enable,
                );
                let [enable, address, read] =
                    [("write", enable), ("written", written), ("address", read)]
                        .map(|(name, each)| net.kept(name, each));
                let word = Write { enable, address, data }.memory(
                    net,
                    "read",
                    Self { depth, ..self },
                    read,
                );
                net.register("word", word)
            }));
        }
        while words.len() > 1 {
            let choose = |group: &[Net]| {
                let word = net.select("chosen", tier, group);
                net.register("chosen", word)
            };
            words = words.chunks(TIER_GROUP).map(choose).collect();
            tier = net.bits(tier, TIER_GROUP.ilog2(), tier.span.bits());
        }
        words[0]
    }

    fn tier_depths(depth: usize) -> impl Iterator<Item = usize> {
        (0..depth).step_by(TIER).map(move |first| TIER.min(depth - first))
    }

    fn block_halves(table: &Table, column: usize) -> u64 {
        let (style, bits) = (Self::narrow(table).style, table.width(column) as u32);
        let whole = (table.depth / TIER) as u64 * style.block_halves(TIER, bits);
        whole
            + Self::tier_depths(table.depth % TIER)
                .map(|rest| style.block_halves(rest, bits))
                .sum::<u64>()
    }
}

/// The deep memories that lie in block RAM, each by its column and the number of its copy; or `None`
/// if the board has no UltraRAM.
pub(super) struct Spilled(Option<BTreeSet<(usize, usize)>>);

impl Spilled {
    /// The choice that lets the machine fit the least room of `board`. UltraRAM is filled first.
    pub fn of(layout: &Layout, board: &Board) -> Self {
        if !board.family.has_ultra_ram() {
            return Self(None);
        }
        let slrs = board.order().into_iter().rev().map(Some);
        let rooms = slrs.chain([None]).map(|slr| board.room(slr));
        let mut rooms = rooms.flat_map(|room| [room.filled(), room.usable()]);
        Self(Some(rooms.find_map(|room| Self::within(layout, room)).unwrap_or_default()))
    }

    fn within(layout: &Layout, room: Room) -> Option<BTreeSet<(usize, usize)>> {
        let (mut deep, mut halves) =
            (Vec::new(), WRAPPER_HALVES + 2 * layout.row_block_rams() as u64);
        for (table, copies) in layout.memories() {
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
        (ultra <= room.ultra_rams && halves <= 2 * room.block_rams).then_some(spilled)
    }

    /// The shape of one copy of a column of `table`.
    pub fn shape(&self, table: &Table, column: usize, copy: usize) -> Shape {
        let is_spilled = self.0.as_ref().is_none_or(|spilled| spilled.contains(&(column, copy)));
        match ultra_rams(table.depth) == 0 || is_spilled {
            true => Shape::narrow(table),
            false => Shape { depth: table.depth, style: RamStyle::Ultra },
        }
    }
}
