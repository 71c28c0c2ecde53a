//! The folded core against the reference dynamics, and shared tables on every wired core.

use std::ops::Range;

use pdit_hdl::CoreError;
use pdit_hdl::cycle::Cycle;
use pdit_model::lattice::Lattice;
use pdit_model::machine::Replica;
use pdit_model::machine::folded::Folding;
use pdit_model::samples::Sample;
use pdit_model::{Anneal, Architecture, Backend, Design, Job, Partitioning, Silent};

const WIRED: [Architecture; 3] =
    [Architecture::Paper, Architecture::Folded, Architecture::Interleaved];

fn assert_equals_the_reference(job: &Job, what: &str) {
    let compiled = job.compile().unwrap();
    let expected = job.replicas.clone().map(|index| Replica::expected(job, &compiled, index));
    let outcome = Cycle::new().run(job, &Silent).unwrap();
    assert_eq!(outcome.replicas, Vec::from_iter(expected), "{what}: {:?}", job.design);
}

fn check_folded_samples(seeds: Range<u64>, states: &[usize]) {
    for (seed, &states) in seeds.zip(states.iter().cycle()) {
        let kinds = [Sample::new, Sample::with_rows, Sample::new, Sample::with_tables];
        let mut sample = kinds[seed as usize % 4](seed, states, if states > 32 { 8 } else { 30 });
        let cells =
            [None, Some(1), Some(2), Some(3), Some(5), Some(8), Some(99)][seed as usize % 7];
        sample.design.arch = Architecture::Folded;
        sample.design.folding = Folding { cells, dsp: Some(seed % 3 != 0) };
        assert_equals_the_reference(&sample.job(seed, 5..8), &format!("seed {seed}"));
    }
}

#[test]
fn any_number_of_cells_equals_the_reference_with_or_without_dsps() {
    check_folded_samples(0..60, &[2, 3, 5, 4, 17]);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn more_folded_machines_equal_the_reference() {
    check_folded_samples(60..400, &[2, 3, 6, 32, 256]);
}

/// Beyond 64 cells there is a second tile, and a register in each counter.
#[test]
fn many_cells_equal_the_reference() {
    let graph = "grid:15x14".parse::<Lattice>().unwrap().graph();
    let problem = Partitioning::new(3, 30.0).problem(graph).unwrap();
    let anneal = Anneal::paper(8).unwrap();
    let folding = Folding { cells: Some(70), dsp: None };
    let design = Design { arch: Architecture::Folded, folding, keep_best: true, ..Design::PAPER };
    assert_equals_the_reference(&Job::new(&problem, design, &anneal, 1, 0..2), "a grid");
}

/// From nine states on, a table of differences is addressed by a subtraction.
#[test]
fn tables_equal_the_reference_on_every_wired_core() {
    for (seed, states) in (0..45).zip([3, 6, 8, 9, 16].into_iter().cycle()) {
        let mut sample = Sample::with_tables(seed, states, 12);
        sample.design.arch = WIRED[seed as usize % 3];
        assert_equals_the_reference(&sample.job(seed, 0..2), &format!("seed {seed}"));
    }
}

#[test]
fn wired_cores_refuse_live_rows_and_domains_by_name() {
    for (arch, has_domains) in WIRED.into_iter().flat_map(|arch| [(arch, false), (arch, true)]) {
        let mut samples = (0..).map(|seed| Sample::with_live_rows(seed, 3, 8));
        let mut sample = samples.find(|it| it.problem.domains.is_some() == has_domains).unwrap();
        sample.design.arch = arch;
        let machine = sample.job(1, 0..1).compile().unwrap().machine;
        let lacked =
            if has_domains { "variables with their own numbers of states" } else { "live rows" };
        assert_eq!(pdit_hdl::core(&machine).unwrap_err(), CoreError::Lacks(lacked));
    }
}
