//! `sim` against the reference dynamics and the cycle model, on every vector path that this CPU has.

mod exact;

use pdit_model::arithmetic::BetaFormat;
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Backend, Bounds, Design, Graph, Job, Partitioning, Problem, Proposal,
    ReplicaResult, Schedule, Shape, Silent, Stair, State,
};
use pdit_sim::engine::{Sim, VectorPath};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use exact::{
    assert_same, check_interruption, cube, lattice, reference, with_job_of, with_random_job,
};

fn assert_exact(job: &Job, case: &str) {
    assert_every_path_gives(&reference(job), job, case);
}

fn assert_every_path_gives(expected: &[ReplicaResult], job: &Job, case: &str) {
    for path in VectorPath::available() {
        let found = Sim::with_path(path).unwrap().run(job, &Silent).unwrap().replicas;
        assert_same(&found, expected, &format!("{case} on {path}"));
    }
}

#[test]
fn random_jobs_match_the_reference() {
    for seed in 0..1400 {
        with_random_job(seed, |job| assert_exact(job, &format!("sample {seed}")));
    }
}

#[test]
fn random_jobs_with_tables_match_the_reference() {
    for seed in 0..90 {
        let make = if seed % 4 < 2 { Sample::with_live_tables } else { Sample::with_tables };
        with_job_of(make, seed, |job| {
            let rates = Sample::rates(seed, job.replica_count() * (seed % 2) as usize);
            assert_exact(&Job { rates: &rates, ..job.clone() }, &format!("sample {seed}"));
        });
    }
}

#[test]
fn random_jobs_with_multipliers_match_the_reference() {
    for seed in 0..600 {
        with_job_of(Sample::with_rows, seed, |job| assert_exact(job, &format!("sample {seed}")));
    }
}

#[test]
fn random_jobs_with_live_rows_match_the_reference() {
    for seed in 0..200 {
        with_job_of(Sample::with_live_rows, seed, |job| {
            let job = Job { rates: &Sample::rates(seed, job.replica_count()), ..job.clone() };
            let first = reference(&job);
            assert_every_path_gives(&first, &job, &format!("sample {seed}"));
            let positions = first.into_iter().filter_map(|result| Some(result.live?.0));
            let (starts, prices): (Vec<_>, Vec<_>) =
                positions.map(|at| (at.states, at.prices)).unzip();
            assert_exact(
                &Job { starts: &starts, prices: &prices, ..job },
                &format!("sequel {seed}"),
            );
        });
    }
}

#[test]
fn replicas_at_their_own_temperatures_match_the_reference() {
    for seed in 0..300 {
        let kind = [Sample::new, Sample::new, Sample::with_rows][seed as usize % 3];
        with_job_of(kind, seed, |job| {
            let rates = Sample::rates(seed, [job.replica_count(), 1][usize::from(seed % 7 == 0)]);
            let job = Job { rates: &rates, ..job.clone() };
            let (expected, case) = (reference(&job), format!("sample {seed}"));
            assert_every_path_gives(&expected, &job, &case);
            let in_spans = job.by_coldness(&Silent, |span| {
                span.ensure_plain("a plain back end")?;
                Sim::new().run(span, &Silent)
            });
            assert_same(&in_spans.unwrap().replicas, &expected, &case);
        });
    }
}

#[test]
fn a_held_layout_serves_only_its_own_machine() {
    let samples = [1, 2].map(|seed| (Sample::new(seed, 3, 30), pdit_model::Resident::default()));
    let mut sim = Sim::new();
    for (seed, which) in (0..).zip([0, 0, 1, 0, 1, 1]) {
        let (sample, resident) = &samples[which];
        let job = Job { resident: Some(resident), ..sample.job(seed, 0..3) };
        assert_same(&sim.run(&job, &Silent).unwrap().replicas, &reference(&job), "resident");
    }
}

#[test]
fn results_and_cycle_counts_match_the_reference_on_every_architecture() {
    use Architecture::{Interleaved, Paper, Streamed};
    for seed in 0..90 {
        let mut sample = Sample::new(seed, [2, 3, 5, 32][seed as usize % 4], 24);
        sample.design.arch = [Paper, Interleaved, Streamed][seed as usize % 3];
        let job = Job {
            trace_every: Some(2),
            ..sample.job(seed, 2..[3, 7, 34, 35, 70][seed as usize % 5])
        };
        let expected = reference(&job);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(1 + seed as usize / 30).build().unwrap();
        pool.install(|| assert_every_path_gives(&expected, &job, &format!("sample {seed}")));
    }
}

