//! How results are ranked.

use std::cmp::Ordering;

use pdit_model::{Problem, State};
use serde::{Deserialize, Serialize};

use crate::ReplicaScore;
use crate::plan::Request;

/// Whether `problem` asks for balanced parts: each constraint is a balance of weights that are not
/// negative. No part of a partition may be left empty.
pub(crate) fn is_partition(problem: &Problem) -> bool {
    !problem.constraints.is_empty()
        && problem.states <= problem.vertex_count()
        && problem.constraints.iter().all(|constraint| {
            problem.is_balance(constraint)
                && constraint.weights.iter().flatten().all(|&weight| weight >= 0)
        })
}

/// The vertices that are not held in a state.
pub(crate) fn free_vertices(problem: &Problem) -> impl Iterator<Item = usize> + '_ {
    (0..problem.vertex_count()).filter(|&vertex| problem.fixed_state(vertex).is_none())
}

/// The states that `vertex` may be in.
pub(crate) fn open_states(problem: &Problem, vertex: usize) -> std::ops::Range<usize> {
    match problem.fixed_state(vertex).map(usize::from) {
        Some(held) => held..held + 1,
        None => 0..problem.domain(vertex).states.into(),
    }
}

/// Whether the cost has only couplings, fields and tables, and every vertex takes every state.
pub(crate) fn is_plain_potts(problem: &Problem) -> bool {
    problem.soft.is_empty() && problem.domains.is_none()
}

/// Less is better, member by member.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub(crate) struct Score {
    pub violation: i64,
    pub empty_parts: usize,
    pub cost: f64,
}

impl Score {
    pub fn is_feasible(self) -> bool {
        self.violation == 0
    }

    /// Whether the repair has nothing to do.
    pub fn is_sound(self) -> bool {
        self.violation == 0 && self.empty_parts == 0
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.partial_cmp(other).expect("a valid problem's costs are finite")
    }
}

/// States with their score.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Scored {
    pub states: Vec<State>,
    pub score: Score,
}

impl Scored {
    pub fn new(problem: &Problem, states: Vec<State>) -> Self {
        let mut empty = vec![is_partition(problem); problem.states];
        states.iter().for_each(|&state| empty[usize::from(state)] = false);
        let score = Score {
            violation: problem.violation(&states),
            empty_parts: empty.iter().filter(|&&empty| empty).count(),
            cost: problem.cost(&states),
        };
        Self { states, score }
    }

    pub fn of_replica(&self, sweeps: u64, request: &Request) -> ReplicaScore {
        let states = if request.replica_states { self.states.clone() } else { Vec::new() };
        ReplicaScore { cost: self.score.cost, feasible: self.score.is_feasible(), sweeps, states }
    }

    /// The better of the two; `other` in a tie, so that a search drifts across plateaus.
    pub fn or_better(self, other: Self) -> Self {
        if other.score <= self.score { other } else { self }
    }
}
