//! The paper's machine: one replica at a time, in sweeps of one clock for each color, 32 to count
//! the populations, and 3 to filter them, scale them and send out the bias.

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;
use pdit_model::machine::interleaved::Timeline;

use super::broadcast::{Bias, Broadcast};
use super::cell::Cells;
use super::counters;
use super::loader::{Loader, STEP, Step};
use super::progress::{Contender, Pointer};
use super::reporter::{Answer, Record, Reporter, pack_states};
use super::rows::{self, Charges};
use super::sequencer::{Conditions, Sequencer};
use crate::blocks::basic::{add, capture, choose};
use crate::blocks::controller::{FILTERED, excess, filter, pressure};
use crate::blocks::multiplier::{REGISTERS, price};
use crate::blocks::noise::next_key;
use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};

/// Builds the engine.
pub(crate) fn engine(net: &mut Netlist, machine: &Machine, inlet: Inlet) -> Outlet {
    let [take_key, can_report, exhausted, reached] =
        ["take_key", "can_report", "exhausted", "reached"].map(|name| net.wire(name, Span::FLAG));
    let loader = Loader::new(net, machine, inlet, take_key);
    let conditions = Conditions { has_key: loader.has_key, can_report, exhausted, reached };
    let control = net.place("sequencer", Sequencer::new(machine, inlet, conditions));
    net.drive(take_key, control["take_key"]);
    let shown = [("stage", "stage_now"), ("tick", "tick_now"), ("sweeps", "sweeps_done")];
    for (name, output) in
        shown.into_iter().chain([("clocks", "clocks_done"), (SWEEPS_ENDED, "sweep_ends")])
    {
        net.expose(name, control[output]);
    }

    let mut paper = Paper { net, machine, loader, control };
    let states = paper.states();
    let (key, step, populations) = (paper.key(), paper.step(exhausted), paper.populations(&states));
    let biases = paper.biases(&step, &populations);
    let totals = paper.totals(&states);
    let (multipliers, prices) = paper.rows(&step, &totals);
    paper.cells(key, step.beta, biases, prices, &states);
    let record = paper.record(&states, populations, (&totals, multipliers), reached);

    let report = paper.control["report"];
    let reporter = Reporter::new(paper.net, inlet, report, report, &record);
    paper.net.drive(can_report, reporter.is_free);
    Outlet {
        in_ready: paper.loader.in_ready,
        out_valid: reporter.out_valid,
        out_data: reporter.out_data,
    }
}

struct Paper<'a> {
    net: &'a mut Netlist,
    machine: &'a Machine,
    loader: Loader,
    /// The sequencer's outputs.
    control: Outputs,
}

