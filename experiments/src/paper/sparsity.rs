//! The nodes and edges that each encoding of a partitioning problem needs.

use pdit_model::Problem;

use super::cases::{Case, LINEAR};
use crate::Error;
use crate::figure::{Axis, Chart, Figure, Panel, Series, Stroke, color};
use crate::lab::Lab;
use crate::report::Findings;
use crate::table::{Row, Table};

const ENCODINGS: [&str; 4] = ["graph", "Ising", "Potts", "Potts + MFC"];
/// The paper's nodes and edges for each encoding, by k: 3 is the cube, and the others 4elt.
const PAPER: [(usize, [(u64, u64); 4]); 4] = [
    (3, [(1000, 2700), (3000, 1_501_500), (1000, 499_500), (1000, 2700)]),
    (4, [(15606, 45878), (62424, 487_156_896), (15606, 121_765_815), (15606, 45878)]),
    (5, [(15606, 45878), (78030, 608_985_135), (15606, 121_765_815), (15606, 45878)]),
    (32, [(15606, 45878), (499_392, 3_904_246_656), (15606, 121_765_815), (15606, 45878)]),
];

/// The nodes and edges of each of the [`ENCODINGS`] of `problem` in `parts` parts.
fn sizes(problem: &Problem, parts: u64) -> [(u64, u64); 4] {
    let pairs = |count: u64| count * (count - 1) / 2;
    let sparse = (problem.vertex_count() as u64, problem.graph.edge_count() as u64);
    let vertices = sparse.0;
    // Balance joins all vertices, and the graph's edges are among those pairs. As spins, it does so
    // once in each part, and the one-hot penalty joins the spins of each vertex.
    let ising = (parts * vertices, parts * pairs(vertices) + vertices * pairs(parts));
    [sparse, ising, (vertices, pairs(vertices)), sparse]
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let mut warnings = Vec::new();
    let cases = Case::cube_and_meshes(lab.options, &[4, 5, 32], LINEAR, &mut warnings)?;
    lab.make_directory()?;
    let title = "Nodes and edges of each encoding";
    let graphs = cases.chunk_by(|a, b| a.problem.graph == b.problem.graph);
    let figure = Figure { title: title.into(), columns: 2, panels: graphs.map(panel).collect() };
    Ok(Findings {
        tables: vec![Table::new("sparsity", title, cases.iter().flat_map(rows))],
        figures: vec![("sparsity", figure)],
        notes: vec!["Ising is one-hot. It and Potts enforce the balance with couplings.".into()],
        warnings,
        ..Findings::default()
    })
}

fn rows(case: &Case) -> [Row; 4] {
    let ours = sizes(&case.problem, case.parts() as u64);
    let paper = PAPER.iter().find(|entry| case.is_papers && entry.0 == case.parts());
    std::array::from_fn(|index| {
        let paper = paper.map(|entry| entry.1[index]);
        Row::new()
            .text("graph", &case.graph)
            .count("k", case.parts() as u64)
            .text("encoding", ENCODINGS[index])
            .count("nodes", ours[index].0)
            .count("edges", ours[index].1)
            .count("paper_nodes", paper.map(|sizes| sizes.0))
            .count("paper_edges", paper.map(|sizes| sizes.1))
    })
}

/// Lines for every k, and dots at the cases, which share a graph.
fn panel(cases: &[Case]) -> Panel {
    let mut series = Vec::new();
    for (hue, index) in (1..ENCODINGS.len()).enumerate() {
        let point = |parts: u64| (parts as f64, sizes(&cases[0].problem, parts)[index].1 as f64);
        series.push(Series::new(ENCODINGS[index], color(hue), Stroke::Line, (2..=32).map(point)));
        let dots = cases.iter().map(|case| point(case.parts() as u64));
        series.push(Series::new("", color(hue), Stroke::Dots, dots));
    }
    let title = cases[0].graph.clone();
    Panel::Chart(Chart { title, x: Axis::linear("parts, k"), y: Axis::log("edges"), series })
}
