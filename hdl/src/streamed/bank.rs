//! A bank: as many lanes as have their states in one entry, with the memories that they share.

use pdit_model::machine::streamed::{ENTRY_BITS, Field, Layout, TEAM};

use super::bus::{Bus, Client, engine_suffix, in_engine, merge};
use super::columns::field;
use super::live::Rows;
use super::memory::{Shape, Spilled, Write};
use super::team;
use crate::blocks::basic::{add, choose, equal, if_equal, only_if, subtract};
use crate::blocks::controller::within;
use crate::blocks::tree::{all, select};
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
A bank of lanes. A word of its memories holds one vertex's state in each lane. Each engine has a copy
of its vertices' states for each tap, one for the vertex itself, and one of the best states. With
several engines, a crossbar for each tap gives any engine's word to any other.
Every shared input passes a kept register, so that banks can lie far apart. `reply` is 0 unless the
host reads `own_column`, or something of one of the lanes from `first_lane` on.";

/// The modules made so far. Banks and teams of one size whose memories are alike share one.
#[derive(Default)]
pub(super) struct Modules {
    banks: Vec<(BankKind, Client)>,
    teams: Vec<(TeamKind, Client)>,
}

/// A team's lanes, and the shape of each memory of its live rows.
type TeamKind = (usize, Vec<Shape>);
/// A bank's teams, and the shape of each copy of its states.
type BankKind = (Vec<TeamKind>, Vec<Shape>);

pub(super) struct Bank<'a> {
    layout: &'a Layout,
    /// Each lane's field of an entry.
    fields: &'a [Field],
    /// The copies of each engine in turn.
    shapes: Vec<Shape>,
    /// The live rows of each team, if there are any.
    rows: Vec<Rows<'a>>,
}

/// One engine's memories.
struct Copies {
    /// What each reads, in the order of [`States`](super::cell::States).
    words: Vec<Net>,
    /// The wires of the lanes' [`results`](team::results).
    results: Vec<Net>,
}

impl<'a> Bank<'a> {
    /// The bank whose lanes have these fields, and whose first team is the machine's `first_team`.
    pub fn new(
        layout: &'a Layout,
        spilled: &Spilled,
        fields: &'a [Field],
        first_team: usize,
    ) -> Self {
        let copies = 0..layout.state_copies() * layout.capacity.engines;
        let teams = layout.live.iter().flat_map(|live| &live.teams[first_team..]);
        Self {
            layout,
            fields,
            shapes: copies
                .map(|copy| spilled.shape(&layout.states, fields[0].column, copy))
                .collect(),
            rows: teams
                .take(fields.len().div_ceil(TEAM))
                .map(|team| Rows::new(team, spilled))
                .collect(),
        }
    }

    fn team_kind(&self, index: usize) -> TeamKind {
        let size = TEAM.min(self.fields.len() - index * TEAM);
        (size, self.rows.get(index).map_or(Vec::new(), |rows| rows.shapes.clone()))
    }

    /// Adds an instance, whose outputs are `all_done` and `reply`.
    pub fn place(
        &self,
        outer: &mut Netlist,
        name: &str,
        bus: &Bus,
        first_lane: usize,
        modules: &mut Modules,
    ) -> Outputs {
        let teams = (0..self.fields.len().div_ceil(TEAM)).map(|index| self.team_kind(index));
        let kind = (teams.collect(), self.shapes.clone());
        let index = modules.banks.iter().position(|known| known.0 == kind).unwrap_or_else(|| {
            let inner = Netlist::new("pdit_streamed_bank", DESCRIPTION);
            let module = bus.client(outer, inner, self.layout.stages.relays() - 1, |net, bus| {
                self.build(net, bus, &mut modules.teams)
            });
            modules.banks.push((kind, module));
            modules.banks.len() - 1
        });
        let numbers = [self.fields[0].column, first_lane].into_iter();
        let numbers = numbers.chain(self.rows.iter().map(Rows::first_column));
        let inputs = Vec::from_iter(numbers.map(|number| Net::constant(number as u64)));
        modules.banks[index].1.place(outer, name, bus, &inputs)
    }

