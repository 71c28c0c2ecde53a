//! The Verilog of the wired architectures against the cycle model, on every clock.

use pdit_hdl::cycle;
use pdit_host::lockstep::{Bench, Launch, Report, read_design, verify};
use pdit_model::lattice::Lattice;
use pdit_model::launch::{self, LaunchError};
use pdit_model::machine::Replica;
use pdit_model::machine::folded::Folding;
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Architecture, Design, Graph, Job, Partitioning, Problem, Proposal, Silent,
};

const ARCHITECTURES: [Architecture; 2] = [Architecture::Paper, Architecture::Interleaved];

type Files = Vec<(String, String)>;

fn verilog(job: &Job) -> Files {
    pdit_hdl::core(&job.compile().unwrap().machine).unwrap().files
}

fn compare(job: &Job, files: &Files) -> Report {
    let compiled = job.compile().unwrap();
    verify(job, &compiled, &mut cycle::model(&compiled.machine).unwrap(), files, &Silent).unwrap()
}

/// Checks the Verilog against the cycle model, and what it sent against the reference dynamics.
fn check(job: &Job, what: &str) -> Report {
    let (report, compiled) = (compare(job, &verilog(job)), job.compile().unwrap());
    assert_eq!(report.mismatch, None, "{what}");
    assert_eq!(report.records.len(), job.replica_count());
    for (record, index) in report.records.iter().zip(job.replicas.clone()) {
        let result = record.clone().into_result(&compiled, index);
        assert_eq!(result, Replica::expected(job, &compiled, index), "{what}");
    }
    report
}

fn check_sample(seed: u64, states: usize, arch: Architecture) {
    check_on(Sample::new(seed, states, 12), seed, arch);
}

fn check_on(mut sample: Sample, seed: u64, arch: Architecture) {
    sample.design.arch = arch;
    let in_flight = sample.job(0, 0..1).compile().unwrap().machine.replicas_in_flight();
    check(
        &sample.job(seed, 0..in_flight as u64 + 3),
        &format!("seed {seed}, Q = {}, {arch:?}", sample.problem.states),
    );
}

fn partition(lattice: &str, parts: usize) -> Problem {
    Partitioning::new(parts, 1.0).problem(lattice.parse::<Lattice>().unwrap().graph()).unwrap()
}

#[test]
fn random_paper_machines_match() {
    for (seed, states) in (0..).zip([2, 5, 32, 3, 2, 5]) {
        check_sample(seed, states, Architecture::Paper);
    }
}

#[test]
fn random_interleaved_machines_match() {
    for (seed, states) in (10..).zip([2, 5, 32, 3, 2, 4]) {
        check_sample(seed, states, Architecture::Interleaved);
    }
}

#[test]
fn random_machines_with_multipliers_match() {
    for (seed, states) in (0..6).zip([2, 3, 5].into_iter().cycle()) {
        check_on(Sample::with_rows(seed, states, 12), seed, ARCHITECTURES[seed as usize % 2]);
    }
}

#[test]
fn random_folded_machines_match() {
    let kinds = [Sample::new, Sample::with_rows, Sample::with_tables];
    for (seed, kind) in (20..).zip(kinds) {
        let mut sample = kind(seed, 3, 12);
        sample.design.folding = Folding { cells: Some(2), dsp: Some(seed != 20) };
        check_on(sample, seed, Architecture::Folded);
    }
}

/// Their rows are long enough to fill several lanes of the count, and branches of a tree.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn more_random_machines_with_multipliers_match() {
    for (seed, states) in (100..114).zip([2, 3, 4, 7, 17, 2, 6].into_iter().cycle()) {
        check_on(Sample::with_rows(seed, states, 70), seed, ARCHITECTURES[seed as usize % 2]);
    }
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn more_random_machines_match() {
    for (seed, states) in (100..114).zip([2, 3, 4, 7, 17, 8, 6].into_iter().cycle()) {
        check_sample(seed, states, ARCHITECTURES[seed as usize % 2]);
    }
    for arch in ARCHITECTURES {
        let mut sample = Sample::new(7, 256, 8);
        (sample.problem.constraints, sample.anneal.lambda) = (Vec::new(), Vec::new());
        sample.design.arch = arch;
        check(&sample.job(7, 0..3), "256 states");
    }
}

