//! Plots and traces of ordinary runs.

use std::io::Write;
use std::process::{Command, Stdio};

use super::{Layout, Plot};
use pdit_model::lattice::Lattice;
use pdit_model::{Bounds, Constraint, Partitioning, Problem, State, TracePoint};

const BLUE: &str = "#0072B2";
const ORANGE: &str = "#E69F00";

fn halves(lattice: &str) -> (Lattice, Problem, Vec<State>) {
    let lattice: Lattice = lattice.parse().unwrap();
    let problem = Partitioning::new(2, 3.0).problem(lattice.graph()).unwrap();
    let count = problem.vertex_count();
    (lattice, problem, (0..count).map(|vertex| (2 * vertex / count) as State).collect())
}

fn run<'a>(problem: &'a Problem, states: &'a [State], trace: &'a [TracePoint]) -> Plot<'a> {
    Plot {
        title: "run",
        cost_name: "cut",
        problem,
        traced: problem,
        lambda: &[0.5],
        trace,
        states,
        layout: None,
    }
}

fn point(sweep: u64, cost: f64) -> TracePoint {
    TracePoint {
        sweep,
        cost,
        populations: vec![3, 1],
        filtered: vec![0.5, -0.5],
        multipliers: vec![],
    }
}

/// The texts in `svg`, as Python's XML parser reads them.
fn texts(svg: &str) -> Vec<String> {
    let script = "import json, sys, xml.etree.ElementTree as tree\n\
                  nodes = tree.parse(sys.stdin.buffer).iterfind('.//{*}text')\n\
                  print(json.dumps([node.text.strip() for node in nodes]))";
    let mut command = Command::new("python3");
    command.args(["-c", script]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut python = command.spawn().expect("this test needs python3");
    python.stdin.take().unwrap().write_all(svg.as_bytes()).unwrap();
    serde_json::from_slice(&python.wait_with_output().unwrap().stdout).expect("the SVG is XML")
}

/// The x, y, width and height of each rectangle of a color.
fn boxes(svg: &str, fill: &str) -> Vec<Vec<i32>> {
    let lines = svg.lines().filter(|line| line.starts_with("<rect") && line.contains(fill));
    lines.map(|line| line.split('"').filter_map(|field| field.parse().ok()).collect()).collect()
}

#[test]
fn the_trace_has_cut_imbalance_and_bias() {
    let (_, problem, states) = halves("grid:2x2");
    assert_eq!(
        run(&problem, &states, &[point(5, 2.0)]).csv().unwrap(),
        "sweep,cut,imbalance,population_0,population_1,bias_0,bias_1\n5,2,50.0000,3,1,0.25,-0.25\n"
    );
}

#[test]
fn imbalance_is_measured_as_the_balance_bound_is() {
    let cube = Partitioning::new(3, 1.0).problem(halves("grid:10x10x10").0.graph()).unwrap();
    assert_eq!(cube.imbalance(&cube.constraints[0], &[334, 333, 333]), 0.0);
    assert!(cube.imbalance(&cube.constraints[0], &[337, 333, 330]) < 1.0);
    assert!(cube.imbalance(&cube.constraints[0], &[338, 333, 329]) > 1.0);
    let aim = vec![Bounds::ANY, Bounds::at_least(5)];
    let floor = Constraint { name: "floor".into(), weights: None, allowed: aim.clone(), aim };
    assert_eq!((cube.imbalance(&floor, &[8, 2]), cube.imbalance(&floor, &[4, 6])), (30.0, 0.0));
}

#[test]
fn names_stay_plain_text() {
    let (_, mut problem, states) = halves("grid:2x2");
    problem.constraints.push(problem.constraints[0].clone());
    problem.constraints[1].name = "=\"a\",<b>&\u{1}\né".into();
    let trace = [TracePoint { populations: vec![2; 4], filtered: vec![0.0; 4], ..point(1, 0.0) }];
    let title = "</text><i opacity=\"1\"> & é";
    let run = Plot { title, lambda: &[1.0, 2.0], ..run(&problem, &states, &trace) };
    let shown = texts(&run.svg().unwrap());
    assert!(shown.contains(&title.into()) && shown.contains(&"=\"a\",<b>&  é".into()));
    let csv = run.csv().unwrap();
    let header = csv::Reader::from_reader(csv.as_bytes()).headers().unwrap().clone();
    assert_eq!((header.len(), &header[7]), (12, "imbalance:=\"a\",<b>&  é"));
}

#[test]
fn a_lattice_is_drawn_with_its_origin_at_the_lower_left() {
    let (lattice, problem, _) = halves("grid:3x2");
    let states = [1, 0, 0, 0, 0, 0];
    let layout = Some(Layout::Lattice(&lattice));
    let svg = Plot { layout, ..run(&problem, &states, &[]) }.svg().unwrap();
    let (first, [bottom, top]) = (&boxes(&svg, ORANGE)[0], boxes(&svg, BLUE).try_into().unwrap());
    assert_eq!((first[0], first[1]), (top[0], top[1] + top[3]));
    assert_eq!((bottom[0], bottom[1]), (first[0] + first[2], first[1]));
    assert!((top[2] - 3 * first[2]).abs() <= 3);
}

#[test]
fn every_layout_shows_both_parts_in_a_small_file() {
    for name in ["grid:2", "grid:1x9x1", "grid:700x700", "torus:3x4x5", "grid:70x70x70"] {
        let (lattice, problem, states) = halves(name);
        let turn = |vertex: usize| vertex as f64 / states.len() as f64;
        let spiral: Vec<_> = (0..states.len()).map(turn).map(|t| [t.cos(), t.sin(), t]).collect();
        for layout in [Layout::Lattice(&lattice), Layout::Points(&spiral)] {
            let svg = Plot { layout: Some(layout), ..run(&problem, &states, &[]) }.svg().unwrap();
            assert!(svg.contains(BLUE) && svg.contains(ORANGE) && svg.len() < 100_000, "{name}");
        }
    }
}

#[test]
fn any_trace_gives_axes_that_hold_it() {
    let (_, problem, states) = halves("grid:2x2");
    let long: Vec<_> =
        (1..=200_000).map(|n| point(n, if n == 777 { 900.0 } else { 0.0 })).collect();
    for (trace, tick) in [
        (&[point(1, 0.0)][..], "0"),
        (&[point(1, -1e100), point(2, 1e100)], "1e100"),
        (&[point(1, 0.1), point(2, 0.7)], "0.3"),
        (&long, "800"),
    ] {
        let svg = run(&problem, &states, trace).svg().unwrap();
        assert!(texts(&svg).contains(&tick.into()) && svg.len() < 100_000, "{tick}");
    }
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let (_, problem, states) = halves("grid:2");
    let message =
        |layout| Plot { layout, ..run(&problem, &states, &[]) }.svg().unwrap_err().to_string();
    assert_eq!(message(None), "cannot plot: there is neither a trace nor a layout to draw");
    assert!(
        message(Some(Layout::Points(&[[0.0; 3]]))).ends_with("expected 2 coordinates, found 1")
    );
    assert!(message(Some(Layout::Points(&[[0.0; 3], [f64::NAN; 3]]))).contains("vertex 2"));
}
