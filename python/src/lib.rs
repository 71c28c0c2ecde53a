//! `pdit._native`, which the Python package wraps. `pdit/_native.pyi` declares what is in it.
#![cfg(feature = "extension")]

mod cluster;
mod crossing;
mod graph;
mod integers;
mod model;
mod sample;
mod search;
mod settings;
mod steered;
mod task;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        cluster::Host,
        graph::Graph,
        model::Model,
        sample::{is_problem_file, sample},
        search::{Control, search},
        task::Task,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The keyword of every setting.
    #[pyfunction]
    fn setting_keys() -> Vec<&'static str> {
        pdit_solve::Settings::KEYS.to_vec()
    }

    /// Runs a command line as the executable does, and returns its exit status.
    #[pyfunction]
    fn command(py: Python, words: Vec<OsString>) -> u8 {
        const AFTER_PANIC: u8 = 101;
        py.detach(|| std::panic::catch_unwind(|| pdit::command::run(words)).unwrap_or(AFTER_PANIC))
    }
}

#[global_allocator]
static ALLOCATOR: pdit::allocator::Allocator = pdit::allocator::Allocator;
