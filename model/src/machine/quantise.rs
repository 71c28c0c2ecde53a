//! Rounds a problem's weights to the machine's integers.

use super::tables::Shared;
use super::{Counter, Tables};
use crate::memory::Shortage;
use crate::{Constraint, Graph, Problem, SoftRow};

/// The greatest gain that does not saturate.
const GAIN_LIMIT: f64 = i16::MAX as f64;
/// The largest weight keeps this many levels, even if a hub's gain then saturates.
const LEAST_LEVELS: f64 = 127.0;
/// A weight and an entry divide a pair's levels, so the largest pair keeps this many, unless a
/// typical gain would then saturate.
const PAIR_LEVELS: f64 = 4096.0;
/// The share of the gain's range that is left for weights and entries to round up together.
const PAIR_MARGIN: f64 = 1.0 / 32.0;
/// The magnitudes of a counter's weights add up to less than this.
pub(super) const POPULATION_LIMIT: i64 = 1 << 30;

/// A problem's couplings and fields as integers.
pub(super) struct Costs {
    pub graph: Graph<i16>,
    pub tables: Option<Tables>,
    pub fields: Option<Vec<i16>>,
    /// Machine units in one unit of the problem.
    pub scale: f64,
    /// The problem's cost where the machine's is 0.
    pub offset: f64,
    pub warning: Option<String>,
}

pub(super) fn quantise_costs(problem: &Problem) -> Result<Costs, Shortage> {
    let shared = (!problem.tables.is_empty()).then(|| Shared::of(problem)).transpose()?;
    // Only differences between a vertex's fields matter, so its least becomes 0.
    let mut offset =
        shared.as_ref().map_or(problem.offset, |pairs| problem.offset + pairs.constant);
    let mut fields = problem.fields.clone().unwrap_or_default();
    for (vertex, row) in fields.chunks_mut(problem.states).enumerate() {
        let (row, beyond) = row.split_at_mut(problem.domain(vertex).states.into());
        beyond.fill(0.0);
        let least = row.iter().copied().fold(f64::INFINITY, f64::min);
        row.iter_mut().for_each(|field| *field -= least);
        offset -= least;
    }
    let soft = Vec::from_iter(problem.soft.iter().map(SoftRow::unit_cost));
    let couplings = if shared.is_some() { &[] } else { problem.graph.stored_weights() };
    let values = || couplings.iter().chain(&fields).chain(&soft).map(|value| value.abs());
    let mut soft_bounds = vec![0.0; if soft.is_empty() { 0 } else { problem.vertex_count() }];
    for (SoftRow { row, .. }, cost) in problem.soft.iter().zip(&soft) {
        for terms in row.by_vertex() {
            let heaviest = terms.iter().map(|term| term.weight.abs()).max().unwrap_or(0);
            soft_bounds[terms[0].vertex as usize] += cost * heaviest as f64;
        }
    }
    let spans = || shared.iter().flat_map(Shared::spans);
    let largest = values().chain(spans().map(|pair| pair.1)).fold(0.0, f64::max);
    // The sum of the spans of each vertex's tables, and the sum of their squares.
    let mut sums = vec![(0.0, 0.0); if shared.is_some() { problem.vertex_count() } else { 0 }];
    for (ends, span) in spans() {
        ends.into_iter().for_each(|v| sums[v] = (sums[v].0 + span, sums[v].1 + span * span));
    }
    // The greatest scale at which no gain saturates, allowing for each weight to round up. Many
    // tables seldom pull one way, so a `typical` gain has the root of the sum of their squares.
    let roomy = |rounding: f64, typical: bool| {
        let vertex_scale = |vertex: usize| {
            let row = fields.get(vertex * problem.states..(vertex + 1) * problem.states);
            let field = row.unwrap_or_default().iter().copied().fold(0.0, f64::max);
            let soft = soft_bounds.get(vertex).unwrap_or(&0.0);
            let (pairs, spare) = match sums.get(vertex) {
                Some(&(sum, squares)) => {
                    (if typical { squares.sqrt() } else { sum }, 2.0 * PAIR_MARGIN * GAIN_LIMIT)
                }
                None => (
                    problem.graph.arcs(vertex).map(|arc| arc.1.abs()).sum::<f64>(),
                    (problem.graph.degree(vertex) + 1) as f64,
                ),
            };
            (GAIN_LIMIT - rounding * spare) / (field + soft + pairs)
        };
        let scale = (0..problem.vertex_count()).map(vertex_scale).fold(f64::MAX, f64::min);
        scale.max(LEAST_LEVELS / largest).min(1e200)
    };
    let fits = |scale: f64| (largest * scale).round() <= LEAST_LEVELS || scale <= roomy(0.0, true);
    let steps = || shared.iter().flat_map(Shared::steps);
    let exact = (!steps().any(f64::is_nan))
        .then(|| exact_scale(|| values().chain(steps())))
        .flatten()
        .filter(|&scale| fits(scale));
    let scale = exact.unwrap_or_else(|| match shared {
        Some(_) => roomy(0.5, false).max(roomy(0.5, true).min(PAIR_LEVELS / largest)),
        None => roomy(0.5, false),
    });
    let round = |value: f64| (value * scale).round() as i16;
    let pairs = shared.as_ref().map(|shared| shared.round(problem, scale, exact.is_some()));
    let warning = exact.is_none().then(|| {
        let error = (values().map(|v| (f64::from(round(v)) / scale - v).abs()))
            .fold(pairs.as_ref().map_or(0.0, |pairs| pairs.error / scale), f64::max);
        let vanished = values().any(|value| value != 0.0 && round(value) == 0);
        format!(
            "the weights do not fit the machine's 16 bits, so they are scaled by {scale:.3e} and \
             rounded; the largest error is {error:.3e} ({:.4}% of the largest weight){}. Scores use \
             the original weights",
            100.0 * error / largest,
            if vanished { ", and the smallest round to zero" } else { "" },
        )
    });
    let fields: Vec<i16> = fields.iter().map(|&field| round(field)).collect();
    let (graph, tables) = match pairs {
        Some(pairs) => (pairs.graph, Some(pairs.tables)),
        None => (problem.graph.map_weights(round), None),
    };
    let fields = fields.iter().any(|&field| field != 0).then_some(fields);
    Ok(Costs { graph, tables, fields, scale, offset, warning })
}

