//! What all the jobs of one run share: the clock, the progress and the totals.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pdit_model::{Backend, BackendError, Job, Monitor, Outcome, TracePoint};
use serde::{Deserialize, Serialize};

use crate::plan::Request;
use crate::score::{Score, Scored, free_vertices};
use crate::{Progress, ReplicaScore, Settings, Solution, SolveError};

/// What a search hands back.
pub(crate) struct Found {
    pub best: Scored,
    pub replicas: Vec<ReplicaScore>,
    pub trace: Vec<TracePoint>,
    pub chosen: Settings,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    updates: u64,
    cycles: Option<u64>,
    best_cost: Option<f64>,
    warnings: Vec<String>,
    fault: Option<String>,
}

/// One call of [`solve`](crate::solve).
pub(crate) struct Run<'a> {
    progress: &'a dyn Progress,
    began: Instant,
    /// The time that anneals may take, if it is limited.
    pub allowance: Option<Duration>,
    target: Option<f64>,
    work_done: AtomicU64,
    work_planned: AtomicU64,
    interrupted: AtomicBool,
    faulted: AtomicBool,
    totals: Mutex<Totals>,
}

impl<'a> Run<'a> {
    /// A run that has already `spent` some of its time.
    pub fn new(request: &Request, spent: Duration, progress: &'a dyn Progress) -> Self {
        let now = Instant::now();
        Self {
            began: now.checked_sub(spent).unwrap_or(now),
            allowance: request.allowance,
            target: request.target,
            ..Self::of_errand(progress)
        }
    }

    /// A part of another host's run, which keeps the clock.
    pub fn of_errand(progress: &'a dyn Progress) -> Self {
        Self {
            progress,
            began: Instant::now(),
            allowance: None,
            target: None,
            work_done: AtomicU64::new(0),
            work_planned: AtomicU64::new(u64::MAX),
            interrupted: AtomicBool::new(false),
            faulted: AtomicBool::new(false),
            totals: Mutex::default(),
        }
    }

    fn totals(&self) -> MutexGuard<'_, Totals> {
        self.totals.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The time left for anneals, if it is limited.
    pub fn time_left(&self) -> Option<Duration> {
        self.allowance.map(|allowance| allowance.saturating_sub(self.began.elapsed()))
    }

    /// Whether the time is up, the user has had enough or the device has failed.
    pub fn is_over(&self) -> bool {
        self.is_interrupted() || self.was_cut_short() || self.time_left() == Some(Duration::ZERO)
    }

    pub fn is_interrupted(&self) -> bool {
        if self.progress.should_stop() {
            self.interrupted.store(true, Relaxed);
        }
        self.interrupted.load(Relaxed)
    }

    /// Whether the user or a fault has ended the run.
    pub fn was_cut_short(&self) -> bool {
        self.interrupted.load(Relaxed) || self.faulted.load(Relaxed)
    }

    /// Whether `score` is as good as the user asked for.
    pub fn meets_target(&self, score: Score) -> bool {
        score.is_sound() && self.target.is_some_and(|target| score.cost <= target)
    }

    /// Starts the progress afresh: the run ends after `work` units of [`Self::complete`].
    pub fn expect(&self, work: u64) {
        self.work_done.store(0, Relaxed);
        self.work_planned.store(work.max(1), Relaxed);
    }

    /// Reports that `work` more units are done.
    pub fn complete(&self, work: u64) {
        let done = self.work_done.fetch_add(work, Relaxed) + work;
        let of_work = done as f64 / self.work_planned.load(Relaxed) as f64;
        let of_time = self.allowance.map_or(0.0, |all| self.began.elapsed().div_duration_f64(all));
        let best_cost = self.totals().best_cost;
        self.progress.report(of_work.max(of_time).min(1.0), best_cost);
    }

