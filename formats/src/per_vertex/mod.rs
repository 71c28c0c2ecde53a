//! The files that give something for each vertex: states, fixed parts, weights and coordinates.
//!
//! Each is a list in the order of the vertices, or a table whose first column names them.

mod columns;

use std::ops::Range;
use std::path::Path;

use super::error::{Fault, Result, counted, quoted};
use super::numbers::{Numbers, integer, is_number, whole};
use super::table::{Cell, Rows, Table};
use super::text::Text;
use super::write::unguarded;
use super::{Delimiter, MAX_VERTEX_WEIGHTS, Names, ReadError, ReadOptions};
use columns::Content;
use pdit_model::{Problem, State};

/// Reads the state of every vertex: a partition as `gpmetis` writes it, a Scotch mapping, or a
/// table of names and states. Of `options`, only the encoding applies.
pub fn read_states(
    source: &Path,
    vertices: &Names,
    options: &ReadOptions,
) -> std::result::Result<Vec<State>, ReadError> {
    read_named_states(source, vertices, &any_state(), options)
}

/// As [`read_states`], for `states` that may have names.
pub fn read_named_states(
    source: &Path,
    vertices: &Names,
    states: &Names,
    options: &ReadOptions,
) -> std::result::Result<Vec<State>, ReadError> {
    Text::load_companion(source, options.encoding)?.parse(|text| {
        let find = states.finder();
        let by_name = |cell: &str| find(unguarded(cell));
        let by_number =
            |cell: &str| usize::try_from(integer(cell)?).ok().filter(|&s| s < states.count());
        let mut list = List::new(text, Content::State, vertices, |cell| {
            is_number(cell) || by_name(cell).is_some()
        })?;
        list.skip_scotch_count()?;
        let mut all = vec![0; vertices.count()];
        list.for_each(vertices, list.width > 1, Cover::All, |vertex, line, cells| {
            let cell = only(cells, line, "state")?;
            // As in our own output, a plain list holds numbers and a table holds names.
            let state = match list.width {
                1 => by_number(cell).or_else(|| by_name(cell)),
                _ => by_name(cell).or_else(|| by_number(cell)),
            };
            let unknown = || format!("{} is not a state: {}", quoted(cell), states.hint());
            all[vertex] = state.ok_or_else(|| Fault::at(line, unknown()))? as State;
            Ok(())
        })?;
        Ok(all)
    })
}

/// Reads the parts that vertices are held in: a list with -1 for a free vertex, or a table of
/// those that are fixed.
pub fn read_fixed(
    source: &Path,
    vertices: &Names,
    options: &ReadOptions,
) -> std::result::Result<Vec<Option<State>>, ReadError> {
    Text::load_companion(source, options.encoding)?.parse(|text| {
        let mut list = List::new(text, Content::State, vertices, is_number)?;
        list.check_skipped(vertices)?;
        list.skip_scotch_count()?;
        let mut fixed = vec![None; vertices.count()];
        list.for_each(vertices, list.width > 1, Cover::Some, |vertex, line, cells| {
            let cell = only(cells, line, "part")?;
            fixed[vertex] = match integer(cell) {
                Some(-1) => None,
                Some(part) if (0..Problem::MAX_STATES as i64).contains(&part) => {
                    Some(part as State)
                }
                _ => {
                    let rule = format!(
                        "expected a part from 0, or -1 for a free vertex, found {}",
                        quoted(cell)
                    );
                    return Err(Fault::at(line, rule));
                }
            };
            Ok(())
        })?;
        Ok(fixed)
    })
}

/// Reads the weights of the vertices, one list for each quantity to balance: a list of one weight
/// a line, or a table of a name and any number of weights.
pub fn read_vertex_weights(
    source: &Path,
    vertices: &Names,
    options: &ReadOptions,
) -> std::result::Result<Vec<Vec<i64>>, ReadError> {
    Text::load_companion(source, options.encoding)?.parse(|text| {
        let list = List::new(text, Content::Weights, vertices, is_number)?;
        let kinds = list.width.max(2) - 1;
        if kinds > MAX_VERTEX_WEIGHTS {
            return Err(Fault::new(format!(
                "a vertex may have at most {MAX_VERTEX_WEIGHTS} weights"
            )));
        }
        // A weight is whole, so `1.000` is as likely a thousand as it is one.
        let mut numbers = Numbers::new(options.decimal).distrusting_points(true);
        let (mut rows, mut wrong) = (Vec::new(), None);
        list.for_each(vertices, list.width > 1, Cover::All, |vertex, line, cells| {
            for (kind, cell) in cells.iter().enumerate() {
                match whole(numbers.read(cell, line, "a vertex's weight")?).filter(|&w| w >= 0) {
                    Some(weight) => rows.push((kind, vertex, weight)),
                    None => _ = wrong.get_or_insert_with(|| (line, quoted(cell))),
                }
            }
            Ok(())
        })?;
        // `1,200` is not wrong, but in doubt.
        numbers.finish()?;
        if let Some((line, cell)) = wrong {
            let rule =
                format!("a vertex's weight must be a whole number from 0 to 2^53, not {cell}");
            return Err(Fault::at(line, rule));
        }
        let mut weights = vec![vec![0; vertices.count()]; kinds];
        rows.into_iter().for_each(|(kind, vertex, weight)| weights[kind][vertex] = weight);
        Ok(weights)
    })
}

