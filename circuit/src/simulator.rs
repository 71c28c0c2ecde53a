//! The state of a circuit, and its step from one clock to the next.

use std::sync::Arc;

use crate::graph::Circuit;
use crate::merge::merged;
use crate::schedule::{Bank, Feed, Program, Sources, schedule};
use crate::tape::{Kernel, LANES, vectorised};
use crate::word::Word;

/// A circuit that runs.
#[derive(Debug)]
pub struct Simulator {
    program: Arc<Program>,
    values: Aligned,
    /// What each bank's registers have taken in: a row for each clock of their delay.
    rows: Aligned,
    banks: Vec<Turn>,
    /// Each memory, as far as it has been written.
    memories: Vec<Vec<i64>>,
    /// A bit for each part whose gates are out of date.
    stale: u64,
    /// The same of those that have been so since the last edge.
    busy: u64,
}

#[derive(Debug, Clone, Copy, Default)]
struct Turn {
    /// The row that is written next, and holds the oldest values.
    row: usize,
    /// The edges until the bank has settled, if its sources stay as they are.
    remaining: usize,
}

impl Circuit {
    /// A simulator that computes `watched`, and leaves out all that they do not need.
    pub fn simulator(self, watched: &[Word]) -> Simulator {
        let (circuit, watched) = merged(self, &Vec::from_iter(watched.iter().map(|word| word.low)));
        Simulator::new(Arc::new(schedule(&circuit, &watched)))
    }
}

impl Simulator {
    fn new(program: Arc<Program>) -> Self {
        let mut values = Aligned::new(program.values.len());
        values.all().copy_from_slice(&program.values);
        let mut simulator = Self {
            values,
            rows: Aligned::new(program.row_values),
            banks: vec![Turn::default(); program.banks.len()],
            memories: vec![Vec::new(); program.memories.len()],
            stale: u64::MAX,
            busy: 0,
            program,
        };
        simulator.settle();
        simulator
    }

    /// Another simulator of this circuit, as it is before the first clock.
    #[must_use]
    pub fn restarted(&self) -> Self {
        Self::new(Arc::clone(&self.program))
    }

    /// Gives an input a value within its width. The gates follow at [`settle`](Self::settle).
    pub fn set_input(&mut self, input: usize, value: i64) {
        if std::mem::replace(&mut self.values.all()[LANES + input], value) != value {
            self.stale |= self.program.readers[LANES + input];
        }
    }

    /// Brings the gates up to date with the inputs.
    pub fn settle(&mut self) {
        if self.stale != 0 {
            vectorised(Settling(self));
        }
    }

    /// One rising edge, after which the gates settle.
    pub fn clock(&mut self) {
        self.settle();
        vectorised(Edge(self));
        self.settle();
    }

    /// The low 64 bits of the watched word with this index.
    pub fn watched(&self, index: usize) -> i64 {
        self.values.store[self.values.start + self.program.watched[index] as usize]
    }
}

struct Settling<'a>(&'a mut Simulator);

impl Kernel for Settling<'_> {
    #[inline(always)]
    fn run(self) {
        let Simulator { program, values, stale, busy, .. } = self.0;
        for (part, tape) in program.tapes.iter().enumerate() {
            if *stale >> part & 1 == 1 {
                tape.run(values.all(), &program.tables);
            }
        }
        *busy |= std::mem::take(stale);
    }
}

struct Edge<'a>(&'a mut Simulator);

impl Kernel for Edge<'_> {
    /// All banks take in their sources before any shows a new value.
    #[inline(always)]
    fn run(self) {
        let Simulator { program, values, rows, banks, memories, stale, busy } = self.0;
        let (values, rows, busy) = (values.all(), rows.all(), std::mem::take(busy));
        for (bank, turn) in program.banks.iter().zip(&mut *banks) {
            if busy >> bank.part & 1 == 1 {
                // A memory shows a word one edge after it is written.
                turn.remaining = bank.clocks + usize::from(matches!(bank.feed, Feed::Memories(_)));
            }
            if turn.remaining > 0 {
                let row = &mut rows[bank.rows + turn.row * bank.length..][..bank.length];
                take_in(program, bank, values, memories, row);
                turn.row = if turn.row + 1 == bank.clocks { 0 } else { turn.row + 1 };
            }
        }
        let mut changed = [0; LANES];
        for (bank, turn) in program.banks.iter().zip(banks).filter(|bank| bank.1.remaining > 0) {
            turn.remaining -= 1;
            let row = &rows[bank.rows + turn.row * bank.length..][..bank.length];
            let shown = values[bank.first..].as_chunks_mut::<LANES>().0;
            let readers = program.readers[bank.first..].as_chunks::<LANES>().0;
            for ((new, old), readers) in row.as_chunks::<LANES>().0.iter().zip(shown).zip(readers) {
                for lane in 0..LANES {
                    changed[lane] |=
                        readers[lane] & u64::from(new[lane] != old[lane]).wrapping_neg();
                }
                *old = *new;
            }
        }
        *stale = changed.into_iter().fold(0, |all, parts| all | parts);
    }
}

#[inline(always)]
fn take_in(
    program: &Program,
    bank: &Bank,
    values: &[i64],
    memories: &mut [Vec<i64>],
    row: &mut [i64],
) {
    match &bank.feed {
        Feed::Wires(blocks) => {
            for (block, sources) in row.as_chunks_mut::<LANES>().0.iter_mut().zip(blocks) {
                match *sources {
                    Sources::From(first) => {
                        block.copy_from_slice(&values[first as usize..][..LANES])
                    }
                    Sources::Each(slots) => {
                        for lane in 0..LANES {
                            block[lane] = values[slots[lane] as usize];
                        }
                    }
                }
            }
        }
        Feed::Memories(numbers) => {
            let memories =
                program.memories[numbers.clone()].iter().zip(&mut memories[numbers.clone()]);
            for (((memory, words), read), &last) in memories.zip(row).zip(&values[bank.first..]) {
                let port = |at: usize| values[memory.ports[at] as usize];
                let (to, from) = (port(1) as usize, port(4) as usize);
                let unwritten = if from < memory.depth { memory.blank } else { 0 };
                *read = if port(3) == 0 { last } else { words.get(from).map_or(unwritten, |w| *w) };
                if port(0) != 0 && to < memory.depth {
                    if to >= words.len() {
                        words.resize(to + 1, memory.blank);
                    }
                    words[to] = port(2);
                }
            }
        }
    }
}

/// Values that begin on a cache line, so that no vector of a block straddles two.
#[derive(Debug)]
struct Aligned {
    store: Vec<i64>,
    start: usize,
    length: usize,
}

impl Aligned {
    fn new(length: usize) -> Self {
        let store = vec![0; length + LANES];
        Self { start: store.as_ptr().align_offset(8 * LANES).min(LANES), store, length }
    }

    #[inline(always)]
    fn all(&mut self) -> &mut [i64] {
        &mut self.store[self.start..][..self.length]
    }
}
