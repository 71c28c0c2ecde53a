//! The tables that live rows add to the streamed machine, and each lane's rates.
//!
//! A row holds two totals: before and after the move of the last vertex that worked on it. The next
//! beat to read it takes one or the other, by whether that vertex moved. So a move needs no second
//! pass over its terms.

use super::table::{ENTRY_BITS, bits_for};
use super::{Depths, Field, Split, TEAM, Table};
use crate::arithmetic::state_bits;
use crate::machine::capacity::signed_bits;
use crate::machine::{Capacity, Machine};
use crate::weighting::{LiveRow, MAX_UNIT_SHIFT, OFF, RowKind, WEIGHT_LIMIT};

const WEIGHT_BITS: usize = WEIGHT_LIMIT.ilog2() as usize + 1;
const SHIFT_BITS: usize = OFF.ilog2() as usize + 1;

/// The tables of the live rows, in the order of their columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LiveLayout {
    /// An entry for each row.
    pub goals: LiveGoalFields,
    /// The memories of each team, bank after bank.
    pub teams: Vec<TeamRows>,
}

/// The fields of a [`TermBeat`](super::TermBeat).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TermFields {
    /// The row.
    pub row: Field,
    /// The slot of the vertex that worked on it last.
    pub previous: Field,
    /// The state in which the weight counts.
    pub state: Field,
    /// Whether it counts the state's number instead. With two states, that is state 1.
    pub is_linear: Option<Field>,
    /// The weight; 0 where the beat has no term.
    pub weight: Field,
    /// Whether it adds to the change of the beat before.
    pub continues: Field,
    /// Whether the row's change is then complete.
    pub ends: Field,
    /// Whether the row learns.
    pub is_turn: Field,
}

/// The fields of a [`LiveRow`], once [narrowed](narrowed_rows).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LiveGoalFields {
    /// The table that has them.
    pub table: Table,
    /// The low and the high bound.
    pub bounds: [Field; 2],
    /// The greatest weight and multiplier; 0 for a soft row.
    pub limit: Field,
    /// The cost of a unit of violation; 0 for a hard row.
    pub cost: Field,
    /// The coarseness, the unit's shift and the multiplier's.
    pub shifts: [Field; 3],
    /// Whether it must hold.
    pub is_hard: Field,
    /// Whether it has a weight.
    pub has_weight: Field,
    /// Whether the bounds were equal.
    pub is_equality: Field,
}

/// The memories in which a team holds its rows. Each has an entry for each row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TeamRows {
    /// The totals.
    pub totals: Table,
    /// The prices.
    pub prices: Table,
    /// The fields of each member.
    pub lanes: Vec<LaneRows>,
}

/// One lane's part of those memories.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LaneRows {
    /// The total before and after the last move that was weighed, in two's complement.
    pub totals: [Split; 2],
    /// The weight, and the multiplier in two's complement.
    pub price: [Split; 2],
}

/// The fields of a lane's [`Rates`](crate::Rates).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RateFields {
    /// The table that has them.
    pub table: Table,
    /// Its share of β.
    pub coldness: Field,
    /// On a live machine: the floor, the rise, the shifts of surge, drift, leak, relax and kappa,
    /// and the number of hard rows that its start breaks.
    pub live: Option<[Field; 8]>,
}

impl TermFields {
    pub(super) fn new(capacity: &Capacity, table: &mut Table) -> Self {
        let Depths { slots, rows, .. } = Depths::of(capacity);
        Self {
            weight: table.signed(capacity.vertex_weight_bits as usize),
            row: table.unsigned(bits_for(rows - 1)),
            previous: table.unsigned(bits_for(slots - 1)),
            state: table.unsigned(state_bits(capacity.states) as usize),
            is_linear: (capacity.states > 2).then(|| table.unsigned(1)),
            continues: table.unsigned(1),
            ends: table.unsigned(1),
            is_turn: table.unsigned(1),
        }
    }
}

impl RateFields {
    pub(super) fn new(capacity: &Capacity, previous: &Table) -> Self {
        let mut table = Table::new(capacity.lanes, Some(previous));
        let coldness = table.unsigned(u16::BITS as usize);
        let mut widths = [SHIFT_BITS; 8];
        (widths[0], widths[1], widths[7]) = (WEIGHT_BITS, WEIGHT_BITS, bits_for(capacity.rows));
        let live = capacity.live.then(|| widths.map(|bits| table.unsigned(bits)));
        Self { table, coldness, live }
    }
}

