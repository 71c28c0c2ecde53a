//! The Verilog against the cycle model on every clock, on graphs that strain the pipeline.

use pdit_hdl::cycle;
use pdit_host::lockstep::{Bench, Launch, verify};
use pdit_model::lattice::Lattice;
use pdit_model::launch::{self, ENVELOPE_WORDS};
use pdit_model::machine::streamed::{Command, ENTRY_WORDS, Layout, Operation};
use pdit_model::machine::{Capacity, Replica, Sizing};
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Bounds, Constraint, Design, Graph, Job, Machine, Partitioning, Problem,
    Proposal, Row, Silent, State, Term,
};

use crate::{anneal, design};

const RULES: [Proposal; 3] = [Proposal::Ring, Proposal::Any, Proposal::Neighbour];

/// Most tests share this design, and so one Verilator model.
const ROOMY: Capacity = Capacity {
    vertices: 100,
    edges: 900,
    states: 32,
    weight_bits: 16,
    vertex_weight_bits: 31,
    constraints: 3,
    lanes: 2,
    ..Capacity::GENERAL
};
/// The same with multipliers.
const WITH_ROWS: Capacity = Capacity { rows: 70, terms: 400, ..ROOMY };

fn verilog(capacity: Capacity) -> Vec<(String, String)> {
    pdit_hdl::core(&Machine::general(&capacity.into()).unwrap()).unwrap().files
}

/// Checks the Verilog against the cycle model, what it sent against the reference dynamics, and
/// the clocks between its sweeps against the formula.
fn check(job: &Job, files: &[(String, String)], what: &str) {
    let compiled = job.compile().unwrap();
    let machine = &compiled.machine;
    let report =
        verify(job, &compiled, &mut cycle::model(machine).unwrap(), files, &Silent).unwrap();
    assert_eq!(report.mismatch, None, "{what}");
    assert_eq!(report.sweep_period, Some(machine.sweep_period() as f64), "{what}");
    assert_eq!(report.records.len(), job.replica_count());
    for (record, index) in report.records.into_iter().zip(job.replicas.clone()) {
        let expected = Replica::expected(job, &compiled, index);
        assert_eq!(record.into_result(&compiled, index), expected, "{what}");
    }
}

fn check_rules(problem: &Problem, capacity: Capacity, what: &str) {
    let (anneal, files) = (anneal(problem, 3.0, 0.2, 12), verilog(capacity));
    for rule in RULES {
        let replicas = 0..capacity.lanes as u64 + 1;
        let job = Job::new(problem, design(rule, capacity), &anneal, 5, replicas);
        check(&job, &files, &format!("{what}, {rule:?}"));
    }
}

fn check_samples(capacity: Capacity, seeds: std::ops::Range<u64>, states: &[usize]) {
    check_samples_of(Sample::new, capacity, seeds, states);
}

fn check_samples_of(
    kind: fn(u64, usize, usize) -> Sample,
    capacity: Capacity,
    seeds: std::ops::Range<u64>,
    states: &[usize],
) {
    let files = verilog(capacity);
    for (seed, &states) in seeds.zip(states.iter().cycle()) {
        let mut sample = kind(seed, states, 40);
        sample.design.arch = Architecture::Streamed;
        sample.design.sizing = capacity.into();
        let rates = Sample::rates(seed, capacity.lanes + 1);
        let job = Job { rates: &rates, ..sample.job(seed, 0..capacity.lanes as u64 + 1) };
        check(&job, &files, &format!("seed {seed}, Q = {states}"));
    }
}

fn graph(vertices: usize, joined: impl Fn(usize, usize) -> bool) -> Graph {
    let pairs = (0..vertices).flat_map(|b| (0..b).map(move |a| (a, b)));
    let edge = |(a, b): (usize, usize)| (a, b, [1.0, -1.0, 2.0][(a + 2 * b) % 3]);
    let edges: Vec<_> = pairs.filter(|&(a, b)| joined(a, b)).map(edge).collect();
    Graph::from_edges(vertices, &edges).unwrap()
}

fn partition(graph: Graph, parts: usize) -> Problem {
    Partitioning::new(parts, 20.0).problem(graph).unwrap()
}

#[test]
fn seeded_random_problems_match() {
    check_samples(ROOMY, 0..60, &[2, 5, 32, 3]);
}

