//! Simulated annealing of the whole problem on the machine, in batches of independent replicas. The
//! host then repairs and refines the best of each batch.

mod controller;
mod derive;
mod footprint;
mod multipliers;
mod probe;
mod recipe;
mod trace;

use std::ops::Range;
use std::time::Duration;

use pdit_model::{Anneal, Job, Problem, ReplicaResult};
use rayon::prelude::*;

pub(crate) use self::derive::{derive, forms_domains};
use self::footprint::replicas_per_job;
pub(crate) use self::recipe::Recipe;
use crate::name::Name;
use crate::operators::{ejection, repair};
use crate::plan::Request;
use crate::presolve::settle;
use crate::scales::sweep_work;
use crate::score::{Scored, free_vertices};
use crate::search::{Claim, Found, Halt, Operator, Pacer, Run, Search};
use crate::tuning::anneal::{LATE_WORK, USUAL_REPLICAS};
use crate::{Quiet, ReplicaScore, Settings, SolveError, start};

/// Each turn is an attempt: all batches of one anneal, from random states or the user's.
pub(crate) struct Annealing<'a> {
    recipe: &'a Recipe,
    name: Name,
    /// The weight of its claim to the time.
    weight: f64,
    pacer: Pacer,
    /// The replicas of a batch, and the index of the next attempt's first.
    replicas: u64,
    first_replica: u64,
    last_sweeps: u64,
    best: Option<Attempt>,
}

/// A replica's result, after the host's work on it.
struct Finished {
    result: Scored,
    index: u64,
    sweeps: u64,
}

/// What the batches of one anneal gave.
struct Attempt {
    best: Finished,
    replicas: Vec<ReplicaScore>,
    anneal: Anneal,
    batches: u64,
}

impl Operator for Annealing<'_> {
    fn claim(&self, search: &Search) -> Claim {
        // A proof may come after a few sweeps, when the other replicas are no use yet as samples.
        let lacks_samples = search.request.settings.replica_states
            && self.last_sweeps < self.recipe.usual_sweeps
            && self.best.iter().flat_map(|best| &best.replicas).any(|replica| !replica.feasible);
        let has_result = search.best().is_some_and(|best| best.score.is_feasible());
        match self.pacer.is_retired() {
            true => Claim::None,
            false if search.is_proved() && has_result && lacks_samples => Claim::Now,
            false => Claim::Share(self.weight),
        }
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let Recipe { usual_sweeps, replicas, rounds, .. } = *self.recipe;
        if !search.is_solo && self.last_sweeps == 0 {
            self.replicas = search.decide(|_| replicas);
        } else if search.is_solo && !search.is_open_ended() {
            search.run.expect(usual_sweeps.saturating_mul(replicas).saturating_mul(rounds));
        }
        let mut pacer = std::mem::take(&mut self.pacer);
        let attempt = |search: &mut Search, sweeps: u64| {
            self.last_sweeps = sweeps.min(u32::MAX.into());
            self.attempt(search, if search.is_open_ended() { self.last_sweeps } else { sweeps })
        };
        let attempt =
            pacer.turn(search, (tuning.anneal.first_sweeps, usual_sweeps), attempt).transpose()?;
        self.pacer = pacer;
        // Alone, each attempt can be repeated by itself, so all number their replicas from 0.
        self.first_replica += if search.is_solo { 0 } else { self.replicas };
        if let Some(attempt) = attempt.flatten().filter(|_| search.commit()) {
            let score = |attempt: &Attempt| attempt.best.result.score;
            if self.best.as_ref().is_none_or(|best| score(&attempt) <= score(best)) {
                self.best = Some(attempt);
            }
        }
        Ok(())
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        let Search { problem, request, run, .. } = *search;
        let is_best = |attempt: &Attempt| attempt.best.result.score <= found.best.score;
        let Some(attempt) = self.best.take().filter(is_best) else { return Ok(()) };
        let Finished { result, index, sweeps } = attempt.best;
        (found.best, found.replicas) = (result, attempt.replicas);
        if self.recipe.is_rounded && request.finish && !self.recipe.design.multipliers {
            found.take(ejection::polish(problem, &found.best, request.seed, run));
        }
        let job = self.job(problem, request, &attempt.anneal, index..index + 1);
        found.trace = trace::replay(search, job, sweeps)?;
        if search.is_solo {
            found.chosen = Settings {
                rounds: Some(attempt.batches),
                time_limit: found.chosen.time_limit,
                decisions: None,
                ..self.recipe.settings(request, attempt.anneal.sweeps())
            };
        }
        Ok(())
    }
}

