//! A live lane's record of its best feasible moment, and of its progress.
//!
//! The best states are not copied when they are met. The lane notes how many vertices the sweep had
//! passed, and the next sweep copies those as they are, and the others as they were a sweep before.

use pdit_model::machine::streamed::Layout;

use crate::blocks::basic::choose;
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::keeper;

#[derive(LogicBlock)]
struct Judge {
    clock: Signal<In, Clock>,
    closing: Flag<In>,
    opening: Flag<In>,
    keep_best: Flag<In>,
    cost: Wire<In>,
    broken: Wire<In>,
    moved: Flag<In>,
    /// The vertices of this sweep whose moves are in `cost` and `broken`.
    passed: Wire<In>,
    target: Wire<In>,
    sweeps: Wire<In>,
    clocks: Wire<In>,

    done: Flag<Out>,
    /// This sweep has been feasible at some moment.
    was_feasible: Flag<Out>,
    /// The last sweep met the best states, after `blend` vertices.
    follows: Flag<Out>,
    blend: Wire<Out>,
    report_sweeps: Wire<Out>,
    report_clocks: Wire<Out>,
    report_cost: Wire<Out>,
    report_moves: Wire<Out>,
    report_broken: Wire<Out>,

    has_best: DFF<bool>,
    is_done: DFF<bool>,
    has_been_feasible: DFF<bool>,
    is_found: DFF<bool>,
    was_found: DFF<bool>,
    /// Both settle long before the last turn, so these have a clock to themselves.
    is_on_target: DFF<bool>,
    is_least: DFF<bool>,
    found_at: Reg,
    was_found_at: Reg,
    best_cost: Reg,
    kept_sweeps: Reg,
    kept_clocks: Reg,
    moves: Reg,
    feasible_sweeps: Reg,
    least_broken: Reg,

    is_feasible: Flag<Local>,
}

impl Logic for Judge {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, has_best, is_done, has_been_feasible, is_found, was_found);
        dff_setup!(self, clock, is_on_target, is_least, found_at, was_found_at, best_cost);
        dff_setup!(self, clock, kept_sweeps, kept_clocks, moves, feasible_sweeps, least_broken);
        self.done.next = self.is_done.q.val();
        self.was_feasible.next = self.has_been_feasible.q.val();
        self.follows.next = self.was_found.q.val();
        self.blend.next = self.was_found_at.q.val();
        self.report_sweeps.next = self.kept_sweeps.q.val() << 1;
        self.report_cost.next = self.best_cost.q.val();
        if self.has_best.q.val() {
            self.report_sweeps.next = (self.kept_sweeps.q.val() << 1) | 1;
        }
        self.report_clocks.next = self.kept_clocks.q.val();
        self.report_moves.next = self.moves.q.val() | (self.feasible_sweeps.q.val() << 32);
        self.report_broken.next = self.least_broken.q.val() | (self.broken.val() << 32);

        self.is_feasible.next = self.broken.val() == 0;
        self.has_been_feasible.d.next =
            self.is_feasible.val() || (self.has_been_feasible.q.val() && !self.closing.val());
        self.is_on_target.d.next =
            self.has_best.q.val() && self.best_cost.q.val() <= self.target.val();
        self.is_least.d.next = self.broken.val() < self.least_broken.q.val();
        if self.moved.val() {
            self.moves.d.next = self.moves.q.val() + 1;
        }
        if self.keep_best.val()
            && self.is_feasible.val()
            && (!self.has_best.q.val() || self.cost.val() < self.best_cost.q.val())
        {
            self.has_best.d.next = true;
            self.is_found.d.next = true;
            self.found_at.d.next = self.passed.val();
            self.best_cost.d.next = self.cost.val();
        }
        if self.closing.val() {
            self.is_found.d.next = false;
            self.was_found.d.next = self.is_found.q.val() && !self.opening.val();
            self.was_found_at.d.next = self.found_at.q.val();
            if self.opening.val() {
                self.has_best.d.next = false;
                self.is_done.d.next = false;
                self.best_cost.d.next = 0;
                self.moves.d.next = 0;
                self.feasible_sweeps.d.next = 0;
                self.least_broken.d.next = -1;
            } else if !self.is_done.q.val() {
                self.is_done.d.next = self.is_on_target.q.val();
                self.kept_sweeps.d.next = self.sweeps.val();
                self.kept_clocks.d.next = self.clocks.val();
                if self.has_been_feasible.q.val() {
                    self.feasible_sweeps.d.next = self.feasible_sweeps.q.val() + 1;
                }
                if self.is_least.q.val() {
                    self.least_broken.d.next = self.broken.val();
                }
            }
        }
    }
}

#[derive(LogicBlock, Default)]
struct Below {
    slot: Wire<In>,
    limit: Wire<In>,
    is_below: Flag<Out>,
}

impl Logic for Below {
    #[hdl_gen]
    fn update(&mut self) {
        self.is_below.next = self.slot.val() < self.limit.val();
    }
}

/// Places the judge, which gives the lane its outputs `done`, `report_*` and `kept`. It returns
/// whether the lane has met the target, and whether this sweep has been feasible.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    [cost, broken, moved]: [Net; 3],
    [current, previous, best]: [Net; 3],
) -> [Net; 2] {
    let [moved, passed] = [moved, bus["passed"]].map(|each| net.retime(each, None));
    let judge = Judge {
        clock: Signal::default(),
        closing: bus["closing"].into(),
        opening: bus["opening"].into(),
        keep_best: bus["keep_best"].into(),
        cost: cost.into(),
        broken: broken.into(),
        moved: moved.into(),
        passed: passed.into(),
        target: bus["target"].into(),
        sweeps: bus["sweeps"].into(),
        clocks: bus["clocks"].into(),
        done: Flag::default(),
        was_feasible: Flag::default(),
        follows: Flag::default(),
        blend: Wire::default(),
        report_sweeps: Wire::default(),
        report_clocks: Wire::default(),
        report_cost: Wire::default(),
        report_moves: Wire::default(),
        report_broken: Wire::default(),
        has_best: DFF::default(),
        is_done: DFF::default(),
        has_been_feasible: DFF::default(),
        is_found: DFF::default(),
        was_found: DFF::default(),
        is_on_target: DFF::default(),
        is_least: DFF::default(),
        found_at: Reg::new(passed.span),
        was_found_at: Reg::new(passed.span),
        best_cost: Reg::new(cost.span),
        kept_sweeps: Reg::new(bus["sweeps"].span),
        kept_clocks: Reg::new(bus["clocks"].span),
        moves: Reg::new(Span::WORD),
        feasible_sweeps: Reg::new(Span::WORD),
        least_broken: Reg::new(broken.span),
        is_feasible: Flag::default(),
    };
    let judge = net.place("judge", judge);
    let [was_feasible, follows, blend] =
        ["was_feasible", "follows", "blend"].map(|pin| net.retime(judge[pin], None));
    let below =
        Below { slot: bus["copied_slot"].into(), limit: blend.into(), ..Default::default() };
    let had_passed = net.stage("had_passed", below).only();
    let blended = choose(net, "blended", had_passed, current, previous);
    let kept = choose(net, "kept", follows, blended, best);
    let kept = net.delay(kept, 1);
    net.output("kept", kept);
    [keeper::report(net, layout, &judge), was_feasible]
}
