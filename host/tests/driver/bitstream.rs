//! A small board's build script: with the real tools for the ULX3S, and with stand-ins for Vivado.

use std::path::Path;
use std::process::Command;

use crate::board::Bench;
use crate::support::*;

/// Runs the script from outside its folder, and returns its exit status and all that it said.
fn build(bench: &Bench, from: &Path, variables: &[(&str, &str)]) -> (i32, String) {
    let mut command = Command::new(bench.folder.path().join("build.sh"));
    let output =
        command.arg("out/my design.bit").current_dir(from).envs(variables.to_vec()).output();
    let output = output.unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    let status = output.status.code().unwrap();
    assert_eq!(from.join("out/my design.bit").exists(), status == 0, "{said}");
    (status, said)
}

#[test]
fn vivado_builds_for_the_arty_unless_timing_is_missed() {
    let (bench, place) = (Bench::new(&small(1), "arty-a7-100", 50), tempfile::tempdir().unwrap());
    let (bin, record) = (place.path().display().to_string(), place.path().join("record"));
    let with_slack = |slack, path: &str| {
        let variables = [("PATH", path), ("RECORD", record.to_str().unwrap()), ("SLACK", slack)];
        build(&bench, place.path(), &variables)
    };
    let path = format!("{bin}:/usr/bin:/bin");
    assert_says(&with_slack("0.1", &path).1, &["vivado is not on PATH"]);
    let tool = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/driver/stand_ins/tool.sh");
    std::os::unix::fs::symlink(tool, place.path().join("vivado")).unwrap();
    for slack in ["-0.012", ""] {
        assert_says(&with_slack(slack, &path).1, &["missed timing: its worst setup slack"]);
    }
    assert_eq!(with_slack("0.000", &path).0, 0);
    let commands = ["synth_design -top pdit_top -part xc7a100tcsg324-1", "route_design"];
    assert_says(&std::fs::read_to_string(record).unwrap(), &commands);
    let pins = ["PACKAGE_PIN D10 IOSTANDARD LVCMOS33} [get_ports tx]", "-period 10.000"];
    assert_says(bench.bundle.file("pins.xdc").unwrap(), &pins);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn the_open_tools_make_a_ulx3s_bitstream_unless_timing_is_missed() {
    let (sample, place) = (folded(partition("grid:2x2", 2, 1), 1), tempfile::tempdir().unwrap());
    let (status, said) = build(&Bench::new(&sample, "ulx3s-85f", 300), place.path(), &[]);
    assert_eq!(status, 1, "{said}");
    assert_says(&said, &["the design missed timing: nextpnr reached", "not 300"]);

    let (status, said) = build(&Bench::new(&sample, "ulx3s-85f", 25), place.path(), &[]);
    assert_eq!(status, 0, "{said}");
    let bitstream = std::fs::read(place.path().join("out/my design.bit")).unwrap();
    // The preamble of an ECP5's bitstream, and the LFE5U-85F's IDCODE.
    for word in [0xffff_bdb3u32, 0x4111_3043] {
        assert!(bitstream[..200].windows(4).any(|bytes| bytes == word.to_be_bytes()), "{word:x}");
    }
}
