//! The fixed-point arithmetic of live rows, defined once. `docs/arithmetic.md` explains it.
//!
//! This is constraint weighting, as in Morris's breakout method (AAAI 1993) and Feasibility Jump
//! (Luteberget and Sartor, 2023): a move pays for its change in each row's violation, and a row that
//! stays broken grows heavier. Weights and multipliers are in units of the logit, so their rates
//! have no unit and β scales the cost alone. Every value fits 32 bits.

use serde::{Deserialize, Serialize};

use crate::arithmetic::{BetaFormat, LOGIT_FRACTION, saturate};

/// Fraction bits of a weight, a multiplier and their sums.
pub const WEIGHT_FRACTION: u32 = 12;
/// The greatest weight of any row, and the greatest magnitude of a multiplier.
pub const WEIGHT_LIMIT: i32 = (1 << 26) - 1;
/// The greatest magnitude of a move's drive, and of the sum of its tolls.
pub const DRIVE_LIMIT: i32 = (1 << 30) - 1;
/// The greatest change in a row's violation that one move makes.
pub const CHANGE_LIMIT: i32 = i16::MAX as i32;
/// The greatest of a row's [`unit_shift`](LiveRow::unit_shift).
pub const MAX_UNIT_SHIFT: u32 = 12;
/// What a multiplier's error is shifted up by, before the row and the replica shift it down.
pub const ERROR_HEADROOM: u32 = 16;
/// The shift that leaves nothing, and so switches a rate off.
pub const OFF: u8 = 31;
/// Fraction bits of [`Rates::coldness`].
pub const COLDNESS_FRACTION: u32 = 15;

/// What one replica has of its own: its temperature, and how its rows learn. Shifts are at most [`OFF`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Rates {
    /// The replica's share of the schedule's β, in Q1.15; at most 1. It leaves βλ as it is.
    pub coldness: u16,
    /// The least weight of a row, for each of its typical coefficients; at most [`WEIGHT_LIMIT`].
    pub floor: i32,
    /// What a sweep adds to the weight of a broken row, in the same unit and with the same limit.
    pub rise: i32,
    /// A broken row's weight also grows by 2^-this of itself.
    pub surge: u8,
    /// Any other weight grows by 2^-this of itself in a sweep that was never feasible.
    pub drift: u8,
    /// Weights lose 2^-this of their height over the floor in a sweep that was never feasible.
    pub leak: u8,
    /// Weights lose 2^-this of that height in a sweep that was feasible at some moment.
    pub relax: u8,
    /// An error of one typical coefficient moves a multiplier by 2^(4 - this) units of the logit.
    pub kappa: u8,
}

impl Rates {
    /// The schedule's own temperature, and rates that serve most models tolerably.
    pub const USUAL: Self = Self {
        coldness: 1 << COLDNESS_FRACTION,
        floor: 1 << WEIGHT_FRACTION,
        rise: 1 << WEIGHT_FRACTION,
        surge: OFF,
        drift: OFF,
        leak: OFF,
        relax: 6,
        kappa: 8,
    };

    /// Whether every member is within its range.
    pub fn is_sound(&self) -> bool {
        self.coldness <= Self::USUAL.coldness
            && [self.floor, self.rise].iter().all(|rate| (0..=WEIGHT_LIMIT).contains(rate))
            && [self.surge, self.drift, self.leak, self.relax, self.kappa].iter().all(|&s| s <= OFF)
    }

    /// The replica's β at a step whose own is `beta`, in the same format.
    #[inline]
    pub fn beta(&self, beta: u16) -> u16 {
        ((u32::from(beta) * u32::from(self.coldness)) >> COLDNESS_FRACTION) as u16
    }
}

/// What the host loads for one row of a live machine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LiveRow {
    /// The least feasible total of the free vertices' terms; within ±2^30.
    pub low: i32,
    /// The greatest; within ±2^30, and not below `low`.
    pub high: i32,
    /// Violations are counted in units of 2^this, rounded up.
    pub coarseness: u32,
    /// A typical coefficient is 2^this of those units.
    pub unit_shift: u32,
    /// The greater this is, the slower the multiplier.
    pub kappa_shift: u32,
    /// The greatest weight and multiplier, chosen so that no move's tolls pass [`DRIVE_LIMIT`].
    pub limit: i32,
    /// How moves are made to heed it.
    pub kind: RowKind,
}

