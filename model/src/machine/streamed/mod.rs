//! The streamed architecture's timing and the sizes of its memories. `docs/streamed.md` explains
//! the design.
//!
//! A sweep is a list of beats, one a clock. A beat holds [`TAPS`] arcs of one vertex, and every
//! lane works on it at once. The host lays the list out, waits included, so the hardware never
//! stalls.

mod layout;
mod rows;
mod table;

pub use layout::{
    BeatFields, GoalFields, LaneFields, Layout, SettingFields, StepFields, VertexFields,
};
pub use rows::{ChargeFields, CountFields, RowGoalFields, RowLayout, RowSettingFields};
pub use table::{Command, ENTRY_BITS, ENTRY_WORDS, Field, Operation, Report, Table};

use super::{Capacity, Machine, PRICING_CLOCKS, Proposal};

/// The arcs in a beat. Each has a copy of the states to read from.
pub const TAPS: usize = 8;
/// The clocks from the address of an entry that the host reads to the entry.
pub const READ_CYCLES: usize = 6;

/// The stages of the pipeline that are the same in every machine: each is the number of clocks
/// since an address was issued. The generator holds the hardware to them.
///
/// With multipliers the beats of a sweep are followed by the *count*: each row's terms, one a
/// clock, and then the row's turn at the controller.
pub mod stage {
    /// The vertex's salt reaches the lanes, which begin their draws.
    pub const DRAW: usize = 5;
    /// The state memories are read.
    pub const READ: usize = 8;
    /// The states reach the lanes, which read the price of the beat's term.
    pub const STATES: usize = 10;
    /// The candidate is known. The arcs are weighed, and the pressures read.
    pub const CANDIDATE: usize = 12;
    /// The gain and the charges are complete, if this is the vertex's last beat.
    pub const GAIN: usize = 17;

    /// In the count, a row's turn has its total.
    pub const TOTAL: usize = 12;
    /// The row's multiplier and filter are written.
    pub const MULTIPLIER: usize = 19;
    /// Its price is written.
    pub const PRICE: usize = 22;
}

/// The stages after [`stage::GAIN`], which multipliers put off by [`PRICING_CLOCKS`].
///
/// At the end of a sweep each state takes a *turn* at the controllers. Turns follow the last
/// vertex down the same pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LateStages {
    /// The logit is complete.
    pub logit: usize,
    /// The new state is written. The cost has changed with it.
    pub write: usize,
    /// The vertex joins its state's population; a turn takes the population and starts it afresh.
    pub count: usize,
    /// A turn's population is known to be feasible or not, and the last turn judges the sweep.
    pub judge: usize,
    /// A turn's filtered excess is written.
    pub filter: usize,
    /// The sequencer knows whether every lane has met its target.
    pub verdict: usize,
    /// A turn's pressure is written.
    pub pressure: usize,
}

impl LateStages {
    /// Those of a machine with this capacity.
    pub fn of(capacity: &Capacity) -> Self {
        let logit = stage::GAIN + 3 + if capacity.rows > 0 { PRICING_CLOCKS } else { 0 };
        let [write, count, judge, filter, verdict, pressure] =
            [4, 5, 9, 13, 14, 18].map(|later| logit + later);
        Self { logit, write, count, judge, filter, verdict, pressure }
    }

    /// The empty beats after a color group, in which its last state reaches the memories.
    pub fn drain_beats(self) -> usize {
        self.write - stage::READ
    }

    /// The stage at which a state's turn enters the pipeline.
    pub fn turn(self) -> usize {
        self.drain_beats()
    }

    /// The clocks after the states' turns, until it is known whether another sweep follows.
    pub fn turnaround(self) -> usize {
        self.verdict - self.turn()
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
    busy + LateStages::of(&capacity(machine)).drain_beats() * machine.groups.len().max(1)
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
    let turnaround = LateStages::of(&capacity(machine)).turnaround();
    (beat_count(machine) + count_length(machine) + machine.states + turnaround) as u64
}
