//! An engine's beats, their arcs and their vertices.

use pdit_model::arithmetic::RESPONSE_FRACTION;
use pdit_model::machine::streamed::{EngineFields, Layout, TapFields, VertexFields, read_clocks};

use super::Feed;
use super::cursor::cursor;
use crate::blocks::accept::own_weight;
use crate::blocks::basic::{add, choose, if_unequal, only_if, subtract, unless};
use crate::blocks::controller::damping;
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::columns::{Row, span};

impl Feed<'_> {
    /// Gives the slot of each beat's vertex. The count, if any, borrows the first tap.
    pub(super) fn beats(
        &self,
        net: &mut Netlist,
        bus: &mut Bus,
        fields: &EngineFields,
        counted: Option<[Net; 2]>,
    ) -> Net {
        let (EngineFields { beats, arcs, .. }, stages) = (fields, self.layout.stages);
        let [beating, address] = ["beating", "beat"].map(|pin| net.retime(self.sequencer[pin], 0));
        let beat = self.loads.memories(net, "beats", &beats.table, address);
        let (is_last, mut weighs, mut apart) = (beat.get(net, beats.last), Net::constant(1), None);
        if let Some((part, field)) = beats.part.zip(beats.weighs) {
            // A vertex's last beat shows its last arcs, and those of the next vertex follow.
            let (part, rows) = (beat.get(net, part), Span::below(arcs.table.depth).full());
            let first_row = cursor(net, "first_arcs", [beating, is_last, part], rows)["place"];
            let row = add(net, "arcs_row", first_row, part);
            let row = net.cast(row, rows);
            let row = net.delay(row, 1);
            apart = Some(self.loads.memories(net, "arcs", &arcs.table, row));
            weighs = beat.get(net, field);
            bus.add_for(net, "part", part, stages.states);
        }
        let shown = apart.as_ref().unwrap_or(&beat);
        for (tap, fields) in arcs.taps.iter().enumerate() {
            let mut slot = shown.get(net, fields.address);
            if let (0, Some([counting, counted])) = (tap, counted) {
                slot = choose(net, "slot", counting, counted, slot);
            }
            bus.add_for_banks(net, &format!("slot_{tap}"), slot, stages.read);
            self.arc(net, bus, shown, (tap, fields), weighs);
        }
        beats.term.iter().for_each(|fields| self.live_terms(net, bus, fields, &beat, beating));
        let inputs = [beating, is_last, Net::constant(0)];
        let vertex = cursor(net, "cursor", inputs, span(arcs.taps[0].address));
        bus.add_for(net, "begins", vertex["begins"], stages.gain - 1);
        bus.add_for(net, "updates", vertex["ends"], stages.decided - 1);
        bus.add_for(net, "passed", vertex["place"], stages.decided - 1);
        bus.add_for_banks(net, "writes_state", vertex["ends"], stages.decided);
        vertex["place"]
    }

    fn arc(
        &self,
        net: &mut Netlist,
        bus: &mut Bus,
        shown: &Row,
        (tap, fields): (usize, &TapFields),
        weighs: Net,
    ) {
        let stages = self.layout.stages;
        let weight = shown.get(net, fields.weight);
        let weight = only_if(net, "weight", weighs, weight);
        let weight = net.at(weight, (stages.candidate - stages.relays()) as i32 - 1);
        let negated = subtract(net, "negated", Net::constant(0), weight);
        let mut nets =
            vec![("weight", weight, stages.candidate), ("negated", negated, stages.candidate)];
        if let Some(field) = fields.source {
            let (source, clocks) = (shown.get(net, field), read_clocks(self.layout.states.depth));
            bus.add_for_banks(net, &format!("source_{tap}"), source, stages.read + clocks);
        }
        if let Some(field) = fields.number {
            let number = shown.get(net, field);
            nets.push((
                "number",
                subtract(net, "number", number, Net::constant(1)),
                stages.states - 1,
            ));
        }
        if let Some(fields) = fields.lookup {
            let [origin, is_full] = fields.map(|field| shown.get(net, field));
            let last_state = self.settings.get(net, self.layout.settings.last_state);
            let sum = add(net, "origin", origin, last_state);
            nets.push(("origin", net.cast(sum, origin.span), stages.candidate));
            nets.push(("is_full", is_full, stages.candidate));
        }
        for (name, value, stage) in nets {
            bus.add_for(net, &format!("{name}_{tap}"), value, stage);
        }
    }

    /// `turning` marks the clocks in which the counters take no vertex.
    pub(super) fn vertices(
        &self,
        net: &mut Netlist,
        bus: &mut Bus,
        fields: &VertexFields,
        [slot, turning]: [Net; 2],
    ) {
        let Layout { settings, steps, stages, capacity, .. } = self.layout;
        let vertex = self.loads.memories(net, "vertices", &fields.table, slot);
        let (salt, degree) = (vertex.get(net, fields.salt), vertex.get(net, fields.degree));
        let mut neighbour_rule = self.settings.get(net, settings.neighbour);
        if let Some(fields) = fields.domain {
            let domain = fields.map(|field| vertex.get(net, field));
            self.domain(net, bus, domain);
            neighbour_rule = unless(net, "neighbour_rule", domain[1], neighbour_rule);
        }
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

            let weight = vertex.get(net, fields.weight[index]);
            let weight = net.at(weight, (stages.write - stages.relays()) as i32 - 1);
            let addend = unless(net, "addend", turning, weight);
            bus.add_for(net, &format!("addend_{index}"), addend, stages.write);
        }
    }
}
