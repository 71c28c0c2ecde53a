//! `pdit generate`, `verify` and `devices`.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
fn the_cube_is_generated_with_the_papers_timing() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("generate grid:10x10x10 -k 3 --preset paper -o cube");
    assert_eq!((&report["cycles_per_sweep"], &report["replicas"]), (&json!(37), &json!(1)));
    let read = |name: &serde_json::Value| sandbox.read(&format!("cube/{}", name.as_str().unwrap()));
    let verilog: String = report["files"].as_array().unwrap().iter().map(read).collect();
    assert!(verilog.contains(&format!("module {}", report["core"].as_str().unwrap())));
}

#[test]
fn cells_change_the_clocks_of_a_folded_machine_and_no_state() {
    let sandbox = Sandbox::new();
    let cube = "grid:10x10x10 -k 3 --preset paper --imbalance 90 --sweeps 10 --replicas 1";
    let run = |flags: &str| {
        let report = sandbox.json(&format!("partition {cube} {flags} -o parts"));
        (sandbox.read("parts"), report["cycles"].as_u64().unwrap())
    };
    let (states, clocks) = run("");
    assert_eq!(run("--arch folded"), (states.clone(), clocks));
    assert_eq!(run("--arch folded --cells 10 --dsp=false"), (states, clocks / 37 * 110));
}

#[test]
fn a_folded_design_remembers_its_cells_and_no_other_takes_any() {
    let sandbox = Sandbox::new();
    let problem = "torus:4x4 -k 3 --preset paper";
    sandbox.json(&format!("generate {problem} --arch folded --cells 2 --dsp=false -o design"));
    let manifest: serde_json::Value = sandbox.read("design/manifest.json").parse().unwrap();
    assert_eq!(manifest["folded"], json!({ "cells": 2, "dsp": false }));
    let verify = format!("verify {problem} --sweeps 20 --design design --json");
    assert_eq!(sandbox.run(&verify).with_status(0).json()["match"], true);
    sandbox.run(&format!("{verify} --cells 3")).with_status(1).saying(&["cells = 2"]);

    let generate = |flags: &str| sandbox.run(&format!("generate {problem} {flags} -o other"));
    generate("--arch folded --cells 99").with_status(0).saying(&["8 cell(s), not 99"]);
    generate("--arch folded --cells 0").with_status(2).saying(&["--cells must be 1 or more"]);
    generate("--cells 2").with_status(2).saying(&["--cells is for the folded architecture"]);
    for command in ["generate --arch streamed -o other", "partition grid:8x8 -k 2"] {
        let refused = sandbox.run(&format!("{command} --dsp=false"));
        refused.with_status(2).saying(&["--dsp=false is for the folded architecture"]);
    }
}

#[test]
fn a_clock_model_passes_verify_on_a_wired_core() {
    let sandbox = Sandbox::with_files_of("examples");
    assert_eq!(sandbox.json("verify clock.toml --arch paper --sweeps 30")["match"], true);
}

#[test]
fn verify_passes_a_design_and_fails_it_once_damaged() {
    let sandbox = Sandbox::new();
    let problem = "torus:3x3 -k 3 --preset paper";
    let generated = sandbox.json(&format!("generate {problem} -o design"));
    let verify = format!("verify {problem} --sweeps 50 --design design");
    let report = sandbox.json(&verify);
    assert!(report["match"] == true && report["cycles_compared"].as_u64().unwrap() > 50 * 37);
    let foreign = sandbox.run("verify torus:3x3 -k 2 --preset paper --design design --json");
    assert_eq!(foreign.with_status(1).saying(&["states = 3"]).json()["match"], false);

    let core = format!("design/{}.v", generated["core"].as_str().unwrap());
    sandbox.write(&core, sandbox.read(&core).replace(" ^ ", " | "));
    let damaged = sandbox.run(&format!("{verify} --json")).with_status(1);
    let report = damaged.json();
    assert_eq!(report["match"], false);
    let (cycle, signal) = (&report["mismatch"]["cycle"], &report["mismatch"]["signal"]);
    damaged.saying(&[&cycle.to_string(), signal.as_str().unwrap()]);
}

#[test]
fn verify_fails_a_damaged_bus_wrapper() {
    let sandbox = Sandbox::new();
    sandbox.json("generate torus:3x3 -k 3 --preset paper -o design");
    let wrapper = sandbox.read("design/pdit_kernel.v");
    sandbox.write("design/pdit_kernel.v", wrapper.replace("gmem_wdata = ", "gmem_wdata = ~"));
    let verify = "verify torus:3x3 -k 3 --preset paper --sweeps 5 --design design --json";
    assert_eq!(sandbox.run(verify).with_status(1).saying(&["bus wrapper"]).json()["match"], false);
}

#[test]
fn a_knapsack_runs_with_multipliers_on_every_architecture() {
    let sandbox = Sandbox::with_files_of("examples");
    for (arch, lanes) in [("paper", ""), ("interleaved", ""), ("streamed", " --lanes 2")] {
        let problem = format!("knapsack.toml --arch {arch}{lanes}");
        sandbox.json(&format!("generate {problem} -o {arch}"));
        assert!(sandbox.read(&format!("{arch}/manifest.json")).contains("\"rows\""));
        let [sim, cycle] = ["sim", "cycle"].map(|backend| {
            let report = sandbox.json(&format!(
                "solve {problem} --backend {backend} --sweeps 2000 --replicas 3 --finish=false"
            ));
            ["objective", "feasible", "cycles"].map(|key| report[key].clone())
        });
        assert!(sim == cycle && sim[1] == true && sim[2].is_u64(), "{arch}: {sim:?}, {cycle:?}");
    }
    assert_eq!(sandbox.json("verify knapsack.toml --design streamed")["match"], true);
}

#[test]
fn a_general_machine_has_rows_only_if_asked() {
    let sandbox = Sandbox::with_files_of("examples");
    for (flag, rows) in [("", json!(null)), (" --multipliers", json!(1024))] {
        let report = sandbox.json(&format!("generate --arch streamed{flag} --lanes 2 -o general"));
        assert_eq!(report["capacity"]["rows"], rows);
        // Either machine takes a problem with constraints, and one with none.
        let run = "--config general/settings.toml --sweeps 100";
        assert_eq!(sandbox.json(&format!("solve knapsack.toml {run}"))["feasible"], true);
        sandbox.json(&format!("maxcut grid:4x4 {run}"));
    }
    let both = sandbox.run("generate --arch streamed --multipliers --max-rows 0 -o general");
    both.with_status(2).saying(&["contradicts --max-rows 0"]);
}

#[test]
fn a_machine_without_xrt_is_told_so() {
    let mut command = Sandbox::new().command("devices");
    let output = command.current_dir(".").env_remove("XILINX_XRT").output().unwrap();
    crate::sandbox::Finished::from(output).with_status(1).saying(&["XRT"]);
}
