//! The folded sweep: a few pipelined cells take one batch of vertices at each clock, and their new
//! states are counted as they pass. [`Fold`] has the batches and the stages, and a net's time here
//! is its stage.
//!
//! Nothing stalls. Between passes the cells work on, and nothing takes their results.

mod batches;
mod bias;
mod cell;
mod counts;
mod feed;
mod states;

use pdit_model::Machine;
use pdit_model::machine::folded::Fold;
use pdit_model::machine::interleaved::Timeline;

use super::broadcast::{Broadcast, TILE_CELLS};
use super::reporter::{Answer, pack_states};
use super::sequential::{Engine, Sweep};
use crate::blocks::table::Lookups;
use crate::netlist::prelude::*;
use batches::Batches;
use counts::Counts;
use feed::Feeder;
use states::States;

/// Builds the cells, the vertices' registers, the counters and the controllers.
pub(super) fn sweep(engine: &mut Engine, fold: &Fold, exhausted: Net) -> Sweep {
    let machine = engine.machine;
    engine.net.set_dsp(fold.dsp);
    let (key, step) = (engine.key(), engine.step(exhausted));
    let (net, orders) = (&mut *engine.net, &engine.control);
    let next_batch = net.retime(orders["next_batch"], -1);
    let states = States::new(net, machine, fold);
    let wire = |cell| net.wire(&format!("cell_{cell}_state"), Span::below(machine.states));
    let outcomes = Vec::from_iter((0..fold.cells).map(wire));
    states.renew(net, orders, &outcomes);

    let counts = Counts::new(net, machine, fold, orders, next_batch);
    let (populations, totals) = (counts.populations(net, &outcomes), counts.totals(net, &outcomes));
    let sample = net.delay(orders["filter"], fold.control as u32);
    let biases = bias::biases(engine, &step, &populations, sample);
    // The totals stand still until the sample, so the controllers need no times.
    engine.net.set_pipelined(true);
    let (multipliers, prices) = engine.rows(&step, &totals, sample);
    engine.net.set_pipelined(false);

    let (net, orders) = (&mut *engine.net, &engine.control);
    let (key, seed) = (Broadcast::used_bits(net, machine, key), orders["starting"]);
    let source = Broadcast { key, beta: step.beta, biases, seed, update: Net::constant(false) };
    let (mut batches, mut lookups) = (Batches::new(next_batch), Lookups::of(machine));
    let mut rises = Vec::new();
    for (tile, outcomes) in outcomes.chunks(TILE_CELLS).enumerate() {
        let broadcast = source.map(Timeline::of(machine).cell, |name, value, _| {
            net.kept(&format!("tile_{tile}_{}", name.replace("salted", "key")), value)
        });
        let mut feeder = Feeder::new(machine, fold, &mut batches, &states.of_vertex, &prices, tile);
        for (cell, &outcome) in (tile * TILE_CELLS..).zip(outcomes) {
            let name = format!("cell_{cell}");
            let feed = net.scope(&name, |net| feeder.feed(net, cell));
            let placed = cell::place(net, &name, machine, fold, &broadcast, feed, &mut lookups);
            net.drive(outcome, placed["state"]);
            rises.push(placed["rise"]);
        }
    }
    let cost = counts.cost(net, orders["take_key"], &rises);
    let answer = Answer { cost, populations, states: pack_states(net, machine, &states.of_vertex) };
    Sweep { answer, totals, multipliers }
}

/// A bound on the entries of all multiplexers and tables that a batch's number chooses among.
pub(super) fn choices(machine: &Machine) -> usize {
    let Some(fold) = &machine.fold else { return 0 };
    let width = |vertex: usize| machine.graph.degree(vertex) + machine.terms_of(vertex).len();
    let widest = |cell| served(fold, cell).flatten().map(width).max().unwrap_or(0);
    let lanes = fold.cells * machine.states;
    let terms = machine.rows.as_ref().map_or(0, |rows| rows.term_count().min(rows.count * lanes));
    let inputs = (0..fold.cells).map(widest).sum::<usize>();
    fold.batches.len() * (inputs + lanes * (1 + machine.counters.len()) + terms)
}

/// The vertex that `cell` serves in each batch, if any.
fn served(fold: &Fold, cell: usize) -> impl Iterator<Item = Option<usize>> {
    fold.batches.iter().map(move |batch| batch.get(cell).map(|&vertex| vertex as usize))
}
