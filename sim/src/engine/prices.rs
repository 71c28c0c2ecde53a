//! The totals, multipliers and prices of a batch's rows. They need 32 bits a lane.

use pdit_model::Program;
use pdit_model::machine::Step;
use pdit_model::multiplier::{CHARGE_FRACTION, RESPONSE_BITS, RowControl};

use super::arithmetic::Beta;
use super::block::{Block, Move};
use super::lanes::{ByteRow, LANES, Lanes, LongRow, ones};
use super::layout::Layout;
use super::terms::{NEAR_ROWS, StateTerms, Terms};

/// Following a move in one lane costs about as much as following this many runs in all lanes.
const MOVE_COST: usize = 2;
/// Far rows are counted afresh while more vertices than this, in percent, move in a sweep. That
/// reads a quarter as many bytes a term as following, writes none, and leaves the cache to the prices.
const RECOUNT_PERCENT: usize = 25;

/// Each of its lists has an entry for each row.
pub struct Prices<'a> {
    terms: &'a Terms,
    program: &'a Program,
    gain_shift: u32,
    /// The vertices that have moved in this sweep.
    moved: usize,
    recounting: bool,
    totals: Vec<LongRow>,
    filtered: Vec<LongRow>,
    multipliers: Vec<LongRow>,
    prices: Vec<LongRow>,
}

#[inline(always)]
fn prefetch_if_far<L: Lanes>(l: L, rows: &[LongRow], row: u32) {
    if rows.len() > NEAR_ROWS {
        l.prefetch(&rows[row as usize]);
    }
}

/// 1 in the lanes that hold `state`, and 0 in the others.
#[inline(always)]
fn holding<L: Lanes>(l: L, state: u8, states: L::Bytes) -> L::Bytes {
    l.count_equal(l.bytes(0), states, l.bytes(state))
}

/// 1 in the lanes where a move enters the run's state, and -1 where it leaves.
#[inline(always)]
fn crossings<L: Lanes>(l: L, run: &StateTerms, before: L::Bytes, after: L::Bytes) -> L::Bytes {
    l.sub_bytes(holding(l, run.state, after), holding(l, run.state, before))
}

impl<'a> Prices<'a> {
    /// The rows of a machine that has any, having counted `states`.
    #[inline(always)]
    pub fn new<L: Lanes>(
        l: L,
        layout: &'a Layout,
        program: &'a Program,
        states: &[ByteRow],
    ) -> Option<Self> {
        let (rows, terms) = layout.machine.rows.as_ref().zip(layout.terms.as_ref())?;
        let zeros = || vec![LongRow::default(); rows.count];
        let mut prices = Self {
            terms,
            program,
            gain_shift: rows.gain_shift,
            moved: 0,
            recounting: false,
            totals: zeros(),
            filtered: zeros(),
            multipliers: zeros(),
            prices: zeros(),
        };
        for (position, states) in states.iter().enumerate() {
            for run in terms.runs(position) {
                prices.add_to_totals(l, run, holding(l, run.state, l.load_bytes(states)));
            }
        }
        Some(prices)
    }

    /// Fills in each update's `logit`, by the model's `charge` and `priced_gain`.
    #[inline(always)]
    pub fn logit<L: Lanes>(&self, l: L, beta: Beta, block: &mut Block) {
        let (prices, gain_unit) = (&self.prices[..], l.longs(1 << self.gain_shift));
        for (position, update) in block.updates() {
            let (current, candidate) =
                (l.load_bytes(&update.current), l.load_bytes(&update.candidate));
            let mut relief = l.longs(0);
            for run in self.terms.runs(position) {
                let mut charges = l.longs(0);
                for (term, later) in self.terms.with_later_rows(run) {
                    prefetch_if_far(l, prices, later);
                    let price = l.load_longs(&prices[term.row as usize]);
                    let product = l.mul_longs(price, l.longs(term.response));
                    let charge = l.shift_down(product, RESPONSE_BITS - CHARGE_FRACTION);
                    charges = l.add_longs(charges, charge);
                }
                let signs = l.lengthen(l.widen(crossings(l, run, candidate, current)));
                relief = l.add_longs(relief, l.times_sign_longs(charges, signs));
            }
            let gain = l.mul_longs(l.lengthen(l.load(&update.gain.0)), gain_unit);
            let priced = l.shorten(l.add_longs(gain, l.shift_down(relief, CHARGE_FRACTION)));
            update.logit = l.word_row(beta.drive(l, priced));
        }
    }

    /// Follows the block's moves in the totals, unless those will be counted afresh.
    #[inline(always)]
    pub fn follow<L: Lanes>(&mut self, l: L, block: &Block) {
        self.moved += block.moves().count();
        if self.recounting {
            return;
        }
        let terms = self.terms;
        for Move { position, update, lanes } in block.moves() {
            let runs = terms.runs(position);
            if MOVE_COST * (lanes.count_ones() as usize) < runs.len() {
                for lane in ones(lanes) {
                    for term in terms.in_state(runs, update.current.0[lane]) {
                        self.totals[term.row as usize].0[lane] -= term.weight;
                    }
                    for term in terms.in_state(runs, update.candidate.0[lane]) {
                        self.totals[term.row as usize].0[lane] += term.weight;
                    }
                }
                continue;
            }
            let before = l.load_bytes(&update.current);
            let after = l.select_bytes(l.mask(lanes), l.load_bytes(&update.candidate), before);
            for run in runs {
                self.add_to_totals(l, run, crossings(l, run, before, after));
            }
        }
    }

    #[inline(always)]
    fn add_to_totals<L: Lanes>(&mut self, l: L, run: &StateTerms, signs: L::Bytes) {
        let (signs, totals) = (l.lengthen(l.widen(signs)), &mut self.totals[..]);
        for (term, later) in self.terms.with_later_rows(run) {
            prefetch_if_far(l, totals, later);
            let total = &mut totals[term.row as usize];
            let change = l.times_sign_longs(l.longs(term.weight), signs);
            *total = l.long_row(l.add_longs(l.load_longs(total), change));
        }
    }

    /// Brings the totals up to date at the end of a sweep, and picks the quicker way for the next.
    #[inline(always)]
    pub fn settle<L: Lanes>(&mut self, l: L, states: &[ByteRow]) {
        if self.recounting {
            for (row, total) in self.totals.iter_mut().enumerate() {
                let mut sum = l.longs(0);
                for (member, later) in self.terms.members(row) {
                    l.prefetch(&states[later as usize]);
                    let held =
                        holding(l, member.state, l.load_bytes(&states[member.position as usize]));
                    let weight =
                        l.times_sign_longs(l.longs(member.weight), l.lengthen(l.widen(held)));
                    sum = l.add_longs(sum, weight);
                }
                *total = l.long_row(sum);
            }
        }
        let is_lively = 100 * std::mem::take(&mut self.moved) > RECOUNT_PERCENT * states.len();
        self.recounting = is_lively && self.totals.len() > NEAR_ROWS;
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
