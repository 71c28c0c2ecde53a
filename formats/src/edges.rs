//! Makes a graph of the formats that list edges one by one.

use std::ops::Range;

use super::ReadOptions;
use super::error::{Fault, Result};
use super::merge::Merging;
use super::numbers::Numbers;
use super::scanner::Scanner;
use super::sort::sort_rows;
use pdit_model::{Graph, memory};

/// Edges as the file lists them.
#[derive(Default)]
pub(super) struct Edges {
    pub ends: Vec<[u32; 2]>,
    pub weights: Option<Vec<f64>>,
}

impl Edges {
    /// Adds an edge. Either all have a weight or none has.
    #[inline]
    pub fn push(&mut self, ends: [u32; 2], weight: Option<f64>) {
        self.ends.push(ends);
        if let Some(weight) = weight {
            self.weights.get_or_insert_default().push(weight);
        }
    }

    /// Reads the rest of a line as two vertices, numbered from 1, and a weight if the first edge
    /// had one.
    #[inline]
    pub fn read_line(
        &mut self,
        scanner: &mut Scanner,
        vertices: usize,
        numbers: &mut Numbers,
    ) -> Result<()> {
        let ends = [scanner.vertex(1, vertices)?, scanner.vertex(1, vertices)?];
        let weighted = self.weights.is_some() || (self.ends.is_empty() && scanner.has_word());
        let weight = weighted.then(|| scanner.number("the edge's weight", numbers)).transpose()?;
        self.push(ends, weight);
        scanner.end_line(if weighted {
            "the weight"
        } else {
            "the ends; no earlier edge has a weight"
        })
    }

    /// Drops loops and merges repeats.
    pub fn finish(mut self, vertices: usize, options: &ReadOptions) -> Result<(Graph, Merging)> {
        Graph::check_size(vertices as u128, self.ends.len() as u128).map_err(Fault::new)?;
        let each = if self.weights.is_some() { 24 } else { 8 };
        memory::check("the graph", 8 * vertices as u128 + each * self.ends.len() as u128)
            .map_err(Fault::new)?;
        let mut merging = Merging::new(&mut self.weights, options);
        let rows = UpperRows::new(self, vertices);
        let mirrors_count_once = options.repeats.is_none() && rows.mirrors_agree(&merging);
        let simple = rows.merged(&mut merging, mirrors_count_once);
        Ok((simple.into_graph(vertices), merging))
    }

    /// For distinct edges in ascending order, lower end first. Listing each under its higher end,
    /// and then under its lower end, leaves every row sorted.
    fn into_graph(self, vertices: usize) -> Graph {
        let mut cursors = Cursors::new(vertices, self.ends.as_flattened().iter().copied());
        let mut targets = vec![0; 2 * self.ends.len()];
        let mut weights = self.weights.as_ref().map(|_| vec![0.0; targets.len()]);
        for side in [1, 0] {
            cursors.place(
                &self.ends,
                |ends| ends[side],
                |edge, place| {
                    targets[place] = self.ends[edge][1 - side];
                    if let (Some(arcs), Some(edges)) = (&mut weights, &self.weights) {
                        arcs[place] = edges[edge];
                    }
                },
            );
        }
        Graph::from_rows(cursors.into_offsets(), targets, weights)
    }
}

/// Edges under their lower end, each row sorted.
struct UpperRows {
    offsets: Vec<u32>,
    /// Twice the higher end, plus 1 if the file names that end first.
    keys: Vec<u32>,
    weights: Option<Vec<f64>>,
}

impl UpperRows {
    fn new(edges: Edges, vertices: usize) -> Self {
        let lower = |&[a, b]: &[u32; 2]| a.min(b);
        let mut cursors = Cursors::new(vertices, edges.ends.iter().map(lower));
        let mut keys = vec![0; edges.ends.len()];
        let mut weights = edges.weights.as_ref().map(|_| vec![0.0; keys.len()]);
        cursors.place(&edges.ends, lower, |edge, place| {
            let [a, b] = edges.ends[edge];
            keys[place] = 2 * a.max(b) + u32::from(a > b);
            if let (Some(sorted), Some(listed)) = (&mut weights, &edges.weights) {
                sorted[place] = listed[edge];
            }
        });
        let offsets = cursors.into_offsets();
        sort_rows(&offsets, &mut keys, weights.as_deref_mut());
        Self { offsets, keys, weights }
    }

