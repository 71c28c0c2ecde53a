//! Finds, from the first rows of an edge list, where its data starts and what its columns hold.

use super::headings::{self, holds_numbers};
use crate::error::{Fault, Result, quoted};
use crate::numbers::is_number;
use crate::scanner::title_warning;
use crate::table::{Cell, Table};
use crate::{Columns, ReadOptions};

pub(super) struct Layout {
    /// The rows of title and headings before the data.
    pub skipped: usize,
    pub headings: Option<Headings>,
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The most cells that a row may have.
    pub width: usize,
    pub warnings: Vec<String>,
}

pub(super) struct Headings {
    pub line: usize,
    pub cells: Vec<String>,
    /// Whether only their difference from the rows below says that they are headings.
    pub inferred: bool,
}

impl Layout {
    pub fn new(sample: &Table, options: &ReadOptions) -> Result<Self> {
        let named = headings::find(sample).filter(|_| options.header != Some(false));
        let labelled = row_with_columns(sample, options).or(named);
        let top = labelled.unwrap_or_else(|| title_rows(sample));
        let (line, first) = sample.row(top);
        let below: Vec<&[Cell]> = sample.iter().skip(top + 1).map(|row| row.1).collect();
        let is_named = labelled.is_some();
        let has_headings = options.header.unwrap_or_else(|| is_named || stands_out(first, &below));
        let headings = has_headings.then(|| Headings {
            line,
            cells: first.iter().map(|cell| cell.to_string()).collect(),
            inferred: options.header.is_none() && !is_named,
        });
        let mut layout = Self {
            skipped: top + usize::from(has_headings),
            headings,
            ends: [0, 1],
            weight: None,
            width: first.len(),
            warnings: Vec::new(),
        };
        if top > 0 {
            layout.warnings.push(title_warning(sample.row(0).0, &sample.row(0).1.join(" ")));
        }
        match &options.columns {
            Some(columns) => layout.take_columns(columns, line)?,
            None if named.is_some() => layout.read_headings(first, &below),
            None => layout.guess_columns(line, first, &below)?,
        }
        Ok(layout)
    }

    /// The cells in a row, if they are just the ends and any weight, in that order.
    pub fn plain_width(&self) -> Option<usize> {
        let columns = (self.ends, self.weight, self.width);
        matches!(columns, ([0, 1], None, 2) | ([0, 1], Some(2), 3)).then_some(self.width)
    }

    fn take_columns(&mut self, columns: &Columns, line: usize) -> Result<()> {
        let headings = self.headings.as_ref().map_or(&[][..], |headings| &headings.cells);
        let find = |wanted: &String| {
            let by_number = wanted.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
            by_number
                .or_else(|| headings.iter().position(|cell| cell.eq_ignore_ascii_case(wanted)))
                .ok_or_else(|| {
                    Fault::at(
                        line,
                        format!(
                            "--columns names {}, but no column has that heading",
                            quoted(wanted)
                        ),
                    )
                })
        };
        let found: Vec<usize> = columns.0.iter().map(find).collect::<Result<_>>()?;
        if found[0] == found[1] || found[..2].contains(found.get(2).unwrap_or(&usize::MAX)) {
            return Err(Fault::new("--columns names one column twice"));
        }
        (self.ends, self.weight) = ([found[0], found[1]], found.get(2).copied());
        // Under headings, a row that is too long has an unquoted delimiter in a cell.
        if headings.is_empty() || columns.0.iter().all(|column| is_number(column)) {
            self.width = usize::MAX;
        }
        Ok(())
    }

    fn read_headings(&mut self, first: &[Cell], below: &[&[Cell]]) {
        self.ends = headings::end_columns(first).unwrap_or(self.ends);
        self.choose_weight(first, below);
    }

    /// The weights are under a heading that says so, or else in the only other column of numbers.
    fn choose_weight(&mut self, first: &[Cell], below: &[&[Cell]]) {
        let ends = self.ends;
        let others = || {
            (0..first.len()).filter(|column| !ends.contains(column) && !first[*column].is_empty())
        };
        self.weight = headings::weight_column(first).filter(|column| !ends.contains(column));
        let candidates: Vec<usize> = others()
            .filter(|&column| {
                holds_numbers(below, column) && !headings::rules_out_weights(&first[column])
            })
            .collect();
        if let (None, &[only]) = (self.weight, &candidates[..]) {
            self.weight = Some(only);
            self.warnings.push(format!(
                "took the column {} as the weights (see --columns)",
                quoted(&first[only])
            ));
        }
        let unused: Vec<_> = others()
            .filter(|&c| Some(c) != self.weight)
            .map(|c| quoted(&first[c]))
            .take(10)
            .collect();
        if !unused.is_empty() {
            let noun = if unused.len() == 1 { "column" } else { "columns" };
            self.warnings.push(format!("ignored the {noun} {} (see --columns)", unused.join(", ")));
        }
    }

    fn guess_columns(&mut self, line: usize, first: &[Cell], below: &[&[Cell]]) -> Result<()> {
        // A table may start in a sheet's second column, or after a column of row numbers.
        let margin = first.iter().take_while(|cell| cell.is_empty()).count();
        self.ends = [margin, margin + 1];
        if self.headings.is_some() {
            self.width = below.first().map_or(self.width, |row| row.len().max(self.width));
        }
        match self.width - margin {
            0..=2 => {}
            3 if self.headings.is_some() && first.len() == self.width => {
                self.choose_weight(first, below)
            }
            3 if self.headings.as_ref().is_none_or(|headings| !headings.inferred) => {
                self.weight = Some(margin + 2)
            }
            _ => {
                let cause = format!(
                    "a table of {} columns does not say which hold the ends and the weight; name \
                     them as in --columns 1,2 or --columns 1,2,3",
                    self.width - margin
                );
                return Err(Fault::at(line, cause));
            }
        }
        Ok(())
    }
}

/// The row that holds a heading which `--columns` names.
fn row_with_columns(sample: &Table, options: &ReadOptions) -> Option<usize> {
    let wanted = options.columns.as_ref()?.0.iter().find(|column| !is_number(column))?;
    sample.iter().position(|row| row.1.iter().any(|cell| cell.eq_ignore_ascii_case(wanted)))
}

/// Whether `first` has no number, and differs from the rows `below` as headings would.
fn stands_out(first: &[Cell], below: &[&[Cell]]) -> bool {
    !first.iter().any(|cell| is_number(cell))
        && ((0..first.len()).any(|column| holds_numbers(below, column))
            || headings::are_generic(first, below))
}

/// The number of leading rows that cannot be edges or headings. The last row is never one.
fn title_rows(sample: &Table) -> usize {
    let width = sample.usual_width();
    let rows: Vec<&[Cell]> = sample.iter().map(|row| row.1).collect();
    let is_title = |&index: &usize| {
        let (row, below) = (rows[index], &rows[index + 1..]);
        let filled: Vec<_> = row.iter().filter(|cell| !cell.is_empty()).collect();
        let set_apart = sample.row(index + 1).0 > sample.row(index).0 + 1;
        let above_ids = holds_numbers(below, 0) && holds_numbers(below, 1);
        let above_headings =
            below.len() > 1 && stands_out(below[0], &below[1..]) && below[0].len() == width;
        !is_number(filled[0])
            && ((filled.len() == 1 && width > 1)
                || (row.len() != width && (set_apart || above_ids))
                || (above_headings && (set_apart || above_ids || row.len() != width)))
    };
    (0..sample.len() - 1).take_while(is_title).count()
}