#[test]
fn machines_with_no_edge_or_no_free_vertex_match() {
    let lone = Problem::new(Graph::from_edges(1, &[]).unwrap(), 2);
    let held = Problem { fixed: Some(vec![Some(0), Some(1)]), ..partition("grid:2x1", 2) };
    for (problem, lambda) in [(lone, vec![]), (held, vec![0.1])] {
        let anneal = Anneal { lambda, ..Anneal::paper(3).unwrap() };
        for arch in ARCHITECTURES.into_iter().chain([Architecture::Folded]) {
            let design =
                Design { arch, keep_best: true, proposal: Proposal::Neighbour, ..Design::PAPER };
            check(&Job::new(&problem, design, &anneal, 1, 0..3), &format!("{arch:?}"));
        }
    }
}

#[test]
fn a_sweep_of_two_colors_takes_37_clocks_and_an_interleaved_one_takes_1() {
    let (problem, anneal) = (partition("grid:3x2x2", 3), Anneal::paper(20).unwrap());
    for (arch, replicas, clocks) in [(ARCHITECTURES[0], 2, 37.0), (ARCHITECTURES[1], 64, 1.0)] {
        let job = Job::new(&problem, Design { arch, ..Design::PAPER }, &anneal, 1, 0..replicas);
        assert_eq!(check(&job, "grid").clocks_per_sweep, Some(clocks));
    }
}

#[test]
fn a_core_survives_foreign_images_resets_and_stops() {
    let (problem, anneal) = (partition("grid:3x2x2", 3), Anneal::paper(20).unwrap());
    for arch in ARCHITECTURES {
        let job = Job::new(&problem, Design { arch, ..Design::PAPER }, &anneal, 1, 0..50);
        let (compiled, files) = (job.compile().unwrap(), verilog(&job));
        let (machine, image) = (&compiled.machine, launch::encode(&job, &compiled, 0..50).unwrap());
        let mut model = cycle::model(machine).unwrap();
        let mut bench = Bench::new(&mut model, &files, 1).unwrap();
        let mut run = |launch: Launch| {
            let answer = bench.run(&launch, &Silent).unwrap();
            assert_eq!(bench.mismatch(), None, "{arch:?}");
            answer
        };
        let first = launch::decode(machine, 50, &run(Launch::new(&image))).unwrap();
        for clock in [2, 9, 60, 333, 1001, 1400] {
            run(Launch { reset_at: Some(clock), ..Launch::new(&image) });
        }

        let other = Job { design: Design { keep_best: true, ..job.design }, ..job.clone() };
        let foreign = other.compile().unwrap();
        let answer = run(Launch::new(&launch::encode(&other, &foreign, 0..2).unwrap()));
        let (expected, found) =
            (launch::fingerprint(&foreign.machine), launch::fingerprint(machine));
        assert_eq!(
            launch::decode(&foreign.machine, 2, &answer),
            Err(LaunchError::Foreign { expected, found })
        );

        let stopped = run(Launch { stop_at: Some(400), ..Launch::new(&image) });
        let sweeps =
            Vec::from_iter(launch::decode(machine, 50, &stopped).unwrap().iter().map(|r| r.sweeps));
        assert!((2..20).contains(&sweeps[0]) && sweeps[49] == 1, "{sweeps:?}");
        assert_eq!(launch::decode(machine, 50, &run(Launch::new(&image))).unwrap(), first);
    }
}

