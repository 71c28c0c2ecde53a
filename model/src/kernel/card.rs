//! What the U250's shell leaves free, and where compute units go.

use super::Target;

/// Amounts of the resources that a compute unit can run short of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Room {
    /// LUTs.
    pub luts: u64,
    /// Flip-flops.
    pub flip_flops: u64,
    /// DSP slices.
    pub dsps: u64,
    /// Block RAMs of 36 Kb.
    pub block_rams: u64,
    /// UltraRAMs.
    pub ultra_rams: u64,
}

/// What [`Target::PLATFORM`] leaves free in each SLR, as Vivado counts it. The shell takes half of SLR1.
const FREE: [Room; Target::SLRS] = [
    Room { luts: 427_520, flip_flops: 855_040, dsps: 3072, block_rams: 672, ultra_rams: 320 },
    Room { luts: 213_120, flip_flops: 426_240, dsps: 1536, block_rams: 384, ultra_rams: 128 },
    Room { luts: 424_608, flip_flops: 849_216, dsps: 3072, block_rams: 672, ultra_rams: 320 },
    Room { luts: 432_000, flip_flops: 864_000, dsps: 3072, block_rams: 672, ultra_rams: 320 },
];

impl Room {
    /// What each of `units` equal compute units has: all the card for one, and otherwise the least
    /// of their SLRs.
    pub fn of_each(units: usize) -> Self {
        let amount = |resource: fn(&Self) -> u64| match units {
            0 | 1 => FREE.iter().map(resource).sum(),
            _ => slr_order()
                .into_iter()
                .take(units)
                .map(|slr| resource(&FREE[slr]))
                .fold(u64::MAX, u64::min),
        };
        Self {
            luts: amount(|room| room.luts),
            flip_flops: amount(|room| room.flip_flops),
            dsps: amount(|room| room.dsps),
            block_rams: amount(|room| room.block_rams),
            ultra_rams: amount(|room| room.ultra_rams),
        }
    }

    /// What messages call that place.
    pub fn name(units: usize) -> String {
        match slr_order().into_iter().take(units).min_by_key(|&slr| FREE[slr].luts) {
            Some(slr) if units > 1 => format!("SLR{slr}"),
            _ => "the U250".to_owned(),
        }
    }

    /// How much of it a design can take and still be likely to route: four fifths of the logic,
    /// and all but one in 17 of the memories. The usual lanes follow from this, and so does the
    /// fingerprint of a streamed design that leaves them open.
    #[must_use]
    pub fn usable(self) -> Self {
        let [luts, flip_flops, dsps] =
            [self.luts, self.flip_flops, self.dsps].map(|all| all * 4 / 5);
        let [block_rams, ultra_rams] = [self.block_rams, self.ultra_rams].map(|all| all * 16 / 17);
        Self { luts, flip_flops, dsps, block_rams, ultra_rams }
    }
}

/// The SLRs in the order in which compute units take them, the one that has the shell last.
pub fn slr_order() -> [usize; Target::SLRS] {
    let mut order = std::array::from_fn(|slr| slr);
    order.sort_by_key(|&slr| std::cmp::Reverse(FREE[slr].dsps));
    order
}
