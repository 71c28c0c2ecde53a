//! The p-dit: one vertex's update.
//!
//! In the paper architecture a cell holds its state and updates it in one clock. In the interleaved
//! one the same blocks are a pipeline, and the states travel around the ring outside.

use std::collections::HashMap;
use std::rc::Rc;

use pdit_model::machine::interleaved::{CellTimeline, Timeline};
use pdit_model::noise::Salt;
use pdit_model::{Architecture, Machine, Proposal, State};

use super::broadcast::{Bias, Broadcast, Damping};
use crate::blocks::accept::{accepts, lean_drive, push};
use crate::blocks::basic::{choose, if_equal, subtract};
use crate::blocks::multiplier::priced_gain;
use crate::blocks::noise::{Draw, draw, salted};
use crate::blocks::proposal::{explores, pick, random_state, step};
use crate::blocks::tree::{select, sum};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "A p-dit. It proposes a state, and accepts it with probability\n\
    sigmoid(beta * gain + pushes). Vertices with the same weights share a module; the salt that\n\
    makes their noise differ is XORed into the key outside.";

#[derive(LogicBlock, Default)]
struct Commit {
    seed: Flag<In>,
    update: Flag<In>,
    accepted: Flag<In>,
    random: Wire<In>,
    candidate: Wire<In>,
    current: Wire<In>,
    state: Wire<Out>,
}

impl Logic for Commit {
    #[hdl_gen]
    fn update(&mut self) {
        if self.seed.val() {
            self.state.next = self.random.val();
        } else if self.update.val() && self.accepted.val() {
            self.state.next = self.candidate.val();
        } else {
            self.state.next = self.current.val();
        }
    }
}

/// All that one vertex's cell has wired into it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
struct Weights {
    couplings: Vec<i16>,
    fields: Vec<i16>,
    responses: Vec<i16>,
    /// The states for which the rows charge it, and the span of each charge.
    charges: Vec<(State, Span)>,
}

/// Places a machine's cells, building each kind once.
pub(super) struct Cells<'a> {
    machine: &'a Machine,
    stages: CellTimeline,
    kinds: HashMap<Weights, Rc<Module>>,
}

impl<'a> Cells<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self { machine, stages: Timeline::of(machine).cell, kinds: HashMap::new() }
    }

    /// Places the cell of `vertex` and returns its state. `states` are those of its neighbours,
    /// after its own last state if it is pipelined.
    pub fn place(
        &mut self,
        net: &mut Netlist,
        vertex: usize,
        broadcast: &Broadcast,
        states: &[Net],
        charges: &[(State, Net)],
    ) -> Net {
        let (machine, name) = (self.machine, format!("cell_{vertex}"));
        let weights = Weights {
            couplings: machine.graph.arcs(vertex).map(|arc| arc.1).collect(),
            fields: machine.fields_of(vertex).to_vec(),
            responses: machine.counters.iter().map(|counter| counter.response(vertex)).collect(),
            charges: charges.iter().map(|&(state, charge)| (state, charge.span.full())).collect(),
        };
        let module = (self.kinds.entry(weights))
            .or_insert_with_key(|weights| Cell::module(machine, self.stages, weights, broadcast));
        let mut inputs = Vec::new();
        broadcast.map(self.stages, |port, mut value, _| {
            if port.starts_with("salted") {
                value =
                    net.scope(&name, |net| salted(net, value, Net::constant(Salt::of(vertex).0)));
            }
            inputs.push(value);
            value
        });
        inputs.extend(states);
        inputs.extend(charges.iter().map(|charge| charge.1));
        net.instance(&name, module, &inputs).only()
    }
}

/// A cell under construction.
struct Cell<'a> {
    net: Netlist,
    machine: &'a Machine,
    stages: CellTimeline,
    weights: &'a Weights,
    current: Net,
    neighbours: Vec<Net>,
    /// What the rows charge for each state.
    charges: Vec<Net>,
}

impl<'a> Cell<'a> {
    fn module(
        machine: &'a Machine,
        stages: CellTimeline,
        weights: &'a Weights,
        like: &Broadcast,
    ) -> Rc<Module> {
        let pipelined = match machine.arch {
            Architecture::Paper => false,
            Architecture::Interleaved | Architecture::Streamed => true,
        };
        let state = Span::below(machine.states);
        let mut net = Netlist::new("pdit_cell", DESCRIPTION);
        net.set_pipelined(pipelined);
        let broadcast = like
            .map(stages, |name, value, at| net.input_at(name, value.span, pipelined.then_some(at)));
        let current = if pipelined {
            net.input_at("current", state, CellTimeline::CURRENT as i32)
        } else {
            net.wire("current", state)
        };
        let time = pipelined.then_some(CellTimeline::NEIGHBOURS as i32);
        let neighbour = |at| net.input_at(&format!("neighbour_{at}"), state, time);
        let neighbours = (0..weights.couplings.len()).map(neighbour).collect();
        let mut charges = vec![Net::constant(0); machine.states];
        for &(state, span) in &weights.charges {
            let time = pipelined.then_some(stages.candidate as i32);
            charges[usize::from(state)] = net.input_at(&format!("charge_{state}"), span, time);
        }

        let mut cell = Self { net, machine, stages, weights, current, neighbours, charges };
        let next = cell.next_state(&broadcast);
        let state = cell.net.register("held", next);
        if !pipelined {
            cell.net.drive(current, state);
        }
        cell.net.output("state", state);
        cell.net.finish()
    }

