//! Flat runs: one anneal of the whole problem, in batches of replicas.

mod controller;
mod derive;
mod footprint;
mod multipliers;
mod probe;
mod recipe;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use pdit_model::{Anneal, Backend, Job, Monitor, Problem, ReplicaResult, TracePoint};
use pdit_sim::engine::Sim;
use rayon::prelude::*;

pub(crate) use self::derive::{derive, forms_domains};
use self::footprint::replicas_per_job;
pub(crate) use self::recipe::Recipe;
use crate::operators::{ejection, repair};
use crate::plan::Request;
use crate::presolve::settle;
use crate::scales::sweep_work;
use crate::score::{Scored, free_vertices};
use crate::search::{Found, Run};
use crate::tuning::exchange::REPLICAS_PER_WALK;
use crate::tuning::flat::*;
use crate::{Quiet, ReplicaScore, Settings, SolveError};

pub(crate) fn search(
    problem: &Problem,
    request: &Request,
    recipe: &Recipe,
    backend: &mut dyn Backend,
    run: &Run,
) -> Result<Found, SolveError> {
    let mut flat = Flat { problem, request, recipe, backend, run, is_optimal: false };
    let attempt = match run.allowance {
        Some(allowance) => flat.fill(allowance)?,
        None => {
            let Recipe { usual_sweeps, replicas, rounds, .. } = *recipe;
            run.expect(usual_sweeps.saturating_mul(replicas).saturating_mul(rounds));
            flat.attempt(usual_sweeps)?
        }
    };
    let mut attempt = attempt.ok_or_else(|| run.no_result())?;
    if recipe.is_rounded && request.finish && !recipe.design.multipliers {
        ejection::polish(problem, &mut attempt.best.result, request.seed, run);
    }
    let trace = flat.trace(&attempt)?;
    Ok(Found {
        best: attempt.best.result,
        replicas: attempt.replicas,
        trace,
        chosen: attempt.chosen,
    })
}

struct Flat<'a> {
    problem: &'a Problem,
    request: &'a Request,
    recipe: &'a Recipe,
    backend: &'a mut dyn Backend,
    run: &'a Run<'a>,
    /// Whether the strict stage has proven that no better result exists.
    is_optimal: bool,
}

/// A replica's result, after the strict stage.
struct Finished {
    result: Scored,
    index: u64,
    sweeps: u64,
}

/// What the rounds of one anneal gave.
struct Attempt {
    best: Finished,
    replicas: Vec<ReplicaScore>,
    anneal: Anneal,
    chosen: Settings,
}

impl<'a> Flat<'a> {
    /// The best of longer and longer anneals, and then of shorter ones as the time runs out. An
    /// anneal that is cut off while it is hot is worth nothing, so each is sized from the last.
    fn fill(&mut self, allowance: Duration) -> Result<Option<Attempt>, SolveError> {
        let (mut best, mut sweeps) = (None::<Attempt>, FIRST_SWEEPS);
        loop {
            let began = Instant::now();
            let Some(found) = self.attempt(sweeps)? else {
                return Ok(best);
            };
            let is_usable = found.chosen.time_limit.is_none() || self.run.was_cut_short();
            let is_done = self.is_optimal
                || self.run.meets_target(found.best.result.score)
                || self.run.is_over();
            if best
                .as_ref()
                .is_none_or(|best| is_usable && found.best.result.score <= best.best.result.score)
            {
                best = Some(found);
            }
            let left = self.run.time_left().unwrap_or_default();
            let growth = (SAFE_SHARE * left.div_duration_f64(began.elapsed())).min(GROWTH);
            sweeps = ((sweeps as f64 * growth) as u64).min(u32::MAX.into());
            if is_done || sweeps == 0 || left < allowance.mul_f64(LAST_SHARE) {
                return Ok(best);
            }
        }
    }

