//! The general Potts problem, in the user's own weights.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Bounds, Constraint, Domain, Graph, Pieces, Row, SoftRow};

/// The state of one p-dit: a part, a color or a value.
pub type State = u16;

/// Why a problem cannot be posed.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ProblemError {
    /// The number of states is out of range.
    #[error("the number of states must be from 1 to {max}, not {0}", max = Problem::MAX_STATES)]
    States(usize),
    /// A list has the wrong length.
    #[error("{what}: expected {expected} values, found {found}")]
    Length {
        /// The list.
        what: String,
        /// The length that the problem calls for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A value breaks a rule, which the text states.
    #[error("{0}")]
    Invalid(String),
}

/// An arbitrary interaction between two vertices.
#[derive(Debug, Clone, PartialEq)]
pub struct PairTable {
    /// The vertex whose state selects the row.
    pub first: usize,
    /// The vertex whose state selects the column.
    pub second: usize,
    /// `J(s_first, s_second)` over `weight`, row by row. Many pairs may share them.
    pub values: Arc<[f64]>,
    /// The pair's factor on the values.
    pub weight: f64,
}

impl PairTable {
    /// `J(first, second)`, in a problem of `states` states.
    #[inline]
    pub fn at(&self, states: usize, first: usize, second: usize) -> f64 {
        self.weight * self.values[first * states + second]
    }
}

/// What a partition asks of its parts beyond an upper bound on their weights.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PartRules {
    /// Whether the constraints are balances although they have lower bounds.
    pub has_floors: bool,
    /// Whether each state's vertices must be one connected piece. Only the host sees to that.
    pub connected: bool,
}

/// Minimise `offset + Σ w_ij·[s_i ≠ s_j] − Σ h_i(s_i) − Σ J_ij(s_i, s_j)`, plus the costs of the
/// soft rows, under the constraints.
///
/// Partitioning has positive `w`; max-cut and coloring negate it. Serde leaves out the tables, whose
/// shared values it would repeat for each pair.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    /// The couplings `w`.
    pub graph: Graph,
    /// The number of states, Q.
    pub states: usize,
    /// The states of each vertex, unless all take every state. Fields, tables and starts beyond a
    /// vertex's domain mean nothing, and rows have no terms there.
    pub domains: Option<Vec<Domain>>,
    /// The fields `h`: Q values for each vertex in turn.
    pub fields: Option<Vec<f64>>,
    /// The tables `J`. Those of one pair add up.
    #[serde(skip)]
    pub tables: Vec<PairTable>,
    /// For each vertex, the state that it is held in, if any.
    pub fixed: Option<Vec<Option<State>>>,
    /// The constraints that weigh every vertex, in any state.
    pub constraints: Vec<Constraint>,
    /// The sparse and the general constraints.
    pub rows: Vec<Row>,
    /// The rows that may be broken, at a cost.
    pub soft: Vec<SoftRow>,
    /// What a partition asks beyond its constraints.
    pub parts: PartRules,
    /// A constant added to the cost.
    pub offset: f64,
}

impl Problem {
    /// The most states that a problem can have.
    pub const MAX_STATES: usize = State::MAX as usize;
    /// The greatest total weight of a constraint: such sums are exact as floating-point numbers.
    pub const MAX_TOTAL_WEIGHT: i64 = 1 << 53;

    /// The unconstrained Potts model on `graph`, whose cost is the cut.
    pub fn new(graph: Graph, states: usize) -> Self {
        Self {
            graph,
            states,
            domains: None,
            fields: None,
            tables: Vec::new(),
            fixed: None,
            constraints: Vec::new(),
            rows: Vec::new(),
            soft: Vec::new(),
            parts: PartRules::default(),
            offset: 0.0,
        }
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.graph.vertex_count()
    }

    /// The states that `vertex` can take.
    #[inline]
    pub fn domain(&self, vertex: usize) -> Domain {
        self.domains.as_ref().map_or(Domain::of(self.states), |domains| domains[vertex])
    }

    /// The state that `vertex` is held in, if any. A domain of one state holds it too.
    #[inline]
    pub fn fixed_state(&self, vertex: usize) -> Option<State> {
        let lone = || self.domains.as_ref().and_then(|all| (all[vertex].states == 1).then_some(0));
        self.fixed.as_ref().and_then(|fixed| fixed[vertex]).or_else(lone)
    }

