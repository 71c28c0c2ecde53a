//! AVX2: the bytes fill a register and the words two. A mask is a byte of all ones or all zeros.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;

use pdit_model::arithmetic::{ODDS_PART, ODDS_WHOLE};

use super::{ByteRow, LANES, Lanes, LongRow, Splat, TABLE_LIMIT, WordRow, halves, intrinsics};

type One = __m256i;
type Two = [__m256i; 2];
type Four = [Two; 2];

const CACHE_LINE: usize = 64;

/// Proof that the CPU has AVX2.
#[derive(Debug, Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

#[inline(never)]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Applies a function to each quarter of its arguments.
macro_rules! quarters {
    ($function:expr, $($argument:expr),*) => {
        [halves!($function, $($argument[0]),*), halves!($function, $($argument[1]),*)]
    };
}

/// The planes of each 16 entries, XORed with those of the 16 before. A shuffle gives 0 for a
/// negative index and else reads its low bits, so XORing all the shuffles leaves the right entry.
pub struct Table {
    planes: [Two; TABLE_LIMIT / 16],
    used: usize,
}

/// Packing works within 128 bits; this puts the bytes back in the order of the lanes.
#[inline]
#[target_feature(enable = "avx2")]
fn in_order(packed: One) -> One {
    _mm256_permute4x64_epi64::<0b11_01_10_00>(packed)
}

#[inline]
#[target_feature(enable = "avx2")]
fn byte_mask([low, high]: Two) -> One {
    in_order(_mm256_packs_epi16(low, high))
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(a: One) -> Two {
    halves!(_mm256_cvtepi8_epi16, [_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a)])
}

#[inline]
#[target_feature(enable = "avx2")]
fn lengthen(a: One) -> Two {
    halves!(_mm256_cvtepi16_epi32, [_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a)])
}

#[inline]
#[target_feature(enable = "avx2")]
fn shorten([low, high]: Two) -> One {
    in_order(_mm256_packs_epi32(low, high))
}

#[inline]
#[target_feature(enable = "avx2")]
fn scale(a: One, b: One, shift: One) -> One {
    let (low, high) = (_mm256_mullo_epi16(a, b), _mm256_mulhi_epi16(a, b));
    _mm256_packs_epi32(
        _mm256_srav_epi32(_mm256_unpacklo_epi16(low, high), shift),
        _mm256_srav_epi32(_mm256_unpackhi_epi16(low, high), shift),
    )
}

/// The compiler turns the intrinsic for this into 32-bit arithmetic, and often fails to turn it back.
#[inline]
#[target_feature(enable = "avx2")]
fn mul_high(a: One, b: One) -> One {
    let product;
    // SAFETY: the instruction is among the enabled ones, and touches nothing but its operands.
    unsafe {
        asm!(
            "vpmulhuw {}, {}, {}",
            lateout(ymm_reg) product,
            in(ymm_reg) a,
            in(ymm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    product
}

/// Of eight copies of 32 bits, this keeps bit `j` of each byte in copy `j`: each lane once, with no
/// shuffle. The last copy's bit is the sign, so its sums are negated.
#[inline]
#[target_feature(enable = "avx2")]
fn one_bit_a_copy() -> One {
    _mm256_sllv_epi32(_mm256_set1_epi8(1), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7))
}

#[inline]
#[target_feature(enable = "avx2")]
#[allow(unused_unsafe)]
pub(super) fn prefetch<Row>(row: &Row) {
    for offset in (0..size_of::<Row>()).step_by(CACHE_LINE) {
        // SAFETY: a prefetch changes nothing that a program can read.
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(row).wrapping_byte_add(offset).cast())
        };
    }
}

/// The least of 16 signed words.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn least(a: One) -> i16 {
    let half = _mm_min_epi16(_mm256_castsi256_si128(a), _mm256_extracti128_si256::<1>(a));
    let unsigned = _mm_xor_si128(half, _mm_set1_epi16(i16::MIN));
    _mm_cvtsi128_si32(_mm_minpos_epu16(unsigned)) as i16 ^ i16::MIN
}

