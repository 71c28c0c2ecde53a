//! Problems, ready to search.

use std::path::PathBuf;

use pdit_formats::{Encoded, Names, ProblemFile, read_problem};
use pdit_model::{Partitioning, Problem, ProblemError, State};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyRange};

use crate::crossing::{bad_input, detached, reworded};
use crate::graph::Graph;
use crate::{integers, settings};

#[pyclass(frozen)]
pub struct Task {
    pub task: pdit_solve::Task,
    /// The model over integers whose bits the task's variables are, if there is one.
    pub encoded: Option<Encoded>,
}

/// A problem file's task, the labels of its variables and of its states, and its warnings. Integers
/// have no states.
type Read<'py> = (Task, Bound<'py, PyAny>, Option<Bound<'py, PyAny>>, Vec<String>);

/// What a file calls things, as a sequence of ints or of strings.
pub fn labels<'py>(py: Python<'py>, names: &Names) -> PyResult<Bound<'py, PyAny>> {
    Ok(match names {
        &Names::Numbered { first, count } => {
            py.get_type::<PyRange>().call1((first, u128::from(first) + count as u128))?
        }
        Names::Ids(ids) => PyList::new(py, ids)?.into_any(),
        Names::Text(texts) => PyList::new(py, texts)?.into_any(),
    })
}

/// A state for each vertex, with a negative number for a free one.
fn held(py: Python, fixed: Option<PyBuffer<i32>>) -> PyResult<Option<Vec<Option<State>>>> {
    let fixed = fixed.map(|fixed| fixed.to_vec(py)).transpose()?;
    Ok(fixed.map(|all| all.into_iter().map(|state| State::try_from(state).ok()).collect()))
}

impl Task {
    pub fn posed(task: Result<pdit_solve::Task, ProblemError>) -> PyResult<Self> {
        Ok(Self { task: task.map_err(bad_input)?, encoded: None })
    }

    fn of_file(file: ProblemFile) -> PyResult<Self> {
        let task = pdit_solve::Task::general(file.problem, file.maximise);
        Ok(Self { encoded: file.encoded, ..Self::posed(task)? })
    }

    /// The states of each row of `values`, which has a column for each of the user's variables.
    pub fn states(&self, values: &[f64]) -> Vec<Vec<State>> {
        match &self.encoded {
            Some(encoded) => values
                .chunks(encoded.model.variables.len())
                .map(|row| encoded.states(row))
                .collect(),
            None => {
                let rows = values.chunks(self.task.problem.vertex_count());
                rows.map(|row| row.iter().map(|&value| value as State).collect()).collect()
            }
        }
    }

    /// The user's variables, as the bytes of an array of `f64` for integers and otherwise of `u16`.
    pub fn values(&self, states: &[State]) -> Vec<u8> {
        match &self.encoded {
            Some(encoded) => {
                encoded.values(states).into_iter().flat_map(f64::to_ne_bytes).collect()
            }
            None => states.iter().flat_map(|state| state.to_ne_bytes()).collect(),
        }
    }
}

#[pymethods]
impl Task {
    #[staticmethod]
    fn partition(
        py: Python,
        graph: &Graph,
        parts: usize,
        shares: Option<Vec<f64>>,
        vertex_weights: Option<Vec<PyBuffer<i64>>>,
        fixed: Option<PyBuffer<i32>>,
        keywords: &str,
    ) -> PyResult<Self> {
        let partitioning = Partitioning {
            vertex_weights: match vertex_weights {
                Some(all) => all.iter().map(|each| each.to_vec(py)).collect::<PyResult<_>>()?,
                None => graph.0.vertex_weights.clone(),
            },
            shares,
            fixed: held(py, fixed)?,
            ..settings::parse(keywords)?.partitioning(parts)
        };
        detached(py, Some(1), || {
            let task = pdit_solve::Task::partition(graph.0.graph.clone(), &partitioning);
            Self::posed(task)
        })
    }

    /// A max-cut, or else a coloring.
    #[staticmethod]
    fn unbalanced(
        py: Python,
        graph: &Graph,
        is_maxcut: bool,
        states: usize,
        fixed: Option<PyBuffer<i32>>,
    ) -> PyResult<Self> {
        let pose = if is_maxcut { pdit_solve::Task::maxcut } else { pdit_solve::Task::coloring };
        let fixed = held(py, fixed)?;
        detached(py, Some(1), || {
            let task = pose(&graph.0.graph, states).map_err(bad_input)?;
            let task = pdit_solve::Task::checked(Problem { fixed, ..task.problem }, task.kind);
            Self::posed(task)
        })
    }

    /// The Potts model on the graph of a max-cut.
    fn negated(&self) -> PyResult<Self> {
        let graph = self.task.problem.graph.map_weights(|weight| -weight);
        Self::posed(pdit_solve::Task::general(
            Problem { graph, ..self.task.problem.clone() },
            false,
        ))
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Read<'_>> {
        let file = detached(py, None, || read_problem(&path).map_err(bad_input))?;
        let warnings = file.warnings.iter().map(|warning| reworded(warning)).collect();
        let (variables, states) = match &file.encoded {
            Some(encoded) => (labels(py, &encoded.model.names)?, None),
            None => (labels(py, &file.variables)?, Some(labels(py, &file.states)?)),
        };
        Ok((Self::of_file(file)?, variables, states, warnings))
    }

    /// The task and its warnings. If it `may_be_unmet`, a row that cannot hold is no error.
    #[staticmethod]
    fn of_integers(
        py: Python,
        variables: Vec<integers::Declaration>,
        objective: integers::Objective,
        rows: Vec<integers::Row>,
        may_be_unmet: bool,
    ) -> PyResult<(Self, Vec<String>)> {
        let model = integers::model(py, variables, objective, rows)?;
        detached(py, Some(1), || {
            let file = if may_be_unmet { model.encode_nearest() } else { model.encode() };
            let mut file = file.map_err(bad_input)?;
            let warnings = std::mem::take(&mut file.warnings);
            Ok((Self::of_file(file)?, warnings))
        })
    }
}
