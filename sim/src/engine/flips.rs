//! The sweeps of two states with nothing but couplings, as in max-cut.
//!
//! A vertex's states in all lanes are then 32 bits, so far more of the graph stays in the cache.
//! Every candidate is the other state, a gain is one sum over the neighbours, and the threshold
//! that decides a move depends on the gain alone. So each β has a table of thresholds.
//! Where the graph is dense and cold, the sums are kept, and each move updates its neighbours'.

use std::ops::Range;

use pdit_model::Proposal;
use pdit_model::arithmetic::{THRESHOLDS, drive, sigmoid_index};

use super::best::Best;
use super::direct::{self, Direct};
use super::lanes::{ByteRow, LANES, Lanes, TABLE_LIMIT, ones};
use super::layout::{Couplings, Layout, Width};
use super::noise::Noise;
use super::rises;

/// The vertices whose gains are found before any is decided. Those gains add up within a word, and
/// a bit for each fits 64.
const RUN: usize = 64;
/// Tables grow by this many entries on either side of 0.
const REACH_STEP: usize = 8;
/// Rises are kept only where a vertex has this many pairs of arcs on average, or more.
const DENSE: usize = 6;
/// They are kept once fewer vertices than the first of these, in percent, move in any lane in a
/// sweep, and until more than the second do.
const KEEP_PERCENT: (usize, usize) = (45, 55);
/// The pulls of this many vertices stay in the first-level cache.
const MOST_PULLS: usize = 1024;

pub struct Flips<'a, L: Lanes> {
    layout: &'a Layout,
    /// The β that the table is for.
    beta: u16,
    /// `None` if β is too small for one.
    table: Option<Thresholds<L>>,
    /// For each position, the lanes in state 1; or nothing while the rows hold the states.
    bits: Vec<u32>,
    /// The best states of the `improved` lanes, which are newer than those in [`Best`].
    best: Vec<u32>,
    improved: u32,
    /// Those of every position while they are kept from sweep to sweep, and else those of a run.
    rises: Vec<ByteRow>,
    keeps_rises: bool,
    /// While a small, dense graph with equal couplings is hot: what each position adds to its
    /// neighbours' rises. Otherwise it is empty.
    pulls: Vec<ByteRow>,
    /// For each vertex of a run, its gain and that gain's place in the table.
    gains: Vec<[ByteRow; 2]>,
    /// For each vertex of a run, the lanes in which it does not flip.
    staying: Vec<u32>,
}

struct Thresholds<L: Lanes> {
    /// The table has the gains from `-reach` to `reach - 1`, and any beyond count as its ends do.
    reach: u8,
    /// Less 2^15, to compare with [`Noise::centred`].
    entries: L::Table,
    direct: Option<Direct<L>>,
}

impl<'a, L: Lanes> Flips<'a, L> {
    /// The loops for a machine of the right kind, most of whose gains fit a byte.
    pub fn new(layout: &'a Layout) -> Option<Self> {
        let machine = &*layout.machine;
        let always_flips = match machine.proposal {
            Proposal::Ring | Proposal::Any => machine.states == 2,
            Proposal::Neighbour => false,
        };
        let narrow = layout.sites.iter().filter(|site| site.width == Width::Byte);
        let suits = L::SHUFFLES
            && always_flips
            && (machine.fields.is_none() && machine.rows.is_none() && machine.counters.is_empty())
            && !layout.has_hubs()
            && 2 * narrow.map(|site| site.pairs().len()).sum::<usize>()
                > layout.arcs().pair_count();
        suits.then(|| Self {
            layout,
            beta: 0,
            table: None,
            bits: Vec::new(),
            best: Vec::new(),
            improved: 0,
            rises: vec![ByteRow::default(); RUN],
            keeps_rises: false,
            pulls: Vec::new(),
            gains: vec![Default::default(); RUN],
            staying: vec![0; direct::RUN],
        })
    }

    #[inline(always)]
    pub fn prepare(&mut self, l: L, beta: u16) {
        if std::mem::replace(&mut self.beta, beta) != beta {
            self.table = Thresholds::new(l, self.layout, beta);
        }
    }

    /// Whether the last β prepared has a table.
    pub fn is_ready(&self) -> bool {
        self.table.is_some()
    }

    /// Whether it holds the states, so that the rows are out of date.
    pub fn has_states(&self) -> bool {
        !self.bits.is_empty()
    }

    #[inline(always)]
    pub fn take_states(&mut self, l: L, rows: &[ByteRow]) {
        for row in rows {
            self.bits.push(l.bits(l.equal_bytes(l.load_bytes(row), l.bytes(1))));
        }
    }

