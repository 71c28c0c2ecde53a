//! The interleaved machine: a ring of slots that all move on by one stage at each clock. A block
//! works on the slot that arrives at its stage of the [`Timeline`].

use std::collections::VecDeque;

use pdit_model::Machine;
use pdit_model::launch::{CoreModel, Inputs, Outputs, Probe, SWEEPS_ENDED};
use pdit_model::machine::interleaved::{CellTimeline, Timeline};

use super::loader::Loader;
use super::registers::{Bias, CellView, ControllerView, Move, Registers};
use super::reporter::Reporter;
use crate::cycle::{Engine, SweepEnd};

/// The clocks from the reporter's being claimed to its copying the record.
const REPORT_CLOCKS: usize = 2;

/// What a replica does in this lap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Lap {
    /// Its cells take random states.
    Starting,
    Running,
    /// It waits for the reporter.
    Done,
}

struct Slot<'a> {
    lap: Lap,
    replica: Registers<'a>,
    /// The time at which its first sweep began.
    began: u64,
    bias: Bias,
    /// The moves that are in the cells' pipelines, by color.
    moves: Vec<Vec<Move>>,
}

pub(in crate::cycle) struct Interleaved<'a> {
    machine: &'a Machine,
    timeline: Timeline,
    loader: Loader<'a>,
    reporter: Reporter,
    /// The clocks since the reset.
    now: u64,
    /// The slot at each stage.
    ring: VecDeque<Option<Box<Slot<'a>>>>,
    /// The records on their way to the reporter.
    leaving: VecDeque<Option<Vec<u32>>>,
}

impl<'a> Interleaved<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self::with_timeline(machine, Timeline::of(machine))
    }

    fn with_timeline(machine: &'a Machine, timeline: Timeline) -> Self {
        Self {
            machine,
            timeline,
            loader: Loader::new(machine),
            reporter: Reporter::default(),
            now: 0,
            ring: (0..timeline.period).map(|_| None).collect(),
            leaving: vec![None; REPORT_CLOCKS].into(),
        }
    }

    /// Ends the lap of `slot`.
    fn end_lap(&self, slot: &mut Slot, stop: bool) {
        let replica = &mut slot.replica;
        replica.key = replica.key.next();
        match slot.lap {
            Lap::Starting => (slot.lap, slot.began) = (Lap::Running, self.now),
            Lap::Running => {
                replica.sweeps += 1;
                if replica.exhausted || replica.reached || stop {
                    (slot.lap, replica.clocks) = (Lap::Done, self.now - slot.began);
                }
            }
            Lap::Done => {}
        }
    }

    /// The replica whose key waits, if any.
    fn newcomer(&self) -> Option<Box<Slot<'a>>> {
        Some(Box::new(Slot {
            lap: Lap::Starting,
            replica: Registers::new(self.machine, self.loader.place, self.loader.key?),
            began: 0,
            bias: Bias::default(),
            moves: vec![Vec::new(); self.machine.groups.len()],
        }))
    }

    /// Does the work whose results the registers of each stage now hold.
    fn work(&mut self) {
        let (machine, timeline, program) = (self.machine, self.timeline, &self.loader.program);
        let mut at = |stage: usize, lap: Lap, work: &dyn Fn(&mut Slot)| {
            if let Some(slot) = self.ring[stage].as_mut().filter(|slot| slot.lap == lap) {
                work(slot);
            }
        };
        at(Timeline::STEP, Lap::Running, &|slot| {
            let bias = Bias::new(machine, program, slot.replica.step, &slot.replica);
            slot.bias = bias.expect("a running replica is inside its schedule");
        });
        at(Timeline::STEP + 1, Lap::Running, &|slot| slot.replica.advance(program));
        for (color, group) in machine.groups.iter().enumerate() {
            let start = timeline.color_start(color);
            at(start + timeline.cell.candidate, Lap::Running, &|slot| {
                let moves = group.iter().map(|&v| slot.replica.consider(v as usize, &slot.bias));
                slot.moves[color] = moves.collect();
            });
            let done = start + timeline.cell.state;
            at(done, Lap::Running, &|slot| slot.replica.commit(group, &slot.moves[color]));
            at(done, Lap::Starting, &|slot| slot.replica.seed(group));
        }
        at(timeline.counted, Lap::Running, &|slot| {
            slot.replica.populations = machine.populations(&slot.replica.states);
            slot.replica.totals = machine.totals(&slot.replica.states);
            slot.replica.count_cost();
        });
        at(timeline.filtered, Lap::Running, &|slot| slot.replica.filter(program));
        at(timeline.kept, Lap::Running, &|slot| slot.replica.judge(program));
    }

    fn slot(&self, stage: usize) -> Option<&Slot<'a>> {
        self.ring[stage].as_deref()
    }

    fn running(&self, stage: usize) -> Option<&Slot<'a>> {
        self.slot(stage).filter(|slot| slot.lap == Lap::Running)
    }

    fn probe_cells(&self, probe: &mut Probe) {
        let stages = self.timeline.cell;
        for (color, group) in self.machine.groups.iter().enumerate() {
            let start = self.timeline.color_start(color);
            for (place, vertex) in group.iter().map(|&vertex| vertex as usize).enumerate() {
                let made = |stage| self.running(start + stage).map(|slot| slot.moves[color][place]);
                let cell = CellView {
                    key: self.slot(start + CellTimeline::DRAWN).map(|slot| slot.replica.key),
                    candidate: made(stages.candidate).map(|made| made.candidate),
                    logit: made(stages.logit).map(|made| made.logit),
                    state: self.slot(start + stages.state).map(|slot| slot.replica.states[vertex]),
                };
                cell.probe(self.machine, vertex, probe);
            }
        }
    }
}

