//! The formats that have a header: their variants, and their faults.

use crate::{assert_edges, assert_refused, assert_warned, read};

#[test]
fn metis_and_its_dialects() {
    assert_edges(&[
        ("3 2 100\n7 2\n7 1 3\n7 2\n", "", "1-2 2-3"),
        ("3 2 1\n2 0.5\n1 0.5 3 1e1\n2 10\n", "", "1-2:0.5 2-3:10"),
        ("3 2 001 0\n2 2\n1 2 3 1 % note\n2 1", "", "1-2:2 2-3"),
        ("My graph\n3 2\n\n2\n\n1 3\n\n2\n", "", "1-2 2-3"),
        ("3 2 10\n\n1 2\n\n1 1 3\n1 2\n", "", "1-2 2-3"),
        // Chaco numbers its lines, and may continue a vertex on another.
        ("# Chaco\n3 2 110\n1 5 2\n2 6 1\n2 3\n3 7 2\n", "", "1-2 2-3"),
        // A multigraph of the tenth DIMACS challenge.
        ("3 7 100\n1 2 2\n1 1 3\n2\n", "", "1-2 2-3"),
        ("2 1\n1 2\n1\n", "", "1-2"),
        ("2 2 1\n2 1 2 2\n1 2 1 1\n", "", "1-2:3"),
        ("2 2 1\n2 1 2 2\n1 2 1 1\n", "repeats=max", "1-2:2"),
        ("2 2\n2 2\n1 1\n", "format=metis repeats=sum", "1-2:2"),
    ]);
    let file = read("2 1 111 2\n9 1 2 2 5\n9 3 4 1 5\n", "");
    assert_eq!(file.vertex_weights, [[1, 3], [2, 4]]);
    assert_eq!(file.warnings, ["ignored the vertex sizes, which do not affect the cut"]);
    assert_warned(&[
        ("2 2\n1 2 2\n1 1\n", "", "dropped 1 loop and 1 repeated edge"),
        ("3 1\n2\n1\n", "", "vertex 3 has no line"),
    ]);
}

#[test]
fn metis_faults() {
    let metis = "format=metis";
    assert_refused(&[
        ("3 4\n2\n1 3\n2\n", "", "line 1: the header gives 4 edges, but the file has 2; each"),
        ("3 1\n2\n1 3\n2\n", "", "the header gives 1 edge, but the file has 2"),
        ("5 2\n2\n1 3\n2\n", "", "line 4: the file ends after 3 of the header's 5 vertices"),
        ("3 2\n2\n1 3\n", "", "line 4: the edge from 3 to 2 is missing"),
        ("2 1\n2\n1\n1\n", "", "line 4: the header gives 2 vertices, and this is one more"),
        ("2 1\n3\n1\n", "", "line 2: there is no vertex 3"),
        ("2 1\n2\n1x\n", "", "line 3: a vertex id must be a whole number, but is `1x`"),
        ("2 1 1\n2 4\n1 5\n", "", "line 3: the edge from 2 to 1 weighs 5, but from 1 to 2 on"),
        ("2 1 1\n2\n1 5\n", "", "line 2: the edge's weight is missing"),
        ("2 1 1\n2 nan\n1 nan\n", "", "line 2: the edge's weight must be a number that is finite"),
        ("2 1 10\n-1 2\n1 1\n", "", "line 2: the vertex's weight must not be negative"),
        ("2 1 10\n1.5 2\n1 1\n", "", "must be a whole number, but is `1.5`"),
        ("2 1 2\n2\n1\n", "", "fmt must be up to three digits"),
        ("2 1 1 2\n2 1\n1 1\n", "", "ncon is 2, but fmt 1 gives the vertices no weights"),
        ("2 1 10 99999\n1 2\n1 1\n", "", "the limit is 1024"),
        ("400000000 1\n2\n1\n", "", "far more than a file of 16 bytes describes"),
        ("0 0\n", metis, "the header gives no vertices"),
        ("% nothing\n", metis, "nothing but comments"),
        ("2 1 100\n2 2\n1 1\n", "format=chaco", "expected vertex 1, not 2"),
    ]);
}

const GENERAL: &str = "%%MatrixMarket matrix coordinate real general\n";
const SKEW: &str = "%%MatrixMarket matrix coordinate integer skew-symmetric\n2 2 1\n2 1 -3\n";
const COMPLEX: &str = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 1\n2 1 3 -4\n";

#[test]
fn what_a_matrix_means_depends_on_the_purpose() {
    let symmetric = format!("{GENERAL}3 3 5\n1 1 9\n1 2 -2\n2 1 -2\n2 3 0\n3 2 0\n");
    let lopsided = format!("{GENERAL}3 3 3\n1 2 -2\n2 1 5\n3 2 1\n");
    assert_edges(&[
        (&symmetric, "", "1-2 2-3"),
        (&symmetric, "color", "1-2 2-3"),
        (&symmetric, "signed", "1-2:-2 2-3:0"),
        (&symmetric, "edge-weights=absolute", "1-2:2 2-3:0"),
        (&lopsided, "signed", "1-2:3 2-3"),
        (&lopsided, "edge-weights=absolute", "1-2:7 2-3"),
        (SKEW, "edge-weights=absolute", "1-2:3"),
        (COMPLEX, "edge-weights=absolute", "1-2:5"),
        (COMPLEX, "", "1-2"),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n4\n0\n1\n", "signed", "1-2:4"),
        (
            "%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n0\n1\n3\n1\n",
            "signed",
            "1-2:2 2-3:3",
        ),
        ("%%MatrixMarket matrix array real skew-symmetric\n3 3\n0\n2\n0\n", "", "1-3"),
        ("%MatrixMarket MATRIX Coordinate Pattern Symmetric\n%\n\n2 2 1\n2 1\n", "", "1-2"),
    ]);
    assert_warned(&[
        (&symmetric, "", "ignored the matrix's values"),
        (&symmetric, "", "dropped 1 entry on the diagonal"),
        (&lopsided, "", "not symmetric"),
        (&lopsided, "signed", "merged 1 repeated edge by adding up the weights"),
    ]);
    assert_eq!(read(&symmetric, "signed").warnings.len(), 1);
}

