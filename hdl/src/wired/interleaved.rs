//! The interleaved machine: the paper's blocks as one pipeline, with a different replica in each
//! stage. [`Timeline`] says what each stage does, and a net's time here is its stage.
//!
//! Nothing ever stalls, so no register of the ring has an enable or a reset.

use std::collections::BTreeMap;

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;
use pdit_model::machine::interleaved::{CellTimeline, RELAY_CLOCKS, Timeline};

use super::broadcast::{Bias, Broadcast, Copies, TILE_CELLS};
use super::cell::Cells;
use super::counters;
use super::loader::{Loader, STEP, Step};
use super::progress::{Contender, Pointer};
use super::reporter::{Answer, Record, Reporter, pack_states};
use super::ring::{Carried, HEAD, Head, Meter, States, Timer};
use super::rows::{self, Charges, rows_of};
use crate::blocks::basic::{choose, only_if};
use crate::blocks::controller::{FILTERED, excess, exit_costs, filter, pressure};
use crate::blocks::multiplier::{PRICE_CLOCKS, REGISTERS, price};
use crate::blocks::noise::next_key;
use crate::netlist::prelude::*;
use crate::ports::{CLOCKS, Inlet, Outlet, SWEEPS};

const BIAS_CONTROLLER: Contract = Contract::new(
    "pdit_bias_controller",
    "The mean-field controller of one constraint, for another replica at every clock. Each replica's\n\
     filters travel round the ring inside, and are 0 after a lap in which it is not `running`.\n\n\
     Late in a lap each state's filter moves towards its population's excess over its aim, by\n\
     2^-alpha_shift of the way. Early in the next, `pressures` are beta_lambda times the filters.\n\
     `damping` is beta_lambda if `damped` is high, and `exit_costs` are that less each pressure.",
);
const ROW_CONTROLLER: Contract = Contract::new(
    "pdit_row_controller",
    "The multiplier of one row, for another replica at every clock. Each replica's registers travel\n\
     round the ring inside, and are 0 after its `starting` lap.\n\n\
     Late in a `running` lap the row's `total` moves its filter and its multiplier towards keeping it\n\
     from `low` to `high`. Early in the next, `price` is the multiplier plus a share of the filter.",
);

/// Builds the engine.
pub(crate) fn engine(net: &mut Netlist, machine: &Machine, inlet: Inlet) -> Outlet {
    net.set_pipelined(true);
    let timeline = Timeline::of(machine);
    let period = timeline.period as i32;
    let [take_key, can_report] = ["take_key", "can_report"].map(|name| net.wire(name, Span::FLAG));
    let loader = Loader::new(net, machine, inlet, take_key);
    // The head renews these at the end of a lap, so their old values are those of stage 0.
    let [starting, running, done] = ["starting", "running", "done"]
        .map(|name| Carried::new(net, name, Span::FLAG, period, period));
    let states = States::new(net, machine, &timeline);
    let mut ring = Ring {
        net,
        machine,
        timeline,
        loader,
        states,
        starting: starting.old,
        running: running.old,
    };

    let taking = ring.net.retime(take_key, period - 1);
    let (step, exhausted) = ring.step();
    let (counted, totals) = ring.counts();
    let (key, biases) = (ring.key(taking), ring.biases(&step, &counted.populations));
    let row = |(row, &total)| ring.row(row, total, step.cooling_shift);
    let (multipliers, prices): (_, Vec<_>) = totals.iter().enumerate().map(row).unzip();
    ring.cells(key, step.beta, biases, &prices);
    let (answer, is_best, reached) = ring.answer(counted, &totals);

    let timer = ring.net.place("timer", Timer::new(inlet.reset, period));
    let mut at_head = |flag: Net| ring.net.at(flag, period - 1).into();
    let head = Head {
        contract: HEAD,
        is_fresh: timer["is_fresh"].into(),
        reset: inlet.reset.into(),
        stop: inlet.stop.into(),
        was_starting: at_head(starting.old),
        was_running: at_head(running.old),
        was_done: at_head(done.old),
        exhausted: at_head(exhausted),
        reached: at_head(reached),
        has_key: ring.loader.has_key.into(),
        can_report: can_report.into(),
        ..Default::default()
    };
    let head = ring.net.place("sequencer", head);
    for (name, flag) in [("starting", starting), ("running", running), ("done", done)] {
        ring.renew(name, flag, head[name]);
    }
    ring.net.expose(SWEEPS_ENDED, head["sweep_ends"]);
    ring.net.drive(take_key, head["starting"]);

    let (place, (sweeps, clocks)) = (ring.place(taking), ring.meter(&head, timer["now"]));
    let load = ring.net.at(head["report"], period + 1);
    let record = Record { place, is_best, sweeps, clocks, answer, multipliers };
    let reporter = Reporter::new(ring.net, inlet, head["report"], load, &record);
    ring.net.drive(can_report, reporter.is_free);
    Outlet {
        in_ready: ring.loader.in_ready,
        out_valid: reporter.out_valid,
        out_data: reporter.out_data,
    }
}

