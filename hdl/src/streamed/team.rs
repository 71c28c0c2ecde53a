//! A team: a few lanes, with the controllers at which they take turns or the memories of their live
//! rows.

use pdit_model::machine::streamed::{Layout, TEAM};

use super::bus::{Bus, Client, engine_suffix, merge};
use super::cell::States;
use super::controller::{self, PRESSURE};
use super::keeper::REPORTS;
use super::lane;
use super::live::{Memories, Rows};
use crate::blocks::basic::{if_equal, only_if, unless};
use crate::blocks::tree::{all, select};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
A team of up to four lanes. Between sweeps each state takes one turn for each `member` at the team's
controllers, one for each constraint. With live rows it has instead the memories of their totals and
prices, from column `first_column` on. Every shared input passes a kept register, so that no net
reaches more than one team's lanes. `reply` is 0 unless the host reads a report or a price of theirs.";

/// What each engine of a lane gives its bank. Only a live lane has the last.
pub(super) fn results(layout: &Layout) -> &'static [&'static str] {
    &["state", "kept", "moves"][..2 + usize::from(layout.capacity.live)]
}

/// What ends the names of the ports of one engine of one member.
pub(super) fn suffix(engine: usize, member: usize) -> String {
    format!("{}_{member}", engine_suffix(engine))
}

/// The team of `size` lanes. Its inputs are whether the host writes to a member, and to which; the
/// same of its reads; the first column of its live `rows`, if any; then the [`States`] of each
/// engine of each member.
pub(super) fn module(
    outer: &Netlist,
    layout: &Layout,
    bus: &Bus,
    size: usize,
    rows: Option<&Rows>,
) -> Client {
    bus.client(outer, Netlist::new("pdit_streamed_team", DESCRIPTION), 1, |net, bus| {
        net.set_pipelined(true);
        build(net, layout, bus, size, rows);
    })
}

fn build(net: &mut Netlist, layout: &Layout, bus: &Bus, size: usize, rows: Option<&Rows>) {
    let (stages, engines) = (layout.stages, 0..layout.capacity.engines);
    let read = Some(stages.reports() as i32 + 1);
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

    let memories = rows.map(|rows| Memories::place(net, layout, bus, rows));
    let is_broken = memories.is_none().then(|| net.wire("is_broken", Span::FLAG));
    let pressures =
        Vec::from_iter((0..layout.capacity.constraints).map(|_| net.wire("pressure", PRESSURE)));
    let lane_module = lane::module(net, layout, bus);
    let lane = |member: usize| {
        let number = Net::constant(member as u64);
        let is_loaded = if_equal(net, "is_own", loaded_member, number, is_loaded);
        let mut inputs = Vec::from_iter(
            lane::loads(layout).map(|name| only_if(net, &name, is_loaded, bus[&name])),
        );
        for engine in engines.clone() {
            inputs.extend(States::inputs(net, layout, &suffix(engine, member)).nets());
        }
        inputs.extend(memories.iter().flat_map(|memories| memories.read(net, member)));
        if let Some(is_broken) = is_broken {
            let has_turn = if_equal(net, "has_turn", bus["member"], number, bus["turning"]);
            let is_judged = net.at(has_turn, stages.judge as i32 - 1);
            let violates = only_if(net, "violates", is_judged, is_broken);
            inputs.extend([net.pipe(violates), has_turn].iter().chain(&pressures));
        }
        lane_module.place(net, &format!("lane_{member}"), bus, &inputs)
    };
    let lanes = Vec::from_iter((0..size).map(lane));
    let of_all = |name: &str| Vec::from_iter(lanes.iter().map(|lane| lane[name]));

    let allowed = Vec::from_iter(pressures.iter().enumerate().map(|(index, &pressure)| {
        let controller =
            controller::place(net, layout, bus, index, &of_all(&format!("counted_{index}")));
        net.drive(pressure, controller["pressure"]);
        controller["allowed"]
    }));
    if let Some(is_broken) = is_broken {
        let allowed = all(net, "allowed", &allowed);
        let allowed = net.at(allowed, stages.judge as i32 - 1);
        let broken = unless(net, "broken", allowed, Net::constant(1));
        net.drive(is_broken, broken);
    }

    for (name, engine) in
        results(layout).iter().flat_map(|name| engines.clone().map(move |at| (name, at)))
    {
        for (member, result) in
            of_all(&format!("{name}{}", engine_suffix(engine))).into_iter().enumerate()
        {
            net.output(&format!("{name}{}", suffix(engine, member)), result);
        }
    }
    let all_done = all(net, "done", &of_all("done"));
    net.output("all_done", all_done);
    let reports =
        REPORTS[..layout.reports().len()].iter().chain(layout.rows.as_ref().map(|_| &"multiplier"));
    let mut replies =
        vec![reply(net, bus, [is_read, read_member], reports.map(|name| of_all(name)))];
    replies.extend(memories.map(|memories| memories.finish(net, &lanes)));
    let reply = merge(net, "reply", &replies);
    net.output("reply", reply);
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
