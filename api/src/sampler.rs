//! Opens a back end and runs the sampler on it, for the library, the command and the Python package.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use pdit_formats::{Encoded, Names, SampleFile};
use pdit_solve::sample::{Draw, Sampled, Sampler, Sampling, Sink};
use pdit_solve::{Backend, Progress, Settings, SolveError, Task};

use crate::runner;

/// What to sample, with what its files call things.
#[derive(Debug, Clone, Copy)]
pub struct Subject<'a> {
    /// The problem.
    pub task: &'a Task,
    /// The model over integers that it stands for, if there is one.
    pub encoded: Option<&'a Encoded>,
    /// The file for the samples, if there is one, and the names of the task's variables.
    pub output: Option<(&'a Path, &'a Names)>,
}

/// A finished run of the sampler.
#[derive(Debug)]
pub struct Finished {
    /// What it measured.
    pub sampled: Sampled,
    /// What ran it.
    pub backend: Backend,
    /// Its time, with that of writing the samples.
    pub seconds: f64,
    /// Why the file could not be written, which also ended the run.
    pub unwritten: Option<String>,
}

/// Samples `subject`, and gives each sample to its file and to `sink`.
pub fn run(
    Subject { task, encoded, output }: Subject,
    sampling: &Sampling,
    settings: &Settings,
    progress: &dyn Progress,
    sink: &mut Sink,
) -> Result<Finished, SolveError> {
    let (settings, opened) = runner::open_card(task, settings)?;
    let sampler = Sampler::new(task, sampling, &settings)?;
    if let Some(name) = encoded.and_then(Encoded::uneven_variable) {
        return Err(SolveError::Settings(format!(
            "cannot sample `{name}`: the machine does not hold each of its values in exactly one \
             way. Give it states of its own in a problem file"
        )));
    }
    let cannot = |cause| {
        let path = output.map_or(Path::new(""), |output| output.0);
        format!("cannot write {}: {cause}", path.display())
    };
    let planned = sampling.samples * sampling.temperatures.len() as u64;
    let create =
        |(path, names)| SampleFile::create(path, names, task.problem.states, encoded, planned);
    let mut file = output.map(create).transpose().map_err(cannot).map_err(SolveError::Settings)?;
    let (mut written, begun) = (Ok(()), Instant::now());
    let mut take = |draw: Draw| {
        if let Some(file) = &mut file {
            written = file.push(draw.temperature, draw.energy, draw.states);
        }
        if written.is_ok() { sink(draw) } else { ControlFlow::Break(()) }
    };
    let sampled = runner::on_threads(settings.threads, || {
        let mut backend = opened.map_or_else(|| runner::open(sampler.backend(), &settings), Ok)?;
        sampler.run(&mut *backend, progress, &mut take)
    })??;
    let written = written.and_then(|()| file.map_or(Ok(()), SampleFile::finish));
    Ok(Finished {
        sampled,
        backend: sampler.backend(),
        seconds: begun.elapsed().as_secs_f64(),
        unwritten: written.err().map(cannot),
    })
}
