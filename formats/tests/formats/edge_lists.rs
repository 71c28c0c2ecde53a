//! Edge lists as programs and spreadsheets save them.

use pdit_formats::Names;

use crate::{assert_edges, assert_refused, assert_warned, edges_of, read};

#[test]
fn one_table_in_many_spellings() {
    for text in [
        "a b 2.5\nb c 1\n",
        "a\tb\t2,5\nb\tc\t1\n",
        "a b 2,5\nb c 1,0\n",
        "a|b|2.5\nb|c|1\n",
        " a ,\tb ,\t2.5 \n b ,\tc ,\t1\n",
        "\"a\",\"b\",\"2,5\"\n\"b\",\"c\",\"1\"",
        "sep=;\na;b;2,5\nb;c;1\n",
        "# note\n// note\n% note\na b 2.5 # note\n\nb c 1\n",
        "a\t\tb\t\t2.5\nb\t\tc\t\t1\n",
        "Source,Target,Weight\na,b,2.5,,\n,,,,\nb,c,1,,\n",
        "Wer;Wem;Wie oft\na;b;2,5\nb;c;1\n",
        "Traffic, 2024;;\n;;\nExported;by me\nFrom;To;Weight (kg)\na;b;2,5\nb;c;1\n",
        "Our office network\n\nsource target weight\na b 2.5\nb c 1\n",
        "Our office network\nwho,whom,minutes\na,b,2.5\nb,c,1\n",
        "Office\na,b,2.5\nb,c,1\n",
        ",source,target,weight\n0,a,b,2.5\n1,b,c,1\n",
        "\"\",\"who\",\"whom\",\"n\"\n\"1\",\"a\",\"b\",2.5\n\"2\",\"b\",\"c\",1\n",
        ",a,b,2.5\n,b,c,1\n",
        "from,to,from_weight,weight\na,b,9,2.5\nb,c,9,1\n",
        "weight,to,from\n2.5,b,a\n1,c,b\n",
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,x;y,2.5\nb,c,Undirected,1,x;y,1\n",
        "src,dst,w\na,b,2.5\nsrc,dst,w\nb,c,1\n",
        "a b {'color': 'red', 'weight': np.float64(2.5)}\nb c {}\n",
        "a b {'weight': 2.5, 'x': 1}\nb c {'weight': 1, 'x': 1}\n",
    ] {
        assert_eq!(edges_of(&read(text, "")), "a-b:2.5 b-c", "{text:?}");
    }
}

#[test]
fn ids_ascend_and_names_keep_their_order() {
    let names = |text| read(text, "header=no").names;
    assert_eq!(names("2 1\n1 0\n"), Names::Numbered { first: 0, count: 3 });
    assert_eq!(names("2.0,1\n2E+00,3.000e+00\n"), Names::from_one(3));
    assert_eq!(names("4000000000 7\n7 9\n"), Names::Ids(vec![7, 9, 4_000_000_000]));
    assert_eq!(names("9 7\n7 9000000000000\n"), Names::Ids(vec![7, 9, 9_000_000_000_000]));
    let text = |names: &[&str]| Names::Text(names.iter().map(|&name| name.into()).collect());
    assert_eq!(names("010 002\n002 -1\n"), text(&["-1", "002", "010"]));
    assert_eq!(names("9 7\n7 x\n"), text(&["9", "7", "x"]));
    assert_eq!(names("1.0 2.0\n1.0 1.1\n"), text(&["1.0", "2.0", "1.1"]));
    assert_eq!(
        names("\"Smith, J.\",New York\nNew York,\"6\"\" nail\nor so\"\n"),
        text(&["Smith, J.", "New York", "6\" nail\nor so"])
    );
}

#[test]
fn names_are_not_mistaken_for_headings_or_comments() {
    assert_edges(&[
        ("source a\na target\nsource target\n", "", "source-a source-target a-target"),
        ("source,target,w\nsource,a,2\n", "", "source-a:2"),
        ("node1 node2\nnode2 node3\n", "", "node1-node2 node2-node3"),
        ("node1,node2\nann,bob\n", "", "ann-bob"),
        ("u v\n1 2\n2 3\n", "", "1-2 2-3"),
        ("#rust,#go\nc,#go\n# a comment\n", "", "#rust-#go #go-c"),
        ("#1 2\n2 3\n", "", "2-3"),
        ("1 2\t3\n2\t3 1\n", "", "1-2:3 2-3"),
        ("Room 1, Room 2\nRoom 2, 5\n", "header=no", "Room 1-Room 2 Room 2-5"),
        ("Person,Friend\nann,bob\n", "header=yes", "ann-bob"),
        ("ann,bob\ncy,di\n", "header=no", "ann-bob cy-di"),
        ("from,to\nann,bob\n", "header=no", "from-to ann-bob"),
        ("a b;c\nc;d e\n", "delimiter=space header=no", "a-b;c c;d-e"),
    ]);
    assert_refused(&[
        (
            "Person,Friend\nann,bob\n",
            "",
            "line 1: `Person` and `Friend` could be headings or an edge",
        ),
        ("source,target\nsource,a\na,sink\n", "", "--header yes or --header no"),
        ("from,to,2024\na,b,1\n", "", "--header yes or --header no"),
        ("hub,x\n1,2\n2,3\n3,hub\n", "", "--header yes or --header no"),
        ("a,b,n/a\nb,c,1\n", "", "--header yes or --header no"),
    ]);
}

