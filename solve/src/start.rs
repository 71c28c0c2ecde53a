//! A run in which nothing moves.

use pdit_model::arithmetic::random_state;
use pdit_model::noise::{Key, Salt};
use pdit_model::{Machine, Problem, State};

use crate::plan::Request;
use crate::score::Scored;
use crate::search::Found;

/// The states in which the machine would start each replica.
pub(crate) fn states(problem: &Problem, request: &Request) -> Found {
    let start = |replica| {
        let key = Key::seed(request.seed, replica);
        let first_state = |vertex| {
            let uniform = key.draw(Salt::of(vertex)).uniform;
            let random = match problem.states {
                ..=Machine::MAX_STATES => random_state(uniform, problem.states),
                states => (usize::from(uniform) * states) >> 16,
            };
            let given = request.start.as_ref().map(|states| states[vertex]);
            problem.fixed_state(vertex).or(given).unwrap_or(random as State)
        };
        Scored::new(problem, (0..problem.vertex_count()).map(first_state).collect())
    };
    let mut best = start(0);
    let mut replicas = vec![best.of_replica(0, request)];
    for other in (1..request.settings.replicas.unwrap_or(1)).map(start) {
        replicas.push(other.of_replica(0, request));
        best = other.or_better(best);
    }
    Found { best, replicas, trace: Vec::new(), chosen: request.settings.clone() }
}
