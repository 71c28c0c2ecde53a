//! The vertices of one color group that are on their way through the stages of an update.

use super::lanes::{ByteRow, WordRow, ones};

/// One vertex's update in all lanes. Each stage fills in its part.
#[derive(Debug, Clone, Copy, Default)]
pub struct Update {
    pub uniform: WordRow,
    /// The fall in cost, saturated. It means nothing where the candidate is the current state.
    pub gain: WordRow,
    /// Until its stage, the earlier ones may use it.
    pub logit: WordRow,
    pub current: ByteRow,
    pub candidate: ByteRow,
}

/// A vertex that moved in some lanes.
pub struct Move<'a> {
    pub position: usize,
    pub update: &'a Update,
    pub lanes: u32,
}

/// How much has moved.
#[derive(Debug, Clone, Copy, Default)]
pub struct Activity {
    /// The vertices that were not left out.
    pub updates: usize,
    /// The vertices that moved in any lane.
    pub vertices: usize,
    /// The moves of all lanes.
    pub moves: usize,
}

pub struct Block {
    len: usize,
    positions: [u32; Self::CAPACITY],
    updates: [Update; Self::CAPACITY],
    /// For each update, the lanes in which it changed the state.
    moved: [u32; Self::CAPACITY],
    /// The updates that moved in any lane.
    any_moved: u64,
}

impl Block {
    /// Small enough to stay in the first-level cache, and for sums of its bytes to fit a word.
    pub const CAPACITY: usize = 64;

    pub fn new() -> Self {
        Self {
            len: 0,
            positions: [0; Self::CAPACITY],
            updates: [Update::default(); Self::CAPACITY],
            moved: [0; Self::CAPACITY],
            any_moved: 0,
        }
    }

    pub fn room(&self) -> usize {
        Self::CAPACITY - self.len
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds as many of `positions` as there is room for.
    #[inline(always)]
    pub fn extend(&mut self, positions: impl Iterator<Item = usize>) {
        let mut len = self.len;
        for (slot, position) in self.positions[len..].iter_mut().zip(positions) {
            *slot = position as u32;
            len += 1;
        }
        self.len = len;
    }

    /// Each update, with its position.
    #[inline(always)]
    pub fn updates(&mut self) -> impl Iterator<Item = (usize, &mut Update)> {
        self.positions[..self.len].iter().map(|&position| position as usize).zip(&mut self.updates)
    }

    /// The updates, `N` at a time. Stale ones fill up the last chunk.
    #[inline(always)]
    pub fn whole_chunks<const N: usize>(&mut self) -> &mut [[Update; N]] {
        &mut self.updates.as_chunks_mut().0[..self.len.div_ceil(N)]
    }

    /// Notes the lanes in which `decide` moves each update, given its position, and counts them.
    #[inline(always)]
    pub fn settle(
        &mut self,
        activity: &mut Activity,
        mut decide: impl FnMut(usize, &Update) -> u32,
    ) {
        let (mut any_moved, mut moves) = (0, 0);
        let positions = &self.positions[..self.len];
        for ((&position, update), moved) in
            positions.iter().zip(&self.updates).zip(&mut self.moved).rev()
        {
            *moved = decide(position as usize, update);
            any_moved = 2 * any_moved + u64::from(*moved != 0);
            moves += moved.count_ones();
        }
        self.any_moved = any_moved;
        activity.updates += self.len;
        activity.vertices += any_moved.count_ones() as usize;
        activity.moves += moves as usize;
    }

    #[inline(always)]
    pub fn moves(&self) -> impl Iterator<Item = Move<'_>> {
        ones(self.any_moved).map(|slot| Move {
            position: self.positions[slot] as usize,
            update: &self.updates[slot],
            lanes: self.moved[slot],
        })
    }
}
