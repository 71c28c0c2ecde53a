//! Lower bounds on the cost, and what they prove.

use std::sync::Arc;

use pdit_model::Problem;

use crate::tuning::bound::{OPTIMALITY_GAP, ROUNDING, WIDEST_GAP};

/// The least that each term can cost, added up.
pub(crate) fn termwise(problem: &Problem) -> f64 {
    let (sum, size) = extreme(problem, f64::min);
    if size == 0.0 || blur(problem) == 0.0 {
        sum
    } else {
        sum - ROUNDING * (size + problem.offset.abs())
    }
}

/// The same for the most. Soft rows may cost anything.
pub(crate) fn dearest(problem: &Problem) -> f64 {
    if problem.soft.is_empty() {
        extreme(problem, f64::max).0 + blur(problem)
    } else {
        f64::INFINITY
    }
}

/// The offset plus what `pick` takes of each term, and the magnitudes that it took.
fn extreme(problem: &Problem, pick: fn(f64, f64) -> f64) -> (f64, f64) {
    let (mut sum, mut size) = (problem.offset, 0.0);
    let mut add = |cost: f64| (sum, size) = (sum + cost, size + cost.abs());
    match problem.graph.uniform_weight() {
        Some(weight) => add(pick(weight, 0.0) * problem.graph.edge_count() as f64),
        None => {
            add(problem.graph.stored_weights().iter().map(|&w| pick(w, 0.0)).sum::<f64>() / 2.0)
        }
    }
    for vertex in (0..problem.vertex_count()).filter(|_| problem.fields.is_some()) {
        let open = &problem.fields_of(vertex)[crate::score::open_states(problem, vertex)];
        add(open.iter().map(|field| -field).reduce(pick).unwrap_or(0.0));
    }
    for pairs in problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values)) {
        let end = |pick: fn(f64, f64) -> f64| pairs[0].values.iter().copied().reduce(pick);
        let (least, most) = (end(f64::min).unwrap_or(0.0), end(f64::max).unwrap_or(0.0));
        pairs.iter().for_each(|p| add(pick(-p.weight * least, -p.weight * most)));
    }
    (sum, size)
}

/// The sum of the magnitudes of the terms of the cost, and whether all are multiples of `unit`.
fn terms(problem: &Problem, unit: f64) -> (f64, bool) {
    let is_multiple = |value: &f64| (value / unit).fract() == 0.0;
    let weights = problem.graph.stored_weights();
    let mut size = match problem.graph.uniform_weight() {
        Some(weight) => weight.abs() * problem.graph.edge_count() as f64,
        None => weights.iter().map(|weight| weight.abs()).sum(),
    };
    let fields = problem.fields.as_deref().unwrap_or_default();
    size += fields.iter().map(|field| field.abs()).sum::<f64>();
    let mut is_whole = weights.iter().chain(fields).all(is_multiple);
    for pairs in problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values)) {
        let largest = pairs[0].values.iter().fold(0.0, |most, value| value.abs().max(most));
        size += largest * pairs.iter().map(|pair| pair.weight.abs()).sum::<f64>();
        is_whole &= pairs[0].values.iter().all(is_multiple)
            && pairs.iter().all(|pair| pair.weight.fract() == 0.0);
    }
    for soft in &problem.soft {
        let reach: f64 = soft.row.terms.iter().map(|term| term.weight.abs() as f64).sum();
        size += soft.unit_cost() * (reach + soft.row.bounds.excess(0).abs() as f64);
        is_whole &= is_multiple(&soft.unit_cost());
    }
    (size, is_whole)
}

/// By how much rounding may falsify a sum of the terms of `problem`. Sums of eighths are exact.
pub(crate) fn blur(problem: &Problem) -> f64 {
    let (size, is_exact) = terms(problem, 0.125);
    let size = size + problem.offset.abs();
    if is_exact && size < Problem::MAX_TOTAL_WEIGHT as f64 / 16.0 { 0.0 } else { ROUNDING * size }
}

/// `bound`, raised to the next cost that `problem` can have if its terms are whole numbers.
pub(crate) fn rounded_up(problem: &Problem, bound: f64) -> f64 {
    if !(bound.is_finite() && terms(problem, 1.0).1) {
        return bound;
    }
    let above = bound - problem.offset;
    let error = WIDEST_GAP + 4.0 * f64::EPSILON * (above.abs() + problem.offset.abs());
    bound.max(problem.offset + (above - error).ceil())
}

/// Whether a feasible state of this cost is optimal, given `bound`.
pub(crate) fn meets(cost: f64, bound: f64) -> bool {
    cost - bound <= (OPTIMALITY_GAP * cost.abs()).min(WIDEST_GAP)
}
