//! Matrix Market: entry (i, j) of a square matrix is an edge between vertices i and j.

use super::edges::Edges;
use super::error::{Fault, Result, quoted};
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::{EdgeWeights, Format, GraphFile, Names, Purpose, ReadOptions};

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

#[derive(Clone, Copy)]
struct Banner {
    line: usize,
    /// Whether every entry is listed, column by column, without its indices.
    dense: bool,
    /// The numbers in an entry's value: 0 for a pattern, 2 for a complex one.
    parts: usize,
    symmetry: Symmetry,
}

/// The banner's line and its words after `%%MatrixMarket`, in lower case.
pub(super) fn find_banner(text: &str) -> Option<(usize, String)> {
    (1..).zip(text.lines().take(100)).find_map(|(number, line)| {
        let line = line.trim_start().strip_prefix('%')?.trim_start_matches(['%', ' ']);
        let (tag, rest) = line.split_at_checked("MatrixMarket".len())?;
        tag.eq_ignore_ascii_case("MatrixMarket").then(|| (number, rest.to_ascii_lowercase()))
    })
}

fn read_banner(text: &str) -> Result<Banner> {
    let Some((line, words)) = find_banner(text) else {
        return Err(Fault::at(1, "the `%%MatrixMarket matrix …` line is missing"));
    };
    let mut words = words.split_whitespace();
    let mut choose = |choices: &[&str]| {
        let word = words.next().unwrap_or_default();
        choices.iter().position(|&choice| choice == word).ok_or_else(|| {
            let (choices, found) = (choices.join(", "), quoted(word));
            Fault::at(line, format!("expected one of {choices} in the banner, found {found}"))
        })
    };
    choose(&["matrix"])?;
    let dense = choose(&["coordinate", "array"])? == 1;
    let fields = ["complex", "real", "double", "integer", "unsigned-integer", "pattern"];
    let parts = [2, 1, 1, 1, 1, 0][choose(&fields[..fields.len() - usize::from(dense)])?];
    let symmetry = [Symmetry::General, Symmetry::Symmetric, Symmetry::Symmetric, Symmetry::Skew]
        [choose(&["general", "symmetric", "hermitian", "skew-symmetric"])?];
    Ok(Banner { line, dense, parts, symmetry })
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let banner = read_banner(text)?;
    let mut scanner = Scanner::new(text);
    let title = scanner.skip_title()?;
    let first_line = scanner.line();
    let stated = read_size(&mut scanner, &banner)
        .and_then(|size| read_entries(scanner, size, banner, options));
    // Some collections put the size in the last comment. It counts if the entries then match it.
    let commented = || {
        let lines = (1..first_line).zip(text.lines()).filter(|line| !line.1.trim().is_empty());
        let (line, comment) = lines.last()?;
        let mut size = Scanner::new(comment.trim_start().trim_start_matches('%'));
        let size = size.next_line().then(|| read_size(&mut size, &banner))?.ok()?;
        let file = read_entries(Scanner::new(text), size, banner, options).ok()?;
        Some(file.warning(Some(format!(
            "the size line is missing, so the comment on line {line} was taken for it"
        ))))
    };
    Ok(stated.or_else(|fault| commented().ok_or(fault))?.warning(title))
}

/// Reads the lines after `scanner`'s.
fn read_entries(
    mut scanner: Scanner,
    (order, claimed): (usize, u64),
    banner: Banner,
    options: &ReadOptions,
) -> Result<GraphFile> {
    let weights = choose_weights(&banner, options)?;
    let first_row = move |column| match banner.symmetry {
        Symmetry::General => 0,
        Symmetry::Symmetric => column,
        Symmetry::Skew => column + 1,
    };
    let mut places =
        (0..order as u32).flat_map(|j| (first_row(j)..order as u32).map(move |i| [i, j]));
    let (mut edges, mut numbers) = (Edges::default(), Numbers::new(options.decimal));
    let (mut entries, mut values_vary) = (0, false);
    while scanner.next_filled_line() {
        let ends = match banner.dense {
            true => places.next().unwrap_or_default(),
            false => [scanner.vertex(1, order)?, scanner.vertex(1, order)?],
        };
        let value = read_value(&mut scanner, &banner, &mut numbers)?;
        entries += 1;
        if !(banner.dense && value == Some(0.0)) {
            values_vary |= ends[0] != ends[1] && value.is_some_and(|value| value != 1.0);
            edges.push(ends, value.filter(|_| weights != EdgeWeights::Ignore));
        }
    }
    scanner.check_count("entry", claimed, entries)?;
    if weights != EdgeWeights::Ignore {
        numbers.finish()?;
    }
    let (graph, merging) = edges.finish(order, options)?;
    let ignored = values_vary && weights == EdgeWeights::Ignore && options.edge_weights.is_none();
    let ignored = ignored.then(|| {
        "ignored the matrix's values: each stored entry is an edge of weight 1 (see --edge-weights)"
            .to_owned()
    });
    let both_triangles = banner.symmetry == Symmetry::General && options.repeats.is_none();
    let changes = merging.matrix_warnings(both_triangles, graph.edge_count());
    let mut file = GraphFile::new(graph, Names::from_one(order), Format::MatrixMarket);
    file.warnings = changes;
    Ok(file.warning(ignored))
}

fn choose_weights(banner: &Banner, options: &ReadOptions) -> Result<EdgeWeights> {
    let weights = options.edge_weights.unwrap_or(match options.purpose {
        Purpose::Signed => EdgeWeights::Values,
        Purpose::Partition | Purpose::Color => EdgeWeights::Ignore,
    });
    if weights == EdgeWeights::Values && (banner.parts == 2 || banner.symmetry == Symmetry::Skew) {
        let cause = "a complex or skew-symmetric matrix gives an edge no single signed weight; use \
                     --edge-weights absolute or --edge-weights ignore";
        return Err(Fault::at(banner.line, cause));
    }
    Ok(weights)
}

/// The matrix's order and the number of entries that follow.
fn read_size(scanner: &mut Scanner, banner: &Banner) -> Result<(usize, u64)> {
    let rows = scanner.whole("the number of rows")?;
    let columns = scanner.whole("the number of columns")?;
    let listed = if banner.dense { 0 } else { scanner.whole("the number of entries")? };
    scanner.end_line("the matrix's size")?;
    if rows != columns {
        let cause = format!("the matrix is {rows} by {columns}, and only a square one is a graph");
        return Err(scanner.fault(cause));
    }
    let order = scanner.checked_size(rows, listed)?;
    let entries = match banner.symmetry {
        _ if !banner.dense => listed,
        Symmetry::General => rows * rows,
        Symmetry::Symmetric => rows * (rows + 1) / 2,
        Symmetry::Skew => rows * (rows - 1) / 2,
    };
    Ok((order, entries))
}

/// The rest of an entry's line. A complex value gives its modulus.
#[inline]
fn read_value(
    scanner: &mut Scanner,
    banner: &Banner,
    numbers: &mut Numbers,
) -> Result<Option<f64>> {
    let mut part = || scanner.number("the entry's value", numbers);
    let value = match banner.parts {
        0 => None,
        1 => Some(part()?),
        _ => Some(libm::hypot(part()?, part()?)),
    };
    scanner.end_line("the entry that the banner describes")?;
    Ok(value)
}
