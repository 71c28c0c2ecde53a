//! What a pair costs, and what a move earns, under a machine's J(s_i, s_j) tables.

use std::collections::HashMap;
use std::rc::Rc;

use pdit_model::Machine;
use pdit_model::arithmetic::state_bits;
use pdit_model::machine::{TableKind, Tables};

use super::basic::{add, multiply, subtract};
use super::tree::{select, sum};
use crate::netlist::prelude::*;

/// The entries of a table whose every bit is one LUT. Scaling those by a weight costs less than a
/// product.
const LUT_ENTRIES: usize = 64;

const LOOKUP: &str = "The entry of one J(s_i, s_j) table for a vertex in state `own` with a neighbour in\n\
    state `other`. A small table holds its entries times the pair's weight.";

/// One arc of a cell.
#[derive(Debug, Clone)]
pub(crate) struct Pair {
    /// The neighbour's state.
    pub other: Net,
    /// The tables that the arc can have, by their index in the machine's.
    pub tables: Vec<u32>,
    /// Which of those it has.
    pub which: Net,
    pub weight: Net,
}

impl Pair {
    /// An arc that always has this table and this weight.
    pub fn wired(other: Net, table: u32, weight: i16) -> Self {
        Self { other, tables: vec![table], which: Net::constant(0), weight: Net::constant(weight) }
    }
}

/// A number that is still to be multiplied by a weight, and that weight.
pub(crate) type Unweighed = (Net, Net);

/// Looks up a machine's tables. Each is a module, printed once however many pairs share it.
pub(crate) struct Lookups<'a> {
    tables: &'a Tables,
    states: usize,
    /// By table and scale.
    modules: HashMap<(u32, i128), Rc<Module>>,
}

impl<'a> Lookups<'a> {
    /// `None` if the machine has no tables. It serves netlists that are all pipelined, or none.
    pub fn of(machine: &'a Machine) -> Option<Self> {
        let tables = machine.tables.as_ref()?;
        Some(Self { tables, states: machine.states, modules: HashMap::new() })
    }

    /// [`Machine::pair_cost`]. Three clocks.
    pub fn cost(&mut self, net: &mut Netlist, pair: &Pair, own: Net) -> Net {
        let (entry, weight) = self.entry(net, pair, own);
        multiply(net, "pair", entry, weight)
    }

    /// What the move from one of `states` to the other saves of the pair's cost. Three clocks.
    pub fn saving(&mut self, net: &mut Netlist, pair: &Pair, states: [Net; 2]) -> Unweighed {
        let [(before, weight), (after, _)] = states.map(|own| self.entry(net, pair, own));
        (subtract(net, "saving", before, after), weight)
    }

    fn entry(&mut self, net: &mut Netlist, pair: &Pair, own: Net) -> Unweighed {
        let is_small = pair.tables.iter().all(|&table| self.addresses(table) <= LUT_ENTRIES);
        let scale = pair.weight.span.constant().filter(|weight| is_small || weight.abs() <= 1);
        let look_up = |&table: &u32| {
            let key = (table, scale.unwrap_or(1));
            if !self.modules.contains_key(&key) {
                self.modules.insert(key, self.module(key, net.is_pipelined()));
            }
            net.instance(&format!("table_{table}"), &self.modules[&key], &[own, pair.other]).only()
        };
        let entries = Vec::from_iter(pair.tables.iter().map(look_up));
        let weight = scale.map_or(pair.weight, |_| Net::constant(1));
        (select(net, "table", pair.which, &entries), weight)
    }

    /// Whether the table is addressed by the difference of the states, rather than by both.
    fn subtracts(&self, table: u32) -> bool {
        self.tables.list[table as usize].kind != TableKind::Full
            && 1 << (2 * state_bits(self.states)) > LUT_ENTRIES
    }

    fn addresses(&self, table: u32) -> usize {
        match self.subtracts(table) {
            true => 2 * self.states - 1,
            false => self.states << state_bits(self.states),
        }
    }

    /// Two clocks at most.
    fn module(&self, (table, scale): (u32, i128), is_pipelined: bool) -> Rc<Module> {
        let (bits, last) = (state_bits(self.states), self.states - 1);
        let mut net = Netlist::new("pdit_table", LOOKUP);
        let [own, other] = ["own", "other"].map(|it| net.input_at(it, Span::below(self.states), 0));
        let mut address = net.pack("address", &[(other, bits), (own, bits)]);
        if self.subtracts(table) {
            let raised = add(&mut net, "raised", own, Net::constant(last as u64));
            net.set_pipelined(is_pipelined);
            address = subtract(&mut net, "address", raised, other);
        }
        let entry = |at: usize| {
            let (own, other) = match self.subtracts(table) {
                true => (at.saturating_sub(last), last.saturating_sub(at)),
                false => (at >> bits, (at % (1 << bits)).min(last)),
            };
            let table = &self.tables.list[table as usize];
            scale * i128::from(self.tables.entry(table, own as _, other as _))
        };
        let entry =
            net.rom("stored", &Vec::from_iter((0..self.addresses(table)).map(entry)), address);
        let entry = net.delay(entry, is_pipelined.into());
        net.output("entry", entry);
        net.finish()
    }
}

/// The gain that these [savings](Lookups::saving) make. One clock, and those of a [`sum`].
pub(crate) fn weighed_sum(net: &mut Netlist, savings: &[Unweighed]) -> Net {
    let weigh = |&(saving, weight): &Unweighed| multiply(net, "weighed", saving, weight);
    let terms = Vec::from_iter(savings.iter().map(weigh));
    sum(net, "savings", &terms)
}
