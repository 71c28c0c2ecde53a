//! The counters of the populations, of the rows' totals and of the cost.

use std::collections::HashMap;

use pdit_model::Machine;
use pdit_model::machine::interleaved::TERMS_PER_BRANCH;
use pdit_model::machine::{COUNT_CYCLES, Counter, RowTerm};

use crate::blocks::basic::{if_equal, if_unequal};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;

/// The span of any population that `counter` counts.
pub(super) fn population_span(machine: &Machine, counter: &Counter) -> Span {
    sum_span((0..machine.vertex_count()).map(|vertex| counter.weight(vertex)))
}

/// The span of the sum of any of `weights`.
fn sum_span(weights: impl Iterator<Item = i32>) -> Span {
    weights.fold(Span::only(0), |sum, weight| sum + Span::only(weight.into()) * Span::FLAG)
}

/// For each counter and state in turn, the weight in that state among one batch of vertices: those
/// whose number leaves `batch` when divided by the number of batches. No clock.
pub(super) fn batch_populations(
    net: &mut Netlist,
    machine: &Machine,
    states: &[Net],
    batch: Net,
) -> Vec<Net> {
    let lanes = || states.chunks(COUNT_CYCLES as usize);
    let in_lanes: Vec<_> = lanes().map(|lane| select(net, "lane", batch, lane)).collect();
    let mut sums = Vec::new();
    for counter in &machine.counters {
        let weights = Vec::from_iter((0..states.len()).map(|v| i128::from(counter.weight(v))));
        let lanes = weights.chunks(COUNT_CYCLES as usize);
        let weights: Vec<_> = lanes.map(|lane| net.rom("lane_weight", lane, batch)).collect();
        for state in (0..machine.states as u64).map(Net::constant) {
            let term = |(&held, &weight)| if_equal(net, "lane", held, state, weight);
            let terms: Vec<_> = in_lanes.iter().zip(&weights).map(term).collect();
            sums.push(sum(net, "batch", &terms));
        }
    }
    sums
}

/// For each row, the span of its total and the weight that it counts among one batch of its terms,
/// which are dealt into batches as the vertices are. No clock.
pub(super) fn batch_totals(
    net: &mut Netlist,
    machine: &Machine,
    states: &[Net],
    batch: Net,
) -> Vec<(Span, Net)> {
    // Rows over the same vertices share their multiplexers.
    let mut lanes = HashMap::new();
    let total = |terms: &Vec<(usize, RowTerm)>| {
        let lane = |terms: &[(usize, RowTerm)]| {
            let vertices = Vec::from_iter(terms.iter().map(|term| term.0));
            let held = *lanes.entry(vertices).or_insert_with_key(|vertices| {
                select(net, "lane", batch, &Vec::from_iter(vertices.iter().map(|&v| states[v])))
            });
            let table = |entry: fn(&RowTerm) -> i128| {
                Vec::from_iter(terms.iter().map(|term| entry(&term.1)))
            };
            let state = net.rom("lane_state", &table(|term| term.state.into()), batch);
            let weight = net.rom("lane_weight", &table(|term| term.weight.into()), batch);
            if_equal(net, "lane", held, state, weight)
        };
        let lanes = Vec::from_iter(terms.chunks(COUNT_CYCLES as usize).map(lane));
        (sum_span(terms.iter().map(|term| term.1.weight)), sum(net, "batch", &lanes))
    };
    machine.terms_by_row().iter().map(total).collect()
}

/// The total of each row, from pipelined trees.
pub(super) fn totals(net: &mut Netlist, machine: &Machine, states: &[Net]) -> Vec<Net> {
    let total = |(row, terms): (usize, &Vec<(usize, RowTerm)>)| {
        let tree = Tree {
            name: format!("row_{row}_count"),
            kind: "pdit_total",
            description: "The weight of those that count among some terms of a row.",
            sums: 1,
            state: Span::below(machine.states),
        };
        tree.build(net, terms, |branch, &(vertex, RowTerm { state, weight, .. })| {
            let held = branch.read(states[vertex]);
            vec![if_equal(
                &mut branch.net,
                "term",
                held,
                Net::constant(state),
                Net::constant(weight),
            )]
        })[0]
    };
    machine.terms_by_row().iter().enumerate().map(total).collect()
}

