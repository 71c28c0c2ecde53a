//! A lane with live rows: [`pdit_model::weighting`] in a pipeline.
//!
//! Each beat carries one term of its vertex. The lane works out the row's change, its [`toll`], and
//! the totals to store. After the last vertex each row takes a beat to [`learn`]. The [`judge`]
//! watches every move, and the team holds the [`memories`].

mod judge;
mod learn;
mod memories;
mod toll;

use pdit_model::arithmetic::LOGIT_FRACTION;
use pdit_model::machine::streamed::Layout;
use pdit_model::weighting::{DRIVE_LIMIT, WEIGHT_FRACTION, WEIGHT_LIMIT};

use super::cell::Move;
use super::columns::field;
use super::keeper::countdown;
use super::lane::{Lane, rate_fields};
use super::sums::product;
use crate::blocks::basic::{
    choose, if_unequal, only_if, saturate, shift, shift_right, subtract, unless,
};
use crate::netlist::prelude::*;
pub(super) use memories::{Memories, Rows};

/// The spans of a row's weight and of its multiplier.
const PRICE: [Span; 2] = [Span::new(0, WEIGHT_LIMIT as i128), Span::within(WEIGHT_LIMIT as i128)];
/// A lane's outputs for the memories: the totals before and after the move, and the price.
const WRITTEN: [&str; 4] = ["new_before", "new_after", "new_weight", "new_multiplier"];

const _: () = assert!(DRIVE_LIMIT == 0x3fff_ffff);

/// A clamp to [`DRIVE_LIMIT`], which needs no comparator.
#[derive(LogicBlock)]
struct Limit {
    drive: Wire<In>,
    limited: Wire<Out>,
}

impl Logic for Limit {
    #[hdl_gen]
    fn update(&mut self) {
        if self.drive.val() >> 30 < -1 || self.drive.val() == -1073741824 {
            self.limited.next = -1073741823;
        } else if self.drive.val() >> 30 > 0 {
            self.limited.next = 1073741823;
        } else {
            self.limited.next = self.drive.val();
        }
    }
}

/// The span of a row's total.
fn total_span(layout: &Layout) -> Span {
    Span::signed(layout.capacity.vertex_weight_bits)
}

/// Builds the rest of `lane`. `loads` mark the host's writes of each column of its rates.
pub(super) fn build(net: &mut Netlist, lane: &Lane, loads: &[Net]) {
    let (layout, bus, cell, stages) = (lane.layout, lane.bus, &lane.cells[0], lane.layout.stages);
    let totals = ["total_before", "total_after"]
        .map(|name| net.input_at(name, total_span(layout), stages.live_totals as i32));
    let price = [("weight", PRICE[0]), ("multiplier", PRICE[1])]
        .map(|(name, span)| net.input_at(name, span, stages.live_price as i32));
    let [previous, has_moved] = cell.states.live.expect("a live lane has these copies");
    let [done, was_feasible] = ["is_done", "was_feasible"].map(|name| net.wire(name, Span::FLAG));

    let proposed @ Move { current, candidate, .. } = cell.propose(net, lane.key);
    let total = choose(net, "total", has_moved, totals[1], totals[0]);
    let total = net.pipe(total);
    let tolls = toll::place(net, layout, bus, [current, candidate], total, price);
    let gain = subtract(net, "net_gain", proposed.gain, tolls.soft_cost);
    let logit = logit(net, lane, gain, tolls.tolls);
    let accepted = lane.accepts(net, 0, Move { gain, ..proposed }, logit);
    // A lane that has met its target stands still, so that the host finds it as it was then.
    let may_move = unless(net, "may_move", done, bus["updates"]);
    let is_move = if_unequal(net, "is_move", current, candidate, may_move);
    let moves = only_if(net, "moves", is_move, accepted);
    lane.decide(net, 0, proposed, moves);
    let moved = net.at(moves, stages.decided as i32);
    net.output("moves", moved);

    let fields = rate_fields(layout);
    let [rates @ .., broken] = fields.live.expect("a live lane has rates");
    let rates = rates.map(|field| lane.rates.get(net, field));
    let learnt = learn::place(
        net,
        layout,
        bus,
        rates,
        [done, was_feasible],
        [total, tolls.is_broken],
        price,
    );
    for (name, value) in WRITTEN.into_iter().zip(tolls.totals.into_iter().chain(learnt)) {
        net.output(name, value);
    }

    let start =
        [loads[broken.column - fields.table.columns().start], field(net, bus["loaded"], broken)];
    let broken = countdown(net, "broken", start, [moves, tolls.mended]);
    let cost = lane.cost(net, moves, gain);
    let judged = judge::place(
        net,
        layout,
        bus,
        [cost, broken, moved],
        [current, previous, cell.states.best],
    );
    [done, was_feasible].into_iter().zip(judged).for_each(|(wire, value)| net.drive(wire, value));
    net.expose("broken", broken);
    net.expose("tolls", tolls.tolls);
}

/// [`live_logit`](pdit_model::weighting::live_logit) of the [`live_drive`](pdit_model::weighting::live_drive)
/// of `gain`. Five clocks.
fn logit(net: &mut Netlist, lane: &Lane, gain: Net, tolls: Net) -> Net {
    let gain = saturate(net, "driving", gain);
    let gain = net.pipe(gain);
    let drive = product(net, "drive", lane.beta, gain);
    let drive = shift(net, "scaled_drive", drive, WEIGHT_FRACTION, lane.bus["beta_fraction"]);
    let drive = net.pipe(drive);
    let drive =
        Limit { drive: drive.into(), limited: Wire::bounded(Span::within(DRIVE_LIMIT.into())) };
    let drive = net.place("drive", drive).only();
    let drive = net.pipe(drive);
    let logit = subtract(net, "fine_logit", drive, tolls);
    shift_right(net, "whole_logit", logit, Net::constant(WEIGHT_FRACTION - LOGIT_FRACTION))
}
