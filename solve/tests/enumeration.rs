//! On small random problems the default run finds the optimum that enumeration finds.

mod common;

use common::{TestRng, assert_truthful, random_graph, solve, solved};
use pdit_model::{Bounds, Constraint, PairTable, Partitioning, Problem, State};
use pdit_sim::baseline::{Float, Strict};
use pdit_solve::{Backend, Quiet, Settings};
use rand::{Rng, SeedableRng};

fn optimum(problem: &Problem, admits: impl Fn(&[State]) -> bool) -> Option<f64> {
    let (vertices, states) = (problem.vertex_count() as u32, problem.states);
    let decode = |code: usize| -> Vec<State> {
        (0..vertices).map(|vertex| (code / states.pow(vertex) % states) as State).collect()
    };
    let is_held =
        |s: &[State]| (0..s.len()).all(|v| problem.fixed_state(v).is_none_or(|f| f == s[v]));
    (0..states.pow(vertices))
        .map(decode)
        .filter(|s| problem.violation(s) == 0 && is_held(s) && admits(s))
        .map(|s| problem.cost(&s))
        .reduce(f64::min)
}

fn signed_weight(rng: &mut TestRng) -> f64 {
    f64::from(rng.random_range(-40..=40)) / 8.0
}

/// A constraint that `planted` meets, often with nothing to spare.
fn random_constraint(rng: &mut TestRng, planted: &[State], states: usize) -> Constraint {
    let range = [1..=1, 0..=1, 0..=9, -3..=6, 100..=1000][rng.random_range(0..5)].clone();
    let weights = Some(planted.iter().map(|_| rng.random_range(range.clone())).collect());
    let allowed = vec![Bounds::ANY; states];
    let mut constraint = Constraint { name: "test".into(), weights, aim: Vec::new(), allowed };
    let state = rng.random_range(0..states);
    let count = constraint.populations(planted)[state];
    let kinds = [Bounds::exactly(count), Bounds::at_most(count), Bounds::at_least(count)];
    constraint.allowed[state] = kinds[rng.random_range(0..3)];
    Constraint { aim: constraint.allowed.clone(), ..constraint }
}

fn random_problem(rng: &mut TestRng) -> Problem {
    let (states, most) = [(2, 14), (3, 9), (4, 7)][rng.random_range(0..3)];
    let vertices = rng.random_range(3..=most);
    let mut problem = Problem::new(random_graph(rng, vertices, 0.5, signed_weight), states);
    let planted: Vec<State> = (0..vertices).map(|_| rng.random_range(0..states as State)).collect();
    if rng.random_bool(0.7) {
        problem.fields = Some((0..vertices * states).map(|_| signed_weight(rng)).collect());
    }
    if rng.random_bool(0.2) {
        problem.fixed = Some(planted.iter().map(|&s| rng.random_bool(0.2).then_some(s)).collect());
    }
    for _ in 0..rng.random_range(0..=3) {
        problem.constraints.push(random_constraint(rng, &planted, states));
    }
    problem
}

fn constrained_problems(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let problem = random_problem(&mut TestRng::seed_from_u64(seed));
        let solution = solved(&problem, &Settings::default());
        let found = solution.feasible.then_some(solution.cost);
        assert_eq!(found, optimum(&problem, |_| true), "seed {seed}");
    }
}

fn weighted_partitions(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut TestRng::seed_from_u64(seed);
        let (parts, most) = [(2, 14), (3, 9), (4, 7)][rng.random_range(0..3)];
        let vertices = rng.random_range(parts..=most);
        let graph = random_graph(rng, vertices, 0.4, |rng| rng.random_range(1..9).into());
        let mut partitioning = Partitioning::new(parts, [0.0, 3.0, 30.0][rng.random_range(0..3)]);
        for _ in 0..rng.random_range(0..=2) {
            partitioning
                .vertex_weights
                .push((0..vertices).map(|_| rng.random_range(0..6)).collect());
        }
        let Ok(problem) = partitioning.problem(graph) else { continue };
        let solution = solved(&problem, &Settings::default());
        let fills_all = |states: &[State]| (0..parts as State).all(|part| states.contains(&part));
        let found = (solution.feasible && fills_all(&solution.states)).then_some(solution.cost);
        assert_eq!(found, optimum(&problem, fills_all), "seed {seed}");
    }
}

#[test]
fn constrained_problems_reach_their_optimum() {
    constrained_problems(0..200);
}

#[test]
fn weighted_partitions_reach_their_optimum() {
    weighted_partitions(0..150);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn many_more_problems_reach_their_optimum() {
    constrained_problems(200..2000);
    weighted_partitions(150..1000);
}

#[test]
fn full_tables_reach_their_optimum() {
    for seed in 0..20 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let mut problem = random_problem(rng);
        for second in 1..problem.vertex_count() {
            let values = (0..problem.states.pow(2)).map(|_| signed_weight(rng)).collect();
            problem.tables.push(PairTable {
                first: rng.random_range(0..second),
                second,
                values,
                weight: 1.0,
            });
        }
        let on = |backend| Settings { backend: Some(backend), ..Settings::default() };
        let solution = match seed % 3 {
            0 => solve(&problem, &on(Backend::Float), &mut Float, &Quiet).unwrap(),
            1 => solve(&problem, &on(Backend::Strict), &mut Strict, &Quiet).unwrap(),
            _ => common::solved(&problem, &Settings::default()),
        };
        assert_truthful(&problem, &solution);
        let found = solution.feasible.then_some(solution.cost);
        assert_eq!(found, optimum(&problem, |_| true), "seed {seed}");
    }
}
