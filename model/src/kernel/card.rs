//! What the U250's shell leaves free, and where compute units go.

use std::ops::Add;

use super::Target;

/// Amounts of the resources that a compute unit can run short of.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Room {
    /// LUTs.
    pub luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// DSP slices.
    pub dsps: u64,
    /// Block RAMs of 36 Kb.
    pub block_rams: u64,
    /// UltraRAMs.
    pub ultra_rams: u64,
}

/// What [`Target::PLATFORM`] leaves free in each SLR, as Vivado counts it. The shell takes half of SLR1.
const FREE: [Room; Target::SLRS] = [
    Room { luts: 427_520, flip_flops: 855_040, dsps: 3072, block_rams: 672, ultra_rams: 320 },
    Room { luts: 213_120, flip_flops: 426_240, dsps: 1536, block_rams: 384, ultra_rams: 128 },
    Room { luts: 424_608, flip_flops: 849_216, dsps: 3072, block_rams: 672, ultra_rams: 320 },
    Room { luts: 432_000, flip_flops: 864_000, dsps: 3072, block_rams: 672, ultra_rams: 320 },
];

impl Room {
    /// What messages call the [`amounts`](Self::amounts).
    pub const NAMES: [&str; 5] = ["LUTs", "flip-flops", "DSPs", "block RAMs", "UltraRAMs"];

    /// What one SLR has free.
    pub fn of_slr(slr: usize) -> Self {
        FREE[slr]
    }

    /// What all SLRs have free together.
    pub fn card() -> Self {
        FREE.into_iter().fold(Self::default(), Add::add)
    }

    /// What a compute unit has: its SLR, or else the whole card.
    pub fn of(slr: Option<usize>) -> Self {
        slr.map_or_else(Self::card, Self::of_slr)
    }

    /// Each resource in turn.
    pub fn amounts(self) -> [u64; 5] {
        [self.luts, self.flip_flops, self.dsps, self.block_rams, self.ultra_rams]
    }

    fn from_fn(amount: impl FnMut(usize) -> u64) -> Self {
        let [luts, flip_flops, dsps, block_rams, ultra_rams] = std::array::from_fn(amount);
        Self { luts, flip_flops, dsps, block_rams, ultra_rams }
    }

    /// Whether it has enough of everything for `need`.
    pub fn holds(self, need: Self) -> bool {
        self.amounts().into_iter().zip(need.amounts()).all(|(has, needs)| needs <= has)
    }

    /// The most that a design can take of it and still be likely to route: four fifths of the
    /// logic, and all but one in 17 of the memories. The usual lanes follow from this, and so does
    /// the fingerprint of a streamed design that leaves them open.
    #[must_use]
    pub fn usable(self) -> Self {
        let (block_rams, ultra_rams) = (self.block_rams * 16 / 17, self.ultra_rams * 16 / 17);
        Self { block_rams, ultra_rams, ..Self::from_fn(|at| self.amounts()[at] * 4 / 5) }
    }

    /// What `--fill-card` takes of it: three quarters of everything.
    #[must_use]
    pub fn filled(self) -> Self {
        Self::from_fn(|at| self.amounts()[at] * 3 / 4)
    }
}

impl Add for Room {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::from_fn(|at| self.amounts()[at] + other.amounts()[at])
    }
}

/// The SLRs in the order in which compute units take them, the one that has the shell last.
pub fn slr_order() -> [usize; Target::SLRS] {
    let mut order = std::array::from_fn(|slr| slr);
    order.sort_by_key(|&slr| std::cmp::Reverse(FREE[slr].dsps));
    order
}
