//! Picks the replicas of an anneal that are worth repairing.

use pdit_model::{Graph, Problem, ReplicaResult};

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
    let cuts = rough_cuts(&level.graph, &replicas, scales.step);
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

/// Each replica's cut in units of `unit`, near enough to rank them. One pass serves all lanes.
fn rough_cuts(graph: &Graph, replicas: &[ReplicaResult], unit: f64) -> [f32; LANES] {
    let mut rows = vec![[0u8; LANES]; graph.vertex_count()];
    for (lane, replica) in replicas.iter().enumerate() {
        rows.iter_mut().zip(&replica.states).for_each(|(row, &state)| row[lane] = state as u8);
    }
    let mut cuts = [0.0; LANES];
    for (vertex, row) in rows.iter().enumerate() {
        for (other, weight) in graph.arcs(vertex).take_while(|arc| arc.0 < vertex) {
            if rows[other] != *row {
                let weight = (weight / unit) as f32;
                for (cut, (a, b)) in cuts.iter_mut().zip(row.iter().zip(&rows[other])) {
                    *cut += if a == b { 0.0 } else { weight };
                }
            }
        }
    }
    cuts
}
