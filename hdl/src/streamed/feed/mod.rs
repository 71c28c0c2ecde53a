//! Reads the problem's tables at the sequencer's addresses, and puts on the bus all that does not
//! differ from lane to lane.

mod beats;
mod cursor;
mod host;
mod live;
mod rows;

use pdit_model::arithmetic::MAX_ALPHA_SHIFT;
use pdit_model::machine::streamed::{Layout, TEAM};

use super::bus::{Bus, in_engine};
use super::columns::{Loads, Row};
use crate::blocks::basic::{add, clamp, if_equal, subtract, unless};
use crate::netlist::prelude::*;
pub(super) use host::Reads;

/// What the bus is made from.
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
    /// Places the tables and gives the bus.
    pub fn place(&self, net: &mut Netlist) -> Bus {
        let mut bus = Bus::new(self.layout.stages.relays());
        self.settings(net, &mut bus);
        let counted = self.layout.rows.as_ref().zip(self.row_settings).map(|(layout, settings)| {
            bus.add("gain_shift", settings.get(net, layout.settings.gain_shift));
            self.charges(net, layout, &mut bus);
            self.count(net, layout, &mut bus)
        });
        let turning = self.turns(net, &mut bus);
        for (engine, fields) in self.layout.engines.iter().enumerate() {
            let build = |net: &mut Netlist, bus: &mut Bus| {
                let slot = self.beats(net, bus, fields, counted);
                self.slots(net, bus, slot);
                self.vertices(net, bus, &fields.vertices, [slot, turning]);
            };
            bus.for_engine(engine, |bus| in_engine(net, engine, |net| build(net, bus)));
        }
        self.host_writes(net, &mut bus);
        self.host_reads(net, &mut bus);
        bus
    }

    /// For a ring of states that ends with `last_state`: their number, the number of lengths that a
    /// step can have, and the states that the longest skips.
    fn ring(&self, net: &mut Netlist, last_state: Net) -> [Net; 3] {
        let is_ring_rule = self.settings.get(net, self.layout.settings.ring);
        let most_skipped = subtract(net, "most_skipped", last_state, Net::constant(1));
        [
            add(net, "states", last_state, Net::constant(1)),
            unless(net, "skips", is_ring_rule, last_state),
            clamp(net, "most_skipped", most_skipped, last_state.span),
        ]
    }

    fn settings(&self, net: &mut Netlist, bus: &mut Bus) {
        let (fields, steps) = (&self.layout.settings, &self.layout.steps);
        let [last_state, alpha_shift, keep_best, target, fraction] = [
            fields.last_state,
            fields.alpha_shift,
            fields.keep_best,
            fields.target,
            fields.beta_fraction,
        ]
        .map(|field| self.settings.get(net, field));
        bus.add("keep_best", keep_best);
        bus.add("target", target);
        bus.add("beta_fraction", fraction);
        bus.add("beta", self.step.get(net, steps.beta));
        bus.add("sweeps", self.sequencer["sweeps"]);
        bus.add("clocks", self.sequencer["clocks"]);
        bus.add("alpha_shift", net.cast(alpha_shift, Span::new(0, MAX_ALPHA_SHIFT.into())));
        let ring = self.ring(net, last_state);
        bus.add("table_stride", ring[0]);
        // On a live machine each vertex has a ring of its own.
        if !self.layout.capacity.live {
            ["states", "skips", "most_skipped"]
                .into_iter()
                .zip(ring)
                .for_each(|(name, value)| bus.add(name, value));
        }

        // A unit is no larger than the heaviest vertex.
        let unit_shifts = Span::below(self.layout.capacity.vertex_weight_bits as usize);
        for index in 0..self.layout.capacity.constraints {
            bus.add(&format!("beta_lambda_{index}"), self.step.get(net, steps.beta_lambda[index]));
            let unit_shift = self.settings.get(net, fields.unit_shift[index]);
            bus.add(&format!("unit_shift_{index}"), net.cast(unit_shift, unit_shifts));
        }
    }

    /// Gives whether the states are taking their turns.
    fn turns(&self, net: &mut Netlist, bus: &mut Bus) -> Net {
        let Layout { goals: fields, stages, capacity, .. } = self.layout;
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
            ("member", member, stages.population - 2),
            ("closing", closing, stages.judge),
            ("opening", opening, stages.judge),
            ("pressed_state", state, stages.pressure),
        ] {
            bus.add_for(net, name, value, stage);
        }

        let address = net.at(state, (stages.population - stages.relays()) as i32 - 4);
        let goal = self.loads.memories(net, "goals", &fields.table, address);
        for index in 0..capacity.constraints {
            let base = goal.get(net, fields.base[index]);
            bus.add_for(net, &format!("base_{index}"), base, stages.population - 1);
            for (range, ends) in [("aim", fields.aim[index]), ("allowed", fields.allowed[index])] {
                for (end, field) in ["low", "high"].into_iter().zip(ends) {
                    let bound = goal.get(net, field);
                    bus.add_for(net, &format!("{range}_{end}_{index}"), bound, stages.population);
                }
            }
        }
        turning
    }
}