/// Reads the positions of the vertices: Chaco's list of one to three numbers a line, a Scotch
/// geometry file, or a table of names and coordinates. Missing axes are 0.
pub fn read_coordinates(
    source: &Path,
    vertices: &Names,
    options: &ReadOptions,
) -> std::result::Result<Vec<[f64; 3]>, ReadError> {
    Text::load_companion(source, options.encoding)?.parse(|text| {
        let mut list = List::new(text, Content::Coordinates, vertices, is_number)?;
        let is_scotch = list.skip_scotch_geometry_header();
        let named = is_scotch || list.is_picked || list.starts_with_names(vertices);
        let mut numbers = Numbers::new(options.decimal).distrusting_points(list.between_semicolons);
        let mut points = vec![[0.0; 3]; vertices.count()];
        let cover = if is_scotch { Cover::AllAndOthers } else { Cover::All };
        list.for_each(vertices, named, cover, |vertex, line, cells| {
            if cells.len() > 3 {
                return Err(Fault::at(
                    line,
                    format!("a vertex has up to 3 coordinates, not {}", cells.len()),
                ));
            }
            for (axis, cell) in points[vertex].iter_mut().zip(cells) {
                *axis = numbers.read(cell, line, "a coordinate")?;
            }
            Ok(())
        })?;
        numbers.finish().map(|()| points)
    })
}

/// A number for each of `names`, from a plain list or a table.
pub(super) fn numbers(text: &str, names: &Names) -> Result<Vec<f64>> {
    let list = List::new(text, Content::State, names, is_number)?;
    let (mut values, mut numbers) = (vec![0.0; names.count()], Numbers::new(None));
    list.for_each(names, list.width > 1, Cover::All, |vertex, line, cells| {
        values[vertex] = numbers.read(only(cells, line, "value")?, line, "a value")?;
        Ok(())
    })?;
    numbers.finish().map(|()| values)
}

fn any_state() -> Names {
    Names::Numbered { first: 0, count: Problem::MAX_STATES }
}

fn only<'c>(cells: &'c [Cell], line: usize, what: &str) -> Result<&'c str> {
    match cells {
        [cell] => Ok(cell),
        _ => Err(Fault::at(
            line,
            format!("expected a {what}, or a vertex and its {what}, on each line"),
        )),
    }
}

/// Which vertices a table names.
#[derive(Clone, Copy, PartialEq)]
enum Cover {
    Some,
    All,
    /// Subgraphs may share the file of their whole graph.
    AllAndOthers,
}

struct List<'a> {
    table: Table<'a>,
    /// The rows below any title and headings.
    data: Range<usize>,
    width: usize,
    between_semicolons: bool,
    /// Whether the columns were picked by their headings, with the names first.
    is_picked: bool,
}