#[test]
fn a_machine_with_multipliers_matches_under_either_controller() {
    check_samples_of(Sample::with_rows, WITH_ROWS, 0..60, &[2, 5, 32, 3]);
    check_samples(WITH_ROWS, 0..12, &[2, 5, 3]);
}

#[test]
fn a_machine_with_live_rows_and_tables_matches() {
    let live = Capacity {
        constraints: 0,
        terms: 3000,
        table_entries: 400,
        states: 6,
        live: true,
        ..WITH_ROWS
    };
    check_samples_of(Sample::with_live_rows, live, 0..12, &[2, 6, 3]);
    check_samples_of(Sample::with_live_tables, live, 12..18, &[2, 6, 3]);
}

fn check_engines(engines: usize) {
    let capacity = Capacity { engines, constraints: 1, states: 7, lanes: 1, ..ROOMY };
    for (graph, what) in [
        (graph(90, |a, b| a < 3 && b >= 3), "three hubs in a row"),
        (graph(20, |_, _| true), "a clique"),
        (graph(30, |a, b| a % 3 == 0 && b == a + 3), "two isolated vertices in three"),
        (graph(100, |a, b| (a * a + 3 * b) % 17 == 0), "a random graph"),
    ] {
        check_rules(&partition(graph, 7), capacity, &format!("{what} on {engines} engines"));
    }
}

