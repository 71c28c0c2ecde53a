//! Tells the formats apart: by a mark in the content, then by which reading is consistent. The
//! extension only breaks ties and chooses which fault to report.

use super::error::{Fault, Result};
use super::numbers::integer;
use super::scanner::Scanner;
use super::table::SAMPLE;
use super::{Format, GraphFile, ReadOptions};
use super::{compressed, dimacs, edge_list, gset, matrix_market, metis, scotch};

/// How the formats that are not read start, in lower case and without blanks.
const FOREIGN: &[(&str, &[&str])] = &[
    ("XML, such as GraphML or GEXF", &["<?xml", "<graphml", "<gexf"]),
    ("a web page", &["<!doctypehtml", "<html"]),
    ("in Pajek format", &["*vertices", "*network"]),
    ("in GML", &["graph[", "creator\""]),
    ("in DOT", &["graph{", "graphg{", "digraph", "strictgraph", "strictdigraph"]),
    ("JSON", &["{\"", "[{", "[["]),
];

/// Reads `text`, from a file called `name`, in the format given or detected.
pub(super) fn read(text: &str, name: &str, options: &ReadOptions) -> Result<GraphFile> {
    if let Some(format) = options.format.or_else(|| by_mark(text)) {
        return read_as(format, text, options);
    }
    check_not_foreign(text)?;
    let (extension, shape) = (by_extension(name), Shape::of(text));
    let guess = |format| {
        read_as(format, text, options).map_err(|fault| match format {
            _ if extension == Some(format) && shape.as_ref().is_none_or(|s| !s.is_list()) => fault,
            Format::EdgeList if shape.is_none() => fault,
            _ => Fault {
                cause: format!("{} (read as {format}; see --format)", fault.cause),
                ..fault
            },
        })
    };
    match (extension, &shape) {
        (Some(format @ (Format::Metis | Format::Chaco)), _) => guess(format).or_else(|fault| {
            let other = shape.as_ref().map_or(Some(Format::EdgeList), Shape::other_than_metis);
            // Any two words are an edge, so one edge is no evidence against the extension.
            let file = other.and_then(|other| guess(other).ok());
            let file = file.filter(|file| file.graph.edge_count() > 1).ok_or(fault)?;
            let warning = |other| format!("the file is named as {format}, but reads as {other}");
            Ok(file.warning(other.map(warning)))
        }),
        (Some(Format::EdgeList) | None, None) => guess(Format::EdgeList),
        (Some(Format::EdgeList) | None, Some(shape)) => {
            let says_list = extension.is_some() && shape.is_list();
            if says_list || options.edge_list_flag().is_some() {
                return guess(Format::EdgeList);
            }
            guess(Format::Metis).or_else(|fault| match shape {
                _ if shape.is_gset() => guess(Format::Gset),
                _ if shape.is_list() => guess(Format::EdgeList),
                _ => guess(Format::EdgeList).map_err(|_| fault),
            })
        }
        (Some(format), _) => guess(format),
    }
}

fn read_as(format: Format, text: &str, options: &ReadOptions) -> Result<GraphFile> {
    if let Some(flag) = options.edge_list_flag().filter(|_| format != Format::EdgeList) {
        return Err(Fault::new(format!("{flag} is for edge lists, and the format is {format}")));
    }
    match format {
        Format::Metis | Format::Chaco => metis::read(text, format, options),
        Format::MatrixMarket => matrix_market::read(text, options),
        Format::Dimacs => dimacs::read(text, options),
        Format::Gset => gset::read(text, options),
        Format::Scotch => scotch::read(text, options),
        Format::EdgeList => edge_list::read(text, options),
    }
}

fn by_extension(name: &str) -> Option<Format> {
    match compressed::extension(name)?.as_str() {
        "graph" | "mgraph" | "metis" => Some(Format::Metis),
        "chaco" => Some(Format::Chaco),
        "mtx" => Some(Format::MatrixMarket),
        "col" | "clq" => Some(Format::Dimacs),
        "gset" | "rudy" => Some(Format::Gset),
        "grf" => Some(Format::Scotch),
        "edges" | "edgelist" | "el" | "csv" | "tsv" => Some(Format::EdgeList),
        _ => None,
    }
}

/// The first words of the first lines that hold any.
fn first_lines(mut scanner: Scanner<'_>) -> impl Iterator<Item = Vec<&str>> {
    std::iter::from_fn(move || {
        scanner.next_filled_line().then(|| scanner.words().take(5).collect())
    })
}

fn by_mark(text: &str) -> Option<Format> {
    if matrix_market::find_banner(text).is_some() {
        return Some(Format::MatrixMarket);
    }
    let are_whole = |words: &[&str]| words.iter().all(|word| integer(word).is_some());
    let uncommented = first_lines(Scanner::new(text)).filter(|words| words[0] != "c");
    let lines: Vec<_> = uncommented.take(SAMPLE).collect();
    let is_problem =
        |words: &Vec<&str>| matches!(words[..], ["p" | "P", _, n, m] if are_whole(&[n, m]));
    // Without its `p` line, a DIMACS file would pass for a star about a vertex `e`.
    let is_edge =
        |words: &Vec<&str>| matches!(words[..], ["e" | "p", a, b, ..] if are_whole(&[a, b]));
    if lines.iter().any(is_problem) || (!lines.is_empty() && lines.iter().all(is_edge)) {
        return Some(Format::Dimacs);
    }
    let mut numbers = lines.iter().skip_while(|words| !are_whole(words));
    (numbers.next()?[..] == ["0"] && numbers.next()?.len() == 2).then_some(Format::Scotch)
}

fn check_not_foreign(text: &str) -> Result<()> {
    let start = text.chars().take(200).filter(|letter| !letter.is_whitespace());
    let start = start.collect::<String>().to_lowercase();
    match FOREIGN.iter().find(|(_, marks)| marks.iter().any(|mark| start.starts_with(mark))) {
        None => Ok(()),
        Some((what, _)) => Err(Fault::new(format!(
            "the file seems to be {what}, which pdit does not read; export an edge list, or see --format"
        ))),
    }
}

/// The start of a file whose first line of numbers could be a header.
struct Shape {
    header: Vec<i64>,
    /// The number of words on each of the next lines.
    widths: Vec<usize>,
}

impl Shape {
    fn of(text: &str) -> Option<Self> {
        let mut scanner = Scanner::new(text);
        scanner.skip_title().ok()?;
        let header: Vec<_> = scanner.words().take(5).map(integer).collect::<Option<_>>()?;
        let widths = first_lines(scanner).take(SAMPLE).map(|words| words.len()).collect();
        (header.len() > 1).then_some(Self { header, widths })
    }

    fn mostly(&self, width: usize) -> bool {
        4 * self.widths.iter().filter(|&&other| other == width).count() >= 3 * self.widths.len()
    }

    fn is_gset(&self) -> bool {
        self.header.len() == 2 && !self.widths.is_empty() && self.mostly(3)
    }

    /// What a file that is named as METIS can be, without being a broken METIS file.
    fn other_than_metis(&self) -> Option<Format> {
        let (vertices, edges) = (self.header[0], self.header[1]);
        if self.is_gset() {
            // With equal counts, both formats have the same number of lines.
            return (vertices != edges).then_some(Format::Gset);
        }
        (edges > vertices.saturating_mul(vertices)).then_some(Format::EdgeList)
    }

    fn is_list(&self) -> bool {
        self.mostly(self.header.len())
    }
}
