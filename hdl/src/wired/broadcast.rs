//! What the controller sends to all cells of a color.

use pdit_model::machine::interleaved::CellTimeline;
use pdit_model::{Machine, Proposal};

use crate::netlist::prelude::*;

/// The cells that share one copy of the broadcast.
pub(super) const TILE_CELLS: usize = 64;
/// The flip-flops or LUTs that share one of the [`Copies`] of a register.
const LOADS: u32 = 128;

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
    /// The bias of a constraint whose controller has these outputs, which the lock-step check reads.
    pub fn of(net: &mut Netlist, machine: &Machine, counter: usize, controller: &Outputs) -> Self {
        for (name, port) in [("filtered", "filtered"), ("pressure", "pressures")] {
            for (name, value) in numbered(&format!("{name}_{counter}"), &controller.list(port)) {
                net.expose(&name, value);
            }
        }
        let damping = match machine.counters[counter].weights {
            None => Damping::Shared(controller.list("exit_costs")),
            Some(_) => Damping::Scaled(controller["damping"]),
        };
        Self { pressures: controller.list("pressures"), damping }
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

/// A register with many loads, as [kept](Netlist::kept) copies that each have few.
pub(super) struct Copies {
    name: &'static str,
    next: Net,
    copies: Vec<Net>,
    /// The loads of the latest copy.
    loads: u32,
}

impl Copies {
    /// Copies of `next`, a clock later.
    pub fn new(name: &'static str, next: Net) -> Self {
        Self { name, next, copies: Vec::new(), loads: 0 }
    }

    /// The copy for this many more loads.
    pub fn driving(&mut self, net: &mut Netlist, loads: u32) -> Net {
        if self.copies.is_empty() || self.loads + loads > LOADS {
            self.copies.push(net.kept(&format!("{}_{}", self.name, self.copies.len()), self.next));
            self.loads = 0;
        }
        self.loads += loads;
        self.copies[self.copies.len() - 1]
    }
}
