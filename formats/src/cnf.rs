//! DIMACS clauses: CNF, and WCNF with a `p wcnf` line or, as since 2022, with `h` on hard clauses.

use crate::error::{Fault, Result, counted, quoted};
use crate::integer::Listing;
use crate::numbers::plain;
use crate::{IntegerModel, LinearRow, MAX_UNLISTED_VERTICES, Names, ProblemFile, Variable};

/// What reading and encoding clauses takes, for each byte of their file.
const BYTES_A_LETTER: u128 = 48;
/// Whole weights are exact up to this sum.
const EXACT: f64 = (1u64 << 53) as f64;

/// The lines that are no comments, with their numbers, up to SATLIB's closing `%`.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let lines = (1..).zip(text.lines().map(str::trim));
    let lines = lines.filter(|(_, line)| !line.is_empty() && !line.starts_with(['c', 'C']));
    lines.take_while(|(_, line)| *line != "%")
}

/// Whether `text` starts with `p cnf` or `p wcnf`.
pub(super) fn is_headed(text: &str) -> bool {
    lines(text).next().is_some_and(|line| Header::kind(line.1).is_some())
}

/// Whether `text` starts with clauses, of which one is marked as hard.
pub(super) fn has_hard_clause(text: &str) -> bool {
    let is_hard =
        |(_, line): (usize, &str)| matches!(line.split_whitespace().next(), Some("h" | "H"));
    let is_closed = |line: &(usize, &str)| {
        !line.1.starts_with(['p', 'P']) && line.1.split_whitespace().next_back() == Some("0")
    };
    lines(text).take_while(is_closed).any(is_hard)
}

struct Header {
    is_weighted: bool,
    variables: usize,
    clauses: usize,
    /// A clause of this weight or more is hard.
    top: Option<u64>,
}

impl Header {
    /// Whether the clauses have weights, if `line` is a header.
    fn kind(line: &str) -> Option<bool> {
        let mut words = line.split_whitespace().map(str::to_ascii_lowercase);
        (words.next()? == "p").then_some(())?;
        let kind = words.next()?;
        ["cnf", "wcnf"].contains(&kind.as_str()).then(|| kind == "wcnf")
    }

    fn read(line: &str) -> Option<Self> {
        let is_weighted = Self::kind(line)?;
        let numbers = line.split_whitespace().skip(2).map(|word| word.parse::<u64>().ok());
        let (variables, clauses, top) = match numbers.collect::<Option<Vec<_>>>()?[..] {
            [variables, clauses] => (variables, clauses, None),
            [variables, clauses, top] if is_weighted => (variables, clauses, Some(top)),
            _ => return None,
        };
        Some(Self { is_weighted, variables: variables as usize, clauses: clauses as usize, top })
    }
}

/// Reads clauses. Those of a file with no header have weights, unless it `needs_header`.
pub(super) fn read(text: &str, needs_header: bool) -> Result<ProblemFile> {
    Listing::check_room(text, BYTES_A_LETTER)?;
    let mut lines = lines(text).peekable();
    let header = lines.next_if(|line| needs_header || line.1.starts_with(['p', 'P']));
    let header = header.map(|(line, words)| {
        let forms = "`p cnf VARIABLES CLAUSES` or `p wcnf VARIABLES CLAUSES [TOP]`";
        let fault = || Fault::at(line, format!("expected {forms}, found {}", quoted(words)));
        Header::read(words).ok_or_else(fault)
    });
    let header = header.transpose()?;
    let most = text.len() + MAX_UNLISTED_VERTICES;
    let mut count = header.as_ref().map_or(0, |header| header.variables);
    if count > most {
        let cause =
            format!("the header claims {count} variables, far more than the file describes");
        return Err(Fault::new(cause));
    }
    let mut words =
        lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    let (mut rows, mut soft, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    while let Some((line, first)) = words.next() {
        let is_weighted = header.as_ref().is_none_or(|header| header.is_weighted);
        let top = header.as_ref().and_then(|header| header.top);
        let weight = if is_weighted { weight(first, top, line)? } else { None };
        let (mut literals, mut is_closed) = (Vec::new(), false);
        for (line, word) in (!is_weighted).then_some((line, first)).into_iter().chain(&mut words) {
            let literal: i64 = word.parse().map_err(|_| {
                Fault::at(
                    line,
                    format!("expected a literal or a closing 0, found {}", quoted(word)),
                )
            })?;
            is_closed = literal == 0;
            match literal.unsigned_abs() as usize {
                0 => break,
                x if x <= count => {}
                x if header.is_none() && x <= most => count = x,
                x if header.is_none() => {
                    return Err(Fault::at(line, format!("variable {x} is far beyond the others")));
                }
                x => {
                    let cause = format!("there is no variable {x}: the header gives {count}");
                    return Err(Fault::at(line, cause));
                }
            }
            literals.push(literal);
        }
        let place = rows.len() + soft.len() + 1;
        if !is_closed {
            warnings.push(format!("clause {place} has no closing 0: the file may be cut short"));
        }
        let is_surplus = header.as_ref().is_some_and(|header| place > header.clauses);
        match weight {
            // Copies of SATLIB's files may have lost the `%` before their last 0.
            None if literals.is_empty() && is_surplus => {}
            None => rows.push(clause(place, literals)),
            Some(weight) => soft.push((clause(place, literals), weight)),
        }
    }
    let found = rows.len() + soft.len();
    match header.map(|header| header.clauses).filter(|&claimed| claimed != found) {
        Some(claimed) => {
            let claimed = counted(claimed, "clause");
            return Err(Fault::new(format!(
                "the header gives {claimed}, but the file has {found}"
            )));
        }
        None if count == 0 => return Err(Fault::new("the clauses have no variables")),
        None => {}
    }
    if soft.iter().map(|each| each.1).sum::<f64>() > EXACT {
        warnings.push("the weights add up to more than 2^53, so the objective is rounded".into());
    }
    let (names, variables) = (Names::from_one(count), vec![Variable::BINARY; count]);
    let products = Vec::new();
    let model =
        IntegerModel { maximise: false, offset: 0.0, names, variables, products, rows, soft };
    Ok(ProblemFile { warnings, ..model.encode_binary().map_err(Fault::new)? })
}

/// The weight of a soft clause; `None` for a hard one.
fn weight(word: &str, top: Option<u64>, line: usize) -> Result<Option<f64>> {
    // A top near 2^63 and the weights below it are the same in floating point.
    let reaches = |top: u64, weight| word.parse().map_or(weight >= top as f64, |n: u64| n >= top);
    match plain(word).filter(|&weight| weight >= 0.0) {
        _ if word.eq_ignore_ascii_case("h") => Ok(None),
        Some(weight) => Ok(top.is_none_or(|top| !reaches(top, weight)).then_some(weight)),
        None => {
            let cause = format!("a clause starts with `h` or its weight, not {}", quoted(word));
            Err(Fault::at(line, cause))
        }
    }
}

/// The row that holds if one of `literals` does, and is otherwise missed by 1.
fn clause(place: usize, mut literals: Vec<i64>) -> LinearRow {
    literals.sort_unstable();
    literals.dedup();
    let negated = literals.iter().filter(|&&literal| literal < 0).count();
    let term = |literal: i64| (literal.unsigned_abs() as usize - 1, literal.signum() as f64);
    LinearRow {
        name: format!("clause {place}"),
        terms: literals.into_iter().map(term).collect(),
        low: 1.0 - negated as f64,
        high: f64::INFINITY,
    }
}
