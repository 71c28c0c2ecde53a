//! A team's mean-field controller for one constraint. Each state of each lane takes a turn at it.

use pdit_model::arithmetic::{FILTER_FRACTION, PRESSURE_LIMIT};
use pdit_model::machine::streamed::{Layout, Stages, TEAM};

use super::bus::Bus;
use super::memory::{Shape, Write};
use crate::blocks::basic::{add, shift, unless};
use crate::blocks::controller::{FILTERED, excess, filter, pressure, within};
use crate::blocks::tree::select;
use crate::netlist::prelude::*;

const CONTRACT: &str = "\
The IIR bias controller of one constraint, for every state of four lanes. In each clock of `turning`
it takes the count of state `turn` in one `member`, and adds `base`, the weight of the fixed vertices.
`allowed` says whether that population lies in its range. Its excess over the aim moves the state's
filter by 2^-alpha_shift of the way, and `pressure` is beta_lambda times the new filter.
A turn while `opening` clears the filter. Turns may follow one another in every clock.";

/// The span of a pressure.
pub(super) const PRESSURE: Span = Span::within(PRESSURE_LIMIT as i128);
/// The magnitudes of a constraint's weights add up to less than 2^30.
pub(super) const POPULATION_BITS: u32 = 31;

/// Places the controller of constraint `index`, whose outputs are `allowed` and `pressure`.
/// `counted` has each lane's count of the state whose turn it is.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    index: usize,
    counted: &[Net],
) -> Outputs {
    let counted = select(net, "counted", bus["member"], counted);
    let mut inputs = vec![("counted", net.pipe(counted)), ("member", bus["member"])];
    inputs.extend(["turning", "turn", "opening", "alpha_shift"].map(|name| (name, bus[name])));
    let own =
        ["base", "aim_low", "aim_high", "allowed_low", "allowed_high", "unit_shift", "beta_lambda"];
    inputs.extend(own.map(|name| (name, bus.nth(name, index))));
    let contract = Contract::new("pdit_streamed_controller", CONTRACT);
    net.module(&format!("controller_{index}"), contract, &inputs, |net, ports| {
        control(net, layout.stages, ports)
    })
}

fn control(net: &mut Netlist, stages: Stages, ports: &Outputs) -> Vec<(String, Net)> {
    let population = add(net, "all", ports["counted"], ports["base"]);
    let population = net.cast(population, Span::signed(POPULATION_BITS));
    let allowed = within(net, population, ports["allowed_low"], ports["allowed_high"]);
    let excess = excess(net, population, ports["aim_low"], ports["aim_high"]);
    // A shift by a setting takes a clock of its own, so the filter is left with none to do.
    let scaled = shift(net, "scaled", excess, FILTER_FRACTION, ports["unit_shift"]);
    let scaled = net.pipe(scaled);

    let (state, written) = (ports["turn"], net.wire("written", FILTERED));
    let place = net.pack("place", &[(ports["member"], TEAM.ilog2()), (state, state.span.bits())]);
    let enable = net.at(ports["turning"], stages.filter as i32);
    let address = net.at(place, stages.population as i32 + 3);
    let write = Write { enable, address: place, data: written };
    let old = write.memory(net, "filters", Shape::small(place), address);
    let new = filter(net, old, scaled, Net::constant(FILTER_FRACTION), ports["alpha_shift"]);
    let filtered = unless(net, "opened", ports["opening"], new);
    let filtered = net.at(filtered, stages.filter as i32);
    net.drive(written, filtered);
    let pressure = pressure(net, ports["beta_lambda"], filtered);
    net.expose("population", population);
    net.expose("filtered", filtered);
    vec![("allowed".into(), allowed), ("pressure".into(), net.at(pressure, stages.pressure as i32))]
}
