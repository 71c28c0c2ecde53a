//! A core as its ports show it, clock by clock.

/// The signal of every core that counts the replicas whose sweep ends in this clock.
pub const SWEEPS_ENDED: &str = "sweeps_ended";

/// A core's input ports, besides `clock`. A word moves at an edge where valid and ready are both
/// high.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Inputs {
    /// Abandons the launch. It is synchronous, and one clock is enough.
    pub reset: bool,
    /// While it is high, a replica that ends a sweep runs no more, as if it had met its target.
    pub stop: bool,
    /// `in_data` holds the image's next word.
    pub in_valid: bool,
    /// A word of the image.
    pub in_data: u32,
    /// The answer's next word can be taken.
    pub out_ready: bool,
}

impl Inputs {
    /// Each port's name and bits, in the order of the fields.
    pub const PORTS: [(&str, u32); 5] =
        [("reset", 1), ("stop", 1), ("in_valid", 1), ("in_data", 32), ("out_ready", 1)];

    /// Each port's value.
    pub fn values(self) -> [u32; 5] {
        let Self { reset, stop, in_valid, in_data, out_ready } = self;
        [reset.into(), stop.into(), in_valid.into(), in_data, out_ready.into()]
    }
}

/// A core's output ports. They depend on its registers alone, never on its inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Outputs {
    /// The image's next word can be taken.
    pub in_ready: bool,
    /// `out_data` holds the answer's next word, and will until it is taken.
    pub out_valid: bool,
    /// A word of the answer. It means nothing unless `out_valid` is high.
    pub out_data: u32,
}

/// A signal that a model shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Probe {
    /// Its path in the Verilog below the core, such as `cell_7.state`.
    pub path: String,
    /// Its width, up to 64.
    pub bits: u32,
    /// Whether it holds two's complement.
    pub is_signed: bool,
}

/// A cycle-accurate model of a core, which starts as a reset leaves it.
pub trait CoreModel {
    /// The output ports.
    fn outputs(&self) -> Outputs;

    /// Drives the input ports from now on.
    fn set_inputs(&mut self, inputs: Inputs);

    /// One rising edge of the clock.
    fn clock(&mut self);

    /// The signals that it shows. The output ports are the first.
    fn probes(&self) -> &[Probe];

    /// The value of the probe with this index.
    fn value(&self, probe: usize) -> i64;
}