    fn vertices(&self) -> Range<usize> {
        0..self.offsets.len() - 1
    }

    #[inline]
    fn row(&self, vertex: usize) -> Range<usize> {
        self.offsets[vertex] as usize..self.offsets[vertex + 1] as usize
    }

    /// For each edge of `vertex`, its listings in one direction and those in the other.
    #[inline]
    fn edges(&self, vertex: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let mut end = self.row(vertex).start;
        self.keys[self.row(vertex)].chunk_by(|a, b| a / 2 == b / 2).map(move |same| {
            let (start, turn) = (end, end + same.partition_point(|key| key % 2 == 0));
            end += same.len();
            (start..turn, turn..end)
        })
    }

    #[inline]
    fn weight(&self, listings: Range<usize>, merging: &Merging) -> f64 {
        merging.weight(listings.map(|place| self.weights.as_ref().map_or(1.0, |all| all[place])))
    }

    /// Whether each edge that is listed in both directions weighs the same in both, as it does
    /// when an undirected graph is written out as arcs.
    fn mirrors_agree(&self, merging: &Merging) -> bool {
        self.weights.is_none()
            || self.vertices().flat_map(|vertex| self.edges(vertex)).all(|(out, back)| {
                out.is_empty()
                    || back.is_empty()
                    || self.weight(out, merging) == self.weight(back, merging)
            })
    }

    fn merged(self, merging: &mut Merging, mirrors_count_once: bool) -> Edges {
        let mut simple = Edges { ends: Vec::with_capacity(self.keys.len()), weights: None };
        for vertex in self.vertices() {
            for (out, back) in self.edges(vertex) {
                let ends = [vertex as u32, self.keys[out.start] / 2];
                let mut listings = out.start..back.end;
                if ends[0] == ends[1] {
                    merging.loops += listings.len();
                    continue;
                }
                if mirrors_count_once && !out.is_empty() && !back.is_empty() {
                    merging.mirrored += 1;
                    merging.count(back.len());
                    listings = out;
                }
                merging.count(listings.len());
                simple.push(ends, merging.gives_weights().then(|| self.weight(listings, merging)));
            }
        }
        simple
    }
}

/// The next free place of each row, for a counting sort.
struct Cursors {
    /// Row `r` is at `r + 1`, so that filling every row leaves the rows' offsets.
    next: Vec<u32>,
}

impl Cursors {
    fn new(rows: usize, row_of_each_item: impl Iterator<Item = u32>) -> Self {
        let mut next = vec![0u32; rows + 1];
        row_of_each_item.for_each(|row| next[row as usize + 1] += 1);
        let mut total = 0;
        for count in &mut next {
            total += std::mem::replace(count, total);
        }
        Self { next }
    }

    /// Calls `put` with the index of each item and its place. Places are found a batch ahead, so
    /// that the cache misses of different items overlap.
    #[inline]
    fn place<T>(
        &mut self,
        items: &[T],
        row_of: impl Fn(&T) -> u32,
        mut put: impl FnMut(usize, usize),
    ) {
        const BATCH: usize = 512;
        let mut places = [0; BATCH];
        for (first, batch) in (0..).step_by(BATCH).zip(items.chunks(BATCH)) {
            for (place, item) in places.iter_mut().zip(batch) {
                let next = &mut self.next[row_of(item) as usize + 1];
                *place = std::mem::replace(next, *next + 1);
            }
            (first..)
                .zip(&places[..batch.len()])
                .for_each(|(index, &place)| put(index, place as usize));
        }
    }

    fn into_offsets(self) -> Vec<u32> {
        self.next
    }
}
