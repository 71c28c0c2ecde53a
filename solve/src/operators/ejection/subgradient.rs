//! The Lagrangian bound of a linear cost, raised by the subgradient method with Polyak's step.
//!
//! At given multipliers each vertex takes its cheapest choice, and the sum bounds the optimum from
//! below. Each step aims at a target a little above the best bound so far.

use super::prices::{active_bound, admissible};
use crate::bound;
use crate::evaluator::Columns;
use crate::score::open_states;
use crate::search::Run;
use crate::tuning::bound::ROUNDING;

/// The highest bound that about `work` finds from the multipliers in `best`, which become that
/// bound's. `scale` is a typical cost of one vertex.
pub(super) fn raise(columns: &Columns, best: &mut [f64], scale: f64, work: u64, run: &Run) -> f64 {
    let tuning = &*run.tuning;
    let (problem, clock) = (columns.problem, run.clock());
    let (rows, costs) = (&columns.problem.rows, columns.field_costs());
    let norms: Vec<f64> = rows.iter().map(|row| row.mean_square()).collect();
    let step_work = 3 * (columns.entries.len() + costs.len());
    let (mut multipliers, mut best_bound) = (best.to_vec(), f64::NEG_INFINITY);
    // The gap falls while the target is not reached.
    let (mut target_gap, mut failures) = (tuning.ejection.first_target_gap * scale, 0);
    let mut direction = vec![0.0; rows.len()];
    for _ in 0..work / step_work as u64 {
        let (bound, slopes) = relax(columns, &costs, &multipliers);
        if bound > best_bound {
            target_gap *= if bound > best_bound + target_gap / 2.0 { 2.0 } else { 1.0 };
            (best_bound, failures) = (bound, 0);
            best.copy_from_slice(&multipliers);
        } else if failures == tuning.ejection.patience {
            (target_gap, failures) = (target_gap / 2.0, 0);
        } else {
            failures += 1;
        }
        for (heading, slope) in direction.iter_mut().zip(slopes) {
            *heading = tuning.ejection.momentum * *heading + slope;
        }
        let length: f64 = direction.iter().zip(&norms).map(|(d, norm)| d * d / norm).sum();
        if length < 1e-9
            || target_gap < tuning.ejection.least_target_gap * scale
            || clock.tick(step_work)
        {
            break;
        }
        let stride = (best_bound + target_gap - bound).min(4.0 * target_gap) / length;
        for (index, (multiplier, row)) in multipliers.iter_mut().zip(rows).enumerate() {
            *multiplier = admissible(row, *multiplier + stride * direction[index] / norms[index]);
        }
    }
    let charged = |(row, multiplier): (&pdit_model::Row, &f64)| {
        let weights: f64 = row.terms.iter().map(|term| term.weight.abs() as f64).sum();
        multiplier.abs()
            * (weights + active_bound(*multiplier, row.bounds).unwrap_or(0).abs() as f64)
    };
    let size: f64 = rows.iter().zip(&*best).map(charged).chain(costs.iter().map(|c| c.abs())).sum();
    let bound = problem.offset + best_bound - ROUNDING * (size + problem.offset.abs());
    if bound > bound::dearest(problem) { f64::INFINITY } else { bound::rounded_up(problem, bound) }
}

/// The bound at these multipliers, and its slope in each.
fn relax(columns: &Columns, costs: &[f64], multipliers: &[f64]) -> (f64, Vec<f64>) {
    let (problem, charges) = (columns.problem, columns.charges(multipliers));
    let (mut bound, mut totals) = (0.0, vec![0; multipliers.len()]);
    for vertex in 0..problem.vertex_count() {
        let charged = open_states(problem, vertex)
            .map(|state| columns.index(vertex, state))
            .map(|c| (costs[c] + charges[c], c));
        let (least, choice) =
            charged.fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
        bound += least;
        for entry in &columns.entries[columns.span(choice)] {
            totals[entry.row as usize] += entry.weight;
        }
    }
    let slope = |((total, row), &multiplier): ((i64, &pdit_model::Row), &f64)| {
        let active =
            active_bound(multiplier, row.bounds).unwrap_or(total - row.bounds.excess(total));
        bound -= multiplier * active as f64;
        (total - active) as f64
    };
    let slopes = totals.into_iter().zip(&problem.rows).zip(multipliers).map(slope).collect();
    (bound, slopes)
}
