//! One anneal of one level: an ordinary job, with settings derived from that level's weights.

use pdit_model::{Anneal, Design, Job, Problem, Schedule, Shape, State, TracePoint};
use rand::Rng as _;

use super::band::{band, boundary};
use super::ranking::{cross, is_far_off, rank};
use super::steering::{Front, Steering};
use super::worker::Worker;
use crate::SolveError;
use crate::name::Name;
use crate::operators::repair;
use crate::operators::repair::Haste;
use crate::scales::Scales;
use crate::score::{Scored, free_vertices};
use crate::tuning::Tuning;
use crate::tuning::level::LANES;

/// How hot and how long the anneals of a level are.
#[derive(Debug, Clone, Copy)]
pub(super) struct Annealing {
    /// The first temperature, over the summed weight of a vertex's edges.
    pub heat: f64,
    /// The most by which λ may rise and α fall to hold a tight bound.
    pub lambda_headroom: f64,
    pub sweeps: u64,
    /// The vertices of the pass's finest level. Levels that are far smaller get more sweeps, which
    /// cost little beside the coarsening.
    pub whole: usize,
}

impl Worker<'_> {
    /// The best of many anneals from random states.
    pub fn partition_initially(
        &mut self,
        level: &Problem,
        annealing: Annealing,
    ) -> Result<Vec<State>, SolveError> {
        let tuning = &*self.run.tuning;
        if level.parts.connected {
            let states =
                self.partition_initially(&repair::with_connected(level, false), annealing)?;
            return Ok(self.repair(level, Scored::new(level, states)).states);
        }
        let vertices: Vec<usize> = free_vertices(level).collect();
        let cut = level.graph.edges().map(|edge| edge.2).sum::<f64>() * tuning.level.expected_cut;
        let best =
            self.anneal(level, None, &Front { vertices, cut, is_random: true }, annealing)?;
        Ok(best.map_or_else(|| blocks(level), |best| best.states))
    }

    /// The best of `start` and of many anneals of the band round its boundary.
    pub fn refine(
        &mut self,
        level: &Problem,
        start: Vec<State>,
        annealing: Annealing,
    ) -> Result<Vec<State>, SolveError> {
        let tuning = &*self.run.tuning;
        if self.run.is_over() {
            return Ok(start);
        }
        if level.parts.connected {
            let loose = repair::with_connected(level, false);
            let refined = Scored::new(level, self.refine(&loose, start.clone(), annealing)?);
            return Ok(Scored::new(level, start).or_better(self.repair(level, refined)).states);
        }
        let vertices: Vec<usize> = boundary(level, &start).collect();
        let size = tuning.level.band_depth * vertices.len() + tuning.level.band_extra;
        let band = band(level, &start, &vertices, size);
        let (problem, start, vertices) = match &band {
            Some(band) => {
                let images = vertices.iter().map(|&v| band.images[v] as usize).collect();
                (&band.problem, band.restrict(&start), images)
            }
            None => (level, start, vertices),
        };
        let start = Scored::new(problem, start);
        let front = Front { vertices, cut: start.score.cost - problem.offset, is_random: false };
        let best = match self.anneal(problem, Some(&start.states), &front, annealing)? {
            Some(annealed) => start.or_better(annealed),
            None => start,
        };
        Ok(match &band {
            Some(band) => band.project(&best.states),
            None => best.states,
        })
    }

    /// Repair and local search, unless it is turned off.
    pub fn repair(&self, level: &Problem, result: Scored) -> Scored {
        let tuning = &*self.run.tuning;
        if !self.recipe.finish {
            return result;
        }
        let chained = self.recipe.has_hubs.then(|| affordable_overload(level, tuning));
        repair::finish_with(level, result, Haste { chained, is_prompt: true }, self.run)
    }

    /// The best replica with the best of the others, after repair;
    /// `None` if nothing can move or the run is over.
    fn anneal(
        &mut self,
        level: &Problem,
        start: Option<&Vec<State>>,
        front: &Front,
        annealing: Annealing,
    ) -> Result<Option<Scored>, SolveError> {
        let tuning = &*self.run.tuning;
        if self.run.is_over()
            || !self.run.allows(Name::Anneal)
            || free_vertices(level).next().is_none()
        {
            return Ok(None);
        }
        let scales = Scales::of(level);
        let schedule = schedule(&scales, annealing.heat, tuning);
        let boost = (annealing.whole / tuning.level.small_level / scales.free)
            .clamp(1, tuning.level.most_boost);
        let stairs = schedule.staircase(annealing.sweeps.saturating_mul(boost as u64))?;
        let lanes =
            if scales.free > tuning.level.large_level { tuning.level.few_lanes } else { LANES };
        let keep_best = self.recipe.keep_best.unwrap_or(level.states <= tuning.level.few_parts);
        let design = Design { keep_best, ..self.recipe.design };
        let mut candidates = Vec::new();
        for lambda_headroom in [annealing.lambda_headroom, 1.0] {
            let Steering { problem, lambda, alpha } =
                Steering::new(level, &scales, front, schedule.start, lambda_headroom, tuning);
            let alpha = self.recipe.alpha.unwrap_or(alpha);
            let anneal =
                Anneal { stairs: stairs.clone(), lambda, eta: Vec::new(), alpha, target: None };
            let mut job = Job::new(&problem, design, &anneal, self.rng.random(), 0..lanes as u64);
            job.starts = start.map_or(&[], std::slice::from_ref);
            job.trace_every = self.trace_every.map(|_| 1);
            let mut replicas = self.run.execute(self.name, self.backend, &job, false)?.replicas;
            let points = replicas.iter_mut().flat_map(|replica| &mut replica.trace);
            points.for_each(|point| weigh_by_lambda(point, &anneal.lambda));
            let batch = rank(level, &scales, replicas, tuning);
            // On a dense level a faster filter collapses too.
            let may_recover =
                alpha < 0.5 && !self.recipe.is_dense && is_far_off(level, &batch, tuning);
            let mut replicas = batch.into_iter().map(|ranked| ranked.replica);
            let Some(mut leader) = replicas.next() else { break };
            let is_late = self.run.is_over();
            if let Some(start) = start.filter(|_| !is_late) {
                let others = replicas.take(tuning.level.crossed).map(|replica| replica.states);
                let others = [start.clone()].into_iter().chain(others);
                self.run.step(Name::PartitionCrossover, || {
                    cross(level, &scales, &mut leader.states, others, tuning)
                });
            }
            let result = Scored::new(level, leader.states);
            let result = if is_late { result } else { self.repair(level, result) };
            candidates.push((result, leader.sweeps, leader.trace));
            if !may_recover || self.run.is_over() {
                break;
            }
        }
        let best = candidates.into_iter().min_by(|a, b| a.0.score.order(&b.0.score));
        Ok(best.map(|(best, sweeps, trace)| {
            self.record(sweeps, trace);
            best
        }))
    }
}

