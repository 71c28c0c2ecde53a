//! The cycle model of the streamed architecture against the reference dynamics.

use pdit_hdl::cycle::Cycle;
use pdit_model::launch;
use pdit_model::machine::streamed::Stages;
use pdit_model::machine::{Capacity, Replica, Sizing};
use pdit_model::samples::Sample;
use pdit_model::weighting::{Price, WEIGHT_LIMIT};
use pdit_model::{Architecture, Backend, Graph, Job, Proposal, Silent, State};

/// The samples from this one on have rows and multipliers.
const WITH_ROWS: u64 = 300;

fn sample(seed: u64, lanes: usize) -> Sample {
    let states = [2, 3, 5, 32, 4, 256, 17][seed as usize % 7];
    let kind = if seed < WITH_ROWS { Sample::new } else { Sample::with_rows };
    let mut sample = kind(seed, states, if states > 32 { 12 } else { 45 });
    sample.design.arch = Architecture::Streamed;
    sample.design.sizing = Sizing { lanes: Some(lanes), ..Sizing::AUTOMATIC };
    sample
}

fn assert_equals_reference(cycle: &mut Cycle, job: &Job, seed: u64) {
    let compiled = job.compile().unwrap();
    let expected = job.replicas.clone().map(|index| Replica::expected(job, &compiled, index));
    assert_eq!(cycle.run(job, &Silent).unwrap().replicas, Vec::from_iter(expected), "seed {seed}");
}

#[test]
fn one_machine_gives_the_reference_s_states_sweeps_and_cycles_on_random_jobs() {
    let roomy = Capacity { vertices: 60, edges: 1800, states: 256, lanes: 2, ..Capacity::GENERAL };
    let mut cycle = Cycle::new();
    for seed in WITH_ROWS - 100..WITH_ROWS + 100 {
        let mut sample = sample(seed, 2);
        sample.design.sizing = Capacity { rows: 70, terms: 4000, ..roomy }.into();
        assert_equals_reference(&mut cycle, &sample.job(seed, seed..seed + 3), seed);
    }
}

#[test]
fn so_do_machines_that_are_sized_for_their_jobs() {
    for seed in WITH_ROWS - 7..WITH_ROWS + 7 {
        let lanes = [1, 2, 3, 17][seed as usize % 4];
        let sample = sample(seed, lanes);
        assert_equals_reference(&mut Cycle::new(), &sample.job(seed, 0..lanes as u64 + 1), seed);
    }
}

#[test]
fn starting_states_may_be_shared_or_one_for_each_replica() {
    for seed in WITH_ROWS - 3..WITH_ROWS + 3 {
        let sample = sample(seed, 2);
        let (vertices, states) = (sample.problem.vertex_count(), sample.problem.states);
        let start = |replica| (0..vertices).map(|v| (v * v / replica % states) as State).collect();
        let starts: Vec<_> = (1..=if seed % 2 == 0 { 1 } else { 5 }).map(start).collect();
        let job = Job { starts: &starts, ..sample.job(seed, 7..12) };
        assert_equals_reference(&mut Cycle::new(), &job, seed);
    }
}

#[test]
fn a_machine_with_multipliers_still_runs_the_paper_s_controller() {
    for seed in 0..6 {
        let mut sample = sample(seed, 2);
        sample.design.sizing.rows = Some(3);
        assert_equals_reference(&mut Cycle::new(), &sample.job(seed, 0..3), seed);
    }
}

#[test]
fn the_largest_capacity_takes_only_the_memory_that_the_problem_fills() {
    let mut sample = sample(WITH_ROWS, 128);
    (sample.design.sizing.rows, sample.design.sizing.terms) = (Some(1 << 28), Some(1 << 30));
    sample.design.sizing.vertices = Some(Graph::MAX_VERTICES);
    sample.design.sizing.edges = Some(Graph::MAX_EDGES);
    assert_equals_reference(&mut Cycle::new(), &sample.job(0, 0..2), 0);
}

/// With a waveform, all batches go through one core.
#[test]
fn a_batch_leaves_nothing_behind_for_the_next() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("streamed.vcd");
    for seed in WITH_ROWS - 2..WITH_ROWS + 2 {
        let sample = sample(seed, 2);
        let job = sample.job(seed, 0..5);
        assert_equals_reference(&mut Cycle::with_vcd(&path), &job, seed);
    }
    std::fs::remove_file(path).unwrap();
}

type Kind = fn(u64, usize, usize) -> Sample;

/// Runs a sample of `kind` for each seed, with awkward rates, on machines of this sizing.
fn check_kind(kind: Kind, sizing: Sizing, seeds: std::ops::Range<u64>, states: &[usize]) {
    let mut cycle = Cycle::new();
    for (seed, &states) in seeds.zip(states.iter().cycle()) {
        let mut sample = kind(seed, states, 30);
        (sample.design.arch, sample.design.sizing) = (Architecture::Streamed, sizing);
        let count = sizing.lanes.unwrap() + 1;
        let rates = Sample::rates(seed, count);
        let rows = sample.problem.rows.len() + sample.problem.soft.len();
        let price = |at: usize| Price {
            weight: [0, 5000, WEIGHT_LIMIT][at % 3],
            multiplier: [0, -300, 70_000, -WEIGHT_LIMIT, 1][at % 5],
        };
        let priced = if sample.design.live_rows { [0, 1, count][seed as usize % 3] } else { 0 };
        let prices =
            Vec::from_iter((0..priced).map(|first| (first..first + rows).map(price).collect()));
        let job = Job { rates: &rates, prices: &prices, ..sample.job(seed, 3..3 + count as u64) };
        assert_equals_reference(&mut cycle, &job, seed);
    }
}

