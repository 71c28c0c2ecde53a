//! States, fixed parts, weights, coordinates and target sizes, and the writers of results.

use std::fmt::Debug;
use std::path::Path;

use pdit_formats::{
    Names, ReadError, ReadOptions, read_coordinates, read_fixed, read_states, read_target_sizes,
    read_vertex_weights, states_csv, states_text,
};
use proptest::prelude::*;

use crate::encodings::saved_forms;
use crate::{options, seeded, with_file};

type Reader<T> = fn(&Path, &Names, &ReadOptions) -> Result<T, ReadError>;

fn towns() -> Names {
    Names::Text(["Bern", "St. Gallen", "Zürich"].map(String::from).into())
}

/// Every text gives `expected` in every saved form.
#[track_caller]
fn assert_read<T: PartialEq + Debug>(
    reader: Reader<T>,
    names: &Names,
    expected: T,
    texts: &[&str],
) {
    for text in texts {
        for bytes in saved_forms(text) {
            let read = with_file(bytes, |path| reader(path, names, &options("")));
            assert_eq!(read.as_ref(), Ok(&expected), "{text:?}");
        }
    }
}

#[track_caller]
fn assert_faults<T: Debug>(reader: Reader<T>, names: &Names, cases: &[(&str, &str)]) {
    for (text, message) in cases {
        let error = with_file(text, |path| reader(path, names, &options(""))).expect_err(text);
        assert!(error.to_string().contains(message), "{text:?}: {error}");
    }
}

#[test]
fn states() {
    let three = Names::from_one(3);
    assert_read(
        read_states,
        &three,
        vec![1, 0, 2],
        &[
            "1\n0\n2\n",
            "% CutEdgeWeight: 1\n1\n0\n\n2",
            "part\n1.0\n0.0\n2.0\n",
            "Run 7\n1\n0\n2\n",
            "3\n3\t2\n1\t1\n2\t0\n",
            "name,state\n1,1\n2,0\n3,2\n",
        ],
    );
    assert_read(
        read_states,
        &towns(),
        vec![1, 0, 2],
        &[
            "1\n0\n2\n",
            "Plan\n\nTown;Part\nZürich;2\nBern;1\nSt. Gallen;0\n",
            ",part,town,size\n0,2,Zürich,9\n1,1,Bern,8\n2,0,St. Gallen,7\n",
        ],
    );
    assert_faults(
        read_states,
        &towns(),
        &[("Bern,n/a\nSt. Gallen,0\nZürich,1\n", "line 1: vertex `Bern` has no valid value")],
    );
    assert_faults(
        read_states,
        &three,
        &[
            ("0\n1\n", "the file has 2 rows of values, and the graph has 3 vertices"),
            ("0\n1\n0\n1\n", "the file has 4 rows"),
            ("0\n-1\n0\n", "line 2: `-1` is not a state"),
            ("0\n1\n65535\n", "line 3: `65535` is not a state"),
            ("0\n0.5\n0\n", "line 2: `0.5` is not a state"),
            ("0 0\n1 0\n2 1\n", "line 1: `0` is not a vertex: they are numbered from 1 to 3"),
            ("1 0\n2 0\n1 1\n", "line 3: vertex `1` is also on line 1"),
            ("1 0\n3 1\n", "vertex `2` is missing"),
            ("4\n1 0\n2 0\n3 1\n", "a mapping starts with its length"),
            ("0\n1 1\n0\n", "line 2: this row has 2 cells"),
            ("a\nb\nc\n", "expected a number on each line"),
        ],
    );
}

#[test]
fn fixed_parts() {
    let expected = vec![None, Some(1), None];
    assert_read(
        read_fixed,
        &towns(),
        expected,
        &["-1\n1\n-1\n", "St. Gallen,1\n", "town\tpart\nSt. Gallen\t1\nBern\t-1\n"],
    );
    assert_faults(
        read_fixed,
        &towns(),
        &[
            ("-1\n-2\n0\n", "line 2: expected a part from 0, or -1 for a free vertex"),
            ("Bern,one\nZürich,1\n", "line 1: expected the part of vertex `Bern`"),
            ("Bern\nZürich,1\nSt. Gallen,0\n", "line 1: expected the part of vertex `Bern`"),
            ("Berne,1\n", "`Berne` is not a vertex: they are `Bern`, `St. Gallen`, `Zürich`"),
        ],
    );
}

