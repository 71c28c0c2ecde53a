//! Proves by induction, with Yosys and z3, that the kernel's ports keep the rules of `rules.sv`.

use std::collections::BTreeSet;
use std::process::Command;

use pdit_hdl::kernel;
use pdit_model::kernel::{Argument, Report};
use tempfile::TempDir;

const FILES: [(&str, &str); 3] = [
    ("rules.sv", include_str!("rules.sv")),
    ("invariants.svh", include_str!("invariants.svh")),
    ("channel_invariants.sv", include_str!("channel_invariants.sv")),
];
/// The clocks over which the rules and the invariants are inductive.
const DEPTH: &str = "3";

/// Writes `verilog` as `model.smt2`: inside `only` one rule, or else all rules and invariants.
fn model(verilog: &str, only: Option<&str>) -> TempDir {
    let (folder, inductive) = (tempfile::tempdir().unwrap(), only.is_none());
    let others = only.map(|rule| format!("chformal -remove t:$assert c:*{rule} %d;"));
    for (name, text) in FILES.into_iter().chain([("kernel.v", verilog)]) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let read = FILES[..if inductive { 2 } else { 1 }].iter().flat_map(|file| file.1.lines());
    let declared = read.filter_map(|line| line.trim().strip_prefix("wire "));
    let inner = declared.flat_map(|line| line.split([' ', ',', ';'])).filter(|w| w.contains("__"));
    let connect =
        |wire: &str| format!("connect -nounset -set {wire} kernel.{}; ", wire.replace("__", "."));
    let offset = |argument: Argument| {
        let register = argument.register();
        format!("-D{}={} ", register.name().to_uppercase(), register.offset())
    };
    let script = format!(
        "read_verilog kernel.v; \
         read_verilog -formal -sv {} -DREPORT_WORDS={} {} rules.sv channel_invariants.sv; \
         hierarchy -check -top proof; proc; setattr -mod -unset keep_hierarchy; flatten; \
         cd proof; {} cd; {} prep -top proof; check -assert; write_smt2 model.smt2",
        String::from_iter(Argument::ALL.map(offset)),
        Report::WORDS,
        if inductive { "-DINDUCTIVE" } else { "" },
        String::from_iter(BTreeSet::from_iter(inner).into_iter().map(connect)),
        others.unwrap_or_default(),
    );
    let (succeeded, log) = run(&folder, "yosys", &["-q", "-p", &script]);
    assert!(succeeded, "{log}");
    folder
}

fn run(folder: &TempDir, tool: &str, arguments: &[&str]) -> (bool, String) {
    let output = Command::new(tool).args(arguments).current_dir(folder).output();
    let output = output.unwrap_or_else(|cause| panic!("this test needs {tool}: {cause}"));
    (
        output.status.success(),
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into(),
    )
}

/// The solver's log, as an error if it found an assertion that can fail.
fn solve(folder: &TempDir, mode: &[&str]) -> Result<(), String> {
    let options = [&["-s", "z3", "--unroll", "--noprogress"], mode, &["model.smt2"]].concat();
    match run(folder, "yosys-smtbmc", &options) {
        (true, log) if log.contains("Status: PASSED") => Ok(()),
        (_, log) if log.contains("Assert failed") => Err(log),
        (_, log) => panic!("the solver gave no verdict:\n{log}"),
    }
}

/// The base case, and then the step.
fn prove(verilog: &str) -> Result<(), String> {
    let folder = model(verilog, None);
    solve(&folder, &["-t", DEPTH]).and_then(|()| solve(&folder, &["-i", "-t", DEPTH]))
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_ports_keep_the_rules_for_ever() {
    prove(&kernel::wrapper()).unwrap_or_else(|log| panic!("{log}"));
}

/// A proof can fail for want of an invariant. So each damage must also break its rule in a run from
/// power-up, with no invariant in sight.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn a_damaged_kernel_fails_the_proof_and_breaks_a_rule() {
    for (good, bad, rule, clocks) in DAMAGES {
        let verilog = kernel::wrapper();
        assert!(verilog.contains(good), "the kernel no longer has `{good}`");
        let damaged = verilog.replace(good, bad);
        assert!(prove(&damaged).is_err(), "`{bad}` is proved");
        let log = solve(&model(&damaged, Some(rule)), &["-t", &format!("0:{clocks}:{clocks}")]);
        assert!(log.is_err_and(|log| log.contains(rule)), "`{bad}` does not break {rule}");
    }
}

/// What to replace, with what, the rule that this breaks, and within how many clocks.
const DAMAGES: [(&str, &str, &str, u32); 5] = [
    ("ready ? PHASE_MEASURE", "1'd1 ? PHASE_MEASURE", "offer.stays", 16),
    ("reach <= 7'd64 - {1'd0, word_address[5:0]}", "reach <= 7'd64", "within_4_kb", 18),
    ("? {1'd0, left[5:0]} : reach", "? reach : reach", "within_buffer", 15),
    ("last = left == 7'd1", "last = left == 7'd2", "counts_beats", 20),
    ("(reset | data_ready) ? 1'd0", "1'd1 ? 1'd0", "answers_reads", 6),
];
