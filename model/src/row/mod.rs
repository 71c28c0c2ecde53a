//! General linear constraints, stored by their nonzeros.

mod units;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Bounds, Problem, ProblemError, State};
use units::Units;
pub use units::{TOLERANCE, accurate_sum, common_denominator, rounding};

/// The controllers let a total of rounded weights miss a bound by this share of the heaviest.
const AIM_TOLERANCE: f64 = 1e-9;

/// What a row counts while one vertex is in one state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Term {
    /// The vertex.
    pub vertex: u32,
    /// The state in which it counts.
    pub state: State,
    /// What it then adds, in the row's whole units.
    pub weight: i64,
}

/// `low ≤ Σ weight·[s_vertex = state] ≤ high`. It is held in whole numbers, so that every part of
/// pdit agrees on what is feasible.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Row {
    /// What reports call it.
    pub name: String,
    /// Which of the user's constraints it came from, counting from 0. Rows from one are adjacent.
    pub place: usize,
    /// In ascending order, with no pair twice and no weight of 0.
    pub terms: Vec<Term>,
    /// The totals that are feasible.
    pub bounds: Bounds,
    /// The whole units in one of the user's: 1 unless the weights were fractional.
    pub scale: f64,
}

/// A row that may be broken, at a cost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SoftRow {
    /// What should hold.
    pub row: Row,
    /// The cost of missing its bounds by one of the user's units; not negative.
    pub cost: f64,
}

impl SoftRow {
    /// As [`Row::new`], but the bounds are held as exactly as the weights: the cost starts at them.
    pub fn new(
        name: String,
        place: usize,
        terms: &[(usize, State, f64)],
        (low, high): (f64, f64),
        cost: f64,
    ) -> Result<Self, ProblemError> {
        check_numbers(&name, terms, (low, high))?;
        let bounds = [low, high].into_iter().filter(|bound| bound.is_finite());
        let numbers = terms.iter().map(|term| term.2).chain(bounds);
        let common = Units::common(numbers.clone()).filter(|units| !units.is_coarse());
        let Units { scale, .. } = common.unwrap_or_else(|| Units::of(numbers));
        // Casts saturate, which makes an infinite bound none.
        let [low, high] = [low, high].map(|bound| (bound * scale).round() as i64);
        Ok(Self { row: Row::scaled(name, place, terms, Bounds { low, high }, scale), cost })
    }

    /// The cost of missing its bounds by one of the row's whole units.
    pub fn unit_cost(&self) -> f64 {
        self.cost / self.row.scale
    }

    /// What it adds to the cost of `states`.
    pub fn cost_of(&self, states: &[State]) -> f64 {
        self.cost * (self.row.violation(states) as f64 / self.row.scale)
    }
}

impl Row {
    /// A row of whole weights. Repeated terms add up.
    pub fn whole(name: String, place: usize, mut terms: Vec<Term>, bounds: Bounds) -> Self {
        terms.sort_unstable();
        terms.dedup_by(|next, kept| {
            let is_repeat = (next.vertex, next.state) == (kept.vertex, kept.state);
            if is_repeat {
                kept.weight = kept.weight.saturating_add(next.weight);
            }
            is_repeat
        });
        terms.retain(|term| term.weight != 0);
        Self { name, place, terms, bounds, scale: 1.0 }
    }

