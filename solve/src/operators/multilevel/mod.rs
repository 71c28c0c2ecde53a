//! Multilevel annealing of a partition, in an evolutionary search (Sanders and Schulz, "Distributed
//! evolutionary graph partitioning", 2012).
//!
//! In the first round each member makes a partition from nothing. In each later one, one operator improves
//! every member. A round depends only on the one before it and on the seed, so the number of threads
//! changes nothing.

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

use pdit_model::{Cluster, Problem, State};
use rand::Rng as _;

pub(crate) use self::recipe::Recipe;
use self::step::Origin;
pub(crate) use self::step::Step;
use self::worker::Tactic;
use crate::name::Name;
use crate::operators::repair;

use crate::score::{Scored, is_partition, is_plain_potts};
use crate::search::{Claim, Found, Halt, Member, Operator, Search, side_by_side};
use crate::tuning::multilevel::{MOST_DIRECT_PARTS, MOST_RIVALS, ROTA};
use crate::{Settings, SolveError, cluster, rng_for};

/// Whether `problem` can be coarsened: a partition whose cost is a cut of weights of 0 or more.
pub(crate) fn suits(problem: &Problem) -> bool {
    is_partition(problem)
        && is_plain_potts(problem)
        && problem.fields.is_none()
        && problem.tables.is_empty()
        && problem.rows.is_empty()
        && problem.graph.stored_weights().iter().all(|&weight| weight >= 0.0)
}

pub(crate) fn operators(recipe: &Recipe) -> Vec<Box<dyn Operator + '_>> {
    let pass = |name| Box::new(Pass { recipe, name }) as Box<dyn Operator>;
    let first = Box::new(FirstPass { recipe, roundings: Vec::new() });
    vec![first, pass(Name::Repartition), pass(Name::Combine), pass(Name::VCycle)]
}

/// Makes the population.
struct FirstPass<'a> {
    recipe: &'a Recipe,
    /// What the machine's formats do to the weights.
    roundings: Vec<String>,
}

impl Operator for FirstPass<'_> {
    fn claim(&self, search: &Search) -> Claim {
        Claim::share_if(search.population.is_empty(), 1.0)
    }

    /// Under a time limit, the first passes show how many members to keep.
    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let (recipe, request, run) = (self.recipe, search.request, search.run);
        self.roundings = recipe.rehearse(search.problem, &request.settings)?;
        run.expect(recipe.rounds.saturating_mul(recipe.replicas.unwrap_or(1) as u64));
        let trace_every = request.settings.trace_every.filter(|_| is_direct(search));
        let origin = |_| Origin::First { start: request.start.clone(), trace_every };
        let threads =
            if search.backend.fork().is_some() { rayon::current_num_threads() } else { 1 };
        let width = search.backend.cluster().map_or(threads, Cluster::width);
        let (began, first) = (Instant::now(), recipe.replicas.unwrap_or(width));
        search.population = children(search, recipe, Name::Multilevel, 0..first, origin)?;
        if let (None, Some(allowance)) = (recipe.replicas, run.allowance) {
            let all = recipe::replicas_for(allowance, began.elapsed(), width, tuning);
            let rest = children(search, recipe, Name::Multilevel, first..all, origin)?;
            search.population.extend(rest);
        }
        Ok(())
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        let (recipe, rounds, is_direct) = (self.recipe, search.rounds(), is_direct(search));
        let Search { problem, request, run, population: ref mut members, .. } = *search;
        if run.is_bit_exact() {
            run.warn(std::mem::take(&mut self.roundings));
        }
        found.chosen = Settings {
            replicas: Some(recipe.replicas.unwrap_or(members.len()) as u64),
            rounds: Some(rounds),
            ..recipe.settings(&found.chosen)
        };
        let leader = members.iter_mut().min_by(|a, b| a.result.score.order(&b.result.score));
        let leader = leader.ok_or_else(|| run.no_result())?;
        found.best = leader.result.clone();
        if recipe.finish {
            if !recipe.has_hubs && !run.is_over() && run.allows(Name::Connect) {
                let _task = run.begin(Name::Connect);
                found.offer(Name::Connect, repair::connect(problem, found.best.clone(), run));
            }
            if !found.best.score.is_sound() {
                found.offer(Name::Repair, repair::insist(problem, found.best.clone(), run));
            }
            found.offer(Name::Tabu, repair::tabu(problem, found.best.clone(), request.seed, run));
        }
        (leader.result, found.trace) = (found.best.clone(), std::mem::take(&mut leader.trace));
        found.replicas = members.iter().map(|m| m.result.of_replica(m.sweeps, request)).collect();
        if request.settings.trace_every.is_some() && !is_direct {
            run.warn([format!(
                "there is no trace, since more than {MOST_DIRECT_PARTS} parts are annealed a few at \
                 a time; use --levels 1 for one"
)]);
        }
        Ok(())
    }
}

