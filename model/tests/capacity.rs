//! The streamed machine's capacity: how it is chosen, what it refuses, and that it holds what it
//! promises.

use pdit_model::board::Board;
use pdit_model::launch::{encode, fingerprint, result_words};
use pdit_model::machine::streamed::{Beats, Layout, TAPS, beat_count};
use pdit_model::machine::{Capacity, CapacityError, Revision, Sizing};
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Bounds, CompileError, Design, Graph, Job, Machine, Partitioning, Problem,
    Proposal, Row, Term,
};

fn streamed(sizing: Sizing) -> Design {
    Design { arch: Architecture::Streamed, proposal: Proposal::Neighbour, sizing, ..Design::PAPER }
}

fn machine(problem: &Problem, design: Design) -> Result<Machine, CompileError> {
    let lambda = vec![0.1; problem.constraints.len()];
    let anneal = Anneal { lambda, ..Anneal::paper(1).unwrap() };
    Ok(Job::new(problem, design, &anneal, 0, 0..1).compile()?.machine.as_ref().clone())
}

fn lattice(name: &str, parts: usize) -> Problem {
    let graph = name.parse::<pdit_model::lattice::Lattice>().unwrap().graph();
    Partitioning::new(parts, 1.0).problem(graph).unwrap()
}

/// A path of 4 vertices that needs 5 bits for an edge's weight and 4 for a vertex's.
fn weighted_path() -> Problem {
    let graph = Graph::from_edges(4, &[(0, 1, -16.0), (1, 2, 15.0), (2, 3, 1.0)]).unwrap();
    let weights = vec![vec![7, 1, 2, 7], vec![1; 4]];
    Partitioning { vertex_weights: weights, ..Partitioning::new(3, 50.0) }.problem(graph).unwrap()
}

const PATH: Capacity = Capacity {
    vertices: 4,
    edges: 3,
    states: 3,
    weight_bits: 5,
    vertex_weight_bits: 4,
    constraints: 2,
    lanes: 2,
    ..Capacity::GENERAL
};

#[test]
fn each_limit_is_exact_and_its_refusal_names_a_machine_that_holds_the_problem() {
    let problem = weighted_path();
    assert_eq!(machine(&problem, streamed(PATH.into())).unwrap().capacity, Some(PATH));
    for (tight, passed) in [
        (Capacity { vertices: 3, ..PATH }, "4 vertices, and --max-vertices is 3"),
        (Capacity { edges: 2, ..PATH }, "3 edges, and --max-edges is 2"),
        (Capacity { states: 2, ..PATH }, "3 states, and --max-states is 2"),
        (Capacity { weight_bits: 4, ..PATH }, "5 bits an edge weight, and --weight-bits is 4"),
        (
            Capacity { vertex_weight_bits: 3, ..PATH },
            "4 bits a vertex weight, and --vertex-weight-bits is 3",
        ),
        (Capacity { constraints: 1, ..PATH }, "2 constraints, and --max-constraints is 1"),
    ] {
        assert_eq!(
            machine(&problem, streamed(tight.into())).unwrap_err().to_string(),
            format!(
                "the problem does not fit the streamed machine: it needs {passed}. This one would \
                 hold it: pdit generate --arch streamed --max-vertices 4 --max-edges 3 \
                 --max-states 3 --weight-bits 5 --vertex-weight-bits 4 --max-constraints 2 \
                 --lanes 2 -o DIR"
            )
        );
    }
}

fn with_rows(sizing: Sizing) -> Result<Machine, CompileError> {
    let mut problem = Problem::new(weighted_path().graph, 3);
    let terms = (0..4).map(|vertex| Term { vertex, state: 1, weight: 7 }).collect();
    problem.rows = vec![Row::whole("row".into(), 0, terms, Bounds::at_most(9)); 2];
    let anneal = Anneal { lambda: vec![0.1; 2], eta: vec![0.1; 2], ..Anneal::paper(1).unwrap() };
    let design = Design { multipliers: true, ..streamed(sizing) };
    Ok(Job::new(&problem, design, &anneal, 0, 0..1).compile()?.machine.as_ref().clone())
}