    fn build(&self, net: &mut Netlist, bus: &Bus, modules: &mut Vec<(TeamKind, Client)>) {
        let (layout, stages) = (self.layout, self.layout.stages);
        let own_column = net.input("own_column", bus["loaded_column"].span);
        let first_lane = net.input("first_lane", bus["loaded_lane"].span);
        let is_own = equal(net, "is_own", bus["loaded_column"], own_column);
        let is_loaded = merge(net, "is_loaded", &[is_own, bus["loads_all"]]);
        let copies = |engine| {
            in_engine(net, engine, |net| {
                self.copies(net, &bus.of_engine(engine), engine, is_loaded)
            })
        };
        let copies = Vec::from_iter((0..layout.capacity.engines).map(copies));
        let words = crossed(net, layout, bus, &copies);
        let teams = self.teams(net, bus, &words, first_lane, modules);

        let mut kept = Vec::new();
        for (engine, copies) in copies.iter().enumerate() {
            for (&name, &wire) in team::results(layout).iter().zip(&copies.results) {
                let port = format!("{name}{}", engine_suffix(engine));
                let results = teams.iter().flat_map(|team| team.list(&port));
                let results =
                    net.pack(&port, &Vec::from_iter(results.map(|each| (each, each.span.bits()))));
                kept.extend((name == "kept").then_some(results));
                let results = net.at(results, stages.decided as i32);
                net.drive(wire, results);
            }
        }
        let stage = stages.reports() as i32 + 4;
        let mut shown = vec![(own_column, select(net, "kept", bus["read_engine"], &kept))];
        if layout.capacity.live {
            let column = self.fields[0].column;
            let offset = Net::constant((layout.last_states_of(column) - column) as u64);
            shown.push((add(net, "last_column", own_column, offset), copies[0].words[0]));
        }
        let own = |(column, states)| {
            let states = net.at(states, stage);
            if_equal(net, "own_states", bus["read_column"], column, states)
        };
        let replies = Vec::from_iter(
            shown.into_iter().map(own).chain(teams.iter().map(|team| team["reply"])),
        );
        let reply = merge(net, "entry", &replies);
        let reply = net.pack("entry", &[(reply, ENTRY_BITS as u32)]);
        let reply = net.at(reply, stage + 1);
        let reply = net.relayed("reply", reply, stages.crossing);

        net.set_pipelined(true);
        let all_done = all(net, "done", &Vec::from_iter(teams.iter().map(|team| team["all_done"])));
        let all_done = net.at(all_done, (stages.verdict - stages.crossing) as i32 - 2);
        let all_done = net.relayed("all_done", all_done, stages.crossing);
        net.output("all_done", all_done);
        net.output("reply", reply);
    }

