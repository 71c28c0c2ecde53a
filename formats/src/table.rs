//! Rows of cells, as in CSV, TSV or columns between blanks.

use std::borrow::Cow;

use pdit_model::memory;

use super::Delimiter;
use super::error::{Fault, Result, quoted};
use super::numbers::{is_number, leading_digits};

/// The rows on which the delimiter and the layout are judged.
pub(super) const SAMPLE: usize = 100;
/// The most cells in a row.
const MAX_CELLS: usize = 16_384;
/// The most bytes in a cell that is a tuple.
const LONGEST_TUPLES: usize = 1000;

pub(super) type Cell<'a> = Cow<'a, str>;

/// Yields the rows that are neither empty nor comments. Cells are trimmed and unquoted, and empty
/// ones at the end of a row are dropped.
#[derive(Clone)]
pub(super) struct Rows<'a> {
    rest: &'a str,
    /// The line on which `rest` starts.
    line: usize,
    most_cells: usize,
    pub delimiter: Delimiter,
    /// Whether `#rust` at the start of a line is a name; `# rust` is always a comment.
    pub marked_names: bool,
    /// The first comment that would be a row with `marked_names`.
    pub doubtful_comment: Option<(usize, &'a str)>,
}

impl<'a> Rows<'a> {
    /// Detects the delimiter unless it is `given`. One that gives a row of `headings` is preferred.
    pub fn new(text: &'a str, given: Option<Delimiter>, headings: impl Fn(&Table) -> bool) -> Self {
        // Excel's way to declare the delimiter.
        let (first, others) = text.split_once('\n').unwrap_or_default();
        let declared = first.trim_matches('"').strip_prefix("sep=").and_then(|d| d.parse().ok());
        let (rest, line) = if declared.is_some() { (others, 2) } else { (text, 1) };
        let with = |delimiter| Self {
            rest,
            line,
            most_cells: MAX_CELLS,
            delimiter,
            marked_names: false,
            doubtful_comment: None,
        };
        if let Some(delimiter) = given.or(declared) {
            return with(delimiter);
        }
        use Delimiter::*;
        let samples = [Tab, Semicolon, Comma, Bar, Space].map(|d| (d, with(d).sample()));
        let likely = || samples.iter().filter(|(d, sample)| splits_well(sample, *d));
        let has_headings = |(_, sample): &&(_, Table)| headings(sample);
        let best = (likely().find(has_headings))
            .or_else(|| likely().next())
            .or_else(|| samples.iter().find(has_headings));
        with(best.map_or(Space, |best| best.0))
    }

    /// Lifts the limit on the cells of a row.
    pub fn of_any_width(self) -> Self {
        Self { most_cells: usize::MAX, ..self }
    }

