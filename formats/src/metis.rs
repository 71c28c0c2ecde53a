//! METIS and Chaco: a header `n m [fmt [ncon]]`, then a line of neighbours for each vertex.

use super::adjacency::Adjacency;
use super::error::{Fault, Result, counted, quoted};
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::{Format, GraphFile, Names, ReadOptions};

/// The most weights that a vertex can have.
pub const MAX_VERTEX_WEIGHTS: usize = 1024;

#[derive(Clone, Copy)]
struct Header {
    line: usize,
    vertices: usize,
    edges: u64,
    /// The tenth DIMACS challenge marks multigraphs with `fmt` 100, and counts their arcs as `m`.
    counts_arcs: bool,
    /// Whether a line starts with the vertex's size (METIS) or number (Chaco).
    leading_number: bool,
    vertex_weights: usize,
    edge_weights: bool,
}

/// `format` is `Metis` or `Chaco`.
pub(super) fn read(text: &str, format: Format, options: &ReadOptions) -> Result<GraphFile> {
    let mut scanner = Scanner::new(text);
    let title = scanner.skip_title()?;
    let header = read_header(&mut scanner)?;
    let body = |header, format, skip_empty| {
        read_body(scanner.clone(), &header, format, skip_empty, options)
    };
    // An empty line is a vertex with no neighbours, unless a vertex's line must hold something.
    let lines_are_filled = header.leading_number || header.vertex_weights > 0;
    // Each other reading must still match the header's counts and list every edge at both ends.
    let file = body(header, format, lines_are_filled).or_else(|fault| {
        let other = if !lines_are_filled {
            body(header, format, true).ok()
        } else if header.leading_number && format == Format::Metis {
            let multigraph = Header { leading_number: false, counts_arcs: true, ..header };
            let may_be_multigraph = header.vertex_weights == 0 && !header.edge_weights;
            (body(header, Format::Chaco, true).ok())
                .or_else(|| may_be_multigraph.then(|| body(multigraph, format, false).ok())?)
        } else {
            None
        };
        other.ok_or(fault)
    })?;
    Ok(file.warning(title))
}

fn read_header(scanner: &mut Scanner) -> Result<Header> {
    let (vertices, edges) = scanner.size()?;
    let code = scanner.word().unwrap_or("0");
    let digits = code.trim_start_matches('0');
    if digits.len() > 3 || digits.bytes().any(|digit| !matches!(digit, b'0' | b'1')) {
        let rule = format!("fmt must be up to three digits, each 0 or 1, not {}", quoted(code));
        return Err(scanner.fault(rule));
    }
    let flag = |place| digits.bytes().nth_back(place) == Some(b'1');
    let ncon = if scanner.has_word() { scanner.whole("ncon")? } else { 0 };
    scanner.end_line("the header's `n m fmt ncon`")?;
    if ncon > MAX_VERTEX_WEIGHTS as u64 {
        return Err(scanner.fault(format!("ncon is {ncon}, and the limit is {MAX_VERTEX_WEIGHTS}")));
    }
    if ncon > 0 && !flag(1) {
        let rule = format!("ncon is {ncon}, but fmt {code} gives the vertices no weights");
        return Err(scanner.fault(rule));
    }
    Ok(Header {
        line: scanner.line(),
        vertices,
        edges,
        counts_arcs: false,
        leading_number: flag(2),
        vertex_weights: if flag(1) { ncon.max(1) as usize } else { 0 },
        edge_weights: flag(0),
    })
}

fn read_body(
    mut scanner: Scanner,
    header: &Header,
    format: Format,
    skip_empty: bool,
    options: &ReadOptions,
) -> Result<GraphFile> {
    let (vertices, room) = (header.vertices, scanner.most_words());
    let arcs = room.min(2 * header.edges as usize);
    let mut rows = Adjacency::new(vertices.min(room), arcs, header.edge_weights);
    let mut vertex_weights = vec![Vec::new(); header.vertex_weights];
    let mut numbers = Numbers::new(options.decimal);
    let mut has_sizes = false;
    while scanner.next_line() {
        let done = rows.rows();
        if !scanner.has_word() && (skip_empty || done == vertices) {
            continue;
        }
        let mut continues = false;
        if header.leading_number {
            let number = scanner.whole("the vertex's size or number")?;
            continues = format == Format::Chaco && done > 0 && number == done as u64;
            has_sizes |= !continues && number != done as u64 + 1;
            if has_sizes && format == Format::Chaco {
                return Err(scanner.fault(format!("expected vertex {}, not {number}", done + 1)));
            }
        }
        if !continues {
            if done == vertices {
                let count = counted(vertices, "vertex");
                return Err(
                    scanner.fault(format!("the header gives {count}, and this is one more"))
                );
            }
            rows.start_row(scanner.line());
            for column in &mut vertex_weights {
                column.push(scanner.vertex_weight()?);
            }
        }
        read_neighbours(&mut scanner, vertices, &mut rows, &mut numbers)?;
    }
    // A writer that joins its lines gives an isolated last vertex no line end of its own.
    let last_is_implied =
        !skip_empty && vertices > 1 && rows.rows() == vertices - 1 && scanner.ends_with_line_end();
    if last_is_implied {
        rows.start_row(scanner.line() + 1);
    }
    if rows.rows() < vertices {
        return Err(scanner.fault(format!(
            "the file ends after {} of the header's {vertices} vertices (a vertex with no \
             neighbours still needs its line)",
            rows.rows()
        )));
    }
    numbers.finish()?;
    let mut file = assemble(rows, header, format, options)?;
    file.vertex_weights = vertex_weights;
    let sizes = has_sizes.then(|| "ignored the vertex sizes, which do not affect the cut".into());
    let last = last_is_implied.then(|| {
        format!("vertex {vertices} has no line; no edge names it, so it is taken as isolated")
    });
    Ok(file.warning(sizes).warning(last))
}

#[inline]
fn read_neighbours(
    scanner: &mut Scanner,
    vertices: usize,
    rows: &mut Adjacency,
    numbers: &mut Numbers,
) -> Result<()> {
    if rows.weights.is_none() && scanner.has_word() {
        scanner.take_plain_vertices(vertices, &mut rows.targets);
    }
    while scanner.has_word() {
        rows.targets.push(scanner.vertex(1, vertices)?);
        if let Some(weights) = &mut rows.weights {
            weights.push(scanner.number("the edge's weight", numbers)?);
        }
    }
    Ok(())
}

fn assemble(
    rows: Adjacency,
    header: &Header,
    format: Format,
    options: &ReadOptions,
) -> Result<GraphFile> {
    let (names, listed) = (Names::from_one(header.vertices), rows.targets.len());
    let (graph, merging) = rows.finish(&names, options)?;
    let (claimed, edges) = (header.edges as usize, graph.edge_count());
    // Writers differ on whether loops and repeats count.
    let most = (listed + merging.loops) / 2;
    let plausible = if header.counts_arcs { listed..=listed } else { edges..=most };
    if !plausible.contains(&claimed) {
        let hint = if claimed == listed { "; each edge counts once, not at both ends" } else { "" };
        let claimed = counted(claimed, "edge");
        let cause = format!("the header gives {claimed}, but the file has {edges}{hint}");
        return Err(Fault::at(header.line, cause));
    }
    Ok(GraphFile::new(graph, names, format).warning(merging.warning()))
}