#[test]
fn the_limits_on_rows_are_exact() {
    let exact = Capacity { rows: 2, terms: 8, ..PATH };
    let machine = with_rows(exact.into()).unwrap();
    // Two beats a vertex, two waits, the count, the states' turns and the verdict.
    assert_eq!(machine.sweep_period(), 4 * 2 + 2 * 21 + (8 + 2) + 4 * 3 + 26);
    for (tight, passed) in [
        (Capacity { rows: 1, ..exact }, "2 rows, and --max-rows is 1. "),
        (Capacity { terms: 7, ..exact }, "8 terms, and --max-terms is 7. "),
        (Capacity { vertex_weight_bits: 3, ..exact }, "--vertex-weight-bits is 3. "),
        (PATH, "--max-rows is 0; it needs 8 terms"),
    ] {
        let refusal = with_rows(tight.into()).unwrap_err().to_string();
        assert!(
            refusal.contains(passed) && refusal.contains("--max-rows 2 --max-terms 8"),
            "{refusal}"
        );
        let other = Machine { capacity: Some(tight), ..machine.clone() };
        assert_ne!(fingerprint(&other), fingerprint(&machine));
    }
    let refusal = Machine::general(&Sizing { terms: Some(9), ..Sizing::AUTOMATIC }).unwrap_err();
    assert!(refusal.to_string().contains("add --max-rows"));
}

#[test]
fn lanes_give_way_to_many_rows() {
    let many =
        with_rows(Sizing { rows: Some(10_000), ..Sizing::AUTOMATIC }).unwrap().capacity.unwrap();
    let block_rams = |lanes| Layout::of(&Capacity { lanes, ..many }).row_block_rams() as u64;
    let usable = Board::usual().free().usable().block_rams;
    assert!(many.lanes < 128 && block_rams(many.lanes) <= usable);
    assert!(block_rams(many.lanes + 1) > usable);
}

#[test]
fn a_field_takes_half_an_edge() {
    let mut problem = Problem::new(Graph::from_edges(3, &[(0, 1, 1.0)]).unwrap(), 2);
    problem.fields = Some(vec![0.0, 1.0, 2.0, 0.0, -1.0, 0.0]);
    let machine = machine(&problem, streamed(Sizing::AUTOMATIC)).unwrap();
    assert_eq!(machine.capacity.unwrap().edges, 1 + 2);
}

#[test]
fn a_size_out_of_range_or_for_another_architecture_is_refused() {
    let lanes = |lanes| Sizing { lanes: Some(lanes), ..Sizing::AUTOMATIC };
    let refusal = |design| machine(&weighted_path(), design).unwrap_err().to_string();
    assert_eq!(refusal(streamed(lanes(0))), "--lanes must be from 1 to 1024, not 0");
    assert!(Machine::general(&lanes(1025)).is_err());
    let paper = refusal(Design { sizing: lanes(4), ..Design::PAPER });
    assert!(paper.starts_with("--lanes sizes the streamed architecture"), "{paper}");
}

#[test]
fn lanes_give_way_where_the_memories_would_overflow_the_u250() {
    let general = Machine::general(&Sizing::AUTOMATIC).unwrap().capacity.unwrap();
    assert_eq!(general, Capacity::GENERAL);
    let larger = Sizing { vertices: Some(100_000), ..Sizing::AUTOMATIC };
    let narrowed = Machine::general(&larger).unwrap().capacity.unwrap();
    let ultra_rams = |lanes| Layout::of(&Capacity { lanes, ..narrowed }).ultra_rams();
    assert!(narrowed.lanes < general.lanes && ultra_rams(narrowed.lanes) <= 1024);
    assert!(ultra_rams(narrowed.lanes + 1) > 1024);
}

