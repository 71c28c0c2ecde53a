//! NetworkX's adjacency lists: on each line a vertex, and then its neighbours.

use std::collections::{HashMap, HashSet};

use super::vertices::{self, Vertices};
use crate::edges::Edges;
use crate::error::{Fault, Result};
use crate::numbers::integer;
use crate::table::{Cell, Rows, SAMPLE, Table};
use crate::{Delimiter, Format, GraphFile, ReadOptions};

/// The first row with a neighbour shows the delimiter, though most rows may have none.
fn rows<'a>(text: &'a str, options: &ReadOptions) -> Rows<'a> {
    let splits = |delimiter: &Delimiter| {
        Rows::new(text, Some(*delimiter), |_| false).sample().iter().any(|row| row.1.len() > 1)
    };
    let found = || [Delimiter::Semicolon, Delimiter::Comma].into_iter().find(splits);
    Rows::new(text, options.delimiter.or_else(found), |_| false).of_any_width()
}

pub(crate) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let (mut rows, mut cells, mut heads) = (rows(text, options), Vec::new(), 0);
    let (mut edges, mut vertices) = (Edges::default(), Vertices::default());
    while let Some(line) = rows.next_into(&mut cells)? {
        if cells.iter().any(|cell| cell.is_empty() || cell.starts_with('{')) {
            let cause = "expected a vertex and its neighbours; for NetworkX's multiline lists and \
                         for weights, write an edge list";
            return Err(Fault::at(line, cause));
        }
        // The loop from a vertex to itself keeps it even if it has no neighbour.
        for other in &cells {
            let ends = vertices.number([&cells[0], other], &mut edges.ends);
            edges.push(ends, None);
        }
        heads += 1;
    }
    if heads == 0 {
        return Err(Fault::new("the file lists no vertices"));
    }
    let names = vertices.finish(edges.ends.as_flattened_mut());
    let (graph, mut merging) = edges.finish(names.count(), options)?;
    (merging.loops, merging.mirrored) = (merging.loops - heads, 0);
    let remark = vertices::warning(&names);
    Ok(GraphFile::new(graph, names, Format::AdjacencyList)
        .warning(remark)
        .warning(merging.warning()))
}

/// Whether the comments are those that `write_adjlist` puts first.
pub(crate) fn is_marked(text: &str) -> bool {
    let mut lines = text.trim_start().lines();
    lines.next().is_some_and(|line| line.starts_with('#'))
        && lines.next().is_some_and(|line| line.starts_with("# GMT "))
}

/// Whether the rows differ in length, and every vertex starts exactly one. A METIS file can be
/// like that by chance, so the first row must not pass for its header.
pub(crate) fn is_likely(text: &str, options: &ReadOptions) -> bool {
    let (mut rows, mut cells) = (rows(text, options), Vec::new());
    let sample = rows.sample();
    let is_even = sample.iter().all(|row| row.1.len() == sample.row(0).1.len());
    let counts_vertices = |cells: &[Cell]| {
        (2..=4).contains(&cells.len()) && integer(&cells[0]).is_some_and(|count| count > 1)
    };
    if is_even && sample.len() < SAMPLE || counts_vertices(sample.row(0).1) {
        return false;
    }
    let (mut heads, mut mentioned, mut widths) = (HashSet::new(), HashSet::new(), HashSet::new());
    while let Ok(Some(_)) = rows.next_into(&mut cells) {
        widths.insert(cells.len());
        if !heads.insert(cells[0].clone()) {
            return false;
        }
        mentioned.extend(cells.drain(1..));
    }
    widths.len() > 1 && mentioned.is_subset(&heads)
}

/// Whether rows of three name one another back, as the vertices of a ring do and weights would not.
pub(super) fn list_one_another(sample: &Table) -> bool {
    let rows: HashMap<_, _> = sample.iter().map(|(_, cells)| (&cells[0], &cells[1..])).collect();
    let answers = |vertex: &Cell, other: &Cell| {
        rows.get(other).map(|back| back.contains(vertex) && vertex != other)
    };
    let pairs = || {
        rows.iter().flat_map(|(vertex, others)| others.iter().map(move |other| (*vertex, other)))
    };
    rows.len() == sample.len()
        && rows.len() > 3
        && rows.values().all(|others| others.len() == 2 && others[0] != others[1])
        && pairs().all(|(vertex, other)| answers(vertex, other) != Some(false))
        && 2 * pairs().filter(|(vertex, other)| answers(vertex, other).is_some()).count()
            > 3 * rows.len()
}
