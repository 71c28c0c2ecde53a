//! The totals, multipliers and prices of a batch's rows.
//!
//! They need 32 bits a lane. These plain loops over the lanes become vector code in each path.

use pdit_model::Program;
use pdit_model::machine::{Rows, Step};
use pdit_model::multiplier::{RowControl, charge, priced_gain};

use super::arithmetic::Beta;
use super::block::{Block, Move};
use super::lanes::{ByteRow, LANES, Lanes, WordRow};
use super::layout::Layout;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct LongRow([i32; LANES]);

impl LongRow {
    #[inline(always)]
    fn of(states: &ByteRow) -> Self {
        let mut wide = Self::default();
        for lane in 0..LANES {
            wide.0[lane] = states.0[lane].into();
        }
        wide
    }
}

/// Each of its lists has an entry for each row.
pub struct Prices<'a> {
    rows: &'a Rows,
    /// The vertex at each position.
    vertices: &'a [u32],
    program: &'a Program,
    totals: Vec<LongRow>,
    filtered: Vec<LongRow>,
    multipliers: Vec<LongRow>,
    prices: Vec<LongRow>,
}

impl<'a> Prices<'a> {
    /// The rows of a machine that has any, having counted `states`.
    #[inline(always)]
    pub fn new(layout: &'a Layout, program: &'a Program, states: &[ByteRow]) -> Option<Self> {
        let (rows, vertices) = (layout.machine.rows.as_ref()?, &layout.vertices[..]);
        let zeros = || vec![LongRow::default(); rows.count];
        let mut totals = zeros();
        for (&vertex, states) in vertices.iter().zip(states) {
            let states = LongRow::of(states);
            for term in rows.terms_of(vertex as usize) {
                let totals = &mut totals[term.row as usize].0;
                for (total, state) in totals.iter_mut().zip(states.0) {
                    *total += if state == i32::from(term.state) { term.weight } else { 0 };
                }
            }
        }
        Some(Self {
            rows,
            vertices,
            program,
            totals,
            filtered: zeros(),
            multipliers: zeros(),
            prices: zeros(),
        })
    }

    /// Fills in each update's `logit`.
    #[inline(always)]
    pub fn logit<L: Lanes>(&self, l: L, beta: Beta, block: &mut Block) {
        let gain_shift = self.rows.gain_shift;
        for (position, update) in block.updates() {
            let (current, candidate) =
                (LongRow::of(&update.current), LongRow::of(&update.candidate));
            let mut relief = LongRow::default();
            for term in self.rows.terms_of(self.vertices[position] as usize) {
                let (prices, state) = (&self.prices[term.row as usize], i32::from(term.state));
                for lane in 0..LANES {
                    let charge = charge(term.response, prices.0[lane]);
                    relief.0[lane] += if current.0[lane] == state { charge } else { 0 };
                    relief.0[lane] -= if candidate.0[lane] == state { charge } else { 0 };
                }
            }
            let mut priced = WordRow::default();
            for lane in 0..LANES {
                priced.0[lane] =
                    priced_gain(update.gain.0[lane].into(), gain_shift, relief.0[lane]);
            }
            update.logit = l.word_row(beta.drive(l, l.load(&priced.0)));
        }
    }

    /// Follows the block's moves in the totals.
    #[inline(always)]
    pub fn follow<L: Lanes>(&mut self, l: L, block: &Block) {
        for Move { position, update, lanes } in block.moves() {
            let (current, candidate) =
                (l.load_bytes(&update.current), l.load_bytes(&update.candidate));
            let after = LongRow::of(&l.byte_row(l.select_bytes(l.mask(lanes), candidate, current)));
            let before = LongRow::of(&update.current);
            for term in self.rows.terms_of(self.vertices[position] as usize) {
                let (totals, state) = (&mut self.totals[term.row as usize], i32::from(term.state));
                for lane in 0..LANES {
                    totals.0[lane] -= if before.0[lane] == state { term.weight } else { 0 };
                    totals.0[lane] += if after.0[lane] == state { term.weight } else { 0 };
                }
            }
        }
    }

    /// Steps the controllers at the end of a sweep, and returns the lanes that meet every row.
    #[inline(always)]
    pub fn end_sweep(&mut self, step: &Step) -> u32 {
        let (alpha_shift, cooling_shift) = (self.program.alpha_shift, step.cooling_shift);
        let mut excesses = LongRow::default();
        for (row, &goal) in self.program.row_goals.iter().enumerate() {
            let (totals, filtered) = (self.totals[row], &mut self.filtered[row]);
            let (multipliers, prices) = (&mut self.multipliers[row], &mut self.prices[row]);
            let (low, high) = (goal.bounds.low as i32, goal.bounds.high as i32);
            for lane in 0..LANES {
                let total = totals.0[lane];
                let before = RowControl {
                    filtered: filtered.0[lane],
                    multiplier: multipliers.0[lane],
                    price: 0,
                };
                let after = before.next(total, &goal, alpha_shift, cooling_shift);
                (filtered.0[lane], multipliers.0[lane], prices.0[lane]) =
                    (after.filtered, after.multiplier, after.price);
                excesses.0[lane] |= total ^ total.max(low).min(high);
            }
        }
        (0..LANES).fold(0, |bits, lane| bits | u32::from(excesses.0[lane] == 0) << lane)
    }

    pub fn totals(&self, lane: usize) -> impl Iterator<Item = i32> {
        self.totals.iter().map(move |row| row.0[lane])
    }

    pub fn multipliers(&self, lane: usize) -> impl Iterator<Item = i32> {
        self.multipliers.iter().map(move |row| row.0[lane])
    }
}
