//! Genetic renormalisation (Houdayer and Martin, "Renormalization for discrete optimization", 1999): the
//! vertices on whose relative states a few parents agree merge into one, and the machine anneals the small
//! problem that is left. On a lattice the parents err in different places, so the child is far better than
//! any of them. On a random graph it is no better.

use pdit_model::{Backend, Job, Problem, State};
use rand::Rng as _;

use super::Recipe;
use super::replicas::{Candidate, Replicas, assess, ranked};
use crate::SolveError;
use crate::name::Name;
use crate::operators::crossover::partition_crossover;
use crate::presolve::{self, Reduction};
use crate::search::{Halt, Run, side_by_side};
use crate::tuning::level::LANES;

/// The last of ever smaller generations of merges, and whether they paid. The first few show that.
pub(super) fn tournament(
    replicas: &mut Replicas,
    members: Vec<Candidate>,
) -> Result<(Vec<Candidate>, bool), Halt> {
    let tuning = &*replicas.search.run.tuning;
    let mut members = ranked(members);
    if !replicas.search.run.allows(Name::Renormalisation) {
        return Ok((members, false));
    }
    let pilots = generation(replicas, &members, tuning.population.pilot_merges)?;
    let gain: f64 = members.iter().zip(&pilots).map(|(old, new)| old.cost - new.cost).sum();
    let spread = members[members.len() / 2].cost - members[0].cost;
    if gain <= tuning.population.pilot_merges as f64 * spread {
        return Ok((ranked([pilots, members].concat()), false));
    }
    while members.len() > tuning.population.parents {
        let size = (members.len() as f64 * tuning.population.shrinkage) as usize;
        members = generation(replicas, &members, size.max(tuning.population.parents))?;
    }
    Ok((members, true))
}

/// Merges the best of a restart, which come first in `members`, with the elites of earlier ones.
pub(super) fn with_elites(
    replicas: &mut Replicas,
    mut members: Vec<Candidate>,
    elites: &mut Vec<Candidate>,
) -> Result<(), Halt> {
    let tuning = &*replicas.search.run.tuning;
    members.truncate(LANES);
    let mut child = members[0].states.clone();
    let (problem, run) = (replicas.search.problem, replicas.search.run);
    improve(problem, &mut child, &members[1..], run);
    members[0] = replicas.end_round(Name::PartitionCrossover, vec![child])?.remove(0);
    if !run.allows(Name::Renormalisation) {
        return Ok(());
    }
    members.truncate(tuning.population.parents);
    let heir = generation(replicas, &members, 1)?;
    *elites = ranked([heir, std::mem::take(elites)].concat());
    elites.truncate(tuning.population.elites);
    if elites.len() > 1 {
        // The others stay as they are, so that they still differ from the best.
        elites[0] = generation(replicas, elites, 1)?.remove(0);
    }
    Ok(())
}

/// A child of each of the first `count` members and others drawn at random, the cheapest first.
fn generation(
    replicas: &mut Replicas,
    members: &[Candidate],
    count: usize,
) -> Result<Vec<Candidate>, Halt> {
    let tuning = &*replicas.search.run.tuning;
    let (search, recipe) = (&mut *replicas.search, replicas.shared.recipe);
    let (problem, run) = (search.problem, search.run);
    let draw = |first: usize| {
        let mut parents = vec![first];
        while parents.len() < tuning.population.parents.min(members.len()) {
            let other = search.rng.random_range(0..members.len() as u32) as usize;
            parents.extend((!parents.contains(&other)).then_some(other));
        }
        let states: Vec<&[State]> = parents.iter().map(|&p| &members[p].states[..]).collect();
        (states, search.rng.random::<u64>())
    };
    let families: Vec<_> = (0..count).map(draw).collect();
    let children = side_by_side(0..count, search.backend, run, |index, backend| {
        let (parents, seed) = &families[index];
        (!run.is_over()).then(|| merge(problem, parents, *seed, recipe, backend, run))
    })?;
    Ok(ranked(replicas.end_round(Name::Renormalisation, children)?))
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
    let tuning = &*run.tuning;
    let mut reduction: Reduction = presolve::agreement(problem, parents);
    reduction.extend(presolve::simplify_until(&reduction.problem, &run.clock(), 0));
    let (left, mut child) = (&reduction.problem, reduction.restrict(parents[0]));
    // With nothing left the child is exact, and with most left it would be one more anneal.
    if left.fixed.is_none() && 2 * left.vertex_count() <= problem.vertex_count() {
        let anneal = recipe.anneal((recipe.hot, recipe.cold), tuning.population.merge_sweeps)?;
        let job = Job::new(left, recipe.design, &anneal, seed, 0..LANES as u64);
        let results = run.execute(Name::Renormalisation, backend, &job, false)?.replicas;
        let results = results.into_iter().map(|replica| replica.states).collect();
        let results = ranked(assess(left, results, recipe.cold));
        improve(left, &mut child, &results[..results.len().min(tuning.population.crossed)], run);
    }
    Ok(reduction.postsolve(&child))
}

/// Gives `child` whatever `others` do better.
fn improve(problem: &Problem, child: &mut [State], others: &[Candidate], run: &Run) {
    let cross = |other: &Candidate| {
        partition_crossover(problem, child, &other.states, |_, _, rise| rise <= 0.0)
    };
    run.step(Name::PartitionCrossover, || others.iter().for_each(cross));
}
