//! Scotch source graphs: `0`, `n arcs`, `base flags`, then for each vertex
//! `[label] [weight] degree` and that many `[weight] neighbour`. Line ends mean nothing.

use std::collections::HashMap;

use super::adjacency::Adjacency;
use super::error::{Fault, Result, counted};
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::{Format, GraphFile, Names, ReadOptions};

struct Header {
    line: usize,
    vertices: usize,
    arcs: u64,
    base: u64,
    labels: bool,
    edge_weights: bool,
    vertex_weights: bool,
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let mut scanner = Scanner::new(text);
    let title = scanner.skip_title()?;
    let header = read_header(&mut scanner)?;
    let (vertices, room) = (header.vertices, scanner.most_words());
    let arcs = room.min(header.arcs as usize);
    let mut rows = Adjacency::new(vertices.min(room), arcs, header.edge_weights);
    let (mut labels, mut vertex_weights) = (Labels::default(), Vec::new());
    let mut numbers = Numbers::new(options.decimal);
    while scanner.find_word() {
        if rows.rows() == vertices {
            scanner.end_line(&format!("the header's {}", counted(vertices, "vertex")))?;
        }
        rows.start_row(scanner.line());
        if header.labels {
            labels.define(&mut scanner)?;
        }
        if header.vertex_weights {
            vertex_weights.push(scanner.ahead().vertex_weight()?);
        }
        for _ in 0..scanner.ahead().whole("the vertex's degree")? {
            if let Some(weights) = &mut rows.weights {
                weights.push(scanner.ahead().number("the edge's weight", &mut numbers)?);
            }
            rows.targets.push(match header.labels {
                true => labels.mention(scanner.ahead())?,
                false => scanner.ahead().vertex(header.base, vertices)?,
            });
        }
    }
    scanner.check_count("vertex", vertices as u64, rows.rows() as u64)?;
    if rows.targets.len() as u64 != header.arcs {
        let (claimed, found) = (counted(header.arcs, "arc"), rows.targets.len());
        let cause = format!("the header gives {claimed}, but the degrees add up to {found}");
        return Err(Fault::at(header.line, cause));
    }
    numbers.finish()?;
    let names = match header.labels {
        true => labels.resolve(&mut rows.targets)?,
        false => Names::Numbered { first: header.base, count: vertices },
    };
    let (graph, merging) = rows.finish(&names, options)?;
    let mut file = GraphFile::new(graph, names, Format::Scotch);
    file.vertex_weights.extend(header.vertex_weights.then_some(vertex_weights));
    Ok(file.warning(title).warning(merging.warning()))
}

fn read_header(scanner: &mut Scanner) -> Result<Header> {
    let version = scanner.whole("the version")?;
    if version != 0 {
        let rule = format!("a Scotch graph starts with 0, not {version} (1 is a mesh)");
        return Err(scanner.fault(rule));
    }
    let vertices = scanner.ahead().whole("the number of vertices")?;
    let arcs = scanner.ahead().whole("the number of arcs")?;
    let (line, vertices) = (scanner.line(), scanner.checked_size(vertices, arcs / 2)?);
    let base = scanner.ahead().whole("the base of the vertex numbers")?;
    let flags = scanner.ahead().whole("the flags")?;
    if base > 1 || flags > 111 {
        let rule = format!("expected a base of 0 or 1 and three flags, found {base} and {flags}");
        return Err(scanner.fault(rule));
    }
    let flag = |place: u64| !(flags / place).is_multiple_of(10);
    let (labels, edge_weights, vertex_weights) = (flag(100), flag(10), flag(1));
    Ok(Header { line, vertices, arcs, base, labels, edge_weights, vertex_weights })
}

/// A label may be a neighbour before its own row comes, so rows first hold places in `seen`.
#[derive(Default)]
struct Labels {
    places: HashMap<u64, u32>,
    seen: Vec<Label>,
    of_rows: Vec<u64>,
}

struct Label {
    value: u64,
    first_line: usize,
    row: Option<u32>,
}

impl Labels {
    fn mention(&mut self, scanner: &mut Scanner) -> Result<u32> {
        let value = scanner.whole("a vertex label")?;
        Ok(*self.places.entry(value).or_insert_with(|| {
            self.seen.push(Label { value, first_line: scanner.line(), row: None });
            self.seen.len() as u32 - 1
        }))
    }

    fn define(&mut self, scanner: &mut Scanner) -> Result<()> {
        let place = self.mention(scanner)?;
        let label = &mut self.seen[place as usize];
        if label.row.replace(self.of_rows.len() as u32).is_some() {
            return Err(scanner.fault(format!("two vertices have the label {}", label.value)));
        }
        self.of_rows.push(label.value);
        Ok(())
    }

    fn resolve(self, targets: &mut [u32]) -> Result<Names> {
        for target in targets {
            let Label { value, first_line, row } = self.seen[*target as usize];
            *target = row
                .ok_or_else(|| Fault::at(first_line, format!("no vertex has the label {value}")))?;
        }
        Ok(Names::from_ids(self.of_rows))
    }
}