    /// The first rows, as far as they can be read.
    pub fn sample(&self) -> Table<'a> {
        let (mut rows, mut table) = (self.clone(), Table::default());
        while table.len() < SAMPLE && table.read_row(&mut rows).is_ok_and(|more| more) {}
        table
    }

    /// Every row.
    pub fn all(mut self) -> Result<Table<'a>> {
        memory::check("the table", 8 * self.rest.len() as u128).map_err(Fault::new)?;
        let mut table = Table::default();
        while table.read_row(&mut self)? {}
        Ok(table)
    }

    /// Replaces `cells` with the next row and returns its line; `None` at the end.
    #[inline]
    pub fn next_into(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<Option<usize>> {
        while !self.rest.is_empty() {
            let line = self.line;
            cells.clear();
            if !self.skip_comment() {
                self.split_row(cells)?;
            }
            self.rest = self.rest.get(1..).unwrap_or_default();
            self.line += 1;
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if !cells.is_empty() {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }

    /// Takes the next row if it is exactly as many whole numbers as `values` has room for, written
    /// in the one usual way, as nearly every row of a large file is.
    #[inline]
    pub fn take_plain_row(&mut self, values: &mut [u32]) -> bool {
        let (bytes, separator, mut at) = (self.rest.as_bytes(), self.separator(), 0);
        let last = values.len() - 1;
        for (column, value) in values.iter_mut().enumerate() {
            let (number, length) = leading_digits(&bytes[at..]);
            let end = if column == last { b'\n' } else { separator };
            let usual = length == 1 || ((2..10).contains(&length) && bytes[at] != b'0');
            if !usual || bytes.get(at + length) != Some(&end) {
                return false;
            }
            (*value, at) = (number as u32, at + length + 1);
        }
        self.rest = &self.rest[at..];
        self.line += 1;
        true
    }

    #[inline]
    fn separator(&self) -> u8 {
        match self.delimiter {
            Delimiter::Space => b' ',
            Delimiter::Tab => b'\t',
            Delimiter::Comma => b',',
            Delimiter::Semicolon => b';',
            Delimiter::Bar => b'|',
        }
    }

    /// Takes the text up to the first byte that `ends` it, or up to the line's end.
    #[inline]
    fn take_until(&mut self, ends: impl Fn(u8) -> bool) -> &'a str {
        let length = self.rest.bytes().position(|byte| byte == b'\n' || ends(byte));
        let taken;
        (taken, self.rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        taken
    }

    #[inline]
    fn skip_padding(&mut self) {
        let tabs_pad = self.delimiter != Delimiter::Tab;
        self.take_until(|byte| byte != b' ' && !(byte == b'\t' && tabs_pad));
    }

    #[inline]
    fn skip_comment(&mut self) -> bool {
        self.skip_padding();
        let after_mark = match self.rest.as_bytes() {
            [b'#' | b'%', ..] => &self.rest[1..],
            [b'/', b'/', ..] => &self.rest[2..],
            _ => return false,
        };
        let may_be_name = after_mark.starts_with(char::is_alphanumeric);
        if may_be_name && (self.marked_names || is_spreadsheet_error(self.rest)) {
            return false;
        }
        let comment = self.take_until(|_| false);
        if may_be_name && comment.contains([char::from(self.separator()), '\t']) {
            self.doubtful_comment.get_or_insert((self.line, comment));
        }
        true
    }

    /// Leaves `rest` at the end of the row's last line.
    #[inline]
    fn split_row(&mut self, cells: &mut Vec<Cell<'a>>) -> Result<()> {
        let (separator, blanks) = (self.separator(), self.delimiter == Delimiter::Space);
        let separates = |byte| byte == separator || (blanks && byte == b'\t');
        while cells.len() < self.most_cells {
            self.skip_padding();
            let cell = match self.rest.as_bytes() {
                [b'"', ..] => self.quoted_cell(separates)?,
                [b'(', ..] => self.tuple_cell(separates),
                // NetworkX writes an edge's attributes as a Python dictionary.
                [b'{', ..] if blanks && cells.len() == 2 => {
                    self.take_until(|_| false).trim().into()
                }
                [b'#' | b'%', next, ..]
                    if blanks
                        && (cells.len() > 1 || *next == b' ')
                        && !is_spreadsheet_error(self.rest) =>
                {
                    self.take_until(|_| false);
                    return Ok(());
                }
                _ => self.take_until(separates).trim().into(),
            };
            cells.push(cell);
            if self.rest.bytes().next().is_none_or(|byte| byte == b'\n') {
                return Ok(());
            }
            self.rest = &self.rest[1..];
        }
        Err(Fault::at(self.line, format!("a row may have at most {MAX_CELLS} cells")))
    }

    /// A cell that starts with `(`. Within a tuple, such as NetworkX's `(0, 1)`, nothing separates.
    fn tuple_cell(&mut self, separates: impl Fn(u8) -> bool) -> Cell<'a> {
        let (mut depth, mut is_tuple, mut length) = (0usize, false, 0);
        for byte in self.rest.bytes().take(LONGEST_TUPLES) {
            match byte {
                _ if byte == b'\n' || depth == 0 && separates(byte) => break,
                b'(' | b'{' => depth += 1,
                b')' | b'}' => depth = depth.saturating_sub(1),
                _ => is_tuple |= byte == b',' && depth > 0,
            }
            length += 1;
        }
        if !(is_tuple && depth == 0 && length < LONGEST_TUPLES) {
            return self.take_until(separates).trim().into();
        }
        let cell;
        (cell, self.rest) = self.rest.split_at(length);
        cell.trim().into()
    }

    fn quoted_cell(&mut self, separates: impl Fn(u8) -> bool) -> Result<Cell<'a>> {
        let (inside, start) = (&self.rest[1..], self.line);
        let mut length = 0;
        loop {
            let quote = inside[length..].find('"');
            length += quote.ok_or_else(|| Fault::at(start, "a quote is never closed"))?;
            if !inside[length + 1..].starts_with('"') {
                break;
            }
            length += 2;
        }
        let cell = inside[..length].trim();
        self.line += inside[..length].matches('\n').count();
        self.rest = &inside[length + 1..];
        let stray = self.take_until(separates).trim();
        if !stray.is_empty() {
            let cause = format!("{} follows the closing quote of {}", quoted(stray), quoted(cell));
            return Err(Fault::at(start, cause));
        }
        Ok(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() })
    }
}

