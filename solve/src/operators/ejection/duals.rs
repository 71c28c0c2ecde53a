//! Sharpens the machine's multipliers for a linear cost.
//!
//! At given multipliers each vertex takes its cheapest choice, and the sum bounds the optimum from
//! below. Subgradient steps raise that bound.

use super::choices::Choices;
use super::ledger::anchor;
use crate::search::Run;
use crate::tuning::exchange::*;

/// The multipliers of the highest bound that about `work` finds, from these. `scale` is a typical
/// cost of one vertex.
pub(super) fn sharpen(
    choices: &Choices,
    mut multipliers: Vec<f64>,
    scale: f64,
    work: u64,
    run: &Run,
) -> Vec<f64> {
    let (rows, costs) = (&choices.problem.rows, choices.field_costs());
    let norms: Vec<f64> = rows.iter().map(|row| row.mean_square()).collect();
    let steps = work / (3 * (choices.entries.len() + costs.len())) as u64;
    let (mut best, mut best_bound) = (multipliers.clone(), f64::NEG_INFINITY);
    // Each step aims this far above the best bound. The aim falls while it is not reached.
    let (mut ambition, mut failures) = (FIRST_AMBITION * scale, 0);
    let mut direction = vec![0.0; rows.len()];
    for _ in 0..steps {
        let (bound, slopes) = relax(choices, &costs, &multipliers);
        if bound > best_bound {
            ambition *= if bound > best_bound + ambition / 2.0 { 2.0 } else { 1.0 };
            (best_bound, failures) = (bound, 0);
            best.copy_from_slice(&multipliers);
        } else if failures == PATIENCE {
            (ambition, failures) = (ambition / 2.0, 0);
        } else {
            failures += 1;
        }
        for (heading, slope) in direction.iter_mut().zip(slopes) {
            *heading = MOMENTUM * *heading + slope;
        }
        let length: f64 = direction.iter().zip(&norms).map(|(d, norm)| d * d / norm).sum();
        if length < 1e-9 || ambition < LEAST_AMBITION * scale || run.is_over() {
            break;
        }
        let stride = (best_bound + ambition - bound).min(4.0 * ambition) / length;
        for (index, (multiplier, row)) in multipliers.iter_mut().zip(rows).enumerate() {
            *multiplier =
                super::admissible(row, *multiplier + stride * direction[index] / norms[index]);
        }
    }
    best
}

/// The bound at these multipliers, and its slope in each.
fn relax(choices: &Choices, costs: &[f64], multipliers: &[f64]) -> (f64, Vec<f64>) {
    let (problem, charges) = (choices.problem, choices.charges(multipliers));
    let (mut bound, mut totals) = (0.0, vec![0.0; multipliers.len()]);
    for vertex in 0..problem.vertex_count() {
        let open =
            problem.fixed_state(vertex).map_or(0..problem.states, |s| s.into()..usize::from(s) + 1);
        let charged =
            open.map(|state| choices.index(vertex, state)).map(|c| (costs[c] + charges[c], c));
        let (least, choice) =
            charged.fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
        bound += least;
        for entry in &choices.entries[choices.span(choice)] {
            totals[entry.row as usize] += entry.weight;
        }
    }
    for ((total, row), &multiplier) in totals.iter_mut().zip(&problem.rows).zip(multipliers) {
        let (low, high) = (row.bounds.low as f64, row.bounds.high as f64);
        let anchor = anchor(multiplier, low, high).unwrap_or(total.clamp(low, high));
        bound -= multiplier * anchor;
        *total -= anchor;
    }
    (bound, totals)
}
