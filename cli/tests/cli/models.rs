//! LP and `.qubo` models, and reports on general rows.

use std::process::Command;

use serde_json::json;

use crate::sandbox::{Finished, Sandbox, repository};

#[test]
fn a_model_is_solved_in_its_own_terms() {
    let sandbox = Sandbox::with_files_of("cli/tests/files");
    assert_eq!(sandbox.json("solve model.lp")["objective"], -1);
    let report = sandbox.json("solve qbsolv.qubo -o out.sol");
    assert_eq!(report["objective"], -2);
    assert_eq!(sandbox.json("evaluate qbsolv.qubo out.sol")["values"], report["values"]);
}

#[test]
fn results_go_out_and_come_back_as_the_models_values() {
    let sandbox = Sandbox::with_files_of("examples");
    let values = json!({ "tables": 3, "chairs": 4, "night_shift": 1, "offcut": 1.5 });
    for output in ["-o plan.sol", "-o plan.txt", "--table plan.csv"] {
        let report = sandbox.json(&format!("solve workshop.lp {output}"));
        assert_eq!((&report["objective"], &report["values"]), (&json!(236), &values));
        let file = output.split(' ').next_back().unwrap();
        let again = sandbox.json(&format!("evaluate workshop.lp {file}"));
        assert_eq!((&again["objective"], &again["values"]), (&json!(236), &values));
    }
    let text = "# Objective value = 236\ntables 3\nchairs 4\nnight_shift 1\noffcut 1.5\n";
    assert_eq!(sandbox.read("plan.sol"), text);
    sandbox.write("idle.sol", "chairs 2\n");
    let start = sandbox.json("solve workshop.lp --start idle.sol --sweeps 0");
    assert_eq!(start["states"], json!([0, 2, 0, 18]));

    sandbox.write("greedy.sol", "tables 5\nchairs 0\nnight_shift 0\noffcut 0\n");
    let broken = ["`hours` counts 20, and allows at most 16 (4 over)", "`wood` counts 22.5"];
    sandbox.run("evaluate workshop.lp greedy.sol").with_status(1).saying(&broken);
    sandbox.write("half.sol", "tables 0.5\n");
    sandbox.run("evaluate workshop.lp half.sol").with_status(1).saying(&["`tables` is 0.5"]);
    sandbox.write("other.sol", "tables 1\nstools 1\n");
    sandbox.refuses("evaluate workshop.lp other.sol", &["line 2", "`stools`"]);
}

#[test]
fn a_model_runs_in_verilog() {
    let sandbox = Sandbox::with_files_of("cli/tests/files");
    for model in ["model.lp", "qbsolv.qubo"] {
        sandbox.json(&format!("generate {model} -o design"));
        assert_eq!(sandbox.json(&format!("verify {model} --design design"))["match"], true);
    }
}

#[test]
fn models_written_by_dimod_pulp_and_pyomo_score_as_they_do_there() {
    let sandbox = Sandbox::new();
    let mut python = Command::new("python3");
    python.arg(repository().join("cli/tests/lp_writers.py")).arg(env!("CARGO_BIN_EXE_pdit"));
    let output = python.current_dir(sandbox.path("")).output().expect("this test needs python3");
    Finished::from(output).with_status(0);
}

#[test]
fn many_rows_make_a_short_report_that_names_the_broken_ones() {
    let sandbox = Sandbox::new();
    let row =
        |v| format!("[[constraints]]\nterms = [[{v}, 0, 0.25], [{v}, 1, 1.5]]\nat_most = 0.5\n");
    let rows: String = (0..1000).map(row).collect();
    let counted =
        "[[constraints]]\nname = 'few'\nstate = 1\nover = [0, 999]\nweights = [2, 3]\nequal = 2";
    sandbox.write(
        "rows.toml",
        format!("version = 1\ngoal = 'minimise'\nvariables = 1000\nstates = 2\n{rows}{counted}"),
    );
    sandbox.write("states", "1\n".repeat(30) + &"0\n".repeat(970));
    let words = ["`constraint 1` counts 1.5, and allows at most 0.5 (1 over)", "and 25 more"];
    let text = sandbox.run("evaluate rows.toml states").with_status(1).saying(&words).stdout;
    assert!(text.lines().count() < 30 && text.contains("971 of 1001 hold"), "{text}");
    let report = sandbox.run("evaluate rows.toml states --json").json();
    let first = json!({ "name": "constraint 1", "feasible": false, "violation": 1, "total": 1.5, "at_most": 0.5 });
    assert_eq!(report["constraints"][0], first);
    assert_eq!(report["constraints"][1000]["populations"], json!([3, 2]));
}

