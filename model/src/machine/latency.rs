//! The fixed latencies from which the architectures work out their timing.

/// The clocks of the paper architecture's batched population count.
pub const COUNT_CYCLES: u64 = 32;
/// The clocks in which it then filters the counts, scales them and broadcasts the bias.
pub const BIAS_CYCLES: u64 = 3;
/// The stages that multipliers add to a pipelined move, to take the rows' charges off its gain.
pub const PRICING_CLOCKS: usize = 2;
