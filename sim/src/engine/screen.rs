//! Finds the vertices that might move in a sweep, so that the others can be left out exactly.
//!
//! Each vertex has a ceiling on its gain, which holds until it or a neighbour moves. That and the
//! spread of the pressures bound its logit. If the bound is negative, a move needs a uniform draw
//! below the odds of the bound, and drawing is far cheaper than updating. Here the lanes hold 32
//! vertices rather than 32 replicas.

use std::ops::Range;

use pdit_model::Proposal;
use pdit_model::arithmetic::RESPONSE_FRACTION;

use super::block::Block;
use super::lanes::{LANES, Lanes, first_lanes, ones};
use super::layout::{Column, Layout};
use super::logit::Rule;
use super::noise::{KeySplats, Keys, Salts, explores};

/// The ceiling of a vertex whose surroundings have changed.
const UNKNOWN: i16 = i16::MAX;

pub struct Screen<'a> {
    layout: &'a Layout,
    pub ceilings: Column,
    /// This sweep's keys.
    keys: KeySplats,
    /// All lanes from this one on have stopped.
    lane_count: usize,
    /// This sweep's spread of pressures for each counter.
    spreads: Vec<i16>,
}

impl<'a> Screen<'a> {
    /// A screen that knows nothing yet, and so lets every vertex through once.
    pub fn new(layout: &'a Layout) -> Self {
        let ceilings = Column::new(std::iter::repeat_n(UNKNOWN, layout.vertices.len()));
        Self { layout, ceilings, keys: KeySplats::default(), lane_count: 0, spreads: Vec::new() }
    }

    #[inline(always)]
    pub fn prepare<L: Lanes>(&mut self, l: L, keys: &Keys, rule: Rule) {
        self.keys = keys.splats();
        self.lane_count = LANES - rule.running.leading_zeros() as usize;
        self.spreads.clear();
        for counter in 0..rule.controller.counter_count() {
            self.spreads.push(rule.controller.spread(l, counter, rule.running));
        }
    }

    /// Takes positions off the front of `pending`, and adds those that might move to `block`.
    #[inline(always)]
    pub fn fill<L: Lanes>(&self, l: L, rule: Rule, pending: &mut Range<usize>, block: &mut Block) {
        while pending.start < pending.end && block.room() >= LANES {
            let first = pending.start;
            let hopeful = self.hopeful(l, rule, first, first_lanes(pending.len()));
            block.extend(ones(hopeful).map(|offset| first + offset));
            pending.start = pending.end.min(first + LANES);
        }
    }

    /// Those of the `asked` vertices from `first` on that might move in some running lane.
    #[inline(always)]
    fn hopeful<L: Lanes>(&self, l: L, rule: Rule, first: usize, asked: u32) -> u32 {
        let ceilings = l.load(self.ceilings.from(first));
        let logit = self.logit_bound(l, rule, first, ceilings);
        let unlikely = l.bits(l.less(logit, l.words(0))) & asked;
        let odds = l.odds(logit);
        let mut doubtful = unlikely & !l.bits(l.equal(odds, l.words(0)));
        if doubtful == 0 {
            return asked & !unlikely;
        }
        let [upper, lower] = &self.layout.salts;
        let salts = [l.load(upper.from(first)), l.load(lower.from(first))];
        doubtful &= !l.bits(l.at_least(self.least_draw(l, salts, false), odds));
        let copies = match self.layout.machine.proposal {
            Proposal::Ring | Proposal::Any => false,
            Proposal::Neighbour => true,
        };
        if copies {
            // Copying a neighbour cannot move a vertex whose neighbours all share its state.
            let interior = l.equal(ceilings, l.load(self.layout.interior_ceilings.from(first)));
            if (doubtful & l.bits(interior)).count_ones() as usize * 8 > self.lane_count {
                let stays = l.at_least(self.least_draw(l, salts, true), odds);
                doubtful &= !l.bits(l.both(interior, stays));
            }
        }
        asked & !unlikely | doubtful
    }

    /// Damping only lowers a logit, so the bound leaves it out.
    #[inline(always)]
    fn logit_bound<L: Lanes>(
        &self,
        l: L,
        rule: Rule,
        first: usize,
        ceilings: L::Words,
    ) -> L::Words {
        let mut logit = rule.beta.greatest_drive(l, ceilings);
        for (counter, &spread) in self.layout.counters.iter().zip(&self.spreads) {
            let mut push = l.words(spread);
            if let Some(counter) = counter {
                let responses = l.load(counter.responses.from(first));
                let signed = l.select(l.less(responses, l.words(0)), l.words(-spread), push);
                push = l.scale(responses, signed, RESPONSE_FRACTION);
            }
            logit = l.add_saturating(logit, push);
        }
        logit
    }

    /// For each vertex, the least uniform draw of the running lanes, or of those that explore.
    #[inline(always)]
    fn least_draw<L: Lanes>(&self, l: L, salts: Salts<L>, only_exploring: bool) -> L::Words {
        let mut least = l.words(-1);
        for lane in 0..self.lane_count.min(LANES) {
            let noise = self.keys.of_one(l, lane);
            let lower = l.min_unsigned(least, noise.uniform(salts));
            least = if only_exploring {
                l.select(explores(l, noise.choice(salts)), lower, least)
            } else {
                lower
            };
        }
        least
    }

    /// Forgets the ceilings that the block's moves have made stale.
    #[inline(always)]
    pub fn forget(&mut self, block: &Block) {
        let ceilings = self.ceilings.values_mut();
        for change in block.moves() {
            let position = change.position;
            ceilings[position] = UNKNOWN;
            for neighbour in self.layout.arcs().targets(self.layout.sites[position].pairs()) {
                ceilings[neighbour] = UNKNOWN;
            }
        }
    }
}
