//! What can stop the generation of a core.

/// Why a machine cannot be generated.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CoreError {
    /// No device could hold a cell for each vertex.
    #[error(
        "this problem has {found} {what}, and a machine with a cell for each vertex is limited to \
         {limit}, already far more than an FPGA holds; use the streamed architecture"
    )]
    TooLarge {
        /// What there are too many of.
        what: &'static str,
        /// How many there are.
        found: usize,
        /// How many there may be.
        limit: usize,
    },
}