/// Whether `text` starts with what a spreadsheet shows for a formula that failed.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let errors = ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
    text.starts_with('#') && errors.iter().any(|error| text.starts_with(error))
}

/// Whether `delimiter` splits the rows of data, and is not merely found in them.
fn splits_well(sample: &Table, delimiter: Delimiter) -> bool {
    let splits = |row: &[Cell]| {
        row.iter().filter(|cell| !cell.is_empty()).count() > 1
            && !row.iter().any(|cell| cell.contains(",\"") && delimiter != Delimiter::Comma)
    };
    let split: Vec<_> = sample.iter().map(|row| row.1).filter(|row| splits(row)).collect();
    let ends_split = split.len() > 1 && sample.iter().last().is_some_and(|row| splits(row.1));
    if 2 * split.len() <= sample.len() && !ends_split {
        return false;
    }
    let numbers_in = |cell: &Cell| cell.split(' ').filter(|w| !w.is_empty()).all(is_number);
    match delimiter {
        // Tabs also pad commas, and mix with spaces between numbers.
        Delimiter::Tab => {
            let mixed = |row: &&[Cell]| {
                row.iter().all(numbers_in) && row[..2].iter().any(|cell| cell.contains(' '))
            };
            let aligned = |row: &&[Cell]| row[1].is_empty() && !row[0].is_empty();
            !split.iter().any(mixed)
                && !split.iter().all(aligned)
                && !split.iter().all(|row| row[0].ends_with([',', ';']))
        }
        // `1 2 0,5` has a decimal comma, and `1 2 {'a': 1, 'b': 2}` a dictionary.
        Delimiter::Comma => !split.iter().all(|row| {
            let words: Vec<_> = row[0].split_whitespace().collect();
            let decimal =
                || row.len() == 2 && is_number(&format!("{},{}", words[words.len() - 1], row[1]));
            let all_numbers = words.len() > 1 && numbers_in(&row[0]);
            (words.len() > 2 && words[2].starts_with('{'))
                || ((words.len() == 3 || all_numbers) && decimal())
        }),
        _ => true,
    }
}

/// Rows held in memory.
#[derive(Default)]
pub(super) struct Table<'a> {
    cells: Vec<Cell<'a>>,
    /// Each row's line, and the end of its cells.
    rows: Vec<(usize, usize)>,
    scratch: Vec<Cell<'a>>,
}

impl<'a> Table<'a> {
    fn read_row(&mut self, rows: &mut Rows<'a>) -> Result<bool> {
        let Some(line) = rows.next_into(&mut self.scratch)? else { return Ok(false) };
        self.cells.append(&mut self.scratch);
        self.rows.push((line, self.cells.len()));
        Ok(true)
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// The line and the cells of one row, which has at least one.
    pub fn row(&self, index: usize) -> (usize, &[Cell<'a>]) {
        let start = index.checked_sub(1).map_or(0, |previous| self.rows[previous].1);
        let (line, end) = self.rows[index];
        (line, &self.cells[start..end])
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, &[Cell<'a>])> + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    /// These `columns` of the rows from `top` on.
    pub fn select(&self, top: usize, columns: &[usize]) -> Self {
        let mut table = Self::default();
        for (line, cells) in self.iter().skip(top) {
            table.cells.extend(
                columns.iter().map(|&column| cells.get(column).cloned().unwrap_or_default()),
            );
            table.rows.push((line, table.cells.len()));
        }
        table
    }

    /// The most common number of cells in a row; of equally common ones, the one seen last.
    pub fn usual_width(&self) -> usize {
        let widths = || self.iter().take(SAMPLE).map(|row| row.1.len());
        widths().max_by_key(|&width| widths().filter(|&other| other == width).count()).unwrap_or(0)
    }
}
