//! Rounds shared tables and their pairs' weights to the machine's integers.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use super::share::{ONE, Shape, Shared, levels};
use super::{Table, TableKind, Tables};
use crate::{Graph, Problem};

/// A machine's couplings.
pub(in crate::machine) struct Rounded {
    pub graph: Graph<i16>,
    pub tables: Tables,
    /// No pair's cost is off by more than this many machine units.
    pub error: f64,
}

impl Shared {
    /// The couplings with `scale` machine units in one of the problem's. If `is_exact`, every
    /// pair's step is a whole number of them.
    pub fn round(&self, problem: &Problem, scale: f64, is_exact: bool) -> Rounded {
        let mut spans = vec![Vec::new(); self.shapes.len()];
        self.pairs.iter().for_each(|pair| spans[pair.shape].push((pair.span * scale).abs()));
        let (mut store, mut error) = (Store::new(problem.states), 0.0);
        let mut stored = Vec::with_capacity(spans.len());
        for ((shape, exact), spans) in self.shapes.iter().zip(&spans) {
            let (height, own_error) = match exact.filter(|_| is_exact) {
                Some(levels) => (levels, 0.0),
                None => best_height(shape, *exact, spans),
            };
            error = own_error.max(error);
            stored
                .push((height, [store.add(shape, height), store.add(&shape.transposed(), height)]));
        }
        let mut arcs = Vec::with_capacity(2 * self.pairs.len());
        for pair in &self.pairs {
            let ([a, b], (height, tables)) = (pair.ends, stored[pair.shape]);
            let weight = (pair.span * scale / height).round();
            arcs.extend([
                (a as u32, b as u32, weight, tables[0]),
                (b as u32, a as u32, weight, tables[1]),
            ]);
        }
        arcs.sort_unstable_by_key(|arc| (arc.0, arc.1));
        let start = |vertex| arcs.partition_point(|arc| (arc.0 as usize) < vertex) as u32;
        let graph = Graph::from_rows(
            (0..=problem.vertex_count()).map(start).collect(),
            arcs.iter().map(|arc| arc.1).collect(),
            Some(arcs.iter().map(|arc| arc.2).collect()),
        );
        store.tables.of_arc = arcs.iter().map(|arc| arc.3).collect();
        Rounded { graph: graph.map_weights(|weight| weight as i16), tables: store.tables, error }
    }
}

/// The greatest entry that `shape` should have, and the error that follows.
///
/// A pair's span is its weight times this height, so the two divide its bits. Either may be exact in
/// few of them and leave the rest to the other; otherwise each gets half.
fn best_height(shape: &Shape, exact: Option<f64>, spans: &[f64]) -> (f64, f64) {
    let widest = spans.iter().copied().fold(0.0, f64::max);
    if widest < 0.5 {
        return (1.0, widest);
    }
    let miss = |value: f64| (value - value.round()).abs();
    let error = |height: f64| {
        let entries = shape.values.iter().map(|&value| miss(scaled(value, height)));
        let weights = spans.iter().map(|span| miss(span / height));
        entries.fold(0.0, f64::max) * (widest / height).round()
            + weights.fold(0.0, f64::max) * height
    };
    let exact_weights = levels(spans.iter().map(|span| span / widest));
    let halves = widest / widest.sqrt().round();
    let others = [exact, exact_weights.map(|levels| widest / levels)].into_iter().flatten();
    (others.filter(|&height| height >= 1.0).map(|height| (height, error(height))))
        .fold((halves, error(halves)), |best, next| if next.1 < best.1 { next } else { best })
}

fn scaled(value: u32, height: f64) -> f64 {
    f64::from(value) / f64::from(ONE) * height
}

/// Tables of whole numbers, each stored once.
struct Store {
    tables: Tables,
    by_hash: HashMap<u64, Vec<u32>>,
    hasher: RandomState,
}

impl Store {
    fn new(states: usize) -> Self {
        let tables = Tables { states, list: Vec::new(), entries: Vec::new(), of_arc: Vec::new() };
        Self { tables, by_hash: HashMap::new(), hasher: RandomState::new() }
    }

    /// The index of `shape` at this height, in the smallest kind that holds it.
    fn add(&mut self, shape: &Shape, height: f64) -> u32 {
        let tables = &mut self.tables;
        let packed = |kind: TableKind| {
            let mut entries = vec![None; kind.size(tables.states)];
            let fits = shape.values.iter().enumerate().all(|(at, &value)| {
                let place = kind.place(tables.states, at / shape.columns, at % shape.columns);
                let entry = scaled(value, height).round() as i16;
                *entries[place].get_or_insert(entry) == entry
            });
            fits.then(|| (kind, Vec::from_iter(entries.into_iter().map(Option::unwrap_or_default))))
        };
        let (kind, entries) =
            TableKind::ALL.into_iter().find_map(packed).expect("a full table holds any values");
        // The three kinds differ in size, so equal entries make equal tables.
        let alike = self.by_hash.entry(self.hasher.hash_one(&entries)).or_default();
        let is_equal = |&index: &u32| tables.entries_of(&tables.list[index as usize]) == entries;
        alike.iter().copied().find(is_equal).unwrap_or_else(|| {
            let (index, largest) =
                (tables.list.len() as u32, entries.iter().copied().fold(0, i16::max));
            tables.list.push(Table { kind, start: tables.entries.len(), largest });
            tables.entries.extend(entries);
            alike.push(index);
            index
        })
    }
}
