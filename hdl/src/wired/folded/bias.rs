//! The parts of a [`BiasController`](crate::BiasController), spread over the end of one sweep and
//! the clocks in which the first batch of the next has no need of the bias.

use crate::blocks::basic::{capture, only_if};
use crate::blocks::controller::{FILTERED, excess, exit_costs, filter, pressure};
use crate::netlist::prelude::*;
use crate::wired::broadcast::Bias;
use crate::wired::loader::Step;
use crate::wired::sequential::Engine;

const CONTROLLER: Contract = Contract::new(
    "pdit_bias_controller",
    "The mean-field controller of one constraint. At an edge where `sample` is high, each state's\n\
     filter moves towards its population's excess over its aim, by 2^-alpha_shift of the way; unless\n\
     `running` is low, which sets it to 0. The populations must have stood for a clock before.\n\n\
     Five clocks later `pressures` are beta_lambda times the filters. `damping` is beta_lambda if\n\
     `damped` is high, and `exit_costs` are that less each pressure.",
);

/// The bias of each constraint, whose filters move at an edge where `sample` is high.
pub(super) fn biases(
    engine: &mut Engine,
    step: &Step,
    populations: &[Net],
    sample: Net,
) -> Vec<Bias> {
    let (net, machine) = (&mut *engine.net, engine.machine);
    let bias = |(counter, populations): (usize, &[Net])| {
        let mut inputs = engine.loader.controller_ports(step, counter, populations);
        inputs.extend(named([("running", engine.control["running"]), ("sample", sample)]));
        let unit_shift = Net::constant(machine.counters[counter].unit_shift);
        let build = |net: &mut Netlist, ports: &Outputs| {
            let channel = |state| {
                net.scope(&format!("state_{state}"), |net| channel(net, ports, state, unit_shift))
            };
            let (filters, pressures): (Vec<_>, Vec<_>) = (0..machine.states).map(channel).unzip();
            let (damping, costs) =
                exit_costs(net, ports["beta_lambda"], ports["damped"], &pressures);
            let lists = [("filtered", filters), ("pressures", pressures), ("exit_costs", costs)];
            let lists = lists.map(|(name, nets)| numbered(name, &nets)).concat();
            [lists, named([("damping", damping)])].concat()
        };
        let controller = net.module(&format!("controller_{counter}"), CONTROLLER, &inputs, build);
        Bias::of(net, machine, counter, &controller)
    };
    populations.chunks(machine.states).enumerate().map(bias).collect()
}

/// One state's filter, and its pressure.
fn channel(net: &mut Netlist, ports: &Outputs, state: usize, unit_shift: Net) -> (Net, Net) {
    let [population, low, high] =
        ["populations", "aim_low", "aim_high"].map(|name| ports[&format!("{name}_{state}")]);
    let (filtered, excess) = (net.wire("filter", FILTERED), excess(net, population, low, high));
    let excess = net.delay(excess, 1);
    let next = filter(net, filtered, excess, unit_shift, ports["alpha_shift"]);
    let next = only_if(net, "start", ports["running"], next);
    let held = capture(net, "filter", ports["sample"], next);
    net.drive(filtered, held);
    net.set_pipelined(true);
    let pressure = pressure(net, ports["beta_lambda"], held);
    net.set_pipelined(false);
    (held, pressure)
}
