//! The products between two groups of binaries, as a coupling or as a shared table.

use std::collections::HashMap;
use std::sync::Arc;

use pdit_model::PairTable;

use super::Terms;
use super::groups::Groups;
use super::qubo::Qubo;
use crate::tuning::presolve::{MOST_PADDING, MOST_TABLE_VALUES, SMALL_SIZE};

/// A cost that two p-dits pay in one pair of states.
struct Entry {
    ends: (usize, usize),
    /// The place in their table.
    cell: usize,
    cost: f64,
}

/// Adds the couplings to `terms` and returns the tables, unless they are too large or not allowed.
pub(super) fn add(
    qubo: &Qubo,
    groups: &Groups,
    terms: &mut Terms,
    allow_tables: bool,
) -> Option<Vec<PairTable>> {
    let states = terms.states;
    let mut entries = Vec::new();
    // Two binaries of one group are never both on.
    for &(a, b, cost) in qubo.products.iter().filter(|p| groups.pdit[p.0] != groups.pdit[p.1]) {
        let (a, b) = if groups.pdit[a] < groups.pdit[b] { (a, b) } else { (b, a) };
        let ends = (groups.pdit[a], groups.pdit[b]);
        for &s in &groups.options[a] {
            let cells = groups.options[b].iter().map(|&t| usize::from(s) * states + usize::from(t));
            entries.extend(cells.map(|cell| Entry { ends, cell, cost }));
        }
        (entries.len() <= MOST_PADDING * qubo.products.len().max(SMALL_SIZE)).then_some(())?;
    }
    entries.sort_unstable_by_key(|entry| (entry.ends, entry.cell));
    let mut shapes: HashMap<Vec<(usize, u64)>, usize> = HashMap::new();
    let mut sharing: Vec<Vec<PairTable>> = Vec::new();
    for entries in entries.chunk_by(|a, b| a.ends == b.ends) {
        let (first, second) = entries[0].ends;
        if let Some((if_equal, if_not)) = as_coupling(entries, states) {
            terms.offset += if_equal;
            terms.edges.push((first, second, if_not - if_equal));
            continue;
        }
        let factor = common_factor(entries);
        // The last bits of a quotient are rounding.
        let rounded = |entry: &Entry| (entry.cell, ((entry.cost / factor).to_bits() + 64) >> 7);
        let index = *shapes.entry(entries.iter().map(rounded).collect()).or_insert(sharing.len());
        (allow_tables && shapes.len() * states * states <= MOST_TABLE_VALUES).then_some(())?;
        if index == sharing.len() {
            sharing.push(Vec::new());
        }
        let values = sharing[index].first().map_or_else(
            || {
                let mut values = vec![0.0; states * states];
                entries.iter().for_each(|entry| values[entry.cell] = entry.cost / factor);
                Arc::from(values)
            },
            |table| table.values.clone(),
        );
        sharing[index].push(PairTable { first, second, values, weight: -factor });
    }
    Some(sharing.concat())
}

/// The cost of equal states and that of unequal ones, if nothing else matters.
fn as_coupling(entries: &[Entry], states: usize) -> Option<(f64, f64)> {
    let cost_where = |is_equal: bool, cells: usize| {
        let costs = || entries.iter().filter(|e| (e.cell % (states + 1) == 0) == is_equal);
        let Some(first) = costs().next() else { return Some(0.0) };
        (costs().filter(|entry| entry.cost == first.cost).count() == cells).then_some(first.cost)
    };
    cost_where(true, states).zip(cost_where(false, states * (states - 1)))
}

/// The first cost, or the greatest common divisor of whole costs, which keeps the table whole.
fn common_factor(entries: &[Entry]) -> f64 {
    let first = entries[0].cost;
    if entries.iter().any(|entry| entry.cost.fract() != 0.0) {
        return first;
    }
    let divisor = |(mut a, mut b): (f64, f64)| {
        while b != 0.0 {
            (a, b) = (b, a % b);
        }
        a
    };
    entries.iter().fold(first, |common, entry| divisor((entry.cost, common))).copysign(first)
}
