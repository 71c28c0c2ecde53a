//! The model's `drive`, `push` and `accepts`, on vectors.

use pdit_model::Rates;
use pdit_model::arithmetic::{BetaFormat, LOGIT_FRACTION, RESPONSE_FRACTION, saturate};

use super::lanes::{ByteRow, LANES, Lanes, WordRow};

/// The most pushes whose sum [`ExactSum`] can carry.
pub const MAX_COUNTERS: usize = 65_000;

/// The [`Rates::coldness`] of each lane.
pub type Coldness = [u16; LANES];

/// Each lane's β, in the forms that multiply a gain.
#[derive(Debug, Clone, Copy)]
pub struct Beta {
    values: WordRow,
    /// The least and the greatest of them.
    range: [i16; 2],
    /// Its fraction bits beyond the logit's; negative if it has fewer.
    extra_bits: i32,
    /// The β of all lanes in the logit's format, if that is exact and no product with a gain
    /// overflows.
    pub factor: Option<i16>,
}

impl Beta {
    #[inline(always)]
    pub fn new(beta: u16, coldness: &Coldness, format: BetaFormat, gain_bound: i64) -> Self {
        let (mut values, mut range) = (WordRow::default(), [i16::MAX, 0]);
        for (value, &coldness) in values.0.iter_mut().zip(coldness) {
            *value = Rates { coldness, ..Rates::USUAL }.beta(beta) as i16;
            range = [range[0].min(*value), range[1].max(*value)];
        }
        let scaled = i64::from(range[0]) << LOGIT_FRACTION;
        let factor = scaled >> format.fraction();
        let plain = range[0] == range[1]
            && factor << format.fraction() == scaled
            && factor.saturating_mul(gain_bound.max(1)) <= i16::MAX.into();
        Self {
            values,
            range,
            extra_bits: format.fraction() as i32 - LOGIT_FRACTION as i32,
            factor: plain.then_some(factor as i16),
        }
    }

    /// The β of all lanes, if they have the same.
    #[inline(always)]
    pub fn shared(&self) -> Option<u16> {
        (self.range[0] == self.range[1]).then_some(self.range[0] as u16)
    }

    /// The drive of any gain in each lane.
    #[inline(always)]
    pub fn drive<L: Lanes>(&self, l: L, gain: L::Words) -> L::Words {
        self.drive_at(l, l.load(&self.values.0), gain)
    }

    /// The greatest drive that any lane's β gives each gain.
    #[inline(always)]
    pub fn greatest_drive<L: Lanes>(&self, l: L, gain: L::Words) -> L::Words {
        let beta =
            l.select(l.less(gain, l.words(0)), l.words(self.range[0]), l.words(self.range[1]));
        self.drive_at(l, beta, gain)
    }

    #[inline(always)]
    fn drive_at<L: Lanes>(&self, l: L, beta: L::Words, gain: L::Words) -> L::Words {
        let product = l.scale(gain, beta, self.extra_bits.max(0) as u32);
        if self.extra_bits < 0 {
            l.scale(product, l.words(1 << -self.extra_bits), 0)
        } else {
            product
        }
    }
}

/// The push on a vertex that does not weigh one unit, from the difference of two pressures.
#[inline(always)]
pub fn weighted_push<L: Lanes>(
    l: L,
    response: i16,
    mut difference: L::Words,
    damping: i16,
) -> L::Words {
    if damping != 0 {
        // The weighted damping can pass a word. Two steps the same way saturate as one would.
        let damping = (i64::from(response) * i64::from(damping)) >> RESPONSE_FRACTION;
        let first = saturate(damping);
        difference = l.sub_saturating(difference, l.words(first));
        if damping != i64::from(first) {
            difference =
                l.sub_saturating(difference, l.words(saturate(damping - i64::from(first))));
        }
    }
    l.scale(difference, l.words(response), RESPONSE_FRACTION)
}

/// A sum of words that saturates only at the end.
pub struct ExactSum<L: Lanes> {
    wrapped: L::Words,
    carries: L::Words,
}

impl<L: Lanes> ExactSum<L> {
    #[inline(always)]
    pub fn new(l: L, first: L::Words) -> Self {
        Self { wrapped: first, carries: l.words(0) }
    }

