//! Inputs that other partitioners have crashed on or got wrong.

use serde_json::json;

use crate::sandbox::{Sandbox, sorted_weights};

fn inputs() -> Sandbox {
    Sandbox::with_files_of("formats/tests/inputs")
}

#[test]
fn each_has_its_best_partition() {
    let sandbox = inputs();
    for (arguments, cut, weights) in [
        ("path3.graph -k 1", json!(0), Some(&[3][..])),
        ("path3.graph -k 2", json!(1), Some(&[1, 2])),
        ("path3.graph -k 3", json!(2), Some(&[1, 1, 1])),
        ("zero-weights.graph -k 2", json!(0), Some(&[2, 2])),
        ("isolated.graph -k 2", json!(0), Some(&[3, 3])),
        ("edgeless.graph -k 2", json!(0), Some(&[2, 2])),
        ("tabs-comments.graph -k 2", json!(1), Some(&[3, 3])),
        ("repeats.edges -k 2", json!(1), Some(&[2, 2])),
        ("spreadsheet.csv -k 2", json!(0.5), Some(&[2, 2])),
        ("big-weights.graph -k 2", json!(2_500_000_000u64), None),
    ] {
        let report = sandbox.json(&format!("partition {arguments}"));
        assert_eq!((&report["cut"], &report["feasible"]), (&cut, &json!(true)), "{arguments}");
        assert!(weights.is_none_or(|weights| sorted_weights(&report) == weights), "{report}");
    }
    assert_eq!(sandbox.json("partition two-weighted.graph -k 2 -o out")["cut"], 1);
    assert!(["0\n1\n", "1\n0\n"].contains(&sandbox.read("out").as_str()));
}

#[test]
fn each_impossible_one_is_refused_with_its_cause() {
    let sandbox = inputs();
    sandbox.refuses("partition path3.graph -k 4 -o out", &["k = 4", "3 vertices"]);
    sandbox.refuses("partition heavy-vertex.graph -k 2 -o out", &["vertex 1 ", "20", "12"]);
    sandbox.refuses("partition one-way.graph -k 2 -o out", &["one-way.graph", "line", "3 to 2"]);
    sandbox.refuses("partition zero-based.graph -k 2 -o out", &["line", "start at 1"]);
    sandbox.refuses("partition huge-header.graph -k 2 -o out", &["huge-header.graph", "line 1"]);
}

#[test]
fn dropped_loops_and_repeats_are_counted() {
    let finished = inputs().run("partition repeats.edges -k 2 --json");
    let report = finished.with_status(0).saying(&["warning", "loop", "repeat"]).json();
    assert_eq!((&report["vertices"], &report["edges"]), (&json!(4), &json!(3)));
}

#[test]
fn a_result_maps_back_to_the_names() {
    let sandbox = inputs();
    let report = sandbox.json("partition spreadsheet.csv -k 2 -o out --table out.csv");
    let (table, parts) = (sandbox.read("out.csv"), sandbox.read("out"));
    let names = report["names"].as_array().unwrap();
    assert_eq!((names.len(), table.lines().count()), (4, 5));
    for ((row, name), part) in table.lines().skip(1).zip(names).zip(parts.lines()) {
        assert!(row.contains(name.as_str().unwrap()) && row.ends_with(part), "{row}");
    }
    assert_eq!(sandbox.json("evaluate spreadsheet.csv out.csv")["cut"], 0.5);
}
