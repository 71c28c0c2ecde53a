//! Sixteen replicas side by side, each with a 32-bit integer. Arithmetic wraps.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod plain;

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

#[cfg(target_arch = "x86_64")]
pub use avx512::Avx512;
#[cfg(target_arch = "x86_64")]
pub use plain::Avx2;
pub use plain::Portable;

/// The replicas of a batch.
pub const LANES: usize = 16;

/// A vector in memory.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Longs(pub [i32; LANES]);

/// One vertex's state in each replica.
pub type States = [u8; LANES];

/// The entries of a table that fill one vector.
pub const PAGE: usize = 2 * LANES;
/// Part of a table of pair costs. No entry is negative.
pub type Page = [i16; PAGE];

/// An instruction set. Holding one, or any vector that it made, proves that the CPU has it.
pub trait Isa: Copy + Send + Sync {
    type Vector: Vector<Mask = Self::Mask>;
    type Mask: Mask;

    /// Runs `work` with the instructions enabled. All that it calls should be inlined.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;
    fn splat(self, value: i32) -> Self::Vector;
    fn load(self, values: &Longs) -> Self::Vector;
    fn widen(self, states: &States) -> Self::Vector;

    /// The vector whose lanes are `value` of their numbers.
    #[inline(always)]
    fn each(self, value: impl FnMut(usize) -> i32) -> Self::Vector {
        self.load(&Longs(std::array::from_fn(value)))
    }

    /// `weight` times the fall from the entry at each lane's lower half to the one at its upper half.
    #[inline(always)]
    fn fall(self, table: &[Page], places: Self::Vector, weight: i16) -> Self::Vector {
        fall_by_lane(self, table, places, weight)
    }
}

/// [`Isa::fall`] with plain loads, which on most CPUs are as fast as a gather.
#[inline(always)]
fn fall_by_lane<I: Isa>(isa: I, table: &[Page], places: I::Vector, weight: i16) -> I::Vector {
    let (entries, mut falls) = (table.as_flattened(), places.store());
    for lane in &mut falls.0 {
        let (lower, upper) = (*lane as u16, (*lane >> 16) as u16);
        *lane = i32::from(entries[usize::from(lower)]) - i32::from(entries[usize::from(upper)]);
    }
    isa.load(&falls) * isa.splat(weight.into())
}

/// What a multiply-add of both halves of a lane takes, to give `weight` times their difference.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn opposed(weight: i16) -> i32 {
    i32::from(weight as u16) | -i32::from(weight) << 16
}

/// A truth value for each lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    fn any(self) -> bool;
}

/// `>>` keeps the sign. Shifts are by less than 32.
pub trait Vector:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitXor<Output = Self>
    + Shl<Output = Self>
    + Shr<Output = Self>
{
    type Mask: Mask;

    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn abs(self) -> Self;
    /// The upper 16 bits, without a sign.
    fn high_half(self) -> Self;
    fn equals(self, other: Self) -> Self::Mask;
    fn below(self, other: Self) -> Self::Mask;
    /// Whether the two have a set bit in common.
    fn overlaps(self, other: Self) -> Self::Mask;
    /// `other` in the lanes of `mask`, and itself in the rest.
    fn replace(self, mask: Self::Mask, other: Self) -> Self;
    /// The entries of `table` at these indices. A lane whose index is beyond it gets any value.
    fn look_up(self, table: &[i32]) -> Self;
    fn store(self) -> Longs;
    /// The low byte of each lane.
    fn narrow(self) -> States;

    #[inline(always)]
    fn add_if(self, mask: Self::Mask, other: Self) -> Self {
        self.replace(mask, self + other)
    }

    #[inline(always)]
    fn sub_if(self, mask: Self::Mask, other: Self) -> Self {
        self.replace(mask, self - other)
    }
}