/// Looks up words in the planes of a table, for indices in the order that packing leaves.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(planes: Two, index: One) -> Two {
    let index = _mm256_and_si256(index, _mm256_set1_epi8(15));
    let [low, high] = halves!(_mm256_shuffle_epi8, planes, [index; 2]);
    [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
}

/// The same in a [`Table`].
#[inline]
#[target_feature(enable = "avx2")]
fn entries(table: &Table, mut index: One) -> Two {
    let mut found = halves!(_mm256_shuffle_epi8, table.planes[0], [index; 2]);
    for planes in table.planes.iter().take(table.used).skip(1) {
        index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
        let changes = halves!(_mm256_shuffle_epi8, planes, [index; 2]);
        found = halves!(_mm256_xor_si256, found, changes);
    }
    [_mm256_unpacklo_epi8(found[0], found[1]), _mm256_unpackhi_epi8(found[0], found[1])]
}

/// [`planes`], at run time.
#[inline]
#[target_feature(enable = "avx2")]
fn split(entries: One) -> Two {
    let (even, odd) = (0x0e0c_0a08_0604_0200, 0x0f0d_0b09_0705_0301);
    let sorted = _mm256_shuffle_epi8(entries, _mm256_setr_epi64x(even, odd, even, odd));
    [
        _mm256_permute4x64_epi64::<0b10_00_10_00>(sorted),
        _mm256_permute4x64_epi64::<0b11_01_11_01>(sorted),
    ]
}

/// The low bytes of a table and its high bytes, each once for either half of a register.
const fn planes(table: [u16; 16]) -> Two {
    let mut planes = [[0; LANES]; 2];
    let mut index = 0;
    while index < LANES {
        [planes[0][index], planes[1][index]] = table[index % 16].to_le_bytes();
        index += 1;
    }
    // SAFETY: any bytes make a vector of integers.
    unsafe { transmute::<[[u8; LANES]; 2], Two>(planes) }
}

impl Lanes for Avx2 {
    type Bytes = One;
    type Words = Two;
    type Longs = Four;
    type Mask = One;
    type Table = Table;

