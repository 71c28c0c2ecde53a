//! The kernel's bus ports against an independent AXI implementation: cocotbext-axi, on Icarus.

use std::fs;
use std::path::Path;
use std::process::Command;

use pdit_hdl::kernel;
use pdit_model::kernel::{Register, Report, VERSION};
use pdit_model::launch;
use pdit_model::machine::Replica;
use pdit_model::samples::Sample;
use serde_json::{Map, json};

/// Runs the cocotb tests of `module` on these Verilog files, and returns their folder.
fn bench(
    module: &str,
    sources: &[(String, String)],
    launches: &[(Vec<u32>, usize)],
) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let offsets: Map<_, _> =
        Register::all().map(|r| (r.name().into(), r.offset().into())).collect();
    let setup = json!({
        "offsets": offsets,
        "report_head": Report::MAGIC | VERSION,
        "checksum_start": launch::CHECKSUM_START,
        "launches": launches,
    });
    fs::write(folder.path().join("setup.json"), setup.to_string()).unwrap();
    let mut command = Command::new("python3");
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/kernel_bus/run.py");
    command.env("PYTHONDONTWRITEBYTECODE", "1").env("PYTHONWARNINGS", "ignore");
    command.arg(script).arg(module).arg(folder.path());
    for (name, text) in sources {
        fs::write(folder.path().join(name), text).unwrap();
        command.arg(folder.path().join(name));
    }
    let output = command.output().expect("python3 is needed: run scripts/test");
    let log =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap()).concat();
    assert!(output.status.success(), "{log}\n(scripts/test installs cocotb and cocotbext-axi)");
    folder
}

#[test]
fn the_wrapper_moves_any_stream_under_back_pressure_and_errors() {
    let hollow = include_str!("kernel_bus/hollow_core.v").to_owned();
    bench("streams", &[("kernel.v".into(), kernel::wrapper()), ("core.v".into(), hollow)], &[]);
}

#[test]
fn a_whole_kernel_gives_the_reference_results() {
    let sample = Sample::new(3, 3, 12);
    let job = sample.job(9, 0..4);
    let compiled = job.compile().unwrap();
    let machine = &compiled.machine;
    let batches = [0..3, 3..4];
    let launches = batches.clone().map(|batch| {
        let answer_words = launch::result_words(machine, batch.clone().count());
        (launch::encode(&job, &compiled, batch).unwrap(), answer_words)
    });
    let folder = bench("anneals", &kernel::sources(machine).unwrap(), &launches);
    let answers = fs::read(folder.path().join("answers.json")).unwrap();
    let answers: [Vec<u32>; 2] = serde_json::from_slice(&answers).unwrap();
    for (batch, answer) in batches.into_iter().zip(answers) {
        let records = launch::decode(machine, batch.clone().count(), &answer).unwrap();
        for (record, index) in records.into_iter().zip(batch) {
            assert_eq!(
                record.into_result(&compiled, index),
                Replica::expected(&job, &compiled, index)
            );
        }
    }
}
