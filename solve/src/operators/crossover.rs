//! Partition crossover (Tinós, Whitley and Chicano, "Partition crossover for pseudo-Boolean optimization",
//! 2015): where two results differ in sets that no edge joins, each set is taken from the better one.

use pdit_model::{Graph, Problem, State};

use crate::evaluator::Columns;
use crate::tuning::level::LANES;

/// The nanoseconds that a look at one table takes.
const TABLE_WORK: usize = 8;

/// Each replica's cut in units of `unit`, near enough to rank them. One pass serves all lanes.
pub(crate) fn rough_cuts<'a>(
    graph: &Graph,
    replicas: impl Iterator<Item = &'a [State]>,
    unit: f64,
) -> [f32; LANES] {
    let mut rows = vec![[0u8; LANES]; graph.vertex_count()];
    for (lane, states) in replicas.enumerate() {
        rows.iter_mut().zip(states).for_each(|(row, &state)| row[lane] = state as u8);
    }
    let mut cuts = [0.0; LANES];
    for (vertex, row) in rows.iter().enumerate() {
        for (other, weight) in graph.arcs(vertex).take_while(|arc| arc.0 < vertex) {
            if rows[other] != *row {
                let weight = (weight / unit) as f32;
                for (cut, (a, b)) in cuts.iter_mut().zip(row.iter().zip(&rows[other])) {
                    *cut += if a == b { 0.0 } else { weight };
                }
            }
        }
    }
    cuts
}

/// Offers `states` each connected set of its differences from `other`. `takes` sees the states, the set
/// and the rise in cost. Taking all that do not rise leaves each component as good as it is in either.
pub(crate) fn partition_crossover(
    problem: &Problem,
    states: &mut [State],
    other: &[State],
    takes: impl FnMut(&[State], &[usize], f64) -> bool,
) {
    cross(problem, |_| &[], states, other, takes);
}

/// The same for a problem with tables, taking every set that does not rise. Returns the work.
pub(crate) fn take_better_regions(
    columns: &Columns,
    states: &mut [State],
    other: &[State],
) -> usize {
    let mut work = states.len();
    let takes = |_: &[State], set: &[usize], rise: f64| {
        work += set.iter().map(|&v| TABLE_WORK * (1 + columns.tables_of(v).len())).sum::<usize>();
        rise <= 0.0
    };
    cross(columns.problem, |vertex| columns.tables_of(vertex), states, other, takes);
    work
}

fn cross<'t>(
    problem: &Problem,
    tables_of: impl Fn(usize) -> &'t [(u32, u32)],
    states: &mut [State],
    other: &[State],
    mut takes: impl FnMut(&[State], &[usize], f64) -> bool,
) {
    let (mut is_seen, mut set) = (vec![false; states.len()], Vec::new());
    for first in 0..states.len() {
        if states[first] == other[first] || std::mem::replace(&mut is_seen[first], true) {
            continue;
        }
        set.clear();
        set.push(first);
        let (mut done, mut rise) = (0, 0.0);
        while let Some(&vertex) = set.get(done) {
            let (old, new, fields) = (states[vertex], other[vertex], problem.fields_of(vertex));
            if !fields.is_empty() {
                rise += fields[usize::from(old)] - fields[usize::from(new)];
            }
            for (next, weight) in problem.graph.arcs(vertex) {
                let change = i32::from(new != other[next]) - i32::from(old != states[next]);
                let is_inside = states[next] != other[next];
                // An edge inside the set is met from both ends.
                rise += weight * f64::from(change * (2 - i32::from(is_inside))) * 0.5;
                if is_inside & !is_seen[next] {
                    is_seen[next] = true;
                    set.push(next);
                }
            }
            for &(next, table) in tables_of(vertex) {
                let (next, table) = (next as usize, &problem.tables[table as usize]);
                let value = |all: &[State]| {
                    table.at(problem.states, all[table.first].into(), all[table.second].into())
                };
                let is_inside = states[next] != other[next];
                rise += (value(states) - value(other)) * if is_inside { 0.5 } else { 1.0 };
                if is_inside && !std::mem::replace(&mut is_seen[next], true) {
                    set.push(next);
                }
            }
            done += 1;
        }
        if takes(states, &set, rise) {
            set.iter().for_each(|&vertex| states[vertex] = other[vertex]);
        }
    }
}
