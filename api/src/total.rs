//! What an assignment makes of each constraint.

use pdit_formats::Encoded;
use pdit_model::{Bounds, Problem, State, Stated};
use pdit_solve::{Solution, Status, Task};

/// A sum that a constraint bounds, in the units that the constraint was given in.
#[derive(Debug, Clone, PartialEq)]
pub struct Total {
    name: String,
    constraint: usize,
    value: f64,
    excess: f64,
}

impl Total {
    /// The constraint's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The constraint's index, in the order in which the hard constraints were given.
    pub fn constraint(&self) -> usize {
        self.constraint
    }

    /// The sum.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How far the sum lies above its range (positive) or below it (negative); 0 if it holds.
    pub fn excess(&self) -> f64 {
        self.excess
    }
}

/// The score of some states, in the user's own terms.
#[derive(Debug, Clone, PartialEq)]
pub struct Judged {
    /// The cut, the conflicts or the objective.
    pub objective: f64,
    /// Whether the states are a success.
    pub feasible: bool,
    /// One for each constraint, or for each state that it bounds.
    pub totals: Vec<Total>,
}

/// Scores `states`, as the model over integers that they encode if there is one.
pub fn judge(task: &Task, encoded: Option<&Encoded>, states: &[State]) -> Judged {
    let Some(encoded) = encoded else {
        let objective = task.objective_of(task.problem.cost(states));
        let totals = totals(&task.problem, states);
        return Judged { objective, feasible: task.accepts(states), totals };
    };
    let (model, values) = (&encoded.model, encoded.values(states));
    let rows = model.rows.iter().enumerate().map(|(constraint, row)| {
        let (value, excess) = model.judge(row, &values);
        Total { name: row.name.clone(), constraint, value, excess }
    });
    let totals: Vec<_> = rows.collect();
    let feasible = totals.iter().all(|total| total.excess == 0.0);
    Judged { objective: model.objective(&values), feasible, totals }
}

/// Restates what `found` claims of a model's bits as a claim on the model, if there is one.
pub fn restate_claims(task: &Task, encoded: Option<&Encoded>, found: &mut Solution) {
    let Some(model) = encoded else { return };
    found.bound = found.bound.map(|cost| cost - model.resolution);
    found.status = match (found.status, judge(task, encoded, &found.states).feasible) {
        (Status::Optimal, true) if model.resolution == 0.0 => Status::Optimal,
        (_, true) => Status::Feasible,
        (Status::Infeasible, false) => Status::Infeasible,
        (_, false) => Status::Unknown,
    };
}

fn totals(problem: &Problem, states: &[State]) -> Vec<Total> {
    let mut totals = Vec::new();
    for (constraint, stated) in problem.stated().enumerate() {
        let total =
            |value, excess| Total { name: stated.name().to_owned(), constraint, value, excess };
        match stated {
            Stated::Rows(rows) => totals.extend(
                rows.iter()
                    .map(|row| total(row.total(states) as f64 / row.scale, row.excess(states))),
            ),
            Stated::Counts(counts) => {
                let all = counts.populations(states).into_iter().zip(&counts.allowed);
                let bounded = all.filter(|each| *each.1 != Bounds::ANY);
                totals.extend(
                    bounded.map(|(sum, &bounds)| total(sum as f64, bounds.excess(sum) as f64)),
                );
            }
        }
    }
    totals
}

/// The weight in each state; none unless the constraint gives each variable one whole weight.
pub(crate) fn populations(stated: Stated, problem: &Problem, states: &[State]) -> Vec<i64> {
    match stated {
        Stated::Counts(counts) => counts.populations(states),
        Stated::Rows([row, ..]) if row.scale == 1.0 && row.only_state().is_some() => {
            let mut populations = vec![0; problem.states];
            for term in &row.terms {
                populations[usize::from(states[term.vertex as usize])] += term.weight;
            }
            populations
        }
        Stated::Rows(_) => Vec::new(),
    }
}
