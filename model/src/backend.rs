//! The one interface behind which all back ends sit.

use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use crate::machine::{self, CompileError, Compiled};
use crate::problem::check_length;
use crate::weighting::Price;
use crate::{Anneal, Design, Problem, ProblemError, Rates, State};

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

/// Holds a compiled machine from job to job. All jobs that share it have one problem and one design.
#[derive(Debug, Default)]
pub struct Resident(OnceLock<Compiled>);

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
    /// Temperatures and rates: none for [`Rates::USUAL`], one that all share, or one for each.
    pub rates: &'a [Rates],
    /// A share of β for all replicas, which [`Self::compile`] puts in the program. Only
    /// [`Self::by_coldness`] sets it.
    pub coldness: u16,
    /// The prices that live rows start with: none for the floor, one list that all replicas share,
    /// or one for each.
    pub prices: &'a [Vec<Price>],
    /// Where the compiled machine is kept for later jobs, if anywhere.
    pub resident: Option<&'a Resident>,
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
        Self {
            problem,
            design,
            anneal,
            seed,
            replicas,
            starts: &[],
            rates: &[],
            coldness: Rates::USUAL.coldness,
            prices: &[],
            resident: None,
            trace_every: None,
        }
    }

    /// The number of replicas.
    pub fn replica_count(&self) -> usize {
        self.replicas.end.saturating_sub(self.replicas.start) as usize
    }

    /// The starting states of the replica with this index, unless it starts at random.
    pub fn start_of(&self, replica: u64) -> Option<&'a [State]> {
        self.entry(self.starts, replica).map(Vec::as_slice)
    }

    /// The temperature and the rates of the replica with this index.
    pub fn rates_of(&self, replica: u64) -> Rates {
        self.entry(self.rates, replica).copied().unwrap_or(Rates::USUAL)
    }

    /// The prices that the replica with this index starts with, if it is given any.
    pub fn prices_of(&self, replica: u64) -> Option<&'a [Price]> {
        self.entry(self.prices, replica).map(Vec::as_slice)
    }

    fn entry<T>(&self, list: &'a [T], replica: u64) -> Option<&'a T> {
        match list {
            [] => None,
            [shared] => Some(shared),
            each => Some(&each[(replica - self.replicas.start) as usize]),
        }
    }

    /// Refuses tables by name, on behalf of a back end that lacks them.
    pub fn ensure_no_tables(&self, backend: &'static str) -> Result<(), BackendError> {
        if self.problem.tables.is_empty() {
            return Ok(());
        }
        let feature = "run J(s_i, s_j) tables; use the sim back end".to_owned();
        Err(BackendError::Unsupported { backend, feature })
    }

    /// Refuses live rows and rates by name, on behalf of a back end that lacks them.
    pub fn ensure_plain(&self, backend: &'static str) -> Result<(), BackendError> {
        let feature = if self.design.live_rows {
            "run live rows; use the sim back end"
        } else if self.rates.iter().any(|rates| rates.coldness != Rates::USUAL.coldness) {
            "give each replica its own temperature"
        } else {
            return Ok(());
        };
        Err(BackendError::Unsupported { backend, feature: feature.to_owned() })
    }

    /// Checks what every back end needs of a job.
    pub fn validate(&self) -> Result<(), CompileError> {
        let problem = self.problem;
        if self.resident.is_none_or(|resident| resident.0.get().is_none()) {
            problem.validate()?;
        }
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
        let lists = [
            ("starts", self.starts.len()),
            ("rates", self.rates.len()),
            ("prices", self.prices.len()),
        ];
        for (what, length) in lists.into_iter().filter(|list| list.1 > 1) {
            check_length(&format!("the list of {what}"), self.replica_count(), length)?;
        }
        if !self.rates.iter().all(Rates::is_sound) {
            return invalid("a replica's rates are out of range");
        }
        for prices in self.prices {
            check_length("the prices", problem.rows.len() + problem.soft.len(), prices.len())?;
        }
        for start in self.starts {
            check_length("the starting states", problem.vertex_count(), start.len())?;
            if start
                .iter()
                .enumerate()
                .any(|(vertex, &state)| state >= problem.domain(vertex).states)
            {
                return invalid("a starting state is not below the number of states");
            }
        }
        Ok(())
    }

    /// Validates the job and rounds it to the machine's number formats.
    pub fn compile(&self) -> Result<Compiled, CompileError> {
        self.validate()?;
        let unprogrammed = match self.resident.and_then(|resident| resident.0.get()) {
            Some(held) => held.clone(),
            None => {
                let fresh = machine::compile_machine(self.problem, &self.design)?;
                match self.resident {
                    Some(resident) => resident.0.get_or_init(|| fresh).clone(),
                    None => fresh,
                }
            }
        };
        let mut compiled = unprogrammed.programmed(self.problem, self.anneal);
        let shared = Rates { coldness: self.coldness, ..Rates::USUAL };
        compiled.program.steps.iter_mut().for_each(|step| step.beta = shared.beta(step.beta));
        Ok(compiled)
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

/// Where a replica of a live machine stands. A later job can go on from it.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// The state of each vertex.
    pub states: Vec<State>,
    /// What it has learnt of each row.
    pub prices: Vec<Price>,
}

/// What a replica of a live machine measured over a job.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The cost of its best feasible state, as the machine's weights give it, if it kept one.
    pub best: Option<f64>,
    /// The fewest hard rows that were broken at the end of a sweep.
    pub least_broken: u32,
    /// The sweeps in which it was feasible at some moment.
    pub feasible_sweeps: u32,
    /// The moves that changed a state, modulo 2^32.
    pub moves: u32,
}

/// What one replica ended with.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ReplicaResult {
    /// The replica's index.
    pub index: u64,
    /// The final state or, with [`Design::keep_best`], the first feasible state of least cost seen
    /// at the end of a sweep, if there was one. A live machine looks at the start and after every move.
    pub states: Vec<State>,
    /// Each row's multiplier after the last sweep: the cost of one of the row's whole units.
    pub multipliers: Vec<f64>,
    /// The sweeps run: fewer than planned after a stop at the target or an interruption.
    pub sweeps: u64,
    /// This replica's share of the clocks spent in sweeps, on a bit-exact back end.
    pub cycles: Option<u64>,
    /// The points that [`Job::trace_every`] asked for.
    pub trace: Vec<TracePoint>,
    /// On a live machine, where it ended and what it measured. It then has no `multipliers`.
    #[serde(default)]
    pub live: Option<(Position, Progress)>,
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
