//! MPS, fixed and free, with the extensions that CPLEX, Gurobi, HiGHS and PuLP write.

mod lines;

use crate::error::{Fault, Result, quoted};
use crate::integer::{INFINITE, Listing};
use crate::numbers::plain;
use crate::symbols::Symbols;
use crate::{LinearRow, ProblemFile, Variable};
use lines::{Layout, Section};

/// What reading and encoding a model takes, for each byte of its file.
const BYTES_A_LETTER: u128 = 12;

/// Whether `text` opens with the headings that lead to `ROWS`.
pub(super) fn is_marked(text: &str) -> bool {
    let mut sections = lines::filled(text).take(8).map(|line| lines::heading(line.1, false));
    let opens =
        |section| matches!(section, Section::Name | Section::Sense | Section::ObjectiveName);
    match sections.next().flatten() {
        Some((first, _)) if opens(first) => sections.any(|each| each == Some((Section::Rows, ""))),
        first => first == Some((Section::Rows, "")),
    }
}

pub(super) fn read(text: &str) -> Result<ProblemFile> {
    Listing::check_room(text, BYTES_A_LETTER)?;
    // The reading that gets further has the file's layout.
    let listing = Parser::default().parse(text, Layout::Free).or_else(|free| {
        let fixed = Parser::default().parse(text, Layout::Fixed);
        fixed.map_err(|fixed| if fixed.line > free.line { fixed } else { free })
    });
    listing?.encode()
}

/// What the entries under one name of `ROWS` go to.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    Objective,
    /// A further row of type N, which bounds nothing.
    Nothing,
    Row(usize),
}

/// What the file says of a row's bounds.
struct Sides {
    /// `L`, `G` or `E`.
    kind: u8,
    right: Option<f64>,
    range: Option<f64>,
}

#[derive(Default)]
struct Parser<'a> {
    listing: Listing,
    line: usize,
    maximise: Option<bool>,
    objective_name: Option<&'a str>,
    has_objective: bool,
    row_names: Symbols,
    targets: Vec<Target>,
    sides: Vec<Sides>,
    is_between_markers: bool,
    /// For each column, whether `BOUNDS` has set its lower bound, and its upper one.
    is_bounded: Vec<[bool; 2]>,
    /// The name of the first set of right sides, ranges or bounds in the current section.
    set: Option<&'a str>,
}

impl<'a> Parser<'a> {
    fn parse(mut self, text: &'a str, layout: Layout) -> Result<Listing> {
        let (mut section, mut fields) = (Section::Name, Vec::new());
        for (number, line) in lines::filled(text) {
            self.line = number;
            let is_among_data =
                !matches!(section, Section::Name | Section::Sense | Section::ObjectiveName);
            match lines::heading(line, is_among_data) {
                Some((Section::End, _)) => return self.finish(text),
                Some((next, rest)) => {
                    (section, self.set) = (next, None);
                    self.open(section, rest)?;
                }
                None if !is_among_data => self.entry(section, &[line.trim()])?,
                None if layout.split(line, &mut fields) => self.entry(section, &fields)?,
                None => return Err(self.fault("the fields are not in the columns of fixed MPS")),
            }
        }
        Err(self.fault("the model has no `ENDATA`: the file is cut short"))
    }

    fn fault(&self, cause: impl ToString) -> Fault {
        Fault::at(self.line.max(1), cause)
    }

    fn expected(&self, what: &str, fields: &[&str]) -> Fault {
        self.fault(format!("expected {what}, found {}", quoted(&fields.join(" "))))
    }

    /// Heeds the `rest` of a heading's line.
    fn open(&mut self, section: Section, rest: &'a str) -> Result<()> {
        match section {
            _ if rest.is_empty() => Ok(()),
            Section::Name => Ok(()),
            Section::Quadratic { .. } if self.target(rest)? == Target::Objective => Ok(()),
            Section::Quadratic { .. } => self.entry(Section::Foreign("quadratic rows"), &[rest]),
            _ => self.entry(section, &[rest]),
        }
    }

