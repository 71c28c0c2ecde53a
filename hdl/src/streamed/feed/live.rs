//! The terms and the rows of a live machine.

use pdit_model::arithmetic::state_bits;
use pdit_model::machine::streamed::{LiveGoalFields, Stages, TermFields, read_clocks};
use pdit_model::weighting::MAX_UNIT_SHIFT;

use super::Feed;
use crate::blocks::basic::{add, choose, only_if, subtract, unless};
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::columns::Row;

impl Feed<'_> {
    /// `beat` is the row of the list of beats, which counts while `beating`.
    pub(super) fn live_terms(
        &self,
        net: &mut Netlist,
        bus: &mut Bus,
        fields: &TermFields,
        beat: &Row,
        beating: Net,
    ) {
        let (stages, slots) = (self.layout.stages, read_clocks(self.layout.states.depth));
        let goals = &self.layout.live.as_ref().expect("terms come with rows").goals;
        let [row, previous, state, weight, continues, ends, is_turn] = [
            fields.row,
            fields.previous,
            fields.state,
            fields.weight,
            fields.continues,
            fields.ends,
            fields.is_turn,
        ]
        .map(|field| beat.get(net, field));
        let is_linear = fields.is_linear.map_or(Net::constant(0), |field| beat.get(net, field));
        let [ends, is_turn] = [ends, is_turn].map(|flag| only_if(net, "in_sweep", beating, flag));
        let begins = unless(net, "row_begins", continues, Net::constant(1));
        bus.add_for_banks(net, "previous_slot", previous, stages.live_totals - slots);

        let (clocks, host) =
            (read_clocks(goals.table.depth), net.cast(self.reads.address, row.span));
        let priced = choose(net, "priced_row", self.reads.reading, host, row);
        for (name, value, stage) in [
            ("term_state", state, stages.candidate),
            ("is_linear", is_linear, stages.candidate),
            ("term_weight", weight, stages.candidate + 1),
            ("row_begins", begins, stages.live_totals),
            ("row_ends", ends, stages.live_totals + 1),
            ("totals_row", row, stages.live_totals - clocks),
            ("prices_row", priced, stages.live_price - clocks),
        ] {
            bus.add_for(net, name, value, stage);
        }
        for (name, enable, stage) in [
            ("totals", ends, stages.live_totals + Stages::COUNTING - 1),
            ("prices", is_turn, stages.live_price + Stages::LEARNING - 1),
        ] {
            let written = self.written_address(net, row, self.loads.address, stage - 2);
            bus.add_for(net, &format!("{name}_written_row"), written, stage);
            bus.add_for(net, &format!("{name}_write"), enable, stage);
        }
        self.live_goals(net, bus, goals, row);
    }

    fn live_goals(&self, net: &mut Netlist, bus: &mut Bus, fields: &LiveGoalFields, row: Net) {
        let Stages { live_totals, live_price, .. } = self.layout.stages;
        let goal = self.loads.memories(net, "live_goals", &fields.table, row);
        let [low, high] = fields.bounds.map(|field| goal.get(net, field));
        let [coarseness, unit_shift, kappa_shift] = fields.shifts.map(|field| goal.get(net, field));
        let [limit, cost, is_hard, has_weight, is_equality] =
            [fields.limit, fields.cost, fields.is_hard, fields.has_weight, fields.is_equality]
                .map(|field| goal.get(net, field));
        let heeded = Vec::from_iter(
            (0..=unit_shift.span.high).map(|shift| 4 << shift.min(MAX_UNIT_SHIFT.into())),
        );
        // What is made from the limit is made late, so that only the limit itself is delayed.
        let limit = net.at(limit, (live_price + 3 - self.layout.stages.relays()) as i32);
        let one = Net::constant(1);
        for (name, value, stage) in [
            ("below", subtract(net, "below", low, one), live_totals + 2),
            ("above", add(net, "above", high, one), live_totals + 2),
            ("coarseness", coarseness, live_totals + 3),
            ("is_hard", is_hard, live_totals + 3),
            ("low", low, live_price - 1),
            ("high", high, live_price - 1),
            ("unit_shift", unit_shift, live_price - 1),
            ("row_cost", cost, live_price),
            ("kappa_shift", kappa_shift, live_price + 2),
            ("most_heeded", net.rom("most_heeded", &heeded, unit_shift), live_price + 2),
            ("weight_limit", only_if(net, "weight_limit", has_weight, limit), live_price + 4),
            ("is_equality", is_equality, live_price + 5),
            ("limit", limit, live_price + 5),
            (
                "negated_limit",
                subtract(net, "negated_limit", Net::constant(0), limit),
                live_price + 5,
            ),
        ] {
            bus.add_for(net, name, value, stage);
        }
    }

    /// Adds what a lane needs to propose within a vertex's domain.
    pub(super) fn domain(
        &self,
        net: &mut Netlist,
        bus: &mut Bus,
        [last_state, is_ordered]: [Net; 2],
    ) {
        let stages = self.layout.stages;
        let last_state = net.at(last_state, (stages.draw + 1 - stages.relays()) as i32);
        let scales = Vec::from_iter(
            (0..=last_state.span.high).map(|last| state_bits(last as usize + 1).into()),
        );
        let [states, skips, most_skipped] = self.ring(net, last_state);
        for (name, value, stage) in [
            ("skips", skips, stages.draw + 3),
            ("scales", net.rom("scales", &scales, last_state), stages.draw + 3),
            ("most_skipped", most_skipped, stages.states - 1),
            ("states", states, stages.states),
            ("last_state", last_state, stages.states),
            ("is_ordered", is_ordered, stages.states + 1),
        ] {
            bus.add_for(net, name, value, stage);
        }
    }
}
