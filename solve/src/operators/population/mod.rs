//! Replicas that cooperate on an unconstrained problem.
//!
//! The search is a series of **eras**, each from random states and longer than the last. In an era the
//! replicas [merge](merge), are [resampled](resample) as they cool, or [breed](breed), whichever has paid
//! so far. No step looks at the clock, so a longer run only adds steps to a shorter one.

mod breed;
mod merge;
mod recipe;
mod resample;
mod search;
mod shared;

use pdit_model::{Backend, Problem};

pub(crate) use self::recipe::{Recipe, suits};
use self::search::{Halt, Search};
pub(crate) use self::shared::{absorb, rough_cuts, side_by_side};
use crate::SolveError;
use crate::plan::Request;
use crate::search::{Found, Run};
use crate::tuning::population::*;

pub(crate) fn search(
    problem: &Problem,
    request: &Request,
    recipe: &Recipe,
    backend: &mut dyn Backend,
    run: &Run,
) -> Result<Found, SolveError> {
    let mut search = Search::new(problem, request, recipe, backend, run);
    match eras(&mut search) {
        Ok(()) | Err(Halt::Done) => search.conclude(),
        Err(Halt::Failed(error)) => Err(error),
    }
}

fn eras(search: &mut Search) -> Result<(), Halt> {
    let recipe = search.recipe;
    let (mut merging_pays, mut breeding_pays) = (false, breed::suits(search.problem));
    let (mut glass, mut elders) = (recipe.hot, Vec::new());
    for sweeps in recipe.lengths() {
        let members = if merging_pays || sweeps < LEAST_RESAMPLED {
            let members = search.anneal(&[], (recipe.hot, recipe.cold), sweeps, false)?;
            let members = search.round(members)?;
            let merged;
            (merged, merging_pays) = merge::tournament(search, members)?;
            merged
        } else {
            resample::era(search, sweeps, &mut glass)?
        };
        merge::with_elders(search, members, &mut elders)?;
        let mut generations = FIRST_GENERATIONS;
        while breeding_pays && sweeps >= LEAST_BRED {
            let before = search.best_cost();
            breeding_pays = breed::era(search, glass, generations)?;
            if breeding_pays && recipe.eras < usize::MAX {
                // Only a search with a limit of its own has time for more.
                return Ok(());
            }
            if search.best_cost() >= before && generations > 2 * FIRST_GENERATIONS {
                break;
            }
            generations *= 2;
        }
    }
    Ok(())
}
