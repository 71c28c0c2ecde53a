//! A bank: as many lanes as have their states in one entry, with the memories that they share.

use std::rc::Rc;

use pdit_model::machine::streamed::{Field, Layout, Report, TAPS, stage};

use super::bus::Bus;
use super::columns::{Shape, Write, field};
use super::feed::Buses;
use super::lane;
use super::port::ENTRY;
use crate::blocks::basic::{add, choose, if_equal, subtract};
use crate::blocks::controller::within;
use crate::blocks::tree::{all, select};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
A bank of lanes. A word of its memories holds one vertex's state in each lane. There is a copy of
the states for each arc of a beat, one for the vertex itself, and one of the best states.
Every shared input passes a register, so that banks can lie far apart.";

/// The outputs of a lane that make the columns of [`Report::ALL`].
const REPORTS: [&str; 3] = ["report_sweeps", "report_clocks", "report_cost"];

/// What a bank gives when the host reads: 0 unless the entry is its own.
#[derive(LogicBlock, Default)]
struct Reply {
    column: Wire<In>,
    own_column: Wire<In>,
    states: Wire<In>,
    first_report: Wire<In>,
    lane: Wire<In>,
    lanes: Wire<In>,
    reports: Vec<Wire<In>>,
    /// 0 unless the column holds the multipliers of one of its lanes.
    multiplier: Wire<In>,
    reply: Wire<Out>,
}

impl Logic for Reply {
    #[hdl_gen]
    fn update(&mut self) {
        self.reply.next = self.multiplier.val();
        if self.column.val() == self.own_column.val() {
            self.reply.next = self.states.val();
        }
        if self.lane.val() >= 0 && self.lane.val() < self.lanes.val() {
            for i in 0..self.reports.len() {
                if (self.column.val() - self.first_report.val()).index() == i {
                    self.reply.next = self.reports[i].val();
                }
            }
        }
    }
}

struct Bank<'a> {
    layout: &'a Layout,
    /// Each lane's field of an entry.
    fields: &'a [Field],
    bus: Bus,
    shared: Bus,
    own_column: Net,
    first_lane: Net,
    /// The lane that the host addresses, counted from this bank's first.
    lane: Net,
}

/// The bank whose lanes have these fields. Its inputs are both buses, its column and the number of
/// its first lane; its outputs are `all_done` and `reply`.
pub(super) fn module(
    outer: &Netlist,
    layout: &Layout,
    buses: &Buses,
    fields: &[Field],
) -> Rc<Module> {
    let mut net = Netlist::new("pdit_streamed_bank", DESCRIPTION);
    net.set_pipelined(true);
    let [bus, shared] =
        [&buses.bank, &buses.lanes].map(|bus| bus.ports(outer, &mut net).registered(&mut net));
    let own_column = net.input("own_column", shared["column"].span);
    let first_lane = net.input("first_lane", bus["address"].span);
    net.set_pipelined(false);
    let lane = subtract(&mut net, "lane", bus["address"], first_lane);
    net.set_pipelined(true);
    Bank { layout, fields, bus, shared, own_column, first_lane, lane }.build(&mut net);
    net.finish()
}

