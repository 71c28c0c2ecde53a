//! The tables of the layout as memories and nets.

use pdit_model::machine::streamed::{Field, Table};

use crate::blocks::basic::{capture, if_equal};
use crate::netlist::prelude::*;
use crate::netlist::{Ram, RamStyle};

/// The deepest memory that one LUT holds a bit of.
const LUT_DEPTH: usize = 64;

/// The span of a field.
pub(super) fn span(field: Field) -> Span {
    (if field.signed { Span::signed } else { Span::unsigned })(field.bits as u32)
}

/// A field of `entry`.
pub(super) fn field(net: &mut Netlist, entry: Net, field: Field) -> Net {
    let bits = net.bits(entry, field.offset as u32, field.bits as u32);
    net.cast(bits, span(field))
}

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
}

/// The depth of a memory, and the kind that suits it.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    depth: usize,
    style: RamStyle,
}

impl Shape {
    /// That of a column of `table`.
    pub fn of(table: &Table) -> Self {
        let style = match table.depth {
            ..=LUT_DEPTH => RamStyle::Distributed,
            _ if table.ultra_rams() == 0 => RamStyle::Block,
            _ => RamStyle::Ultra,
        };
        Self { depth: table.depth, style }
    }

    /// A word for each row of `table`, too narrow to be worth an UltraRAM.
    pub fn narrow(table: &Table) -> Self {
        let style = if table.depth <= LUT_DEPTH { RamStyle::Distributed } else { RamStyle::Block };
        Self { depth: table.depth, style }
    }

    /// A word for each value of `address`, in LUTs.
    pub fn small(address: Net) -> Self {
        Self { depth: address.span.high as usize + 1, style: RamStyle::Distributed }
    }
}

/// The host's writes, which every column watches.
#[derive(Clone, Copy)]
pub(super) struct Loads {
    pub write: Net,
    pub column: Net,
    pub address: Net,
    pub entry: Net,
}

impl Loads {
    /// Whether this clock writes `column`.
    pub fn writes(self, net: &mut Netlist, column: usize) -> Net {
        if_equal(net, "load", self.column, Net::constant(column as u64), self.write)
    }

    /// The only row of `table`, in registers.
    pub fn registers(self, net: &mut Netlist, name: &str, table: &Table) -> Row {
        self.row(net, table, |net, write| capture(net, name, write.enable, write.data))
    }

    /// The row of `table` at `address`, two clocks later.
    pub fn memories(self, net: &mut Netlist, name: &str, table: &Table, address: Net) -> Row {
        self.row(net, table, |net, write| {
            let entry = write.memory(net, name, Shape::of(table), address);
            net.delay(entry, 1)
        })
    }

    fn row(
        self,
        net: &mut Netlist,
        table: &Table,
        hold: impl Fn(&mut Netlist, Write) -> Net,
    ) -> Row {
        let entry = |column| {
            let enable = self.writes(net, column);
            let data = net.bits(self.entry, 0, table.width(column) as u32);
            hold(net, Write { enable, address: self.address, data })
        };
        Row { first_column: table.columns().start, entries: table.columns().map(entry).collect() }
    }
}

/// A row of a table.
pub(super) struct Row {
    first_column: usize,
    entries: Vec<Net>,
}

impl Row {
    /// One of its fields.
    pub fn get(&self, net: &mut Netlist, wanted: Field) -> Net {
        field(net, self.entries[wanted.column - self.first_column], wanted)
    }
}