#[test]
fn vertex_weights() {
    assert_read(
        read_vertex_weights,
        &towns(),
        vec![vec![5, 0, 7]],
        &[
            "5\n0\n7\n",
            "Zürich;7\nBern;5,0\nSt. Gallen;0\n",
            "Canton,Name,Weight,Note\nZH,Zürich,7,big\nBE,Bern,5\nSG,St. Gallen,0,\n",
        ],
    );
    let two = vec![vec![1, 3], vec![2, 4]];
    assert_read(read_vertex_weights, &Names::from_one(2), two, &["id cpu ram\n2 3 4\n1 1 2\n"]);
    assert_faults(
        read_vertex_weights,
        &Names::from_one(2),
        &[
            ("1\n2.5\n", "line 2: a vertex's weight must be a whole number"),
            ("1\n-2\n", "line 2: a vertex's weight must be a whole number"),
            ("1;5\n2;1.000\n", "--decimal"),
            ("5 6\n7 8\n", "`5` is not a vertex"),
        ],
    );
}

#[test]
fn coordinates() {
    let plane = vec![[0.5, 1.0, 0.0], [2.0, -3.0, 0.0]];
    assert_read(
        read_coordinates,
        &Names::from_one(2),
        plane.clone(),
        &[
            "0.5 1\n2 -3\n",
            "5e-1 1 0\n2 -3 0\n",
            "2\n3\n2 2 -3\n9 9 9\n1 0.5 1\n",
            "id;x;y\n2;2;-3\n1;0,5;1\n",
        ],
    );
    let space = vec![[1.0, 5.0, 6.0], [2.0, 7.0, 8.0]];
    assert_read(read_coordinates, &Names::from_one(2), space, &["x,y,z\n1,5,6\n2,7,8\n"]);
    let pair = Names::Text(vec!["a".into(), "b".into()]);
    assert_read(
        read_coordinates,
        &pair,
        plane,
        &["b,2,-3\na,0.5,1\n", "y,x,name,kind\n-3,2,b,hub\n1,0.5,a,leaf\n"],
    );
    assert_faults(
        read_coordinates,
        &pair,
        &[("0 0\n", "1 row"), ("a 1 2 3 4\nb 1 2 3 4\n", "up to 3")],
    );
}

#[test]
fn target_sizes() {
    let four: Reader<_> = |path, _, options| read_target_sizes(path, 4, options);
    assert_read(
        four,
        &towns(),
        vec![0.5, 0.125, 0.125, 0.25],
        &[
            "0 = .5\n1-2 = 0.125\n",
            "% shares\n0-3=0,125\n0=0,5\n3 = 0,25\n",
            "0.5 0.125\n0.125\n0.25\n",
        ],
    );
    assert_faults(
        four,
        &towns(),
        &[
            ("4 = 0.5\n", "line 1: expected a part or a range of parts within 0-3"),
            ("0-1 = 0.5\n", "leaves nothing for the other 2 parts"),
            ("0:1 = 0.5\n", "one target size for all the weights"),
            ("0 = 0\n", "above 0"),
            ("1 2 3\n", "3 sizes for 4 parts"),
        ],
    );
}

#[test]
fn names_stay_plain_text_in_a_spreadsheet() {
    let names = ["=1+1", "@x", "-5", "a;=b", "'s-Gravenhage", "#1", "6\" nail"];
    let table = states_csv(&Names::Text(names.map(String::from).into()), &[0; 7], None);
    let expected = "name,state\n'=1+1,0\n'@x,0\n-5,0\n\"a;=b\",0\n's-Gravenhage,0\n\"#1\",0\n\"6\"\" nail\",0\n";
    assert_eq!(String::from_utf8(table).unwrap(), expected);
}

#[test]
fn our_own_table_is_utf8_whatever_the_graph_was() {
    let table = states_csv(&towns(), &[2, 1, 0], None);
    let read = with_file(table, |path| read_states(path, &towns(), &options("encoding=macintosh")));
    assert_eq!(read.unwrap(), [2, 1, 0]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn results_are_read_back(
        rows in prop::collection::btree_map("[-=+@'#%/\"a1é;|,]([ \t\n,;\"'=a1]{0,3}[a1'\",])?", 0..999u16, 1..12),
    ) {
        let (names, states): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let names = Names::Text(names);
        let table = states_csv(&names, &states, None);
        for record in csv::Reader::from_reader(&table[..]).records() {
            let name = &record.unwrap()[0];
            prop_assert!(!name.starts_with(['=', '+', '-', '@']) || name.parse::<i64>().is_ok());
        }
        for bytes in [states_text(&states).into_bytes(), table] {
            prop_assert_eq!(with_file(bytes, |path| read_states(path, &names, &options(""))), Ok(states.clone()));
        }
    }
}
