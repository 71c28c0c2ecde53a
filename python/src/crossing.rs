//! How work and errors cross between Python and Rust.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pdit_api::runner::without_flags;
use pdit_solve::{Settings, SolveError};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

/// Does `work` without the GIL, on so many threads or else on one a core. A panic becomes a
/// RuntimeError. The threads are its own, since rayon's global ones do not survive a fork.
pub fn detached<T: Send>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce() -> PyResult<T> + Send,
) -> PyResult<T> {
    let pooled = || {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
        pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?.install(work)
    };
    py.detach(|| catch_unwind(AssertUnwindSafe(pooled))).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
        Err(PyRuntimeError::new_err(format!("a fault in pdit itself: {cause}")))
    })
}

/// `message`, with each flag spelt as its keyword.
pub fn reworded(message: &str) -> String {
    let keys = Settings::KEYS
        .iter()
        .chain(&["edge_weights", "burn_in", "swap_every"])
        .filter(|key| key.contains('_'));
    keys.fold(without_flags(message), |text, key| {
        text.replace(&format!("`{}`", key.replace('_', "-")), &format!("`{key}`"))
    })
}

pub fn bad_input(cause: impl ToString) -> PyErr {
    PyValueError::new_err(reworded(&cause.to_string()))
}

pub fn failure(error: impl Into<SolveError>) -> PyErr {
    match error.into() {
        error if error.is_device_fault() => PyRuntimeError::new_err(reworded(&error.to_string())),
        error => bad_input(error),
    }
}
