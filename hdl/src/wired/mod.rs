//! The architectures that are wired for one graph, and the blocks that they share.

mod broadcast;
mod cell;
mod counters;
mod folded;
pub(crate) mod interleaved;
mod loader;
mod paper;
mod progress;
mod reporter;
mod ring;
mod rows;
mod sequencer;
pub(crate) mod sequential;

use pdit_model::{Architecture, Machine, Proposal};

use crate::error::CoreError;

/// Refuses a machine with an option that these cores lack, or one that would take minutes and
/// gigabytes to generate, and could never be built.
pub(crate) fn check(machine: &Machine) -> Result<(), CoreError> {
    if machine.domains.is_some() {
        return Err(CoreError::Lacks("variables with their own numbers of states"));
    }
    if machine.live.is_some() {
        return Err(CoreError::Lacks("live rows"));
    }
    let terms = machine.vertex_count() * machine.states * machine.counters.len().max(1);
    let entries = machine.tables.as_ref().map_or(0, |tables| tables.entries.len());
    let sizes = [
        ("vertices", machine.vertex_count(), 50_000),
        ("edges", machine.graph.edge_count(), 500_000),
        ("combinations of a vertex, a state and a constraint", terms, 2_000_000),
        ("rows", machine.row_count(), 10_000),
        ("terms in its rows", machine.rows.as_ref().map_or(0, |rows| rows.term_count()), 500_000),
        ("entries in its tables", entries, 1_000_000),
        ("combinations of a cell's input and a batch", folded::choices(machine), 20_000_000),
    ];
    match sizes.into_iter().find(|&(_, found, limit)| found > limit) {
        Some((what, found, limit)) => Err(CoreError::TooLarge { what, found, limit }),
        None => Ok(()),
    }
}

/// What the Verilog's header says of the machine.
pub(crate) fn description(machine: &Machine) -> String {
    let arch = match machine.arch {
        Architecture::Paper => "paper",
        Architecture::Interleaved => "interleaved",
        Architecture::Streamed => "streamed",
        Architecture::Folded => "folded",
    };
    let rule = match machine.proposal {
        Proposal::Ring => "ring",
        Proposal::Any => "any",
        Proposal::Neighbour => "neighbour",
    };
    let constraints = match &machine.rows {
        Some(rows) => {
            format!("{} row(s) of {} terms with multipliers", rows.count, rows.term_count())
        }
        None => format!("{} constraint(s)", machine.counters.len()),
    };
    let tables = machine.tables.as_ref().map_or(String::new(), |tables| {
        format!("Its pairs share {} J(s_i, s_j) table(s).\n", tables.list.len())
    });
    let fold = machine.fold.as_ref().map_or(String::new(), |fold| {
        let (cells, batches) = (fold.cells, fold.batches.len());
        let products = if fold.dsp { "may take DSPs" } else { "are made of adders" };
        format!("{cells} cell(s) serve the vertices in {batches} batch(es). Products {products}.\n")
    });
    format!(
        "{arch} architecture: {} vertices, {} edges, {} states, {} color groups,\n\
         {constraints}, {rule} proposals, beta in {}, {} best-state register.\n\
         {tables}{fold}A sweep takes {} clocks, with {} replica(s) in flight",
        machine.vertex_count(),
        machine.graph.edge_count(),
        machine.states,
        machine.groups.len(),
        machine.beta_format,
        if machine.keep_best { "a" } else { "no" },
        machine.sweep_period(),
        machine.replicas_in_flight(),
    )
}
