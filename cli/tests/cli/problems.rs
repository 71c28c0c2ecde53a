//! `pdit maxcut`, `color` and `solve`.

use std::io::Write;
use std::process::Stdio;

use serde_json::json;

use crate::sandbox::{Finished, Sandbox};

#[test]
fn maxcut_respects_signs_and_takes_k_parts() {
    let sandbox = Sandbox::new();
    sandbox.write("signed.txt", "4 4\n1 2 3\n2 3 -5\n3 4 2\n1 4 1\n");
    assert_eq!(sandbox.json("maxcut signed.txt -o out")["cut"], 5);
    assert_eq!(sandbox.json("evaluate signed.txt out --problem maxcut")["cut"], 5);
    assert_eq!(sandbox.json("maxcut signed.txt -k 3")["cut"], 6);
}

#[test]
fn a_coloring_with_conflicts_is_no_success() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.json("color torus:5x5 -k 3")["conflicts"], 0);
    let report = sandbox.run("color torus:7 -k 2 --json").with_status(1).json();
    assert_eq!((&report["conflicts"], &report["feasible"]), (&json!(1), &json!(false)));
}

#[test]
fn a_graph_comes_from_standard_input() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command("color - -k 3 --json");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"p edge 3 3\ne 1 2\ne 2 3\ne 1 3\n").unwrap();
    let report = Finished::from(child.wait_with_output().unwrap()).with_status(0).json();
    assert_eq!(report["part_weights"], json!([1, 1, 1]));
}

#[test]
fn each_example_reaches_its_enumerated_optimum() {
    let sandbox = Sandbox::with_files_of("examples");
    for (name, flags, best) in [
        ("portfolio", "", -45),
        ("knapsack", "", 95),
        ("placement", "", 14),
        ("channels", "", 8),
        ("channels", "--backend strict", 8),
    ] {
        let report = sandbox.json(&format!("solve {name}.toml {flags} --table out.csv"));
        assert_eq!(report["objective"], best, "{name}");
        assert_eq!(sandbox.json(&format!("evaluate {name}.toml out.csv"))["objective"], best);
    }
    sandbox.run("solve channels.toml").with_status(0).saying(&["tables", "back end is float"]);
    sandbox.refuses("solve channels.toml --backend sim", &["tables", "float or strict"]);
}

#[test]
fn a_problem_file_runs_in_verilog() {
    let sandbox = Sandbox::with_files_of("examples");
    assert_eq!(sandbox.json("verify placement.toml")["match"], true);
}
