//! The paper's machine. A pass is one clock for each color, 32 to count, and 3 for the bias: the
//! filters take the counts, the pressures take the filters, and the broadcast takes the pressures.

use pdit_model::Machine;
use pdit_model::launch::{CoreModel, Inputs, Outputs, Probe, SWEEPS_ENDED};
use pdit_model::machine::{COUNT_CYCLES, RowTerm};
use pdit_model::noise::Key;

use super::loader::Loader;
use super::registers::{Bias, CellView, ControllerView, Registers};
use super::reporter::Reporter;
use crate::cycle::{Engine, SweepEnd};

const BATCHES: usize = COUNT_CYCLES as usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Idle,
    /// The cells draw their noise from the new key.
    Priming,
    /// A first pass, in which they take random states.
    Starting,
    Running,
    Done,
}

pub(in crate::cycle) struct Paper<'a> {
    machine: &'a Machine,
    terms_by_row: Vec<Vec<(usize, RowTerm)>>,
    loader: Loader<'a>,
    reporter: Reporter,
    stage: Stage,
    /// The clock within the pass.
    tick: usize,
    replica: Registers<'a>,
    /// The key of the clock before, whose draws the cells hold.
    drawn_from: Key,
    /// The address of the clock before, whose step the schedule memory gives.
    fetched: usize,
    /// The registers of the pressures.
    scaled: Option<Bias>,
    /// The registers that the cells read.
    broadcast: Option<Bias>,
}

impl<'a> Paper<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self {
            machine,
            terms_by_row: machine.terms_by_row(),
            loader: Loader::new(machine),
            reporter: Reporter::default(),
            stage: Stage::Idle,
            tick: 0,
            replica: Registers::new(machine, 0, Key([0; 4])),
            drawn_from: Key([0; 4]),
            fetched: 0,
            scaled: None,
            broadcast: None,
        }
    }

    /// The tick at which the count is complete.
    fn counted(&self) -> usize {
        self.machine.groups.len() + BATCHES
    }

    fn is_last_tick(&self) -> bool {
        self.tick as u64 == self.machine.sweep_period() - 1
    }

    /// The registers that load at every clock.
    fn follow(&mut self) {
        let (program, replica) = (&self.loader.program, &self.replica);
        let is_loaded = self.stage > Stage::Idle;
        let bias =
            is_loaded.then(|| Bias::new(self.machine, program, self.fetched, replica)).flatten();
        let earlier = std::mem::replace(&mut self.scaled, bias.clone());
        self.broadcast = bias.zip(earlier).map(|(bias, earlier)| Bias {
            beta: bias.beta,
            dampings: bias.dampings,
            ..earlier
        });
        (self.fetched, self.drawn_from) = (self.replica.step, self.replica.key);
    }

    /// One clock of a pass.
    fn work(&mut self) {
        let (machine, is_running) = (self.machine, self.stage == Stage::Running);
        if let Some(group) = machine.groups.get(self.tick) {
            match &self.broadcast {
                Some(bias) if is_running => {
                    let moves =
                        group.iter().map(|&vertex| self.replica.consider(vertex as usize, bias));
                    self.replica.commit(group, &Vec::from_iter(moves));
                }
                _ if self.tick == 0 => {
                    machine.groups.iter().for_each(|group| self.replica.seed(group))
                }
                _ => {}
            }
        } else if self.tick < self.counted() {
            self.count(self.tick - machine.groups.len());
        } else if self.tick == self.counted() && is_running {
            self.replica.filter(&self.loader.program);
            self.replica.judge(&self.loader.program);
        }
    }

    /// Adds one batch of vertices to the populations, and of terms to the totals. The first also
    /// moves the key and the step on.
    fn count(&mut self, batch: usize) {
        let (machine, replica) = (self.machine, &mut self.replica);
        if batch == 0 {
            replica.key = replica.key.next();
            if self.stage == Stage::Running {
                replica.advance(&self.loader.program);
            }
            replica.populations.fill(0);
            replica.totals.fill(0);
            replica.count_cost();
        }
        for (counter, row) in
            machine.counters.iter().zip(replica.populations.chunks_mut(machine.states))
        {
            for vertex in (batch..machine.vertex_count()).step_by(BATCHES) {
                row[usize::from(replica.states[vertex])] += i64::from(counter.weight(vertex));
            }
        }
        for (terms, total) in self.terms_by_row.iter().zip(&mut replica.totals) {
            for &(vertex, term) in terms.iter().skip(batch).step_by(BATCHES) {
                *total += if replica.states[vertex] == term.state { term.weight } else { 0 };
            }
        }
    }

    /// Moves to the next clock of the pass, or ends it.
    fn step_pass(&mut self, stop: bool) {
        let is_running = self.stage == Stage::Running;
        self.replica.clocks += u64::from(is_running);
        if !self.is_last_tick() {
            self.tick += 1;
            return;
        }
        self.replica.sweeps += u64::from(is_running);
        let is_done = is_running && (self.replica.exhausted || self.replica.reached || stop);
        (self.tick, self.stage) = (0, if is_done { Stage::Done } else { Stage::Running });
    }

    fn sweep_ends(&self) -> bool {
        self.stage == Stage::Running && self.is_last_tick()
    }
}

