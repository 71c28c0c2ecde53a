//! Multilevel annealing of a partition, by a population of replicas.
//!
//! In the first round each replica makes a partition from nothing. In each later one it improves
//! its partition or combines it with another's. A round depends only on the one before it and on
//! the seed, so the number of threads changes nothing.

mod band;
mod coarsen;
mod contract;
mod level;
mod ranking;
mod recipe;
mod region;
mod steering;
mod step;
mod worker;

use std::ops::Range;
use std::time::Instant;

use pdit_model::{Backend, Cluster, Problem, State};
use rand::Rng as _;

pub(crate) use self::recipe::Recipe;
use self::step::Origin;
pub(crate) use self::step::{Member, Step};
use self::worker::Tactic;
use crate::operators::population::side_by_side;
use crate::operators::repair;
use crate::plan::Request;
use crate::score::{Scored, is_partition};
use crate::search::{Found, Run};
use crate::tuning::multilevel::*;
use crate::{Settings, SolveError, cluster, rng_for};

/// Whether `problem` can be coarsened: a partition whose cost is a cut of weights of 0 or more.
pub(crate) fn suits(problem: &Problem) -> bool {
    is_partition(problem)
        && problem.fields.is_none()
        && problem.tables.is_empty()
        && problem.rows.is_empty()
        && problem.graph.stored_weights().iter().all(|&weight| weight >= 0.0)
}

struct Search<'a> {
    problem: &'a Problem,
    request: &'a Request,
    recipe: &'a Recipe,
    run: &'a Run<'a>,
    members: Vec<Member>,
}

pub(crate) fn search(
    problem: &Problem,
    request: &Request,
    recipe: &Recipe,
    backend: &mut dyn Backend,
    run: &Run,
) -> Result<Found, SolveError> {
    let settings = &request.settings;
    let roundings = recipe.rehearse(problem, settings)?;
    run.expect(recipe.rounds.saturating_mul(recipe.replicas.unwrap_or(1) as u64));
    let mut search = Search { problem, request, recipe, run, members: Vec::new() };
    search.populate(backend)?;
    let (mut rounds, mut is_repeatable) = (1, !run.is_over());
    while rounds < search.recipe.rounds && !search.is_done() {
        let children = search.round(rounds, 0..search.members.len(), backend)?;
        if run.is_over() && !run.was_cut_short() && rounds >= ROUNDS_TO_SPARE_ONE {
            break;
        }
        is_repeatable = !run.is_over();
        children.into_iter().enumerate().for_each(|(index, child)| search.admit(index, child));
        rounds += 1;
    }
    if run.is_bit_exact() {
        run.warn(roundings);
    }
    let chosen = Settings {
        replicas: Some(search.recipe.replicas.unwrap_or(search.members.len()) as u64),
        rounds: Some(rounds),
        time_limit: settings.time_limit.filter(|_| !is_repeatable),
        ..search.recipe.settings(settings)
    };
    search.conclude(chosen)
}

impl Search<'_> {
    /// The first round. Under a time limit, its first passes show how many replicas to keep.
    fn populate(&mut self, backend: &mut dyn Backend) -> Result<(), SolveError> {
        let threads = if backend.fork().is_some() { rayon::current_num_threads() } else { 1 };
        let width = backend.cluster().map_or(threads, Cluster::width);
        let (began, first) = (Instant::now(), self.recipe.replicas.unwrap_or(width));
        self.members = self.round(0, 0..first, backend)?;
        if let (None, Some(allowance)) = (self.recipe.replicas, self.run.allowance) {
            let all = recipe::replicas_for(allowance, began.elapsed(), width);
            let rest = self.round(0, first..all, backend)?;
            self.members.extend(rest);
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        let is_final = |Member { result: Scored { score, .. }, .. }: &Member| {
            self.run.meets_target(*score) || (score.is_sound() && score.cost <= self.problem.offset)
        };
        self.members.iter().any(is_final) || self.run.is_over()
    }

    /// What these replicas make in one round: side by side on a cluster, or if the back end forks.
    fn round(
        &self,
        round: u64,
        replicas: Range<usize>,
        backend: &mut dyn Backend,
    ) -> Result<Vec<Member>, SolveError> {
        let Self { problem, run, .. } = *self;
        if let Some(hosts) = backend.cluster() {
            return cluster::take_steps(hosts, problem, replicas.map(|i| self.step(round, i)), run);
        }
        let step = |index: usize, backend: &mut dyn Backend| {
            let child = self.step(round, index).take(problem, backend, run).transpose()?;
            Some(child.inspect(|child| child.report(run)))
        };
        side_by_side(replicas, backend, step)
    }

    fn step(&self, round: u64, index: usize) -> Step {
        let Self { problem, request, .. } = *self;
        let is_direct = problem.states <= MOST_DIRECT_PARTS;
        let origin = if round == 0 {
            let trace_every = request.settings.trace_every.filter(|_| is_direct);
            Origin::First { start: request.start.clone(), trace_every }
        } else {
            // All replicas use one tactic, so that they take about as long as one another.
            let (shared, count) =
                (&mut rng_for(request.seed, [round, u64::MAX]), self.members.len());
            let may_combine = count > 1 && is_direct;
            let tactic = Tactic::of_round(round, may_combine, request.start.is_none(), shared);
            let shift = shared.random_range(1..count.max(2) as u32) as usize;
            let partner = self.members[(index + shift) % count].result.clone();
            Origin::Parents { tactic, parent: self.members[index].clone(), partner }
        };
        Step { recipe: self.recipe.clone(), seed: request.seed, round, index, origin }
    }

    /// A child takes the place of the member most like it among those that are no better, which
    /// keeps the population varied. Its rivals are its parent and the next few members.
    fn admit(&mut self, parent: usize, child: Member) {
        let (count, Scored { states, score }) = (self.members.len(), &child.result);
        let rivals = (parent..parent + count.min(MOST_RIVALS)).map(|index| index % count);
        let rival = rivals.filter(|&index| *score <= self.members[index].result.score).min_by_key(
            |&index| distance(self.problem, states, &self.members[index].result.states),
        );
        if let Some(rival) = rival {
            self.members[rival] = child;
        }
    }

    fn conclude(mut self, chosen: Settings) -> Result<Found, SolveError> {
        let Self { problem, request, run, .. } = self;
        let order = |&a: &usize, &b: &usize| {
            self.members[a].result.score.order(&self.members[b].result.score)
        };
        let leader = (0..self.members.len()).min_by(order).ok_or_else(|| run.no_result())?;
        if self.recipe.finish {
            let result = &mut self.members[leader].result;
            if !self.recipe.has_hubs && !run.is_over() {
                let haste = repair::Haste { chained: None, is_late: &|| run.is_over() };
                *result = repair::gather(problem, result.clone(), haste);
            }
            *result = repair::polish(problem, result.clone(), request.seed, run);
        }
        if request.settings.trace_every.is_some() && problem.states > MOST_DIRECT_PARTS {
            run.warn([format!(
                "there is no trace, since more than {MOST_DIRECT_PARTS} parts are annealed a few at \
                 a time; use --levels 1 for one"
            )]);
        }
        let replicas =
            self.members.iter().map(|m| m.result.of_replica(m.sweeps, request)).collect();
        let Member { result: best, trace, .. } = self.members.swap_remove(leader);
        Ok(Found { best, replicas, trace, chosen })
    }
}

/// The number of edges that only one of two partitions cuts.
fn distance(problem: &Problem, a: &[State], b: &[State]) -> usize {
    problem.graph.edges().filter(|&(u, v, _)| (a[u] == a[v]) != (b[u] == b[v])).count()
}