    /// The rounds of anneals of one length; `None` if a fault left no replica.
    fn attempt(&mut self, sweeps: u64) -> Result<Option<Attempt>, SolveError> {
        let (run, anneal) = (self.run, self.recipe.anneal(sweeps)?);
        let (mut best, mut replicas, mut done) = (None::<Finished>, Vec::new(), 0);
        while done < self.recipe.rounds
            && !best.as_ref().is_some_and(|b| run.meets_target(b.result.score))
        {
            let (scores, leader) = self.round(&anneal, done)?;
            let is_whole = !run.is_over();
            // No settings could repeat a round that the time limit cut off.
            if is_whole || done == 0 || run.was_cut_short() {
                replicas.extend(scores);
                best = first_best(best.into_iter().chain(leader));
            }
            if !is_whole {
                break;
            }
            done += 1;
        }
        if let Some(best) = best.as_mut().filter(|_| self.recipe.is_rounded && !self.is_optimal) {
            best.result = self.anneal_small_terms(best.result.clone(), sweeps)?;
        }
        let chosen = Settings {
            rounds: Some(done.max(1)),
            time_limit: self.request.settings.time_limit.filter(|_| done == 0),
            ..self.recipe.settings(self.request, sweeps)
        };
        Ok(best.map(|best| Attempt { best, replicas, anneal, chosen }))
    }

    /// Keeps the large terms as they have settled in `best`, and anneals the rest at their own scale.
    fn anneal_small_terms(&mut self, best: Scored, sweeps: u64) -> Result<Scored, SolveError> {
        let run = self.run;
        if run.is_over() || run.meets_target(best.score) {
            return Ok(best);
        }
        let Some(rest) = settle(self.problem, &best.states) else { return Ok(best) };
        let mut states = rest.restrict(&best.states);
        if free_vertices(&rest.problem).next().is_some() {
            let (problem, request) =
                (&rest.problem, &self.request.for_next_scale(self.recipe.replicas));
            // Probes that no clock cuts off give the same settings every time.
            let recipe = &derive(problem, request, &Run::new(request, Duration::ZERO, &Quiet))?;
            let mut flat = Flat {
                problem,
                request,
                recipe,
                backend: &mut *self.backend,
                run,
                is_optimal: false,
            };
            states = flat.attempt(sweeps)?.map_or(states, |attempt| attempt.best.result.states);
        }
        Ok(best.or_better(Scored::new(self.problem, rest.restore(&states))))
    }

    /// Every replica's score, and the best replica.
    fn round(
        &mut self,
        anneal: &Anneal,
        round: u64,
    ) -> Result<(Vec<ReplicaScore>, Option<Finished>), SolveError> {
        let (first, end) = (round * self.recipe.replicas, (round + 1) * self.recipe.replicas);
        let size = replicas_per_job(self.problem);
        let (mut scores, mut best) = (Vec::new(), None);
        for start in (first..end).step_by(size as usize) {
            if start > first && self.run.is_over() {
                break;
            }
            let batch = self.batch(anneal, start..end.min(start + size))?;
            scores.extend(batch.iter().map(|one| one.result.of_replica(one.sweeps, self.request)));
            best = first_best(best.into_iter().chain(batch));
            best.iter().for_each(|best| self.run.saw(best.result.score));
        }
        Ok((scores, best))
    }

