//! The populations, filters and pressures of a batch.

use pdit_model::Program;
use pdit_model::arithmetic::{damping, filter, pressure};
use pdit_model::machine::Step;

use super::block::{Block, Move};
use super::lanes::{ByteRow, LANES, Lanes, WordRow, ones};
use super::layout::{Layout, Weighted};
use super::transposed::Transposed;

/// All its lists have an entry for each state of each counter in turn.
pub struct Controller<'a> {
    layout: &'a Layout,
    program: &'a Program,
    populations: Vec<[i32; LANES]>,
    filtered: Vec<[i32; LANES]>,
    pressures: Vec<WordRow>,
    dampings: Vec<i16>,
    /// The pressures again, if there is one counter and it has many states.
    pub transposed: Option<Transposed>,
}

impl<'a> Controller<'a> {
    /// A controller that has counted `rows`. If the lanes are `alike`, counting one will do.
    pub fn new<L: Lanes>(
        layout: &'a Layout,
        program: &'a Program,
        rows: &[ByteRow],
        alike: bool,
    ) -> Self {
        let states = layout.machine.states;
        let entries = layout.counters.len() * states;
        let mut populations = vec![[0; LANES]; entries];
        for (counter, counts) in layout.counters.iter().zip(populations.chunks_mut(states)) {
            for (position, row) in rows.iter().enumerate() {
                let weight = counter.as_ref().map_or(1, |counter| counter.weights[position]);
                for (lane, &state) in row.0[..if alike { 1 } else { LANES }].iter().enumerate() {
                    counts[usize::from(state)][lane] += weight;
                }
            }
        }
        if alike {
            populations.iter_mut().for_each(|counts| *counts = [counts[0]; LANES]);
        }
        Self {
            layout,
            program,
            populations,
            filtered: vec![[0; LANES]; entries],
            pressures: vec![WordRow::default(); entries],
            dampings: vec![0; layout.counters.len()],
            transposed: Transposed::new::<L>(states).filter(|_| layout.counters.len() == 1),
        }
    }

    #[inline(always)]
    pub fn counter_count(&self) -> usize {
        self.dampings.len()
    }

    #[inline(always)]
    pub fn states(&self) -> usize {
        self.layout.machine.states
    }

    #[inline(always)]
    pub fn pressures(&self, counter: usize) -> &[WordRow] {
        &self.pressures[counter * self.states()..][..self.states()]
    }

    #[inline(always)]
    pub fn damping(&self, counter: usize) -> i16 {
        self.dampings[counter]
    }

    #[inline(always)]
    pub fn weighted(&self, counter: usize) -> Option<&Weighted> {
        self.layout.counters[counter].as_ref()
    }

    /// The populations and the filters of one lane.
    pub fn registers(&self, lane: usize) -> (Vec<i64>, Vec<i32>) {
        let populations = self.populations.iter().map(|counts| counts[lane].into()).collect();
        (populations, self.filtered.iter().map(|filtered| filtered[lane]).collect())
    }

    /// Sets the pressures and dampings for a sweep.
    #[inline(always)]
    pub fn prepare<L: Lanes>(&mut self, l: L, step: &Step) {
        let states = self.states();
        for (counter, &beta_lambda) in step.beta_lambda.iter().enumerate() {
            self.dampings[counter] = damping(beta_lambda, self.program.goals[counter].damped);
            for entry in counter * states..(counter + 1) * states {
                let filtered = self.filtered[entry];
                for (value, filtered) in self.pressures[entry].0.iter_mut().zip(filtered) {
                    *value = pressure(beta_lambda, filtered);
                }
            }
        }
        if let Some(transposed) = self.transposed.as_mut().filter(|_| L::SHUFFLES) {
            transposed.prepare(l, &self.pressures);
        }
    }

    /// The greatest difference between two of a counter's pressures in any `running` lane.
    #[inline(always)]
    pub fn spread<L: Lanes>(&self, l: L, counter: usize, running: u32) -> i16 {
        let (mut least, mut greatest) = (l.words(i16::MAX), l.words(i16::MIN));
        for row in self.pressures(counter) {
            (least, greatest) = (l.min(least, l.load(&row.0)), l.max(greatest, l.load(&row.0)));
        }
        -l.least(l.select(l.mask(running), l.sub(least, greatest), l.words(0)))
    }

