//! The replicas that share the lanes of one vector, from their starts to their results.

use std::ops::Range;

use pdit_model::noise::Key;
use pdit_model::{
    Compiled, Job, Monitor, Position, Progress, Rates, ReplicaResult, State, TracePoint,
};

use super::best::Best;
use super::layout::Layout;
use super::rows::Rows;
use super::vector::{Isa, LANES, Longs, States, Vector};

/// The work between two reports to the monitor: about a millisecond's.
const WORK_A_REPORT: usize = 1 << 18;

pub struct Batch<'a, I: Isa> {
    pub isa: I,
    pub layout: &'a Layout,
    replicas: Range<u64>,
    pub keys: [Key; LANES],
    pub rates: [Rates; LANES],
    /// A lane stands still once it has reached the target, or if it has no replica.
    pub is_running: [bool; LANES],
    pub states: Vec<States>,
    pub rows: Rows<'a, I>,
    pub costs: [i64; LANES],
    pub broken: Longs,
    pub best: Best,
    pub least_broken: Longs,
    pub feasible_sweeps: Longs,
    pub moves: Longs,
}

impl<'a, I: Isa> Batch<'a, I> {
    pub fn new(isa: I, job: &Job, layout: &'a Layout, replicas: Range<u64>) -> Self {
        let (machine, count) = (&layout.machine, (replicas.end - replicas.start) as usize);
        let index = |lane: usize| replicas.start + lane.min(count - 1) as u64;
        let keys: [Key; LANES] = std::array::from_fn(|lane| Key::seed(job.seed, index(lane)));
        let rates = std::array::from_fn(|lane| job.rates_of(index(lane)));
        let prices = Vec::from_iter(replicas.clone().map(|index| job.prices_of(index)));
        let (mut states, mut costs) = (vec![[0; LANES]; machine.vertex_count()], [0; LANES]);
        // A start that all share is scored once.
        let sharing = if job.starts.len() == 1 { LANES } else { 1 };
        for lane in (0..count).step_by(sharing) {
            let first = machine.first_states(keys[lane], job.start_of(index(lane)));
            costs[lane..][..sharing].fill(machine.cost(&first));
            for (all, state) in states.iter_mut().zip(first) {
                all[lane..][..sharing].fill(state as u8);
            }
        }
        let (mut rows, mut best) =
            (Rows::new(isa, layout, &rates, &prices), Best::new(states.len()));
        let broken = isa.enable(
            #[inline(always)]
            || {
                for site in &layout.sites {
                    let state = isa.widen(&states[site.vertex as usize]);
                    rows.count(&site.hard, state);
                    rows.count(&site.soft, state);
                }
                let broken = rows.begin().store();
                if !job.problem.soft.is_empty() {
                    (0..count).for_each(|lane| costs[lane] += rows.cost(lane));
                }
                if machine.keep_best && machine.live.is_some() {
                    best.offer(&costs, &broken.0);
                    best.end_sweep(isa, &states);
                }
                broken
            },
        );
        Self {
            isa,
            layout,
            replicas,
            keys,
            rates,
            is_running: std::array::from_fn(|lane| lane < count),
            states,
            rows,
            costs,
            broken,
            best,
            least_broken: Longs([i32::MAX; LANES]),
            feasible_sweeps: Longs::default(),
            moves: Longs::default(),
        }
    }

    pub fn run(
        mut self,
        job: &Job,
        compiled: &Compiled,
        monitor: &dyn Monitor,
    ) -> Vec<ReplicaResult> {
        let blank = |index| ReplicaResult { index, ..ReplicaResult::default() };
        let mut results = Vec::from_iter(self.replicas.clone().map(blank));
        let (report_every, mut unreported) = (WORK_A_REPORT.div_ceil(self.layout.work) as u64, 0);
        for (sweep, step) in (1u64..).zip(compiled.program.sweep_steps()) {
            self.isa.enable(
                #[inline(always)]
                || self.sweep(step.beta),
            );
            let is_traced = job.trace_every.is_some_and(|every| sweep.is_multiple_of(every));
            for (lane, result) in results.iter_mut().enumerate() {
                if !self.is_running[lane] {
                    continue;
                }
                (result.sweeps, unreported) = (sweep, unreported + 1);
                if is_traced {
                    let cost = compiled.problem_cost(self.costs[lane]);
                    result.trace.push(TracePoint { sweep, cost, ..TracePoint::default() });
                }
                let reached = self.best_cost(lane).zip(compiled.program.target);
                self.is_running[lane] = reached.is_none_or(|(best, target)| best > target);
            }
            if sweep.is_multiple_of(report_every) {
                monitor.advance(std::mem::take(&mut unreported));
                if monitor.should_stop() {
                    break;
                }
            }
            if !self.is_running.contains(&true) {
                break;
            }
        }
        monitor.advance(unreported);
        self.report(compiled, &mut results);
        results
    }

    fn best_cost(&self, lane: usize) -> Option<i64> {
        Some(self.best.costs[lane]).filter(|&cost| cost != i64::MAX)
    }

    fn report(&self, compiled: &Compiled, results: &mut [ReplicaResult]) {
        let prices = self.rows.prices(results.len());
        // Counting the clocks of a sweep can take as long as several sweeps.
        let mut cycles = (0, 0);
        for (lane, (result, prices)) in results.iter_mut().zip(prices).enumerate() {
            let column =
                |all: &[States]| Vec::from_iter(all.iter().map(|own| State::from(own[lane])));
            let (states, best) = (column(&self.states), self.best_cost(lane));
            let progress = Progress {
                best: best.map(|cost| compiled.problem_cost(cost)),
                least_broken: self.least_broken.0[lane] as u32,
                feasible_sweeps: self.feasible_sweeps.0[lane] as u32,
                moves: self.moves.0[lane] as u32,
            };
            if cycles.0 != result.sweeps {
                cycles = (result.sweeps, compiled.machine.cycles(result.sweeps));
            }
            result.cycles = Some(cycles.1);
            result.states = if best.is_some() { column(&self.best.states) } else { states.clone() };
            let is_live = compiled.machine.live.is_some();
            result.live = is_live.then_some((Position { states, prices }, progress));
        }
    }
}
