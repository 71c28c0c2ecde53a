//! The J(s_i, s_j) tables as the streamed machine holds them.
//!
//! A lane finds an entry by adding, with no remainder to take, so a cyclic table is stored as a
//! table of differences. The Potts table comes first, for fields and for problems without tables.

use crate::machine::{Machine, TableKind};

/// How a lane finds the entries of one arc's table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lookup {
    /// The address of the entry for two vertices in state 0, less Q - 1. So the Potts table has 0.
    pub origin: usize,
    /// Whether `own·Q + other` is added to that, and not `own - other`.
    pub is_full: bool,
}

/// All that the lanes' table memories hold for one problem.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lookups {
    /// The words of the memory.
    pub entries: Vec<i16>,
    /// The Potts table, and then each of the machine's.
    lookups: Vec<Lookup>,
}

fn stored_size(kind: TableKind, states: usize) -> usize {
    kind.size(states).max(TableKind::Difference.size(states))
}

/// The entries that the tables of `machine` take, besides the Potts table.
pub(in crate::machine) fn table_entries(machine: &Machine) -> usize {
    let tables = machine.tables.iter().flat_map(|tables| &tables.list);
    tables.map(|table| stored_size(table.kind, machine.states)).sum()
}

impl Lookups {
    /// Those of `machine`.
    pub fn of(machine: &Machine) -> Self {
        let states = machine.states;
        let differences = 0..TableKind::Difference.size(states);
        let mut entries = Vec::from_iter(differences.clone().map(|at| i16::from(at + 1 != states)));
        let mut lookups = vec![Lookup { origin: 0, is_full: false }];
        if let Some(tables) = &machine.tables {
            for table in &tables.list {
                let (own, is_full) = (tables.entries_of(table), table.kind == TableKind::Full);
                let origin = entries.len() - if is_full { states - 1 } else { 0 };
                lookups.push(Lookup { origin, is_full });
                match table.kind {
                    TableKind::Cyclic => {
                        entries.extend(differences.clone().map(|at| own[(at + 1) % states]));
                    }
                    TableKind::Difference | TableKind::Full => entries.extend(own),
                }
            }
        }
        Self { entries, lookups }
    }

    /// That of the machine's table with this index, or else of the Potts table.
    pub fn get(&self, table: Option<u32>) -> Lookup {
        self.lookups[table.map_or(0, |index| index as usize + 1)]
    }
}
