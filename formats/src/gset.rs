//! G-set, as the rudy generator writes it: `n m`, then `m` lines of `i j weight`.

use super::edges::Edges;
use super::error::Result;
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::{Format, GraphFile, Names, ReadOptions};

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<GraphFile> {
    let mut scanner = Scanner::new(text);
    let title = scanner.skip_title()?;
    let (vertices, claimed) = scanner.size()?;
    scanner.end_line("the numbers of vertices and edges")?;
    let (mut edges, mut numbers) = (Edges::default(), Numbers::new(options.decimal));
    while scanner.next_filled_line() {
        edges.read_line(&mut scanner, vertices, &mut numbers)?;
    }
    scanner.check_count("edge", claimed, edges.ends.len() as u64)?;
    numbers.finish()?;
    let (graph, merging) = edges.finish(vertices, options)?;
    let file = GraphFile::new(graph, Names::from_one(vertices), Format::Gset);
    Ok(file.warning(title).warning(merging.warning()))
}
