//! The engine that runs one replica at a time, in passes. The paper's machine and the folded one
//! differ only in what makes a sweep.

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;

use super::broadcast::Copies;
use super::loader::{Loader, STEP, Step};
use super::progress::{Contender, Pointer};
use super::reporter::{Answer, Record, Reporter};
use super::sequencer::{Conditions, Sequencer};
use super::{folded, paper, rows};
use crate::blocks::basic::{capture, choose, only_if};
use crate::blocks::multiplier::{REGISTERS, price};
use crate::blocks::noise::next_key;
use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};

const ROW_CONTROLLER: Contract = Contract::new(
    "pdit_row_controller",
    "The multiplier of one row. At an edge where `sample` is high, the row's `total` moves its filter\n\
     and its multiplier towards keeping it from `low` to `high`; unless `running` is low, which sets\n\
     them to 0. `price` is the multiplier plus a share of the filter, and follows at once.",
);
const PIPELINED_ROW_CONTROLLER: Contract = Contract::new(
    "pdit_row_controller",
    "The multiplier of one row. At an edge where `sample` is high, the row's `total`, which must have\n\
     stood for seven clocks, moves its filter and its multiplier towards keeping it from `low` to\n\
     `high`; unless `running` is low, which sets them to 0. `price` is the multiplier plus a share of\n\
     the filter, and follows three clocks later.",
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

    let mut engine = Engine { net, machine, loader, control };
    let sweep = match &machine.fold {
        Some(fold) => folded::sweep(&mut engine, fold, exhausted),
        None => paper::sweep(&mut engine, exhausted, inlet.reset),
    };
    let record = engine.record(sweep, reached);

    let report = engine.control["report"];
    let reporter = Reporter::new(engine.net, inlet, report, report, &record);
    engine.net.drive(can_report, reporter.is_free);
    Outlet {
        in_ready: engine.loader.in_ready,
        out_valid: reporter.out_valid,
        out_data: reporter.out_data,
    }
}

/// What a sweep leaves. All but the multipliers stand from the order to `filter` until the next
/// pass, and those from the end of this one.
pub(super) struct Sweep {
    /// Its cost is 0 without a best-state register.
    pub answer: Answer,
    /// The total of each row.
    pub totals: Vec<Net>,
    pub multipliers: Vec<Net>,
}

pub(super) struct Engine<'a> {
    pub net: &'a mut Netlist,
    pub machine: &'a Machine,
    pub loader: Loader,
    /// The sequencer's outputs.
    pub control: Outputs,
}

impl Engine<'_> {
    /// Makes `wire` a register that takes `next` when the sequencer gives the order `when`.
    fn hold(&mut self, name: &str, wire: Net, when: &str, next: Net) {
        let next = self.net.cast(next, wire.span);
        let held = capture(self.net, name, self.control[when], next);
        self.net.drive(wire, held);
        self.net.expose(name, wire);
    }

    /// The key of the next clock.
    pub fn key(&mut self) -> [Net; 4] {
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

    /// The step of the next update. It moves on once the cells are done with it.
    pub fn step(&mut self, exhausted: Net) -> Step {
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

    /// Each row's multiplier, which moves at an edge where `sample` is high, and its price.
    pub fn rows(&mut self, step: &Step, totals: &[Net], sample: Net) -> (Vec<Net>, Vec<Net>) {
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
        let contract = if net.is_pipelined() { PIPELINED_ROW_CONTROLLER } else { ROW_CONTROLLER };
        let row = |(row, &total): (usize, &Net)| {
            let mut inputs = rows::ports(&self.loader, row, total, cooling_shift);
            inputs.extend(named([("sample", sample), ("running", orders["running"])]));
            let name = format!("row_{row}");
            let row = net.module(&format!("{name}_controller"), contract, &inputs, control);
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

    fn record(&mut self, sweep: Sweep, reached: Net) -> Record {
        let Sweep { mut answer, totals, multipliers } = sweep;
        let mut is_best = Net::constant(false);
        if self.machine.keep_best {
            (is_best, answer) = self.best(&answer, &totals, reached);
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
