//! What the tests of the fast bit-exact back ends share.

use pdit_model::lattice::Lattice;
use pdit_model::machine::Replica;
use pdit_model::samples::{Sample, StopAfter};
use pdit_model::{
    Anneal, Backend, Design, Graph, Job, Partitioning, Problem, ReplicaResult, Stair, State,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub fn lattice(name: &str) -> Graph {
    name.parse::<Lattice>().unwrap().graph()
}

pub fn cube() -> Problem {
    Partitioning::new(3, 1.0).problem(lattice("grid:10x10x10")).unwrap()
}

pub fn reference(job: &Job) -> Vec<ReplicaResult> {
    let compiled = job.compile().unwrap();
    job.replicas.clone().map(|index| Replica::expected(job, &compiled, index)).collect()
}

pub fn assert_same(found: &[ReplicaResult], expected: &[ReplicaResult], case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    for (found, expected) in found.iter().zip(expected) {
        assert_eq!(found, expected, "{case}");
    }
}

fn random_starts(rng: &mut impl Rng, problem: &Problem, count: usize) -> Vec<Vec<State>> {
    let mut state = |v| rng.random_range(0..usize::from(problem.domain(v).states)) as State;
    (0..count).map(|_| (0..problem.vertex_count()).map(&mut state).collect()).collect()
}

/// Gives `check` a sample with some number of states, replicas, starts and trace points.
pub fn with_random_job(seed: u64, check: impl FnOnce(&Job)) {
    with_job_of(Sample::new, seed, check);
}

/// The same for any kind of sample, such as `Sample::with_rows`.
pub fn with_job_of(sample: fn(u64, usize, usize) -> Sample, seed: u64, check: impl FnOnce(&Job)) {
    const STATES: [usize; 15] = [2, 2, 3, 4, 5, 6, 7, 8, 16, 17, 32, 33, 129, 255, 256];
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let vertices = [1, 12, 40, 40, 200][rng.random_range(0..5)];
    let sample = sample(seed, STATES[seed as usize % STATES.len()], vertices);
    let count = [1, 1, 2, 3, 7, 31, 32, 33, 70][rng.random_range(0..9)];
    let first = rng.random_range(0..100);
    let starts = [0, 1, count][rng.random_range(0..3)];
    let starts = random_starts(rng, &sample.problem, starts);
    check(&Job {
        starts: &starts,
        trace_every: [None, Some(1), Some(3), Some(16)][rng.random_range(0..4)],
        ..sample.job(seed, first..first + count as u64)
    });
}

/// An interrupted job must return what a shorter schedule would have.
pub fn check_interruption(backend: &mut dyn Backend) {
    let problem = cube();
    let anneal =
        |sweeps| Anneal { stairs: vec![Stair { beta: 0.7, sweeps }], ..Anneal::paper(1).unwrap() };
    for (limit, keep_best) in [(0, false), (3000, true)] {
        let design = Design { keep_best, ..Design::PAPER };
        let monitor = StopAfter::new(limit);
        let endless = anneal(u32::MAX);
        let job = Job::new(&problem, design, &endless, 1, 0..10_000);
        let replicas = backend.run(&job, &monitor).unwrap().replicas;
        assert!((1..10_000).contains(&replicas.len()));
        assert_eq!(monitor.heard(), replicas.iter().map(|r| r.sweeps).sum::<u64>());
        for found in replicas.iter().step_by(replicas.len().div_ceil(3)) {
            let cut_short = anneal(found.sweeps as u32);
            let job = Job::new(&problem, design, &cut_short, 1, found.index..found.index + 1);
            assert_eq!(*found, reference(&job)[0]);
        }
    }
}