/// How a row acts on moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    /// It must hold, and has a learnt weight and a multiplier.
    Hard,
    /// It must hold, but is so long that a multiplier serves alone. No move reads its total.
    MeanField,
    /// Each unit of its violation adds this much to the cost; not negative.
    Soft(i16),
}

/// What one replica has learnt of one row.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Price {
    /// What a move pays for each unit of violation that it adds.
    pub weight: i32,
    /// What it pays for each unit that it adds to the total.
    pub multiplier: i32,
}

impl LiveRow {
    /// The distance of `total` from the bounds, in the row's units.
    #[inline(always)]
    pub fn violation(&self, total: i32) -> i32 {
        let distance = (total - self.high).max(self.low - total).max(0);
        -(-distance >> self.coarseness)
    }

    /// Whether `total` makes the state infeasible.
    #[inline(always)]
    pub fn is_broken(&self, total: i32) -> bool {
        !matches!(self.kind, RowKind::Soft(_)) & ((total < self.low) | (total > self.high))
    }

    /// What the row adds to the cost at `total`.
    #[inline(always)]
    pub fn cost(&self, total: i32) -> i64 {
        let RowKind::Soft(cost) = self.kind else { return 0 };
        i64::from(cost) * i64::from(self.violation(total))
    }

    /// What a move pays for adding `change` to `total`.
    #[inline(always)]
    pub fn toll(&self, price: Price, total: i32, change: i32) -> i32 {
        price.weight * (self.violation(total + change) - self.violation(total))
            + price.multiplier * (change >> self.coarseness)
    }

    /// `price`, brought within the row's range. Before a job's first sweep, every price is.
    #[inline(always)]
    pub fn admit(&self, price: Price, rates: &Rates) -> Price {
        let weight = price.weight.max(rates.floor >> self.unit_shift).min(self.limit);
        let multiplier = price.multiplier.clamp(-self.limit, self.limit);
        match self.kind {
            RowKind::Hard => Price { weight, multiplier },
            RowKind::MeanField => Price { weight: 0, multiplier },
            RowKind::Soft(_) => Price::default(),
        }
    }

    /// The price after a sweep that ended with `total`, and `was_feasible` at some moment or not.
    #[inline(always)]
    pub fn learn(&self, price: Price, total: i32, rates: &Rates, was_feasible: bool) -> Price {
        let Price { weight, multiplier } = price;
        let (decay, drift) =
            if was_feasible { (rates.relax, OFF) } else { (rates.leak, rates.drift) };
        let growth = if self.is_broken(total) {
            (rates.rise >> self.unit_shift) + (weight >> rates.surge)
        } else {
            weight >> drift
        };
        let height = weight - (rates.floor >> self.unit_shift);
        let learnt = Price {
            weight: weight + growth - (height >> decay),
            multiplier: self.subgradient_step(multiplier, total, rates),
        };
        self.admit(learnt, rates)
    }

    /// A bound is in force while the multiplier holds against it, or while it is broken. Slack then
    /// counts too. Only an equality's multiplier changes sign without stopping at 0.
    #[inline(always)]
    fn subgradient_step(&self, multiplier: i32, total: i32, rates: &Rates) -> i32 {
        let upper = (multiplier > 0) | ((multiplier == 0) & (total > self.high));
        let lower = (multiplier < 0) | ((multiplier == 0) & (total < self.low));
        let error = match (upper, lower) {
            (true, _) => total - self.high,
            (_, true) => total - self.low,
            _ => 0,
        };
        let heeded = (error.abs() >> self.coarseness).min(4 << self.unit_shift);
        let shift = (self.kappa_shift + u32::from(rates.kappa)).min(OFF.into());
        let moved = multiplier + error.signum() * ((heeded << ERROR_HEADROOM) >> shift);
        match (self.low == self.high, upper) {
            (true, _) => moved,
            (_, true) => moved.max(0),
            _ => moved.min(0),
        }
    }
}

/// β·gain, with the fraction bits of a weight. The gain saturates first.
#[inline(always)]
pub fn live_drive(beta: u16, format: BetaFormat, gain: i64) -> i32 {
    let product = i64::from(beta) * i64::from(saturate(gain));
    let limit = i64::from(DRIVE_LIMIT);
    ((product << WEIGHT_FRACTION) >> format.fraction()).clamp(-limit, limit) as i32
}

/// The logit of a move with this drive, which pays `tolls` in all.
#[inline(always)]
pub fn live_logit(drive: i32, tolls: i32) -> i32 {
    (drive - tolls) >> (WEIGHT_FRACTION - LOGIT_FRACTION)
}
