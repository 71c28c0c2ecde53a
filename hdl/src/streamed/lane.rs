//! A lane: one replica's key, temperature and cost, and a cell for each engine.

use pdit_model::machine::streamed::{Layout, RateFields};
use pdit_model::weighting::COLDNESS_FRACTION;

use super::bus::{Bus, Client, engine_suffix, in_engine, merge};
use super::cell::{Cell, Move, States, aligned_beta};
use super::columns::{Row, field};
use super::controller::PRESSURE;
use super::memory::Write;
use super::multipliers::Multipliers;
use super::sums::product;
use super::{counter, keeper, live};
use crate::blocks::accept::accepts;
use crate::blocks::basic::{capture, choose, only_if, shift_right};
use crate::blocks::noise::xorshift;
use crate::blocks::tree::sum;
use crate::netlist::prelude::*;

const DESCRIPTION: &str = "\
One replica. For each engine it takes a beat in each clock: a vertex's state, those at the ends of
some of its arcs, and their weights. After the vertex's last beat it gives the new state. Between
sweeps it gives its counts to its team's controllers, takes their pressures, and judges whether the
sweep ended in its best states. The host shifts in its key a word at a time, and loads its cost and
its rates.";

/// The fields of a lane's rates.
pub(super) fn rate_fields(layout: &Layout) -> &RateFields {
    layout.rates.as_ref().expect("only the latest revision is generated")
}

/// The names of the flags that mark the host's writes of a lane's key, its cost and each column of
/// its rates.
pub(super) fn loads(layout: &Layout) -> impl Iterator<Item = String> {
    let rates =
        (0..rate_fields(layout).table.columns().len()).map(|at| format!("loads_rates_{at}"));
    ["loads_key", "loads_cost"].map(String::from).into_iter().chain(rates)
}

/// What a lane's cells and its judge share.
pub(super) struct Lane<'a> {
    pub layout: &'a Layout,
    pub bus: &'a Bus,
    pub cells: Vec<Cell<'a>>,
    pub key: [Net; 4],
    /// The lane's share of the schedule's β.
    pub beta: Net,
    pub rates: Row,
    /// Marks the host's write of the cost.
    loads_cost: Net,
}

/// The lane. Its inputs are the [`loads`] and each engine's [`States`]. With live rows the totals and
/// the price of the beat's row follow. Otherwise these do: whether its turn has found a population
/// out of bounds, whether the pressures are its own, and one for each constraint.
pub(super) fn module(outer: &Netlist, layout: &Layout, bus: &Bus) -> Client {
    bus.client(outer, Netlist::new("pdit_streamed_lane", DESCRIPTION), 0, |net, bus| {
        net.set_pipelined(true);
        let loads = Vec::from_iter(loads(layout).map(|name| net.input(&name, Span::FLAG)));
        let engines = 0..layout.capacity.engines;
        let states =
            Vec::from_iter(engines.map(|at| States::inputs(net, layout, &engine_suffix(at))));
        let cell = |(engine, states)| Cell { layout, bus: bus.of_engine(engine), states };

        let fields = rate_fields(layout);
        let entry = |(column, &load): (usize, &Net)| {
            let entry = net.bits(bus["loaded"], 0, fields.table.width(column) as u32);
            capture(net, "rates", load, entry)
        };
        let rates =
            Row::new(&fields.table, fields.table.columns().zip(&loads[2..]).map(entry).collect());
        let coldness = rates.get(net, fields.coldness);
        let coldness = net.cast(coldness, Span::new(0, 1 << COLDNESS_FRACTION));
        let beta = product(net, "own_beta", bus["beta"], coldness);
        let lane = Lane {
            layout,
            bus,
            cells: states.iter().enumerate().map(cell).collect(),
            key: key(net, bus, loads[0]),
            beta: shift_right(net, "own_beta", beta, Net::constant(COLDNESS_FRACTION)),
            rates,
            loads_cost: loads[1],
        };
        if layout.capacity.live { live::build(net, &lane, &loads[2..]) } else { lane.build(net) }
    })
}

/// The key is a shift register, which takes a word of the host's or a step of the generator.
fn key(net: &mut Netlist, bus: &Bus, is_loaded: Net) -> [Net; 4] {
    let steps = net.retime(bus["key_steps"], None);
    let shifts = merge(net, "key_shifts", &[is_loaded, steps]);
    let mut key = [net.wire("newest", Span::WORD); 5];
    for index in (0..4).rev() {
        key[index] = capture(net, &format!("key_{index}"), shifts, key[index + 1]);
    }
    let [key @ .., newest] = key;
    let (seed, stepped) = (net.bits(bus["loaded"], 0, 32), xorshift(net, key[0], key[3]));
    let word = choose(net, "key_word", is_loaded, seed, stepped);
    net.drive(newest, word);
    key
}

