//! A team: a few lanes, and the controllers at which they take turns.

use std::rc::Rc;

use pdit_model::machine::streamed::{Layout, TEAM};

use super::bus::{Bus, Buses};
use super::controller::{self, PRESSURE};
use super::lane;
use crate::blocks::basic::{if_equal, only_if, unless};
use crate::blocks::tree::{all, select};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
A team of up to four lanes. Between sweeps each state takes one turn for each `member` at the team's
controllers, one for each constraint. Every shared input passes a kept register, so that no net
reaches more than one team's lanes. `reply` is 0 unless the host reads a report of one of them.";

/// A lane's outputs in the order of their columns. Only a lane with multipliers has the last.
const REPORTS: [&str; 4] = ["report_sweeps", "report_clocks", "report_cost", "multiplier"];

/// The team of `size` lanes. Its inputs are the buses of a team and of a lane; whether the host
/// writes to a member, and to which; the same of its reads; then each member's [`lane::states`].
pub(super) fn module(outer: &Netlist, layout: &Layout, buses: &Buses, size: usize) -> Rc<Module> {
    let mut module = Netlist::new("pdit_streamed_team", DESCRIPTION);
    let (net, stages) = (&mut module, layout.stages);
    net.set_pipelined(true);
    let [bus, shared] = [&buses.team, &buses.lane].map(|bus| bus.relayed(outer, net));
    let read = Some(stages.states as i32 + 1);
    let [is_loaded, loaded_member, is_read, read_member] = [
        ("is_loaded", Span::FLAG, None),
        ("loaded_member", Span::below(TEAM), None),
        ("is_read", Span::FLAG, read),
        ("read_member", Span::below(TEAM), read),
    ]
    .map(|(name, span, time)| {
        let input = net.input_at(name, span, time);
        net.kept(&format!("{name}_kept"), input)
    });

    let is_broken = net.wire("is_broken", Span::FLAG);
    let pressures =
        Vec::from_iter((0..layout.capacity.constraints).map(|_| net.wire("pressure", PRESSURE)));
    let lane_module = lane::module(net, layout, &shared);
    let lane = |member: usize| {
        let number = Net::constant(member as u64);
        let is_loaded = if_equal(net, "is_own", loaded_member, number, is_loaded);
        let loads =
            ["loads_key", "loads_cost"].map(|name| only_if(net, name, is_loaded, bus[name]));
        let has_turn = if_equal(net, "has_turn", bus["member"], number, shared["turning"]);
        let is_judged = net.at(has_turn, stages.judge as i32 - 1);
        let violates = only_if(net, "violates", is_judged, is_broken);
        let turn = [net.pipe(violates), has_turn];
        let states = lane::states(net, layout, &format!("_{member}"));
        let inputs = shared.nets().chain(loads).chain(turn).chain(pressures.iter().copied());
        net.instance(&format!("lane_{member}"), &lane_module, &Vec::from_iter(inputs.chain(states)))
    };
    let lanes = Vec::from_iter((0..size).map(lane));
    let of_all = |name: &str| Vec::from_iter(lanes.iter().map(|lane| lane[name]));

    let allowed = Vec::from_iter(pressures.iter().enumerate().map(|(index, &pressure)| {
        let counted = of_all(&format!("counted_{index}"));
        let controller = controller::place(net, layout, [&bus, &shared], index, &counted);
        net.drive(pressure, controller["pressure"]);
        controller["allowed"]
    }));
    let allowed = all(net, "allowed", &allowed);
    let allowed = net.at(allowed, stages.judge as i32 - 1);
    let broken = unless(net, "broken", allowed, Net::constant(1));
    net.drive(is_broken, broken);

    for name in ["state", "kept"] {
        for (member, state) in of_all(name).into_iter().enumerate() {
            net.output(&format!("{name}_{member}"), state);
        }
    }
    let all_done = all(net, "done", &of_all("done"));
    net.output("all_done", all_done);
    let reports = REPORTS[..REPORTS.len() - usize::from(layout.rows.is_none())].iter();
    let reply = reply(net, &bus, [is_read, read_member], reports.map(|name| of_all(name)));
    net.output("reply", reply);
    module.finish()
}

/// The report that the host reads, from each report of each lane. Two clocks.
fn reply(
    net: &mut Netlist,
    bus: &Bus,
    [is_read, member]: [Net; 2],
    reports: impl Iterator<Item = Vec<Net>>,
) -> Net {
    let reports = Vec::from_iter(reports.map(|of_lanes| {
        let report = select(net, "report", member, &of_lanes);
        let report = net.pipe(report);
        net.cast(report, Span::unsigned(64))
    }));
    let report = select(net, "report", bus["report"], &reports);
    let reply = only_if(net, "own_report", is_read, report);
    net.pipe(reply)
}
