//! `pdit evaluate`.

use serde_json::json;

use crate::sandbox::Sandbox;

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_partition_has_its_published_score() {
    let files = ["partition/4elt.graph", "partition/4elt.2.ptn"];
    let sandbox = Sandbox::with_public(&files);
    let report = sandbox.json("evaluate 4elt.graph 4elt.2.ptn");
    let values = ["vertices", "edges", "cut"].map(|key| &report[key]);
    assert_eq!(json!(values), json!([15_606, 45_878, 137]));
    assert_eq!(crate::sandbox::sorted_weights(&report), [7603, 8003]);
}

#[test]
fn balance_is_judged_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.write("heavy.graph", "3 2 11\n20 2 5\n1 1 5 3 7\n1 2 7\n");
    sandbox.write("parts", "0\n0\n2\n");
    let report = sandbox.json("evaluate heavy.graph parts");
    assert_eq!((&report["cut"], &report["part_weights"]), (&json!(7), &json!([21, 0, 1])));
    assert_eq!(report["imbalance"], 162.5);
    let judged = sandbox.run("evaluate grid:3 parts --imbalance 3 --json").with_status(1);
    assert_eq!(judged.saying(&["counts 2 in part 0"]).json()["feasible"], false);
}

#[test]
fn a_partition_that_does_not_fit_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("short", "0\n1\n");
    sandbox.write("negative", "0\n-1\n1\n");
    sandbox.write("three", "0\n1\n2\n");
    sandbox.refuses("evaluate grid:3 short", &["short", "2", "3"]);
    sandbox.refuses("evaluate grid:3 negative", &["negative", "line 2"]);
    sandbox.refuses("evaluate grid:3 three -k 2", &["three", "k = 2"]);
}

#[test]
fn floors_and_pieces_are_judged_on_request() {
    let sandbox = Sandbox::new();
    sandbox.write("split", "0\n1\n1\n0\n");
    sandbox.write("lopsided", "0\n0\n0\n1\n");
    let split = sandbox.run("evaluate grid:4 split --connected --json").with_status(1);
    assert_eq!(split.saying(&["part 0 is in 2 pieces"]).json()["part_pieces"], json!([2, 1]));
    assert_eq!(sandbox.json("evaluate grid:4 lopsided --connected")["feasible"], true);
    assert_eq!(sandbox.json("evaluate grid:4 lopsided --underweight 50")["feasible"], true);
    let light = sandbox.run("evaluate grid:4 lopsided --underweight 0 --json").with_status(1);
    assert_eq!(light.saying(&["counts 1 in part 1"]).json()["part_floors"], json!([[2, 2]]));
}
