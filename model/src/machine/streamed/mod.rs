//! The streamed architecture's timing and the sizes of its memories. `docs/streamed.md` explains
//! the design.
//!
//! A sweep is a list of beats, one a clock. A beat holds [`TAPS`] arcs of one vertex, and every
//! lane works on it at once. The host lays the list out, waits included, so the hardware never
//! stalls.

mod layout;
mod table;

pub use layout::{
    BeatFields, GoalFields, LaneFields, Layout, SettingFields, StepFields, VertexFields,
};
pub use table::{Command, ENTRY_BITS, ENTRY_WORDS, Field, Operation, Report, Table};

use super::{Machine, Proposal};

/// The arcs in a beat. Each has a copy of the states to read from.
pub const TAPS: usize = 8;
/// The empty beats after a color group, in which its last state reaches the memories.
pub const DRAIN_BEATS: usize = stage::WRITE - stage::READ;
/// The clocks after the controllers' turns, until it is known whether another sweep follows.
pub const TURNAROUND_CYCLES: usize = stage::VERDICT - stage::TURN;
/// The clocks from the address of an entry that the host reads to the entry.
pub const READ_CYCLES: usize = 6;

/// The stages of the pipeline: each is the number of clocks since a beat's address was issued. The
/// generator holds the hardware to them.
///
/// After the beats of a sweep, each state takes a *turn* at the controllers. Turns follow the last
/// vertex down the same pipeline.
pub mod stage {
    /// The vertex's salt reaches the lanes, which begin their draws.
    pub const DRAW: usize = 5;
    /// The state memories are read.
    pub const READ: usize = 8;
    /// The states reach the lanes.
    pub const STATES: usize = 10;
    /// The candidate is known. The arcs are weighed, and the pressures read.
    pub const CANDIDATE: usize = 12;
    /// A turn enters the pipeline.
    pub const TURN: usize = super::DRAIN_BEATS;
    /// The gain is complete, if this is the vertex's last beat.
    pub const GAIN: usize = 17;
    /// The logit is complete.
    pub const LOGIT: usize = 20;
    /// The new state is written. The cost has changed with it.
    pub const WRITE: usize = 24;
    /// The vertex joins its state's population; a turn takes the population and starts it afresh.
    pub const COUNT: usize = 25;
    /// A turn's population is known to be feasible or not, and the last turn judges the sweep.
    pub const JUDGE: usize = 29;
    /// A turn's filtered excess is written.
    pub const FILTER: usize = 33;
    /// The sequencer knows whether every lane has met its target.
    pub const VERDICT: usize = 34;
    /// A turn's pressure is written.
    pub const PRESSURE: usize = 38;
}

/// The beats of one vertex.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Beats {
    /// Those that come first and weigh nothing. They show the neighbour rule the neighbours beyond
    /// the first beat's, since the candidate must be known before any gain is added up.
    pub scouting: usize,
    /// Those that add up the gain.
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
            weighing: (degree + fields).div_ceil(TAPS).max(1),
        }
    }
}

/// The length of the list of beats.
pub fn beat_count(machine: &Machine) -> usize {
    let beats = machine.groups.iter().flatten().map(|&vertex| Beats::of(machine, vertex as usize));
    let busy: usize = beats.map(|beats| beats.scouting + beats.weighing).sum();
    busy + DRAIN_BEATS * machine.groups.len().max(1)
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
    (beat_count(machine) + machine.states + TURNAROUND_CYCLES) as u64
}
