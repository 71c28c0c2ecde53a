//! Removes the vertices of an unconstrained problem whose best state follows from their neighbours'.
//!
//! Such a vertex leaves its least cost behind, as a function of those neighbours. With two states, any
//! function of three that ignores a flip of all is a triangle of couplings; a field counts as one
//! neighbour. With more states there are the series rule, and the vertex that always has a color to spare.

use pdit_model::{Problem, State};

use super::ties::Ties;
use super::{Reduction, Step, Terms};
use crate::scales::sweep_work;
use crate::score::is_plain_potts;
use crate::search::Clock;
use crate::tuning::presolve::{FINEST_WEIGHT, LEAST_PROGRESS, MOST_PASSES, PASS_WORK};

/// [`simplify`](super::simplify), for as long as `clock` allows, of a problem of `least` vertices or more.
pub(crate) fn simplify_until(problem: &Problem, clock: &Clock, least: usize) -> Option<Reduction> {
    // Fixed vertices would become fields, which many states make large and slow.
    let is_anchored = problem.fixed.is_some() && problem.states > 2;
    if problem.is_constrained()
        || !problem.tables.is_empty()
        || is_anchored
        || !is_plain_potts(problem)
        || problem.vertex_count() < least
    {
        return None;
    }
    let mut reduction = problem.fixed.is_some().then(|| Ties::new(problem).contract(problem));
    for _ in 0..MOST_PASSES {
        let left = reduction.as_ref().map_or(problem, |so_far| &so_far.problem);
        // Only a problem with nothing left has a fixed vertex.
        if left.fixed.is_some() || clock.tick(PASS_WORK * sweep_work(left) as usize) {
            break;
        }
        let Some(next) = eliminate(left).or_else(|| merge_dominated(left)) else { break };
        reduction = Some(Reduction::chain(reduction, next));
    }
    reduction
}

fn is_worth_a_pass(removed: usize, problem: &Problem) -> bool {
    removed as f64 > LEAST_PROGRESS * problem.vertex_count() as f64
}

/// A binary follows a term that outweighs all its others.
fn merge_dominated(problem: &Problem) -> Option<Reduction> {
    if problem.states != 2 {
        return None;
    }
    let (mut ties, mut merged) = (Ties::new(problem), 0);
    for vertex in 0..problem.vertex_count() {
        let lean = if let &[off, on] = problem.fields_of(vertex) { on - off } else { 0.0 };
        let arcs = || problem.graph.arcs(vertex);
        let half = (lean.abs() + arcs().map(|arc| arc.1.abs()).sum::<f64>()) / 2.0;
        if lean.abs() >= half {
            merged += usize::from(ties.hold(vertex, State::from(lean > 0.0)));
        } else if let Some((other, weight)) = arcs().find(|arc| arc.1.abs() >= half) {
            merged += usize::from(ties.join(vertex, other, weight < 0.0));
        }
    }
    is_worth_a_pass(merged, problem).then(|| ties.contract(problem))
}

/// A vertex with the terms that it had when it went.
#[derive(Debug)]
struct Removed {
    vertex: usize,
    arcs: Vec<(usize, f64)>,
    /// Empty if they are all 0.
    fields: Vec<f64>,
}

#[derive(Debug)]
struct Elimination {
    states: usize,
    kept: Vec<usize>,
    removed: Vec<Removed>,
}

