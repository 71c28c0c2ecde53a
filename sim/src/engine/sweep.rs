//! The registers of a batch of replicas, and the sweep that advances them.

use pdit_model::Program;
use pdit_model::machine::Step;

use super::arithmetic::{Beta, Coldness};
use super::best::Best;
use super::block::{Activity, Block};
use super::controller::Controller;
use super::decide::{decide, lower_costs};
use super::flips::Flips;
use super::fused::Fused;
use super::gain::{costs, gain};
use super::lanes::{ByteRow, LANES, Lanes};
use super::layout::Layout;
use super::logit::{Rule, logit};
use super::noise::{Keys, Noise};
use super::pace::{Limits, Pace};
use super::prices::Prices;
use super::propose::propose;
use super::screen::Screen;
use super::stencil::Stencil;
use super::tallies::Tallies;

/// The fused loop does not count moves, so it makes way for one sweep after this many.
const FUSED_SWEEPS: u32 = 63;
/// Following one move costs about as much as recounting one state at this many vertices.
const MOVE_COST: usize = 8;

pub struct Registers<'a, L: Lanes> {
    lanes: L,
    layout: &'a Layout,
    keys: Keys,
    coldness: Coldness,
    /// The states at each position, unless `flips` or `stencil` has them.
    rows: Vec<ByteRow>,
    pub controller: Controller<'a>,
    pub prices: Option<Prices<'a>>,
    pub best: Option<Best>,
    /// The lanes that hold a replica which has not stopped.
    pub running: u32,
    /// Each lane's cost, if it is followed move by move.
    costs: Option<[i64; LANES]>,
    screen: Option<Screen<'a>>,
    tallies: Option<Tallies>,
    recounting: bool,
    /// How many more sweeps the fused loop may do.
    fused_sweeps: u32,
    flips: Option<Flips<'a, L>>,
    stencil: Option<Stencil<'a>>,
    activity: Activity,
    pace: Pace,
    block: Block,
}

/// What the replicas of a batch start from.
pub struct Start {
    pub keys: Keys,
    pub coldness: Coldness,
    pub rows: Vec<ByteRow>,
    pub running: u32,
    /// Whether all lanes hold the same states.
    pub alike: bool,
    /// Whether the cost will be read often enough to be worth following.
    pub follow_cost: bool,
}

impl<'a, L: Lanes> Registers<'a, L> {
    pub fn new(l: L, layout: &'a Layout, program: &'a Program, start: Start) -> Self {
        let Start { keys, coldness, rows, running, alike, follow_cost } = start;
        // A hub's gain saturates, so the gains do not add up to the change in cost.
        let follow_cost = follow_cost && !layout.has_hubs();
        Self {
            lanes: l,
            layout,
            keys,
            coldness,
            controller: Controller::new::<L>(layout, program, &rows, alike),
            prices: l.enable(
                #[inline(always)]
                || Prices::new(l, layout, program, &rows),
            ),
            best: layout.machine.keep_best.then(|| Best::new(&rows)),
            running,
            costs: follow_cost.then(|| {
                l.enable(
                    #[inline(always)]
                    || costs(layout, &rows),
                )
            }),
            screen: (alike && layout.machine.rows.is_none()).then(|| Screen::new(layout)),
            tallies: None,
            recounting: !alike,
            fused_sweeps: 0,
            flips: Flips::new(layout),
            stencil: Stencil::new::<L>(layout),
            activity: Activity::default(),
            pace: Pace::default(),
            block: Block::new(),
            rows,
        }
    }

    /// Each lane's cost.
    pub fn costs(&mut self) -> [i64; LANES] {
        if let Some(costs) = self.costs {
            return costs;
        }
        self.refresh_rows();
        self.lanes.enable(
            #[inline(always)]
            || costs(self.layout, &self.rows),
        )
    }

    /// The states that the replicas end with.
    pub fn into_rows(mut self) -> Vec<ByteRow> {
        self.refresh_rows();
        match self.best {
            Some(best) => best.into_rows(self.lanes, &self.rows),
            None => self.rows,
        }
    }

