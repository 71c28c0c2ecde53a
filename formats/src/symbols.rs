//! The names of a model's variables, numbered as they first appear.
//!
//! Every term looks one up. So they are copied side by side, which keeps far more of them in the cache
//! than their scattered places in the file would.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

#[derive(Default)]
pub(super) struct Symbols {
    /// Each name on a line. That is never longer than the file, so 32 bits reach all of it.
    lines: String,
    entries: HashTable<Entry>,
    hasher: RandomState,
}

struct Entry {
    start: u32,
    number: u32,
}

impl Entry {
    fn name<'a>(&self, lines: &'a str) -> &'a str {
        lines[self.start as usize..].split('\n').next().unwrap_or_default()
    }
}

impl Symbols {
    pub fn find(&self, name: &str) -> Option<usize> {
        let is_it = |entry: &Entry| {
            let rest = self.lines.as_bytes()[entry.start as usize..].strip_prefix(name.as_bytes());
            rest.is_some_and(|rest| rest.starts_with(b"\n"))
        };
        self.entries.find(self.hasher.hash_one(name), is_it).map(|entry| entry.number as usize)
    }

    /// Gives a new name the next number.
    pub fn add(&mut self, name: &str) -> usize {
        let Self { lines, entries, hasher } = self;
        let (start, number) = (lines.len() as u32, entries.len() as u32);
        lines.extend([name, "\n"]);
        let hash = |entry: &Entry| hasher.hash_one(entry.name(lines));
        entries.insert_unique(hasher.hash_one(name), Entry { start, number }, hash);
        number as usize
    }

    /// In the order of their numbers.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.lines.split_terminator('\n')
    }
}
