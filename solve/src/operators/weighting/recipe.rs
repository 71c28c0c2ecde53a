//! When rows are live, and the settings of such a search.

use pdit_model::weighting::Price;
use pdit_model::{Anneal, Architecture, Design, Machine, Problem, Proposal, Row, Stair, memory};

use super::columns::all_rows;
use super::pdits::Pdits;
use crate::plan::Request;
use crate::score::is_plain_potts;
use crate::tuning::weighting::*;
use crate::{Backend, Settings, SolveError};

#[derive(Debug)]
pub(crate) struct Recipe {
    pub design: Design,
    pub pdits: Option<Pdits>,
    /// One job: its sweeps, all at the greatest β, of which each replica takes its own share.
    pub anneal: Anneal,
    /// The jobs of a search with no limit, once it has a feasible result.
    pub usual_jobs: u64,
}

/// Whether only a live machine can run `problem`, or the user asks for one.
pub(crate) fn is_required(problem: &Problem, settings: &Settings) -> bool {
    settings.live_rows.unwrap_or(!is_plain_potts(problem) || serves_tables(problem, settings))
}

/// Whether `problem` has tables and constraints, which a bit-exact machine joins only by live rows.
pub(crate) fn serves_tables(problem: &Problem, settings: &Settings) -> bool {
    !problem.tables.is_empty()
        && problem.is_constrained()
        && settings.backend.is_none_or(Backend::is_bit_exact)
        && !(tunes_multipliers(settings) || settings.multipliers == Some(false))
}

pub(crate) fn describes_anneal(given: &Settings) -> bool {
    given.sweeps.is_some()
        || given.schedule.is_some()
        || given.start_temperature.is_some()
        || given.end_temperature.is_some()
        || given.steps.is_some()
        || given.trace_every.is_some()
        || given.preset.is_some()
        || given.keep_best == Some(false)
}

fn tunes_multipliers(given: &Settings) -> bool {
    given.lambda.is_some() || given.alpha.is_some() || given.eta.is_some()
}

/// Whether a search of `problem` learns weights. Any setting that describes one anneal asks for that
/// anneal instead, as it did before there were live rows.
pub(crate) fn suits(problem: &Problem, request: &Request, backend: Backend) -> bool {
    let given = &request.settings;
    let is_unasked = given.live_rows.is_none()
        && !problem.rows.is_empty()
        && problem.tables.is_empty()
        && !(tunes_multipliers(given) || given.is_wired() || given.multipliers == Some(false))
        && (request.reduces || request.finish);
    backend.has_live_rows()
        && !describes_anneal(given)
        && problem.states <= Machine::MAX_STATES
        && problem.constraints.is_empty()
        && (is_unasked || is_required(problem, given))
}

/// Whether `problem` has only long rows, to which one move matters little. Mean-field multipliers serve those well.
pub(crate) fn has_only_long_rows(problem: &Problem) -> bool {
    let is_deep = |row: &Row| {
        let (reach, least) = (row.reach(problem), DEEP_ROW * row.mean_square().sqrt());
        let depth = |bound: i64| (bound - reach.low).min(reach.high - bound);
        let mut bounds = [row.bounds.low, row.bounds.high].into_iter();
        bounds
            .all(|bound| !(reach.low..=reach.high).contains(&bound) || depth(bound) as f64 >= least)
    };
    let is_long = |row: &Row| {
        row.by_vertex().count() * LONG_ROW_SHARE >= problem.vertex_count() || is_deep(row)
    };
    is_plain_potts(problem)
        && problem.rows.len() <= problem.vertex_count()
        && !problem.rows.is_empty()
        && problem.rows.iter().all(is_long)
}

impl Recipe {
    pub fn new(model: &Problem, request: &Request) -> Result<Self, SolveError> {
        let given = &request.settings;
        let design = Design {
            arch: Architecture::Streamed,
            proposal: given.proposal.unwrap_or(Proposal::Any),
            keep_best: true,
            multipliers: true,
            live_rows: true,
            beta_format: given.beta_format,
            sizing: given.sizing(),
            folding: given.folding(),
        };
        let (rows, vertices) = (all_rows(model).count(), model.vertex_count());
        let terms: usize = all_rows(model).map(|row| row.terms.len()).sum();
        // A replica's prices and states are held before a job and after it, and in the engine.
        let replica = 5 * size_of::<Price>() * rows + 12 * vertices;
        let replicas = u128::from(given.replicas.unwrap_or(REPLICAS));
        memory::check("this search", replicas * replica as u128 + (TERM_BYTES * terms) as u128)?;
        let work =
            terms + 4 * (rows + vertices) + 2 * (model.graph.edge_count() + model.tables.len());
        let sweeps = (JOB_WORK / work)
            .clamp(LEAST_SWEEPS, MOST_SWEEPS.min(SWEEPS_PER_VERTEX * vertices).max(LEAST_SWEEPS));
        let stairs = vec![Stair { beta: f64::MAX, sweeps: sweeps as u32 }];
        let most_states = given.max_states.unwrap_or(Machine::MAX_STATES);
        Ok(Self {
            design,
            usual_jobs: (USUAL_JOBS * JOB_WORK as u64 / (work * sweeps) as u64)
                .clamp(LEAST_USUAL_JOBS, USUAL_JOBS),
            pdits: request.reduces.then(|| Pdits::find(model, most_states)).flatten(),
            anneal: Anneal {
                stairs,
                lambda: Vec::new(),
                eta: Vec::new(),
                alpha: 1.0,
                target: request.target,
            },
        })
    }
}
