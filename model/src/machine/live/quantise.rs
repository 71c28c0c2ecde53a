//! Rounds a problem's rows to those of a live machine.

use super::{LiveRows, LiveTerm};
use crate::arithmetic::BetaFormat;
use crate::machine::quantise::{Costs, round_shift};
use crate::weighting::*;
use crate::{Problem, Row, Term};

/// No total reaches this, so that its distance from any bound fits 31 bits.
const TOTAL_LIMIT: i64 = 1 << 29;
/// A typical coefficient keeps this many bits of a violation.
const RESOLUTION_BITS: u32 = 5;
/// Beyond this many typical coefficients from both ends of its reach, one move matters little to a row.
const MEAN_FIELD_DEPTH: f64 = 2048.0;

/// A row over the free vertices, in the machine's integers.
struct Rounded {
    row: LiveRow,
    /// Each term, with its vertex and the greatest change that a move of that vertex makes.
    terms: Vec<(u32, LiveTerm, i32)>,
}

/// The rows of `problem`, for a machine whose costs are the problem's times `cost_scale`.
pub(in crate::machine) fn quantise(problem: &Problem, cost_scale: f64) -> LiveRows {
    let hard = problem.rows.iter().map(|row| (row, None));
    let soft = problem.soft.iter().map(|soft| (&soft.row, Some(soft.unit_cost() * cost_scale)));
    let rounded = Vec::from_iter(
        (0..).zip(hard.chain(soft)).map(|(index, (row, cost))| round(problem, index, row, cost)),
    );
    let vertices = problem.vertex_count();
    let (mut starts, mut degrees) = (vec![0; vertices + 1], vec![0i64; vertices]);
    for terms in rounded.iter().flat_map(|row| row.terms.chunk_by(|a, b| a.0 == b.0)) {
        starts[terms[0].0 as usize + 1] += terms.len();
        degrees[terms[0].0 as usize] += 1;
    }
    (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
    let blank = LiveTerm { row: 0, state: None, weight: 0 };
    let (mut terms, mut ends) = (vec![blank; starts[vertices]], starts.clone());
    let mut rows = Vec::with_capacity(rounded.len());
    for Rounded { mut row, terms: own } in rounded {
        for (vertex, term, span) in own {
            terms[ends[vertex as usize]] = term;
            ends[vertex as usize] += 1;
            // A vertex's rows share the limit evenly, and a row's weight and multiplier share its part.
            let units = i64::from(-(-span >> row.coarseness)).max(1);
            let share = i64::from(DRIVE_LIMIT) / (2 * units * degrees[vertex as usize]);
            row.limit = row.limit.min(share as i32);
        }
        rows.push(row);
    }
    LiveRows { rows, starts, terms }
}

/// The format in which β times a typical cost runs from a quarter to 8,192. The typical cost is the
/// geometric mean, since the cheap variables of a model matter as much as the dear ones.
pub(in crate::machine) fn beta_format(problem: &Problem, costs: &Costs) -> BetaFormat {
    let of_vertex = |vertex: usize| {
        let fields = costs
            .fields
            .as_ref()
            .map_or(&[0, 0][..], |all| &all[vertex * problem.states..][..problem.states]);
        let field = match problem.domain(vertex).is_ordered {
            true => (fields[1] - fields[0]).abs(),
            false => fields.iter().copied().max().unwrap_or(0),
        };
        let span = |arc| {
            f64::from(costs.graph.arc_weight(arc))
                * costs.tables.as_ref().map_or(1.0, |all| all.table_of(arc).largest.into())
        };
        let squares: f64 = costs.graph.arc_range(vertex).map(|arc| span(arc) * span(arc)).sum();
        f64::from(field) + squares.sqrt()
    };
    let soft = problem.soft.iter().map(|soft| soft.unit_cost() * costs.scale);
    let typical =
        (0..problem.vertex_count()).map(of_vertex).chain(soft).filter(|&cost| cost >= 1.0);
    let (count, logs) =
        typical.fold((0, 0.0), |(count, logs), cost| (count + 1, logs + libm::log2(cost)));
    BetaFormat::widest(2 + (logs / f64::from(count.max(1))).round() as u32)
}

/// The least and the greatest that these terms of one vertex add.
fn range(problem: &Problem, terms: &[Term]) -> (i64, i64) {
    let states = usize::from(problem.domain(terms[0].vertex as usize).states);
    let weights = || terms.iter().map(|t| t.weight).chain((terms.len() < states).then_some(0));
    (weights().min().unwrap_or(0), weights().max().unwrap_or(0))
}

/// The weight of each step, if these terms count an integer's value.
fn slope(problem: &Problem, terms: &[Term]) -> Option<i64> {
    let states = usize::from(problem.domain(terms[0].vertex as usize).states);
    let is_linear = (1..).zip(terms).all(|(value, term)| {
        i64::from(term.state) == value && term.weight == value * terms[0].weight
    });
    (states > 2 && terms.len() + 1 == states && is_linear).then_some(terms[0].weight)
}

fn round(problem: &Problem, index: u32, row: &Row, unit_cost: Option<f64>) -> Rounded {
    let (mut held, mut free) = (0, Vec::new());
    for terms in row.by_vertex() {
        match problem.fixed_state(terms[0].vertex as usize) {
            Some(state) => held += terms.iter().find(|t| t.state == state).map_or(0, |t| t.weight),
            None => free.push((terms, range(problem, terms), slope(problem, terms))),
        }
    }
    let reach: i64 = free.iter().map(|(_, (least, most), _)| least.abs().max(most.abs())).sum();
    // Half of the limit is left for the weights to round up.
    let dropped = (reach / (TOTAL_LIMIT / 2)).checked_ilog2().map_or(0, |bits| bits + 1);
    let (mut terms, mut logs, mut widest) = (Vec::new(), 0.0, 1);
    for &(own, (least, most), slope) in &free {
        let term = |state, weight| LiveTerm {
            row: index,
            state,
            weight: round_shift(weight, dropped) as i32,
        };
        let span = (round_shift(most, dropped) - round_shift(least, dropped)) as i32;
        let (vertex, step) = (own[0].vertex, slope.map_or(most.max(-least), i64::abs));
        match slope.filter(|_| dropped == 0) {
            Some(slope) => terms.push((vertex, term(None, slope), span)),
            None => terms
                .extend(own.iter().map(|t| (vertex, term(Some(t.state as u8), t.weight), span))),
        }
        logs += if step > 1 { libm::log2(step as f64) } else { 0.0 };
        widest = widest.max(span);
    }
    let typical_bits = (logs / free.len().max(1) as f64).round() as u32;
    let typical_shift = typical_bits.saturating_sub(dropped);
    let needed = (widest / CHANGE_LIMIT).checked_ilog2().map_or(0, |bits| bits + 1);
    let coarseness = match unit_cost {
        // A soft row is exact, unless a unit of it would cost nothing.
        Some(cost) => (-libm::log2(cost) - f64::from(dropped)).round().clamp(0.0, 29.0) as u32,
        None => typical_shift.saturating_sub(RESOLUTION_BITS),
    }
    .max(needed);
    let unit_shift = typical_shift.saturating_sub(coarseness).min(MAX_UNIT_SHIFT);
    let [low, high] = [row.bounds.low, row.bounds.high].map(|bound| bound.saturating_sub(held));
    let (least, most) = free.iter().fold((0, 0), |sum, each| (sum.0 + each.1.0, sum.1 + each.1.1));
    let is_deep = |bound: i64| {
        let depth = bound.saturating_sub(least).min(most.saturating_sub(bound));
        depth < 0 || depth as f64 >= libm::ldexp(MEAN_FIELD_DEPTH, typical_bits as i32)
    };
    let kind = match unit_cost {
        Some(cost) => {
            RowKind::Soft(libm::ldexp(cost, (dropped + coarseness) as i32).round() as i16)
        }
        None if low < high
            && free.len() as f64 > MEAN_FIELD_DEPTH
            && is_deep(low)
            && is_deep(high) =>
        {
            RowKind::MeanField
        }
        None => RowKind::Hard,
    };
    let bound =
        |bound: i64| round_shift(bound, dropped).clamp(-2 * TOTAL_LIMIT, 2 * TOTAL_LIMIT) as i32;
    let row = LiveRow {
        low: bound(low),
        high: bound(high),
        coarseness,
        unit_shift,
        kappa_shift: 2 * unit_shift,
        limit: WEIGHT_LIMIT,
        kind,
    };
    Rounded { row, terms }
}
