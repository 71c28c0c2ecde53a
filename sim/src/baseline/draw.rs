//! The noise of one update, cut from one 64-bit word.

use std::sync::LazyLock;

use pdit_model::{Graph, Proposal, State};

const BUCKET_BITS: u32 = 10;
const BUCKETS: usize = 1 << BUCKET_BITS;
const CHOICE_BITS: u32 = 27;

/// The logit of each multiple of 1/[`BUCKETS`], from -∞ to ∞.
pub(super) struct Logits([f64; BUCKETS + 1]);

pub(super) static LOGITS: LazyLock<Logits> =
    LazyLock::new(|| Logits(std::array::from_fn(|edge| logit(edge as f64 / BUCKETS as f64))));

/// libm gives the same bits on every platform, which the system's logarithm does not.
#[cold]
fn logit(probability: f64) -> f64 {
    libm::log(probability / (1.0 - probability))
}

/// From the top: 32 bits that decide acceptance, 27 of choice, 4 that decide whether the neighbour
/// rule explores, and a coin.
#[derive(Debug, Clone, Copy)]
pub(super) struct Draw(pub u64);

impl Draw {
    /// A number below `count`.
    #[inline]
    pub fn pick(self, count: usize) -> usize {
        ((u64::from(self.0 as u32 >> (32 - CHOICE_BITS)) * count as u64) >> CHOICE_BITS) as usize
    }

    /// The state that `vertex`, which has `count`, might move to. A neighbour may offer one beyond them.
    #[inline(always)]
    pub fn candidate(
        self,
        rule: Proposal,
        graph: &Graph,
        states: &[State],
        vertex: usize,
        count: usize,
    ) -> usize {
        let distance = match rule {
            Proposal::Ring => 1,
            Proposal::Neighbour if self.0 & 0b11110 != 0 && graph.degree(vertex) > 0 => {
                let neighbours = graph.neighbours(vertex);
                return states[neighbours[self.pick(neighbours.len())] as usize].into();
            }
            Proposal::Any | Proposal::Neighbour => 1 + self.pick(count - 1),
        };
        let step = std::hint::select_unpredictable(self.0 & 1 == 1, distance, count - distance);
        let ahead = usize::from(states[vertex]) + step;
        ahead.min(ahead.wrapping_sub(count))
    }

    /// True with probability σ(`drive`).
    ///
    /// `u < σ(x)` is `logit(u) < x`, and the top bits of `u` nearly always settle that.
    #[inline(always)]
    pub fn accepts(self, drive: f64, logits: &Logits) -> bool {
        let bucket = (self.0 >> (64 - BUCKET_BITS)) as usize;
        drive > logits.0[bucket] && (drive >= logits.0[bucket + 1] || drive > logit(self.uniform()))
    }

    fn uniform(self) -> f64 {
        ((self.0 >> 32) as f64 + 0.5) / (1u64 << 32) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acceptance_turns_exactly_at_the_sigmoid() {
        for tenths in -200..=200 {
            let drive = f64::from(tenths) / 10.0;
            let turn = ((1u64 << 32) as f64 / (1.0 + (-drive).exp())) as u64;
            assert!(Draw((turn - 1) << 32).accepts(drive, &LOGITS), "{drive}");
            assert!(!Draw((turn + 1) << 32).accepts(drive, &LOGITS), "{drive}");
        }
    }
}
