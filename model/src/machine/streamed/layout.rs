//! Where each value lies in the streamed machine's memories. The host's image, the generator and
//! the cycle-accurate model all follow this one layout.

use std::array;

use super::table::{LUT_DEPTH, bits_for};
use super::{
    Depths, ENTRY_WORDS, Field, LiveLayout, Pauses, RateFields, Report, RowLayout, Stages, Table,
    TermFields, engine_bits,
};
use crate::arithmetic::{BetaFormat, state_bits};
use crate::machine::{Capacity, Revision};
use crate::{Machine, Proposal, Schedule};

/// The tables of a streamed machine, in the order of their columns.
///
/// States have *places*: first the free vertices in the order of a sweep, then an *anchor* for each
/// state, which never leaves it. Anchors stand in for fixed vertices and fields. The engines take the
/// places in turn, and a *slot* is a place's address in its engine, with the engine in the low bits.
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
    /// The tables of each engine.
    pub engines: Vec<EngineFields>,
    /// The tables of the multipliers, if it has them.
    pub rows: Option<RowLayout>,
    /// A row for each entry of the J(s_i, s_j) tables, if it has them. Every lane holds copies.
    pub couplings: Option<(Table, Field)>,
    /// One row, with the tag of the problem in the tables above. Earlier revisions have none.
    pub tag: Option<(Table, Field)>,
    /// The tables of the live rows, if it has them.
    pub live: Option<LiveLayout>,
    /// A row for each lane.
    pub lanes: LaneFields,
    /// Another, from the third revision on.
    pub rates: Option<RateFields>,
    /// A row for each slot of one engine. A column is a *bank*: the lanes that share their memories.
    pub states: Table,
    /// Each lane's field of that table.
    pub state_of_lane: Vec<Field>,
}

/// The tables of one engine.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EngineFields {
    /// A row for each clock of a sweep.
    pub beats: BeatFields,
    /// A row for each beat's worth of a free vertex's arcs.
    pub arcs: ArcFields,
    /// A row for each free vertex that it has.
    pub vertices: VertexFields,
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
    /// Its arcs are the vertex's from this number times the taps on. Only a lone engine has it.
    pub part: Option<Field>,
    /// Whether the vertex is updated after this beat.
    pub last: Field,
    /// Whether its arcs add to the gain. Several engines and the first revision have no such field:
    /// there each beat holds its arcs itself, with or without their weights.
    pub weighs: Option<Field>,
    /// Its term, if the rows are live.
    pub term: Option<TermFields>,
}

/// The fields of the arcs that a beat shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ArcFields {
    /// The table that has them. It has no columns if the beats hold their arcs.
    pub table: Table,
    /// Those of each tap.
    pub taps: Vec<TapFields>,
}

/// The fields of one arc.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TapFields {
    /// Its weight; 0 where there is no arc.
    pub weight: Field,
    /// The address at which this engine's copy of the states is read.
    pub address: Field,
    /// The engine whose copy the arc reads, if there are several.
    pub source: Option<Field>,
    /// Its number among its vertex's neighbours, from 1, if several engines have the neighbour rule.
    pub number: Option<Field>,
    /// The [`Lookup`](super::Lookup) of its table, if the machine has tables: origin and kind.
    pub lookup: Option<[Field; 2]>,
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
    /// On a live machine its last state, and whether its states are ordered.
    pub domain: Option<[Field; 2]>,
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
    let pairs = pair_bits(capacity) + bits_for(2 * capacity.edges);
    let violations = capacity.vertex_weight_bits as usize + 2 + bits_for(capacity.rows);
    if capacity.live {
        (pairs.max(capacity.weight_bits as usize + violations) + 1).min(63)
    } else {
        pairs
    }
}

/// The bits of what one arc costs, or adds to a gain.
fn pair_bits(capacity: &Capacity) -> usize {
    if capacity.table_entries > 0 { i16::BITS as usize } else { capacity.weight_bits as usize }
}