    fn next_state(&mut self, broadcast: &Broadcast) -> Net {
        let draw = self.draw(broadcast.key);
        let candidate = self.candidate(draw);
        let candidate = self.show("candidate", candidate, self.stages.candidate);
        let logit = self.logit(broadcast, candidate);
        let logit = self.show("logit", logit, self.stages.logit);
        let uniform = self.net.at(draw.uniform, self.stages.state as i32 - 2);
        let block = Commit {
            seed: broadcast.seed.into(),
            update: broadcast.update.into(),
            accepted: accepts(&mut self.net, logit, uniform).into(),
            random: random_state(&mut self.net, uniform, self.machine.states).into(),
            candidate: candidate.into(),
            current: self.current.into(),
            state: Wire::new(self.current.span),
        };
        self.net.place("next", block).only()
    }

    /// `value` at its stage of the timeline, where the lock-step check reads it.
    fn show(&mut self, name: &str, value: Net, stage: usize) -> Net {
        let value = self.net.at(value, stage as i32);
        self.net.expose(name, value);
        value
    }

    /// The key changes long before the update, so even the paper's cell has registers here.
    fn draw(&mut self, key: [Net; 4]) -> Draw {
        let net = &mut self.net;
        let Draw { uniform, coin, choice } = draw(net, key);
        let [uniform, coin, choice] = [uniform, coin, choice]
            .map(|value| if net.is_pipelined() { value } else { net.delay(value, 1) });
        net.expose("uniform", uniform);
        net.expose("coin", coin);
        match self.machine.proposal {
            Proposal::Ring => {}
            Proposal::Any | Proposal::Neighbour => net.expose("choice", choice),
        }
        Draw { uniform, coin, choice }
    }

    fn candidate(&mut self, draw: Draw) -> Net {
        let (net, states) = (&mut self.net, self.machine.states as u64);
        let skipped = match self.machine.proposal {
            Proposal::Ring => Net::constant(0),
            Proposal::Any | Proposal::Neighbour => {
                pick(net, draw.choice, Net::constant(states - 1))
            }
        };
        let stepped = step(net, self.current, draw.coin, skipped, Net::constant(states));
        let may_copy = match self.machine.proposal {
            Proposal::Ring | Proposal::Any => false,
            Proposal::Neighbour => !self.neighbours.is_empty(),
        };
        if !may_copy {
            return stepped;
        }
        let which = pick(net, draw.choice, Net::constant(self.neighbours.len() as u64));
        let copied = select(net, "copied", which, &self.neighbours);
        let (copied, explores) = (net.pipe(copied), explores(net, draw.choice));
        let candidate = choose(net, "proposal", explores, stepped, copied);
        net.pipe(candidate)
    }

    /// What the candidate would earn, less what the current state does.
    fn gain(&mut self, candidate: Net) -> Net {
        let net = &mut self.net;
        let current = net.at(self.current, self.stages.candidate as i32);
        let fields = Vec::from_iter(self.weights.fields.iter().map(|&field| i128::from(field)));
        let sides = [("won", candidate, current), ("lost", current, candidate)];
        let [won, lost] = sides.map(|(name, state, other)| {
            let mut terms = vec![net.rom("field", &fields, state)];
            for (&neighbour, &weight) in self.neighbours.iter().zip(&self.weights.couplings) {
                // A negative coupling counts on the other side, so that no term has a sign.
                let state = if weight < 0 { other } else { state };
                terms.push(if_equal(
                    net,
                    name,
                    neighbour,
                    state,
                    Net::constant(weight.unsigned_abs()),
                ));
            }
            let terms = Vec::from_iter(terms.into_iter().map(|term| net.pipe(term)));
            sum(net, name, &terms)
        });
        let gain = subtract(net, "gain", won, lost);
        net.at(gain, self.stages.gain as i32)
    }

    /// `gain` with what the move saves of the rows' charges, if there are rows.
    fn priced(&mut self, gain: Net, candidate: Net) -> Net {
        let (net, Some(rows)) = (&mut self.net, &self.machine.rows) else { return gain };
        let [paid, asked] = [("paid", self.current), ("asked", candidate)].map(|(name, state)| {
            let charge = select(net, name, state, &self.charges);
            net.pipe(charge)
        });
        let relief = subtract(net, "relief", paid, asked);
        let priced = priced_gain(net, gain, Net::constant(rows.gain_shift), relief);
        net.at(priced, self.stages.priced as i32)
    }

    fn logit(&mut self, broadcast: &Broadcast, candidate: Net) -> Net {
        let (gain, fraction) = (self.gain(candidate), self.machine.drive_format().fraction());
        let gain = self.priced(gain, candidate);
        let net = &mut self.net;
        let mut terms = vec![lean_drive(net, broadcast.beta, Net::constant(fraction), gain)];
        let mut deductions = Vec::new();
        for (Bias { pressures, damping }, &response) in
            broadcast.biases.iter().zip(&self.weights.responses)
        {
            let to = select(net, "to", candidate, pressures);
            match damping {
                Damping::Shared(exit_costs) => {
                    deductions.extend([select(net, "exit_cost", self.current, exit_costs), to])
                }
                Damping::Scaled(damping) => {
                    let from = select(net, "from", self.current, pressures);
                    terms.push(push(net, Net::constant(response), from, to, *damping));
                }
            }
        }
        // One at a time, each choice shares its LUTs with the subtraction.
        let logit = sum(net, "logit", &terms);
        deductions
            .into_iter()
            .fold(logit, |logit, deduction| subtract(net, "logit", logit, deduction))
    }
}
