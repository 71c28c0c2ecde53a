//! How many clocks each architecture takes.

use super::latency::{BIAS_CYCLES, COUNT_CYCLES};
use super::{Architecture, Machine, interleaved, streamed};

impl Machine {
    /// The number of replicas that the hardware runs at once.
    pub fn replicas_in_flight(&self) -> usize {
        match self.arch {
            Architecture::Paper | Architecture::Folded => 1,
            Architecture::Interleaved => interleaved::replicas_in_flight(self),
            Architecture::Streamed => streamed::replicas_in_flight(self),
        }
    }

    /// The clocks from the start of one of a replica's sweeps to the start of its next.
    pub fn sweep_period(&self) -> u64 {
        match self.arch {
            Architecture::Paper => self.groups.len() as u64 + COUNT_CYCLES + BIAS_CYCLES,
            Architecture::Folded => self.fold.as_ref().map_or(0, |fold| fold.period() as u64),
            Architecture::Interleaved => interleaved::sweep_period(self),
            Architecture::Streamed => streamed::sweep_period(self),
        }
    }

    /// One replica's share of the clocks of `sweeps` sweeps, rounded up.
    pub fn cycles(&self, sweeps: u64) -> u64 {
        let clocks = u128::from(sweeps) * u128::from(self.sweep_period());
        clocks.div_ceil(self.replicas_in_flight() as u128) as u64
    }
}
