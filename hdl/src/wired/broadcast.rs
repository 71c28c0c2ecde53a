//! What the controller sends to all cells of a color.

use std::collections::HashMap;
use std::rc::Rc;

use pdit_model::machine::interleaved::CellTimeline;
use pdit_model::{Machine, Proposal};

use super::loader::{Goal, Step};
use crate::blocks::basic::subtract;
use crate::blocks::controller::damping;
use crate::netlist::prelude::*;

/// One constraint's bias.
#[derive(Debug, Clone)]
pub(super) struct Bias {
    /// The pressure of each state.
    pub pressures: Vec<Net>,
    pub damping: Damping,
}

/// Where the damping is taken off.
#[derive(Debug, Clone)]
pub(super) enum Damping {
    /// All vertices weigh the same, so the controller works out once what leaving each state costs:
    /// the damping less its pressure. A push of that size cannot saturate.
    Shared(Vec<Net>),
    /// Each cell scales it by its own weight.
    Scaled(Net),
}

impl Bias {
    /// The bias of each constraint, from the pressures of each in turn. One clock.
    pub fn all(
        net: &mut Netlist,
        machine: &Machine,
        goals: &[Goal],
        step: &Step,
        pressures: &[Net],
    ) -> Vec<Self> {
        let bias = |(counter, pressures): (usize, &[Net])| {
            let term = damping(net, step.beta_lambda[counter], goals[counter].damped);
            let exit_cost = |&pressure: &Net| subtract(net, "exit_cost", term, pressure);
            let damping = match machine.counters[counter].weights {
                None => Damping::Shared(pressures.iter().map(exit_cost).collect()),
                Some(_) => Damping::Scaled(term),
            };
            Self { pressures: pressures.to_vec(), damping }
        };
        pressures.chunks(machine.states).enumerate().map(bias).collect()
    }
}

/// All that a cell needs besides states.
#[derive(Debug, Clone)]
pub(super) struct Broadcast {
    /// The bits of the key that the cells use.
    pub key: [Net; 4],
    pub beta: Net,
    pub biases: Vec<Bias>,
    /// Take a random state.
    pub seed: Net,
    /// Make a move.
    pub update: Net,
}

impl Broadcast {
    /// `key` without the bits that the machine's proposal rule never reads.
    pub fn used_bits(net: &mut Netlist, machine: &Machine, key: [Net; 4]) -> [Net; 4] {
        let coin_pad = net.bits(key[3], 0, 1);
        match machine.proposal {
            Proposal::Ring => [key[0], Net::constant(0), net.bits(key[2], 0, 16), coin_pad],
            Proposal::Any | Proposal::Neighbour => [key[0], key[1], key[2], coin_pad],
        }
    }

    /// The broadcast of what `change` makes of each net that is not constant. It is also given the
    /// net's name, and the stage at which a pipelined cell reads it.
    pub fn map(&self, stages: CellTimeline, mut change: impl FnMut(&str, Net, i32) -> Net) -> Self {
        let mut one = |name: &str, net: Net, stage: usize| match net.span.constant() {
            Some(_) => net,
            None => change(name, net, stage as i32),
        };
        let names = ["salted_first", "salted_second", "pads", "coin_pad"];
        let key = std::array::from_fn(|word| one(names[word], self.key[word], word / 2));
        let beta = one("beta", self.beta, stages.priced);
        let seed = one("seed", self.seed, stages.state - 1);
        let update = one("update", self.update, stages.state - 1);
        // Each is read just in time: a push ends with the drive, and the exit costs and pressures of
        // unweighted constraints come off the logit last, one a clock.
        let shared = self.biases.iter().filter(|bias| matches!(bias.damping, Damping::Shared(_)));
        let mut turn = stages.logit - 2 * shared.count();
        let bias = |(counter, bias): (usize, &Bias)| {
            let mut list = |name: &str, nets: &[Net], stage: usize| -> Vec<Net> {
                let each = |(state, &net)| one(&format!("{name}_{counter}_{state}"), net, stage);
                nets.iter().enumerate().map(each).collect()
            };
            let (damping, stage) = match &bias.damping {
                Damping::Shared(exit_costs) => {
                    turn += 2;
                    (Damping::Shared(list("exit_cost", exit_costs, turn - 2)), turn - 1)
                }
                Damping::Scaled(term) => (
                    Damping::Scaled(list("damping", &[*term], stages.gain - 1)[0]),
                    stages.gain - 1,
                ),
            };
            Bias { pressures: list("pressure", &bias.pressures, stage), damping }
        };
        Self { key, beta, biases: self.biases.iter().enumerate().map(bias).collect(), seed, update }
    }
}

/// Registers that synthesis must not merge with their copies, so that each can lie near its loads.
#[derive(Default)]
pub(super) struct Relays {
    modules: HashMap<Span, Rc<Module>>,
}

impl Relays {
    /// `value` a clock later.
    pub fn relay(&mut self, net: &mut Netlist, name: &str, value: Net) -> Net {
        let module = self.modules.entry(value.span).or_insert_with(|| {
            let mut relay = Netlist::new("pdit_relay", "One copy of a broadcast, a clock later.");
            relay.set_attribute("keep_hierarchy = \"yes\"");
            let value = relay.input_at("value", value.span, 0);
            let copy = relay.register("held", value);
            relay.output("copy", copy);
            relay.finish()
        });
        net.instance(name, module, &[value]).only()
    }
}
