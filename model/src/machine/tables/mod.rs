//! The tables of a machine with general couplings. `docs/arithmetic.md` explains them.
//!
//! A pair costs its weight in the machine's graph times an entry of its table. No entry is
//! negative, and no such product passes 16 signed bits.

mod round;
mod share;

pub(super) use share::Shared;

use crate::State;

/// What a table's entry depends on, and so how many it stores.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TableKind {
    /// The own state less the neighbour's, modulo Q. Clock and Potts couplings are such.
    Cyclic,
    /// The own state less the neighbour's.
    Difference,
    /// Both states.
    Full,
}

impl TableKind {
    /// Every kind, the smallest first.
    pub const ALL: [Self; 3] = [Self::Cyclic, Self::Difference, Self::Full];

    /// The number of entries, in a machine of `states` states.
    pub fn size(self, states: usize) -> usize {
        match self {
            Self::Cyclic => states,
            Self::Difference => 2 * states - 1,
            Self::Full => states * states,
        }
    }

    /// The place of the entry for a vertex in state `own` with a neighbour in state `other`.
    #[inline]
    pub fn place(self, states: usize, own: usize, other: usize) -> usize {
        match self {
            Self::Cyclic => (own + states - other) % states,
            Self::Difference => own + states - 1 - other,
            Self::Full => own * states + other,
        }
    }
}

/// One table, as one end of a pair sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Table {
    /// How its entries are addressed.
    pub kind: TableKind,
    /// Where they start among [`Tables::entries`].
    pub start: usize,
    /// The greatest of them.
    pub largest: i16,
}

/// All the tables of a machine. The other end of a pair has the transpose, which is a table of its
/// own unless it is the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Tables {
    states: usize,
    /// The tables, no two alike.
    pub list: Vec<Table>,
    /// The entries of each in turn.
    pub entries: Vec<i16>,
    /// For each arc of the machine's graph, the index of its table.
    pub of_arc: Vec<u32>,
}

impl Tables {
    /// The table of an arc of the machine's graph.
    #[inline]
    pub fn table_of(&self, arc: usize) -> &Table {
        &self.list[self.of_arc[arc] as usize]
    }

    /// The entries of `table`.
    #[inline]
    pub fn entries_of(&self, table: &Table) -> &[i16] {
        &self.entries[table.start..][..table.kind.size(self.states)]
    }

    /// The entry of `table` for a vertex in state `own` with a neighbour in state `other`.
    #[inline]
    pub fn entry(&self, table: &Table, own: State, other: State) -> i16 {
        self.entries[table.start + table.kind.place(self.states, own.into(), other.into())]
    }
}