struct Ring<'a> {
    net: &'a mut Netlist,
    machine: &'a Machine,
    timeline: Timeline,
    loader: Loader,
    states: States<'a>,
    /// Whether the slot at stage 0 draws its first states in this lap.
    starting: Net,
    /// Whether it sweeps in this lap.
    running: Net,
}

impl Ring<'_> {
    fn carried(&mut self, name: &str, span: Span, stage: usize) -> Carried {
        Carried::new(self.net, name, span, stage as i32, self.timeline.period as i32)
    }

    /// Renews `carried`, and shows the new value to the lock-step check.
    fn renew(&mut self, name: &str, carried: Carried, value: Net) -> Net {
        let value = carried.renew(self.net, value);
        self.net.expose(name, value);
        value
    }

    /// `value` at `stage`, where the lock-step check reads it.
    fn show(&mut self, name: &str, value: Net, stage: usize) -> Net {
        let value = self.net.at(value, stage as i32);
        self.net.expose(name, value);
        value
    }

    /// The key of the lap at stage 0.
    fn key(&mut self, take_key: Net) -> [Net; 4] {
        let period = self.timeline.period;
        let key = [0, 1, 2, 3].map(|word| self.carried(&format!("key_{word}"), Span::WORD, period));
        let late = key.map(|word| self.net.at(word.old, period as i32 - 2));
        for (word, next) in next_key(self.net, late).into_iter().enumerate() {
            let next = choose(self.net, "key", take_key, self.loader.key[word], next);
            self.renew(&format!("key_{word}"), key[word], next);
        }
        key.map(|word| word.old)
    }

    /// The place in the image of the replica that is in this lap.
    fn place(&mut self, take_key: Net) -> Net {
        let place = self.carried("place", Span::WORD, self.timeline.period);
        let next = choose(self.net, "place", take_key, self.loader.place, place.old);
        self.renew("place", place, next);
        place.old
    }

    /// This lap's step, and whether it is the schedule's last sweep.
    fn step(&mut self) -> (Step, Net) {
        let address = self.carried("step", STEP, Timeline::STEP + 1);
        let sweep = self.carried("step_sweep", Span::WORD, Timeline::STEP + 1);
        let pointer = Pointer { step: self.net.at(address.old, 0), sweep: sweep.old };
        let step = self.loader.schedule(self.net, pointer.step);
        self.net.expose("beta", step.beta);
        let (next, exhausted) = pointer.advance(self.net, self.running, &step);
        self.renew("step", address, next.step);
        self.renew("step_sweep", sweep, next.sweep);
        (step, exhausted)
    }

    /// The sweeps and the clocks of the replica, once this lap has ended.
    fn meter(&mut self, head: &Outputs, now: Net) -> (Net, Net) {
        let period = self.timeline.period;
        let sweeps = self.carried("sweeps", SWEEPS, period + 1);
        let stamp = self.carried("stamp", CLOCKS, period + 1);
        let meter = Meter {
            was_starting: self.net.at(self.starting, period as i32).into(),
            sweep_ended: head["sweep_ends"].into(),
            last_sweep_ended: head["last_sweep_ends"].into(),
            now: now.into(),
            old_sweeps: sweeps.old.into(),
            old_stamp: stamp.old.into(),
            ..Meter::outputs()
        };
        let meter = self.net.stage("meter", meter);
        (sweeps.renew(self.net, meter["sweeps"]), stamp.renew(self.net, meter["stamp"]))
    }

    /// The cost and the populations of this lap's states, and the rows' totals.
    /// [`answer`](Self::answer) adds the states.
    fn counts(&mut self) -> (Answer, Vec<Net>) {
        let (machine, counted) = (self.machine, self.timeline.counted);
        let states = self.states.all_at(self.net, self.timeline.swept as i32);
        let count = |counter| counters::populations(self.net, machine, counter, &states);
        let mut populations = Vec::from_iter((0..machine.counters.len()).flat_map(count));
        for (index, population) in populations.iter_mut().enumerate() {
            let name = format!("population_{}_{}", index / machine.states, index % machine.states);
            *population = self.show(&name, *population, counted);
        }
        let mut cost = Net::constant(0);
        if machine.keep_best {
            cost = counters::cost(self.net, machine, &states);
            cost = self.show("cost", cost, counted);
        }
        let mut totals = counters::totals(self.net, machine, &states);
        for (row, total) in totals.iter_mut().enumerate() {
            *total = self.show(&format!("row_{row}_total"), *total, counted);
        }
        (Answer { cost, populations, states: Vec::new() }, totals)
    }

    /// One row's multiplier, which this lap's total enters, and its price from the lap before.
    fn row(&mut self, row: usize, total: Net, cooling_shift: Net) -> (Net, Net) {
        let Timeline { counted, filtered, period, .. } = self.timeline;
        let cooling_shift = self.net.at(cooling_shift, counted as i32 + 2);
        let mut inputs = rows::ports(&self.loader, row, total, cooling_shift);
        let lap = [("starting", self.starting), ("running", self.running)];
        inputs
            .extend(named(lap.map(|(name, flag)| (name, self.net.at(flag, filtered as i32 - 1)))));
        let control = |net: &mut Netlist, ports: &Outputs| {
            let carried = REGISTERS
                .map(|(name, span)| Carried::new(net, name, span, filtered as i32, period as i32));
            let old = carried.map(|register| register.old);
            let early = old.map(|old| net.at(old, Timeline::PRICE as i32 - PRICE_CLOCKS as i32));
            let price = price(net, early, ports["lambda_shift"]);
            let late = old.map(|old| net.at(old, counted as i32));
            let next = rows::control(net, ports, late);
            // A replica that waits for the reporter keeps its multiplier.
            let (zero, waiting) = (Net::constant(0), net.at(old[1], filtered as i32 - 1));
            let idle = [zero, choose(net, "start", ports["starting"], zero, waiting), zero, zero];
            let [filtered, multiplier, ..] = [0, 1, 2, 3].map(|at| {
                let next = choose(net, "idle", ports["running"], next[at], idle[at]);
                carried[at].renew(net, next)
            });
            named([("filtered", filtered), ("multiplier", multiplier), ("price", price)])
        };
        let name = format!("row_{row}");
        let row = self.net.module(&format!("{name}_controller"), ROW_CONTROLLER, &inputs, control);
        for register in ["filtered", "multiplier"] {
            self.net.expose(&format!("{name}_{register}"), row[register]);
        }
        self.show(&format!("{name}_price"), row["price"], Timeline::PRESSURE);
        (row["multiplier"], row["price"])
    }

    fn biases(&mut self, step: &Step, populations: &[Net]) -> Vec<Bias> {
        let counters = populations.chunks(self.machine.states).enumerate();
        counters.map(|(counter, populations)| self.bias(step, counter, populations)).collect()
    }

    /// One constraint's filters, which this lap's populations enter, and its bias from the lap before.
    fn bias(&mut self, step: &Step, counter: usize, populations: &[Net]) -> Bias {
        let Timeline { counted, filtered, period, .. } = self.timeline;
        let unit_shift = Net::constant(self.machine.counters[counter].unit_shift);
        let mut inputs = self.loader.controller_ports(step, counter, populations);
        inputs.push(("running".into(), self.net.at(self.running, filtered as i32 - 1)));
        let control = |net: &mut Netlist, ports: &Outputs| {
            let [populations, low, high] =
                ["populations", "aim_low", "aim_high"].map(|name| ports.list(name));
            let channel = |state: usize| {
                net.scope(&format!("state_{state}"), |net| {
                    let own = Carried::new(net, "filter", FILTERED, filtered as i32, period as i32);
                    let early = net.at(own.old, Timeline::STEP as i32);
                    let late = net.at(own.old, counted as i32 + 3);
                    let excess = excess(net, populations[state], low[state], high[state]);
                    let next = filter(net, late, excess, unit_shift, ports["alpha_shift"]);
                    let next = only_if(net, "start", ports["running"], next);
                    let pressure = pressure(net, ports["beta_lambda"], early);
                    (own.renew(net, next), net.at(pressure, Timeline::PRESSURE as i32))
                })
            };
            let (filters, pressures): (Vec<_>, Vec<_>) = (0..low.len()).map(channel).unzip();
            let (damping, costs) =
                exit_costs(net, ports["beta_lambda"], ports["damped"], &pressures);
            let lists = [("filtered", filters), ("pressures", pressures), ("exit_costs", costs)];
            let lists = lists.map(|(name, nets)| numbered(name, &nets)).concat();
            [lists, named([("damping", damping)])].concat()
        };
        let controller =
            self.net.module(&format!("controller_{counter}"), BIAS_CONTROLLER, &inputs, control);
        Bias::of(self.net, self.machine, counter, &controller)
    }

    fn cells(&mut self, key: [Net; 4], beta: Net, biases: Vec<Bias>, prices: &[Net]) {
        let (machine, stages) = (self.machine, self.timeline.cell);
        let key = Broadcast::used_bits(self.net, machine, key);
        let source = Broadcast { key, beta, biases, seed: self.starting, update: self.running };
        let (net, mut cells) = (&mut *self.net, Cells::new(machine));
        let mut outputs = vec![Net::constant(0); machine.vertex_count()];
        for (color, group) in machine.groups.iter().enumerate() {
            let start = self.timeline.color_start(color) as i32;
            let trunk = source.map(stages, |name, value, stage| {
                let value = net.at(value, start + stage - RELAY_CLOCKS as i32);
                net.kept(&format!("color_{color}_{name}"), value)
            });
            let priced = start + (stages.candidate as i32 - self.timeline.charging as i32);
            let relay = |row: usize| {
                let price = net.at(prices[row], priced - RELAY_CLOCKS as i32);
                (row, net.kept(&format!("color_{color}_price_{row}"), price))
            };
            let prices = BTreeMap::from_iter(rows_of(machine, group).into_iter().map(relay));
            for (tile, vertices) in group.chunks(TILE_CELLS).enumerate() {
                let broadcast = trunk.map(stages, |name, value, _| {
                    net.kept(&format!("color_{color}_tile_{tile}_{name}"), value)
                });
                let mut charges = Charges::new(rows_of(machine, vertices).into_iter().map(|row| {
                    let name = format!("color_{color}_tile_{tile}_price_{row}");
                    (row, net.kept(&name, prices[&row]))
                }));
                for vertex in vertices.iter().map(|&vertex| vertex as usize) {
                    let mut states =
                        vec![self.states.at(net, vertex, start + CellTimeline::CURRENT as i32)];
                    let (others, time) =
                        (machine.graph.neighbours(vertex), start + CellTimeline::NEIGHBOURS as i32);
                    states.extend(
                        others.iter().map(|&other| self.states.at(net, other as usize, time)),
                    );
                    let charges = charges.of(net, machine, vertex);
                    outputs[vertex] = cells.place(net, vertex, &broadcast, &states, &charges);
                }
            }
        }
        self.states.renew(net, &outputs);
    }

    /// What the replica would report after this lap, whether that is a best state, and whether it
    /// meets the target.
    fn answer(&mut self, mut latest: Answer, totals: &[Net]) -> (Answer, Net, Net) {
        let Timeline { kept, period, .. } = self.timeline;
        let read = if self.machine.keep_best { kept - 1 } else { period + 1 };
        let states = self.states.all_at(self.net, read as i32);
        latest.states = pack_states(self.net, self.machine, &states);
        if !self.machine.keep_best {
            return (latest, Net::constant(false), Net::constant(false));
        }
        let found = self.carried("found", Span::FLAG, kept);
        let best_cost = self.carried("best_cost", latest.cost.span, kept);
        let contender = Contender {
            starting: self.starting,
            running: self.running,
            cost: latest.cost,
            counts: &[&latest.populations, totals].concat(),
            had_found: self.net.at(found.old, self.timeline.counted as i32),
            best_cost: best_cost.old,
        };
        let verdict = contender.judge(self.net, &self.loader);
        let is_best = self.renew("found", found, verdict.found);
        let best = self.keep(&latest, verdict.keep);
        best_cost.renew(self.net, best.cost);
        (best, is_best, verdict.reached)
    }

    /// The best-state register, which takes `latest` if `keep` is set.
    fn keep(&mut self, latest: &Answer, keep: Net) -> Answer {
        let kept = self.timeline.kept;
        let mut enables = Copies::new("keep", self.net.at(keep, kept as i32 - 2));
        latest.map(|name, value| {
            let (name, enable) = (format!("best_{name}"), enables.driving(self.net, 32));
            let best = self.carried(&name, value.span, kept);
            let next = choose(self.net, &name, enable, value, best.old);
            self.renew(&name, best, next)
        })
    }
}
