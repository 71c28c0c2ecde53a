//! Counts the populations, the rows' totals and the cost from the cells' outputs, as they pass.

use std::collections::BTreeMap;

use pdit_model::machine::folded::Fold;
use pdit_model::{Machine, State};

use super::batches::Batches;
use super::served;
use crate::blocks::basic::{equal, if_equal, only_if};
use crate::blocks::sum_span;
use crate::blocks::tree::sum;
use crate::netlist::prelude::*;

const POPULATION_COUNTER: Contract = Contract::new(
    "pdit_population_counter",
    "Counts the weight in each state. `start` sets the `totals` to what the fixed vertices weigh. At\n\
     each edge where `count` is high they take in one batch, whose new states are the cells' `values`.\n\
     `next_batch` gives its number a clock before those.",
);
const ROW_COUNTER: Contract = Contract::new(
    "pdit_row_counter",
    "Adds up the weight of the terms that hold in each row. `start` sets the `totals` to 0. At each\n\
     edge where `count` is high they take in one batch, whose new states are the cells' `values`.\n\
     `next_batch` gives its number a clock before those.",
);
const COST_COUNTER: Contract = Contract::new(
    "pdit_cost_counter",
    "Follows the cost. `start` sets the total to that of all free vertices in state 0. At each edge\n\
     where `count` is high it takes in one batch, whose moves raise it by the cells' `values`.\n\
     `next_batch` gives its number a clock before those.",
);

#[derive(LogicBlock)]
struct Accumulator {
    clock: Signal<In, Clock>,
    start: Flag<In>,
    count: Flag<In>,
    first: Wire<In>,
    batch: Wire<In>,
    total: Wire<Out>,
    so_far: Reg,
}

impl Logic for Accumulator {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, so_far);
        self.total.next = self.so_far.q.val();
        if self.start.val() {
            self.so_far.d.next = self.first.val();
        } else if self.count.val() {
            self.so_far.d.next = self.so_far.q.val() + self.batch.val();
        }
    }
}

/// A weight that counts while a vertex is in a state.
type Term = (usize, State, i32);

/// Places the counters.
pub(super) struct Counts<'a> {
    machine: &'a Machine,
    fold: &'a Fold,
    /// The batch and the cell of each free vertex.
    places: Vec<(usize, usize)>,
    /// High once in each pass, before its first batch arrives.
    start: Net,
    count: Net,
    next_batch: Net,
}

impl<'a> Counts<'a> {
    /// `orders` are the sequencer's.
    pub fn new(
        net: &mut Netlist,
        machine: &'a Machine,
        fold: &'a Fold,
        orders: &Outputs,
        next_batch: Net,
    ) -> Self {
        let mut places = vec![(0, 0); machine.vertex_count()];
        for (batch, vertices) in fold.batches.iter().enumerate() {
            vertices.iter().enumerate().for_each(|(cell, &v)| places[v as usize] = (batch, cell));
        }
        let has_begun = equal(net, "has_begun", orders["tick_now"], Net::constant(1));
        let (start, count) = (net.delay(has_begun, 1), orders["count"]);
        let next_batch = net.at(next_batch, fold.stages.state as i32 - 1);
        Self { machine, fold, places, start, count, next_batch }
    }

    /// The population of each state, for each counter in turn.
    pub fn populations(&self, net: &mut Netlist, outcomes: &[Net]) -> Vec<Net> {
        let (machine, mut populations) = (self.machine, Vec::new());
        for (index, counter) in machine.counters.iter().enumerate() {
            let members = |state: usize| {
                (0..machine.vertex_count()).map(move |v| (v, state as State, counter.weight(v)))
            };
            let lists = (0..machine.states).map(|state| members(state).collect());
            let name = format!("counter_{index}");
            let counted = self.weights(net, &name, POPULATION_COUNTER, outcomes, lists);
            for (name, count) in numbered(&format!("population_{index}"), &counted) {
                net.expose(&name, count);
            }
            populations.extend(counted);
        }
        populations
    }

    /// The total of each row.
    pub fn totals(&self, net: &mut Netlist, outcomes: &[Net]) -> Vec<Net> {
        let rows = self.machine.terms_by_row().into_iter();
        let lists = rows.map(|row| row.iter().map(|(v, it)| (*v, it.state, it.weight)).collect());
        let totals = self.weights(net, "row_counter", ROW_COUNTER, outcomes, lists);
        for (row, &total) in totals.iter().enumerate() {
            net.expose(&format!("row_{row}_total"), total);
        }
        totals
    }

