//! Smaller problems made by merging and dropping vertices. Coarse levels, bands round the boundary
//! and regions of a few parts are all of this kind.

use pdit_model::{Constraint, Graph, Problem, State};

use crate::sums::Sums;

/// The image of a vertex that is left out.
pub(super) const DROPPED: u32 = u32::MAX;

/// A problem, and the vertex of it that each vertex of a larger problem became.
pub(super) struct Contraction {
    pub problem: Problem,
    pub images: Vec<u32>,
}

impl Contraction {
    /// Merges the vertices that share an image; there are `count` images, and all are in use.
    /// A merged vertex is fixed if any of its members is.
    pub fn new(fine: &Problem, images: Vec<u32>, count: usize) -> Self {
        Self::with_anchors(fine, images, count, 0)
    }

    /// The same, where no edge joins two of the last `anchors` images. Their members are not visited.
    pub fn with_anchors(fine: &Problem, images: Vec<u32>, count: usize, anchors: usize) -> Self {
        let kept = || (0..images.len()).filter(|&v| images[v] != DROPPED).map(|v| (v, images[v]));
        let merge = |constraint: &Constraint| {
            let mut weights = vec![0; count];
            kept().for_each(|(vertex, image)| weights[image as usize] += constraint.weight(vertex));
            let Constraint { name, allowed, aim, .. } = constraint;
            let (name, allowed, aim) = (name.clone(), allowed.clone(), aim.clone());
            Constraint { name, weights: Some(weights), allowed, aim }
        };
        let mut problem =
            Problem::new(merge_edges(&fine.graph, &images, count, anchors), fine.states);
        (problem.offset, problem.parts) = (fine.offset, fine.parts);
        problem.constraints = fine.constraints.iter().map(merge).collect();
        problem.fixed = fine.fixed.as_ref().map(|fixed| {
            let mut merged = vec![None; count];
            kept().for_each(|(v, image)| {
                merged[image as usize] = merged[image as usize].or(fixed[v])
            });
            merged
        });
        Self { problem, images }
    }

    /// The states of the merged vertices, whose members agree in `fine`.
    pub fn restrict(&self, fine: &[State]) -> Vec<State> {
        let mut coarse = vec![0; self.problem.vertex_count()];
        for (&image, &state) in self.images.iter().zip(fine).filter(|pair| *pair.0 != DROPPED) {
            coarse[image as usize] = state;
        }
        coarse
    }

    /// Each vertex's state from that of its image, where none was dropped.
    pub fn project(&self, coarse: &[State]) -> Vec<State> {
        self.images.iter().map(|&image| coarse[image as usize]).collect()
    }
}

fn merge_edges(graph: &Graph, images: &[u32], count: usize, anchors: usize) -> Graph {
    // The members of each image, as linked lists in ascending order.
    let (mut first, mut next) = (vec![DROPPED; count - anchors], vec![DROPPED; images.len()]);
    for (vertex, &image) in images.iter().enumerate().rev() {
        if let Some(head) = first.get_mut(image as usize) {
            next[vertex] = std::mem::replace(head, vertex as u32);
        }
    }
    // Each edge is summed at its lower end alone.
    let (mut ends, mut upward) = (Vec::with_capacity(count), Vec::new());
    let (mut row, mut found) = (Sums::new(count), Vec::new());
    for (image, &head) in first.iter().enumerate() {
        let (mut member, mut kept) = (head, 0);
        while member != DROPPED {
            found.resize(found.len().max(kept + graph.degree(member as usize)), (0, 0.0));
            for (neighbour, weight) in graph.arcs(member as usize) {
                found[kept] = (images[neighbour], weight);
                kept += usize::from(images[neighbour].wrapping_add(1) > image as u32 + 1);
            }
            member = next[member as usize];
        }
        found[..kept].iter().for_each(|&(target, weight)| row.add(target as usize, weight));
        upward.extend(row.entries().iter().map(|&(target, weight)| (target as u32, weight)));
        ends.push(upward.len());
        row.clear();
    }
    sorted_and_symmetric(count, &ends, &upward)
}

/// The graph whose arcs to higher vertices are `upward`, in rows with these `ends`. Transposing them
/// gives the arcs to lower vertices in order, and transposing those sorts the rest.
fn sorted_and_symmetric(count: usize, ends: &[usize], upward: &[(u32, f64)]) -> Graph {
    let row = |vertex: usize| &upward[vertex.checked_sub(1).map_or(0, |v| ends[v])..ends[vertex]];
    let mut offsets = vec![0u32; count + 1];
    (0..ends.len()).for_each(|vertex| offsets[vertex + 1] = row(vertex).len() as u32);
    upward.iter().for_each(|arc| offsets[arc.0 as usize + 1] += 1);
    (0..count).for_each(|vertex| offsets[vertex + 1] += offsets[vertex]);
    let (mut targets, mut weights) = (vec![0; 2 * upward.len()], vec![0.0; 2 * upward.len()]);
    let mut filled = offsets.clone();
    for vertex in 0..ends.len() {
        for &(target, weight) in row(vertex) {
            let place = &mut filled[target as usize];
            (targets[*place as usize], weights[*place as usize]) = (vertex as u32, weight);
            *place += 1;
        }
    }
    for vertex in 0..count {
        for arc in offsets[vertex] as usize..filled[vertex] as usize {
            let place = &mut filled[targets[arc] as usize];
            (targets[*place as usize], weights[*place as usize]) = (vertex as u32, weights[arc]);
            *place += 1;
        }
    }
    Graph::from_rows(offsets, targets, Some(weights))
}
