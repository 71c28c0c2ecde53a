//! When the streamed machine's pipeline does what.

use super::table::{ENTRY_BITS, LONGEST_CASCADE, read_clocks, ultra_rams};
use super::{Depths, TEAM, engine_bits};
use crate::arithmetic::state_bits;
use crate::machine::capacity::USUAL_LANES;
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

    /// A live row's totals reach the lanes, with whether the last vertex in it has moved.
    pub live_totals: usize,
    /// The tolls are complete, if this is the vertex's last beat.
    pub tolls: usize,
    /// A live row's price reaches the lanes.
    pub live_price: usize,

    /// The word that the host reads is known.
    pub reply: usize,
    /// The host's read enters the pipeline.
    pub request: usize,
    /// The further registers on each way between the tables and a bank.
    pub crossing: usize,
}

/// The clocks of a sweep in which no vertex is updated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pauses {
    /// The empty beats after a color group, in which its last state reaches the memories.
    pub drain: usize,
    /// The beats between a vertex's last and the next that reads one of its live rows.
    pub row_drain: usize,
    /// The turns that each state takes.
    pub turns: usize,
    /// Whether every state takes them. If not, the first alone does, to renew the keys.
    pub has_all_turns: bool,
    /// The clocks after the turns, until it is known whether another sweep follows.
    pub turnaround: usize,
}

/// From [`Stages::draw`] to [`Stages::states`].
const DRAW_CLOCKS: usize = 7;
/// From there to [`Stages::gain`].
const GAIN_CLOCKS: usize = 7;
/// What a look into a table adds to that.
const TABLE_CLOCKS: usize = 4;
/// From [`Stages::states`] to [`Stages::live_totals`].
const CHANGE_CLOCKS: usize = 5;
/// From there to [`Stages::tolls`].
const TOLL_CLOCKS: usize = 8;
/// From the gain, priced if it must be, to [`Stages::logit`].
const LOGIT_CLOCKS: usize = 5;
/// From there to [`Stages::write`].
const WRITE_CLOCKS: usize = 5;
/// The registers behind the crossbar that joins several engines.
const CROSSBAR_CLOCKS: usize = 2;
/// The registers between a table and a bank's memories, or a team's lanes.
const RELAYS: usize = 2;
/// The registers that a bus needs to reach another SLR, as UG949 asks for wide ones.
const CROSSING_CLOCKS: usize = 3;
/// The rows whose multipliers take a lane one block RAM for each register.
const ROWS_A_BLOCK_RAM: usize = 1024;

/// [`Stages::crossing`]. A machine has those registers if its usual lanes would outgrow the memories
/// of an SLR, whatever lanes it does have.
fn crossing(capacity: &Capacity) -> usize {
    let Depths { beats, arcs, slots, rows, .. } = Depths::of(capacity);
    let banks = USUAL_LANES.div_ceil(ENTRY_BITS / state_bits(capacity.states) as usize);
    // The arcs take four columns at most, and the vertices as many with the usual constraints.
    let tables = ultra_rams(beats) + 4 * (ultra_rams(arcs) + ultra_rams(slots));
    let states = banks * (capacity.taps() + 2) * ultra_rams(slots);
    let row_limit = ROWS_A_BLOCK_RAM * if capacity.live { 32 } else { 1 };
    let spreads = capacity.engines * (tables + states) > LONGEST_CASCADE || rows > row_limit;
    if spreads && capacity.revision >= Revision::Third { CROSSING_CLOCKS } else { 0 }
}

/// From [`Stages::states`] to [`Stages::gain`].
fn gain_clocks(capacity: &Capacity) -> usize {
    GAIN_CLOCKS + if capacity.table_entries > 0 { TABLE_CLOCKS } else { 0 }
}

/// From [`Stages::states`] to [`Stages::write`].
fn lane_clocks(capacity: &Capacity) -> usize {
    let priced = match (capacity.live, capacity.has_multipliers()) {
        // Soft rows join the gain a clock after the tolls.
        (true, _) => CHANGE_CLOCKS + TOLL_CLOCKS + 1,
        (_, true) => gain_clocks(capacity) + PRICING_CLOCKS,
        _ => gain_clocks(capacity),
    };
    priced + LOGIT_CLOCKS + WRITE_CLOCKS
}

