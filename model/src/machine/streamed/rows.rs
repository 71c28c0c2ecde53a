//! The tables that multipliers add to the streamed machine.

use super::table::bits_for;
use super::{Depths, Field, Table};
use crate::Schedule;
use crate::arithmetic::state_bits;
use crate::machine::Capacity;
use crate::multiplier::{MAX_SHIFT, RESPONSE_BITS};

/// The tables of the rows, in the order of their columns.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowLayout {
    /// One entry, for the whole launch.
    pub settings: RowSettingFields,
    /// An entry for each step of the schedule.
    pub cooling: Table,
    /// Its only field.
    pub cooling_shift: Field,
    /// An entry for each beat.
    pub charges: ChargeFields,
    /// An entry for each clock of the count.
    pub count: CountFields,
    /// An entry for each row.
    pub goals: RowGoalFields,
}

/// The settings of the rows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowSettingFields {
    /// The table that has them.
    pub table: Table,
    /// The address of the count's last entry.
    pub last_term: Field,
    /// [`Rows::gain_shift`](crate::machine::Rows::gain_shift).
    pub gain_shift: Field,
}

/// The term that a beat charges for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ChargeFields {
    /// The table that has them.
    pub table: Table,
    /// Its row.
    pub row: Field,
    /// Its state.
    pub state: Field,
    /// Its response; 0 where the beat has no term.
    pub response: Field,
}

/// A term as the count takes it, or a row's turn.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CountFields {
    /// The table that has them.
    pub table: Table,
    /// The slot of its vertex.
    pub slot: Field,
    /// Its state.
    pub state: Field,
    /// Its weight; 0 in a turn.
    pub weight: Field,
    /// Whether this is the turn that ends the row.
    pub is_turn: Field,
}

/// The fields of a [`RowGoal`](crate::multiplier::RowGoal).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RowGoalFields {
    /// The table that has them.
    pub table: Table,
    /// The low and the high bound.
    pub bounds: [Field; 2],
    /// The shifts of the unit, of λ and of η.
    pub shifts: [Field; 3],
}

impl RowLayout {
    /// The tables that follow `previous`.
    pub(super) fn new(capacity: &Capacity, slot_bits: usize, previous: &Table) -> Self {
        let shift_bits = bits_for(MAX_SHIFT as usize);
        let state_bits = state_bits(capacity.states) as usize;
        let Depths { beats, count: counted, rows, .. } = Depths::of(capacity);

        let mut table = Table::new(1, Some(previous));
        let settings = RowSettingFields {
            last_term: table.unsigned(bits_for(counted - 1)),
            gain_shift: table.unsigned(4),
            table,
        };
        let mut cooling = Table::new(Schedule::MAX_STEPS, Some(&settings.table));
        let cooling_shift = cooling.unsigned(shift_bits);
        let mut table = Table::new(beats, Some(&cooling));
        let charges = ChargeFields {
            row: table.unsigned(bits_for(rows - 1)),
            state: table.unsigned(state_bits),
            response: table.signed(RESPONSE_BITS as usize + 1),
            table,
        };
        let mut table = Table::new(counted, Some(&charges.table));
        let count = CountFields {
            slot: table.unsigned(slot_bits),
            state: table.unsigned(state_bits),
            weight: table.signed(capacity.vertex_weight_bits as usize),
            is_turn: table.unsigned(1),
            table,
        };
        let mut table = Table::new(rows, Some(&count.table));
        let goals = RowGoalFields {
            bounds: [(); 2].map(|()| table.signed(32)),
            shifts: [(); 3].map(|()| table.unsigned(shift_bits)),
            table,
        };
        Self { settings, cooling, cooling_shift, charges, count, goals }
    }

    /// All of them, in the order of their columns.
    pub fn tables(&self) -> [&Table; 5] {
        [
            &self.settings.table,
            &self.cooling,
            &self.charges.table,
            &self.count.table,
            &self.goals.table,
        ]
    }
}
