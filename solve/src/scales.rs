//! The natural units of a problem, from which temperatures and strengths are derived.

use std::sync::Arc;

use pdit_model::{Constraint, Machine, Problem};

use crate::score::free_vertices;
use crate::tuning::anneal::{ROW_WORK, TABLE_HANDICAP};

/// Averages over the free vertices. All are positive: where there is nothing to measure they are 1.
#[derive(Debug, Clone)]
pub(crate) struct Scales {
    /// The number of free vertices.
    pub free: usize,
    /// The root of the sum of squares of a vertex's couplings and fields: the spread of its gains
    /// among random neighbours.
    pub gain: f64,
    /// The sum of their magnitudes: what it costs to tear a vertex from neighbours that agree.
    pub strength: f64,
    /// The geometric mean of their magnitudes: a typical step of the cost.
    pub step: f64,
    /// The weights of each constraint.
    pub weights: Vec<WeightScale>,
}

/// The weights that one constraint gives the free vertices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WeightScale {
    /// The mean magnitude of those that are not 0.
    pub typical: f64,
    /// The sum of their squares.
    pub squares: f64,
}

/// Sums over the terms of the cost.
#[derive(Default)]
struct Moments {
    count: f64,
    magnitudes: f64,
    squares: f64,
    logarithms: f64,
}

impl Moments {
    fn add(&mut self, term: f64) {
        if term != 0.0 {
            self.count += 1.0;
            self.magnitudes += term.abs();
            self.squares += term * term;
            // The bits of a float are a piecewise-linear logarithm, and far cheaper than the true one.
            self.logarithms += term.abs().to_bits() as f64;
        }
    }
}

fn or_one(value: f64) -> f64 {
    if value.is_normal() { value } else { 1.0 }
}

fn spread(values: &[f64]) -> f64 {
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().reduce(pick).unwrap_or(0.0);
    extreme(f64::max) - extreme(f64::min)
}

impl Scales {
    pub fn of(problem: &Problem) -> Self {
        let (mut terms, mut free) = (Moments::default(), 0);
        for vertex in free_vertices(problem) {
            free += 1;
            problem.graph.arcs(vertex).for_each(|arc| terms.add(arc.1));
            terms.add(spread(problem.fields_of(vertex)));
        }
        for pairs in problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values)) {
            let spread = spread(&pairs[0].values);
            pairs.iter().for_each(|pair| (0..2).for_each(|_end| terms.add(pair.weight * spread)));
        }
        Self {
            free,
            gain: or_one((terms.squares / free as f64).sqrt()),
            strength: or_one(terms.magnitudes / free as f64),
            step: or_one(f64::from_bits((terms.logarithms / terms.count) as u64)),
            weights: problem.constraints.iter().map(|c| WeightScale::of(problem, c)).collect(),
        }
    }
}

impl WeightScale {
    fn of(problem: &Problem, constraint: &Constraint) -> Self {
        let mut weights = Moments::default();
        free_vertices(problem).for_each(|vertex| weights.add(constraint.weight(vertex) as f64));
        Self {
            typical: or_one(weights.magnitudes / weights.count),
            squares: or_one(weights.squares),
        }
    }
}

/// The vertices, arcs and terms that one sweep visits.
pub(crate) fn sweep_work(problem: &Problem) -> u64 {
    let tables = TABLE_HANDICAP * problem.tables.len() as u64;
    let rows = problem.rows.iter().chain(problem.soft.iter().map(|soft| &soft.row));
    let terms: usize = rows.map(|row| row.terms.len() + ROW_WORK).sum();
    // Up to the machine's own limit, the filters cost little beside the vertices.
    let filters = problem.constraints.len() * problem.states.saturating_sub(Machine::MAX_STATES);
    (problem.vertex_count() + 2 * problem.graph.edge_count() + terms) as u64
        + 2 * (tables + TABLE_HANDICAP * filters as u64)
}

/// `value` to three significant digits, which is how a user would write it.
pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