#[test]
fn columns_are_chosen_or_asked_for() {
    assert_edges(&[
        ("1 2 5 1700000000\n", "columns=1,2,3", "1-2:5"),
        ("a pp b\nb pp c\n", "columns=1,3", "a-b b-c"),
        ("Calls\nday,caller,callee,min\nmo,a,b,3\n", "columns=caller,callee,min", "a-b:3"),
        ("source,target,timestamp\na,b,1700000000\n", "", "a-b"),
        ("source,target,label\na,b,x\nb,c\n", "", "a-b b-c"),
    ]);
    assert_refused(&[
        ("1 2 5 1700000000\n", "", "--columns 1,2,3"),
        ("from,to\na,b\n", "columns=from,whom", "--columns names `whom`"),
        ("1,2\n", "columns=1,1", "one column twice"),
        ("source,target,weight\na,b,2,5\n", "", "line 2: this row has 4 cells and the first has 3"),
        ("a b 2\nb c\nc d\n", "", "line 2: the edge's weight is missing"),
        ("a b\nb c 2\nc d 2\n", "", "line 2: this row has 3 cells"),
        ("a,b,1\nb,,1\n", "", "line 2: the edge's second end is missing"),
        ("a,b,1\nb,c,1\nTotal,,2\n", "", "line 3"),
        ("a,b,1\nb,c,lots\n", "", "line 2: the edge's weight must be a number, not `lots`"),
        ("a,b\nb,\"c\nc,d\n", "", "line 2: a quote is never closed"),
        ("Title\nsource;target\n", "", "the file lists no edges"),
        ("1,2\n#N/A,3\n", "", "line 2: `#N/A` is a spreadsheet's error"),
        ("1 2\n2 3\n3 4\n4 5\n(4 rows)\n", "", "the row of `(4` and `rows)` stands among"),
        ("from,to\n-,-\n1,2\n2,3\n", "", "the row of `-` and `-`"),
    ]);
}

#[test]
fn a_doubtful_decimal_mark_is_not_guessed() {
    assert_refused(&[
        ("a;b;1,234\nb;c;7\n", "", "line 1: `1,234` could be 1.234 or 1234"),
        ("a;b;7\nb;c;1.234\n", "", "line 2: `1.234` could be 1.234 or 1234"),
    ]);
    assert_edges(&[
        ("a;b;1,234\nb;c;7\n", "decimal=comma", "a-b:1.234 b-c:7"),
        ("a;b;1,234\nb;c;7\n", "decimal=point", "a-b:1234 b-c:7"),
        ("a;b;1,234\nb;c;0,5\n", "", "a-b:1.234 b-c:0.5"),
        ("a,b,1.234\nb,c,7\n", "", "a-b:1.234 b-c:7"),
        ("a;b;1.234,5\nb;c;1 000\n", "", "a-b:1234.5 b-c:1000"),
    ]);
}

#[test]
fn repeats_and_arcs() {
    assert_edges(&[
        ("a b 2\nb a 2\nb c 3\n", "", "a-b:2 b-c:3"),
        ("a b 2\nb a 2\nb c 3\nc b 4\n", "", "a-b:4 b-c:7"),
        ("a b 2\na b 2\n", "", "a-b:4"),
        ("a b 2\nb a 2\n", "repeats=sum", "a-b:4"),
        ("a b 2\nb a -5\na b 3\n", "repeats=max", "a-b:-5"),
        ("a b\nb a\na b\n", "repeats=sum", "a-b:3"),
        ("a b 2\na b 3\n", "edge-weights=ignore", "a-b"),
    ]);
    assert_eq!(read("1 2\n3 3\n", "").graph.vertex_count(), 3);
}

#[test]
fn whatever_is_assumed_is_reported() {
    assert_warned(&[
        ("a b 2\na b 2\n", "", "merged 1 repeated edge by adding up the weights"),
        ("a b 2\nb a 2\n", "", "dropped 1 repeated edge (1 listed in reverse"),
        ("a b 2\n", "color", "ignored the edge weights"),
        ("u v\n1 2\n", "", "took line 1, `u v`, as headings"),
        ("from,to,km\na,b,2\n", "", "took the column `km` as the weights"),
        ("from,to,year\na,b,1999\n", "", "ignored the column `year`"),
        ("1 2\n2 3\n3 4\n4 S\n", "", "most vertices are numbers, but `S` is not"),
        ("Ann bob\nbob ann\n", "", "`Ann` and `ann` are read as different vertices"),
        ("[1, 2]\n[2, 3]\n[3, 1]\n", "header=no", "`[1` and `1]` are read as different"),
        ("07 8\n8 7\n", "", "`07` and `7` are read as different vertices"),
        ("a,b\n#x,b\nb,c\n", "", "skipped line 2, `#x,b`, as a comment"),
        ("# Nodes: 9 Edges: 12\n1 2\n", "", "it may be cut short"),
    ]);
    assert!(read("Source,Target,Weight\na,b,2\n", "").warnings.is_empty());
}