/// The same replica among other neighbours, in another slot, or alone in the ring.
#[test]
fn interleaved_replicas_do_not_affect_one_another() {
    let (problem, anneal) = (partition("grid:3x2x2", 3), Anneal::paper(20).unwrap());
    let design = Design { arch: Architecture::Interleaved, ..Design::PAPER };
    let records = |replicas| {
        let job = Job::new(&problem, design, &anneal, 1, replicas);
        compare(&job, &verilog(&job)).records
    };
    let (crowd, others, alone) = (records(0..90), records(60..130), records(70..71));
    assert_eq!(crowd[60..], others[..30]);
    assert_eq!(crowd[70], alone[0]);
    assert!(crowd.iter().any(|record| record.states != alone[0].states));
}

#[test]
fn damaged_verilog_fails_at_the_first_cycle_and_signal_that_differ() {
    let (problem, anneal) = (partition("grid:3x2x2", 3), Anneal::paper(20).unwrap());
    let job = Job::new(&problem, Design::PAPER, &anneal, 1, 0..2);
    let whole = compare(&job, &verilog(&job)).cycles_compared;
    let damages = [
        ("drawn_uniform <= noise_uniform;", "drawn_uniform <= noise_uniform ^ 16'd1;", ".uniform"),
        ("(update & sigmoid_accepted)", "(update & !sigmoid_accepted)", ".state"),
    ];
    for (good, bad, signal) in damages {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("rtl")).unwrap();
        for (name, text) in verilog(&job) {
            assert!(text.contains(good), "the Verilog no longer has `{good}`");
            std::fs::write(folder.path().join("rtl").join(name), text.replace(good, bad)).unwrap();
        }
        let report = compare(&job, &read_design(folder.path()).unwrap());
        let mismatch = report.mismatch.expect("the damage goes unnoticed");
        assert!(mismatch.signal.ends_with(signal) && !mismatch.is_fingerprint, "{mismatch}");
        assert!(mismatch.cycle + 1 == report.cycles_compared && report.cycles_compared < whole);
    }
}

#[test]
fn another_design_is_told_by_its_fingerprint() {
    let (problem, other) = (partition("grid:3x2x2", 3), partition("grid:4x4", 2));
    let anneal = Anneal::paper(20).unwrap();
    let job = Job::new(&problem, Design::PAPER, &anneal, 1, 0..1);
    let report = compare(&Job { problem: &other, ..job.clone() }, &verilog(&job));
    assert!(report.mismatch.unwrap().to_string().contains("generated for another problem"));
    let error = read_design(tempfile::tempdir().unwrap().path()).unwrap_err();
    assert!(error.to_string().contains("holds no Verilog file with the module pdit_core"));
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_whole_paper_cube_matches_for_800_steps() {
    let (problem, anneal) = (partition("grid:10x10x10", 3), Anneal::paper(800).unwrap());
    let report = check(&Job::new(&problem, Design::PAPER, &anneal, 1, 0..1), "cube");
    assert_eq!((report.sweep_period, report.records[0].clocks), (Some(37.0), 800 * 37));
    println!("{} signals on {} clocks", report.signals, report.cycles_compared);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_whole_interleaved_cube_matches_for_800_steps() {
    let problem = partition("grid:10x10x10", 3);
    let anneal = Anneal { target: Some(200.0), ..Anneal::paper(800).unwrap() };
    let (arch, proposal) = (Architecture::Interleaved, Proposal::Neighbour);
    let design = Design { arch, proposal, keep_best: true, beta_format: None, ..Design::PAPER };
    let in_flight = Job::new(&problem, design, &anneal, 1, 0..1)
        .compile()
        .unwrap()
        .machine
        .replicas_in_flight();
    let report = check(&Job::new(&problem, design, &anneal, 1, 0..in_flight as u64), "cube");
    assert_eq!(report.clocks_per_sweep, Some(1.0));
    assert!(report.records.iter().any(|record| record.sweeps < 800), "none stops at the target");
    println!("{} signals on {} clocks", report.signals, report.cycles_compared);
}
