//! Rows that forbid pairs of states become couplings.
//!
//! A literal can *yield* if turning it off breaks no row. If that costs at most L, a penalty of L on a
//! pair that holds it is enough: the repair gives up no more than it saves. For an independent set L is
//! the weight of the lighter end, and an anneal can then swap two neighbours at no cost.

use std::collections::BTreeMap;

use pdit_model::{Graph, Problem, Row, State};

use super::literals::{Literal, Sum};
use super::{Reduction, Step, Terms};
use crate::score::is_plain_potts;
use crate::tuning::presolve::{LARGEST_CLIQUE, MOST_STATES_COMPARED};

/// Forbidden pairs, the literal that yields first.
#[derive(Debug)]
struct Repairs(Vec<[Literal; 2]>);

/// Whether the rows are all at-most-one, and overlap too much for p-dits to hold half of them.
pub(super) fn is_tangle(problem: &Problem) -> bool {
    let terms: usize = problem.rows.iter().map(|row| row.terms.len()).sum();
    problem.states == 2
        && terms > 2 * problem.vertex_count()
        && problem.rows.iter().all(|row| exclusive(row, LARGEST_CLIQUE).is_some())
}

/// The literals of which `row` allows at most one, if it says just that of no more than `most`.
fn exclusive(row: &Row, most: usize) -> Option<Vec<Literal>> {
    let choice = Sum::new(row).choice()?;
    (!choice.is_exact && choice.literals.len() <= most).then_some(choice.literals)
}

/// For each literal that can yield, the most that this can cost.
fn losses(problem: &Problem) -> Vec<[Option<f64>; 2]> {
    let of_vertex = |vertex: usize| {
        let strength: f64 = problem.graph.arcs(vertex).map(|arc| arc.1.abs()).sum();
        let lean = if let &[off, on] = problem.fields_of(vertex) { on - off } else { 0.0 };
        [-lean, lean].map(|lean| Some((lean + strength).max(0.0)))
    };
    let mut losses: Vec<_> = (0..problem.vertex_count()).map(of_vertex).collect();
    for sum in problem.rows.iter().map(Sum::new) {
        let binds = [sum.bounds.low > 0, sum.bounds.high < sum.total()];
        for &((vertex, state), _) in &sum.items {
            for side in (0..2).filter(|&side| binds[side]) {
                losses[vertex][usize::from(state) ^ side] = None;
            }
        }
    }
    losses
}

/// Turns the forbidden pairs of binaries into couplings, where one of the two can yield.
pub(super) fn fold(problem: &Problem) -> Option<Reduction> {
    if problem.states != 2
        || !problem.tables.is_empty()
        || problem.fixed.is_some()
        || problem.rows.is_empty()
        || !is_plain_potts(problem)
    {
        return None;
    }
    let losses = losses(problem);
    let loss = |(v, state): Literal| losses[v][usize::from(state)].unwrap_or(f64::INFINITY);
    let most = if is_tangle(problem) { LARGEST_CLIQUE } else { 2 };
    let (mut pairs, mut rows) = (Vec::new(), Vec::new());
    for row in &problem.rows {
        let mut literals = exclusive(row, most).unwrap_or_default();
        literals.sort_by(|&a, &b| loss(a).total_cmp(&loss(b)));
        match literals[..] {
            [.., last_but_one, _] if loss(last_but_one).is_finite() => {
                for (index, &yielding) in literals.iter().enumerate() {
                    pairs.extend(literals[index + 1..].iter().map(|&other| [yielding, other]));
                }
            }
            _ => rows.push(row.clone()),
        }
    }
    if pairs.is_empty() {
        return None;
    }
    pairs.sort_unstable();
    pairs.dedup();
    let mut terms = Terms::new(problem.vertex_count(), 2, problem.offset);
    terms.edges.extend(problem.graph.edges());
    if let Some(fields) = &problem.fields {
        terms.fields.clone_from(fields);
    }
    for &[(a, s), (b, t)] in &pairs {
        terms.charge_both((a, s.into()), (b, t.into()), loss((a, s)));
    }
    Some(Reduction::new(Problem { rows, ..terms.into_problem() }, Repairs(pairs)))
}

/// A coloring in disguise: if all states cost the same, and the rows only ask pairs to differ, the
/// cost becomes the number of pairs that do not.
pub(super) fn count_conflicts(problem: &Problem) -> Option<Reduction> {
    let states = problem.states;
    let is_flat = problem.fields.iter().flatten().all(|&field| field == 0.0)
        && problem.graph.stored_weights().iter().all(|&weight| weight == 0.0)
        && problem.tables.is_empty()
        && is_plain_potts(problem);
    if !is_flat || problem.rows.is_empty() || states > MOST_STATES_COMPARED {
        return None;
    }
    let mut banned: BTreeMap<(usize, usize), Vec<bool>> = BTreeMap::new();
    for row in &problem.rows {
        let [first, second] = row.by_vertex().collect::<Vec<_>>()[..] else { return None };
        let [of_first, of_second] = [first, second].map(|terms| {
            let mut weights = vec![0; states];
            terms.iter().for_each(|term| weights[usize::from(term.state)] = term.weight);
            weights
        });
        let ends = (first[0].vertex as usize, second[0].vertex as usize);
        let shared = banned.entry(ends).or_insert_with(|| vec![false; states]);
        for (s, t) in (0..states).flat_map(|s| (0..states).map(move |t| (s, t))) {
            if row.bounds.excess(of_first[s] + of_second[t]) != 0 {
                (s == t).then(|| shared[s] = true)?;
            }
        }
    }
    banned.values().flatten().all(|&is_banned| is_banned).then_some(())?;
    let edges: Vec<_> = banned.keys().map(|&(a, b)| (a, b, -1.0)).collect();
    let conflicts = Problem {
        offset: problem.offset + edges.len() as f64,
        fixed: problem.fixed.clone(),
        ..Problem::new(Graph::from_edges(problem.vertex_count(), &edges).ok()?, states)
    };
    Some(Reduction::new(conflicts, Repairs(Vec::new())))
}

impl Step for Repairs {
    fn postsolve(&self, mut states: Vec<State>) -> Vec<State> {
        for &[(yielding, s), (other, t)] in &self.0 {
            if states[yielding] == s && states[other] == t {
                states[yielding] ^= 1;
            }
        }
        states
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        states
    }
}
