//! Where each value lies in the streamed machine's memories. The host's image, the generator and
//! the cycle-accurate model all follow this one layout.

use std::array;

use super::table::bits_for;
use super::{COPIES, Depths, ENTRY_WORDS, Field, Pauses, Report, RowLayout, Stages, TAPS, Table};
use crate::arithmetic::{BetaFormat, state_bits};
use crate::machine::{Capacity, Revision};
use crate::{Machine, Proposal, Schedule};

/// The tables of a streamed machine, in the order of their columns.
///
/// States are addressed by *slot*: first the free vertices in the order of a sweep, then an
/// *anchor* for each state, which never leaves it. Anchors stand in for fixed vertices and fields.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Layout {
    /// What it holds.
    pub capacity: Capacity,
    /// When its pipeline does what.
    pub stages: Stages,
    /// The clocks that its sweeps spend on no vertex.
    pub pauses: Pauses,
    /// One row, for the whole launch.
    pub settings: SettingFields,
    /// A row for each step of the schedule.
    pub steps: StepFields,
    /// A row for each state.
    pub goals: GoalFields,
    /// A row for each clock of a sweep.
    pub beats: BeatFields,
    /// A row for each [`TAPS`] arcs of a free vertex.
    pub arcs: ArcFields,
    /// A row for each free vertex's slot.
    pub vertices: VertexFields,
    /// The tables of the multipliers, if it has them.
    pub rows: Option<RowLayout>,
    /// A row for each lane.
    pub lanes: LaneFields,
    /// A row for each slot. A column is a *bank*: the lanes that share their memories.
    pub states: Table,
    /// Each lane's field of that table.
    pub state_of_lane: Vec<Field>,
}

/// The fields of the settings. A list has one field for each constraint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SettingFields {
    /// The table that has them.
    pub table: Table,
    /// Q - 1.
    pub last_state: Field,
    /// The address of the last step.
    pub last_step: Field,
    /// The address of the last beat.
    pub last_beat: Field,
    /// Whether the proposal rule is the ring.
    pub ring: Field,
    /// Whether it is the neighbour rule.
    pub neighbour: Field,
    /// Whether lanes keep their best feasible state.
    pub keep_best: Field,
    /// The fraction bits of β.
    pub beta_fraction: Field,
    /// α = 2^-this.
    pub alpha_shift: Field,
    /// The cost at which a lane stops; less than any cost if there is none.
    pub target: Field,
    /// The controller counts in units of 2^this.
    pub unit_shift: Vec<Field>,
    /// Whether a move pays for its own weight.
    pub damped: Vec<Field>,
}

/// The fields of a step.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StepFields {
    /// The table that has them.
    pub table: Table,
    /// How many sweeps it lasts.
    pub sweeps: Field,
    /// β.
    pub beta: Field,
    /// βλ for each constraint.
    pub beta_lambda: Vec<Field>,
}

/// The fields of a state's goals. A list has one item for each constraint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GoalFields {
    /// The table that has them.
    pub table: Table,
    /// The population of the fixed vertices, from which each sweep's count begins.
    pub base: Vec<Field>,
    /// The low and high ends of the range that the filter aims at.
    pub aim: Vec<[Field; 2]>,
    /// The ends of the range that is feasible.
    pub allowed: Vec<[Field; 2]>,
}

/// The fields of a beat.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BeatFields {
    /// The table that has them.
    pub table: Table,
    /// Its arcs are the vertex's from number [`TAPS`] times this.
    pub part: Field,
    /// Whether the vertex is updated after this beat.
    pub last: Field,
    /// Whether its arcs add to the gain. The first revision has no such field: there each beat
    /// holds its arcs itself, with or without their weights.
    pub weighs: Option<Field>,
}

/// The fields of the arcs that a beat shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ArcFields {
    /// The table that has them. It has no columns in the first revision.
    pub table: Table,
    /// Each arc's weight; 0 where there is no arc.
    pub weight: [Field; TAPS],
    /// The slot that each arc leads to.
    pub slot: [Field; TAPS],
}