/// The overload that chains of parts can drain in a few passes' time, where most parts touch.
fn affordable_overload(level: &Problem, tuning: &Tuning) -> i64 {
    let (count, arcs) = (level.vertex_count() as f64, 2.0 * level.graph.edge_count() as f64);
    let squares: f64 = (0..level.vertex_count()).map(|v| level.graph.degree(v).pow(2) as f64).sum();
    let chain = (squares + level.states.pow(2) as f64 * arcs) / count;
    let total: f64 = level.constraints[0].aim.iter().map(|aim| aim.high as f64).sum();
    (tuning.level.chain_passes * arcs / chain * total / count) as i64
}

/// Each level has its own λ, so a multilevel trace holds the bias in place of the filtered excess.
fn weigh_by_lambda(point: &mut TracePoint, lambda: &[f64]) {
    let states = point.filtered.len() / lambda.len();
    for (row, lambda) in point.filtered.chunks_mut(states).zip(lambda) {
        row.iter_mut().for_each(|excess| *excess *= lambda);
    }
}

fn schedule(scales: &Scales, heat: f64, tuning: &Tuning) -> Schedule {
    let start = heat * scales.strength;
    let end = (tuning.level.cold * scales.step.sqrt() * scales.strength.sqrt()).min(start / 2.0);
    Schedule { shape: Shape::Linear, start, end, steps: tuning.level.steps }
}

/// Runs of consecutive vertices, for when there is no time for anything better.
fn blocks(level: &Problem) -> Vec<State> {
    let balance = &level.constraints[0];
    let (mut part, mut room) = (0, balance.aim[0].high);
    let place = |vertex| {
        while room <= 0 && part + 1 < level.states {
            part += 1;
            room += balance.aim[part].high;
        }
        room -= balance.weight(vertex);
        level.fixed_state(vertex).unwrap_or(part as State)
    };
    (0..level.vertex_count()).map(place).collect()
}
