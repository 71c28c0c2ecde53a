//! The states that one vertex can take.

use serde::{Deserialize, Serialize};

use crate::arithmetic::state_bits;
use crate::noise::Draw;
use crate::{Problem, Row, State, Term};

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

impl Problem {
    /// Gives each vertex its domain, unless all take every state.
    pub fn set_domains(&mut self, domains: Vec<Domain>) {
        let whole = Domain::of(self.states);
        self.domains = domains.iter().any(|&domain| domain != whole).then_some(domains);
    }

    /// Whether the state that `term` counts is in its vertex's domain.
    pub fn allows(&self, term: &Term) -> bool {
        term.state < self.domain(term.vertex as usize).states
    }

    /// Drops the terms of rows that count states beyond the domains.
    pub fn trim_rows(&mut self) {
        let Some(domains) = &self.domains else { return };
        for row in self.rows.iter_mut().chain(self.soft.iter_mut().map(|soft| &mut soft.row)) {
            row.terms.retain(|term| term.state < domains[term.vertex as usize].states);
        }
    }

    /// Keeps two vertices out of these pairs of states, by a constraint that follows all others.
    pub fn forbid(
        &mut self,
        name: &str,
        ends: (usize, usize),
        pairs: impl IntoIterator<Item = (State, State)>,
    ) {
        let place = self.rows.last().map_or(0, |row| row.place + 1) + self.constraints.len();
        let (first, second) = (self.domain(ends.0).states, self.domain(ends.1).states);
        let pairs = pairs.into_iter().filter(|pair| pair.0 < first && pair.1 < second);
        self.rows.extend(Row::forbidding(name, place, ends, pairs));
    }
}
