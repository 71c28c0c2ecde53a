//! What all the jobs of one run share: the time limit, the switches, the progress and the totals.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pdit_model::{Backend, BackendError, Job, Monitor, Outcome};
use serde::{Deserialize, Serialize};

use super::{Clock, Timesheet};
use crate::name::{Name, Names};
use crate::plan::Request;
use crate::scales::sweep_work;
use crate::score::{Score, free_vertices};
use crate::tuning::clock::VISITS_PER_WORK;
use crate::tuning::{Tuning, USUAL};
use crate::{Progress, SolveError};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub updates: u64,
    pub cycles: Option<u64>,
    best_cost: Option<f64>,
    pub warnings: Vec<String>,
    pub fault: Option<String>,
    work: u64,
}

/// One call of [`solve`](crate::solve).
pub(crate) struct Run<'a> {
    progress: &'a dyn Progress,
    began: Instant,
    /// The time that anneals may take, if it is limited.
    pub allowance: Option<Duration>,
    target: Option<f64>,
    /// What is switched off.
    pub without: Names,
    pub tuning: Box<Tuning>,
    timesheet: Mutex<Timesheet>,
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
            without: request.settings.without.unwrap_or_default(),
            tuning: request.settings.tuning().clone().into(),
            ..Self::of_task(progress)
        }
    }

    /// A part of another host's run, which keeps the clock.
    pub fn of_task(progress: &'a dyn Progress) -> Self {
        Self {
            progress,
            began: Instant::now(),
            allowance: None,
            target: None,
            without: Names::default(),
            tuning: USUAL.clone().into(),
            timesheet: Mutex::default(),
            work_done: AtomicU64::new(0),
            work_planned: AtomicU64::new(u64::MAX),
            interrupted: AtomicBool::new(false),
            faulted: AtomicBool::new(false),
            totals: Mutex::default(),
        }
    }

    /// A run that nothing ends.
    pub fn unlimited() -> Self {
        Self::of_task(&crate::Quiet)
    }

    fn totals(&self) -> MutexGuard<'_, Totals> {
        self.totals.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn timesheet(&self) -> MutexGuard<'_, Timesheet> {
        self.timesheet.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether `name` is switched on.
    pub fn allows(&self, name: Name) -> bool {
        !self.without.contains(name)
    }

    /// Books this thread's time to `name` until the result is dropped.
    pub fn begin(&self, name: Name) -> Span<'_> {
        Span { run: self, before: self.timesheet().switch(Some(name)) }
    }

    /// Does `work` in the time of `name`, unless that is switched off.
    pub fn step<T>(&self, name: Name, work: impl FnOnce() -> T) -> Option<T> {
        let _task = self.allows(name).then(|| self.begin(name))?;
        Some(work())
    }

    /// Does parallel `work` whose pieces book their own time.
    pub fn wait_for<T>(&self, work: impl FnOnce() -> T) -> T {
        let _task = Span { run: self, before: self.timesheet().switch(None) };
        work()
    }

    /// A clock for one thread's loop on the host.
    pub fn clock(&self) -> Clock<'_> {
        Clock::new(self, 0)
    }

    /// A clock that allows so much `work` after the run is over, because a usable result depends on it.
    pub fn clock_with_grace(&self, work: u64) -> Clock<'_> {
        Clock::new(self, work)
    }

    /// Adds work that was done, in units of about a nanosecond of one thread.
    pub fn count(&self, work: u64) {
        self.totals().work += work;
    }

    /// The work of all jobs and clocks so far.
    pub fn work(&self) -> u64 {
        self.totals().work
    }

    /// The time that the run has taken, as its limit counts it.
    pub fn elapsed(&self) -> Duration {
        let seconds = self.began.elapsed().as_secs_f64() - self.progress.uncounted_seconds();
        Duration::from_secs_f64(seconds.max(0.0))
    }

    /// The time left for anneals, if it is limited.
    pub fn time_left(&self) -> Option<Duration> {
        self.allowance.map(|allowance| allowance.saturating_sub(self.elapsed()))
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
        let of_time = self.allowance.map_or(0.0, |all| self.elapsed().div_duration_f64(all));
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

    pub fn into_totals(self) -> Totals {
        std::mem::take(&mut self.totals())
    }

    /// Adds what a task on another host did.
    pub fn add(&self, Totals { updates, cycles, warnings, fault, work, best_cost: _ }: Totals) {
        self.warn(warnings);
        let mut totals = self.totals();
        totals.updates += updates;
        totals.work += work;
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

    /// Runs `job` for `name`, and adds it to the totals. If it `counts`, each sweep is a unit of progress.
    /// A device fault is an error only if no replica has run yet. Otherwise it ends the run.
    pub fn execute(
        &self,
        name: Name,
        backend: &mut dyn Backend,
        job: &Job,
        counts: bool,
    ) -> Result<Outcome, SolveError> {
        let task = self.begin(name);
        let mut outcome = match backend.run(job, &Watch { run: self, counts }) {
            Err(BackendError::Device(fault)) => {
                Outcome { fault: Some(fault), ..Outcome::default() }
            }
            result => result?,
        };
        drop(task);
        let (free, visits) = (free_vertices(job.problem).count() as u64, sweep_work(job.problem));
        let mut totals = self.totals();
        for replica in &outcome.replicas {
            totals.updates += replica.sweeps * free;
            totals.work += replica.sweeps * visits / VISITS_PER_WORK;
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

    /// Makes the last report. Returns the totals, and whether the user ended the run.
    pub fn conclude(self, best: Score) -> (Totals, bool) {
        self.saw(best);
        let (is_interrupted, was_cut_short) =
            (self.interrupted.load(Relaxed), self.was_cut_short());
        let (progress, totals) = (self.progress, self.into_totals());
        if !was_cut_short {
            progress.report(1.0, totals.best_cost);
        }
        (totals, is_interrupted)
    }
}

/// What a thread is doing. When it is dropped, the thread goes back to what it did before.
pub(crate) struct Span<'a> {
    run: &'a Run<'a>,
    before: Option<Name>,
}

impl Drop for Span<'_> {
    fn drop(&mut self) {
        self.run.timesheet().switch(self.before);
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
