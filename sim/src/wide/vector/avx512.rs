//! AVX-512: a vector is one register, and a mask is a mask register.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, BitAnd, BitXor, Mul, Shl, Shr, Sub};

use super::{Isa, LANES, Longs, Mask, PAGE, Page, States, Vector, fall_by_lane, opposed};

/// Beyond this many pages, reading a whole table is slower than reading the entries one by one.
const MOST_PERMUTED_PAGES: usize = 16;

/// Proof that the CPU has AVX-512.
#[derive(Debug, Clone, Copy)]
pub struct Avx512(());

#[derive(Clone, Copy)]
pub struct Register(__m512i);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        present.then_some(Self(()))
    }
}

#[inline(never)]
#[target_feature(enable = "avx512bw,avx512dq,avx512vl")]
fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Functions whose bodies are intrinsics on registers, or casts between plain arrays and registers.
macro_rules! intrinsics {
    ($(fn $name:ident($($arguments:tt)*) -> $result:ty { $body:expr })*) => {$(
        #[inline(always)]
        fn $name($($arguments)*) -> $result {
            // SAFETY: `self` proves that the CPU has the instructions, and none touches memory.
            unsafe { $body }
        }
    )*};
}

macro_rules! operators {
    ($($operator:ident $name:ident $intrinsic:ident),*) => {$(
        impl $operator for Register {
            type Output = Self;
            intrinsics! { fn $name(self, other: Self) -> Self { Self($intrinsic(self.0, other.0)) } }
        }
    )*};
}

operators!(
    Add add _mm512_add_epi32, Sub sub _mm512_sub_epi32, Mul mul _mm512_mullo_epi32,
    BitAnd bitand _mm512_and_si512, BitXor bitxor _mm512_xor_si512,
    Shl shl _mm512_sllv_epi32, Shr shr _mm512_srav_epi32
);

impl Isa for Avx512 {
    type Vector = Register;
    type Mask = __mmask16;

    #[inline(always)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that the CPU has the instructions.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn fall(self, table: &[Page], places: Register, weight: i16) -> Register {
        if table.len() > MOST_PERMUTED_PAGES {
            return fall_by_lane(self, table, places, weight);
        }
        // SAFETY: `self` proves that the CPU has the instructions, and a page is a plain array.
        unsafe {
            let page = |index: usize| transmute::<Page, __m512i>(table[index]);
            let mut entries = _mm512_permutexvar_epi16(places.0, page(0));
            for index in 1..table.len() {
                let start = _mm512_set1_epi16((index * PAGE) as i16);
                let is_beyond = _mm512_cmpge_epu16_mask(places.0, start);
                entries = _mm512_mask_permutexvar_epi16(entries, is_beyond, places.0, page(index));
            }
            Register(_mm512_madd_epi16(entries, _mm512_set1_epi32(opposed(weight))))
        }
    }

    intrinsics! {
        fn splat(self, value: i32) -> Register { Register(_mm512_set1_epi32(value)) }
        fn load(self, values: &Longs) -> Register { Register(transmute::<Longs, __m512i>(*values)) }
        fn widen(self, states: &States) -> Register {
            Register(_mm512_cvtepu8_epi32(transmute::<States, __m128i>(*states)))
        }
    }
}

impl Mask for __mmask16 {
    #[inline(always)]
    fn any(self) -> bool {
        self != 0
    }
}

impl Vector for Register {
    type Mask = __mmask16;

    intrinsics! {
        fn min(self, other: Self) -> Self { Self(_mm512_min_epi32(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_epi32(self.0, other.0)) }
        fn abs(self) -> Self { Self(_mm512_abs_epi32(self.0)) }
        fn high_half(self) -> Self { Self(_mm512_srli_epi32::<16>(self.0)) }
        fn equals(self, other: Self) -> __mmask16 { _mm512_cmpeq_epi32_mask(self.0, other.0) }
        fn below(self, other: Self) -> __mmask16 { _mm512_cmplt_epi32_mask(self.0, other.0) }
        fn overlaps(self, other: Self) -> __mmask16 { _mm512_test_epi32_mask(self.0, other.0) }
        fn replace(self, mask: __mmask16, other: Self) -> Self {
            Self(_mm512_mask_mov_epi32(self.0, mask, other.0))
        }
        fn store(self) -> Longs { transmute::<__m512i, Longs>(self.0) }
        fn narrow(self) -> States { transmute::<__m128i, States>(_mm512_cvtepi32_epi8(self.0)) }
    }

    #[inline(always)]
    fn look_up(self, table: &[i32]) -> Self {
        let first = |count: usize| ((1u32 << count) - 1) as __mmask16;
        let (entries, count) = (table.as_ptr(), table.len());
        // SAFETY: `self` proves that the CPU has the instructions. Masks keep the loads within the
        // table, and so does the least of an index and the last.
        Self(unsafe {
            if count <= LANES {
                _mm512_permutexvar_epi32(self.0, _mm512_maskz_loadu_epi32(first(count), entries))
            } else if count <= 2 * LANES {
                let rest = _mm512_maskz_loadu_epi32(first(count - LANES), entries.add(LANES));
                _mm512_permutex2var_epi32(_mm512_loadu_epi32(entries), self.0, rest)
            } else {
                let last = _mm512_set1_epi32((count - 1).min(i32::MAX as usize) as i32);
                _mm512_i32gather_epi32::<4>(_mm512_min_epu32(self.0, last), entries)
            }
        })
    }
}
