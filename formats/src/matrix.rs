//! An adjacency matrix as a table, with or without labels on its rows and columns.

use std::collections::{HashMap, HashSet};

use crate::edges::Edges;
use crate::error::{Fault, Result, counted, quoted};
use crate::numbers::{Numbers, integer, is_number};
use crate::table::{Cell, Rows, SAMPLE, Table};
use crate::{Delimiter, Format, GraphFile, Names, ReadOptions};

/// A table of up to this many columns of numbers may as well be an edge list.
const EDGE_COLUMNS: usize = 3;

/// Whether a table is a matrix.
#[derive(PartialEq)]
pub(super) enum Likeness {
    Unlike,
    /// It reads as an edge list too.
    Doubtful,
    Sure,
}

struct Matrix<'a> {
    table: Table<'a>,
    order: usize,
    /// The rows above the numbers, which are any title and the labels, and the columns before them.
    top: usize,
    left: usize,
    labels: Option<Vec<String>>,
    /// The vertex of each row. Columns are in the vertices' order.
    row_vertices: Vec<usize>,
    title: Option<String>,
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let rows = Rows::new(text, options.delimiter, |_| false);
    let mut numbers =
        Numbers::new(options.decimal).distrusting_points(rows.delimiter == Delimiter::Semicolon);
    let (matrix, mut edges) = (Matrix::new(rows)?, Edges::default());
    for (row, &vertex) in matrix.row_vertices.iter().enumerate() {
        let (line, cells) = matrix.row(row);
        for (column, cell) in cells.iter().enumerate().filter(|entry| !entry.1.is_empty()) {
            let value = numbers.read(cell, line, "an entry of the matrix")?;
            if value != 0.0 {
                edges.push([vertex as u32, column as u32], Some(value));
            }
        }
    }
    numbers.finish()?;
    edges.weights.take_if(|weights| weights.iter().all(|&weight| weight == 1.0));
    let (graph, merging) = edges.finish(matrix.order, options)?;
    let warnings = merging.matrix_warnings(options.repeats.is_none(), graph.edge_count());
    let file = GraphFile::new(graph, matrix.names(), Format::Matrix);
    Ok(GraphFile { warnings, ..file }.warning(matrix.title))
}

/// Judges `text` by its shape, its labels, its diagonal and its symmetry.
pub(super) fn likeness(text: &str, options: &ReadOptions) -> Likeness {
    let rows = Rows::new(text, options.delimiter, |_| false);
    let sample = rows.sample();
    let width = sample.iter().map(|row| row.1.len()).max().unwrap_or(0);
    // Even if it is broken, no two columns of such a table are the ends of edges.
    if is_wide_and_hollow(&sample) || is_wide_and_binary(&sample, width) {
        return Likeness::Sure;
    }
    let (mut ahead, mut cells) = (rows.clone(), Vec::new());
    let is_long = (0..width + 2 + titles(&sample))
        .all(|_| ahead.next_into(&mut cells).is_ok_and(|line| line.is_some()));
    let is_short = sample.len() < SAMPLE && sample.len() + 1 < width;
    match (!is_long && !is_short).then(|| Matrix::new(rows)) {
        Some(Ok(matrix)) => matrix.likeness(),
        _ => Likeness::Unlike,
    }
}

fn is_zero(cell: &str) -> bool {
    cell.bytes().all(|byte| b"0.,eE+-".contains(&byte)) && (cell.is_empty() || is_number(cell))
}

/// Whether a diagonal of more than three zeros starts at the corner, or just past labels and a title.
fn is_wide_and_hollow(sample: &Table) -> bool {
    let is_hollow = |top: usize, left: usize| {
        let diagonal =
            || sample.iter().skip(top).zip(left..).map_while(|(row, column)| row.1.get(column));
        diagonal().count() > EDGE_COLUMNS
            && diagonal().all(|cell| !cell.is_empty() && is_zero(cell))
    };
    (0..3).any(|top| is_hollow(top, 0) || is_hollow(top, 1))
}

fn is_wide_and_binary(sample: &Table, width: usize) -> bool {
    let is_bit = |cell: &Cell| matches!(integer(cell), Some(0 | 1));
    width > EDGE_COLUMNS
        && sample.len() > 2
        && sample.iter().all(|row| row.1.len() == width && row.1.iter().all(is_bit))
}

/// The number of leading rows that are one cell of words.
fn titles(table: &Table) -> usize {
    table.iter().take_while(|row| matches!(row.1, [only] if !is_number(only))).count()
}

/// Whether `labels` count from 0 or from 1, as those that pandas and R make up do.
fn are_default<'c>(mut labels: impl Iterator<Item = &'c str>) -> bool {
    let first = labels.next().and_then(integer).filter(|first| (0..=1).contains(first));
    first.is_some_and(|first| {
        labels.zip(first + 1..).all(|(label, due)| integer(label) == Some(due))
    })
}