impl Lane<'_> {
    /// The cost counter, from which `gain` is taken in each clock that `moves`.
    pub fn cost(&self, net: &mut Netlist, moves: Net, gain: Net) -> Net {
        let start = field(net, self.bus["loaded"], self.layout.lanes.cost);
        let cost = keeper::countdown(net, "cost", [self.loads_cost, start], [moves, gain]);
        net.expose("cost", cost);
        cost
    }

    /// Whether the sigmoid accepts `proposed` at this logit.
    pub fn accepts(&self, net: &mut Netlist, engine: usize, proposed: Move, logit: Net) -> Net {
        let logit = net.at(logit, self.layout.stages.logit as i32);
        for (name, value) in
            [("candidate", proposed.candidate), ("gain", proposed.gain), ("logit", logit)]
        {
            net.expose(&format!("{name}{}", engine_suffix(engine)), value);
        }
        accepts(net, logit, proposed.uniform)
    }

    /// Gives the lane an engine's output `state`.
    pub fn decide(&self, net: &mut Netlist, engine: usize, proposed: Move, accepted: Net) -> Net {
        let state = choose(net, "state", accepted, proposed.candidate, proposed.current);
        let state = net.at(state, self.layout.stages.decided as i32);
        net.output(&format!("state{}", engine_suffix(engine)), state);
        state
    }

    /// All the rest of a lane without live rows.
    fn build(&self, net: &mut Netlist) {
        let Self { layout, bus, .. } = *self;
        let stages = layout.stages;
        let mut violates = net.input_at("violates", Span::FLAG, stages.judge as i32);
        let enable = net.input_at("is_pressed", Span::FLAG, stages.pressure as i32);
        let pressures = Vec::from_iter((0..layout.capacity.constraints).map(|index| {
            let data = net.input_at(&format!("pressure_{index}"), PRESSURE, stages.pressure as i32);
            Write { enable, address: bus["pressed_state"], data }
        }));
        let beta = aligned_beta(net, layout, bus, self.beta);
        let [done, follows] = ["is_done", "follows"].map(|name| net.wire(name, Span::FLAG));
        let (mut moves, mut counts) = (Vec::new(), vec![Vec::new(); pressures.len()]);
        for (engine, cell) in self.cells.iter().enumerate() {
            in_engine(net, engine, |net| {
                let proposed @ Move { current, candidate, mut gain, .. } =
                    cell.propose(net, self.key);
                if let Some(rows) = &layout.rows {
                    let multipliers =
                        Multipliers::place(net, rows, stages, bus, cell.states.others[0], done);
                    gain = multipliers.priced(net, bus, gain, [current, candidate]);
                    violates = merge(net, "any_violates", &[violates, multipliers.violates]);
                }
                let logit = cell.logit(net, beta, [candidate, gain], &pressures);
                let accepted = self.accepts(net, engine, proposed, logit);
                let state = self.decide(net, engine, proposed, accepted);
                for (index, counts) in counts.iter_mut().enumerate() {
                    counts.push(counter::place(net, layout, &cell.bus, index, state));
                }
                moves.push([only_if(net, "moves", cell.bus["updates"], accepted), proposed.gain]);
                // A vertex's state is copied to the best just before the next sweep changes it.
                let kept = choose(net, "kept", follows, current, cell.states.best);
                let kept = net.delay(kept, 1);
                net.output(&format!("kept{}", engine_suffix(engine)), kept);
            });
        }
        for (index, counts) in counts.iter().enumerate() {
            let counted = sum(net, "counted", counts);
            let counted = net.at(counted, stages.population as i32 - 2);
            net.output(&format!("counted_{index}"), counted);
        }
        let [moves, gain] = match moves[..] {
            [only] => only,
            _ => {
                let gained = |&[moves, gain]: &[Net; 2]| {
                    let gained = only_if(net, "gained", moves, gain);
                    net.pipe(gained)
                };
                let gains = Vec::from_iter(moves.iter().map(gained));
                [Net::constant(1), sum(net, "gained", &gains)]
            }
        };
        let cost = self.cost(net, moves, gain);
        let judged = keeper::place(net, layout, bus, cost, violates);
        [done, follows].into_iter().zip(judged).for_each(|(wire, value)| net.drive(wire, value));
    }
}
