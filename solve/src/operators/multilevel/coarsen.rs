//! Gathers tightly joined vertices into clusters, which become the next level's vertices.

use std::hint::select_unpredictable;

use pdit_model::{Graph, Problem, State};
use rand::Rng as _;
use rand::seq::SliceRandom;

use super::contract::Contraction;
use crate::Rng;
use crate::sums::Sums;
use crate::tuning::Tuning;
use crate::tuning::coarsening::HUB_RATIO;

const ALONE: u32 = u32::MAX;

/// How much chance goes into the clusters. No one kind suits all graphs, so passes differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Grain {
    /// None. A structured mesh then coarsens into blocks, which keep its cheap directions.
    Regular,
    /// Vertices choose in order, and their ratings are jittered.
    Jittered,
    /// They also choose in random order.
    Shuffled,
    /// Vertices of low degree choose first, so that twigs fold up before a hub's cluster is full.
    LeavesFirst,
}

impl Grain {
    /// What passes draw from.
    pub const MIX: [Self; 5] =
        [Self::Regular, Self::Jittered, Self::Jittered, Self::Shuffled, Self::Shuffled];
}

/// Each vertex's share of the whole. The count of vertices has a small say, so none is 0.
fn sizes(problem: &Problem) -> Vec<f32> {
    const COUNT_SHARE: f32 = 0.02;
    let count = problem.vertex_count();
    let mut sizes = vec![COUNT_SHARE / count as f32; count];
    for constraint in &problem.constraints {
        let total: i64 = (0..count).map(|vertex| constraint.weight(vertex)).sum();
        let unit = (1.0 - COUNT_SHARE) / total.max(1) as f32 / problem.constraints.len() as f32;
        (0..count).for_each(|vertex| sizes[vertex] += constraint.weight(vertex) as f32 * unit);
    }
    sizes
}

/// The next level, on the way to one of about `goal` vertices; `None` if it would hardly be smaller.
/// No edge that one of up to two `parents` cuts is contracted.
pub(super) fn coarsen(
    problem: &Problem,
    parents: &[Vec<State>],
    goal: usize,
    grain: Grain,
    rng: &mut Rng,
    tuning: &Tuning,
) -> Option<Contraction> {
    let count = problem.vertex_count();
    let largest = (tuning.coarsening.largest_at_goal / goal as f32)
        .min(tuning.coarsening.largest_growth / count as f32);
    // Only vertices of one kind may join.
    let kind = |vertex: usize| {
        let held = problem.fixed_state(vertex).map_or(0, |state| u64::from(state) + 1);
        parents.iter().fold(held, |kind, parent| kind << State::BITS | u64::from(parent[vertex]))
    };
    let kinds: Vec<u64> = (0..count).map(kind).collect();
    let may_join = |a: usize, b: usize| kinds[a] == kinds[b];
    // A cluster goes by the number of one member, its leader, and `sizes` holds its size there.
    let (mut leaders, mut sizes) = (Vec::from_iter(0..count as u32), sizes(problem));
    let mut is_placed = vec![false; count];
    let mut order: Vec<u32> = (0..count as u32).collect();
    match grain {
        Grain::Regular | Grain::Jittered => {}
        Grain::Shuffled => {
            order.chunks_mut(tuning.coarsening.block).for_each(|block| block.shuffle(rng))
        }
        Grain::LeavesFirst => order.sort_by_key(|&vertex| problem.graph.degree(vertex as usize)),
    }
    let mut ties = Sums::new(count);
    // For each hub, and last for no neighbour at all, the newest cluster of its satellites.
    let mut satellites = vec![ALONE; count + 1];
    let noise = if grain == Grain::Regular { 0.0 } else { tuning.coarsening.jitter };
    for vertex in order.into_iter().map(|vertex| vertex as usize) {
        if is_placed[vertex] {
            continue;
        }
        ties.clear();
        for (other, weight) in problem.graph.arcs(vertex).filter(|arc| may_join(vertex, arc.0)) {
            ties.add(leaders[other] as usize, weight);
        }
        let fits = |other: usize| sizes[other] + sizes[vertex] <= largest;
        let (mut leader, mut best) = (vertex, -1.0);
        for &(other, weight) in ties.entries() {
            let jitter = 1.0 + noise * rng.random::<f64>();
            let rating = jitter * weight * weight / f64::from(sizes[other]);
            let is_better = (rating > best) & fits(other);
            (leader, best) = select_unpredictable(is_better, (other, rating), (leader, best));
        }
        if leader == vertex
            && !problem.parts.connected
            && let Some(hub) = hub_of(&problem.graph, vertex)
        {
            let other = satellites[hub] as usize;
            if other != ALONE as usize && fits(other) && may_join(vertex, other) {
                leader = other;
            }
            satellites[hub] = leader as u32;
        }
        if leader != vertex {
            sizes[leader] += sizes[vertex];
        }
        (leaders[vertex], is_placed[vertex], is_placed[leader]) = (leader as u32, true, true);
    }
    let clusters = renumber(&mut leaders);
    (clusters >= problem.states && clusters * 10 < count * 9)
        .then(|| Contraction::new(problem, leaders, clusters))
}

/// Whether some vertex has far more neighbours than the average one.
pub(super) fn has_hubs(graph: &Graph) -> bool {
    let count = graph.vertex_count();
    (0..count).any(|vertex| graph.degree(vertex) * count > HUB_RATIO * 2 * graph.edge_count())
}

/// The neighbour of far greater degree that `vertex` hangs on, or the number of vertices if it is
/// isolated. A hub's cluster is soon full, so its other satellites can only join one another.
fn hub_of(graph: &Graph, vertex: usize) -> Option<usize> {
    let neighbours = graph.neighbours(vertex).iter().map(|&neighbour| neighbour as usize);
    match neighbours.max_by_key(|&neighbour| graph.degree(neighbour)) {
        None => Some(graph.vertex_count()),
        hub => hub.filter(|&hub| graph.degree(hub) >= HUB_RATIO * graph.degree(vertex)),
    }
}

/// Numbers the clusters from 0 in the order of their first members, and counts them.
fn renumber(leaders: &mut [u32]) -> usize {
    let (mut numbers, mut clusters) = (vec![ALONE; leaders.len()], 0);
    for leader in leaders {
        let number = &mut numbers[*leader as usize];
        if *number == ALONE {
            (*number, clusters) = (clusters, clusters + 1);
        }
        *leader = *number;
    }
    clusters as usize
}