impl CoreModel for Interleaved<'_> {
    fn outputs(&self) -> Outputs {
        self.reporter.outputs(self.loader.in_ready())
    }

    fn clock(&mut self, inputs: Inputs) {
        if inputs.reset {
            *self = Self::with_timeline(self.machine, self.timeline);
            return;
        }
        let mut head = self.ring.pop_back().flatten();
        if let Some(slot) = &mut head {
            self.end_lap(slot, inputs.stop);
        }
        let leaver = head.take_if(|slot| slot.lap == Lap::Done && !self.reporter.claimed);
        self.leaving.push_back(leaver.as_ref().map(|slot| slot.replica.record()));
        self.reporter.clock(inputs.out_ready, leaver.is_some(), self.leaving.pop_front().flatten());

        let takes_key = head.is_none() && self.loader.key.is_some();
        self.ring.push_front(head.or_else(|| self.newcomer()));
        self.loader.clock(inputs, takes_key);
        self.now += 1;
        self.work();
    }

    fn probe(&self, probe: &mut Probe) {
        let Timeline { counted, filtered, kept, period, .. } = self.timeline;
        self.loader.probe(probe);
        self.reporter.probe(probe);
        probe(format_args!("timer_clocks"), 56, Some(self.now as i64));
        for (name, lap) in
            [("starting", Lap::Starting), ("running", Lap::Running), ("done", Lap::Done)]
        {
            probe(
                format_args!("{name}"),
                1,
                Some(self.slot(0).is_some_and(|slot| slot.lap == lap).into()),
            );
        }
        probe(format_args!("place"), 32, self.slot(0).map(|slot| slot.replica.place.into()));
        probe(format_args!("{SWEEPS_ENDED}"), 1, Some(self.running(period - 1).is_some().into()));
        let any = |stage| self.slot(stage).map(|slot| &slot.replica);
        let running = |stage| self.running(stage).map(|slot| &slot.replica);
        let controller = ControllerView {
            key: any(0),
            pointer: running(Timeline::STEP + 1),
            beta: self.running(Timeline::STEP).map(|slot| &slot.bias),
            pressures: self.running(Timeline::PRESSURE).map(|slot| &slot.bias),
            populations: running(counted),
            filtered: running(filtered),
            cost: running(counted),
            best: any(kept),
        };
        controller.probe(self.machine, probe);
        self.probe_cells(probe);
    }
}

impl Engine for Interleaved<'_> {
    fn sweeps_ending(&self, visit: &mut dyn FnMut(SweepEnd)) {
        if let Some(slot) = self.running(self.timeline.period - 1) {
            visit(slot.replica.sweep_end());
        }
    }
}