/// The fields of a free vertex. A list has one field for each constraint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct VertexFields {
    /// The table that has them.
    pub table: Table,
    /// Its constant in the hash of the noise.
    pub salt: Field,
    /// The number of its neighbours.
    pub degree: Field,
    /// What it adds to a population.
    pub weight: Vec<Field>,
    /// That weight in the controller's units.
    pub response: Vec<Field>,
}

/// The fields that start a lane.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LaneFields {
    /// The table that has them.
    pub table: Table,
    /// The replica's key before its first sweep. A lane shifts the words in, in this order.
    pub key: [Field; 4],
    /// The cost of its starting states.
    pub cost: Field,
}

fn each<T>(count: usize, make: impl FnMut() -> T) -> Vec<T> {
    std::iter::repeat_with(make).take(count).collect()
}

/// Every cost lies strictly within the range of these bits.
fn cost_bits(capacity: &Capacity) -> usize {
    capacity.weight_bits as usize + bits_for(2 * capacity.edges)
}

impl SettingFields {
    /// What [`Self::ring`] and [`Self::neighbour`] hold for `rule`.
    pub fn rule_flags(rule: Proposal) -> [bool; 2] {
        match rule {
            Proposal::Ring => [true, false],
            Proposal::Any => [false, false],
            Proposal::Neighbour => [false, true],
        }
    }

    fn new(capacity: &Capacity) -> Self {
        let mut table = Table::new(1, None);
        Self {
            last_state: table.unsigned(state_bits(capacity.states) as usize),
            last_step: table.unsigned(bits_for(Schedule::MAX_STEPS - 1)),
            last_beat: table.unsigned(bits_for(Depths::of(capacity).beats - 1)),
            ring: table.unsigned(1),
            neighbour: table.unsigned(1),
            keep_best: table.unsigned(1),
            beta_fraction: table.unsigned(5),
            alpha_shift: table.unsigned(4),
            target: table.signed(cost_bits(capacity)),
            unit_shift: each(capacity.constraints, || table.unsigned(5)),
            damped: each(capacity.constraints, || table.unsigned(1)),
            table,
        }
    }
}

impl StepFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(Schedule::MAX_STEPS, Some(previous));
        Self {
            sweeps: table.unsigned(32),
            beta_lambda: each(capacity.constraints, || table.unsigned(32)),
            beta: table.unsigned(BetaFormat::MAX_BITS as usize),
            table,
        }
    }
}

impl GoalFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(capacity.states, Some(previous));
        Self {
            aim: each(capacity.constraints, || array::from_fn(|_| table.signed(32))),
            allowed: each(capacity.constraints, || array::from_fn(|_| table.signed(32))),
            base: each(capacity.constraints, || table.signed(31)),
            table,
        }
    }
}

fn beats_and_arcs(capacity: &Capacity, previous: &Table) -> (BeatFields, ArcFields) {
    let depths = Depths::of(capacity);
    let arcs = |table: &mut Table| {
        let weight = array::from_fn(|_| table.signed(capacity.weight_bits as usize));
        (weight, array::from_fn(|_| table.unsigned(bits_for(depths.slots - 1))))
    };
    let mut table = Table::new(depths.beats, Some(previous));
    let in_beats = (capacity.revision == Revision::First).then(|| arcs(&mut table));
    let beats = BeatFields {
        part: table.unsigned(bits_for((depths.slots - 1) / TAPS)),
        last: table.unsigned(1),
        weighs: in_beats.is_none().then(|| table.unsigned(1)),
        table,
    };
    let mut table = Table::new(depths.arcs.max(2), Some(&beats.table));
    let (weight, slot) = in_beats.unwrap_or_else(|| arcs(&mut table));
    (beats, ArcFields { table, weight, slot })
}