/// From [`Stages::read`] to [`Stages::states`].
fn fetch_clocks(capacity: &Capacity) -> usize {
    read_clocks(Depths::slots(capacity)) + if capacity.engines > 1 { CROSSBAR_CLOCKS } else { 0 }
}

/// [`Pauses::drain`], on which the depth of the list of beats depends.
pub(super) fn drain(capacity: &Capacity) -> usize {
    match capacity.revision {
        Revision::First => Pauses::FIRST.drain,
        Revision::Second | Revision::Third => fetch_clocks(capacity) + lane_clocks(capacity),
    }
}

/// [`Pauses::row_drain`]. It also lets a row's totals and its price reach their memories.
pub(super) fn row_drain(capacity: &Capacity) -> usize {
    (drain(capacity) - CHANGE_CLOCKS).max(read_clocks(capacity.rows) + Stages::LEARNING)
}

impl Stages {
    /// From [`Self::live_totals`] until the row's new totals are written.
    pub const COUNTING: usize = 3;
    /// From [`Self::live_price`] until the row's new price is written.
    pub const LEARNING: usize = 7;
    /// From [`Self::reports`] to [`Self::reply`], without the crossing.
    const REPLYING: usize = 7;

    /// Those of a machine of the second revision or a later one, with this capacity.
    pub fn of(capacity: &Capacity) -> Self {
        let Depths { beats, arcs, slots, count, rows } = Depths::of(capacity);
        let [beats, arcs, slots, count, rows] = [beats, arcs, slots, count, rows].map(read_clocks);
        let (fetch, crossing) = (fetch_clocks(capacity), crossing(capacity));
        // Only one engine keeps its arcs in a table apart from its beats.
        let arcs = if capacity.engines == 1 { 1 + arcs } else { 0 };
        let states = ((beats + arcs).max(count) + RELAYS + fetch)
            .max(beats + slots + RELAYS + DRAW_CLOCKS)
            .max(if capacity.live { beats + rows + RELAYS } else { count + rows });
        let states = states + crossing;
        let write = states + lane_clocks(capacity);
        // The engines' counts are added up in a tree.
        let (population, total) = (write + 3 + engine_bits(capacity), states + 2);
        let live_totals = states + CHANGE_CLOCKS;
        let live_price = live_totals + TOLL_CLOCKS - 3;
        Self {
            draw: states - DRAW_CLOCKS,
            read: states - fetch,
            states,
            candidate: states + 2,
            gain: states + gain_clocks(capacity),
            logit: write - WRITE_CLOCKS,
            decided: write - 1,
            write,
            population,
            judge: population + 5,
            filter: population + 8,
            verdict: population + 10 + crossing,
            pressure: population + 13,
            total,
            multiplier: total + 8,
            price: total + 12,
            live_totals,
            tolls: live_totals + TOLL_CLOCKS,
            live_price,
            reply: crossing + if capacity.live { live_price + 4 } else { states + Self::REPLYING },
            request: states - fetch.max(if capacity.live { rows } else { 0 }) - RELAYS - crossing,
            crossing,
        }
    }

    /// The registers between a table and a team's lanes.
    pub fn relays(self) -> usize {
        RELAYS + self.crossing
    }

    /// The stage at which the host's read reaches a bank's reports.
    pub fn reports(self) -> usize {
        self.reply - self.crossing - Self::REPLYING
    }

    /// The stage at which a state's turn enters the pipeline.
    pub fn turn(self) -> usize {
        self.write - self.states
    }
}

impl Pauses {
    const FIRST: Self =
        Self { drain: 16, row_drain: 0, turns: 1, has_all_turns: true, turnaround: 18 };

    /// Those of a machine with this capacity.
    pub fn of(capacity: &Capacity) -> Self {
        if capacity.revision == Revision::First {
            return Self::FIRST;
        }
        let stages = Stages::of(capacity);
        Self {
            drain: drain(capacity),
            row_drain: row_drain(capacity),
            turns: TEAM,
            has_all_turns: capacity.constraints > 0 || (capacity.engines == 1 && !capacity.live),
            turnaround: stages.verdict - stages.turn(),
        }
    }

    /// The clocks from the end of a sweep's beats and count to the next sweep, with so many states.
    pub fn between_sweeps(self, states: usize) -> usize {
        self.turns * if self.has_all_turns { states } else { 1 } + self.turnaround
    }
}
