//! The sweeps of a lattice of two or three states, with a word for each lane's state.
//!
//! A state is held as a *code*, the point `(a, b)` of a triangle: `(-1, -1)`, `(1, 0)` or `(0, 1)`.
//! The neighbours' codes then add up to `(n1 - n0, n2 - n0)`, with one instruction an arc. A move
//! has a *direction* `(p, q)`, whose dot product with that sum is the *surplus*: how many more
//! neighbours hold the candidate. Both pairs are digits of a word, so one multiplication gives it.
//! The same direction takes the push from the pressures.
#![allow(unsafe_code)]

use std::ops::Range;

use super::arcs::Arcs;
use super::arithmetic::accepts;
use super::fused::Fused;
use super::lanes::{ByteRow, LANES, Lanes, Splat, WordRow};
use super::layout::{Layout, Site};
use super::logit::Rule;
use super::noise::Noise;

/// The most arcs of a site.
const ARCS: usize = 6;
/// The loop reads this many sites ahead, so as many spare cells and codes follow the last.
const AHEAD: usize = 2;
/// The codes of this many sites add up within their digits.
const RUN: usize = 63;
/// Past this, the codes outgrow the caches and bytes are quicker.
const MOST_SITES: usize = 1 << 16;
/// What the digits of a code weigh. Bit 0 is free for the coin.
const CODE_DIGITS: (i16, i16) = (2, 512);
const CODES: [i16; 3] = [-CODE_DIGITS.0 - CODE_DIGITS.1, CODE_DIGITS.0, CODE_DIGITS.1];
/// What those of a direction weigh. `a·p` and `b·q` then land on bit 15 of the product, `b·p` far
/// above it, and all else below bit 14. The second is odd, so that it has an inverse.
const DIRECTION_DIGITS: (i16, i16) = (1 << 14, 65);
const INVERSE: i16 = 4033;
const _: () = assert!(INVERSE.wrapping_mul(DIRECTION_DIGITS.1) == 1);

/// A site's salt, and the offsets in bytes of its neighbours' codes.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(32))]
pub struct Cell {
    salt: [Splat; 2],
    neighbours: [u32; ARCS],
}

/// The cells of a layout, if its machine is of the right kind, and otherwise none.
pub fn cells(layout: &Layout) -> Vec<Cell> {
    let (count, arcs): (_, Arcs) = (layout.vertices.len(), layout.arcs());
    let suits = layout.stencil.is_some()
        && layout.machine.states <= CODES.len()
        && layout.free_count == count
        && count <= MOST_SITES
        && Fused::coupling(layout).is_some();
    let cell = |site: &Site| {
        // Missing neighbours lead to a spare code, which is 0.
        let mut targets = arcs.targets(site.pairs()).take(site.degree());
        let offset = |_| (targets.next().unwrap_or(count) * size_of::<WordRow>()) as u32;
        Cell { salt: site.salt, neighbours: std::array::from_fn(offset) }
    };
    let spare =
        std::iter::repeat_n(Cell { salt: Default::default(), neighbours: [0; ARCS] }, AHEAD);
    if suits { layout.sites.iter().map(cell).chain(spare).collect() } else { Vec::new() }
}

/// Tables by a code with the coin in its bit 0.
struct Steps {
    candidate: [i16; LANES],
    direction: [i16; LANES],
    /// The direction's `p`.
    first: [i16; LANES],
}

impl Steps {
    const fn new(states: usize) -> Self {
        let mut steps = Self { candidate: [0; LANES], direction: [0; LANES], first: [0; LANES] };
        let mut step = 0;
        while step < 2 * states {
            let (from, heads) = (step / 2, step % 2);
            let to = (from + if heads == 1 { 1 } else { states - 1 }) % states;
            let index = CODES[from] as usize % LANES + heads;
            let (p, q) =
                ((to == 1) as i16 - (from == 1) as i16, (to == 2) as i16 - (from == 2) as i16);
            steps.candidate[index] = CODES[to];
            steps.direction[index] = p * DIRECTION_DIGITS.0 + q * DIRECTION_DIGITS.1;
            steps.first[index] = p;
            step += 1;
        }
        steps
    }
}

/// The surplus that each index of a table stands for.
const SURPLUSES: [i16; LANES] = {
    let (mut all, mut index) = ([0; LANES], 0);
    while index < LANES {
        all[index] = (index as i16) << 11 >> 11;
        index += 1;
    }
    all
};

pub struct Stencil<'a> {
    layout: &'a Layout,
    /// Those of each position, and then zeros; or nothing while only the rows hold the states.
    codes: Vec<WordRow>,
    /// Whether the rows lag behind the codes.
    is_ahead: bool,
}

/// What a sweep leaves in each lane.
pub struct Swept {
    pub populations: [[i32; LANES]; 3],
    /// The sum of the moves' gains, if it was asked for.
    pub gained: [i32; LANES],
}

