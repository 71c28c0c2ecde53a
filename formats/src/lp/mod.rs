//! The LP format of CPLEX, as Gurobi, dimod, Pyomo, PuLP and Zimpl write it.

mod headings;
mod lexer;

use std::collections::HashSet;

use crate::error::{Fault, Result, quoted};
use crate::integer::Listing;
use crate::{LinearRow, ProblemFile, Variable};
use headings::Style;
use lexer::{Lexer, Relation, Section};

/// What reading and encoding a model takes, for each byte of its file.
const BYTES_A_LETTER: u128 = 12;
/// So many words with a sign inside are checked for being names.
const MOST_SPLIT_WORDS: usize = 1000;

/// Whether `text` starts with a goal, and has a comment before it or a heading after it.
pub(super) fn is_marked(text: &str) -> bool {
    let mut lexer = Lexer::new(text);
    let is_heading = |line| Lexer::lone_heading(line).is_some();
    matches!(lexer.heading(), Some(Section::Objective { .. }))
        && (text.trim_start().starts_with('\\')
            || text.trim_start().lines().skip(1).any(is_heading))
}

pub(super) fn read(text: &str) -> Result<ProblemFile> {
    Listing::check_room(text, BYTES_A_LETTER)?;
    let mut lexer = Lexer::new(text);
    let Some(Section::Objective { maximise }) = lexer.clone().heading() else {
        return Err(
            lexer.expected("`Minimize` or `Maximize`, which starts a model in CPLEX's LP format")
        );
    };
    let style = Style::of(&lexer);
    lexer.heading();
    if lexer.clone().words("multi-objectives") {
        return Err(Fault::at(lexer.line, "pdit takes one objective, and this model has several"));
    }
    let mut parser = Parser {
        lexer,
        listing: Listing::default(),
        binaries: Vec::new(),
        style,
        is_uniform: true,
        signed_names: headings::signed_names(text),
        split_words: Vec::new(),
    };
    parser.lexer.label();
    let objective = parser.expression()?;
    let warning = parser.sections()?;
    let mut listing = parser.listing;
    listing.warnings.extend(objective.unhalved_line.map(|line| {
        format!("line {line}: took the `[ ]` with no `/ 2` as it stands; other solvers halve it or refuse it")
    }));
    // A writer that puts blanks around its signs does not mean this one as a sign.
    let split = parser.split_words.iter().find(|each| !listing.variables[each.0].is_integer);
    listing.warnings.extend(split.filter(|_| text.contains(" + ")).map(|(_, word)| {
        format!("took {} for a difference; if it is one name, give it a bound", quoted(word))
    }));
    objective.terms.iter().for_each(|&(x, cost)| listing.variables[x].cost += cost);
    (listing.offset, listing.products) = (objective.constant, objective.products);
    listing.maximise = maximise;
    listing.warnings.extend(warning);
    listing.encode()
}

#[derive(Default)]
struct Expression {
    constant: f64,
    terms: Vec<(usize, f64)>,
    products: Vec<(usize, usize, f64)>,
    /// Where a bracket has no `/ 2`.
    unhalved_line: Option<usize>,
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    listing: Listing,
    binaries: Vec<usize>,
    /// That of the first heading, and whether all since have had it.
    style: Style,
    is_uniform: bool,
    signed_names: HashSet<&'a str>,
    /// Words such as `a-b` that were read as two, each with its first variable.
    split_words: Vec<(usize, &'a str)>,
}

impl Parser<'_> {
    /// Reads all that follows the objective, and returns any warning.
    fn sections(&mut self) -> Result<Option<String>> {
        let warning = loop {
            if self.lexer.is_done() {
                break Some("the model has no `End`: it may be cut short".to_owned());
            }
            let (line, unexpected) = (
                self.lexer.line,
                self.lexer.expected("`+`, `-` or a heading such as `Subject To`"),
            );
            self.is_uniform &= Style::of(&self.lexer) == self.style;
            let section = self.lexer.heading().ok_or(unexpected)?;
            if section == Section::End {
                break (!self.lexer.is_done())
                    .then(|| format!("ignored all that follows the `End` on line {line}"));
            }
            let (is_list, mut is_indented) =
                (matches!(section, Section::Binaries | Section::Integers), None);
            while !if is_list {
                self.ends_list(section, is_indented)?
            } else {
                self.is_at_heading()
            } {
                is_indented =
                    Some(self.lexer.is_indented).filter(|_| self.lexer.starts_line).or(is_indented);
                self.statement(section, line)?;
            }
        };
        for &x in &self.binaries {
            let x = &mut self.listing.variables[x];
            (x.low, x.high) = (x.low.max(0.0), x.high.min(1.0));
        }
        Ok(warning)
    }