    /// Follows the block's moves, but not in unweighted counters that will be recounted.
    #[inline(always)]
    pub fn follow(&mut self, block: &Block, will_recount: bool) {
        let rows = self.populations.chunks_mut(self.layout.machine.states);
        for (counter, counts) in self.layout.counters.iter().zip(rows) {
            if counter.is_none() && will_recount {
                continue;
            }
            for Move { position, update, lanes } in block.moves() {
                let weight = counter.as_ref().map_or(1, |counter| counter.weights[position]);
                for lane in ones(if weight == 0 { 0 } else { lanes }) {
                    counts[usize::from(update.current.0[lane])][lane] -= weight;
                    counts[usize::from(update.candidate.0[lane])][lane] += weight;
                }
            }
        }
    }

    /// Counts the unweighted counters afresh, which beats following them when most p-dits move.
    #[inline(always)]
    pub fn recount<L: Lanes>(&mut self, l: L, rows: &[ByteRow]) {
        let counters = self.populations.chunks_mut(self.layout.machine.states);
        for (counter, counts) in self.layout.counters.iter().zip(counters) {
            if counter.is_some() {
                continue;
            }
            counts.fill([0; LANES]);
            let (rest, counts) =
                counts.split_first_mut().expect("a machine has two states or more");
            *rest = [rows.len() as i32; LANES];
            for rows in rows.chunks(usize::from(u8::MAX) - 3) {
                for (index, count) in counts.iter_mut().enumerate() {
                    let tally = tally(l, rows, index as u8 + 1);
                    for (lane, tally) in tally.0.into_iter().enumerate() {
                        count[lane] += i32::from(tally);
                        rest[lane] -= i32::from(tally);
                    }
                }
            }
        }
    }

    /// Takes the `populations` that a sweep has counted itself, for a lone unweighted counter.
    #[inline(always)]
    pub fn take_counts(&mut self, populations: &[[i32; LANES]]) {
        self.populations.iter_mut().zip(populations).for_each(|(own, counted)| *own = *counted);
    }

    /// Steps the filters at the end of a sweep.
    #[inline(always)]
    pub fn filter(&mut self) {
        let (machine, alpha_shift) = (&*self.layout.machine, self.program.alpha_shift);
        let mut entries = self.populations.iter().zip(&mut self.filtered);
        for (goal, counter) in self.program.goals.iter().zip(&machine.counters) {
            for (aim, (counts, filtered)) in goal.aim.iter().zip(&mut entries) {
                let (low, high) = (aim.low as i32, aim.high as i32);
                for (value, count) in filtered.iter_mut().zip(*counts) {
                    let excess = count.wrapping_sub(count.max(low).min(high));
                    *value = filter(*value, excess.into(), counter.unit_shift, alpha_shift);
                }
            }
        }
    }

    /// The lanes whose populations are all allowed.
    #[inline(always)]
    pub fn feasible(&self) -> u32 {
        let mut excesses = [0; LANES];
        let mut populations = self.populations.iter();
        for goal in &self.program.goals {
            for (allowed, counts) in goal.allowed.iter().zip(&mut populations) {
                let (low, high) = (allowed.low as i32, allowed.high as i32);
                for (excess, &count) in excesses.iter_mut().zip(counts) {
                    *excess |= count ^ count.max(low).min(high);
                }
            }
        }
        (0..LANES).fold(0, |bits, lane| bits | u32::from(excesses[lane] == 0) << lane)
    }
}

/// How many of at most 255 `rows` hold `state`, in each lane.
#[inline(always)]
fn tally<L: Lanes>(l: L, rows: &[ByteRow], state: u8) -> ByteRow {
    let state = l.bytes(state);
    // Four sums do not wait for one another.
    let mut sums = [l.bytes(0); 4];
    let (fours, rest) = rows.as_chunks::<4>();
    for four in fours {
        for (sum, row) in sums.iter_mut().zip(four) {
            *sum = l.count_equal(*sum, l.load_bytes(row), state);
        }
    }
    let mut sum = l.add_bytes(l.add_bytes(sums[0], sums[1]), l.add_bytes(sums[2], sums[3]));
    for row in rest {
        sum = l.count_equal(sum, l.load_bytes(row), state);
    }
    l.byte_row(sum)
}
