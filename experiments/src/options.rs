//! Which experiment to run, and how.

use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Serialize;

use crate::Error;

/// One of the paper's experiments.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Experiment {
    /// The critical temperature of the 2-D Potts model.
    Critical,
    /// Cut and imbalance during an anneal, under mean-field and strict constraints.
    Dynamics,
    /// The final cut by the length of the anneal.
    Quality,
    /// The same on the simulator alone, out to a million sweeps.
    Long,
    /// The time to an even chance of the cube's best cut.
    Tts,
    /// The λ and α at which the controller oscillates.
    Stability,
    /// The nodes and edges of each encoding.
    Sparsity,
}

impl Experiment {
    /// Every experiment.
    pub const ALL: [Self; 7] = [
        Self::Critical,
        Self::Dynamics,
        Self::Quality,
        Self::Long,
        Self::Tts,
        Self::Stability,
        Self::Sparsity,
    ];

    /// Its name on the command line, which its files also start with.
    pub fn name(self) -> &'static str {
        match self {
            Self::Critical => "critical",
            Self::Dynamics => "dynamics",
            Self::Quality => "quality",
            Self::Long => "long",
            Self::Tts => "tts",
            Self::Stability => "stability",
            Self::Sparsity => "sparsity",
        }
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Experiment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|experiment| experiment.name() == text).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::Usage(format!("`{text}` is not an experiment; choose one of {names}"))
        })
    }
}

/// How many sweeps and trials an experiment has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Size {
    /// Seconds: enough to try the set-up, and too little to conclude from.
    Quick,
    /// Minutes on two cores.
    Standard,
    /// The paper's sizes: hours.
    Full,
}

impl Size {
    pub(crate) fn pick<T>(self, quick: T, standard: T, full: T) -> T {
        match self {
            Self::Quick => quick,
            Self::Standard => standard,
            Self::Full => full,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.pick("quick", "standard", "full")
    }
}

/// Hears the share of the work that is done, from 0 to 1, and breaks to interrupt the run.
/// It is called often, and from any thread.
pub type Progress<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// How to run an experiment.
#[derive(Clone)]
pub struct Options<'a> {
    /// The folder for the results, which is made if need be.
    pub directory: PathBuf,
    /// How many sweeps and trials.
    pub size: Size,
    /// Decides all noise.
    pub seed: u64,
    /// The paper's 4elt, or a graph to take its place. `None` looks for `4elt.graph` in `.` and
    /// `data`.
    pub graph: Option<PathBuf>,
    /// The Python that runs the Tabu solver in `tts`; `None` for `python3`.
    pub python: Option<PathBuf>,
    /// Hears of progress.
    pub progress: Progress<'a>,
}

impl Options<'_> {
    /// The standard size with seed 1, and no report of progress.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self {
            directory: directory.into(),
            size: Size::Standard,
            seed: 1,
            graph: None,
            python: None,
            progress: &|_| ControlFlow::Continue(()),
        }
    }

    /// Refuses an option that `experiment` would ignore.
    pub(crate) fn check(&self, experiment: Experiment) -> Result<(), Error> {
        let refuse = |rule: &str| Err(Error::Usage(format!("`{experiment}` {rule}")));
        if self.graph.is_some() && matches!(experiment, Experiment::Critical | Experiment::Tts) {
            return refuse("runs on the paper's lattices, and takes no graph");
        }
        if self.python.is_some() && experiment != Experiment::Tts {
            return refuse("runs no Python; only `tts` does");
        }
        Ok(())
    }
}