/// Improves every member in one way, so that all take about as long as one another.
struct Pass<'a> {
    recipe: &'a Recipe,
    name: Name,
}

impl Operator for Pass<'_> {
    /// The passes take turns as [`ROTA`] says. One that cannot run leaves its turn to another.
    fn claim(&self, search: &Search) -> Claim {
        let can_run = |&name: &Name| {
            search.run.allows(name)
                && match name {
                    Name::Combine => search.population.len() > 1 && is_direct(search),
                    Name::Repartition => search.request.start.is_none(),
                    _ => true,
                }
        };
        let due = ROTA[search.rounds() as usize % ROTA.len()];
        let next = [due, Name::Repartition, Name::VCycle, Name::Combine].into_iter().find(can_run);
        Claim::share_if(!search.population.is_empty() && next == Some(self.name), 1.0)
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let shared = &mut rng_for(search.request.seed, [search.rounds(), u64::MAX]);
        let (tactic, count) = (Tactic::drawn(self.name, shared, tuning), search.population.len());
        let shift = shared.random_range(1..count.max(2) as u32) as usize;
        let mut members = std::mem::take(&mut search.population);
        let origin = |index: usize| {
            let partner = members[(index + shift) % count].result.clone();
            Origin::Parents { tactic, parent: members[index].clone(), partner }
        };
        let children = children(search, self.recipe, self.name, 0..count, origin)?;
        if search.commit() {
            for (parent, child) in children.into_iter().enumerate() {
                admit(search.problem, &mut members, parent, child);
            }
        }
        search.population = members;
        Ok(())
    }
}

/// Whether all parts are annealed at once.
fn is_direct(search: &Search) -> bool {
    search.problem.states <= MOST_DIRECT_PARTS
}

/// What these members make in this round: side by side on a cluster, or if the back end forks.
fn children(
    search: &mut Search,
    recipe: &Recipe,
    name: Name,
    members: Range<usize>,
    origin: impl Fn(usize) -> Origin + Sync,
) -> Result<Vec<Member>, SolveError> {
    let (problem, run, seed, round) =
        (search.problem, search.run, search.request.seed, search.rounds());
    let step = |index| Step { recipe: recipe.clone(), seed, round, index, origin: origin(index) };
    let children = if let Some(hosts) = search.backend.cluster() {
        let _task = run.begin(name);
        cluster::take_steps(hosts, problem, members.map(step), run)?
    } else {
        side_by_side(members, search.backend, run, |index, backend| {
            let child = step(index).take(problem, backend, run).transpose()?;
            Some(child.inspect(|child| child.report(run)))
        })?
    };
    children.iter().for_each(|child| _ = search.offer(name, &child.result));
    Ok(children)
}

/// A child takes the place of the member most like it among those that are no better, which keeps
/// the population varied. Its rivals are its parent and the next few members.
fn admit(problem: &Problem, members: &mut [Member], parent: usize, child: Member) {
    let (count, Scored { states, score }) = (members.len(), &child.result);
    let rivals = (parent..parent + count.min(MOST_RIVALS)).map(|index| index % count);
    let rivals = rivals.filter(|&index| *score <= members[index].result.score);
    if let Some(rival) =
        rivals.min_by_key(|&index| distance(problem, states, &members[index].result.states))
    {
        members[rival] = child;
    }
}

/// The number of edges that only one of two partitions cuts.
fn distance(problem: &Problem, a: &[State], b: &[State]) -> usize {
    problem.graph.edges().filter(|&(u, v, _)| (a[u] == a[v]) != (b[u] == b[v])).count()
}