/// The population of each state, for each counter in turn, from a pipelined tree.
pub(super) fn populations(net: &mut Netlist, machine: &Machine, states: &[Net]) -> Vec<Net> {
    let mut populations = Vec::new();
    for (index, counter) in machine.counters.iter().enumerate() {
        let vertices = Vec::from_iter(0..states.len());
        let tree = Tree {
            name: format!("census_{index}"),
            kind: "pdit_census",
            description: "The weight in each state among some vertices.",
            sums: machine.states,
            state: Span::below(machine.states),
        };
        populations.extend(tree.build(net, &vertices, |branch, &vertex| {
            let (held, weight) =
                (branch.read(states[vertex]), Net::constant(counter.weight(vertex)));
            let term =
                |state| if_equal(&mut branch.net, "member", held, Net::constant(state), weight);
            (0..machine.states as u64).map(term).collect()
        }));
    }
    populations
}

/// One term of the cost.
enum CostTerm {
    Edge(usize, usize, i16),
    Field(usize),
}

/// [`Machine::cost`], from a pipelined tree.
pub(super) fn cost(net: &mut Netlist, machine: &Machine, states: &[Net]) -> Net {
    let edges = machine.graph.edges().map(|(a, b, weight)| CostTerm::Edge(a, b, weight));
    let fields = (0..states.len()).filter(|_| machine.fields.is_some()).map(CostTerm::Field);
    let tree = Tree {
        name: "cost".to_owned(),
        kind: "pdit_cost",
        description: "The weight of those that are cut among some edges, less some vertices' fields.",
        sums: 1,
        state: Span::below(machine.states),
    };
    let term = |branch: &mut Branch, term: &CostTerm| match *term {
        CostTerm::Edge(a, b, weight) => {
            let (a, b) = (branch.read(states[a]), branch.read(states[b]));
            vec![if_unequal(&mut branch.net, "cut", a, b, Net::constant(weight))]
        }
        CostTerm::Field(vertex) => {
            let table = Vec::from_iter(machine.fields_of(vertex).iter().map(|&h| -i128::from(h)));
            let held = branch.read(states[vertex]);
            vec![branch.net.rom("field", &table, held)]
        }
    };
    tree.build(net, &Vec::from_iter(edges.chain(fields)), term)[0]
}

/// Adder trees whose lowest levels are modules, most of which are alike.
struct Tree {
    name: String,
    kind: &'static str,
    description: &'static str,
    sums: usize,
    state: Span,
}

/// One such module under construction.
struct Branch {
    net: Netlist,
    state: Span,
    /// What the parent connects to its inputs.
    sources: Vec<Net>,
}

impl Branch {
    /// A new input, fed by a state of the parent's.
    fn read(&mut self, source: Net) -> Net {
        self.sources.push(source);
        self.net.input_at(&format!("state_{}", self.sources.len() - 1), self.state, 0)
    }
}

impl Tree {
    /// The sums over `items`, where `terms` gives an item's term in each sum.
    fn build<T>(
        &self,
        net: &mut Netlist,
        items: &[T],
        terms: impl Fn(&mut Branch, &T) -> Vec<Net>,
    ) -> Vec<Net> {
        let mut partial_sums = Vec::new();
        for (number, items) in items.chunks(TERMS_PER_BRANCH).enumerate() {
            let inner = Netlist::new(self.kind, self.description);
            let mut branch = Branch { net: inner, state: self.state, sources: Vec::new() };
            branch.net.set_pipelined(true);
            let rows: Vec<_> = items.iter().map(|item| terms(&mut branch, item)).collect();
            for at in 0..self.sums {
                let column: Vec<_> = rows.iter().map(|row| branch.net.pipe(row[at])).collect();
                let total = sum(&mut branch.net, "partial", &column);
                branch.net.output(&format!("sum_{at}"), total);
            }
            let name = format!("{}_branch_{number}", self.name);
            partial_sums
                .push(net.instance(&name, &branch.net.finish(), &branch.sources).list("sum"));
        }
        let was_pipelined = net.is_pipelined();
        net.set_pipelined(true);
        let total =
            |at| sum(net, &self.name, &Vec::from_iter(partial_sums.iter().map(|row| row[at])));
        let sums = (0..self.sums).map(total).collect();
        net.set_pipelined(was_pipelined);
        sums
    }
}
