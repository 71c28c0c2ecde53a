//! Partitions of awkward graphs, and of graphs whose best cut is known.

mod common;

use common::{TestRng, assert_sound, lattice, partition, random_graph, solved};
use pdit_model::{Graph, Partitioning, Problem, State};
use pdit_solve::Settings;
use rand::{Rng, SeedableRng};

fn quick() -> Settings {
    Settings { replicas: Some(1), rounds: Some(2), ..Settings::default() }
}

fn flat() -> Settings {
    Settings { sweeps: Some(200), replicas: Some(4), ..Settings::default() }
}

#[track_caller]
fn sound_cut(problem: &Problem, settings: &Settings) -> f64 {
    let solution = solved(problem, settings);
    assert_sound(problem, &solution);
    solution.cost
}

#[test]
fn the_cube_reaches_its_best_cut_with_no_settings() {
    let cube = partition("grid:10x10x10", 3, 1.0);
    for seed in 0..5 {
        assert_eq!(sound_cut(&cube, &Settings { seed: Some(seed), ..Settings::default() }), 177.0);
    }
}

#[test]
fn grids_are_cut_straight() {
    assert_eq!(sound_cut(&partition("grid:120x40", 2, 0.0), &Settings::default()), 40.0);
    assert_eq!(sound_cut(&partition("grid:32x32", 4, 0.0), &Settings::default()), 64.0);
}

#[test]
fn every_number_of_parts_is_balanced_exactly() {
    for parts in [1, 2, 7, 33, 64, 65, 257, 300, 599, 600] {
        let problem = partition("grid:30x20", parts, 0.0);
        sound_cut(&problem, &quick());
        if parts <= 256 {
            sound_cut(&problem, &flat());
        }
    }
}

#[test]
fn more_parts_than_the_machine_holds_are_still_compact() {
    // Squares of 4 by 4 cut 3,040 edges.
    let cut = sound_cut(&partition("grid:80x80", 400, 7.0), &quick());
    assert!(cut < 3040.0 * 1.12, "{cut}");
}

#[test]
fn no_part_is_empty_where_that_would_pay() {
    assert_eq!(sound_cut(&partition("grid:200", 8, 1000.0), &quick()), 7.0);
    for settings in [quick(), flat()] {
        sound_cut(&partition("grid:200", 8, 1000.0), &settings);
        sound_cut(&partition("grid:20x20", 50, 30.0), &settings);
    }
}

#[test]
fn graphs_with_no_mesh_to_them_are_balanced() {
    let graph = |count, edges: Vec<_>| Graph::from_edges(count, &edges).unwrap();
    let star = graph(5000, (1..5000).map(|leaf| (0, leaf, 1.0)).collect());
    let paths = graph(800, (0..800).filter(|v| v % 100 != 99).map(|v| (v, v + 1, 1.0)).collect());
    let weightless = lattice("grid:20x20").map_weights(|_| 0.0);
    for (graph, best) in
        [(star, 3750.0), (paths, 0.0), (graph(3000, vec![]), 0.0), (weightless, 0.0)]
    {
        let problem = Partitioning::new(4, 0.0).problem(graph).unwrap();
        assert_eq!(sound_cut(&problem, &Settings::default()), best);
        sound_cut(&problem, &flat());
    }
}

#[test]
fn the_scale_of_the_weights_does_not_matter() {
    for (edge, vertex) in [(2.5e9, 1 << 40), (1.0 / 1024.0, 1), (1e90, 7)] {
        let heavy =
            Partitioning { vertex_weights: vec![vec![vertex; 1200]], ..Partitioning::new(2, 3.0) };
        let problem = heavy.problem(lattice("grid:60x20").map_weights(|_| edge)).unwrap();
        assert_eq!((sound_cut(&problem, &Settings::default()) / edge).round(), 20.0);
    }
}

#[test]
fn rounded_weights_are_reported() {
    let rng = &mut TestRng::seed_from_u64(1);
    let graph = random_graph(rng, 200, 0.03, |rng| rng.random::<f64>());
    let solution = solved(&Partitioning::new(2, 3.0).problem(graph).unwrap(), &quick());
    assert_eq!(solution.warnings.len(), 1, "{:?}", solution.warnings);
    assert!(solution.warnings[0].contains("Scores use the original weights"));
}

#[test]
fn weights_shares_and_fixed_vertices_are_kept_to() {
    for seed in 0..24 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let parts = [2, 5, 12, 70][seed as usize % 4];
        let (columns, imbalance) = [(1, 0.0), (1, 3.0), (3, 5.0)][seed as usize % 3];
        let column = |_| (0..1600).map(|_| rng.random_range(0..10)).collect();
        let vertex_weights = (0..columns).map(column).collect();
        let shares = Some((0..parts).map(|_| rng.random_range(1.0..3.0)).collect());
        let pin = |_| rng.random_bool(0.01).then(|| rng.random_range(0..parts as State));
        let fixed = Some((0..1600).map(pin).collect());
        let underweight = (seed % 5 == 1).then_some(10.0);
        let partitioning = Partitioning {
            vertex_weights,
            shares,
            fixed,
            underweight,
            ..Partitioning::new(parts, imbalance)
        };
        sound_cut(&partitioning.problem(lattice("grid:40x40")).unwrap(), &quick());
    }
}

#[test]
fn heavy_neighbours_are_parted() {
    // Each of the first eight vertices nearly fills a part.
    let weights = (0..900).map(|vertex| if vertex < 8 { 1000 } else { 1 }).collect();
    let partitioning = Partitioning { vertex_weights: vec![weights], ..Partitioning::new(8, 0.0) };
    let problem = partitioning.problem(lattice("grid:30x30")).unwrap();
    sound_cut(&problem, &quick());
    sound_cut(&problem, &flat());
}

