//! Edge lists: SNAP, CSV and TSV, with numbers or names as vertices.

pub(super) mod headings;
mod layout;
pub(super) mod neighbours;
mod vertices;

use super::edges::Edges;
use super::error::{Fault, Result, counted, quoted};
use super::numbers::{Numbers, integer, is_number};
use super::table::{Cell, Rows, Table, is_spreadsheet_error};
use super::{Delimiter, Format, GraphFile, Names, ReadOptions};
use layout::Layout;
use pdit_model::memory;
use vertices::Vertices;

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let rows = Rows::new(text, options.delimiter, |sample| headings::find(sample).is_some());
    let mut list = List::read(text, rows.clone(), options)?;
    // `#rust` starts a comment, unless such names stand in other places too.
    let is_marked = |name: &String| name.starts_with(['#', '%']) || name.starts_with("//");
    if list.doubtful_comment.is_some()
        && matches!(&list.names, Names::Text(names) if names.iter().any(is_marked))
    {
        let mut rows = rows;
        rows.marked_names = true;
        list = List::read(text, rows, options)?;
    }
    if options.header.is_none() {
        list.check_first_row(options)?;
    }
    if options.format.is_none() {
        list.check_for_stray_row()?;
        if options.columns.is_none() && neighbours::list_one_another(&list.sample) {
            let cause = "each row could be a weighted edge or a vertex and its two neighbours; say \
                         which with --format edges or --format adjlist";
            return Err(Fault::new(cause));
        }
    }
    let remarks =
        [list.comment_warning(), check_comments(text, &list)?, vertices::warning(&list.names)];
    let (graph, merging) = list.edges.finish(list.names.count(), options)?;
    let mut file = GraphFile::new(graph, list.names, Format::EdgeList);
    file.warnings = list.layout.warnings;
    file.warnings.extend(remarks.into_iter().flatten());
    Ok(file.warning(merging.warning()))
}

/// The rows of an edge list, read but not yet merged.
struct List<'a> {
    sample: Table<'a>,
    layout: Layout,
    edges: Edges,
    names: Names,
    /// Whether something other than blanks separates the cells.
    is_delimited: bool,
    doubtful_comment: Option<(usize, &'a str)>,
}

impl<'a> List<'a> {
    fn read(text: &str, mut rows: Rows<'a>, options: &ReadOptions) -> Result<Self> {
        let no_edges = || Fault::new("the file lists no edges");
        let (sample, mut cells) = (rows.sample(), Vec::new());
        if sample.len() == 0 {
            return Err(rows.next_into(&mut cells).err().unwrap_or_else(no_edges));
        }
        let layout = Layout::new(text, &sample, options)?;
        check_memory(text, &sample, &layout)?;
        for _ in 0..layout.skipped {
            rows.next_into(&mut cells)?;
        }
        let (mut edges, mut vertices) = (Edges::default(), Vertices::default());
        let mut numbers = Numbers::new(options.decimal)
            .distrusting_points(rows.delimiter == Delimiter::Semicolon);
        let plain_width = layout.plain_width();
        loop {
            if let Some(width) = plain_width.filter(|_| vertices.are_small_ids()) {
                let mut values = [0; 3];
                while rows.take_plain_row(&mut values[..width]) {
                    edges.push([values[0], values[1]], (width == 3).then_some(values[2].into()));
                }
            }
            let Some(line) = rows.next_into(&mut cells)? else { break };
            // Files that were joined repeat their headings.
            if layout.headings.as_ref().is_some_and(|headings| headings.cells == cells)
                && !is_number(&cells[cells.len() - 1])
            {
                continue;
            }
            let (ends, weight) = read_row(&cells, line, &layout, &mut numbers)?;
            let ends = vertices.number(ends, &mut edges.ends);
            edges.push(ends, weight);
        }
        if edges.ends.is_empty() {
            return Err(no_edges());
        }
        numbers.finish()?;
        let names = vertices.finish(edges.ends.as_flattened_mut());
        let is_delimited = rows.delimiter != Delimiter::Space;
        Ok(Self {
            sample,
            layout,
            edges,
            names,
            is_delimited,
            doubtful_comment: rows.doubtful_comment,
        })
    }

