//! Removes slack bits: binaries that cost nothing and only fill up one row.

use pdit_model::{Bounds, Problem, Row, State};

use super::literals::{Literal, Sum, rewritten};
use super::ties::Ties;
use super::{Reduction, Step};

/// Rows as they were, each with its slack bits from the heaviest down.
#[derive(Debug)]
struct Slacks(Vec<(Row, Vec<(Literal, i64)>)>);

pub(super) fn remove(problem: &Problem) -> Option<Reduction> {
    if problem.states != 2 || !problem.tables.is_empty() {
        return None;
    }
    let mut uses = vec![0; problem.vertex_count()];
    for terms in problem.rows.iter().flat_map(Row::by_vertex) {
        uses[terms[0].vertex as usize] += 1;
    }
    // A bit in a soft row has a cost.
    problem.soft.iter().flat_map(|soft| &soft.row.terms).for_each(|t| uses[t.vertex as usize] = 0);
    let is_spare = |vertex: usize| {
        uses[vertex] == 1
            && problem.fixed_state(vertex).is_none()
            && problem.graph.arcs(vertex).all(|arc| arc.1 == 0.0)
            && problem.fields_of(vertex).first() == problem.fields_of(vertex).last()
    };
    if !(0..problem.vertex_count()).any(is_spare) {
        return None;
    }
    let (mut widened, mut ties) = (problem.clone(), Ties::new(problem));
    let mut slacks = Vec::new();
    for row in &mut widened.rows {
        let sum = Sum::new(row);
        let mut bits: Vec<_> = sum.items.iter().copied().filter(|bit| is_spare(bit.0.0)).collect();
        // A choice does better as a p-dit.
        if bits.is_empty() || sum.choice().is_some() {
            continue;
        }
        bits.sort_by_key(|bit| bit.1);
        // The sums of the bits may leave no gap that the row's range would fall through.
        let width = row.bounds.high.saturating_sub(row.bounds.low);
        let mut reach = 0i64;
        bits.retain(|bit| {
            let leaves_no_gap = bit.1 - 1 - reach <= width;
            reach += if leaves_no_gap { bit.1 } else { 0 };
            leaves_no_gap
        });
        if bits.is_empty() {
            continue;
        }
        for &((vertex, state), _) in &bits {
            ties.hold(vertex, state ^ 1);
        }
        let bounds = Bounds { low: row.bounds.low.saturating_sub(reach), ..row.bounds };
        let wide = rewritten(row, row.terms.clone(), bounds);
        bits.reverse();
        slacks.push((std::mem::replace(row, wide), bits));
    }
    (!slacks.is_empty()).then(|| {
        let mut reduction = Reduction::new(widened, Slacks(slacks));
        reduction.extend(Some(ties.contract(&reduction.problem)));
        reduction
    })
}

impl Step for Slacks {
    fn postsolve(&self, mut states: Vec<State>) -> Vec<State> {
        for (row, bits) in &self.0 {
            let mut room = row.bounds.high.saturating_sub(row.total(&states));
            for &((vertex, state), weight) in bits {
                if weight <= room {
                    (states[vertex], room) = (state, room - weight);
                }
            }
        }
        states
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        states
    }
}
