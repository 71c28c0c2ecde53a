//! One search, which another Python thread watches.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pdit_api::runner::{self, Finished, Judged};
use pdit_model::Backend;
use pdit_solve::cluster::Spread;
use pdit_solve::{Progress, Settings, name_of};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::cluster::Link;
use crate::crossing::{bad_input, detached, failure, reworded};
use crate::settings;
use crate::steered::Steered;
use crate::task::Task;

/// A plan for more threads than this gains nothing from knowing it.
const MOST_PLANNED_THREADS: usize = 256;

/// How a search is going, and the way to end it.
#[pyclass(frozen)]
#[derive(Default)]
pub struct Control {
    is_stopped: AtomicBool,
    seen: Mutex<(f64, Option<f64>)>,
}

#[pymethods]
impl Control {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn stop(&self) {
        self.is_stopped.store(true, Relaxed);
    }

    /// The share that is done, and the best feasible objective so far.
    fn progress(&self, task: &Task) -> (f64, Option<f64>) {
        let (done, cost) = *self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        (done, cost.map(|cost| task.task.objective_of(cost)))
    }
}

impl Progress for Control {
    fn report(&self, fraction_done: f64, best_feasible_cost: Option<f64>) {
        if let Ok(mut seen) = self.seen.try_lock() {
            *seen = (fraction_done, best_feasible_cost);
        }
    }

    fn should_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

/// What a search is given beside its settings.
#[derive(FromPyObject)]
pub struct Extras {
    /// One row to refine, or one for each replica in turn.
    starts: Option<PyBuffer<f64>>,
    betas: Vec<f64>,
    replica_states: bool,
    load_seconds: f64,
}

/// Searches, on the cluster behind `link` if there is one.
#[pyfunction]
pub fn search<'py>(
    py: Python<'py>,
    task: &Task,
    keywords: &str,
    extras: Extras,
    link: Option<Py<PyAny>>,
    control: &Control,
) -> PyResult<Bound<'py, PyDict>> {
    let starts = extras.starts.map(|starts| starts.to_vec(py)).transpose()?.unwrap_or_default();
    let mut starts = task.states(&starts);
    let mut given = Settings {
        start: starts.first().cloned(),
        replica_states: extras.replica_states,
        ..settings::parse(keywords)?
    };
    if let Some(key) = given.differs_from(&task.task.posed_settings()) {
        return Err(bad_input(format!("`{key}` is for partitions")));
    }
    if starts.len() == 1 {
        starts.clear();
    }
    let link = link.map(|link| Link::new(py, link, &mut given)).transpose()?;
    // A timed search takes its number of replicas from its threads.
    let width = link.as_ref().filter(|_| given.time_limit.is_some()).map(|link| link.width);
    let open = |kind, settings: &Settings| {
        let mut backend: Box<dyn Backend> = match link {
            Some(link) => Box::new(Spread { cluster: link.to(kind, settings), backend: kind }),
            None => runner::open(kind, settings)?,
        };
        if !(starts.is_empty() && extras.betas.is_empty()) {
            backend = Box::new(Steered { backend, starts, betas: extras.betas });
        }
        Ok(backend)
    };
    let reading = Duration::try_from_secs_f64(extras.load_seconds).unwrap_or_default();
    let threads = width.map(|width| width.min(MOST_PLANNED_THREADS));
    let (finished, judged) = detached(py, threads, || {
        let mut finished =
            runner::run_on(&task.task, &given, reading, control, open).map_err(failure)?;
        runner::restate_claims(&task.task, task.encoded.as_ref(), &mut finished.solution);
        let judged = runner::judge(&task.task, task.encoded.as_ref(), &finished.solution.states);
        Ok((finished, judged))
    })?;
    describe(py, task, &finished, &judged)
}

fn describe<'py>(
    py: Python<'py>,
    posed: &Task,
    finished: &Finished,
    Judged { objective, feasible, totals }: &Judged,
) -> PyResult<Bound<'py, PyDict>> {
    let (found, task, solution) = (PyDict::new(py), &posed.task, &finished.solution);
    found.set_item("objective", objective)?;
    found.set_item("feasible", feasible)?;
    found.set_item("status", name_of(&solution.status))?;
    found.set_item("bound", solution.bound.map(|cost| task.objective_of(cost)))?;
    let accounts =
        solution.operators.iter().map(|a| (a.name, a.place(), a.seconds, a.gain, a.improvements));
    found.set_item("operators", accounts.collect::<Vec<_>>())?;
    found.set_item("totals", totals.iter().map(|total| total.value()).collect::<Vec<_>>())?;
    let broken = totals.iter().filter(|total| total.excess() != 0.0);
    found.set_item("broken", broken.map(|t| (t.name(), t.excess())).collect::<Vec<_>>())?;
    let scores = solution.replicas.iter().map(|replica| {
        let is_success = task.is_success(replica.cost, replica.feasible);
        (task.objective_of(replica.cost), is_success, replica.sweeps)
    });
    found.set_item("replicas", scores.collect::<Vec<_>>())?;
    // The best states, and then each replica's if it has them.
    let rows = [&solution.states].into_iter().chain(solution.replicas.iter().map(|r| &r.states));
    let rows: Vec<_> = rows.filter(|row| !row.is_empty()).map(|row| posed.values(row)).collect();
    let kind = if posed.encoded.is_some() { "f8" } else { "u2" };
    found.set_item("rows", (PyByteArray::new(py, &rows.concat()), kind, rows.len()))?;
    found.set_item("settings", settings::keywords(&solution.chosen))?;
    found.set_item("backend", name_of(&finished.backend))?;
    found.set_item("seconds", finished.seconds)?;
    found.set_item("updates", solution.updates)?;
    found.set_item("cycles", solution.cycles)?;
    let modelled = finished.modelled.map(|card| {
        std::collections::BTreeMap::from([
            ("seconds", card.seconds),
            ("kernel_seconds", card.kernel_seconds),
            ("host_seconds", card.host_seconds),
        ])
    });
    found.set_item("modelled", modelled)?;
    found.set_item("interrupted", solution.interrupted)?;
    found.set_item("fault", solution.fault.as_deref().map(reworded))?;
    found
        .set_item("warnings", solution.warnings.iter().map(|w| reworded(w)).collect::<Vec<_>>())?;
    Ok(found)
}
