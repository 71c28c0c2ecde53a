//! Recovers one-hot groups from penalties that are only as large as the costs, as users write them.
//!
//! Such costs blur the linear terms too much to tell a penalty's bounds. So this takes every clique of
//! the heaviest products for `(Σ x − 1)²`, and keeps that guess if the penalties explain most of the
//! linear terms.

use pdit_model::Bounds;

use super::super::qubo::Qubo;
use super::cliques::{self, Clique};
use super::{Split, subtract};
use crate::search::Clock;
use crate::tuning::presolve::ONE_HOT_GAP;

/// The cost and the one-hot penalties, if each is at least as large as any term of the cost.
pub(super) fn split(qubo: &Qubo, clock: &Clock) -> Option<Split> {
    let mut sorted: Vec<f64> = qubo.products.iter().map(|product| product.2.abs()).collect();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let gaps =
        sorted.windows(2).filter(|pair| pair[0] >= ONE_HOT_GAP * pair[1]).map(|pair| pair[0]);
    // Each family of groups may have a penalty of its own.
    let tiers = gaps.take(2).chain(sorted.last().copied());
    tiers.take_while(|_| !clock.look()).find_map(|lightest| split_from(qubo, lightest, clock))
}

fn split_from(qubo: &Qubo, lightest: f64, clock: &Clock) -> Option<Split> {
    let mut cost = qubo.clone();
    let groups = cliques::extract(&mut cost, 2.0 * lightest / ONE_HOT_GAP.sqrt(), clock)?;
    let is_group = |clique: &Clique| clique.is_plain() && clique.members.len() > 2;
    groups.iter().all(is_group).then_some(())?;
    let penalties = groups.into_iter().map(|clique| (clique, 2));
    let ((cost, penalties), largest) = subtract(qubo, cost, penalties);
    let size = |of: &Qubo| of.linear.iter().map(|linear| linear.abs()).sum::<f64>();
    let dominates = |(clique, _): &(Clique, Bounds)| clique.penalty * (1.0 + 1e-9) >= largest;
    let is_explained = largest > 0.0 && size(&cost) < size(qubo);
    (is_explained && penalties.iter().all(dominates)).then_some((cost, penalties))
}
