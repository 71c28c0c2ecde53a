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
    let report = sandbox.json("solve channels.toml");
    assert_eq!((&report["backend"], &report["objective"]), (&"sim".into(), &8.into()));
    let described = sandbox.run("solve channels.toml --sweeps 1000");
    described.with_status(0).saying(&["tables", "back end is float"]);
    sandbox.refuses("solve channels.toml --backend sim --lambda 1", &["tables", "float or strict"]);
}

#[test]
fn plain_optima_are_found_with_no_flags() {
    let sandbox = Sandbox::with_files_of("cli/tests/optima");
    for (name, best) in [
        ("pick-10-of-1000", 55),
        ("knapsack-50", 1069),
        ("number-partition-14", 81),
        ("assignment-8-penalty-1e6", 22),
    ] {
        let report = sandbox.json(&format!("solve {name}.toml --save-config chosen.toml"));
        assert_eq!(report["objective"], best, "{name}");
        let again = sandbox.json(&format!("solve {name}.toml --config chosen.toml"));
        assert_eq!(
            (&again["states"], &again["replicas"]),
            (&report["states"], &report["replicas"])
        );
    }
    assert_eq!(sandbox.json("maxcut one-heavy-edge-20.edges")["cut"], 100_759);
}

#[test]
fn a_trace_and_a_plot_show_the_multipliers() {
    let sandbox = Sandbox::with_files_of("cli/tests/optima");
    sandbox.json("solve knapsack-50.toml --sweeps 500 --trace trace.csv --plot plot.svg");
    let trace = sandbox.read("trace.csv");
    assert!(trace.starts_with("sweep,objective,total:constraint 1,multiplier:constraint 1\n"));
    // The items at the edge of the best packing are worth about 0.9 for each unit of weight.
    let last: f64 = trace.trim_end().rsplit(',').next().unwrap().parse().unwrap();
    assert!((0.7..1.2).contains(&last), "{last}");
    assert!(sandbox.read("plot.svg").contains("multipliers"));
}

/// The file and the result are those of pdit 0.1.0.
#[test]
fn a_stored_configuration_keeps_the_papers_controller() {
    let sandbox = Sandbox::with_files_of("cli/tests/optima");
    let report = sandbox.json("solve knapsack-50.toml --config knapsack-50-config-1.toml");
    assert_eq!((&report["objective"], &report["settings"]["eta"]), (&json!(1053), &json!(null)));
}

#[test]
fn a_problem_file_runs_in_verilog() {
    let sandbox = Sandbox::with_files_of("examples");
    assert_eq!(sandbox.json("verify placement.toml")["match"], true);
}

#[test]
fn a_population_searches_alike_in_verilog() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        let search = "maxcut torus:5x5x5 --cooperate --replicas 8 --rounds 4 --lanes 8";
        let report = sandbox.json(&format!("{search} --arch streamed {flags} -o out"));
        (sandbox.read("out"), report["replicas"].clone(), report["updates"].clone())
    };
    let expected = run("--threads 1");
    assert_eq!(run("--threads 3"), expected);
    assert_eq!(run("--backend rtl --cross-check"), expected);
    assert_ne!(run("--seed 2").0, expected.0);
}
