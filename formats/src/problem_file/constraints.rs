//! `[[constraints]]`: a weighted count of a state, and the range that it must lie in.

use super::objective::variables_of;
use super::scope::Scope;
use super::value::{Section, Value};
use crate::GraphFile;
use crate::error::{Result, counted, quoted};
use pdit_model::{Bounds, Constraint, Problem};

pub(super) const KEYS: &[&str] = &[
    "name",
    "state",
    "states",
    "over",
    "weights",
    "vertex_weights",
    "equal",
    "at_most",
    "at_least",
];

/// Reads the next constraint of `problem`. `file` is the first graph file, if there is one.
pub(super) fn read(
    section: &Section,
    scope: &Scope,
    problem: &Problem,
    file: Option<&GraphFile>,
) -> Result<Constraint> {
    let numbered = || format!("constraint {}", problem.constraints.len() + 1);
    let name = section.optional("name", Value::text)?.map_or_else(numbered, str::to_owned);
    let (bounds, states) = (read_bounds(section)?, read_states(section, scope)?);
    scope.reserve(4 * problem.states, section.table)?;
    let mut allowed = vec![Bounds::ANY; problem.states];
    states.iter().for_each(|&state| allowed[state] = bounds);
    let weights = read_weights(section, scope, file)?;
    let constraint = Constraint { name, weights, aim: allowed.clone(), allowed };
    check_reach(&constraint, problem).map_err(|cause| section.table.fault(cause))?;
    Ok(constraint)
}

fn read_bounds(section: &Section) -> Result<Bounds> {
    section.one_of(&["equal", "at_most"])?;
    section.one_of(&["equal", "at_least"])?;
    let bound = |key| section.optional(key, Value::whole);
    match (bound("equal")?, bound("at_least")?, bound("at_most")?) {
        (Some(target), ..) => Ok(Bounds::exactly(target)),
        (_, None, None) => {
            Err(section.table.fault("a constraint needs `equal`, `at_most` or `at_least`"))
        }
        (_, Some(low), Some(high)) if low > high => {
            Err(section.table.fault(format!("no count is at least {low} and at most {high}")))
        }
        (_, low, high) => {
            Ok(Bounds { low: low.unwrap_or(i64::MIN), high: high.unwrap_or(i64::MAX) })
        }
    }
}

fn read_states(section: &Section, scope: &Scope) -> Result<Vec<usize>> {
    match section.one_of(&["state", "states"])? {
        Some(state) if state.key == "state" => Ok(vec![scope.states.index(state)?]),
        Some(all) if all.as_text() == Some("all") => Ok((0..scope.states.count()).collect()),
        Some(list) if list.items().is_ok_and(|items| !items.is_empty()) => {
            scope.states.subset(list)
        }
        Some(other) => Err(other.expected("\"all\" or a list of states")),
        None => Err(section.table.fault("a constraint needs the `state` to count, or `states`")),
    }
}

fn read_weights(
    section: &Section,
    scope: &Scope,
    file: Option<&GraphFile>,
) -> Result<Option<Vec<i64>>> {
    let (count, given) = (scope.variables.count(), section.one_of(&["weights", "vertex_weights"])?);
    let subset = section.optional("over", |over| scope.variables.subset(over))?;
    if given.is_none() && subset.is_none() {
        return Ok(None);
    }
    scope.reserve(count, section.table)?;
    let mut weights = vec![0; count];
    match (given, &subset) {
        (None, _) => subset.iter().flatten().for_each(|&variable| weights[variable] = 1),
        (Some(which), _) if which.key == "vertex_weights" => {
            let (file, column) = file_column(which, file)?;
            let mut all = vec![0; count];
            variables_of(file, scope, which)?
                .into_iter()
                .zip(column)
                .for_each(|(v, &weight)| all[v] = weight);
            match &subset {
                Some(subset) => {
                    subset.iter().for_each(|&variable| weights[variable] = all[variable])
                }
                None => weights = all,
            }
        }
        (Some(list), Some(subset)) => {
            for (&variable, weight) in
                subset.iter().zip(list.items_for(subset.len(), "listed variable")?)
            {
                weights[variable] = weight.whole()?;
            }
        }
        (Some(each), None) => {
            for (variable, weight) in scope.variables.each(each)? {
                weights[variable] = weight.whole()?;
            }
        }
    }
    Ok(Some(weights))
}

/// The vertex weights that `which` picks, from 1, among those of the graph file.
fn file_column<'f>(
    which: Value,
    file: Option<&'f GraphFile>,
) -> Result<(&'f GraphFile, &'f [i64])> {
    let Some(file) = file.filter(|file| !file.vertex_weights.is_empty()) else {
        return Err(
            which.fault("`vertex_weights` needs couplings from a file that has vertex weights")
        );
    };
    let index = which.whole().ok().and_then(|number| usize::try_from(number - 1).ok());
    let column = index.and_then(|index| file.vertex_weights.get(index));
    let count = counted(file.vertex_weights.len(), "weight");
    Ok((
        file,
        column.ok_or_else(|| {
            which.expected(&format!("the number, from 1, of one of the file's {count}"))
        })?,
    ))
}

/// Refuses a range that no assignment reaches, whatever the other constraints.
fn check_reach(constraint: &Constraint, problem: &Problem) -> std::result::Result<(), String> {
    let (mut held, mut least, mut most) = (vec![0i128; problem.states], 0, 0);
    for variable in 0..problem.vertex_count() {
        let weight = i128::from(constraint.weight(variable));
        match problem.fixed_state(variable) {
            Some(state) => held[usize::from(state)] += weight,
            None => (least, most) = (least + weight.min(0), most + weight.max(0)),
        }
    }
    let name = quoted(&constraint.name);
    for (bounds, held) in constraint.allowed.iter().zip(&held) {
        let (least, most) = (held + least, held + most);
        if most < bounds.low.into() || least > bounds.high.into() {
            return Err(format!("{name} cannot be met: its count lies between {least} and {most}"));
        }
    }
    let total = held.iter().sum::<i128>() + least + most;
    let sum = |end: fn(&Bounds) -> i64| {
        constraint.allowed.iter().map(|b| i128::from(end(b))).sum::<i128>()
    };
    if !(sum(|bounds| bounds.low)..=sum(|bounds| bounds.high)).contains(&total) {
        return Err(format!("{name} cannot be met: the counts of all states add up to {total}"));
    }
    Ok(())
}
