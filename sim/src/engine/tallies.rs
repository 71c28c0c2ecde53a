//! The gains of a small, dense graph with equal couplings and many states, as in coloring.
//!
//! Each lane keeps, for every vertex and state, how many neighbours are in that state. A gain is then two
//! look-ups. Here the bytes of a row are 32 positions, so a move adds whole rows of the adjacency matrix.

use super::block::{Activity, Block, Move};
use super::lanes::{ByteRow, LANES, Lanes, ones};
use super::layout::{Couplings, Layout};

/// With fewer arcs a vertex, counting them afresh is as quick.
const LEAST_DEGREE: usize = 32;
/// The rows of the tallies, and those of the matrix, stay in the second-level cache.
const MOST_ROWS: usize = 1 << 15;
/// Following a move along one row of the matrix takes about as long as counting this many arcs.
const ROW_COST: usize = 3;
const BYTE_VALUES: usize = 1 << u8::BITS;

pub struct Tallies {
    weight: i16,
    states: usize,
    /// The rows that hold a byte for every position.
    width: usize,
    /// For each position in turn, a 1 at each neighbour's.
    matrix: Vec<ByteRow>,
    /// For each 32 positions and each state in turn, a row for each lane. Spare states follow the last,
    /// so that any byte may index them unchecked.
    counts: Vec<[ByteRow; LANES]>,
}

impl Tallies {
    /// Whether they pay after a sweep with this `activity`. Those that `exist` are not lightly dropped.
    pub fn pay(layout: &Layout, activity: Activity, exist: bool) -> bool {
        let (machine, arcs) = (&*layout.machine, 2 * layout.arcs().pair_count());
        let (count, width) = (machine.vertex_count(), machine.vertex_count().div_ceil(LANES));
        let suits = || {
            matches!(layout.couplings, Couplings::Uniform(_))
                && machine.states > 2
                && arcs >= LEAST_DEGREE * layout.free_count
                && width * count.max(LANES * machine.states) <= MOST_ROWS
                && layout.sites.iter().all(|site| site.degree() <= u8::MAX.into())
        };
        let cost = activity.moves * width * ROW_COST;
        if exist { cost < arcs } else { 2 * cost < arcs && suits() }
    }

    #[inline(always)]
    pub fn new<L: Lanes>(l: L, layout: &Layout, rows: &[ByteRow]) -> Self {
        let (machine, width) = (&*layout.machine, rows.len().div_ceil(LANES));
        let mut matrix = vec![ByteRow::default(); rows.len() * width];
        for (row, &vertex) in matrix.chunks_mut(width).zip(&layout.vertices) {
            for &neighbour in machine.graph.neighbours(vertex as usize) {
                let position = layout.positions[neighbour as usize] as usize;
                row[position / LANES].0[position % LANES] = 1;
            }
        }
        let mut counts =
            vec![[ByteRow::default(); LANES]; (width - 1) * machine.states + BYTE_VALUES];
        for (slab, counts) in counts.chunks_mut(machine.states).take(width).enumerate() {
            for (states, adjacent) in rows.iter().zip(matrix.chunks(width)) {
                let adjacent = l.load_bytes(&adjacent[slab]);
                for (lane, &state) in states.0.iter().enumerate() {
                    let count = &mut counts[usize::from(state)][lane];
                    *count = l.byte_row(l.add_bytes(l.load_bytes(count), adjacent));
                }
            }
        }
        let weight = machine.graph.uniform_weight().unwrap_or(0);
        Self { weight, states: machine.states, width, matrix, counts }
    }

    /// Fills in the couplings' part of `gain`.
    #[inline(always)]
    pub fn gain<L: Lanes>(&self, l: L, block: &mut Block) {
        for (position, update) in block.updates() {
            let slab = &self.counts[position / LANES * self.states..];
            let slab: &[_; BYTE_VALUES] = slab.first_chunk().expect("there are spare states");
            let byte = position % LANES;
            // The compiler unrolls the inner loop, but would not one over all lanes.
            for octet in 0..LANES / 8 {
                for offset in 0..8 {
                    let lane = 8 * octet + offset;
                    let count = |states: &ByteRow| {
                        i16::from(slab[usize::from(states.0[lane])][lane].0[byte])
                    };
                    update.gain.0[lane] = count(&update.candidate) - count(&update.current);
                    // Packing the look-ups into a vector one by one would be slower.
                    std::hint::black_box(());
                }
            }
        }
        for (_, update) in block.updates() {
            update.gain = l.word_row(l.mul_low(l.load(&update.gain.0), l.words(self.weight)));
        }
    }

    #[inline(always)]
    pub fn follow<L: Lanes>(&mut self, l: L, block: &Block) {
        let (counts, states) = (&mut self.counts[..], self.states);
        for Move { position, update, lanes } in block.moves() {
            let adjacent = &self.matrix[position * self.width..][..self.width];
            for lane in ones(lanes) {
                let mut left = usize::from(update.current.0[lane]);
                let mut entered = usize::from(update.candidate.0[lane]);
                for adjacent in adjacent {
                    let adjacent = l.load_bytes(adjacent);
                    let count = &mut counts[left][lane];
                    *count = l.byte_row(l.sub_bytes(l.load_bytes(count), adjacent));
                    let count = &mut counts[entered][lane];
                    *count = l.byte_row(l.add_bytes(l.load_bytes(count), adjacent));
                    (left, entered) = (left + states, entered + states);
                }
            }
        }
    }
}
