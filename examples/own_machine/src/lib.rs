//! A small Potts machine from pdit's rust-hdl blocks, as a start for a design of your own.

mod machine;

use std::error::Error;
use std::sync::{Arc, Mutex};

pub use machine::{Machine, STATES, VERTICES};
use pdit_model::machine::Replica;
use pdit_model::noise::Key;
use pdit_model::{Anneal, Compiled, Design, Graph, Job, Partitioning};
use rust_hdl::prelude::*;

/// The state of each vertex, after each sweep.
pub type History = Vec<Vec<u8>>;

/// The machine's graph and the paper's anneal, in the machine's integers.
pub fn compile(sweeps: u64) -> Result<Compiled, Box<dyn Error>> {
    let half = VERTICES / 2;
    let ring = (0..VERTICES).map(|vertex| (vertex, (vertex + 1) % VERTICES, 1.0));
    let chords = (0..half).map(|vertex| (vertex, vertex + half, 1.0));
    let graph = Graph::from_edges(VERTICES, &Vec::from_iter(ring.chain(chords)))?;
    let problem = Partitioning::new(STATES, 1.0).problem(graph)?;
    let anneal = Anneal { lambda: vec![1.0], ..Anneal::paper(sweeps)? };
    Ok(Job::new(&problem, Design::PAPER, &anneal, 1, 0..1).compile()?)
}

/// What pdit's reference dynamics give.
pub fn reference(compiled: &Compiled, key: Key) -> History {
    let mut replica = Replica::new(&compiled.machine, &compiled.program, key, None);
    let sweep = |step| {
        replica.sweep(step);
        replica.states.iter().map(|&state| state as u8).collect()
    };
    compiled.program.sweep_steps().map(sweep).collect()
}

/// What `machine` gives in rust-hdl's simulator.
pub fn simulated(machine: Machine, sweeps: u64) -> Result<History, String> {
    let history = Arc::new(Mutex::new(History::new()));
    let (mut simulation, seen) = (Simulation::new(), Arc::clone(&history));
    simulation.add_clock(5, |machine: &mut Box<Machine>| machine.clock.next = !machine.clock.val());
    simulation.add_testbench(move |mut sim: Sim<Machine>| {
        let mut machine = sim.init()?;
        for _ in 0..sweeps {
            machine = sim.watch(|machine| machine.swept.val(), machine)?;
            let states = machine.states.iter().map(|state| state.val().to_u8()).collect();
            seen.lock().map_err(|_| SimError::SimPanic)?.push(states);
            machine = sim.watch(|machine| !machine.swept.val(), machine)?;
        }
        sim.done(machine)
    });
    let ran = simulation.run(Box::new(machine), 10 * 37 * (sweeps + 2));
    ran.map_err(|cause| format!("the simulation failed: {cause:?}"))?;
    history.lock().map(|history| history.clone()).map_err(|cause| cause.to_string())
}
