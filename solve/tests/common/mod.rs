//! What the solver's tests share.

#![allow(dead_code, reason = "each test file uses its own share")]

use std::time::Duration;

use pdit_model::lattice::Lattice;
use pdit_model::{Backend, Graph, Partitioning, Problem};
use pdit_sim::baseline::Float;
use pdit_sim::engine::Sim;
use pdit_solve::{Plan, Progress, Quiet, Settings, Solution, SolveError, Task};
use rand::Rng;

pub type TestRng = rand_xoshiro::Xoshiro256PlusPlus;

pub fn lattice(name: &str) -> Graph {
    name.parse::<Lattice>().unwrap().graph()
}

pub fn partition(name: &str, parts: usize, imbalance: f64) -> Problem {
    Partitioning::new(parts, imbalance).problem(lattice(name)).unwrap()
}

/// Each pair of vertices is joined with the given probability.
pub fn random_graph(
    rng: &mut TestRng,
    vertices: usize,
    density: f64,
    weight: impl Fn(&mut TestRng) -> f64,
) -> Graph {
    let pairs = (0..vertices).flat_map(|a| (0..a).map(move |b| (a, b)));
    let pairs: Vec<_> = pairs.filter(|_| rng.random_bool(density)).collect();
    let edges: Vec<_> = pairs.into_iter().map(|(a, b)| (a, b, weight(rng))).collect();
    Graph::from_edges(vertices, &edges).unwrap()
}

pub fn task(problem: &Problem) -> Task {
    Task::general(problem.clone(), false).unwrap()
}

pub fn solve(
    problem: &Problem,
    settings: &Settings,
    backend: &mut dyn Backend,
    progress: &dyn Progress,
) -> Result<Solution, SolveError> {
    let task = task(problem);
    pdit_solve::solve(&Plan::new(&task, settings, Duration::ZERO, progress)?, backend, progress)
}

/// Solves on the simulator that the plan picks, and checks that the solution says the truth of its states.
pub fn solved(problem: &Problem, settings: &Settings) -> Solution {
    let task = task(problem);
    let plan = Plan::new(&task, settings, Duration::ZERO, &Quiet).unwrap();
    let solution = match plan.backend() {
        pdit_solve::Backend::Float => pdit_solve::solve(&plan, &mut Float, &Quiet).unwrap(),
        _ => pdit_solve::solve(&plan, &mut Sim::new(), &Quiet).unwrap(),
    };
    assert_truthful(problem, &solution);
    solution
}

pub fn assert_truthful(problem: &Problem, solution: &Solution) {
    assert_eq!(solution.cost, problem.cost(&solution.states));
    assert_eq!(solution.feasible, problem.violation(&solution.states) == 0);
    for (vertex, &state) in solution.states.iter().enumerate() {
        assert!(problem.fixed_state(vertex).is_none_or(|fixed| fixed == state), "vertex {vertex}");
    }
}

/// Checks that the parts are within their bounds and that none is empty.
#[track_caller]
pub fn assert_sound(problem: &Problem, solution: &Solution) {
    assert!(solution.feasible, "violation {}", problem.violation(&solution.states));
    let parts: std::collections::BTreeSet<_> = solution.states.iter().collect();
    assert_eq!(parts.len(), problem.states, "a part is empty");
}
