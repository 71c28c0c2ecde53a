//! The machine's options. Its own enums are matched exhaustively, so these stand in for them, and
//! can grow without breaking a program.

/// How a p-dit picks the state that it might move to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proposal {
    /// The next state up or down, as in the paper.
    Ring,
    /// Any other state.
    Any,
    /// Mostly the state of a neighbour.
    Neighbour,
}

impl Proposal {
    pub(crate) fn of_machine(self) -> pdit_model::Proposal {
        match self {
            Self::Ring => pdit_model::Proposal::Ring,
            Self::Any => pdit_model::Proposal::Any,
            Self::Neighbour => pdit_model::Proposal::Neighbour,
        }
    }
}

/// How the hardware is organised. It decides cycle counts, and never a replica's result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Architecture {
    /// One cell a vertex, and one replica at a time.
    Paper,
    /// The same cells, pipelined and shared by many replicas.
    Interleaved,
    /// Any graph, streamed from memory past one lane for each replica.
    Streamed,
    /// One replica at a time, on a few cells that serve the vertices in turn.
    Folded,
}

impl Architecture {
    pub(crate) fn of_machine(self) -> pdit_model::Architecture {
        match self {
            Self::Paper => pdit_model::Architecture::Paper,
            Self::Interleaved => pdit_model::Architecture::Interleaved,
            Self::Folded => pdit_model::Architecture::Folded,
            Self::Streamed => pdit_model::Architecture::Streamed,
        }
    }
}