/// The fingerprint is that of `generate --arch streamed --max-vertices 100000` in release 0.1.0, whose
/// lanes follow from the room on the card.
#[test]
fn the_first_revision_keeps_its_lanes_and_its_clocks() {
    let first = Sizing { revision: Revision::First, ..Sizing::AUTOMATIC };
    let general = Machine::general(&Sizing { vertices: Some(100_000), ..first }).unwrap();
    assert_eq!(fingerprint(&general), 0x2fd2_e3e1_0e96_6559);
    let cube = machine(&lattice("grid:10x10x10", 3), streamed(first)).unwrap();
    assert_eq!(cube.sweep_period(), 1000 + 2 * 16 + 3 + 18);
}

#[test]
fn the_fingerprint_follows_the_capacity_and_not_the_problem() {
    let of = |problem: &Problem, capacity: Capacity| {
        fingerprint(&machine(problem, streamed(capacity.into())).unwrap())
    };
    let general = fingerprint(&Machine::general(&Sizing::AUTOMATIC).unwrap());
    assert_eq!(of(&weighted_path(), Capacity::GENERAL), general);
    assert_eq!(of(&lattice("grid:10x10x10", 3), Capacity::GENERAL), general);
    assert_ne!(of(&weighted_path(), Capacity { lanes: 127, ..Capacity::GENERAL }), general);
}

#[test]
fn a_vertex_of_the_cube_takes_one_beat() {
    let machine = machine(&lattice("grid:10x10x10", 3), streamed(Sizing::AUTOMATIC)).unwrap();
    assert_eq!(beat_count(&machine), 1000 + 2 * 19);
}

/// Cliques have the most color groups for their edges, and degree 9 the most beats.
#[test]
fn the_beat_memory_holds_every_problem_within_the_capacity() {
    let clique = |size: usize| {
        let edges: Vec<_> = (0..size).flat_map(|b| (0..b).map(move |a| (a, b, 1.0))).collect();
        Problem::new(Graph::from_edges(size, &edges).unwrap(), 2)
    };
    let cliques = (1..40).map(clique).chain([lattice("torus:2x4x4x4x4", 2)]);
    for problem in cliques.chain((0..200).map(|seed| Sample::new(seed, 32, 60).problem)) {
        let machine = machine(&problem, streamed(Sizing::AUTOMATIC)).unwrap();
        let layout = Layout::of_machine(&machine);
        assert!(
            beat_count(&machine) <= layout.engines[0].beats.table.depth,
            "{:?}",
            machine.capacity
        );
        let rows = |&vertex: &u32| Beats::of(&machine, TAPS, vertex as usize).weighing;
        let rows: usize = machine.groups.iter().flatten().map(rows).sum();
        assert!(rows < layout.engines[0].arcs.table.depth, "{:?}", machine.capacity);
    }
    for seed in 0..100 {
        let mut sample = Sample::with_rows(seed, 3, 30);
        sample.design = Design { multipliers: true, ..streamed(Sizing::AUTOMATIC) };
        sample.anneal.target = None;
        let machine = sample.job(0, 0..1).compile().unwrap().machine;
        assert!(
            beat_count(&machine) <= Layout::of_machine(&machine).engines[0].beats.table.depth,
            "{seed}"
        );
    }
}

#[test]
fn a_launch_uploads_the_graph_once_for_all_its_batches() {
    let (problem, anneal) = (lattice("grid:10x10x10", 3), Anneal::paper(10).unwrap());
    let design = streamed(Sizing { lanes: Some(2), ..Sizing::AUTOMATIC });
    let job = Job::new(&problem, design, &anneal, 0, 0..4);
    let words = |count| encode(&job, &job.compile().unwrap(), 0..count).unwrap().len();
    assert!(words(4) - words(2) < words(2) / 4);
}

