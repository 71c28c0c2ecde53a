//! Results.

use pdit_model::State;

use crate::error::without_flags;
use crate::runner::Finished;
use crate::total::{Judged, judge, populations};
use crate::{Account, Backend, Modelled, Problem, Settings, Status, Total};

/// A state for each variable, scored with the problem's original weights.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    states: Vec<usize>,
    values: Vec<(String, f64)>,
    judged: Judged,
    status: Status,
    bound: Option<f64>,
    operators: pdit_solve::Accounts,
    populations: Vec<Vec<i64>>,
    warnings: Vec<String>,
    fault: Option<String>,
    replicas: Vec<Replica>,
    settings: Settings,
    backend: Option<Backend>,
    updates: u64,
    cycles: Option<u64>,
    modelled: Option<Modelled>,
    interrupted: bool,
}

/// What one replica of a flat run, or one partition that a multilevel run kept, ended with.
#[derive(Debug, Clone, PartialEq)]
pub struct Replica {
    states: Vec<State>,
    objective: f64,
    feasible: bool,
    sweeps: u64,
}

impl Replica {
    /// The state of each variable.
    pub fn states(&self) -> Vec<usize> {
        self.states.iter().map(|&state| state.into()).collect()
    }

    /// As [`Solution::objective`].
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// As [`Solution::is_feasible`].
    pub fn is_feasible(&self) -> bool {
        self.feasible
    }

    /// The sweeps that it ran.
    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }
}

impl Solution {
    pub(super) fn new(posed: &Problem, states: &[State]) -> Self {
        let (problem, encoded) = (&posed.task.problem, posed.encoded.as_ref());
        let values = encoded.into_iter().flat_map(|encoded| {
            encoded.model.names.iter().map(String::from).zip(encoded.values(states))
        });
        let judged = judge(&posed.task, encoded, states);
        Self {
            states: states.iter().map(|&state| state.into()).collect(),
            values: values.collect(),
            status: if judged.feasible { Status::Feasible } else { Status::Unknown },
            judged,
            bound: None,
            operators: Default::default(),
            populations: problem.stated().map(|c| populations(c, problem, states)).collect(),
            warnings: Vec::new(),
            fault: None,
            replicas: Vec::new(),
            settings: Settings::new(),
            backend: None,
            updates: 0,
            cycles: None,
            modelled: None,
            interrupted: false,
        }
    }

    pub(super) fn found(posed: &Problem, finished: Finished) -> Self {
        let (Problem { task, warnings, .. }, mut found) = (posed, finished.solution);
        crate::total::restate_claims(task, posed.encoded.as_ref(), &mut found);
        let replicas = found.replicas.into_iter().map(|replica| Replica {
            objective: task.objective_of(replica.cost),
            feasible: task.is_success(replica.cost, replica.feasible),
            sweeps: replica.sweeps,
            states: replica.states,
        });
        let start = found.chosen.start.as_ref().map(|all| all.iter().map(|&s| s.into()).collect());
        let warnings = warnings.iter().chain(&finished.notes).chain(&found.warnings);
        let mut settings = Settings::new().with(found.chosen);
        settings.start = start;
        Self {
            warnings: warnings.map(|warning| without_flags(warning)).collect(),
            status: found.status,
            bound: found.bound.map(|cost| task.objective_of(cost)),
            operators: found.operators,
            fault: found.fault.as_deref().map(without_flags),
            replicas: replicas.collect(),
            settings,
            backend: Some(finished.backend),
            updates: found.updates,
            cycles: found.cycles,
            modelled: finished.modelled,
            interrupted: found.interrupted,
            ..Self::new(posed, &found.states)
        }
    }

    /// The state, part or color of each variable, from 0.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The name and the value of each variable of an LP or `.qubo` file, whose states are the bits of
    /// these values. Any other problem has none.
    pub fn values(&self) -> &[(String, f64)] {
        &self.values
    }

    /// The cut, the number of conflicts or the energy.
    pub fn objective(&self) -> f64 {
        self.judged.objective
    }

    /// Whether every constraint holds. If not, these states are the nearest that were found.
    pub fn is_feasible(&self) -> bool {
        self.judged.feasible
    }

    /// What is proved of these states. Those that were only evaluated are feasible or unknown.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The search's time on the card of [`Settings::model_board`], if one was named.
    pub fn modelled(&self) -> Option<Modelled> {
        self.modelled
    }

    /// The best proved bound on the objective: no feasible state is better.
    pub fn bound(&self) -> Option<f64> {
        self.bound
    }

    /// The time and the gain of each operator and presolve rule that ran.
    pub fn operators(&self) -> &[Account] {
        &self.operators
    }

    /// For each constraint, its weighted count of each state. For a partition these are the parts'
    /// weights. The list is empty for a constraint whose weights are fractional or differ by state.
    pub fn populations(&self) -> &[Vec<i64>] {
        &self.populations
    }

    /// The total of each constraint. One that bounds several states, as a partition's balance does,
    /// has a total for each.
    pub fn totals(&self) -> &[Total] {
        &self.judged.totals
    }

    /// The totals that lie outside their ranges.
    pub fn broken(&self) -> impl Iterator<Item = &Total> {
        self.totals().iter().filter(|total| total.excess() != 0.0)
    }

    /// Every replica's result; none for states that were only evaluated.
    pub fn replicas(&self) -> &[Replica] {
        &self.replicas
    }

    /// The settings that were chosen. Given back, they repeat the run.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The back end that ran, if one did.
    pub fn backend(&self) -> Option<Backend> {
        self.backend
    }

    /// The p-dit updates that were tried.
    pub fn updates(&self) -> u64 {
        self.updates
    }

    /// The machine's clocks for all replicas, on a bit-exact back end.
    pub fn cycles(&self) -> Option<u64> {
        self.cycles
    }

    /// Whether [`Problem::solve_until`](crate::Problem::solve_until) was told to stop.
    pub fn was_interrupted(&self) -> bool {
        self.interrupted
    }

    /// Roundings and the like that the user should hear of.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The device fault that cut the search short, if one did.
    pub fn fault(&self) -> Option<&str> {
        self.fault.as_deref()
    }
}
