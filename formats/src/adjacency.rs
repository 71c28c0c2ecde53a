//! Makes a graph of the formats that list each vertex's neighbours, and so each edge twice.

use std::hash::{BuildHasher, RandomState};

use super::error::{Fault, Result};
use super::merge::Merging;
use super::sort::sort_rows;
use super::{Names, ReadOptions};
use pdit_model::Graph;

/// Rows as the file lists them.
pub(super) struct Adjacency {
    offsets: Vec<u32>,
    pub targets: Vec<u32>,
    pub weights: Option<Vec<f64>>,
    /// The line on which each row starts.
    lines: Vec<usize>,
}

impl Adjacency {
    /// Reserves room for `vertices` and `arcs`, which the caller has bounded by the file's size.
    pub fn new(vertices: usize, arcs: usize, weighted: bool) -> Self {
        Self {
            offsets: Vec::with_capacity(vertices + 1),
            targets: Vec::with_capacity(arcs),
            weights: weighted.then(|| Vec::with_capacity(arcs)),
            lines: Vec::with_capacity(vertices),
        }
    }

    /// The graph of unweighted rows, if they need only sorting; otherwise the rows again.
    pub fn adopt(
        mut offsets: Vec<u32>,
        mut targets: Vec<u32>,
    ) -> std::result::Result<Graph, [Vec<u32>; 2]> {
        if sort_rows(&offsets, &mut targets, None) {
            let rows = Self { offsets, targets, weights: None, lines: Vec::new() };
            if rows.checksums_agree() {
                return Ok(Graph::from_rows(rows.offsets, rows.targets, None));
            }
            (offsets, targets) = (rows.offsets, rows.targets);
        }
        Err([offsets, targets])
    }

    pub fn start_row(&mut self, line: usize) {
        self.offsets.push(self.targets.len() as u32);
        self.lines.push(line);
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Sorts the rows, drops loops, merges repeats and checks that every arc has its reverse.
    pub fn finish(mut self, names: &Names, options: &ReadOptions) -> Result<(Graph, Merging)> {
        Graph::check_size(0, self.targets.len() as u128 / 2).map_err(Fault::new)?;
        self.offsets.push(self.targets.len() as u32);
        let mut merging = Merging::new(&mut self.weights, options);
        let distinct = sort_rows(&self.offsets, &mut self.targets, self.weights.as_deref_mut());
        // A loop has no reverse, so it upsets the checksum too.
        if !distinct || !self.checksums_agree() {
            self.merge_rows(&mut merging);
            self.check_each_arc(names)?;
        }
        Ok((Graph::from_rows(self.offsets, self.targets, self.weights), merging))
    }

    fn range(&self, vertex: usize) -> std::ops::Range<usize> {
        self.offsets[vertex] as usize..self.offsets[vertex + 1] as usize
    }

    fn weight(&self, arc: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[arc])
    }

    fn merge_rows(&mut self, merging: &mut Merging) {
        let (mut offsets, mut targets) = (vec![0], Vec::with_capacity(self.targets.len()));
        let mut weights = merging.gives_weights().then(Vec::new);
        for vertex in 0..self.rows() {
            let mut arcs = self.range(vertex).start..self.range(vertex).start;
            for same in self.targets[self.range(vertex)].chunk_by(|a, b| a == b) {
                arcs = arcs.end..arcs.end + same.len();
                if same[0] as usize == vertex {
                    merging.loops += same.len();
                    continue;
                }
                if same[0] as usize > vertex {
                    merging.count(same.len());
                }
                targets.push(same[0]);
                if let Some(weights) = &mut weights {
                    weights.push(merging.weight(arcs.clone().map(|arc| self.weight(arc))));
                }
            }
            offsets.push(targets.len() as u32);
        }
        (self.offsets, self.targets, self.weights) = (offsets, targets, weights);
    }

    /// Each arc adds a keyed hash of its edge, and its reverse takes it away again. That needs no
    /// random access, and misses a one-way arc with a chance of about 2^-64.
    fn checksums_agree(&self) -> bool {
        let key = RandomState::new().hash_one(0);
        let mut sum = 0u64;
        for from in 0..self.offsets.len() as u64 - 1 {
            for arc in self.range(from as usize) {
                let to = u64::from(self.targets[arc]);
                let mut hash = scramble(key ^ (from.min(to) << 32 | from.max(to)));
                if let Some(weights) = &self.weights {
                    // Adding zero turns -0 into 0.
                    hash = scramble(hash ^ (weights[arc] + 0.0).to_bits());
                }
                sum = sum.wrapping_add(if from < to { hash } else { hash.wrapping_neg() });
            }
        }
        sum == 0
    }

    fn check_each_arc(&self, names: &Names) -> Result<()> {
        for from in 0..self.rows() {
            for arc in self.range(from) {
                let to = self.targets[arc] as usize;
                let found = self.targets[self.range(to)].binary_search(&(from as u32));
                let back = found.ok().map(|place| self.weight(self.range(to).start + place));
                if back == Some(self.weight(arc)) {
                    continue;
                }
                let (a, b, line) = (names.get(from), names.get(to), self.lines[from]);
                let cause = match back {
                    None => format!(
                        "the edge from {b} to {a} is missing: vertex {a} lists {b} on line {line}, \
                         and each edge must be listed at both ends"
                    ),
                    Some(back) => format!(
                        "the edge from {b} to {a} weighs {back}, but from {a} to {b} on line \
                         {line} it weighs {}",
                        self.weight(arc)
                    ),
                };
                return Err(Fault::at(self.lines[to], cause));
            }
        }
        Ok(())
    }
}

/// The finaliser of SplitMix64.
#[inline(always)]
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
