//! `pdit partition`.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::sandbox::{Finished, Sandbox, sorted_weights};

#[test]
fn the_paper_preset_reproduces_the_cube() {
    let sandbox = Sandbox::new();
    let cube = "grid:10x10x10 -k 3 --preset paper --sweeps 10000 --replicas 256";
    let report = sandbox.json(&format!("partition {cube} -o cube.part"));
    assert_eq!((&report["cut"], &report["feasible"]), (&json!(177), &json!(true)));
    assert_eq!(report["updates"], 256 * 10_000 * 1000u64);
    assert_eq!(report["cycles"], 256 * 10_000 * 37u64);
    let replicas = report["replicas"].as_array().unwrap();
    let best = replicas.iter().filter(|r| r["cut"] == 177 && r["feasible"] == true).count();
    assert!(replicas.len() == 256 && best >= 64, "{best} replicas ended at 177");
    let scored = sandbox.json("evaluate grid:10x10x10 cube.part --imbalance 1");
    assert_eq!((&scored["cut"], &scored["part_weights"]), (&json!(177), &report["part_weights"]));
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_4elt_is_balanced_at_small_and_large_k() {
    let sandbox = Sandbox::with_public(&["partition/4elt.graph"]);
    // The cuts of gpmetis 5.1.
    for (parts, metis_cut) in [(4, 371), (32, 1728)] {
        let report = sandbox.json(&format!("partition 4elt.graph -k {parts}"));
        assert!(report["cut"].as_i64().unwrap() <= metis_cut, "{}", report["cut"]);
        assert!(
            sorted_weights(&report)[parts - 1] <= 15_606usize.div_ceil(parts) as i64 * 103 / 100
        );
    }
}

fn result_alone(mut report: Value) -> Value {
    report
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["seconds", "backend", "driver", "warnings"].contains(&key.as_str()));
    for account in report["operators"].as_array_mut().unwrap() {
        account.as_object_mut().unwrap().remove("seconds");
    }
    report
}

#[test]
fn threads_and_bit_exact_back_ends_do_not_change_a_result() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| {
        let common = "partition torus:5x3x3 -k 4 --imbalance 10 --sweeps 60 --replicas 37 -o out";
        (result_alone(sandbox.json(&format!("{common} {flags}"))), sandbox.read("out"))
    };
    let expected = run("--threads 1");
    for flags in
        ["--threads 3", "--vector portable", "--backend cycle", "--backend rtl --cross-check"]
    {
        assert_eq!(run(flags), expected, "{flags}");
    }
    if cfg!(feature = "gpu") {
        assert_eq!(run("--backend gpu"), expected);
    }
    assert_ne!(run("--seed 2"), expected);
}

#[test]
fn an_unbalanced_result_is_no_success() {
    let arguments = "partition grid:6x6 -k 2 --preset paper --lambda 0 --replicas 1 --json";
    let finished =
        Sandbox::new().run(arguments).with_status(1).saying(&["not feasible", "at most 18"]);
    assert_eq!(finished.json()["feasible"], false);
}

#[test]
fn shares_weights_and_fixed_vertices_hold() {
    let sandbox = Sandbox::new();
    sandbox.write("fixed", format!("1\n{}0\n", "-1\n".repeat(6)));
    sandbox.write("weights", "2\n2\n2\n3\n1\n1\n0\n1\n");
    let flags = "--shares 1,3 --imbalance 0 --fixed fixed --vertex-weights weights";
    let report = sandbox.json(&format!("partition grid:8 {flags} -o out"));
    assert_eq!((&report["cut"], &report["part_weights"]), (&json!(1), &json!([3, 9])));
    assert_eq!(sandbox.read("out"), "1\n1\n1\n1\n0\n0\n0\n0\n");
}

#[test]
fn a_start_is_refined() {
    let sandbox = Sandbox::new();
    sandbox.write("parts", "0\n0\n0\n1\n0\n1\n1\n1\n");
    assert_eq!(sandbox.json("partition grid:8 -k 2 --start parts -o refined")["cut"], 1);
    assert_eq!(sandbox.json("evaluate grid:8 refined")["cut"], 1);
}

