//! Matrices, adjacency lists, and the tables of pandas, R and KONECT.

use pdit_formats::{Format, parse_graph};

use crate::encodings::saved_forms;
use crate::{assert_edges, assert_refused, assert_warned, edges_of, options, read};

#[test]
fn a_matrix_with_any_labels() {
    let body = ["0,2.5,0,0", "2.5,0,1,0", "0,1,0,0", "0,0,0,0"];
    let table = |head: &str, margin: [&str; 4]| {
        margin
            .iter()
            .zip(body)
            .fold(head.to_owned(), |text, (label, row)| format!("{text}{label}{row}\n"))
    };
    let (named, counted) = (["a,", "b,", "c,", "d,"], ["1,", "2,", "3,", "4,"]);
    for (text, edges) in [
        (table("", [""; 4]), "1-2:2.5 2-3"),
        (table("Distances\n", [""; 4]), "1-2:2.5 2-3"),
        (table(",a,b,c,d\n", named), "a-b:2.5 b-c"),
        (table("town,a,b,c,d\n", named), "a-b:2.5 b-c"),
        (table("a,b,c,d\n", named), "a-b:2.5 b-c"),
        (table("a,b,c,d\n", [""; 4]), "a-b:2.5 b-c"),
        (table("", named), "a-b:2.5 b-c"),
        (table("0,1,2,3\n", [""; 4]), "0-1:2.5 1-2"),
        (table(",0,1,2,3\n", ["0,", "1,", "2,", "3,"]), "0-1:2.5 1-2"),
        (table(",7,5,9,8\n", ["7,", "5,", "9,", "8,"]), "7-5:2.5 5-9"),
        (table("\"\",V1,V2,V3,V4\n", counted), "V1-V2:2.5 V2-V3"),
        (",a,b,c,d\nb,,,1\na,,2.5\nd\nc\n".into(), "a-b:2.5 b-c"),
    ] {
        let european = text.replace(',', ";").replace('.', ",");
        for bytes in [&text, &european].into_iter().flat_map(|text| saved_forms(text)) {
            let file = read(bytes, "");
            assert_eq!((edges_of(&file).as_str(), file.graph.vertex_count()), (edges, 4), "{text}");
        }
    }
    assert_edges(&[
        ("0 1 1 0\n1 0 0 0\n1 0 0 1\n0 0 1 0\n", "", "1-2 1-3 3-4"),
        (",a,b\na,0,3\nb,3,0\n", "", "a-b:3"),
        ("0 2 3\n2 0 4\n3 4 0\n", "format=matrix", "1-2:2 1-3:3 2-3:4"),
        ("0 2 3\n2 0 4\n3 4 0\n", "format=edges", "0-2:7 3-4:0"),
    ]);
    assert_warned(&[("5,1\n0,0\n", "format=matrix", "dropped 1 entry on the diagonal")]);
    assert_refused(&[
        ("0 2 3\n2 0 4\n3 4 0\n", "", "--format matrix or --format edges"),
        ("1,1,0\n1,1,1\n0,1,1\n", "", "--format matrix or --format edges"),
        ("a,b,c\n0,1,1\n1,0,0\n1,0,0\n", "", "--format matrix or --format edges"),
        (",0,1,2\n0,0,1,1\n1,1,0,0\n2,1,0,0\n", "", "--format matrix or --format edges"),
        ("0,1,1,0,0\n1,0,0,0,1\n1,0,0,1,0\n", "", "3 rows and 5 columns"),
        ("1 2 5 9\n2 3 5 9\n3 4 1 9\n4 1 1 9\n", "", "--columns 1,2,3"),
        (",a,b\na,0,1\nc,1,0\n", "format=matrix", "line 3: the row `c` has no column"),
        ("0,2,0,0\n2,0,n/a,0\n0,1,0,3\n0,0,3,0\n", "", "line 2: an entry of the matrix must be"),
        ("0,1\n1,x\n", "format=matrix", "line 2: an entry of the matrix must be a number"),
    ]);
}