/// Cold runs are where the engine leaves vertices out, so a wrong bound would show here.
#[test]
fn long_cold_anneals_of_random_jobs_match_the_reference() {
    for seed in 0..300 {
        let mut sample = Sample::new(seed, [2, 2, 3, 4, 9][seed as usize % 5], 90);
        let heaviest =
            sample.problem.graph.stored_weights().iter().fold(1.0, |a, b| b.abs().max(a));
        sample.anneal.stairs = [1.0, 2.0, 3.0, 5.0, 9.0, 0.5, 4.0, 20.0]
            .map(|beta| Stair { beta: beta / heaviest, sweeps: 12 })
            .to_vec();
        let job = sample.job(seed, 0..[1, 2, 5, 32][seed as usize % 4]);
        let rates = Sample::rates(seed, if seed % 3 == 0 { job.replica_count() } else { 0 });
        let job = Job { trace_every: Some(5), rates: &rates, ..job };
        assert_exact(&job, &format!("sample {seed}"));
    }
}

#[test]
fn refining_a_weighted_partition_matches_the_reference() {
    for seed in 0..36 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (parts, heaviest) = ([2, 3, 8, 20][seed as usize % 4], [1, 6, 90][seed as usize / 12]);
        let mut weigh = |(a, b, _)| (a, b, f64::from(rng.random_range(1..=heaviest)));
        let edges: Vec<_> = lattice("grid:12x40").edges().map(&mut weigh).collect();
        let start: Vec<State> = (0..480).map(|vertex| (vertex * parts / 480) as State).collect();
        let partitioning = Partitioning {
            vertex_weights: vec![(0..480).map(|_| rng.random_range(1..=heaviest.into())).collect()],
            fixed: Some((0..480).map(|v| (v % 50 == 0).then_some(start[v])).collect()),
            ..Partitioning::new(parts, 10.0)
        };
        let mut problem = partitioning.problem(Graph::from_edges(480, &edges).unwrap()).unwrap();
        if rng.random() {
            let balance = &mut problem.constraints[0];
            balance.aim = balance.aim.iter().map(|aim| Bounds::at_most(aim.high)).collect();
        }
        let unit = f64::from(heaviest + 1) / 2.0;
        let schedule =
            Schedule { shape: Shape::Geometric, start: 0.8 * unit, end: 0.1 * unit, steps: 20 };
        let stairs = schedule.staircase(80).unwrap();
        let anneal =
            Anneal { stairs, lambda: vec![0.05 / unit], eta: Vec::new(), alpha: 0.5, target: None };
        let design = Design {
            proposal: Proposal::ALL[seed as usize % 3],
            keep_best: true,
            beta_format: None,
            ..Design::PAPER
        };
        let job = Job::new(&problem, design, &anneal, seed, 0..[1, 4, 32][rng.random_range(0..3)]);
        assert_exact(
            &Job { starts: &[start], trace_every: Some(1), ..job },
            &format!("seed {seed}"),
        );
    }
}

/// The degrees lie on both sides of where a gain leaves a byte, and of where it leaves a word.
#[test]
fn hubs_match_the_reference() {
    for (leaves, weight) in [(127, 1.0), (128, -1.0), (258, 127.0), (259, 127.0), (33_000, 1.0)] {
        let mut edges: Vec<_> = (1..=leaves).map(|leaf| (0, leaf, weight)).collect();
        edges.push((1, 2, f64::signum(weight)));
        for (states, proposal) in [2, 3, 3].into_iter().zip(Proposal::ALL) {
            let mut problem = Problem::new(Graph::from_edges(leaves + 1, &edges).unwrap(), states);
            if leaves == 259 {
                problem.fields = Some((0..260 * states).map(|index| (index % 7) as f64).collect());
            }
            let stairs = [9.0, 1e-4, 0.01, 9.0].map(|beta| Stair { beta, sweeps: 4 }).to_vec();
            let anneal =
                Anneal { stairs, lambda: vec![], eta: Vec::new(), alpha: 1.0, target: None };
            let design = Design { proposal, keep_best: true, beta_format: None, ..Design::PAPER };
            let job = Job::new(&problem, design, &anneal, 1, 0..4);
            let starts = [vec![0; leaves + 1]];
            for starts in [&starts[..0], &starts] {
                let job = Job { starts, trace_every: Some(1), ..job.clone() };
                assert_exact(&job, &format!("{leaves} leaves, {proposal:?}"));
            }
        }
    }
}

