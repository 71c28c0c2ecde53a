//! Where each replica's registers lie on the device.
//!
//! There are two banks: the tallies, which updates add to atomically, and the rest. In each, one
//! register of all replicas lies together. A number of 64 bits takes two registers, low half first.

use pdit_model::Machine;
use pdit_model::noise::Key;

/// The replicas whose states share a word, and that one thread updates.
pub const QUAD: usize = 4;

/// Declares constants for both the host and the shader.
macro_rules! shared_constants {
    ($($(#[$doc:meta])* $name:ident = $value:literal,)*) => {
        $($(#[$doc])* const $name: usize = $value;)*

        pub fn declarations() -> String {
            [$(format!("const {} = {}u;\n", stringify!($name), $name)),*].concat()
        }
    };
}

shared_constants! {
    /// The four words of the key for the coming sweep.
    KEY = 0,
    RUNNING = 4,
    STEP = 5,
    /// The sweeps done in this step.
    STEP_SWEEPS = 6,
    /// The sweeps done in all.
    SWEEPS = 7,
    HAS_BEST = 9,
    BEST_COST = 10,
    /// Whether the last sweep's states are to be kept.
    IMPROVED = 12,
    /// The filter of each count, then its pressure or price, and then each row's multiplier.
    FILTERED = 13,

    /// The first tally.
    COST = 0,
    /// Whether the last sweep broke a row.
    BROKEN = 2,
    /// The population of each state of each counter, or else the total of each row.
    COUNTS = 3,
}

pub fn split(value: i64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

fn entries(machine: &Machine) -> usize {
    machine.counters.len() * machine.states + machine.row_count()
}

/// The registers of one replica, in both banks.
pub fn words_per_replica(machine: &Machine) -> usize {
    FILTERED + COUNTS + 3 * entries(machine) + machine.row_count()
}

/// A copy of both banks, one after the other.
pub struct Snapshot<Words> {
    words: Words,
    lanes: usize,
    entries: usize,
    rows: usize,
}

impl<Words: AsRef<[u32]>> Snapshot<Words> {
    pub fn new(machine: &Machine, words: Words) -> Self {
        let lanes = words.as_ref().len() / words_per_replica(machine);
        Self { words, lanes, entries: entries(machine), rows: machine.row_count() }
    }

    fn tally(&self, number: usize) -> usize {
        FILTERED + 2 * self.entries + self.rows + number
    }

    fn get(&self, register: usize, lane: usize) -> u32 {
        self.words.as_ref()[register * self.lanes + lane]
    }

    fn get_wide(&self, register: usize, lane: usize) -> u64 {
        u64::from(self.get(register, lane)) | u64::from(self.get(register + 1, lane)) << 32
    }

    /// The registers and the tallies.
    pub fn banks(&self) -> (&[u32], &[u32]) {
        self.words.as_ref().split_at(self.tally(0) * self.lanes)
    }

    pub fn any_running(&self) -> bool {
        (0..self.lanes).any(|lane| self.get(RUNNING, lane) != 0)
    }

    pub fn sweeps(&self, lane: usize) -> u64 {
        self.get_wide(SWEEPS, lane)
    }

    pub fn has_best(&self, lane: usize) -> bool {
        self.get(HAS_BEST, lane) != 0
    }

    pub fn cost(&self, lane: usize) -> i64 {
        self.get_wide(self.tally(COST), lane) as i64
    }

    fn signed(&self, first: usize, count: usize, lane: usize) -> impl Iterator<Item = i32> {
        (first..first + count).map(move |register| self.get(register, lane) as i32)
    }

    pub fn counts(&self, lane: usize) -> impl Iterator<Item = i32> {
        self.signed(self.tally(COUNTS), self.entries, lane)
    }

    pub fn filtered(&self, lane: usize) -> impl Iterator<Item = i32> {
        self.signed(FILTERED, self.entries, lane)
    }

    pub fn multipliers(&self, lane: usize) -> impl Iterator<Item = i32> {
        self.signed(FILTERED + 2 * self.entries, self.rows, lane)
    }
}

impl Snapshot<Vec<u32>> {
    /// Readies a lane, whose registers are all 0, for its first sweep.
    pub fn start(&mut self, lane: usize, seed_key: Key, cost: i64, counts: &[i32]) {
        self.set(KEY, lane, seed_key.next().0);
        self.set(RUNNING, lane, [1]);
        self.set(self.tally(COST), lane, split(cost));
        self.set(self.tally(COUNTS), lane, counts.iter().map(|&count| count as u32));
    }

    fn set(&mut self, first: usize, lane: usize, values: impl IntoIterator<Item = u32>) {
        for (register, value) in (first..).zip(values) {
            self.words[register * self.lanes + lane] = value;
        }
    }
}
