//! The updates of two states with nothing but couplings, as in max-cut.
//!
//! Every candidate is then the other state, a gain is one sum over the neighbours, and the
//! threshold that decides a move depends on the gain alone. So each β has a table of thresholds,
//! and a vertex whose gain fits a byte needs only two short loops.

use std::ops::Range;

use pdit_model::Proposal;
use pdit_model::arithmetic::{THRESHOLDS, drive, sigmoid_index};

use super::arcs::Arcs;
use super::lanes::{ByteRow, LANES, Lanes, Splat, TABLE_LIMIT};
use super::layout::{Couplings, Layout, Site, Width};
use super::noise::Noise;

/// The vertices that go through each loop in turn. Their gains add up within a word.
const RUN: usize = 64;
/// Tables grow by this many entries on either side of 0.
const REACH_STEP: usize = 8;

pub struct Flips<'a, L: Lanes> {
    layout: &'a Layout<'a>,
    /// The β that the table is for.
    beta: u16,
    /// `None` if β is too small for one.
    table: Option<Thresholds<L>>,
    /// What each vertex of a run gains by a flip.
    gains: [ByteRow; RUN],
}

struct Thresholds<L: Lanes> {
    /// The table has the gains from `-reach` to `reach - 1`, and any beyond count as its ends do.
    reach: u8,
    /// Less 2^15, to compare with [`Noise::centred`].
    entries: L::Table,
}

/// What some flips came to.
pub struct Tally {
    /// The vertices that moved in any running lane.
    pub vertices: usize,
    /// Each lane's fall in cost.
    pub gains: [i64; LANES],
}

impl<'a, L: Lanes> Flips<'a, L> {
    /// The loops for a machine of the right kind.
    pub fn new(layout: &'a Layout) -> Option<Self> {
        let machine = layout.machine;
        let always_flips = match machine.proposal {
            Proposal::Ring | Proposal::Any => machine.states == 2,
            Proposal::Neighbour => false,
        };
        let suits = always_flips
            && (machine.fields.is_none() && machine.rows.is_none() && machine.counters.is_empty())
            && matches!(layout.couplings, Couplings::Uniform(-1 | 1) | Couplings::PerArc(_))
            && layout.sites.iter().any(|site| site.width == Width::Byte);
        suits.then(|| Self { layout, beta: 0, table: None, gains: [ByteRow::default(); RUN] })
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

    /// Updates vertices from the front of `pending`, all of one color, for as long as it can.
    #[inline(always)]
    pub fn update(
        &mut self,
        l: L,
        noise: &Noise<L>,
        pending: &mut Range<usize>,
        rows: &mut [ByteRow],
        running: u32,
    ) -> Tally {
        let mut tally = Tally { vertices: 0, gains: [0; LANES] };
        let (layout, gains) = (self.layout, &mut self.gains);
        while let Some(table) = &self.table {
            let run = pending.start..pending.end.min(pending.start + RUN);
            let count = weigh(l, layout, run.clone(), rows, gains);
            let run = run.start..run.start + count;
            let (sites, rows) = (&layout.sites[run.clone()], &mut rows[run]);
            table.decide(l, noise.centred(), sites, rows, gains, running, &mut tally);
            pending.start += count;
            if count < RUN {
                break;
            }
        }
        tally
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
        let mut entries = [0; TABLE_LIMIT];
        for (entry, gain) in entries.iter_mut().zip(-reach..reach) {
            *entry = at(gain) as i16 ^ i16::MIN;
        }
        Some(Self { reach: reach as u8, entries: l.table(&entries, 2 * reach as usize) })
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments)]
    fn decide(
        &self,
        l: L,
        noise: Noise<L>,
        sites: &[Site],
        rows: &mut [ByteRow],
        gains: &[ByteRow],
        running: u32,
        tally: &mut Tally,
    ) {
        let (zero, one, reach) = (l.bytes(0), l.bytes(1), l.bytes(self.reach));
        let (lowest, highest) = (l.sub_bytes(zero, reach), l.sub_bytes(reach, one));
        let (mut gained, mut vertices) = (l.words(0), 0);
        for ((site, row), gain) in sites.iter().zip(rows).zip(gains) {
            let (current, gain) = (l.load_bytes(row), l.load_bytes(gain));
            let index = l.add_bytes(l.clamp_bytes(gain, lowest, highest), reach);
            let is_unlikely = l.less(noise.uniform(site.salt(l)), l.look_up(&self.entries, index));
            let stays = l.differ(is_unlikely, l.has_bit(gain, l.bytes(0x80)));
            *row = l.byte_row(l.select_bytes(stays, current, l.sub_bytes(one, current)));
            gained = l.add(gained, l.widen(l.select_bytes(stays, zero, gain)));
            vertices += usize::from(!l.bits(stays) & running != 0);
        }
        tally.vertices += vertices;
        for (sum, gain) in tally.gains.iter_mut().zip(l.word_row(gained).0) {
            *sum += i64::from(gain);
        }
    }
}