#[test]
fn models_as_users_write_them_get_the_right_verdict() {
    let sandbox = Sandbox::with_files_of("cli/tests/models");
    for (model, objective) in [
        ("big-m-kiln.lp", 8),
        ("big-m-1e12.lp", 0),
        ("rhs-noise.lp", 3),
        ("thirds.lp", 60),
        ("variable-named-bin.lp", 21),
        ("two-items.mps", -5),
        ("p-center-continuous.lp", 44),
    ] {
        assert_eq!(
            sandbox.json(&format!("solve {model} -o out.sol"))["objective"],
            objective,
            "{model}"
        );
        assert_eq!(
            sandbox.json(&format!("evaluate {model} out.sol"))["objective"],
            objective,
            "{model}"
        );
    }
    sandbox.refuses("solve variable-named-end.lp", &["`_C1` cannot be met"]);
    sandbox.write("cold.sol", "bowls 2\nmugs 3\nkiln_on 0\n");
    sandbox.run("evaluate big-m-kiln.lp cold.sol").with_status(1).saying(&["`hours` counts 0.93"]);
}

#[test]
fn clauses_and_cost_networks_are_solved_in_their_own_terms() {
    let sandbox = Sandbox::new();
    sandbox.write("a.wcnf", "h 1 2 0\n3 -1 0\n4 -2 0\n2 -1 2 0\n");
    let report = sandbox.json("solve a.wcnf");
    assert_eq!((&report["objective"], &report["values"]), (&json!(4), &json!({"1": 0, "2": 1})));
    assert_eq!(report["broken_soft"], json!([{"name": "clause 3", "violation": 1, "cost": 4}]));
    sandbox.write("a.wcsp", "a 2 3 2 99\n2 3\n2 0 1 5 3\n0 0 99\n1 2 1\n0 1 2\n1 0 0 1\n1 3\n");
    let report = sandbox.json("solve a.wcsp");
    assert_eq!((&report["objective"], &report["states"]), (&json!(2), &json!([0, 1])));
    sandbox.write("beyond", "2\n0\n");
    sandbox.refuses("evaluate a.wcsp beyond", &["the states are 0 to 1"]);
}

#[test]
fn a_result_replaces_its_start_only_on_success() {
    let sandbox = Sandbox::new();
    sandbox.write("parts", "0\n0\n0\n0\n");
    assert_eq!(sandbox.json("maxcut grid:2x2 --start parts -o parts")["cut"], 4);
    assert_eq!(sandbox.json("evaluate grid:2x2 parts --problem maxcut")["cut"], 4);
    sandbox.write("triangle.edges", "1 2\n2 3\n1 3\n");
    sandbox.write("colors", "0\n0\n0\n");
    let failed = sandbox.run("color triangle.edges -k 2 --start colors -o colors");
    failed.with_status(1).saying(&["colors is left as it was"]);
    assert_eq!(sandbox.read("colors"), "0\n0\n0\n");
}

#[test]
#[ignore = "needs the public models"]
fn public_models_of_every_format_are_read() {
    for (name, variables) in [
        ("models/10teams.mps.gz", 2025),
        ("models/eil33-2.mps.gz", 4516),
        ("models/p2756.mps.gz", 2756),
        ("models/uf250-01.cnf", 250),
        ("models/brock200_4.clq.wcnf.xz", 200),
        ("tables/505.wcsp.xz", 240),
    ] {
        let sandbox = Sandbox::with_public(&[name]);
        sandbox.write("zeros", "0\n".repeat(variables));
        let file = name.rsplit('/').next().unwrap();
        let report = sandbox.run(&format!("evaluate {file} zeros --json")).with_status(1).json();
        assert_eq!(report["states"].as_array().map(Vec::len), Some(variables), "{name}");
    }
}
