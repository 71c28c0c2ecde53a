//! What this population shares with that of the multilevel search.

use pdit_model::{Backend, Graph, State};
use rayon::prelude::*;

use crate::SolveError;
use crate::tuning::level::LANES;

/// What `step` makes of each index, in order: side by side if the back end forks.
pub(crate) fn side_by_side<T: Send>(
    indices: std::ops::Range<usize>,
    backend: &mut dyn Backend,
    step: impl Fn(usize, &mut dyn Backend) -> Option<Result<T, SolveError>> + Sync,
) -> Result<Vec<T>, SolveError> {
    let forks: Option<Vec<_>> = indices.clone().map(|i| Some((i, backend.fork()?))).collect();
    match forks {
        Some(forks) => (forks.into_par_iter().with_max_len(1))
            .filter_map(|(index, mut fork)| step(index, &mut *fork))
            .collect(),
        None => indices.filter_map(|index| step(index, backend)).collect(),
    }
}

/// Each replica's cut in units of `unit`, near enough to rank them. One pass serves all lanes.
pub(crate) fn rough_cuts<'a>(
    graph: &Graph,
    replicas: impl Iterator<Item = &'a [State]>,
    unit: f64,
) -> [f32; LANES] {
    let mut rows = vec![[0u8; LANES]; graph.vertex_count()];
    for (lane, states) in replicas.enumerate() {
        rows.iter_mut().zip(states).for_each(|(row, &state)| row[lane] = state as u8);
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
