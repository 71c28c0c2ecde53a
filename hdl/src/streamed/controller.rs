//! A lane's mean-field controllers, one for each constraint. Populations are counted afresh as the
//! vertices of a sweep pass, and the states then take turns at one filter.

use pdit_model::machine::streamed::{LateStages, Layout, stage};

use super::bus::Bus;
use super::columns::{Shape, Write};
use crate::blocks::accept::push;
use crate::blocks::basic::choose;
use crate::blocks::controller::{FILTERED, excess, filter, pressure, within};
use crate::blocks::tree::{all, sum};
use crate::netlist::prelude::*;

/// The pushes that the clocks before the logit can add up in a pipeline.
const PIPELINED_PUSHES: usize = 4;

/// Which population a clock changes: a vertex's new state, or the state whose turn it is.
#[derive(LogicBlock)]
struct Visit {
    clock: Signal<In, Clock>,
    updates: Flag<In>,
    new_state: Wire<In>,
    turning: Flag<In>,
    turn: Wire<In>,
    counts: Flag<Out>,
    state: Wire<Out>,
    /// The clock before changed the same one, too late for the memory to show it.
    again: Flag<Out>,
    counted: DFF<bool>,
    previous: Reg,
}

impl Logic for Visit {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, counted, previous);
        self.counts.next = self.updates.val() || self.turning.val();
        self.state.next = self.new_state.val();
        if self.turning.val() {
            self.state.next = self.turn.val();
        }
        self.again.next = self.counted.q.val() && self.previous.q.val() == self.state.val();
        self.counted.d.next = self.counts.val();
        self.previous.d.next = self.state.val();
    }
}

/// A vertex adds its weight to a population. A turn replaces it with that of the fixed vertices.
#[derive(LogicBlock)]
struct Count {
    clock: Signal<In, Clock>,
    stored: Wire<In>,
    again: Flag<In>,
    turning: Flag<In>,
    addend: Wire<In>,
    population: Wire<Out>,
    carried: Wire<Local>,
    sum: Wire<Out>,
    latest: Reg,
}

impl Logic for Count {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, latest);
        self.population.next = self.stored.val();
        if self.again.val() {
            self.population.next = self.latest.q.val();
        }
        self.carried.next = self.population.val();
        if self.turning.val() {
            self.carried.next = 0;
        }
        self.sum.next = self.carried.val() + self.addend.val();
        self.latest.d.next = self.sum.val();
    }
}

/// The controllers of a lane.
pub(super) struct Controllers {
    /// Whether all populations of the state whose turn it is are allowed.
    pub feasible: Net,
    /// For each constraint, the port through which turns write their pressures.
    pressures: Vec<Write>,
}

impl Controllers {
    /// Places them behind the stage that gives a vertex's new `state`.
    pub fn place(net: &mut Netlist, layout: &Layout, bus: &Bus, state: Net) -> Self {
        let visit = Visit {
            clock: Signal::default(),
            updates: bus["updates"].into(),
            new_state: state.into(),
            turning: bus["turning"].into(),
            turn: bus["turn"].into(),
            counts: Flag::default(),
            state: Wire::default(),
            again: Flag::default(),
            counted: DFF::default(),
            previous: Reg::new(state.span),
        };
        let visit = net.place("visit", visit);
        let controller = |index| {
            let (population, filtered, pressure, allowed) =
                net.scope(&format!("constraint_{index}"), |net| {
                    let population = count(net, layout.stages, bus, index, &visit);
                    let (filtered, pressure) = control(net, layout.stages, bus, index, population);
                    let [low, high] =
                        ["allowed_low", "allowed_high"].map(|end| bus.nth(end, index));
                    (population, filtered, pressure, within(net, population, low, high))
                });
            net.expose(&format!("population_{index}"), population);
            net.expose(&format!("filtered_{index}"), filtered);
            net.expose(&format!("pressure_{index}"), pressure);
            (allowed, Write { enable: bus["turning"], address: bus["turn"], data: pressure })
        };
        let (allowed, pressures): (Vec<_>, _) =
            (0..layout.capacity.constraints).map(controller).unzip();
        let feasible = all(net, "allowed", &allowed);
        Self { feasible: net.at(feasible, layout.stages.judge as i32), pressures }
    }

    /// The sum of the constraints' pushes on a move from `current` to `candidate`.
    pub fn push(&self, net: &mut Netlist, bus: &Bus, current: Net, candidate: Net) -> Net {
        let current = net.at(current, stage::CANDIDATE as i32);
        let one = |(index, write): (usize, &Write)| {
            net.scope(&format!("constraint_{index}"), |net| {
                let [from, to] = [("from", current), ("to", candidate)]
                    .map(|(name, state)| write.memory(net, name, Shape::small(state), state));
                push(net, bus.nth("response", index), from, to, bus.nth("damping", index))
            })
        };
        let pushes: Vec<_> = self.pressures.iter().enumerate().map(one).collect();
        net.set_pipelined(false);
        let groups = pushes.chunks(pushes.len().div_ceil(PIPELINED_PUSHES).max(1));
        let groups: Vec<_> = groups.map(|group| sum(net, "pushes", group)).collect();
        net.set_pipelined(true);
        sum(net, "pushes", &groups)
    }
}

/// Gives the population of the state whose turn it is.
fn count(net: &mut Netlist, late: LateStages, bus: &Bus, index: usize, visit: &Outputs) -> Net {
    let span = bus.nth("addend", index).span;
    let (state, sum) = (visit["state"], net.wire("population", span));
    let enable = net.at(visit["counts"], late.count as i32);
    let write = Write { enable, address: state, data: sum };
    let count = Count {
        clock: Signal::default(),
        stored: write.memory(net, "populations", Shape::small(state), state).into(),
        again: visit["again"].into(),
        turning: bus["turning"].into(),
        addend: bus.nth("addend", index).into(),
        population: Wire::default(),
        carried: Wire::default(),
        sum: Wire::new(span),
        latest: Reg::new(span),
    };
    let count = net.place("count", count);
    net.drive(sum, count["sum"]);
    net.pipe(count["population"])
}

/// Gives that state's filtered excess and its pressure in the next sweep.
fn control(
    net: &mut Netlist,
    late: LateStages,
    bus: &Bus,
    index: usize,
    population: Net,
) -> (Net, Net) {
    let excess = excess(net, population, bus.nth("aim_low", index), bus.nth("aim_high", index));
    let (turn, written) = (bus["turn"], net.wire("filtered", FILTERED));
    let enable = net.at(bus["turning"], late.filter as i32);
    let address = net.time(excess).map_or(turn, |time| net.at(turn, time));
    let write = Write { enable, address: turn, data: written };
    let old = write.memory(net, "filters", Shape::small(turn), address);
    let new = filter(net, old, excess, bus.nth("unit_shift", index), bus["alpha_shift"]);
    let filtered = choose(net, "opened", bus["opening"], Net::constant(0), new);
    let filtered = net.at(filtered, late.filter as i32);
    net.drive(written, filtered);
    let pressure = pressure(net, bus.nth("beta_lambda", index), filtered);
    (filtered, net.at(pressure, late.pressure as i32))
}
