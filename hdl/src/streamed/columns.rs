//! The tables of the layout as memories and nets.

use pdit_model::machine::streamed::{Field, Split, Table};

use super::memory::{Spilled, Write};
use crate::blocks::basic::{capture, equal, only_if};
use crate::netlist::prelude::*;

/// The span of a field.
pub(super) fn span(field: Field) -> Span {
    (if field.signed { Span::signed } else { Span::unsigned })(field.bits as u32)
}

/// A field of `entry`.
pub(super) fn field(net: &mut Netlist, entry: Net, field: Field) -> Net {
    let bits = net.bits(entry, field.offset as u32, field.bits as u32);
    net.cast(bits, span(field))
}

/// The host's writes, which every column watches.
#[derive(Clone, Copy)]
pub(super) struct Loads<'a> {
    pub spilled: &'a Spilled,
    pub write: Net,
    pub column: Net,
    pub address: Net,
    pub entry: Net,
}

impl Loads<'_> {
    /// Whether this clock writes `column`. The column is set a clock before its first write.
    pub fn writes(self, net: &mut Netlist, column: usize) -> Net {
        let is_chosen = equal(net, "chosen", self.column, Net::constant(column as u64));
        let is_chosen = net.delay(is_chosen, 1);
        only_if(net, "load", is_chosen, self.write)
    }

    /// The only row of `table`, in registers.
    pub fn registers(self, net: &mut Netlist, name: &str, table: &Table) -> Row {
        self.row(net, table, |net, _, write| capture(net, name, write.enable, write.data))
    }

    /// The row of `table` at `address`, as many clocks later as its depth calls for.
    pub fn memories(self, net: &mut Netlist, name: &str, table: &Table, address: Net) -> Row {
        self.row(net, table, |net, column, write| {
            write.cascade(net, name, self.spilled.shape(table, column, 0), address)
        })
    }

    fn row(
        self,
        net: &mut Netlist,
        table: &Table,
        hold: impl Fn(&mut Netlist, usize, Write) -> Net,
    ) -> Row {
        let entry = |column| {
            let enable = self.writes(net, column);
            let data = net.bits(self.entry, 0, table.width(column) as u32);
            hold(net, column, Write { enable, address: self.address, data })
        };
        Row::new(table, table.columns().map(entry).collect())
    }
}

/// A row of a table.
pub(super) struct Row {
    first_column: usize,
    entries: Vec<Net>,
}

impl Row {
    /// The row that has these entries, one for each column of `table`.
    pub fn new(table: &Table, entries: Vec<Net>) -> Self {
        Self { first_column: table.columns().start, entries }
    }

    /// One of its values that may lie across two columns.
    pub fn get_split(&self, net: &mut Netlist, name: &str, wanted: &Split, span: Span) -> Net {
        let parts =
            Vec::from_iter(wanted.0.iter().map(|&part| (self.get(net, part), part.bits as u32)));
        let packed = net.pack(name, &parts);
        net.cast(packed, span)
    }

    /// One of its fields.
    pub fn get(&self, net: &mut Netlist, wanted: Field) -> Net {
        field(net, self.entries[wanted.column - self.first_column], wanted)
    }
}
