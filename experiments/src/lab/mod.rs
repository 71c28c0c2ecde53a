//! Runs an experiment's trials: side by side, with progress, and from a checkpoint.

mod checkpoint;
mod series;
pub(crate) mod tabu;

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use pdit_model::BackendError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Experiment, Options, Progress};
use checkpoint::Checkpoint;
pub(crate) use series::{Finished, Series, Solver};

/// Gives a record for each trial, or `None` if it was interrupted.
type Work<'a, T> = dyn Fn(&Meter) -> Result<Option<Vec<T>>, Error> + Sync + 'a;

/// Trials that run together on one thread, and are saved together.
pub(crate) struct Batch<'a, T> {
    /// Names everything that its results depend on.
    settings: String,
    /// Roughly how long it takes, in nanoseconds. This only orders the work and paces progress.
    cost: u64,
    work: Box<Work<'a, T>>,
}

/// The progress of all batches.
struct Meter<'a> {
    progress: Progress<'a>,
    total: u64,
    done: AtomicU64,
    stopped: AtomicBool,
}

impl Meter<'_> {
    fn advance(&self, cost: u64) {
        let done = self.done.fetch_add(cost, Relaxed) + cost;
        if (self.progress)((done as f64 / self.total as f64).min(1.0)).is_break() {
            self.stopped.store(true, Relaxed);
        }
    }

    fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }
}

pub(crate) struct Lab<'a> {
    pub options: &'a Options<'a>,
    checkpoint: PathBuf,
}

impl<'a> Lab<'a> {
    pub fn open(experiment: Experiment, options: &'a Options<'a>) -> Result<Self, Error> {
        options.check(experiment)?;
        let name = format!("{experiment}-{}.checkpoint", options.size.name());
        Ok(Self { options, checkpoint: options.directory.join(name) })
    }

    /// Makes the folder. Call it once the inputs are known to be good.
    pub fn make_directory(&self) -> Result<(), Error> {
        let directory = &self.options.directory;
        std::fs::create_dir_all(directory).map_err(Error::in_file(directory))
    }

    /// Removes the checkpoint, once the results are written.
    pub fn close(self) -> Result<(), Error> {
        match std::fs::remove_file(&self.checkpoint) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(()),
            removed => removed.map_err(Error::in_file(&self.checkpoint)),
        }
    }

    /// The records that `digest` makes of each series' trials. An experiment calls this once.
    pub fn run_series<T: Serialize + DeserializeOwned + Send>(
        &self,
        series: &[Series],
        digest: &(impl Fn(Finished) -> T + Sync),
    ) -> Result<Vec<Vec<T>>, Error> {
        self.run(series.iter().map(|series| series.batches(self.options.seed, digest)).collect())
    }

    /// The records of each group of batches, in order. An experiment calls this once.
    pub fn run<T: Serialize + DeserializeOwned + Send>(
        &self,
        groups: Vec<Vec<Batch<T>>>,
    ) -> Result<Vec<Vec<T>>, Error> {
        self.make_directory()?;
        let batches: Vec<&Batch<T>> = groups.iter().flatten().collect();
        let settings: Vec<&str> = batches.iter().map(|batch| &*batch.settings).collect();
        let checkpoint = Checkpoint::open(&self.checkpoint, self.options.seed, &settings)?;
        let mut pending: Vec<usize> = (0..batches.len()).filter(|&i| !checkpoint.has(i)).collect();
        // With the longest first, the threads finish together.
        pending.sort_by_key(|&index| std::cmp::Reverse(batches[index].cost));
        let total: u64 = batches.iter().map(|batch| batch.cost).sum();
        let left: u64 = pending.iter().map(|&index| batches[index].cost).sum();
        let (progress, done) = (self.options.progress, (total - left).into());
        let meter = Meter { progress, total, done, stopped: false.into() };
        meter.advance(0);
        let checkpoint = Mutex::new(checkpoint);
        share_out(&pending, &meter, |index| match (batches[index].work)(&meter)? {
            Some(records) => checkpoint.lock().expect("no thread panics").save(index, records),
            None => Ok(()),
        })?;
        let mut records = checkpoint.into_inner().expect("no thread panics").finish()?.into_iter();
        let of_group = |group: &Vec<_>| records.by_ref().take(group.len()).flatten().collect();
        Ok(groups.iter().map(of_group).collect())
    }
}

/// Each worker has a rayon pool of one thread, so that a batch's time is that of one thread.
fn share_out(
    pending: &[usize],
    meter: &Meter,
    run: impl Fn(usize) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let next = AtomicUsize::new(0);
    let take = || pending.get(next.fetch_add(1, Relaxed)).filter(|_| !meter.is_stopped());
    let worker = || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let pool = pool.map_err(|error| BackendError::Device(error.to_string()))?;
        let ended = pool.install(|| std::iter::from_fn(take).try_for_each(|&index| run(index)));
        ended.inspect_err(|_| meter.stopped.store(true, Relaxed))
    };
    std::thread::scope(|scope| {
        let threads = rayon::current_num_threads().min(pending.len());
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(worker)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("no thread panics"))
    })
}
