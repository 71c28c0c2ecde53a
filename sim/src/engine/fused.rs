//! A whole sweep in one loop, for the paper's kind of machine: equal couplings, the ring rule, few
//! states and one plain counter at most.
//!
//! The loop proposes for one vertex while it weighs the move of the last and decides that of the one
//! before. So no stage waits for another, and nothing passes through memory. It checks its
//! bounds once and not at each access, which would take a quarter of its instructions.
#![allow(unsafe_code)]

use std::ops::Range;

use pdit_model::Proposal;

use super::arcs::Arcs;
use super::arithmetic::accepts;
use super::gain::count_in_bytes;
use super::lanes::{ByteRow, LANES, Lanes};
use super::layout::{Couplings, Layout, Site};
use super::logit::Rule;
use super::noise::Noise;

/// This many gains of a byte each add up within a word.
const RUN: usize = 256;

/// One sweep's settings.
#[derive(Clone, Copy)]
pub struct Fused<'a> {
    layout: &'a Layout,
    rule: &'a Rule<'a>,
    coupling: i8,
    /// The drive of one more neighbour in the candidate state.
    factor: i16,
    /// Whether all logits are [mild](Lanes::MILD_BELOW).
    mild: bool,
}

impl<'a> Fused<'a> {
    /// The coupling, if the machine is of the right kind for this path.
    pub fn suits<L: Lanes>(layout: &Layout) -> Option<i8> {
        Self::coupling(layout).filter(|_| L::SHUFFLES || layout.machine.states == 2)
    }

    /// The coupling, if the machine is of the right kind.
    pub fn coupling(layout: &Layout) -> Option<i8> {
        let machine = &*layout.machine;
        let Couplings::Uniform(coupling) = layout.couplings else { return None };
        let ring = match machine.proposal {
            Proposal::Ring => machine.states <= 4,
            Proposal::Any => machine.states == 2,
            Proposal::Neighbour => false,
        };
        let plain = machine.fields.is_none()
            && machine.rows.is_none()
            && matches!(layout.counters[..], [] | [None]);
        (ring && plain && layout.is_narrow).then_some(coupling)
    }

    /// The settings, if the machine is of the right kind and no logit of this sweep saturates.
    #[inline(always)]
    pub fn new<L: Lanes>(l: L, layout: &'a Layout, rule: &'a Rule) -> Option<Self> {
        let (coupling, factor) = (Self::suits::<L>(layout)?, rule.beta.factor?);
        let mut bound = i64::from(factor) * layout.gain_bound;
        if rule.controller.counter_count() == 1 {
            bound += i64::from(rule.controller.spread(l, 0, rule.running));
            bound += i64::from(rule.controller.damping(0));
        }
        let (factor, mild) = (factor.wrapping_mul(coupling.into()), bound < L::MILD_BELOW.into());
        (bound <= i16::MAX.into()).then_some(Self { layout, rule, coupling, factor, mild })
    }

    /// Updates every free p-dit, and follows the `costs` if there are any.
    pub fn sweep<L: Lanes>(
        self,
        l: L,
        noise: &Noise<L>,
        rows: &mut [ByteRow],
        costs: Option<&mut [i64; LANES]>,
    ) {
        match self.layout.machine.states {
            2 => self.sweep_states::<L, 2>(l, noise, rows, costs),
            _ if !L::SHUFFLES => unreachable!("`suits` allows more states only with shuffles"),
            3 => self.sweep_states::<L, 3>(l, noise, rows, costs),
            _ => self.sweep_states::<L, 4>(l, noise, rows, costs),
        }
    }

    fn sweep_states<L: Lanes, const STATES: usize>(
        self,
        l: L,
        noise: &Noise<L>,
        rows: &mut [ByteRow],
        costs: Option<&mut [i64; LANES]>,
    ) {
        macro_rules! with {
            ($stencil:literal) => {
                l.enable(
                    #[inline(always)]
                    move || self.sweep_with::<L, STATES, $stencil>(l, noise, rows, costs),
                )
            };
        }
        match self.layout.stencil {
            Some(2) => with!(2),
            Some(3) => with!(3),
            _ => with!(0),
        }
    }