impl Paper<'_> {
    /// Makes `wire` a register that takes `next` when the sequencer gives the order `when`.
    fn hold(&mut self, name: &str, wire: Net, when: &str, next: Net) {
        let next = self.net.cast(next, wire.span);
        let held = capture(self.net, name, self.control[when], next);
        self.net.drive(wire, held);
        self.net.expose(name, wire);
    }

    /// A constant for each fixed vertex, and a wire for each cell to drive.
    fn states(&mut self) -> Vec<Net> {
        let state = |vertex| match self.machine.fixed_state(vertex) {
            Some(state) => Net::constant(state),
            None => self.net.wire("state", Span::below(self.machine.states)),
        };
        (0..self.machine.vertex_count()).map(state).collect()
    }

    fn key(&mut self) -> [Net; 4] {
        let key = [(); 4].map(|()| self.net.wire("key", Span::WORD));
        for (word, next) in next_key(self.net, key).into_iter().enumerate() {
            let next =
                choose(self.net, "key", self.control["take_key"], self.loader.key[word], next);
            self.hold(&format!("key_{word}"), key[word], "load_key", next);
        }
        key
    }

    /// The step of the next update. It moves on while the populations are counted.
    fn step(&mut self, exhausted: Net) -> Step {
        let net = &mut *self.net;
        let pointer =
            Pointer { step: net.wire("step", STEP), sweep: net.wire("sweep", Span::WORD) };
        let step = self.loader.schedule(net, pointer.step);
        let (next, is_exhausted) = pointer.advance(net, self.control["running"], &step);
        self.hold("step", pointer.step, "advance", next.step);
        self.hold("step_sweep", pointer.sweep, "advance", next.sweep);
        self.hold("exhausted", exhausted, "advance", is_exhausted);
        step
    }

    fn populations(&mut self, states: &[Net]) -> Vec<Net> {
        let machine = self.machine;
        let batches = counters::batch_populations(self.net, machine, states, self.control["batch"]);
        let accumulate = |(index, batch)| {
            let (counter, state) = (index / machine.states, index % machine.states);
            let name = format!("population_{counter}_{state}");
            let span = counters::population_span(machine, &machine.counters[counter]);
            self.accumulate(&name, span, batch)
        };
        batches.into_iter().enumerate().map(accumulate).collect()
    }

    fn totals(&mut self, states: &[Net]) -> Vec<Net> {
        let batches = counters::batch_totals(self.net, self.machine, states, self.control["batch"]);
        let accumulate =
            |(row, (span, batch))| self.accumulate(&format!("row_{row}_total"), span, batch);
        batches.into_iter().enumerate().map(accumulate).collect()
    }

    /// The register that adds up the batches of a count.
    fn accumulate(&mut self, name: &str, span: Span, batch: Net) -> Net {
        let count = self.net.wire(name, span);
        let so_far = choose(self.net, name, self.control["advance"], Net::constant(0), count);
        let next = add(self.net, name, so_far, batch);
        self.hold(name, count, "count", next);
        count
    }

    /// Each row's multiplier, and the register of its price behind it.
    fn rows(&mut self, step: &Step, totals: &[Net]) -> (Vec<Net>, Vec<Net>) {
        // The schedule has moved on by the time that the totals are known.
        let cooling_shift =
            capture(self.net, "cooling_shift", self.control["advance"], step.cooling_shift);
        let row = |(row, &total): (usize, &Net)| {
            let registers = REGISTERS.map(|(name, span)| self.net.wire(name, span));
            let (next, price) = self.net.scope(&format!("row_{row}"), |net| {
                let next = rows::control(net, &self.loader, row, registers, total, cooling_shift);
                let price = price(net, registers, self.loader.row_goals[row].lambda_shift);
                let start =
                    |next| choose(net, "start", self.control["running"], next, Net::constant(0));
                (next.map(start), net.delay(price, 1))
            });
            for (((name, _), register), next) in REGISTERS.into_iter().zip(registers).zip(next) {
                self.hold(&format!("row_{row}_{name}"), register, "filter", next);
            }
            self.net.expose(&format!("row_{row}_price"), price);
            (registers[1], price)
        };
        totals.iter().enumerate().map(row).unzip()
    }

    fn biases(&mut self, step: &Step, populations: &[Net]) -> Vec<Bias> {
        let pressures =
            Vec::from_iter((0..populations.len()).map(|at| self.pressure(step, populations, at)));
        Bias::all(self.net, self.machine, &self.loader.goals, step, &pressures)
    }

    /// One state's filter, and the register of its pressure behind it.
    fn pressure(&mut self, step: &Step, populations: &[Net], at: usize) -> Net {
        let (counter, state) = (at / self.machine.states, at % self.machine.states);
        let [low, high] = self.loader.goals[counter].ranges[state].aim;
        let unit_shift = Net::constant(self.machine.counters[counter].unit_shift);
        let filtered = self.net.wire("filtered", FILTERED);
        let (next, pressure) = self.net.scope(&format!("control_{counter}_{state}"), |net| {
            let excess = excess(net, populations[at], low, high);
            let next = filter(net, filtered, excess, unit_shift, self.loader.alpha_shift);
            let pressure = pressure(net, step.beta_lambda[counter], filtered);
            (
                choose(net, "start", self.control["running"], next, Net::constant(0)),
                net.delay(pressure, 1),
            )
        });
        self.hold(&format!("filtered_{counter}_{state}"), filtered, "filter", next);
        self.net.expose(&format!("pressure_{counter}_{state}"), pressure);
        pressure
    }

    fn cells(
        &mut self,
        key: [Net; 4],
        beta: Net,
        biases: Vec<Bias>,
        prices: Vec<Net>,
        states: &[Net],
    ) {
        let (net, machine) = (&mut *self.net, self.machine);
        let idle = Net::constant(false);
        let bias = Broadcast { key: [idle; 4], beta, biases, seed: idle, update: idle };
        // These registers are the third clock of the bias.
        let mut broadcast = bias.map(Timeline::of(machine).cell, |name, value, _| {
            net.register(&format!("sent_{name}"), value)
        });
        net.expose("beta", broadcast.beta);
        (broadcast.key, broadcast.seed) =
            (Broadcast::used_bits(net, machine, key), self.control["seed"]);
        let (mut cells, mut charges) =
            (Cells::new(machine), Charges::new(prices.into_iter().enumerate()));
        for (group, update) in machine.groups.iter().zip(self.control.list("update")) {
            broadcast.update = update;
            for vertex in group.iter().map(|&vertex| vertex as usize) {
                let neighbours =
                    machine.graph.neighbours(vertex).iter().map(|&v| states[v as usize]);
                let mut sent = charges.of(net, machine, vertex);
                sent.iter_mut().for_each(|(_, charge)| *charge = net.delay(*charge, 1));
                let state =
                    cells.place(net, vertex, &broadcast, &Vec::from_iter(neighbours), &sent);
                net.drive(states[vertex], state);
            }
        }
    }

    fn record(
        &mut self,
        states: &[Net],
        populations: Vec<Net>,
        (totals, multipliers): (&[Net], Vec<Net>),
        reached: Net,
    ) -> Record {
        let packed = pack_states(self.net, self.machine, states);
        let mut answer = Answer { cost: Net::constant(0), populations, states: packed };
        let mut is_best = Net::constant(false);
        if self.machine.keep_best {
            // The states stand still for longer than the tree takes.
            answer.cost = counters::cost(self.net, self.machine, states);
            (is_best, answer) = self.best(&answer, totals, reached);
        } else {
            self.net.drive(reached, Net::constant(false));
        }
        Record {
            place: capture(self.net, "place", self.control["take_key"], self.loader.place),
            is_best,
            sweeps: self.control["sweeps_done"],
            clocks: self.control["clocks_done"],
            answer,
            multipliers,
        }
    }

    /// The best-state register, and whether what it holds is feasible.
    fn best(&mut self, latest: &Answer, totals: &[Net], reached: Net) -> (Net, Answer) {
        let contender = Contender {
            starting: self.control["starting"],
            running: self.control["running"],
            cost: latest.cost,
            counts: &[&latest.populations, totals].concat(),
            had_found: self.net.wire("found", Span::FLAG),
            best_cost: self.net.wire("best_cost", latest.cost.span),
        };
        let verdict = contender.judge(self.net, &self.loader);
        self.hold("found", contender.had_found, "filter", verdict.found);
        self.hold("reached", reached, "filter", verdict.reached);
        let net = &mut *self.net;
        net.expose("cost", latest.cost);
        let keep = choose(net, "keep", self.control["filter"], verdict.keep, Net::constant(false));
        let best = latest.map(|name, value| {
            let name = format!("best_{name}");
            let held = capture(net, &name, keep, value);
            net.expose(&name, held);
            held
        });
        net.drive(contender.best_cost, best.cost);
        (contender.had_found, best)
    }
}
