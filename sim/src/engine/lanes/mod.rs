//! The vector operations that the engine is written in. Each acts on [`LANES`] values at once.
//!
//! Code that uses them must be inlined into a closure given to [`Lanes::enable`], or it is compiled
//! without the vector instructions. That is why it is marked `#[inline(always)]` and prefers loops
//! to iterator adapters that take closures.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512};

pub use portable::Portable;

/// The number of values in a vector, on every path.
pub const LANES: usize = 32;
/// The bytes in each half of a vector, within which shuffles work.
pub const SIDE: usize = LANES / 2;
/// The most entries in a [`Lanes::Table`].
pub const TABLE_LIMIT: usize = 128;

/// A byte for each lane, in memory.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(32))]
pub struct ByteRow(pub [u8; LANES]);

/// A word for each lane, in memory.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct WordRow(pub [i16; LANES]);

/// 32 bits for each lane, in memory.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct LongRow(pub [i32; LANES]);

/// A byte or a word repeated to fill 32 bits, from which a load alone fills a vector.
#[derive(Debug, Clone, Copy, Default)]
pub struct Splat(u32);

impl Splat {
    pub fn byte(value: i8) -> Self {
        Self(u32::from(value as u8) * 0x0101_0101)
    }

    pub fn word(value: i16) -> Self {
        Self(u32::from(value as u16) * 0x0001_0001)
    }

