//! When the streamed machine's pipeline does what.

use super::table::read_clocks;
use super::{Depths, TEAM};
use crate::machine::{Capacity, PRICING_CLOCKS, Revision};

/// The stages of the pipeline: each is the number of clocks since an address was issued. The
/// generator holds the hardware to them. They follow the depths of the memories, and never the lanes.
///
/// With multipliers the beats of a sweep are followed by the *count*: each row's terms, one a
/// clock, and then the row's turn at the controller. Last, each state takes a *turn* for each lane
/// of a team. Turns follow the last vertex down the same pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stages {
    /// The vertex's salt reaches the lanes, which begin their draws.
    pub draw: usize,
    /// The state memories are read.
    pub read: usize,
    /// The states reach the lanes, which read the price of the beat's term.
    pub states: usize,
    /// The candidate is known. The arcs are weighed, and the pressures read.
    pub candidate: usize,
    /// The gain and the charges are complete, if this is the vertex's last beat.
    pub gain: usize,
    /// The logit is complete.
    pub logit: usize,
    /// The new state is known. The cost has changed with it.
    pub decided: usize,
    /// The new state is written and joins its population. A turn takes the population.
    pub write: usize,
    /// A turn has its population, with that of the fixed vertices.
    pub population: usize,
    /// It is known to be feasible or not, and the last turn judges the sweep.
    pub judge: usize,
    /// A turn's filtered excess is written.
    pub filter: usize,
    /// The sequencer knows whether every lane has met its target.
    pub verdict: usize,
    /// A turn's pressure is written.
    pub pressure: usize,

    /// In the count, a row's turn has its total.
    pub total: usize,
    /// The row's multiplier and filter are written.
    pub multiplier: usize,
    /// Its price is written.
    pub price: usize,

    /// The word that the host reads is known.
    pub reply: usize,
}

/// The clocks of a sweep in which no vertex is updated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pauses {
    /// The empty beats after a color group, in which its last state reaches the memories.
    pub drain: usize,
    /// The turns that each state takes.
    pub turns: usize,
    /// The clocks after the turns, until it is known whether another sweep follows.
    pub turnaround: usize,
}

/// From [`Stages::draw`] to [`Stages::states`].
const DRAW_CLOCKS: usize = 7;
/// From there to [`Stages::gain`].
const GAIN_CLOCKS: usize = 7;
/// From the gain, priced if it must be, to [`Stages::logit`].
const LOGIT_CLOCKS: usize = 5;
/// From there to [`Stages::write`].
const WRITE_CLOCKS: usize = 5;
/// The registers between a table and a bank's memories, or a team's lanes.
const RELAYS: usize = 2;

/// From [`Stages::states`] to [`Stages::write`].
fn lane_clocks(capacity: &Capacity) -> usize {
    GAIN_CLOCKS + if capacity.rows > 0 { PRICING_CLOCKS } else { 0 } + LOGIT_CLOCKS + WRITE_CLOCKS
}

/// [`Pauses::drain`], on which the depth of the list of beats depends.
pub(super) fn drain(capacity: &Capacity) -> usize {
    match capacity.revision {
        Revision::First => Pauses::FIRST.drain,
        Revision::Second => read_clocks(Depths::slots(capacity)) + lane_clocks(capacity),
    }
}

impl Stages {
    /// Those of a machine of the latest revision with this capacity.
    pub fn of(capacity: &Capacity) -> Self {
        let Depths { beats, arcs, slots, count, rows } = Depths::of(capacity);
        let [beats, arcs, slots, count, rows] = [beats, arcs, slots, count, rows].map(read_clocks);
        let states = ((beats + 1 + arcs).max(count) + RELAYS + slots)
            .max(beats + slots + RELAYS + DRAW_CLOCKS)
            .max(count + rows);
        let write = states + lane_clocks(capacity);
        let (population, total) = (write + 3, states + 2);
        Self {
            draw: states - DRAW_CLOCKS,
            read: states - slots,
            states,
            candidate: states + 2,
            gain: states + GAIN_CLOCKS,
            logit: write - WRITE_CLOCKS,
            decided: write - 1,
            write,
            population,
            judge: population + 5,
            filter: population + 8,
            verdict: population + 10,
            pressure: population + 13,
            total,
            multiplier: total + 8,
            price: total + 12,
            reply: states + 7,
        }
    }

    /// The stage at which a state's turn enters the pipeline.
    pub fn turn(self) -> usize {
        self.write - self.states
    }

    /// The stage at which the host's read enters it.
    pub fn request(self) -> usize {
        self.read - RELAYS
    }
}

impl Pauses {
    const FIRST: Self = Self { drain: 16, turns: 1, turnaround: 18 };

    /// Those of a machine with this capacity.
    pub fn of(capacity: &Capacity) -> Self {
        if capacity.revision == Revision::First {
            return Self::FIRST;
        }
        let stages = Stages::of(capacity);
        Self { drain: drain(capacity), turns: TEAM, turnaround: stages.verdict - stages.turn() }
    }
}
