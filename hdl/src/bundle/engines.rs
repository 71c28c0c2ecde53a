//! Chooses the engines of a card that is filled for one problem.

use pdit_model::Machine;
use pdit_model::machine::Capacity;

use super::placement::{filled, forecast, in_proportion};
use crate::CoreError;

/// The most replicas of a filled card of several engines. Engines are for finishing a few replicas
/// soon, and the host must start and score each.
pub const MOST_REPLICAS: usize = 256;
/// Faster replicas are worth the loss of some updates: a choice needs this share of the best one's.
const GOOD_SHARE: f64 = 0.9;
/// The lanes of the first forecast.
const FIRST_LANES: usize = 32;

/// The most engines with which a filled card sweeps [`MOST_REPLICAS`] nearly as soon as it can. A
/// partition keeps one, as its searches are many short jobs that the host must schedule.
/// `machine_of` gives the problem's machine with so many engines, if it can have them.
pub fn engines_for(machine_of: impl Fn(usize) -> Option<Machine>) -> Result<usize, CoreError> {
    let (mut chosen, mut best) = (1, 0.0);
    for engines in (0..=Capacity::MOST_ENGINES.ilog2()).map(|bits| 1 << bits) {
        let Some(machine) = machine_of(engines) else { break };
        if !machine.counters.is_empty() {
            break;
        }
        let period = machine.sweep_period() as f64;
        // A forecast takes far longer than a schedule.
        if MOST_REPLICAS as f64 / period < GOOD_SHARE * best {
            continue;
        }
        let sweeps = likely_lanes(&machine)?.min(MOST_REPLICAS as f64) / period;
        if sweeps < GOOD_SHARE * best || sweeps == 0.0 {
            break;
        }
        (chosen, best) = (engines, sweeps.max(best));
    }
    Ok(chosen)
}

/// About how many lanes of `machine` all SLRs hold, from two forecasts.
fn likely_lanes(machine: &Machine) -> Result<f64, CoreError> {
    let rooms = Vec::from_iter(machine.board.order().into_iter().map(|slr| filled(machine, slr)));
    let guess = in_proportion(FIRST_LANES, forecast(&machine.with_lanes(FIRST_LANES))?, rooms[0]);
    let lanes = guess.clamp(1, Capacity::MOST_LANES);
    let need = forecast(&machine.with_lanes(lanes))?;
    let held = rooms.iter().map(|&room| in_proportion(lanes, need, room).min(Capacity::MOST_LANES));
    Ok(held.sum::<usize>() as f64)
}
