//! A problem together with what its cost means to the user.

use pdit_model::{Graph, Partitioning, Problem, ProblemError, State};

use crate::Settings;

/// What a problem was posed as.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// The least cut within this imbalance and underweight, in percent.
    Partition { imbalance: f64, underweight: Option<f64> },
    /// The greatest cut.
    Maxcut,
    /// The fewest edges within a color.
    Coloring,
    /// A general objective.
    General { maximise: bool },
}

/// A problem to minimise, and the way between its cost and the user's objective.
#[derive(Debug, Clone, PartialEq)]
pub struct Task {
    pub problem: Problem,
    pub kind: Kind,
}

impl Task {
    pub fn partition(graph: Graph, partitioning: &Partitioning) -> Result<Self, ProblemError> {
        let problem = partitioning.problem(graph)?;
        let Partitioning { imbalance, underweight, .. } = *partitioning;
        Ok(Self { problem, kind: Kind::Partition { imbalance, underweight } })
    }

    pub fn maxcut(graph: &Graph, parts: usize) -> Result<Self, ProblemError> {
        Self::checked(Problem::new(graph.map_weights(|weight| -weight), parts), Kind::Maxcut)
    }

    pub fn coloring(graph: &Graph, colors: usize) -> Result<Self, ProblemError> {
        let mut problem = Problem::new(graph.map_weights(|_| -1.0), colors);
        problem.offset = graph.edge_count() as f64;
        Self::checked(problem, Kind::Coloring)
    }

    pub fn general(problem: Problem, maximise: bool) -> Result<Self, ProblemError> {
        Self::checked(problem, Kind::General { maximise })
    }

    pub fn checked(problem: Problem, kind: Kind) -> Result<Self, ProblemError> {
        problem.validate()?;
        Ok(Self { problem, kind })
    }

    /// The cut, the conflicts or the objective of a state with this cost.
    pub fn objective_of(&self, cost: f64) -> f64 {
        match self.kind {
            // Subtracting from zero never gives -0.
            Kind::Maxcut | Kind::General { maximise: true } => 0.0 - cost,
            _ => cost,
        }
    }

    /// The inverse of [`objective_of`](Self::objective_of).
    pub fn cost_of(&self, objective: f64) -> f64 {
        self.objective_of(objective)
    }

    /// The cost that a result must reach to count as a success, and at which the search can stop.
    pub fn perfect_cost(&self) -> Option<f64> {
        (self.kind == Kind::Coloring).then_some(0.0)
    }

    /// Whether a state with this cost, which does or does not meet the constraints, is a success.
    pub fn is_success(&self, cost: f64, meets_constraints: bool) -> bool {
        meets_constraints && self.perfect_cost().is_none_or(|perfect| cost <= perfect)
    }

    /// Whether `states`, which may come from anywhere, are a success.
    pub fn accepts(&self, states: &[State]) -> bool {
        let problem = &self.problem;
        let is_held =
            |(vertex, &state)| problem.fixed_state(vertex).is_none_or(|held| held == state);
        let meets_constraints =
            problem.violation(states) == 0 && states.iter().enumerate().all(is_held);
        self.is_success(problem.cost(states), meets_constraints)
    }

    /// The settings that a partition was posed with; none for any other task.
    pub fn posed_settings(&self) -> Settings {
        let Kind::Partition { imbalance, underweight } = self.kind else {
            return Settings::default();
        };
        let connected = self.problem.parts.connected.then_some(true);
        Settings { imbalance: Some(imbalance), underweight, connected, ..Settings::default() }
    }
}