    fn refresh_rows(&mut self) {
        if let Some(stencil) = self.stencil.as_mut().filter(|_| L::PERMUTES) {
            self.lanes.enable(
                #[inline(always)]
                || stencil.refresh(self.lanes, &mut self.rows),
            );
        }
        if let Some(flips) = self.flips.as_mut().filter(|flips| flips.has_states()) {
            self.lanes.enable(
                #[inline(always)]
                || flips.return_states(self.lanes, &mut self.rows, self.best.as_mut()),
            );
        }
    }

    /// Updates every free p-dit once, then the filters and the best states.
    pub fn sweep(&mut self, step: &Step) {
        let (l, layout) = (self.lanes, self.layout);
        l.enable(
            #[inline(always)]
            || {
                let format = layout.machine.drive_format();
                let beta = &Beta::new(step.beta, &self.coldness, format, layout.gain_bound);
                let noise = self.prepare(step, beta);
                let in_codes = self.try_stencil(beta, &noise);
                let mut has_counted = !in_codes;
                if !in_codes && !self.try_flips(beta, &noise) {
                    self.leave_stencil();
                    has_counted = !self.try_fused(beta, &noise);
                    if has_counted {
                        self.sweep_in_blocks(beta, &noise);
                    }
                }
                if self.recounting && !in_codes {
                    self.controller.recount(l, &self.rows);
                }
                self.finish(step);
                self.pace.tick();
                if has_counted && self.prices.is_none() {
                    self.adapt();
                }
            },
        );
    }

    /// Makes the rows the only holder of the states.
    fn leave_stencil(&mut self) {
        self.refresh_rows();
        self.stencil.iter_mut().for_each(Stencil::forget);
    }

    #[inline(always)]
    fn try_stencil(&mut self, beta: &Beta, noise: &Noise<L>) -> bool {
        // Bits are quicker still, where they serve.
        let may =
            L::PERMUTES && self.fused_sweeps > 0 && beta.shared().is_some() && self.flips.is_none();
        let Some(stencil) = self.stencil.as_mut().filter(|_| may) else { return false };
        let rule = Rule { beta, controller: &self.controller, running: self.running };
        let swept = stencil.sweep(self.lanes, rule, noise, &self.rows, self.costs.is_some());
        self.controller.take_counts(&swept.populations);
        for (cost, gained) in self.costs.iter_mut().flatten().zip(swept.gained) {
            *cost -= i64::from(gained);
        }
        self.fused_sweeps -= 1;
        true
    }

    #[inline(always)]
    fn try_flips(&mut self, beta: &Beta, noise: &Noise<L>) -> bool {
        let Self { lanes: l, running, .. } = *self;
        let Some(flips) = self.flips.as_mut().filter(|_| L::SHUFFLES) else { return false };
        // Lanes at different temperatures share no table, just as β = 0 has none.
        flips.prepare(l, beta.shared().unwrap_or(0));
        if self.screen.is_some() || !flips.is_ready() {
            return false;
        }
        if !flips.has_states() {
            flips.take_states(l, &self.rows);
        }
        let unread = &mut [0; LANES];
        let costs = self.costs.as_mut().unwrap_or(unread);
        self.activity.vertices = l.enable(
            #[inline(always)]
            || flips.sweep(l, *noise, running, costs),
        );
        true
    }

    #[inline(always)]
    fn try_fused(&mut self, beta: &Beta, noise: &Noise<L>) -> bool {
        let Self { lanes: l, layout, running, .. } = *self;
        if self.fused_sweeps == 0 {
            return false;
        }
        let rule = Rule { beta, controller: &self.controller, running };
        let Some(fused) = Fused::new(l, layout, &rule) else { return false };
        fused.sweep(l, noise, &mut self.rows, self.costs.as_mut());
        (self.recounting, self.fused_sweeps) = (true, self.fused_sweeps - 1);
        true
    }

    #[inline(always)]
    fn sweep_in_blocks(&mut self, beta: &Beta, noise: &Noise<L>) {
        for group in &self.layout.groups {
            let mut pending = group.clone();
            while !pending.is_empty() {
                self.block.clear();
                if let Some(screen) = &self.screen {
                    let rule = Rule { beta, controller: &self.controller, running: self.running };
                    screen.fill(self.lanes, rule, &mut pending, &mut self.block);
                } else {
                    self.block.extend(pending.clone());
                    pending.start += Block::CAPACITY;
                }
                if !self.block.is_empty() {
                    self.update_block(beta, noise);
                }
            }
        }
    }

