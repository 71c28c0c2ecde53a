//! The host's reads and writes of the lanes and the banks, which use the ports that a sweep uses.

use pdit_model::machine::streamed::{ENTRY_BITS, Report};

use super::Feed;
use crate::blocks::basic::{choose, equal, only_if, subtract};
use crate::blocks::controller::within;
use crate::netlist::prelude::*;
use crate::streamed::bus::Buses;

/// The host's reads, at the stage where they enter the pipeline.
#[derive(Clone, Copy)]
pub(in crate::streamed) struct Reads {
    pub reading: Net,
    pub column: Net,
    pub address: Net,
}

fn constant(number: usize) -> Net {
    Net::constant(number as u64)
}

impl Feed<'_> {
    /// `slot` is that of each beat's vertex.
    pub(super) fn host(&self, net: &mut Netlist, buses: &mut Buses, slot: Net) {
        self.writes(net, buses, slot);
        self.reads(net, buses, slot);
    }

    fn writes(&self, net: &mut Netlist, Buses { bank, team, lane }: &mut Buses, slot: Net) {
        let (layout, loads) = (self.layout, self.loads);
        let (own, host) =
            (net.at(slot, layout.stages.decided as i32 - 2), net.cast(loads.address, slot.span));
        let write_slot = choose(net, "write_slot", loads.write, host, own);
        bank.add_for(net, "write_slot", write_slot, layout.stages.decided);

        let bits = layout.settings.last_state.bits;
        let to_all = equal(net, "to_all", loads.column, constant(layout.all_banks()));
        let state = (net.bits(loads.entry, 0, bits as u32), bits as u32);
        let repeated = net.pack("repeated", &vec![state; ENTRY_BITS / bits]);
        let entry = choose(net, "entry", to_all, repeated, loads.entry);
        let entry = net.bits(entry, 0, layout.states.width(layout.states.columns().start) as u32);
        let lane_number = net.cast(loads.address, Span::below(layout.capacity.lanes).full());
        for (name, value) in [
            ("loads", loads.write),
            ("loads_all", to_all),
            ("loaded_column", loads.column),
            ("loaded_states", entry),
            ("loaded_lane", lane_number),
        ] {
            bank.add(name, net.delay(value, 1));
        }

        let [first, .., last] = layout.lanes.key.map(|field| constant(field.column));
        let is_key = within(net, loads.column, first, last);
        let loads_key = only_if(net, "loads_key", loads.write, is_key);
        let loads_cost = loads.writes(net, layout.lanes.cost.column);
        let word = net.bits(loads.entry, 0, layout.lanes.cost.bits.max(32) as u32);
        team.add("loads_key", net.delay(loads_key, 1));
        team.add("loads_cost", net.delay(loads_cost, 1));
        lane.add("loaded", net.delay(word, 1));
    }

    fn reads(&self, net: &mut Netlist, Buses { bank, team, .. }: &mut Buses, slot: Net) {
        let (layout, Reads { reading, column, address }) = (self.layout, self.reads);
        let host = net.cast(address, slot.span);
        let read_slot = choose(net, "read_slot", reading, host, slot);
        bank.add_for(net, "read_slot", read_slot, layout.stages.read);
        bank.add_for(net, "read_column", column, layout.stages.states + 4);

        // A report's address is the lane. The multipliers, which follow, have a column for each.
        let [reports, multipliers, end] =
            [layout.column_of(Report::Sweeps), layout.multipliers_of(0), layout.all_banks()];
        let mut report = subtract(net, "report", column, constant(reports));
        let mut lane = address;
        if layout.rows.is_some() {
            let is_multiplier = within(net, column, constant(multipliers), constant(end));
            let of_column = subtract(net, "multipliers_lane", column, constant(multipliers));
            report = choose(net, "report", is_multiplier, constant(Report::ALL.len()), report);
            lane = choose(net, "read_lane", is_multiplier, of_column, lane);
        }
        let reads_lane = within(net, column, constant(reports), constant(end));
        let lane = net.cast(lane, Span::below(layout.capacity.lanes).full());
        let report = net.cast(report, Span::below(Report::ALL.len() + 1));
        bank.add_for(net, "read_lane", lane, layout.stages.states);
        bank.add_for(net, "reads_lane", reads_lane, layout.stages.states + 1);
        team.add_for(net, "report", report, layout.stages.states + 3);
    }
}
