//! Finds, from the first rows of an edge list, where its data starts and what its columns hold.

use std::collections::HashSet;

use super::headings::{self, holds_numbers};
use crate::error::{Fault, Result, quoted};
use crate::numbers::{integer, is_number};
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
    pub fn new(text: &str, sample: &Table, options: &ReadOptions) -> Result<Self> {
        let named = headings::find(sample).filter(|_| options.header != Some(false));
        let labelled = row_with_columns(sample, options).or(named);
        let has_row_names = options.header != Some(false)
            && has_row_names(text, sample, labelled.unwrap_or(0), options)?;
        let top = labelled.unwrap_or_else(|| if has_row_names { 0 } else { title_rows(sample) });
        let (line, first) = sample.row(top);
        let first = &[&[Cell::default()][..usize::from(has_row_names)], first].concat();
        let below: Vec<&[Cell]> = sample.iter().skip(top + 1).map(|row| row.1).collect();
        let is_named = labelled.is_some() || has_row_names || are_pandas_headings(first, &below);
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
            None if is_konect(text) && !has_headings && first.len() == 4 => {
                layout.weight = Some(2);
                layout.warnings.push("ignored the fourth column, where KONECT has the time".into());
            }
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
        let mut margin = first.iter().take_while(|cell| cell.is_empty()).count();
        if self.headings.is_some() && margin == 0 && first.len() > 2 {
            margin = self.id_columns(line, first, below)?;
        }
        self.ends = [margin, margin + 1];
        if let Some([a, b]) = first.get(margin..margin + 2).filter(|_| self.headings.is_some())
            && let Some((end, weight)) = [(a, b), (b, a)]
                .into_iter()
                .find(|pair| headings::are_end_and_weight(pair.0, pair.1))
        {
            let cause = match first.len() - margin {
                2 => format!(
                    "an end is missing: the columns are {} and {}, and an edge has two ends. If \
                     both are ends, give --columns {},{}",
                    quoted(end),
                    quoted(weight),
                    margin + 1,
                    margin + 2
                ),
                _ => format!(
                    "{} stands where an end should; name the ends and the weight with --columns",
                    quoted(weight)
                ),
            };
            return Err(Fault::at(line, cause));
        }
        if self.headings.is_none() && first.len() == 3 && margin == 0 {
            self.doubt_first_column(below);
        }
        if self.headings.is_some() {
            self.width = below.first().map_or(self.width, |row| row.len().max(self.width));
        }
        match self.width - margin {
            0..=2 => {}
            3 if self.headings.is_some() && headings::are_positions(&first[margin..]) => {
                self.weight = Some(margin + 2)
            }
            3 if self.headings.is_some() && first.len() == self.width => {
                self.choose_weight(first, below)
            }
            3 if self.headings.as_ref().is_none_or(|headings| !headings.inferred) => {
                self.weight = Some(margin + 2)
            }
            _ => {
                let cause = format!(
                    "a table of {} columns does not say which hold the ends and the weight. If each \
                     row is an edge, name them as in --columns 1,2 or --columns 1,2,3; otherwise \
                     see --format matrix and --format adjlist",
                    self.width - margin
                );
                return Err(Fault::at(line, cause));
            }
        }
        Ok(())
    }

    /// 1 if the first column is not an end, as its heading or the next two show, and otherwise 0.
    fn id_columns(&mut self, line: usize, first: &[Cell], below: &[&[Cell]]) -> Result<usize> {
        if headings::are_a_pair(&first[0], &first[1]) || headings::are_positions(first) {
            return Ok(0);
        }
        let is_id = headings::rules_out_weights(&first[0]) || headings::are_counted(below);
        let has_weight = first.len() == 3 && headings::weight_column(first) == Some(2);
        if headings::are_a_pair(&first[1], &first[2]) && is_id
            || headings::numbers_edges(&first[0]) && !has_weight
        {
            self.warnings.push(format!("ignored the column {} (see --columns)", quoted(&first[0])));
            return Ok(1);
        }
        let is_bare_id = first[0].eq_ignore_ascii_case("id") && headings::are_counted(below);
        if first.len() == 3
            && !has_weight
            && (is_bare_id || headings::are_a_pair(&first[1], &first[2]) || numbers_the_rows(below))
        {
            let cause = format!(
                "the column {} could hold an end of each edge or something else; say which with \
                 --columns 1,2,3 or --columns 2,3",
                quoted(&first[0])
            );
            return Err(Fault::at(line, cause));
        }
        Ok(0)
    }

    /// With no headings, row numbers look like the vertices of a tree or a ring in order.
    fn doubt_first_column(&mut self, below: &[&[Cell]]) {
        if numbers_the_rows(below) {
            let warning =
                "took the first column as an end; if it numbers the rows, give --columns 2,3";
            self.warnings.push(warning.into());
        }
    }
}

/// Whether the first column counts up, and not as along a path, where each row goes on from the last.
fn numbers_the_rows(rows: &[&[Cell]]) -> bool {
    headings::are_counted(rows) && !rows.windows(2).all(|pair| pair[0].get(1) == pair[1].first())
}

fn is_konect(text: &str) -> bool {
    let mut words = text.trim_start().strip_prefix('%').unwrap_or_default().split_whitespace();
    words
        .next()
        .is_some_and(|word| ["sym", "asym"].iter().any(|kind| word.eq_ignore_ascii_case(kind)))
}

/// Whether `first` has an empty corner above an index, or holds the numbers of the columns above names.
fn are_pandas_headings(first: &[Cell], below: &[&[Cell]]) -> bool {
    let is_name = |cell: &Cell| !cell.is_empty() && !is_number(cell);
    match first {
        _ if below.is_empty() => false,
        [corner, _, _, ..] if corner.is_empty() => {
            below.iter().all(|row| integer(&row[0]).is_some())
        }
        _ => {
            headings::are_positions(first)
                && below.iter().all(|row| row.iter().take(2).all(is_name))
        }
    }
}

/// Whether each row starts with a name of its own that has no heading in row `top`, as R writes them.
fn has_row_names(text: &str, sample: &Table, top: usize, options: &ReadOptions) -> Result<bool> {
    let rows: Vec<_> = sample.iter().skip(top).collect();
    let [(line, headings), (next_line, _), ..] = rows[..] else { return Ok(false) };
    let below: Vec<_> = rows[1..].iter().map(|row| row.1).collect();
    let is_shaped = headings.len() > 1
        && next_line == line + 1
        && !headings.iter().any(|cell| is_number(cell))
        && below.iter().all(|row| row.len() == headings.len() + 1 && integer(&row[0]).is_some())
        && HashSet::<_>::from_iter(below.iter().map(|row| &row[0])).len() == below.len();
    if !is_shaped || text.lines().nth(line).is_some_and(|row| row.starts_with('"')) {
        return Ok(is_shaped);
    }
    let is_counted = headings::are_counted(&below) && below[0][0] == "1";
    match &options.columns {
        Some(columns) => Ok(is_counted && !columns.0.iter().all(|column| is_number(column))),
        None if is_counted && headings.len() > 2 => {
            Ok(headings::end_columns(headings).is_some() && !text.contains(','))
        }
        None if is_counted => {
            let cause = "the rows have one cell more than this line: give --columns 2,3 if they \
                         start with R's row names, or --columns 1,2,3 if they end with a weight";
            Err(Fault::at(line, cause))
        }
        None => Ok(false),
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
