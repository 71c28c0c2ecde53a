//! The one interface behind which all back ends sit.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::machine::{self, CompileError, Compiled};
use crate::problem::check_length;
use crate::{Anneal, Design, Problem, ProblemError, State};

/// Why a back end gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// The job is malformed, or does not fit the machine's formats.
    #[error(transparent)]
    Job(#[from] CompileError),
    /// The back end lacks a feature that the job needs.
    #[error("the {backend} back end cannot {feature}")]
    Unsupported {
        /// The back end's name.
        backend: &'static str,
        /// What it cannot do, and what to use instead.
        feature: String,
    },
    /// Something that the user supplied, such as a bitstream, does not suit the job.
    #[error("{0}")]
    Input(String),
    /// A device or tool is missing or has failed.
    #[error("{0}")]
    Device(String),
}

/// A batch of independent replicas of one anneal.
#[derive(Debug, Clone)]
pub struct Job<'a> {
    /// What to minimise.
    pub problem: &'a Problem,
    /// The choices that are built into hardware.
    pub design: Design,
    /// The schedule and the controller's settings.
    pub anneal: &'a Anneal,
    /// With a replica's index, decides all its noise.
    pub seed: u64,
    /// The indices of the replicas to run.
    pub replicas: Range<u64>,
    /// Starting states: none for a random start, one that all replicas share, or one for each.
    /// Fixed vertices start in their fixed state regardless.
    pub starts: &'a [Vec<State>],
    /// Record a [`TracePoint`] after each sweep whose number, from 1, is a multiple of this.
    pub trace_every: Option<u64>,
}

impl<'a> Job<'a> {
    /// A job with random starts and no trace.
    pub fn new(
        problem: &'a Problem,
        design: Design,
        anneal: &'a Anneal,
        seed: u64,
        replicas: Range<u64>,
    ) -> Self {
        Self { problem, design, anneal, seed, replicas, starts: &[], trace_every: None }
    }

    /// The number of replicas.
    pub fn replica_count(&self) -> usize {
        self.replicas.end.saturating_sub(self.replicas.start) as usize
    }

    /// The starting states of the replica with this index, unless it starts at random.
    pub fn start_of(&self, replica: u64) -> Option<&'a [State]> {
        match self.starts {
            [] => None,
            [shared] => Some(shared),
            each => Some(&each[(replica - self.replicas.start) as usize]),
        }
    }

    /// Checks what every back end needs of a job.
    pub fn validate(&self) -> Result<(), CompileError> {
        let problem = self.problem;
        problem.validate()?;
        self.anneal.validate()?;
        machine::check_controller(problem, &self.design, self.anneal)?;
        let invalid = |rule: &str| Err(ProblemError::Invalid(rule.to_owned()).into());
        if self.anneal.target.is_some() && !self.design.keep_best {
            return invalid("a stop at a target needs the best-state register (keep-best)");
        }
        if self.anneal.target.is_some_and(f64::is_nan) {
            return invalid("the target is not a number");
        }
        if self.trace_every == Some(0) {
            return invalid("a trace records every 1 sweep or more, not every 0");
        }
        if self.starts.len() > 1 {
            check_length("the list of starts", self.replica_count(), self.starts.len())?;
        }
        for start in self.starts {
            check_length("the starting states", problem.vertex_count(), start.len())?;
            if start.iter().any(|&state| usize::from(state) >= problem.states) {
                return invalid("a starting state is not below the number of states");
            }
        }
        Ok(())
    }

    /// Validates the job and rounds it to the machine's number formats.
    pub fn compile(&self) -> Result<Compiled, CompileError> {
        self.validate()?;
        machine::compile(self.problem, &self.design, self.anneal)
    }
}

/// One replica's condition at the end of a sweep, in the problem's units.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct TracePoint {
    /// The number of sweeps done.
    pub sweep: u64,
    /// The cost of the current state, as the back end's own weights give it.
    pub cost: f64,
    /// The population of each state, for each constraint in turn; or the total of each row.
    pub populations: Vec<i64>,
    /// The filtered excess of each population over its aim. The bias is λ times this.
    pub filtered: Vec<f64>,
    /// The multiplier of each row.
    pub multipliers: Vec<f64>,
}

/// What one replica ended with.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ReplicaResult {
    /// The replica's index.
    pub index: u64,
    /// The final state or, with [`Design::keep_best`], the first feasible state of least cost seen
    /// at the end of a sweep, if there was one.
    pub states: Vec<State>,
    /// Each row's multiplier after the last sweep: the cost of one of the row's whole units.
    pub multipliers: Vec<f64>,
    /// The sweeps run: fewer than planned after a stop at the target or an interruption.
    pub sweeps: u64,
    /// This replica's share of the clocks spent in sweeps, on a bit-exact back end.
    pub cycles: Option<u64>,
    /// The points that [`Job::trace_every`] asked for.
    pub trace: Vec<TracePoint>,
}

/// What a job gave.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    /// The results in order of index. After an interruption or a fault, some may be missing.
    pub replicas: Vec<ReplicaResult>,
    /// Roundings and the like that the user should hear of.
    pub warnings: Vec<String>,
    /// The device fault that cut the job short; `replicas` holds the batches done before it.
    pub fault: Option<String>,
}

/// Hears of a job's progress, and can end it early. Back ends call it from any thread.
pub trait Monitor: Sync {
    /// `sweeps` more sweeps are done, added up over replicas.
    fn advance(&self, sweeps: u64);

    /// Whether to stop. The back end then returns promptly with what its replicas hold, and with
    /// one replica at least.
    fn should_stop(&self) -> bool;
}

/// A monitor that shows nothing and never stops a job.
#[derive(Debug, Clone, Copy, Default)]
pub struct Silent;

impl Monitor for Silent {
    fn advance(&self, _sweeps: u64) {}

    fn should_stop(&self) -> bool {
        false
    }
}

/// Something that runs jobs: a simulator, a baseline or a card. Those on the CPU share out their
/// work over the current rayon pool.
pub trait Backend: Send {
    /// The name that `--backend` selects it by.
    fn name(&self) -> &'static str;

    /// Does what jobs like `job` need only once, such as compiling a model or programming a card,
    /// so that it is not timed as solving. Otherwise the first job does it.
    fn prepare(&mut self, _job: &Job) -> Result<(), BackendError> {
        Ok(())
    }

    /// Runs every replica of `job`.
    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError>;

    /// Another back end like this one, for a job on another thread. A device has none.
    fn fork(&self) -> Option<Box<dyn Backend>> {
        None
    }

    /// The hosts that it spreads its jobs over, if it does. They can take more of a search than jobs.
    fn cluster(&self) -> Option<&dyn Cluster> {
        None
    }
}

/// Hears the reply to the errand with this index.
pub type Receiver<'a> = dyn FnMut(usize, &[u8]) -> Result<(), BackendError> + 'a;

/// Hosts that perform the solver's errands, each on a back end of its own.
pub trait Cluster {
    /// How many errands they perform at once; at least 1.
    fn width(&self) -> usize;

    /// Has every errand on `problem` performed, and hands over the replies as they come. Once
    /// `monitor` says stop, the errands are cut short.
    fn delegate(
        &self,
        problem: &Problem,
        errands: Vec<Vec<u8>>,
        monitor: &dyn Monitor,
        receive: &mut Receiver,
    ) -> Result<(), BackendError>;
}
