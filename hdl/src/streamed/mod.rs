//! The streamed architecture: the graph lies in on-chip memory, and streams past one lane for each
//! replica. `docs/streamed.md` explains it.
//!
//! The [`port`] fills the tables and starts the [`sequencer`]. The [`feed`] turns its addresses into
//! a [`bus`] that reaches every [`bank`], and through it every [`lane`]. Nothing here depends on a
//! problem: all sizes come from the [`Layout`], and all timing from [`stage`].

mod bank;
mod bus;
mod columns;
mod controller;
mod feed;
mod keeper;
mod lane;
mod multipliers;
mod port;
mod sequencer;
mod sums;

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;
use pdit_model::machine::streamed::{Layout, READ_CYCLES, stage};

use crate::blocks::basic::choose;
use crate::blocks::tree::all;
use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};
use columns::{Loads, span};
use feed::{Buses, Feed};
use sequencer::SequencerInputs;

/// One bank at most replies with anything but 0.
#[derive(LogicBlock, Default)]
struct Merge {
    replies: Vec<Wire<In>>,
    so_far: Vec<Wire<Local>>,
    reply: Wire<Out>,
}

impl Logic for Merge {
    #[hdl_gen]
    fn update(&mut self) {
        self.so_far[0].next = 0;
        for i in 0..self.replies.len() {
            self.so_far[i + 1].next = self.so_far[i].val() | self.replies[i].val();
            self.reply.next = self.so_far[i + 1].val();
        }
    }
}

/// Builds the engine behind the core's framer.
pub(crate) fn engine(net: &mut Netlist, machine: &Machine, inlet: Inlet) -> Outlet {
    let layout = &Layout::of_machine(machine);
    let (finished, reply) = (net.wire("finished", Span::FLAG), net.wire("reply", port::ENTRY));
    let port = port::place(net, layout, inlet, finished, reply);
    let [write, column, address, entry] =
        ["write", "column", "address", "entry"].map(|pin| port[pin]);
    let loads = Loads { write, column, address, entry };

    let settings = &loads.registers(net, "settings", &layout.settings.table);
    let rows = layout.rows.as_ref().map(|rows| &rows.settings);
    let row_settings = rows.map(|fields| loads.registers(net, "row_settings", &fields.table));
    let row_settings = row_settings.as_ref();
    let step_address = net.wire("step_address", span(layout.settings.last_step));
    let step = &loads.memories(net, "step", &layout.steps.table, step_address);
    let inputs = SequencerInputs {
        reset: inlet.reset,
        start: port["start"],
        stop: inlet.stop,
        all_done: net.wire("all_done", Span::FLAG),
        step_length: step.get(net, layout.steps.sweeps),
        last_term: row_settings.zip(rows).map(|(row, fields)| row.get(net, fields.last_term)),
    };
    let sequencer = &sequencer::place(net, layout, settings, inputs);
    net.drive(step_address, sequencer["step"]);
    net.drive(finished, sequencer["finished"]);

    let feed =
        Feed { layout, loads, reading: port["reading"], settings, row_settings, step, sequencer };
    let buses = feed.place(net);
    let (all_done, merged) = banks(net, layout, &buses);
    net.drive(inputs.all_done, all_done);
    net.drive(reply, merged);

    let ended = choose(net, "ended", sequencer["sweep_ends"], port["replicas"], Net::constant(0));
    net.expose(SWEEPS_ENDED, ended);
    for name in ["beat", "turn", "step"].into_iter().chain(rows.map(|_| "term")) {
        net.expose(&format!("at_{name}"), sequencer[name]);
    }
    Outlet { in_ready: port["in_ready"], out_valid: port["out_valid"], out_data: port["out_data"] }
}

/// Places the banks. It gives whether all lanes are done, and the reply to the host's read.
fn banks(net: &mut Netlist, layout: &Layout, buses: &Buses) -> (Net, Net) {
    let (mut done, mut replies, mut first_lane) = (Vec::new(), Vec::new(), 0);
    for (index, fields) in layout.banks().enumerate() {
        let module = bank::module(net, layout, buses, fields);
        let place = [fields[0].column, first_lane].map(|number| Net::constant(number as u64));
        let inputs: Vec<_> = buses.bank.nets().chain(buses.lanes.nets()).chain(place).collect();
        let outputs = net.instance(&format!("bank_{index}"), &module, &inputs);
        done.push(outputs["all_done"]);
        replies.push(outputs["reply"]);
        first_lane += fields.len();
    }
    net.set_pipelined(true);
    let all_done = all(net, "done", &done);
    let so_far = vec![Wire::default(); replies.len() + 1];
    let reply = net.stage("merge", Merge { replies: pins(&replies), so_far, ..Default::default() });
    net.set_pipelined(false);
    // The host's address enters one stage before the memories are read.
    assert_eq!(net.time(reply.only()), Some((stage::READ - 1 + READ_CYCLES) as i32));
    (net.at(all_done, layout.stages.verdict as i32), reply.only())
}
