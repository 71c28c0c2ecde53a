//! Cuts a job into batches, and says how long each may take.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use pdit_model::{Compiled, Job, launch};

/// Enough batches for each unit to even out the load, and to lose little to a fault.
const BATCHES_A_UNIT: u64 = 8;
/// The most times that one launch fills the core with replicas.
const MOST_FLIGHTS: u64 = 256;
/// The answer of a launch of several flights stays within this many words.
const MOST_WORDS: u64 = 1 << 22;
/// No word of an image or an answer takes this many clocks to move.
const CLOCKS_A_WORD: u64 = 32;

/// How fast a card runs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    pub clocks_per_second: f64,
    /// What a launch may take besides its clocks.
    pub slack: Duration,
}

impl Pace {
    /// How long to wait for a launch of `clocks` clocks.
    pub fn time_limit(&self, clocks: u64) -> Duration {
        let twice = Duration::try_from_secs_f64(2.0 * clocks as f64 / self.clocks_per_second);
        twice.unwrap_or(Duration::MAX).saturating_add(self.slack)
    }
}

/// A job's batches. Their number follows from the replicas and never from the schedule.
pub(super) struct Plan<'a> {
    pub job: &'a Job<'a>,
    pub compiled: &'a Compiled,
    pub pace: Pace,
    /// Tells this job's reports from those that an earlier one left in memory.
    pub tag: u32,
    /// The sweeps of a replica that runs to the end.
    pub sweeps: u64,
    /// The clocks of a sweep, which take a pass over the graph to work out. All units have the same.
    period: u64,
    /// For each compute unit.
    pub shares: Vec<Share<'a>>,
    /// The first replica that no unit has taken.
    next: AtomicU64,
}

/// One unit's part in a job.
pub(super) struct Share<'a> {
    /// The job on this unit's lanes.
    pub compiled: Cow<'a, Compiled>,
    /// The batch that it starts with, if the job has one for it.
    pub first: Option<Range<u64>>,
    in_flight: u64,
    batch_size: u64,
}

/// Up to `size` of the replicas of `job` from `first` on, if there are any.
fn batch(job: &Job, first: u64, size: u64) -> Option<Range<u64>> {
    Some(first..first.saturating_add(size).min(job.replicas.end)).filter(|batch| !batch.is_empty())
}

impl<'a> Plan<'a> {
    /// `units` has the lanes of each unit that has fewer than the job's machine. A flight takes
    /// every unit the same time, so each gets as many flights, and replicas in proportion.
    pub fn new(job: &'a Job, compiled: &'a Compiled, units: &[Option<usize>], pace: Pace) -> Self {
        let narrowed = |lanes| {
            let mut own = compiled.clone();
            own.machine = own.machine.with_lanes(lanes).into();
            Cow::Owned(own)
        };
        let units = Vec::from_iter(
            units.iter().map(|lanes| lanes.map_or(Cow::Borrowed(compiled), narrowed)),
        );
        let in_flight = |unit: &Compiled| unit.machine.replicas_in_flight() as u64;
        let rounds =
            (job.replica_count() as u64).div_ceil(units.iter().map(|unit| in_flight(unit)).sum());
        let words = launch::result_words(&compiled.machine, in_flight(compiled) as usize) as u64;
        let flights =
            rounds.div_ceil(BATCHES_A_UNIT).min(MOST_WORDS / words).clamp(1, MOST_FLIGHTS);
        let mut next = job.replicas.start;
        let share = |compiled: Cow<'a, Compiled>| {
            let (in_flight, batch_size) = (in_flight(&compiled), flights * in_flight(&compiled));
            let first = batch(job, next, batch_size);
            next = next.saturating_add(batch_size);
            Share { compiled, first, in_flight, batch_size }
        };
        Self {
            job,
            compiled,
            pace,
            tag: (std::hash::RandomState::new().hash_one(()) as u32).max(1),
            sweeps: compiled.program.sweeps(),
            period: compiled.machine.sweep_period(),
            shares: units.into_iter().map(share).collect(),
            next: AtomicU64::new(next),
        }
    }

    /// A batch for `unit` that none has taken. It is no longer than that unit's first.
    pub fn take(&self, unit: usize) -> Option<Range<u64>> {
        let size = self.shares[unit].batch_size;
        let advance = |next: u64| Some(next.saturating_add(size));
        let first = self.next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance).ok()?;
        batch(self.job, first, size)
    }

    /// The clocks that `replicas` replicas spend in sweeps on `unit`.
    pub fn sweep_clocks(&self, unit: usize, replicas: u64) -> u64 {
        let flights = replicas.div_ceil(self.shares[unit].in_flight);
        flights.saturating_mul(self.sweeps).saturating_mul(self.period)
    }

    /// No launch on `unit` of `replicas` replicas that moves `words` words takes more clocks than this.
    pub fn most_clocks(&self, unit: usize, replicas: u64, words: usize) -> u64 {
        // A ring fills and drains one replica at a time, which can add a flight.
        let draining = if self.shares[unit].in_flight > 1 { self.sweep_clocks(unit, 1) } else { 0 };
        let loading = 4 * (replicas + 1) * self.period + CLOCKS_A_WORD * words as u64;
        self.sweep_clocks(unit, replicas).saturating_add(draining).saturating_add(loading)
    }
}
