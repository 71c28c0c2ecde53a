//! The memories in which a team holds the totals and the prices of its lanes' rows. The lanes work
//! on the same row at once, so they fill the words together.

use pdit_model::machine::streamed::{LaneRows, Layout, Split, Table, TeamRows};

use super::{PRICE, WRITTEN, total_span};
use crate::blocks::basic::{choose, equal, if_equal, subtract};
use crate::netlist::prelude::*;
use crate::streamed::bus::{Bus, merge};
use crate::streamed::columns::Row;
use crate::streamed::memory::{Shape, Spilled, Write};

/// A team's tables, and the shape of each of their columns.
pub(in crate::streamed) struct Rows<'a> {
    fields: &'a TeamRows,
    pub shapes: Vec<Shape>,
}

impl<'a> Rows<'a> {
    pub fn new(fields: &'a TeamRows, spilled: &Spilled) -> Self {
        let shapes = |table: &'a Table| table.columns().map(move |at| spilled.shape(table, at, 0));
        Self { fields, shapes: shapes(&fields.totals).chain(shapes(&fields.prices)).collect() }
    }

    pub fn first_column(&self) -> usize {
        self.fields.totals.columns().start
    }
}

/// A lane's values, in the order of [`WRITTEN`].
fn splits(lane: &LaneRows) -> [&Split; 4] {
    [&lane.totals[0], &lane.totals[1], &lane.price[0], &lane.price[1]]
}

/// The memories, while the lanes are being placed.
pub(in crate::streamed) struct Memories<'a> {
    rows: &'a Rows<'a>,
    total_span: Span,
    /// The totals and the prices that the beat reads.
    read: [Row; 2],
    /// For each column, the wire of what the lanes write.
    written: Vec<Net>,
    /// The prices that the host reads.
    reply: Net,
}

impl<'a> Memories<'a> {
    /// Places them, and gives the team the input `first_column`.
    pub fn place(net: &mut Netlist, layout: &Layout, bus: &Bus, rows: &'a Rows) -> Self {
        let first_column = net.input("first_column", bus["loaded_column"].span);
        net.set_pipelined(false);
        let loaded = subtract(net, "own_loaded", bus["loaded_column"], first_column);
        net.set_pipelined(true);
        let asked = subtract(net, "own_read", bus["read_column"], first_column);
        let (mut written, mut replies) = (Vec::new(), Vec::new());
        let read = [("totals", &rows.fields.totals), ("prices", &rows.fields.prices)].map(
            |(name, table)| {
                let [enable, address, read_address] =
                    ["write", "written_row", "row"].map(|pin| bus[&format!("{name}_{pin}")]);
                let entry = |column: usize| {
                    let index = column - rows.first_column();
                    let (number, span) =
                        (Net::constant(index as u64), Span::unsigned(table.width(column) as u32));
                    let is_loaded = equal(net, "is_loaded", loaded, number);
                    let enable =
                        choose(net, &format!("{name}_enable"), bus["loads"], is_loaded, enable);
                    let (from_host, from_lanes) =
                        (net.cast(bus["loaded"], span), net.wire(name, span));
                    let data =
                        choose(net, &format!("{name}_data"), bus["loads"], from_host, from_lanes);
                    let [enable, address, data] = [enable, address, data]
                        .map(|each| net.register(&format!("{name}_port"), each));
                    let entry = Write { enable, address, data }.cascade(
                        net,
                        name,
                        rows.shapes[index],
                        read_address,
                    );
                    written.push(from_lanes);
                    replies.extend(
                        (name == "prices")
                            .then(|| if_equal(net, "own_prices", asked, number, entry)),
                    );
                    entry
                };
                Row::new(table, table.columns().map(entry).collect())
            },
        );
        let reply = merge(net, "own_prices", &replies);
        Self { rows, total_span: total_span(layout), read, written, reply: net.pipe(reply) }
    }

    /// The totals and the price of the beat's row in one lane.
    pub fn read(&self, net: &mut Netlist, member: usize) -> [Net; 4] {
        let spans = [self.total_span, self.total_span, PRICE[0], PRICE[1]];
        let splits = splits(&self.rows.fields.lanes[member]);
        std::array::from_fn(|at| self.read[at / 2].get_split(net, "stored", splits[at], spans[at]))
    }

    /// Connects what `lanes` write, and gives the reply to the host.
    pub fn finish(self, net: &mut Netlist, lanes: &[Outputs]) -> Net {
        let mut columns = vec![Vec::new(); self.written.len()];
        for (fields, lane) in self.rows.fields.lanes.iter().zip(lanes) {
            for (split, name) in splits(fields).into_iter().zip(WRITTEN) {
                let mut offset = 0;
                for field in &split.0 {
                    let (bits, column) =
                        (field.bits as u32, field.column - self.rows.first_column());
                    columns[column].push((net.bits(lane[name], offset, bits), bits));
                    offset += bits;
                }
            }
        }
        for (wire, fields) in self.written.into_iter().zip(columns) {
            let entry = net.pack("written", &fields);
            net.drive(wire, entry);
        }
        self.reply
    }
}
