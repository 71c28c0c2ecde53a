//! What all eras share: the jobs, the count of rounds and the best result.

use pdit_model::{Backend, Design, Job, Problem, State};
use rand::Rng as _;
use rayon::prelude::*;

use super::{Recipe, rough_cuts};
use crate::operators::repair;
use crate::plan::Request;
use crate::score::Scored;
use crate::search::{Found, Run};
use crate::tuning::level::LANES;
use crate::{ReplicaScore, Rng, Settings, SolveError, rng_for};

/// Why the eras end.
pub(super) enum Halt {
    /// The time, the rounds or the user's patience ran out, or the target is met.
    Done,
    Failed(SolveError),
}

impl From<SolveError> for Halt {
    fn from(error: SolveError) -> Self {
        Self::Failed(error)
    }
}

/// One of the population.
#[derive(Clone)]
pub(super) struct Member {
    pub states: Vec<State>,
    /// Near enough to rank it.
    pub cost: f64,
}

pub(super) struct Search<'a> {
    pub problem: &'a Problem,
    pub request: &'a Request,
    pub recipe: &'a Recipe,
    pub backend: &'a mut dyn Backend,
    pub run: &'a Run<'a>,
    pub rng: Rng,
    best: Option<Scored>,
    /// The last full population.
    last: Vec<Vec<State>>,
    /// The sweeps of each replica so far, and of each when the last round ended.
    sweeps: (u64, u64),
    rounds: u64,
    /// Whether every round that counts was whole.
    is_repeatable: bool,
}

impl<'a> Search<'a> {
    pub fn new(
        problem: &'a Problem,
        request: &'a Request,
        recipe: &'a Recipe,
        backend: &'a mut dyn Backend,
        run: &'a Run<'a>,
    ) -> Self {
        if recipe.eras < usize::MAX {
            run.expect(recipe.lengths().sum::<u64>().saturating_mul(recipe.replicas as u64));
        }
        Self {
            problem,
            request,
            recipe,
            backend,
            run,
            rng: rng_for(request.seed, [0, 0]),
            best: None,
            last: Vec::new(),
            sweeps: (0, 0),
            rounds: 0,
            is_repeatable: true,
        }
    }

    /// Anneals every replica of the whole problem, from `starts` if there are any.
    pub fn anneal(
        &mut self,
        starts: &[Vec<State>],
        temperatures: (f64, f64),
        sweeps: u64,
        keep_best: bool,
    ) -> Result<Vec<Vec<State>>, Halt> {
        let Self { problem, recipe, run, .. } = *self;
        let anneal = recipe.anneal(temperatures, sweeps)?;
        let (design, replicas) = (Design { keep_best, ..recipe.design }, 0..recipe.replicas as u64);
        let job = Job { starts, ..Job::new(problem, design, &anneal, self.rng.random(), replicas) };
        let outcome = run.execute(self.backend, &job, true)?;
        if self.rounds == 0 {
            run.warn(outcome.warnings);
        }
        self.sweeps.0 += outcome.replicas.first().map_or(0, |replica| replica.sweeps);
        let results: Vec<_> = outcome.replicas.into_iter().map(|replica| replica.states).collect();
        if run.is_over() {
            return self.round(results).and(Err(Halt::Done));
        }
        Ok(results)
    }

    /// Ends a round with these results, and returns them with their costs, in the same order.
    pub fn round(&mut self, results: Vec<Vec<State>>) -> Result<Vec<Member>, Halt> {
        let Self { problem, request, run, .. } = *self;
        let is_whole = !run.is_over();
        // No settings could repeat a round that the time limit cut off.
        if !is_whole && !run.was_cut_short() && self.best.is_some() {
            return Err(Halt::Done);
        }
        if results.len() == self.recipe.replicas || self.last.is_empty() {
            self.last.clone_from(&results);
        }
        let members = assess(problem, results, self.recipe.cold);
        let leader = members.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).ok_or(Halt::Done)?;
        let mut leader = Scored::new(problem, leader.states.clone());
        if self.best.as_ref().is_none_or(|best| leader.score < best.score) {
            if request.finish {
                leader = repair::finish(problem, leader);
            }
            run.saw(leader.score);
            self.best = Some(leader);
        }
        (self.rounds, self.sweeps.1) = (self.rounds + 1, self.sweeps.0);
        self.is_repeatable = is_whole;
        let is_reached = self.best.as_ref().is_some_and(|best| run.meets_target(best.score));
        let goes_on = is_whole && !is_reached && self.rounds < self.recipe.rounds;
        if goes_on { Ok(members) } else { Err(Halt::Done) }
    }

    pub fn best_cost(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.score.cost)
    }

    pub fn conclude(self) -> Result<Found, SolveError> {
        let Self { problem, request, run, .. } = self;
        let best = self.best.ok_or_else(|| run.no_result())?;
        let report = |scored: &Scored| scored.of_replica(self.sweeps.1, request);
        // The best result stands in for the first replica.
        let others = self.last.into_par_iter().skip(1).map(|s| report(&Scored::new(problem, s)));
        let replicas: Vec<ReplicaScore> = rayon::iter::once(report(&best)).chain(others).collect();
        let time_limit = request.settings.time_limit.filter(|_| !self.is_repeatable);
        let whole = Settings {
            rounds: Some(self.rounds),
            time_limit: None,
            ..self.recipe.settings(request)
        };
        let chosen = Settings { time_limit, ..Settings::default() }.over(whole);
        Ok(Found { best, replicas, trace: Vec::new(), chosen })
    }
}

/// The results with their costs, which are summed in multiples of about `step`.
pub(super) fn assess(problem: &Problem, results: Vec<Vec<State>>, step: f64) -> Vec<Member> {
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
    results.into_iter().zip(costs).map(|(states, cost)| Member { states, cost }).collect()
}

/// `members`, the cheapest first.
pub(super) fn ranked(mut members: Vec<Member>) -> Vec<Member> {
    members.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    members
}
