//! The rule of feasibility, and the whole units in which a row of any weights keeps it.

use crate::{Problem, State};

/// A row holds if its total misses its bounds by no more than this, as in HiGHS and SCIP.
pub const TOLERANCE: f64 = 1e-6;
/// Weights with up to this many decimal places are held exactly.
const MOST_DECIMALS: i32 = 9;
/// The greatest common denominator that is looked for.
const MOST_DENOMINATOR: f64 = 100_000.0;
/// A number is taken for a fraction that is this near.
const NEARLY_EQUAL: f64 = 1e-9;

/// `(vertex, state, weight)`.
pub(super) type RealTerm = (usize, State, f64);

/// The most that `number` may have lost when it was stored. Whole numbers lose nothing.
pub fn rounding(number: f64) -> f64 {
    if number.fract().abs() > 0.0 { f64::EPSILON * number.abs() } else { 0.0 }
}

/// Neumaier's compensated sum, in which great terms that cancel do not swallow the small ones.
pub fn accurate_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0f64, 0.0);
    for term in terms {
        let next = sum + term;
        lost += if sum.abs() >= term.abs() { (sum - next) + term } else { (term - next) + sum };
        sum = next;
    }
    if sum.is_finite() { sum + lost } else { sum }
}

/// How weights become whole.
#[derive(Clone, Copy)]
pub(super) struct Units {
    /// The whole units in 1.
    pub scale: f64,
    /// The most units by which rounding the weights moves a total.
    pub error: f64,
}

impl Units {
    /// A power of ten if one makes `weights` whole, and otherwise the finest power of two.
    pub fn of(weights: impl Iterator<Item = f64> + Clone) -> Self {
        let weights = weights.map(f64::abs);
        let (total, limit) = (weights.clone().sum::<f64>(), Problem::MAX_TOTAL_WEIGHT as f64);
        let is_whole = |weight: f64| (weight - weight.round()).abs() <= 4.0 * f64::EPSILON * weight;
        // A weight of many digits is whole at some power only because floating point has no more.
        let is_short = |power: f64| total * power <= if power == 1.0 { limit } else { limit / 1e4 };
        let mut powers = (0..=MOST_DECIMALS).map(|places| libm::pow(10.0, places.into()));
        match powers.find(|&p| is_short(p) && weights.clone().all(|weight| is_whole(weight * p))) {
            Some(scale) => Self { scale, error: 0.0 },
            None => Self::at(libm::ldexp(1.0, (50 - libm::ilogb(total)).min(1000)), weights),
        }
    }

    /// The least common denominator of `weights`, if they are near to fractions that have a small one.
    pub fn common(weights: impl Iterator<Item = f64> + Clone) -> Option<Self> {
        let scale = common_denominator(weights.clone())?;
        let total: f64 = weights.clone().map(f64::abs).sum();
        (total * scale <= Problem::MAX_TOTAL_WEIGHT as f64).then(|| Self::at(scale, weights))
    }

    fn at(scale: f64, weights: impl Iterator<Item = f64>) -> Self {
        let error = weights.map(|weight| (weight * scale - (weight * scale).round()).abs()).sum();
        Self { scale, error }
    }

    /// Whether the rounding would blur the rule of feasibility.
    pub fn is_coarse(self) -> bool {
        self.error > self.scale * TOLERANCE / 16.0
    }
}

/// The least factor that makes all `numbers` whole, or nearly so, if there is a small one.
pub fn common_denominator(numbers: impl IntoIterator<Item = f64>) -> Option<f64> {
    numbers.into_iter().try_fold(1.0, |common, number| {
        let value = (number * common).abs();
        let near = NEARLY_EQUAL * common + 1e-12 * value;
        // The denominators of the continued fraction's convergents.
        let (mut before, mut denominator, mut rest) = (0.0, 1.0, value.fract());
        while (value * denominator - (value * denominator).round()).abs() > near * denominator {
            (before, denominator) = (denominator, rest.recip().floor() * denominator + before);
            rest = rest.recip().fract();
            (common * denominator <= MOST_DENOMINATOR).then_some(())?;
        }
        Some(common * denominator)
    })
}

/// A row with the same feasible states, in which no weight is far greater than it needs to be to
/// decide the row by itself. A big M then leaves the other weights their digits.
pub(super) fn tightened(terms: &[RealTerm], bounds: (f64, f64)) -> (Vec<RealTerm>, (f64, f64)) {
    let mut sorted = terms.to_vec();
    sorted.sort_by_key(|term| (term.0, term.1));
    let sum = |same: &[RealTerm]| (same[0].0, same[0].1, accurate_sum(same.iter().map(|t| t.2)));
    let mut terms = Vec::from_iter(sorted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(sum));
    let (mut low, mut high) = bounds;
    // The second pass works on the negated row, and negates it back.
    for _ in 0..2 {
        let floor = |own: &[RealTerm]| own.iter().fold(0.0, |floor: f64, term| floor.min(term.2));
        let floors =
            |terms: &[RealTerm]| Vec::from_iter(terms.chunk_by(|a, b| a.0 == b.0).map(floor));
        let before = floors(&terms);
        let lifted = |bound: f64, after: &[f64]| {
            accurate_sum(
                before.iter().map(|floor| -floor).chain(after.iter().copied()).chain([bound]),
            )
        };
        if accurate_sum(terms.iter().map(|term| term.2.max(0.0)).chain([-high])) <= 0.0 {
            high = f64::INFINITY;
        }
        // A vertex that adds this much to its least takes the total past every bound.
        let finite =
            [low, high].into_iter().map(|end| lifted(end, &[])).filter(|end| end.is_finite());
        let cap = (2.0 * finite.fold(0.0, f64::max) + 1.0).ceil();
        for (own, &floor) in terms.chunk_by_mut(|a, b| a.0 == b.0).zip(&before) {
            for term in own.iter_mut().filter(|term| floor < -cap || term.2 - floor > cap) {
                term.2 = (term.2 - floor).min(cap) + floor.max(-cap);
            }
        }
        let after = floors(&terms);
        terms.iter_mut().for_each(|term| term.2 = -term.2);
        (low, high) = (-lifted(high, &after), -lifted(low, &after));
    }
    (terms, (low, high))
}
