//! The words that people put above the columns of an edge list.

use crate::numbers::{integer, is_number};
use crate::table::{Cell, Table};

const SOURCES: &[&str] = &["source", "src", "from", "origin", "quelle", "von", "origen"];
const TARGETS: &[&str] =
    &["target", "tgt", "dst", "dest", "destination", "to", "ziel", "nach", "cible", "destino"];
const WEIGHTS: &[&str] =
    &["w", "wt", "wgt", "value", "cost", "strength", "gewicht", "poids", "peso"];
const NOT_WEIGHTS: &[&str] =
    &["", "time", "timestamp", "ts", "date", "year", "type", "label", "key"];
/// Headings, as stems, of a column that numbers the edges.
const EDGE_IDS: &[&str] =
    &["edge", "e", "link", "arc", "index", "idx", "row", "no", "nr", "unnamed0"];
/// Headings stand no lower than this among the rows.
pub(crate) const LOWEST_HEADINGS: usize = 8;

/// `FromNodeId`, `from_id` and `From` are all `from`.
pub(crate) fn stem(heading: &str) -> String {
    let letters: String = heading.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    let mut stem = letters.as_str();
    for filler in ["id", "name", "node", "vertex"] {
        stem = stem.strip_suffix(filler).or_else(|| stem.strip_prefix(filler)).unwrap_or(stem);
    }
    stem.to_owned()
}

fn position(row: &[Cell], words: &[&str]) -> Option<usize> {
    row.iter().position(|cell| words.contains(&stem(cell).as_str()))
}

/// The columns of the two ends, if `row` names them.
pub(super) fn end_columns(row: &[Cell]) -> Option<[usize; 2]> {
    Some([position(row, SOURCES)?, position(row, TARGETS)?])
}

/// The column of the weights, if `row` names it.
pub(super) fn weight_column(row: &[Cell]) -> Option<usize> {
    (position(row, &["weight"]))
        .or_else(|| row.iter().position(|cell| stem(cell).contains("weight")))
        .or_else(|| position(row, WEIGHTS))
}

/// Whether `weight` heads weights, and not a second end beside `end`, as `w` does beside `v`.
pub(super) fn are_end_and_weight(end: &str, weight: &str) -> bool {
    let (end, weight) = (stem(end), stem(weight));
    let is_end = end.is_empty() || SOURCES.contains(&&*end) || TARGETS.contains(&&*end);
    weight.contains("weight") && !end.contains("weight")
        || WEIGHTS.contains(&&*weight) && (is_end || weight != "w")
}

/// Whether a column of numbers under `heading` plainly holds something other than weights.
pub(super) fn rules_out_weights(heading: &str) -> bool {
    NOT_WEIGHTS.contains(&stem(heading).as_str()) || numbers_edges(heading)
}

/// Whether `heading` says that its column numbers the edges.
pub(super) fn numbers_edges(heading: &str) -> bool {
    EDGE_IDS.contains(&stem(heading).as_str())
}

/// Whether two headings go together as the ends do: `u` and `v`, or `gene_a` and `gene_b`.
pub(super) fn are_a_pair(first: &str, second: &str) -> bool {
    let (first, second) = (stem(first), stem(second));
    [('1', '2'), ('a', 'b'), ('u', 'v'), ('i', 'j')].into_iter().any(|(a, b)| {
        first.strip_suffix(a).is_some_and(|common| Some(common) == second.strip_suffix(b))
    })
}

/// Whether `cells` are 0, 1 and so on, as pandas heads columns that have no names.
pub(super) fn are_positions(cells: &[Cell]) -> bool {
    cells.len() > 1 && cells.iter().zip(0..).all(|(cell, position)| integer(cell) == Some(position))
}

/// Whether the first cells of three or more `rows` go up by one.
pub(super) fn are_counted(rows: &[&[Cell]]) -> bool {
    let follows = |a: &[Cell], b: &[Cell]| Some(integer(&a[0])?.checked_add(1)? == integer(&b[0])?);
    rows.len() > 2 && rows.windows(2).all(|pair| follows(pair[0], pair[1]) == Some(true))
}

/// Whether most of `rows` have a number in `column`.
pub(crate) fn holds_numbers(rows: &[&[Cell]], column: usize) -> bool {
    let numbers = rows.iter().filter(|row| row.get(column).is_some_and(|cell| is_number(cell)));
    2 * numbers.count() > rows.len()
}

/// The row that names the two ends, unless it could be an edge between vertices of those names.
pub(super) fn find(sample: &Table) -> Option<usize> {
    let rows: Vec<_> = sample.iter().map(|row| row.1).collect();
    let is_data = |row: &[Cell]| row.len() > 1 && row[..2].iter().all(|cell| is_number(cell));
    let top = rows.iter().take(LOWEST_HEADINGS).take_while(|row| !is_data(row));
    top.enumerate().find_map(|(index, &row)| {
        let ends = end_columns(row)?.map(|column| &row[column]);
        let mut others = rows.iter().filter(|&&other| other != row && other.len() == row.len());
        let recurs = others.any(|other| other.iter().any(|cell| ends.contains(&cell)));
        let above_numbers = (0..row.len()).any(|column| holds_numbers(&rows[index + 1..], column));
        let has_number = row.iter().any(|cell| is_number(cell));
        (!has_number && (above_numbers || !recurs)).then_some(index)
    })
}

/// Whether `row` reads `node1 node2` or the like, above vertices that are not named so.
pub(super) fn are_generic(row: &[Cell], below: &[&[Cell]]) -> bool {
    ["node", "vertex", "name", "id"].into_iter().any(|word| {
        let starts = |cell: &Cell| cell.to_lowercase().starts_with(word);
        let others = || below.iter().filter(|&&other| other != row);
        row.len() > 1
            && row[..2].iter().all(starts)
            && others().next().is_some()
            && !others().any(|other| other.iter().any(starts))
    })
}