impl Bank<'_> {
    fn build(&self, net: &mut Netlist) {
        let word = Span::unsigned(self.fields.iter().map(|field| field.bits as u32).sum());
        let (updated, kept) = (net.wire("updated", word), net.wire("kept", word));
        let lanes = {
            let (states, best) = (self.write(net, updated), self.write(net, kept));
            let shape = Shape::of(&self.layout.states);
            let own = self.bus["read_slot"];
            let taps =
                (0..TAPS).map(|tap| (format!("tap_{tap}"), states, self.bus.nth("slot", tap)));
            let copies = [("current".into(), states, own), ("best".into(), best, own)];
            let read = |(name, write, slot): (String, Write, Net)| {
                let word = write.memory(net, &name, shape, slot);
                net.at(word, stage::STATES as i32)
            };
            let words: Vec<Net> = copies.into_iter().chain(taps).map(read).collect();
            self.lanes(net, &words)
        };
        let of_all = |name: &str| Vec::from_iter(lanes.iter().map(|lane| lane[name]));
        let [new_states, kept_states] = ["state", "kept"].map(|name| {
            let states = of_all(name).into_iter().map(|state| (state, self.fields[0].bits as u32));
            net.pack(name, &states.collect::<Vec<_>>())
        });
        for (wire, states) in [(updated, new_states), (kept, kept_states)] {
            let states = net.at(states, self.layout.stages.write as i32);
            net.drive(wire, states);
        }
        let all_done = all(net, "done", &of_all("done"));
        let all_done = net.at(all_done, self.layout.stages.verdict as i32 - 2);
        net.output("all_done", all_done);
        let multiplier = match self.layout.rows {
            Some(_) => self.multiplier(net, &of_all("multiplier")),
            None => Net::constant(0),
        };
        let reply = self.reply(net, kept_states, REPORTS.map(of_all), multiplier);
        net.output("reply", reply);
    }

    /// The write port that the lanes share with the host.
    fn write(&self, net: &mut Netlist, from_lanes: Net) -> Write {
        let loads =
            if_equal(net, "load", self.shared["column"], self.own_column, self.bus["write"]);
        let updates = net.at(self.shared["updates"], self.layout.stages.write as i32);
        let from_host = net.cast(self.shared["entry"], from_lanes.span);
        Write {
            enable: choose(net, "enable", loads, Net::constant(1), updates),
            address: self.bus["write_slot"],
            data: choose(net, "data", loads, from_host, from_lanes),
        }
    }

    fn lanes(&self, net: &mut Netlist, words: &[Net]) -> Vec<Outputs> {
        let module = lane::module(net, self.layout, &self.shared);
        let lane = |(index, &own): (usize, &Field)| {
            let number = Net::constant(index as u64);
            let selected = if_equal(net, "selected", self.lane, number, self.bus["write"]);
            let states: Vec<_> = words.iter().map(|&word| field(net, word, own)).collect();
            let inputs: Vec<_> = self.shared.nets().chain([selected]).chain(states).collect();
            net.instance(&format!("lane_{index}"), &module, &inputs)
        };
        self.fields.iter().enumerate().map(lane).collect()
    }

    /// The multiplier that the host reads, if the lane is one of this bank's, and otherwise 0.
    fn multiplier(&self, net: &mut Netlist, of_lanes: &[Net]) -> Net {
        let first_column = Net::constant(self.layout.multipliers_of(0) as u64);
        let first_column = add(net, "first_multipliers", first_column, self.first_lane);
        let lane = subtract(net, "multipliers_lane", self.shared["column"], first_column);
        let is_own = within(net, lane, Net::constant(0), Net::constant(of_lanes.len() as u64 - 1));
        let multiplier = select(net, "multiplier", lane, of_lanes);
        let word = net.cast(multiplier, Span::WORD);
        let word = choose(net, "multiplier", is_own, word, Net::constant(0));
        net.pipe(word)
    }

    fn reply(
        &self,
        net: &mut Netlist,
        states: Net,
        reports: [Vec<Net>; 3],
        multiplier: Net,
    ) -> Net {
        let lane = net.delay(self.lane, 1);
        let reports = reports.map(|of_lanes| {
            let report = select(net, "report", lane, &of_lanes);
            let report = net.delay(report, 1);
            net.cast(report, Span::unsigned(64))
        });
        let reply = Reply {
            column: self.shared["column"].into(),
            own_column: self.own_column.into(),
            states: states.into(),
            first_report: (self.layout.column_of(Report::Sweeps) as i128).into(),
            lane: lane.into(),
            lanes: (self.fields.len() as i128).into(),
            reports: pins(&reports),
            multiplier: multiplier.into(),
            reply: Wire::new(ENTRY),
        };
        net.stage("host", reply).only()
    }
}