#[test]
fn a_trace_ends_at_the_result_and_is_drawn() {
    let sandbox = Sandbox::new();
    let flags = "--preset paper --sweeps 900 --replicas 8 --trace trace.csv --plot plot.svg";
    let report = sandbox.json(&format!("partition grid:8x8 -k 2 --imbalance 10 {flags}"));
    let trace = sandbox.read("trace.csv");
    assert!(trace.starts_with("sweep,cut,") && trace.lines().count() == 901);
    assert!(trace.lines().last().unwrap().starts_with(&format!("900,{},", report["cut"])));
    assert!(sandbox.read("plot.svg").contains("grid:8x8"));
}

#[test]
fn every_kind_of_run_can_be_traced_and_drawn() {
    let sandbox = Sandbox::with_files_of("examples");
    for command in [
        "partition grid:20x20 -k 4",
        "partition services.graph -k 2 --imbalance 30 --backend strict",
        "maxcut torus:5x5 --sweeps 50",
        "color torus:5x5 -k 3",
        "solve portfolio.toml --target -45",
        "solve knapsack.toml",
    ] {
        sandbox.json(&format!("{command} --trace trace.csv --plot plot.svg"));
        assert!(sandbox.read("trace.csv").lines().count() > 1, "{command}");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_keep_the_best_result_so_far() {
    ["INT", "TERM"].into_iter().for_each(keeps_the_best_result_after);
}

#[cfg(unix)]
fn keeps_the_best_result_after(signal: &str) {
    let sandbox = Sandbox::new();
    let mut command =
        sandbox.command("partition grid:20x20 -k 4 --time-limit 600 --threads 1 -o out --json");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The first line of progress shows that the search is under way.
    let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(stderr.any(|line| line.unwrap().contains("% done")));
    let interrupt = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let report = Finished::from(child.wait_with_output().unwrap()).with_status(0).json();
    assert_eq!(report["interrupted"], true);
    assert_eq!(sandbox.json("evaluate grid:20x20 out --imbalance 3")["cut"], report["cut"]);
}

#[test]
fn connected_parts_and_floors_are_saved_and_refused_where_they_cannot_apply() {
    let sandbox = Sandbox::new();
    let flags = "--connected --underweight 0 --imbalance 40 --save-config saved.toml";
    let report = sandbox.json(&format!("partition grid:12x10 -k 6 {flags}"));
    assert_eq!(report["part_pieces"], serde_json::json!([1, 1, 1, 1, 1, 1]));
    assert_eq!(crate::sandbox::sorted_weights(&report), [20; 6]);
    let again = sandbox.json("partition grid:12x10 -k 6 --config saved.toml");
    assert_eq!((&again["settings"], &again["cut"]), (&report["settings"], &report["cut"]));
    sandbox.write("apart.graph", "4 2\n2\n1\n4\n3\n");
    sandbox.refuses("partition apart.graph -k 2 --connected", &["2 components", "vertex 3"]);
    sandbox.refuses("partition grid:4 -k 2 --underweight 101", &["from 0 to 100"]);
    sandbox.refuses("maxcut grid:4 --connected", &["--connected", "for partitions"]);
    sandbox.refuses("generate grid:4 -k 2 --connected -o design", &["connected"]);
}

#[test]
fn a_search_reports_what_it_proved_and_who_did_the_work() {
    let sandbox = Sandbox::new();
    // An odd ring leaves one edge uncut, and has no two-coloring.
    let proved = sandbox.json("maxcut torus:3x3");
    assert_eq!((&proved["status"], &proved["bound"]), (&"optimal".into(), &12.into()));
    let open = sandbox.json("maxcut torus:3x3 --without enumeration");
    assert_eq!((&open["status"], &open["bound"]), (&"feasible".into(), &18.into()));
    assert_eq!(
        sandbox.run("color torus:3x3 -k 2 --json").with_status(1).json()["status"],
        "infeasible"
    );
    let place = |name: &str| {
        let mut accounts = proved["operators"].as_array().unwrap().iter();
        accounts.find(|account| account["name"] == name).unwrap()["on"].clone()
    };
    assert_eq!([place("anneal"), place("enumeration")], ["machine", "host"]);
    sandbox.run("maxcut torus:3x3 --without luck").with_status(2).saying(&["`luck`", "tabu"]);
}
