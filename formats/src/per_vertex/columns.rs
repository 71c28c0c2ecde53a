//! Picks, by their headings, the columns that matter from a table that has others too.

use crate::Names;
use crate::edge_list::headings::{LOWEST_HEADINGS, holds_numbers, stem};
use crate::numbers::is_number;
use crate::table::{Cell, SAMPLE, Table};
use crate::write::unguarded;

const STATES: &[&str] = &[
    "state",
    "part",
    "partition",
    "fixed",
    "color",
    "colour",
    "value",
    "block",
    "cluster",
    "community",
    "group",
];
const AXES: [&[&str]; 3] =
    [&["x", "lon", "long", "lng", "longitude"], &["y", "lat", "latitude"], &["z"]];

/// What a file gives for each vertex.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    State,
    Weights,
    Coordinates,
}

impl Content {
    /// The columns under `headings` that hold it.
    fn columns(self, headings: &[Cell], below: &[&[Cell]]) -> Option<Vec<usize>> {
        let stems: Vec<_> = headings.iter().map(|heading| stem(heading)).collect();
        let find = |words: &[&str]| {
            words.iter().find_map(|word| stems.iter().position(|stem| stem == word))
        };
        match self {
            Self::State => Some(vec![find(STATES)?]),
            Self::Coordinates => {
                let [x, y, z] = AXES.map(find);
                Some([x?, y?].into_iter().chain(z).collect())
            }
            // A name and then only numbers is a table of several weights, whatever they are called.
            Self::Weights
                if !headings[0].is_empty()
                    && !stems[0].contains("weight")
                    && (1..stems.len()).all(|column| holds_numbers(below, column)) =>
            {
                None
            }
            Self::Weights => {
                let named: Vec<_> =
                    (0..stems.len()).filter(|&column| stems[column].contains("weight")).collect();
                (!named.is_empty()).then_some(named)
            }
        }
    }
}

/// `table` cut down to the vertices' names and then `content`, if its headings show where they are.
pub(super) fn pick<'a>(table: &Table<'a>, content: Content, vertices: &Names) -> Option<Table<'a>> {
    let rows: Vec<_> = table.iter().take(SAMPLE).map(|row| row.1).collect();
    let above_data =
        rows.iter().take(LOWEST_HEADINGS).take_while(|row| !row.iter().any(|cell| is_number(cell)));
    let (top, wanted) = above_data
        .enumerate()
        .filter(|row| row.1.len() > 1)
        .find_map(|(top, row)| Some((top, content.columns(row, &rows[top + 1..])?)))?;
    let (headings, below, find) = (rows[top], &rows[top + 1..], vertices.finder());
    if below.iter().any(|row| row.len() > headings.len())
        || find(&headings[0]).is_some() && headings.len() == 2
    {
        return None;
    }
    let names_in = |column: usize| {
        let cells = below.iter().filter_map(|row| row.get(column));
        cells.filter(|cell| find(unguarded(cell)).is_some()).count()
    };
    // Of columns that fit equally, one that says it holds names wins, and then the first.
    let says_names =
        |column: usize| !headings[column].is_empty() && stem(&headings[column]).is_empty();
    let others = (0..headings.len()).rev().filter(|column| !wanted.contains(column));
    let name = others.max_by_key(|&column| (names_in(column), says_names(column)))?;
    let columns = [vec![name], wanted].concat();
    let is_plain = columns.iter().copied().eq(0..headings.len());
    (names_in(name) > 0 && !is_plain).then(|| table.select(top, &columns))
}
