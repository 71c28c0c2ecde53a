//! The cycle model of the streamed architecture against the reference dynamics.

use pdit_hdl::cycle::Cycle;
use pdit_model::machine::{Capacity, Replica, Sizing};
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Backend, Graph, Job, Silent, State};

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
