//! General linear constraints, stored by their nonzeros.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Bounds, Problem, ProblemError, State};

/// Weights with up to this many decimal places are held exactly.
const MOST_DECIMALS: i32 = 9;
/// Other weights meet a bound if they miss it by no more than this share of the heaviest.
const TOLERANCE: f64 = 1e-9;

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
        let (scale, _) = whole_scale(terms.iter().map(|term| term.2).chain(bounds).map(f64::abs));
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

    /// A row of any `(vertex, state, weight)` terms. A bound that it lacks is infinite.
    pub fn new(
        name: String,
        place: usize,
        terms: &[(usize, State, f64)],
        (low, high): (f64, f64),
    ) -> Result<Self, ProblemError> {
        let refuse = |cause: String| Err(ProblemError::Invalid(format!("`{name}` {cause}")));
        check_numbers(&name, terms, (low, high))?;
        let (scale, slack) = whole_scale(terms.iter().map(|term| term.2.abs()));
        // The product with the scale is itself rounded.
        let margin = |bound: f64| slack + (bound * scale).abs().min(1e12) * 4.0 * f64::EPSILON;
        let reach = 2.0 * Problem::MAX_TOTAL_WEIGHT as f64;
        let (least, most) =
            ((low * scale - margin(low)).ceil(), (high * scale + margin(high)).floor());
        if least > most || least > reach || most < -reach {
            let range = if low == high { format!("{low}") } else { format!("{low} to {high}") };
            return refuse(format!("cannot be met: no sum of its weights comes to {range}"));
        }
        let bounds = Bounds {
            low: if least < -reach { i64::MIN } else { least as i64 },
            high: if most > reach { i64::MAX } else { most as i64 },
        };
        Ok(Self::scaled(name, place, terms, bounds, scale))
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

/// The factor that makes these magnitudes whole, and by how many units a sum may then miss a bound.
fn whole_scale(weights: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (total, limit) = (weights.clone().sum::<f64>(), Problem::MAX_TOTAL_WEIGHT as f64);
    let is_whole = |weight: f64| (weight - weight.round()).abs() <= 4.0 * f64::EPSILON * weight;
    // A weight of many digits is whole at some power only because floating point has no more.
    let is_short = |power: f64| total * power <= if power == 1.0 { limit } else { limit / 1e4 };
    let mut powers = (0..=MOST_DECIMALS).map(|places| libm::pow(10.0, places.into()));
    match powers.find(|&p| is_short(p) && weights.clone().all(|weight| is_whole(weight * p))) {
        Some(power) => (power, 0.0),
        None => {
            let scale = libm::ldexp(1.0, (50 - libm::ilogb(total)).min(1000));
            let rounding = weights.clone().count() as f64;
            (scale, (TOLERANCE * scale * weights.fold(0.0, f64::max)).max(rounding))
        }
    }
}