impl<'a> Stencil<'a> {
    pub fn new<L: Lanes>(layout: &'a Layout) -> Option<Self> {
        (L::PERMUTES && !layout.cells.is_empty()).then(|| Self {
            layout,
            codes: Vec::new(),
            is_ahead: false,
        })
    }

    /// Notes that the rows are about to change.
    pub fn forget(&mut self) {
        self.codes.clear();
    }

    /// Brings the rows up to date.
    #[inline(always)]
    pub fn refresh<L: Lanes>(&mut self, l: L, rows: &mut [ByteRow]) {
        if std::mem::take(&mut self.is_ahead) {
            for (row, code) in rows.iter_mut().zip(&self.codes) {
                let code = l.load(&code.0);
                let (one, two) =
                    (l.equal(code, l.words(CODES[1])), l.equal(code, l.words(CODES[2])));
                let lower = l.select_bytes(one, l.bytes(1), l.bytes(0));
                *row = l.byte_row(l.select_bytes(two, l.bytes(2), lower));
            }
        }
    }

    /// Updates every p-dit. All lanes must have one β.
    #[inline(always)]
    pub fn sweep<L: Lanes>(
        &mut self,
        l: L,
        rule: Rule,
        noise: &Noise<L>,
        rows: &[ByteRow],
        adds_up: bool,
    ) -> Swept {
        let layout = self.layout;
        if self.codes.is_empty() {
            self.codes.resize(rows.len() + AHEAD, WordRow::default());
            for (code, row) in self.codes.iter_mut().zip(rows) {
                let row = l.load_bytes(row);
                let (one, two) = (l.equal_bytes(row, l.bytes(1)), l.equal_bytes(row, l.bytes(2)));
                let lower = l.select(one, l.words(CODES[1]), l.words(CODES[0]));
                *code = l.word_row(l.select(two, l.words(CODES[2]), lower));
            }
        }
        self.is_ahead = true;
        let (stages, mild) = Stages::new(l, layout, rule, *noise);
        let codes = &mut self.codes[..];
        macro_rules! with {
            ($arcs:expr, $kind:expr) => {
                l.enable(
                    #[inline(always)]
                    move || stages.sweep(layout, codes, $arcs, $kind),
                )
            };
            ($kind:expr) => {
                if layout.stencil == Some(2) { with!(4, $kind) } else { with!(ARCS, $kind) }
            };
        }
        match (mild, rule.controller.counter_count() > 0, adds_up) {
            (true, false, false) => with!(Kind { mild: true, pushes: false, adds_up: false }),
            (true, true, false) => with!(Kind { mild: true, pushes: true, adds_up: false }),
            (false, _, false) => with!(Kind { mild: false, pushes: true, adds_up: false }),
            (_, _, true) => with!(Kind { mild: false, pushes: true, adds_up: true }),
        }
    }
}

/// The compile-time choices of the loop.
#[derive(Clone, Copy)]
struct Kind {
    mild: bool,
    pushes: bool,
    adds_up: bool,
}

/// What the loop keeps in registers.
#[derive(Clone, Copy)]
struct Stages<L: Lanes> {
    l: L,
    noise: Noise<L>,
    candidates: L::Words,
    directions: L::Words,
    firsts: L::Words,
    /// By surplus: the gain, and its drive less the damping.
    gains: L::Words,
    drives: L::Words,
    /// What a direction and its `p` are multiplied by, to add up to the push.
    pushes: [L::Words; 2],
}

#[derive(Clone, Copy)]
struct Proposed<L: Lanes> {
    uniform: L::Words,
    step: L::Words,
    sum: L::Words,
}

#[derive(Clone, Copy)]
struct Weighed<L: Lanes> {
    uniform: L::Words,
    step: L::Words,
    surplus: L::Words,
    logit: L::Words,
}

impl<L: Lanes> Stages<L> {
    /// The stages, and whether all their logits are [mild](Lanes::MILD_BELOW).
    #[inline(always)]
    fn new(
        l: L,
        layout: &Layout,
        Rule { beta, controller, running }: Rule,
        noise: Noise<L>,
    ) -> (Self, bool) {
        let (states, coupling) = (layout.machine.states, Fused::coupling(layout).unwrap_or(0));
        let steps = if states == 2 { &const { Steps::new(2) } } else { &const { Steps::new(3) } };
        let gains = l.mul_low(l.load(&SURPLUSES), l.words(coupling.into()));
        let (mut drives, mut pushes) = (beta.drive(l, gains), [l.words(0); 2]);
        let mut bound = -i32::from(l.least(beta.drive(l, l.words(-layout.gain_bound as i16))));
        if controller.counter_count() == 1 {
            let (pressures, damping) = (controller.pressures(0), controller.damping(0));
            let zero = l.load(&pressures[0].0);
            let falls = [
                l.sub(zero, l.load(&pressures[1].0)),
                l.sub(zero, l.load(&pressures[states - 1].0)),
            ];
            let second = l.mul_low(falls[1], l.words(INVERSE));
            pushes = [second, l.sub(falls[0], l.mul_low(second, l.words(DIRECTION_DIGITS.0)))];
            // What saturates here stays beyond the sigmoid's table under any push.
            drives = l.sub_saturating(drives, l.words(damping));
            bound += i32::from(controller.spread(l, 0, running)) + i32::from(damping);
        }
        let (candidates, directions) = (l.load(&steps.candidate), l.load(&steps.direction));
        let firsts = l.load(&steps.first);
        (
            Self { l, noise, candidates, directions, firsts, gains, drives, pushes },
            bound < L::MILD_BELOW.into(),
        )
    }

