//! The form in which a problem is annealed: its constraints as the controller takes them, after any
//! exact reductions.

use std::borrow::Cow;

use pdit_model::{Bounds, Machine, Problem, State, Term, memory};

use crate::operators::{anneal, weighting};
use crate::presolve::{self, Context, Presolved, Reduction};
use crate::score::{free_vertices, is_partition};
use crate::search::Run;
use crate::tuning::multipliers::MOST_EXPANDED_TERMS;

use crate::{Kind, Settings, SolveError};

#[derive(Debug)]
pub(crate) struct Form<'a> {
    /// On the user's variables, with the user's cost.
    plain: Cow<'a, Problem>,
    pub presolved: Presolved,
    /// How far presolve had gone while the rows were still those of the user's bits, if it went on.
    linear: Option<Option<Reduction>>,
    /// The penalties that became rows.
    lifted: usize,
}

impl<'a> Form<'a> {
    /// `problem` on its own variables, as hardware is generated for it.
    pub fn plain(problem: &'a Problem, settings: &Settings) -> Result<Self, SolveError> {
        let vertices = problem.vertex_count() as u128;
        let plain = if has_multipliers(problem, settings) {
            let bytes = (size_of::<Term>() * bounded_states(problem)) as u128 * vertices;
            memory::check("giving each state of each constraint a multiplier", bytes)?;
            problem.in_rows()
        } else {
            let counted = problem.stated().count() - problem.constraints.len();
            let bytes = (size_of::<i64>() * counted) as u128 * vertices;
            memory::check(
                "the paper's controller, which weighs every variable in every constraint,",
                bytes,
            )?;
            problem.in_counts()?
        };
        Ok(Self { plain, presolved: Presolved::default(), linear: None, lifted: 0 })
    }

    /// Whether the search may change the variables. A run that names its length or its hardware is
    /// of the problem as it is.
    pub fn may_reduce(&self, settings: &Settings) -> Result<bool, SolveError> {
        let has_many_lambdas = settings.lambda.as_ref().is_some_and(|all| all.values().len() > 1);
        let obstacle = if !self.plain.constraints.is_empty() {
            "needs --multipliers, and this run has the paper's controller"
        } else if has_many_lambdas {
            "changes the constraints, so it takes one --lambda for all"
        } else if settings.sweeps == Some(0) {
            "would change the starting states, which --sweeps 0 returns"
        } else {
            let is_plain =
                settings.sweeps.is_some() || settings.levels == Some(1) || settings.is_wired();
            return Ok(settings.reduce.unwrap_or(!is_plain));
        };
        match settings.reduce {
            Some(true) => Err(SolveError::Setting { name: "reduce", rule: obstacle.to_owned() }),
            _ => Ok(false),
        }
    }

    /// Finds the constraints in any penalties, and takes small rows into the variables.
    /// `in_floating_point` allows a result that the bit-exact machine cannot run.
    pub fn presolve(
        &mut self,
        kind: Kind,
        settings: &Settings,
        in_floating_point: bool,
        run: &Run,
    ) {
        let most_states = match in_floating_point {
            true => Problem::MAX_STATES,
            false => settings.max_states.unwrap_or(Machine::MAX_STATES).max(self.plain.states),
        };
        let context =
            &Context { allows_tables: in_floating_point, most_states, clock: run.clock() };
        let may_have_rows = settings.multipliers != Some(false) && settings.max_rows != Some(0);
        if matches!(kind, Kind::General { .. }) && may_have_rows {
            self.presolved.apply(&self.plain, presolve::LIFT, context);
            self.lifted = self.problem().rows.len() - self.plain.rows.len();
        }
        self.presolved.apply(&self.plain, presolve::LINEAR, context);
        let Problem { rows, graph, tables, .. } = self.problem();
        let is_linear = !rows.is_empty() && graph.edge_count() == 0 && tables.is_empty();
        let (linear, depth) =
            (is_linear.then(|| self.presolved.reduction.clone()), self.presolved.depth());
        self.presolved.apply(&self.plain, &[presolve::ROWS, presolve::SPARSE].concat(), context);
        self.linear = linear.filter(|_| self.presolved.depth() > depth);
    }

