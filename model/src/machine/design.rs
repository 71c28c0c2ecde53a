//! The choices that are built into hardware.

use serde::{Deserialize, Serialize};

use super::Sizing;
use super::folded::Folding;
use crate::State;
use crate::arithmetic::{BetaFormat, explores, pick};
use crate::noise::Draw;

/// How the hardware is organised.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Architecture {
    /// One cell a vertex and one replica at a time; the cells wait for the controller.
    Paper,
    /// The same cells, pipelined and shared by a ring of replicas.
    Interleaved,
    /// The graph in on-chip memory, streamed past one lane for each replica.
    Streamed,
    /// The paper's machine with a few cells, which serve the vertices in turn.
    Folded,
}

impl Architecture {
    /// Every architecture.
    pub const ALL: [Self; 4] = [Self::Paper, Self::Folded, Self::Interleaved, Self::Streamed];

    /// Whether the graph is built into the hardware, so that it runs no other.
    pub fn is_wired(self) -> bool {
        match self {
            Self::Paper | Self::Interleaved | Self::Folded => true,
            Self::Streamed => false,
        }
    }
}

/// How a p-dit picks the state that it might move to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Proposal {
    /// The next state up or down, evenly.
    Ring,
    /// Any other state, evenly.
    Any,
    /// The state of a random neighbour, or one time in 16 any other state. It is not symmetric, so
    /// it optimises but does not sample.
    #[serde(alias = "neighbor")]
    Neighbour,
}

impl Proposal {
    /// Every rule.
    pub const ALL: [Self; 3] = [Self::Ring, Self::Any, Self::Neighbour];

    /// What whoever wants samples should hear of this rule.
    pub fn sampling_warning(self) -> Option<String> {
        let warning = "the neighbour rule breaks detailed balance, so these states are not samples \
                       of the Boltzmann distribution; --proposal any gives those";
        (self == Self::Neighbour).then(|| warning.to_owned())
    }

    /// The candidate of a p-dit in state `current` of `count`, given its neighbours and the states
    /// of all vertices. The neighbour rule may return `current`, which changes nothing, and does
    /// so for a state that the p-dit lacks.
    #[inline]
    pub fn candidate(
        self,
        draw: Draw,
        current: State,
        count: usize,
        neighbours: &[u32],
        states: &[State],
    ) -> State {
        let distance = match self {
            Self::Neighbour if !neighbours.is_empty() && !explores(draw.choice) => {
                let state = states[neighbours[pick(draw.choice, neighbours.len())] as usize];
                return if usize::from(state) < count { state } else { current };
            }
            Self::Ring => 1,
            // The coin makes the rule exactly symmetric, though the distances are not quite even.
            Self::Any | Self::Neighbour => 1 + pick(draw.choice, count - 1),
        };
        let step = if draw.coin { distance } else { count - distance };
        ((usize::from(current) + step) % count) as State
    }
}

/// The options that, with a problem, decide a [`Machine`](super::Machine).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Design {
    /// How the hardware is organised.
    pub arch: Architecture,
    /// How a p-dit picks its candidate.
    pub proposal: Proposal,
    /// Whether a replica returns the best feasible state that it saw, rather than its last.
    pub keep_best: bool,
    /// Whether each row has a multiplier, in place of the paper's controller.
    pub multipliers: bool,
    /// Whether rows are live: each keeps its total at every move, and learns a weight. Such a
    /// machine also takes soft rows and domains. It needs `multipliers`.
    #[serde(default)]
    pub live_rows: bool,
    /// The format of β; `None` picks one that suits the weights.
    pub beta_format: Option<BetaFormat>,
    /// The size of the streamed architecture.
    pub sizing: Sizing,
    /// The size of the folded architecture.
    #[serde(default)]
    pub folding: Folding,
}

impl Design {
    /// The paper's machine.
    pub const PAPER: Self = Self {
        arch: Architecture::Paper,
        proposal: Proposal::Ring,
        keep_best: false,
        multipliers: false,
        live_rows: false,
        beta_format: Some(BetaFormat::PAPER),
        sizing: Sizing::AUTOMATIC,
        folding: Folding::AUTOMATIC,
    };
}