    /// Refuses a first row that the whole file shows could be an edge as well as something else.
    fn check_first_row(&mut self, options: &ReadOptions) -> Result<()> {
        let undecided = |line, ends: [&str; 2]| {
            let (a, b) = (quoted(ends[0]), quoted(ends[1]));
            let cause = format!(
                "{a} and {b} could be headings or an edge; say which with --header yes or --header no"
            );
            Fault::at(line, cause)
        };
        let columns = self.layout.ends;
        if let Some(headings) = self.layout.headings.as_ref().filter(|headings| headings.inferred) {
            let ends = columns.map(|column| headings.cells.get(column).map_or("", String::as_str));
            if matches!(&self.names, Names::Text(names) if names.iter().any(|name| ends.contains(&name.as_str())))
            {
                return Err(undecided(headings.line, ends));
            }
            let warning = format!(
                "took line {}, {}, as headings",
                headings.line,
                quoted(&headings.cells.join(" "))
            );
            self.layout.warnings.push(warning);
        }
        if self.layout.headings.is_some() || self.edges.ends.len() < 2 {
            return Ok(());
        }
        let (line, cells) = self.sample.row(self.layout.skipped);
        let ends = columns.map(|column| &*cells[column]);
        if options.format.is_none() && self.could_be_counts(cells) {
            let cause = "this row could be an edge or the numbers of vertices and edges; say which \
                         with --header no or --header yes, or name the format with --format gset";
            return Err(Fault::at(line, cause));
        }
        let (first, others) = self.edges.ends.split_at(1);
        let could_be_headings =
            self.layout.weight.is_none() && ends.iter().all(|end| integer(end).is_none());
        let recurs = || others.as_flattened().iter().any(|end| first[0].contains(end));
        // `0,1` starts many a list, but seldom with the weight 2 as the only edge of vertex 0.
        let is_pandas = self.is_delimited && headings::are_positions(cells);
        let is_leaf = || !others.as_flattened().contains(&first[0][0]);
        if headings::end_columns(cells).is_some()
            || (could_be_headings && !recurs())
            || (is_pandas && cells.len() > 2 && is_leaf())
        {
            return Err(undecided(line, ends));
        }
        if is_pandas {
            self.layout.warnings.push(format!("took line {line} as an edge; if it is pandas' numbering of the columns, give --header yes"));
        }
        Ok(())
    }

    /// Whether `cells` read `n m` or `n n m`, above `m` edges between ids up to `n`.
    fn could_be_counts(&self, cells: &[Cell]) -> bool {
        let numbers: Vec<_> = cells.iter().map(|cell| integer(cell)).collect();
        let (vertices, edges) = match numbers[..] {
            [Some(n), Some(m)] => (n, m),
            [Some(n), Some(columns), Some(m)] if n == columns => (n, m),
            _ => return false,
        };
        let others = &self.edges.ends[1..];
        let largest =
            || others.as_flattened().iter().max().map(|&end| self.names.get(end as usize));
        edges == others.len() as i64
            && largest().and_then(|id| integer(&id)).is_some_and(|id| id <= vertices)
    }

    /// Refuses a lone row of words among ids: it holds units, a second title or a footer.
    fn check_for_stray_row(&self) -> Result<()> {
        let Names::Text(names) = &self.names else { return Ok(()) };
        let words = (0..).zip(names).filter(|(_, name)| integer(name).is_none());
        let words: Vec<u32> = words.map(|(vertex, _)| vertex).take(3).collect();
        if words.len() > 2 || names.len() <= 2 * words.len() {
            return Ok(());
        }
        let is_word = |end: &u32| words.contains(end);
        let mut rows = self.edges.ends.iter().filter(|ends| ends.iter().any(is_word));
        match (rows.next(), rows.next()) {
            (Some(ends), None) if ends.iter().all(is_word) => {
                let [a, b] = ends.map(|end| quoted(&names[end as usize]));
                Err(Fault::new(format!(
                    "the row of {a} and {b} stands among rows of numbers; delete it, or take it as \
                     an edge with --format edges"
                )))
            }
            _ => Ok(()),
        }
    }

