//! What users stored with a release must open in every later one. The files in `tests/stored` were
//! written by pdit 0.1.0: add to them, and never regenerate them.

use pdit_model::kernel::Manifest;

use crate::sandbox::Sandbox;

#[test]
fn a_stored_configuration_opens_whole() {
    let sandbox = Sandbox::with_files_of("cli/tests/stored");
    sandbox.json("partition grid:9x9 -k 3 --config config-1.toml --save-config again.toml");
    let again = sandbox.read("again.toml");
    for line in sandbox.read("config-1.toml").lines().skip(1) {
        assert!(again.lines().any(|kept| kept == line), "`{line}` was lost");
    }
}

/// A changed fingerprint would make the host refuse every bitstream built so far.
#[test]
fn a_stored_design_keeps_its_fingerprint() {
    let sandbox = Sandbox::with_files_of("cli/tests/stored");
    for (arch, flags) in [
        ("paper", "--preset paper"),
        ("interleaved", "--proposal neighbour --keep-best --beta-format Q9.6"),
        ("streamed", "--lanes 2"),
    ] {
        let stored = Manifest::read(&sandbox.path(&format!("manifest-1-{arch}.json"))).unwrap();
        let now = sandbox.json(&format!("generate grid:4x3 -k 3 --arch {arch} {flags} -o {arch}"));
        assert_eq!(now["fingerprint"], stored.fingerprint, "{arch}");
    }
    // The general machine's lanes follow from the room on the card.
    let general = sandbox.json("generate --arch streamed --max-vertices 100000 -o general");
    assert_eq!(general["fingerprint"], "2fd2e3e10e966559");
}
