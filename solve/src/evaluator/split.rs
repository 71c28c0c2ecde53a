//! Tells what a vertex would cut off from its part by leaving it.

use pdit_model::{Graph, State};

use crate::tuning::repair::MOST_SEARCHED;

const UNSEEN: u32 = u32::MAX;

/// A search from all of a vertex's neighbours in its part at once. Branches that meet become one. It
/// ends when only one still grows, so it stays near the vertex.
pub(super) struct Split {
    /// For each vertex that the search has seen, the branch that reached it.
    branches: Vec<u32>,
    seen: Vec<usize>,
    /// For each branch, the one that it became, and how many of its vertices are yet to be visited.
    merged: Vec<usize>,
    unvisited: Vec<usize>,
}

impl Split {
    pub fn new(vertices: usize) -> Self {
        let branches = vec![UNSEEN; vertices];
        Self { branches, seen: Vec::new(), merged: Vec::new(), unvisited: Vec::new() }
    }

    /// The vertices that hang on `leaver` alone; `None` if it would take too long to tell.
    pub fn hanging(
        &mut self,
        graph: &Graph,
        states: &[State],
        leaver: usize,
    ) -> Option<Vec<usize>> {
        let fellows = |vertex: usize| {
            let neighbours = graph.neighbours(vertex).iter().map(|&next| next as usize);
            neighbours.filter(|&next| states[next] == states[leaver] && next != leaver)
        };
        self.seen.drain(..).for_each(|vertex| self.branches[vertex] = UNSEEN);
        self.seen.extend(fellows(leaver));
        (0..).zip(&self.seen).for_each(|(branch, &vertex)| self.branches[vertex] = branch);
        let (mut growing, mut visited) = (self.seen.len(), 0);
        self.merged.splice(.., 0..growing);
        self.unvisited.splice(.., std::iter::repeat_n(1, growing));
        while growing > 1 {
            if self.seen.len() > MOST_SEARCHED {
                return None;
            }
            let (vertex, branch) = (self.seen[visited], self.branch_of(self.seen[visited]));
            for next in fellows(vertex) {
                if self.branches[next] == UNSEEN {
                    self.branches[next] = branch as u32;
                    self.seen.push(next);
                    self.unvisited[branch] += 1;
                } else if self.branch_of(next) != branch {
                    let other = self.branch_of(next);
                    self.merged[other] = branch;
                    self.unvisited[branch] += self.unvisited[other];
                    growing -= 1;
                }
            }
            self.unvisited[branch] -= 1;
            visited += 1;
            // The last branch is the part itself, even if it has just ended.
            if self.unvisited[branch] == 0 {
                self.unvisited[branch] = usize::from(growing == 1);
                growing -= 1;
            }
        }
        Some(
            self.seen.iter().copied().filter(|&v| self.unvisited[self.branch_of(v)] == 0).collect(),
        )
    }

    fn branch_of(&self, vertex: usize) -> usize {
        let mut branch = self.branches[vertex] as usize;
        while self.merged[branch] != branch {
            branch = self.merged[branch];
        }
        branch
    }
}