    #[inline(always)]
    fn sweep_with<L: Lanes, const STATES: usize, const STENCIL: usize>(
        self,
        l: L,
        noise: &Noise<L>,
        rows: &mut [ByteRow],
        mut costs: Option<&mut [i64; LANES]>,
    ) {
        let stages = Stages::<L, STATES, STENCIL>::new(l, self, *noise);
        for group in &self.layout.groups {
            for first in group.clone().step_by(RUN) {
                let run = first..group.end.min(first + RUN);
                let gained = l.word_row(match (L::MILD_BELOW > 0 && self.mild, &costs) {
                    (true, None) => stages.run(run, rows, true, false),
                    (true, Some(_)) => stages.run(run, rows, true, true),
                    (false, None) if L::MILD_BELOW == 0 => stages.run(run, rows, false, false),
                    (false, _) => stages.run(run, rows, false, true),
                });
                if let Some(costs) = &mut costs {
                    for (cost, gained) in costs.iter_mut().zip(gained.0) {
                        *cost -= i64::from(gained) * i64::from(self.coupling);
                    }
                }
            }
        }
    }
}

/// Tables of the steps around a ring of up to four states. A *step* is [`Ring::UP`] or
/// [`Ring::DOWN`] less the current state, so that adding a neighbour's state gives their difference.
struct Ring {
    /// By step.
    candidate: [u8; 16],
    /// By step: the end of it from which it leads up.
    foot: [u8; 16],
    /// By step plus state: 1 if that is the candidate, and -1 if it is the current state.
    surplus: [u8; 16],
}

impl Ring {
    const UP: usize = 3;
    const DOWN: usize = 11;

    const fn new(states: usize) -> Self {
        let mut ring = Self { candidate: [0; 16], foot: [0; 16], surplus: [0; 16] };
        let mut foot = 0;
        while foot < states {
            let head = (foot + 1) % states;
            let (up, down) = (Self::UP - foot, Self::DOWN - head);
            (ring.candidate[up], ring.candidate[down]) = (head as u8, foot as u8);
            (ring.foot[up], ring.foot[down]) = (foot as u8, foot as u8);
            (ring.surplus[up + head], ring.surplus[down + foot]) = (1, 1);
            (ring.surplus[up + foot], ring.surplus[down + head]) = (u8::MAX, u8::MAX);
            foot += 1;
        }
        ring
    }
}

#[derive(Clone, Copy)]
struct Proposed<L: Lanes> {
    uniform: L::Words,
    current: L::Bytes,
    candidate: L::Bytes,
    /// See [`Ring`].
    step: L::Bytes,
    push: L::Words,
}

#[derive(Clone, Copy)]
struct Weighed<L: Lanes> {
    proposed: Proposed<L>,
    /// How many more neighbours are in the candidate state than in the current one.
    surplus: L::Words,
    logit: L::Words,
}

/// What the loop keeps in registers. `STENCIL` is the layout's, or 0 if it has none.
struct Stages<'a, L: Lanes, const STATES: usize, const STENCIL: usize> {
    l: L,
    sites: &'a [Site],
    arcs: Arcs<'a>,
    noise: Noise<L>,
    factor: L::Words,
    /// The push on a step up from each state.
    pushes: [L::Words; STATES],
    /// What the pushes on a step and on its reverse add up to.
    round_trip: L::Words,
}

impl<'a, L: Lanes, const STATES: usize, const STENCIL: usize> Stages<'a, L, STATES, STENCIL> {
    const RING: Ring = Ring::new(STATES);

    #[inline(always)]
    fn new(l: L, Fused { layout, rule, factor, .. }: Fused<'a>, noise: Noise<L>) -> Self {
        let (mut pushes, mut round_trip) = ([l.words(0); STATES], l.words(0));
        if rule.controller.counter_count() == 1 {
            let (pressures, damping) = (rule.controller.pressures(0), rule.controller.damping(0));
            for (foot, push) in pushes.iter_mut().enumerate() {
                let (from, to) = (&pressures[foot].0, &pressures[(foot + 1) % STATES].0);
                *push = l.sub(l.sub(l.load(from), l.load(to)), l.words(damping));
            }
            round_trip = l.words(-2 * damping);
        }
        let (sites, arcs) = (&layout.sites[..], layout.arcs());
        assert!(sites.len() <= arcs.vertex_count() && STENCIL * sites.len() <= arcs.pair_count());
        Self { l, sites, arcs, noise, factor: l.words(factor), pushes, round_trip }
    }

