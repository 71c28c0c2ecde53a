//! Amounts of an FPGA's resources.

use std::ops::{Add, Sub};

use serde::Deserialize;

/// Amounts of the resources that a compute unit can run short of, as its [`Family`](super::Family)
/// counts them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Room {
    /// LUTs.
    pub luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// DSP slices, or multipliers.
    pub dsps: u64,
    /// Block RAMs: of 36 Kb on AMD's parts, and of 18 Kb on an ECP5.
    pub block_rams: u64,
    /// UltraRAMs.
    pub ultra_rams: u64,
}

impl Room {
    /// What messages call the [`amounts`](Self::amounts).
    pub const NAMES: [&str; 5] = ["LUTs", "flip-flops", "DSPs", "block RAMs", "UltraRAMs"];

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

    /// What both have of each resource.
    #[must_use]
    pub fn least(self, other: Self) -> Self {
        Self::from_fn(|at| self.amounts()[at].min(other.amounts()[at]))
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

/// What is left, which is never less than nothing.
impl Sub for Room {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::from_fn(|at| self.amounts()[at].saturating_sub(other.amounts()[at]))
    }
}
