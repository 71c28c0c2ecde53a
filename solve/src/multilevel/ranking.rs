//! Picks the replicas of an anneal that are worth repairing.

use pdit_model::{Problem, ReplicaResult};

use crate::population::rough_cuts;
use crate::scales::Scales;
use crate::tuning::level::*;

pub(super) struct Ranked {
    pub replica: ReplicaResult,
    violation: i64,
    /// The cut that it may be expected to have after its repair, in steps.
    promise: f64,
}

/// The replicas, the most promising first.
pub(super) fn rank(level: &Problem, scales: &Scales, replicas: Vec<ReplicaResult>) -> Vec<Ranked> {
    let cuts = rough_cuts(&level.graph, replicas.iter().map(|each| &each.states[..]), scales.step);
    let assess = |(replica, cut): (ReplicaResult, f32)| {
        let violation = level.violation(&replica.states);
        let repair = REPAIR_PRICE * violation as f64 / scales.weights[0].typical;
        Ranked { replica, violation, promise: f64::from(cut) + repair }
    };
    let mut ranked: Vec<Ranked> = replicas.into_iter().zip(cuts).map(assess).collect();
    ranked.sort_by(|a, b| a.promise.total_cmp(&b.promise));
    ranked
}

/// Whether the middling replica ended further from balance than a steady controller leaves it.
pub(super) fn is_far_off(level: &Problem, ranked: &[Ranked]) -> bool {
    let shares = level.constraints.iter().flat_map(|constraint| &constraint.aim);
    let total: f64 = shares.map(|share| share.high as f64).sum();
    ranked.get(ranked.len() / 2).is_some_and(|middling| middling.violation as f64 > FAR_OFF * total)
}
