//! The machine's fixed-point arithmetic, defined once. `docs/arithmetic.md` explains it.
//!
//! The RTL and every bit-exact back end compute exactly these functions. Right shifts round down.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Fraction bits of a logit, the argument of the sigmoid, and so of all its terms.
pub const LOGIT_FRACTION: u32 = 6;
/// Fraction bits of βλ, which is unsigned Q8.24.
pub const BETA_LAMBDA_FRACTION: u32 = 24;
/// Fraction bits of a filtered excess, which is Q20.10.
pub const FILTER_FRACTION: u32 = 10;
/// The greatest magnitude of a filter's input.
pub const FILTER_LIMIT: i32 = (1 << 30) - 1;
/// The greatest `s` in α = 2^-s.
pub const MAX_ALPHA_SHIFT: u32 = 10;
/// The greatest magnitude of a state's pressure. Two of them and the damping fit 16 bits together.
pub const PRESSURE_LIMIT: i16 = 8191;
/// Fraction bits of a vertex's response, its weight in Q7.8 units of its constraint.
pub const RESPONSE_FRACTION: u32 = 8;
/// The response of a vertex that weighs one unit.
pub const UNIT_RESPONSE: i16 = 1 << RESPONSE_FRACTION;

/// `round(65535·e^-i)`.
pub const ODDS_WHOLE: [u16; 16] =
    [65535, 24109, 8869, 3263, 1200, 442, 162, 60, 22, 8, 3, 1, 0, 0, 0, 0];
/// `round(65535·e^(-i/16))`.
pub const ODDS_PART: [u16; 16] = [
    65535, 61564, 57834, 54330, 51039, 47946, 45042, 42313, 39749, 37341, 35078, 32953, 30957,
    29081, 27319, 25664,
];

/// Why a text does not name a format for β.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error(
    "`{0}` is not a format for beta: write Qi.f, such as Q6.3, with f from 0 to 20 and i + f from 1 to 15"
)]
pub struct BetaFormatError(String);

/// The number format of β, written Qi.f. β is never negative, so the sign bit that the paper counts
/// is not stored. `i` is negative where even β = 1 would be far too cold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct BetaFormat {
    bits: u32,
    fraction: u32,
}

impl BetaFormat {
    /// The most bits that β can have.
    pub const MAX_BITS: u32 = 15;
    /// The most fraction bits that β can have.
    pub const MAX_FRACTION: u32 = 20;
    /// Q6.3.
    pub const PAPER: Self = Self { bits: 9, fraction: 3 };

    /// The widest format with `fraction` fraction bits, or with as many as are allowed.
    pub fn widest(fraction: u32) -> Self {
        Self { bits: Self::MAX_BITS, fraction: fraction.min(Self::MAX_FRACTION) }
    }

    /// The same bits, read with `shift` more of them as fraction.
    pub fn finer_by(self, shift: u32) -> Self {
        Self { fraction: self.fraction + shift, ..self }
    }

    /// The number of stored bits.
    pub fn bits(self) -> u32 {
        self.bits
    }

    /// The number of fraction bits.
    pub fn fraction(self) -> u32 {
        self.fraction
    }

    /// The greatest stored value.
    pub fn max(self) -> u16 {
        (1 << self.bits) - 1
    }
}

impl fmt::Display for BetaFormat {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Q{}.{}", self.bits as i32 - self.fraction as i32, self.fraction)
    }
}

impl FromStr for BetaFormat {
    type Err = BetaFormatError;

    fn from_str(text: &str) -> Result<Self, BetaFormatError> {
        let parse = || {
            let (whole, fraction) = text.strip_prefix(['Q', 'q'])?.split_once('.')?;
            let fraction = u32::from(fraction.parse::<u8>().ok()?);
            let bits = fraction.checked_add_signed(whole.parse().ok()?)?;
            let fits = (1..=Self::MAX_BITS).contains(&bits) && fraction <= Self::MAX_FRACTION;
            fits.then_some(Self { bits, fraction })
        };
        parse().ok_or_else(|| BetaFormatError(text.to_owned()))
    }
}

impl TryFrom<String> for BetaFormat {
    type Error = BetaFormatError;

    fn try_from(text: String) -> Result<Self, BetaFormatError> {
        text.parse()
    }
}

impl From<BetaFormat> for String {
    fn from(format: BetaFormat) -> Self {
        format.to_string()
    }
}

