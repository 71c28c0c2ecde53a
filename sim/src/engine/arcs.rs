//! The arcs of the free vertices, checked once so that the loops over them need not be.
#![allow(unsafe_code)]

use std::ops::Range;

use super::lanes::ByteRow;

/// Positions are stored times this. An address can scale an index by up to 8 at no cost, which
/// then reaches a row of 32 bytes.
const STEPS: usize = 4;

/// Arcs come in pairs, which halves the overhead of loops.
#[derive(Debug)]
pub struct ArcList {
    /// The position that each leads to, times [`STEPS`].
    pairs: Vec<[u32; 2]>,
    vertex_count: usize,
}

impl ArcList {
    /// The arcs that lead to `targets`, which are positions below `vertex_count`.
    pub fn new(mut targets: Vec<[u32; 2]>, vertex_count: usize) -> Self {
        assert!(u32::try_from(vertex_count * STEPS).is_ok());
        for target in targets.as_flattened_mut() {
            assert!((*target as usize) < vertex_count);
            *target *= STEPS as u32;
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
        self.pairs[pairs].as_flattened().iter().map(|&steps| steps as usize / STEPS)
    }

    /// Applies `change` to the row that each arc of these pairs leads to.
    #[inline(always)]
    pub fn change(self, pairs: Range<usize>, rows: &mut [ByteRow], change: impl Fn(&mut ByteRow)) {
        assert!(rows.len() >= self.vertex_count);
        for &pair in &self.pairs[pairs] {
            for steps in pair {
                let offset = steps as usize * (size_of::<ByteRow>() / STEPS);
                // SAFETY: `ArcList::new` made `steps` a vertex's position in steps, and each has a row.
                change(unsafe { &mut *rows.as_mut_ptr().byte_add(offset) });
            }
        }
    }

    /// The states that all pairs lead to.
    #[inline(always)]
    pub fn over<Row>(self, rows: &'a [Row]) -> Neighbours<'a, Row> {
        assert!(rows.len() == self.vertex_count);
        Neighbours { pairs: self.pairs, rows }
    }
}

/// Some pairs of [`Arcs`], with a row for each of its vertices.
#[derive(Clone, Copy)]
pub struct Neighbours<'a, Row = ByteRow> {
    pairs: &'a [[u32; 2]],
    rows: &'a [Row],
}

impl<'a, Row: Copy> Neighbours<'a, Row> {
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

    /// Each `count` pairs in turn, for a count above 0.
    #[inline(always)]
    pub fn chunks(self, count: usize) -> impl Iterator<Item = Self> {
        self.pairs.chunks_exact(count).map(move |pairs| Self { pairs, ..self })
    }

    /// Takes the first `count` pairs off, if that leaves some.
    #[inline(always)]
    pub fn split_off(&mut self, count: usize) -> Option<Self> {
        (self.pairs.len() > count).then(|| {
            let (first, rest) = self.pairs.split_at(count);
            self.pairs = rest;
            Self { pairs: first, ..*self }
        })
    }

    #[inline(always)]
    pub fn pair_count(self) -> usize {
        self.pairs.len()
    }

    #[inline(always)]
    pub fn pairs(self) -> impl Iterator<Item = [&'a Row; 2]> {
        self.pairs.iter().map(move |pair| [self.row(pair[0]), self.row(pair[1])])
    }

    /// As [`Self::pairs`], with no loop for the commonest degrees and half the overhead for others.
    #[inline(always)]
    pub fn each_pair(self, mut visit: impl FnMut([&'a Row; 2])) {
        macro_rules! visit {
            ($($pair:ident),*) => {{ $(visit([self.row($pair[0]), self.row($pair[1])]);)* }};
        }
        match self.pairs {
            [a, b, c] => visit!(a, b, c),
            [a, b] => visit!(a, b),
            pairs => {
                let (twos, rest) = pairs.as_chunks();
                for [a, b] in twos {
                    visit!(a, b);
                }
                if let [last] = rest {
                    visit!(last);
                }
            }
        }
    }

    #[inline(always)]
    pub fn nth(self, arc: usize) -> &'a Row {
        self.row(self.pairs.as_flattened()[arc])
    }

    #[inline(always)]
    fn row(self, steps: u32) -> &'a Row {
        const { assert!(size_of::<Row>().is_multiple_of(STEPS)) };
        // SAFETY: `steps` is from `self.pairs`, so `ArcList::new` made it a vertex's position in steps,
        // and `Arcs::over` checked that each vertex has a row.
        unsafe { &*self.rows.as_ptr().byte_add(steps as usize * (size_of::<Row>() / STEPS)) }
    }
}