    #[inline(always)]
    fn sweep(self, layout: &Layout, codes: &mut [WordRow], arcs: usize, kind: Kind) -> Swept {
        let (l, cells) = (self.l, &layout.cells[..]);
        assert!(codes.len() == cells.len());
        let (mut digits, mut gained) = ([l.longs(0); 2], l.longs(0));
        for group in &layout.groups {
            let Range { start: first, end } = *group;
            assert!(first < end && end + AHEAD <= cells.len());
            // Each turn proposes for one site, weighs the last and decides the one before, so that
            // no stage waits. What the early stages do past the end is dropped.
            macro_rules! propose {
                ($position:expr) => {
                    // SAFETY: the assertions show that the position has a cell and a code, and that
                    // `codes` has the length that `cells` made the offsets for.
                    unsafe { self.propose(cells.get_unchecked($position), $position, codes, arcs) }
                };
            }
            let mut weighed = self.weigh(propose!(first), kind);
            let mut proposed = propose!(first + 1);
            for start in (first..end).step_by(RUN) {
                let (mut sum, mut run_gained) = (l.words(0), l.words(0));
                for position in start..end.min(start + RUN) {
                    let (to_weigh, Weighed { uniform, step, surplus, logit }) = (proposed, weighed);
                    proposed = propose!(position + AHEAD);
                    weighed = self.weigh(to_weigh, kind);
                    let accepted = accepts(l, logit, uniform, kind.mild);
                    // SAFETY: the position lies in the group.
                    let held = unsafe { codes.get_unchecked_mut(position) };
                    let code =
                        l.select(accepted, l.permute(self.candidates, step), l.load(&held.0));
                    (*held, sum) = (l.word_row(code), l.add(sum, code));
                    if kind.adds_up {
                        run_gained =
                            l.add_where(accepted, run_gained, l.permute(self.gains, surplus));
                    }
                }
                let b = l.mul_rounded(sum, l.words(((1 << 15) / CODE_DIGITS.1 as i32) as i16));
                let twice_a = l.sub(sum, l.mul_low(b, l.words(CODE_DIGITS.1)));
                digits = [
                    l.add_longs(digits[0], l.lengthen(twice_a)),
                    l.add_longs(digits[1], l.lengthen(b)),
                ];
                gained = l.add_longs(gained, l.lengthen(run_gained));
            }
        }
        let (a, b) = (l.long_row(l.shift_down(digits[0], 1)).0, l.long_row(digits[1]).0);
        let mut populations = [[0; LANES]; 3];
        for lane in 0..LANES {
            let zeros = ((layout.free_count as i32 - a[lane] - b[lane]) as u32 / 3) as i32;
            populations[0][lane] = zeros;
            (populations[1][lane], populations[2][lane]) = (zeros + a[lane], zeros + b[lane]);
        }
        Swept { populations, gained: l.long_row(gained).0 }
    }

    /// # Safety
    ///
    /// `codes` must reach `position` and the cell's offsets.
    #[inline(always)]
    unsafe fn propose(
        &self,
        cell: &Cell,
        position: usize,
        codes: &[WordRow],
        arcs: usize,
    ) -> Proposed<L> {
        let l = self.l;
        let salt = [l.splat_words(cell.salt[0]), l.splat_words(cell.salt[1])];
        let mut sums = [l.words(0); 2];
        for (arc, &offset) in cell.neighbours[..arcs].iter().enumerate() {
            // SAFETY: the caller vouches for the offset, which is that of a whole code.
            let code = unsafe { &*codes.as_ptr().byte_add(offset as usize) };
            sums[arc % 2] = l.add(sums[arc % 2], l.load(&code.0));
        }
        // SAFETY: the caller vouches for the position.
        let own = l.load(unsafe { &codes.get_unchecked(position).0 });
        let (uniform, step) = (self.noise.uniform(salt), l.xor(own, self.noise.coin(salt)));
        Proposed { uniform, step, sum: l.add(sums[0], sums[1]) }
    }

    #[inline(always)]
    fn weigh(&self, Proposed { uniform, step, sum }: Proposed<L>, kind: Kind) -> Weighed<L> {
        let l = self.l;
        let direction = l.permute(self.directions, step);
        let surplus = l.mul_rounded(sum, direction);
        let mut logit = l.permute(self.drives, surplus);
        if kind.pushes {
            let first = l.mul_low(l.permute(self.firsts, step), self.pushes[1]);
            logit = l.add_saturating(logit, l.add(l.mul_low(direction, self.pushes[0]), first));
        }
        Weighed { uniform, step, surplus, logit }
    }
}