/// One pass. A vertex that gains a coupling waits for the next.
fn eliminate(problem: &Problem) -> Option<Reduction> {
    let (graph, states, vertices) = (&problem.graph, problem.states, problem.vertex_count());
    let most = if states == 2 { 3 } else { states - 1 };
    let mut degrees: Vec<usize> = (0..vertices).map(|vertex| graph.degree(vertex)).collect();
    let mut queue: Vec<usize> = (0..vertices).filter(|&vertex| degrees[vertex] <= most).collect();
    if queue.is_empty() {
        return None;
    }
    queue.sort_by_key(|&vertex| std::cmp::Reverse(degrees[vertex]));
    let mut terms = Terms::new(vertices, states, problem.offset);
    terms.fields = problem.fields.clone().unwrap_or_default();
    let (mut is_gone, mut must_wait) = (vec![false; vertices], vec![false; vertices]);
    let mut removed = Vec::new();
    while let Some(vertex) = queue.pop() {
        if is_gone[vertex] || must_wait[vertex] {
            continue;
        }
        let fields = terms.fields.get(vertex * states..(vertex + 1) * states);
        let fields = fields.filter(|all| all.iter().any(|&field| field != 0.0)).unwrap_or_default();
        let arcs = graph.arcs(vertex).filter(|arc| !is_gone[arc.0]).collect();
        let (star, known) = (Removed { vertex, arcs, fields: fields.to_vec() }, terms.edges.len());
        if star.replace(&mut terms).is_none() {
            continue;
        }
        for &(a, b, _) in &terms.edges[known..] {
            (must_wait[a], must_wait[b]) = (true, true);
        }
        for &(other, _) in &star.arcs {
            degrees[other] -= 1;
            queue.extend((degrees[other] <= most).then_some(other));
        }
        is_gone[vertex] = true;
        removed.push(star);
    }
    if !is_worth_a_pass(removed.len(), problem) {
        return None;
    }
    let kept: Vec<usize> = (0..vertices).filter(|&vertex| !is_gone[vertex]).collect();
    let mut places = vec![0; vertices];
    kept.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = place);
    let mut left = Terms::new(kept.len().max(1), states, terms.offset);
    let edges = graph.edges().filter(|&(a, b, _)| !is_gone[a] && !is_gone[b]).chain(terms.edges);
    left.edges.extend(edges.map(|(a, b, weight)| (places[a], places[b], weight)));
    for (vertex, fields) in terms.fields.chunks(states).enumerate().filter(|each| !is_gone[each.0])
    {
        (0..states).for_each(|state| left.charge(places[vertex], state, -fields[state]));
    }
    let left = Problem { fixed: kept.is_empty().then(|| vec![Some(0)]), ..left.into_problem() };
    Some(Reduction::new(left, Elimination { states, kept, removed }))
}

impl Removed {
    /// Its best state and that state's cost, given the state at the end of each arc.
    fn best(&self, states: usize, end: impl Fn(usize) -> State) -> (State, f64) {
        // Without fields, one state that no neighbour has is as good as another.
        let mut fields = self.fields.clone();
        let ends = || (0..self.arcs.len()).map(|arc| usize::from(end(arc)));
        let needed = (ends().max().unwrap_or(0) + 2).min(states);
        fields.resize(fields.len().max(needed), 0.0);
        ends().zip(&self.arcs).for_each(|(state, arc)| fields[state] += arc.1);
        let best =
            (0..fields.len()).fold(0, |best, s| if fields[s] > fields[best] { s } else { best });
        (best as State, self.arcs.iter().map(|arc| arc.1).sum::<f64>() - fields[best])
    }

    /// Adds its least cost to `terms`, if they can express it.
    fn replace(&self, terms: &mut Terms) -> Option<()> {
        let states = terms.states;
        let least = |ends: &[State]| self.best(states, |arc| ends[arc]).1;
        match (&self.arcs[..], self.fields.is_empty()) {
            ([], _) | ([_], true) => terms.offset += least(&[0]),
            (&[(a, _)], false) => {
                (0..states).for_each(|state| terms.charge(a, state, least(&[state as State])))
            }
            (arcs, true) if arcs.len() < states && arcs.iter().all(|arc| arc.1 <= 0.0) => {
                terms.offset += arcs.iter().map(|arc| arc.1).sum::<f64>()
            }
            (&[(a, _), (b, _)], true) => {
                terms.offset += least(&[0, 0]);
                terms.edges.push((a, b, least(&[0, 1]) - least(&[0, 0])));
            }
            (&[(a, _), (b, _)], false) if states == 2 => {
                for (s, t) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    terms.charge_both((a, s.into()), (b, t.into()), least(&[s, t]));
                }
            }
            (&[(a, _), (b, _), (c, _)], true) if states == 2 => {
                let together = least(&[0; 3]);
                let [x, y, z] = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(|odd| least(&odd) - together);
                let doubled = [(a, b, x + y - z), (a, c, x + z - y), (b, c, y + z - x)];
                // Whole weights, halved again and again, would outgrow the machine's bits.
                if doubled.iter().any(|edge| (edge.2 / FINEST_WEIGHT).abs() % 2.0 == 1.0) {
                    return None;
                }
                terms.offset += together;
                terms.edges.extend(doubled.map(|(a, b, weight)| (a, b, weight / 2.0)));
            }
            _ => return None,
        }
        Some(())
    }
}

impl Step for Elimination {
    fn postsolve(&self, states: Vec<State>) -> Vec<State> {
        let mut all = vec![0; self.kept.len() + self.removed.len()];
        self.kept.iter().zip(states).for_each(|(&vertex, state)| all[vertex] = state);
        for star in self.removed.iter().rev() {
            all[star.vertex] = star.best(self.states, |arc| all[star.arcs[arc].0]).0;
        }
        all
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        let of_kept = self.kept.iter().map(|&vertex| states[vertex]);
        of_kept.chain(self.kept.is_empty().then_some(0)).collect()
    }
}
