//! Shows how a graph file is read: `cargo run -p pdit-model --example inspect FILE`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use pdit_formats::{ReadOptions, read_graph};

/// The most edges shown.
const SHOWN: usize = 20;

fn main() -> ExitCode {
    let source = PathBuf::from(std::env::args_os().nth(1).unwrap_or("-".into()));
    let file = match read_graph(&source, &ReadOptions::default()) {
        Ok(file) => file,
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::from(2);
        }
    };
    file.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let format = file.format.map_or("lattice".into(), |format| format.to_string());
    let (vertices, edges) = (file.graph.vertex_count(), file.graph.edge_count());
    let kinds = file.vertex_weights.len();
    let mut report =
        format!("{format}: {vertices} vertices, {edges} edges, {kinds} weights a vertex\n");
    for (a, b, weight) in file.graph.edges().take(SHOWN) {
        report += &format!("{:?} {:?} {weight}\n", file.names.get(a), file.names.get(b));
    }
    std::io::stdout().write_all(report.as_bytes()).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
