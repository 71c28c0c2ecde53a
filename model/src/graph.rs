//! Undirected weighted graphs in compressed rows.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::memory::{self, Shortage};

/// Why a list of edges or rows is not a graph.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GraphError {
    /// An edge names a vertex that does not exist.
    #[error("an edge names vertex {vertex}, but the graph has {count} vertices, numbered from 0")]
    NoSuchVertex {
        /// The vertex named.
        vertex: usize,
        /// The number of vertices.
        count: usize,
    },
    /// An edge joins a vertex to itself.
    #[error("an edge joins vertex {0} to itself")]
    Loop(usize),
    /// A weight is infinite or not a number.
    #[error("the weight of the edge from {0} to {1} is not a finite number")]
    Weight(usize, usize),
    /// The graph passes a size limit.
    #[error("a graph holds at most {limit} {what}, and this one has {count}")]
    TooLarge {
        /// "vertices" or "edges".
        what: &'static str,
        /// The size asked for.
        count: u128,
        /// The largest size allowed.
        limit: usize,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
enum Weights<W> {
    Uniform(W),
    PerArc(Arc<Vec<W>>),
}

/// An undirected graph with no loops or repeated edges. Each edge is stored as two arcs, and each
/// row is sorted, so equal graphs anneal alike whatever order a file lists them in.
///
/// Clones share their storage.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Graph<W = f64> {
    offsets: Arc<Vec<u32>>,
    targets: Arc<Vec<u32>>,
    weights: Weights<W>,
}

impl Graph {
    /// The most vertices a graph can hold.
    pub const MAX_VERTICES: usize = 500_000_000;
    /// The most edges a graph can hold; arcs are indexed in 32 bits.
    pub const MAX_EDGES: usize = 2_000_000_000;

    /// Refuses a size past the limits. Call it before allocating for a size that a file claims.
    pub fn check_size(vertices: u128, edges: u128) -> Result<(), GraphError> {
        for (what, count, limit) in
            [("vertices", vertices, Self::MAX_VERTICES), ("edges", edges, Self::MAX_EDGES)]
        {
            if count > limit as u128 {
                return Err(GraphError::TooLarge { what, count, limit });
            }
        }
        Ok(())
    }

    /// Refuses a size whose rows, even without weights, do not fit the memory that is left.
    pub fn check_memory(vertices: u128, edges: u128) -> Result<(), Shortage> {
        memory::check("the graph", 4 * vertices + 8 * edges)
    }

    /// Builds a graph from `(vertex, vertex, weight)` edges. The weights of repeated edges add up.
    pub fn from_edges(vertices: usize, edges: &[(usize, usize, f64)]) -> Result<Self, GraphError> {
        Self::check_size(vertices as u128, edges.len() as u128)?;
        let mut starts = vec![0usize; vertices + 1];
        for &(a, b, weight) in edges {
            if a.max(b) >= vertices {
                return Err(GraphError::NoSuchVertex { vertex: a.max(b), count: vertices });
            }
            if a == b {
                return Err(GraphError::Loop(a));
            }
            if !weight.is_finite() {
                return Err(GraphError::Weight(a, b));
            }
            starts[a + 1] += 1;
            starts[b + 1] += 1;
        }
        for v in 0..vertices {
            starts[v + 1] += starts[v];
        }
        let mut next = starts.clone();
        let mut arcs = vec![(0u32, 0.0); 2 * edges.len()];
        for &(a, b, weight) in edges {
            for (from, to) in [(a, b), (b, a)] {
                arcs[next[from]] = (to as u32, weight);
                next[from] += 1;
            }
        }
        let mut offsets = vec![0];
        let mut targets = Vec::with_capacity(arcs.len());
        let mut weights = Vec::with_capacity(arcs.len());
        for v in 0..vertices {
            let row = &mut arcs[starts[v]..starts[v + 1]];
            // A stable sort adds repeats in the same order in both directions.
            row.sort_by_key(|arc| arc.0);
            for repeats in row.chunk_by(|a, b| a.0 == b.0) {
                targets.push(repeats[0].0);
                weights.push(repeats.iter().map(|arc| arc.1).sum());
            }
            offsets.push(targets.len() as u32);
        }
        Ok(Self::from_rows(offsets, targets, Some(weights)))
    }

    /// Wraps compressed rows; no weights means that all are 1.
    ///
    /// The caller has checked that rows are sorted and symmetric, with no loops or repeats.
    pub fn from_rows(offsets: Vec<u32>, targets: Vec<u32>, weights: Option<Vec<f64>>) -> Self {
        assert_eq!(offsets.last().map(|&end| end as usize), Some(targets.len()));
        assert!(weights.as_ref().is_none_or(|w| w.len() == targets.len()));
        Self {
            offsets: Arc::new(offsets),
            targets: Arc::new(targets),
            weights: Weights::compact(weights.unwrap_or_default(), 1.0),
        }
    }