impl<'a> Annealing<'a> {
    /// `weight` is its claim to the time beside other operators.
    pub fn new(recipe: &'a Recipe, weight: f64) -> Self {
        Self {
            recipe,
            name: Name::Anneal,
            weight,
            pacer: Pacer::default(),
            replicas: recipe.replicas,
            first_replica: 0,
            last_sweeps: 0,
            best: None,
        }
    }

    /// `None` if a fault left no replica.
    fn attempt(&self, search: &mut Search, sweeps: u64) -> Result<Option<Attempt>, SolveError> {
        let (Search { request, run, .. }, anneal) = (&*search, self.recipe.anneal(sweeps)?);
        let (request, run, size) = (*request, *run, replicas_per_job(search.problem));
        let (mut best, mut replicas, mut batches) = (None::<Finished>, Vec::new(), 0);
        let wanted = if search.is_solo { self.recipe.rounds } else { 1 };
        while batches < wanted && (batches == 0 || !search.is_spent()) {
            let first = self.first_replica + batches * self.replicas;
            let end = first + self.replicas;
            for start in (first..end).step_by(size as usize) {
                if start > first && run.is_over() {
                    break;
                }
                let some = self.run_job(search, &anneal, start..end.min(start + size))?;
                replicas.extend(some.iter().map(|one| one.result.of_replica(one.sweeps, request)));
                best = best
                    .into_iter()
                    .chain(some)
                    .min_by(|a, b| a.result.score.order(&b.result.score));
            }
            batches += 1;
        }
        let is_coarse = self.recipe.is_rounded && run.allows(Name::Multiscale);
        let goes_on = is_coarse && !search.is_proved() && !search.is_spent();
        if let Some(best) = best.as_mut().filter(|_| goes_on) {
            best.result = self.anneal_small_terms(search, best.result.clone(), sweeps)?;
            search.offer(Name::Multiscale, &best.result);
        }
        Ok(best.map(|best| Attempt { best, replicas, anneal, batches }))
    }

    /// Keeps the large terms as they are in `best`, and anneals the rest at their own scale.
    fn anneal_small_terms(
        &self,
        search: &mut Search,
        best: Scored,
        sweeps: u64,
    ) -> Result<Scored, SolveError> {
        let Some(rest) = settle(search.problem, &best.states) else { return Ok(best) };
        let mut states = rest.restrict(&best.states);
        if free_vertices(&rest.problem).next().is_some() {
            let (problem, request) = (&rest.problem, &search.request.for_next_scale(self.replicas));
            // Probes that no clock cuts off give the same settings every time.
            let recipe = &derive(problem, request, &Run::new(request, Duration::ZERO, &Quiet))?;
            let inner = &mut Search::new(problem, request, search.backend, search.run);
            let finer = Annealing { name: Name::Multiscale, ..Annealing::new(recipe, 1.0) };
            states = finer.attempt(inner, sweeps)?.map_or(states, |found| found.best.result.states);
        }
        Ok(best.or_better(Scored::new(search.problem, rest.postsolve(&states))))
    }