impl VertexFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(Depths::slots(capacity), Some(previous));
        let weight_bits = capacity.vertex_weight_bits as usize;
        Self {
            salt: table.unsigned(32),
            weight: each(capacity.constraints, || table.signed(weight_bits)),
            response: each(capacity.constraints, || table.signed(16)),
            degree: table.unsigned(bits_for(capacity.vertices - 1)),
            table,
        }
    }
}

impl LaneFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(capacity.lanes, Some(previous));
        let add = match capacity.revision {
            Revision::First => Table::unsigned,
            Revision::Second => Table::alone,
        };
        let key = array::from_fn(|_| add(&mut table, 32));
        Self { key, cost: Field { signed: true, ..add(&mut table, cost_bits(capacity)) }, table }
    }
}

impl Layout {
    /// The layout that holds every problem within `capacity`.
    pub fn of(capacity: &Capacity) -> Self {
        let settings = SettingFields::new(capacity);
        let steps = StepFields::new(capacity, &settings.table);
        let goals = GoalFields::new(capacity, &steps.table);
        let (beats, arcs) = beats_and_arcs(capacity, &goals.table);
        let vertices = VertexFields::new(capacity, &arcs.table);
        let rows = (capacity.rows > 0)
            .then(|| RowLayout::new(capacity, arcs.slot[0].bits, &vertices.table));
        let previous = rows.as_ref().map_or(&vertices.table, |rows| &rows.goals.table);
        let lanes = LaneFields::new(capacity, previous);
        let mut states = Table::new(Depths::slots(capacity), Some(&lanes.table));
        let state_of_lane = each(capacity.lanes, || states.unsigned(settings.last_state.bits));
        Self {
            capacity: *capacity,
            stages: Stages::of(capacity),
            pauses: Pauses::of(capacity),
            settings,
            steps,
            goals,
            beats,
            arcs,
            vertices,
            rows,
            lanes,
            states,
            state_of_lane,
        }
    }

    /// The layout of a machine that was compiled for the streamed architecture.
    pub fn of_machine(machine: &Machine) -> Self {
        Self::of(&super::capacity(machine))
    }

    /// All tables, in the order of their columns.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        let Self { settings, steps, goals, beats, arcs, vertices, rows, lanes, states, .. } = self;
        [&settings.table, &steps.table, &goals.table, &beats.table, &arcs.table, &vertices.table]
            .into_iter()
            .chain(rows.iter().flat_map(RowLayout::tables))
            .chain([&lanes.table, states])
    }

    /// For each bank, the fields of its lanes.
    pub fn banks(&self) -> impl Iterator<Item = &[Field]> {
        self.state_of_lane.chunk_by(|a, b| a.column == b.column)
    }

    /// The column that gives `report`.
    pub fn column_of(&self, report: Report) -> usize {
        self.states.columns().end + report as usize
    }

    /// The column that gives the multipliers of `lane`, with an entry for each row.
    pub fn multipliers_of(&self, lane: usize) -> usize {
        self.states.columns().end + Report::ALL.len() + lane
    }

    /// The last column. A state that is written there goes to every lane.
    pub fn all_banks(&self) -> usize {
        self.multipliers_of(if self.rows.is_some() { self.capacity.lanes } else { 0 })
    }

    /// The words that carry an entry of `column`.
    pub fn words(&self, column: usize) -> usize {
        let table = self.tables().find(|table| table.columns().contains(&column));
        match (self.capacity.revision, table) {
            (Revision::First, _) => ENTRY_WORDS,
            (_, Some(table)) => table.width(column).div_ceil(32),
            _ if column < self.multipliers_of(0) => 2,
            _ => 1,
        }
    }

    /// The block RAMs in which the lanes hold each row's filter, multiplier and price. One holds a
    /// register of 1,024 rows.
    pub fn row_block_rams(&self) -> usize {
        3 * self.capacity.lanes * self.capacity.rows.div_ceil(1024)
    }

    /// The UltraRAMs that the large tables would fill, if none lay in block RAM.
    pub fn ultra_rams(&self) -> usize {
        self.tables().map(Table::ultra_rams).sum::<usize>()
            + (COPIES - 1) * self.states.ultra_rams()
    }
}
