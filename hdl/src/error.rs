//! What can stop the generation of a core or a block.

/// Why a machine cannot be generated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CoreError {
    /// No device could hold the wires of such a graph.
    #[error(
        "this problem has {found} {what}, and a machine that is wired for one graph is limited \
         to {limit}, already far more than an FPGA holds; use the streamed architecture"
    )]
    TooLarge {
        /// What there are too many of.
        what: &'static str,
        /// How many there are.
        found: usize,
        /// How many there may be.
        limit: usize,
    },
    /// The machine is a streamed one of an earlier revision.
    #[error(
        "the streamed core of an earlier release can be run from its Verilog or its bitstream, but \
         not generated again"
    )]
    Earlier,
    /// The wired cores cannot be built with this.
    #[error("the wired cores lack {0}; use --arch streamed")]
    Lacks(&'static str),
}

impl From<CoreError> for pdit_model::BackendError {
    fn from(error: CoreError) -> Self {
        Self::Input(error.to_string())
    }
}

/// Why a block cannot be made.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BlockError {
    /// The number of states is out of range.
    #[error("a p-dit has from 2 to 256 states, not {0}")]
    States(usize),
    /// The block's width does not suit its states.
    #[error("a state takes from 1 to 8 bits, enough for all {states}; not {bits}")]
    StateBits {
        /// The block's `B`.
        bits: usize,
        /// The number of states.
        states: usize,
    },
    /// The fields are not one for each state.
    #[error("a p-dit has no fields, or one for each of its {states} states; not {found}")]
    Fields {
        /// How many there are.
        found: usize,
        /// The number of states.
        states: usize,
    },
    /// A field is negative.
    #[error("a field cannot be negative, as {0} is; adding the same to each changes no move")]
    NegativeField(i16),
    /// A population could overflow.
    #[error("a population has 32 signed bits, and these weights give from {low} to {high}")]
    Weights {
        /// The sum of the negative weights.
        low: i128,
        /// The sum of the others.
        high: i128,
    },
    /// The parameters are those of a vertex with J(s_i, s_j) tables.
    #[error("a p-dit by itself has Potts couplings; J(s_i, s_j) tables need a generated core")]
    Tables,
    /// A shift is too long.
    #[error("{name} is at most {limit}, not {found}")]
    Shift {
        /// The parameter.
        name: &'static str,
        /// Its value.
        found: u32,
        /// The greatest that it may have.
        limit: u32,
    },
}

impl BlockError {
    pub(crate) fn check_shift(name: &'static str, found: u32, limit: u32) -> Result<(), Self> {
        (found <= limit).then_some(()).ok_or(Self::Shift { name, found, limit })
    }
}
