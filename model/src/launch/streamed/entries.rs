//! A table's entries, on their way to the machine or back.

use std::ops::Range;

use crate::machine::streamed::{Command, ENTRY_WORDS, Field, Layout, Operation, Split, Table};

/// The first rows of some columns.
pub(super) struct Entries {
    columns: Range<usize>,
    count: usize,
    /// Column after column.
    entries: Vec<u128>,
}

impl Entries {
    /// Rows of zeros. A constraint that is all zeros is always met and pushes nothing, and a beat
    /// that is all zeros does nothing.
    pub fn new(table: &Table, count: usize) -> Self {
        Self::of(table.columns(), count)
    }

    pub fn of(columns: Range<usize>, count: usize) -> Self {
        Self { entries: vec![0; columns.len() * count], columns, count }
    }

    /// The entries that a read of `columns` sent at the head of `words`, which then moves on.
    pub fn read(
        layout: &Layout,
        (columns, count): (Range<usize>, usize),
        words: &mut &[u32],
    ) -> Self {
        let mut entries = Vec::with_capacity(columns.len() * count);
        for length in columns.clone().map(|column| layout.words(column)) {
            let taken;
            (taken, *words) = words.split_at(count * length);
            let entry =
                |words: &[u32]| words.iter().rfold(0, |all, &word| all << 32 | u128::from(word));
            entries.extend(taken.chunks_exact(length).map(entry));
        }
        Self { columns, count, entries }
    }

    /// The entries of each column in turn.
    pub fn columns(&self) -> impl Iterator<Item = &[u128]> {
        self.entries.chunks(self.count.max(1))
    }

    pub fn entry(&mut self, row: usize, column: usize) -> &mut u128 {
        &mut self.entries[(column - self.columns.start) * self.count + row]
    }

    pub fn set(&mut self, row: usize, field: Field, value: impl Into<i64>) {
        *self.entry(row, field.column) |= field.put(value.into());
    }

    /// Sets a field that not every machine has.
    pub fn set_any(&mut self, row: usize, field: Option<Field>, value: impl Into<i64>) {
        if let Some(field) = field {
            self.set(row, field, value);
        }
    }

    pub fn set_split(&mut self, row: usize, split: &Split, mut value: i32) {
        for &field in &split.0 {
            self.set(row, field, value);
            value >>= field.bits;
        }
    }

    /// The value of `split`, whose top bit is a sign if it is `signed`.
    pub fn get_split(&self, row: usize, split: &Split, signed: bool) -> i32 {
        let part = |(index, &field): (usize, &Field)| {
            let field = Field { signed: signed && index + 1 == split.0.len(), ..field };
            let entry = self.entries[(field.column - self.columns.start) * self.count + row];
            (field.get(entry), field.bits)
        };
        split.0.iter().enumerate().map(part).rfold(0, |all, (part, bits)| all << bits | part) as i32
    }

    /// Adds the words that a read of these columns sends.
    pub fn send(&self, layout: &Layout, answer: &mut Vec<u32>) {
        for (column, entries) in self.columns.clone().zip(self.columns()) {
            let length = layout.words(column);
            entries.iter().for_each(|&entry| answer.extend(&words(entry)[..length]));
        }
    }

    pub fn write(self, layout: &Layout, body: &mut Vec<u32>) {
        for (column, entries) in self.columns.clone().zip(self.columns()) {
            let length = command(body, layout, Operation::Write, column, self.count);
            entries.iter().for_each(|&entry| body.extend(&words(entry)[..length]));
        }
    }
}

fn words(entry: u128) -> [u32; ENTRY_WORDS] {
    std::array::from_fn(|index| (entry >> (32 * index)) as u32)
}

/// Adds a command, and gives the words of each entry that it moves. The first revision ignores
/// that part of it.
pub(super) fn command(
    body: &mut Vec<u32>,
    layout: &Layout,
    operation: Operation,
    column: usize,
    count: usize,
) -> usize {
    let command = Command { operation, column, last: count - 1, words: layout.words(column) };
    body.extend(words(command.entry()));
    command.words
}
