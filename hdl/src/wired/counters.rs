//! The counters of the populations, of the rows' totals and of the cost.

use std::collections::HashMap;

use pdit_model::Machine;
use pdit_model::machine::interleaved::TERMS_PER_BRANCH;
use pdit_model::machine::{COUNT_CYCLES, RowTerm};

use super::broadcast::Copies;
use crate::blocks::basic::{add, capture, if_equal, if_unequal, unless};
use crate::blocks::sum_span;
use crate::blocks::table::{Lookups, Pair};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;

const ROW_COUNTER: Contract = Contract::new(
    "pdit_row_counter",
    "Adds up the weight of the terms that hold in each row, in 32 clocks. In clock b it adds the terms\n\
     whose number in their row leaves b when divided by 32.\n\n\
     `count` is high for those clocks and `start` for the first, and `next_batch` gives b a clock\n\
     ahead. `states` must stand still meanwhile. `totals` hold until the next start.",
);
const POPULATION_COUNTER: Contract = Contract::new(
    "pdit_population_counter",
    "Counts the weight in each state, in a tree of adders with a register at each level. It takes\n\
     another replica's `states` at every clock, and gives its `populations` at the stage marked.",
);

/// The total of each row, counted in batches as the paper counts a population. `orders` are the
/// sequencer's.
pub(super) fn batched_totals(
    net: &mut Netlist,
    machine: &Machine,
    states: &[Net],
    orders: &Outputs,
) -> Vec<Net> {
    let orders = [("start", "advance"), ("count", "count"), ("next_batch", "next_batch")]
        .map(|(port, order)| (port, orders[order]));
    let inputs = [named(orders), numbered("states", states)].concat();
    let counter = net.module("row_counter", ROW_COUNTER, &inputs, |net, ports| {
        let batches = batch_totals(net, machine, &ports.list("states"), ports["next_batch"]);
        let accumulate = |(row, (span, batch))| {
            let name = format!("row_{row}");
            let total = net.wire(&name, span);
            let so_far = unless(net, &name, ports["start"], total);
            let next = add(net, &name, so_far, batch);
            let next = net.cast(next, span);
            let held = capture(net, &name, ports["count"], next);
            net.drive(total, held);
            held
        };
        numbered("totals", &Vec::from_iter(batches.into_iter().enumerate().map(accumulate)))
    });
    counter.list("totals")
}

/// For each row, the span of its total and the weight that it counts among one batch of its terms.
fn batch_totals(
    net: &mut Netlist,
    machine: &Machine,
    states: &[Net],
    next_batch: Net,
) -> Vec<(Span, Net)> {
    // Rows over the same vertices share their multiplexers.
    let (mut lanes, mut batch) = (HashMap::new(), Copies::new("batch", next_batch));
    let total = |terms: &Vec<(usize, RowTerm)>| {
        let lane = |terms: &[(usize, RowTerm)]| {
            let batch = batch.driving(net, COUNT_CYCLES as u32);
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

/// The population of each state under one of the machine's counters, from a pipelined tree.
pub(super) fn populations(
    net: &mut Netlist,
    machine: &Machine,
    counter: usize,
    states: &[Net],
) -> Vec<Net> {
    let tree = Tree {
        name: "census".to_owned(),
        kind: "pdit_census",
        description: "The weight in each state among some vertices.",
        sums: machine.states,
        state: Span::below(machine.states),
    };
    let count = |net: &mut Netlist, ports: &Outputs| {
        let vertices = Vec::from_iter(ports.list("states").into_iter().enumerate());
        let populations = tree.build(net, &vertices, |branch, &(vertex, state)| {
            let weight = Net::constant(machine.counters[counter].weight(vertex));
            let held = branch.read(state);
            let term =
                |state| if_equal(&mut branch.net, "member", held, Net::constant(state), weight);
            (0..machine.states as u64).map(term).collect()
        });
        numbered("populations", &populations)
    };
    let (name, inputs) = (format!("counter_{counter}"), numbered("states", states));
    net.module(&name, POPULATION_COUNTER, &inputs, count).list("populations")
}

/// One term of the cost.
enum CostTerm {
    /// An edge's ends, and its arc from the first.
    Edge(usize, usize, usize),
    Field(usize),
}

/// [`Machine::cost`], from a pipelined tree.
pub(super) fn cost(net: &mut Netlist, machine: &Machine, states: &[Net]) -> Net {
    let (graph, mut lookups) = (&machine.graph, Lookups::of(machine));
    let edges = (0..states.len()).flat_map(|a| {
        let arcs = graph.neighbours(a).iter().map(|&b| b as usize).zip(graph.arc_range(a));
        arcs.filter(move |arc| a < arc.0).map(move |(b, arc)| CostTerm::Edge(a, b, arc))
    });
    let fields = (0..states.len()).filter(|_| machine.fields.is_some()).map(CostTerm::Field);
    let tree = Tree {
        name: "cost".to_owned(),
        kind: "pdit_cost",
        description: match machine.tables {
            Some(_) => "What some pairs cost under their tables, less some vertices' fields.",
            None => {
                "The weight of those that are cut among some edges, less some vertices' fields."
            }
        },
        sums: 1,
        state: Span::below(machine.states),
    };
    let term = |branch: &mut Branch, term: &CostTerm| match *term {
        CostTerm::Edge(a, b, arc) => {
            let (a, b) = (branch.read(states[a]), branch.read(states[b]));
            let (net, weight) = (&mut branch.net, graph.arc_weight(arc));
            vec![match lookups.as_mut().zip(machine.tables.as_ref()) {
                Some((lookups, tables)) => {
                    lookups.cost(net, &Pair::wired(b, tables.of_arc[arc], weight), a)
                }
                None => if_unequal(net, "cut", a, b, Net::constant(weight)),
            }]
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
        mut terms: impl FnMut(&mut Branch, &T) -> Vec<Net>,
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
