//! One streamed kernel serves many problems.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pdit_host::{Rtl, Xrt};
use pdit_model::machine::Capacity;
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Backend, Design, Job, Silent, State};

use crate::support::*;
use crate::xclbin::{bundle, link, save};
use crate::xrt::use_model;

const CAPACITY: Capacity = Capacity {
    vertices: 24,
    edges: 200,
    states: 5,
    weight_bits: 16,
    vertex_weight_bits: 31,
    constraints: 3,
    lanes: 2,
    ..Capacity::GENERAL
};

/// `sample` on the streamed architecture, of a size left open.
pub fn open(sample: Sample) -> Sample {
    Sample { design: Design { arch: Architecture::Streamed, ..sample.design }, ..sample }
}

pub fn pinned(sample: Sample) -> Sample {
    let sample = open(sample);
    Sample { design: Design { sizing: CAPACITY.into(), ..sample.design }, ..sample }
}

#[test]
fn one_model_runs_every_problem_that_fits() {
    let generated = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&generated);
    let rtl = Rtl::new(move |machine| {
        count.fetch_add(1, Ordering::Relaxed);
        Ok(pdit_hdl::kernel::sources(machine).unwrap())
    });
    let mut rtl = rtl.cross_check(against_sim());
    for seed in 0..8 {
        let sample = pinned(Sample::new(seed, 2 + seed as usize % 4, 24));
        assert_equals_sim(&mut rtl, &sample.job(seed, 0..5));
    }
    let sample = pinned(small(10));
    let start = |replica: usize| (0..12).map(|v| (v * replica / 5 % 3) as State).collect();
    let starts: Vec<_> = (0..7).map(start).collect();
    assert_equals_sim(&mut rtl, &Job { starts: &starts, ..sample.job(1, 3..10) });
    assert_eq!(generated.load(Ordering::Relaxed), 1);
}

#[test]
fn unequal_units_share_a_job_in_proportion() {
    let mut rtl = rtl().sized_units(|_| Ok(vec![2, 2, 1])).cross_check(against_sim());
    let mut launches = |replicas| {
        let earlier = rtl.statistics().launches;
        assert_equals_sim(&mut rtl, &pinned(small(10)).job(4, replicas));
        rtl.statistics().launches - earlier
    };
    // One flight of each unit. Were the last as large as the others, it could not tell 5 from 6.
    assert_eq!([0..1, 0..4, 7..12, 0..6].map(&mut launches), [1, 2, 3, 4]);
    // Launches of three flights: 6, 6 and 3 replicas.
    assert!((17..=33).contains(&launches(0..101)));
}

#[test]
fn a_job_takes_the_capacity_of_its_xclbin() {
    isolated("streamed::a_job_takes_the_capacity_of_its_xclbin", |environment| {
        let (built, folder) = (bundle(&pinned(small(1)), 1), tempfile::tempdir().unwrap());
        let mut xrt = Xrt::new(&save(folder.path(), &link(&built), Some(&built)), 0).unwrap();

        // There is no XRT yet, so this refusal cannot have come from a launch.
        let too_large = xrt.run(&open(partition("grid:5x5", 3, 9)).job(1, 0..1), &Silent);
        let phrases = ["25 vertices", "--max-vertices is 24", "pdit generate --arch streamed"];
        assert_says(&too_large.unwrap_err().to_string(), &phrases);

        let _folders = use_model(environment, &pinned(small(1)));
        for sample in [small(9), partition("grid:2x3x4", 5, 9)] {
            let outcome = xrt.run(&open(sample.clone()).job(1, 0..3), &Silent).unwrap();
            assert_eq!(outcome, simulated(&pinned(sample).job(1, 0..3)));
        }
    });
}
