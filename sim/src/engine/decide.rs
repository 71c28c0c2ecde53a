//! The last stage of an update: the verdict and the new state.

use super::arithmetic::accepts;
use super::block::{Activity, Block};
use super::lanes::{ByteRow, LANES, Lanes};

/// Makes the moves that are accepted. Lanes that have stopped move too, and nothing reads them.
#[inline(always)]
pub fn decide<L: Lanes>(
    l: L,
    block: &mut Block,
    rows: &mut [ByteRow],
    running: u32,
    activity: &mut Activity,
) {
    block.settle(
        activity,
        #[inline(always)]
        |position, update| {
            let (current, candidate) =
                (l.load_bytes(&update.current), l.load_bytes(&update.candidate));
            let accepted = accepts(l, l.load(&update.logit.0), l.load(&update.uniform.0), false);
            let state = l.select_bytes(accepted, candidate, current);
            rows[position] = l.byte_row(state);
            running & !l.bits(l.equal_bytes(state, current))
        },
    );
}

/// Takes the gains of the block's moves off each lane's cost.
#[inline(always)]
pub fn lower_costs<L: Lanes>(l: L, block: &Block, costs: &mut [i64; LANES]) {
    // The sum of the high bytes cannot overflow, and with the wrapped sum it gives the exact one.
    let (mut wrapped, mut high) = (l.words(0), l.words(0));
    for change in block.moves() {
        let (moved, gain) = (l.mask(change.lanes), l.load(&change.update.gain.0));
        wrapped = l.add_where(moved, wrapped, gain);
        high = l.add_where(moved, high, l.high_byte(gain));
    }
    let low = l.word_row(l.sub(wrapped, l.mul_low(high, l.words(256))));
    let high = l.word_row(high);
    for (lane, cost) in costs.iter_mut().enumerate() {
        *cost -= i64::from(i32::from(high.0[lane]) * 256 + i32::from(low.0[lane]));
    }
}