    /// [`Machine::cost`], or 0 without a best-state register. All free vertices go to state 0 after
    /// `take_key`, and `rises` are what each cell's move then adds.
    pub fn cost(&self, net: &mut Netlist, take_key: Net, rises: &[Net]) -> Net {
        let (machine, stage) = (self.machine, self.fold.stages.state);
        if !machine.keep_best {
            return Net::constant(0);
        }
        let cleared = (0..machine.vertex_count()).map(|v| machine.fixed_state(v).unwrap_or(0));
        let first = machine.cost(&Vec::from_iter(cleared)).into();
        // Any states are one move of each vertex away from those.
        let bounds = machine.groups.iter().flatten().map(|&v| machine.gain_bound(v as usize));
        let span = Span::only(first) + Span::within(bounds.sum::<i64>().into());
        let inputs = self.inputs(net, take_key, rises);
        let counter = net.module("cost_counter", COST_COUNTER, &inputs, |net, ports| {
            let mut batches = Batches::new(ports["next_batch"]);
            let rise = |(cell, rise): (usize, Net)| {
                let serves = served(self.fold, cell).map(|vertex| Some(vertex.is_some()));
                let serves = batches.table(net, "serves", stage, serves);
                only_if(net, "rise", serves, rise)
            };
            let rises = Vec::from_iter(ports.list("values").into_iter().enumerate().map(rise));
            named([("total", self.accumulate(net, ports, first, span, &rises))])
        });
        counter.only()
    }

    fn inputs(&self, net: &mut Netlist, start: Net, values: &[Net]) -> Vec<(String, Net)> {
        let stage = self.fold.stages.state as i32;
        let values = Vec::from_iter(values.iter().map(|&value| net.retime(value, stage)));
        let orders = [("start", start), ("count", self.count), ("next_batch", self.next_batch)];
        [named(orders), numbered("values", &values)].concat()
    }

    /// A module that counts the weight of the terms that hold in each list.
    fn weights(
        &self,
        net: &mut Netlist,
        name: &str,
        contract: Contract,
        outcomes: &[Net],
        lists: impl Iterator<Item = Vec<Term>>,
    ) -> Vec<Net> {
        let inputs = self.inputs(net, self.start, outcomes);
        let counter = net.module(name, contract, &inputs, |net, ports| {
            let (mut batches, outcomes) = (Batches::new(ports["next_batch"]), ports.list("values"));
            let total = |(at, terms): (usize, Vec<Term>)| {
                net.scope(&format!("total_{at}"), |net| {
                    let (first, lanes) = self.lanes(net, &mut batches, &outcomes, &terms);
                    let span = sum_span(terms.iter().map(|term| term.2));
                    self.accumulate(net, ports, first, span, &lanes)
                })
            };
            numbered("totals", &Vec::from_iter(lists.enumerate().map(total)))
        });
        counter.list("totals")
    }

    /// What the fixed vertices weigh among `terms`, and what each cell's outcome does in each state.
    fn lanes(
        &self,
        net: &mut Netlist,
        batches: &mut Batches,
        outcomes: &[Net],
        terms: &[Term],
    ) -> (i128, Vec<Net>) {
        let (mut fixed, mut lanes) = (0, BTreeMap::new());
        for &(vertex, state, weight) in terms {
            let ((batch, cell), weight) = (self.places[vertex], i128::from(weight));
            let idle = || vec![0; self.fold.batches.len()];
            match self.machine.fixed_state(vertex) {
                Some(held) => fixed += weight * i128::from(held == state),
                None => lanes.entry((cell, state)).or_insert_with(idle)[batch] += weight,
            }
        }
        let lane = |((cell, state), weights): ((usize, State), Vec<i128>)| {
            let (stage, weights) = (self.fold.stages.state, weights.into_iter().map(Some));
            let weight = batches.table(net, "weight", stage, weights);
            if_equal(net, "lane", outcomes[cell], Net::constant(state), weight)
        };
        (fixed, lanes.into_iter().map(lane).collect())
    }

    /// `first` plus the `terms` of every batch, all of which stays in `span`.
    fn accumulate(
        &self,
        net: &mut Netlist,
        ports: &Outputs,
        first: i128,
        span: Span,
        terms: &[Net],
    ) -> Net {
        let batch = sum(net, "batch", terms);
        let block = Accumulator {
            clock: Signal::default(),
            start: ports["start"].into(),
            count: ports["count"].into(),
            first: first.into(),
            batch: net.at(batch, self.fold.summed() as i32).into(),
            total: Wire::default(),
            so_far: Reg::new(span),
        };
        let total = net.place("count", block).only();
        net.retime(total, None)
    }
}
