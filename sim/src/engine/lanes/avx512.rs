//! AVX-512: the words fill a register and the bytes half of one, so both take the same masks.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use pdit_model::arithmetic::{ODDS_PART, ODDS_WHOLE, THRESHOLDS};

use super::{ByteRow, LANES, Lanes, LongRow, Splat, TABLE_LIMIT, WordRow, halves, intrinsics};

type Two = [__m512i; 2];

pub struct Table {
    entries: [Two; 2],
    /// Whether the second half is in use.
    is_long: bool,
}

/// Proof that the CPU has AVX-512.
#[derive(Debug, Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

#[inline(never)]
#[target_feature(enable = "avx512bw,avx512dq,avx512vl,bmi1,popcnt")]
fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// The compiler turns the intrinsic for this into 32-bit arithmetic, and often fails to turn it back.
#[inline]
#[target_feature(enable = "avx512bw")]
fn mul_high(a: __m512i, b: __m512i) -> __m512i {
    let product;
    // SAFETY: the instruction is among the enabled ones, and touches nothing but its operands.
    unsafe {
        asm!(
            "vpmulhuw {}, {}, {}",
            lateout(zmm_reg) product,
            in(zmm_reg) a,
            in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

/// 32 entries of `table` from `first` on, each `repeats` times over, wrapping round.
const fn stretch(table: [u16; 16], first: usize, repeats: usize) -> [u16; LANES] {
    let mut stretched = [0; LANES];
    let mut index = 0;
    while index < LANES {
        stretched[index] = table[(first + index / repeats) % 16];
        index += 1;
    }
    stretched
}

impl Lanes for Avx512 {
    type Bytes = __m256i;
    type Words = __m512i;
    type Longs = Two;
    type Mask = __mmask32;
    type Table = Table;

    const SELECT_LIMIT: usize = 32;
    const SHUFFLES: bool = true;
    const PERMUTES: bool = true;
    /// These use the first 64 thresholds alone, which one permutation holds.
    const MILD_BELOW: i16 = 254;

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `detect` found every feature that `enabled` asks for.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn fetch_bytes(self, row: &ByteRow) -> __m256i {
        // SAFETY: a row has the size and the alignment of the vector, and any bytes make one.
        unsafe { std::ptr::from_ref(row).cast::<__m256i>().read_volatile() }
    }

    #[inline(always)]
    fn prefetch<Row>(self, row: &Row) {
        // SAFETY: `self` exists only once the CPU is known to have AVX2.
        unsafe { super::avx2::prefetch(row) }
    }

    intrinsics! {
        fn mask(bits: u32) -> u32 { bits }
        fn bits(mask: u32) -> u32 { mask }
        fn both(a: u32, b: u32) -> u32 { a & b }
        fn differ(a: u32, b: u32) -> u32 { a ^ b }

        fn bytes(value: u8) -> __m256i { _mm256_set1_epi8(value as i8) }
        fn splat_bytes(splat: Splat) -> __m256i { _mm256_set1_epi32(splat.0 as i32) }
        fn load_bytes(row: &ByteRow) -> __m256i { transmute::<ByteRow, _>(*row) }
        fn byte_row(a: __m256i) -> ByteRow { transmute::<_, ByteRow>(a) }
        fn add_bytes(a: __m256i, b: __m256i) -> __m256i { _mm256_add_epi8(a, b) }
        fn sub_bytes(a: __m256i, b: __m256i) -> __m256i { _mm256_sub_epi8(a, b) }
        fn add_bytes_where(mask: u32, a: __m256i, b: __m256i) -> __m256i {
            _mm256_mask_add_epi8(a, mask, a, b)
        }
        fn count_equal(count: __m256i, a: __m256i, b: __m256i) -> __m256i {
            _mm256_sub_epi8(count, _mm256_cmpeq_epi8(a, b))
        }
        fn times_sign(a: __m256i, sign: __m256i) -> __m256i { _mm256_sign_epi8(a, sign) }
        fn clamp_bytes(a: __m256i, low: __m256i, high: __m256i) -> __m256i {
            _mm256_min_epi8(_mm256_max_epi8(a, low), high)
        }
        fn equal_bytes(a: __m256i, b: __m256i) -> u32 { _mm256_cmpeq_epi8_mask(a, b) }
        fn below_bytes(a: __m256i, b: __m256i) -> u32 { _mm256_cmplt_epu8_mask(a, b) }
        fn has_bit(a: __m256i, bit: __m256i) -> u32 { _mm256_test_epi8_mask(a, bit) }
        fn select_bytes(mask: u32, yes: __m256i, no: __m256i) -> __m256i {
            _mm256_mask_blend_epi8(mask, no, yes)
        }
        fn shuffle(table: [u8; 16], index: __m256i) -> __m256i {
            _mm256_shuffle_epi8(transmute::<[[u8; 16]; 2], __m256i>([table; 2]), index)
        }
        fn shuffle_halves(table: __m256i, index: __m256i) -> __m256i {
            _mm256_shuffle_epi8(table, index)
        }
        fn interleave(a: __m256i, b: __m256i) -> [__m256i; 2] {
            [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)]
        }

        fn table(entries: &[i16; TABLE_LIMIT], count: usize) -> Table {
            let entries = transmute::<[i16; TABLE_LIMIT], [Two; 2]>(*entries);
            Table { entries, is_long: count > 2 * LANES }
        }
        fn look_up(table: &Table, index: __m256i) -> __m512i {
            let ([first, second], wide) = (&table.entries, _mm512_cvtepu8_epi16(index));
            let found = _mm512_permutex2var_epi16(first[0], wide, first[1]);
            if !table.is_long {
                return found;
            }
            let in_second = _mm256_test_epi8_mask(index, _mm256_set1_epi8(2 * LANES as i8));
            let other = _mm512_permutex2var_epi16(second[0], wide, second[1]);
            _mm512_mask_blend_epi16(in_second, found, other)
        }

        fn lengthen(a: __m512i) -> Two {
            let words = [_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64::<1>(a)];
            halves!(_mm512_cvtepi16_epi32, words)
        }
        fn shorten(a: Two) -> __m512i {
            let order = _mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7);
            _mm512_permutexvar_epi64(order, _mm512_packs_epi32(a[0], a[1]))
        }
        fn widen(a: __m256i) -> __m512i { _mm512_cvtepi8_epi16(a) }
        fn narrow(a: __m512i) -> __m256i { _mm512_cvtepi16_epi8(a) }

        fn words(value: i16) -> __m512i { _mm512_set1_epi16(value) }
        fn splat_words(splat: Splat) -> __m512i { _mm512_set1_epi32(splat.0 as i32) }
        fn load(words: &[i16; LANES]) -> __m512i { transmute::<[i16; LANES], _>(*words) }
        fn word_row(a: __m512i) -> WordRow { transmute::<_, WordRow>(a) }
        fn and(a: __m512i, b: __m512i) -> __m512i { _mm512_and_si512(a, b) }
        fn xor(a: __m512i, b: __m512i) -> __m512i { _mm512_xor_si512(a, b) }
        fn add(a: __m512i, b: __m512i) -> __m512i { _mm512_add_epi16(a, b) }
        fn sub(a: __m512i, b: __m512i) -> __m512i { _mm512_sub_epi16(a, b) }
        fn add_where(mask: u32, a: __m512i, b: __m512i) -> __m512i {
            _mm512_mask_add_epi16(a, mask, a, b)
        }
        fn add_saturating(a: __m512i, b: __m512i) -> __m512i { _mm512_adds_epi16(a, b) }
        fn sub_saturating(a: __m512i, b: __m512i) -> __m512i { _mm512_subs_epi16(a, b) }
        fn mul_low(a: __m512i, b: __m512i) -> __m512i { _mm512_mullo_epi16(a, b) }
        fn mul_high(a: __m512i, b: __m512i) -> __m512i { mul_high(a, b) }
        fn scale(a: __m512i, b: __m512i, shift: u32) -> __m512i {
            let (low, high) = (_mm512_mullo_epi16(a, b), _mm512_mulhi_epi16(a, b));
            let shift = _mm512_set1_epi32(shift as i32);
            _mm512_packs_epi32(
                _mm512_srav_epi32(_mm512_unpacklo_epi16(low, high), shift),
                _mm512_srav_epi32(_mm512_unpackhi_epi16(low, high), shift),
            )
        }
        fn high_byte(a: __m512i) -> __m512i { _mm512_srai_epi16::<8>(a) }
        fn min_unsigned(a: __m512i, b: __m512i) -> __m512i { _mm512_min_epu16(a, b) }
        fn min(a: __m512i, b: __m512i) -> __m512i { _mm512_min_epi16(a, b) }
        fn max(a: __m512i, b: __m512i) -> __m512i { _mm512_max_epi16(a, b) }
        fn equal(a: __m512i, b: __m512i) -> u32 { _mm512_cmpeq_epi16_mask(a, b) }
        fn less(a: __m512i, b: __m512i) -> u32 { _mm512_cmplt_epi16_mask(a, b) }
        fn at_least(a: __m512i, b: __m512i) -> u32 { _mm512_cmpge_epu16_mask(a, b) }
        fn select(mask: u32, yes: __m512i, no: __m512i) -> __m512i {
            _mm512_mask_blend_epi16(mask, no, yes)
        }
        fn permute(table: __m512i, index: __m512i) -> __m512i {
            _mm512_permutexvar_epi16(index, table)
        }
        fn permute_two(tables: Two, index: __m512i) -> __m512i {
            _mm512_permutex2var_epi16(tables[0], index, tables[1])
        }
        fn average(a: __m512i, b: __m512i) -> __m512i { _mm512_avg_epu16(a, b) }
        fn mul_rounded(a: __m512i, b: __m512i) -> __m512i { _mm512_mulhrs_epi16(a, b) }
        fn least(a: __m512i) -> i16 {
            let half =
                _mm256_min_epi16(_mm512_castsi512_si256(a), _mm512_extracti64x4_epi64::<1>(a));
            super::avx2::least(half)
        }
        fn threshold(logit: __m512i, uniform: __m512i, mild: bool) -> __m512i {
            if mild {
                let [low, high, ..] = const { transmute::<[u16; 256], [__m512i; 8]>(THRESHOLDS) };
                // This multiplication rounds, so it gives `(magnitude + 2) >> 2`.
                let index = _mm512_mulhrs_epi16(_mm512_abs_epi16(logit), _mm512_set1_epi16(1 << 13));
                // The caller complements the result, which cancels this.
                let ones = _mm512_set1_epi16(-1);
                let (low, high) = (_mm512_xor_si512(low, ones), _mm512_xor_si512(high, ones));
                _mm512_xor_si512(_mm512_permutex2var_epi16(low, index, high), ones)
            } else {
                mul_high(Self(()).odds(logit), _mm512_xor_si512(uniform, _mm512_set1_epi16(-1)))
            }
        }
        fn odds(logit: __m512i) -> __m512i {
            const WHOLE: [u16; LANES] = stretch(ODDS_WHOLE, 0, 1);
            const PART: [[u16; LANES]; 2] = [stretch(ODDS_PART, 0, 4), stretch(ODDS_PART, 8, 4)];
            // One saturating addition both rounds and clamps, leaving the index in bits 2 to 9.
            let index = _mm512_adds_epu16(_mm512_abs_epi16(logit), _mm512_set1_epi16(2 - 1024));
            let whole = transmute::<[u16; LANES], __m512i>(WHOLE);
            let [low, high] = transmute::<[[u16; LANES]; 2], [__m512i; 2]>(PART);
            mul_high(
                _mm512_permutexvar_epi16(_mm512_srli_epi16::<6>(index), whole),
                _mm512_permutex2var_epi16(low, index, high),
            )
        }

        fn longs(value: i32) -> Two { [_mm512_set1_epi32(value); 2] }
        fn load_longs(row: &LongRow) -> Two { transmute::<LongRow, _>(*row) }
        fn long_row(a: Two) -> LongRow { transmute::<_, LongRow>(a) }
        fn add_longs(a: Two, b: Two) -> Two { halves!(_mm512_add_epi32, a, b) }
        fn mul_longs(a: Two, b: Two) -> Two { halves!(_mm512_mullo_epi32, a, b) }
        fn times_sign_longs(a: Two, sign: Two) -> Two { halves!(_mm512_mullo_epi32, a, sign) }
        fn shift_down(a: Two, shift: u32) -> Two {
            halves!(_mm512_srav_epi32, a, Self(()).longs(shift as i32))
        }
    }
}
