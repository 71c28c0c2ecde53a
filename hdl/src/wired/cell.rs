//! A vertex's cell: a [`Pdit`] in a module of its own.
//!
//! In the paper architecture a cell holds its state and updates it in one clock. In the interleaved
//! one the same block is a pipeline, and the states travel around the ring outside.

use std::collections::HashMap;
use std::rc::Rc;

use pdit_model::machine::interleaved::{CellTimeline, Timeline};
use pdit_model::noise::Salt;
use pdit_model::{Architecture, Machine, Proposal, State};

use super::broadcast::{Broadcast, Damping};
use crate::blocks::noise::salted;
use crate::blocks::table::{Lookups, Pair, weighed_sum};
use crate::blocks::{Pdit, PditParameters, STATE_BITS};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "A p-dit. It proposes a state, and accepts it with probability\n\
    sigmoid(beta * gain + pushes). At an edge where `update` is high `state` takes the outcome, and\n\
    where `seed` is high a random state. Vertices with the same weights share a module; the salt that\n\
    makes their noise differ is XORed into the key outside.";

/// All that decides a cell's module: its p-dit, the span of the charge for each state that has one,
/// and the table and the weight of each arc if there are tables.
type Kind = (PditParameters, Vec<(State, Span)>, Vec<(u32, i16)>);

/// Places a machine's cells, building each kind once.
pub(super) struct Cells<'a> {
    machine: &'a Machine,
    stages: CellTimeline,
    is_pipelined: bool,
    /// Whether the noise has a second word, which takes a second DSP.
    has_choice: bool,
    kinds: HashMap<Kind, Rc<Module>>,
    lookups: Option<Lookups<'a>>,
}

impl<'a> Cells<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let is_pipelined = machine.arch == Architecture::Interleaved;
        let has_choice = match machine.proposal {
            Proposal::Ring => false,
            Proposal::Any | Proposal::Neighbour => true,
        };
        let stages = Timeline::of(machine).cell;
        let lookups = Lookups::of(machine);
        Self { machine, stages, is_pipelined, has_choice, kinds: HashMap::new(), lookups }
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
        let (name, spare_dsp) = (format!("cell_{vertex}"), self.is_pipelined && self.has_choice);
        let graph = &self.machine.graph;
        let pairs = self.machine.tables.iter().flat_map(|tables| {
            graph.arc_range(vertex).map(|arc| (tables.of_arc[arc], graph.arc_weight(arc)))
        });
        let kind = (
            PditParameters { salt: 0, spare_dsp, ..PditParameters::of(self.machine, vertex) },
            charges.iter().map(|&(state, charge)| (state, charge.span.full())).collect(),
            pairs.collect(),
        );
        let module = self.kinds.get(&kind).cloned().unwrap_or_else(|| {
            let module = self.module(&kind, broadcast);
            self.kinds.insert(kind, Rc::clone(&module));
            module
        });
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
        net.instance(&name, &module, &inputs).only()
    }

    fn module(&mut self, (parameters, charged, pairs): &Kind, like: &Broadcast) -> Rc<Module> {
        let (stages, state) = (self.stages, Span::below(parameters.states));
        let is_pipelined = self.is_pipelined;
        let time = |stage: usize| is_pipelined.then_some(stage as i32);
        let mut net = Netlist::new("pdit_cell", DESCRIPTION);
        net.set_pipelined(self.is_pipelined);
        let broadcast =
            like.map(stages, |name, value, at| net.input_at(name, value.span, time(at as usize)));
        let current = match self.is_pipelined {
            true => net.input_at("current", state, time(CellTimeline::CURRENT)),
            false => net.wire("current", state),
        };
        let neighbour =
            |at| net.input_at(&format!("neighbour_{at}"), state, time(CellTimeline::NEIGHBOURS));
        let neighbours = Vec::from_iter((0..parameters.couplings.len()).map(neighbour));
        let mut charges = vec![Net::constant(0); parameters.states];
        for &(state, span) in charged {
            charges[usize::from(state)] =
                net.input_at(&format!("charge_{state}"), span, time(stages.candidate));
        }
        let mut inputs = ports(&broadcast);
        inputs.push(("current".into(), current));
        inputs
            .extend([numbered("neighbours", &neighbours), numbered("charges", &charges)].concat());
        let paired = net.wire("paired", Span::within(parameters.paired));
        inputs.push(("paired".into(), net.retime(paired, time(stages.gain - 1))));

        // The lock-step check reads the first few. The others are narrower to delay than what is
        // made of them.
        let mut shown = vec![("uniform", CellTimeline::DRAWN), ("coin", CellTimeline::DRAWN)];
        shown.extend(self.has_choice.then_some(("choice", CellTimeline::DRAWN)));
        shown.extend([("candidate", stages.candidate), ("logit", stages.logit)]);
        let held = [
            ("old", stages.candidate),
            ("gain", stages.gain),
            ("priced", stages.priced),
            ("chance", stages.state - 2),
        ];
        let timed = Vec::from_iter(shown.iter().chain(&held).map(|&(name, at)| (name, at as i32)));
        let pdit = net.connect("", &Pdit::<STATE_BITS>::unchecked(parameters), &inputs, &timed);
        shown.iter().for_each(|(name, _)| net.expose(name, pdit[name]));
        if let Some(lookups) = &mut self.lookups {
            let saving = |(&other, &(table, weight)): (&Net, &(u32, i16))| {
                let pair = Pair::wired(other, table, weight);
                lookups.saving(&mut net, &pair, [pdit["old"], pdit["candidate"]])
            };
            let savings = Vec::from_iter(neighbours.iter().zip(pairs).map(saving));
            let gain = weighed_sum(&mut net, &savings);
            let gain = net.at(gain, stages.gain as i32 - 1);
            net.drive(paired, gain);
        }
        if !self.is_pipelined {
            net.drive(current, pdit["state"]);
        }
        net.output("state", pdit["state"]);
        net.finish()
    }
}

/// The broadcast, under the names of a [`Pdit`]'s ports.
pub(super) fn ports(broadcast: &Broadcast) -> Vec<(String, Net)> {
    let [mut pressures, mut exit_costs, mut weighted, mut dampings] = [const { Vec::new() }; 4];
    for bias in &broadcast.biases {
        match &bias.damping {
            Damping::Shared(costs) => {
                pressures.extend(&bias.pressures);
                exit_costs.extend(costs);
            }
            Damping::Scaled(damping) => {
                weighted.extend(&bias.pressures);
                dampings.push(*damping);
            }
        }
    }
    let Broadcast { beta, seed, update, .. } = *broadcast;
    [
        numbered("key", &broadcast.key),
        named([("beta", beta), ("seed", seed), ("update", update)]),
        numbered("pressures", &pressures),
        numbered("exit_costs", &exit_costs),
        numbered("weighted_pressures", &weighted),
        numbered("dampings", &dampings),
    ]
    .concat()
}
