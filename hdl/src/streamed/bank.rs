//! A bank: as many lanes as have their states in one entry, with the memories that they share.

use std::collections::BTreeMap;
use std::rc::Rc;

use pdit_model::machine::streamed::{COPIES, ENTRY_BITS, Field, Layout, TAPS, TEAM};

use super::bus::{Buses, merge};
use super::columns::field;
use super::memory::{Shape, Spilled, Write};
use super::team;
use crate::blocks::basic::{choose, equal, if_equal, only_if, subtract};
use crate::blocks::controller::within;
use crate::blocks::tree::all;
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
A bank of lanes. A word of its memories holds one vertex's state in each lane. There is a copy of
the states for each arc of a beat, one for the vertex itself, and one of the best states.
Every shared input passes a kept register, so that banks can lie far apart. `reply` is 0 unless the
host reads `own_column`, or a report of one of the lanes from `first_lane` on.";

/// The module of each size of team.
type Teams = BTreeMap<usize, Rc<Module>>;

/// The modules made so far. Banks of one size whose memories are alike share one.
#[derive(Default)]
pub(super) struct Modules {
    banks: Vec<(Kind, Rc<Module>)>,
    teams: Teams,
}

/// A bank's lanes, and the shape of each copy of its states.
type Kind = (usize, [Shape; COPIES]);

struct Bank<'a> {
    layout: &'a Layout,
    shapes: [Shape; COPIES],
    /// Each lane's field of an entry.
    fields: &'a [Field],
    buses: Buses,
    own_column: Net,
    first_lane: Net,
}

/// The bank whose lanes have these fields. Its inputs are the three buses, its column and the number
/// of its first lane; its outputs are `all_done` and `reply`.
pub(super) fn module(
    outer: &Netlist,
    layout: &Layout,
    spilled: &Spilled,
    buses: &Buses,
    fields: &[Field],
    modules: &mut Modules,
) -> Rc<Module> {
    let shapes = std::array::from_fn(|copy| spilled.shape(&layout.states, fields[0].column, copy));
    let kind = (fields.len(), shapes);
    if let Some((_, known)) = modules.banks.iter().find(|known| known.0 == kind) {
        return Rc::clone(known);
    }
    let mut net = Netlist::new("pdit_streamed_bank", DESCRIPTION);
    let [bank, team, lane] =
        [&buses.bank, &buses.team, &buses.lane].map(|bus| bus.relayed(outer, &mut net));
    let own_column = net.input("own_column", bank["loaded_column"].span);
    let first_lane = net.input("first_lane", bank["loaded_lane"].span);
    let buses = Buses { bank, team, lane };
    Bank { layout, shapes, fields, buses, own_column, first_lane }
        .build(&mut net, &mut modules.teams);
    let module = net.finish();
    modules.banks.push((kind, Rc::clone(&module)));
    module
}

impl Bank<'_> {
    fn build(&self, net: &mut Netlist, modules: &mut Teams) {
        let (bus, stages, bits) =
            (&self.buses.bank, self.layout.stages, self.fields[0].bits as u32);
        let word = Span::unsigned(self.fields.len() as u32 * bits);
        let (updated, kept) = (net.wire("updated", word), net.wire("kept", word));
        let [states, best] = self.writes(net, [updated, kept]);
        let taps = (0..TAPS).map(|tap| (format!("tap_{tap}"), states, bus.nth("slot", tap)));
        let own = bus["read_slot"];
        let copies = [("current".into(), states, own), ("best".into(), best, own)];
        let read = |((name, write, slot), shape): ((String, Write, Net), Shape)| {
            let enable = net.kept(&format!("{name}_write"), write.enable);
            let address = net.kept(&format!("{name}_slot"), write.address);
            Write { enable, address, ..write }.cascade(net, &name, shape, slot)
        };
        let words: Vec<Net> = copies.into_iter().chain(taps).zip(self.shapes).map(read).collect();
        let teams = self.teams(net, &words, modules);

        let [new_states, kept_states] = ["state", "kept"].map(|name| {
            let states = teams.iter().flat_map(|team| team.list(name)).map(|state| (state, bits));
            net.pack(name, &states.collect::<Vec<_>>())
        });
        for (wire, states) in [(updated, new_states), (kept, kept_states)] {
            let states = net.at(states, stages.decided as i32);
            net.drive(wire, states);
        }
        let own_states =
            if_equal(net, "own_states", bus["read_column"], self.own_column, kept_states);
        let replies = teams.iter().map(|team| team["reply"]).chain([own_states]);
        let reply = merge(net, "entry", &replies.collect::<Vec<_>>());
        let reply = net.pack("entry", &[(reply, ENTRY_BITS as u32)]);
        let reply = net.at(reply, stages.reply as i32 - 2);

        net.set_pipelined(true);
        let all_done = all(net, "done", &Vec::from_iter(teams.iter().map(|team| team["all_done"])));
        let all_done = net.at(all_done, stages.verdict as i32 - 2);
        net.output("all_done", all_done);
        net.output("reply", reply);
    }

    /// The write ports that the lanes share with the host. The data has passed a register, and each
    /// memory adds one of its own to the enable and the address.
    fn writes(&self, net: &mut Netlist, from_lanes: [Net; 2]) -> [Write; 2] {
        let bus = &self.buses.bank;
        let is_own = equal(net, "is_own", bus["loaded_column"], self.own_column);
        let is_loaded = merge(net, "is_loaded", &[is_own, bus["loads_all"]]);
        let enable = choose(net, "enable", bus["loads"], is_loaded, bus["writes_state"]);
        from_lanes.map(|states| {
            let from_host = net.cast(bus["loaded_states"], states.span);
            let data = choose(net, "data", bus["loads"], from_host, states);
            Write { enable, address: bus["write_slot"], data: net.delay(data, 1) }
        })
    }

    fn teams(&self, net: &mut Netlist, words: &[Net], modules: &mut Teams) -> Vec<Outputs> {
        let Buses { bank: bus, team: team_bus, lane: lane_bus } = &self.buses;
        let loaded = subtract(net, "loaded", bus["loaded_lane"], self.first_lane);
        let read = subtract(net, "read", bus["read_lane"], self.first_lane);
        let read = net.delay(read, 1);
        let members = [loaded, read].map(|lane| net.bits(lane, 0, TEAM.ilog2()));
        let team = |(index, fields): (usize, &[Field])| {
            let [first, last] =
                [0, fields.len() - 1].map(|at| Net::constant((index * TEAM + at) as u64));
            let [is_loaded, is_read] = [loaded, read].map(|lane| within(net, lane, first, last));
            let is_read = only_if(net, "is_read", bus["reads_lane"], is_read);
            let host = [is_loaded, members[0], is_read, members[1]];
            let mut inputs = Vec::from_iter(team_bus.nets().chain(lane_bus.nets()).chain(host));
            for &own in fields {
                inputs.extend(words.iter().map(|&word| field(net, word, own)));
            }
            let build = || team::module(net, self.layout, &self.buses, fields.len());
            let module = modules.entry(fields.len()).or_insert_with(build);
            net.instance(&format!("team_{index}"), module, &inputs)
        };
        self.fields.chunks(TEAM).enumerate().map(team).collect()
    }
}
