//! The paper's machine: one replica at a time, in sweeps of one clock for each color, 32 to count
//! the populations, and 3 to filter them, scale them and send out the bias.

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;
use pdit_model::machine::interleaved::Timeline;

use super::broadcast::{Bias, Broadcast, Copies, TILE_CELLS};
use super::cell::Cells;
use super::counters;
use super::loader::{Loader, STEP, Step};
use super::progress::{Contender, Pointer};
use super::reporter::{Answer, Record, Reporter, pack_states};
use super::rows::{self, Charges, rows_of};
use super::sequencer::{Conditions, Sequencer};
use crate::blocks::basic::{capture, choose, only_if};
use crate::blocks::multiplier::{REGISTERS, price};
use crate::blocks::noise::next_key;
use crate::blocks::{BiasController, PopulationCounter, STATE_BITS};
use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};

const ROW_CONTROLLER: Contract = Contract::new(
    "pdit_row_controller",
    "The multiplier of one row. At an edge where `sample` is high, the row's `total` moves its filter\n\
     and its multiplier towards keeping it from `low` to `high`; unless `running` is low, which sets\n\
     them to 0. `price` is the multiplier plus a share of the filter, and follows at once.",
);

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
    let (key, step, populations) =
        (paper.key(), paper.step(exhausted), paper.populations(&states, inlet.reset));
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

    /// The key of the next clock.
    fn key(&mut self) -> [Net; 4] {
        let (net, orders) = (&mut *self.net, &self.control);
        let key = [(); 4].map(|()| net.wire("key", Span::WORD));
        let following = next_key(net, key);
        std::array::from_fn(|word| {
            let (name, loaded) = (format!("key_{word}"), self.loader.key[word]);
            let new = choose(net, "new_key", orders["take_key"], loaded, following[word]);
            let next = choose(net, "next_key", orders["load_key"], new, key[word]);
            let held = net.register(&format!("{name}_held"), next);
            net.drive(key[word], held);
            net.expose(&name, held);
            next
        })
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

    fn populations(&mut self, states: &[Net], reset: Net) -> Vec<Net> {
        let (net, machine, mut populations) = (&mut *self.net, self.machine, Vec::new());
        let orders = named([("reset", reset), ("start", self.control["advance"])]);
        let inputs = [orders, numbered("states", states)].concat();
        for (index, counter) in machine.counters.iter().enumerate() {
            let weights = Vec::from_iter((0..states.len()).map(|vertex| counter.weight(vertex)));
            let block = PopulationCounter::<STATE_BITS>::unchecked(machine.states, &weights);
            let counted = net.connect(&format!("counter_{index}"), &block, &inputs, &[]);
            for (name, count) in
                numbered(&format!("population_{index}"), &counted.list("populations"))
            {
                net.expose(&name, count);
                populations.push(count);
            }
        }
        populations
    }

    fn totals(&mut self, states: &[Net]) -> Vec<Net> {
        let totals = counters::batched_totals(self.net, self.machine, states, &self.control);
        for (row, &total) in totals.iter().enumerate() {
            self.net.expose(&format!("row_{row}_total"), total);
        }
        totals
    }

    /// Each row's multiplier, and its price.
    fn rows(&mut self, step: &Step, totals: &[Net]) -> (Vec<Net>, Vec<Net>) {
        let (net, orders) = (&mut *self.net, &self.control);
        // The schedule has moved on by the time that the totals are known.
        let cooling_shift = capture(net, "cooling_shift", orders["advance"], step.cooling_shift);
        let control = |net: &mut Netlist, ports: &Outputs| {
            let registers = REGISTERS.map(|(name, span)| net.wire(name, span));
            for (at, next) in rows::control(net, ports, registers).into_iter().enumerate() {
                let next = only_if(net, "start", ports["running"], next);
                let next = net.cast(next, registers[at].span);
                let held = capture(net, REGISTERS[at].0, ports["sample"], next);
                net.drive(registers[at], held);
            }
            let price = price(net, registers, ports["lambda_shift"]);
            named([("filtered", registers[0]), ("multiplier", registers[1]), ("price", price)])
        };
        let row = |(row, &total): (usize, &Net)| {
            let mut inputs = rows::ports(&self.loader, row, total, cooling_shift);
            inputs.extend(named([("sample", orders["filter"]), ("running", orders["running"])]));
            let name = format!("row_{row}");
            let row = net.module(&format!("{name}_controller"), ROW_CONTROLLER, &inputs, control);
            let sent = net.delay(row["price"], 1);
            for (end, value) in
                [("filtered", row["filtered"]), ("multiplier", row["multiplier"]), ("price", sent)]
            {
                net.expose(&format!("{name}_{end}"), value);
            }
            (row["multiplier"], row["price"])
        };
        totals.iter().enumerate().map(row).unzip()
    }

    fn biases(&mut self, step: &Step, populations: &[Net]) -> Vec<Bias> {
        let (net, machine, orders) = (&mut *self.net, self.machine, &self.control);
        let bias = |(counter, populations): (usize, &[Net])| {
            let mut inputs = self.loader.controller_ports(step, counter, populations);
            inputs.extend(named([("clear", orders["starting"]), ("sample", orders["filter"])]));
            let unit_shift = machine.counters[counter].unit_shift;
            let block = BiasController::unchecked(machine.states, unit_shift);
            let controller = net.connect(&format!("controller_{counter}"), &block, &inputs, &[]);
            Bias::of(net, machine, counter, &controller)
        };
        populations.chunks(machine.states).enumerate().map(bias).collect()
    }

    /// Each tile has its own register of all that is broadcast, which for the bias is its third clock.
    fn cells(
        &mut self,
        next_key: [Net; 4],
        beta: Net,
        biases: Vec<Bias>,
        prices: Vec<Net>,
        states: &[Net],
    ) {
        let (net, machine, stages) =
            (&mut *self.net, self.machine, Timeline::of(self.machine).cell);
        let sent = net.delay(beta, 1);
        net.expose("beta", sent);
        let (key, seed) = (Broadcast::used_bits(net, machine, next_key), self.control["will_seed"]);
        let source = Broadcast { key, beta, biases, seed, update: Net::constant(false) };
        let (mut cells, will_update) = (Cells::new(machine), self.control.list("will_update"));
        let colored = machine.groups.iter().enumerate();
        let colored = colored.flat_map(|(color, group)| group.iter().map(move |&v| (color, v)));
        for (tile, members) in Vec::from_iter(colored).chunks(TILE_CELLS).enumerate() {
            let mut broadcast = source
                .map(stages, |name, value, _| net.kept(&format!("tile_{tile}_{name}"), value));
            let rows = rows_of(machine, &Vec::from_iter(members.iter().map(|member| member.1)));
            let price = |row| (row, net.kept(&format!("tile_{tile}_price_{row}"), prices[row]));
            let mut charges = Charges::new(rows.into_iter().map(price));
            for group in members.chunk_by(|a, b| a.0 == b.0) {
                let color = group[0].0;
                broadcast.update =
                    net.kept(&format!("tile_{tile}_update_{color}"), will_update[color]);
                for vertex in group.iter().map(|member| member.1 as usize) {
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
        let keep = only_if(net, "keep", self.control["filter"], verdict.keep);
        // A clock later the states still stand.
        let mut enables = Copies::new("keep", keep);
        let best = latest.map(|name, value| {
            let (name, enable) = (format!("best_{name}"), enables.driving(net, 32));
            let held = capture(net, &name, enable, value);
            net.expose(&name, held);
            held
        });
        net.drive(contender.best_cost, best.cost);
        (contender.had_found, best)
    }
}