    /// A row of any `(vertex, state, weight)` terms. A bound that it lacks is infinite. Its bounds
    /// take in every total that the [`TOLERANCE`] allows.
    pub fn new(
        name: String,
        place: usize,
        terms: &[(usize, State, f64)],
        (low, high): (f64, f64),
    ) -> Result<Self, ProblemError> {
        let refuse = |cause: String| Err(ProblemError::Invalid(format!("`{name}` {cause}")));
        check_numbers(&name, terms, (low, high))?;
        let units_of = |terms: &[units::RealTerm]| Units::of(terms.iter().map(|term| term.2));
        let (mut units, mut terms, mut ends) = (units_of(terms), Cow::from(terms), (low, high));
        if units.is_coarse() {
            (*terms.to_mut(), ends) = units::tightened(&terms, ends);
            units = units_of(&terms);
        }
        if units.is_coarse() {
            let common = Units::common(terms.iter().map(|term| term.2));
            units = common.filter(|common| !common.is_coarse()).unwrap_or(units);
        }
        let Units { scale, error } = units;
        let margin = |stated: f64, bound: f64| {
            // The product with the scale is itself rounded.
            let product = (bound * scale).abs().min(1e12) * 4.0 * f64::EPSILON;
            (TOLERANCE + rounding(stated)) * scale + error + product
        };
        let reach = 2.0 * Problem::MAX_TOTAL_WEIGHT as f64;
        let (least, most) = (
            (ends.0 * scale - margin(low, ends.0)).ceil(),
            (ends.1 * scale + margin(high, ends.1)).floor(),
        );
        if least > most || least > reach || most < -reach {
            let range = if low == high { format!("{low}") } else { format!("{low} to {high}") };
            return refuse(format!("cannot be met: no sum of its weights comes to {range}"));
        }
        let bounds = Bounds {
            low: if least < -reach { i64::MIN } else { least as i64 },
            high: if most > reach { i64::MAX } else { most as i64 },
        };
        Ok(Self::scaled(name, place, &terms, bounds, scale))
    }

    /// The rows that keep two vertices out of these pairs of states: one for each set of the
    /// second's states that some states of the first rule out.
    pub fn forbidding(
        name: &str,
        place: usize,
        (first, second): (usize, usize),
        pairs: impl IntoIterator<Item = (State, State)>,
    ) -> Vec<Self> {
        let pairs = Vec::from_iter(BTreeSet::from_iter(pairs));
        let mut alike = BTreeMap::<Vec<State>, Vec<State>>::new();
        for own in pairs.chunk_by(|a, b| a.0 == b.0) {
            alike.entry(own.iter().map(|pair| pair.1).collect()).or_default().push(own[0].0);
        }
        let terms = |vertex: usize, states: Vec<State>| {
            states.into_iter().map(move |state| Term { vertex: vertex as u32, state, weight: 1 })
        };
        let row = |(seconds, firsts)| {
            let terms = terms(first, firsts).chain(terms(second, seconds)).collect();
            Self::whole(name.to_owned(), place, terms, Bounds::at_most(1))
        };
        alike.into_iter().map(row).collect()
    }

    fn scaled(
        name: String,
        place: usize,
        terms: &[(usize, State, f64)],
        bounds: Bounds,
        scale: f64,
    ) -> Self {
        let whole = |&(vertex, state, weight): &(usize, State, f64)| Term {
            vertex: u32::try_from(vertex).unwrap_or(u32::MAX),
            state,
            weight: (weight * scale).round() as i64,
        };
        Self { scale, ..Self::whole(name, place, terms.iter().map(whole).collect(), bounds) }
    }

    /// The same row in small whole weights, if its own are near to fractions such as thirds.
    pub fn in_lowest_terms(&self) -> Option<Self> {
        let real =
            |term: &Term| (term.vertex as usize, term.state, term.weight as f64 / self.scale);
        let weights = self.terms.iter().map(|term| real(term).2);
        let Units { scale, error } = Units::common(weights).filter(|u| u.scale < self.scale)?;
        // No total may cross a bound as the weights are rounded.
        let convert = |bound: i64, inwards: fn(f64) -> f64| match bound {
            i64::MIN | i64::MAX => Some(bound),
            _ => {
                let bound = bound as f64 / self.scale * scale;
                let error = error + 4.0 * f64::EPSILON * bound.abs();
                let [below, above] = [bound - error, bound + error].map(inwards);
                (below == above).then_some(below as i64)
            }
        };
        let (low, high) =
            (convert(self.bounds.low, f64::ceil)?, convert(self.bounds.high, f64::floor)?);
        let terms = Vec::from_iter(self.terms.iter().map(real));
        (low <= high).then(|| {
            Self::scaled(self.name.clone(), self.place, &terms, Bounds { low, high }, scale)
        })
    }

    /// Whether its weights were rounded to be whole, rather than counted in decimal places.
    pub fn is_rounded(&self) -> bool {
        libm::log10(self.scale).fract() != 0.0
    }

