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

pub struct Tallies {
    weight: i16,
    states: usize,
    /// The rows that hold a byte for every position.
    width: usize,
    /// For each position in turn, a 1 at each neighbour's.
    matrix: Vec<ByteRow>,
    /// For each 32 positions, each lane and each state in turn.
    counts: Vec<ByteRow>,
}

impl Tallies {
    /// Whether they pay after a sweep with this `activity`. Those that `exist` are not lightly dropped.
    pub fn pay(layout: &Layout, activity: Activity, exist: bool) -> bool {
        let (machine, arcs) = (layout.machine, 2 * layout.arcs().pair_count());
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
        let (machine, width) = (layout.machine, rows.len().div_ceil(LANES));
        let mut matrix = vec![ByteRow::default(); rows.len() * width];
        for (row, &vertex) in matrix.chunks_mut(width).zip(&layout.vertices) {
            for &neighbour in machine.graph.neighbours(vertex as usize) {
                let position = layout.positions[neighbour as usize] as usize;
                row[position / LANES].0[position % LANES] = 1;
            }
        }
        let mut counts = vec![ByteRow::default(); width * LANES * machine.states];
        for (slab, counts) in counts.chunks_mut(LANES * machine.states).enumerate() {
            for (states, adjacent) in rows.iter().zip(matrix.chunks(width)) {
                let adjacent = l.load_bytes(&adjacent[slab]);
                for (counts, &state) in counts.chunks_mut(machine.states).zip(&states.0) {
                    let count = &mut counts[usize::from(state)];
                    *count = l.byte_row(l.add_bytes(l.load_bytes(count), adjacent));
                }
            }
        }
        let weight = machine.graph.uniform_weight().unwrap_or(0);
        Self { weight, states: machine.states, width, matrix, counts }
    }

    /// Fills in the couplings' part of `gain`.
    pub fn gain(&self, block: &mut Block) {
        let size = LANES * self.states;
        for (position, update) in block.updates() {
            let (slab, byte) = (&self.counts[position / LANES * size..][..size], position % LANES);
            for lane in 0..LANES {
                let count = |states: &ByteRow| {
                    i16::from(slab[lane * self.states + usize::from(states.0[lane])].0[byte])
                };
                let more = count(&update.candidate) - count(&update.current);
                update.gain.0[lane] = more.wrapping_mul(self.weight);
            }
        }
    }

    #[inline(always)]
    pub fn follow<L: Lanes>(&mut self, l: L, block: &Block) {
        for Move { position, update, lanes } in block.moves() {
            let adjacent = &self.matrix[position * self.width..][..self.width];
            for lane in ones(lanes) {
                let row = |states: &ByteRow| lane * self.states + usize::from(states.0[lane]);
                let (mut left, mut entered) = (row(&update.current), row(&update.candidate));
                for adjacent in adjacent {
                    let (counts, adjacent) = (&mut self.counts, l.load_bytes(adjacent));
                    counts[left] = l.byte_row(l.sub_bytes(l.load_bytes(&counts[left]), adjacent));
                    counts[entered] =
                        l.byte_row(l.add_bytes(l.load_bytes(&counts[entered]), adjacent));
                    (left, entered) = (left + LANES * self.states, entered + LANES * self.states);
                }
            }
        }
    }
}
