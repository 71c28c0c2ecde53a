//! The cycle model of the two wired architectures against the reference dynamics.

use pdit_hdl::cycle::{self, Cycle};
use pdit_model::lattice::Lattice;
use pdit_model::launch::{self, CoreModel, Inputs, wired};
use pdit_model::machine::Replica;
use pdit_model::samples::{Sample, StopAfter};
use pdit_model::{Anneal, Architecture, Backend, Design, Job, Partitioning, Problem, Silent};

const ARCHITECTURES: [Architecture; 2] = [Architecture::Paper, Architecture::Interleaved];

fn grid() -> Problem {
    Partitioning::new(3, 1.0).problem("grid:4x3x2".parse::<Lattice>().unwrap().graph()).unwrap()
}

fn assert_random_jobs_equal_the_reference(seeds: std::ops::Range<u64>, states: &[usize]) {
    for (seed, &states) in seeds.zip(states.iter().cycle()) {
        let kind = if seed % 4 < 2 { Sample::new } else { Sample::with_rows };
        let mut sample = kind(seed, states, if states > 32 { 8 } else { 40 });
        sample.design.arch = ARCHITECTURES[seed as usize % 2];
        let replicas = if seed % 30 == 1 { 200 } else { 1 + seed % 3 };
        let job = sample.job(seed, 5..5 + replicas);
        let compiled = job.compile().unwrap();
        let expected = job.replicas.clone().map(|index| Replica::expected(&job, &compiled, index));
        let outcome = Cycle::new().run(&job, &Silent).unwrap();
        assert_eq!(outcome.replicas, Vec::from_iter(expected), "seed {seed}");
    }
}

#[test]
fn it_equals_the_reference_on_random_jobs() {
    assert_random_jobs_equal_the_reference(0..40, &[2, 3, 5, 2, 17]);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn it_equals_the_reference_on_more_random_jobs() {
    assert_random_jobs_equal_the_reference(40..340, &[2, 3, 5, 32, 256]);
}

/// The bound is the one that `docs/hardware.md` gives and the benchmark uses.
#[test]
fn a_launch_that_fills_the_ring_keeps_to_its_bound() {
    let (problem, anneal) = (grid(), Anneal::paper(40).unwrap());
    let design = Design { arch: Architecture::Interleaved, ..Design::PAPER };
    let job = Job::new(&problem, design, &anneal, 1, 0..100);
    let compiled = job.compile().unwrap();
    let (machine, ring) = (&compiled.machine, compiled.machine.replicas_in_flight());
    let image = launch::encode(&job, &compiled, 0..ring as u64).unwrap();
    let (mut core, mut sent, mut received, mut clocks) = (cycle::model(machine).unwrap(), 0, 0, 0);
    while received < launch::result_words(machine, ring) {
        let (word, outputs) = (image.get(sent), core.outputs());
        let in_data = word.copied().unwrap_or(0);
        core.set_inputs(Inputs {
            in_valid: word.is_some(),
            in_data,
            out_ready: true,
            ..Inputs::default()
        });
        core.clock();
        sent += usize::from(word.is_some() && outputs.in_ready);
        received += usize::from(outputs.out_valid);
        clocks += 1;
    }
    let (loading, reading) = (image.len() + ring, 2 * wired::record_words(machine) + 3 + ring);
    assert!((41 * ring..=loading + 41 * ring + ring * reading).contains(&clocks), "{clocks}");
}

#[test]
fn an_interruption_returns_what_the_replicas_hold() {
    let (problem, anneal) = (grid(), Anneal::paper(1_000_000).unwrap());
    for arch in ARCHITECTURES.into_iter().chain([Architecture::Folded]) {
        let job = Job::new(&problem, Design { arch, ..Design::PAPER }, &anneal, 1, 0..5000);
        let (compiled, monitor) = (job.compile().unwrap(), StopAfter::new(300));
        let results = Cycle::new().run(&job, &monitor).unwrap().replicas;
        assert!((1..5000).contains(&results.len()));
        assert_eq!(results.iter().map(|result| result.sweeps).sum::<u64>(), monitor.heard());
        for result in results {
            let key = pdit_model::noise::Key::seed(1, result.index);
            let mut replica = Replica::new(&compiled.machine, &compiled.program, key, None);
            compiled
                .program
                .sweep_steps()
                .take(result.sweeps as usize)
                .for_each(|step| replica.sweep(step));
            assert_eq!(result.states, replica.states);
        }
    }
}

#[test]
fn starting_states_are_refused_by_name() {
    let (problem, anneal, starts) = (grid(), Anneal::paper(1).unwrap(), [vec![0; 24]]);
    let job = Job { starts: &starts, ..Job::new(&problem, Design::PAPER, &anneal, 1, 0..1) };
    let error = Cycle::new().run(&job, &Silent).unwrap_err();
    assert!(error.to_string().contains("use the streamed architecture"), "{error}");
}

#[test]
fn the_waveform_ends_with_the_states_returned() {
    let (problem, anneal) = (grid(), Anneal::paper(5).unwrap());
    let job = Job::new(&problem, Design::PAPER, &anneal, 1, 0..1);
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("cycle.vcd");
    let outcome = Cycle::with_vcd(&path).run(&job, &Silent).unwrap();
    let text = std::fs::read(&path).unwrap();
    let mut parser = vcd::Parser::new(&text[..]);
    let header = parser.parse_header().unwrap();
    let code = |v| header.find_var(&["pdit_core", &format!("cell_{v}"), "state"]).unwrap().code;
    let (codes, mut states) = (Vec::from_iter((0..24).map(code)), vec![u16::MAX; 24]);
    for command in parser {
        if let vcd::Command::ChangeVector(code, bits) = command.unwrap()
            && let Some(vertex) = codes.iter().position(|&each| each == code)
            && let Ok(state) = u16::from_str_radix(&bits.to_string(), 2)
        {
            states[vertex] = state;
        }
    }
    assert_eq!(states, outcome.replicas[0].states);

    let error = Cycle::with_vcd(path.join("below")).run(&job, &Silent).unwrap_err();
    assert!(error.to_string().starts_with("cannot write the waveform"), "{error}");
}
