//! The paper's sweep: a cell for each vertex, and one clock for each color, 32 to count the
//! populations, and 3 to filter them, scale them and send out the bias.

use pdit_model::machine::interleaved::Timeline;

use super::broadcast::{Bias, Broadcast, TILE_CELLS};
use super::cell::Cells;
use super::counters;
use super::loader::Step;
use super::reporter::{Answer, pack_states};
use super::rows::{Charges, rows_of};
use super::sequential::{Engine, Sweep};
use crate::blocks::{BiasController, PopulationCounter, STATE_BITS};
use crate::netlist::prelude::*;

/// Builds the cells, the counters and the controllers.
pub(super) fn sweep(engine: &mut Engine, exhausted: Net, reset: Net) -> Sweep {
    let states = engine.states();
    let (key, step, populations) =
        (engine.key(), engine.step(exhausted), engine.populations(&states, reset));
    let biases = engine.biases(&step, &populations);
    let totals = engine.totals(&states);
    let (multipliers, prices) = engine.rows(&step, &totals, engine.control["filter"]);
    engine.cells(key, step.beta, biases, prices, &states);
    let (net, machine) = (&mut *engine.net, engine.machine);
    let packed = pack_states(net, machine, &states);
    // The states stand still for longer than the tree takes.
    let cost = machine.keep_best.then(|| counters::cost(net, machine, &states));
    let answer = Answer { cost: cost.unwrap_or(Net::constant(0)), populations, states: packed };
    Sweep { answer, totals, multipliers }
}

impl Engine<'_> {
    /// A constant for each fixed vertex, and a wire for each cell to drive.
    fn states(&mut self) -> Vec<Net> {
        let state = |vertex| match self.machine.fixed_state(vertex) {
            Some(state) => Net::constant(state),
            None => self.net.wire("state", Span::below(self.machine.states)),
        };
        (0..self.machine.vertex_count()).map(state).collect()
    }

    fn populations(&mut self, states: &[Net], reset: Net) -> Vec<Net> {
        let (net, machine, mut populations) = (&mut *self.net, self.machine, Vec::new());
        let orders = named([("reset", reset), ("start", self.control["advance"])]);
        let inputs = [orders, numbered("states", states)].concat();
        for (index, counter) in machine.counters.iter().enumerate() {
            let weights = Vec::from_iter((0..states.len()).map(|vertex| counter.weight(vertex)));
            let block = PopulationCounter::<STATE_BITS>::unchecked(machine.states, &weights);
            let counted = net.connect(&format!("counter_{index}"), &block, &inputs, &[]);
            for (name, count) in
                numbered(&format!("population_{index}"), &counted.list("populations"))
            {
                net.expose(&name, count);
                populations.push(count);
            }
        }
        populations
    }

    fn totals(&mut self, states: &[Net]) -> Vec<Net> {
        let totals = counters::batched_totals(self.net, self.machine, states, &self.control);
        for (row, &total) in totals.iter().enumerate() {
            self.net.expose(&format!("row_{row}_total"), total);
        }
        totals
    }

    fn biases(&mut self, step: &Step, populations: &[Net]) -> Vec<Bias> {
        let (net, machine, orders) = (&mut *self.net, self.machine, &self.control);
        let bias = |(counter, populations): (usize, &[Net])| {
            let mut inputs = self.loader.controller_ports(step, counter, populations);
            inputs.extend(named([("clear", orders["starting"]), ("sample", orders["filter"])]));
            let unit_shift = machine.counters[counter].unit_shift;
            let block = BiasController::unchecked(machine.states, unit_shift);
            let controller = net.connect(&format!("controller_{counter}"), &block, &inputs, &[]);
            Bias::of(net, machine, counter, &controller)
        };
        populations.chunks(machine.states).enumerate().map(bias).collect()
    }

    /// Each tile has its own register of all that is broadcast, which for the bias is its third clock.
    fn cells(
        &mut self,
        next_key: [Net; 4],
        beta: Net,
        biases: Vec<Bias>,
        prices: Vec<Net>,
        states: &[Net],
    ) {
        let (net, machine, stages) =
            (&mut *self.net, self.machine, Timeline::of(self.machine).cell);
        let sent = net.delay(beta, 1);
        net.expose("beta", sent);
        let (key, seed) = (Broadcast::used_bits(net, machine, next_key), self.control["will_seed"]);
        let source = Broadcast { key, beta, biases, seed, update: Net::constant(false) };
        let (mut cells, will_update) = (Cells::new(machine), self.control.list("will_update"));
        let colored = machine.groups.iter().enumerate();
        let colored = colored.flat_map(|(color, group)| group.iter().map(move |&v| (color, v)));
        for (tile, members) in Vec::from_iter(colored).chunks(TILE_CELLS).enumerate() {
            let mut broadcast = source
                .map(stages, |name, value, _| net.kept(&format!("tile_{tile}_{name}"), value));
            let rows = rows_of(machine, &Vec::from_iter(members.iter().map(|member| member.1)));
            let price = |row| (row, net.kept(&format!("tile_{tile}_price_{row}"), prices[row]));
            let mut charges = Charges::new(rows.into_iter().map(price));
            for group in members.chunk_by(|a, b| a.0 == b.0) {
                let color = group[0].0;
                broadcast.update =
                    net.kept(&format!("tile_{tile}_update_{color}"), will_update[color]);
                for vertex in group.iter().map(|member| member.1 as usize) {
                    let neighbours =
                        machine.graph.neighbours(vertex).iter().map(|&v| states[v as usize]);
                    let mut sent = charges.of(net, machine, vertex);
                    sent.iter_mut().for_each(|(_, charge)| *charge = net.delay(*charge, 1));
                    let state =
                        cells.place(net, vertex, &broadcast, &Vec::from_iter(neighbours), &sent);
                    net.drive(states[vertex], state);
                }
            }
        }
    }
}