impl LiveLayout {
    /// The tables that follow `previous`, the last of which then takes its place.
    pub(super) fn new(capacity: &Capacity, previous: &mut Table) -> Self {
        let (rows, bits) = (Depths::of(capacity).rows, capacity.vertex_weight_bits as usize);
        let mut table = Table::new(rows, Some(previous));
        let unit_bits = bits_for((MAX_UNIT_SHIFT as usize).min(bits - 1));
        let goals = LiveGoalFields {
            bounds: [(); 2].map(|()| table.signed(bits + 1)),
            limit: table.unsigned(WEIGHT_BITS),
            cost: table.unsigned(capacity.weight_bits as usize - 1),
            shifts: [bits_for(bits + 1), unit_bits, SHIFT_BITS].map(|bits| table.unsigned(bits)),
            is_hard: table.unsigned(1),
            has_weight: table.unsigned(1),
            is_equality: table.unsigned(1),
            table,
        };
        *previous = goals.table.clone();
        let team = |size: usize| {
            let fill = |table: &mut Table, widths: [usize; 2]| {
                Vec::from_iter((0..size).map(|_| widths.map(|bits| table.split(bits))))
            };
            let mut totals = Table::new(rows, Some(previous));
            let of_totals = fill(&mut totals, [bits; 2]);
            let mut prices = Table::new(rows, Some(&totals));
            let of_prices = fill(&mut prices, [WEIGHT_BITS, WEIGHT_BITS + 1]);
            *previous = prices.clone();
            let lanes = of_totals.into_iter().zip(of_prices);
            let lanes = lanes.map(|(totals, price)| LaneRows { totals, price }).collect();
            TeamRows { totals, prices, lanes }
        };
        let banks = sizes(capacity.lanes, ENTRY_BITS / state_bits(capacity.states) as usize);
        Self { teams: banks.flat_map(|bank| sizes(bank, TEAM)).map(team).collect(), goals }
    }

    /// All of them, in the order of their columns.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        let teams = self.teams.iter().flat_map(|team| [&team.totals, &team.prices]);
        [&self.goals.table].into_iter().chain(teams)
    }
}

/// The sizes of the groups of at most `most` that `count` things make.
fn sizes(count: usize, most: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(most).map(move |first| most.min(count - first))
}

/// Each live row with the least and the greatest total that it can have. A bound far beyond those
/// is brought as near as leaves every toll and every step of the multiplier as it is.
pub fn narrowed_rows(machine: &Machine) -> Vec<(LiveRow, [i32; 2])> {
    let Some(live) = &machine.live else { return Vec::new() };
    let mut rows = Vec::from_iter(live.rows.iter().map(|&row| (row, [0; 2])));
    for vertex in 0..machine.vertex_count() {
        let last_state = machine.domain(vertex).states - 1;
        for terms in live.terms_of(vertex).chunk_by(|a, b| a.row == b.row) {
            let (mut stepped, mut linear) = ([0; 2], [0; 2]);
            for term in terms {
                let most = term.at(term.state.map_or(last_state.max(1), Into::into));
                match term.state {
                    Some(_) => stepped = [stepped[0].min(most), stepped[1].max(most)],
                    None => linear = [linear[0] + most.min(0), linear[1] + most.max(0)],
                }
            }
            let reach = &mut rows[terms[0].row as usize].1;
            *reach = [0, 1].map(|end| reach[end] + stepped[end] + linear[end]);
        }
    }
    for (row, [least, most]) in &mut rows {
        let margin = match row.kind {
            RowKind::Soft(_) => 0,
            RowKind::Hard | RowKind::MeanField => 4i64 << (row.unit_shift + row.coarseness),
        };
        row.low = i64::from(row.low).max(i64::from(*least) - margin) as i32;
        row.high = i64::from(row.high).min(i64::from(*most) + margin) as i32;
    }
    rows
}

/// The bits that the totals of live rows need. Their bounds have one more.
pub(in crate::machine) fn live_bits(machine: &Machine) -> u32 {
    let values = narrowed_rows(machine).into_iter().flat_map(|(row, [least, most])| {
        [least, most, row.low >> 1, row.high >> 1, (1 << row.unit_shift) - 1]
    });
    signed_bits(values)
}
