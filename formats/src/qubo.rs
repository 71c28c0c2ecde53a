//! qbsolv's `.qubo`: `p qubo 0 variables diagonal others`, then lines of `i j value`, to minimise.

use crate::error::{Fault, Result, quoted};
use crate::numbers::Numbers;
use crate::scanner::Scanner;
use crate::{IntegerModel, Names, ProblemFile, Variable};

/// A header may claim this many variables more than its file has bytes.
const MOST_UNLISTED: usize = 100_000;

/// Moves to the next line that is no comment; false at the end.
fn next_entry(scanner: &mut Scanner) -> bool {
    while scanner.next_filled_line() {
        if !scanner.words().next().is_some_and(|word| word.starts_with(['c', 'C'])) {
            return true;
        }
    }
    false
}

/// The scanner after `p qubo`, if the file starts so.
fn after_mark(text: &str) -> Option<Scanner<'_>> {
    let mut scanner = Scanner::new(text);
    next_entry(&mut scanner);
    let mut is_next =
        |mark: &str| scanner.word().is_some_and(|word| word.eq_ignore_ascii_case(mark));
    (is_next("p") && is_next("qubo")).then_some(scanner)
}

pub(super) fn is_marked(text: &str) -> bool {
    after_mark(text).is_some()
}

pub(super) fn read(text: &str) -> Result<ProblemFile> {
    let Some(mut scanner) = after_mark(text) else {
        let mut scanner = Scanner::new(text);
        next_entry(&mut scanner);
        let found = quoted(scanner.rest());
        return Err(
            scanner.fault(format!("expected `p qubo 0 VARIABLES DIAGONAL OTHERS`, found {found}"))
        );
    };
    scanner.required("the topology")?;
    let count = scanner.whole("the number of variables")?;
    let diagonal = scanner.whole("the number of diagonal entries")?;
    let others = scanner.whole("the number of other entries")?;
    scanner.end_line("the numbers of entries")?;
    let count = scanner.checked_size(count, others)?;
    if count > text.len() + MOST_UNLISTED {
        return Err(scanner.fault(format!(
            "the header claims {count} variables, far more than the file describes"
        )));
    }
    let (mut variables, mut products) = (vec![Variable::BINARY; count], Vec::new());
    let (mut numbers, mut entries) = (Numbers::new(None), 0);
    while next_entry(&mut scanner) {
        let (x, y) = (scanner.vertex(0, count)? as usize, scanner.vertex(0, count)? as usize);
        let value = scanner.number("the entry's value", &mut numbers)?;
        scanner.end_line("the entry's value")?;
        if x == y {
            variables[x].cost += value;
        } else {
            products.push((x, y, value));
        }
        entries += 1;
    }
    scanner.check_count("entry", diagonal.saturating_add(others), entries)?;
    numbers.finish().map_err(Fault::without_decimal)?;
    let (names, rows, soft) = (Names::Numbered { first: 0, count }, Vec::new(), Vec::new());
    IntegerModel { maximise: false, offset: 0.0, names, variables, products, rows, soft }
        .encode()
        .map_err(Fault::new)
}
