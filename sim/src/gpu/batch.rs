//! The replicas that the device runs at once, from their starting states to their results.

use std::ops::Range;
use std::time::{Duration, Instant};

use pdit_model::machine::Replica;
use pdit_model::noise::Key;
use pdit_model::{BackendError, Compiled, Job, Monitor, ReplicaResult, State, TracePoint};
use rayon::prelude::*;

use super::device::Device;
use super::image::{Image, Parameters};
use super::registers::{QUAD, Snapshot, words_per_replica};
use super::work::Work;

/// Submissions grow until they take this long. Longer ones would delay an interruption.
const SUBMISSION_TIME: Duration = Duration::from_millis(40);
/// The most words of snapshots in one submission, unless a single one has more.
const MAILBOX_WORDS: usize = 1 << 22;

pub struct Batch<'a> {
    device: &'a Device,
    job: &'a Job<'a>,
    compiled: &'a Compiled,
    replicas: Range<u64>,
    quads: usize,
    /// For each vertex, a byte for each replica.
    states: wgpu::Buffer,
    best: wgpu::Buffer,
    /// The registers and the tallies.
    banks: [wgpu::Buffer; 2],
    bindings: wgpu::BindGroup,
}

impl<'a> Batch<'a> {
    pub fn new(
        device: &'a Device,
        job: &'a Job,
        compiled: &'a Compiled,
        image: &Image,
        replicas: Range<u64>,
    ) -> Self {
        let Compiled { machine, program, .. } = compiled;
        let count = (replicas.end - replicas.start) as usize;
        let quads = count.div_ceil(QUAD);
        let follow_cost = machine.keep_best || job.trace_every.is_some();
        let start = |lane: usize| {
            let index = replicas.start + lane as u64;
            let key = Key::seed(job.seed, index);
            let states = Replica::new(machine, program, key, job.start_of(index)).states;
            let cost = if follow_cost { machine.cost(&states) } else { 0 };
            let counts = match &machine.rows {
                Some(rows) => rows.totals(&states),
                None => machine.populations(&states).into_iter().map(|n| n as i32).collect(),
            };
            (key, cost, counts, states)
        };
        let starts: Vec<_> = (0..count).into_par_iter().map(start).collect();
        let mut registers =
            Snapshot::new(machine, vec![0; QUAD * quads * words_per_replica(machine)]);
        let mut packed = vec![0; quads * machine.vertex_count()];
        for (lane, (key, cost, counts, states)) in starts.into_iter().enumerate() {
            registers.start(lane, key, cost, &counts);
            for (word, state) in packed[lane / QUAD..].iter_mut().step_by(quads).zip(states) {
                *word |= u32::from(state) << (8 * (lane % QUAD));
            }
        }
        let parameters =
            Parameters { quads: quads as u32, follow_cost: follow_cost.into(), ..image.parameters };
        let parameters = device.upload(&parameters.words());
        let states = device.upload(&packed);
        let best = device.upload(if machine.keep_best { &packed } else { &[0] });
        let banks = <[_; 2]>::from(registers.banks()).map(|bank| device.upload(bank));
        let bindings = device.bind([
            &image.groups,
            &parameters,
            &image.words,
            &states,
            &best,
            &banks[0],
            &banks[1],
        ]);
        Self { device, job, compiled, replicas, quads, states, best, banks, bindings }
    }

    pub fn run(self, monitor: &dyn Monitor) -> Result<Vec<ReplicaResult>, BackendError> {
        let machine = &self.compiled.machine;
        let blank = |index| ReplicaResult {
            index,
            states: vec![],
            sweeps: 0,
            cycles: None,
            trace: vec![],
            multipliers: vec![],
            live: None,
        };
        let mut results: Vec<_> = self.replicas.clone().map(blank).collect();
        let (total, longest) = (self.compiled.program.sweeps(), self.longest_submission());
        let (mut done, mut length) = (0, 1);
        loop {
            let clock = Instant::now();
            let stops = self.stops(done, total.min(done + length));
            let words = self.submit(done, &stops)?;
            let snapshots: Vec<_> = words
                .chunks(self.snapshot_words())
                .map(|words| Snapshot::new(machine, words))
                .collect();
            for (&sweep, snapshot) in stops.iter().zip(&snapshots) {
                monitor.advance(self.record(sweep, snapshot, &mut results));
                done = sweep;
            }
            let last = &snapshots[stops.len() - 1];
            if !last.any_running() || done == total || monitor.should_stop() {
                return self.read_out(last, results);
            }
            if clock.elapsed() < SUBMISSION_TIME {
                length = longest.min(2 * length);
            }
        }
    }

