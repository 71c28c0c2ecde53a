//! The memories that the host fills.

use pdit_model::machine::streamed::{Field, Layout, SettingFields};
use pdit_model::{Bounds, Proposal};

pub(super) struct Tables {
    pub layout: Layout,
    /// The entries of each column. The copies of the states always agree, so one stands for all.
    columns: Vec<Vec<u128>>,
}

/// Writes a memory that takes room only as it is filled, whatever the capacity.
pub(super) fn store<T: Copy + Default>(memory: &mut Vec<T>, address: usize, word: T) {
    memory.resize(memory.len().max(address + 1), T::default());
    memory[address] = word;
}

impl Tables {
    pub fn new(layout: Layout) -> Self {
        Self { columns: vec![Vec::new(); layout.states.columns().end], layout }
    }

    /// A write by the host.
    pub fn load(&mut self, column: usize, address: usize, entry: u128) {
        if let Some(entries) = self.columns.get_mut(column) {
            store(entries, address, entry);
        }
    }

    pub fn get(&self, field: Field, address: usize) -> i64 {
        self.columns[field.column].get(address).map_or(0, |&entry| field.get(entry))
    }

    pub fn set(&mut self, field: Field, address: usize, value: i64) {
        let entry = &mut self.columns[field.column][address];
        *entry = *entry & !field.put(-1) | field.put(value);
    }

    pub fn bounds(&self, [low, high]: [Field; 2], state: usize) -> Bounds {
        Bounds { low: self.get(low, state), high: self.get(high, state) }
    }

    pub fn setting(&self, field: impl FnOnce(&SettingFields) -> Field) -> i64 {
        self.get(field(&self.layout.settings), 0)
    }

    /// Q.
    pub fn states(&self) -> usize {
        self.setting(|fields| fields.last_state) as usize + 1
    }

    pub fn proposal(&self) -> Proposal {
        let flags = [self.setting(|fields| fields.ring), self.setting(|fields| fields.neighbour)];
        let is_set = |&rule: &Proposal| SettingFields::rule_flags(rule).map(i64::from) == flags;
        Proposal::ALL.into_iter().find(is_set).expect("the host sets the flags of a rule")
    }
}
