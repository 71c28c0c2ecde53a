//! The tables of the multipliers.

use pdit_model::machine::streamed::RowLayout;

use super::Feed;
use super::cursor::cursor;
use crate::blocks::basic::{capture, choose};
use crate::blocks::multiplier::integral_shift;
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::columns::span;

impl Feed<'_> {
    pub(super) fn charges(&self, net: &mut Netlist, layout: &RowLayout, bus: &mut Bus) {
        let (charges, stages) = (&layout.charges, self.layout.stages);
        let address = net.retime(self.sequencer["beat"], 0);
        let term = self.loads.memories(net, "charges", &charges.table, address);
        for (name, field, stage) in [
            ("charged_row", charges.row, stages.states),
            ("charged_response", charges.response, stages.candidate),
            ("charged_state", charges.state, stages.candidate + 2),
        ] {
            let value = term.get(net, field);
            bus.add_for(net, name, value, stage);
        }
    }

    /// Gives whether the count is under way, and the slot that it reads.
    pub(super) fn count(&self, net: &mut Netlist, layout: &RowLayout, bus: &mut Bus) -> [Net; 2] {
        let (RowLayout { count, goals, .. }, stages) = (layout, self.layout.stages);
        let [counting, address, opening] =
            ["counting", "term", "opening"].map(|pin| net.retime(self.sequencer[pin], 0));
        let term = self.loads.memories(net, "terms", &count.table, address);
        let [slot, state, weight, is_turn] = [count.slot, count.state, count.weight, count.is_turn]
            .map(|field| term.get(net, field));
        let inputs = [counting, is_turn, Net::constant(0)];
        let cursor = cursor(net, "rows", inputs, span(layout.charges.row));
        let row = cursor["place"];
        let goal = self.loads.memories(net, "row_goals", &goals.table, row);
        let [low, high] = goals.bounds.map(|field| goal.get(net, field));
        let [unit_shift, lambda_shift, eta_shift] = goals.shifts.map(|field| goal.get(net, field));
        // The schedule moves on with the last beat, before the count.
        let cooling = self.loads.memories(net, "cooling", &layout.cooling, self.sequencer["step"]);
        let cooling_shift = cooling.get(net, layout.cooling_shift);
        let cooling_shift = capture(net, "cooling_shift", self.sequencer["beating"], cooling_shift);
        let integral_shift = integral_shift(net, eta_shift, cooling_shift);
        // The host reads the multipliers through the port that the count uses.
        let host = net.cast(self.reads.address, row.span);
        let read_row = choose(net, "read_row", self.reads.reading, host, row);
        for (name, value, stage) in [
            ("term_state", state, stages.states),
            ("term_weight", weight, stages.states),
            ("read_row", read_row, stages.states),
            ("row_begins", cursor["begins"], stages.total - 1),
            ("row_turn", cursor["ends"], stages.total),
            ("row_opening", opening, stages.total),
            ("row_low", low, stages.total),
            ("row_high", high, stages.total),
            // Two clocks before the filter is needed.
            ("filtered_row", row, stages.total + 2),
            ("row_unit_shift", unit_shift, stages.total + 2),
            ("integral_shift", integral_shift, stages.total + 5),
            ("lambda_shift", lambda_shift, stages.multiplier + 1),
            ("written_row", row, stages.multiplier),
            ("priced_row", row, stages.price),
        ] {
            bus.add_for(net, name, value, stage);
        }
        [counting, slot]
    }
}
