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

    /// A byte shuffle reads eight entries, so only a table of one page is worth it.
    #[inline(always)]
    #[allow(unsafe_code)]
    fn fall(self, table: &[super::Page], places: Longs, weight: i16) -> Longs {
        use std::arch::x86_64::*;
        use std::mem::transmute;

        let &[page] = table else { return super::fall_by_lane(self, table, places, weight) };
        // SAFETY: `self` proves that the CPU has the instructions, and the casts are of plain arrays.
        unsafe {
            let mut halves = transmute::<Longs, [__m256i; 2]>(places);
            for half in &mut halves {
                let doubled = _mm256_mullo_epi16(*half, _mm256_set1_epi16(0x0202));
                let mut bytes = _mm256_add_epi16(doubled, _mm256_set1_epi16(0x0100));
                let mut entries = _mm256_setzero_si256();
                for part in transmute::<super::Page, [__m128i; 4]>(page) {
                    // An index beyond the part gets its top bit set, and so reads 0.
                    let within = _mm256_adds_epu8(bytes, _mm256_set1_epi8(0x70));
                    let found = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(part), within);
                    entries = _mm256_or_si256(entries, found);
                    bytes = _mm256_sub_epi8(bytes, _mm256_set1_epi8(16));
                }
                *half = _mm256_madd_epi16(entries, _mm256_set1_epi32(super::opposed(weight)));
            }
            transmute::<[__m256i; 2], Longs>(halves)
        }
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
