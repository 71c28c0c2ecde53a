//! What a move does to the live rows of its vertex, a term in each clock.

use pdit_model::machine::streamed::{Layout, Stages};
use pdit_model::weighting::CHANGE_LIMIT;

use super::total_span;
use crate::blocks::basic::{add, multiply, only_if, shift_right};
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::sums::{accumulate, product};

/// How many times a move adds a term's weight. One stage.
#[derive(LogicBlock, Default)]
struct Factor {
    current: Wire<In>,
    candidate: Wire<In>,
    state: Wire<In>,
    is_linear: Flag<In>,
    joins: Flag<Local>,
    leaves: Flag<Local>,
    times: Wire<StageOut>,
}

impl Logic for Factor {
    #[hdl_gen]
    fn update(&mut self) {
        self.joins.next = self.candidate.val() == self.state.val();
        self.leaves.next = self.current.val() == self.state.val();
        if self.is_linear.val() {
            self.times.next = self.candidate.val() - self.current.val();
        } else if self.joins.val() == self.leaves.val() {
            self.times.next = 0;
        } else if self.joins.val() {
            self.times.next = 1;
        } else {
            self.times.next = -1;
        }
    }
}

/// The change in a row's violation between two totals. Three stages.
///
/// A distance less one, rounded down, is the violation less one, also where the row holds.
#[derive(LogicBlock, Default)]
struct Violation {
    totals: [Wire<In>; 2],
    /// The nearest totals that break the row.
    below: Wire<In>,
    above: Wire<In>,
    coarseness: Wire<In>,
    is_hard: Flag<In>,
    under: [Wire<Stage>; 2],
    over: [Wire<Stage>; 2],
    distance: [Wire<Local>; 2],
    units: [Wire<Stage>; 2],
    breaks: [Flag<Stage>; 2],
    growth: Wire<StageOut>,
    /// The fall in the number of broken rows.
    mended: Wire<StageOut>,
    is_broken: Flag<Out>,
}

impl Logic for Violation {
    #[hdl_gen]
    fn update(&mut self) {
        for i in 0..2 {
            self.under[i].next = self.below.val() - self.totals[i].val();
            self.over[i].next = self.totals[i].val() - self.above.val();
            if self.over[i].val() >= 0 {
                self.distance[i].next = self.over[i].val();
            } else if self.under[i].val() >= 0 {
                self.distance[i].next = self.under[i].val();
            } else {
                self.distance[i].next = -1;
            }
            self.units[i].next = self.distance[i].val() >> self.coarseness.val();
            self.breaks[i].next =
                self.is_hard.val() && (self.over[i].val() >= 0 || self.under[i].val() >= 0);
        }
        self.growth.next = self.units[1].val() - self.units[0].val();
        if self.breaks[0].val() == self.breaks[1].val() {
            self.mended.next = 0;
        } else if self.breaks[0].val() {
            self.mended.next = 1;
        } else {
            self.mended.next = -1;
        }
        self.is_broken.next = self.breaks[0].val();
    }
}

/// What a vertex's rows make of its move, once its last beat has passed.
pub(super) struct Tolls {
    /// The sum of their tolls.
    pub tolls: Net,
    /// The rise in the cost of the soft rows.
    pub soft_cost: Net,
    /// The fall in the number of broken rows.
    pub mended: Net,
    /// The total of each beat's row, without the move and with it.
    pub totals: [Net; 2],
    /// Whether the first of those breaks it.
    pub is_broken: Net,
}

/// The tolls of a move between `states`, given the `total` and the `price` of each beat's row.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    [current, candidate]: [Net; 2],
    total: Net,
    [weight, multiplier]: [Net; 2],
) -> Tolls {
    let (stages, capacity) = (layout.stages, &layout.capacity);
    let changes = Span::signed(capacity.vertex_weight_bits + 1);
    let factor = Factor {
        current: current.into(),
        candidate: candidate.into(),
        state: bus["term_state"].into(),
        is_linear: bus["is_linear"].into(),
        ..Default::default()
    };
    let factor = net.place("factor", factor).only();
    let term = multiply(net, "term", bus["term_weight"], factor);
    let term = net.cast(term, changes);
    let change =
        accumulate(net, "change", bus["row_begins"], term, changes, stages.live_totals + 1);
    let change = only_if(net, "whole_change", bus["row_ends"], change);
    let after = add(net, "moved_total", total, change);
    let after = net.cast(after, total_span(layout));
    let totals = [total, after]
        .map(|total| net.at(total, (stages.live_totals + Stages::COUNTING - 1) as i32));

    let units = changes.clamped(Span::within(i128::from(CHANGE_LIMIT) + 1));
    let violation = Violation {
        totals: totals.map(Wire::from),
        below: bus["below"].into(),
        above: bus["above"].into(),
        coarseness: bus["coarseness"].into(),
        is_hard: bus["is_hard"].into(),
        growth: Wire::new(units),
        ..Default::default()
    };
    let violation = net.place("violation", violation);
    let change = net.at(change, stages.live_price as i32 - 1);
    let change = shift_right(net, "coarse_change", change, bus["coarseness"]);
    let change = net.cast(change, units);
    let change = net.pipe(change);
    // The rows' limits keep the sum of any move's tolls within these bits.
    let sums = Span::signed(i32::BITS);
    let [weighed, priced] =
        [("weighed", weight, violation["growth"]), ("priced", multiplier, change)].map(
            |(name, price, amount)| {
                let toll = product(net, name, price, amount);
                net.cast(toll, toll.span.clamped(sums))
            },
        );
    let toll = add(net, "toll", weighed, priced);
    let soft_cost = product(net, "soft_cost", bus["row_cost"], violation["growth"]);
    let row_bits = Span::below(capacity.rows + 1).bits();
    let mut over_rows =
        |name, addend: Net, span| accumulate(net, name, bus["begins"], addend, span, stages.tolls);
    Tolls {
        tolls: over_rows("all_tolls", toll, sums),
        soft_cost: over_rows(
            "soft_costs",
            soft_cost,
            Span::signed(soft_cost.span.bits() + row_bits),
        ),
        mended: over_rows("mended", violation["mended"], Span::signed(row_bits + 1)),
        totals,
        is_broken: violation["is_broken"],
    }
}