    /// The field of `vertex` for each state; empty if the problem has no fields.
    #[inline]
    pub fn fields_of(&self, vertex: usize) -> &[f64] {
        self.fields.as_ref().map_or(&[], |all| &all[vertex * self.states..][..self.states])
    }

    /// The value to minimise.
    pub fn cost(&self, states: &[State]) -> f64 {
        let state = |vertex: usize| usize::from(states[vertex]);
        let mut cost = self.offset + self.graph.cut(states);
        if self.fields.is_some() {
            cost -= (0..states.len()).map(|v| self.fields_of(v)[state(v)]).sum::<f64>();
        }
        for table in &self.tables {
            cost -= table.at(self.states, state(table.first), state(table.second));
        }
        self.soft.iter().fold(cost, |cost, soft| cost + soft.cost_of(states))
    }

    /// The total distance from the constraints' allowed ranges, plus the pieces beyond one that each
    /// connected part is in; 0 when `states` is feasible.
    pub fn violation(&self, states: &[State]) -> i64 {
        let violations = self.constraints.iter().map(|c| c.violation(&c.populations(states)));
        let pieces = if self.parts.connected { self.piece_counts(states) } else { Vec::new() };
        violations
            .chain(self.rows.iter().map(|row| row.violation(states)))
            .chain(pieces.into_iter().map(|count| count.saturating_sub(1) as i64))
            .fold(0, i64::saturating_add)
    }

    /// For each state, the number of connected pieces that its vertices are in.
    pub fn piece_counts(&self, states: &[State]) -> Vec<usize> {
        let mut counts = vec![0; self.states];
        for first in Pieces::new(&self.graph, |a, b| states[a] == states[b]).firsts {
            counts[usize::from(states[first])] += 1;
        }
        counts
    }

    /// Whether `constraint` aims at exact shares and, floors aside, sets only upper bounds.
    pub fn is_balance(&self, constraint: &Constraint) -> bool {
        constraint.is_damped()
            && (self.parts.has_floors || constraint.allowed.iter().all(|b| b.low == i64::MIN))
    }

    /// How far `populations` are from the aim of `constraint`, in percent.
    ///
    /// For a partition this is how much the fullest part exceeds its share, rounded up as in the balance
    /// bound. For any other constraint it is the largest excess, as a share of the total weight.
    pub fn imbalance(&self, constraint: &Constraint, populations: &[i64]) -> f64 {
        let pairs = || constraint.aim.iter().zip(populations);
        let largest = if self.is_balance(constraint) && pairs().all(|(aim, _)| aim.low > 0) {
            let left_over: i128 = pairs().map(|(aim, &count)| i128::from(count - aim.low)).sum();
            let share = |aim: i64| (aim + i64::from(left_over > 0)) as f64;
            pairs().map(|(aim, &count)| count as f64 / share(aim.low) - 1.0).fold(0.0, f64::max)
        } else {
            let total = populations.iter().map(|count| count.abs()).sum::<i64>().max(1);
            pairs().map(|(aim, &count)| aim.excess(count).abs()).max().unwrap_or(0) as f64
                / total as f64
        };
        100.0 * largest
    }

