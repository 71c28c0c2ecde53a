//! What a run gives, during it and at its end.

use pdit_model::{Problem, State, TracePoint};

use crate::Settings;

/// Hears how a run is going, and can end it early. It is called often, and from any thread.
pub trait Progress: Sync {
    /// The run is this far from 0 to 1, and has seen no feasible state that costs less.
    fn report(&self, fraction_done: f64, best_feasible_cost: Option<f64>);

    /// Whether to stop now, and return the best result so far.
    fn should_stop(&self) -> bool;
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

/// The result of a run.
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    /// The feasible state of least cost or, if none was found, the one nearest to being feasible.
    pub states: Vec<State>,
    /// Its cost, in the original weights.
    pub cost: f64,
    /// Whether it meets every constraint.
    pub feasible: bool,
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
