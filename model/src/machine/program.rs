//! What the host loads into a machine for a run, in the machine's formats.

use crate::Bounds;
use crate::multiplier::RowGoal;

/// The run-time settings of a [`Machine`](super::Machine). All replicas of a run share them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Program {
    /// The staircase: from 1 to [`Schedule::MAX_STEPS`](crate::Schedule::MAX_STEPS) steps.
    pub steps: Vec<Step>,
    /// α = 2^-this.
    pub alpha_shift: u32,
    /// What each counter's populations should be.
    pub goals: Vec<Goal>,
    /// Each row's bounds, and the strengths of its controller.
    pub row_goals: Vec<RowGoal>,
    /// A replica stops after a sweep that ends feasible at this cost or less.
    pub target: Option<i64>,
}

/// One entry of the schedule memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Step {
    /// How many sweeps it lasts; at least 1.
    pub sweeps: u32,
    /// β, in the machine's format.
    pub beta: u16,
    /// βλ for each counter, in Q8.24.
    pub beta_lambda: Vec<u32>,
    /// The multipliers move 2^this times more slowly than when it is hottest; 0 without them.
    pub cooling_shift: u32,
}

/// The ranges of one counter's populations. Every bound lies within ±2^30.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Goal {
    /// For each state, the range that the filter measures the excess from.
    pub aim: Vec<Bounds>,
    /// For each state, the range in which the best-state register counts it as feasible.
    pub allowed: Vec<Bounds>,
    /// Whether a move pays for its own weight.
    pub damped: bool,
}

impl Program {
    /// The number of sweeps in all.
    pub fn sweeps(&self) -> u64 {
        self.steps.iter().map(|step| u64::from(step.sweeps)).sum()
    }

    /// The step of each sweep in turn.
    pub fn sweep_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().flat_map(|step| std::iter::repeat_n(step, step.sweeps as usize))
    }

    /// Whether the total of every row is within its bounds.
    pub fn allows_totals(&self, totals: &[i32]) -> bool {
        self.row_goals
            .iter()
            .zip(totals)
            .all(|(goal, &total)| goal.bounds.excess(total.into()) == 0)
    }

    /// Whether `populations`, those of each counter in turn, are all allowed.
    pub fn allows(&self, populations: &[i64]) -> bool {
        let ranges = self.goals.iter().flat_map(|goal| &goal.allowed);
        ranges.zip(populations).all(|(bounds, &population)| bounds.excess(population) == 0)
    }
}