    /// The total weight of the edges whose ends differ in `parts`.
    pub fn cut<S: PartialEq>(&self, parts: &[S]) -> f64 {
        let mut cut = 0.0;
        for (a, part) in parts[..self.vertex_count()].iter().enumerate() {
            for (arc, &b) in self.arc_range(a).zip(self.neighbours(a)) {
                // In a partition this seldom holds, so it is the only branch.
                if (parts[b as usize] != *part) & (a < b as usize) {
                    cut += self.arc_weight(arc);
                }
            }
        }
        cut
    }
}

impl<W: Copy + PartialEq> Weights<W> {
    fn compact(weights: Vec<W>, if_empty: W) -> Self {
        match weights.first() {
            None => Self::Uniform(if_empty),
            Some(&first) if weights.iter().all(|&w| w == first) => Self::Uniform(first),
            Some(_) => Self::PerArc(Arc::new(weights)),
        }
    }
}

impl<W: Copy + PartialEq> Graph<W> {
    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.offsets.len() - 1
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.targets.len() / 2
    }

    /// Where the arcs that leave `vertex` lie among all arcs.
    #[inline]
    pub fn arc_range(&self, vertex: usize) -> std::ops::Range<usize> {
        self.offsets[vertex] as usize..self.offsets[vertex + 1] as usize
    }

    /// The number of neighbours of `vertex`.
    #[inline]
    pub fn degree(&self, vertex: usize) -> usize {
        self.arc_range(vertex).len()
    }

    /// The neighbours of `vertex`, in ascending order.
    #[inline]
    pub fn neighbours(&self, vertex: usize) -> &[u32] {
        &self.targets[self.arc_range(vertex)]
    }

    /// The `(neighbour, weight)` pairs of `vertex`, in ascending order.
    #[inline]
    pub fn arcs(&self, vertex: usize) -> impl Iterator<Item = (usize, W)> + '_ {
        self.arc_range(vertex).map(|arc| (self.targets[arc] as usize, self.arc_weight(arc)))
    }

    /// The weight of one arc of an [`arc_range`](Self::arc_range).
    #[inline]
    pub fn arc_weight(&self, arc: usize) -> W {
        match &self.weights {
            Weights::Uniform(weight) => *weight,
            Weights::PerArc(weights) => weights[arc],
        }
    }

    /// Every edge once, as `(lower vertex, higher vertex, weight)`.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, W)> + '_ {
        (0..self.vertex_count())
            .flat_map(|a| self.arcs(a).filter(move |arc| a < arc.0).map(move |(b, w)| (a, b, w)))
    }

    /// The weight of every edge, if all weigh the same.
    pub fn uniform_weight(&self) -> Option<W> {
        match self.weights {
            Weights::Uniform(weight) => Some(weight),
            Weights::PerArc(_) => None,
        }
    }

    /// The weights as stored: one value if all are equal, and otherwise one for each arc.
    pub fn stored_weights(&self) -> &[W] {
        match &self.weights {
            Weights::Uniform(_) if self.targets.is_empty() => &[],
            Weights::Uniform(weight) => std::slice::from_ref(weight),
            Weights::PerArc(weights) => weights,
        }
    }

    /// The same edges with each weight converted.
    pub fn map_weights<V: Copy + PartialEq>(&self, convert: impl Fn(W) -> V) -> Graph<V> {
        let weights = match &self.weights {
            Weights::Uniform(weight) => Weights::Uniform(convert(*weight)),
            Weights::PerArc(weights) => {
                Weights::compact(weights.iter().map(|&w| convert(w)).collect(), convert(weights[0]))
            }
        };
        Graph { offsets: self.offsets.clone(), targets: self.targets.clone(), weights }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_sorted_and_repeats_add_up() {
        let graph = Graph::from_edges(4, &[(2, 0, 1.0), (0, 1, 2.0), (0, 2, 0.5)]).unwrap();
        assert_eq!(graph.arcs(0).collect::<Vec<_>>(), [(1, 2.0), (2, 1.5)]);
        assert_eq!((graph.edge_count(), graph.degree(3)), (2, 0));
        assert_eq!(graph.cut(&[0, 0, 1, 1]), 1.5);
    }

    #[test]
    fn bad_edges_are_named() {
        let message = |edge| Graph::from_edges(2, &[edge]).unwrap_err().to_string();
        assert_eq!(message((1, 1, 1.0)), "an edge joins vertex 1 to itself");
        assert!(message((0, 2, 1.0)).contains("vertex 2"));
        assert!(message((0, 1, f64::NAN)).contains("not a finite number"));
    }
}
