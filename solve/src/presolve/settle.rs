//! Keeps the large terms as an anneal left them, so that the next can see the small ones.

use pdit_model::{Graph, Problem, State};

use super::Reduction;
use super::ties::Ties;
use crate::tuning::presolve::{CAP_MARGIN, FINE_LEVELS, HEAVY_RANGE};

/// What is left of `problem` while the heavy terms that `states` satisfy stay so. `None` if its weights
/// fit the machine, or if nothing would be left. Each call leaves fewer vertices or lighter weights, so
/// repeated calls come to an end.
///
/// `states` restrict to a state of the same cost. With more than two states, "these two differ" and
/// "not this state" cannot be merged away, so their weights are capped. A state that breaks such a term
/// postsolves to a greater cost than it had; any other postsolves to the same.
pub fn settle(problem: &Problem, states: &[State]) -> Option<Reduction> {
    if !(problem.tables.is_empty() && crate::score::is_plain_potts(problem)) {
        return None;
    }
    let heavy = heavy_threshold(problem)?;
    let mut ties = Ties::new(problem);
    for (a, b, weight) in problem.graph.edges().filter(|edge| edge.2.abs() >= heavy) {
        let differ = states[a] != states[b];
        if differ == (weight < 0.0) && (!differ || problem.states == 2) {
            ties.join(a, b, differ);
        }
    }
    for (vertex, &state) in states.iter().enumerate() {
        if shortfalls(problem, vertex).filter(|&shortfall| shortfall < heavy).count() == 1
            && shortfalls(problem, vertex).nth(state.into()) == Some(0.0)
        {
            ties.hold(vertex, state);
        }
    }
    let mut reduction = ties.contract(problem);
    if problem.states > 2 {
        let states = reduction.restrict(states);
        cap(&mut reduction.problem, &states, heavy);
    }
    let largest = |problem| magnitudes(problem).fold(0.0, f64::max);
    let (left, before) = (largest(&reduction.problem), largest(problem));
    let has_shrunk = reduction.problem.vertex_count() < problem.vertex_count();
    (left > 0.0 && (has_shrunk || left <= before / 2.0)).then_some(reduction)
}

/// By how much each state's field falls short of the vertex's best.
fn shortfalls(problem: &Problem, vertex: usize) -> impl Iterator<Item = f64> {
    let fields = problem.fields_of(vertex);
    let best = fields.iter().copied().fold(f64::MIN, f64::max);
    fields.iter().map(move |field| best - field)
}

fn magnitudes(problem: &Problem) -> impl Iterator<Item = f64> {
    let fields = (0..problem.vertex_count()).flat_map(|vertex| shortfalls(problem, vertex));
    let couplings = problem.graph.stored_weights().iter().map(|weight| weight.abs());
    couplings.chain(fields).filter(|&magnitude| magnitude > 0.0)
}

/// The summed magnitudes of the terms of `vertex` that are below `limit`.
fn strength(problem: &Problem, vertex: usize, limit: f64) -> f64 {
    let couplings = problem.graph.arcs(vertex).map(|arc| arc.1.abs()).filter(|&each| each < limit);
    let field = shortfalls(problem, vertex).filter(|&each| each < limit).fold(0.0, f64::max);
    couplings.sum::<f64>() + field
}

/// A magnitude between the heavy terms and the others, if the machine would blur the lightest.
fn heavy_threshold(problem: &Problem) -> Option<f64> {
    let (least, largest) =
        magnitudes(problem).fold((f64::MAX, 0.0), |(a, b), each| (each.min(a), each.max(b)));
    let strengths = (0..problem.vertex_count()).map(|v| strength(problem, v, f64::INFINITY));
    let level = (strengths.fold(0.0, f64::max) / f64::from(i16::MAX)).min(largest / 127.0);
    let is_exact = |unit: f64| unit >= level && magnitudes(problem).all(|each| each % unit == 0.0);
    if least >= FINE_LEVELS * level || is_exact(1.0) || is_exact(least) {
        return None;
    }
    let mut sorted: Vec<f64> = magnitudes(problem).collect();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    // The widest gap among the weights that the anneal has resolved, and the one that ends them.
    let resolved = sorted.windows(2).take_while(|pair| pair[0] * HEAVY_RANGE.end >= largest);
    let gaps = resolved.filter(|pair| pair[1] * HEAVY_RANGE.start < largest);
    gaps.max_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])))
        .map(|pair| pair[0].sqrt() * pair[1].sqrt())
}

/// Lowers the heavy terms that `states` satisfy to a few times what the light ones could gain.
fn cap(problem: &mut Problem, states: &[State], heavy: f64) {
    let light: Vec<f64> = (0..states.len()).map(|v| strength(problem, v, heavy)).collect();
    let cap = CAP_MARGIN * light.iter().copied().fold(0.0, f64::max);
    let mut edges: Vec<_> = problem.graph.edges().collect();
    for (a, b, weight) in &mut edges {
        if -*weight >= heavy.max(cap) && states[*a] != states[*b] {
            problem.offset += *weight + cap;
            *weight = -cap;
        }
    }
    problem.graph = Graph::from_edges(states.len(), &edges).expect("these were a graph's edges");
    let all_fields = problem.fields.iter_mut().flat_map(|all| all.chunks_mut(problem.states));
    for (fields, &state) in all_fields.zip(states) {
        let own = fields[usize::from(state)];
        for field in fields.iter_mut().filter(|field| own - **field >= heavy.max(cap)) {
            *field = own - cap;
        }
    }
}