    const SELECT_LIMIT: usize = 16;
    const SHUFFLES: bool = true;

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        // SAFETY: `detect` found every feature that `enabled` asks for.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn prefetch<Row>(self, row: &Row) {
        // SAFETY: `self` exists only once the CPU is known to have AVX2.
        unsafe { prefetch(row) }
    }

    intrinsics! {
        fn mask(bits: u32) -> One {
            const EACH: i64 = 0x0101_0101_0101_0101;
            let byte = _mm256_setr_epi64x(0, EACH, 2 * EACH, 3 * EACH);
            let spread = _mm256_shuffle_epi8(_mm256_set1_epi32(bits as i32), byte);
            let bit = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
            _mm256_cmpeq_epi8(_mm256_and_si256(spread, bit), bit)
        }
        fn bits(mask: One) -> u32 { _mm256_movemask_epi8(mask) as u32 }
        fn both(a: One, b: One) -> One { _mm256_and_si256(a, b) }
        fn differ(a: One, b: One) -> One { _mm256_xor_si256(a, b) }

        fn bytes(value: u8) -> One { _mm256_set1_epi8(value as i8) }
        fn splat_bytes(splat: Splat) -> One { _mm256_set1_epi32(splat.0 as i32) }
        fn load_bytes(row: &ByteRow) -> One { transmute::<ByteRow, _>(*row) }
        fn byte_row(a: One) -> ByteRow { transmute::<_, ByteRow>(a) }
        fn add_bytes(a: One, b: One) -> One { _mm256_add_epi8(a, b) }
        fn sub_bytes(a: One, b: One) -> One { _mm256_sub_epi8(a, b) }
        fn add_bytes_where(mask: One, a: One, b: One) -> One {
            _mm256_add_epi8(a, _mm256_and_si256(mask, b))
        }
        fn add_by_bits(bits: u32, a: One, b: One) -> One {
            let kept = _mm256_and_si256(_mm256_set1_epi32(bits as i32), one_bit_a_copy());
            _mm256_add_epi8(a, _mm256_sign_epi8(b, kept))
        }
        fn in_lane_order(sum: One) -> One {
            let sum = _mm256_sign_epi8(sum, one_bit_a_copy());
            let (low, high) = (0x0d09_0501_0c08_0400, 0x0f0b_0703_0e0a_0602);
            let fours = _mm256_shuffle_epi8(sum, _mm256_setr_epi64x(low, high, low, high));
            _mm256_permutevar8x32_epi32(fours, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))
        }
        fn count_equal(count: One, a: One, b: One) -> One { _mm256_sub_epi8(count, _mm256_cmpeq_epi8(a, b)) }
        fn times_sign(a: One, sign: One) -> One { _mm256_sign_epi8(a, sign) }
        fn clamp_bytes(a: One, low: One, high: One) -> One {
            _mm256_min_epi8(_mm256_max_epi8(a, low), high)
        }
        fn equal_bytes(a: One, b: One) -> One { _mm256_cmpeq_epi8(a, b) }
        fn below_bytes(a: One, b: One) -> One {
            let sign = _mm256_set1_epi8(i8::MIN);
            _mm256_cmpgt_epi8(_mm256_xor_si256(b, sign), _mm256_xor_si256(a, sign))
        }
        fn has_bit(a: One, bit: One) -> One { _mm256_cmpeq_epi8(_mm256_and_si256(a, bit), bit) }
        fn select_bytes(mask: One, yes: One, no: One) -> One { _mm256_blendv_epi8(no, yes, mask) }
        fn shuffle(table: [u8; 16], index: One) -> One {
            _mm256_shuffle_epi8(transmute::<[[u8; 16]; 2], One>([table; 2]), index)
        }
        fn shuffle_halves(table: One, index: One) -> One { _mm256_shuffle_epi8(table, index) }
        fn interleave(a: One, b: One) -> [One; 2] {
            [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)]
        }

        fn table(entries: &[i16; TABLE_LIMIT], count: usize) -> Table {
            let mut before = _mm256_setzero_si256();
            let mut table = Table { planes: [[before; 2]; _], used: count.div_ceil(16) };
            for (planes, &sixteen) in table.planes[..table.used].iter_mut().zip(entries.as_chunks().0) {
                let sixteen = transmute::<[i16; 16], One>(sixteen);
                (*planes, before) = (split(_mm256_xor_si256(sixteen, before)), sixteen);
            }
            table
        }
        fn look_up(table: &Table, index: One) -> Two { entries(table, in_order(index)) }
        fn below_entries(a: Two, table: &Table, index: One) -> One {
            let entries = entries(table, index);
            let [low, high] = halves!(_mm256_cmpgt_epi16, entries, a);
            _mm256_packs_epi16(low, high)
        }
        fn in_table_order(a: Two) -> Two {
            [_mm256_permute2x128_si256::<0x20>(a[0], a[1]), _mm256_permute2x128_si256::<0x31>(a[0], a[1])]
        }

        fn lengthen(a: Two) -> Four { halves!(lengthen, a) }
        fn shorten(a: Four) -> Two { halves!(shorten, a) }
        fn widen(a: One) -> Two { widen(a) }
        fn narrow(a: Two) -> One { in_order(_mm256_packus_epi16(a[0], a[1])) }

        fn words(value: i16) -> Two { [_mm256_set1_epi16(value); 2] }
        fn splat_words(splat: Splat) -> Two { [_mm256_set1_epi32(splat.0 as i32); 2] }
        fn load(words: &[i16; LANES]) -> Two { transmute::<[i16; LANES], _>(*words) }
        fn word_row(a: Two) -> WordRow { transmute::<_, WordRow>(a) }
        fn and(a: Two, b: Two) -> Two { halves!(_mm256_and_si256, a, b) }
        fn xor(a: Two, b: Two) -> Two { halves!(_mm256_xor_si256, a, b) }
        fn add(a: Two, b: Two) -> Two { halves!(_mm256_add_epi16, a, b) }
        fn sub(a: Two, b: Two) -> Two { halves!(_mm256_sub_epi16, a, b) }
        fn add_where(mask: One, a: Two, b: Two) -> Two {
            let mask = widen(mask);
            let b = halves!(_mm256_and_si256, mask, b);
            halves!(_mm256_add_epi16, a, b)
        }
        fn add_saturating(a: Two, b: Two) -> Two { halves!(_mm256_adds_epi16, a, b) }
        fn sub_saturating(a: Two, b: Two) -> Two { halves!(_mm256_subs_epi16, a, b) }
        fn mul_low(a: Two, b: Two) -> Two { halves!(_mm256_mullo_epi16, a, b) }
        fn mul_high(a: Two, b: Two) -> Two { halves!(mul_high, a, b) }
        fn scale(a: Two, b: Two, shift: u32) -> Two {
            halves!(scale, a, b, [_mm256_set1_epi32(shift as i32); 2])
        }
        fn high_byte(a: Two) -> Two { halves!(_mm256_srai_epi16::<8>, a) }
        fn min_unsigned(a: Two, b: Two) -> Two { halves!(_mm256_min_epu16, a, b) }
        fn min(a: Two, b: Two) -> Two { halves!(_mm256_min_epi16, a, b) }
        fn max(a: Two, b: Two) -> Two { halves!(_mm256_max_epi16, a, b) }
        fn equal(a: Two, b: Two) -> One { byte_mask(halves!(_mm256_cmpeq_epi16, a, b)) }
        fn less(a: Two, b: Two) -> One { byte_mask(halves!(_mm256_cmpgt_epi16, b, a)) }
        fn at_least(a: Two, b: Two) -> One {
            let greater = halves!(_mm256_max_epu16, a, b);
            byte_mask(halves!(_mm256_cmpeq_epi16, greater, a))
        }
        fn select(mask: One, yes: Two, no: Two) -> Two {
            let mask = widen(mask);
            halves!(_mm256_blendv_epi8, no, yes, mask)
        }
        fn least(a: Two) -> i16 { least(_mm256_min_epi16(a[0], a[1])) }
        fn threshold(logit: Two, uniform: Two, _mild: bool) -> Two {
            let complement = halves!(_mm256_xor_si256, uniform, [_mm256_set1_epi16(-1); 2]);
            let odds = Self(()).odds(logit);
            halves!(mul_high, odds, complement)
        }
        fn odds(logit: Two) -> Two {
            let magnitude = halves!(_mm256_abs_epi16, logit);
            let rounded = halves!(_mm256_add_epi16, magnitude, [_mm256_set1_epi16(2); 2]);
            let [low, high] = halves!(_mm256_srli_epi16::<2>, rounded);
            let index = _mm256_packus_epi16(low, high);
            let whole = look_up(const { planes(ODDS_WHOLE) }, _mm256_srli_epi16::<4>(index));
            let part = look_up(const { planes(ODDS_PART) }, index);
            halves!(mul_high, whole, part)
        }

        fn longs(value: i32) -> Four { [[_mm256_set1_epi32(value); 2]; 2] }
        fn load_longs(row: &LongRow) -> Four { transmute::<LongRow, _>(*row) }
        fn long_row(a: Four) -> LongRow { transmute::<_, LongRow>(a) }
        fn add_longs(a: Four, b: Four) -> Four { quarters!(_mm256_add_epi32, a, b) }
        fn mul_longs(a: Four, b: Four) -> Four { quarters!(_mm256_mullo_epi32, a, b) }
        fn times_sign_longs(a: Four, sign: Four) -> Four { quarters!(_mm256_sign_epi32, a, sign) }
        fn shift_down(a: Four, shift: u32) -> Four {
            quarters!(_mm256_srav_epi32, a, Self(()).longs(shift as i32))
        }
    }
}
