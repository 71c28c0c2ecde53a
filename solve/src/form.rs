//! The form in which a problem is annealed: its constraints as the controller takes them, after any
//! exact reductions.

use std::borrow::Cow;

use pdit_model::{Bounds, Problem, State};

use crate::score::is_partition;
use crate::tuning::multipliers::MOST_EXPANDED_TERMS;
use crate::{Settings, SolveError, flat};

#[derive(Debug)]
pub(crate) struct Form<'a> {
    stated: Cow<'a, Problem>,
}

impl<'a> Form<'a> {
    /// `problem` on its own variables, as hardware is generated for it.
    pub fn plain(problem: &'a Problem, settings: &Settings) -> Result<Self, SolveError> {
        let stated = if has_multipliers(problem, settings) {
            problem.in_rows()
        } else {
            problem.in_counts()?
        };
        Ok(Self { stated })
    }

    /// What the machine anneals.
    pub fn problem(&self) -> &Problem {
        &self.stated
    }

    pub fn into_problem(self) -> Cow<'a, Problem> {
        self.stated
    }

    /// States of [`Self::problem`], in the user's variables.
    pub fn restore(&self, states: Vec<State>) -> Vec<State> {
        states
    }
}

/// Multipliers pay where the cost pulls against the constraints. A balance, in which no state is
/// preferred, is held as well by the paper's controller, which is far cheaper.
fn has_multipliers(problem: &Problem, settings: &Settings) -> bool {
    let bounded =
        problem.constraints.iter().flat_map(|c| &c.allowed).filter(|&&b| b != Bounds::ANY);
    let is_balance = problem.rows.is_empty()
        && (is_partition(problem)
            || flat::forms_domains(problem)
            || bounded.count() * problem.vertex_count() > MOST_EXPANDED_TERMS);
    // Whoever gives λ or α without η has tuned the paper's controller.
    let is_tuned = settings.lambda.is_some() || settings.alpha.is_some();
    settings.multipliers.unwrap_or(settings.eta.is_some() || !(is_balance || is_tuned))
}