impl<'a> Matrix<'a> {
    fn new(rows: Rows<'a>) -> Result<Self> {
        let table = rows.all()?;
        let skipped = titles(&table);
        let body = || table.iter().skip(skipped).map(|row| row.1);
        let Some(first) = body().next() else { return Err(Fault::new("the file holds no matrix")) };
        let (height, width) = (body().count(), body().map(<[_]>::len).max().unwrap_or(0));
        let owned = |cells: &[Cell]| cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>();
        let margin = |from| body().skip(from).map(|row| row[0].to_string()).collect::<Vec<_>>();
        let are_words =
            |cells: &[String]| cells.iter().any(|cell| !cell.is_empty() && !is_number(cell));
        let are_labels =
            |cells: &[String]| are_words(cells) || are_default(cells.iter().map(String::as_str));
        let (columns, rows) = match first.len() {
            length
                if length == height
                    && !is_number(&first[0])
                    && (!first[0].is_empty()
                        || are_labels(&margin(1))
                        || owned(&first[1..]) == margin(1)) =>
            {
                (Some(owned(&first[1..])), Some(margin(1)))
            }
            // R leaves out the corner.
            length if length + 1 == height && width == height && are_labels(&margin(1)) => {
                (Some(owned(first)), Some(margin(1)))
            }
            length if length + 1 == height && width == length && are_labels(&owned(first)) => {
                (Some(owned(first)), None)
            }
            _ if width == height + 1 && are_labels(&margin(0)) => (None, Some(margin(0))),
            _ if width == height => (None, None),
            _ => {
                let (rows, columns) = (counted(height, "row"), counted(width, "column"));
                return Err(Fault::new(format!(
                    "the matrix has {rows} and {columns}, and only a square one is a graph"
                )));
            }
        };
        let (top, left) = (skipped + usize::from(columns.is_some()), usize::from(rows.is_some()));
        let order = table.len() - top;
        if order == 0 || width > left + order {
            return Err(Fault::new("the matrix has more columns than labels, or no rows"));
        }
        let title = (skipped > 0)
            .then(|| crate::scanner::title_warning(table.row(0).0, &table.row(0).1[0]));
        let labels = columns.or_else(|| rows.clone());
        let mut matrix =
            Self { table, order, top, left, labels, row_vertices: (0..order).collect(), title };
        matrix.match_labels(rows)?;
        Ok(matrix)
    }

    /// Finds each row's column by its label, unless the rows are merely numbered.
    fn match_labels(&mut self, rows: Option<Vec<String>>) -> Result<()> {
        let Some(labels) = &self.labels else { return Ok(()) };
        let mut seen = HashSet::new();
        if let Some(twice) = labels.iter().find(|label| label.is_empty() || !seen.insert(*label)) {
            return Err(Fault::new(format!(
                "the matrix's label {} is empty or stands twice",
                quoted(twice)
            )));
        }
        let Some(rows) = rows else { return Ok(()) };
        if are_default(rows.iter().map(String::as_str))
            && !rows.iter().all(|row| seen.contains(row))
        {
            return Ok(());
        }
        let mut places: HashMap<_, _> = labels.iter().zip(0..).collect();
        for (row, label) in rows.iter().enumerate() {
            self.row_vertices[row] = places.remove(label).ok_or_else(|| {
                let cause =
                    format!("the row {} has no column of its own with that label", quoted(label));
                Fault::at(self.table.row(self.top + row).0, cause)
            })?;
        }
        Ok(())
    }

    /// A row's line and its entries. Those that are empty or missing are 0.
    fn row(&self, row: usize) -> (usize, &[Cell<'a>]) {
        let (line, cells) = self.table.row(self.top + row);
        (line, &cells[self.left..])
    }

    fn names(&self) -> Names {
        let Some(labels) = &self.labels else { return Names::from_one(self.order) };
        let id = |label: &String| label.parse::<u64>().ok().filter(|id| id.to_string() == *label);
        labels
            .iter()
            .map(id)
            .collect::<Option<_>>()
            .map_or_else(|| Names::Text(labels.clone()), Names::from_ids)
    }

    fn likeness(&self) -> Likeness {
        let rows = || (0..self.order).map(|row| self.row(row).1);
        let filled = || rows().flatten().filter(|cell| !cell.is_empty());
        if self.order < 2 || filled().next().is_none() || !filled().all(|cell| is_number(cell)) {
            return Likeness::Unlike;
        }
        let is_headed = self.top > usize::from(self.title.is_some());
        let labels = || self.labels.iter().flatten().map(String::as_str);
        let label_of = |row| &*self.table.row(self.top + row).1[0];
        let agree = is_headed
            && self.left == 1
            && self
                .row_vertices
                .iter()
                .enumerate()
                .all(|(row, &vertex)| labels().nth(vertex) == Some(label_of(row)));
        let is_narrow =
            self.order + self.left - usize::from(is_headed && self.left == 1) <= EDGE_COLUMNS;
        if agree && !(is_narrow && are_default(labels())) {
            return Likeness::Sure;
        }
        let at = |row: usize, column: usize| self.row(row).1.get(column).map_or("", |cell| cell);
        let is_hollow = (0..self.order).all(|v| is_zero(at(v, v)));
        let is_symmetric = (0..self.order).all(|a| (0..a).all(|b| at(a, b) == at(b, a)));
        let is_full = rows().all(|row| row.len() == self.order);
        let is_like = match self.order {
            _ if !is_full => false,
            // `0 1` and `1 0` are one edge either way.
            2 => is_hollow && is_symmetric && (self.labels.is_some() || at(0, 1) != "1"),
            3 => {
                is_hollow
                    || is_symmetric
                        && (rows().flatten().any(|cell| is_zero(cell))
                            || (1..3).all(|v| at(v, v) == at(0, 0)))
            }
            _ => is_hollow || is_symmetric,
        };
        match is_like {
            true if is_narrow => Likeness::Doubtful,
            true => Likeness::Sure,
            false => Likeness::Unlike,
        }
    }
}
