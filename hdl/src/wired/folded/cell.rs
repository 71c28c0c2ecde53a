//! A folded cell: the parts of a [`Pdit`](crate::Pdit), with a register after each, and inputs in
//! place of the constants.

use pdit_model::Machine;
use pdit_model::machine::folded::{CellStages, Fold};

use super::feed::Feed;
use crate::blocks::accept::{accepts, drive, own_weight, push_against};
use crate::blocks::basic::{add, choose, only_if, subtract};
use crate::blocks::gain::{gain, priced};
use crate::blocks::logit::unit_push;
use crate::blocks::noise::{Draw, draw, salted};
use crate::blocks::proposal::{candidate, random_state};
use crate::blocks::table::{Lookups, Pair, weighed_sum};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;
use crate::wired::broadcast::Broadcast;
use crate::wired::cell::ports;

const CELL: Contract = Contract::new(
    "pdit_cell",
    "A p-dit that serves another vertex at every clock. It proposes a state, and accepts it with\n\
     probability sigmoid(beta * gain + pushes); while `seed` is high it takes a random one. `state` is\n\
     the outcome, and `rise` what that adds to the cost.\n\n\
     An input with a stage describes the vertex that is at that stage. The others stand still while\n\
     the vertices of a sweep pass.",
);

/// Places a cell. Its outputs are `state` and `rise`, which is 0 without a best-state register.
pub(super) fn place(
    net: &mut Netlist,
    name: &str,
    machine: &Machine,
    fold: &Fold,
    broadcast: &Broadcast,
    feed: Feed,
    lookups: &mut Option<Lookups>,
) -> Outputs {
    let inputs = [ports(broadcast), feed.inputs].concat();
    net.module(name, CELL, &inputs, |net, ports| {
        let mut cell = Cell { net, ports, machine, stages: fold.stages };
        let draw = cell.draw();
        let (states, neighbours) = cell.propose(draw);
        let gain = match lookups {
            Some(lookups) => cell.tabled_gain(states, &neighbours, lookups, feed.tables),
            None => cell.gain(states, &neighbours, &ports.list("coupling")),
        };
        let logit = cell.logit(states, gain);
        cell.decide(states, gain, logit, draw.uniform)
    })
}

/// A move is given as its `states`: the current one, and the candidate.
struct Cell<'a> {
    net: &'a mut Netlist,
    ports: &'a Outputs,
    machine: &'a Machine,
    stages: CellStages,
}

