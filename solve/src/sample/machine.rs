//! What the jobs of all temperatures share: the compiled machine, the back end and the progress.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pdit_model::arithmetic::BetaFormat;
use pdit_model::{
    Anneal, Backend, BackendError, Compiled, Design, Job, Monitor, Resident, Stair, State,
};
use rayon::prelude::*;

use super::Sampler;
use crate::{Progress, SolveError};

/// The dither may ask for this much more than the greatest β.
const BETA_HEADROOM: f64 = 1.25;

/// Why a run ends early.
pub(super) enum Halt {
    Interrupted,
    Failed(SolveError),
}

pub(super) struct Machine<'a> {
    pub sampler: &'a Sampler<'a>,
    /// `None` on a back end that rounds nothing.
    pub compiled: Option<Compiled>,
    /// The edges and their one weight, if those are the whole cost.
    plain: Option<(Vec<[u32; 2]>, f64)>,
    design: Design,
    resident: Resident,
    /// For the temperatures that have no fork of it.
    backend: Mutex<&'a mut dyn Backend>,
    has_forks: bool,
    progress: &'a dyn Progress,
    /// The part of the progress under way, and its sweeps of all replicas.
    phase: Mutex<(Range<f64>, Range<f64>)>,
    sweeps: AtomicU64,
}

fn anneal(stairs: Vec<Stair>) -> Anneal {
    Anneal { stairs, lambda: Vec::new(), eta: Vec::new(), alpha: 1.0, target: None }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Machine<'a> {
    pub fn new(
        sampler: &'a Sampler,
        backend: &'a mut dyn Backend,
        progress: &'a dyn Progress,
    ) -> Result<Self, SolveError> {
        let betas = sampler.sampling.temperatures.iter().map(|temperature| 1.0 / temperature);
        let beta = betas.fold(0.0, f64::max);
        let (anneal, resident) = (anneal(vec![Stair { beta, sweeps: 1 }]), Resident::default());
        let mut job = Job::new(&sampler.problem, sampler.design, &anneal, 0, 0..1);
        let is_bit_exact = sampler.backend.is_bit_exact();
        if is_bit_exact && job.design.beta_format.is_none() {
            // The finest format that holds the greatest β.
            let greatest = BETA_HEADROOM * beta / job.compile()?.cost_scale();
            let room = f64::from(BetaFormat::widest(0).max()) / greatest;
            job.design.beta_format = Some(BetaFormat::widest((room as u64).max(1).ilog2()));
        }
        let job = Job { resident: Some(&resident), ..job };
        let (design, compiled) = (job.design, is_bit_exact.then(|| job.compile()).transpose()?);
        backend.prepare(&job)?;
        let problem = &*sampler.problem;
        let is_plain =
            problem.fields.is_none() && problem.tables.is_empty() && problem.soft.is_empty();
        let edges = || problem.graph.edges().map(|(a, b, _)| [a as u32, b as u32]).collect();
        Ok(Self {
            plain: problem
                .graph
                .uniform_weight()
                .filter(|_| is_plain)
                .map(|weight| (edges(), weight)),
            sampler,
            compiled,
            design,
            resident,
            has_forks: backend.fork().is_some(),
            backend: Mutex::new(backend),
            progress,
            phase: Mutex::new((0.0..0.0, 0.0..1.0)),
            sweeps: AtomicU64::new(0),
        })
    }

    /// The problem's cost, whose own sum branches on edges that a hot lattice cuts at random.
    pub fn cost(&self, states: &[State]) -> f64 {
        let Some((edges, weight)) = &self.plain else { return self.sampler.problem.cost(states) };
        let cut = edges.iter().filter(|&&[a, b]| states[a as usize] != states[b as usize]).count();
        self.sampler.problem.offset + weight * cut as f64
    }

    /// The progress goes through `share` while each replica of one temperature does `sweeps`.
    pub fn expect(&self, share: Range<f64>, sweeps: f64) {
        let done = self.sweeps.load(Relaxed) as f64;
        *lock(&self.phase) = (share, done..done + (sweeps * self.sampler.replicas as f64).max(1.0));
    }

    /// Does `work` on every item: side by side, unless all jobs go to one device.
    pub fn each<T: Send>(
        &self,
        items: &mut [T],
        work: impl Fn(&mut T) -> Result<(), Halt> + Sync,
    ) -> Result<(), Halt> {
        match self.has_forks && items.len() > 1 {
            true => items.par_iter_mut().with_max_len(1).try_for_each(&work),
            false => items.iter_mut().try_for_each(work),
        }
    }

    /// Takes the `states` of each replica through `stairs`.
    pub fn run(
        &self,
        fork: &mut Option<Box<dyn Backend>>,
        stairs: Vec<Stair>,
        seed: u64,
        states: &mut Vec<Vec<State>>,
    ) -> Result<(), Halt> {
        let anneal = anneal(stairs);
        let job =
            Job::new(&self.sampler.problem, self.design, &anneal, seed, 0..states.len() as u64);
        let job = Job { starts: states, resident: Some(&self.resident), ..job };
        let outcome = match fork {
            Some(own) => own.run(&job, self),
            None => lock(&self.backend).run(&job, self),
        };
        let outcome = outcome.map_err(|error| Halt::Failed(error.into()))?;
        if let Some(fault) = outcome.fault {
            return Err(Halt::Failed(BackendError::Device(fault).into()));
        }
        let sweeps = anneal.sweeps();
        let whole = outcome.replicas.iter().filter(|replica| replica.sweeps == sweeps).count();
        if whole < states.len() || self.should_stop() {
            return Err(Halt::Interrupted);
        }
        *states = outcome.replicas.into_iter().map(|replica| replica.states).collect();
        Ok(())
    }

    /// The updates in all, and what the user should hear of the machine's weights.
    pub fn finish(self) -> (u64, Vec<String>) {
        let problem = &self.sampler.problem;
        let free = (0..problem.vertex_count()).filter(|&v| problem.fixed_state(v).is_none());
        let warnings = self.compiled.map(|compiled| compiled.warnings).unwrap_or_default();
        (self.sweeps.into_inner().saturating_mul(free.count() as u64), warnings)
    }
}

impl Monitor for Machine<'_> {
    fn advance(&self, sweeps: u64) {
        let done = (self.sweeps.fetch_add(sweeps, Relaxed) + sweeps) as f64;
        let (share, sweeps) = lock(&self.phase).clone();
        let part = ((done - sweeps.start) / (sweeps.end - sweeps.start)).min(1.0);
        self.progress.report(share.start + part * (share.end - share.start), None);
    }

    fn should_stop(&self) -> bool {
        self.progress.should_stop()
    }
}
