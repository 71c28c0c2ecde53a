//! Reads the problem's tables at the sequencer's addresses, and puts on the buses all that does not
//! differ from lane to lane.

mod cursor;
mod host;
mod rows;

use pdit_model::arithmetic::{BetaFormat, LOGIT_FRACTION, MAX_ALPHA_SHIFT, RESPONSE_FRACTION};
use pdit_model::machine::streamed::{Layout, TAPS, TEAM};

use super::bus::{Bus, Buses};
use super::columns::{Loads, Row, span};
use crate::blocks::accept::own_weight;
use crate::blocks::basic::{
    add, choose, clamp, if_equal, if_unequal, only_if, shift, subtract, unless,
};
use crate::blocks::controller::damping;
use crate::netlist::prelude::*;
use cursor::cursor;
pub(super) use host::Reads;

/// The fraction bits that β has on the bus, whatever its format.
pub(super) const BETA_FRACTION: u32 = BetaFormat::MAX_FRACTION;
/// From this β on, the least gain saturates the drive.
const BETA_LIMIT: i128 = 1 << (15 + BETA_FRACTION - LOGIT_FRACTION);

/// What the buses are made from.
pub(super) struct Feed<'a> {
    pub layout: &'a Layout,
    pub loads: Loads<'a>,
    pub reads: Reads,
    pub settings: &'a Row,
    /// The settings of the rows, if there are multipliers.
    pub row_settings: Option<&'a Row>,
    pub step: &'a Row,
    pub sequencer: &'a Outputs,
}

