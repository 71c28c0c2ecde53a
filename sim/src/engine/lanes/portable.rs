//! Plain arrays, for any CPU. The compiler vectorises these loops with what the target always has,
//! such as SSE2 or NEON. A mask is a byte of all ones or all zeros.
//!
//! Scalar steps read their input through `black_box`, or the compiler makes all that leads up to
//! them scalar too.

use std::hint::black_box;

use pdit_model::arithmetic::{THRESHOLDS, odds};

use super::{ByteRow, LANES, Lanes, LongRow, SIDE, Splat, TABLE_LIMIT, WordRow};

type Bytes = [u8; LANES];
type Words = [i16; LANES];
type Longs = [i32; LANES];

/// The path that needs nothing of the CPU.
#[derive(Debug, Clone, Copy)]
pub struct Portable;

const ODDS: [u16; 256] = {
    let mut table = [0; 256];
    let mut index = 0;
    while index < 256 {
        table[index] = odds(index as u8);
        index += 1;
    }
    table
};

/// Defines methods by what they do to one lane of their vector arguments.
macro_rules! lane_by_lane {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $kind),*) -> $result {
            let mut result = [0; LANES];
            for (lane, value) in result.iter_mut().enumerate() {
                $(let $argument = $argument[lane];)*
                *value = $body;
            }
            result
        }
    )*};
}

#[inline(always)]
fn flag(set: bool) -> u8 {
    u8::from(set).wrapping_neg()
}

#[inline(always)]
fn wide(byte: u8) -> i16 {
    i16::from(byte as i8)
}

impl Lanes for Portable {
    type Bytes = Bytes;
    type Words = Words;
    type Longs = Longs;
    type Mask = Bytes;
    type Table = [i16; TABLE_LIMIT];

    const SELECT_LIMIT: usize = 4;
    const SHUFFLES: bool = false;

    #[inline(never)]
    fn enable<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    lane_by_lane! {
        fn both(a: Bytes, b: Bytes) -> Bytes { a & b }
        fn differ(a: Bytes, b: Bytes) -> Bytes { a ^ b }

        fn add_bytes(a: Bytes, b: Bytes) -> Bytes { a.wrapping_add(b) }
        fn sub_bytes(a: Bytes, b: Bytes) -> Bytes { a.wrapping_sub(b) }
        fn add_bytes_where(mask: Bytes, a: Bytes, b: Bytes) -> Bytes { a.wrapping_add(mask & b) }
        fn count_equal(count: Bytes, a: Bytes, b: Bytes) -> Bytes { count.wrapping_sub(flag(a == b)) }
        fn times_sign(a: Bytes, sign: Bytes) -> Bytes {
            (a & flag(sign == 1)).wrapping_sub(a & flag(sign == u8::MAX))
        }
        fn clamp_bytes(a: Bytes, low: Bytes, high: Bytes) -> Bytes {
            (a as i8).max(low as i8).min(high as i8) as u8
        }
        fn equal_bytes(a: Bytes, b: Bytes) -> Bytes { flag(a == b) }
        fn below_bytes(a: Bytes, b: Bytes) -> Bytes { flag(a < b) }
        fn has_bit(a: Bytes, bit: Bytes) -> Bytes { flag(a & bit == bit) }
        fn select_bytes(mask: Bytes, yes: Bytes, no: Bytes) -> Bytes { mask & yes | !mask & no }

        fn lengthen(a: Words) -> Longs { a.into() }
        fn shorten(a: Longs) -> Words { a.clamp(i16::MIN.into(), i16::MAX.into()) as i16 }
        fn widen(a: Bytes) -> Words { wide(a) }
        fn narrow(a: Words) -> Bytes { a as u8 }

        fn and(a: Words, b: Words) -> Words { a & b }
        fn xor(a: Words, b: Words) -> Words { a ^ b }
        fn add(a: Words, b: Words) -> Words { a.wrapping_add(b) }
        fn sub(a: Words, b: Words) -> Words { a.wrapping_sub(b) }
        fn add_where(mask: Bytes, a: Words, b: Words) -> Words { a.wrapping_add(wide(mask) & b) }
        fn add_saturating(a: Words, b: Words) -> Words { a.saturating_add(b) }
        fn sub_saturating(a: Words, b: Words) -> Words { a.saturating_sub(b) }
        fn mul_low(a: Words, b: Words) -> Words { a.wrapping_mul(b) }
        fn mul_high(a: Words, b: Words) -> Words {
            (u32::from(a as u16).wrapping_mul(u32::from(b as u16)) >> 16) as i16
        }
        fn high_byte(a: Words) -> Words { a >> 8 }
        fn min_unsigned(a: Words, b: Words) -> Words { (a as u16).min(b as u16) as i16 }
        fn min(a: Words, b: Words) -> Words { a.min(b) }
        fn max(a: Words, b: Words) -> Words { a.max(b) }
        fn equal(a: Words, b: Words) -> Bytes { flag(a == b) }
        fn less(a: Words, b: Words) -> Bytes { flag(a < b) }
        fn at_least(a: Words, b: Words) -> Bytes { flag(a as u16 >= b as u16) }
        fn select(mask: Bytes, yes: Words, no: Words) -> Words {
            wide(mask) & yes | !wide(mask) & no
        }

        fn add_longs(a: Longs, b: Longs) -> Longs { a.wrapping_add(b) }
        fn mul_longs(a: Longs, b: Longs) -> Longs { a.wrapping_mul(b) }
        fn times_sign_longs(a: Longs, sign: Longs) -> Longs { a.wrapping_mul(sign) }
    }