/// Whether the machine's 16 bits cannot hold the couplings and fields of `problem` exactly.
pub fn rounds_costs(problem: &Problem) -> bool {
    quantise_costs(problem).is_ok_and(|costs| costs.warning.is_some())
}

/// The least scale that makes all `values` whole, if they are short decimals or all equal.
fn exact_scale<I: Iterator<Item = f64>>(values: impl Fn() -> I) -> Option<f64> {
    let Some(first) = values().find(|&value| value != 0.0) else { return Some(1.0) };
    if first > 1e-200 && values().all(|value| value == 0.0 || value == first) {
        return Some(1.0 / first);
    }
    [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6].into_iter().find_map(|power| {
        let mut divisor = 0;
        for scaled in values().map(|value| value * power) {
            if scaled > 9e15 || (scaled - scaled.round()).abs() > 1e-12 * scaled {
                return None;
            }
            if divisor != 1 {
                divisor = greatest_common_divisor(divisor, scaled.round() as u64);
            }
        }
        Some(power / divisor as f64)
    })
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

/// The format of β depends on the weights alone, so that one bitstream serves every schedule.
/// Its step is about 1/32 of the reciprocal of a typical vertex's gain.
pub(super) fn beta_fraction(costs: &Costs, states: usize) -> u32 {
    let (graph, square) = (&costs.graph, |value: i16| i128::from(value).pow(2));
    let couplings = match (&costs.tables, graph.uniform_weight()) {
        (Some(tables), _) => (0..tables.of_arc.len())
            .map(|arc| square(graph.arc_weight(arc)) * square(tables.table_of(arc).largest))
            .sum(),
        (None, Some(weight)) => square(weight) * 2 * graph.edge_count() as i128,
        (None, None) => graph.stored_weights().iter().map(|&weight| square(weight)).sum(),
    };
    let fields: i128 = costs.fields.iter().flatten().map(|&field| square(field)).sum();
    let mean_square = (couplings + fields / states as i128) / graph.vertex_count() as i128;
    5 + (mean_square.max(1).ilog2() / 2).max(1)
}

/// A constraint's counter, and the bits dropped from its weights to make their sum fit.
pub(super) fn quantise_counter(problem: &Problem, constraint: &Constraint) -> (Counter, u32) {
    let Some(weights) = constraint.weights.as_ref().filter(|all| all.iter().any(|&w| w != 1))
    else {
        return (Counter { weights: None, unit_shift: 0 }, 0);
    };
    let rounded = |dropped: u32| weights.iter().map(move |&weight| round_shift(weight, dropped));
    let mut dropped = 0;
    while rounded(dropped).map(i64::abs).sum::<i64>() >= POPULATION_LIMIT {
        dropped += 1;
    }
    let weights: Vec<i32> = rounded(dropped).map(|weight| weight as i32).collect();
    let (mut total, mut count, mut largest) = (0, 0, 0);
    for (vertex, weight) in weights.iter().map(|weight| weight.unsigned_abs()).enumerate() {
        if weight != 0 && problem.fixed_state(vertex).is_none() {
            (total, count, largest) = (total + weight, count + 1, largest.max(weight));
        }
    }
    // The unit is near the mean, but the heaviest vertex must weigh under 128 units.
    let near_mean = (total / count.max(1)).max(1).ilog2();
    let unit_shift = near_mean.max(largest.max(1).ilog2().saturating_sub(6));
    (Counter { weights: Some(weights), unit_shift }, dropped)
}

/// `value / 2^shift`, rounded to nearest.
pub(super) fn round_shift(value: i64, shift: u32) -> i64 {
    value.saturating_add((1 << shift) >> 1) >> shift
}