impl<'a> List<'a> {
    /// The data starts at the first row that ends in something which `is_value`.
    fn new(
        text: &'a str,
        content: Content,
        vertices: &Names,
        is_value: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let rows = Rows::new(text, None, |_| false);
        let between_semicolons = rows.delimiter == Delimiter::Semicolon;
        let table = rows.all()?;
        let picked = columns::pick(&table, content, vertices);
        let (is_picked, table) = (picked.is_some(), picked.unwrap_or(table));
        let width = table.usual_width();
        let is_data = |(_, cells): (usize, &[Cell])| {
            is_value(&cells[cells.len() - 1]) && (cells.len() == width || is_value(&cells[0]))
        };
        let Some(first) = table.iter().position(is_data) else {
            return Err(Fault::new(
                "expected a number on each line, or a name and then its numbers",
            ));
        };
        Ok(Self { data: first..table.len(), table, width, between_semicolons, is_picked })
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &[Cell<'a>])> {
        self.data.clone().map(|index| self.table.row(index))
    }

    /// Where a table need not be complete, a mistyped first row must not pass for headings.
    fn check_skipped(&self, vertices: &Names) -> Result<()> {
        let find = vertices.finder();
        let mut skipped = self.table.iter().take(self.data.start);
        match skipped.find(|(_, cells)| {
            self.width > 1 && find(&cells[0]).is_some() && cells[cells.len() - 1] != "state"
        }) {
            Some((line, cells)) => {
                Err(Fault::at(line, format!("expected the part of vertex {}", quoted(&cells[0]))))
            }
            None => Ok(()),
        }
    }

    /// A Scotch mapping starts with the number of its pairs.
    fn skip_scotch_count(&mut self) -> Result<()> {
        let (line, first) = self.table.row(self.data.start);
        if let (2, [count]) = (self.width, first) {
            self.data.start += 1;
            if integer(count) != Some(self.data.len() as i64) {
                let (count, found) = (quoted(count), self.data.len());
                return Err(Fault::at(
                    line,
                    format!("a mapping starts with its length, but {count} is not {found}"),
                ));
            }
        }
        Ok(())
    }

    /// A Scotch geometry file starts with the number of axes and the number of points.
    fn skip_scotch_geometry_header(&mut self) -> bool {
        let rows: Vec<_> = self.rows().take(3).map(|row| row.1).collect();
        let &[[axes], [_], point] = &rows[..] else { return false };
        let (found, width) =
            (point.len() > 1 && integer(axes) == Some(point.len() as i64 - 1), point.len());
        if found {
            (self.data.start, self.width) = (self.data.start + 2, width);
        }
        found
    }

    /// Whether the first column holds names rather than x.
    fn starts_with_names(&self, vertices: &Names) -> bool {
        let heading = self.data.start.checked_sub(1).map(|above| &self.table.row(above).1[0]);
        if self.width == 1 || heading.is_some_and(|heading| heading.eq_ignore_ascii_case("x")) {
            return false;
        }
        let names_each_once =
            || self.for_each(vertices, true, Cover::All, |_, _, _| Ok(())).is_ok();
        self.width > 3
            || self.rows().take(1).any(|row| !is_number(&row.1[0]))
            || (self.width == 3 && names_each_once())
    }

    /// Calls `take` with each row's vertex, line and cells after any name.
    fn for_each(
        &self,
        vertices: &Names,
        named: bool,
        cover: Cover,
        mut take: impl FnMut(usize, usize, &[Cell]) -> Result<()>,
    ) -> Result<()> {
        if let Some((line, cells)) = self.rows().find(|row| row.1.len() != self.width) {
            let (found, usual) = (counted(cells.len(), "cell"), self.width);
            return Err(Fault::at(
                line,
                format!("this row has {found}, and the others have {usual}"),
            ));
        }
        if !named {
            if self.data.len() != vertices.count() {
                let (rows, count) =
                    (counted(self.data.len(), "row"), counted(vertices.count(), "vertex"));
                return Err(Fault::new(format!(
                    "the file has {rows} of values, and the graph has {count}"
                )));
            }
            return self.rows().enumerate().try_for_each(|(v, (line, cells))| take(v, line, cells));
        }
        let (find, mut lines) = (vertices.finder(), vec![0; vertices.count()]);
        for (line, cells) in self.rows() {
            let name = || quoted(&cells[0]);
            let Some(vertex) = find(unguarded(&cells[0])).or_else(|| find(&cells[0])) else {
                if cover == Cover::AllAndOthers {
                    continue;
                }
                return Err(Fault::at(
                    line,
                    format!("{} is not a vertex: {}", name(), vertices.hint()),
                ));
            };
            let earlier = std::mem::replace(&mut lines[vertex], line);
            if earlier != 0 {
                return Err(Fault::at(
                    line,
                    format!("vertex {} is also on line {earlier}", name()),
                ));
            }
            take(vertex, line, &cells[1..])?;
        }
        match lines.iter().position(|&line| line == 0).filter(|_| cover != Cover::Some) {
            Some(vertex) => Err(self.missing(&vertices.get(vertex))),
            None => Ok(()),
        }
    }

    /// A first row with a bad value has passed for headings.
    fn missing(&self, name: &str) -> Fault {
        match self.table.iter().take(self.data.start).find(|row| row.1[0] == name) {
            Some((line, _)) => {
                Fault::at(line, format!("vertex {} has no valid value", quoted(name)))
            }
            None => Fault::new(format!("vertex {} is missing", quoted(name))),
        }
    }
}