#[test]
fn two_engines_match() {
    check_engines(2);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn eight_engines_match() {
    check_engines(8);
}

#[test]
fn a_problem_stays_resident_until_another_takes_its_place() {
    let problems = [3, 4].map(|reach| partition(graph(12, |a, b| b - a < reach), 3));
    let anneal = anneal(&problems[0], 3.0, 0.2, 5);
    let jobs = problems
        .each_ref()
        .map(|problem| Job::new(problem, design(RULES[0], ROOMY), &anneal, 1, 0..2));
    let compiled = jobs.each_ref().map(|job| job.compile().unwrap());
    let mut model = cycle::model(&compiled[0].machine).unwrap();
    let mut bench = Bench::new(&mut model, &verilog(ROOMY), 1).unwrap();
    let mut run = |at: usize, is_resident: bool| {
        let encode = if is_resident { launch::encode_resident } else { launch::encode };
        let image = encode(&jobs[at], &compiled[at], 0..2).unwrap();
        let answer = bench.run(&Launch::new(&image), &Silent).unwrap();
        (launch::decode(&compiled[at].machine, 2, &answer), image.len())
    };
    let (loaded, resident) = (run(0, false), run(0, true));
    assert!(loaded.0.is_ok() && loaded.0 == resident.0 && resident.1 < loaded.1);
    assert!(run(1, false).0.is_ok());
    assert!(run(0, true).0.unwrap_err().to_string().contains("another process has used the card"));
}

/// Rows take their turns in consecutive clocks, fill their memories, and are read from two banks.
#[test]
fn rows_that_fill_the_capacity_exactly_match() {
    let mut problem = Problem::new(graph(4, |a, b| b == a + 1), 256);
    for place in 0..8 {
        let term = |vertex| Term { vertex, state: place as State % 2, weight: [-4, 3][place / 4] };
        let terms = (0..[0, 0, 1, 4][place % 4]).map(term).collect();
        problem.rows.push(Row::whole(
            "row".into(),
            place,
            terms,
            Bounds::exactly(place as i64 - 5),
        ));
    }
    let full = Capacity {
        vertices: 4,
        edges: 3,
        states: 256,
        weight_bits: 2,
        vertex_weight_bits: 3,
        constraints: 0,
        rows: 8,
        terms: 10,
        lanes: 10,
        ..Capacity::GENERAL
    };
    let anneal =
        Anneal { lambda: vec![0.3; 8], eta: vec![0.3; 8], ..anneal(&problem, 3.0, 0.0, 12) };
    let design = Design { multipliers: true, ..design(Proposal::Neighbour, full) };
    let job = Job::new(&problem, design, &anneal, 1, 0..11);
    assert_eq!(Capacity::needed_by(&job.compile().unwrap().machine), Capacity { lanes: 1, ..full });
    check(&job, &verilog(full), "full rows");
}

#[test]
fn color_groups_shorter_than_the_pipeline_match() {
    check_rules(&partition(graph(2, |_, _| true), 2), ROOMY, "one edge");
    check_rules(&partition(graph(7, |a, b| b - a == 1 || b - a == 6), 3), ROOMY, "a ring of 7");
    check_rules(&partition(graph(20, |_, _| true), 4), ROOMY, "a clique");
}

#[test]
fn hubs_match() {
    for degree in [8, 9, 16, 17, 99] {
        let star = partition(graph(degree + 1, |a, _| a == 0), 5);
        check_rules(&star, ROOMY, &format!("a star of {degree}"));
    }
    check_rules(&partition(graph(90, |a, b| a < 3 && b >= 3), 7), ROOMY, "three hubs in a row");
}

#[test]
fn isolated_and_fixed_vertices_match() {
    check_rules(&partition(graph(30, |_, _| false), 3), ROOMY, "no edges");
    let sparse = partition(graph(30, |a, b| a % 3 == 0 && b == a + 3), 3);
    check_rules(&sparse, ROOMY, "two isolated vertices in three");
    let fixed = Some((0..30).map(|vertex| Some(vertex % 3)).collect());
    check_rules(&Problem { fixed, ..sparse }, ROOMY, "no free vertex");
}

/// Every limit is reached, the weights have their extreme values, and the slots fill their
/// addresses. Degree 9 gives the longest list of beats, and 19 lanes overflow into a second bank.
#[test]
fn a_problem_that_fills_the_capacity_exactly_matches() {
    let (vertices, states) = (48, 16);
    let regular = graph(vertices, |a, b| [1, 2, 3, 4, 24, 44, 45, 46, 47].contains(&(b - a)));
    let extreme =
        |(a, b, _): (usize, usize, f64)| (a, b, if (a + b) % 3 == 0 { -4.0 } else { 3.0 });
    let edges: Vec<_> = regular.edges().map(extreme).collect();
    let mut problem = Problem::new(Graph::from_edges(vertices, &edges).unwrap(), states);
    problem.constraints.push(Constraint {
        name: "signed".into(),
        weights: Some((0..vertices as i64).map(|vertex| vertex % 16 - 8).collect()),
        allowed: vec![Bounds { low: -25, high: 25 }; states],
        aim: vec![Bounds::exactly(-1); states],
    });
    let full = Capacity {
        vertices,
        edges: vertices * 9 / 2,
        states,
        weight_bits: 3,
        vertex_weight_bits: 4,
        constraints: 1,
        lanes: 19,
        ..Capacity::GENERAL
    };
    let anneal = anneal(&problem, 1.0, 0.1, 1);
    let compiled = Job::new(&problem, design(RULES[0], full), &anneal, 0, 0..1).compile().unwrap();
    assert_eq!(Capacity::needed_by(&compiled.machine), Capacity { lanes: 1, ..full });
    check_rules(&problem, full, "a full machine");
}

#[test]
fn the_smallest_machine_matches() {
    let smallest = Capacity {
        vertices: 1,
        edges: 0,
        states: 2,
        weight_bits: 2,
        vertex_weight_bits: 2,
        constraints: 0,
        lanes: 1,
        ..Capacity::GENERAL
    };
    check_rules(&Problem::new(graph(1, |_, _| false), 2), smallest, "one vertex");
}

/// A degree of over 17 bits and over four constraints each change the pipeline's shape.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn a_machine_with_256_states_many_constraints_and_long_addresses_matches() {
    let wide = Capacity {
        vertices: 140_000,
        edges: 6000,
        states: 256,
        constraints: 6,
        lanes: 10,
        ..ROOMY
    };
    check_samples(wide, 100..112, &[256, 2, 100]);
    let weights = (2..8).map(|modulus| (0..24).map(|vertex| vertex % modulus).collect()).collect();
    let six = Partitioning { vertex_weights: weights, ..Partitioning::new(3, 60.0) };
    check_rules(&six.problem(graph(24, |a, b| b - a < 3)).unwrap(), wide, "six constraints");
}

/// `image` with one empty beat moved from behind the first vertex to the end of the sweep.
fn with_a_shorter_wait(mut image: Vec<u32>, layout: &Layout) -> Vec<u32> {
    let mut rest = &mut image[ENVELOPE_WORDS..];
    while let Some((words, tail)) = rest.split_at_mut_checked(ENTRY_WORDS) {
        let entry = words.iter().rfold(0, |all, &word| all << 32 | u128::from(word));
        let Command { operation, column, last, words } = Command::from_entry(entry).unwrap();
        let count = if operation == Operation::Write { last + 1 } else { 0 };
        let entries;
        (entries, rest) = tail.split_at_mut(count * words);
        if layout.engines[0].beats.table.columns().contains(&column) {
            entries[words..].rotate_left(words);
        }
    }
    image
}