    /// Updates `positions`, all of one color, and if asked to, adds up the moves' surpluses.
    #[inline(always)]
    fn run(
        &self,
        positions: Range<usize>,
        rows: &mut [ByteRow],
        mild: bool,
        add_up: bool,
    ) -> L::Words {
        let l = self.l;
        assert!(!positions.is_empty() && positions.end <= self.sites.len());
        assert!(rows.len() == self.arcs.vertex_count());
        // Past the end, the early stages go over the last vertex again, and their work is dropped.
        let (first, last) = (positions.start, positions.end - 1);
        let mut gained = l.words(0);
        // SAFETY: every position below lies from `first` to `last`, and the assertions show that
        // these are sites and that each vertex has a row.
        unsafe {
            let mut weighed = self.weigh(first, rows, self.propose(first, rows));
            let mut next = last.min(first + 1);
            let mut proposed = self.propose(next, rows);
            for position in positions {
                // In this order, a whole turn of the loop lies between each stage and the next.
                let (to_weigh, to_decide, weighing) = (proposed, weighed, next);
                next = last.min(next + 1);
                proposed = self.propose(next, rows);
                weighed = self.weigh(weighing, rows, to_weigh);
                let Proposed { uniform, current, candidate, .. } = to_decide.proposed;
                let accepted = accepts(l, to_decide.logit, uniform, mild);
                if add_up {
                    gained = l.add_where(accepted, gained, to_decide.surplus);
                }
                *rows.get_unchecked_mut(position) =
                    l.byte_row(l.select_bytes(accepted, candidate, current));
            }
        }
        gained
    }

    /// # Safety
    ///
    /// `position` must be a site's, and `rows` must have a row for each vertex.
    #[inline(always)]
    unsafe fn propose(&self, position: usize, rows: &[ByteRow]) -> Proposed<L> {
        let l = self.l;
        // SAFETY: the caller vouches for both, and there are no more sites than vertices.
        let (site, row) =
            unsafe { (self.sites.get_unchecked(position), rows.get_unchecked(position)) };
        let (salt, current) = (site.salt(l), l.load_bytes(row));
        let (uniform, one) = (self.noise.uniform(salt), l.bytes(1));
        if STATES == 2 {
            let push = l.select(l.equal_bytes(current, one), self.pushes[1], self.pushes[0]);
            return Proposed {
                uniform,
                current,
                candidate: l.sub_bytes(one, current),
                step: one,
                push,
            };
        }
        let tails = self.noise.tails(salt);
        let direction = l.select_bytes(tails, l.bytes(Ring::DOWN as u8), l.bytes(Ring::UP as u8));
        let step = l.sub_bytes(direction, current);
        let foot = l.shuffle(Self::RING.foot, step);
        let mut up = self.pushes[0];
        for state in 1..STATES {
            up = l.select(l.equal_bytes(foot, l.bytes(state as u8)), self.pushes[state], up);
        }
        let push = l.select(tails, l.sub(self.round_trip, up), up);
        Proposed { uniform, current, candidate: l.shuffle(Self::RING.candidate, step), step, push }
    }

    /// # Safety
    ///
    /// `position` must be a site's.
    #[inline(always)]
    unsafe fn weigh(&self, position: usize, rows: &[ByteRow], proposed: Proposed<L>) -> Weighed<L> {
        // SAFETY: the caller vouches for the position.
        let (l, site) = (self.l, unsafe { self.sites.get_unchecked(position) });
        let Proposed { current, candidate, step, push, .. } = proposed;
        let all = self.arcs.over(rows);
        let neighbours = match STENCIL {
            0 => all.only(site.pairs()),
            // SAFETY: `new` checked that there is a stencil for each site.
            _ => unsafe { all.only_unchecked(STENCIL * position..STENCIL * (position + 1)) },
        };
        let surplus = l.widen(if STATES == 2 {
            count_in_bytes(l, true, site, neighbours, current, candidate).1
        } else {
            let mut surplus = l.splat_bytes(site.fillers);
            for pair in neighbours.pairs() {
                for row in pair {
                    let index = l.add_bytes(step, l.load_bytes(row));
                    surplus = l.add_bytes(surplus, l.shuffle(Self::RING.surplus, index));
                }
            }
            surplus
        });
        Weighed { proposed, surplus, logit: l.add(l.mul_low(surplus, self.factor), push) }
    }
}
