//! Decides the flips of two-state vertices in one loop, where a vector has a mask and a table lookup
//! for words. A gain then fills the whole register, and is its own index among the thresholds.

use std::ops::Range;

use super::arcs::Neighbours;
use super::lanes::{LANES, Lanes};
use super::layout::{Couplings, Layout, Site, Width};
use super::noise::Noise;
use super::rises::{Weights, rise, start};

/// The most vertices of a run: their gains add up within a word.
pub const RUN: usize = 256;
/// The greatest gain that the first half of a table holds alone.
const SMALL: i64 = LANES as i64 / 2 - 1;

/// The complement of each gain's threshold, at the gain modulo the table's length.
#[derive(Clone, Copy)]
pub struct Direct<L: Lanes>([L::Words; 2]);

impl<L: Lanes> Direct<L> {
    /// The table of the thresholds of the gains from `-reach` to `reach - 1`, if it holds them. No
    /// gain beyond those may occur, unless its threshold is 0.
    #[inline(always)]
    pub fn new(l: L, layout: &Layout, thresholds: &[u16]) -> Option<Self> {
        let (reach, mut table) = (thresholds.len() / 2, [[-1; LANES]; 2]);
        if !L::PERMUTES || reach > LANES {
            return None;
        }
        let length = if layout.gain_bound <= SMALL { LANES } else { 2 * LANES };
        for (place, &threshold) in thresholds.iter().enumerate() {
            table.as_flattened_mut()[(place + length - reach) & (length - 1)] = !threshold as i16;
        }
        Some(Self([l.load(&table[0]), l.load(&table[1])]))
    }

    /// Fills in the lanes that are `staying`, for `run` up to its first vertex that needs more than a
    /// byte. It returns their number, and the sum of the moves' gains in each lane.
    pub fn decide(
        &self,
        l: L,
        layout: &Layout,
        noise: &Noise<L>,
        run: Range<usize>,
        bits: &[u32],
        staying: &mut [u32],
    ) -> (usize, L::Words) {
        macro_rules! with {
            ($weights:expr, $is_small:expr) => {
                l.enable(
                    #[inline(always)]
                    move || {
                        let (all, table) = (layout.arcs().over(bits), self.0);
                        let rule = Rule {
                            l,
                            noise: *noise,
                            table,
                            weights: $weights,
                            is_small: $is_small,
                            all,
                        };
                        rule.of_run(&layout.sites[run.clone()], &bits[run], staying)
                    },
                )
            };
        }
        match (&layout.couplings, layout.gain_bound <= SMALL) {
            (&Couplings::Uniform(weight), true) => with!(Weights::Uniform(weight), true),
            (&Couplings::Uniform(weight), false) => with!(Weights::Uniform(weight), false),
            (Couplings::PerArc(weights), true) => with!(Weights::PerArc(weights), true),
            (Couplings::PerArc(weights), false) => with!(Weights::PerArc(weights), false),
        }
    }
}

#[derive(Clone, Copy)]
struct Rule<'a, L: Lanes> {
    l: L,
    noise: Noise<L>,
    table: [L::Words; 2],
    weights: Weights<'a>,
    /// Whether no gain passes [`SMALL`].
    is_small: bool,
    all: Neighbours<'a, u32>,
}

/// A vertex whose move is yet to be decided, and the gains of the moves before it.
#[derive(Clone, Copy)]
struct Pending<L: Lanes> {
    gain: L::Words,
    uniform: L::Words,
    gained: L::Words,
}

impl<L: Lanes> Rule<'_, L> {
    /// Each turn of a loop weighs one vertex and decides the one before, so that neither waits.
    #[inline(always)]
    fn of_run(self, sites: &[Site], own: &[u32], staying: &mut [u32]) -> (usize, L::Words) {
        let zero = self.l.words(0);
        let (mut done, mut pending) = (0, Pending { gain: zero, uniform: zero, gained: zero });
        let mut moving = [0; 1 + RUN];
        while let Some(site) = sites.get(done).filter(|site| site.width == Width::Byte) {
            let span = done..sites.len().min(done + usize::from(site.alike));
            done = span.end;
            let span = (&sites[span.clone()], &own[span.clone()], &mut moving[span]);
            // A low degree has a loop of its own, with no loop inside it.
            macro_rules! by_degree {
                ($($low:literal)*) => {
                    match site.degree() {
                        $($low if site.pairs().len() == usize::div_ceil($low, 2) => {
                            self.of_span(Some($low), span, pending)
                        })*
                        _ => self.of_span(None, span, pending),
                    }
                };
            }
            pending = by_degree!(1 2 3 4 5 6 7 8 9 10);
        }
        let gained = self.decide(pending, &mut moving[done]);
        staying.iter_mut().zip(&moving[1..=done]).for_each(|(staying, moving)| *staying = !moving);
        (done, gained)
    }

    /// Goes through sites of one degree, which is given if it is `low` and they have no spare pairs.
    #[inline(always)]
    fn of_span(
        self,
        low: Option<usize>,
        (sites, own, moving): (&[Site], &[u32], &mut [u32]),
        mut pending: Pending<L>,
    ) -> Pending<L> {
        let (l, first) = (self.l, &sites[0]);
        let arcs = self.all.only(first.pairs().start..sites[sites.len() - 1].pairs().end);
        let vertices = sites.iter().zip(own).zip(moving);
        macro_rules! turn {
            ($site:ident, $own:ident, $moving:ident, $rise:expr) => {{
                let (rise, gained) = ($rise, self.decide(pending, $moving));
                let gain = l.select(l.mask(*$own), l.sub(l.words(0), rise), rise);
                pending = Pending { gain, uniform: self.noise.uniform($site.salt(l)), gained };
            }};
        }
        match (low, self.weights) {
            (Some(degree), Weights::Uniform(weight)) => {
                let (twice, start) = (l.words(2 * i16::from(weight)), l.words(-first.reach));
                let raised = l.words(2 * i16::from(weight) - std::hint::black_box(first.reach));
                for (((site, own), moving), neighbours) in
                    vertices.zip(arcs.chunks(degree.div_ceil(2)))
                {
                    let mut rise = l.select(l.mask(*neighbours.nth(0)), raised, start);
                    for arc in 1..degree {
                        rise = l.add_where(l.mask(*neighbours.nth(arc)), rise, twice);
                    }
                    turn!(site, own, moving, rise);
                }
            }
            (_, weights) => {
                let start = start(l, first);
                for ((site, own), moving) in vertices {
                    let rise =
                        rise(l, weights, low.unwrap_or(first.degree()), site, start, self.all);
                    turn!(site, own, moving, l.widen(rise));
                }
            }
        }
        pending
    }

    /// Notes the lanes that are `moving`, and returns the gains with theirs.
    #[inline(always)]
    fn decide(self, Pending { gain, uniform, gained }: Pending<L>, moving: &mut u32) -> L::Words {
        let (l, reach) = (self.l, LANES as i16);
        let threshold = if self.is_small {
            l.permute(self.table[0], gain)
        } else {
            l.permute_two(self.table, l.min(l.max(gain, l.words(-reach)), l.words(reach - 1)))
        };
        let moves = l.less(l.xor(l.average(uniform, threshold), gain), l.words(0));
        *moving = l.bits(moves);
        l.add_where(moves, gained, gain)
    }
}