/// The rows of the J(s_i, s_j) tables' memory. The Potts table comes first.
fn coupling_depth(capacity: &Capacity) -> usize {
    2 * capacity.states - 1 + capacity.table_entries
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

fn taps(capacity: &Capacity, table: &mut Table) -> Vec<TapFields> {
    let (count, is_shared) = (capacity.taps(), capacity.engines > 1);
    let weights = each(count, || table.signed(capacity.weight_bits as usize));
    let addresses = each(count, || table.unsigned(bits_for(Depths::slots(capacity) - 1)));
    let tap = |(weight, address)| TapFields {
        weight,
        address,
        source: is_shared.then(|| table.unsigned(engine_bits(capacity))),
        number: (is_shared && capacity.has_neighbour_rule())
            .then(|| table.unsigned(bits_for(capacity.vertices - 1))),
        lookup: (capacity.table_entries > 0)
            .then(|| [bits_for(coupling_depth(capacity) - 1), 1].map(|bits| table.unsigned(bits))),
    };
    weights.into_iter().zip(addresses).map(tap).collect()
}

impl EngineFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let (depths, is_alone) = (Depths::of(capacity), capacity.engines == 1);
        let mut table = Table::new(depths.beats, Some(previous));
        let in_beats =
            (capacity.revision == Revision::First || !is_alone).then(|| taps(capacity, &mut table));
        let beats = BeatFields {
            part: is_alone.then(|| table.unsigned(bits_for((depths.slots - 1) / capacity.taps()))),
            last: table.unsigned(1),
            weighs: in_beats.is_none().then(|| table.unsigned(1)),
            term: capacity.live.then(|| TermFields::new(capacity, &mut table)),
            table,
        };
        let mut table = Table::new(depths.arcs.max(2), Some(&beats.table));
        let taps = in_beats.unwrap_or_else(|| taps(capacity, &mut table));
        Self {
            beats,
            vertices: VertexFields::new(capacity, &table),
            arcs: ArcFields { table, taps },
        }
    }

    fn tables(&self) -> [&Table; 3] {
        [&self.beats.table, &self.arcs.table, &self.vertices.table]
    }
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
            domain: (capacity.live).then(|| {
                [state_bits(capacity.states), 1].map(|bits| table.unsigned(bits as usize))
            }),
            table,
        }
    }
}

impl LaneFields {
    fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(capacity.lanes, Some(previous));
        let add = match capacity.revision {
            Revision::First => Table::unsigned,
            Revision::Second | Revision::Third => Table::alone,
        };
        let key = array::from_fn(|_| add(&mut table, 32));
        Self { key, cost: Field { signed: true, ..add(&mut table, cost_bits(capacity)) }, table }
    }
}

/// A table of one field, which then becomes the `previous` one.
fn lone(depth: usize, bits: usize, previous: &mut Table) -> (Table, Field) {
    *previous = Table::new(depth, Some(previous));
    let field = previous.unsigned(bits);
    (previous.clone(), field)
}

