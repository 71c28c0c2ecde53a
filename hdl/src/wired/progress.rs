//! What a sweep changes in a replica besides its states: its place in the schedule, and its best.

use super::loader::{Loader, STEP, Step};
use crate::blocks::controller::within;
use crate::blocks::tree::all;
use crate::netlist::prelude::*;

#[derive(LogicBlock, Default)]
struct Advance {
    running: Flag<In>,
    step: Wire<In>,
    sweep: Wire<In>,
    sweeps: Wire<In>,
    is_last: Flag<In>,
    next_step: Wire<Out>,
    next_sweep: Wire<Out>,
    exhausted: Flag<Out>,
}

impl Logic for Advance {
    #[hdl_gen]
    fn update(&mut self) {
        self.next_step.next = 0;
        self.next_sweep.next = 1;
        self.exhausted.next = false;
        if self.running.val() {
            if self.sweep.val() == self.sweeps.val() {
                self.next_step.next = self.step.val() + 1;
                self.exhausted.next = self.is_last.val();
            } else {
                self.next_step.next = self.step.val();
                self.next_sweep.next = self.sweep.val() + 1;
            }
        }
    }
}

/// A replica's place in the schedule.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pointer {
    pub step: Net,
    /// The number of the sweep within the step, from 1.
    pub sweep: Net,
}

impl Pointer {
    /// The place of the next sweep, and whether there is none. `step` is the one pointed at. A
    /// replica that is not `running` goes to the start. One clock.
    pub fn advance(self, net: &mut Netlist, running: Net, step: &Step) -> (Self, Net) {
        let block = Advance {
            running: running.into(),
            step: self.step.into(),
            sweep: self.sweep.into(),
            sweeps: step.sweeps.into(),
            is_last: step.is_last.into(),
            next_step: Wire::new(STEP),
            next_sweep: Wire::new(Span::WORD),
            exhausted: Flag::default(),
        };
        let next = net.stage("schedule", block);
        (Self { step: next["next_step"], sweep: next["next_sweep"] }, next["exhausted"])
    }
}

#[derive(LogicBlock, Default)]
struct Compare {
    cost: Wire<In>,
    best_cost: Wire<In>,
    target: Wire<In>,
    is_cheaper: Flag<Out>,
    meets_target: Flag<Out>,
}

impl Logic for Compare {
    #[hdl_gen]
    fn update(&mut self) {
        self.is_cheaper.next = self.cost.val() < self.best_cost.val();
        self.meets_target.next = self.cost.val() <= self.target.val();
    }
}

/// Until a feasible state is found the register follows every sweep, so it always holds the answer.
#[derive(LogicBlock, Default)]
struct Judge {
    starting: Flag<In>,
    running: Flag<In>,
    had_found: Flag<In>,
    is_feasible: Flag<In>,
    is_cheaper: Flag<In>,
    meets_target: Flag<In>,
    keep: Flag<Out>,
    found: Flag<Out>,
    reached: Flag<Out>,
}

impl Logic for Judge {
    #[hdl_gen]
    fn update(&mut self) {
        self.keep.next = self.running.val()
            && (!self.had_found.val() || (self.is_feasible.val() && self.is_cheaper.val()));
        self.found.next = !self.starting.val()
            && (self.had_found.val() || (self.running.val() && self.is_feasible.val()));
        self.reached.next = self.running.val() && self.is_feasible.val() && self.meets_target.val();
    }
}

/// A replica at the end of a pass over its cells, beside the best that it has seen.
pub(super) struct Contender<'a> {
    pub starting: Net,
    pub running: Net,
    pub cost: Net,
    /// Its populations, or else its rows' totals.
    pub counts: &'a [Net],
    pub had_found: Net,
    pub best_cost: Net,
}

/// What becomes of a [`Contender`].
pub(super) struct Verdict {
    /// The best-state register takes it.
    pub keep: Net,
    /// That register then holds a feasible state.
    pub found: Net,
    /// It meets the target.
    pub reached: Net,
}

impl Contender<'_> {
    /// Two clocks, and those of [`all`] over the counts.
    pub fn judge(&self, net: &mut Netlist, loader: &Loader) -> Verdict {
        let is_allowed = |(&count, [low, high]): (&Net, [Net; 2])| within(net, count, low, high);
        let allowed = Vec::from_iter(self.counts.iter().zip(loader.allowed()).map(is_allowed));
        let (cost, best_cost, target) =
            (self.cost.into(), self.best_cost.into(), loader.target.into());
        let compared = net.stage("cost", Compare { cost, best_cost, target, ..Default::default() });
        let block = Judge {
            starting: self.starting.into(),
            running: self.running.into(),
            had_found: self.had_found.into(),
            is_feasible: all(net, "feasible", &allowed).into(),
            is_cheaper: compared["is_cheaper"].into(),
            meets_target: compared["meets_target"].into(),
            ..Default::default()
        };
        let verdict = net.stage("judge", block);
        Verdict { keep: verdict["keep"], found: verdict["found"], reached: verdict["reached"] }
    }
}
