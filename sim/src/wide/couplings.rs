//! What a vertex's neighbours add to the gain of its move.
//!
//! A table's entries have 16 bits, so the two halves of a lane look up the current state and the
//! candidate at once.

use pdit_model::Machine;
use pdit_model::machine::{Table, TableKind, Tables};

use super::vector::{Isa, PAGE, Page, States, Vector};

/// A value in both halves of a lane is the value times this.
const BOTH_HALVES: i32 = 0x1_0001;

/// A table in which an entry lies at `origin + stride·other + own`.
#[derive(Debug, Clone, Copy)]
struct Lookup {
    first_page: usize,
    pages: u32,
    /// These two are in both halves.
    origin: i32,
    stride: i32,
}

/// A machine's tables, laid out for vectors. It is empty if there are none.
#[derive(Debug, Default)]
pub struct Couplings {
    lookups: Vec<Lookup>,
    pages: Vec<Page>,
}

impl Couplings {
    pub fn new(machine: &Machine) -> Self {
        let mut couplings = Self::default();
        if let Some(tables) = &machine.tables {
            tables.list.iter().for_each(|table| couplings.add(tables, table, machine.states));
        }
        couplings
    }

    /// A cyclic table is unrolled into a table of differences. A full one is turned, so that both
    /// entries of a move lie in one line of the cache, or nearly.
    fn add(&mut self, tables: &Tables, table: &Table, states: usize) {
        let (count, first_page) = (states as i32, self.pages.len());
        let (origin, stride, size) = match table.kind {
            TableKind::Cyclic | TableKind::Difference => (count - 1, -1, 2 * states - 1),
            TableKind::Full => (0, count, states * states),
        };
        self.pages.resize(first_page + size.div_ceil(PAGE), [0; PAGE]);
        let entries = self.pages[first_page..].as_flattened_mut();
        for (own, other) in (0..count).flat_map(|own| (0..count).map(move |other| (own, other))) {
            entries[(origin + stride * other + own) as usize] =
                tables.entry(table, own as _, other as _);
        }
        let [origin, stride] = [origin, stride].map(|value| value * BOTH_HALVES);
        self.lookups.push(Lookup { first_page, pages: size.div_ceil(PAGE) as u32, origin, stride });
    }

    /// The fall in the pairs' costs if `vertex` moved from `current` to `candidate`.
    #[inline(always)]
    pub fn gain<I: Isa>(
        &self,
        isa: I,
        machine: &Machine,
        states: &[States],
        vertex: usize,
        current: I::Vector,
        candidate: I::Vector,
    ) -> I::Vector {
        let graph = &machine.graph;
        let Some(tables) = &machine.tables else {
            let (mut joined, mut left) = (isa.splat(0), isa.splat(0));
            for (neighbour, weight) in graph.arcs(vertex) {
                let (state, weight) = (isa.widen(&states[neighbour]), isa.splat(weight.into()));
                joined = joined.add_if(state.equals(candidate), weight);
                left = left.add_if(state.equals(current), weight);
            }
            return joined - left;
        };
        let (own, mut gain) = (current + (candidate << isa.splat(16)), isa.splat(0));
        let indices = &tables.of_arc[graph.arc_range(vertex)];
        for ((neighbour, weight), &index) in graph.arcs(vertex).zip(indices) {
            let Lookup { first_page, pages, origin, stride } = self.lookups[index as usize];
            let places =
                isa.widen(&states[neighbour]) * isa.splat(stride) + isa.splat(origin) + own;
            gain = gain + isa.fall(&self.pages[first_page..][..pages as usize], places, weight);
        }
        gain
    }
}
