//! Presolve turns a problem into a smaller or a better-scaled one, and postsolve turns its answers back.
//!
//! Each rule pushes its change of variables on a stack, which postsolve unwinds. `docs/solver.md` has the rules.

mod columns;
mod force;
mod groups;
mod lift;
pub(crate) mod literals;
mod pairs;
mod products;
mod qubo;
mod rule;
mod settle;
mod slack;
mod sparse;
mod substitute;
mod ties;

use std::fmt::Debug;
use std::sync::Arc;

use pdit_model::{Bounds, Graph, Machine, Problem, State};

pub use lift::lift_penalties;
pub(crate) use rule::{Context, LIFT, LINEAR, Presolved, ROWS, SPARSE};
pub use settle::settle;
pub(crate) use sparse::simplify_until;
pub(crate) use ties::agreement;

use crate::search::Run;

/// A problem that stands for another. It has at least one vertex.
#[derive(Debug, Clone)]
pub struct Reduction {
    /// What is left to solve. Its costs are the original's, offset included.
    pub problem: Problem,
    /// The postsolve stack.
    steps: Vec<Arc<dyn Step>>,
}

/// One change of variables.
trait Step: Debug + Send + Sync {
    fn postsolve(&self, states: Vec<State>) -> Vec<State>;
    fn restrict(&self, states: Vec<State>) -> Vec<State>;
}

impl Reduction {
    /// The original variables' states for `states` of [`Self::problem`].
    pub fn postsolve(&self, states: &[State]) -> Vec<State> {
        self.steps.iter().rev().fold(states.to_vec(), |states, step| step.postsolve(states))
    }

    /// The states of [`Self::problem`] that come nearest to the original variables' `states`.
    pub fn restrict(&self, states: &[State]) -> Vec<State> {
        self.steps.iter().fold(states.to_vec(), |states, step| step.restrict(states))
    }

    fn new(problem: Problem, step: impl Step + 'static) -> Self {
        Self { problem, steps: vec![Arc::new(step)] }
    }

    /// `next` after `first`, if there is a first.
    fn chain(first: Option<Self>, next: Self) -> Self {
        let Some(mut first) = first else { return next };
        first.extend(Some(next));
        first
    }

    /// Goes on with a reduction of [`Self::problem`], and says whether there was one.
    pub(crate) fn extend(&mut self, next: Option<Self>) -> bool {
        let Some(next) = next else { return false };
        self.problem = next.problem;
        self.steps.extend(next.steps);
        true
    }
}

/// Takes the small rows of `problem` into its variables and couplings. `None` if nothing changes, or
/// if the rows plainly contradict one another. Without `allow_tables`, the result runs on the
/// bit-exact machine if `problem` does.
///
/// The optimum is kept, and a feasible state postsolves to a feasible one that costs no more: less only
/// where a broken pair was repaired. There is one exception. If every state costs the same and all rows
/// became couplings, a state postsolves to a feasible one only if it pays none of them.
pub fn presolve(problem: &Problem, allow_tables: bool) -> Option<Reduction> {
    let (run, mut presolved) = (Run::unlimited(), Presolved::default());
    let most_states = if allow_tables { Problem::MAX_STATES } else { Machine::MAX_STATES };
    let context = Context { allows_tables: allow_tables, most_states, clock: run.clock() };
    presolved.apply(problem, &[LINEAR, ROWS].concat(), &context);
    presolved.reduction
}

/// `problem` without its vertices of low degree and its dominating edges, if it has enough of them and
/// only couplings and fields. The optimum is kept, and a state postsolves to one of the same cost.
pub fn simplify(problem: &Problem) -> Option<Reduction> {
    simplify_until(problem, &Run::unlimited().clock(), 0)
}

/// The bounds on the rest of a sum, of which `known` is known.
pub(crate) fn less(bounds: Bounds, known: i64) -> Bounds {
    let shift = |bound: i64| match bound {
        i64::MIN | i64::MAX => bound,
        _ => bound.saturating_sub(known),
    };
    Bounds { low: shift(bounds.low), high: shift(bounds.high) }
}

fn contains(outer: Bounds, inner: Bounds) -> bool {
    outer.low <= inner.low && inner.high <= outer.high
}

/// A cost that is put together term by term.
struct Terms {
    vertices: usize,
    states: usize,
    edges: Vec<(usize, usize, f64)>,
    /// Empty until one is charged.
    fields: Vec<f64>,
    offset: f64,
}

impl Terms {
    fn new(vertices: usize, states: usize, offset: f64) -> Self {
        Self { vertices, states, edges: Vec::new(), fields: Vec::new(), offset }
    }

    /// Adds `cost` while `vertex` is in `state`.
    fn charge(&mut self, vertex: usize, state: usize, cost: f64) {
        self.fields.resize(self.vertices * self.states, 0.0);
        self.fields[vertex * self.states + state] -= cost;
    }

    /// Adds `cost` while two binaries are both in the given states.
    fn charge_both(&mut self, (a, s): (usize, usize), (b, t): (usize, usize), cost: f64) {
        // [a = s]·[b = t] is half of [a = s] + [b = t] − [just one holds].
        self.charge(a, s, cost / 2.0);
        self.charge(b, t, cost / 2.0);
        self.edges.push((a, b, if s == t { -cost / 2.0 } else { cost / 2.0 }));
        self.offset -= if s == t { 0.0 } else { cost / 2.0 };
    }

    fn into_problem(mut self) -> Problem {
        let vertices = self.vertices;
        let join = |edges: &[_]| Graph::from_edges(vertices, edges).expect("the edges are sound");
        let mut graph = join(&self.edges);
        if graph.stored_weights().contains(&0.0) {
            graph = join(&graph.edges().filter(|edge| edge.2 != 0.0).collect::<Vec<_>>());
        }
        for fields in self.fields.chunks_mut(self.states) {
            if fields.iter().all(|&field| field == fields[0]) {
                self.offset -= fields[0];
                fields.fill(0.0);
            }
        }
        let fields = self.fields.iter().any(|&field| field != 0.0).then_some(self.fields);
        Problem { fields, offset: self.offset, ..Problem::new(graph, self.states) }
    }
}