#[test]
fn an_impossible_balance_is_not_called_feasible() {
    let partitioning =
        Partitioning { vertex_weights: vec![vec![2; 3]], ..Partitioning::new(2, 0.0) };
    let solution = solved(&partitioning.problem(lattice("grid:3")).unwrap(), &quick());
    assert!(!solution.feasible && solution.replicas.iter().all(|replica| !replica.feasible));
}

#[test]
fn a_start_is_refined_and_never_made_worse() {
    let problem = partition("grid:60x20", 2, 3.0);
    let ragged: Vec<State> =
        (0..1200).map(|v| State::from(v % 60 + v / 60 % 2 * 4 >= 32)).collect();
    let straight: Vec<State> = (0..1200).map(|v| State::from(v % 60 >= 30)).collect();
    for settings in [Settings::default(), flat()] {
        for start in [&ragged, &straight] {
            let solution =
                solved(&problem, &Settings { start: Some(start.clone()), ..settings.clone() });
            assert_eq!((solution.cost, solution.states[0], solution.states[59]), (20.0, 0, 1));
        }
    }
}

#[test]
fn paths_and_cycles_are_cut_into_runs() {
    for (name, parts, best) in [
        ("grid:100", 50, 49.0),
        ("grid:1000", 250, 249.0),
        ("grid:99", 33, 32.0),
        ("torus:120", 40, 40.0),
    ] {
        for seed in 0..3 {
            let settings = Settings { seed: Some(seed), ..Settings::default() };
            assert_eq!(sound_cut(&partition(name, parts, 3.0), &settings), best, "{name}");
        }
    }
}

#[test]
fn no_part_falls_below_its_floor() {
    // With this much slack the cut would gain by starving some parts.
    for (parts, percent) in [(2, 0.0), (7, 2.0), (40, 0.0), (100, 10.0), (300, 0.0)] {
        let wanted = Partitioning { underweight: Some(percent), ..Partitioning::new(parts, 50.0) };
        let problem = wanted.problem(lattice("grid:40x30")).unwrap();
        let floor = (1200 / parts) * (100 - percent as usize) / 100;
        for settings in [quick(), flat()].iter().take(if parts > 256 { 1 } else { 2 }) {
            let states = solved(&problem, settings).states;
            let size = |part| states.iter().filter(|&&state| usize::from(state) == part).count();
            assert!((0..parts).all(|part| size(part) >= floor), "k = {parts}");
        }
    }
}

/// The connected pieces of all parts, by merging labels along the edges that are not cut.
fn pieces(graph: &Graph, states: &[State]) -> usize {
    let mut labels: Vec<usize> = (0..states.len()).collect();
    for (a, b, _) in graph.edges().filter(|edge| states[edge.0] == states[edge.1]) {
        let (kept, dropped) = (labels[a], labels[b]);
        labels.iter_mut().filter(|label| **label == dropped).for_each(|label| *label = kept);
    }
    labels.iter().enumerate().filter(|each| each.0 == *each.1).count()
}

#[test]
fn connected_parts_are_in_one_piece_with_weights_shares_floors_and_fixed_vertices() {
    for seed in 0..20 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let parts = [2, 5, 12, 70][seed as usize % 4];
        let mut wanted = Partitioning { connected: true, ..Partitioning::new(parts, 10.0) };
        match seed / 4 {
            0 => wanted.vertex_weights = vec![(0..900).map(|_| rng.random_range(0..5)).collect()],
            1 => wanted.shares = Some((0..parts).map(|_| rng.random_range(1.0..3.0)).collect()),
            2 => wanted.underweight = Some(10.0),
            // Part 0 has to reach round part 1's vertex.
            _ => {
                let pin = |vertex| [460, 464, 468].iter().position(|&v| v == vertex);
                wanted.fixed = Some((0..900).map(|v| pin(v).map(|at| at as State % 2)).collect());
            }
        }
        let problem = wanted.problem(lattice("grid:30x30")).unwrap();
        let solution = solved(&problem, &if seed / 4 == 4 { flat() } else { quick() });
        assert_sound(&problem, &solution);
        assert_eq!(pieces(&problem.graph, &solution.states), parts, "seed {seed}");
    }
}

#[test]
fn connected_parts_that_cannot_be_balanced_are_not_called_feasible() {
    let star = Graph::from_edges(40, &Vec::from_iter((1..40).map(|leaf| (0, leaf, 1.0)))).unwrap();
    let wanted = Partitioning { connected: true, ..Partitioning::new(2, 3.0) };
    let problem = wanted.problem(star).unwrap();
    for settings in [quick(), flat()] {
        assert!(!solved(&problem, &settings).feasible);
    }
}

#[test]
fn a_dense_graph_with_hubs_is_cut_along_its_communities() {
    // Eight communities, in each of which vertices attach to earlier ones by their degree.
    let (rng, mut edges) = (&mut TestRng::seed_from_u64(1), Vec::new());
    for first in (0..4000).step_by(500) {
        let mut ends = vec![first];
        for vertex in first + 1..first + 500 {
            let drawn = (0..8).map(|_| ends[rng.random_range(0..ends.len())]);
            for other in Vec::from_iter(drawn).into_iter().chain([first]) {
                edges.push((vertex, other, 1.0));
                ends.extend([vertex, other]);
            }
        }
        edges.extend((0..100).map(|step| (first + step, (first + 503 + 2 * step) % 4000, 1.0)));
    }
    let graph = Graph::from_edges(4000, &edges).unwrap().map_weights(|_| 1.0);
    let problem = Partitioning::new(8, 3.0).problem(graph).unwrap();
    assert!(sound_cut(&problem, &Settings::default()) <= 800.0);
}
