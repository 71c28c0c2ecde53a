//! The stanza and the listing of `docs/blocks.md`, as a package outside the workspace.

use std::fs;
use std::path::Path;
use std::process::Command;

/// The first block of code in `language`.
fn fenced(language: &str) -> &'static str {
    let page = include_str!("../../../docs/blocks.md");
    let (_, rest) = page.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

/// The listing also runs as a documentation test, but there it could reach every crate.
#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_listing_runs_with_the_stanzas_dependencies_alone() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (package, source) = (folder.path().join("pair"), folder.path().join("pair/src"));
    fs::create_dir_all(&source).unwrap();
    std::os::unix::fs::symlink(checkout, folder.path().join("pdit")).unwrap();
    fs::write(package.join("Cargo.toml"), fenced("toml")).unwrap();
    fs::write(source.join("main.rs"), fenced("rust")).unwrap();
    // The versions that this checkout has fetched already.
    fs::copy(checkout.join("Cargo.lock"), package.join("Cargo.lock")).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["run", "--quiet", "--offline", "--target-dir"]).current_dir(&package);
    let output = cargo.arg(Path::new(env!("CARGO_TARGET_TMPDIR")).join("pair")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    fs::write(package.join("pair.v"), output.stdout).unwrap();
    let mut icarus = Command::new("iverilog");
    assert!(
        icarus.args(["-s", "pair", "pair.v"]).current_dir(&package).status().unwrap().success()
    );
}
