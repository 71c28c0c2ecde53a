//! The streamed architecture's timing and the sizes of its memories. `docs/streamed.md` explains
//! the design.
//!
//! A sweep is a list of beats, one a clock. A beat holds [`TAPS`] arcs of one vertex, and every
//! lane works on it at once. The host lays the list out, waits included, so the hardware never
//! stalls.

mod layout;
mod rows;
mod stages;
mod table;

pub use layout::{
    ArcFields, BeatFields, GoalFields, LaneFields, Layout, SettingFields, StepFields, VertexFields,
};
pub use rows::{ChargeFields, CountFields, RowGoalFields, RowLayout, RowSettingFields};
pub use stages::{Pauses, Stages};
pub use table::{
    CASCADE_HEIGHT, Command, ENTRY_BITS, ENTRY_WORDS, Field, Operation, Report, Table, read_clocks,
    ultra_rams,
};

use super::{Capacity, Machine, Proposal};

/// The arcs in a beat. Each has a copy of the states to read from.
pub const TAPS: usize = 8;
/// The copies of the states: one for each tap, one for the vertex's own state and one for the best.
pub const COPIES: usize = TAPS + 2;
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
    fn slots(capacity: &Capacity) -> usize {
        capacity.vertices + capacity.states
    }

    fn of(capacity: &Capacity) -> Self {
        let Capacity { vertices, edges, rows, terms, .. } = *capacity;
        // Greedy coloring puts an edge between any two groups.
        let groups = (2 * edges).isqrt() + 1;
        // A vertex takes one beat, and at most two more for each further TAPS arcs and one for each term.
        let busy = vertices + 4 * edges / TAPS + terms;
        Self {
            beats: busy + stages::drain(capacity) * groups,
            arcs: vertices + 2 * edges / TAPS + 1,
            slots: Self::slots(capacity),
            // A memory has two words at least.
            count: (rows + terms).max(2),
            rows: rows.max(2),
        }
    }
}

/// The beats of one vertex.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Beats {
    /// Those that come first and weigh nothing. They show the neighbour rule the neighbours beyond
    /// the first beat's, since the candidate must be known before any gain is added up.
    pub scouting: usize,
    /// Those that add up the gain. Each has room for one of the vertex's terms too.
    pub weighing: usize,
}

impl Beats {
    /// The beats of a free vertex. A field is an arc to an anchor, a vertex held in that state.
    pub fn of(machine: &Machine, vertex: usize) -> Self {
        let degree = machine.graph.degree(vertex);
        let fields = machine.fields_of(vertex).iter().filter(|&&field| field != 0).count();
        Self {
            scouting: match machine.proposal {
                Proposal::Ring | Proposal::Any => 0,
                Proposal::Neighbour => degree.saturating_sub(1) / TAPS,
            },
            weighing: (degree + fields).div_ceil(TAPS).max(machine.terms_of(vertex).len()).max(1),
        }
    }
}

/// The length of the list of beats.
pub fn beat_count(machine: &Machine) -> usize {
    let beats = machine.groups.iter().flatten().map(|&vertex| Beats::of(machine, vertex as usize));
    let busy: usize = beats.map(|beats| beats.scouting + beats.weighing).sum();
    busy + Pauses::of(&capacity(machine)).drain * machine.groups.len().max(1)
}

/// The clocks of the count. A machine with room for rows gives one an empty turn if the problem has none.
pub fn count_length(machine: &Machine) -> usize {
    match &machine.rows {
        Some(rows) => rows.term_count() + rows.count,
        None => usize::from(capacity(machine).rows > 0),
    }
}

fn capacity(machine: &Machine) -> Capacity {
    machine.capacity.expect("a streamed machine has a capacity")
}

/// The slot from which each vertex's state is read, as [`Layout`] describes them.
pub fn slots(machine: &Machine) -> Vec<usize> {
    let anchors = machine.free_count();
    let anchor = |vertex| anchors + usize::from(machine.fixed_state(vertex).unwrap_or(0));
    let mut slots: Vec<_> = (0..machine.vertex_count()).map(anchor).collect();
    for (slot, &vertex) in machine.groups.iter().flatten().enumerate() {
        slots[vertex as usize] = slot;
    }
    slots
}

pub(super) fn replicas_in_flight(machine: &Machine) -> usize {
    machine.capacity.map_or(1, |capacity| capacity.lanes)
}

pub(super) fn sweep_period(machine: &Machine) -> u64 {
    let Pauses { turns, turnaround, .. } = Pauses::of(&capacity(machine));
    (beat_count(machine) + count_length(machine) + turns * machine.states + turnaround) as u64
}