impl Feed<'_> {
    /// Places the tables and gives the buses.
    pub fn place(&self, net: &mut Netlist) -> Buses {
        let mut buses = Buses::default();
        self.settings(net, &mut buses);
        let counted = self.layout.rows.as_ref().zip(self.row_settings).map(|(layout, settings)| {
            buses.lane.add("gain_shift", settings.get(net, layout.settings.gain_shift));
            self.charges(net, layout, &mut buses.lane);
            self.count(net, layout, &mut buses.lane)
        });
        let slot = self.beats(net, &mut buses, counted);
        self.host(net, &mut buses, slot);
        let vertex = self.vertices(net, &mut buses.lane, slot);
        self.turns(net, &mut buses, &vertex);
        buses
    }

    fn settings(&self, net: &mut Netlist, Buses { team, lane, .. }: &mut Buses) {
        let (fields, steps) = (&self.layout.settings, &self.layout.steps);
        let mut get = |field| self.settings.get(net, field);
        let (last_state, ring) = (get(fields.last_state), get(fields.ring));
        let (fraction, alpha_shift) = (get(fields.beta_fraction), get(fields.alpha_shift));
        lane.add("keep_best", get(fields.keep_best));
        lane.add("target", get(fields.target));
        lane.add("states", add(net, "states", last_state, Net::constant(1)));
        lane.add("skips", unless(net, "skips", ring, last_state));
        let most_skipped = subtract(net, "most_skipped", last_state, Net::constant(1));
        lane.add("most_skipped", net.cast(most_skipped, last_state.span));
        lane.add("sweeps", self.sequencer["sweeps"]);
        lane.add("clocks", self.sequencer["clocks"]);
        lane.add("alpha_shift", net.cast(alpha_shift, Span::new(0, MAX_ALPHA_SHIFT.into())));

        // Shifting β once here saves each lane from shifting its product.
        let beta = self.step.get(net, steps.beta);
        let beta = shift(net, "beta", beta, BETA_FRACTION, fraction);
        let beta = net.delay(beta, 1);
        let beta = clamp(net, "beta", beta, Span::new(0, BETA_LIMIT));
        lane.add("beta", net.delay(beta, 1));

        // A unit is no larger than the heaviest vertex.
        let unit_shifts = Span::below(self.layout.capacity.vertex_weight_bits as usize);
        for index in 0..self.layout.capacity.constraints {
            team.add(&format!("beta_lambda_{index}"), self.step.get(net, steps.beta_lambda[index]));
            let unit_shift = self.settings.get(net, fields.unit_shift[index]);
            team.add(&format!("unit_shift_{index}"), net.cast(unit_shift, unit_shifts));
        }
    }

    /// Gives the slot of each beat's vertex. The count, if any, borrows the first tap.
    fn beats(
        &self,
        net: &mut Netlist,
        Buses { bank, lane, .. }: &mut Buses,
        counted: Option<[Net; 2]>,
    ) -> Net {
        let Layout { beats, arcs, stages, .. } = self.layout;
        let [beating, address] = ["beating", "beat"].map(|pin| net.retime(self.sequencer[pin], 0));
        let beat = self.loads.memories(net, "beats", &beats.table, address);
        let weighs = beats.weighs.expect("only the latest revision is generated");
        let [part, is_last, weighs] = [beats.part, beats.last, weighs].map(|at| beat.get(net, at));

        // A vertex's last beat shows its last arcs, and those of the next vertex follow.
        let rows = Span::below(arcs.table.depth).full();
        let first_row = cursor(net, "first_arcs", [beating, is_last, part], rows)["place"];
        let row = add(net, "arcs_row", first_row, part);
        let row = net.cast(row, rows);
        let row = net.delay(row, 1);
        let shown = self.loads.memories(net, "arcs", &arcs.table, row);
        for tap in 0..TAPS {
            let [mut slot, weight] =
                [arcs.slot[tap], arcs.weight[tap]].map(|at| shown.get(net, at));
            if let (0, Some([counting, counted])) = (tap, counted) {
                slot = choose(net, "slot", counting, counted, slot);
            }
            bank.add_for(net, &format!("slot_{tap}"), slot, stages.read);
            let weight = only_if(net, "weight", weighs, weight);
            let weight = net.at(weight, stages.states as i32 - 1);
            let negated = subtract(net, "negated", Net::constant(0), weight);
            lane.add_for(net, &format!("weight_{tap}"), weight, stages.candidate);
            lane.add_for(net, &format!("negated_{tap}"), negated, stages.candidate);
        }
        lane.add_for(net, "part", part, stages.states);
        let inputs = [beating, is_last, Net::constant(0)];
        let vertex = cursor(net, "cursor", inputs, span(arcs.slot[0]));
        lane.add_for(net, "begins", vertex["begins"], stages.gain - 1);
        lane.add_for(net, "updates", vertex["ends"], stages.decided - 1);
        bank.add_for(net, "writes_state", vertex["ends"], stages.decided);
        vertex["place"]
    }

    fn vertices(&self, net: &mut Netlist, bus: &mut Bus, slot: Net) -> Row {
        let Layout { vertices: fields, settings, steps, stages, capacity, .. } = self.layout;
        let vertex = self.loads.memories(net, "vertices", &fields.table, slot);
        let (salt, degree) = (vertex.get(net, fields.salt), vertex.get(net, fields.degree));
        let neighbour_rule = self.settings.get(net, settings.neighbour);
        let may_borrow = if_unequal(net, "may_borrow", degree, Net::constant(0), neighbour_rule);
        bus.add_for(net, "salt", salt, stages.draw);
        bus.add_for(net, "degree", degree, stages.draw + 3);
        bus.add_for(net, "may_borrow", may_borrow, stages.draw + 3);
        let responses = Span::signed((capacity.vertex_weight_bits + RESPONSE_FRACTION).min(16));
        for (index, &field) in fields.response.iter().enumerate() {
            let response = vertex.get(net, field);
            let response = net.cast(response, responses);
            bus.add_for(net, &format!("response_{index}"), response, stages.candidate + 4);

            let beta_lambda = self.step.get(net, steps.beta_lambda[index]);
            let damped = self.settings.get(net, settings.damped[index]);
            let damping = damping(net, beta_lambda, damped);
            let [response, damping] = [response, damping].map(|factor| net.delay(factor, 1));
            let own_weight = own_weight(net, response, damping);
            bus.add_for(net, &format!("own_weight_{index}"), own_weight, stages.candidate + 2);
        }
        vertex
    }

    fn turns(&self, net: &mut Netlist, Buses { team, lane, .. }: &mut Buses, vertex: &Row) {
        let Layout { goals: fields, vertices, stages, capacity, .. } = self.layout;
        let [turning, turn, closing, opening] = ["turning", "turn", "closing", "opening"]
            .map(|pin| net.retime(self.sequencer[pin], stages.turn() as i32));
        let member = net.bits(turn, 0, TEAM.ilog2());
        let state = net.bits(turn, TEAM.ilog2(), self.layout.settings.last_state.bits as u32);
        // A key is four words, which a lane renews in the four turns of the first state.
        const _: () = assert!(TEAM == 4);
        let key_steps = if_equal(net, "key_steps", state, Net::constant(0), turning);
        let clearing = if_equal(net, "clearing", member, Net::constant(TEAM as u64 - 1), turning);
        for (name, value, stage) in [
            ("turning", turning, stages.decided),
            ("turn", state, stages.decided),
            ("key_steps", key_steps, stages.decided),
            ("clearing", clearing, stages.write - 1),
            ("closing", closing, stages.judge),
            ("opening", opening, stages.judge),
            ("pressed_state", state, stages.pressure),
        ] {
            lane.add_for(net, name, value, stage);
        }
        team.add_for(net, "member", member, stages.write + 1);

        let address = net.at(state, stages.write as i32 - 3);
        let goal = self.loads.memories(net, "goals", &fields.table, address);
        for index in 0..capacity.constraints {
            let weight = vertex.get(net, vertices.weight[index]);
            let weight = net.at(weight, stages.write as i32 - 3);
            let addend = unless(net, "addend", turning, weight);
            lane.add_for(net, &format!("addend_{index}"), addend, stages.write);
            let base = goal.get(net, fields.base[index]);
            team.add_for(net, &format!("base_{index}"), base, stages.population - 1);
            for (range, ends) in [("aim", fields.aim[index]), ("allowed", fields.allowed[index])] {
                for (end, field) in ["low", "high"].into_iter().zip(ends) {
                    let bound = goal.get(net, field);
                    team.add_for(net, &format!("{range}_{end}_{index}"), bound, stages.population);
                }
            }
        }
    }
}