    /// Its bounds without the tolerance, and then `slack` units wider.
    fn narrowed(&self, slack: f64) -> Bounds {
        let inwards = (TOLERANCE * self.scale * (1.0 + f64::EPSILON) - slack).floor() as i64;
        let shift = |bound: i64, by: i64| match bound {
            i64::MIN | i64::MAX => bound,
            _ => bound.saturating_add(by),
        };
        let (low, high) = (shift(self.bounds.low, inwards), shift(self.bounds.high, -inwards));
        if low <= high { Bounds { low, high } } else { Bounds::exactly(low.midpoint(high)) }
    }

    /// Its bounds as they were stated, to the nearest whole unit.
    pub fn stated_bounds(&self) -> Bounds {
        self.narrowed(0.0)
    }

    /// The totals that the multipliers and the paper's controller steer for.
    pub fn aim(&self) -> Bounds {
        let heaviest = || self.terms.iter().map(|term| term.weight.abs()).max().unwrap_or(0);
        self.narrowed(if self.is_rounded() { AIM_TOLERANCE * heaviest() as f64 } else { 0.0 })
    }

    /// How far the total at `states` lies above its stated bounds (positive) or below them, in the
    /// user's units; 0 if the row holds.
    pub fn excess(&self, states: &[State]) -> f64 {
        let total = self.total(states);
        let is_broken = self.bounds.excess(total) != 0;
        if is_broken { self.stated_bounds().excess(total) as f64 / self.scale } else { 0.0 }
    }

    /// The sum that the bounds apply to.
    pub fn total(&self, states: &[State]) -> i64 {
        let counted = self.terms.iter().filter(|term| states[term.vertex as usize] == term.state);
        counted.map(|term| term.weight).sum()
    }

    /// The distance of the total from the bounds; 0 when `states` meet them.
    pub fn violation(&self, states: &[State]) -> i64 {
        self.bounds.excess(self.total(states)).abs()
    }

    /// The terms of each vertex in turn.
    pub fn by_vertex(&self) -> impl Iterator<Item = &[Term]> {
        self.terms.chunk_by(|a, b| a.vertex == b.vertex)
    }

    /// The state that all its terms count, if there is one.
    pub fn only_state(&self) -> Option<State> {
        let state = self.terms.first().map_or(0, |term| term.state);
        self.terms.iter().all(|term| term.state == state).then_some(state)
    }

    /// The least and the greatest total that any assignment of `problem` gives.
    pub fn reach(&self, problem: &Problem) -> Bounds {
        let mut reach = Bounds::exactly(0);
        for terms in self.by_vertex() {
            let held = problem.fixed_state(terms[0].vertex as usize);
            let open = || terms.iter().filter(|term| held.is_none_or(|held| held == term.state));
            let states = problem.domain(terms[0].vertex as usize).states.into();
            let has_gap = open().count() < held.map_or(states, |_| 1);
            let weights = || open().map(|term| term.weight).chain(has_gap.then_some(0));
            reach.low += weights().min().unwrap_or(0);
            reach.high += weights().max().unwrap_or(0);
        }
        reach
    }

    /// The mean square of its weights; 1 if it has none.
    pub fn mean_square(&self) -> f64 {
        let squares = self.terms.iter().map(|term| term.weight as f64 * term.weight as f64);
        (squares.sum::<f64>() / self.terms.len() as f64).max(1.0)
    }

    /// A power of two near the amount by which the total swings from one sweep to the next. The
    /// multiplier heeds no more than a few of these.
    pub fn unit_shift(&self) -> u32 {
        let spread = self.mean_square() * (self.terms.len() as f64 / 256.0).max(1.0);
        (spread.sqrt() as u64).ilog2()
    }
}

fn check_numbers(
    name: &str,
    terms: &[(usize, State, f64)],
    (low, high): (f64, f64),
) -> Result<(), ProblemError> {
    let refuse = |cause: String| Err(ProblemError::Invalid(format!("`{name}` {cause}")));
    if let Some(term) = terms.iter().find(|term| term.2.is_nan() || term.2.abs() > 1e100) {
        return refuse(format!("has the weight {:e}, and weights lie within ±1e100", term.2));
    }
    if low.is_nan() || high.is_nan() || low > high {
        return refuse(format!("asks for at least {low} and at most {high}"));
    }
    Ok(())
}
