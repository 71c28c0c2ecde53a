//! Reads the problem's tables at the sequencer's addresses, and puts on the bus all that does not
//! differ from lane to lane.

use pdit_model::arithmetic::{BetaFormat, MAX_ALPHA_SHIFT};
use pdit_model::machine::streamed::{Layout, RowLayout, TAPS, stage};

use super::bus::Bus;
use super::columns::{Loads, Row, span};
use super::multipliers::{CHARGED, FILTER_READ};
use crate::blocks::basic::{add, capture, choose, if_unequal, subtract};
use crate::blocks::controller::damping;
use crate::blocks::multiplier::integral_shift;
use crate::netlist::prelude::*;

/// Counts the vertices of a sweep, which gives their slots; or in the same way, the rows.
#[derive(LogicBlock)]
struct Cursor {
    clock: Signal<In, Clock>,
    beating: Flag<In>,
    is_last: Flag<In>,
    slot: Wire<Out>,
    /// The vertex is updated after this beat.
    updates: Flag<Out>,
    /// No beat before this one adds to its gain.
    begins: Flag<Out>,
    count: Reg,
    ended: DFF<bool>,
}

impl Logic for Cursor {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, count, ended);
        self.slot.next = self.count.q.val();
        self.updates.next = self.beating.val() && self.is_last.val();
        self.begins.next = self.ended.q.val();
        self.ended.d.next = !self.beating.val() || self.is_last.val();
        if !self.beating.val() {
            self.count.d.next = 0;
        } else if self.is_last.val() {
            self.count.d.next = self.count.q.val() + 1;
        }
    }
}

fn cursor(net: &mut Netlist, name: &str, beating: Net, is_last: Net, count: Span) -> Outputs {
    let cursor = Cursor {
        clock: Signal::default(),
        beating: beating.into(),
        is_last: is_last.into(),
        slot: Wire::default(),
        updates: Flag::default(),
        begins: Flag::default(),
        count: Reg::new(count),
        ended: DFF::default(),
    };
    net.place(name, cursor)
}

/// What the bus is made from.
pub(super) struct Feed<'a> {
    pub layout: &'a Layout,
    pub loads: Loads,
    /// The host is reading a column.
    pub reading: Net,
    pub settings: &'a Row,
    /// The settings of the rows, if there are multipliers.
    pub row_settings: Option<&'a Row>,
    pub step: &'a Row,
    pub sequencer: &'a Outputs,
}

/// The nets that reach a bank: those for its memories, and those that it passes to its lanes.
#[derive(Default)]
pub(super) struct Buses {
    pub bank: Bus,
    pub lanes: Bus,
}

