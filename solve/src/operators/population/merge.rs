//! Merging: the vertices on whose relative states a few parents agree become one, and the machine
//! anneals the small problem that is left. On a lattice the parents err in different places, so the child
//! is far better than any of them. On a random graph it is no better.

use pdit_model::{Backend, Job, Problem, State};
use rand::Rng as _;

use super::search::{Halt, Member, Search, assess, ranked};
use super::{Recipe, absorb, side_by_side};
use crate::SolveError;
use crate::presolve::{self, Reduction};
use crate::search::Run;
use crate::tuning::level::LANES;
use crate::tuning::population::*;

/// The last of ever smaller generations of merges, and whether they paid. The first few show that.
pub(super) fn tournament(
    search: &mut Search,
    members: Vec<Member>,
) -> Result<(Vec<Member>, bool), Halt> {
    let mut members = ranked(members);
    let pilots = generation(search, &members, PILOT_MERGES)?;
    let gain: f64 = members.iter().zip(&pilots).map(|(old, new)| old.cost - new.cost).sum();
    let spread = members[members.len() / 2].cost - members[0].cost;
    if gain <= PILOT_MERGES as f64 * spread {
        return Ok((ranked([pilots, members].concat()), false));
    }
    while members.len() > PARENTS {
        let size = (members.len() as f64 * SHRINKAGE) as usize;
        members = generation(search, &members, size.max(PARENTS))?;
    }
    Ok((members, true))
}

/// Merges the best of an era, which come first in `members`, with the best of earlier ones.
pub(super) fn with_elders(
    search: &mut Search,
    mut members: Vec<Member>,
    elders: &mut Vec<Member>,
) -> Result<(), Halt> {
    members.truncate(LANES);
    let mut child = members[0].states.clone();
    members[1..].iter().for_each(|other| {
        absorb(search.problem, &mut child, &other.states, |_, _, rise| rise <= 0.0)
    });
    members[0] = search.round(vec![child])?.remove(0);
    members.truncate(PARENTS);
    let heir = generation(search, &members, 1)?;
    *elders = ranked([heir, std::mem::take(elders)].concat());
    elders.truncate(ELDERS);
    if elders.len() > 1 {
        // The others stay as they are, so that they still differ from the best.
        elders[0] = generation(search, elders, 1)?.remove(0);
    }
    Ok(())
}

/// A child of each of the first `count` members and others drawn at random, the cheapest first.
fn generation(search: &mut Search, members: &[Member], count: usize) -> Result<Vec<Member>, Halt> {
    let Search { problem, recipe, run, .. } = *search;
    let draw = |first: usize| {
        let mut parents = vec![first];
        while parents.len() < PARENTS.min(members.len()) {
            let other = search.rng.random_range(0..members.len() as u32) as usize;
            parents.extend((!parents.contains(&other)).then_some(other));
        }
        let states: Vec<&[State]> = parents.iter().map(|&p| &members[p].states[..]).collect();
        (states, search.rng.random::<u64>())
    };
    let families: Vec<_> = (0..count).map(draw).collect();
    let children = side_by_side(0..count, search.backend, |index, backend| {
        let (parents, seed) = &families[index];
        (!run.is_over()).then(|| merge(problem, parents, *seed, recipe, backend, run))
    })?;
    Ok(ranked(search.round(children)?))
}

/// A child that costs no more than the first parent.
fn merge(
    problem: &Problem,
    parents: &[&[State]],
    seed: u64,
    recipe: &Recipe,
    backend: &mut dyn Backend,
    run: &Run,
) -> Result<Vec<State>, SolveError> {
    let mut reduction: Reduction = presolve::agreement(problem, parents);
    reduction.extend(presolve::simplify(&reduction.problem));
    let (left, mut child) = (&reduction.problem, reduction.restrict(parents[0]));
    // With nothing left the child is exact, and with most left it would be one more anneal.
    if left.fixed.is_none() && 2 * left.vertex_count() <= problem.vertex_count() {
        let anneal = recipe.anneal((recipe.hot, recipe.cold), MERGE_SWEEPS)?;
        let job = Job::new(left, recipe.design, &anneal, seed, 0..LANES as u64);
        let results = run.execute(backend, &job, false)?.replicas;
        let results = results.into_iter().map(|replica| replica.states).collect();
        let results = ranked(assess(left, results, recipe.cold));
        results
            .iter()
            .take(ABSORBED)
            .for_each(|other| absorb(left, &mut child, &other.states, |_, _, rise| rise <= 0.0));
    }
    Ok(reduction.restore(&child))
}