    #[inline(always)]
    fn mask(self, bits: u32) -> Bytes {
        std::array::from_fn(|lane| flag(bits >> lane & 1 == 1))
    }

    #[inline(always)]
    fn bits(self, mask: Bytes) -> u32 {
        let mut bits = [0; LANES / 8];
        for (bits, &eight) in bits.iter_mut().zip(black_box(&mask).as_chunks().0) {
            // Each byte keeps a bit of its own, and the product adds them up in its top byte.
            let kept = u64::from_le_bytes(eight) & 0x8040_2010_0804_0201;
            *bits = (kept.wrapping_mul(0x0101_0101_0101_0101) >> 56) as u8;
        }
        u32::from_le_bytes(bits)
    }

    #[inline(always)]
    fn bytes(self, value: u8) -> Bytes {
        [value; LANES]
    }

    #[inline(always)]
    fn splat_bytes(self, splat: Splat) -> Bytes {
        [splat.0 as u8; LANES]
    }

    #[inline(always)]
    fn load_bytes(self, row: &ByteRow) -> Bytes {
        row.0
    }

    #[inline(always)]
    fn byte_row(self, a: Bytes) -> ByteRow {
        ByteRow(a)
    }

    #[inline(always)]
    fn shuffle(self, table: [u8; 16], index: Bytes) -> Bytes {
        index.map(|index| table[usize::from(index % 16)])
    }

    #[inline(always)]
    fn shuffle_halves(self, table: Bytes, index: Bytes) -> Bytes {
        let entry = |lane: usize| table[lane / SIDE * SIDE + usize::from(index[lane]) % SIDE];
        std::array::from_fn(|lane| entry(lane) & flag(index[lane] < 0x80))
    }

    #[inline(always)]
    fn interleave(self, a: Bytes, b: Bytes) -> [Bytes; 2] {
        let byte = |first: usize, lane: usize| {
            [a, b][lane % 2][lane / SIDE * SIDE + first + lane % SIDE / 2]
        };
        [0, SIDE / 2].map(|first| std::array::from_fn(|lane| byte(first, lane)))
    }

    #[inline(always)]
    fn table(self, entries: &[i16; TABLE_LIMIT], _count: usize) -> Self::Table {
        *entries
    }

    #[inline(always)]
    fn look_up(self, table: &Self::Table, index: Bytes) -> Words {
        let mut entries = [0; LANES];
        for (entry, &index) in entries.iter_mut().zip(black_box(&index)) {
            *entry = table[usize::from(index) % TABLE_LIMIT];
        }
        *black_box(&entries)
    }

    #[inline(always)]
    fn words(self, value: i16) -> Words {
        [value; LANES]
    }

    #[inline(always)]
    fn splat_words(self, splat: Splat) -> Words {
        [splat.as_word(); LANES]
    }

    #[inline(always)]
    fn load(self, words: &Words) -> Words {
        *words
    }

    #[inline(always)]
    fn word_row(self, a: Words) -> WordRow {
        WordRow(a)
    }

    #[inline(always)]
    fn scale(self, mut a: Words, b: Words, shift: u32) -> Words {
        for lane in 0..LANES {
            let product = i32::from(a[lane]) * i32::from(b[lane]);
            a[lane] = product.wrapping_shr(shift).clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        }
        a
    }

    #[inline(always)]
    fn least(self, a: Words) -> i16 {
        a.into_iter().fold(i16::MAX, i16::min)
    }

    #[inline(always)]
    fn odds(self, logit: Words) -> Words {
        self.at_logit(&ODDS, logit)
    }

    #[inline(always)]
    fn threshold(self, logit: Words, _uniform: Words, _mild: bool) -> Words {
        self.at_logit(&THRESHOLDS, logit)
    }

    #[inline(always)]
    fn longs(self, value: i32) -> Longs {
        [value; LANES]
    }

    #[inline(always)]
    fn load_longs(self, row: &LongRow) -> Longs {
        row.0
    }

    #[inline(always)]
    fn long_row(self, a: Longs) -> LongRow {
        LongRow(a)
    }

    #[inline(always)]
    fn shift_down(self, mut a: Longs, shift: u32) -> Longs {
        a.iter_mut().for_each(|value| *value = value.wrapping_shr(shift));
        a
    }
}

impl Portable {
    /// The entries at the model's `sigmoid_index` of each logit.
    #[inline(always)]
    fn at_logit(self, table: &[u16; 256], logit: Words) -> Words {
        let negated = self.sub_saturating([0; LANES], logit);
        let magnitude = self.min(self.max(logit, negated), [1021; LANES]);
        let mut indices = [0; LANES];
        for (index, magnitude) in indices.iter_mut().zip(magnitude) {
            *index = (magnitude.wrapping_add(2) >> 2) as u8;
        }
        let mut entries = [0; LANES];
        for (entry, &index) in entries.iter_mut().zip(black_box(&indices)) {
            *entry = table[usize::from(index)] as i16;
        }
        *black_box(&entries)
    }
}