    /// The value given to [`Self::word`].
    pub fn as_word(self) -> i16 {
        self.0 as i16
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn ones(bits: impl Into<u64>) -> impl Iterator<Item = usize> {
    let mut bits = bits.into();
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

/// The bits of the first `count` lanes, or of all.
#[inline(always)]
pub fn first_lanes(count: usize) -> u32 {
    ((1u64 << count.min(LANES)) - 1) as u32
}

/// An instruction set. Holding a value proves that the CPU has it.
///
/// Arithmetic wraps unless its name says otherwise, and `select` takes `yes` where the mask is set.
pub trait Lanes: Copy + Sync {
    /// 8 bits a lane.
    type Bytes: Copy;
    /// 16 bits a lane.
    type Words: Copy;
    /// 32 bits a lane.
    type Longs: Copy;
    /// A flag a lane.
    type Mask: Copy;
    /// Words that all lanes share, arranged for [`Self::look_up`].
    type Table;

    /// Up to this many vectors of words, selecting among them beats fetching lane by lane.
    const SELECT_LIMIT: usize;
    /// Whether [`Self::shuffle`] is one instruction.
    const SHUFFLES: bool;
    /// Whether [`Self::permute`] is one instruction, and a mask costs nothing to apply.
    const PERMUTES: bool = false;
    /// Logits of less than this magnitude are *mild*, and have a quicker [`Self::threshold`].
    const MILD_BELOW: i16 = 0;

    /// Runs `work` in a function of its own that may use this instruction set.
    fn enable<R>(self, work: impl FnOnce() -> R) -> R;

    fn mask(self, bits: u32) -> Self::Mask;
    fn bits(self, mask: Self::Mask) -> u32;
    fn both(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn differ(self, a: Self::Mask, b: Self::Mask) -> Self::Mask;

    fn bytes(self, value: u8) -> Self::Bytes;
    fn splat_bytes(self, splat: Splat) -> Self::Bytes;
    fn load_bytes(self, row: &ByteRow) -> Self::Bytes;
    /// The same, as an instruction of its own that waits for no mask.
    #[inline(always)]
    fn fetch_bytes(self, row: &ByteRow) -> Self::Bytes {
        self.load_bytes(row)
    }
    fn byte_row(self, a: Self::Bytes) -> ByteRow;
    fn add_bytes(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn sub_bytes(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// `a + b` where the mask is set, and `a` elsewhere.
    fn add_bytes_where(self, mask: Self::Mask, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// `a + b` in the lanes that have a bit, and `a` in the others, for a `b` that all lanes share.
    /// Such sums have an arrangement of their own, which [`Self::in_lane_order`] undoes.
    #[inline(always)]
    fn add_by_bits(self, bits: u32, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes {
        self.add_bytes_where(self.mask(bits), a, b)
    }
    #[inline(always)]
    fn in_lane_order(self, sum: Self::Bytes) -> Self::Bytes {
        sum
    }
    /// `count + 1` where `a` equals `b`, and `count` elsewhere.
    fn count_equal(self, count: Self::Bytes, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// `a · sign`, for signs from -1 to 1.
    fn times_sign(self, a: Self::Bytes, sign: Self::Bytes) -> Self::Bytes;
    /// Signed.
    fn clamp_bytes(self, a: Self::Bytes, low: Self::Bytes, high: Self::Bytes) -> Self::Bytes;
    fn equal_bytes(self, a: Self::Bytes, b: Self::Bytes) -> Self::Mask;
    /// `a < b`, unsigned.
    fn below_bytes(self, a: Self::Bytes, b: Self::Bytes) -> Self::Mask;
    /// Whether `a` has the one bit that is set in `bit`.
    fn has_bit(self, a: Self::Bytes, bit: Self::Bytes) -> Self::Mask;
    fn select_bytes(self, mask: Self::Mask, yes: Self::Bytes, no: Self::Bytes) -> Self::Bytes;
    /// The entries of `table` at indices below 16.
    fn shuffle(self, table: [u8; 16], index: Self::Bytes) -> Self::Bytes;
    /// The bytes of the same half of `table` at the low 4 bits of each index, or 0 if it is negative.
    fn shuffle_halves(self, table: Self::Bytes, index: Self::Bytes) -> Self::Bytes;
    /// In each half, the first 8 bytes of `a` and `b` by turns; and then their last 8.
    fn interleave(self, a: Self::Bytes, b: Self::Bytes) -> [Self::Bytes; 2];

    /// A table of the first `count` entries.
    fn table(self, entries: &[i16; TABLE_LIMIT], count: usize) -> Self::Table;
    /// The entries at indices below the table's count.
    fn look_up(self, table: &Self::Table, index: Self::Bytes) -> Self::Words;
    /// Where `a` is less than those entries, if its lanes are [`Self::in_table_order`].
    #[inline(always)]
    fn below_entries(self, a: Self::Words, table: &Self::Table, index: Self::Bytes) -> Self::Mask {
        self.less(a, self.look_up(table, index))
    }
    #[inline(always)]
    fn in_table_order(self, a: Self::Words) -> Self::Words {
        a
    }

    /// Extends the sign.
    fn lengthen(self, a: Self::Words) -> Self::Longs;
    /// Saturates.
    fn shorten(self, a: Self::Longs) -> Self::Words;
    /// Extends the sign.
    fn widen(self, a: Self::Bytes) -> Self::Words;
    /// For words from 0 to 255.
    fn narrow(self, a: Self::Words) -> Self::Bytes;

    fn words(self, value: i16) -> Self::Words;
    fn splat_words(self, splat: Splat) -> Self::Words;
    fn load(self, words: &[i16; LANES]) -> Self::Words;
    fn word_row(self, a: Self::Words) -> WordRow;
    fn and(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn xor(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn add(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn sub(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// `a + b` where the mask is set, and `a` elsewhere.
    fn add_where(self, mask: Self::Mask, a: Self::Words, b: Self::Words) -> Self::Words;
    fn add_saturating(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn sub_saturating(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn mul_low(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// The upper half of the unsigned product.
    fn mul_high(self, a: Self::Words, b: Self::Words) -> Self::Words;
    /// `(a · b) >> shift`, signed and saturated.
    fn scale(self, a: Self::Words, b: Self::Words, shift: u32) -> Self::Words;
    /// `a >> 8`, signed.
    fn high_byte(self, a: Self::Words) -> Self::Words;
    fn min_unsigned(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn min(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn max(self, a: Self::Words, b: Self::Words) -> Self::Words;
    fn equal(self, a: Self::Words, b: Self::Words) -> Self::Mask;
    /// `a < b`, signed.
    fn less(self, a: Self::Words, b: Self::Words) -> Self::Mask;
    /// `a >= b`, unsigned.
    fn at_least(self, a: Self::Words, b: Self::Words) -> Self::Mask;
    fn select(self, mask: Self::Mask, yes: Self::Words, no: Self::Words) -> Self::Words;
    /// The lanes of `table` at the low 5 bits of each index.
    #[inline(always)]
    fn permute(self, table: Self::Words, index: Self::Words) -> Self::Words {
        self.permute_two([table; 2], index)
    }
    /// The lanes of both `tables` in turn, at the low 6 bits of each index.
    fn permute_two(self, tables: [Self::Words; 2], index: Self::Words) -> Self::Words {
        let tables = tables.map(|table| self.word_row(table).0);
        self.load(
            &self.word_row(index).0.map(|at| tables.as_flattened()[at as usize % (2 * LANES)]),
        )
    }
    /// `(a + b + 1) / 2`, unsigned. Its top bit tells whether `a` is at least the complement of `b`.
    fn average(self, a: Self::Words, b: Self::Words) -> Self::Words {
        let (a, b) = (self.word_row(a).0, self.word_row(b).0);
        let sum = |lane: usize| u32::from(a[lane] as u16) + u32::from(b[lane] as u16);
        self.load(&std::array::from_fn(|lane| sum(lane).div_ceil(2) as i16))
    }
    /// `a · b / 2^15`, rounded to nearest.
    fn mul_rounded(self, a: Self::Words, b: Self::Words) -> Self::Words {
        let (a, b) = (self.word_row(a).0, self.word_row(b).0);
        let product = |lane: usize| i32::from(a[lane]) * i32::from(b[lane]);
        self.load(&std::array::from_fn(|lane| ((product(lane) + (1 << 14)) >> 15) as i16))
    }
    /// The least of all lanes, signed.
    fn least(self, a: Self::Words) -> i16;
    /// The model's `odds(sigmoid_index(logit))`.
    fn odds(self, logit: Self::Words) -> Self::Words;
    /// A word that `uniform` is below exactly if it is below the model's threshold for `logit`.
    /// The caller may vouch that all logits are `mild`.
    fn threshold(self, logit: Self::Words, uniform: Self::Words, mild: bool) -> Self::Words;

    fn longs(self, value: i32) -> Self::Longs;
    fn load_longs(self, row: &LongRow) -> Self::Longs;
    /// A hint that the row will soon be loaded.
    #[inline(always)]
    fn prefetch<Row>(self, _row: &Row) {}
    fn long_row(self, a: Self::Longs) -> LongRow;
    fn add_longs(self, a: Self::Longs, b: Self::Longs) -> Self::Longs;
    fn mul_longs(self, a: Self::Longs, b: Self::Longs) -> Self::Longs;
    /// `a · sign`, for signs from -1 to 1.
    fn times_sign_longs(self, a: Self::Longs, sign: Self::Longs) -> Self::Longs;
    /// `a >> shift`, signed.
    fn shift_down(self, a: Self::Longs, shift: u32) -> Self::Longs;
}

/// Applies a function to both halves of its arguments.
#[cfg(target_arch = "x86_64")]
macro_rules! halves {
    ($function:expr, $($argument:expr),*) => {
        [$function($($argument[0]),*), $function($($argument[1]),*)]
    };
}

/// Defines methods of [`Lanes`] whose bodies are intrinsics of the implementing instruction set.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name(self, $($argument: $kind),*) -> $result {
            // SAFETY: `self` exists only once the CPU is known to have these instructions. The
            // bodies use no pointers, and transmute only between integer vectors and arrays.
            unsafe { $body }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
use {halves, intrinsics};