    /// Brings the rows and the best states up to date.
    #[inline(always)]
    pub fn return_states(&mut self, l: L, rows: &mut [ByteRow], best: Option<&mut Best>) {
        if let Some(best) = best {
            unpack(l, &self.best, rows);
            best.note_all();
            best.copy(l, rows, std::mem::take(&mut self.improved));
            best.note_all();
        }
        unpack(l, &self.bits, rows);
        self.bits.clear();
        self.pulls.clear();
        self.keeps_rises = false;
    }

    /// Makes the states of these lanes their best.
    #[inline(always)]
    pub fn keep(&mut self, lanes: u32) {
        self.best.resize(self.bits.len(), 0);
        for (best, bits) in self.best.iter_mut().zip(&self.bits) {
            *best = *best & !lanes | bits & lanes;
        }
        self.improved |= lanes;
    }

    /// Updates every free p-dit, and lowers the `costs` by its gain. It returns the number of
    /// vertices that moved in any `running` lane.
    #[inline(always)]
    pub fn sweep(
        &mut self,
        l: L,
        noise: Noise<L>,
        running: u32,
        costs: &mut [i64; LANES],
    ) -> usize {
        let (layout, centred, mut vertices) = (self.layout, noise.centred(), 0);
        let is_plain = L::PERMUTES && self.pulls.is_empty() && !self.keeps_rises;
        let direct = self.table.as_ref().and_then(|table| table.direct).filter(|_| is_plain);
        for group in &layout.groups {
            let mut first = group.start;
            while first < group.end {
                let mut run = first..group.end.min(first + RUN);
                let mut decided = None;
                if let Some(direct) = direct.as_ref().filter(|_| L::PERMUTES) {
                    let long = first..group.end.min(first + direct::RUN);
                    let (found, gained) =
                        direct.decide(l, layout, &noise, long, &self.bits, &mut self.staying);
                    (run, decided) = (first..first + found, Some(gained));
                } else if !self.pulls.is_empty() {
                    l.enable(
                        #[inline(always)]
                        || rises::of_pulls(l, layout, run.clone(), &self.pulls, &mut self.rises),
                    );
                } else if !self.keeps_rises {
                    let found = rises::in_bytes(l, layout, run, &self.bits, &mut self.rises);
                    run = first..first + found;
                }
                let gained = if run.is_empty() {
                    run.end += 1;
                    self.decide_wide(l, &centred, first)
                } else if let Some(gained) = decided {
                    gained
                } else {
                    self.decide(l, &centred, run.clone())
                };
                for (cost, gain) in costs.iter_mut().zip(l.word_row(gained).0) {
                    *cost -= i64::from(gain);
                }
                first = run.end;
                vertices += self.flip(l, run, running);
            }
        }
        self.adapt(l, vertices);
        vertices
    }

    /// Fills in `staying` for a run, and returns the sum of the moves' gains in each lane.
    #[inline(always)]
    fn decide(&mut self, l: L, noise: &Noise<L>, run: Range<usize>) -> L::Words {
        let table = self.table.as_ref().expect("a sweep needs a table");
        let (zero, one, reach) = (l.bytes(0), l.bytes(1), l.bytes(table.reach));
        let (lowest, highest) = (l.sub_bytes(zero, reach), l.sub_bytes(reach, one));
        let rises = &self.rises[if self.keeps_rises { run.start } else { 0 }..];
        let gains = &mut self.gains[..run.len()];
        // Each loop is a short chain of instructions, so the processor overlaps many vertices.
        for ((&bits, rise), found) in self.bits[run.clone()].iter().zip(rises).zip(&mut *gains) {
            let rise = l.load_bytes(rise);
            let gain = l.select_bytes(l.mask(bits), l.sub_bytes(zero, rise), rise);
            let index = l.add_bytes(l.clamp_bytes(gain, lowest, highest), reach);
            *found = [l.byte_row(gain), l.byte_row(index)];
        }
        let vertices = self.layout.sites[run].iter().zip(&mut *gains).zip(&mut self.staying);
        for ((site, [row, index]), staying) in vertices {
            let (gain, uniform) = (l.load_bytes(row), noise.uniform(site.salt(l)));
            let is_rare = l.below_entries(uniform, &table.entries, l.load_bytes(index));
            let stays = l.differ(is_rare, l.has_bit(gain, l.bytes(0x80)));
            (*row, *staying) = (l.byte_row(l.select_bytes(stays, zero, gain)), l.bits(stays));
        }
        let four_fit = 4 * self.layout.gain_bound <= i8::MAX.into();
        let (fours, rest) = if four_fit { gains.as_chunks::<4>() } else { (&[][..], &gains[..]) };
        let mut gained = l.words(0);
        for four in fours {
            let mut sum = zero;
            for [gain, _] in four {
                sum = l.add_bytes(sum, l.load_bytes(gain));
            }
            gained = l.add(gained, l.widen(sum));
        }
        for [gain, _] in rest {
            gained = l.add(gained, l.widen(l.load_bytes(gain)));
        }
        gained
    }

