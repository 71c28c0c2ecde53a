//! What a run gives, during it and at its end.

use pdit_model::{Problem, State, TracePoint};

use crate::name::Name;
use crate::score::Score;
use crate::search::Timesheet;
use crate::{Settings, Task, bound};

/// Hears how a run is going, and can end it early. It is called often, and from any thread.
pub trait Progress: Sync {
    /// The run is this far from 0 to 1, and has seen no feasible state that costs less.
    fn report(&self, fraction_done: f64, best_feasible_cost: Option<f64>);

    /// Whether to stop now, and return the best result so far.
    fn should_stop(&self) -> bool;

    /// The seconds so far that a time limit does not count: those of a simulator, less those of the
    /// card that it stands for.
    fn uncounted_seconds(&self) -> f64 {
        0.0
    }
}

/// Shows nothing and never stops a run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quiet;

impl Progress for Quiet {
    fn report(&self, _fraction_done: f64, _best_feasible_cost: Option<f64>) {}

    fn should_stop(&self) -> bool {
        false
    }
}

/// How one replica of a flat run, or one partition that a multilevel run kept, ended.
#[derive(Debug, Clone, PartialEq)]
pub struct ReplicaScore {
    /// Its cost, in the original weights.
    pub cost: f64,
    /// Whether it meets every constraint.
    pub feasible: bool,
    /// The sweeps that it ran.
    pub sweeps: u64,
    /// Its states, under [`Settings::replica_states`], and otherwise none.
    pub states: Vec<State>,
}

/// What a search has proved of its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The result is feasible, and no feasible state is better.
    Optimal,
    /// The result is feasible. A better one may exist.
    Feasible,
    /// No state is feasible.
    Infeasible,
    /// The result is not feasible, but some state may be.
    Unknown,
}

impl Status {
    /// The status of a result with this score, and the bound to report, if no feasible state costs less than `bound`.
    pub(crate) fn of(task: &Task, score: Score, bound: f64) -> (Self, Option<f64>) {
        let is_hopeless =
            bound == f64::INFINITY || task.perfect_cost().is_some_and(|cost| bound > cost);
        let finite = bound.is_finite().then_some(bound);
        match task.is_success(score.cost, score.is_feasible()) {
            true if bound::meets(score.cost, bound) => (Self::Optimal, Some(score.cost)),
            true => (Self::Feasible, finite),
            false if is_hopeless => (Self::Infeasible, finite),
            false => (Self::Unknown, finite),
        }
    }
}

/// What one operator or presolve rule did in a search.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Account {
    /// Its name, by which it can also be switched off.
    pub name: &'static str,
    /// Whether it ran on the machine, rather than on the host.
    pub is_on_machine: bool,
    /// Its share of the search's time.
    pub seconds: f64,
    /// By how much it improved the best feasible objective. The first feasible result is measured against
    /// the starting state.
    pub gain: f64,
    /// How often it found a new best result, feasible or nearer to it.
    pub improvements: u64,
}

/// The accounts of a search. They tell how its result came about, so comparing two results ignores them.
#[derive(Debug, Clone, Default)]
pub struct Accounts(Vec<Account>);

impl PartialEq for Accounts {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::ops::Deref for Accounts {
    type Target = [Account];

    fn deref(&self) -> &[Account] {
        &self.0
    }
}

impl Account {
    /// `machine` or `host`.
    pub fn place(&self) -> &'static str {
        if self.is_on_machine { "machine" } else { "host" }
    }
}

impl Accounts {
    /// Those of all that ran. `records` are the new best scores in turn, from a start that cost `baseline`.
    pub(crate) fn all(timesheet: &Timesheet, baseline: f64, records: &[(Name, Score)]) -> Self {
        let (mut tallies, mut level) = ([(0.0, 0); Name::ALL.len()], baseline);
        for &(name, score) in records {
            let (gain, improvements) = &mut tallies[name as usize];
            *improvements += 1;
            if score.is_sound() {
                *gain += (std::mem::replace(&mut level, score.cost) - score.cost).max(0.0);
            }
        }
        let account = |(&name, (gain, improvements)): (&Name, _)| {
            let seconds = timesheet.seconds(name).or((improvements > 0).then_some(0.0))?;
            Some(Account {
                name: name.text(),
                is_on_machine: name.is_on_machine(),
                seconds,
                gain,
                improvements,
            })
        };
        Self(Name::ALL.iter().zip(tallies).filter_map(account).collect())
    }
}

/// The result of a run.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    /// The feasible state of least cost or, if none was found, the one nearest to being feasible.
    pub states: Vec<State>,
    /// Its cost, in the original weights.
    pub cost: f64,
    /// Whether it meets every constraint.
    pub feasible: bool,
    /// What is proved of it.
    pub status: Status,
    /// No feasible state costs less.
    pub bound: Option<f64>,
    /// Each operator and presolve rule that ran.
    pub operators: Accounts,
    /// Every replica of a flat run, or the last population of a multilevel one.
    pub replicas: Vec<ReplicaScore>,
    /// The p-dit updates that the back end tried.
    pub updates: u64,
    /// The clocks of all replicas, on a bit-exact back end.
    pub cycles: Option<u64>,
    /// The settings that were used. Given back, they repeat the run.
    pub chosen: Settings,
    /// The trace of the best replica, if one was asked for. In a multilevel run it follows that
    /// replica's first pass, from the coarsest level to the finest, and its filtered excesses are
    /// already multiplied by each level's λ.
    pub trace: Vec<TracePoint>,
    /// The problem that the trace is of, if the machine annealed another form of the one posed.
    pub traced: Option<Problem>,
    /// What the user should hear of.
    pub warnings: Vec<String>,
    /// The device fault that cut the run short.
    pub fault: Option<String>,
    /// Whether [`Progress::should_stop`] cut the run short.
    pub interrupted: bool,
}