/// So the tests above would notice a hazard, and no clock of the wait is spare.
#[test]
fn a_wait_one_clock_shorter_reads_a_stale_state() {
    let problem = Problem::new(graph(2, |_, _| true), 2);
    let anneal = anneal(&problem, 3.0, 0.0, 40);
    let job = Job::new(&problem, design(Proposal::Ring, ROOMY), &anneal, 1, 0..2);
    let compiled = job.compile().unwrap();
    let image = launch::encode(&job, &compiled, 0..2).unwrap();
    let hasty = with_a_shorter_wait(image.clone(), &Layout::of(&ROOMY));
    let mut model = cycle::model(&compiled.machine).unwrap();
    let mut bench = Bench::new(&mut model, &verilog(ROOMY), 1).unwrap();
    let [sound, stale] = [image, hasty].map(|image| {
        launch::decode(&compiled.machine, 2, &bench.run(&Launch::new(&image), &Silent).unwrap())
    });
    assert_eq!(bench.mismatch(), None);
    assert!(sound.is_ok());
    assert!(stale.unwrap_err().to_string().contains("the cost is not that of the states"));
}

#[test]
fn a_core_survives_resets_and_stops() {
    let problem = partition(graph(12, |a, b| b - a < 3), 3);
    let anneal = anneal(&problem, 3.0, 0.2, 30);
    survives(&Job::new(&problem, design(Proposal::Neighbour, ROOMY), &anneal, 1, 0..3), ROOMY);

    let mut problem = Problem::new(problem.graph, 3);
    let terms = (0..12).map(|vertex| Term { vertex, state: 0, weight: 1 + i64::from(vertex) });
    let row = Row::whole("row".into(), 0, terms.collect(), Bounds::exactly(30));
    problem.rows = vec![row; 3];
    let anneal = Anneal { lambda: vec![0.01; 3], eta: vec![0.01; 3], ..anneal };
    let design = Design { multipliers: true, ..design(Proposal::Neighbour, WITH_ROWS) };
    survives(&Job::new(&problem, design, &anneal, 1, 0..3), WITH_ROWS);
}

/// Resets and stops `job`, which is three replicas of 30 sweeps.
fn survives(job: &Job, capacity: Capacity) {
    let compiled = job.compile().unwrap();
    let (machine, image) = (&compiled.machine, launch::encode(job, &compiled, 0..3).unwrap());
    let mut model = cycle::model(machine).unwrap();
    let mut bench = Bench::new(&mut model, &verilog(capacity), 1).unwrap();
    let mut run = |launch: Launch| {
        let answer = bench.run(&launch, &Silent).unwrap();
        assert_eq!(bench.mismatch(), None);
        launch::decode(machine, 3, &answer)
    };
    let first = run(Launch::new(&image)).unwrap();
    let in_first_run = 2 * image.len() as u64;
    for clock in [9, 300].into_iter().chain((in_first_run..).step_by(13).take(12)) {
        assert!(run(Launch { reset_at: Some(clock), ..Launch::new(&image) }).is_err());
        assert_eq!(run(Launch::new(&image)).unwrap(), first);
    }
    let stopped = run(Launch { stop_at: Some(in_first_run), ..Launch::new(&image) }).unwrap();
    let sweeps = Vec::from_iter(stopped.iter().map(|record| record.sweeps));
    assert!((2..30).contains(&sweeps[0]) && sweeps[1..] == [sweeps[0], 1], "{sweeps:?}");
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn all_128_lanes_of_the_machine_for_the_cube_match() {
    let cube = partition("grid:10x10x10".parse::<Lattice>().unwrap().graph(), 3);
    let anneal = anneal(&cube, 2.0, 0.1, 10);
    let job = Job::new(&cube, design(Proposal::Neighbour, Sizing::AUTOMATIC), &anneal, 1, 0..128);
    let capacity = job.compile().unwrap().machine.capacity.unwrap();
    assert_eq!(capacity.lanes, 128);
    check(&job, &verilog(capacity), "the cube");
}
