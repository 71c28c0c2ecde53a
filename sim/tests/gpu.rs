//! `gpu` against `sim` and the reference dynamics. Any adapter will do, Mesa's lavapipe included.
#![cfg(feature = "gpu")]

mod exact;

use std::path::Path;
use std::process::Command;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use pdit_formats::{ReadOptions, read_graph};
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Backend, Bounds, Design, Graph, Job, Partitioning, Problem, Proposal, Row, Schedule,
    Shape, Silent, Stair, Term,
};
use pdit_sim::engine::Sim;
use pdit_sim::gpu::Gpu;

use exact::{
    assert_same, check_interruption, cube, lattice, reference, with_job_of, with_random_job,
};

/// The tests share one device, since compiling the shader takes longer than most of them.
fn gpu() -> MutexGuard<'static, Gpu> {
    static GPU: LazyLock<Mutex<Gpu>> =
        LazyLock::new(|| Mutex::new(Gpu::new().unwrap_or_else(|error| panic!("{error}"))));
    GPU.lock().unwrap_or_else(PoisonError::into_inner)
}

fn assert_equals_sim(job: &Job, case: &str) {
    let found = gpu().run(job, &Silent).unwrap();
    assert_eq!(found.fault, None);
    assert_same(&found.replicas, &Sim::new().run(job, &Silent).unwrap().replicas, case);
}

fn steady(beta: f64, sweeps: u32) -> Anneal {
    Anneal {
        stairs: vec![Stair { beta, sweeps }],
        lambda: vec![],
        eta: vec![],
        alpha: 1.0,
        target: None,
    }
}

fn star(leaves: usize) -> Problem {
    let edges: Vec<_> = (1..=leaves).map(|leaf| (0, leaf, 1.0)).collect();
    Problem::new(Graph::from_edges(leaves + 1, &edges).unwrap(), 3)
}

#[test]
fn random_jobs_match_the_reference() {
    for seed in 0..300 {
        with_random_job(seed, |job| {
            let found = gpu().run(job, &Silent).unwrap().replicas;
            assert_same(&found, &reference(job), &format!("sample {seed}"));
        });
    }
}

#[test]
fn random_jobs_with_multipliers_match_the_reference() {
    for seed in 0..300 {
        with_job_of(Sample::with_rows, seed, |job| {
            let found = gpu().run(job, &Silent).unwrap().replicas;
            assert_same(&found, &reference(job), &format!("sample {seed}"));
        });
    }
}

/// Every row holds the first vertex, and there are more rows than one thread could step.
#[test]
fn the_most_terms_run_and_more_are_refused() {
    let row = |place: usize| {
        let terms = [0, 1 + place as u32 % 50].map(|vertex| Term { vertex, state: 1, weight: 2 });
        Row::whole("pair".into(), place, terms.to_vec(), Bounds::exactly(2))
    };
    let design = Design { multipliers: true, keep_best: true, beta_format: None, ..Design::PAPER };
    let with_rows = |count: usize, check: &dyn Fn(&Job)| {
        let problem = Problem { rows: (0..count).map(row).collect(), ..star(50) };
        let anneal = Anneal { lambda: vec![1e-3; count], eta: vec![1e-3; count], ..steady(1.0, 6) };
        check(&Job { trace_every: Some(3), ..Job::new(&problem, design, &anneal, 1, 0..5) });
    };
    with_rows(24_975, &|job| assert_equals_sim(job, "24,975 rows"));
    with_rows(24_976, &|job| {
        assert_eq!(
            gpu().run(job, &Silent).unwrap_err().to_string(),
            "the gpu back end cannot update a vertex with 24976 terms in rows, as its limit on this \
             graph is 24975; use sim"
        );
    });
}

