//! What a move gains by arcs that have J(s_i, s_j) tables. Each tap has two copies of all the
//! tables, from which it reads the entries of the current state and of the candidate.

use pdit_model::machine::streamed::Table;

use super::bus::Bus;
use super::memory::{Shape, Write};
use super::sums::product;
use crate::blocks::basic::subtract;
use crate::netlist::prelude::*;

/// The addresses of an arc's two entries. Two stages.
#[derive(LogicBlock, Default)]
struct Locate {
    origin: Wire<In>,
    is_full: Flag<In>,
    other: Wire<In>,
    states: [Wire<In>; 2],
    /// The same states, times Q.
    rows: [Wire<In>; 2],
    column: Wire<Stage>,
    addresses: [Wire<StageOut>; 2],
}

impl Logic for Locate {
    #[hdl_gen]
    fn update(&mut self) {
        self.column.next = self.origin.val() - self.other.val();
        if self.is_full.val() {
            self.column.next = self.origin.val() + self.other.val();
        }
        for i in 0..2 {
            self.addresses[i].next = self.column.val() + self.states[i].val();
            if self.is_full.val() {
                self.addresses[i].next = self.column.val() + self.rows[i].val();
            }
        }
    }
}

/// What a move between `states` gains by each arc, six clocks after the candidate is known.
pub(super) fn arcs(
    net: &mut Netlist,
    table: &Table,
    bus: &Bus,
    states: [Net; 2],
    others: &[Net],
) -> Vec<Net> {
    let time = net.time(states[1]).expect("the candidate has a stage");
    let states = states.map(|state| net.at(state, time));
    let rows = states.map(|state| product(net, "table_row", state, bus["table_stride"]));
    let data = net.bits(bus["loaded"], 0, table.width(table.columns().start) as u32);
    let write = Write { enable: bus["loads_entry"], address: bus["loaded_entry"], data };
    let arc = |(tap, &other): (usize, &Net)| {
        net.scope(&format!("arc_{tap}"), |net| {
            let block = Locate {
                origin: bus.nth("origin", tap).into(),
                is_full: bus.nth("is_full", tap).into(),
                other: other.into(),
                states: states.map(Wire::from),
                rows: rows.map(Wire::from),
                column: Wire::default(),
                addresses: [(); 2].map(|()| Wire::new(write.address.span)),
            };
            let addresses = net.place("locate", block).list("addresses");
            let [left, taken] = [("left", 0), ("taken", 1)].map(|(name, at)| {
                let entry = write.memory(net, name, Shape::narrow(table), addresses[at]);
                net.pipe(entry)
            });
            let fall = subtract(net, "fall", left, taken);
            let gain = product(net, "weighed", bus.nth("weight", tap), fall);
            net.cast(gain, gain.span.clamped(Span::signed(i16::BITS + 1)))
        })
    };
    others.iter().enumerate().map(arc).collect()
}