    /// Notes the score of a result for the whole problem.
    pub fn saw(&self, score: Score) {
        if score.is_feasible() {
            let best = &mut self.totals().best_cost;
            *best = Some(best.map_or(score.cost, |best| best.min(score.cost)));
        }
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        let known = &mut self.totals().warnings;
        for warning in warnings {
            if !known.contains(&warning) {
                known.push(warning);
            }
        }
    }

    pub fn into_warnings(self) -> Vec<String> {
        self.into_totals().warnings
    }

    pub fn into_totals(self) -> Totals {
        std::mem::take(&mut self.totals())
    }

    /// Adds what an errand did.
    pub fn add(&self, Totals { updates, cycles, warnings, fault, best_cost: _ }: Totals) {
        self.warn(warnings);
        let mut totals = self.totals();
        totals.updates += updates;
        totals.cycles = cycles.map(|own| own + totals.cycles.unwrap_or(0)).or(totals.cycles);
        self.faulted.fetch_or(fault.is_some(), Relaxed);
        totals.fault = totals.fault.take().or(fault);
    }

    /// Ends the run for a device fault, which is an error if nothing has been annealed yet.
    pub fn fail(&self, fault: String) -> Result<(), SolveError> {
        if self.totals().updates == 0 {
            return Err(BackendError::Device(fault).into());
        }
        self.add(Totals { fault: Some(fault), ..Totals::default() });
        Ok(())
    }

    /// What stops a job when the run is over. If it `counts`, each sweep is a unit of progress.
    pub fn monitor(&self, counts: bool) -> impl Monitor {
        Watch { run: self, counts }
    }

    /// Runs `job` and adds it to the totals. If it `counts`, each sweep is a unit of progress.
    /// A device fault is an error only if no replica has run yet. Otherwise it ends the run.
    pub fn execute(
        &self,
        backend: &mut dyn Backend,
        job: &Job,
        counts: bool,
    ) -> Result<Outcome, SolveError> {
        let mut outcome = match backend.run(job, &Watch { run: self, counts }) {
            Err(BackendError::Device(fault)) => {
                Outcome { fault: Some(fault), ..Outcome::default() }
            }
            result => result?,
        };
        let free = free_vertices(job.problem).count() as u64;
        let mut totals = self.totals();
        for replica in &outcome.replicas {
            totals.updates += replica.sweeps * free;
            totals.cycles = replica.cycles.map(|cycles| cycles + totals.cycles.unwrap_or(0));
        }
        if let Some(fault) = outcome.fault.take() {
            if outcome.replicas.is_empty() && totals.updates == 0 {
                return Err(BackendError::Device(fault).into());
            }
            self.faulted.store(true, Relaxed);
            totals.fault.get_or_insert(fault);
        }
        Ok(outcome)
    }

    /// The error of a run whose back end returned no replica at all.
    pub fn no_result(&self) -> SolveError {
        let fault = self.totals().fault.take();
        BackendError::Device(fault.unwrap_or_else(|| "no replica ran".to_owned())).into()
    }

    /// Whether the back end has counted clocks, as the bit-exact ones do.
    pub fn is_bit_exact(&self) -> bool {
        self.totals().cycles.is_some()
    }

    pub fn conclude(self, found: Found) -> Solution {
        let Found { best, replicas, trace, chosen } = found;
        self.saw(best.score);
        let totals = std::mem::take(&mut *self.totals());
        if !self.was_cut_short() {
            self.progress.report(1.0, totals.best_cost);
        }
        Solution {
            states: best.states,
            cost: best.score.cost,
            feasible: best.score.is_feasible(),
            replicas,
            updates: totals.updates,
            cycles: totals.cycles,
            chosen,
            trace,
            traced: None,
            warnings: totals.warnings,
            fault: totals.fault,
            interrupted: self.interrupted.into_inner(),
        }
    }
}

struct Watch<'a> {
    run: &'a Run<'a>,
    counts: bool,
}

impl Monitor for Watch<'_> {
    fn advance(&self, sweeps: u64) {
        self.run.complete(if self.counts { sweeps } else { 0 });
    }

    fn should_stop(&self) -> bool {
        self.run.is_over()
    }
}
