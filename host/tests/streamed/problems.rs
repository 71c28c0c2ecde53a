//! Whole problems through the driver and the kernel.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pdit_formats::{ReadOptions, read_graph};
use pdit_host::Rtl;
use pdit_model::lattice::Lattice;
use pdit_model::machine::{Capacity, Sizing};
use pdit_model::{Backend, Graph, Job, Partitioning, Problem, Proposal, Silent, State};
use pdit_sim::engine::Sim;

use crate::{anneal, design};

/// The back end, and the number of designs that it has asked for.
fn rtl() -> (Rtl, Arc<AtomicUsize>) {
    let designs = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&designs);
    let rtl = Rtl::new(move |machine| {
        count.fetch_add(1, Ordering::Relaxed);
        Ok(pdit_hdl::kernel::sources(machine).unwrap())
    });
    (rtl, designs)
}

/// Checks states, sweeps and counted cycles against `sim`, and gives the best feasible states.
fn solve(rtl: &mut Rtl, job: &Job) -> Option<Vec<State>> {
    let outcome = rtl.run(job, &Silent).unwrap();
    assert!(outcome == Sim::new().run(job, &Silent).unwrap(), "rtl differs from sim");
    let states = outcome.replicas.into_iter().map(|replica| replica.states);
    let feasible = states.filter(|states| job.problem.violation(states) == 0);
    feasible.min_by(|a, b| job.problem.cost(a).total_cmp(&job.problem.cost(b)))
}

fn lattice(name: &str) -> Graph {
    name.parse::<Lattice>().unwrap().graph()
}

fn reweighted(graph: &Graph, weight: impl Fn(usize, usize) -> f64) -> Graph {
    let edges: Vec<_> = graph.edges().map(|(a, b, _)| (a, b, weight(a, b))).collect();
    Graph::from_edges(graph.vertex_count(), &edges).unwrap()
}

/// The squares of a board, joined where a queen attacks. The cost is the number of conflicts.
fn queens(side: usize) -> Problem {
    let attacks = |&(a, b): &(usize, usize)| {
        let (rows, files) = ((a / side).abs_diff(b / side), (a % side).abs_diff(b % side));
        rows == 0 || files == 0 || rows == files
    };
    let pairs = (0..side * side).flat_map(|b| (0..b).map(move |a| (a, b)));
    let edges: Vec<_> = pairs.filter(attacks).map(|(a, b)| (a, b, -1.0)).collect();
    let graph = Graph::from_edges(side * side, &edges).unwrap();
    Problem { offset: edges.len() as f64, ..Problem::new(graph, side) }
}

#[test]
fn one_design_solves_a_partition_a_weighted_partition_a_max_cut_and_a_coloring() {
    const CAPACITY: Capacity = Capacity {
        vertices: 1000,
        edges: 2700,
        states: 5,
        weight_bits: 8,
        vertex_weight_bits: 8,
        constraints: 2,
        lanes: 3,
        ..Capacity::GENERAL
    };
    let (mut rtl, designs) = rtl();
    let mut run = |problem: &Problem, proposal, hottest, lambda, starts: &[Vec<State>]| {
        let anneal = anneal(problem, hottest, lambda, 300);
        let job = Job { starts, ..Job::new(problem, design(proposal, CAPACITY), &anneal, 1, 0..4) };
        let states = solve(&mut rtl, &job).expect("a replica is feasible");
        (problem.cost(&states), states)
    };

    let cube = Partitioning::new(3, 3.0).problem(lattice("grid:10x10x10")).unwrap();
    let (cut, states) = run(&cube, Proposal::Ring, 1.7, 0.1, &[]);
    assert!(cut < 260.0, "a random partition cuts 1,800, and this one {cut}");
    let (refined, _) = run(&cube, Proposal::Neighbour, 0.8, 0.1, &[states]);
    assert!(refined <= cut, "{refined} after {cut}");

    // Only the edges between the left and the right half are light.
    let halves = |a: usize, b: usize| if a % 8 / 4 == b % 8 / 4 { 7.0 } else { 2.0 };
    let weight = |modulus: usize| (0..32).map(|v| 1 + (v / 8 % modulus) as i64).collect();
    let weighted =
        Partitioning { vertex_weights: vec![weight(2), weight(3)], ..Partitioning::new(2, 3.0) };
    let weighted = weighted.problem(reweighted(&lattice("grid:8x4"), halves)).unwrap();
    assert_eq!(run(&weighted, Proposal::Neighbour, 12.0, 0.3, &[]).0, 4.0 * 2.0);

    // Each of the five rings of five keeps one edge uncut, in both directions.
    let max_cut = Problem::new(reweighted(&lattice("torus:5x5"), |_, _| -1.0), 2);
    assert_eq!(run(&max_cut, Proposal::Ring, 2.0, 0.0, &[]).0, -40.0);

    assert_eq!(run(&queens(5), Proposal::Any, 0.8, 0.0, &[]).0, 0.0);
    assert_eq!(designs.load(Ordering::Relaxed), 1);
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_4elt_matches_and_128_lanes_do_over_100_updates_a_clock() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/partition/4elt.graph");
    let graph = read_graph(&path, &ReadOptions::default()).unwrap().graph;
    let few_lanes = Sizing { states: Some(32), lanes: Some(2), ..Sizing::AUTOMATIC };
    let (mut rtl, _) = rtl();
    for parts in [4, 32] {
        let problem = Partitioning::new(parts, 3.0).problem(graph.clone()).unwrap();
        let anneal = anneal(&problem, 2.0, 20.0 / 15606.0, 6);
        let job =
            |sizing| Job::new(&problem, design(Proposal::Neighbour, sizing), &anneal, 1, 0..2);
        solve(&mut rtl, &job(few_lanes));

        let [few, full] = [few_lanes, Sizing { lanes: None, ..few_lanes }]
            .map(|s| job(s).compile().unwrap().machine);
        assert_eq!(full.sweep_period(), few.sweep_period());
        let updates = (full.free_count() * full.replicas_in_flight()) as u64;
        assert!(updates >= 100 * full.sweep_period());
    }
}