impl Cell<'_> {
    /// `value`, which is made in the stage before, from a register.
    fn held(&mut self, value: Net, stage: usize) -> Net {
        let value = self.net.at(value, stage as i32 - 1);
        self.net.delay(value, 1)
    }

    fn draw(&mut self) -> Draw {
        let mut key: [Net; 4] = std::array::from_fn(|word| self.ports[&format!("key_{word}")]);
        for word in key.iter_mut().take(2).filter(|word| word.span.constant().is_none()) {
            let mixed = salted(self.net, *word, self.ports["salt"]);
            let mixed = self.net.retime(mixed, 0);
            *word = self.held(mixed, 1);
        }
        self.net.set_pipelined(true);
        let draw = draw(self.net, key);
        self.net.set_pipelined(false);
        self.net.expose("uniform", draw.uniform);
        draw
    }

    /// The move, and the neighbours' states.
    fn propose(&mut self, draw: Draw) -> ([Net; 2], Vec<Net>) {
        let (ports, read) = (self.ports, CellStages::READ + 1);
        let current = self.held(ports["current"], read);
        let neighbours = ports.list("neighbour").into_iter().map(|state| self.held(state, read));
        let neighbours = Vec::from_iter(neighbours);
        let (net, rule) = (&mut *self.net, (self.machine.proposal, self.machine.states));
        let proposed = candidate(net, rule, current, draw, &neighbours, ports["degree"]);
        let random = random_state(net, draw.uniform, self.machine.states);
        let chosen = choose(net, "chosen", ports["seed"], random, proposed);
        let states = [current, chosen].map(|state| self.held(state, CellStages::CANDIDATE));
        self.net.expose("candidate", states[1]);
        (states, neighbours)
    }

    fn gain(&mut self, states: [Net; 2], neighbours: &[Net], couplings: &[Net]) -> Net {
        let gain = gain(self.net, states, neighbours, couplings, &self.ports.list("field"));
        self.held(gain, CellStages::GAIN)
    }

    fn tabled_gain(
        &mut self,
        states: [Net; 2],
        neighbours: &[Net],
        lookups: &mut Lookups,
        tables: Vec<Vec<u32>>,
    ) -> Net {
        let saving = |(at, (&other, tables)): (usize, (&Net, Vec<u32>))| {
            let [which, weight] = ["table", "coupling"].map(|it| self.ports[&format!("{it}_{at}")]);
            let pair = Pair { other, tables, which, weight };
            let (saving, weight) = lookups.saving(self.net, &pair, states);
            (self.held(saving, CellStages::GAIN), weight)
        };
        let savings = Vec::from_iter(neighbours.iter().zip(tables).enumerate().map(saving));
        let (paired, fields) = (weighed_sum(self.net, &savings), self.gain(states, &[], &[]));
        let gain = add(self.net, "gain", paired, fields);
        self.held(gain, self.stages.priced)
    }

    fn logit(&mut self, states: [Net; 2], mut gain: Net) -> Net {
        let (ports, machine, stages) = (self.ports, self.machine, self.stages);
        if let Some(rows) = &machine.rows {
            gain = priced(self.net, states, gain, rows.gain_shift, &ports.list("charge"));
            gain = self.held(gain, stages.priced);
        }
        let fraction = Net::constant(machine.drive_format().fraction());
        let drive = drive(self.net, ports["beta"], fraction, gain);
        let mut terms = vec![self.held(drive, stages.driven)];
        // The bias has no time, and is not there any sooner.
        let states = states.map(|state| self.net.at(state, stages.driven as i32));
        let weighted = ports.list("weighted_pressures");
        for (at, pressures) in weighted.chunks(machine.states).enumerate() {
            let response = ports[&format!("response_{at}")];
            let own = own_weight(self.net, response, ports[&format!("dampings_{at}")]);
            let own = self.held(own, stages.driven);
            let [from, to] = states.map(|state| select(self.net, "pressure", state, pressures));
            let push = push_against(self.net, response, from, to, own);
            terms.push(self.held(push, stages.pushed));
        }
        let logit = sum(self.net, "terms", &terms);
        let mut logit = self.net.at(logit, stages.pushed as i32);
        let [exit_costs, pressures] = ["exit_costs", "pressures"].map(|name| ports.list(name));
        for unit in exit_costs.chunks(machine.states).zip(pressures.chunks(machine.states)) {
            logit = unit_push(self.net, states, logit, unit.0, unit.1);
        }
        let logit = self.net.at(logit, stages.logit as i32);
        self.net.expose("logit", logit);
        logit
    }

    fn decide(
        &mut self,
        states: [Net; 2],
        gain: Net,
        logit: Net,
        uniform: Net,
    ) -> Vec<(String, Net)> {
        let (net, last) = (&mut *self.net, self.stages.logit as i32);
        let uniform = net.at(uniform, last);
        let accepted = accepts(net, logit, uniform);
        let moves = choose(net, "moves", self.ports["seed"], Net::constant(1), accepted);
        let state = choose(net, "outcome", moves, states[1], states[0]);
        let mut rise = Net::constant(0);
        if self.machine.keep_best {
            rise = subtract(net, "loss", rise, gain);
            rise = only_if(net, "rise", moves, rise);
        }
        let stage = self.stages.state;
        named([("state", state), ("rise", rise)].map(|(name, it)| (name, self.held(it, stage))))
    }
}