    fn snapshot_words(&self) -> usize {
        QUAD * self.quads * words_per_replica(&self.compiled.machine)
    }

    /// In sweeps.
    fn longest_submission(&self) -> u64 {
        let by_work = Work::of(&self.compiled.machine).sweeps(self.quads);
        let snapshots = (MAILBOX_WORDS / self.snapshot_words()) as u64;
        let by_snapshots = snapshots.saturating_mul(self.job.trace_every.unwrap_or(u64::MAX));
        by_snapshots.min(by_work as u64).max(1)
    }

    fn is_traced(&self, sweep: u64) -> bool {
        self.job.trace_every.is_some_and(|every| sweep.is_multiple_of(every))
    }

    /// The sweeps after `done` and up to `end` whose registers the host needs.
    fn stops(&self, done: u64, end: u64) -> Vec<u64> {
        (done + 1..=end).filter(|&sweep| sweep == end || self.is_traced(sweep)).collect()
    }

    /// Sweeps on to each of the `stops`, and returns a snapshot for each.
    fn submit(&self, mut done: u64, stops: &[u64]) -> Result<Vec<u32>, BackendError> {
        let mailbox = self.device.mailbox(stops.len() * self.snapshot_words());
        let (mut encoder, mut offset) = (self.device.encoder(), 0);
        for &stop in stops {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            (done..stop).for_each(|_| self.encode_sweep(&mut pass));
            drop(pass);
            for bank in &self.banks {
                encoder.copy_buffer_to_buffer(bank, 0, &mailbox, offset, bank.size());
                offset += bank.size();
            }
            done = stop;
        }
        self.device.finish(encoder, &mailbox)
    }

    fn encode_sweep(&self, pass: &mut wgpu::ComputePass) {
        let (device, machine) = (self.device, &self.compiled.machine);
        pass.set_pipeline(&device.update);
        for (index, group) in machine.groups.iter().enumerate() {
            pass.set_bind_group(0, &self.bindings, &[(4 * index * device.group_stride()) as u32]);
            device.dispatch(pass, group.len() * self.quads);
        }
        pass.set_bind_group(0, &self.bindings, &[0]);
        if let Some(rows) = &machine.rows {
            pass.set_pipeline(&device.reprice);
            device.dispatch(pass, rows.count * QUAD * self.quads);
        }
        pass.set_pipeline(&device.control);
        device.dispatch(pass, QUAD * self.quads);
        if machine.keep_best {
            pass.set_pipeline(&device.keep);
            device.dispatch(pass, machine.vertex_count() * self.quads);
        }
    }

    /// Notes the snapshot taken after `sweep` sweeps, and returns the sweeps that are new in it.
    fn record(
        &self,
        sweep: u64,
        snapshot: &Snapshot<&[u32]>,
        results: &mut [ReplicaResult],
    ) -> u64 {
        let mut new_sweeps = 0;
        for (lane, result) in results.iter_mut().enumerate() {
            new_sweeps += snapshot.sweeps(lane) - result.sweeps;
            result.sweeps = snapshot.sweeps(lane);
            if result.sweeps == sweep && self.is_traced(sweep) {
                result.trace.push(self.trace_point(sweep, snapshot, lane));
            }
        }
        new_sweeps
    }

    fn trace_point(&self, sweep: u64, snapshot: &Snapshot<&[u32]>, lane: usize) -> TracePoint {
        let (cost, counts) = (snapshot.cost(lane), snapshot.counts(lane));
        if self.compiled.machine.rows.is_some() {
            return self.compiled.row_trace_point(sweep, cost, counts, snapshot.multipliers(lane));
        }
        let populations: Vec<_> = counts.map(i64::from).collect();
        let filtered: Vec<_> = snapshot.filtered(lane).collect();
        self.compiled.trace_point(sweep, cost, &populations, &filtered)
    }

    fn read_out(
        &self,
        last: &Snapshot<&[u32]>,
        mut results: Vec<ReplicaResult>,
    ) -> Result<Vec<ReplicaResult>, BackendError> {
        let (states, best) =
            (self.device.download(&self.states)?, self.device.download(&self.best)?);
        for (lane, result) in results.iter_mut().enumerate() {
            let packed = if last.has_best(lane) { &best } else { &states };
            let words = packed[lane / QUAD..].iter().step_by(self.quads);
            result.states =
                words.map(|word| State::from(word.to_le_bytes()[lane % QUAD])).collect();
            result.multipliers = self.compiled.problem_multipliers(last.multipliers(lane));
            result.cycles = Some(self.compiled.machine.cycles(result.sweeps));
        }
        Ok(results)
    }
}
