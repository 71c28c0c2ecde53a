//! Makes one result, worth repairing, of the replicas of an anneal.

use pdit_model::{Problem, ReplicaResult, State};

use crate::operators::crossover::{partition_crossover, rough_cuts};
use crate::scales::Scales;
use crate::tuning::Tuning;

pub(super) struct Ranked {
    pub replica: ReplicaResult,
    violation: i64,
    /// The cut that it may be expected to have after its repair, in steps.
    promise: f64,
}

/// The replicas, the most promising first.
pub(super) fn rank(
    level: &Problem,
    scales: &Scales,
    replicas: Vec<ReplicaResult>,
    tuning: &Tuning,
) -> Vec<Ranked> {
    let cuts = rough_cuts(&level.graph, replicas.iter().map(|each| &each.states[..]), scales.step);
    let assess = |(replica, cut): (ReplicaResult, f32)| {
        let violation = level.violation(&replica.states);
        let repair = tuning.level.repair_price * violation as f64 / scales.weights[0].typical;
        Ranked { replica, violation, promise: f64::from(cut) + repair }
    };
    let mut ranked: Vec<Ranked> = replicas.into_iter().zip(cuts).map(assess).collect();
    ranked.sort_by(|a, b| a.promise.total_cmp(&b.promise));
    ranked
}

/// Whether the middling replica ended further from balance than a steady controller leaves it.
pub(super) fn is_far_off(level: &Problem, ranked: &[Ranked], tuning: &Tuning) -> bool {
    let shares = level.constraints.iter().flat_map(|constraint| &constraint.aim);
    let total: f64 = shares.map(|share| share.high as f64).sum();
    ranked
        .get(ranked.len() / 2)
        .is_some_and(|middling| middling.violation as f64 > tuning.level.far_off * total)
}

/// Gives `states` every patch in which one of `others` does better, counting what its repair would cost.
/// Replicas err in different places, so this is far better than the best of them.
pub(super) fn cross(
    level: &Problem,
    scales: &Scales,
    states: &mut [State],
    others: impl Iterator<Item = Vec<State>>,
    tuning: &Tuning,
) {
    let mut populations = Vec::from_iter(level.constraints.iter().map(|c| c.populations(states)));
    let price = tuning.level.repair_price * scales.step / scales.weights[0].typical;
    for other in others {
        let other = &other[..];
        // Moves a patch's weight there or back, and returns the rise in the violation.
        let mut shift = |patch: &[usize], from: &[State], to: &[State]| {
            let mut rise = 0;
            for (rule, populations) in level.constraints.iter().zip(&mut populations) {
                for (&vertex, (states, sign)) in
                    patch.iter().flat_map(|v| [(v, (from, -1)), (v, (to, 1))])
                {
                    let part = usize::from(states[vertex]);
                    rise -= rule.allowed[part].excess(populations[part]).abs();
                    populations[part] += sign * rule.weight(vertex);
                    rise += rule.allowed[part].excess(populations[part]).abs();
                }
            }
            rise
        };
        partition_crossover(level, states, other, |states, patch, rise| {
            let pays = rise + price * shift(patch, states, other) as f64 <= 0.0;
            if !pays {
                shift(patch, other, states);
            }
            pays
        });
    }
}
