//! The sizes wanted for the parts: METIS's `tpwgts` file, or one number for each part.

use std::path::Path;

use super::error::{Fault, Result, counted, quoted};
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::text::Text;
use super::{ReadError, ReadOptions};
use pdit_model::{Problem, ProblemError};

/// Reads the relative sizes of `parts` parts. In `tpwgts` form, lines read `0 = 0.4` or
/// `1-3 = 0.1`, and the parts not named share what is left of 1.
pub fn read_target_sizes(
    source: &Path,
    parts: usize,
    options: &ReadOptions,
) -> std::result::Result<Vec<f64>, ReadError> {
    Text::load_companion(source, options.encoding)?.parse(|text| {
        if !(1..=Problem::MAX_STATES).contains(&parts) {
            return Err(Fault::new(ProblemError::States(parts)));
        }
        let (mut scanner, mut numbers) = (Scanner::new(text), Numbers::new(options.decimal));
        let (mut listed, mut assigned) = (Vec::new(), vec![None; parts]);
        while scanner.next_filled_line() {
            let line = scanner.words().collect::<Vec<_>>().join(" ");
            let mut size =
                |word: &str| match numbers.read(word.trim(), scanner.line(), "a size")? {
                    size if size > 0.0 => Ok(size),
                    _ => Err(scanner
                        .fault(format!("a size must be above 0, not {}", quoted(word.trim())))),
                };
            match line.split_once('=') {
                Some((range, word)) => {
                    let range = part_range(range, parts).map_err(|cause| scanner.fault(cause))?;
                    assigned[range].fill(Some(size(word)?));
                }
                None => listed.extend(line.split(' ').map(size).collect::<Result<Vec<_>>>()?),
            }
        }
        numbers.finish()?;
        match (assigned.iter().any(Option::is_some), listed.len()) {
            (true, 0) => share_the_rest(&assigned),
            (true, _) => Err(Fault::new("some lines read `part = size` and others do not")),
            (false, count) if count == parts => Ok(listed),
            (false, count) => Err(Fault::new(format!(
                "the file gives {} for {}",
                counted(count, "size"),
                counted(parts, "part")
            ))),
        }
    })
}

fn part_range(
    text: &str,
    parts: usize,
) -> std::result::Result<std::ops::RangeInclusive<usize>, String> {
    if text.contains(':') {
        return Err("a part has one target size for all the weights of a vertex; drop the `:` and what follows it".into());
    }
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last && last < parts => Ok(first..=last),
        _ => Err(format!(
            "expected a part or a range of parts within 0-{}, found {}",
            parts - 1,
            quoted(text.trim())
        )),
    }
}

fn share_the_rest(assigned: &[Option<f64>]) -> Result<Vec<f64>> {
    let taken: f64 = assigned.iter().flatten().sum();
    let others = assigned.iter().filter(|size| size.is_none()).count();
    if others > 0 && taken > 1.0 - 1e-9 {
        let others = counted(others, "part");
        return Err(Fault::new(format!(
            "the sizes add up to {taken}, which leaves nothing for the other {others}"
        )));
    }
    Ok(assigned.iter().map(|size| size.unwrap_or((1.0 - taken) / others as f64)).collect())
}