    fn job<'j>(&self, anneal: &'j Anneal, replicas: Range<u64>) -> Job<'j>
    where
        'a: 'j,
    {
        let job = Job::new(self.problem, self.recipe.design, anneal, self.request.seed, replicas);
        Job { starts: self.request.start.as_slice(), ..job }
    }

    fn batch(
        &mut self,
        anneal: &Anneal,
        replicas: Range<u64>,
    ) -> Result<Vec<Finished>, SolveError> {
        let Self { problem, request, run, .. } = *self;
        let job = self.job(anneal, replicas);
        let outcome = run.execute(self.backend, &job, true)?;
        run.warn(outcome.warnings);
        let exchanges = request.finish && self.recipe.design.multipliers;
        let finishes = request.finish && !exchanges;
        let multipliers = mean_multipliers(&outcome.replicas);
        let score = |ReplicaResult { index, states, sweeps, .. }| {
            let mut result = Scored::new(problem, states);
            if finishes && !run.is_over() {
                result = repair::insist(problem, result);
            }
            Finished { result, index, sweeps }
        };
        // Scoring every replica of a large problem would overrun a time limit that has come.
        let spared = (LATE_WORK / sweep_work(problem)) as usize;
        let is_timely = |place| place <= spared || run.time_left() != Some(Duration::ZERO);
        let timely = outcome.replicas.into_par_iter().enumerate().filter(|one| is_timely(one.0));
        let mut batch: Vec<Finished> = timely.map(|one| score(one.1)).collect();
        let mut leaders: Vec<&mut Finished> = batch.iter_mut().collect();
        leaders.sort_by(|a, b| a.result.score.order(&b.result.score));
        if exchanges && leaders.first().is_some_and(|best| !run.meets_target(best.result.score)) {
            let walks = leaders.len().div_ceil(REPLICAS_PER_WALK);
            let leaders =
                leaders.into_iter().take(walks).map(|leader| &mut leader.result).collect();
            let work = ejection::work_after(problem, anneal.sweeps());
            let seed = request.seed ^ job.replicas.start;
            self.is_optimal |= ejection::improve(problem, leaders, multipliers, work, seed, run);
        } else if finishes {
            leaders.truncate(if run.is_over() { 1 } else { POLISHED });
            leaders.into_par_iter().for_each(|leader| {
                let seed = request.seed ^ leader.index;
                leader.result = repair::polish(problem, leader.result.clone(), seed, run);
            });
        }
        Ok(batch)
    }

    /// Runs the best replica again with the trace on, which is far cheaper than tracing them all.
    /// The simulator stands in for any bit-exact back end.
    fn trace(&mut self, attempt: &Attempt) -> Result<Vec<TracePoint>, SolveError> {
        let Some(asked) = self.request.settings.trace_every else { return Ok(Vec::new()) };
        let Finished { index, sweeps, .. } = attempt.best;
        let every = asked.max(sweeps.div_ceil(MOST_TRACE_POINTS));
        if every > asked {
            self.run
                .warn([format!("the run is long, so the trace has a point every {every} sweeps")]);
        }
        let job = Job { trace_every: Some(every), ..self.job(&attempt.anneal, index..index + 1) };
        let until = Until { sweeps, done: AtomicU64::new(0), run: self.run };
        let outcome = match self.run.is_bit_exact() {
            true => Sim::new().run(&job, &until)?,
            false => self.backend.run(&job, &until)?,
        };
        let points = outcome.replicas.into_iter().flat_map(|replica| replica.trace);
        Ok(points.take_while(|point| point.sweep <= sweeps).collect())
    }
}

/// Each replica's multipliers still swing at its end, and their mean does not.
fn mean_multipliers(replicas: &[ReplicaResult]) -> Vec<f64> {
    let rows = replicas.first().map_or(0, |replica| replica.multipliers.len());
    let sum = |row: usize| replicas.iter().map(|replica| replica.multipliers[row]).sum::<f64>();
    (0..rows).map(|row| sum(row) / replicas.len() as f64).collect()
}

fn first_best(replicas: impl Iterator<Item = Finished>) -> Option<Finished> {
    replicas.min_by(|a, b| a.result.score.order(&b.result.score))
}

/// Ends a replay where the replica ended, or when the user has had enough.
struct Until<'a> {
    sweeps: u64,
    done: AtomicU64,
    run: &'a Run<'a>,
}

impl Monitor for Until<'_> {
    fn advance(&self, sweeps: u64) {
        self.done.fetch_add(sweeps, Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.done.load(Relaxed) >= self.sweeps || self.run.is_interrupted()
    }
}