    /// Reads one entry of the `section` whose heading is on `line`.
    fn statement(&mut self, section: Section, line: usize) -> Result<()> {
        match section {
            Section::Rows => self.row(),
            Section::Bounds => self.bounds(),
            Section::Binaries | Section::Integers => {
                let x = self.required_variable()?;
                self.listing.variables[x].is_integer = true;
                self.binaries.extend((section == Section::Binaries).then_some(x));
                Ok(())
            }
            Section::Foreign(what) => {
                let line = self.lexer.line;
                let name = self.lexer.label().or_else(|| self.lexer.name()).unwrap_or_default();
                Err(Fault::at(
                    line,
                    format!("{} is among the {what}, which pdit does not take", quoted(name)),
                ))
            }
            Section::Objective { .. } | Section::End => {
                Err(Fault::at(line, "a model has one objective"))
            }
        }
    }

    fn variable(&mut self) -> Option<usize> {
        let line = self.lexer.line;
        if !self.signed_names.is_empty()
            && let Some(&name) = self.signed_names.get(self.lexer.word())
        {
            self.lexer.symbol(name);
            return Some(self.listing.variable(name, line));
        }
        let before = self.lexer.clone();
        let name = self.lexer.name()?;
        let x = self.listing.variable(name, line);
        if before.rest()[name.len()..].starts_with('-') && self.split_words.len() < MOST_SPLIT_WORDS
        {
            self.split_words.push((x, before.word()));
        }
        Some(x)
    }

    fn required_variable(&mut self) -> Result<usize> {
        self.variable().ok_or_else(|| self.lexer.expected("a variable"))
    }

    /// Reads terms for as long as signs join them. It may find none.
    fn expression(&mut self) -> Result<Expression> {
        let (mut sum, mut is_first) = (Expression::default(), true);
        loop {
            let is_empty = || {
                self.is_at_heading() && !self.is_lone_term()
                    || self.lexer.clone().relation().is_some()
            };
            let may_start = std::mem::take(&mut is_first) && !is_empty();
            let Some(sign) = self.lexer.sign().or(may_start.then_some(1.0)) else { return Ok(sum) };
            if self.lexer.symbol("[") {
                self.bracket(sign, &mut sum)?;
            } else {
                self.term(sign, &mut sum)?;
            }
        }
    }

    /// The rest of `[ 2 x * y + x ^ 2 ] / 2`.
    fn bracket(&mut self, sign: f64, sum: &mut Expression) -> Result<()> {
        let (mut inside, mut is_first, line) = (Expression::default(), true, self.lexer.line);
        while !self.lexer.symbol("]") {
            let sign = self.lexer.sign().or(std::mem::take(&mut is_first).then_some(1.0));
            self.term(sign.ok_or_else(|| self.lexer.expected("`+`, `-` or `]`"))?, &mut inside)?;
            is_first = false;
        }
        let mut factor = sign;
        if self.lexer.symbol("/") {
            let unexpected = self.lexer.expected("the 2 of `] / 2`");
            factor /= self.lexer.number()?.filter(|&divisor| divisor == 2.0).ok_or(unexpected)?;
        } else if !inside.products.is_empty() {
            sum.unhalved_line = Some(line);
        }
        sum.constant += factor * inside.constant;
        sum.terms.extend(inside.terms.into_iter().map(|(x, value)| (x, factor * value)));
        sum.products
            .extend(inside.products.into_iter().map(|(x, y, value)| (x, y, factor * value)));
        Ok(())
    }