/// A word moves in each clock, so words for each vertex are sweeps.
#[test]
fn a_launch_moves_a_shared_start_once_and_only_the_banks_in_use() {
    let (problem, anneal) = (lattice("grid:100x100", 4), Anneal::paper(10).unwrap());
    let start = [vec![0; 10_000]];
    let words_a_vertex = |replicas: u64, starts| {
        let design = streamed(Sizing::AUTOMATIC);
        let job = Job { starts, ..Job::new(&problem, design, &anneal, 0, 0..replicas) };
        let compiled = job.compile().unwrap();
        let image = encode(&job, &compiled, 0..replicas).unwrap();
        [image.len(), result_words(&compiled.machine, replicas as usize)].map(|all| all / 10_000)
    };
    // The graph takes 13. Of 128 lanes, three banks take 3 words each, and the last 2.
    assert_eq!(words_a_vertex(32, &start), [13 + 1, 3]);
    assert_eq!(words_a_vertex(32, &[]), [13 + 1 + 3, 3]);
    assert_eq!(words_a_vertex(128, &[]), [13 + 11, 11]);
}

#[test]
fn live_rows_tables_and_the_neighbour_rule_are_refused_with_a_machine_that_has_them() {
    let refusal = |mut sample: Sample, capacity: Capacity| {
        (sample.design.arch, sample.design.sizing) = (Architecture::Streamed, capacity.into());
        let error = sample.job(0, 0..1).compile().unwrap_err();
        let CompileError::Capacity(CapacityError::Exceeded { enough, .. }) = &error else {
            panic!("{error}")
        };
        sample.design.sizing = (**enough).into();
        sample.job(0, 0..1).compile().expect("the machine that it names holds the problem");
        error.to_string()
    };
    let live = Capacity { constraints: 0, live: true, ..Capacity::GENERAL_WITH_ROWS };
    let lean = Capacity { constraints: 0, states: 2, engines: 4, ..Capacity::GENERAL };
    let mut borrowing = Sample::new(0, 2, 9);
    (borrowing.problem.constraints, borrowing.anneal.lambda) = (Vec::new(), Vec::new());
    borrowing.design.proposal = Proposal::Neighbour;
    for (text, phrases) in [
        (
            refusal(Sample::with_live_rows(1, 3, 9), lean),
            ["it needs live rows", "--live-rows -o DIR"],
        ),
        (refusal(Sample::new(1, 3, 9), live), ["the machine runs only those", "--lanes"]),
        (
            refusal(Sample::with_tables(1, 3, 9), Capacity::GENERAL),
            ["--max-table-entries is 0", "31 --max-constraints 4 --max-table-entries "],
        ),
        (refusal(borrowing, lean), ["it needs the neighbour rule", "--max-constraints 1 "]),
    ] {
        assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text}");
    }
    let conflict = Machine::general(&Capacity { engines: 2, ..live }.into()).unwrap_err();
    assert_eq!(
        conflict.to_string(),
        "a streamed machine cannot have both live rows and several --engines"
    );
}

/// The fingerprint is that of `generate --arch streamed` in the release that has launch version 2.
#[test]
fn the_second_revision_keeps_its_fingerprint() {
    let second = Sizing { revision: Revision::Second, ..Sizing::AUTOMATIC };
    assert_eq!(fingerprint(&Machine::general(&second).unwrap()), 0x3dd2_c41a_e1fe_c284);
}

#[test]
fn engines_share_a_sweep_and_its_length_fits_their_memories() {
    let torus = lattice("torus:60x60", 2);
    let period = |engines| {
        let sizing = Sizing { engines: Some(engines), ..Sizing::AUTOMATIC };
        let machine =
            machine(&torus, Design { proposal: Proposal::Ring, ..streamed(sizing) }).unwrap();
        assert!(beat_count(&machine) <= Layout::of_machine(&machine).engines[0].beats.table.depth);
        machine.sweep_period() as usize
    };
    for engines in [2, 3, 8, 16] {
        assert!(period(engines) < 2 * period(1) / engines, "{engines}: {}", period(engines));
    }
}