/// Lattices under the ring rule have a loop of their own, which must hand over to the others.
#[test]
fn plain_lattices_match_the_reference() {
    for seed in 0..75 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let graph = lattice(
            ["grid:2", "torus:5x7", "grid:30x21", "torus:3x4x5", "grid:3x3x3x3"][seed as usize % 5],
        );
        let sign = [1.0, -1.0][rng.random_range(0..2)];
        let mut problem =
            Problem::new(graph.map_weights(|weight| sign * weight), 2 + seed as usize % 3);
        let mut anneal = Anneal::paper(150).unwrap();
        anneal.lambda = vec![[0.0, 0.1, 30.0][rng.random_range(0..3)]; rng.random_range(0..2)];
        if !anneal.lambda.is_empty() && problem.vertex_count() > 2 {
            problem = Partitioning::new(problem.states, 10.0).problem(problem.graph).unwrap();
        }
        anneal.lambda.truncate(problem.constraints.len());
        let beta_format = rng.random::<bool>().then_some(BetaFormat::PAPER);
        let design = Design { keep_best: rng.random(), beta_format, ..Design::PAPER };
        let target = problem.graph.edge_count() as f64 * if sign > 0.0 { 0.4 } else { -0.8 };
        anneal.target = (design.keep_best && rng.random()).then_some(target);
        let job = Job::new(&problem, design, &anneal, seed, 0..9);
        let trace_every = rng.random::<bool>().then_some(7);
        assert_exact(&Job { trace_every, ..job }, &format!("seed {seed}"));
    }
}

/// Two states with nothing but couplings have loops of their own. These anneals take them from too
/// hot for a table to frozen and back, on sparse and dense graphs, with a hub or none.
#[test]
fn max_cuts_match_the_reference() {
    for seed in 0..96 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (vertices, density) = [(300, 0.015), (90, 0.4)][seed as usize % 2];
        let weights = [&[-1.0][..], &[1.0], &[-1.0, 1.0], &[-3.0, 1.0, 2.0]][seed as usize / 2 % 4];
        let mut edges = Vec::new();
        for (a, b) in (0..vertices).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if rng.random_bool(if b == 0 && seed % 3 == 0 { 0.9 } else { density }) {
                edges.push((a, b, weights[rng.random_range(0..weights.len())]));
            }
        }
        let mut problem = Problem::new(Graph::from_edges(vertices, &edges).unwrap(), 2);
        let fix = |vertex: usize| (vertex % 20 == 7).then_some((vertex % 3 % 2) as State);
        problem.fixed = rng.random::<bool>().then(|| (0..vertices).map(fix).collect());
        let stairs = [0.0, 0.05, 0.2, 0.3, 0.6, 1.0, 2.0, 0.1, 1.5, 4.0, 12.0, 0.4, 0.0, 3.0]
            .map(|beta| Stair { beta, sweeps: rng.random_range(1..=6) })
            .to_vec();
        let keep_best = rng.random_bool(0.7);
        let halfway = edges.iter().map(|edge| edge.2).sum::<f64>() / 2.0;
        let target = (keep_best && rng.random()).then_some(halfway - 0.13 * edges.len() as f64);
        let anneal = Anneal { stairs, lambda: vec![], eta: vec![], alpha: 1.0, target };
        let design =
            Design { proposal: Proposal::Any, keep_best, beta_format: None, ..Design::PAPER };
        let job = Job::new(&problem, design, &anneal, seed, 0..[1, 3, 32][rng.random_range(0..3)]);
        let trace_every = [None, Some(1), Some(16)][rng.random_range(0..3)];
        assert_exact(&Job { trace_every, ..job }, &format!("seed {seed}"));
    }
}

