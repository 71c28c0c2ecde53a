//! Reads users' files. `docs/formats.md` and `docs/models.md` state the rules.

mod adjacency;
mod arrays;
mod cnf;
mod compressed;
mod detect;
mod dimacs;
mod edge_list;
mod edges;
mod error;
mod gset;
mod integer;
mod lp;
mod matrix;
mod matrix_market;
mod merge;
mod metis;
mod model_format;
mod mps;
mod names;
mod numbers;
mod options;
mod per_vertex;
mod problem_file;
mod qubo;
mod samples;
mod scanner;
mod scotch;
mod sort;
mod symbols;
mod table;
mod target_sizes;
mod text;
mod wcsp;
mod write;

use std::path::Path;

pub use arrays::{graph_of_edges, graph_of_rows};
pub use error::{ReadError, short};
pub use integer::{EncodeError, Encoded, IntegerModel, LinearRow, MAX_INTEGER_RANGE, Variable};
pub use metis::MAX_VERTEX_WEIGHTS;
pub use names::Names;
pub use options::{
    Columns, Decimal, Delimiter, EdgeWeights, Encoding, Format, OptionError, Purpose, ReadOptions,
    Repeats,
};
pub use per_vertex::{
    read_coordinates, read_fixed, read_named_states, read_states, read_vertex_weights,
};
pub use problem_file::{
    MAX_PROBLEM_VALUES, PROBLEM_VERSION, ProblemFile, is_problem_file, parse_problem, read_problem,
    read_toml,
};
pub use samples::SampleFile;
pub use scanner::MAX_UNLISTED_VERTICES;
pub use target_sizes::read_target_sizes;
pub use text::MAX_BYTES;
pub use write::{csv_cell, states_csv, states_text};

use error::{Fault, counted};
use pdit_model::Graph;
use pdit_model::lattice::Lattice;
use text::Text;

/// A graph, with all else that its source says.
#[derive(Debug, Clone, PartialEq)]
pub struct GraphFile {
    /// The vertices and edges.
    pub graph: Graph,
    /// One list for each weight that a vertex has; none if the file gives none.
    pub vertex_weights: Vec<Vec<i64>>,
    /// What the file calls the vertices.
    pub names: Names,
    /// The lattice, if the source is a built-in one.
    pub lattice: Option<Lattice>,
    /// The file's format; `None` for a lattice.
    pub format: Option<Format>,
    /// What was dropped, merged or assumed. Show these to the user.
    pub warnings: Vec<String>,
}

impl GraphFile {
    fn new(graph: Graph, names: Names, format: Format) -> Self {
        let (vertex_weights, warnings) = (Vec::new(), Vec::new());
        Self { graph, vertex_weights, names, lattice: None, format: Some(format), warnings }
    }

    fn warning(mut self, warning: Option<String>) -> Self {
        self.warnings.extend(warning);
        self
    }

    /// Fits the weights to what the graph is for, unless the user has chosen.
    fn adapted(mut self, options: &ReadOptions) -> Self {
        let weights = self.graph.stored_weights();
        let warning = match options.purpose {
            _ if options.edge_weights.is_some() => None,
            Purpose::Color if weights.iter().any(|&weight| weight != 1.0) => {
                self.graph = self.graph.map_weights(|_| 1.0);
                Some("ignored the edge weights: every conflict counts once".into())
            }
            Purpose::Partition if weights.iter().any(|&weight| weight < 0.0) => {
                let negative = self.graph.edges().filter(|edge| edge.2 < 0.0).count();
                let edges = counted(negative, "edge");
                Some(format!(
                    "cutting the {edges} of negative weight lowers the cut (see --edge-weights)"
                ))
            }
            _ => None,
        };
        self.warning(warning)
    }
}

/// Reads a graph from a file, from standard input (`-`) or from a lattice such as `grid:10x10x10`.
pub fn read_graph(source: &Path, options: &ReadOptions) -> Result<GraphFile, ReadError> {
    match source.to_str().filter(|name| Lattice::is_named_by(name)) {
        Some(name) => build_lattice(name, options).map_err(|fault| fault.in_file(name)),
        None => graph_from(Text::load(source, options.encoding)?, options),
    }
}

/// Reads a graph from the `bytes` of a file called `name`.
pub fn parse_graph(
    name: &str,
    bytes: &[u8],
    options: &ReadOptions,
) -> Result<GraphFile, ReadError> {
    graph_from(Text::from_bytes(name, bytes, options.encoding)?, options)
}

fn graph_from(text: Text, options: &ReadOptions) -> Result<GraphFile, ReadError> {
    let file = text.parse(|content| detect::read(content, &text.name, options))?;
    let guessed = match &file.names {
        Names::Text(names) if text.encoding_guessed => names.iter().find(|name| !name.is_ascii()),
        _ => None,
    };
    let guessed = guessed.map(|name| {
        let name = error::quoted(name);
        format!("the file is not UTF-8, so names such as {name} are read as Windows-1252 (see --encoding)")
    });
    Ok(file.warning(guessed).adapted(options))
}

fn build_lattice(name: &str, options: &ReadOptions) -> Result<GraphFile, Fault> {
    if let Some(flag) = options.format.map(|_| "--format").or(options.table_flag()) {
        return Err(Fault::new(format!("{flag} is for files, and this is a built-in lattice")));
    }
    let lattice: Lattice = name.parse().map_err(Fault::new)?;
    let (vertices, edges) = lattice.size();
    Graph::check_memory(vertices, edges).map_err(Fault::new)?;
    let graph = lattice.graph();
    let names = Names::from_one(graph.vertex_count());
    let (vertex_weights, warnings) = (Vec::new(), Vec::new());
    Ok(GraphFile { graph, vertex_weights, names, lattice: Some(lattice), format: None, warnings })
}