impl CoreModel for Paper<'_> {
    fn outputs(&self) -> Outputs {
        self.reporter.outputs(self.loader.in_ready())
    }

    fn clock(&mut self, inputs: Inputs) {
        if inputs.reset {
            *self = Self::new(self.machine);
            return;
        }
        let taken = self.loader.key.filter(|_| self.stage == Stage::Idle);
        let reports = self.stage == Stage::Done && !self.reporter.claimed;
        self.reporter.clock(inputs.out_ready, reports, reports.then(|| self.replica.record()));
        // While the cells update, these registers load the values that they hold already.
        self.follow();
        match (self.stage, taken) {
            (_, Some(key)) => {
                self.replica = Registers::new(self.machine, self.loader.place, key);
                self.stage = Stage::Priming;
            }
            (Stage::Priming, _) => self.stage = Stage::Starting,
            (Stage::Starting | Stage::Running, _) => {
                self.work();
                self.step_pass(inputs.stop);
            }
            (Stage::Done, _) if reports => self.stage = Stage::Idle,
            _ => {}
        }
        self.loader.clock(inputs, taken.is_some());
    }

    fn probe(&self, probe: &mut Probe) {
        let (machine, now) = (self.machine, (self.stage, self.tick));
        // A register means something from when the replica first writes it.
        let after = |stage, tick| (now > (stage, tick)).then_some(&self.replica);
        let (taken, counting) =
            (after(Stage::Idle, 0), after(Stage::Starting, machine.groups.len()));
        let filtered = after(Stage::Starting, self.counted());
        let is_running = self.stage == Stage::Running;
        self.loader.probe(probe);
        self.reporter.probe(probe);
        probe(format_args!("stage"), 3, Some(self.stage as i64));
        probe(format_args!("tick"), 16, Some(self.tick as i64));
        probe(format_args!("sweeps"), 42, taken.map(|r| r.sweeps as i64));
        probe(format_args!("clocks"), 56, taken.map(|r| r.clocks as i64));
        probe(format_args!("{SWEEPS_ENDED}"), 1, Some(self.sweep_ends().into()));
        let controller = ControllerView {
            key: taken,
            pointer: counting,
            beta: self.broadcast.as_ref().filter(|_| is_running),
            pressures: self.scaled.as_ref().filter(|_| is_running),
            populations: counting,
            filtered,
            cost: counting.filter(|_| self.tick >= self.counted()),
            // The register's wide enable is a clock behind the verdict.
            best: filtered.filter(|_| self.tick != self.counted() + 1),
        };
        controller.probe(machine, probe);
        for (color, group) in machine.groups.iter().enumerate() {
            let bias = self.broadcast.as_ref().filter(|_| now == (Stage::Running, color));
            for vertex in group.iter().map(|&vertex| vertex as usize) {
                let made = bias.map(|bias| self.replica.consider(vertex, bias));
                let cell = CellView {
                    key: after(Stage::Priming, 0).map(|_| self.drawn_from),
                    candidate: made.map(|made| made.candidate),
                    logit: made.map(|made| made.logit),
                    state: after(Stage::Starting, 0).map(|r| r.states[vertex]),
                };
                cell.probe(machine, vertex, probe);
            }
        }
    }
}

impl Engine for Paper<'_> {
    fn sweeps_ending(&self, visit: &mut dyn FnMut(SweepEnd)) {
        if self.sweep_ends() {
            visit(self.replica.sweep_end());
        }
    }
}