impl Feed<'_> {
    /// Places the tables and gives the buses.
    pub fn place(&self, net: &mut Netlist) -> Buses {
        let mut buses = Buses::default();
        buses.bank.add("write", self.loads.write);
        buses.bank.add("address", self.loads.address);
        buses.lanes.add("column", self.loads.column);
        buses.lanes.add("entry", self.loads.entry);
        self.settings(net, &mut buses.lanes);
        let counted = self.layout.rows.as_ref().zip(self.row_settings).map(|(layout, settings)| {
            buses.lanes.add("gain_shift", settings.get(net, layout.settings.gain_shift));
            self.charges(net, layout, &mut buses.lanes);
            self.count(net, layout, &mut buses.lanes)
        });
        let slot = self.beats(net, &mut buses, counted);
        let vertex = self.vertices(net, &mut buses.lanes, slot);
        self.turns(net, &mut buses.lanes, &vertex);
        buses
    }

    fn settings(&self, net: &mut Netlist, bus: &mut Bus) {
        let (fields, steps) = (&self.layout.settings, &self.layout.steps);
        let mut get = |field| self.settings.get(net, field);
        let (last_state, ring) = (get(fields.last_state), get(fields.ring));
        bus.add("keep_best", get(fields.keep_best));
        bus.add("target", get(fields.target));
        bus.add("states", add(net, "states", last_state, Net::constant(1)));
        bus.add("skips", choose(net, "skips", ring, Net::constant(0), last_state));
        bus.add("beta", self.step.get(net, steps.beta));
        bus.add("sweeps", self.sequencer["sweeps"]);
        bus.add("clocks", self.sequencer["clocks"]);
        for (name, field, most) in [
            ("beta_fraction", fields.beta_fraction, BetaFormat::MAX_FRACTION),
            ("alpha_shift", fields.alpha_shift, MAX_ALPHA_SHIFT),
        ] {
            let shift = self.settings.get(net, field);
            bus.add(name, net.cast(shift, Span::new(0, most.into())));
        }
        for index in 0..self.layout.capacity.constraints {
            let beta_lambda = self.step.get(net, steps.beta_lambda[index]);
            let damped = self.settings.get(net, fields.damped[index]);
            bus.add(&format!("beta_lambda_{index}"), beta_lambda);
            bus.add(&format!("damping_{index}"), damping(net, beta_lambda, damped));
            let unit_shift = self.settings.get(net, fields.unit_shift[index]);
            bus.add(&format!("unit_shift_{index}"), unit_shift);
        }
    }

    /// Gives the slot of each beat's vertex. The count, if any, borrows the first tap.
    fn beats(
        &self,
        net: &mut Netlist,
        Buses { bank, lanes }: &mut Buses,
        counted: Option<[Net; 2]>,
    ) -> Net {
        let fields = &self.layout.beats;
        let [beating, address] = ["beating", "beat"].map(|pin| net.retime(self.sequencer[pin], 0));
        let beat = self.loads.memories(net, "beat", &fields.table, address);
        for tap in 0..TAPS {
            let (mut slot, weight) =
                (beat.get(net, fields.slot[tap]), beat.get(net, fields.weight[tap]));
            if let (0, Some([counting, counted])) = (tap, counted) {
                slot = choose(net, "slot", counting, counted, slot);
            }
            bank.add_for(net, &format!("slot_{tap}"), slot, stage::READ);
            let weight = net.at(weight, stage::CANDIDATE as i32 - 2);
            let negated = subtract(net, "negated", Net::constant(0), weight);
            lanes.add_for(net, &format!("weight_{tap}"), weight, stage::CANDIDATE);
            lanes.add_for(net, &format!("negated_{tap}"), negated, stage::CANDIDATE);
        }
        let part = beat.get(net, fields.part);
        lanes.add_for(net, "part", part, stage::STATES);
        let is_last = beat.get(net, fields.last);
        let cursor = cursor(net, "cursor", beating, is_last, span(fields.slot[0]));
        lanes.add_for(net, "begins", cursor["begins"], stage::GAIN - 1);
        lanes.add_for(net, "updates", cursor["updates"], self.layout.stages.write - 1);

        // The host reaches the state memories through the ports that a sweep uses.
        let (slot, host) = (cursor["slot"], net.cast(self.loads.address, cursor["slot"].span));
        for (name, by_host, stage) in [
            ("read_slot", self.reading, stage::READ),
            ("write_slot", self.loads.write, self.layout.stages.write),
        ] {
            let own = net.at(slot, stage as i32 - 1);
            bank.add(name, choose(net, name, by_host, host, own));
        }
        slot
    }

    fn charges(&self, net: &mut Netlist, RowLayout { charges, .. }: &RowLayout, bus: &mut Bus) {
        let address = net.retime(self.sequencer["beat"], 0);
        let term = self.loads.memories(net, "charges", &charges.table, address);
        for (name, field, stage) in [
            ("charged_row", charges.row, stage::STATES),
            ("charged_response", charges.response, stage::CANDIDATE),
            ("charged_state", charges.state, CHARGED),
        ] {
            let value = term.get(net, field);
            bus.add_for(net, name, value, stage);
        }
    }

    /// Gives whether the count is under way, and the slot that it reads.
    fn count(&self, net: &mut Netlist, layout: &RowLayout, bus: &mut Bus) -> [Net; 2] {
        let RowLayout { count, goals, .. } = layout;
        let [counting, address, opening] =
            ["counting", "term", "opening"].map(|pin| net.retime(self.sequencer[pin], 0));
        let term = self.loads.memories(net, "term", &count.table, address);
        let [slot, state, weight, is_turn] = [count.slot, count.state, count.weight, count.is_turn]
            .map(|field| term.get(net, field));
        let cursor = cursor(net, "rows", counting, is_turn, span(layout.charges.row));
        let row = cursor["slot"];
        let goal = self.loads.memories(net, "row_goal", &goals.table, row);
        let [low, high] = goals.bounds.map(|field| goal.get(net, field));
        let [unit_shift, lambda_shift, eta_shift] = goals.shifts.map(|field| goal.get(net, field));
        // The schedule moves on with the last beat, before the count.
        let cooling = self.loads.memories(net, "cooling", &layout.cooling, self.sequencer["step"]);
        let cooling_shift = cooling.get(net, layout.cooling_shift);
        let cooling_shift = capture(net, "cooling_shift", self.sequencer["beating"], cooling_shift);
        let integral_shift = integral_shift(net, eta_shift, cooling_shift);
        // The host reads the multipliers through the port that the count uses.
        let (own, host) =
            (net.at(row, stage::STATES as i32 - 1), net.cast(self.loads.address, row.span));
        let read_row = choose(net, "read_row", self.reading, host, own);
        for (name, value, stage) in [
            ("term_state", state, stage::STATES),
            ("term_weight", weight, stage::STATES),
            ("read_row", read_row, stage::STATES),
            ("row_begins", cursor["begins"], stage::TOTAL - 1),
            ("row_turn", cursor["updates"], stage::TOTAL),
            ("row_opening", opening, stage::TOTAL),
            ("row_low", low, stage::TOTAL),
            ("row_high", high, stage::TOTAL),
            ("row_unit_shift", unit_shift, stage::TOTAL + 2),
            ("integral_shift", integral_shift, stage::TOTAL + 4),
            ("lambda_shift", lambda_shift, stage::MULTIPLIER),
        ] {
            bus.add_for(net, name, value, stage);
        }
        for stage in [FILTER_READ, stage::MULTIPLIER, stage::PRICE] {
            bus.add_for(net, &format!("row_{stage}"), row, stage);
        }
        [counting, slot]
    }

    fn vertices(&self, net: &mut Netlist, bus: &mut Bus, slot: Net) -> Row {
        let fields = &self.layout.vertices;
        let vertex = self.loads.memories(net, "vertex", &fields.table, slot);
        let (salt, degree) = (vertex.get(net, fields.salt), vertex.get(net, fields.degree));
        let neighbour_rule = self.settings.get(net, self.layout.settings.neighbour);
        let may_borrow = if_unequal(net, "may_borrow", degree, Net::constant(0), neighbour_rule);
        bus.add_for(net, "salt", salt, stage::DRAW);
        bus.add_for(net, "degree", degree, stage::READ);
        bus.add_for(net, "may_borrow", may_borrow, stage::STATES);
        for (index, &field) in fields.response.iter().enumerate() {
            let response = vertex.get(net, field);
            bus.add_for(net, &format!("response_{index}"), response, stage::CANDIDATE + 1);
        }
        vertex
    }

    fn turns(&self, net: &mut Netlist, bus: &mut Bus, vertex: &Row) {
        let fields = &self.layout.goals;
        let [turning, turn, closing, opening] = ["turning", "turn", "closing", "opening"]
            .map(|pin| net.retime(self.sequencer[pin], self.layout.stages.turn() as i32));
        bus.add_for(net, "turning", turning, self.layout.stages.write);
        bus.add_for(net, "turn", turn, self.layout.stages.write);
        bus.add_for(net, "closing", closing, self.layout.stages.judge);
        bus.add_for(net, "opening", opening, self.layout.stages.judge);
        let address = net.at(turn, self.layout.stages.count as i32 - 3);
        let goal = self.loads.memories(net, "goal", &fields.table, address);
        for index in 0..self.layout.capacity.constraints {
            let base = goal.get(net, fields.base[index]);
            let weight = vertex.get(net, self.layout.vertices.weight[index]);
            let addend = choose(net, "addend", turning, base, weight);
            bus.add_for(net, &format!("addend_{index}"), addend, self.layout.stages.count);
            for (range, ends) in [("aim", fields.aim[index]), ("allowed", fields.allowed[index])] {
                for (end, field) in ["low", "high"].into_iter().zip(ends) {
                    let bound = goal.get(net, field);
                    bus.add_for(
                        net,
                        &format!("{range}_{end}_{index}"),
                        bound,
                        self.layout.stages.count + 1,
                    );
                }
            }
        }
    }
}
