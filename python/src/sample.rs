//! One run of the sampler, which another Python thread watches.

use std::ops::ControlFlow;
use std::path::PathBuf;

use pdit_api::sampler::{self, Subject};
use pdit_formats::Names;
use pdit_model::memory;
use pdit_solve::name_of;
use pdit_solve::sample::{Draw, Sampling};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

use crate::crossing::{bad_input, detached, failure, reworded};
use crate::search::Control;
use crate::settings;
use crate::task::Task;

/// What the sampler is given beside its settings.
#[derive(FromPyObject)]
pub struct Request {
    /// The members of a `Sampling`, as JSON.
    sampling: String,
    start: Option<PyBuffer<f64>>,
    /// The file, and the names of the variables.
    output: Option<(PathBuf, Vec<String>)>,
    keeps_states: bool,
}

#[pyfunction]
pub fn sample<'py>(
    py: Python<'py>,
    task: &Task,
    keywords: &str,
    request: Request,
    control: &Control,
) -> PyResult<Bound<'py, PyDict>> {
    let start = request.start.map(|start| start.to_vec(py)).transpose()?.unwrap_or_default();
    let sampling: Sampling = serde_json::from_str(&request.sampling).map_err(bad_input)?;
    let (sampling, given) =
        (Sampling { starts: task.states(&start), ..sampling }, settings::parse(keywords)?);
    let output = request.output.map(|(path, names)| (path, Names::Text(names)));
    let output = output.as_ref().map(|(path, names)| (path.as_path(), names));
    let subject = Subject { task: &task.task, encoded: task.encoded.as_ref(), output };
    let width = size_of::<f64>() + task.values(&vec![0; task.task.problem.vertex_count()]).len();
    if request.keeps_states {
        let count = u128::from(sampling.samples) * sampling.temperatures.len() as u128;
        let what = "keeping the samples (give `output`, or keep=False)";
        memory::check(what, 3 * count * width as u128).map_err(bad_input)?;
    }
    // For each temperature, each sample's energy and then its values.
    let mut kept = vec![Vec::new(); sampling.temperatures.len()];
    let mut keep = |draw: Draw| {
        if request.keeps_states {
            kept[draw.place].extend(draw.energy.to_ne_bytes());
            kept[draw.place].extend(task.values(draw.states));
        }
        ControlFlow::Continue(())
    };
    let finished = detached(py, None, || {
        sampler::run(subject, &sampling, &given, control, &mut keep).map_err(failure)
    })?;
    if let Some(cause) = finished.unwritten {
        return Err(PyOSError::new_err(cause));
    }
    let (found, sampled) = (PyDict::new(py), finished.sampled);
    found.set_item("temperatures", serde_json::json!(sampled.temperatures).to_string())?;
    found.set_item("rows", PyByteArray::new(py, &kept.concat()))?;
    found.set_item("kind", if task.encoded.is_some() { "f8" } else { "u2" })?;
    found.set_item("backend", name_of(&finished.backend))?;
    found.set_item("seconds", finished.seconds)?;
    found.set_item("replicas", sampled.replicas)?;
    found.set_item("updates", sampled.updates)?;
    found.set_item("interrupted", sampled.interrupted)?;
    found.set_item("fault", sampled.fault.as_deref().map(reworded))?;
    found.set_item("warnings", Vec::from_iter(sampled.warnings.iter().map(|w| reworded(w))))?;
    Ok(found)
}

/// Whether the name of a file is that of a problem or a model, and not of a graph.
#[pyfunction]
pub fn is_problem_file(path: PathBuf) -> bool {
    pdit_formats::is_problem_file(&path)
}
