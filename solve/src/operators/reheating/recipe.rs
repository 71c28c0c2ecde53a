//! When a search reheats, and its settings.

use std::sync::Arc;
use std::time::Duration;

use pdit_model::machine::rounds_costs;
use pdit_model::{Anneal, Architecture, Design, PairTable, Problem, Schedule, Shape};

use super::clip::clipped;
use crate::name::Name;
use crate::operators::{anneal, population};
use crate::plan::Request;
use crate::score::free_vertices;
use crate::search::Run;
use crate::tuning::reheating::*;
use crate::{Backend, Quiet, Settings, SolveError};

/// Whether `problem` is searched by reheating, which is how replicas cooperate on tables.
pub(crate) fn suits(problem: &Problem, request: &Request) -> Result<bool, SolveError> {
    let given = &request.settings;
    let is_off = given.live_rows == Some(true)
        || given.without.is_some_and(|off| off.contains(Name::Reheating));
    if problem.tables.is_empty() || problem.is_constrained() || !problem.soft.is_empty() || is_off {
        return Ok(false);
    }
    let bits = |vertex| libm::log2(problem.domain(vertex).states.into());
    population::is_wanted(request, None, free_vertices(problem).map(bits).sum::<f64>() > LEAST_BITS)
}

/// Whether nearly all tables draw neighbours into one state, as those of an image's labels do.
pub(crate) fn has_smooth_tables(problem: &Problem) -> bool {
    let states = problem.states;
    let attracting = |pairs: &[PairTable]| {
        // How much the diagonal's entries exceed the others of their rows, at the least and the most.
        let rows = pairs[0].values.chunks(states).enumerate();
        let leads = rows.flat_map(|(own, row)| row.iter().map(move |value| row[own] - value));
        let (least, most) = leads.fold((0.0, 0.0), |(least, most), x| (x.min(least), x.max(most)));
        pairs.iter().filter(|pair| pair.weight * least >= 0.0 && pair.weight * most >= 0.0).count()
    };
    let runs = problem.tables.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values));
    runs.map(attracting).sum::<usize>() as f64 > SMOOTH_SHARE * problem.tables.len() as f64
}

/// The vertices and arcs that a sweep of `sim` visits. An arc with a large table counts as several.
pub(crate) fn sweep_work(problem: &Problem) -> u64 {
    let is_large = problem.states > MOST_SMALL_STATES && problem.distinct_tables().nth(1).is_some();
    let pairs = (problem.graph.edge_count() + problem.tables.len()) as u64;
    problem.vertex_count() as u64 + 2 * pairs * if is_large { LARGE_TABLE_WORK } else { 1 }
}

/// The costs as the machine sees them in some rounds, and the temperatures between which they order.
#[derive(Debug)]
pub(super) struct Scale {
    /// The problem with its large costs cut down, unless it is as it was posed.
    pub clipped: Option<Problem>,
    hot: f64,
    cold: f64,
}

#[derive(Debug)]
pub(crate) struct Recipe {
    pub(super) design: Design,
    /// The problem, and then finer ones while the machine has to round its small costs away.
    pub(super) scales: Vec<Scale>,
    shape: Shape,
    steps: usize,
    pub(super) replicas: u64,
    /// With no limit: the length of the first whole anneal, and that of all together.
    pub(super) first_sweeps: u64,
    pub(super) usual_sweeps: u64,
}

impl Recipe {
    pub fn new(problem: &Problem, request: &Request, run: &Run) -> Result<Self, SolveError> {
        let tuning = &*run.tuning;
        let (given, plain) = (&request.settings, anneal::derive(problem, request, run)?);
        let is_exact = given.backend.is_none_or(Backend::is_bit_exact);
        let scale = |clipped, recipe: &anneal::Recipe| Scale {
            clipped,
            hot: recipe.schedule.start,
            cold: recipe.schedule.end,
        };
        let mut scales = vec![scale(None, &plain)];
        while scales.len() < MOST_SCALES && run.allows(Name::Multiscale) {
            let last = scales.last().and_then(|last| last.clipped.as_ref()).unwrap_or(problem);
            let Some(finer) = clipped(last).filter(|_| is_exact && rounds_costs(last)) else {
                break;
            };
            // Probes that no clock cuts off give the same settings every time.
            let request = &request.for_next_scale(plain.replicas);
            let recipe =
                anneal::derive(&finer, request, &Run::new(request, Duration::ZERO, &Quiet))?;
            scales.push(scale(Some(finer), &recipe));
        }
        let replicas = match request.time_limit {
            _ if !is_exact => tuning.anneal.scalar_replicas,
            Some(_) => (REPLICAS_PER_THREAD * rayon::current_num_threads() as u64)
                .min(*tuning.population.replicas.end()),
            None => USUAL_REPLICAS,
        };
        let affordable = USUAL_WORK
            / sweep_work(problem)
            / if is_exact { 1 } else { tuning.anneal.scalar_replicas };
        let fitting = (affordable / LEAST_ROUNDS as u64).clamp(PILOT_SWEEPS as u64, FIRST_SWEEPS);
        let first_sweeps = given.sweeps.unwrap_or(fitting);
        Ok(Self {
            // A best-state register would hand back the incumbent itself.
            design: Design { arch: Architecture::Streamed, keep_best: false, ..plain.design },
            scales,
            shape: plain.schedule.shape,
            steps: given.steps.unwrap_or(STEPS),
            replicas: given.replicas.unwrap_or(replicas),
            first_sweeps,
            usual_sweeps: affordable.max(first_sweeps.saturating_mul(LEAST_ROUNDS as u64)),
        })
    }

    /// An anneal with a quench at its end. It starts from the full heat if `chill` is 0, and from the
    /// least that melts anything if it is 1.
    pub(super) fn anneal(
        &self,
        scale: &Scale,
        chill: f64,
        sweeps: u64,
    ) -> Result<Anneal, SolveError> {
        let Self { shape, steps, .. } = *self;
        let start = scale.hot * libm::pow(scale.cold / scale.hot, HEAT_RANGE * chill);
        let mut stairs = Schedule { shape, start, end: scale.cold, steps }.staircase(sweeps)?;
        let (start, end) = (scale.cold, scale.cold * QUENCH_DEPTH);
        let quench = Schedule { shape: Shape::Geometric, start, end, steps: QUENCH_STEPS };
        stairs.extend(quench.staircase(sweeps.div_ceil(QUENCH_DIVISOR))?);
        stairs.truncate(Schedule::MAX_STEPS);
        Ok(Anneal { stairs, lambda: Vec::new(), eta: Vec::new(), alpha: 1.0, target: None })
    }

    /// `chosen`, with this recipe in its gaps.
    pub(super) fn settings(&self, request: &Request, chosen: Settings) -> Settings {
        Settings {
            proposal: Some(self.design.proposal),
            finish: Some(request.finish),
            cooperate: Some(true),
            schedule: Some(self.shape),
            start_temperature: Some(self.scales[0].hot),
            end_temperature: Some(self.scales[0].cold),
            steps: Some(self.steps),
            replicas: Some(self.replicas),
            ..chosen
        }
    }
}
