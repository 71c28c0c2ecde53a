//! The readers of graphs, of the files that go with them and of problems.

mod detection;
mod edge_lists;
mod encodings;
mod inputs;
mod models;
mod per_vertex;
mod problems;
mod round_trip;
mod standard;
mod structured;
mod tables;
mod verdicts;

use std::path::{Path, PathBuf};

use pdit_formats::{GraphFile, ReadOptions, parse_graph};
use proptest::test_runner::{Config, RngSeed};

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() }
}

/// Options from flags such as `header=yes repeats=max`.
fn options(flags: &str) -> ReadOptions {
    use pdit_formats::Purpose;
    let mut options = ReadOptions::default();
    for flag in flags.split_whitespace() {
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("signed", _) => options.purpose = Purpose::Signed,
            ("color", _) => options.purpose = Purpose::Color,
            ("format", value) => options.format = Some(value.parse().unwrap()),
            ("edge-weights", value) => options.edge_weights = Some(value.parse().unwrap()),
            ("repeats", value) => options.repeats = Some(value.parse().unwrap()),
            ("header", value) => options.header = Some(value == "yes"),
            ("columns", value) => options.columns = Some(value.parse().unwrap()),
            ("delimiter", value) => options.delimiter = Some(value.parse().unwrap()),
            ("decimal", value) => options.decimal = Some(value.parse().unwrap()),
            ("encoding", value) => options.encoding = Some(value.parse().unwrap()),
            _ => panic!("unknown flag {flag}"),
        }
    }
    options
}

#[track_caller]
fn read(text: impl AsRef<[u8]>, flags: &str) -> GraphFile {
    match parse_graph("input", text.as_ref(), &options(flags)) {
        Ok(file) => file,
        Err(error) => panic!("{:?}: {error}", String::from_utf8_lossy(text.as_ref())),
    }
}

/// The edges by name, as in `a-b b-c:2.5`; a weight of 1 is left out.
fn edges_of(file: &GraphFile) -> String {
    let edge = |(a, b, weight): (usize, usize, f64)| {
        let weight = if weight == 1.0 { String::new() } else { format!(":{weight}") };
        format!("{}-{}{weight}", file.names.get(a), file.names.get(b))
    };
    file.graph.edges().map(edge).collect::<Vec<_>>().join(" ")
}

/// Checks each `(text, flags, edges)`.
#[track_caller]
fn assert_edges(cases: &[(&str, &str, &str)]) {
    for (text, flags, edges) in cases {
        assert_eq!(edges_of(&read(text, flags)), *edges, "{text:?} {flags}");
    }
}

/// Checks each `(text, flags, part of the message)`.
#[track_caller]
fn assert_refused(cases: &[(&str, &str, &str)]) {
    for (text, flags, message) in cases {
        match parse_graph("input", text.as_bytes(), &options(flags)) {
            Ok(file) => panic!("{text:?} {flags} was read as {}", edges_of(&file)),
            Err(error) => assert!(error.to_string().contains(message), "{text:?}: {error}"),
        }
    }
}

/// Checks each `(text, flags, part of a warning)`.
#[track_caller]
fn assert_warned(cases: &[(&str, &str, &str)]) {
    for (text, flags, part) in cases {
        let warnings = read(text, flags).warnings;
        assert!(warnings.iter().any(|warning| warning.contains(part)), "{text:?}: {warnings:?}");
    }
}

/// Calls `read` on a file that holds `content`.
fn with_file<T>(content: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), content).unwrap();
    read(file.path())
}
