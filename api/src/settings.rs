//! How to search.

use std::path::Path;
use std::time::Duration;

use pdit_solve::{Preset, Staircase, Strengths, Task};

use crate::{Architecture, Backend, Error, Proposal, Shape, runner};

/// The settings of a search. Whatever is not set is derived from the problem.
///
/// The common ones have methods. [`from_toml`](Self::from_toml) takes every key of the
/// configuration file.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Settings {
    given: pdit_solve::Settings,
    pub(super) start: Option<Vec<usize>>,
}

impl Settings {
    /// Everything automatic, with a fixed seed.
    pub fn new() -> Self {
        Self::default()
    }

    /// The paper's run on the cube, as `--preset paper`. The imbalance belongs to the problem.
    pub fn paper() -> Self {
        Self::new().with(pdit_solve::Settings { preset: Some(Preset::Paper), ..Default::default() })
    }

    /// Reads a configuration file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::new().with(runner::read_settings(path.as_ref()).map_err(Error::input)?))
    }

    /// Parses the text of a configuration file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Ok(Self::new()
            .with(pdit_solve::Settings::from_toml(text, "the settings").map_err(Error::input)?))
    }

    /// The text of a configuration file that holds these settings, but for the starting states.
    pub fn to_toml(&self) -> Result<String, Error> {
        self.given.to_toml().map_err(Error::input)
    }

    /// Anneals the problem as it is for exactly this many sweeps, in place of a time limit.
    pub fn sweeps(self, sweeps: u64) -> Self {
        self.with(pdit_solve::Settings { sweeps: Some(sweeps), ..Default::default() })
    }

    /// Searches for this long, in place of a number of sweeps. Results then vary from run to run.
    pub fn time_limit(self, limit: Duration) -> Self {
        self.with(pdit_solve::Settings {
            time_limit: Some(limit.as_secs_f64()),
            ..Default::default()
        })
    }

    /// Sets the number of independent replicas.
    pub fn replicas(self, replicas: u64) -> Self {
        self.with(pdit_solve::Settings { replicas: Some(replicas), ..Default::default() })
    }

    /// Sets the seed, which decides all noise.
    pub fn seed(self, seed: u64) -> Self {
        self.with(pdit_solve::Settings { seed: Some(seed), ..Default::default() })
    }

    /// Uses this many threads, in place of the current rayon pool.
    pub fn threads(self, threads: usize) -> Self {
        self.with(pdit_solve::Settings { threads: Some(threads), ..Default::default() })
    }

    /// Chooses what runs the machine.
    pub fn backend(self, backend: Backend) -> Self {
        self.with(pdit_solve::Settings { backend: Some(backend), ..Default::default() })
    }

    /// Stops at a feasible result whose objective is this good.
    pub fn target(self, objective: f64) -> Self {
        self.with(pdit_solve::Settings { target: Some(objective), ..Default::default() })
    }

    /// Sets the batches of replicas of a flat run, or the passes of a multilevel one.
    pub fn rounds(self, rounds: u64) -> Self {
        self.with(pdit_solve::Settings { rounds: Some(rounds), ..Default::default() })
    }

    /// Sets the most levels of a multilevel run; 1 anneals the graph as it is.
    pub fn levels(self, levels: usize) -> Self {
        self.with(pdit_solve::Settings { levels: Some(levels), ..Default::default() })
    }

    /// Whether the host repairs and refines the machine's result.
    pub fn finish(self, finish: bool) -> Self {
        self.with(pdit_solve::Settings { finish: Some(finish), ..Default::default() })
    }

    /// Switches off operators and presolve rules, named as [`Account::name`](crate::Account::name) has them.
    pub fn without(self, names: &[&str]) -> Result<Self, Error> {
        let without = Some(names.join(",").parse().map_err(Error::Input)?);
        Ok(self.with(pdit_solve::Settings { without, ..Default::default() }))
    }

    /// Whether the problem is simplified exactly before it is annealed.
    pub fn reduce(self, reduce: bool) -> Self {
        self.with(pdit_solve::Settings { reduce: Some(reduce), ..Default::default() })
    }

    /// Sets the first and the last temperature, in units of the objective.
    pub fn temperatures(self, start: f64, end: f64) -> Self {
        self.with(pdit_solve::Settings {
            start_temperature: Some(start),
            end_temperature: Some(end),
            ..Default::default()
        })
    }

    /// Sets how the temperature falls.
    pub fn schedule(self, shape: Shape) -> Self {
        self.with(pdit_solve::Settings { schedule: Some(shape), ..Default::default() })
    }

    /// Sets the steps of the staircase of temperatures, up to 1024.
    pub fn steps(self, steps: usize) -> Self {
        self.with(pdit_solve::Settings { steps: Some(steps), ..Default::default() })
    }

    /// Runs one anneal through these steps. Each has its sweeps, its β, and then either nothing, or βλ
    /// for all constraints, or βλ for each.
    pub fn staircase(self, steps: &[impl AsRef<[f64]>]) -> Self {
        let rows = steps.iter().map(|step| step.as_ref().to_vec()).collect();
        self.with(pdit_solve::Settings {
            staircase: Some(Staircase::Rows(rows)),
            ..Default::default()
        })
    }

    /// The same, with the steps in a file, as for `--staircase`. It is read when the search starts.
    pub fn staircase_file(self, path: impl AsRef<Path>) -> Self {
        let file = Staircase::File(path.as_ref().to_owned());
        self.with(pdit_solve::Settings { staircase: Some(file), ..Default::default() })
    }

    /// Sets the strength λ of all constraints.
    pub fn lambda(self, lambda: f64) -> Self {
        self.with(pdit_solve::Settings {
            lambda: Some(Strengths::All(lambda)),
            ..Default::default()
        })
    }

    /// Sets the strength λ of each constraint.
    pub fn lambdas(self, each: &[f64]) -> Self {
        self.with(pdit_solve::Settings { lambda: Some(each.to_vec().into()), ..Default::default() })
    }

    /// Sets the rate α of the filters.
    pub fn alpha(self, alpha: f64) -> Self {
        self.with(pdit_solve::Settings { alpha: Some(alpha), ..Default::default() })
    }

    /// Whether each constraint has a Lagrange multiplier, in place of the paper's controller.
    pub fn multipliers(self, multipliers: bool) -> Self {
        self.with(pdit_solve::Settings { multipliers: Some(multipliers), ..Default::default() })
    }

    /// Whether each constraint keeps its total at every move, and learns a weight.
    pub fn live_rows(self, live_rows: bool) -> Self {
        self.with(pdit_solve::Settings { live_rows: Some(live_rows), ..Default::default() })
    }

    /// Sets the rate η of the multipliers.
    pub fn eta(self, eta: f64) -> Self {
        self.with(pdit_solve::Settings { eta: Some(eta), ..Default::default() })
    }

    /// Sets how a p-dit picks its candidate.
    pub fn proposal(self, rule: Proposal) -> Self {
        self.with(pdit_solve::Settings { proposal: Some(rule.of_machine()), ..Default::default() })
    }

    /// Whether a replica returns its best feasible state, rather than its last.
    pub fn keep_best(self, keep_best: bool) -> Self {
        self.with(pdit_solve::Settings { keep_best: Some(keep_best), ..Default::default() })
    }

    /// Sets the hardware whose cycles are counted.
    pub fn architecture(self, architecture: Architecture) -> Self {
        self.with(pdit_solve::Settings {
            arch: Some(architecture.of_machine()),
            ..Default::default()
        })
    }

    /// Runs on `sim` the search that this card would run, and models its time. The board is a name,
    /// such as `u250`, or a file.
    pub fn model_board(self, board: &str) -> Self {
        self.with(pdit_solve::Settings { model_board: Some(board.into()), ..Default::default() })
    }

    /// Sets the engines of [`Architecture::Streamed`]: the vertices that each replica works on at
    /// once. They change the clocks, and no result.
    pub fn engines(self, engines: usize) -> Self {
        self.with(pdit_solve::Settings { engines: Some(engines), ..Default::default() })
    }

    /// Sets the cells of [`Architecture::Folded`]. Fewer take less logic and more clocks.
    pub fn cells(self, cells: usize) -> Self {
        self.with(pdit_solve::Settings { cells: Some(cells), ..Default::default() })
    }

    /// Whether the products of [`Architecture::Folded`] may take DSPs, or stay in LUTs.
    pub fn dsp(self, dsp: bool) -> Self {
        self.with(pdit_solve::Settings { dsp: Some(dsp), ..Default::default() })
    }

    /// Refines these states, one for each variable, rather than starting at random.
    pub fn start(self, states: &[usize]) -> Self {
        Self { start: Some(states.to_vec()), ..self }
    }

    pub(super) fn with(self, changes: pdit_solve::Settings) -> Self {
        Self { given: changes.over(self.given), ..self }
    }

    pub(super) fn given_for(&self, task: &Task) -> Result<pdit_solve::Settings, Error> {
        match self.given.differs_from(&task.posed_settings()) {
            Some(key) => Err(Error::Input(format!(
                "the settings give `{key}`, but the problem was posed otherwise; give it to \
                 Parts::{key}"
            ))),
            None => Ok(pdit_solve::Settings { replica_states: true, ..self.given.clone() }),
        }
    }
}