    fn job<'j>(
        &self,
        problem: &'j Problem,
        request: &'j Request,
        anneal: &'j Anneal,
        replicas: Range<u64>,
    ) -> Job<'j> {
        let job = Job::new(problem, self.recipe.design, anneal, request.seed, replicas);
        Job { starts: request.start.as_slice(), ..job }
    }

    /// Anneals `replicas`, refines the best of them and offers the results.
    fn run_job(
        &self,
        search: &mut Search,
        anneal: &Anneal,
        replicas: Range<u64>,
    ) -> Result<Vec<Finished>, SolveError> {
        let tuning = &*search.run.tuning;
        let Search { problem, request, run, .. } = *search;
        let job = self.job(problem, request, anneal, replicas);
        let outcome = match run.allows(Name::Anneal) {
            true => run.execute(self.name, search.backend, &job, true)?,
            false => start::outcome(&job),
        };
        run.warn(outcome.warnings);
        let mut multipliers = mean_multipliers(&outcome.replicas);
        // A live machine reports none.
        multipliers.resize(problem.rows.len(), 0.0);
        // Scoring every replica of a large problem would overrun a run that has ended.
        let spared = (LATE_WORK / sweep_work(problem)) as usize;
        let timely = outcome.replicas.into_par_iter().enumerate();
        let timely = timely.filter(|one| one.0 <= spared || !run.is_over());
        let score = |(_, ReplicaResult { index, states, sweeps, .. })| Finished {
            result: Scored::new(problem, states),
            index,
            sweeps,
        };
        let mut batch: Vec<Finished> = timely.map(score).collect();
        offer_best(
            search,
            if run.allows(Name::Anneal) { self.name } else { Name::Trivial },
            &batch,
        );
        let has_rows = self.recipe.design.multipliers;
        if !request.finish || has_rows && search.is_spent() {
            return Ok(batch);
        }
        if has_rows {
            let count = batch.len().div_ceil(tuning.ejection.replicas_per_annealer);
            let leaders = leaders(&mut batch, count).into_iter().map(|one| &mut one.result);
            let work = ejection::work_after(problem, anneal.sweeps(), tuning);
            let seed = request.seed ^ job.replicas.start;
            search.take(ejection::improve(
                problem,
                leaders.collect(),
                &multipliers,
                work,
                seed,
                run,
            ));
            return Ok(batch);
        }
        let repair =
            |one: &mut Finished| one.result = repair::insist(problem, one.result.clone(), run);
        // Of a card's many replicas, the host finishes only as many as it would on its own.
        let finished = match request.settings.card_replicas {
            Some(_) => leaders(&mut batch, USUAL_REPLICAS as usize),
            None => Vec::from_iter(&mut batch),
        };
        run.wait_for(|| finished.into_par_iter().filter(|_| !run.is_over()).for_each(repair));
        let count = if run.is_over() { 1 } else { tuning.anneal.tabu_replicas };
        let unsound =
            leaders(&mut batch, count).into_iter().filter(|one| !one.result.score.is_sound());
        unsound.for_each(repair);
        offer_best(
            search,
            if problem.is_constrained() { Name::Repair } else { Name::Descent },
            &batch,
        );
        let tabu = |one: &mut Finished| {
            one.result = repair::tabu(problem, one.result.clone(), request.seed ^ one.index, run);
        };
        run.wait_for(|| leaders(&mut batch, count).into_par_iter().for_each(tabu));
        offer_best(search, Name::Tabu, &batch);
        if let Some(leader) = leaders(&mut batch, 1).pop().filter(|_| !problem.is_constrained()) {
            let all = ejection::enumerate(
                problem,
                &mut leader.result,
                tuning.ejection.quick_enumeration_work,
                run,
            );
            all.into_iter().for_each(|findings| search.take(findings));
        }
        Ok(batch)
    }
}

/// The best `count` of `batch`, in order.
fn leaders(batch: &mut [Finished], count: usize) -> Vec<&mut Finished> {
    let mut leaders = Vec::from_iter(batch);
    leaders.sort_by(|a, b| a.result.score.order(&b.result.score));
    leaders.truncate(count);
    leaders
}

fn offer_best(search: &mut Search, name: Name, batch: &[Finished]) {
    let best = batch.iter().map(|one| &one.result).min_by(|a, b| a.score.order(&b.score));
    best.inspect(|best| _ = search.offer(name, best));
}

/// Each replica's multipliers still swing at its end, and their mean does not.
fn mean_multipliers(replicas: &[ReplicaResult]) -> Vec<f64> {
    let rows = replicas.first().map_or(0, |replica| replica.multipliers.len());
    let sum = |row: usize| replicas.iter().map(|replica| replica.multipliers[row]).sum::<f64>();
    (0..rows).map(|row| sum(row) / replicas.len() as f64).collect()
}
