//! An installed binary needs nothing from the checkout.

use std::process::Command;

use serde_json::Value;

use crate::sandbox::{Sandbox, repository};

/// With a second one, the README's `cargo run` and `cargo install --git` would not know which is meant.
#[test]
fn pdit_is_the_only_binary_of_the_workspace() {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--format-version", "1"]).current_dir(repository());
    let metadata: Value = serde_json::from_slice(&cargo.output().unwrap().stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap();
    let targets = packages.iter().flat_map(|package| package["targets"].as_array().unwrap());
    let binaries = targets.filter(|target| target["kind"][0] == "bin");
    assert_eq!(Vec::from_iter(binaries.map(|target| &target["name"])), ["pdit"]);
}

/// Installs the last commit, not the working tree.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn cargo_installs_a_binary_that_runs_anywhere() {
    let place = Sandbox::new();
    let installed = Command::new(env!("CARGO"))
        .args([
            "install",
            "--locked",
            "--git",
            &format!("file://{}", repository().display()),
            "pdit",
        ])
        .arg("--root")
        .arg(place.path("root"))
        // Only the dependencies, which are the same, are reused from the last run.
        .arg("--target-dir")
        .arg(repository().join("target"))
        .status();
    assert!(installed.unwrap().success());

    let sandbox = Sandbox::with_binary(place.path("root/bin/pdit"));
    assert_eq!(sandbox.json("partition grid:8x4 -k 2 -o parts")["cut"], 4);
    assert_eq!(sandbox.json("evaluate grid:8x4 parts")["cut"], 4);
    assert_eq!(
        sandbox.json("generate grid:8x4 -k 2 --preset paper -o design")["cycles_per_sweep"],
        37
    );
    assert_eq!(sandbox.json("verify grid:8x4 -k 2 --preset paper --design design")["match"], true);
}
