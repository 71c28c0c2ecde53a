//! The streamed core in other people's tools: Verilator's lint, Icarus and Yosys.

mod timing;

use std::fs;
use std::path::Path;
use std::process::Command;

use pdit_model::machine::{Capacity, Replica};
use pdit_model::samples::Sample;
use pdit_model::{Architecture, Machine, launch};

const SMALL: Capacity =
    Capacity { vertices: 30, edges: 200, states: 5, constraints: 3, lanes: 2, ..Capacity::GENERAL };

const LIVE: Capacity =
    Capacity { constraints: 0, rows: 20, terms: 900, table_entries: 200, live: true, ..SMALL };

fn machine(capacity: Capacity) -> Machine {
    Machine::general(&capacity.into()).unwrap()
}

fn write_core(capacity: Capacity) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in pdit_hdl::core(&machine(capacity)).unwrap().files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// Runs a tool that must succeed without a complaint, and gives its output.
fn run(folder: &Path, command: &str) -> String {
    let mut words = command.split(' ');
    let tool = words.next().unwrap();
    let output = Command::new(tool).args(words).current_dir(folder).output();
    let output = output.unwrap_or_else(|cause| panic!("this test needs {tool}: {cause}"));
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && complaint.is_empty(), "{command}: {complaint}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn cores_of_every_shape_pass_the_lint() {
    for capacity in [
        SMALL,
        Capacity { vertices: 1, edges: 0, states: 2, constraints: 0, lanes: 1, ..SMALL },
        Capacity { weight_bits: 2, vertex_weight_bits: 2, constraints: 1, lanes: 25, ..SMALL },
        Capacity { vertices: 1 << 20, edges: 1 << 23, states: 256, constraints: 7, ..SMALL },
        Capacity { constraints: 0, rows: 1, lanes: 1, ..SMALL },
        Capacity { rows: 5000, terms: 1 << 20, lanes: 25, ..SMALL },
        LIVE,
        Capacity {
            states: 2,
            weight_bits: 2,
            vertex_weight_bits: 2,
            table_entries: 0,
            rows: 0,
            terms: 0,
            ..LIVE
        },
        Capacity { engines: 3, lanes: 1, ..SMALL },
        Capacity { engines: 4, states: 2, constraints: 0, ..SMALL },
    ] {
        run(write_core(capacity).path(), "verilator --lint-only -Wall pdit_core.v");
    }
}

/// Icarus, like the simulator of Vitis's hardware emulation, starts every memory undefined.
#[test]
fn no_undefined_bit_reaches_a_result_in_icarus() {
    run_in_icarus(SMALL, [Sample::new; 4]);
    let kinds = [Sample::with_rows, Sample::new, Sample::with_rows, Sample::with_rows];
    run_in_icarus(Capacity { rows: 6, terms: 200, ..SMALL }, kinds);
    run_in_icarus(LIVE, [Sample::with_live_rows, Sample::with_live_tables]);
    run_in_icarus(Capacity { engines: 3, ..SMALL }, [Sample::new; 2]);
}

fn run_in_icarus<const N: usize>(capacity: Capacity, kinds: [fn(u64, usize, usize) -> Sample; N]) {
    let folder = write_core(capacity);
    fs::write(folder.path().join("launch.v"), include_str!("launch.v")).unwrap();
    for (seed, kind) in (0..).zip(kinds) {
        let mut sample = kind(seed, 2 + seed as usize, 24);
        (sample.design.arch, sample.design.sizing) = (Architecture::Streamed, capacity.into());
        let job = sample.job(seed, 0..2);
        let compiled = job.compile().unwrap();
        let image = launch::encode(&job, &compiled, 0..2).unwrap();
        let lines: Vec<_> = image.iter().map(|word| format!("{word:x}")).collect();
        fs::write(folder.path().join("image.hex"), lines.join("\n")).unwrap();
        let lengths = format!(
            "-Plaunch.IMAGE_WORDS={} -Plaunch.ANSWER_WORDS={}",
            image.len(),
            launch::result_words(&compiled.machine, 2)
        );
        run(folder.path(), &format!("iverilog {lengths} -o launch launch.v pdit_core.v"));
        let word = |line| u32::from_str_radix(line, 16).unwrap_or_else(|_| panic!("word {line}"));
        let answer: Vec<_> = run(folder.path(), "vvp -n launch").lines().map(word).collect();
        for (record, index) in
            launch::decode(&compiled.machine, 2, &answer).unwrap().iter().zip(0..)
        {
            let result = record.clone().into_result(&compiled, index);
            assert_eq!(result, Replica::expected(&job, &compiled, index), "seed {seed}");
        }
    }
}
