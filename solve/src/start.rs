//! States that take no search.

use pdit_model::arithmetic::random_state;
use pdit_model::noise::{Key, Salt};
use pdit_model::{Job, Machine, Outcome, Problem, ReplicaResult, State};

use crate::name::Name;
use crate::score::{Scored, free_vertices, open_states};
use crate::search::{Claim, Found, Halt, Operator, Search};
use crate::{ReplicaScore, SolveError, bound};

/// The states in which the machine would start a replica.
pub(crate) fn states(
    problem: &Problem,
    seed: u64,
    replica: u64,
    given: Option<&[State]>,
) -> Vec<State> {
    let key = Key::seed(seed, replica);
    let first_state = |vertex| {
        let uniform = key.draw(Salt::of(vertex)).uniform;
        let random = match usize::from(problem.domain(vertex).states) {
            states @ ..=Machine::MAX_STATES => random_state(uniform, states),
            states => (usize::from(uniform) * states) >> 16,
        };
        problem
            .fixed_state(vertex)
            .or(given.map(|states| states[vertex]))
            .unwrap_or(random as State)
    };
    (0..problem.vertex_count()).map(first_state).collect()
}

/// What `job` would give after no sweeps.
pub(crate) fn outcome(job: &Job) -> Outcome {
    let replica = |index| ReplicaResult {
        index,
        states: states(job.problem, job.seed, index, job.start_of(index)),
        ..ReplicaResult::default()
    };
    Outcome { replicas: job.replicas.clone().map(replica).collect(), ..Outcome::default() }
}

/// The best of three guesses: every variable in its first state, in its last, and in its cheapest.
pub(crate) fn trivial(problem: &Problem) -> Scored {
    let guess = |pick: &dyn Fn(usize) -> Option<usize>| {
        let states = (0..problem.vertex_count()).map(|vertex| pick(vertex).unwrap_or(0) as State);
        Scored::new(problem, states.collect())
    };
    let cheapest = |vertex| {
        let field = |state: usize| problem.fields_of(vertex).get(state).copied().unwrap_or(0.0);
        open_states(problem, vertex).min_by(|&a, &b| field(b).total_cmp(&field(a)))
    };
    let last = guess(&|vertex| open_states(problem, vertex).next_back());
    last.or_better(guess(&cheapest)).or_better(guess(&|vertex| open_states(problem, vertex).next()))
}

/// The operator of a run in which nothing moves.
#[derive(Default)]
pub(crate) struct Still(Option<(Scored, Vec<ReplicaScore>)>);

impl Operator for Still {
    fn claim(&self, _: &Search) -> Claim {
        Claim::share_if(self.0.is_none(), 1.0)
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let Search { problem, request, .. } = *search;
        let given = request.start.as_deref();
        let start = |replica| Scored::new(problem, states(problem, request.seed, replica, given));
        let mut best = start(0);
        let mut replicas = vec![best.of_replica(0, request)];
        for other in (1..request.settings.replicas.unwrap_or(1)).map(start) {
            replicas.push(other.of_replica(0, request));
            best = other.or_better(best);
        }
        if free_vertices(problem).next().is_none() {
            let only = best.score.is_feasible().then(|| best.score.cost - bound::blur(problem));
            search.raise_bound(only.unwrap_or(f64::INFINITY));
        }
        search.offer(Name::Trivial, &best);
        self.0 = Some((best, replicas));
        Ok(())
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        self.0.take().into_iter().for_each(|own| (found.best, found.replicas) = own);
        found.chosen = search.request.settings.clone();
        Ok(())
    }
}