/// Fills in the `gains` of `run` up to its first vertex that needs more than a byte, and counts them.
#[inline(always)]
fn weigh<L: Lanes>(
    l: L,
    layout: &Layout,
    run: Range<usize>,
    rows: &[ByteRow],
    gains: &mut [ByteRow],
) -> usize {
    let run =
        Run { arcs: layout.arcs(), sites: &layout.sites[run.clone()], first: run.start, rows };
    match (&layout.couplings, layout.stencil) {
        (&Couplings::Uniform(sign), Some(2)) => run.weigh::<L, 2>(l, Weights::Unit(sign), gains),
        (&Couplings::Uniform(sign), _) => run.weigh::<L, 0>(l, Weights::Unit(sign), gains),
        (Couplings::PerArc(all), Some(2)) => run.weigh::<L, 2>(l, Weights::PerArc(all), gains),
        (Couplings::PerArc(all), Some(3)) => run.weigh::<L, 3>(l, Weights::PerArc(all), gains),
        (Couplings::PerArc(all), _) => run.weigh::<L, 0>(l, Weights::PerArc(all), gains),
    }
}

#[derive(Clone, Copy)]
enum Weights<'a> {
    /// All are 1, or all are -1.
    Unit(i8),
    PerArc(&'a [[Splat; 2]]),
}

struct Run<'a> {
    arcs: Arcs<'a>,
    sites: &'a [Site],
    first: usize,
    rows: &'a [ByteRow],
}

impl Run<'_> {
    /// Moving to state 1 gains what the couplings to it weigh, less what all the others do.
    /// `STENCIL` is the layout's, or 0 to do without.
    #[inline(always)]
    fn weigh<L: Lanes, const STENCIL: usize>(
        &self,
        l: L,
        weights: Weights,
        gains: &mut [ByteRow],
    ) -> usize {
        let (all, zero, one) = (self.arcs.over(self.rows), l.bytes(0), l.bytes(1));
        let updates = self.sites.iter().zip(&self.rows[self.first..]).zip(gains);
        for (index, ((site, row), gain)) in updates.enumerate() {
            if site.width != Width::Byte {
                return index;
            }
            let mut pairs = site.pairs();
            if STENCIL > 0 {
                pairs.end = pairs.start + STENCIL;
            }
            let (neighbours, current) = (all.only(pairs.clone()), l.load_bytes(row));
            let mut direction = l.sub_bytes(one, l.add_bytes(current, current));
            // Two sums do not wait for one another.
            let mut sums = [zero; 2];
            match weights {
                Weights::Unit(sign) => {
                    direction = l.times_sign(direction, l.bytes(sign as u8));
                    sums[0] = l.sub_bytes(zero, l.times_sign(l.splat_bytes(site.fillers), current));
                    neighbours.each_pair(
                        #[inline(always)]
                        |pair| {
                            for half in 0..2 {
                                sums[half] = l.add_bytes(sums[half], l.load_bytes(pair[half]));
                            }
                        },
                    );
                }
                Weights::PerArc(weights) => {
                    for (pair, weights) in neighbours.pairs().zip(&weights[pairs]) {
                        for half in 0..2 {
                            let (weight, state) =
                                (l.splat_bytes(weights[half]), l.load_bytes(pair[half]));
                            sums[half] = l.add_bytes(sums[half], l.times_sign(weight, state));
                        }
                    }
                }
            }
            let sum = l.add_bytes(sums[0], sums[1]);
            let rise = l.sub_bytes(l.add_bytes(sum, sum), l.splat_bytes(site.total));
            *gain = l.byte_row(l.times_sign(rise, direction));
        }
        self.sites.len()
    }
}
