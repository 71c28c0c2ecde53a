//! Files that look alike are told apart, or refused with the flag that settles it.

use pdit_formats::{Format, ReadOptions, parse_graph};

use crate::{assert_edges, assert_refused};

fn detect(name: &str, text: &str) -> Option<Format> {
    parse_graph(name, text.as_bytes(), &ReadOptions::default()).ok()?.format
}

#[test]
fn content_outweighs_the_extension() {
    for (text, format) in [
        ("3 2\n2\n1 3\n2\n", Format::Metis),
        ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", Format::Metis),
        ("4 3\n1 2 1\n2 3 1\n3 4 1\n", Format::Gset),
        ("p edge 2 1\ne 1 2\n", Format::Dimacs),
        ("0\n2 2\n0 000\n1 1\n1 0\n", Format::Scotch),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", Format::MatrixMarket),
        ("c d\nd e\ne p\np c\n", Format::EdgeList),
        ("1,2\n2,3\n", Format::EdgeList),
        ("0 1\n1 2\n", Format::EdgeList),
    ] {
        for name in ["-", "a.txt", "a.graph", "a.CSV", "a.edges.gz"] {
            assert_eq!(detect(name, text), Some(format), "{name} {text:?}");
        }
    }
}

#[test]
fn a_broken_metis_file_does_not_pass_for_another_format() {
    for text in ["not graph\n", "4 4\n2 4\n1 3\n", "4 4\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n"] {
        assert_eq!(detect("a.graph", text), None, "{text:?}");
    }
    assert_refused(&[
        ("3 2\n2\n1 3\n\n", "", "the edge from 3 to 2 is missing"),
        ("3 2\n2\n1 3\n\n", "", "(read as metis; see --format)"),
        ("4 4\n2 4\n1 3\n2 4\n1 2\n", "", "--format"),
    ]);
}

#[test]
fn a_first_row_of_counts_is_not_taken_for_an_edge() {
    let counted = "5 3\n1 2\n2 3\n3 4\n";
    assert_refused(&[
        (counted, "", "line 1: this row could be an edge or the numbers of vertices and edges"),
        ("4,3\n0,1\n1,2\n2,3\n", "", "--header yes"),
        ("3 3 2\n1 2 5\n2 3 5\n", "", "--header yes"),
    ]);
    assert_edges(&[
        (counted, "format=gset", "1-2 2-3 3-4"),
        (counted, "header=yes", "1-2 2-3 3-4"),
        (counted, "format=edges", "1-2 2-3 3-4 3-5"),
        (counted, "header=no", "1-2 2-3 3-4 3-5"),
        ("1 2\n2 3\n3 1\n", "", "1-2 1-3 2-3"),
        ("1 0\n", "", "0-1"),
    ]);
    let triangle = "3 3\n2 3\n1 3\n1 2\n";
    assert_eq!((detect("-", triangle), detect("a.edges", triangle)), (Some(Format::Metis), None));
}

#[test]
fn other_formats_and_idle_flags_are_refused_by_name() {
    assert_refused(&[
        ("<?xml version=\"1.0\"?>\n<graphml>\n", "", "GraphML"),
        ("*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", "", "Pajek"),
        ("graph [\n node [\n id 1\n", "", "GML"),
        ("digraph G {\na -> b\n}\n", "", "DOT"),
        ("{\"nodes\": [], \"links\": []}", "", "JSON"),
        ("% bip unweighted\n1 1\n1 2\n", "", "bipartite"),
        ("p edge 2 1\ne 1 2\n", "header=yes", "--header is for edge lists"),
        ("2 1\n2\n1\n", "format=metis columns=1,2", "--columns is for edge lists"),
    ]);
}
