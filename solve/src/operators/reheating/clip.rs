//! Cuts a problem's large costs down, so that the machine's 16 bits resolve its small ones.
//!
//! The result only guides anneals. What they find is judged by the true costs.

use std::sync::Arc;

use pdit_model::{PairTable, Problem};

use crate::tuning::reheating::{CLIP_MARGIN, LEAST_SMALL_SHARE, SMALL_COST};

/// `problem` with no term costing more than a limit above its least; `None` if it has few small costs.
pub(super) fn clipped(problem: &Problem) -> Option<Problem> {
    // Runs of pairs whose costs are the same.
    let runs = || {
        problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values) && a.weight == b.weight)
    };
    let field_rows = || {
        let own = |vertex| problem.fields_of(vertex).get(..problem.domain(vertex).states.into());
        (0..problem.vertex_count()).filter_map(own)
    };
    let costs = || {
        (runs().flat_map(|run| above_least(&run[0].values, run[0].weight)))
            .chain(field_rows().flat_map(|row| above_least(row, 1.0)))
            .chain(problem.graph.stored_weights().iter().map(|weight| weight.abs()))
            .filter(|&cost| cost > 0.0)
    };
    let fits = runs().count() * problem.states.pow(2) <= crate::tuning::presolve::MOST_TABLE_VALUES;
    let threshold = SMALL_COST * fits.then(|| costs().fold(0.0, f64::max))?;
    let (mut all, mut small, mut largest_small) = (0.0, 0.0, 0.0);
    for cost in costs() {
        all += 1.0;
        if cost < threshold {
            (small, largest_small) = (small + 1.0, cost.max(largest_small));
        }
    }
    if small <= LEAST_SMALL_SHARE * all {
        return None;
    }
    let limit = CLIP_MARGIN * largest_small;
    let mut finer = problem.clone();
    finer.graph = problem.graph.map_weights(|weight| weight.clamp(-limit, limit));
    for (vertex, row) in
        finer.fields.iter_mut().flat_map(|all| all.chunks_mut(problem.states)).enumerate()
    {
        let own = &problem.fields_of(vertex)[..problem.domain(vertex).states.into()];
        row.iter_mut()
            .zip(above_least(own, 1.0))
            .for_each(|(field, cost)| *field = -cost.min(limit));
    }
    finer.tables.clear();
    for run in runs() {
        let costs = above_least(&run[0].values, run[0].weight);
        let values: Arc<[f64]> = costs.map(|cost| cost.min(limit)).collect();
        let pair = |pair: &PairTable| PairTable { values: values.clone(), weight: -1.0, ..*pair };
        finer.tables.extend(run.iter().map(pair));
    }
    Some(finer)
}

/// What each of `values` costs beyond the cheapest, if it comes off the cost `weight` times.
fn above_least(values: &[f64], weight: f64) -> impl Iterator<Item = f64> + '_ {
    let most = values.iter().map(|value| weight * value).fold(f64::NEG_INFINITY, f64::max);
    values.iter().map(move |value| most - weight * value)
}