#[test]
fn matrix_faults() {
    let general = |body| format!("{GENERAL}{body}");
    assert_refused(&[
        (&general("2 3 1\n1 2 1\n"), "", "line 2: the matrix is 2 by 3"),
        (&general("2 2 2\n1 2 1\n"), "", "the header gives 2 entries, but the file ends after 1"),
        (&general("2 2 1\n1 2\n"), "", "line 3: the entry's value is missing"),
        (&general("2 2 1\n1 2 1 1\n"), "", "line 3: unexpected `1`"),
        (&general("2 2 1\n0 1 1\n"), "", "ids start at 1"),
        (SKEW, "signed", "--edge-weights absolute"),
        (COMPLEX, "signed", "--edge-weights absolute"),
        ("%%MatrixMarket vector array real general\n2\n1\n1\n", "", "found `vector`"),
        ("2 2 1\n1 2 1\n", "format=mtx", "`%%MatrixMarket matrix …` line is missing"),
    ]);
}

#[test]
fn dimacs() {
    assert_edges(&[
        ("c x\nc---\np col 3 2\ne 1 2\nc y\ne 3 2\n", "", "1-2 2-3"),
        ("p edge 2 1\ne 1 2\ne 2 1\n", "", "1-2"),
        ("p sp 2 2\na 1 2 7\na 2 1 7\n", "", "1-2:7"),
        ("p sp 2 2\na 1 2 7\na 2 1 7\n", "color", "1-2"),
        ("p edge 2 0\n", "", ""),
    ]);
    assert_eq!(read("p edge 3 1\nn 2 5\ne 1 2\n", "").vertex_weights, [[1, 5, 1]]);
    assert_warned(&[("p edge 3 4\ne 1 2\ne 2 3\n", "", "seems to count each twice")]);
    assert_refused(&[
        ("p edge 3 3\ne 1 2\ne 2 3\n", "", "the header gives 3 edges, but the file ends after 2"),
        ("c lost\ne 1 2\ne 2 3\n", "", "line 2: the line `p edge n m` must come first"),
        ("p cnf 2 1\n1 -2 0\n", "", "give it to `pdit solve`"),
        ("p edge 2 1\ne 1 2\np edge 2 1\n", "", "line 3: after `p`"),
        ("p edge 3 2\ne 1 2\ne 2 3 5\n", "", "no earlier edge has a weight"),
        ("p edge 2 0\nn 1 1\nn 1 2\n", "", "vertex 1 has two weights"),
    ]);
}

#[test]
fn gset() {
    assert_edges(&[("4 2\n1 2 -1\n3 2 0,5\n", "", "1-2:-1 2-3:0.5")]);
    assert_warned(&[("2 1\n1 2 -1\n", "", "the 1 edge of negative weight")]);
    assert!(read("2 1\n1 2 -1\n", "signed").warnings.is_empty());
    assert_refused(&[
        ("4 3\n1 2 1\n2 3 1\n", "", "the header gives 3 edges, but the file ends after 2"),
        ("3 2\n0 1 1\n1 2 1\n", "", "line 2: there is no vertex 0"),
    ]);
}

#[test]
fn scotch() {
    let labelled = "0\n3 4\n1 111\n30 5 1 2 10\n10 6 2 2 30 4 0\n0 7 1 4 10\n";
    assert_edges(&[
        (labelled, "", "30-10:2 10-0:4"),
        ("0\n2 2\n0 000\n1 1\n1 0\n", "", "0-1"),
        ("0 2 2 1 010 1 9\n2 1\n9 1", "format=scotch", "1-2:9"),
    ]);
    assert_eq!(read(labelled, "").vertex_weights, [[5, 6, 7]]);
    assert_refused(&[
        ("0\n2 2\n0 100\n5 1 6\n7 1 5\n", "", "line 4: no vertex has the label 6"),
        ("0\n2 0\n0 100\n5 0\n5 0\n", "", "line 5: two vertices have the label 5"),
        ("0\n2 4\n0 000\n1 1\n1 0\n", "", "the degrees add up to 2"),
        ("0\n2 2\n0 000\n1 1\n99999999999 0\n", "", "a vertex id is missing"),
        ("0\n3 2\n0 000\n1 1\n1 2\n0\n", "", "the edge from 1 to 0 is missing"),
        ("0\n1 0\n0 000\n0\n0\n", "", "unexpected `0` after the header's 1 vertex"),
        ("1\n3 8 24\n1 4 000\n", "format=scotch", "1 is a mesh"),
    ]);
}