    /// A constant, `3 x`, `3 x * y` or `3 x ^ 2`.
    fn term(&mut self, sign: f64, sum: &mut Expression) -> Result<()> {
        let number = self.lexer.number()?;
        let value = sign * number.unwrap_or(1.0);
        let x = match number {
            Some(_) if !self.lexer.symbol("*") => {
                (!self.is_at_heading()).then(|| self.variable()).flatten()
            }
            _ => Some(self.required_variable()?),
        };
        let Some(x) = x else {
            sum.constant += value;
            return Ok(());
        };
        let line = self.lexer.line;
        let is_power = self.lexer.symbol("^");
        let is_square = is_power && self.lexer.number()? == Some(2.0);
        let y = match !is_power && self.lexer.symbol("*") {
            true => Some(self.required_variable()?),
            false => is_square.then_some(x),
        };
        if is_power != is_square || self.lexer.is_at("*") || self.lexer.is_at("^") {
            let name = quoted(self.listing.symbols.names().nth(x).unwrap_or_default());
            return Err(Fault::at(
                line,
                format!("the term in {name} is neither linear nor quadratic"),
            ));
        }
        match y {
            Some(y) => sum.products.push((x, y, value)),
            None => sum.terms.push((x, value)),
        }
        Ok(())
    }

    /// `2 <=` before a row's terms or a variable, as a relation of those to the number.
    fn leading_bound(&mut self) -> Result<Option<(Relation, f64)>> {
        let mut ahead = self.lexer.clone();
        let Some(bound) = ahead.bound()? else { return Ok(None) };
        let relation = match ahead.relation() {
            Some(Relation::AtMost) => Relation::AtLeast,
            Some(Relation::AtLeast) => Relation::AtMost,
            Some(Relation::Equal) => Relation::Equal,
            None => return Ok(None),
        };
        self.lexer = ahead;
        Ok(Some((relation, bound)))
    }

    /// `<= 2` after them, which must be there unless a `leading` bound was. Applies both to `range`.
    fn limit(
        &mut self,
        leading: Option<(Relation, f64)>,
        mut range: (f64, f64),
    ) -> Result<(f64, f64)> {
        let line = self.lexer.line;
        let trailing = match self.lexer.relation() {
            Some(relation) => Some((
                relation,
                self.lexer
                    .bound()?
                    .ok_or_else(|| self.lexer.expected("a number on the right side"))?,
            )),
            None if leading.is_some() => None,
            None => return Err(self.lexer.expected("`+`, `-`, `<=`, `>=` or `=`")),
        };
        if leading
            .zip(trailing)
            .is_some_and(|(a, b)| a.0 == b.0 || a.0 == Relation::Equal || b.0 == Relation::Equal)
        {
            return Err(Fault::at(line, "a range is written `low <= … <= high`"));
        }
        for (relation, bound) in leading.into_iter().chain(trailing) {
            range = match relation {
                Relation::AtMost => (range.0, bound),
                Relation::AtLeast => (bound, range.1),
                Relation::Equal => (bound, bound),
            };
        }
        Ok(range)
    }

    fn row(&mut self) -> Result<()> {
        let line = self.lexer.line;
        let name = self
            .lexer
            .label()
            .map_or_else(|| format!("row {}", self.listing.rows.len() + 1), str::to_owned);
        let refuse = |cause: &str| Err(Fault::at(line, format!("{} {cause}", quoted(&name))));
        let leading = self.leading_bound()?;
        // `0 <= 1` has no terms, and what follows it is the next row.
        let mut ahead = self.lexer.clone();
        let sum = match ahead.bound()?.filter(|_| leading.is_some() && ahead.starts_line) {
            Some(constant) => {
                self.lexer = ahead;
                Expression { constant, ..Expression::default() }
            }
            None => self.expression()?,
        };
        if sum.products.iter().any(|product| product.2 != 0.0) {
            return refuse("is a quadratic row, and pdit takes linear ones");
        }
        let (low, high) = self.limit(leading, (f64::NEG_INFINITY, f64::INFINITY))?;
        if self.lexer.is_at("->") {
            return refuse("is an indicator constraint, which pdit does not take");
        }
        if !(self.lexer.starts_line || self.lexer.is_done() || self.lexer.clone().label().is_some())
        {
            return Err(self.lexer.expected("the row to end after the number on its right side"));
        }
        let (low, high) = (low - sum.constant, high - sum.constant);
        self.listing.add_row(LinearRow { name, terms: sum.terms, low, high }, line);
        Ok(())
    }

    fn bounds(&mut self) -> Result<()> {
        let leading = self.leading_bound()?;
        let index = self.required_variable()?;
        let x = self.listing.variables[index];
        let (low, high) = match leading.is_none() && self.lexer.words("free") {
            true => (f64::NEG_INFINITY, f64::INFINITY),
            false => self.limit(leading, (x.low, x.high))?,
        };
        self.listing.variables[index] = Variable { low, high, ..x };
        Ok(())
    }
}
