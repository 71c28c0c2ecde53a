//! Replicas that cooperate: what they gain, and that their search repeats.

mod common;

use common::{TestRng, lattice, random_graph, solve, solved};
use pdit_model::{Backend, BackendError, Graph, Job, Monitor, Outcome, PairTable, Problem, State};
use pdit_sim::engine::Sim;
use pdit_solve::{Quiet, Settings};
use rand::{Rng, SeedableRng};

fn spin_glass(name: &str, states: usize) -> Problem {
    let (rng, graph) = (&mut TestRng::seed_from_u64(1), lattice(name));
    let sign = |(a, b, _)| (a, b, if rng.random() { 1.0 } else { -1.0 });
    let edges: Vec<_> = graph.edges().map(sign).collect();
    Problem::new(Graph::from_edges(graph.vertex_count(), &edges).unwrap(), states)
}

fn coloring(graph: &Graph, colors: usize) -> Problem {
    let offset = graph.edge_count() as f64;
    Problem { offset, ..Problem::new(graph.map_weights(|_| -1.0), colors) }
}

fn rounds(rounds: u64) -> Settings {
    Settings {
        cooperate: Some(true),
        rounds: Some(rounds),
        replicas: Some(32),
        ..Settings::default()
    }
}

/// The best of plain anneals that make as many updates.
fn plain_cost(problem: &Problem, updates: u64) -> f64 {
    let sweeps = Some(updates / 32 / problem.vertex_count() as u64);
    solved(problem, &Settings { sweeps, replicas: Some(32), ..Settings::default() }).cost
}

#[test]
fn merging_beats_ten_times_the_annealing_on_a_torus() {
    let problem = spin_glass("torus:60x60", 2);
    let merged = solved(&problem, &rounds(24));
    assert!(merged.cost < plain_cost(&problem, 10 * merged.updates));
}

#[test]
fn breeding_beats_annealing_on_a_dense_coloring() {
    let graph = random_graph(&mut TestRng::seed_from_u64(1), 180, 0.5, |_| 1.0);
    let problem = coloring(&graph, 21);
    let bred = solved(&problem, &rounds(110));
    assert!(bred.cost < plain_cost(&problem, bred.updates));
}

#[test]
fn more_rounds_never_do_worse() {
    let problem = spin_glass("torus:8x8x8", 2);
    let costs = [1, 2, 3, 5, 8, 13, 21, 34].map(|count| solved(&problem, &rounds(count)).cost);
    assert!(costs.is_sorted_by(|a, b| a >= b) && costs[7] < costs[0], "{costs:?}");
}

#[test]
fn the_chosen_settings_repeat_a_search() {
    let problem = spin_glass("torus:12x12", 2);
    let first = solved(&problem, &Settings::default());
    assert!(first.chosen.cooperate == Some(true) && first.chosen.rounds > Some(10));
    let again = solved(&problem, &first.chosen);
    assert_eq!((again.states, again.replicas), (first.states, first.replicas));
    assert_eq!((again.updates, again.chosen), (first.updates, first.chosen));
}

/// Runs one job at a time as a card does, and notes the machine that each needs.
struct Card(Vec<pdit_model::machine::Capacity>);

impl Backend for Card {
    fn name(&self) -> &'static str {
        "card"
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        self.0.push(job.compile()?.machine.capacity.unwrap());
        Sim::new().run(job, monitor)
    }
}

#[test]
fn one_streamed_machine_runs_every_job_with_the_same_result() {
    let rng = &mut TestRng::seed_from_u64(2);
    for (states, has_fields, has_fixed) in
        [(2, false, false), (2, true, false), (2, false, true), (3, true, true), (4, false, false)]
    {
        let mut problem = spin_glass("torus:16x16", states);
        let field = |_| f64::from(rng.random_range(-1..=1));
        problem.fields = has_fields.then(|| (0..256 * states).map(field).collect());
        let held = |vertex: usize| vertex.is_multiple_of(17).then_some((vertex % 2) as State);
        problem.fixed = has_fixed.then(|| (0..256).map(held).collect());
        let mut card = Card(Vec::new());
        let alone = solve(&problem, &rounds(30), &mut card, &Quiet).unwrap();
        assert_eq!(alone.states, solved(&problem, &rounds(30)).states);
        let machines = card.0;
        assert!(machines.len() > 10 && machines.iter().all(|each| *each == machines[0]));
    }
}

#[test]
fn sweeps_or_replicas_ask_for_one_plain_run() {
    let problem = spin_glass("torus:12x12", 2);
    let sweeps = Settings { sweeps: Some(100), ..Settings::default() };
    assert_eq!(solved(&problem, &sweeps).updates, 100 * 64 * 144);
    let replicas = solved(&problem, &Settings { replicas: Some(9), ..Settings::default() });
    assert_eq!(replicas.updates, replicas.chosen.sweeps.unwrap() * 9 * 144);
}

#[test]
fn paths_trees_and_even_cycles_take_two_colors() {
    let (rng, size) = (&mut TestRng::seed_from_u64(3), 50_000usize);
    let path: Vec<_> = (1..size).map(|v| (v - 1, v, 1.0)).collect();
    let cycle = [&path[..], &[(0, size - 1, 1.0)]].concat();
    let tree: Vec<_> =
        (1..size).map(|v| (rng.random_range(v.saturating_sub(9)..v), v, 1.0)).collect();
    for edges in [path, cycle, tree] {
        let problem = coloring(&Graph::from_edges(size, &edges).unwrap(), 2);
        assert_eq!(solved(&problem, &Settings::default()).cost, 0.0);
    }
}

/// A path of 150 variables, each pair with a random table of its own, and its optimum by dynamic
/// programming. Each entry is `forbidding` dearer with probability 0.3.
fn tabled_path(forbidding: f64) -> (Problem, f64) {
    let (rng, vertices, states) = (&mut TestRng::seed_from_u64(5), 150, 6);
    let mut problem = Problem::new(Graph::from_edges(vertices, &[]).unwrap(), states);
    let mut least = vec![0.0; states];
    for second in 1..vertices {
        let cost =
            |_| f64::from(rng.random_range(0..9)) + forbidding * f64::from(rng.random_bool(0.3));
        let values: std::sync::Arc<[f64]> = (0..states * states).map(cost).collect();
        let ending = |t: usize| {
            (0..states).map(|s| least[s] + values[s * states + t]).fold(f64::MAX, f64::min)
        };
        least = (0..states).map(ending).collect();
        problem.tables.push(PairTable { first: second - 1, second, values, weight: -1.0 });
    }
    (problem, least.into_iter().fold(f64::MAX, f64::min))
}

#[test]
fn reheating_finds_the_optimum_of_a_path_of_tables_and_repeats_it() {
    let (problem, optimum) = tabled_path(0.0);
    let first = solved(&problem, &rounds(8));
    assert_eq!(first.cost, optimum);
    assert!(first.operators.iter().any(|account| account.name == "partition-crossover"));
    assert_eq!(solved(&problem, &first.chosen).states, first.states);
}

#[test]
fn huge_entries_of_tables_do_not_hide_the_small_ones() {
    let (problem, optimum) = tabled_path(1e7);
    let found = solved(&problem, &rounds(24)).cost;
    assert!(found <= 1.02 * optimum, "{found} for {optimum}");
}
