//! Plain arrays, which the compiler turns into whatever vectors the enabled instructions have.

use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Shl, Shr, Sub};

use super::{Isa, LANES, Longs, Mask, States, Vector};

/// Any CPU.
#[derive(Debug, Clone, Copy)]
pub struct Portable;

/// Proof that the CPU has AVX2.
#[cfg(target_arch = "x86_64")]
#[derive(Debug, Clone, Copy)]
pub struct Avx2(());

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    pub fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

macro_rules! constructors {
    () => {
        type Vector = Longs;
        type Mask = Longs;

        #[inline(always)]
        fn splat(self, value: i32) -> Longs {
            Longs([value; LANES])
        }

        #[inline(always)]
        fn load(self, values: &Longs) -> Longs {
            *values
        }

        #[inline(always)]
        fn widen(self, states: &States) -> Longs {
            lanes(|lane| states[lane].into())
        }
    };
}

impl Isa for Portable {
    constructors!();

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

#[cfg(target_arch = "x86_64")]
impl Isa for Avx2 {
    constructors!();

    #[inline(always)]
    #[allow(unsafe_code)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        #[inline(never)]
        #[target_feature(enable = "avx2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { enabled(work) }
    }
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> i32) -> Longs {
    let (mut values, mut lane) = ([0; LANES], 0);
    while lane < LANES {
        values[lane] = value(lane);
        lane += 1;
    }
    Longs(values)
}

macro_rules! lane_by_lane {
    ($($name:ident($a:ident, $b:ident) $value:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            lanes(|lane| {
                let ($a, $b) = (self.0[lane], other.0[lane]);
                $value
            })
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident $name:ident($a:ident, $b:ident) $value:expr;)*) => {$(
        impl $operator for Longs {
            type Output = Self;
            lane_by_lane! { $name($a, $b) $value; }
        }
    )*};
}

operators! {
    Add add(a, b) a.wrapping_add(b);
    Sub sub(a, b) a.wrapping_sub(b);
    Mul mul(a, b) a.wrapping_mul(b);
    BitAnd bitand(a, b) a & b;
    BitOr bitor(a, b) a | b;
    BitXor bitxor(a, b) a ^ b;
    Shl shl(a, b) a.wrapping_shl(b as u32);
    Shr shr(a, b) a.wrapping_shr(b as u32);
}

impl Not for Longs {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        lanes(|lane| !self.0[lane])
    }
}

/// A mask's lanes are all ones or all zeros.
impl Mask for Longs {
    #[inline(always)]
    fn any(self) -> bool {
        self.0.iter().fold(0, |all, lane| all | lane) != 0
    }
}

impl Vector for Longs {
    type Mask = Self;

    lane_by_lane! {
        min(a, b) a.min(b);
        max(a, b) a.max(b);
        equals(a, b) -i32::from(a == b);
        below(a, b) -i32::from(a < b);
        overlaps(a, b) -i32::from(a & b != 0);
    }

    #[inline(always)]
    fn abs(self) -> Self {
        lanes(|lane| self.0[lane].wrapping_abs())
    }

    #[inline(always)]
    fn high_half(self) -> Self {
        lanes(|lane| (self.0[lane] as u32 >> 16) as i32)
    }

    #[inline(always)]
    fn replace(self, mask: Self, other: Self) -> Self {
        self ^ ((self ^ other) & mask)
    }

    #[inline(always)]
    fn add_if(self, mask: Self, other: Self) -> Self {
        self + (other & mask)
    }

    #[inline(always)]
    fn sub_if(self, mask: Self, other: Self) -> Self {
        self - (other & mask)
    }

    #[inline(always)]
    fn look_up(self, table: &[i32]) -> Self {
        let Some(last) = table.len().checked_sub(1) else { return self };
        lanes(|lane| table[(self.0[lane] as u32 as usize).min(last)])
    }

    #[inline(always)]
    fn store(self) -> Longs {
        self
    }

    #[inline(always)]
    fn narrow(self) -> States {
        self.0.map(|lane| lane as u8)
    }
}
