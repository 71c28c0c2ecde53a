//! The memory of a flat run.

use pdit_model::Problem;
use pdit_sim::engine::Sim;

use crate::plan::Request;
use crate::tuning::anneal::{MOST_STATES_HELD, USUAL_REPLICAS};

/// About the memory that a run of so many replicas needs, beyond its problem.
pub(super) fn bytes(problem: &Problem, request: &Request, replicas: u64) -> u128 {
    let (vertices, states) = (problem.vertex_count() as u128, problem.states as u128);
    let at_once = u128::from(replicas.min(replicas_per_job(problem)));
    let kept = if request.replica_states { u128::from(replicas) } else { 0 };
    let batches = at_once.div_ceil(Sim::LANES as u128).min(rayon::current_num_threads() as u128);
    let controllers = problem.rows.len() as u128 + problem.constraints.len() as u128 * states;
    let terms: usize = problem.rows.iter().map(|row| row.terms.len()).sum();
    let machine = 60 * vertices + 16 * (problem.graph.edge_count() + terms) as u128;
    machine + batches * (64 * vertices + 512 * controllers) + 2 * vertices * (at_once + kept)
}

/// A round is split into jobs whose states fit in memory.
pub(super) fn replicas_per_job(problem: &Problem) -> u64 {
    let most = (MOST_STATES_HELD / problem.vertex_count() as u64).clamp(1, 1 << 16);
    most.next_multiple_of(USUAL_REPLICAS)
}
