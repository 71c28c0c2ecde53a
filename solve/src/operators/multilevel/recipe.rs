//! The settings of a multilevel run, with every gap filled.

use std::time::Duration;

use pdit_model::machine::{Sizing, compile};
use pdit_model::{Anneal, Architecture, Design, Machine, Problem, Proposal, Stair};
use serde::{Deserialize, Serialize};

use super::coarsen::has_hubs;
use crate::plan::Request;
use crate::tuning::Tuning;
use crate::tuning::multilevel::{MOST_DIRECT_PARTS, MOST_LEVELS, MOST_STATES_HELD};
use crate::{Settings, SolveError};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub design: Design,
    pub keep_best: Option<bool>,
    pub alpha: Option<f64>,
    pub finish: bool,
    pub has_hubs: bool,
    /// Whether it also has so many edges that its coarse levels are nearly complete graphs.
    pub is_dense: bool,
    /// More parts than this are first split into groups, which is better on a mesh and takes longer.
    pub direct_parts: usize,
    pub levels: usize,
    pub sweeps: u64,
    /// `None` until the first passes have been timed.
    pub replicas: Option<usize>,
    pub rounds: u64,
}

impl Recipe {
    pub fn new(problem: &Problem, request: &Request) -> Result<Self, SolveError> {
        let tuning = request.settings.tuning();
        let settings = &request.settings;
        let (vertices, edges) = (problem.vertex_count(), problem.graph.edge_count());
        let most = (MOST_STATES_HELD / vertices as u64).min(1 << 16);
        if let Some(replicas) = settings.replicas.filter(|&replicas| replicas > most) {
            let rule = format!("must be at most {most} in this multilevel run, not {replicas}");
            return Err(SolveError::Setting { name: "replicas", rule });
        }
        // No level is larger than the graph itself, so one machine serves them all.
        let sizing = Sizing {
            vertices: settings.max_vertices.or(Some(vertices)),
            edges: settings.max_edges.or(Some(edges)),
            states: settings.max_states.or(Some(problem.states.min(Machine::MAX_STATES))),
            ..settings.sizing()
        };
        let size = (vertices + edges) as u64;
        let replicas = if tuning.multilevel.usual_replicas * size <= tuning.multilevel.most_work {
            tuning.multilevel.usual_replicas
        } else {
            tuning.multilevel.least_replicas
        };
        let work = tuning
            .multilevel
            .most_work
            .min(tuning.multilevel.work_per_part * problem.states as u64);
        let rounds = (work / size / replicas).clamp(1, tuning.multilevel.most_rounds);
        let is_timed = request.time_limit.is_some();
        let has_hubs = has_hubs(&problem.graph);
        let is_dense = has_hubs && edges > tuning.multilevel.dense_edges * vertices;
        let usual = match (is_dense, has_hubs) {
            (true, _) => tuning.multilevel.dense_sweeps,
            (_, true) => tuning.multilevel.hub_sweeps,
            _ => tuning.multilevel.usual_sweeps,
        };
        let sweep = tuning
            .multilevel
            .slow_sweep
            .mul_f64((size + tuning.multilevel.part_size * problem.states as u64) as f64);
        let timely = request.time_limit.map_or(usual, |limit| limit.div_duration_f64(sweep) as u64);
        let sweeps = settings.sweeps.unwrap_or(timely.clamp(tuning.multilevel.least_sweeps, usual));
        Ok(Self {
            design: Design {
                arch: Architecture::Streamed,
                keep_best: false,
                multipliers: false,
                live_rows: false,
                beta_format: None,
                proposal: settings.proposal.unwrap_or(Proposal::Neighbour),
                sizing,
                ..Design::PAPER
            },
            keep_best: settings.keep_best,
            alpha: settings.alpha,
            finish: request.finish,
            has_hubs,
            is_dense,
            direct_parts: if is_dense || sweeps < usual {
                widest(sizing)
            } else {
                MOST_DIRECT_PARTS
            },
            levels: settings.levels.unwrap_or(MOST_LEVELS),
            sweeps,
            replicas: settings.replicas.or((!is_timed).then_some(replicas)).map(|r| r as usize),
            rounds: settings.rounds.unwrap_or(if is_timed { u64::MAX } else { rounds }),
        })
    }

    /// Compiles the whole problem, so that a machine too small for it is refused before any job.
    /// Returns what the formats do to its weights, which each level's job would say of its own.
    pub fn rehearse(
        &self,
        problem: &Problem,
        settings: &Settings,
    ) -> Result<Vec<String>, SolveError> {
        let is_plain = problem.graph.uniform_weight().is_some()
            && settings.sizing() == Sizing::AUTOMATIC
            && self.alpha.is_none();
        if is_plain {
            return Ok(Vec::new());
        }
        let (whole, anneal) = self.largest_job(problem);
        Ok(compile(&whole, &self.design, &anneal)?.warnings)
    }

    /// The most parts of any one job.
    pub fn widest(&self) -> usize {
        widest(self.design.sizing)
    }

    /// A problem and an anneal that need as large a machine as any job of the search.
    pub fn largest_job(&self, problem: &Problem) -> (Problem, Anneal) {
        let mut whole = problem.clone();
        whole.states = problem.states.min(self.widest());
        for constraint in &mut whole.constraints {
            constraint.aim.truncate(whole.states);
            constraint.allowed.truncate(whole.states);
        }
        // With every vertex fixed, no time goes on color groups.
        whole.fixed = Some(vec![Some(0); problem.vertex_count()]);
        let (stairs, lambda) =
            (vec![Stair { beta: 0.0, sweeps: 1 }], vec![0.0; whole.constraints.len()]);
        let anneal = Anneal {
            stairs,
            lambda,
            eta: Vec::new(),
            alpha: self.alpha.unwrap_or(1.0),
            target: None,
        };
        (whole, anneal)
    }

    /// `given`, with this recipe in its gaps.
    pub fn settings(&self, given: &Settings) -> Settings {
        Settings {
            arch: Some(self.design.arch),
            proposal: Some(self.design.proposal),
            finish: Some(self.finish),
            levels: Some(self.levels),
            sweeps: Some(self.sweeps),
            ..given.clone()
        }
    }
}

fn widest(sizing: Sizing) -> usize {
    sizing.states.unwrap_or(0).clamp(MOST_DIRECT_PARTS, Machine::MAX_STATES)
}

/// How many replicas to keep, if `width` of them make a pass at once and that takes `pass`.
/// Few replicas with many rounds settle for the first good layout, and many with few stay rough.
pub(super) fn replicas_for(
    allowance: Duration,
    pass: Duration,
    width: usize,
    tuning: &Tuning,
) -> usize {
    let passes = width as f64 * allowance.div_duration_f64(pass);
    let ideal = (passes.sqrt() / tuning.multilevel.depth_over_width)
        .min(tuning.multilevel.most_timed_replicas);
    width * ((ideal / width as f64).round() as usize).max(1)
}