const ROOMY: Capacity =
    Capacity { vertices: 30, edges: 500, states: 17, lanes: 2, ..Capacity::GENERAL };
const LIVE: Capacity = Capacity { constraints: 0, rows: 20, terms: 3000, live: true, ..ROOMY };

fn sized(lanes: usize) -> Sizing {
    Sizing { lanes: Some(lanes), ..Sizing::AUTOMATIC }
}

#[test]
fn each_lane_has_its_own_temperature() {
    check_kind(Sample::new, ROOMY.into(), 0..12, &[2, 5]);
    check_kind(Sample::with_rows, sized(2), 0..2, &[3]);
}

#[test]
fn live_rows_give_the_reference_s_states_prices_and_progress() {
    check_kind(Sample::with_live_rows, LIVE.into(), 0..100, &[2, 3, 17, 2, 6]);
    // These have eight taps, and rows in tiers of block RAM or in UltraRAM.
    let deep = Capacity { edges: 20_000, rows: 9000, vertices: 3000, ..LIVE };
    check_kind(Sample::with_live_rows, deep.into(), 100..110, &[2, 5]);
}

/// Their totals are as narrow as can be, and ten lanes of 256 states fill two banks.
#[test]
fn so_do_live_machines_that_are_sized_for_their_jobs() {
    check_kind(Sample::with_live_rows, sized(1), 200..224, &[2, 2, 3]);
    check_kind(Sample::with_live_rows, sized(10), 224..225, &[256]);
}

#[test]
fn tables_give_the_reference_s_states_with_or_without_live_rows() {
    let tabled = |capacity| Capacity { table_entries: 3000, ..capacity }.into();
    check_kind(Sample::with_tables, tabled(ROOMY), 0..30, &[2, 6, 17, 3]);
    check_kind(Sample::new, tabled(ROOMY), 0..4, &[2, 6]);
    check_kind(Sample::with_live_tables, tabled(LIVE), 0..30, &[2, 6, 17, 3]);
    check_kind(Sample::with_tables, sized(1), 30..34, &[2, 6]);
    check_kind(Sample::with_tables, Sizing { engines: Some(2), ..sized(1) }, 34..36, &[6]);
}

#[test]
fn several_engines_leave_each_result_as_it_is() {
    for engines in [2, 3, 8] {
        let capacity = Capacity { engines, constraints: 3, lanes: 1, ..ROOMY };
        check_kind(Sample::new, capacity.into(), 0..20, &[2, 5, 17]);
    }
}

#[test]
fn so_do_the_lean_engines_for_two_states() {
    fn free(seed: u64, states: usize, vertices: usize) -> Sample {
        let mut sample = Sample::new(seed, states, vertices);
        (sample.problem.constraints, sample.anneal.lambda) = (Vec::new(), Vec::new());
        sample.design.proposal = [Proposal::Ring, Proposal::Any][seed as usize % 2];
        sample
    }
    let lean = Capacity { engines: 4, states: 2, constraints: 0, ..ROOMY };
    check_kind(free, lean.into(), 0..20, &[2]);
    check_kind(free, Sizing { engines: Some(2), ..sized(1) }, 20..24, &[2]);
}

#[test]
fn the_registers_between_slrs_change_no_result() {
    let spreading = |capacity: Capacity| {
        let capacity = Capacity { vertices: 40_000, ..capacity };
        assert!(Stages::of(&capacity).crossing > 0);
        capacity.into()
    };
    assert_eq!(Stages::of(&ROOMY).crossing, 0);
    assert!(Stages::of(&Capacity::GENERAL).crossing > 0);
    check_kind(Sample::new, spreading(ROOMY), 0..8, &[2, 5]);
    check_kind(Sample::with_rows, spreading(Capacity { rows: 9, terms: 400, ..ROOMY }), 0..4, &[3]);
    check_kind(Sample::new, spreading(Capacity { engines: 2, ..ROOMY }), 0..4, &[3]);
    check_kind(
        Sample::with_live_tables,
        spreading(Capacity { table_entries: 200, edges: 40_000, ..LIVE }),
        0..6,
        &[3],
    );
}

#[test]
fn a_modelled_answer_decodes_to_its_results() {
    for (seed, kind) in
        (0..8).zip([Sample::new as Kind, Sample::with_live_rows].into_iter().cycle())
    {
        let mut sample = kind(seed, 256, 12);
        (sample.design.arch, sample.design.sizing) = (Architecture::Streamed, sized(11));
        let job = sample.job(seed, 0..13);
        let compiled = job.compile().unwrap();
        let results =
            Vec::from_iter((0..13).map(|index| Replica::expected(&job, &compiled, index)));
        let answer = launch::answer_with(&compiled.machine, &results);
        for (record, result) in
            launch::decode(&compiled.machine, 13, &answer).unwrap().into_iter().zip(results)
        {
            let found = record.into_result(&compiled, result.index);
            assert_eq!((found.states, found.live), (result.states, result.live), "seed {seed}");
        }
    }
}
