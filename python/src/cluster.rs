//! The two ends of a Dask cluster. `pdit/_cluster.py` carries the bytes between them.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use pdit_api::runner;
use pdit_model::{Backend, BackendError, Cluster, Monitor, Problem, Receiver};
use pdit_solve::cluster::{pack, perform, unpack};
use pdit_solve::{Progress, Settings};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::crossing::{bad_input, detached, failure};
use crate::settings;

/// The client's end.
pub struct Link {
    link: Py<PyAny>,
    pub width: usize,
    /// The settings of each errand's back end.
    remote: Settings,
    /// The problem that the workers hold.
    sent: RefCell<Option<Problem>>,
}

impl Link {
    /// It takes `threads` out of `given`, since they are each errand's.
    pub fn new(py: Python, link: Py<PyAny>, given: &mut Settings) -> PyResult<Self> {
        if given.vcd.is_some() {
            return Err(bad_input("`vcd` is one file, so it does not go with `client`"));
        }
        if given.backend == Some(pdit_solve::Backend::Serial) {
            return Err(bad_input(
                "the serial back end is one board, so it does not go with `client`",
            ));
        }
        let needs_cards = given.backend == Some(pdit_solve::Backend::Xrt);
        let width = link.call_method1(py, "connect", (needs_cards,))?.extract::<usize>(py)?.max(1);
        let remote = Settings { threads: given.threads.take().or(Some(1)), ..Settings::default() };
        Ok(Self { link, width, remote, sent: RefCell::default() })
    }

    /// The link to workers that open `backend` with these settings.
    pub fn to(self, backend: pdit_solve::Backend, settings: &Settings) -> Self {
        let remote = Settings { backend: Some(backend), ..self.remote };
        Self { remote: remote.over(settings.clone()), ..self }
    }

    fn call<T>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, BackendError> {
        Python::attach(|py| {
            call(self.link.bind(py)).map_err(|error| {
                match error.is_instance_of::<PyValueError>(py) {
                    true => BackendError::Input(error.value(py).to_string()),
                    false => BackendError::Device(format!("on the cluster: {error}")),
                }
            })
        })
    }
}

impl Cluster for Link {
    fn width(&self) -> usize {
        self.width
    }

    fn delegate(
        &self,
        problem: &Problem,
        errands: Vec<Vec<u8>>,
        monitor: &dyn Monitor,
        receive: &mut Receiver,
    ) -> Result<(), BackendError> {
        if self.sent.borrow().as_ref() != Some(problem) {
            let arguments = (pack(problem), settings::keywords(&self.remote));
            self.call(|link| link.call_method1("send", arguments).map(drop))?;
            self.sent.replace(Some(problem.clone()));
        }
        let mut awaited = errands.len();
        self.call(|link| link.call_method1("submit", (errands,)).map(drop))?;
        while awaited > 0 {
            // It moves the progress of a timed search on.
            monitor.advance(0);
            let arguments = (monitor.should_stop(),);
            let replies: Vec<(usize, PyBackedBytes)> =
                self.call(|link| link.call_method1("collect", arguments)?.extract())?;
            awaited = awaited.saturating_sub(replies.len());
            replies.iter().try_for_each(|(index, reply)| receive(*index, reply))?;
        }
        Ok(())
    }
}

/// A worker's end: the problem, and the back ends that it has opened for it.
#[pyclass(frozen)]
pub struct Host {
    problem: Problem,
    settings: Settings,
    idle: Mutex<Vec<Box<dyn Backend>>>,
    /// The batches of errands up to this one are cut short. They count from 1.
    stopped: AtomicU64,
}

#[pymethods]
impl Host {
    #[new]
    fn new(py: Python, problem: &[u8], keywords: &str) -> PyResult<Self> {
        let problem = detached(py, Some(1), || unpack(problem).map_err(failure))?;
        let settings = settings::parse(keywords)?;
        Ok(Self { problem, settings, idle: Mutex::default(), stopped: AtomicU64::new(0) })
    }

    fn perform(&self, py: Python, batch: u64, errand: &[u8]) -> PyResult<Vec<u8>> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let work = || {
            let open = || runner::open(self.settings.backend.unwrap_or_default(), &self.settings);
            let opened = idle().pop();
            let mut backend = opened.map_or_else(open, Ok)?;
            let reply =
                perform(&self.problem, errand, &mut *backend, &Batch { host: self, batch })?;
            idle().push(backend);
            Ok::<_, pdit_solve::SolveError>(reply)
        };
        detached(py, Some(1), || {
            runner::on_threads(self.settings.threads, work).flatten().map_err(failure)
        })
    }

    fn stop(&self, batch: u64) {
        self.stopped.fetch_max(batch, Relaxed);
    }
}

struct Batch<'a> {
    host: &'a Host,
    batch: u64,
}

impl Progress for Batch<'_> {
    fn report(&self, _fraction_done: f64, _best_feasible_cost: Option<f64>) {}

    fn should_stop(&self) -> bool {
        self.batch <= self.host.stopped.load(Relaxed)
    }
}
