//! Puts the score of an assignment in a report, in the words of its kind of problem.

mod constraints;
mod values;

use pdit_formats::Names;
use pdit_model::{Bounds, Problem, State};
use pdit_solve::{Kind, Task};
use serde_json::{Value, json};

use crate::input::Input;
use crate::report::{Report, number, plain, rounded};
pub use values::describe_values;

/// People are shown the states of a general problem with up to this many variables.
const MOST_LISTED: usize = 40;

/// The JSON key of a task's objective.
pub fn objective_name(task: &Task) -> &'static str {
    match task.kind {
        Kind::Partition { .. } | Kind::Maxcut => "cut",
        Kind::Coloring => "conflicts",
        Kind::General { .. } => "objective",
    }
}

/// Reports the objective and the constraints, and fails the report unless `states` are feasible.
pub fn describe(report: &mut Report, input: &Input, states: &[State]) {
    if let Some(encoded) = &input.encoded {
        return describe_values(report, &encoded.model, &encoded.values(states));
    }
    let (task, problem) = (&input.task, &input.task.problem);
    let objective = task.objective_of(problem.cost(states));
    describe_value(report, objective_name(task), objective);
    match task.kind {
        Kind::Partition { .. } => describe_parts(report, problem, states),
        Kind::Maxcut | Kind::Coloring => report.both("part_weights", sizes(states, problem.states)),
        Kind::General { .. } => describe_general(report, input, states),
    }
    let feasible = task.accepts(states);
    report.both("feasible", feasible);
    if !feasible {
        report.fail(shortfall(input, states, objective));
    }
}

pub fn describe_value(report: &mut Report, name: &str, value: f64) {
    report.key(name, number(value));
    report.line(name, rounded(value));
}

/// Reports the parts' weights: one list for each weight that a vertex has.
pub fn describe_weights(report: &mut Report, weights: &[Vec<i64>]) {
    report.both("part_weights", weights[0].clone());
    report.key("all_part_weights", json!(weights));
    for (number, further) in (1..).zip(weights).skip(1) {
        report.line(&format!("part weights {number}"), plain(&json!(further)));
    }
}

pub fn describe_imbalance(report: &mut Report, percent: f64) {
    report.key("imbalance", percent);
    report.line("imbalance", format_args!("{percent:.2}%"));
}

fn describe_parts(report: &mut Report, problem: &Problem, states: &[State]) {
    let balances = &problem.constraints;
    let weights: Vec<_> = balances.iter().map(|balance| balance.populations(states)).collect();
    describe_weights(report, &weights);
    let ends = |end: fn(&Bounds) -> i64| {
        Vec::from_iter(
            balances.iter().map(|balance| Vec::from_iter(balance.allowed.iter().map(end))),
        )
    };
    report.key("part_bounds", ends(|bounds| bounds.high));
    if problem.parts.has_floors {
        report.key("part_floors", ends(|bounds| bounds.low));
    }
    let imbalances =
        balances.iter().zip(&weights).map(|(c, weights)| problem.imbalance(c, weights));
    describe_imbalance(report, imbalances.fold(0.0, f64::max));
    if problem.parts.connected {
        report.both("part_pieces", problem.piece_counts(states));
    }
}

fn sizes(states: &[State], count: usize) -> Vec<u64> {
    let mut sizes = vec![0; count];
    states.iter().for_each(|&state| sizes[usize::from(state)] += 1);
    sizes
}

fn describe_general(report: &mut Report, input: &Input, states: &[State]) {
    constraints::describe(report, input, states);
    report.key("states", states);
    let Some(state_names) = &input.state_names else { return };
    report.key("state_names", names_json(state_names));
    if states.len() <= MOST_LISTED {
        let assign = |(name, &state)| format!("{name}={}", state_names.get(usize::from(state)));
        let pairs: Vec<_> = input.names.iter().zip(states).map(assign).collect();
        report.line("states", pairs.join(" "));
    }
}

pub fn names_json(names: &Names) -> Value {
    names.iter().collect()
}

/// Why `states` are not feasible.
fn shortfall(input: &Input, states: &[State], objective: f64) -> String {
    let problem = &input.task.problem;
    let broken = constraints::broken(input, states);
    let moved = || {
        let is_moved = |&vertex: &usize| {
            problem.fixed_state(vertex).is_some_and(|held| held != states[vertex])
        };
        let vertex = (0..states.len()).find(is_moved)?;
        Some(format!("vertex {} is not in its fixed state", input.names.get(vertex)))
    };
    let split = || {
        let counts = problem.parts.connected.then(|| problem.piece_counts(states))?;
        let (part, count) = counts.into_iter().enumerate().find(|each| each.1 > 1)?;
        Some(format!("part {part} is in {count} pieces"))
    };
    let cause = broken
        .or_else(moved)
        .or_else(split)
        .unwrap_or_else(|| format!("edges that join vertices of one color: {objective}"));
    let rule = if problem.parts.connected { " as balanced, connected parts" } else { "" };
    format!("the result is not feasible{rule}: {cause}")
}