#[test]
fn adjacency_lists() {
    let marked = "#write.py\n# GMT Mon Jan  1 00:00:00 2024\n# \n3 1 2\n1 2\n2\n9\n";
    for bytes in saved_forms(marked) {
        let file = read(bytes, "");
        assert_eq!((edges_of(&file).as_str(), file.graph.vertex_count()), ("1-2 1-3 2-3", 4));
    }
    let ring = "0 1 4\n1 0 2\n2 1 3\n3 2 4\n4 3 0\n";
    assert_edges(&[
        ("0 1 2\n1 2\n2\n", "", "0-1 0-2 1-2"),
        ("a,b,c\nb\nc\n", "", "a-b a-c"),
        ("(0, 0) (0, 1) (1, 0)\n(0, 1)\n(1, 0)\n", "", "(0, 0)-(0, 1) (0, 0)-(1, 0)"),
        (ring, "format=adjlist", "0-1 0-4 1-2 2-3 3-4"),
    ]);
    assert_refused(&[
        (ring, "", "--format edges or --format adjlist"),
        (
            "0 1\n1 {'weight': 2}\n",
            "format=adjlist",
            "line 2: expected a vertex and its neighbours",
        ),
    ]);
    let named = parse_graph("star.ADJLIST.xz", b"3 2 1\n", &options("")).unwrap();
    assert_eq!((named.format, edges_of(&named).as_str()), (Some(Format::AdjacencyList), "1-3 2-3"));
}

#[test]
fn row_numbers_and_made_up_headings_are_no_vertices() {
    for text in [
        ",0,1,2\n0,7,5,2\n1,5,9,1\n",
        "edge_id,node1,node2,cost\n1,7,5,2\n2,5,9,1\n",
        "id,gene_a,gene_b,score\n1,7,5,2\n2,5,9,1\n",
        "Unnamed: 0,who,whom,n\n0,7,5,2\n1,5,9,1\n",
        "\"from\" \"to\" \"weight\"\n\"1\" 7 5 2\n\"4\" 5 9 1\n",
        "\"V1\"\t\"V2\"\t\"V3\"\n\"1\"\t7\t5\t2\n\"2\"\t5\t9\t1\n",
        "% sym posweighted\n% 2 3 3\n7 5 2 1081040261\n5 9 1 1081040262\n",
    ] {
        for bytes in saved_forms(text) {
            assert_eq!(edges_of(&read(bytes, "")), "5-7:2 5-9", "{text}");
        }
    }
    let unquoted = "from to\n1 7 5\n2 5 9\n3 9 7\n";
    assert_edges(&[
        (",0,1\n0,7,5\n1,5,9\n", "", "5-7 5-9"),
        ("0,1,2\na,b,2\nb,c,1\n", "", "a-b:2 b-c"),
        ("0,1,2\n7,5,2\n5,9,1\n9,7,3\n", "header=yes", "5-7:2 5-9 7-9:3"),
        ("id,friend,weight\n1,5,2\n2,5,2\n3,5,1\n", "", "1-5:2 2-5:2 3-5"),
        (unquoted, "columns=2,3", "5-7 5-9 7-9"),
        (unquoted, "columns=from,to", "5-7 5-9 7-9"),
        (unquoted, "columns=1,2,3", "1-7:5 2-5:9 3-9:7"),
        ("(0, 0),(0, 1),2\n(0, 1),(1, 1),3\n", "", "(0, 0)-(0, 1):2 (0, 1)-(1, 1):3"),
        ("('a', 1) ('b', 2) {'x': 1, 'weight': 4}\n", "", "('a', 1)-('b', 2):4"),
    ]);
    assert_refused(&[
        (unquoted, "", "line 1: the rows have one cell more"),
        ("0,1,2\n7,5,2\n5,9,1\n9,7,3\n", "", "--header yes or --header no"),
        ("id,who,whom\n1,7,5\n2,5,9\n3,9,7\n", "", "--columns 1,2,3 or --columns 2,3"),
        ("(1, 2)\n(2, 3)\n(3, 1)\n", "header=no", "second end is missing"),
        ("4 6\n1 2\n3 4\n5 6\n1 6\n", "", "hypergraph"),
    ]);
    assert_warned(&[
        ("0,1\n1,2\n", "", "--header yes"),
        ("0,7,5\n1,5,9\n2,9,7\n3,7,8\n", "", "--columns 2,3"),
    ]);
}

#[test]
fn weights_are_not_taken_for_an_end() {
    assert_refused(&[
        ("source,weight\n1,5\n2,7\n", "", "an end is missing"),
        ("Cost;Node\n5;a\n7;b\n", "", "an end is missing"),
        ("from,weight,time\n1,5,9\n2,7,9\n", "", "`weight` stands where an end should"),
    ]);
    assert_edges(&[("v,w\n1,2\n", "", "1-2"), ("source,weight\n1,2\n", "columns=1,2", "1-2")]);
}
