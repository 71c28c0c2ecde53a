//! All that a cell needs to know of the vertex that it serves: states through multiplexers, and
//! from ROMs what the paper's cell has wired in.

use std::collections::{BTreeSet, HashMap};

use pdit_model::machine::RowTerm;
use pdit_model::machine::folded::{CellStages, Fold};
use pdit_model::noise::Salt;
use pdit_model::{Machine, Proposal, State};

use super::batches::{Batches, ByBatch};
use super::served;
use crate::blocks::multiplier::charge;
use crate::blocks::tree::sum;
use crate::netlist::prelude::*;

/// A cell's inputs, besides the broadcast.
pub(super) struct Feed {
    /// By the names of its ports, each at the stage that reads it.
    pub inputs: Vec<(String, Net)>,
    /// With tables, those among which each neighbour's `table` input chooses.
    pub tables: Vec<Vec<u32>>,
}

/// One of the terms for which a cell pays in some state: in each batch its row, and its response.
type Terms = ByBatch<(Option<u32>, i16)>;

/// Feeds the cells of one tile, which share its copy of the prices, and equal charges.
pub(super) struct Feeder<'a> {
    machine: &'a Machine,
    fold: &'a Fold,
    batches: &'a mut Batches,
    states: &'a [Net],
    prices: &'a [Net],
    tile: usize,
    /// By row.
    copies: HashMap<u32, Net>,
    charges: HashMap<Terms, Net>,
}

impl<'a> Feeder<'a> {
    /// `states` are those of all vertices, and `prices` those of all rows.
    pub fn new(
        machine: &'a Machine,
        fold: &'a Fold,
        batches: &'a mut Batches,
        states: &'a [Net],
        prices: &'a [Net],
        tile: usize,
    ) -> Self {
        let (copies, charges) = Default::default();
        Self { machine, fold, batches, states, prices, tile, copies, charges }
    }

    pub fn feed(&mut self, net: &mut Netlist, cell: usize) -> Feed {
        let (machine, stages) = (self.machine, self.fold.stages);
        let vertices: ByBatch<usize> = served(self.fold, cell).collect();
        let mut feed = self.neighbours(net, &vertices);
        let mut table = |name: &str, stage: usize, entry: &dyn Fn(usize) -> i128| {
            let entries = vertices.iter().map(|vertex| vertex.map(entry));
            let entry = self.batches.table(net, name, stage, entries);
            feed.inputs.push((name.to_owned(), widened(net, entry)));
        };
        table("salt", 0, &|vertex| Salt::of(vertex).0.into());
        let follows = machine.proposal == Proposal::Neighbour;
        let degree = |vertex| if follows { machine.graph.degree(vertex) as i128 } else { 0 };
        table("degree", CellStages::READ + 1, &degree);
        for state in (0..machine.states).filter(|_| machine.fields.is_some()) {
            let field = |vertex| machine.fields_of(vertex)[state].into();
            table(&format!("field_{state}"), CellStages::CANDIDATE, &field);
        }
        let weighted = machine.counters.iter().filter(|counter| counter.weights.is_some());
        for (number, counter) in weighted.enumerate() {
            let response = |vertex| counter.response(vertex).into();
            table(&format!("response_{number}"), stages.driven - 1, &response);
        }
        let own = Vec::from_iter(vertices.iter().map(|&vertex| Some(self.states[vertex?])));
        let current = self.batches.select(net, "current", CellStages::READ, &own);
        feed.inputs.push(("current".to_owned(), current));
        for state in (0..machine.states).filter(|_| machine.rows.is_some()) {
            let charge = self.charge(net, &vertices, state as State);
            feed.inputs.push((format!("charge_{state}"), widened(net, charge)));
        }
        feed
    }

