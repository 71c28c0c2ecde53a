//! Recovers the constraints that were multiplied into a QUBO as penalties.
//!
//! The penalty `P·(a·x − low)·(a·x − high)` is a clique of heavy products `2P·a_i·a_j`. The cliques give
//! `P` and `a`, and the linear terms then give the bounds. Whatever is subtracted is zero where the rows
//! hold, so a wrong guess may exclude good states but never misprices one.

mod cliques;
mod one_hot;
mod targets;

use pdit_model::{Bounds, Problem, Row, State, Term};

use self::cliques::Clique;
use super::force;
use super::qubo::Qubo;
use super::ties::Ties;
use crate::search::{Clock, Run};
use crate::tuning::presolve::{DOMINANCE, MOST_TIERS, TIER_GAP};

/// A two-state `problem` with its penalties as further rows, and only the small terms as its cost. On a
/// state that meets the rows the two costs are equal. `None` if there is no such structure.
///
/// Nothing proves that the rows can be met, so the caller must judge results by the original cost.
pub fn lift_penalties(problem: &Problem) -> Option<Problem> {
    lift_until(problem, &Run::unlimited().clock())
}

/// [`lift_penalties`], for as long as `clock` allows.
pub(super) fn lift_until(problem: &Problem, clock: &Clock) -> Option<Problem> {
    if problem.graph.edge_count() == 0 && problem.tables.is_empty() {
        return None;
    }
    if problem.states != 2
        || !crate::score::is_plain_potts(problem)
        || !problem.constraints.is_empty()
    {
        return None;
    }
    let plain = Problem { fixed: None, rows: Vec::new(), ..problem.clone() };
    let plain =
        if plain.tables.is_empty() { plain } else { Ties::new(&plain).contract(&plain).problem };
    let lifted = |(cost, penalties): Split, on: State| {
        let first_place = problem.rows.last().map_or(0, |row| row.place + 1);
        let rows = penalties.iter().enumerate().map(|(index, (clique, bounds))| {
            let name = format!("penalty {}", index + 1);
            Row::whole(name, first_place + index, terms(clique, on), *bounds)
        });
        let rows = problem.rows.iter().cloned().chain(rows).collect();
        let lifted = Problem { rows, fixed: problem.fixed.clone(), ..cost.problem(on) };
        force::is_consistent(&lifted, clock.run).then_some(lifted)
    };
    // A cover is a packing of the variables that are 0.
    let dominant = [1, 0].into_iter().take_while(|_| !clock.look()).find_map(|on| {
        let qubo = Qubo::new(&plain, |_| on);
        tiers(&qubo)
            .into_iter()
            .take_while(|_| !clock.look())
            .find_map(|lightest| lifted(split(&qubo, lightest, clock)?, on))
    });
    dominant.or_else(|| lifted(one_hot::split(&Qubo::new(&plain, |_| 1), clock)?, 1))
}

/// The small terms, and each penalty with its bounds.
type Split = (Qubo, Vec<(Clique, Bounds)>);

fn terms(clique: &Clique, state: State) -> Vec<Term> {
    let term = |&(vertex, weight): &(usize, i64)| Term { vertex: vertex as u32, state, weight };
    clique.members.iter().map(term).collect()
}

/// The magnitudes at which the heavy products may begin, in ascending order: the least, and those
/// above the highest gaps.
fn tiers(qubo: &Qubo) -> Vec<f64> {
    let mut sorted: Vec<f64> = qubo.products.iter().map(|product| product.2.abs()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let gaps = sorted.windows(2).filter(|pair| pair[1] >= TIER_GAP * pair[0]).map(|pair| pair[1]);
    let tiers: Vec<f64> = sorted.first().copied().into_iter().chain(gaps).collect();
    tiers[tiers.len().saturating_sub(MOST_TIERS)..].to_vec()
}

/// The small terms and the penalties, if those explain all the products from `lightest` up.
fn split(qubo: &Qubo, lightest: f64, clock: &Clock) -> Option<Split> {
    let mut cost = qubo.clone();
    let cliques = cliques::extract(&mut cost, lightest, clock)?;
    let sums = targets::solve(&qubo.linear, &cliques, clock)?;
    let ((cost, penalties), largest) = subtract(qubo, cost, cliques.into_iter().zip(sums));
    // With no cost left, the lightest penalties were the objective.
    let dominates = |(clique, _): &(Clique, _)| 2.0 * clique.penalty >= DOMINANCE * largest;
    (largest > 0.0 && penalties.iter().all(dominates)).then_some((cost, penalties))
}

/// Takes the linear terms of the cliques, whose bounds add up to these sums, off `cost`. That is
/// `qubo` without their products. Also gives the largest term that is left.
fn subtract(
    qubo: &Qubo,
    mut cost: Qubo,
    cliques: impl Iterator<Item = (Clique, i64)>,
) -> (Split, f64) {
    let mut penalties = Vec::new();
    // The scale of the sums that were taken to get each linear term.
    let mut sizes: Vec<f64> = qubo.linear.iter().map(|linear| linear.abs()).collect();
    for &(a, b, weight) in &qubo.products {
        sizes[a] += weight.abs();
        sizes[b] += weight.abs();
    }
    for (clique, sum) in cliques {
        let (low, high) = (sum.div_euclid(2), sum - sum.div_euclid(2));
        cost.offset -= clique.penalty * low as f64 * high as f64;
        for &(vertex, weight) in &clique.members {
            cost.linear[vertex] -= clique.penalty * weight as f64 * (weight - sum) as f64;
        }
        let is_packing = clique.is_plain() && high == 1;
        if is_packing {
            clique.products.iter().for_each(|&product| cost.products[product].2 = 0.0);
        }
        let low = if is_packing && low == 0 { i64::MIN } else { low };
        penalties.push((clique, Bounds { low, high }));
    }
    let denoise = |value: &mut f64, size: f64| {
        if value.abs() <= 16.0 * f64::EPSILON * size {
            *value = 0.0;
        }
    };
    cost.linear.iter_mut().zip(sizes).for_each(|(linear, size)| denoise(linear, size));
    cost.products
        .iter_mut()
        .zip(&qubo.products)
        .for_each(|(p, old)| denoise(&mut p.2, old.2.abs()));
    let left = cost.linear.iter().chain(cost.products.iter().map(|product| &product.2));
    let largest = left.fold(0.0, |largest, value| value.abs().max(largest));
    ((cost, penalties), largest)
}