/// On a dense graph the engine keeps tallies while few vertices move. These anneals start and drop them.
#[test]
fn dense_colorings_match_the_reference() {
    for seed in 0..18 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let (vertices, colors) = [(70, 12), (150, 20), (96, 3)][seed as usize % 3];
        let pairs = (0..vertices).flat_map(|a| (0..a).map(move |b| (a, b, -1.0)));
        let edges: Vec<_> = pairs.filter(|_| rng.random_bool(0.6)).collect();
        let mut problem = Problem::new(Graph::from_edges(vertices, &edges).unwrap(), colors);
        let fix = |vertex: usize| (vertex % 20 == 7).then_some((vertex % 3) as State);
        problem.fixed = rng.random::<bool>().then(|| (0..vertices).map(fix).collect());
        let fields = (0..vertices * colors).map(|index| (index % 7 % 2) as f64);
        problem.fields = rng.random::<bool>().then(|| fields.collect());
        let stairs = [0.0, 1.0, 3.0, 0.0, 5.0, 20.0].map(|beta| Stair { beta, sweeps: 7 }).to_vec();
        let anneal = Anneal { stairs, lambda: vec![], eta: vec![], alpha: 1.0, target: None };
        let proposal = Proposal::ALL[seed as usize / 3 % 3];
        let design = Design { proposal, keep_best: true, beta_format: None, ..Design::PAPER };
        let job = Job::new(&problem, design, &anneal, seed, 0..[5, 32][seed as usize / 9]);
        assert_exact(&Job { trace_every: Some(3), ..job }, &format!("seed {seed}"));
    }
}

/// Past a few thousand rows, the engine orders the vertices and counts the totals differently.
#[test]
fn many_rows_match_the_reference() {
    let mut sample = Sample::with_rows(4, 3, 12);
    let Sample { problem, anneal, .. } = &mut sample;
    problem.rows = problem.rows.iter().cycle().take(2100).cloned().collect();
    (anneal.lambda, anneal.eta) = (vec![1e-4; 2100], vec![1e-4; 2100]);
    assert_exact(&Job { trace_every: Some(2), ..sample.job(1, 0..3) }, "2,100 rows");
}

#[test]
fn the_papers_anneal_matches_the_reference() {
    let (problem, anneal) = (cube(), Anneal::paper(800).unwrap());
    assert_exact(&Job::new(&problem, Design::PAPER, &anneal, 1, 0..32), "the cube");
}

#[test]
fn a_quarter_of_the_papers_runs_end_at_the_best_cut() {
    let (problem, anneal) = (cube(), Anneal::paper(10_000).unwrap());
    let outcome = Sim::new().run(&Job::new(&problem, Design::PAPER, &anneal, 1, 0..256), &Silent);
    let cuts: Vec<f64> = (outcome.unwrap().replicas.iter())
        .filter(|replica| problem.violation(&replica.states) == 0)
        .map(|replica| problem.cost(&replica.states))
        .collect();
    let best = cuts.iter().filter(|&&cut| cut == 177.0).count();
    println!("{best} of 256 replicas end balanced at cut 177");
    assert!(best >= 64 && cuts.iter().all(|&cut| cut >= 177.0));
}

#[test]
fn threads_do_not_change_results() {
    let sample = Sample::new(5, 4, 60);
    let job = sample.job(9, 3..200);
    for threads in [1, 2, 3, 16] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| assert_exact(&job, &format!("{threads} threads")));
    }
}

#[test]
fn replica_ranges_may_be_empty_or_reach_the_last_index() {
    let sample = Sample::new(2, 3, 20);
    assert_exact(&sample.job(1, 7..7), "no replicas");
    assert_exact(&sample.job(u64::MAX, u64::MAX - 40..u64::MAX), "the last replicas");
}

#[test]
fn an_interrupted_job_returns_what_its_replicas_hold() {
    check_interruption(&mut Sim::new());
}

#[test]
fn paths_are_named_and_the_portable_one_is_always_there() {
    let available = VectorPath::available();
    assert_eq!((available[0], available.last()), (Sim::new().path(), Some(&VectorPath::Portable)));
    for path in [VectorPath::Avx512, VectorPath::Avx2, VectorPath::Portable] {
        assert_eq!(path.to_string().parse(), Ok(path));
        assert_eq!(Sim::with_path(path).is_ok(), available.contains(&path));
    }
    assert_eq!(
        "sse".parse::<VectorPath>().unwrap_err().to_string(),
        "`sse` is not a vector path: choose avx512, avx2 or portable"
    );
}
