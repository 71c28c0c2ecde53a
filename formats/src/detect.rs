//! Tells the formats apart: by a mark in the content, then by which reading is consistent. The
//! extension only breaks ties and chooses which fault to report.

use super::edge_list::neighbours;
use super::error::{Fault, Result};
use super::matrix::{self, Likeness};
use super::model_format::ModelFormat;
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

const HYPERGRAPH: &str = "an hMETIS hypergraph, and pdit partitions graphs, not hypergraphs";

/// Reads `text`, from a file called `name`, in the format given or detected.
pub(super) fn read(text: &str, name: &str, options: &ReadOptions) -> Result<GraphFile> {
    if options.format.is_none() {
        check_not_model(text, name)?;
    }
    if let Some(format) = options.format.or_else(|| by_mark(text)) {
        return read_as(format, text, options);
    }
    check_not_foreign(text)?;
    let (extension, shape) = (by_extension(name), Shape::of(text));
    let guess = |format| {
        let format = match format {
            Format::EdgeList => kind_of_table(text, name, shape.as_ref(), options)?,
            other => other,
        };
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
            if says_list || options.table_flag().is_some() {
                return guess(Format::EdgeList);
            }
            guess(Format::Metis).or_else(|fault| match shape {
                _ if shape.is_gset() => guess(Format::Gset).or_else(|fault| {
                    let is_list = neighbours::is_likely(text, options);
                    if is_list { guess(Format::AdjacencyList) } else { Err(fault) }
                }),
                _ if shape.is_list() => guess(Format::EdgeList),
                _ => guess(Format::EdgeList).map_err(|_| fault),
            })
        }
        (Some(format), _) => guess(format),
    }
}

/// Which of the formats that are rows of cells `text` has: an edge list, unless it shows otherwise.
fn kind_of_table(
    text: &str,
    name: &str,
    shape: Option<&Shape>,
    options: &ReadOptions,
) -> Result<Format> {
    if options.edge_list_flag().is_some() {
        return Ok(Format::EdgeList);
    }
    let says_edges =
        matches!(compressed::extension(name).as_deref(), Some("edges" | "edgelist" | "el"));
    match matrix::likeness(text, options) {
        Likeness::Sure => Ok(Format::Matrix),
        _ if says_edges => Ok(Format::EdgeList),
        Likeness::Doubtful => Err(Fault::new(
            "the table could be an adjacency matrix or an edge list; say which with --format matrix \
             or --format edges",
        )),
        Likeness::Unlike if neighbours::is_likely(text, options) => Ok(Format::AdjacencyList),
        Likeness::Unlike if shape.is_some_and(|shape| shape.is_hypergraph(text)) => {
            Err(Fault::new(format!(
                "the first row counts the others as in {HYPERGRAPH}; if it is an edge, give --format edges"
            )))
        }
        Likeness::Unlike => Ok(Format::EdgeList),
    }
}

fn read_as(format: Format, text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let idle_flag = match format {
        Format::EdgeList => None,
        Format::Matrix | Format::AdjacencyList => options.edge_list_flag(),
        _ => options.table_flag(),
    };
    if let Some(flag) = idle_flag {
        return Err(Fault::new(format!("{flag} is for edge lists, and the format is {format}")));
    }
    match format {
        Format::Metis | Format::Chaco => metis::read(text, format, options),
        Format::MatrixMarket => matrix_market::read(text, options),
        Format::Dimacs => dimacs::read(text, options),
        Format::Gset => gset::read(text, options),
        Format::Scotch => scotch::read(text, options),
        Format::EdgeList => edge_list::read(text, options),
        Format::Matrix => matrix::read(text, options),
        Format::AdjacencyList => neighbours::read(text, options),
    }
}

fn by_extension(name: &str) -> Option<Format> {
    match compressed::extension(name)?.as_str() {
        "graph" | "mgraph" | "metis" => Some(Format::Metis),
        "chaco" => Some(Format::Chaco),
        "mtx" => Some(Format::MatrixMarket),
        "col" | "clq" => Some(Format::Dimacs),
        "gset" | "rudy" => Some(Format::Gset),
        "adjlist" => Some(Format::AdjacencyList),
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
    if neighbours::is_marked(text) {
        return Some(Format::AdjacencyList);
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

/// Refuses what states a whole problem, or one that is not on a graph.
fn check_not_model(text: &str, name: &str) -> Result<()> {
    if let Some("hgr" | "hmetis" | "patoh") = compressed::extension(name).as_deref() {
        return Err(Fault::new(format!("the file is named as {HYPERGRAPH}")));
    }
    let Some(what) = ModelFormat::by_mark(text).map(ModelFormat::noun) else { return Ok(()) };
    Err(Fault::new(format!(
        "the file is {what}, not a graph: give it to `pdit solve`. Other commands know one by the \
         extension .toml, .lp, .mps, .cnf, .wcnf, .wcsp or .qubo"
    )))
}

/// What `text` seems to be, if it starts as a format that is not read.
pub(super) fn foreign(text: &str) -> Option<&'static str> {
    let start = text.chars().take(200).filter(|letter| !letter.is_whitespace());
    let start = start.collect::<String>().to_lowercase();
    let found = FOREIGN.iter().find(|(_, marks)| marks.iter().any(|mark| start.starts_with(mark)));
    found.map(|foreign| foreign.0)
}

fn check_not_foreign(text: &str) -> Result<()> {
    let Some(what) = foreign(text) else { return Ok(()) };
    Err(Fault::new(format!(
        "the file seems to be {what}, which pdit does not read; export an edge list, or see --format"
    )))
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

    /// Whether the header is `nets vertices [fmt]`, above a line for each net, and then for each
    /// vertex's weight if `fmt` says so.
    fn is_hypergraph(&self, text: &str) -> bool {
        let (nets, vertices, has_net_weights, has_weights) = match self.header[..] {
            [nets, vertices] => (nets, vertices, false, false),
            [nets, vertices, format @ (1 | 10 | 11)] => {
                (nets, vertices, format % 10 == 1, format > 1)
            }
            _ => return false,
        };
        let mut scanner = Scanner::new(text);
        let mut largest = 0;
        let mut is_net = |scanner: &mut Scanner| {
            let pins =
                scanner.next_filled_line().then(|| scanner.words().skip(has_net_weights.into()));
            pins.is_some_and(|pins| {
                pins.map(integer).all(|pin| {
                    largest = largest.max(pin.unwrap_or(0));
                    pin.is_some_and(|pin| (1..=vertices).contains(&pin))
                })
            })
        };
        // Equal counts are left to the edge list, which asks whether they are its own.
        nets > 3
            && nets != vertices
            && scanner.skip_title().is_ok()
            && (0..nets).all(|_| is_net(&mut scanner))
            && largest == vertices
            && first_lines(scanner).count() as i64 == if has_weights { vertices } else { 0 }
    }

    fn is_list(&self) -> bool {
        self.mostly(self.header.len())
    }
}
