//! Each lane's register of the best feasible state.

use super::block::Block;
use super::lanes::{ByteRow, LANES, Lanes};

/// Changes are noted, and states copied, for this many positions at a time.
const PAGE: usize = 16;

pub struct Best {
    rows: Vec<ByteRow>,
    costs: [i64; LANES],
    /// For each page, the lanes in which it may differ from the current states.
    stale: Vec<u32>,
}

impl Best {
    pub fn new(rows: &[ByteRow]) -> Self {
        let stale = vec![0; rows.len().div_ceil(PAGE)];
        Self { rows: rows.to_vec(), costs: [i64::MAX; LANES], stale }
    }

    #[inline(always)]
    pub fn note(&mut self, block: &Block) {
        for change in block.moves() {
            self.stale[change.position / PAGE] |= change.lanes;
        }
    }

    /// Like noting a move of every vertex in every lane.
    pub fn note_all(&mut self) {
        self.stale.fill(u32::MAX);
    }

    /// Returns those `feasible` lanes that cost less than ever, whose states must now be kept.
    #[inline(always)]
    pub fn offer(&mut self, costs: &[i64; LANES], feasible: u32) -> u32 {
        let mut better = 0;
        for (lane, (best, &cost)) in self.costs.iter_mut().zip(costs).enumerate() {
            let is_better = (feasible >> lane & 1 == 1) & (cost < *best);
            *best = if is_better { cost } else { *best };
            better |= u32::from(is_better) << lane;
        }
        better
    }

    /// The lanes that have been feasible at `target` or less.
    pub fn reached(&self, target: i64) -> u32 {
        self.lanes_where(|cost| cost != i64::MAX && cost <= target)
    }

    /// The best states, and the current ones of lanes that were never feasible.
    pub fn into_rows<L: Lanes>(mut self, l: L, rows: &[ByteRow]) -> Vec<ByteRow> {
        let never = self.lanes_where(|cost| cost == i64::MAX);
        l.enable(
            #[inline(always)]
            || self.copy(l, rows, never),
        );
        self.rows
    }

    fn lanes_where(&self, holds: impl Fn(i64) -> bool) -> u32 {
        (0..LANES).fold(0, |bits, lane| bits | u32::from(holds(self.costs[lane])) << lane)
    }

    /// Keeps the states of these lanes.
    #[inline(always)]
    pub fn copy<L: Lanes>(&mut self, l: L, rows: &[ByteRow], lanes: u32) {
        let mask = l.mask(lanes);
        let pages = self.rows.chunks_mut(PAGE).zip(rows.chunks(PAGE));
        for (stale, (kept, current)) in self.stale.iter_mut().zip(pages) {
            if *stale & lanes != 0 {
                *stale &= !lanes;
                for (kept, current) in kept.iter_mut().zip(current) {
                    *kept =
                        l.byte_row(l.select_bytes(mask, l.load_bytes(current), l.load_bytes(kept)));
                }
            }
        }
    }
}
