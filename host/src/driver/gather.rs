//! Gathers the units' results, reports progress and passes on a request to stop.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use pdit_model::{Monitor, Outcome, ReplicaResult};

use super::answer::Batch;
use super::plan::Plan;
use super::unit::Event;
use super::{Driver, Fault, Launcher};

/// How often the monitor is heard and told.
const TICK: Duration = Duration::from_millis(20);

/// The launch that a unit is running.
#[derive(Clone, Copy)]
struct Running {
    replicas: u64,
    /// What [`Gatherer::clock`] read when it began.
    since: u64,
}

pub(super) struct Gatherer<'a> {
    driver: &'a mut Driver,
    plan: &'a Plan<'a>,
    kernels: &'a [Box<dyn Launcher + 'a>],
    halt: &'a AtomicBool,
    monitor: &'a dyn Monitor,
    began: Instant,
    running: Vec<Option<Running>>,
    sweeps_done: u64,
    sweeps_reported: u64,
    stop_sent: bool,
    /// A cross-check was asked for, but the stop came first.
    unchecked: bool,
    replicas: Vec<ReplicaResult>,
    /// Replicas that a stop ended in their first sweep.
    barely_run: Vec<ReplicaResult>,
    faults: Vec<Fault>,
}

impl<'a> Gatherer<'a> {
    pub fn new(
        driver: &'a mut Driver,
        plan: &'a Plan,
        kernels: &'a [Box<dyn Launcher + 'a>],
        halt: &'a AtomicBool,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            driver,
            plan,
            kernels,
            halt,
            monitor,
            began: Instant::now(),
            running: vec![None; kernels.len()],
            sweeps_done: 0,
            sweeps_reported: 0,
            stop_sent: false,
            unchecked: false,
            replicas: Vec::new(),
            barely_run: Vec::new(),
            faults: Vec::new(),
        }
    }

    /// Listens until every unit has ended.
    pub fn gather(mut self, events: &Receiver<(usize, Event)>) -> (Outcome, Vec<Fault>) {
        loop {
            match events.recv_timeout(TICK) {
                Ok((unit, event)) => self.hear(unit, event),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            self.report_progress();
            self.pass_on_stop();
        }
        let mut replicas = if self.replicas.is_empty() { self.barely_run } else { self.replicas };
        replicas.sort_by_key(|replica| replica.index);
        let mut warnings = self.plan.compiled.warnings.clone();
        if self.unchecked {
            warnings.push("the run was stopped before the cross-check of its last replicas".into());
        }
        (Outcome { replicas, warnings, fault: None }, self.faults)
    }

    /// A kernel that has failed the cross-check is not believed again. After any other fault the
    /// launches under way run to their end, and are kept if they pass their checks.
    fn is_discredited(&self) -> bool {
        self.faults.iter().any(|fault| matches!(fault, Fault::Mismatch(_)))
    }

    /// Ends the launches under way, if their results are wanted now or not at all.
    pub fn pass_on_stop(&mut self) {
        if self.stop_sent || !(self.monitor.should_stop() || self.is_discredited()) {
            return;
        }
        self.stop_sent = true;
        self.halt.store(true, Ordering::Relaxed);
        self.kernels.iter().for_each(|kernel| kernel.stop(self.plan.tag));
    }

    fn hear(&mut self, unit: usize, event: Event) {
        self.running[unit] = None;
        match event {
            Event::Running(replicas) => {
                self.running[unit] = Some(Running { replicas, since: self.clock(unit) });
            }
            Event::Done(_) if self.is_discredited() => {}
            Event::Done(batch) => match self.cross_check(&batch) {
                Ok(()) => self.keep(batch),
                Err(difference) => self.faults.push(Fault::Mismatch(difference)),
            },
            Event::Failed(fault) => self.faults.push(fault),
        }
    }

    fn cross_check(&mut self, batch: &Batch) -> Result<(), String> {
        let Some(check) = &mut self.driver.cross_check else { return Ok(()) };
        let compared = match batch.stopped {
            true => 0,
            false => check.compare(self.plan.job, &batch.replicas, self.monitor)?,
        };
        self.driver.statistics.cross_checked += compared as u64;
        self.unchecked |= compared == 0 && check.replicas_a_launch > 0;
        Ok(())
    }

    fn keep(&mut self, batch: Batch) {
        self.driver.statistics.launches += 1;
        self.driver.statistics.kernel_clocks += batch.kernel_clocks;
        for replica in batch.replicas {
            self.sweeps_done += replica.sweeps;
            let barely_run = batch.stopped && replica.sweeps == 1 && self.plan.sweeps > 1;
            if barely_run { &mut self.barely_run } else { &mut self.replicas }.push(replica);
        }
    }

    /// A unit's clocks since some moment. A card's follow from the time, so that progress costs no
    /// call into XRT.
    fn clock(&self, unit: usize) -> u64 {
        let by_time = || self.began.elapsed().as_secs_f64() * self.plan.pace.clocks_per_second;
        self.kernels[unit].model_clocks().unwrap_or_else(|| by_time() as u64)
    }

    fn report_progress(&mut self) {
        let under_way = |(unit, running): (usize, &Option<Running>)| {
            let Running { replicas, since } = (*running)?;
            let part =
                (self.clock(unit) - since) as f64 / self.plan.sweep_clocks(unit, replicas) as f64;
            Some((part.min(1.0) * replicas as f64 * self.plan.sweeps as f64) as u64)
        };
        let under_way: u64 = self.running.iter().enumerate().filter_map(under_way).sum();
        let estimate = self.sweeps_done + under_way;
        if estimate > self.sweeps_reported {
            self.monitor.advance(estimate - self.sweeps_reported);
            self.sweeps_reported = estimate;
        }
    }
}
