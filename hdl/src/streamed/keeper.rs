//! A lane's cost counter, and its record of the best feasible sweep.

use pdit_model::machine::streamed::Layout;

use super::bus::{Bus, registered_for};
use crate::netlist::prelude::*;

/// A lane's outputs, in the order of their columns.
pub(super) const REPORTS: [&str; 5] =
    ["report_sweeps", "report_clocks", "report_cost", "report_moves", "report_broken"];

/// The host loads the cost of the starting states, and each move takes its gain off.
#[derive(LogicBlock)]
struct Cost {
    clock: Signal<In, Clock>,
    load: Flag<In>,
    start: Wire<In>,
    moves: Flag<In>,
    gain: Wire<In>,
    cost: Wire<Out>,
    held: Reg,
}

impl Logic for Cost {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.cost.next = self.held.q.val();
        if self.load.val() {
            self.held.d.next = self.start.val();
        } else if self.moves.val() {
            self.held.d.next = self.held.q.val() - self.gain.val();
        }
    }
}

/// A lane that has met the target runs on with the others, but its result no longer changes.
#[derive(LogicBlock)]
struct Judge {
    clock: Signal<In, Clock>,
    closing: Flag<In>,
    opening: Flag<In>,
    /// A population or a row is out of its bounds.
    violates: Flag<In>,
    keep_best: Flag<In>,
    cost: Wire<In>,
    target: Wire<In>,
    sweeps: Wire<In>,
    clocks: Wire<In>,

    /// The lane's result is its current states, and not those in the best-state memory.
    follows: Flag<Out>,
    done: Flag<Out>,
    report_sweeps: Wire<Out>,
    report_clocks: Wire<Out>,
    report_cost: Wire<Out>,

    violated: DFF<bool>,
    has_best: DFF<bool>,
    is_current: DFF<bool>,
    is_done: DFF<bool>,
    /// The cost settles long before the last turn, so these have a clock to themselves.
    is_cheaper: DFF<bool>,
    is_on_target: DFF<bool>,
    kept_cost: Reg,
    kept_sweeps: Reg,
    kept_clocks: Reg,

    improves: Flag<Local>,
}

impl Logic for Judge {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, violated, has_best, is_current, is_done);
        dff_setup!(self, clock, is_cheaper, is_on_target, kept_cost, kept_sweeps, kept_clocks);
        self.follows.next = self.is_current.q.val();
        self.done.next = self.is_done.q.val();
        self.report_sweeps.next = self.kept_sweeps.q.val() << 1;
        if self.has_best.q.val() {
            self.report_sweeps.next = (self.kept_sweeps.q.val() << 1) | 1;
        }
        self.report_clocks.next = self.kept_clocks.q.val();
        self.report_cost.next = self.kept_cost.q.val();

        self.violated.d.next =
            !self.closing.val() && (self.violated.q.val() || self.violates.val());
        self.is_cheaper.d.next = self.cost.val() < self.kept_cost.q.val();
        self.is_on_target.d.next = self.cost.val() <= self.target.val();
        self.improves.next = self.keep_best.val()
            && !self.violates.val()
            && !self.violated.q.val()
            && (!self.has_best.q.val() || self.is_cheaper.q.val());
        if self.closing.val() {
            self.is_current.d.next = false;
            if self.opening.val() {
                self.has_best.d.next = false;
                self.is_done.d.next = false;
            } else if !self.is_done.q.val() {
                self.kept_sweeps.d.next = self.sweeps.val();
                self.kept_clocks.d.next = self.clocks.val();
                if self.improves.val() || !self.has_best.q.val() {
                    self.is_current.d.next = true;
                    self.kept_cost.d.next = self.cost.val();
                }
                if self.improves.val() {
                    self.has_best.d.next = true;
                    self.is_done.d.next = self.is_on_target.q.val();
                }
            }
        }
    }
}

/// A register that the host loads with `start`, and from which each accepted move takes its `gain`.
/// It has no time.
pub(super) fn countdown(
    net: &mut Netlist,
    name: &str,
    [load, start]: [Net; 2],
    [moves, gain]: [Net; 2],
) -> Net {
    let block = Cost {
        clock: Signal::default(),
        load: load.into(),
        start: start.into(),
        moves: moves.into(),
        gain: gain.into(),
        cost: Wire::default(),
        held: Reg::new(start.span.full()),
    };
    let held = net.place(name, block).only();
    net.retime(held, None)
}

/// Gives the lane the outputs `done` and `report_*` of `judge`, and returns the first without a time.
pub(super) fn report(net: &mut Netlist, layout: &Layout, judge: &Outputs) -> Net {
    let done = registered_for(net, judge["done"], layout.stages.judge + 1);
    net.output("done", done);
    for name in &REPORTS[..layout.reports().len()] {
        let report = net.retime(judge[name], None);
        net.output(name, report);
    }
    net.retime(judge["done"], None)
}

/// Places the judge of a lane without live rows. It gives whether the lane has met the target, and
/// whether its current states are the ones to keep. `violates` marks each turn that finds the sweep
/// infeasible.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    cost: Net,
    violates: Net,
) -> [Net; 2] {
    let judge = Judge {
        clock: Signal::default(),
        closing: bus["closing"].into(),
        opening: bus["opening"].into(),
        violates: violates.into(),
        keep_best: bus["keep_best"].into(),
        cost: cost.into(),
        target: bus["target"].into(),
        sweeps: bus["sweeps"].into(),
        clocks: bus["clocks"].into(),
        follows: Flag::default(),
        done: Flag::default(),
        report_sweeps: Wire::default(),
        report_clocks: Wire::default(),
        report_cost: Wire::default(),
        violated: DFF::default(),
        has_best: DFF::default(),
        is_current: DFF::default(),
        is_done: DFF::default(),
        is_cheaper: DFF::default(),
        is_on_target: DFF::default(),
        kept_cost: Reg::new(cost.span),
        kept_sweeps: Reg::new(bus["sweeps"].span),
        kept_clocks: Reg::new(bus["clocks"].span),
        improves: Flag::default(),
    };
    let judge = net.place("judge", judge);
    [report(net, layout, &judge), net.retime(judge["follows"], None)]
}
