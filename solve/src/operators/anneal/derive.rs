//! Fills the gaps in the settings of a flat run.

use pdit_model::machine::rounds_costs;
use pdit_model::{Architecture, Design, Machine, Problem, Proposal, Schedule, Shape, memory};

use super::recipe::Recipe;
use super::{controller, footprint, multipliers, probe};
use crate::operators::{reheating, weighting};
use crate::plan::Request;
use crate::scales::{Scales, rounded, sweep_work};
use crate::search::Run;
use crate::tuning::Tuning;
use crate::tuning::anneal::USUAL_REPLICAS;
use crate::tuning::controller::FIRST_ALPHA;

use crate::{Backend, SolveError, Strengths};

/// Probes run only for what the settings leave open, and never decide the design. A problem of
/// rows gets multipliers, and any other the paper's controller.
pub(crate) fn derive(
    problem: &Problem,
    request: &Request,
    run: &Run,
) -> Result<Recipe, SolveError> {
    let tuning = &*run.tuning;
    let settings = &request.settings;
    let samples = settings.asks_for_samples();
    let is_exact = settings.backend.is_none_or(Backend::is_bit_exact);
    let is_smooth = match problem.tables.is_empty() {
        true => forms_domains(problem) && problem.graph.edge_count() > 0,
        false => is_exact && !problem.is_constrained() && reheating::has_smooth_tables(problem),
    };
    let follows_neighbours = problem.states > 2 && is_smooth && !samples;
    let usual_proposal = if follows_neighbours { Proposal::Neighbour } else { Proposal::Any };
    let live_rows =
        settings.live_rows.unwrap_or(is_exact && weighting::is_required(problem, settings));
    let design = Design {
        arch: settings.arch.unwrap_or(if live_rows {
            Architecture::Streamed
        } else {
            Architecture::Paper
        }),
        proposal: settings.proposal.unwrap_or(usual_proposal),
        keep_best: settings.keep_best.unwrap_or(true),
        multipliers: live_rows || !problem.rows.is_empty(),
        live_rows,
        beta_format: settings.beta_format,
        sizing: settings.sizing(),
        folding: settings.folding(),
    };
    run.warn(design.proposal.sampling_warning().filter(|_| samples));
    if request.target.is_some() && !design.keep_best {
        run.warn(["without keep-best, a replica runs on after it reaches the target".to_owned()]);
    }
    let (start, end) = match (settings.start_temperature, settings.end_temperature) {
        (Some(start), Some(end)) => (start, end),
        (start, end) => {
            let (mut hot, cold) = temperatures(problem, request, is_exact, run)?;
            if settings.start.is_some() {
                // The full heat would melt the states that are to be refined.
                hot = (hot * cold).sqrt();
            }
            let start = start.unwrap_or(hot.max(end.unwrap_or(0.0)));
            (start, end.unwrap_or(cold.min(start)))
        }
    };
    let shape = settings.schedule.unwrap_or(Shape::Geometric);
    let threads = rayon::current_num_threads() as u64;
    let untimed = if problem.states > Machine::MAX_STATES {
        tuning.anneal.scalar_replicas
    } else {
        USUAL_REPLICAS
    };
    let replicas =
        request.time_limit.map_or(untimed, |_| tuning.anneal.replicas_per_thread * threads);
    let (replicas, alpha) = (
        settings.replicas.or(settings.card_replicas).unwrap_or(replicas),
        settings.alpha.unwrap_or(FIRST_ALPHA),
    );
    memory::check("this search", footprint::bytes(problem, request, replicas))?;
    let mut recipe = Recipe {
        replicas,
        usual_sweeps: settings.sweeps.unwrap_or_else(|| usual_sweeps(problem, tuning)),
        rounds: settings.rounds.unwrap_or(1),
        is_rounded: request.reduces && rounds_costs(problem),
        design,
        schedule: Schedule {
            shape,
            start,
            end,
            steps: settings.steps.unwrap_or(tuning.anneal.steps),
        },
        staircase: settings.staircase.clone(),
        row_factors: if live_rows { Vec::new() } else { multipliers::row_factors(problem) },
        eta: settings.eta,
        lambda: match settings.lambda.as_ref().map(Strengths::values) {
            _ if live_rows => Vec::new(),
            None if design.multipliers => {
                vec![multipliers::usual_lambda(problem, &Scales::of(problem), alpha)]
            }
            Some(given) if design.multipliers => given.to_vec(),
            Some(&[shared]) => vec![shared; problem.constraints.len()],
            each => each.unwrap_or_default().to_vec(),
        },
        alpha,
        target: request.target.filter(|_| design.keep_best),
    };
    controller::tune(problem, settings, &mut recipe, run)?;
    Ok(recipe)
}

/// The length of an anneal when neither sweeps nor time are given.
fn usual_sweeps(problem: &Problem, tuning: &Tuning) -> u64 {
    let enough = (tuning.anneal.sweeps_per_vertex * problem.vertex_count() as u64)
        .clamp(tuning.anneal.short_anneal, tuning.anneal.long_anneal);
    if problem.rows.is_empty() {
        (tuning.anneal.usual_work / sweep_work(problem)).clamp(tuning.anneal.least_sweeps, enough)
    } else {
        (tuning.multipliers.usual_work / sweep_work(problem))
            .clamp(tuning.multipliers.least_sweeps, tuning.anneal.long_anneal)
    }
}

/// Whether every term of the cost draws neighbours into one state, so that domains form.
pub(crate) fn forms_domains(problem: &Problem) -> bool {
    let weights = problem.graph.stored_weights();
    problem.fields.is_none() && problem.tables.is_empty() && weights.iter().all(|&w| w >= 0.0)
}

/// The temperatures between which the problem orders.
fn temperatures(
    problem: &Problem,
    request: &Request,
    is_exact: bool,
    run: &Run,
) -> Result<(f64, f64), SolveError> {
    let tuning = &*run.tuning;
    let scales = Scales::of(problem);
    if !problem.rows.is_empty() {
        return Ok(multipliers::temperatures(&scales, tuning));
    }
    let hot = if forms_domains(problem) {
        tuning.anneal.domain_heat * scales.strength
    } else {
        tuning.anneal.glass_heat * scales.gain
    };
    let guess = (hot, (tuning.anneal.cold * scales.step).min(hot / 4.0));
    // With constraints, a probe would measure the untuned controller and not the problem.
    let measured = match problem.constraints.is_empty() {
        true => {
            // Reheating has its own way with large entries.
            let may_have_penalties = request.reduces && problem.tables.is_empty();
            probe::ordering_range(problem, &scales, may_have_penalties, is_exact, run)?
        }
        false => None,
    };
    let (hot, cold) = measured.unwrap_or(guess);
    Ok((rounded(hot), rounded(cold)))
}