    fn entry(&mut self, section: Section, fields: &[&'a str]) -> Result<()> {
        match section {
            Section::Name | Section::End => {
                return Err(self.expected("`ROWS`, which starts a model in MPS format", fields));
            }
            Section::Sense => {
                let sense = sense(fields[0]);
                self.maximise = Some(sense.ok_or_else(|| self.expected("MIN or MAX", fields))?);
            }
            Section::ObjectiveName => self.objective_name = Some(fields[0]),
            Section::Rows => self.row(fields)?,
            Section::Columns => self.column(fields)?,
            Section::RightSides | Section::Ranges => self.side(section, fields)?,
            Section::Bounds => self.bound(fields)?,
            Section::Quadratic { is_triangle } => {
                let &[x, y, value] = fields else {
                    return Err(self.expected("two columns and a number", fields));
                };
                let (x, y, value) = (self.variable(x)?, self.variable(y)?, self.number(value)?);
                let factor = if is_triangle && x != y { value } else { value / 2.0 };
                self.listing.products.push((x, y, factor));
            }
            Section::Foreign(what) => {
                let entry = quoted(&fields.join(" "));
                let cause = format!("{entry} is among the {what}, which pdit does not take");
                return Err(self.fault(cause));
            }
        }
        Ok(())
    }

    fn number(&self, word: &str) -> Result<f64> {
        plain(word).ok_or_else(|| self.expected("a number within ±1e100, with no comma", &[word]))
    }

    /// A number that may be infinite.
    fn limit(&self, word: &str) -> Result<f64> {
        match word.parse::<f64>() {
            Ok(value) if value.abs() >= INFINITE => Ok(f64::INFINITY.copysign(value)),
            _ => self.number(word),
        }
    }

    fn target(&self, name: &str) -> Result<Target> {
        let target = self.row_names.find(name).map(|index| self.targets[index]);
        target.ok_or_else(|| self.fault(format!("{} is not listed under ROWS", quoted(name))))
    }

    fn variable(&self, name: &str) -> Result<usize> {
        let x = self.listing.symbols.find(name);
        x.ok_or_else(|| self.fault(format!("{} is not listed under COLUMNS", quoted(name))))
    }

    /// Refuses a second value, since some solvers add it, some take it and some drop it.
    fn repeated(&self, what: &str, row: &str) -> Fault {
        self.fault(format!("{what} is given twice for the row {}", quoted(row)))
    }

    /// Whether `name` is the section's first set. As in other solvers, the others are left out.
    fn is_first_set(&mut self, name: &'a str) -> bool {
        let first = *self.set.get_or_insert(name);
        if first != name && !self.listing.warnings.iter().any(|each| each.contains("first set")) {
            let (first, name) = (quoted(first), quoted(name));
            let warning = format!("read only the first set of a section: {first}, and not {name}");
            self.listing.warnings.push(warning);
        }
        first == name
    }

    fn row(&mut self, fields: &[&'a str]) -> Result<()> {
        // Gurobi may add a digit to the type of a lazy row.
        let kind = fields[0].trim_end_matches(['1', '2', '3']).to_ascii_uppercase();
        let (&[kind @ (b'N' | b'L' | b'G' | b'E')], &[_, name, ref rest @ ..]) =
            (kind.as_bytes(), fields)
        else {
            return Err(self.expected("N, L, G or E, and a row's name", fields));
        };
        if kind == b'N' && rest.len() == 4 {
            return Err(self.fault("pdit takes one objective, and this model has several"));
        }
        if rest.first().is_some_and(|word| !word.starts_with('$')) {
            return Err(self.expected("the line to end after the row's name", rest));
        }
        if self.row_names.find(name).is_some() {
            return Err(self.fault(format!("two rows are called {}", quoted(name))));
        }
        self.row_names.add(name);
        let is_objective = !self.has_objective && self.objective_name.is_none_or(|n| n == name);
        let target = match kind {
            b'N' if is_objective => Target::Objective,
            b'N' => Target::Nothing,
            _ => {
                let row = LinearRow { name: name.into(), terms: Vec::new(), low: 0.0, high: 0.0 };
                self.listing.add_row(row, self.line);
                self.sides.push(Sides { kind, right: None, range: None });
                Target::Row(self.sides.len() - 1)
            }
        };
        self.has_objective |= target == Target::Objective;
        self.targets.push(target);
        Ok(())
    }

    /// The pairs of a row and a number that make up `fields`. A `$` starts a comment.
    fn pairs<'f>(&self, fields: &'f [&'a str]) -> Option<&'f [[&'a str; 2]]> {
        let is_comment = |word: &str| word.starts_with('$') && self.row_names.find(word).is_none();
        let end = (0..fields.len()).step_by(2).find(|&place| is_comment(fields[place]));
        let (pairs, rest) = fields[..end.unwrap_or(fields.len())].as_chunks();
        (rest.is_empty() && !fields.is_empty()).then_some(pairs)
    }

    fn column(&mut self, fields: &[&'a str]) -> Result<()> {
        let is = |word: &str, key| word.trim_matches(['\'', '"']).eq_ignore_ascii_case(key);
        if let &[.., mark, kind] = fields
            && is(mark, "MARKER")
            && plain(kind).is_none()
        {
            self.is_between_markers = is(kind, "INTORG");
            return match self.is_between_markers || is(kind, "INTEND") {
                true => Ok(()),
                false => Err(self.expected("'INTORG' or 'INTEND'", &[kind])),
            };
        }
        let pairs = self.pairs(&fields[1..]);
        let pairs = pairs.ok_or_else(|| self.expected("a column, a row and a number", fields))?;
        let x = self.listing.variable(fields[0], self.line);
        self.listing.variables[x].is_integer |= self.is_between_markers;
        self.is_bounded.resize(self.listing.variables.len(), [false; 2]);
        for &[name, value] in pairs {
            let (target, value) = (self.target(name)?, self.number(value)?);
            let is_repeat = match target {
                Target::Nothing => false,
                Target::Objective => {
                    std::mem::replace(&mut self.listing.variables[x].cost, value) != 0.0
                }
                Target::Row(row) => {
                    let terms = &mut self.listing.rows[row].terms;
                    terms.push((x, value));
                    terms.iter().rev().nth(1).is_some_and(|term| term.0 == x)
                }
            };
            if is_repeat {
                return Err(self.repeated(&quoted(fields[0]), name));
            }
        }
        Ok(())
    }

    /// A line of `RHS` or `RANGES`, whose set need not have a name.
    fn side(&mut self, section: Section, fields: &[&'a str]) -> Result<()> {
        let named = self.pairs(&fields[1..]).map(|pairs| (fields[0], pairs));
        let read = named.or_else(|| Some(("", self.pairs(fields)?)));
        let (set, pairs) = read.ok_or_else(|| self.expected("a row and a number", fields))?;
        if !set.is_empty() && !self.is_first_set(set) {
            return pairs.iter().try_for_each(|pair| self.target(pair[0]).map(drop));
        }
        for &[name, value] in pairs {
            let (what, side, value) = match (self.target(name)?, self.limit(value)?, section) {
                (Target::Row(row), value, Section::Ranges) => {
                    ("a range", &mut self.sides[row].range, value)
                }
                (Target::Row(row), value, _) => ("a right side", &mut self.sides[row].right, value),
                (Target::Objective, _, Section::RightSides) => {
                    self.listing.offset = 0.0 - self.number(value)?;
                    continue;
                }
                _ => continue,
            };
            if side.replace(value).is_some() {
                return Err(self.repeated(what, name));
            }
        }
        Ok(())
    }

    fn bound(&mut self, fields: &[&'a str]) -> Result<()> {
        let kind = fields[0].to_ascii_uppercase();
        let is_bare = matches!(kind.as_str(), "FR" | "MI" | "PL" | "BV");
        let is_column = |name| self.listing.symbols.find(name).is_some();
        let (set, name, value) = match fields[1..] {
            [name] if is_bare => ("", name, "0"),
            [set, name] if is_bare && (is_column(name) || !is_column(set)) => (set, name, "0"),
            [name, value] => ("", name, value),
            [set, name, value] => (set, name, value),
            _ => return Err(self.expected("a type of bound, a column and a number", fields)),
        };
        let (index, value) = (self.variable(name)?, self.limit(value)?);
        if !set.is_empty() && !self.is_first_set(set) {
            return Ok(());
        }
        let (low, high) = match kind.as_str() {
            "LO" | "LI" => (Some(value), None),
            "UP" | "UI" => (None, Some(value)),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" => (Some(0.0), Some(1.0)),
            "SC" | "SI" => {
                return self.entry(Section::Foreign("semi-continuous variables"), &[name]);
            }
            _ => return Err(self.expected("UP, LO, FX, FR, MI, PL, BV, LI or UI", &fields[..1])),
        };
        let (x, is_bounded) = (&mut self.listing.variables[index], &mut self.is_bounded[index]);
        let is_integer = x.is_integer || matches!(kind.as_str(), "BV" | "LI" | "UI");
        *x = Variable { low: low.unwrap_or(x.low), high: high.unwrap_or(x.high), is_integer, ..*x };
        *is_bounded = [is_bounded[0] || low.is_some(), is_bounded[1] || high.is_some()];
        Ok(())
    }

    fn finish(mut self, text: &str) -> Result<Listing> {
        if let Some(name) = self.objective_name.filter(|_| !self.has_objective) {
            return Err(self.fault(format!("OBJNAME gives {}, which is no N row", quoted(name))));
        }
        let listing = &mut self.listing;
        for (row, sides) in listing.rows.iter_mut().zip(&self.sides) {
            let right = sides.right.unwrap_or(0.0);
            let width = sides.range.map(f64::abs);
            (row.low, row.high) = match (sides.kind, width) {
                (b'E', None) => (right, right),
                (b'L', None) => (f64::NEG_INFINITY, right),
                (_, None) => (right, f64::INFINITY),
                (b'L', Some(width)) => (right - width, right),
                (b'E', Some(width)) if sides.range < Some(0.0) => (right - width, right),
                (_, Some(width)) => (right, right + width),
            };
        }
        let mut negative = None;
        for (index, x) in listing.variables.iter_mut().enumerate() {
            match self.is_bounded[index] {
                [false, false] if x.is_integer => x.high = 1.0,
                [false, true] if x.high < 0.0 => {
                    (x.low, negative) = (f64::NEG_INFINITY, negative.or(Some(index)));
                }
                _ => {}
            }
        }
        listing.warnings.extend(negative.and_then(|x| listing.symbols.names().nth(x)).map(
            |name| {
                format!(
                    "{} has only a negative upper bound, so its lower one is -inf",
                    quoted(name)
                )
            },
        ));
        let comment = text.trim_start().lines().next().and_then(|line| line.split_once(':'));
        let remarked = comment.filter(|parts| parts.0.eq_ignore_ascii_case("*SENSE"));
        let remarked = remarked.and_then(|parts| sense(parts.1.trim())) == Some(true);
        listing.maximise = self.maximise.unwrap_or(remarked);
        listing.warnings.extend((remarked && self.maximise.is_none()).then(|| {
            "maximising, as PuLP's comment `*SENSE:Maximize` says; other solvers ignore it".into()
        }));
        Ok(self.listing)
    }
}

/// Whether `word` says to maximise, if it is a sense.
fn sense(word: &str) -> Option<bool> {
    match word.to_ascii_lowercase().as_str() {
        "max" | "maximize" | "maximise" => Some(true),
        "min" | "minimize" | "minimise" => Some(false),
        _ => None,
    }
}