    #[inline(always)]
    fn prepare(&mut self, step: &Step, beta: &Beta) -> Noise<L> {
        self.keys.advance();
        self.controller.prepare(self.lanes, step);
        if let Some(screen) = &mut self.screen {
            let rule = Rule { beta, controller: &self.controller, running: self.running };
            screen.prepare(self.lanes, &self.keys, rule);
        }
        self.keys.of_all(self.lanes)
    }

    #[inline(always)]
    fn update_block(&mut self, beta: &Beta, noise: &Noise<L>) {
        let Self { lanes: l, layout, running, .. } = *self;
        let block = &mut self.block;
        propose(l, layout, &self.rows, noise, block);
        let ceilings = self.screen.as_mut().map(|screen| &mut screen.ceilings);
        gain(l, layout, &self.rows, block, self.tallies.as_ref(), ceilings, running);
        let rule = Rule { beta, controller: &self.controller, running };
        match &self.prices {
            Some(prices) => l.enable(
                #[inline(always)]
                || prices.logit(l, *beta, block),
            ),
            None => logit(l, &rule, block),
        }
        l.enable(
            #[inline(always)]
            || decide(l, block, &mut self.rows, running, &mut self.activity),
        );
        self.controller.follow(block, self.recounting);
        if let Some(tallies) = &mut self.tallies {
            l.enable(
                #[inline(always)]
                || tallies.follow(l, block),
            );
        }
        if let Some(prices) = &mut self.prices {
            l.enable(
                #[inline(always)]
                || prices.follow(l, block),
            );
        }
        if let Some(costs) = &mut self.costs {
            lower_costs(l, block, costs);
        }
        if let Some(screen) = &mut self.screen {
            screen.forget(block);
            if let Some(best) = &mut self.best {
                best.note(block);
            }
        }
    }

    #[inline(always)]
    fn finish(&mut self, step: &Step) {
        self.controller.filter();
        let meeting_rows = match &mut self.prices {
            Some(prices) => self.lanes.enable(
                #[inline(always)]
                || {
                    prices.settle(self.lanes, &self.rows);
                    prices.end_sweep(step)
                },
            ),
            None => u32::MAX,
        };
        let Some(best) = &mut self.best else { return };
        if self.screen.is_none() {
            best.note_all();
        }
        let feasible = self.controller.feasible() & meeting_rows & self.running;
        if feasible != 0 {
            self.keep_best(feasible);
        }
    }

    #[inline(always)]
    fn keep_best(&mut self, feasible: u32) {
        let costs = self.costs();
        let Some(best) = &mut self.best else { return };
        match (best.offer(&costs, feasible), &mut self.flips) {
            (0, _) => {}
            (better, Some(flips)) if flips.has_states() => flips.keep(better),
            (better, _) => {
                if let Some(stencil) = self.stencil.as_mut().filter(|_| L::PERMUTES) {
                    stencil.refresh(self.lanes, &mut self.rows);
                }
                best.copy(self.lanes, &self.rows, better);
            }
        }
    }

    /// Picks the quicker ways to do the next sweep, which never changes a result.
    fn adapt(&mut self) {
        let (layout, activity) = (self.layout, std::mem::take(&mut self.activity));
        self.recounting =
            activity.moves * MOVE_COST > self.rows.len() * (layout.machine.states - 1);
        let fusable = Fused::suits::<L>(layout).is_some();
        let in_one_loop = fusable || self.flips.as_ref().is_some_and(Flips::is_ready);
        let limits = if in_one_loop { Limits::AGAINST_ONE_LOOP } else { Limits::AGAINST_BLOCKS };
        let (l, is_screening) = (self.lanes, self.screen.is_some());
        if fusable || !Tallies::pay(layout, activity, self.tallies.is_some()) {
            self.tallies = None;
        } else if self.tallies.is_none() {
            self.tallies = Some(l.enable(
                #[inline(always)]
                || Tallies::new(l, layout, &self.rows),
            ));
        }
        if self.tallies.is_none()
            && self.pace.should_screen(limits, is_screening, activity, layout.free_count)
        {
            self.screen.get_or_insert_with(|| Screen::new(layout));
        } else {
            self.screen = None;
        }
        self.fused_sweeps = if fusable && self.screen.is_none() { FUSED_SWEEPS } else { 0 };
    }
}
