//! The connected pieces of a graph.

use crate::Graph;

/// The pieces that a graph falls into when only some of its edges count.
#[derive(Debug, Clone)]
pub struct Pieces {
    /// The piece that each vertex is in.
    pub labels: Vec<u32>,
    /// The lowest vertex of each piece, in ascending order.
    pub firsts: Vec<usize>,
}

impl Pieces {
    /// The pieces that the edges for which `joins` holds make. It must not depend on their direction.
    pub fn new(graph: &Graph, joins: impl Fn(usize, usize) -> bool) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let (mut labels, mut firsts) = (vec![UNSEEN; graph.vertex_count()], Vec::new());
        let mut pending = Vec::new();
        for first in 0..labels.len() {
            if labels[first] != UNSEEN {
                continue;
            }
            labels[first] = firsts.len() as u32;
            firsts.push(first);
            pending.push(first);
            while let Some(vertex) = pending.pop() {
                for next in graph.neighbours(vertex).iter().map(|&next| next as usize) {
                    if labels[next] == UNSEEN && joins(vertex, next) {
                        labels[next] = labels[first];
                        pending.push(next);
                    }
                }
            }
        }
        Self { labels, firsts }
    }
}