/// Clamps to the range of 16 signed bits.
#[inline]
pub fn saturate(value: i64) -> i16 {
    value.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// β·gain as a term of the logit. The gain, the fall in cost, saturates first.
#[inline]
pub fn drive(beta: u16, format: BetaFormat, gain: i64) -> i16 {
    let product = i64::from(beta) * i64::from(saturate(gain));
    saturate((product << LOGIT_FRACTION) >> format.fraction)
}

/// An excess in the filter's format, which counts in units of 2^`unit_shift`.
#[inline]
pub fn filter_input(excess: i64, unit_shift: u32) -> i32 {
    let limit = i64::from(FILTER_LIMIT);
    ((excess << FILTER_FRACTION) >> unit_shift).clamp(-limit, limit) as i32
}

/// One step of a state's filter. `excess` is the population's distance from its aim.
#[inline]
pub fn filter(filtered: i32, excess: i64, unit_shift: u32, alpha_shift: u32) -> i32 {
    filtered + ((filter_input(excess, unit_shift) - filtered) >> alpha_shift)
}

/// βλ times a state's filtered excess, rounded to nearest: how hard that state pushes vertices out.
#[inline]
pub fn pressure(beta_lambda: u32, filtered: i32) -> i16 {
    const SHIFT: u32 = BETA_LAMBDA_FRACTION + FILTER_FRACTION - LOGIT_FRACTION;
    let product = i64::from(beta_lambda) * i64::from(filtered);
    let limit = i64::from(PRESSURE_LIMIT);
    ((product + (1 << (SHIFT - 1))) >> SHIFT).clamp(-limit, limit) as i16
}

/// βλ as a term of the logit if the constraint is damped, and otherwise 0.
#[inline]
pub fn damping(beta_lambda: u32, damped: bool) -> i16 {
    if damped { (beta_lambda >> (BETA_LAMBDA_FRACTION - LOGIT_FRACTION)) as i16 } else { 0 }
}

/// One constraint's term of the logit, for a move between states with these pressures.
/// At [`UNIT_RESPONSE`] it is `from - to - damping`, the paper's `βλ·(N̂_a - N̂_c - 1)`.
#[inline]
pub fn push(response: i16, from: i16, to: i16, damping: i16) -> i16 {
    let weigh = |value: i16| (i64::from(response) * i64::from(value)) >> RESPONSE_FRACTION;
    saturate(weigh(saturate(i64::from(from) - i64::from(to) - weigh(damping))))
}

/// The magnitude of a logit, rounded to sixteenths: the address in the sigmoid's table.
#[inline]
pub fn sigmoid_index(logit: i32) -> u8 {
    ((logit.unsigned_abs() + 2) >> 2).min(255) as u8
}

/// `65536·e^(-index/16)`, as a product of two tables that each fit one vector shuffle.
#[inline]
pub const fn odds(index: u8) -> u16 {
    let (whole, part) = (ODDS_WHOLE[index as usize >> 4], ODDS_PART[index as usize & 15]);
    ((whole as u32 * part as u32) >> 16) as u16
}

/// `65536·σ(-index/16)`: how many of the 65536 draws go against the logit's sign.
///
/// `u < THRESHOLDS[i]` exactly when `u < (odds(i) · !u) >> 16`, which vector code tests instead.
pub const THRESHOLDS: [u16; 256] = {
    let mut thresholds = [0; 256];
    let mut index = 0;
    while index < 256 {
        let odds = odds(index as u8) as u32;
        thresholds[index] = ((odds << 16) / (odds + (1 << 16))) as u16;
        index += 1;
    }
    thresholds
};

/// Whether a move is accepted. `logit` is the exact sum of its drive and its pushes.
#[inline]
pub fn accepts(logit: i32, uniform: u16) -> bool {
    (uniform < THRESHOLDS[usize::from(sigmoid_index(logit))]) == (logit < 0)
}

/// The number of bits that hold one of `states` states; at least 1.
#[inline]
pub fn state_bits(states: usize) -> u32 {
    states.max(2).next_power_of_two().ilog2()
}

/// A random starting state, from the top bits of a draw of the seed key.
#[inline]
pub fn random_state(uniform: u16, states: usize) -> usize {
    let bits = state_bits(states) + 4;
    (usize::from(uniform >> (16 - bits)) * states) >> bits
}

/// A number below `count`, from the top 12 bits of a draw's choice.
#[inline]
pub fn pick(choice: u16, count: usize) -> usize {
    ((u64::from(choice >> 4) * count as u64) >> 12) as usize
}

/// Whether the neighbour rule proposes any other state instead, which it does one time in 16.
#[inline]
pub fn explores(choice: u16) -> bool {
    choice & 15 == 0
}
