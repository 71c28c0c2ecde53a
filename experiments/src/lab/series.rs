//! Independent trials of one anneal on one back end.

use std::ops::Range;
use std::time::Instant;

use pdit_model::{Anneal, Backend, Design, Job, Monitor, Problem, ReplicaResult};
use pdit_sim::baseline::{Float, Strict};
use pdit_sim::engine::Sim;

use super::checkpoint::fingerprint;
use super::{Batch, Meter};
use crate::Error;
use crate::figure::{Color, color};

/// Roughly, for one vertex in all of a batch's trials, on any back end.
const NANOSECONDS_AN_UPDATE: u64 = 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Solver {
    Strict,
    Float,
    Sim,
}

impl Solver {
    /// With the baseline first.
    pub const ALL: [Self; 3] = [Self::Strict, Self::Float, Self::Sim];

    fn backend(self) -> Box<dyn Backend> {
        match self {
            Self::Strict => Box::new(Strict),
            Self::Float => Box::new(Float),
            Self::Sim => Box::new(Sim::new()),
        }
    }

    pub fn name(self) -> &'static str {
        self.backend().name()
    }

    pub fn color(self) -> Color {
        color(self as usize)
    }

    /// The trials in a batch. It fills `sim`'s vector lanes, and checkpoints depend on it.
    pub fn lanes(self) -> u64 {
        if self == Self::Sim { 32 } else { 1 }
    }
}

pub(crate) struct Series<'a> {
    pub problem: &'a Problem,
    pub solver: Solver,
    pub design: Design,
    pub anneal: Anneal,
    pub trials: u64,
    pub trace_every: Option<u64>,
}

/// One trial that ran to its end.
pub(crate) struct Finished<'a> {
    pub series: &'a Series<'a>,
    pub replica: ReplicaResult,
    /// Its share of its batch's time.
    pub seconds: f64,
}

/// Turns a job's sweeps into the meter's units.
struct Pace<'a> {
    meter: &'a Meter<'a>,
    cost_of_sweep: f64,
}

impl Monitor for Pace<'_> {
    fn advance(&self, sweeps: u64) {
        self.meter.advance((sweeps as f64 * self.cost_of_sweep).ceil() as u64);
    }

    fn should_stop(&self) -> bool {
        self.meter.is_stopped()
    }
}

impl Series<'_> {
    /// Trial `n` is replica `n` of `seed`, so `float` and `strict` draw the same noise in it.
    pub fn batches<'a, T>(
        &'a self,
        seed: u64,
        digest: &'a (impl Fn(Finished) -> T + Sync),
    ) -> Vec<Batch<'a, T>> {
        self.batches_of(move |trials, monitor| {
            let (sweeps, count) = (self.anneal.sweeps(), trials.end - trials.start);
            let job = Job::new(self.problem, self.design, &self.anneal, seed, trials);
            let job = Job { trace_every: self.trace_every, ..job };
            let start = Instant::now();
            let replicas = self.solver.backend().run(&job, monitor)?.replicas;
            let seconds = start.elapsed().as_secs_f64() / count as f64;
            let is_whole = replicas.iter().map(|r| r.sweeps).sum::<u64>() == sweeps * count;
            let record = |replica| digest(Finished { series: self, replica, seconds });
            Ok(is_whole.then(|| replicas.into_iter().map(record).collect()))
        })
    }

    /// The batches whose trials `run` does. It gives their records, or `None` if it was interrupted.
    pub fn batches_of<'a, T>(
        &'a self,
        run: impl Fn(Range<u64>, &dyn Monitor) -> Result<Option<Vec<T>>, Error> + Copy + Sync + 'a,
    ) -> Vec<Batch<'a, T>> {
        let (lanes, settings, sweeps) =
            (self.solver.lanes(), self.settings(), self.anneal.sweeps());
        let cost = sweeps * self.problem.vertex_count() as u64 * NANOSECONDS_AN_UPDATE;
        let batch = |start| {
            let trials = start..self.trials.min(start + lanes);
            let cost_of_sweep = cost as f64 / (sweeps * (trials.end - start)) as f64;
            let settings = format!("{settings} {trials:?}");
            let work = move |meter: &Meter| run(trials.clone(), &Pace { meter, cost_of_sweep });
            Batch { settings, cost, work: Box::new(work) }
        };
        (0..self.trials).step_by(lanes as usize).map(batch).collect()
    }

    fn settings(&self) -> String {
        let Self { problem, design, anneal, .. } = self;
        let edges = problem.graph.edges().flat_map(|(a, b, weight)| [a as f64, b as f64, weight]);
        let bounds = problem.constraints.iter().flat_map(|c| &c.allowed).map(|b| b.high as f64);
        let stairs = anneal.stairs.iter().flat_map(|stair| [stair.beta, stair.sweeps.into()]);
        let numbers = edges.chain(bounds).chain(stairs).chain(anneal.lambda.iter().copied());
        serde_json::json!([
            self.solver.name(),
            [problem.vertex_count(), problem.states],
            (design.proposal, design.beta_format, anneal.alpha, self.trace_every),
            fingerprint(numbers.map(f64::to_le_bytes)),
        ])
        .to_string()
    }
}
