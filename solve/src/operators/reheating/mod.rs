//! Iterated annealing with partition crossover, for tables without constraints. It is thermal cycling
//! with iterative partial transcription (Möbius, Freisleben, Merz and Schreiber, 1999).
//!
//! In each round every replica starts from one incumbent, is heated until parts of it melt, and is
//! cooled again. The incumbent then takes each region in which some replica did better. So on a large
//! problem the replicas' gains add up, where independent anneals would keep only one's.

mod clip;
mod recipe;

use pdit_model::{Backend, Job, Problem, Resident, State};
use rand::Rng as _;
use rayon::prelude::*;

pub(crate) use self::recipe::{Recipe, has_smooth_tables, suits, sweep_work};
use crate::SolveError;
use crate::evaluator::Columns;
use crate::name::Name;
use crate::operators::crossover::take_better_regions;
use crate::operators::repair;
use crate::score::Scored;
use crate::search::{Claim, Found, Halt, Member, Operator, Search};
use crate::tuning::reheating::*;

pub(crate) struct Reheating<'a> {
    recipe: &'a Recipe,
    columns: Columns<'a>,
    /// The machine of each scale.
    residents: Vec<Resident>,
    /// None before a restart.
    incumbent: Option<Scored>,
    /// The rounds since the incumbent last improved.
    idle: usize,
    restarts: usize,
    /// The length of the next anneal.
    length: f64,
    /// The sweeps of each replica so far.
    sweeps: u64,
}

impl Operator for Reheating<'_> {
    fn claim(&self, search: &Search) -> Claim {
        let has_more = self.sweeps < self.recipe.usual_sweeps && self.restarts < USUAL_RESTARTS;
        Claim::share_if(search.is_open_ended() || has_more, 1.0)
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let (Search { problem, request, run, .. }, recipe) = (&*search, self.recipe);
        let (problem, request, run) = (*problem, *request, *run);
        let (is_pilot, began) = (self.sweeps == 0, std::time::Instant::now());
        if is_pilot && !search.is_open_ended() {
            run.expect(recipe.usual_sweeps * recipe.replicas);
        }
        let mut results = self.anneal(search)?;
        let took = began.elapsed();
        let leader = results.first().ok_or(Halt::Done)?;
        search.offer(Name::Reheating, leader);
        let mut child = self.incumbent.as_ref().unwrap_or(leader).states.clone();
        self.cross(search, &mut child, results.iter().map(|result| &result.states[..]));
        let mut child = Scored::new(problem, child);
        if search.offer(Name::PartitionCrossover, &child) && request.finish && !run.is_over() {
            child = repair::finish(problem, child, run);
            search.offer(Name::Descent, &child);
        }
        let has_improved = self.incumbent.as_ref().is_none_or(|last| child.score < last.score);
        self.idle = if has_improved { 0 } else { self.idle + 1 };
        self.incumbent = Some(child);
        if self.idle >= PATIENCE * recipe.scales.len() {
            self.restart(search);
        }
        if search.commit() {
            results.truncate(recipe.replicas as usize - 1);
            let all = search.best().cloned().into_iter().chain(results);
            let member = |result| Member { result, sweeps: self.sweeps, trace: Vec::new() };
            search.population = all.map(member).collect();
        }
        self.length = (self.length * GROWTH).min(LONGEST);
        if is_pilot {
            // The pilot's time tells how long an anneal can be, if several rounds are to follow.
            let affordable = |left: std::time::Duration| {
                (PILOT_SWEEPS * left.div_duration_f64(took) / LEAST_ROUNDS) as u64
            };
            let length = search.decide(|left| match left {
                Some(left) => affordable(left).clamp(PILOT_SWEEPS as u64, FIRST_SWEEPS),
                None => recipe.first_sweeps,
            });
            (self.length, self.incumbent) = (length as f64, None);
        }
        if search.is_spent() { Err(Halt::Done) } else { Ok(()) }
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        found.chosen = self.recipe.settings(search.request, std::mem::take(&mut found.chosen));
        Ok(())
    }
}

impl<'a> Reheating<'a> {
    pub fn new(recipe: &'a Recipe, problem: &'a Problem) -> Self {
        Self {
            recipe,
            columns: Columns::new(problem),
            residents: recipe.scales.iter().map(|_| Resident::default()).collect(),
            incumbent: None,
            idle: 0,
            restarts: 0,
            length: PILOT_SWEEPS,
            sweeps: 0,
        }
    }

    /// Has `backend` build or load the machine of the first job.
    pub fn prepare(
        recipe: &Recipe,
        problem: &Problem,
        backend: &mut dyn Backend,
    ) -> Result<(), SolveError> {
        let anneal = recipe.anneal(&recipe.scales[0], 0.0, 1)?;
        Ok(backend.prepare(&Job::new(problem, recipe.design, &anneal, 0, 0..1))?)
    }

    /// One job, from the incumbent at a random heat or else from disorder. The cheapest result is first.
    fn anneal(&mut self, search: &mut Search) -> Result<Vec<Scored>, SolveError> {
        let (recipe, problem, run, rng) =
            (self.recipe, search.problem, search.run, &mut search.rng);
        let starts = Vec::from_iter(self.incumbent.iter().map(|known| known.states.clone()));
        let (index, chill) = match self.incumbent {
            Some(_) => (rng.random_range(0..recipe.scales.len() as u32) as usize, rng.random()),
            None => (0, 0.0),
        };
        let (scale, replicas) = (&recipe.scales[index], 0..recipe.replicas);
        let anneal = recipe.anneal(scale, chill, self.length as u64)?;
        let seen = scale.clipped.as_ref().unwrap_or(problem);
        let job = Job {
            starts: &starts,
            resident: Some(&self.residents[index]),
            ..Job::new(seen, recipe.design, &anneal, rng.random(), replicas)
        };
        let outcome = run.execute(Name::Reheating, search.backend, &job, true)?;
        run.warn(outcome.warnings.into_iter().filter(|_| self.sweeps == 0));
        // A job that is cut off is still hot, so it counts only if there is nothing else.
        let count = match (run.is_over(), search.best()) {
            (false, _) => usize::MAX,
            (true, best) => best.is_none().into(),
        };
        self.sweeps += outcome.replicas.first().map_or(0, |replica| replica.sweeps);
        let results = outcome.replicas.into_par_iter().take(count);
        let mut results: Vec<_> = results.map(|one| Scored::new(problem, one.states)).collect();
        results.sort_by(|a, b| a.score.order(&b.score));
        Ok(results)
    }

    fn cross<'s>(
        &self,
        search: &Search,
        child: &mut [State],
        others: impl Iterator<Item = &'s [State]>,
    ) {
        let clock = search.run.clock();
        search.run.step(Name::PartitionCrossover, || {
            for other in others {
                if clock.tick(take_better_regions(&self.columns, child, other)) {
                    break;
                }
            }
        });
    }

    /// Gives up the incumbent, once the best result has taken what it can from it.
    fn restart(&mut self, search: &mut Search) {
        if let Some((last, best)) = self.incumbent.take().zip(search.best()) {
            let mut child = best.states.clone();
            self.cross(search, &mut child, [&last.states[..]].into_iter());
            search.offer(Name::PartitionCrossover, &Scored::new(search.problem, child));
        }
        self.restarts += 1;
    }
}
