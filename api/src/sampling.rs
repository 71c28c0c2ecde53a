//! Samples of a problem's Boltzmann distribution.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use pdit_formats::Names;
use pdit_model::State;
use pdit_solve::Progress;
use pdit_solve::sample::{Draw, Measured, Observables, Sampled, binder_crossing};

use crate::error::without_flags;
use crate::sampler::{self, Subject};
use crate::{Error, Graph, Problem, Settings};

/// What to sample. The seed, the replicas and the back end belong to the [`Settings`].
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Sampling {
    given: pdit_solve::sample::Sampling,
    output: Option<PathBuf>,
}

impl Sampling {
    /// So many samples at each of these temperatures, which are in units of the objective.
    pub fn new(temperatures: &[f64], samples: u64) -> Self {
        let temperatures = temperatures.to_vec();
        let given = pdit_solve::sample::Sampling { temperatures, samples, ..Default::default() };
        Self { given, output: None }
    }

    /// Sets the sweeps before those of the first sample. By default they are measured.
    pub fn burn_in(mut self, sweeps: u64) -> Self {
        self.given.burn_in = Some(sweeps);
        self
    }

    /// Sets the sweeps from one of a replica's samples to its next. By default they are measured.
    pub fn thin(mut self, sweeps: u64) -> Self {
        self.given.thin = Some(sweeps);
        self
    }

    /// Whether neighbouring temperatures swap their states, in parallel tempering.
    pub fn tempering(mut self, tempering: bool) -> Self {
        self.given.tempering = tempering;
        self
    }

    /// Sets the most sweeps between two attempts to swap.
    pub fn swap_every(mut self, sweeps: u64) -> Self {
        self.given.swap_every = Some(sweeps);
        self
    }

    /// Whether each replica starts with all its variables in one state. By default only those of
    /// a large ferromagnetic lattice do.
    pub fn ordered(mut self, ordered: bool) -> Self {
        self.given.ordered = Some(ordered);
        self
    }

    /// Streams the samples to a file: NumPy's format if its name ends in `.npy`, and otherwise CSV.
    pub fn output(mut self, path: impl AsRef<Path>) -> Self {
        self.output = Some(path.as_ref().to_owned());
        self
    }
}

/// One sample.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a>(Draw<'a>, &'a Problem);

impl Sample<'_> {
    /// Its temperature.
    pub fn temperature(&self) -> f64 {
        self.0.temperature
    }

    /// Its objective.
    pub fn energy(&self) -> f64 {
        self.0.energy
    }

    /// The number of its replica. Under tempering, that of its ladder of replicas.
    pub fn replica(&self) -> usize {
        self.0.replica
    }

    /// The state of each variable, as [`Problem::evaluate`] takes them.
    pub fn states(&self) -> Vec<usize> {
        self.0.states.iter().map(|&state| state.into()).collect()
    }

    /// The value of each variable of an LP model or a QUBO, and for any other problem its state.
    pub fn values(&self) -> Vec<f64> {
        let plain = || self.0.states.iter().map(|&state: &State| state.into()).collect();
        self.1.encoded.as_ref().map_or_else(plain, |encoded| encoded.values(self.0.states))
    }
}

/// What the samples showed.
#[derive(Debug, Clone, PartialEq)]
pub struct Samples(Sampled);

impl Samples {
    /// The observables at each temperature, in the order asked for.
    pub fn temperatures(&self) -> &[Observables] {
        &self.0.temperatures
    }

    /// The temperature at which the Binder cumulant crosses that of another size of the same model,
    /// sampled on the same ladder. `None` if they do not clearly cross.
    pub fn binder_crossing(&self, other: &Self) -> Option<Measured> {
        binder_crossing(self.temperatures(), other.temperatures())
    }

    /// What was rounded, and where the results are in doubt.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// Whether the run was ended before it had all its samples.
    pub fn was_interrupted(&self) -> bool {
        self.0.interrupted
    }

    /// The fault of a device that ended the run early, if one did.
    pub fn fault(&self) -> Option<&str> {
        self.0.fault.as_deref()
    }
}

impl Problem {
    /// The Potts model on `graph`. The objective is the cut, so positive weights make a ferromagnet.
    pub fn potts(graph: &Graph, states: usize) -> Result<Self, Error> {
        let problem = pdit_model::Problem::new(graph.0.graph.clone(), states);
        Self::posed(pdit_solve::Task::general(problem, false))
    }

    /// Draws states with weight `exp(-objective/T)`, or `exp(objective/T)` if the objective is
    /// maximised, and measures them. A problem with constraints is refused.
    pub fn sample(&self, sampling: &Sampling, settings: &Settings) -> Result<Samples, Error> {
        self.sample_each(sampling, settings, |_| ControlFlow::Continue(()))
    }

    /// As [`sample`](Self::sample), and gives each sample to `take`, which can end the run.
    pub fn sample_each(
        &self,
        sampling: &Sampling,
        settings: &Settings,
        mut take: impl FnMut(Sample) -> ControlFlow<()> + Send,
    ) -> Result<Samples, Error> {
        let start = settings.start.as_deref().map(|states| self.checked(states)).transpose()?;
        let given = pdit_solve::sample::Sampling {
            starts: Vec::from_iter(start),
            ..sampling.given.clone()
        };
        let names = Names::Numbered { first: 0, count: self.task.problem.vertex_count() };
        let output = sampling.output.as_deref().map(|path| (path, &names));
        let subject = Subject { task: &self.task, encoded: self.encoded.as_ref(), output };
        let (settings, quiet): (_, &dyn Progress) =
            (settings.given_for(&self.task)?, &pdit_solve::Quiet);
        let finished =
            sampler::run(subject, &given, &settings, quiet, &mut |draw| take(Sample(draw, self)));
        let sampler::Finished { mut sampled, unwritten, .. } =
            finished.map_err(Error::of_solver)?;
        sampled.warnings.iter_mut().for_each(|warning| *warning = without_flags(warning));
        unwritten.map_or(Ok(Samples(sampled)), |cause| Err(Error::Input(cause)))
    }
}