    /// What a live machine is given: a linear model with all its rows, or else [`Self::problem`].
    pub fn model(&self) -> &Problem {
        match &self.linear {
            Some(reduction) => reduction.as_ref().map_or(&self.plain, |done| &done.problem),
            None => self.problem(),
        }
    }

    /// The states of [`Self::problem`] that come nearest to these of [`Self::model`].
    pub fn of_model(&self, states: &[State]) -> Vec<State> {
        match &self.linear {
            Some(Some(reduction)) => self.restrict(reduction.postsolve(states)),
            Some(None) => self.restrict(states.to_vec()),
            None => states.to_vec(),
        }
    }

    /// The states of [`Self::model`] for these of [`Self::problem`].
    pub fn to_model(&self, states: &[State]) -> Vec<State> {
        match &self.linear {
            Some(Some(reduction)) => reduction.restrict(&self.postsolve(states.to_vec())),
            Some(None) => self.postsolve(states.to_vec()),
            None => states.to_vec(),
        }
    }

    /// What the machine anneals.
    pub fn problem(&self) -> &Problem {
        self.presolved.reduction.as_ref().map_or(&self.plain, |reduction| &reduction.problem)
    }

    pub fn into_plain(self) -> Cow<'a, Problem> {
        self.plain
    }

    /// The problem with its penalties, if they were lifted. Only there is it known whether breaking
    /// one of them pays.
    pub fn penalised(&self) -> Option<&Problem> {
        self.presolved.is_guess.then_some(&self.plain)
    }

    /// Whether costs and states must be translated back.
    pub fn is_reduced(&self) -> bool {
        self.presolved.reduction.is_some()
    }

    /// What the reductions did, for the user.
    pub fn note(&self) -> Option<String> {
        let (problem, rows) = (self.problem(), self.problem().rows.len());
        let found = Some(self.lifted).filter(|&rows| rows > 0);
        let found =
            found.map_or(String::new(), |rows| format!("{rows} penalties act as constraints; "));
        let (variables, states) = (free_vertices(problem).count(), problem.states);
        self.is_reduced().then(|| {
            format!("{found}reduced to variables: {variables}, states: {states}, rows: {rows}")
        })
    }

    /// States of [`Self::problem`], in the user's variables.
    pub fn postsolve(&self, states: Vec<State>) -> Vec<State> {
        self.presolved
            .reduction
            .as_ref()
            .map(|reduction| reduction.postsolve(&states))
            .unwrap_or(states)
    }

    /// The states of [`Self::problem`] that come nearest to the user's.
    pub fn restrict(&self, states: Vec<State>) -> Vec<State> {
        self.presolved
            .reduction
            .as_ref()
            .map(|reduction| reduction.restrict(&states))
            .unwrap_or(states)
    }
}

/// Multipliers pay where the cost pulls against the constraints. A balance, in which no state is
/// preferred, is held as well by the paper's controller, which is far cheaper.
fn has_multipliers(problem: &Problem, settings: &Settings) -> bool {
    let is_balance = problem.rows.is_empty()
        && (is_partition(problem)
            || anneal::forms_domains(problem)
            || bounded_states(problem) * problem.vertex_count() > MOST_EXPANDED_TERMS);
    // Whoever gives λ or α without η has tuned the paper's controller.
    let is_tuned = settings.lambda.is_some() || settings.alpha.is_some();
    weighting::is_required(problem, settings)
        || settings.multipliers.unwrap_or(settings.eta.is_some() || !(is_balance || is_tuned))
}

/// The rows that the constraints on all vertices would become.
fn bounded_states(problem: &Problem) -> usize {
    problem.constraints.iter().flat_map(|c| &c.allowed).filter(|&&b| b != Bounds::ANY).count()
}
