//! The streamed architecture: the graph lies in on-chip memory, and streams past one lane for each
//! replica. `docs/streamed.md` explains it.
//!
//! The [`port`] fills the tables and starts the [`sequencer`]. The [`feed`] turns its addresses into
//! a [`bus`] that reaches every [`bank`], through it every [`team`], and through that every [`lane`],
//! which has a [`cell`] for each engine. Nothing here depends on a problem: all sizes and all timing
//! come from the [`Layout`].

mod bank;
mod bus;
mod cell;
mod columns;
mod controller;
mod counter;
mod couplings;
mod feed;
mod keeper;
mod lane;
mod live;
mod memory;
mod multipliers;
mod port;
mod proposal;
mod replies;
mod sequencer;
mod sums;
mod team;

use pdit_model::Machine;
use pdit_model::launch::SWEEPS_ENDED;
use pdit_model::machine::streamed::{ENTRY_WORDS, Layout, TEAM, read_clocks};

use crate::blocks::basic::{equal, only_if};
use crate::blocks::tree::{all, select};
use crate::netlist::prelude::*;
use crate::ports::{Inlet, Outlet};
use bank::Bank;
use bus::{Bus, merge};
use columns::{Loads, span};
use feed::{Feed, Reads};
use memory::Spilled;
use sequencer::SequencerInputs;

/// Builds the engine behind the core's framer.
pub(crate) fn engine(net: &mut Netlist, machine: &Machine, inlet: Inlet) -> Outlet {
    let layout = &Layout::of_machine(machine);
    let spilled = &Spilled::of(layout, &machine.board);
    let [finished, has_room] = ["finished", "has_room"].map(|name| net.wire(name, Span::FLAG));
    let port = port::place(net, layout, inlet, finished, has_room);
    let [write, column, address, entry] =
        ["write", "column", "address", "entry"].map(|pin| port[pin]);
    let loads = Loads { spilled, write, column, address, entry };
    let [reading, column, address, word] = ["reading", "column", "address", "word"]
        .map(|pin| net.retime(port[pin], layout.stages.request as i32));
    let reads = Reads { reading, column, address };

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
    // The step moves on with the last beat, and must not overtake the last vertex.
    let lag =
        layout.stages.read - layout.stages.crossing - 1 - read_clocks(layout.steps.table.depth);
    let lagging_step = net.delay(sequencer["step"], lag as u32);
    net.drive(step_address, lagging_step);
    net.drive(finished, sequencer["finished"]);

    let bus = Feed { layout, loads, reads, settings, row_settings, step, sequencer }.place(net);
    let (all_done, mut entries) = banks(net, layout, spilled, &bus);
    net.drive(inputs.all_done, all_done);
    if let Some((table, field)) = &layout.tag {
        let tag = loads.registers(net, "tag", table).get(net, *field);
        let is_asked = equal(net, "reads_tag", column, Net::constant(field.column as u64));
        let is_asked = net.at(is_asked, layout.stages.reply as i32 - 2);
        entries.push(only_if(net, "tag", is_asked, tag));
    }
    let entry = merge(net, "entry", &entries);
    let entry = net.delay(entry, 1);
    let words = Vec::from_iter((0..ENTRY_WORDS as u32).map(|at| net.bits(entry, 32 * at, 32)));
    let reply = select(net, "reply", word, &words);
    let reply = net.cast(reply, Span::WORD);
    let reply = net.at(reply, layout.stages.reply as i32);
    let [is_roomy, out_valid, out_data] = replies::place(net, inlet, reading, reply);
    net.drive(has_room, is_roomy);

    let ended = only_if(net, "ended", sequencer["sweep_ends"], port["replicas"]);
    net.expose(SWEEPS_ENDED, ended);
    for name in ["beat", "turn", "step"].into_iter().chain(rows.map(|_| "term")) {
        net.expose(&format!("at_{name}"), sequencer[name]);
    }
    Outlet { in_ready: port["in_ready"], out_valid, out_data }
}

/// Places the banks. It gives whether all lanes are done, and each bank's reply to the host.
fn banks(net: &mut Netlist, layout: &Layout, spilled: &Spilled, bus: &Bus) -> (Net, Vec<Net>) {
    let (mut done, mut replies, mut first_lane, mut first_team) = (Vec::new(), Vec::new(), 0, 0);
    let modules = &mut bank::Modules::default();
    for (index, fields) in layout.banks().enumerate() {
        let bank = Bank::new(layout, spilled, fields, first_team);
        let outputs = bank.place(net, &format!("bank_{index}"), bus, first_lane, modules);
        done.push(outputs["all_done"]);
        replies.push(outputs["reply"]);
        (first_lane, first_team) =
            (first_lane + fields.len(), first_team + fields.len().div_ceil(TEAM));
    }
    net.set_pipelined(true);
    let all_done = all(net, "done", &done);
    net.set_pipelined(false);
    (net.at(all_done, layout.stages.verdict as i32), replies)
}
