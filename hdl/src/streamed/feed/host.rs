//! The host's reads and writes of the lanes and the banks, which use the ports that a sweep uses.

use pdit_model::machine::streamed::{ENTRY_BITS, Report, engine_bits};

use super::Feed;
use crate::blocks::basic::{choose, equal, only_if, shift_right, subtract};
use crate::blocks::controller::within;
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;
use crate::streamed::lane;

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
    /// The address that a memory's write port takes, a clock before `stage`: the host's while it
    /// writes, and otherwise the beat's `own`. All else of the host's writes passes a register too.
    pub(super) fn written_address(
        &self,
        net: &mut Netlist,
        own: Net,
        host: Net,
        stage: usize,
    ) -> Net {
        let (own, host) = (
            net.at(own, (stage - self.layout.stages.crossing) as i32 - 1),
            net.cast(host, own.span),
        );
        choose(net, "written_address", self.loads.write, host, own)
    }

    /// The engine that a slot belongs to, and its address there.
    fn split_slot(&self, net: &mut Netlist, slot: Net) -> [Net; 2] {
        let bits = engine_bits(&self.layout.capacity) as u32;
        [net.bits(slot, 0, bits), shift_right(net, "in_engine", slot, Net::constant(bits))]
    }

    /// The addresses of one engine's states. `slot` is that of each beat's vertex.
    pub(super) fn slots(&self, net: &mut Netlist, bus: &mut Bus, slot: Net) {
        let stages = self.layout.stages;
        let [written, read] =
            [self.loads.address, self.reads.address].map(|at| self.split_slot(net, at)[1]);
        let write_slot = self.written_address(net, slot, written, stages.decided - 1);
        bus.add_for_banks(net, "write_slot", write_slot, stages.decided);
        let read = net.cast(read, slot.span);
        let read_slot = choose(net, "read_slot", self.reads.reading, read, slot);
        bus.add_for_banks(net, "read_slot", read_slot, stages.read);
        bus.add_for(net, "copied_slot", read_slot, stages.states - 1);
    }

    pub(super) fn host_writes(&self, net: &mut Netlist, bus: &mut Bus) {
        let (layout, loads) = (self.layout, self.loads);
        let bits = layout.settings.last_state.bits;
        let to_all = equal(net, "to_all", loads.column, constant(layout.all_banks()));
        let state = (net.bits(loads.entry, 0, bits as u32), bits as u32);
        let repeated = net.pack("repeated", &vec![state; ENTRY_BITS / bits]);
        let entry = choose(net, "entry", to_all, repeated, loads.entry);
        let entry = net.bits(entry, 0, layout.states.width(layout.states.columns().start) as u32);
        let lane_number = net.cast(loads.address, Span::below(layout.capacity.lanes).full());
        let word_bits =
            if layout.capacity.live { ENTRY_BITS } else { layout.lanes.cost.bits.max(32) };
        let mut nets = named([
            ("loads", loads.write),
            ("loads_all", to_all),
            ("loaded_column", loads.column),
            ("loaded_states", entry),
            ("loaded_engine", self.split_slot(net, loads.address)[0]),
            ("loaded_lane", lane_number),
            ("loaded", net.bits(loads.entry, 0, word_bits as u32)),
        ]);

        let [first, .., last] = layout.lanes.key.map(|field| constant(field.column));
        let is_key = within(net, loads.column, first, last);
        let loads_key = only_if(net, "loads_key", loads.write, is_key);
        let columns =
            [layout.lanes.cost.column].into_iter().chain(lane::rate_fields(layout).table.columns());
        nets.extend(
            lane::loads(layout)
                .zip([loads_key].into_iter().chain(columns.map(|at| loads.writes(net, at)))),
        );
        if let Some((table, field)) = &layout.couplings {
            let address = net.cast(loads.address, Span::below(table.depth).full());
            nets.extend(named([
                ("loads_entry", loads.writes(net, field.column)),
                ("loaded_entry", address),
            ]));
        }
        nets.into_iter().for_each(|(name, value)| bus.add(&name, net.delay(value, 1)));
    }

    pub(super) fn host_reads(&self, net: &mut Netlist, bus: &mut Bus) {
        let (layout, Reads { column, address, .. }) = (self.layout, self.reads);
        let stage = layout.stages.reports();
        let [engine, _] = self.split_slot(net, address);
        bus.add_for_banks(net, "read_engine", engine, layout.stages.states + 1);
        bus.add_for_banks(net, "read_column", column, stage + 1);

        // A report's address is the lane. The multipliers, which follow, have a column for each.
        let [reports, multipliers, end] =
            [layout.column_of(Report::Sweeps), layout.multipliers_of(0), layout.all_banks()];
        let mut report = subtract(net, "report", column, constant(reports));
        let mut lane = address;
        if layout.rows.is_some() {
            let is_multiplier = within(net, column, constant(multipliers), constant(end));
            let of_column = subtract(net, "multipliers_lane", column, constant(multipliers));
            report = choose(net, "report", is_multiplier, constant(layout.reports().len()), report);
            lane = choose(net, "read_lane", is_multiplier, of_column, lane);
        }
        let reads_lane = within(net, column, constant(reports), constant(end));
        let lane = net.cast(lane, Span::below(layout.capacity.lanes).full());
        let report = net.cast(report, Span::below(layout.reports().len() + 1).full());
        bus.add_for_banks(net, "read_lane", lane, stage);
        bus.add_for_banks(net, "reads_lane", reads_lane, stage + 1);
        bus.add_for(net, "report", report, stage + 3);
    }
}
