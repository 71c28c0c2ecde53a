//! The awkward files of `tests/inputs`, and the public graphs if they are at hand.

use std::path::PathBuf;

use pdit_formats::{GraphFile, ReadError, ReadOptions, parse_graph, read_graph, read_states};

use crate::{edges_of, repository};

fn input(name: &str) -> Result<GraphFile, ReadError> {
    read_graph(&repository().join("formats/tests/inputs").join(name), &ReadOptions::default())
}

#[test]
fn awkward_graphs_are_read_exactly() {
    for (name, vertices, edges, weights) in [
        ("path3.graph", 3, "1-2 2-3", &[][..]),
        ("two-weighted.graph", 2, "1-2", &[1, 2]),
        ("heavy-vertex.graph", 4, "1-2 2-3 3-4", &[20, 1, 1, 1]),
        ("zero-weights.graph", 4, "1-2:5 2-3:0 3-4:5", &[0, 2, 2, 0]),
        ("isolated.graph", 6, "2-3 4-5", &[]),
        ("edgeless.graph", 4, "", &[]),
        ("tabs-comments.graph", 6, "1-2 1-3 2-3 3-4 4-5 4-6 5-6", &[]),
        ("big-weights.graph", 4, "1-2:3000000000 2-3:2500000000 3-4:3000000000", &[]),
        ("repeats.edges", 4, "10-20 20-30 30-40", &[]),
        ("spreadsheet.csv", 4, "Zürich-Genève:2.5 Genève-Lyon:0.5 Lyon-Paris:2.5", &[]),
    ] {
        let file = input(name).unwrap();
        assert_eq!((file.graph.vertex_count(), edges_of(&file).as_str()), (vertices, edges));
        assert_eq!(file.vertex_weights.concat(), weights, "{name}");
        assert!(name.ends_with(".graph") == file.warnings.is_empty(), "{name}");
    }
    let warnings = input("repeats.edges").unwrap().warnings;
    assert!(warnings[1].starts_with("dropped 1 loop and 2 repeated edges"), "{warnings:?}");
}

#[test]
fn broken_graphs_name_the_line_and_the_cause() {
    for (name, line, cause) in [
        ("one-way.graph", 4, "the edge from 3 to 2 is missing"),
        ("zero-based.graph", 3, "ids start at 1"),
        ("huge-header.graph", 1, "at most 500000000 vertices, and this one has 4000000000"),
    ] {
        let error = input(name).unwrap_err();
        assert!(error.file.ends_with(name) && error.cause.contains(cause), "{error}");
        assert_eq!(error.line, Some(line));
    }
    assert!(input("absent.graph").unwrap_err().cause.starts_with("cannot be read"));
    assert!(input("").unwrap_err().cause.starts_with("cannot be read"));
}

#[test]
fn a_lattice_needs_no_file() {
    let read = |name: &str, options| read_graph(name.as_ref(), &options);
    let cube = read("grid:10x10x10", ReadOptions::default()).unwrap();
    assert_eq!((cube.graph.edge_count(), cube.format), (2700, None));
    assert_eq!(cube.lattice.unwrap().sides(), [10; 3]);
    assert!(read("grid:3x", ReadOptions::default()).unwrap_err().cause.contains("not a lattice"));
    assert!(read("grid:3", crate::options("format=metis")).unwrap_err().cause.contains("--format"));
}

fn public_data() -> PathBuf {
    repository().join("../shared/data")
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_graphs_have_their_listed_sizes_whatever_they_are_called() {
    let folder = public_data();
    let sources = std::fs::read_to_string(folder.join("SOURCES.tsv")).unwrap();
    let rows = sources.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let graphs: Vec<_> = rows.filter(|row| row[2] != "-").collect();
    assert!(!graphs.is_empty());
    for row in graphs {
        let (path, options) = (folder.join(row[0]), ReadOptions::default());
        let file = read_graph(&path, &options).unwrap();
        let size = [file.graph.vertex_count(), file.graph.edge_count()].map(|n| n.to_string());
        assert_eq!(size, row[1..3], "{}", row[0]);
        let unnamed = parse_graph("-", &std::fs::read(&path).unwrap(), &options).unwrap();
        assert!(unnamed == file, "{}", row[0]);
    }
}

#[test]
#[ignore = "needs the public data: scripts/test runs it where that is present"]
fn public_files_agree_across_formats() {
    let folder = public_data();
    let options = ReadOptions::default();
    let read = |name| read_graph(&folder.join(name), &options).unwrap();
    assert!(read("formats/3elt.grf").graph == read("partition/3elt.graph").graph);
    assert!(read("formats/add20.mtx").graph == read("partition/add20.graph").graph);
    let mesh = read("partition/4elt.graph");
    let parts = read_states(&folder.join("partition/4elt.2.ptn"), &mesh.names, &options).unwrap();
    assert_eq!(mesh.graph.cut(&parts), 137.0);
}
