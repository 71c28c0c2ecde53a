//! The model's noise, drive and sigmoid, on vectors.

use pdit_model::Domain;
use pdit_model::arithmetic::{BetaFormat, ODDS_PART, ODDS_WHOLE, THRESHOLDS, state_bits};
use pdit_model::noise::Key;
use pdit_model::weighting::{DRIVE_LIMIT, WEIGHT_FRACTION};

use super::vector::{Isa, LANES, Vector};

/// No draw accepts a logit below this.
pub const HOPELESS: i32 = {
    let mut index = THRESHOLDS.len();
    while THRESHOLDS[index - 1] == 0 {
        index -= 1;
    }
    -4 * index as i32
};

/// The keys of one sweep.
#[derive(Clone, Copy)]
pub struct Noise<I: Isa> {
    isa: I,
    words: [I::Vector; 4],
}

impl<I: Isa> Noise<I> {
    #[inline(always)]
    pub fn new(isa: I, keys: &[Key; LANES]) -> Self {
        let word = |word: usize| keys.map(|key| key.0[word] as i32);
        let [a, b, c, d] = [0, 1, 2, 3].map(word);
        let words =
            [isa.each(|l| a[l]), isa.each(|l| b[l]), isa.each(|l| c[l]), isa.each(|l| d[l])];
        Self { isa, words }
    }

    #[inline(always)]
    fn product(&self, word: usize, salt: u32) -> I::Vector {
        let mixed = self.words[word] ^ self.isa.splat(salt as i32);
        mixed.high_half() * (mixed & self.isa.splat(0xffff))
    }

    #[inline(always)]
    pub fn uniform(&self, salt: u32) -> I::Vector {
        let product = self.product(0, salt);
        (product ^ product.high_half() ^ self.words[2]) & self.isa.splat(0xffff)
    }

    #[inline(always)]
    pub fn coin(&self, salt: u32) -> I::Mask {
        (self.product(0, salt).high_half() ^ self.words[3]).overlaps(self.isa.splat(1))
    }

    #[inline(always)]
    pub fn choice(&self, salt: u32) -> I::Vector {
        let product = self.product(1, salt);
        (product ^ (product ^ self.words[2]).high_half()) & self.isa.splat(0xffff)
    }
}

/// A number below `count`, as the model's `pick` gives it.
#[inline(always)]
pub fn pick<I: Isa>(isa: I, choice: I::Vector, count: usize) -> I::Vector {
    // In two parts, since a hub's product passes 32 bits.
    let top = choice >> isa.splat(4);
    top * isa.splat((count >> 12) as i32)
        + ((top * isa.splat(count as i32 & 4095)) >> isa.splat(12))
}

/// The state `distance` up or down the ring of `count` states.
#[inline(always)]
pub fn around<I: Isa>(
    isa: I,
    current: I::Vector,
    distance: I::Vector,
    is_up: I::Mask,
    count: usize,
) -> I::Vector {
    let count = isa.splat(count as i32);
    let moved = current + (count - distance).replace(is_up, distance);
    moved.sub_if(!moved.below(count), count)
}

/// An integer's candidate, as [`Domain::step`] gives it.
#[inline(always)]
pub fn step<I: Isa>(
    isa: I,
    domain: Domain,
    current: I::Vector,
    choice: I::Vector,
    is_up: I::Mask,
) -> I::Vector {
    let (one, eight) = (isa.splat(1), isa.splat(8));
    let scale = ((choice >> eight) * isa.splat(state_bits(domain.states.into()) as i32)) >> eight;
    let length = one.replace(choice.overlaps(one), one << scale);
    let moved = (current - length).replace(is_up, current + length);
    moved.max(isa.splat(0)).min(isa.splat(i32::from(domain.states) - 1))
}

/// Multiplies gains by each lane's β.
#[derive(Clone, Copy)]
pub struct Drive<I: Isa> {
    isa: I,
    beta: I::Vector,
    /// The product is shifted one way or the other, and first held within `reach`.
    up: I::Vector,
    down: I::Vector,
    reach: i32,
}

impl<I: Isa> Drive<I> {
    #[inline(always)]
    pub fn new(isa: I, beta: I::Vector, format: BetaFormat) -> Self {
        let up = WEIGHT_FRACTION.saturating_sub(format.fraction());
        let down = isa.splat(format.fraction().saturating_sub(WEIGHT_FRACTION) as i32);
        Self { isa, beta, up: isa.splat(up as i32), down, reach: (DRIVE_LIMIT + 1) >> up }
    }

    /// The model's `live_drive`.
    #[inline(always)]
    pub fn of(&self, gain: I::Vector) -> I::Vector {
        let isa = self.isa;
        self.of_short(gain.max(isa.splat(i16::MIN.into())).min(isa.splat(i16::MAX.into())))
    }

    /// The same, for a gain that fits 16 bits.
    #[inline(always)]
    pub fn of_short(&self, gain: I::Vector) -> I::Vector {
        let isa = self.isa;
        let held = within(isa, gain * self.beta, self.reach);
        within(isa, (held << self.up) >> self.down, DRIVE_LIMIT)
    }
}

#[inline(always)]
pub fn within<I: Isa>(isa: I, value: I::Vector, limit: i32) -> I::Vector {
    value.max(isa.splat(-limit)).min(isa.splat(limit))
}

const fn widened(table: [u16; 16]) -> [i32; 16] {
    let (mut wide, mut index) = ([0; 16], 0);
    while index < 16 {
        wide[index] = table[index] as i32;
        index += 1;
    }
    wide
}

/// The lanes that accept their moves.
#[inline(always)]
pub fn accepts<I: Isa>(isa: I, logit: I::Vector, uniform: I::Vector) -> I::Mask {
    let index = ((logit.abs() + isa.splat(2)) >> isa.splat(2)).min(isa.splat(255));
    let whole = (index >> isa.splat(4)).look_up(&const { widened(ODDS_WHOLE) });
    let odds = (whole * (index & isa.splat(15)).look_up(&const { widened(ODDS_PART) })).high_half();
    let is_against = uniform.below((odds * (uniform ^ isa.splat(0xffff))).high_half());
    let is_negative = logit.below(isa.splat(0));
    (is_against & is_negative) | !(is_against | is_negative)
}