    /// The lanes share their write port with the host. The data passes a register, and each memory
    /// adds one of its own to the enable and the address.
    fn copies(&self, net: &mut Netlist, bus: &Bus, engine: usize, is_loaded: Net) -> Copies {
        let (layout, lanes) = (self.layout, self.fields.len() as u32);
        let word = Span::unsigned(lanes * self.fields[0].bits as u32);
        let spans = team::results(layout).iter().zip([word, word, Span::unsigned(lanes)]);
        let results = Vec::from_iter(spans.map(|(name, span)| net.wire(name, span)));
        let is_loaded = if_equal(
            net,
            "is_loaded",
            bus["loaded_engine"],
            Net::constant(engine as u64),
            is_loaded,
        );
        let enable = choose(net, "enable", bus["loads"], is_loaded, bus["writes_state"]);
        let data = |net: &mut Netlist, from_lanes: Net| {
            let from_host = net.cast(bus["loaded_states"], from_lanes.span);
            let data = choose(net, "data", bus["loads"], from_host, from_lanes);
            net.delay(data, 1)
        };
        let mut shapes = self.shapes[engine * layout.state_copies()..].iter();
        let mut copy = |net: &mut Netlist, name: &str, data: Net, slot: Net| {
            let enable = net.kept(&format!("{name}_write"), enable);
            let address = net.kept(&format!("{name}_slot"), bus["write_slot"]);
            let shape = shapes.next().expect("the layout counts the copies");
            Write { enable, address, data }.cascade(net, name, *shape, slot)
        };
        let ([states, best], own) = ([0, 1].map(|at| data(net, results[at])), bus["read_slot"]);
        let mut words = vec![copy(net, "current", states, own), copy(net, "best", best, own)];
        let taps = 0..layout.capacity.taps();
        words
            .extend(taps.map(|tap| copy(net, &format!("tap_{tap}"), states, bus.nth("slot", tap))));
        if layout.capacity.live {
            let left = net.at(words[0], layout.stages.decided as i32);
            let [left, moves] = [left, results[2]].map(|from_lanes| data(net, from_lanes));
            words.push(copy(net, "previous", left, own));
            words.push(copy(net, "moved", moves, bus["previous_slot"]));
        }
        Copies { words, results }
    }

    fn teams(
        &self,
        net: &mut Netlist,
        bus: &Bus,
        words: &[Net],
        first_lane: Net,
        modules: &mut Vec<(TeamKind, Client)>,
    ) -> Vec<Outputs> {
        let loaded = subtract(net, "loaded_here", bus["loaded_lane"], first_lane);
        let read = subtract(net, "read", bus["read_lane"], first_lane);
        let read = net.delay(read, 1);
        let members = [loaded, read].map(|lane| net.bits(lane, 0, TEAM.ilog2()));
        // The last word of a live machine has a bit for each lane, and all others a state.
        let (states, flags) = words.split_at(words.len() - usize::from(self.layout.capacity.live));
        let team = |(index, fields): (usize, &[Field])| {
            let [first, last] =
                [0, fields.len() - 1].map(|at| Net::constant((index * TEAM + at) as u64));
            let [is_loaded, is_read] = [loaded, read].map(|lane| within(net, lane, first, last));
            let is_read = only_if(net, "is_read", bus["reads_lane"], is_read);
            let (rows, kind) = (self.rows.get(index), self.team_kind(index));
            let mut inputs = vec![is_loaded, members[0], is_read, members[1]];
            inputs.extend(
                rows.map(|_| {
                    net.input(&format!("first_column_{index}"), bus["loaded_column"].span)
                }),
            );
            for (lane, &own) in (index * TEAM..).zip(fields) {
                inputs.extend(states.iter().map(|&word| field(net, word, own)));
                inputs.extend(flags.iter().map(|&word| net.bits(word, lane as u32, 1)));
            }
            let known = modules.iter().position(|known| known.0 == kind).unwrap_or_else(|| {
                modules.push((kind, team::module(net, self.layout, bus, fields.len(), rows)));
                modules.len() - 1
            });
            modules[known].1.place(net, &format!("team_{index}"), bus, &inputs)
        };
        self.fields.chunks(TEAM).enumerate().map(team).collect()
    }
}

/// The words of each engine in turn, with those of its taps from the engines that the beat names.
fn crossed(net: &mut Netlist, layout: &Layout, bus: &Bus, copies: &[Copies]) -> Vec<Net> {
    let mut crossed = Vec::new();
    for (engine, own) in copies.iter().enumerate() {
        let (bus, mut words) = (bus.of_engine(engine), own.words.clone());
        for (tap, word) in words[2..].iter_mut().enumerate().filter(|_| copies.len() > 1) {
            let options = Vec::from_iter(copies.iter().map(|copies| copies.words[2 + tap]));
            let name = format!("crossed_{tap}{}", engine_suffix(engine));
            let chosen = select(net, &name, bus.nth("source", tap), &options);
            *word = net.at(chosen, layout.stages.states as i32);
        }
        crossed.extend(words);
    }
    crossed
}
