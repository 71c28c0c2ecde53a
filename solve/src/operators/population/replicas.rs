//! What the operators of a cooperating population share: their jobs and their rounds.

use std::cell::Cell;

use pdit_model::{Design, Job, Problem, State};
use rand::Rng as _;
use rayon::prelude::*;

use super::Recipe;
use crate::name::Name;
use crate::operators::crossover::rough_cuts;
use crate::operators::repair;
use crate::score::{Score, Scored};
use crate::search::{Halt, Member, Search};
use crate::tuning::level::LANES;

pub(super) struct Shared<'a> {
    pub recipe: &'a Recipe,
    /// The temperature at which replicas begin to remember their states.
    pub glass: Cell<f64>,
    /// Whether a long restart has just ended.
    pub is_gpx_due: Cell<bool>,
    /// Of each replica so far.
    sweeps: Cell<u64>,
}

impl<'a> Shared<'a> {
    pub fn new(recipe: &'a Recipe) -> Self {
        Self { recipe, glass: recipe.hot.into(), is_gpx_due: false.into(), sweeps: 0.into() }
    }
}

#[derive(Clone)]
pub(super) struct Candidate {
    pub states: Vec<State>,
    /// Near enough to rank it.
    pub cost: f64,
}

/// A search during one turn.
pub(super) struct Replicas<'t, 'a> {
    pub search: &'t mut Search<'a>,
    pub shared: &'t Shared<'t>,
}

impl Replicas<'_, '_> {
    /// Anneals every replica of the whole problem, from `starts` if there are any.
    pub fn anneal(
        &mut self,
        name: Name,
        starts: &[Vec<State>],
        temperatures: (f64, f64),
        sweeps: u64,
        keep_best: bool,
    ) -> Result<Vec<Vec<State>>, Halt> {
        let (Search { problem, run, .. }, recipe) = (&*self.search, self.shared.recipe);
        let (problem, run, anneal) = (*problem, *run, recipe.anneal(temperatures, sweeps)?);
        let (design, replicas) = (Design { keep_best, ..recipe.design }, 0..recipe.replicas as u64);
        let job = Job::new(problem, design, &anneal, self.search.rng.random(), replicas);
        let outcome = run.execute(name, self.search.backend, &Job { starts, ..job }, true)?;
        if self.search.rounds() == 0 {
            run.warn(outcome.warnings);
        }
        let done = outcome.replicas.first().map_or(0, |replica| replica.sweeps);
        self.shared.sweeps.update(|sweeps| sweeps + done);
        let results: Vec<_> = outcome.replicas.into_iter().map(|replica| replica.states).collect();
        if run.is_over() {
            return self.end_round(name, results).and(Err(Halt::Done));
        }
        Ok(results)
    }

    /// Ends a round with these results of `name`, and returns them with their costs, in the same order.
    pub fn end_round(
        &mut self,
        name: Name,
        results: Vec<Vec<State>>,
    ) -> Result<Vec<Candidate>, Halt> {
        let (search, recipe) = (&mut *self.search, self.shared.recipe);
        let results = assess(search.problem, results, recipe.cold);
        let leader = results.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).ok_or(Halt::Done)?;
        let leader = Scored::new(search.problem, leader.states.clone());
        if search.offer(name, &leader) && search.request.finish {
            search.offer(Name::Descent, &repair::finish(search.problem, leader, search.run));
        }
        if search.commit() && (results.len() == recipe.replicas || search.population.is_empty()) {
            let member = |Candidate { states, cost }| Member {
                result: Scored { states, score: Score { violation: 0, empty_parts: 0, cost } },
                sweeps: self.shared.sweeps.get(),
                trace: Vec::new(),
            };
            search.population = results.iter().cloned().map(member).collect();
        }
        if search.is_spent() { Err(Halt::Done) } else { Ok(results) }
    }

    pub fn best_cost(&self) -> f64 {
        self.search.best().map_or(f64::INFINITY, |best| best.score.cost)
    }
}

/// The results with their costs, which are summed in multiples of about `step`.
pub(super) fn assess(problem: &Problem, results: Vec<Vec<State>>, step: f64) -> Vec<Candidate> {
    // A power of two rounds nothing, so equal costs stay equal.
    let unit = libm::ldexp(1.0, libm::ilogb(step));
    let of_batch = |batch: &[Vec<State>]| -> Vec<f64> {
        let cuts = rough_cuts(&problem.graph, batch.iter().map(Vec::as_slice), unit);
        let cost = |(states, cut): (&Vec<State>, f32)| {
            let fields = problem.fields.iter().flat_map(|all| all.chunks(problem.states));
            let gained: f64 = fields.zip(states).map(|(row, &s)| row[usize::from(s)]).sum();
            problem.offset + f64::from(cut) * unit - gained
        };
        batch.iter().zip(cuts).map(cost).collect()
    };
    let costs: Vec<f64> = results.par_chunks(LANES).flat_map_iter(of_batch).collect();
    results.into_iter().zip(costs).map(|(states, cost)| Candidate { states, cost }).collect()
}

/// `candidates`, the cheapest first.
pub(super) fn ranked(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    candidates
}
