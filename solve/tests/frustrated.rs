//! Max-cut and coloring with no settings, where the best result is known.

mod common;

use std::path::Path;

use common::{TestRng, lattice, solved};
use pdit_formats::{Purpose, ReadOptions, read_graph};
use pdit_model::{Graph, Problem};
use pdit_solve::Settings;
use rand::{Rng, SeedableRng};

fn conflicts(graph: &Graph, colors: usize) -> f64 {
    let offset = graph.edge_count() as f64;
    let problem = Problem { offset, ..Problem::new(graph.map_weights(|_| -1.0), colors) };
    solved(&problem, &Settings { target: Some(0.0), ..Settings::default() }).cost
}

#[test]
fn a_hidden_ferromagnet_is_found_at_any_scale() {
    let rng = &mut TestRng::seed_from_u64(0);
    let sides: Vec<bool> = (0..400).map(|_| rng.random()).collect();
    for scale in [1e-6, 1.0, 1e9] {
        let signed = |(a, b, _)| (a, b, if sides[a] == sides[b] { scale } else { -scale });
        let edges: Vec<(usize, usize, f64)> = lattice("torus:20x20").edges().map(signed).collect();
        let graph = Graph::from_edges(400, &edges).unwrap();
        let best = graph.cut(&sides);
        let settings = Settings { sweeps: Some(2000), ..Settings::default() };
        assert_eq!(solved(&Problem::new(graph, 2), &settings).cost, best);
    }
}

#[test]
fn seven_colors_serve_the_queens_of_a_board_of_seven() {
    let attack = |&(a, b, _): &(usize, usize, f64)| {
        let (across, down) = ((a % 7).abs_diff(b % 7), (a / 7).abs_diff(b / 7));
        across == 0 || down == 0 || across == down
    };
    let pairs = (0..49).flat_map(|a| (0..a).map(move |b| (a, b, 1.0)));
    let graph = Graph::from_edges(49, &pairs.filter(attack).collect::<Vec<_>>()).unwrap();
    assert_eq!(conflicts(&graph, 7), 0.0);
}

/// Its coloring forms at a temperature well above that at which a quick probe sees it.
#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_leighton_graph_is_colored() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/color/le450_5a.col");
    let options = ReadOptions { purpose: Purpose::Color, ..ReadOptions::default() };
    assert_eq!(conflicts(&read_graph(&path, &options).unwrap().graph, 5), 0.0);
}
