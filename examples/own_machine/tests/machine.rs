//! The example against the reference dynamics, in rust-hdl's simulator and in Icarus.

use std::collections::HashSet;
use std::process::Command;

use own_machine::{Machine, VERTICES, compile, reference, simulated};
use pdit_model::noise::Key;
use rust_hdl::prelude::generate_verilog;

const SWEEPS: u64 = 30;

#[test]
fn it_equals_the_reference_in_rust_hdls_simulator() {
    let (compiled, key) = (compile(SWEEPS).unwrap(), Key::seed(2, 0));
    let history = simulated(Machine::new(&compiled.program, key).unwrap(), SWEEPS).unwrap();
    assert_eq!(history, reference(&compiled, key));
    assert!(HashSet::<_>::from_iter(&history).len() > 20, "it hardly moves");
}

#[test]
fn rust_hdls_verilog_equals_the_reference_in_icarus() {
    let (compiled, key) = (compile(SWEEPS).unwrap(), Key::seed(3, 0));
    let states = Vec::from_iter((0..VERTICES).map(|vertex| format!("machine.states${vertex}")));
    let bench = format!(
        "module bench; reg clock; wire swept; top machine(.clock(clock), .swept(swept));\n\
         initial begin #1 clock = 0; repeat (2 * 37 * {}) #5 clock = !clock; end\n\
         always @(negedge clock) if (swept) $display(\"[{}]\", {});\nendmodule\n",
        SWEEPS + 1,
        ["%0d"; VERTICES].join(", "),
        states.join(", "),
    );
    let verilog = generate_verilog(&Machine::new(&compiled.program, key).unwrap());
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("top.v"), verilog + &bench).unwrap();
    let run = |tool: &str, arguments: &[&str]| {
        let output = Command::new(tool).args(arguments).current_dir(&folder).output();
        let output = output.unwrap_or_else(|cause| panic!("this test needs {tool}: {cause}"));
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && complaint.is_empty(), "{tool}: {complaint}");
        String::from_utf8(output.stdout).unwrap()
    };
    run("iverilog", &["-o", "top.vvp", "top.v"]);
    let expected = reference(&compiled, key).into_iter().map(|states| format!("{states:?}\n"));
    assert_eq!(run("vvp", &["top.vvp"]), String::from_iter(expected));
}
