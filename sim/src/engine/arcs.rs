//! The arcs of the free vertices, checked once so that the loops over them need not be.
#![allow(unsafe_code)]

use std::ops::Range;

use super::lanes::ByteRow;

/// The greatest factor by which an address can scale an index at no cost.
const ADDRESS_SCALE: usize = 8;
const STEPS_A_ROW: usize = size_of::<ByteRow>() / ADDRESS_SCALE;

/// Arcs come in pairs, which halves the overhead of loops.
#[derive(Debug)]
pub struct ArcList {
    /// Where each arc's row lies, in steps of [`ADDRESS_SCALE`] bytes.
    pairs: Vec<[u32; 2]>,
    vertex_count: usize,
}

impl ArcList {
    /// The arcs that lead to `targets`, which are positions below `vertex_count`.
    pub fn new(mut targets: Vec<[u32; 2]>, vertex_count: usize) -> Self {
        assert!(u32::try_from(vertex_count * STEPS_A_ROW).is_ok());
        for target in targets.as_flattened_mut() {
            assert!((*target as usize) < vertex_count);
            *target *= STEPS_A_ROW as u32;
        }
        Self { pairs: targets, vertex_count }
    }

    #[inline(always)]
    pub fn view(&self) -> Arcs<'_> {
        Arcs { pairs: &self.pairs, vertex_count: self.vertex_count }
    }
}

/// An [`ArcList`], in a form that a loop can keep in registers.
#[derive(Clone, Copy)]
pub struct Arcs<'a> {
    pairs: &'a [[u32; 2]],
    vertex_count: usize,
}

impl<'a> Arcs<'a> {
    pub fn pair_count(self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    pub fn vertex_count(self) -> usize {
        self.vertex_count
    }

    /// The positions that these pairs lead to.
    #[inline(always)]
    pub fn targets(self, pairs: Range<usize>) -> impl Iterator<Item = usize> {
        self.pairs[pairs].as_flattened().iter().map(|&steps| steps as usize / STEPS_A_ROW)
    }

    /// The states that all pairs lead to.
    #[inline(always)]
    pub fn over(self, rows: &'a [ByteRow]) -> Neighbours<'a> {
        assert!(rows.len() == self.vertex_count);
        Neighbours { pairs: self.pairs, rows }
    }
}

/// Some pairs of [`Arcs`], with a row for each of its vertices.
#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    pairs: &'a [[u32; 2]],
    rows: &'a [ByteRow],
}

impl<'a> Neighbours<'a> {
    #[inline(always)]
    pub fn only(self, pairs: Range<usize>) -> Self {
        Self { pairs: &self.pairs[pairs], ..self }
    }

    /// # Safety
    ///
    /// `pairs` must lie within [`Self::pair_count`].
    #[inline(always)]
    pub unsafe fn only_unchecked(self, pairs: Range<usize>) -> Self {
        // SAFETY: the caller vouches for the range.
        Self { pairs: unsafe { self.pairs.get_unchecked(pairs) }, ..self }
    }

    #[inline(always)]
    pub fn chunks(self, pairs: usize) -> impl Iterator<Item = Self> {
        self.pairs.chunks(pairs).map(move |pairs| Self { pairs, ..self })
    }

    #[inline(always)]
    pub fn pair_count(self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    pub fn pairs(self) -> impl Iterator<Item = [&'a ByteRow; 2]> {
        self.pairs.iter().map(move |pair| [self.row(pair[0]), self.row(pair[1])])
    }

    /// As [`Self::pairs`], with half the overhead for high degrees.
    #[inline(always)]
    pub fn each_pair(self, mut visit: impl FnMut([&'a ByteRow; 2])) {
        let (twos, rest) = self.pairs.as_chunks();
        for [first, second] in twos {
            visit([self.row(first[0]), self.row(first[1])]);
            visit([self.row(second[0]), self.row(second[1])]);
        }
        if let [last] = rest {
            visit([self.row(last[0]), self.row(last[1])]);
        }
    }

    #[inline(always)]
    pub fn nth(self, arc: usize) -> &'a ByteRow {
        self.row(self.pairs.as_flattened()[arc])
    }

    #[inline(always)]
    fn row(self, steps: u32) -> &'a ByteRow {
        // SAFETY: `steps` is from `self.pairs`, so `ArcList::new` made it the start of a vertex's row,
        // and `Arcs::over` checked that each vertex has one.
        unsafe { &*self.rows.as_ptr().byte_add(steps as usize * ADDRESS_SCALE) }
    }
}
