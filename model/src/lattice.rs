//! Built-in lattices: `grid:10x10x10` has open boundaries and `torus:16x16` periodic ones.

use std::str::FromStr;

use crate::{Graph, GraphError};

/// Why a text does not name a lattice.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LatticeError {
    /// The text is malformed.
    #[error("`{0}` is not a lattice: give sides of 1 or more, as in grid:10x10x10 or torus:16x16")]
    Syntax(String),
    /// The lattice passes a size limit.
    #[error(transparent)]
    Size(#[from] GraphError),
}

/// A hypercubic lattice. The first axis runs fastest in vertex numbers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lattice {
    sides: Vec<usize>,
    periodic: bool,
}

impl Lattice {
    /// Whether `text` is meant as a lattice rather than as a file name.
    pub fn is_named_by(text: &str) -> bool {
        text.starts_with("grid:") || text.starts_with("torus:")
    }

    /// The number of vertices along each axis.
    pub fn sides(&self) -> &[usize] {
        &self.sides
    }

    /// The numbers of its vertices and edges.
    pub fn size(&self) -> (u128, u128) {
        let vertices =
            self.sides.iter().fold(1u128, |count, &side| count.saturating_mul(side as u128));
        let edges_along = |&side: &usize| {
            vertices / side as u128 * (side - usize::from(!self.wraps(side))) as u128
        };
        (vertices, self.sides.iter().map(edges_along).fold(0, u128::saturating_add))
    }

    /// The lattice's graph, with unit weights.
    pub fn graph(&self) -> Graph {
        let count = self.sides.iter().product();
        let mut offsets = Vec::with_capacity(count + 1);
        let mut targets = Vec::with_capacity(2 * self.size().1 as usize);
        offsets.push(0);
        for vertex in 0..count {
            let row = targets.len();
            let mut stride = 1;
            for &side in &self.sides {
                let position = vertex / stride % side;
                let origin = vertex - position * stride;
                let wraps = self.wraps(side);
                if position > 0 || wraps {
                    targets.push((origin + (position + side - 1) % side * stride) as u32);
                }
                if position + 1 < side || wraps {
                    targets.push((origin + (position + 1) % side * stride) as u32);
                }
                stride *= side;
            }
            targets[row..].sort_unstable();
            offsets.push(targets.len() as u32);
        }
        Graph::from_rows(offsets, targets, None)
    }

    /// Wrapping a side of 1 or 2 would make a loop or a repeat.
    fn wraps(&self, side: usize) -> bool {
        self.periodic && side > 2
    }
}

impl FromStr for Lattice {
    type Err = LatticeError;

    fn from_str(text: &str) -> Result<Self, LatticeError> {
        let syntax = || LatticeError::Syntax(text.to_owned());
        let (periodic, sides) = match text.split_once(':') {
            Some(("grid", sides)) => (false, sides),
            Some(("torus", sides)) => (true, sides),
            _ => return Err(syntax()),
        };
        let sides: Vec<usize> = sides
            .split(['x', 'X', '×'])
            .map(|side| side.parse().ok().filter(|&side| side > 0).ok_or_else(syntax))
            .collect::<Result<_, _>>()?;
        let lattice = Self { sides, periodic };
        let (vertices, edges) = lattice.size();
        Graph::check_size(vertices, edges)?;
        Ok(lattice)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(text: &str) -> Graph {
        text.parse::<Lattice>().unwrap().graph()
    }

    #[test]
    fn sizes_match_the_formulas() {
        for (text, vertices, edges) in [
            ("grid:10x10x10", 1000, 2700),
            ("grid:1", 1, 0),
            ("torus:5", 5, 5),
            ("torus:4x3", 12, 24),
            ("torus:2x1x3", 6, 9),
        ] {
            let graph = graph(text);
            assert_eq!((graph.vertex_count(), graph.edge_count()), (vertices, edges), "{text}");
        }
    }

    #[test]
    fn x_runs_fastest() {
        assert_eq!(graph("grid:4x3").neighbours(5), [1, 4, 6, 9]);
    }

    #[test]
    fn nonsense_and_giants_are_refused() {
        for text in ["grid:", "grid:0x3", "grid:3x", "grid:-1", "grid:99999x99999x99999"] {
            assert!(text.parse::<Lattice>().is_err(), "{text}");
        }
    }
}
