//! The library: its public types, which hide the other crates', and the choice of back end.
//!
//! The package `pdit` re-exports the types, and only what it re-exports is stable. [`runner`] and
//! [`sampler`] are for the command and the Python package.
#![warn(missing_docs)]

mod card;
mod choices;
mod constraint;
mod error;
mod graph;
mod model;
mod parts;
mod problem;
pub mod runner;
pub mod sampler;
mod sampling;
mod settings;
mod solution;
mod total;

pub use card::Modelled;
pub use choices::{Architecture, Proposal};
pub use constraint::Constraint;
pub use error::Error;
pub use graph::Graph;
pub use model::Model;
pub use parts::Parts;
pub use pdit_model::Shape;
pub use pdit_solve::sample::{Measured, Observables};
pub use pdit_solve::{Account, Backend, Status};
pub use problem::Problem;
pub use sampling::{Sample, Samples, Sampling};
pub use settings::Settings;
pub use solution::{Replica, Solution};
pub use total::Total;

use pdit_model::State;

/// `index` if it is below `count`; `what` is "state", "variable" or the like.
fn within(what: &str, index: usize, count: usize) -> Result<usize, Error> {
    if index < count {
        return Ok(index);
    }
    Err(Error::Input(format!("there is no {what} {index}: there are {count}, numbered from 0")))
}

fn state_within(state: usize, states: usize) -> Result<State, Error> {
    within("state", state, states.min(pdit_model::Problem::MAX_STATES)).map(|state| state as State)
}

/// One entry for each variable, from `(variable, state)` pairs; `None` if there are no pairs.
fn fixed_states(
    pairs: &[(usize, usize)],
    variables: usize,
    states: usize,
) -> Result<Option<Vec<Option<State>>>, Error> {
    if pairs.is_empty() {
        return Ok(None);
    }
    let mut fixed = vec![None; variables];
    for &(variable, state) in pairs {
        let state = state_within(state, states)?;
        let before = fixed[within("variable", variable, variables)?].replace(state);
        if let Some(other) = before.filter(|&other| other != state) {
            let cause =
                format!("variable {variable} is fixed in both state {other} and state {state}");
            return Err(Error::Input(cause));
        }
    }
    Ok(Some(fixed))
}