    fn comment_warning(&self) -> Option<String> {
        let (line, comment) =
            self.doubtful_comment.filter(|_| matches!(self.names, Names::Text(_)))?;
        let comment = quoted(comment);
        Some(format!(
            "skipped line {line}, {comment}, as a comment; quote a name that starts like one"
        ))
    }
}

/// Refuses a list whose edges would not fit the memory even before they are sorted.
fn check_memory(text: &str, sample: &Table, layout: &Layout) -> Result<()> {
    // A list that doubles as it grows is half as long again, on average.
    let each = if layout.weight.is_some() { 24 } else { 12 };
    let has_names = sample
        .iter()
        .last()
        .is_some_and(|row| row.1.get(layout.ends[0]).is_some_and(|end| !is_number(end)));
    let check = |rows: usize| {
        memory::check("the list of edges", rows as u128 * (each + 12 * u128::from(has_names)))
    };
    // Counting the lines takes time, so it is left until the shortest possible ones would not fit.
    check(text.len() / 4)
        .or_else(|_| check(text.bytes().filter(|&byte| byte == b'\n').count()))
        .map_err(Fault::new)
}

#[inline]
fn read_row<'c, 'a>(
    cells: &'c [Cell<'a>],
    line: usize,
    layout: &Layout,
    numbers: &mut Numbers,
) -> Result<([&'c Cell<'a>; 2], Option<f64>)> {
    if cells.len() > layout.width {
        let cause = format!(
            "this row has {} cells and the first has {}; quote a cell that holds the delimiter, or see --columns",
            cells.len(),
            layout.width
        );
        return Err(Fault::at(line, cause));
    }
    let cell = |column: usize, what: &str| {
        cells.get(column).filter(|cell| !cell.is_empty()).ok_or_else(|| {
            let row = quoted(cells.join(" ").trim());
            Fault::at(line, format!("the edge's {what} is missing from the row {row}"))
        })
    };
    let ends = [cell(layout.ends[0], "first end")?, cell(layout.ends[1], "second end")?];
    if let Some(error) = ends.iter().find(|end| is_spreadsheet_error(end)) {
        return Err(Fault::at(
            line,
            format!("{} is a spreadsheet's error, not a vertex", quoted(error)),
        ));
    }
    let Some(column) = layout.weight else { return Ok((ends, None)) };
    let weight = cell(column, "weight")?;
    let weight = if weight.starts_with('{') { attribute_weight(weight) } else { weight };
    Ok((ends, Some(numbers.read(weight, line, "the edge's weight")?)))
}

/// The weight in NetworkX's `{'weight': 2.5}`, where none means 1.
fn attribute_weight(attributes: &str) -> &str {
    let Some(inside) = attributes.strip_suffix('}') else { return attributes };
    let value = inside.split_once("'weight':").or_else(|| inside.split_once("\"weight\":"));
    let value = value.map_or("1", |(_, rest)| rest.split(',').next().unwrap_or(rest).trim());
    // NumPy 2 prints `np.float64(2.5)`.
    value.strip_suffix(')').and_then(|call| call.split_once('(')).map_or(value, |call| call.1)
}

/// Heeds what the comments of the SNAP and KONECT collections declare.
fn check_comments(text: &str, list: &List) -> Result<Option<String>> {
    if text.starts_with("% bip ") {
        let cause = "a bipartite KONECT list numbers each side from 1, so its ids name two vertices each; give the sides distinct ids";
        return Err(Fault::at(1, cause));
    }
    let comments = text.lines().take_while(|line| line.starts_with('#'));
    let claimed = comments.filter_map(|line| integer(line.split_once(" Edges:")?.1.trim())).next();
    let listed = list.edges.ends.len();
    Ok(claimed.filter(|&claimed| claimed > listed as i64).map(|claimed| {
        format!(
            "a comment gives {}, but the file lists {listed}: it may be cut short",
            counted(claimed, "edge")
        )
    }))
}