    #[inline(always)]
    pub fn add(&mut self, l: L, term: L::Words) {
        let clamped = l.add_saturating(self.wrapped, term);
        self.wrapped = l.add(self.wrapped, term);
        let carry = l.sub_saturating(clamped, self.wrapped);
        self.carries = l.add(self.carries, l.min(l.max(carry, l.words(-1)), l.words(1)));
    }

    #[inline(always)]
    pub fn saturated(&self, l: L) -> L::Words {
        let extreme = l.scale(self.carries, l.words(i16::MAX), 0);
        l.select(l.equal(self.carries, l.words(0)), self.wrapped, extreme)
    }
}

/// The caller may vouch that all logits are [`mild`](Lanes::MILD_BELOW).
#[inline(always)]
pub fn accepts<L: Lanes>(l: L, logit: L::Words, uniform: L::Words, mild: bool) -> L::Mask {
    let threshold = l.threshold(logit, uniform, mild);
    if L::PERMUTES && mild {
        // A mask is dearer to make than a vector, so this makes only one.
        let reaches = l.average(uniform, l.xor(threshold, l.words(-1)));
        return l.less(l.xor(reaches, logit), l.words(0));
    }
    l.differ(l.at_least(uniform, threshold), l.less(logit, l.words(0)))
}

/// An entry of a table with one for each state: a word that all lanes share, or one for each.
pub trait Entry {
    fn vector<L: Lanes>(&self, l: L) -> L::Words;
    fn lane(&self, lane: usize) -> i16;
}

impl Entry for i16 {
    #[inline(always)]
    fn vector<L: Lanes>(&self, l: L) -> L::Words {
        l.words(*self)
    }

    #[inline(always)]
    fn lane(&self, _lane: usize) -> i16 {
        *self
    }
}

impl Entry for WordRow {
    #[inline(always)]
    fn vector<L: Lanes>(&self, l: L) -> L::Words {
        l.load(&self.0)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> i16 {
        self.0[lane]
    }
}

/// In each lane, the entry of the state in `first` less that of the state in `second`.
#[inline(always)]
pub fn difference<L: Lanes, E: Entry>(
    l: L,
    table: &[E],
    first: &ByteRow,
    second: &ByteRow,
) -> L::Words {
    if table.len() > L::SELECT_LIMIT {
        let mut found = WordRow::default();
        for (lane, found) in found.0.iter_mut().enumerate() {
            let entry = |states: &ByteRow| table[usize::from(states.0[lane])].lane(lane);
            *found = entry(first).wrapping_sub(entry(second));
        }
        return l.load(&found.0);
    }
    let (first, second) = (l.load_bytes(first), l.load_bytes(second));
    let (first_bits, second_bits) =
        (low_bits(l, first, table.len()), low_bits(l, second, table.len()));
    let (fours, last) = table.split_at((table.len() - 1) & !3);
    let (mut a, mut b) = (one_of_four(l, last, first_bits), one_of_four(l, last, second_bits));
    let mut end = l.bytes(fours.len() as u8);
    for four in fours.as_chunks::<4>().0.iter().rev() {
        a = l.select(l.below_bytes(first, end), one_of_four(l, four, first_bits), a);
        b = l.select(l.below_bytes(second, end), one_of_four(l, four, second_bits), b);
        end = l.sub_bytes(end, l.bytes(4));
    }
    l.sub(a, b)
}

#[inline(always)]
fn low_bits<L: Lanes>(l: L, states: L::Bytes, count: usize) -> [L::Mask; 2] {
    let (one, two) = (l.bytes(1), l.bytes(2));
    if count <= 3 {
        [l.equal_bytes(states, one), l.equal_bytes(states, two)]
    } else {
        [l.has_bit(states, one), l.has_bit(states, two)]
    }
}

#[inline(always)]
fn one_of_four<L: Lanes, E: Entry>(l: L, entries: &[E], [odd, upper]: [L::Mask; 2]) -> L::Words {
    match entries {
        [] => l.words(0),
        [a] => a.vector(l),
        [a, b] => l.select(odd, b.vector(l), a.vector(l)),
        [a, b, c] => l.select(upper, c.vector(l), l.select(odd, b.vector(l), a.vector(l))),
        [a, b, c, d, ..] => {
            let lower = l.select(odd, b.vector(l), a.vector(l));
            l.select(upper, l.select(odd, d.vector(l), c.vector(l)), lower)
        }
    }
}
