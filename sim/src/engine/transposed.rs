//! Finds the pressures of a counter with many states.
//!
//! Each lane has pressures of its own, and a shuffle wants one table for all its bytes. So the
//! states of 16 updates are transposed, which gives each half of a vector the states of one lane.

use super::block::{Block, Update};
use super::lanes::{ByteRow, Lanes, SIDE, TABLE_LIMIT, WordRow};

/// With this many states or fewer, choosing among all pressures is quicker.
const FEW_STATES: usize = 8;
/// Pressures are split into two digits of this base, whose differences both fit a byte.
const BASE: i16 = 128;

/// For each 16 states, the low and the high digits of their pressures, with a lane in each half.
/// Each is less that of the 16 states before, so that all the shuffles add up to the right one.
pub struct Transposed(Vec<[[ByteRow; SIDE]; 2]>);

impl Transposed {
    /// Room for the pressures of `states`, if this way pays.
    pub fn new<L: Lanes>(states: usize) -> Option<Self> {
        let pays = L::SHUFFLES && (FEW_STATES + 1..=TABLE_LIMIT).contains(&states);
        pays.then(|| Self(vec![Default::default(); states.div_ceil(SIDE)]))
    }

    #[inline(always)]
    pub fn prepare<L: Lanes>(&mut self, l: L, pressures: &[WordRow]) {
        let mut before = [[l.bytes(0); SIDE]; 2];
        for (planes, pressures) in self.0.iter_mut().zip(pressures.chunks(SIDE)) {
            let mut digits = [[l.bytes(0); SIDE]; 2];
            for (state, pressure) in pressures.iter().enumerate() {
                let pressure = l.load(&pressure.0);
                let high = l.and(l.high_byte(l.add(pressure, pressure)), l.words(0xff));
                digits[0][state] = l.narrow(l.and(pressure, l.words(BASE - 1)));
                digits[1][state] = l.narrow(high);
            }
            for digit in 0..2 {
                let lanes = transpose(l, digits[digit]);
                for lane in 0..SIDE {
                    planes[digit][lane] = l.byte_row(l.sub_bytes(lanes[lane], before[digit][lane]));
                }
                before[digit] = lanes;
            }
        }
    }

    /// Leaves in each update's `logit` the pressure of its current state less its candidate's.
    #[inline(always)]
    pub fn differences<L: Lanes>(&self, l: L, block: &mut Block) {
        for updates in block.whole_chunks::<SIDE>() {
            self.of_square(l, updates);
        }
    }

    #[inline(always)]
    fn of_square<L: Lanes>(&self, l: L, updates: &mut [Update; SIDE]) {
        let zeros = [l.bytes(0); SIDE];
        let (mut current, mut candidate) = (zeros, zeros);
        for (slot, update) in updates.iter().enumerate() {
            current[slot] = l.load_bytes(&update.current);
            candidate[slot] = l.load_bytes(&update.candidate);
        }
        let (current, candidate) = (transpose(l, current), transpose(l, candidate));
        let mut digits = [zeros; 2];
        for lane in 0..SIDE {
            let (mut from, mut to, mut sums) = (current[lane], candidate[lane], [l.bytes(0); 2]);
            for planes in &self.0 {
                for (sum, plane) in sums.iter_mut().zip(planes) {
                    let plane = l.load_bytes(&plane[lane]);
                    let change =
                        l.sub_bytes(l.shuffle_halves(plane, from), l.shuffle_halves(plane, to));
                    *sum = l.add_bytes(*sum, change);
                }
                (from, to) =
                    (l.sub_bytes(from, l.bytes(SIDE as u8)), l.sub_bytes(to, l.bytes(SIDE as u8)));
            }
            [digits[0][lane], digits[1][lane]] = sums;
        }
        let (low, high) = (transpose(l, digits[0]), transpose(l, digits[1]));
        for (slot, update) in updates.iter_mut().enumerate() {
            let high = l.mul_low(l.widen(high[slot]), l.words(BASE));
            update.logit = l.word_row(l.add(high, l.widen(low[slot])));
        }
    }
}

/// Transposes the square of bytes in each half of the vectors, by four perfect shuffles.
#[inline(always)]
fn transpose<L: Lanes>(l: L, rows: [L::Bytes; SIDE]) -> [L::Bytes; SIDE] {
    riffle(l, riffle(l, riffle(l, riffle(l, rows))))
}

#[inline(always)]
fn riffle<L: Lanes>(l: L, rows: [L::Bytes; SIDE]) -> [L::Bytes; SIDE] {
    let mut riffled = rows;
    for row in 0..SIDE / 2 {
        [riffled[2 * row], riffled[2 * row + 1]] = l.interleave(rows[row], rows[row + SIDE / 2]);
    }
    riffled
}
