//! The streamed machine's memories as the host sees them: numbered columns of entries.

use std::ops::Range;

/// The bits of an entry, which is one word of an UltraRAM.
pub const ENTRY_BITS: usize = 72;
/// The words that carry a command or the widest entry, the lowest first.
pub const ENTRY_WORDS: usize = 3;
/// The entries of an UltraRAM.
pub const ULTRA_RAM_DEPTH: usize = 4096;
/// The deepest memory that one LUT holds a bit of.
pub const LUT_DEPTH: usize = 64;
/// The UltraRAMs that Vivado chains before it starts another column of them.
pub const CASCADE_HEIGHT: usize = 8;
/// The UltraRAMs of an SLR. No cascade leaves one, so a deeper memory is for simulation only.
pub(super) const LONGEST_CASCADE: usize = 320;

/// The UltraRAMs of a memory of `depth` entries; none if it would leave one half empty.
pub fn ultra_rams(depth: usize) -> usize {
    if 2 * depth <= ULTRA_RAM_DEPTH { 0 } else { depth.div_ceil(ULTRA_RAM_DEPTH) }
}

/// The clocks from an address to the entry in a memory of `depth` entries: one to read, and the
/// registers behind it. UG901 asks for one for each row and each column of its UltraRAMs.
pub fn read_clocks(depth: usize) -> usize {
    let rams = ultra_rams(depth).min(LONGEST_CASCADE);
    1 + (rams.min(CASCADE_HEIGHT) + rams.div_ceil(CASCADE_HEIGHT)).max(1)
}

/// The bits that hold every number up to `most`; at least 1.
pub(super) fn bits_for(most: usize) -> usize {
    most.max(1).ilog2() as usize + 1
}

/// What a [`Command`] does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    /// The entries that follow fill a column, from address 0.
    Write = 1,
    /// Every lane runs the whole schedule.
    Run = 2,
    /// The machine sends a column's entries, from address 0.
    Read = 3,
}

/// An entry that tells the machine what to do next. Its words are the last address, the column
/// and the operation, which has the words of an entry less one in the two bits above it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Command {
    /// What to do.
    pub operation: Operation,
    /// The column to write or read.
    pub column: usize,
    /// The address of the last entry to move or, for a run, the last lane that has a replica.
    pub last: usize,
    /// The words that carry each of those entries.
    pub words: usize,
}

impl Command {
    /// The entry that carries this command.
    pub fn entry(self) -> u128 {
        let operation = (self.words - 1) << 2 | self.operation as usize;
        (operation as u128) << 64 | (self.column as u128) << 32 | self.last as u128
    }

    /// The command in `entry`, if it has one.
    pub fn from_entry(entry: u128) -> Option<Self> {
        let operations =
            [None, Some(Operation::Write), Some(Operation::Run), Some(Operation::Read)];
        let word = |index: u32| (entry >> (32 * index)) as u32 as usize;
        let (operation, words) = (operations[word(2) & 3]?, (word(2) >> 2 & 3) + 1);
        Some(Self { operation, column: word(1), last: word(0), words })
    }
}

/// The columns that can be read besides the banks' states. They have an entry for each lane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Report {
    /// Twice the sweeps run, plus 1 if the states are the best feasible ones and not the last.
    Sweeps,
    /// The clocks that those sweeps took.
    Clocks,
    /// The cost of the states, in two's complement. A live machine gives it only for best states.
    Cost,
    /// The moves that changed a state, and in the high word the sweeps that were ever feasible.
    Moves,
    /// The fewest hard rows that were broken after a sweep, and in the high word those broken now.
    Broken,
}

impl Report {
    /// All of them, in the order of their columns. Only a live machine has the last two.
    pub const ALL: [Self; 5] = [Self::Sweeps, Self::Clocks, Self::Cost, Self::Moves, Self::Broken];
}

/// Where a value lies in a row of a [`Table`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// The column, counted over all tables.
    pub column: usize,
    /// The lowest bit.
    pub offset: usize,
    /// The width.
    pub bits: usize,
    /// Whether it is in two's complement.
    pub signed: bool,
}

impl Field {
    /// An entry that holds `value` in this field, and 0 elsewhere.
    pub fn put(self, value: i64) -> u128 {
        (value as u128 & ((1 << self.bits) - 1)) << self.offset
    }

    /// This field's value in `entry`.
    pub fn get(self, entry: u128) -> i64 {
        let (top, rest) = (entry << (128 - self.offset - self.bits), 128 - self.bits);
        if self.signed { (top as i128 >> rest) as i64 } else { (top >> rest) as i64 }
    }
}

/// A value that may lie across two columns: its fields, the lowest first.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Split(pub Vec<Field>);

/// Columns that share their addresses.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Table {
    /// The number of rows.
    pub depth: usize,
    first_column: usize,
    widths: Vec<usize>,
}

impl Table {
    /// A table with no fields yet, whose columns follow those of `previous`.
    pub(super) fn new(depth: usize, previous: Option<&Self>) -> Self {
        let first_column = previous.map_or(0, |table| table.columns().end);
        Self { depth, first_column, widths: Vec::new() }
    }

    /// The numbers of its columns.
    pub fn columns(&self) -> Range<usize> {
        self.first_column..self.first_column + self.widths.len()
    }

    /// The bits that are used of one of its columns.
    pub fn width(&self, column: usize) -> usize {
        self.widths[column - self.first_column]
    }

    /// The UltraRAMs that one copy would fill.
    pub fn ultra_rams(&self) -> usize {
        ultra_rams(self.depth) * self.widths.len()
    }

    /// Adds a column with one field.
    pub(super) fn alone(&mut self, bits: usize) -> Field {
        self.widths.push(bits);
        Field { column: self.columns().end - 1, offset: 0, bits, signed: false }
    }

    /// Adds a field to the first column that has room for it.
    pub(super) fn unsigned(&mut self, bits: usize) -> Field {
        let roomy = self.widths.iter().position(|width| width + bits <= ENTRY_BITS);
        let index = roomy.unwrap_or_else(|| {
            self.widths.push(0);
            self.widths.len() - 1
        });
        let offset = self.widths[index];
        self.widths[index] += bits;
        Field { column: self.first_column + index, offset, bits, signed: false }
    }

    /// Adds a value that fills the last column before it begins another.
    pub(super) fn split(&mut self, bits: usize) -> Split {
        let room = self.widths.last().map_or(0, |width| ENTRY_BITS - width).min(bits);
        let parts = [room, bits - room].into_iter().filter(|&bits| bits > 0);
        Split(parts.map(|bits| self.unsigned(bits)).collect())
    }

    /// Adds a field in two's complement.
    pub(super) fn signed(&mut self, bits: usize) -> Field {
        Field { signed: true, ..self.unsigned(bits) }
    }
}
