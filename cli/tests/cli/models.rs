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