    /// The state and the coupling of each neighbour. One that a vertex lacks has no weight.
    fn neighbours(&mut self, net: &mut Netlist, vertices: &[Option<usize>]) -> Feed {
        let (graph, mut feed) = (&self.machine.graph, Feed { inputs: vec![], tables: vec![] });
        let width = vertices.iter().flatten().map(|&vertex| graph.degree(vertex)).max();
        for at in 0..width.unwrap_or(0) {
            let other = |&vertex: &Option<usize>| graph.neighbours(vertex?).get(at).copied();
            let states = vertices.iter().map(|it| other(it).map(|it| self.states[it as usize]));
            let name = format!("neighbour_{at}");
            let state = self.batches.select(net, &name, CellStages::READ, &Vec::from_iter(states));
            feed.inputs.push((name, state));

            let arc = |vertex: usize| graph.arc_range(vertex).nth(at);
            let weight = |vertex| arc(vertex).map_or(0, |arc| graph.arc_weight(arc));
            let name = format!("coupling_{at}");
            let stage = CellStages::CANDIDATE + usize::from(self.machine.tables.is_some());
            let coupling =
                self.batches.table(net, &name, stage, vertices.iter().map(|it| it.map(weight)));
            feed.inputs.push((name, widened(net, coupling)));

            let Some(tables) = &self.machine.tables else { continue };
            let of_batch = vertices.iter().map(|&vertex| Some(tables.of_arc[arc(vertex?)?]));
            let used = Vec::from_iter(BTreeSet::from_iter(of_batch.clone().flatten()));
            let places = of_batch.map(|table| Some(used.binary_search(&table?).ok()? as u32));
            let name = format!("table_{at}");
            let which = self.batches.table(net, &name, CellStages::CANDIDATE, places);
            feed.inputs.push((name, which));
            feed.tables.push(used);
        }
        feed
    }

    /// What the vertex pays while it is in `state`, a clock after the prices are read.
    fn charge(&mut self, net: &mut Netlist, vertices: &[Option<usize>], state: State) -> Net {
        let terms_of = |vertex: usize| {
            let terms = self.machine.terms_of(vertex).iter();
            Vec::from_iter(terms.filter(|term| term.state == state && term.response != 0))
        };
        let terms: ByBatch<_> = vertices.iter().map(|vertex| vertex.map(terms_of)).collect();
        let width = terms.iter().flatten().map(Vec::len).max().unwrap_or(0);
        let product = |at: usize| {
            let term = |terms: &Option<Vec<_>>| {
                let term = terms.as_ref()?.get(at).copied();
                Some(term.map_or((None, 0), |term: &RowTerm| (Some(term.row), term.response)))
            };
            self.product(net, terms.iter().map(term).collect())
        };
        let products = Vec::from_iter((0..width).map(product));
        sum(net, "charges", &products)
    }

    fn product(&mut self, net: &mut Netlist, terms: Terms) -> Net {
        if let Some(&known) = self.charges.get(&terms) {
            return known;
        }
        let copy = |term: &Option<(Option<u32>, i16)>| {
            let (row, tile) = ((*term)?.0?, self.tile);
            let kept = || net.kept(&format!("tile_{tile}_price_{row}"), self.prices[row as usize]);
            Some(*self.copies.entry(row).or_insert_with(kept))
        };
        let prices = Vec::from_iter(terms.iter().map(copy));
        let price = self.batches.select(net, "price", CellStages::CANDIDATE, &prices);
        let responses = terms.iter().map(|term| term.map(|term| term.1));
        let response = self.batches.table(net, "response", CellStages::CANDIDATE, responses);
        let product = charge(net, response, price);
        let product = net.delay(product, 1);
        *self.charges.entry(terms).or_insert(product)
    }
}

/// `value` with all the values of its width, so that more cells are the same module.
fn widened(net: &mut Netlist, value: Net) -> Net {
    // A term of -1, 0 or 1 is counted in fewer LUTs than any other.
    let is_narrow = value.span.constant().is_some() || Span::within(1).contains(value.span);
    if is_narrow { value } else { net.cast(value, value.span.full()) }
}