#[test]
fn the_papers_anneal_of_the_cube_equals_sim() {
    let (problem, anneal) = (cube(), Anneal::paper(1000).unwrap());
    let job = Job::new(&problem, Design::PAPER, &anneal, 1, 0..16);
    assert_equals_sim(&Job { trace_every: Some(10), ..job }, "the cube");
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_4elt_anneals_equal_sim() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/partition/4elt.graph");
    let graph = read_graph(&path, &ReadOptions::default()).unwrap().graph;
    let schedule = Schedule { shape: Shape::Geometric, start: 3.0, end: 0.1, steps: 50 };
    let refining = Design { proposal: Proposal::Neighbour, keep_best: true, ..Design::PAPER };
    for (parts, imbalance, lambda, design) in
        [(4, 1.0, 20.0, Design::PAPER), (32, 2.0, 450.0, refining)]
    {
        let problem = Partitioning::new(parts, imbalance).problem(graph.clone()).unwrap();
        let stairs = schedule.staircase(100).unwrap();
        let anneal = Anneal {
            stairs,
            lambda: vec![lambda / 15606.0],
            eta: Vec::new(),
            alpha: 0.125,
            target: None,
        };
        let job = Job::new(&problem, design, &anneal, 1, 0..8);
        assert_equals_sim(&Job { trace_every: Some(5), ..job }, &format!("k = {parts}"));
    }
}

#[test]
fn jobs_of_no_batch_and_of_several_equal_sim() {
    let sample = Sample::new(3, 3, 9);
    assert_equals_sim(&sample.job(1, 5..5), "no replicas");
    assert_equals_sim(&sample.job(1, u64::MAX - 9000..u64::MAX), "9000 replicas");
}

/// The cost starts past 32 bits, and a dispatch has more workgroups than fit one row.
#[test]
fn large_jobs_equal_sim() {
    let design = Design { keep_best: true, beta_format: None, ..Design::PAPER };
    let mut heavy = Problem::new(lattice("grid:300000"), 2);
    heavy.fields = Some((0..600_000).map(|index| [0.0, 30_001.0][index % 2]).collect());
    let anneal = steady(1e-3, 2);
    let job = Job::new(&heavy, design, &anneal, 1, 0..60);
    assert_equals_sim(&Job { trace_every: Some(1), ..job }, "heavy fields");
}

#[test]
fn the_greatest_degree_runs_and_a_greater_is_refused() {
    let design = Design { proposal: Proposal::Neighbour, ..Design::PAPER };
    let anneal = steady(0.3, 4);
    let (greatest, greater) = (star(50_000), star(50_001));
    let job = Job { trace_every: Some(1), ..Job::new(&greatest, design, &anneal, 1, 0..4) };
    assert_equals_sim(&job, "a star");
    assert_eq!(
        gpu().run(&Job { problem: &greater, ..job }, &Silent).unwrap_err().to_string(),
        "the gpu back end cannot update a vertex of 50001 neighbours, as its limit is 50000; use sim"
    );
}

#[test]
fn the_most_counts_run_and_more_are_refused() {
    let mut problem = Partitioning::new(2, 10.0).problem(lattice("grid:4x4")).unwrap();
    problem.constraints = vec![problem.constraints[0].clone(); 2048];
    let mut anneal = Anneal { lambda: vec![1e-3; 2048], ..steady(1.0, 5) };
    assert_equals_sim(&Job::new(&problem, Design::PAPER, &anneal, 1, 0..4), "2048 constraints");
    problem.constraints.push(problem.constraints[0].clone());
    anneal.lambda.push(1e-3);
    let refusal = gpu().run(&Job::new(&problem, Design::PAPER, &anneal, 1, 0..4), &Silent);
    assert!(refusal.unwrap_err().to_string().contains("2 states in each of 2049 constraints"));
}

#[test]
fn an_interrupted_job_returns_what_its_replicas_hold() {
    check_interruption(&mut *gpu());
}

/// The test runs itself again in a process whose list of Vulkan drivers is empty.
#[test]
fn without_an_adapter_the_error_says_what_to_do() {
    const CHILD: &str = "PDIT_TEST_WITHOUT_ADAPTER";
    if std::env::var_os(CHILD).is_some() {
        return println!("{}", Gpu::new().unwrap_err());
    }
    let no_driver = Path::new(env!("CARGO_TARGET_TMPDIR")).join("no-driver.json");
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["without_an_adapter", "--nocapture"])
        .envs([(CHILD, "1"), ("WGPU_BACKEND", "vulkan")])
        .envs([("VK_ICD_FILENAMES", &no_driver), ("VK_DRIVER_FILES", &no_driver)])
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("no GPU adapter was found. Install"));
}
