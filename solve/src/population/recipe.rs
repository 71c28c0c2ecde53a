//! The settings of a population's search, with every gap filled.

use pdit_model::machine::Sizing;
use pdit_model::{Anneal, Architecture, Design, Machine, Problem, Schedule, Shape};

use crate::plan::Request;
use crate::scales::sweep_work;
use crate::tuning::population::*;
use crate::{Settings, SolveError, flat};

/// Whether a population should search `problem`. It does not if any setting describes one anneal, or
/// asks for its independent replicas; `reduce` gives `replicas` and `rounds` their meaning here.
pub(crate) fn suits(problem: &Problem, settings: &Settings) -> bool {
    let describes_an_anneal = settings.sweeps.is_some()
        || settings.levels.is_some()
        || settings.schedule.is_some()
        || settings.start_temperature.is_some()
        || settings.end_temperature.is_some()
        || settings.steps.is_some()
        || settings.keep_best.is_some()
        || settings.beta_format.is_some()
        || settings.is_wired();
    let follows_replicas = settings.trace_every.is_some()
        || settings.vcd.is_some()
        || settings.start.is_some()
        || settings.replica_states;
    let is_wanted = settings.reduce.unwrap_or(settings.replicas.or(settings.rounds).is_none());
    is_wanted
        && !describes_an_anneal
        && !follows_replicas
        && settings.replicas.is_none_or(|replicas| REPLICAS.contains(&replicas))
        && !problem.is_constrained()
        && problem.tables.is_empty()
        && problem.states <= Machine::MAX_STATES
        && problem.vertex_count() >= LEAST_VERTICES
        && sweep_work(problem) <= MOST_WORK
}

#[derive(Debug, Clone)]
pub(crate) struct Recipe {
    pub design: Design,
    /// The temperatures between which the problem orders.
    pub hot: f64,
    pub cold: f64,
    pub replicas: usize,
    /// The search ends after so many eras or so many rounds.
    pub eras: usize,
    pub rounds: u64,
}

impl Recipe {
    /// It takes its temperatures and its effort from the `plain` run that it replaces.
    pub fn new(problem: &Problem, request: &Request, plain: &flat::Recipe) -> Self {
        let settings = &request.settings;
        // A merged problem has no more edges than the whole, but any of its vertices may have fields.
        let has_fields = problem.fields.is_some() || problem.fixed.is_some();
        let fields = if has_fields { problem.vertex_count() * (problem.states - 1) } else { 0 };
        let sizing = Sizing {
            vertices: settings.max_vertices.or(Some(problem.vertex_count())),
            edges: settings.max_edges.or(Some(problem.graph.edge_count() + fields.div_ceil(2))),
            ..settings.sizing()
        };
        let is_open_ended = request.time_limit.is_some() || settings.rounds.is_some();
        // The last era is then about as long as a plain anneal would be.
        let usual_eras = super::lengths().take_while(|&sweeps| sweeps <= plain.usual_sweeps);
        Self {
            design: Design { arch: Architecture::Streamed, sizing, ..plain.design },
            hot: plain.schedule.start,
            cold: plain.schedule.end,
            replicas: plain.replicas.min(*REPLICAS.end()) as usize,
            eras: if is_open_ended { usize::MAX } else { usual_eras.count() },
            rounds: settings.rounds.unwrap_or(u64::MAX),
        }
    }

    pub fn anneal(&self, (start, end): (f64, f64), sweeps: u64) -> Result<Anneal, SolveError> {
        let schedule = Schedule { shape: Shape::Geometric, start, end, steps: STEPS };
        let stairs = schedule.staircase(sweeps)?;
        Ok(Anneal { stairs, lambda: Vec::new(), eta: Vec::new(), alpha: 1.0, target: None })
    }

    /// The settings of `request`, with this recipe in its gaps.
    pub fn settings(&self, request: &Request) -> Settings {
        Settings {
            arch: Some(self.design.arch),
            proposal: Some(self.design.proposal),
            finish: Some(request.finish),
            reduce: Some(true),
            replicas: Some(self.replicas as u64),
            ..request.settings.clone()
        }
    }
}
