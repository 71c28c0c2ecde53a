//! Problems, ready to solve.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use pdit_formats::{Encoded, read_problem};
use pdit_model::ProblemError;
use pdit_solve::{Progress, Task};

use super::{Graph, Parts, Settings, Solution, state_within};
use crate::Error;
use crate::runner;

/// An objective and its constraints. [`Model`](super::Model) builds a general one.
#[derive(Debug, Clone, PartialEq)]
pub struct Problem {
    pub(super) task: Task,
    pub(super) encoded: Option<Encoded>,
    pub(super) warnings: Vec<String>,
}

impl Problem {
    pub(super) fn posed(task: Result<Task, ProblemError>) -> Result<Self, Error> {
        Ok(Self { task: task.map_err(Error::input)?, encoded: None, warnings: Vec::new() })
    }

    /// A balanced partition. The objective is the cut, and less is better.
    pub fn partition(graph: &Graph, parts: Parts) -> Result<Self, Error> {
        Self::posed(Task::partition(graph.0.graph.clone(), &parts.of(graph)?))
    }

    /// A split into `parts` parts of any size. The objective is the cut, and more is better.
    pub fn maxcut(graph: &Graph, parts: usize) -> Result<Self, Error> {
        Self::posed(Task::maxcut(&graph.0.graph, parts))
    }

    /// A coloring. The objective is the number of edges within a color, and only 0 is feasible.
    pub fn coloring(graph: &Graph, colors: usize) -> Result<Self, Error> {
        Self::posed(Task::coloring(&graph.0.graph, colors))
    }

    /// Reads a problem file, a model, clauses or a WCSP, as `pdit solve` does.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let file = read_problem(path.as_ref()).map_err(Error::input)?;
        Ok(Self {
            encoded: file.encoded,
            warnings: file.warnings,
            ..Self::posed(Task::general(file.problem, file.maximise))?
        })
    }

    /// Searches for the best feasible state. Finding none is no error: see
    /// [`Solution::is_feasible`].
    pub fn solve(&self, settings: &Settings) -> Result<Solution, Error> {
        self.solve_until(settings, |_| false)
    }

    /// As [`solve`](Self::solve), but ends with the best result so far once `stop` returns true.
    /// It is called often and from any thread, with the share of the work that is done.
    pub fn solve_until(
        &self,
        settings: &Settings,
        stop: impl Fn(f64) -> bool + Sync,
    ) -> Result<Solution, Error> {
        let mut given = settings.given_for(&self.task)?;
        given.start = settings.start.as_deref().map(|states| self.checked(states)).transpose()?;
        let progress = Watcher { stop, fraction_done: Default::default() };
        let finished = runner::run(&self.task, &given, Duration::ZERO, &progress);
        Ok(Solution::found(self, finished.map_err(Error::of_solver)?))
    }

    /// Scores any states, one for each variable.
    pub fn evaluate(&self, states: &[usize]) -> Result<Solution, Error> {
        Ok(Solution::new(self, &self.checked(states)?))
    }

    pub(super) fn checked(&self, states: &[usize]) -> Result<Vec<pdit_model::State>, Error> {
        let problem = &self.task.problem;
        if states.len() != problem.vertex_count() {
            let (expected, found) = (problem.vertex_count(), states.len());
            return Err(Error::Input(format!("expected {expected} states, found {found}")));
        }
        let within = |(vertex, &state)| state_within(state, problem.domain(vertex).states.into());
        states.iter().enumerate().map(within).collect()
    }
}

struct Watcher<F> {
    stop: F,
    /// The bits of an `f64`.
    fraction_done: AtomicU64,
}

impl<F: Fn(f64) -> bool + Sync> Progress for Watcher<F> {
    fn report(&self, fraction_done: f64, _best_feasible_cost: Option<f64>) {
        self.fraction_done.store(fraction_done.to_bits(), Relaxed);
    }

    fn should_stop(&self) -> bool {
        (self.stop)(f64::from_bits(self.fraction_done.load(Relaxed)))
    }
}
