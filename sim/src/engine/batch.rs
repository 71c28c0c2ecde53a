//! One thread's replicas, from their starting states to their results.

use std::ops::Range;

use pdit_model::arithmetic::state_bits;
use pdit_model::noise::Salt;
use pdit_model::{Compiled, Job, Monitor, ReplicaResult, State};

use super::lanes::{ByteRow, Lanes, first_lanes, ones};
use super::layout::{Layout, halves};
use super::noise::{Keys, pick};
use super::sweep::{Registers, Start};

/// The monitor hears from a batch after sweeps of about this many vertices and arcs in all.
const REPORT_EVERY: usize = 1 << 18;
/// The filter of one state takes about as long as this many arcs.
const FILTER_WORK: usize = 32;
/// With trace points this many sweeps apart, counting the cost for each beats following it.
const SPARSE_TRACE: u64 = 16;
/// States are turned from rows into lists this many vertices at a time.
const TILE: usize = 256;

pub struct Batch<'a, L: Lanes> {
    job: &'a Job<'a>,
    compiled: &'a Compiled,
    layout: &'a Layout,
    registers: Registers<'a, L>,
    /// One for each lane that is in use.
    results: Vec<ReplicaResult>,
}

impl<'a, L: Lanes> Batch<'a, L> {
    /// A batch of `replicas`, of which there are no more than lanes.
    pub fn new(
        lanes: L,
        job: &'a Job,
        compiled: &'a Compiled,
        layout: &'a Layout,
        replicas: Range<u64>,
    ) -> Self {
        let blank = |index| ReplicaResult {
            index,
            states: vec![],
            sweeps: 0,
            cycles: None,
            trace: vec![],
            multipliers: vec![],
            live: None,
        };
        let results: Vec<_> = replicas.clone().map(blank).collect();
        let keys = Keys::seed(job.seed, replicas.clone());
        let rates = |lane: usize| job.rates_of(results.get(lane).unwrap_or(&results[0]).index);
        let start = Start {
            coldness: std::array::from_fn(|lane| rates(lane).coldness),
            rows: starting_rows(lanes, job, layout, &keys, replicas),
            keys,
            running: first_lanes(results.len()),
            alike: job.starts.len() == 1,
            follow_cost: job.design.keep_best
                || job.trace_every.is_some_and(|every| every < SPARSE_TRACE),
        };
        let registers = Registers::new(lanes, layout, &compiled.program, start);
        Self { job, compiled, layout, registers, results }
    }

    pub fn run(mut self, monitor: &dyn Monitor) -> Vec<ReplicaResult> {
        let program = &self.compiled.program;
        let period = self.sweeps_between_reports();
        let (mut sweeps, mut unreported) = (0u64, 0);
        for step in program.sweep_steps() {
            self.registers.sweep(step);
            sweeps += 1;
            unreported += u64::from(self.registers.running.count_ones());
            if self.job.trace_every.is_some_and(|every| sweeps.is_multiple_of(every)) {
                self.trace(sweeps);
            }
            if let Some((best, target)) = self.registers.best.as_ref().zip(program.target) {
                self.stop(best.reached(target), sweeps);
            }
            if sweeps.is_multiple_of(period) {
                monitor.advance(std::mem::take(&mut unreported));
                if monitor.should_stop() {
                    break;
                }
            }
            if self.registers.running == 0 {
                break;
            }
        }
        monitor.advance(unreported);
        self.stop(u32::MAX, sweeps);
        self.read_out()
    }

    fn sweeps_between_reports(&self) -> u64 {
        let layout = self.layout;
        let filters =
            1 + layout.counters.len() * layout.machine.states + layout.machine.row_count();
        let terms = layout.machine.rows.as_ref().map_or(0, |rows| rows.term_count());
        let work = layout.vertices.len()
            + 2 * (layout.arcs().pair_count() + terms)
            + FILTER_WORK * filters;
        REPORT_EVERY.div_ceil(work) as u64
    }

    fn trace(&mut self, sweep: u64) {
        let costs = self.registers.costs();
        for lane in ones(self.registers.running) {
            let point = if let Some(prices) = &self.registers.prices {
                self.compiled.row_trace_point(
                    sweep,
                    costs[lane],
                    prices.totals(lane),
                    prices.multipliers(lane),
                )
            } else {
                let (populations, filtered) = self.registers.controller.registers(lane);
                self.compiled.trace_point(sweep, costs[lane], &populations, &filtered)
            };
            self.results[lane].trace.push(point);
        }
    }

    fn stop(&mut self, lanes: u32, sweeps: u64) {
        let stopping = lanes & self.registers.running;
        if stopping == 0 {
            return;
        }
        let cycles = Some(self.compiled.machine.cycles(sweeps));
        for lane in ones(stopping) {
            (self.results[lane].sweeps, self.results[lane].cycles) = (sweeps, cycles);
            if let Some(prices) = &self.registers.prices {
                self.results[lane].multipliers =
                    self.compiled.problem_multipliers(prices.multipliers(lane));
            }
        }
        self.registers.running &= !stopping;
    }

    fn read_out(self) -> Vec<ReplicaResult> {
        let Self { layout, registers, mut results, .. } = self;
        let rows = registers.into_rows();
        results.iter_mut().for_each(|result| result.states.reserve_exact(rows.len()));
        let mut tile = Vec::with_capacity(TILE);
        for positions in layout.positions.chunks(TILE) {
            tile.clear();
            tile.extend(positions.iter().map(|&position| rows[position as usize]));
            for (lane, result) in results.iter_mut().enumerate() {
                result.states.extend(tile.iter().map(|row| State::from(row.0[lane])));
            }
        }
        results
    }
}

fn starting_rows<L: Lanes>(
    l: L,
    job: &Job,
    layout: &Layout,
    keys: &Keys,
    replicas: Range<u64>,
) -> Vec<ByteRow> {
    let everywhere = |state: State| ByteRow([state as u8; _]);
    let vertices = || layout.vertices.iter().map(|&vertex| vertex as usize);
    let mut rows = match job.starts {
        [] => l.enable(
            #[inline(always)]
            || random_rows(l, layout, keys),
        ),
        [shared] => vertices().map(|vertex| everywhere(shared[vertex])).collect(),
        _ => {
            let starts: Vec<_> = replicas.filter_map(|replica| job.start_of(replica)).collect();
            let row = |vertex: usize| {
                let mut row = ByteRow::default();
                row.0
                    .iter_mut()
                    .zip(&starts)
                    .for_each(|(state, start)| *state = start[vertex] as u8);
                row
            };
            vertices().map(row).collect()
        }
    };
    for (row, vertex) in rows.iter_mut().zip(vertices()).skip(layout.free_count) {
        *row = everywhere(layout.machine.fixed_state(vertex).expect("fixed vertices come last"));
    }
    rows
}

#[inline(always)]
fn random_rows<L: Lanes>(l: L, layout: &Layout, keys: &Keys) -> Vec<ByteRow> {
    let (noise, states) = (keys.of_all(l), layout.machine.states);
    let mut rows = Vec::with_capacity(layout.vertices.len());
    for &vertex in &layout.vertices {
        let [upper, lower] = halves(Salt::of(vertex as usize).0);
        let uniform = noise.uniform([l.words(upper), l.words(lower)]);
        rows.push(l.byte_row(pick(l, uniform, state_bits(states) + 4, states)));
    }
    rows
}
