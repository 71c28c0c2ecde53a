//! Graphs.

use std::borrow::Cow;
use std::path::Path;

use pdit_formats::{GraphFile, Names, Purpose, ReadOptions, read_graph};

use crate::Error;
use crate::error::without_flags;

/// An undirected graph with weighted edges. Its vertices are numbered from 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Graph(pub(super) GraphFile);

impl Graph {
    /// A graph of `(vertex, vertex, weight)` edges. The weights of repeated edges add up, and a loop
    /// is an error.
    pub fn from_edges(vertices: usize, edges: &[(usize, usize, f64)]) -> Result<Self, Error> {
        Ok(Self(GraphFile {
            graph: pdit_model::Graph::from_edges(vertices, edges).map_err(Error::input)?,
            vertex_weights: Vec::new(),
            names: Names::Numbered { first: 0, count: vertices },
            lattice: None,
            format: None,
            warnings: Vec::new(),
        }))
    }

    /// Reads a file in any format that `pdit partition` detects, or builds a lattice such as
    /// `grid:10x10x10`. Of a matrix only the pattern counts.
    pub fn read(source: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_for(source.as_ref(), Purpose::Partition)
    }

    /// Reads as `pdit maxcut` does: a matrix's values are weights too, with their signs.
    pub fn read_signed(source: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_for(source.as_ref(), Purpose::Signed)
    }

    fn read_for(source: &Path, purpose: Purpose) -> Result<Self, Error> {
        let options = ReadOptions { purpose, ..ReadOptions::default() };
        let mut file = read_graph(source, &options).map_err(Error::input)?;
        file.warnings.iter_mut().for_each(|warning| *warning = without_flags(warning));
        Ok(Self(file))
    }

    /// Adds a quantity that a partition must balance, with one weight for each vertex. A graph with
    /// no such weights balances its number of vertices.
    #[must_use]
    pub fn with_vertex_weights(mut self, weights: impl IntoIterator<Item = i64>) -> Self {
        self.0.vertex_weights.push(weights.into_iter().collect());
        self
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.0.graph.vertex_count()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.0.graph.edge_count()
    }

    /// Every edge once, as `(lower vertex, higher vertex, weight)`.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.0.graph.edges()
    }

    /// What the file calls each vertex in turn.
    pub fn names(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.0.names.iter()
    }

    /// What was dropped, merged or assumed in reading the file.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }
}
