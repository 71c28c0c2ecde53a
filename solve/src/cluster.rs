//! Cuts a search into errands for a [`Cluster`], and performs them on its hosts.
//!
//! An errand is some of a job's replicas, or one step of a population. Its reply depends on nothing
//! else, so any host may perform it, and again if that host is lost. The bytes pass only between
//! processes of one release, and are never stored.

use std::ops::Range;
use std::sync::Arc;

use pdit_model::weighting::Price;
use pdit_model::{Anneal, Backend, BackendError, Cluster, Design, Job, Monitor, Outcome, Rates};
use pdit_model::{PairTable, Problem, State};
use pdit_sim::engine::Sim;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::name::Names;
use crate::operators::multilevel::Step;
use crate::search::{Member, Run, Totals};
use crate::tuning::cluster::PIECES_PER_THREAD;
use crate::{Progress, SolveError};

#[derive(Serialize, Deserialize)]
enum Errand {
    Replicas {
        design: Design,
        anneal: Anneal,
        seed: u64,
        replicas: Range<u64>,
        starts: Vec<Vec<State>>,
        rates: Vec<Rates>,
        prices: Vec<Vec<Price>>,
        trace_every: Option<u64>,
        /// Whether it must give a replica even after a stop.
        is_first: bool,
    },
    /// With the operators that are switched off, and the tuning.
    Step(Step, Names, Box<crate::Tuning>),
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every list has a known length")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, BackendError> {
    postcard::from_bytes(bytes).map_err(|cause| {
        BackendError::Device(format!("a message within the cluster is unreadable: {cause}"))
    })
}

/// The values of a table, and the `(first, second, weight)` pairs that share them.
type SharedTable = (Vec<f64>, Vec<(usize, usize, f64)>);

/// `problem` as the bytes that [`unpack`] takes. A shared table is in them once.
pub fn pack(problem: &Problem) -> Vec<u8> {
    let runs = problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values));
    let pair = |table: &PairTable| (table.first, table.second, table.weight);
    let tables: Vec<SharedTable> =
        runs.map(|run| (run[0].values.to_vec(), run.iter().map(pair).collect())).collect();
    encode(&(Problem { tables: Vec::new(), ..problem.clone() }, tables))
}

/// The problem that [`pack`] was given.
pub fn unpack(bytes: &[u8]) -> Result<Problem, BackendError> {
    let (mut problem, tables): (Problem, Vec<SharedTable>) = decode(bytes)?;
    for (values, pairs) in tables {
        let values = Arc::<[f64]>::from(values);
        let table =
            |(first, second, weight)| PairTable { first, second, values: values.clone(), weight };
        problem.tables.extend(pairs.into_iter().map(table));
    }
    Ok(problem)
}

/// Performs `errand` on this host, and returns the reply. `progress` can cut it short.
pub fn perform(
    problem: &Problem,
    errand: &[u8],
    backend: &mut dyn Backend,
    progress: &dyn Progress,
) -> Result<Vec<u8>, SolveError> {
    let mut run = Run::of_task(progress);
    Ok(match decode(errand)? {
        Errand::Replicas { is_first: false, .. } if run.is_over() => encode(&Outcome::default()),
        Errand::Replicas {
            design,
            anneal,
            seed,
            replicas,
            starts,
            rates,
            prices,
            trace_every,
            ..
        } => {
            let job = Job::new(problem, design, &anneal, seed, replicas);
            let job = Job { starts: &starts, rates: &rates, prices: &prices, trace_every, ..job };
            encode(&backend.run(&job, &run.monitor(false))?)
        }
        Errand::Step(step, without, tuning) => {
            (run.without, run.tuning) = (without, tuning);
            encode(&(step.take(problem, backend, &run)?, run.into_totals()))
        }
    })
}

/// The children of `steps`, in order. Those that a stop or a fault prevents are missing.
pub(crate) fn take_steps(
    cluster: &dyn Cluster,
    problem: &Problem,
    steps: impl Iterator<Item = Step>,
    run: &Run,
) -> Result<Vec<Member>, SolveError> {
    let errands: Vec<_> =
        steps.map(|step| encode(&Errand::Step(step, run.without, run.tuning.clone()))).collect();
    let mut children = vec![None; errands.len()];
    let ended = cluster.delegate(problem, errands, &run.monitor(false), &mut |index, reply| {
        let (child, totals): (Option<Member>, Totals) = decode(reply)?;
        run.add(totals);
        children[index] = child.inspect(|child| child.report(run));
        Ok(())
    });
    match ended {
        Err(BackendError::Device(fault)) => run.fail(fault)?,
        other => other?,
    }
    Ok(children.into_iter().flatten().collect())
}

/// The back end that shares out each job's replicas over a cluster.
pub struct Spread<C> {
    pub cluster: C,
    /// What the hosts run.
    pub backend: crate::Backend,
}

impl<C: Cluster> Spread<C> {
    /// The replicas of each errand. Small errands even out the hosts' loads, but `sim` takes as long
    /// for one replica as for a batch, and a device should be filled.
    fn pieces(&self, all: Range<u64>) -> impl Iterator<Item = Range<u64>> + use<C> {
        let (batch, per_thread) = match self.backend {
            crate::Backend::Sim => (Sim::LANES as u64, PIECES_PER_THREAD),
            _ => (1, 1),
        };
        let batches = all.end.saturating_sub(all.start).div_ceil(batch);
        let count = batches.min(self.cluster.width() as u64 * per_thread);
        let start = move |piece: u64| all.end.min(all.start + piece * batches / count * batch);
        (0..count).map(move |piece| start(piece)..start(piece + 1))
    }
}

impl<C: Cluster + Send> Backend for Spread<C> {
    fn name(&self) -> &'static str {
        "cluster"
    }

    fn cluster(&self) -> Option<&dyn Cluster> {
        Some(&self.cluster)
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        job.validate()?;
        let Job { problem, design, anneal, seed, replicas: ref all, starts, trace_every, .. } =
            *job;
        let errand = |replicas: Range<u64>| {
            let own = replicas.clone().take(starts.len()).filter_map(|index| job.start_of(index));
            let starts = own.map(Vec::from).collect();
            let rates = replicas.clone().take(job.rates.len()).map(|index| job.rates_of(index));
            let own =
                replicas.clone().take(job.prices.len()).filter_map(|index| job.prices_of(index));
            let (rates, prices) = (rates.collect(), own.map(Vec::from).collect());
            let (anneal, is_first) = (anneal.clone(), replicas.start == all.start);
            encode(&Errand::Replicas {
                design,
                anneal,
                seed,
                replicas,
                starts,
                rates,
                prices,
                trace_every,
                is_first,
            })
        };
        let errands: Vec<_> = self.pieces(all.clone()).map(errand).collect();
        let mut whole = Outcome::default();
        let ended = self.cluster.delegate(problem, errands, monitor, &mut |_, reply| {
            let piece: Outcome = decode(reply)?;
            monitor.advance(piece.replicas.iter().map(|replica| replica.sweeps).sum());
            whole.replicas.extend(piece.replicas);
            whole.fault = whole.fault.take().or(piece.fault);
            if whole.warnings.is_empty() {
                whole.warnings = piece.warnings;
            }
            Ok(())
        });
        match ended {
            Err(BackendError::Device(fault)) => whole.fault = Some(fault),
            other => other?,
        }
        whole.replicas.sort_by_key(|replica| replica.index);
        Ok(whole)
    }
}