    /// Checks that the lists fit one another and that all values are in range.
    pub fn validate(&self) -> Result<(), ProblemError> {
        let (vertices, states) = (self.vertex_count(), self.states);
        if !(1..=Self::MAX_STATES).contains(&states) {
            return Err(ProblemError::States(states));
        }
        ensure(vertices > 0, || "the problem has no vertices".into())?;
        if let Some(fields) = &self.fields {
            check_length("the fields", vertices * states, fields.len())?;
        }
        for table in &self.tables {
            let what = format!("the table between {} and {}", table.first, table.second);
            check_length(&what, states * states, table.values.len())?;
            ensure(
                table.first != table.second && table.first.max(table.second) < vertices,
                || format!("{what} must join two different vertices below {vertices}"),
            )?;
        }
        let values = (self.graph.stored_weights().iter())
            .chain(self.fields.iter().flatten())
            .chain(self.tables.iter().map(|table| &table.weight))
            .chain(self.soft.iter().map(|soft| &soft.cost))
            .chain(self.distinct_tables().flatten());
        for value in values.chain([&self.offset]) {
            // The limit keeps sums of squares finite.
            ensure(value.abs() <= 1e100, || {
                format!("weights must lie within ±1e100, not {value:e}")
            })?;
        }
        if let Some(domains) = &self.domains {
            check_length("the domains", vertices, domains.len())?;
            for own in domains.iter().map(|domain| usize::from(domain.states)) {
                ensure((1..=states).contains(&own), || {
                    format!("a variable has from 1 to {states} states, not {own}")
                })?;
            }
        }
        if let Some(fixed) = &self.fixed {
            check_length("the fixed states", vertices, fixed.len())?;
            for (vertex, state) in fixed.iter().enumerate().filter_map(|(v, s)| Some((v, (*s)?))) {
                let last = self.domain(vertex).states - 1;
                ensure(state <= last, || {
                    format!("a vertex is fixed in state {state}, but the last is {last}")
                })?;
            }
        }
        for SoftRow { row, cost } in &self.soft {
            self.validate_row(row)?;
            ensure(*cost >= 0.0, || {
                format!("breaking `{}` must cost 0 or more, not {cost}", row.name)
            })?;
        }
        self.rows.iter().try_for_each(|row| self.validate_row(row))?;
        self.constraints.iter().try_for_each(|constraint| self.validate_constraint(constraint))
    }

    /// The values of the tables, once for each run of pairs that share them.
    pub fn distinct_tables(&self) -> impl Iterator<Item = &[f64]> {
        self.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values)).map(|run| &*run[0].values)
    }

    fn validate_row(&self, row: &Row) -> Result<(), ProblemError> {
        let what = format!("constraint `{}`", row.name);
        let (vertices, states) = (self.vertex_count(), self.states);
        let is_sound = row.terms.is_sorted_by(|a, b| (a.vertex, a.state) < (b.vertex, b.state))
            && (row.terms.iter())
                .map(|term| (term.vertex as usize, term.state))
                .all(|(vertex, state)| vertex < vertices && state < self.domain(vertex).states);
        ensure(is_sound, || {
            format!(
                "{what} must have one term at most for each of {vertices} variables and {states} states"
            )
        })?;
        check_total(&what, row.terms.iter().map(|term| term.weight))?;
        check_bounds(&what, row.bounds)
    }

    fn validate_constraint(&self, constraint: &Constraint) -> Result<(), ProblemError> {
        let what = format!("constraint `{}`", constraint.name);
        if let Some(weights) = &constraint.weights {
            check_length(&format!("the weights of {what}"), self.vertex_count(), weights.len())?;
            check_total(&what, weights.iter().copied())?;
        }
        for ranges in [&constraint.allowed, &constraint.aim] {
            check_length(&format!("the bounds of {what}"), self.states, ranges.len())?;
            ranges.iter().try_for_each(|&bounds| check_bounds(&what, bounds))?;
        }
        Ok(())
    }
}

fn check_total(what: &str, weights: impl Iterator<Item = i64>) -> Result<(), ProblemError> {
    let total: i128 = weights.map(|weight| i128::from(weight).abs()).sum();
    ensure(total <= Problem::MAX_TOTAL_WEIGHT.into(), || {
        format!("the weights of {what} add up to {total}, and the limit is 2^53")
    })
}

fn check_bounds(what: &str, Bounds { low, high }: Bounds) -> Result<(), ProblemError> {
    ensure(low <= high, || format!("{what} asks for at least {low} and at most {high}"))?;
    ensure(low < 1 << 60 && high > -(1 << 60), || {
        format!("{what} has a target beyond any possible count")
    })
}

fn ensure(holds: bool, rule: impl FnOnce() -> String) -> Result<(), ProblemError> {
    if holds { Ok(()) } else { Err(ProblemError::Invalid(rule())) }
}

pub(crate) fn check_length(what: &str, expected: usize, found: usize) -> Result<(), ProblemError> {
    if expected == found {
        return Ok(());
    }
    Err(ProblemError::Length { what: what.to_owned(), expected, found })
}
