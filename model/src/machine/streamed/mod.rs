//! The streamed architecture's timing and the sizes of its memories. `docs/streamed.md` explains
//! the design.
//!
//! A sweep is a list of beats, one a clock. For each engine a beat holds a few arcs of one vertex,
//! and every lane works on it at once. The host lays the list out, waits included, so the hardware
//! never stalls.

mod couplings;
mod engines;
mod layout;
mod live;
mod rows;
mod stages;
mod sweep;
mod table;

pub(super) use couplings::table_entries;
pub use couplings::{Lookup, Lookups};
pub use engines::{Shown, Timetable};
pub use layout::{
    ArcFields, BeatFields, EngineFields, GoalFields, LaneFields, Layout, SettingFields, StepFields,
    TapFields, VertexFields,
};
pub(super) use live::live_bits;
pub use live::{
    LaneRows, LiveGoalFields, LiveLayout, RateFields, TeamRows, TermFields, narrowed_rows,
};
pub use rows::{ChargeFields, CountFields, RowGoalFields, RowLayout, RowSettingFields};
pub use stages::{Pauses, Stages};
pub(super) use sweep::sweep_fits;
pub use sweep::{Arc, Beats, Sweep, TermBeat, Visits, arcs_of};
pub use table::{
    CASCADE_HEIGHT, Command, ENTRY_BITS, ENTRY_WORDS, Field, LUT_DEPTH, Operation, Report, Split,
    Table, ULTRA_RAM_DEPTH, read_clocks, ultra_rams,
};

pub use super::capacity::TAPS;
use super::{Capacity, Machine};

/// The lanes of a *team*, which take turns at one set of controllers.
pub const TEAM: usize = 4;
/// The words that can wait for the host to take them.
pub const REPLY_WORDS: usize = 64;
/// The machine stops reading once it owes the host this many. A few more are on their way by then.
pub const MOST_OWED: usize = REPLY_WORDS - 8;

/// The rows that each table needs for any problem within a capacity.
struct Depths {
    beats: usize,
    arcs: usize,
    slots: usize,
    count: usize,
    rows: usize,
}

impl Depths {
    /// Those of one engine. The beats after its last vertex read one more.
    fn slots(capacity: &Capacity) -> usize {
        let Capacity { vertices, states, engines, .. } = *capacity;
        (vertices + states).div_ceil(engines) + usize::from(engines > 1)
    }

    fn of(capacity: &Capacity) -> Self {
        let Capacity { vertices, edges, rows, terms, engines, .. } = *capacity;
        let (taps, drain) = (capacity.taps(), stages::drain(capacity));
        // Greedy coloring puts an edge between any two groups.
        let groups = (2 * edges).isqrt() + 1;
        // A vertex takes one beat, and at most two more for each further part of its arcs and one
        // for each term.
        let busy = vertices + 4 * edges / taps + terms;
        let beats = match (capacity.live, engines) {
            // Any vertex may wait, and each row takes a beat to learn.
            (true, _) => busy + rows + drain.max(stages::row_drain(capacity)) * (vertices + 2),
            (_, 1) => busy + drain * groups,
            // A hub keeps one engine busy. This is no bound, so each problem is checked.
            _ => busy / engines + 2 * vertices.min(edges) / taps + (drain + 2) * groups,
        };
        Self {
            beats,
            arcs: if engines == 1 { vertices + 2 * edges / taps + 1 } else { 0 },
            slots: Self::slots(capacity),
            // A memory has two words at least.
            count: if capacity.live { 2 } else { (rows + terms).max(2) },
            rows: rows.max(2),
        }
    }
}

/// The low bits of a slot, which name its engine.
pub fn engine_bits(capacity: &Capacity) -> usize {
    capacity.engines.next_power_of_two().ilog2() as usize
}

/// The length of the list of beats.
pub fn beat_count(machine: &Machine) -> usize {
    machine.sweep.as_ref().expect("a streamed machine has a sweep").beats
}

/// The clocks of the count. A machine with room for rows gives one an empty turn if the problem has none.
pub fn count_length(machine: &Machine) -> usize {
    match &machine.rows {
        Some(rows) => rows.term_count() + rows.count,
        None => usize::from(capacity(machine).has_multipliers()),
    }
}

fn capacity(machine: &Machine) -> Capacity {
    machine.capacity.expect("a streamed machine has a capacity")
}

/// Each vertex's place: the free vertices in the order of a sweep, then the anchors, as [`Layout`]
/// describes them.
pub fn places(machine: &Machine) -> Vec<usize> {
    let anchors = machine.free_count();
    let anchor = |vertex| anchors + usize::from(machine.fixed_state(vertex).unwrap_or(0));
    let mut places: Vec<_> = (0..machine.vertex_count()).map(anchor).collect();
    for (place, &vertex) in machine.groups.iter().flatten().enumerate() {
        places[vertex as usize] = place;
    }
    places
}

pub(super) fn replicas_in_flight(machine: &Machine) -> usize {
    machine.capacity.map_or(1, |capacity| capacity.lanes)
}

pub(super) fn sweep_period(machine: &Machine) -> u64 {
    let pauses = Pauses::of(&capacity(machine)).between_sweeps(machine.states);
    (beat_count(machine) + count_length(machine) + pauses) as u64
}
