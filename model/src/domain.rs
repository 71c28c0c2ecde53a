//! The states that one vertex can take.

use serde::{Deserialize, Serialize};

use crate::State;
use crate::arithmetic::state_bits;
use crate::noise::Draw;

/// The states of a vertex that has fewer than the problem, or whose states are numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Domain {
    /// It takes the states below this.
    pub states: State,
    /// Whether its states are the values of an integer. It then steps up or down, whatever the
    /// design's proposal rule, and so optimises but does not sample.
    pub is_ordered: bool,
}

impl Domain {
    /// The first `states` states, in no order.
    pub fn of(states: usize) -> Self {
        Self { states: states as State, is_ordered: false }
    }

    /// An integer's candidate: a step of a power of two, which stops at the ends. Half are of 1.
    #[inline]
    pub fn step(self, draw: Draw, current: State) -> State {
        let scales = state_bits(self.states.into());
        let scale = (u32::from(draw.choice >> 8) * scales) >> 8;
        let length = if draw.choice & 1 == 0 { 1 } else { 1 << scale };
        if draw.coin {
            (current + length).min(self.states - 1)
        } else {
            current.saturating_sub(length)
        }
    }
}
