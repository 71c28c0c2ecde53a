//! Tunes the mean-field controller by watching it.
//!
//! The loop fails in two ways. With too much gain λ·α the populations oscillate, and the cost never
//! settles. With too little λ they collapse: they settle, but outside their bounds.

use pdit_model::{Anneal, Constraint, Problem, TracePoint};

use super::probe;
use super::recipe::Recipe;
use crate::scales::{Scales, WeightScale, rounded};
use crate::search::Run;
use crate::tuning::Tuning;
use crate::tuning::controller::LEAST_ALPHA;
use crate::{Settings, SolveError};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Health {
    Steady,
    Oscillating,
    Collapsed,
}

/// How one constraint fared in the second half of a probe.
#[derive(Debug, Clone, Copy)]
struct Diagnosis {
    health: Health,
    /// The mean violation, in vertices.
    violation: f64,
}

/// Sets whichever of λ and α the settings leave open.
pub(super) fn tune(
    problem: &Problem,
    settings: &Settings,
    recipe: &mut Recipe,
    run: &Run,
) -> Result<(), SolveError> {
    let tuning = &*run.tuning;
    let (lambda_is_open, alpha_is_open) = (settings.lambda.is_none(), settings.alpha.is_none());
    if problem.constraints.is_empty() || !(lambda_is_open || alpha_is_open) {
        return Ok(());
    }
    let scales = Scales::of(problem);
    if lambda_is_open {
        let pull = tuning.controller.first_lambda_margin * scales.strength * problem.states as f64;
        recipe.lambda = scales.weights.iter().map(|w| rounded(pull / w.squares)).collect();
    }
    let Some(sweeps) = probe::length(problem, false) else { return Ok(()) };
    let (mut trial, mut least_violation) = (recipe.clone(), f64::INFINITY);
    for _ in 0..tuning.controller.most_probes {
        let anneal = Anneal { target: None, ..trial.anneal(sweeps)? };
        let Some(traces) = probe::traces(problem, trial.design.proposal, &anneal, false, run)?
        else {
            break;
        };
        let diagnoses: Vec<Diagnosis> =
            (problem.constraints.iter().zip(&scales.weights).enumerate())
                .map(|(index, (constraint, &scale))| diagnose(constraint, index, scale, &traces))
                .collect();
        let violation: f64 = diagnoses.iter().map(|diagnosis| diagnosis.violation).sum();
        let any = |health| diagnoses.iter().any(|diagnosis| diagnosis.health == health);
        let is_steady = !any(Health::Oscillating) && !any(Health::Collapsed);
        if is_steady || violation < least_violation {
            (*recipe, least_violation) = (trial.clone(), violation);
        }
        let slows = any(Health::Oscillating) && alpha_is_open && trial.alpha > LEAST_ALPHA;
        if slows {
            trial.alpha = (trial.alpha / tuning.controller.slowing).max(LEAST_ALPHA);
        } else if is_steady || !lambda_is_open {
            break;
        } else {
            for (lambda, diagnosis) in trial.lambda.iter_mut().zip(&diagnoses) {
                *lambda = rounded(*lambda * diagnosis.health.lambda_factor(tuning));
            }
        }
    }
    Ok(())
}

impl Health {
    fn lambda_factor(self, tuning: &Tuning) -> f64 {
        match self {
            Self::Steady => 1.0,
            Self::Oscillating => tuning.controller.weakening,
            Self::Collapsed => tuning.controller.strengthening,
        }
    }
}

fn diagnose(
    constraint: &Constraint,
    index: usize,
    scale: WeightScale,
    traces: &[Vec<TracePoint>],
) -> Diagnosis {
    let states = constraint.allowed.len();
    let (mut violation, mut nearest, mut variance) = (0.0, 0.0, 0.0);
    for trace in traces {
        let late = &trace[trace.len() / 2..];
        let rows = || late.iter().map(|point| &point.populations[index * states..][..states]);
        let violations = || rows().map(|row| constraint.violation(row) as f64);
        violation += mean(violations());
        nearest += violations().fold(f64::INFINITY, f64::min);
        variance += mean((0..states).map(|state| {
            let centre = mean(rows().map(|row| row[state] as f64));
            mean(rows().map(|row| row[state] as f64 - centre).map(|swing| swing * swing))
        }));
    }
    let replicas = traces.len() as f64;
    // Vertices that chose their states at random would give no more than this variance.
    let health = if variance / replicas > scale.squares / states as f64 / 2.0 {
        Health::Oscillating
    } else if nearest / replicas > scale.typical * states as f64 / 4.0 {
        Health::Collapsed
    } else {
        Health::Steady
    };
    Diagnosis { health, violation: violation / replicas / scale.typical }
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}