    /// The same for one vertex whose gain needs a word.
    #[inline(always)]
    fn decide_wide(&mut self, l: L, noise: &Noise<L>, position: usize) -> L::Words {
        let (rise, zero) = (rises::in_words(l, self.layout, position, &self.bits), l.words(0));
        let clamped = l.min(l.max(rise, l.words(-127)), l.words(127));
        self.rises[0] = l.byte_row(l.narrow(l.and(clamped, l.words(0xff))));
        self.decide(l, noise, position..position + 1);
        let gain = l.select(l.mask(self.bits[position]), l.sub(zero, rise), rise);
        l.select(l.mask(self.staying[0]), zero, gain)
    }

    /// Makes a run's moves, and counts the vertices that moved in any `running` lane.
    #[inline(always)]
    fn flip(&mut self, l: L, run: Range<usize>, running: u32) -> usize {
        let mut vertices = 0u32;
        // The other lanes stand still, so that following the moves costs nothing for them.
        for (bits, staying) in self.bits[run.clone()].iter_mut().zip(&self.staying) {
            *bits ^= running & !staying;
            vertices = vertices.wrapping_add(u32::from(running & !staying != 0));
        }
        if !self.pulls.is_empty() {
            rises::pull(l, self.layout, &self.bits[run.clone()], &mut self.pulls[run]);
        } else if self.keeps_rises {
            let moved = |slot: usize| running & !self.staying[slot];
            let note = |slots: u64, slot| slots << 1 | u64::from(moved(slot) != 0);
            for slot in ones((0..run.len()).rev().fold(0, note)) {
                let (position, rises) = (run.start + slot, &mut self.rises);
                rises::follow(l, self.layout, position, moved(slot), self.bits[position], rises);
            }
        }
        vertices as usize
    }

    /// Chooses how to find the rises, after a sweep in which so many `vertices` moved.
    #[inline(always)]
    fn adapt(&mut self, l: L, vertices: usize) {
        let (layout, sites) = (self.layout, self.layout.free_count);
        if !layout.is_narrow || layout.arcs().pair_count() < DENSE * sites {
            return;
        }
        let percent = 100 * vertices / sites;
        if percent > KEEP_PERCENT.1 {
            self.keeps_rises = false;
        } else if percent < KEEP_PERCENT.0 && !self.keeps_rises {
            self.rises.resize(self.bits.len().max(RUN), ByteRow::default());
            rises::in_bytes(l, layout, 0..sites, &self.bits, &mut self.rises);
            self.keeps_rises = true;
        }
        let is_uniform = matches!(layout.couplings, Couplings::Uniform(_));
        if self.keeps_rises {
            self.pulls.clear();
        } else if self.pulls.is_empty() && is_uniform && self.bits.len() <= MOST_PULLS {
            self.pulls.resize(self.bits.len(), ByteRow::default());
            rises::pull(l, layout, &self.bits, &mut self.pulls);
        }
    }
}

#[inline(always)]
fn unpack<L: Lanes>(l: L, bits: &[u32], rows: &mut [ByteRow]) {
    for (row, &bits) in rows.iter_mut().zip(bits) {
        *row = l.byte_row(l.select_bytes(l.mask(bits), l.bytes(1), l.bytes(0)));
    }
}

impl<L: Lanes> Thresholds<L> {
    #[inline(always)]
    fn new(l: L, layout: &Layout, beta: u16) -> Option<Self> {
        let format = layout.machine.drive_format();
        let at = |gain| THRESHOLDS[usize::from(sigmoid_index(drive(beta, format, gain).into()))];
        let covers = |&reach: &i64| reach > layout.gain_bound || at(reach - 1) == 0;
        let mut reaches = (REACH_STEP as i64..=TABLE_LIMIT as i64 / 2).step_by(REACH_STEP);
        // At β = 0 a negative gain has no negative logit.
        let reach = reaches.find(covers).filter(|_| beta > 0)?;
        let (mut plain, mut entries) = ([0; TABLE_LIMIT], [0; TABLE_LIMIT]);
        for ((plain, entry), gain) in plain.iter_mut().zip(&mut entries).zip(-reach..reach) {
            *plain = at(gain);
            *entry = *plain as i16 ^ i16::MIN;
        }
        let direct = Direct::new(l, layout, &plain[..2 * reach as usize]);
        Some(Self { direct, reach: reach as u8, entries: l.table(&entries, 2 * reach as usize) })
    }
}
