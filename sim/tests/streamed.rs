//! The cycle model of the streamed architecture against the reference dynamics.

use pdit_model::machine::{Replica, Sizing};
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Backend, Graph, Job, Silent, State};
use pdit_sim::cycle::Cycle;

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

fn assert_equals_reference(mut cycle: Cycle, job: &Job, seed: u64) {
    let compiled = job.compile().unwrap();
    let expected = job.replicas.clone().map(|index| Replica::expected(job, &compiled, index));
    assert_eq!(cycle.run(job, &Silent).unwrap().replicas, Vec::from_iter(expected), "seed {seed}");
}

#[test]
fn states_sweeps_cycles_and_traces_are_the_reference_s() {
    for seed in 0..2 * WITH_ROWS {
        let sample = sample(seed, [1, 2, 3, 15][seed as usize % 4]);
        let job = Job { trace_every: Some(1 + seed % 3), ..sample.job(seed, seed..seed + 4) };
        assert_equals_reference(Cycle::new(), &job, seed);
    }
}

#[test]
fn starting_states_may_be_shared_or_one_for_each_replica() {
    for seed in WITH_ROWS - 40..WITH_ROWS + 40 {
        let sample = sample(seed, 2);
        let (vertices, states) = (sample.problem.vertex_count(), sample.problem.states);
        let start = |replica| (0..vertices).map(|v| (v * v / replica % states) as State).collect();
        let starts: Vec<_> = (1..=if seed % 2 == 0 { 1 } else { 5 }).map(start).collect();
        let job = Job { starts: &starts, ..sample.job(seed, 7..12) };
        assert_equals_reference(Cycle::new(), &job, seed);
    }
}

#[test]
fn a_machine_with_multipliers_still_runs_the_paper_s_controller() {
    for seed in 0..60 {
        let mut sample = sample(seed, 2);
        sample.design.sizing.rows = Some(3);
        assert_equals_reference(
            Cycle::new(),
            &Job { trace_every: Some(1), ..sample.job(seed, 0..3) },
            seed,
        );
    }
}

#[test]
fn the_largest_capacity_takes_only_the_memory_that_the_problem_fills() {
    let mut sample = sample(WITH_ROWS, 128);
    (sample.design.sizing.rows, sample.design.sizing.terms) = (Some(1 << 28), Some(1 << 30));
    sample.design.sizing.vertices = Some(Graph::MAX_VERTICES);
    sample.design.sizing.edges = Some(Graph::MAX_EDGES);
    assert_equals_reference(Cycle::new(), &sample.job(0, 0..2), 0);
}

/// With a waveform, all batches go through one core.
#[test]
fn a_batch_leaves_nothing_behind_for_the_next() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("streamed.vcd");
    for seed in WITH_ROWS - 10..WITH_ROWS + 10 {
        let sample = sample(seed, 2);
        let job = Job { trace_every: Some(2), ..sample.job(seed, 0..5) };
        assert_equals_reference(Cycle::with_vcd(&path), &job, seed);
    }
    std::fs::remove_file(path).unwrap();
}
