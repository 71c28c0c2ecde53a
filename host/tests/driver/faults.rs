//! Kernels that misbehave in their third launch. Each job here has one replica a launch.

use pdit_host::{Rtl, Sources};
use pdit_model::{Backend, Job, Silent, launch};

use crate::support::*;

/// `sources` with a shim around the core, which is the first of them.
pub fn with_fault(mut sources: Sources, fault: &str, word: usize) -> Sources {
    sources[0].1 = sources[0].1.replacen("module pdit_core ", "module pdit_real_core ", 1);
    let shim = include_str!("faulty_core.v").replace("@FAULT@", fault);
    sources.push(("faulty_core.v".into(), shim.replace("@WORD@", &word.to_string())));
    sources
}

fn faulty(fault: &'static str, word: usize) -> Rtl {
    quickly_built(Rtl::new(move |machine| {
        Ok(with_fault(pdit_hdl::kernel::sources(machine).unwrap(), fault, word))
    }))
}

/// The job ends with a fault that has these phrases, and keeps just the replicas `expected`.
#[track_caller]
fn assert_cut_short(rtl: &mut Rtl, job: &Job, expected: &[usize], phrases: &[&str]) {
    let (outcome, all) = (rtl.run(job, &Silent).unwrap(), simulated(job).replicas);
    assert_says(&outcome.fault.unwrap(), phrases);
    assert_eq!(outcome.replicas, expected.iter().map(|&at| all[at].clone()).collect::<Vec<_>>());
}

/// The model aborts as XRT does if a run in progress is closed, or is still open at exit.
#[test]
fn a_hung_kernel_times_out_and_the_process_ends_in_good_order() {
    isolated("faults::a_hung_kernel_times_out_and_the_process_ends_in_good_order", |_| hang());
}

fn hang() {
    let (mut rtl, sample) = (faulty("HANG", 5), small(20));
    assert_cut_short(
        &mut rtl,
        &sample.job(1, 0..8),
        &[0, 1],
        &["the kernel hangs", "run `pdit verify`"],
    );
    // The next job gets a fresh model.
    assert_equals_sim(&mut rtl, &sample.job(1, 0..2));
    assert_fault(rtl.run(&sample.job(1, 0..1), &Silent), &["the kernel hangs"]);
}

#[test]
fn a_corrupted_result_is_never_returned() {
    let (mut rtl, sample) = (faulty("BAD_ANSWER", 12), small(20));
    let phrases = ["the result is corrupted", "run `pdit verify`"];
    // The launch that was queued behind the faulty one is sound.
    assert_cut_short(&mut rtl, &sample.job(1, 0..8), &[0, 1, 3], &phrases);
    assert_equals_sim(&mut rtl, &sample.job(1, 0..8));
}

#[test]
fn only_the_cross_check_sees_a_replica_that_ran_on_other_noise() {
    let sample = small(20);
    let job = sample.job(1, 0..8);
    let key_at = launch::encode(&job, &job.compile().unwrap(), 0..1).unwrap().len() - 4;
    let unchecked = faulty("BAD_IMAGE", key_at).run(&job, &Silent).unwrap();
    assert!(unchecked.fault.is_none() && unchecked != simulated(&job));

    let mut rtl = faulty("BAD_IMAGE", key_at).cross_check(against_sim());
    assert_cut_short(
        &mut rtl,
        &job,
        &[0, 1],
        &["the cross-check failed: replica 2 has vertex", "on sim"],
    );
    assert_eq!(rtl.statistics().cross_checked, 2);
}