impl Layout {
    /// The layout that holds every problem within `capacity`. No column of the problem's tables
    /// depends on the lanes.
    pub fn of(capacity: &Capacity) -> Self {
        let settings = SettingFields::new(capacity);
        let steps = StepFields::new(capacity, &settings.table);
        let goals = GoalFields::new(capacity, &steps.table);
        let mut previous = goals.table.clone();
        let engines = each(capacity.engines, || {
            let engine = EngineFields::new(capacity, &previous);
            previous = engine.vertices.table.clone();
            engine
        });
        let slot_bits = engines[0].arcs.taps[0].address.bits;
        let rows =
            capacity.has_multipliers().then(|| RowLayout::new(capacity, slot_bits, &previous));
        previous = rows.as_ref().map_or(previous, |rows| rows.goals.table.clone());
        let couplings = (capacity.table_entries > 0)
            .then(|| lone(coupling_depth(capacity), i16::BITS as usize - 1, &mut previous));
        let is_latest = capacity.revision == Revision::Third;
        let tag = is_latest.then(|| lone(1, 64, &mut previous));
        let live = capacity.live.then(|| LiveLayout::new(capacity, &mut previous));
        let lanes = LaneFields::new(capacity, &previous);
        let rates = is_latest.then(|| RateFields::new(capacity, &lanes.table));
        let previous = rates.as_ref().map_or(&lanes.table, |rates| &rates.table);
        let mut states = Table::new(Depths::slots(capacity), Some(previous));
        let state_of_lane = each(capacity.lanes, || states.unsigned(settings.last_state.bits));
        Self {
            capacity: *capacity,
            stages: Stages::of(capacity),
            pauses: Pauses::of(capacity),
            settings,
            steps,
            goals,
            engines,
            rows,
            couplings,
            tag,
            live,
            lanes,
            rates,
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
        [&self.settings.table, &self.steps.table, &self.goals.table]
            .into_iter()
            .chain(self.engines.iter().flat_map(EngineFields::tables))
            .chain(self.rows.iter().flat_map(RowLayout::tables))
            .chain(self.couplings.iter().chain(&self.tag).map(|lone| &lone.0))
            .chain(self.live.iter().flat_map(LiveLayout::tables))
            .chain([&self.lanes.table])
            .chain(self.rates.iter().map(|rates| &rates.table))
            .chain([&self.states])
    }

    /// The tables that lie in memories, each with its number of copies.
    pub fn memories(&self) -> impl Iterator<Item = (&Table, usize)> {
        let couplings = self.couplings.as_ref().map(|couplings| &couplings.0);
        let shared = self.tables().filter(move |&table| Some(table) != couplings);
        let copies = self.state_copies() * self.capacity.engines;
        shared.map(move |table| (table, if *table == self.states { copies } else { 1 }))
    }

    /// Each engine's copies of the states: the vertex's own, the best, and one for each tap. Live
    /// rows add those before the sweep, and whether each vertex has moved.
    pub fn state_copies(&self) -> usize {
        2 + self.capacity.taps() + if self.capacity.live { 2 } else { 0 }
    }

    /// The bits of a gain from arcs alone. A vertex has fewer arcs than there are places.
    pub fn gain_bits(&self) -> usize {
        pair_bits(&self.capacity) + bits_for(self.capacity.vertices + self.capacity.states - 1)
    }

    /// The slot of a place.
    pub fn slot(&self, place: usize) -> usize {
        let engines = self.capacity.engines;
        ((place / engines) << engine_bits(&self.capacity)) | (place % engines)
    }

    /// For each bank, the fields of its lanes.
    pub fn banks(&self) -> impl Iterator<Item = &[Field]> {
        self.state_of_lane.chunk_by(|a, b| a.column == b.column)
    }

    /// The reports that its lanes give.
    pub fn reports(&self) -> &'static [Report] {
        &Report::ALL[..if self.capacity.live { Report::ALL.len() } else { Report::Moves as usize }]
    }

    /// The column that gives `report`.
    pub fn column_of(&self, report: Report) -> usize {
        self.states.columns().end + report as usize
    }

    /// The column that gives the multipliers of `lane`, with an entry for each row.
    pub fn multipliers_of(&self, lane: usize) -> usize {
        self.states.columns().end + self.reports().len() + lane
    }

    /// A state that is written to this column goes to every lane.
    pub fn all_banks(&self) -> usize {
        self.multipliers_of(if self.rows.is_some() { self.capacity.lanes } else { 0 })
    }

    /// The column that gives the last states of the bank in `column`, on a live machine.
    pub fn last_states_of(&self, column: usize) -> usize {
        self.all_banks() + 1 + column - self.states.columns().start
    }

    /// The number of columns.
    pub fn column_count(&self) -> usize {
        self.all_banks() + 1 + if self.capacity.live { self.states.columns().len() } else { 0 }
    }

    /// The words that carry an entry of `column`.
    pub fn words(&self, column: usize) -> usize {
        let table = self.tables().find(|table| table.columns().contains(&column));
        match (self.capacity.revision, table) {
            (Revision::First, _) => ENTRY_WORDS,
            (_, Some(table)) => table.width(column).div_ceil(32),
            _ if column < self.multipliers_of(0) => 2,
            _ if column <= self.all_banks() => 1,
            _ => self.words(column - self.all_banks() - 1 + self.states.columns().start),
        }
    }

    /// The block RAMs that the lanes have to themselves. They hold each row's filter, multiplier and
    /// price, in one for each 1,024 rows, and two copies of long J(s_i, s_j) tables for each tap.
    pub fn row_block_rams(&self) -> usize {
        let Capacity { lanes, engines, rows, .. } = self.capacity;
        let rows = if self.rows.is_some() { 3 * rows.div_ceil(1024) } else { 0 };
        let entries = self.couplings.as_ref().map_or(0, |couplings| couplings.0.depth);
        let tables = if entries > LUT_DEPTH { entries.div_ceil(1024) } else { 0 };
        lanes * (rows + engines * self.capacity.taps() * tables)
    }

    /// The UltraRAMs that the large tables would fill, if none lay in block RAM.
    pub fn ultra_rams(&self) -> usize {
        self.memories().map(|(table, copies)| copies * table.ultra_rams()).sum()
    }
}
