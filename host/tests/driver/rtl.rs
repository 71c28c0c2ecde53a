//! The `rtl` back end against `sim`, and what a run costs.

use pdit_host::{Rtl, Statistics};
use pdit_model::samples::{Sample, StopAfter};
use pdit_model::{Anneal, Architecture, Backend, BackendError, Design, Job, ReplicaResult, Silent};

use crate::streamed::pinned;
use crate::support::*;

/// Runs a job of one launch, and returns the share of the kernel's clocks outside the sweeps.
fn overhead(rtl: &mut Rtl, sample: &Sample) -> f64 {
    let in_flight = sample.job(0, 0..1).compile().unwrap().machine.replicas_in_flight();
    let (job, before) = (sample.job(5, 0..in_flight as u64), rtl.statistics());
    let outcome = rtl.run(&job, &Silent).unwrap();
    assert_eq!(outcome, simulated(&job));
    let in_sweeps: u64 = outcome.replicas.iter().map(|replica| replica.cycles.unwrap()).sum();
    let all = rtl.statistics().kernel_clocks - before.kernel_clocks;
    println!("{:?}: {all} kernel clocks, {in_sweeps} in sweeps", sample.design.arch);
    assert!(all > in_sweeps);
    (all - in_sweeps) as f64 / all as f64
}

fn on(arch: Architecture, sample: Sample) -> Sample {
    Sample { design: Design { arch, ..sample.design }, ..sample }
}

#[test]
fn irregular_graphs_equal_sim_over_several_launches() {
    let mut rtl = quickly_built(rtl());
    for (seed, states, arch) in [
        (1, 2, Architecture::Paper),
        (2, 5, Architecture::Paper),
        (4, 3, Architecture::Interleaved),
    ] {
        let sample = on(arch, Sample::new(seed, states, 20));
        for (seed, replicas) in [(7, 0..101), (8, 5..6), (7, u64::MAX - 3..u64::MAX), (7, 2..2)] {
            assert_equals_sim(&mut rtl, &sample.job(seed, replicas));
        }
    }
}

#[test]
fn multipliers_equal_sim_on_every_architecture() {
    let mut rtl = quickly_built(rtl()).cross_check(against_sim());
    let moved = |replica: &ReplicaResult| replica.multipliers.iter().any(|&held| held != 0.0);
    let mut samples = (0..100).map(|seed| Sample::with_rows(seed, 3, 10));
    let sample = samples.find(|sample| simulated(&sample.job(7, 0..9)).replicas.iter().any(moved));
    for arch in Architecture::ALL {
        let mut sample = on(arch, sample.clone().unwrap());
        sample.design.sizing.lanes = (!arch.is_wired()).then_some(2);
        assert_equals_sim(&mut rtl, &sample.job(7, 0..70));
    }
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_cube_equals_sim_and_spends_its_clocks_in_sweeps() {
    let mut rtl = rtl();
    assert_equals_sim(&mut rtl, &partition("grid:10x10x10", 3, 800).job(1, 0..3));
    assert_eq!(rtl.statistics().launches, 3);
    assert!(overhead(&mut rtl, &partition("grid:10x10x10", 3, 10_000)) < 0.05);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_folded_cube_gives_the_paper_architectures_replicas_and_cycles() {
    let paper = partition("grid:10x10x10", 3, 800);
    let mut folded = on(Architecture::Folded, paper.clone());
    folded.design.folding.dsp = Some(false);
    assert_eq!(rtl().run(&folded.job(1, 0..3), &Silent).unwrap(), simulated(&paper.job(1, 0..3)));
}

#[test]
fn under_a_twentieth_of_the_clocks_are_outside_the_sweeps() {
    let paper = small(10_000);
    for sample in [on(Architecture::Interleaved, paper.clone()), pinned(paper.clone()), paper] {
        assert!(overhead(&mut rtl(), &sample) < 0.05);
    }
}

#[test]
fn the_count_of_xrt_calls_does_not_depend_on_the_schedule() {
    let cost = |sweeps| {
        let mut rtl = rtl();
        rtl.run(&small(sweeps).job(1, 0..3), &Silent).unwrap();
        let Statistics { launches, xrt_calls, .. } = rtl.statistics();
        (launches, xrt_calls)
    };
    // 3 calls for the job, 11 for each of two slots, and 8 for each launch.
    assert_eq!([1, 800, 10_000].map(cost), [(3, 3 + 2 * 11 + 3 * 8); 3]);
}

#[test]
fn every_compute_unit_takes_its_share() {
    let sample = small(200);
    for (units, replicas, launches) in [(4, 0..3, 3), (4, 0..128, 32), (3, 10..59, 17)] {
        let mut rtl = rtl().compute_units(units).unwrap().cross_check(against_sim());
        assert_equals_sim(&mut rtl, &sample.job(2, replicas.clone()));
        let statistics = rtl.statistics();
        assert_eq!(statistics.launches, launches);
        assert_eq!(statistics.cross_checked, replicas.count() as u64);
        // Each unit that had work set up its two slots.
        let busy = launches.min(units as u64);
        assert_eq!(statistics.xrt_calls, 1 + 2 * units as u64 + busy * 2 * 11 + launches * 8);
    }
    assert_refused(rtl().compute_units(5), &["from 1 to 4 compute units"]);
}

#[test]
fn progress_adds_up_to_the_sweeps() {
    let monitor = StopAfter::new(u64::MAX);
    rtl().run(&small(1000).job(1, 0..11), &monitor).unwrap();
    assert_eq!(monitor.heard(), 11_000);
}

#[test]
fn a_stop_ends_a_launch_and_keeps_what_its_replica_holds() {
    let (mut rtl, endless) = (rtl(), small(1 << 40));
    let outcome = rtl.run(&endless.job(3, 0..100), &StopAfter::new(500)).unwrap();
    let [stopped] = &outcome.replicas[..] else { panic!("{} replicas", outcome.replicas.len()) };
    assert!(stopped.sweeps > 300 && outcome.fault.is_none());

    let mut stairs = endless.anneal.stairs[..1].to_vec();
    stairs[0].sweeps = stopped.sweeps as u32;
    let so_far = Sample { anneal: Anneal { stairs, ..endless.anneal.clone() }, ..endless.clone() };
    assert_eq!(outcome.replicas, simulated(&so_far.job(3, 0..1)).replicas);

    let at_once = rtl.run(&endless.job(3, 0..100), &StopAfter::new(0)).unwrap();
    assert_eq!(at_once.replicas[0].sweeps, 1);
    assert_equals_sim(&mut rtl, &small(30).job(3, 0..4));
}

#[test]
fn what_a_kernel_cannot_do_is_refused_before_a_model_is_built() {
    let mut rtl = Rtl::new(|_| panic!("no model is needed"));
    let (sample, starts) = (small(5), [vec![0; 12]]);
    let traced = rtl.run(&Job { trace_every: Some(1), ..sample.job(1, 0..1) }, &Silent);
    assert!(matches!(traced, Err(BackendError::Unsupported { backend: "rtl", .. })));
    let started = rtl.run(&Job { starts: &starts, ..sample.job(1, 0..1) }, &Silent);
    assert_refused(started, &["use the streamed architecture"]);
}

#[test]
fn a_missing_verilator_is_named() {
    isolated("rtl::a_missing_verilator_is_named", |environment| {
        environment.set("PATH", "");
        let result = rtl().run(&small(5).job(1, 0..1), &Silent);
        assert_fault(result, &["cannot run `verilator`", "apt install verilator make g++"]);
    });
}
