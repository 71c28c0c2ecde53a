//! DIMACS: `c` comments, `p edge n m`, then `e i j [weight]` and `n vertex weight` lines.

use super::edges::Edges;
use super::error::{Fault, Result, quoted};
use super::numbers::{Numbers, integer};
use super::scanner::{Scanner, title_warning};
use super::{Format, GraphFile, Names, ReadOptions};

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let mut scanner = Scanner::new(text);
    let title = find_problem_line(&mut scanner)?;
    let (vertices, claimed) = scanner.size()?;
    scanner.end_line("the numbers of vertices and edges")?;
    let (mut edges, mut numbers) = (Edges::default(), Numbers::new(options.decimal));
    let mut vertex_weights = Vec::new();
    while scanner.next_filled_line() {
        match scanner.word().unwrap_or_default() {
            "e" | "a" | "E" | "A" => edges.read_line(&mut scanner, vertices, &mut numbers)?,
            "n" | "N" => {
                vertex_weights.resize(vertices, None);
                let vertex = scanner.vertex(1, vertices)? as usize;
                if vertex_weights[vertex].replace(scanner.vertex_weight()?).is_some() {
                    return Err(scanner.fault(format!("vertex {} has two weights", vertex + 1)));
                }
                scanner.end_line("the vertex's weight")?;
            }
            // These record how a geometric instance was generated.
            "d" | "v" | "x" => {}
            word if word.starts_with(['c', 'C']) => {}
            word => {
                let rule = format!("after `p`, a line starts with e, n or c, not {}", quoted(word));
                return Err(scanner.fault(rule));
            }
        }
    }
    numbers.finish()?;
    let listed = edges.ends.len() as u64;
    // Published instances count each edge once or twice, however often they list it.
    let doubled = listed > 0 && claimed == 2 * listed;
    if claimed > listed && !doubled {
        scanner.check_count("edge", claimed, listed)?;
    }
    let (graph, merging) = edges.finish(vertices, options)?;
    if claimed < listed && claimed != graph.edge_count() as u64 {
        scanner.check_count("edge", claimed, listed)?;
    }
    let doubled = doubled.then(|| {
        format!(
            "the header gives {claimed} edges and {listed} follow, so it seems to count each twice"
        )
    });
    let mut file = GraphFile::new(graph, Names::from_one(vertices), Format::Dimacs);
    if !vertex_weights.is_empty() {
        file.vertex_weights.push(vertex_weights.iter().map(|weight| weight.unwrap_or(1)).collect());
    }
    Ok(file.warning(title).warning(doubled).warning(merging.warning()))
}

/// Moves to the counts of the `p` line, with a warning if a title came first.
fn find_problem_line(scanner: &mut Scanner) -> Result<Option<String>> {
    let mut title = None;
    while scanner.next_filled_line() {
        let line = scanner.clone();
        match scanner.word().unwrap_or_default() {
            "p" | "P" => return check_kind(scanner).map(|()| title),
            "e" | "a" | "n" => return Err(scanner.fault("the line `p edge n m` must come first")),
            word if word.starts_with(['c', 'C']) => {}
            _ => title = title.or_else(|| Some(title_warning(line.line(), line.rest()))),
        }
    }
    Err(Fault::new("the line `p edge n m` is missing"))
}

fn check_kind(scanner: &mut Scanner) -> Result<()> {
    if scanner.words().next().and_then(integer).is_some() {
        return Ok(());
    }
    let kind = scanner.required("the word `edge`")?;
    if ["edge", "edges", "col", "sp"].iter().any(|known| kind.eq_ignore_ascii_case(known)) {
        return Ok(());
    }
    Err(scanner.fault(format!("the problem must be `edge`, `col` or `sp`, not {}", quoted(kind))))
}
