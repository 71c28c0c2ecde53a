//! `[[constraints]]`: a weighted sum over variables and states, and the range that it must lie in.

use std::collections::HashMap;

use super::objective::variables_of;
use super::scope::Scope;
use super::value::{Section, Value};
use crate::GraphFile;
use crate::error::{Result, counted, quoted, short};
use pdit_model::{Bounds, Constraint, Problem, Row, SoftRow, State, Term};

pub(super) const KEYS: &[&str] = &[
    "name",
    "terms",
    "state",
    "states",
    "over",
    "weights",
    "vertex_weights",
    "equal",
    "at_most",
    "at_least",
    "cost",
];
/// A section on a subset is held as counts if its rows would have more terms than this, and than
/// there are variables and states.
const MOST_REPEATED_TERMS: usize = 1 << 20;

/// Adds to `problem` the section of this `number`, which `place` hard ones come before. `file` is the
/// first graph file, if there is one.
pub(super) fn add(
    problem: &mut Problem,
    (number, place): (usize, usize),
    section: &Section,
    scope: &Scope,
    file: Option<&GraphFile>,
) -> Result<()> {
    let numbered = || format!("constraint {number}");
    let name = section.optional("name", Value::text)?.map_or_else(numbered, str::to_owned);
    let bounds = read_bounds(section)?;
    let refuse = |cause: String| section.table.fault(cause);
    if let Some(given) = section.get("cost") {
        let cost = Some(given.number()?).filter(|&cost| cost >= 0.0);
        let cost = cost.ok_or_else(|| given.expected("a cost of 0 or more"))?;
        for terms in read_sums(section, scope, file)? {
            let soft = SoftRow::new(name.clone(), problem.soft.len(), &terms, bounds, cost);
            problem.soft.push(soft.map_err(|error| refuse(error.to_string()))?);
        }
        return Ok(());
    }
    let row_of = |terms: &[_]| {
        Row::new(name, place, terms, bounds).map_err(|error| refuse(error.to_string()))
    };
    if let Some(list) = section.get("terms") {
        let mut row = row_of(&read_terms(list, section, scope)?)?;
        row.terms.retain(|term| problem.allows(term));
        check_reach(&row, row.reach(problem)).map_err(refuse)?;
        problem.rows.push(row);
        return Ok(());
    }
    let states = read_states(section, scope)?;
    let weights = read_weights(section, scope, file)?;
    let is_plain = weights.is_none();
    let weights =
        weights.unwrap_or_else(|| (0..problem.vertex_count()).map(|v| (v, 1.0)).collect());
    let row = row_of(&Vec::from_iter(weights.into_iter().map(|(v, weight)| (v, 0, weight))))?;
    check_counts(&row, &states, problem).map_err(refuse)?;
    let (terms, dense) =
        (states.len() * row.terms.len(), problem.vertex_count() + 4 * problem.states);
    let is_wide = states.len() > 1
        && (section.get("over").is_none() || terms > dense.max(MOST_REPEATED_TERMS));
    // A row would forget its state if it had no terms, and that its weights were written if all
    // were 1. The paper's controller heeds both.
    let all_ones =
        row.terms.len() == problem.vertex_count() && row.terms.iter().all(|t| t.weight == 1);
    if row.scale == 1.0 && (is_wide || row.terms.is_empty() || all_ones && !is_plain) {
        scope.reserve(if is_plain { 4 * problem.states } else { dense }, section.table)?;
        problem.constraints.push(counts_of(row, &states, is_plain, problem));
        return Ok(());
    }
    scope.reserve(2 * terms + 16 * states.len(), section.table)?;
    for state in states.into_iter().map(|state| state as State) {
        let terms = row.terms.iter().map(|&term| Term { state, ..term }).collect();
        problem.rows.push(Row { terms, name: row.name.clone(), ..row });
    }
    Ok(())
}

/// The terms of each sum that a section bounds.
fn read_sums(
    section: &Section,
    scope: &Scope,
    file: Option<&GraphFile>,
) -> Result<Vec<Vec<(usize, State, f64)>>> {
    if let Some(list) = section.get("terms") {
        return Ok(vec![read_terms(list, section, scope)?]);
    }
    let (states, weights) = (read_states(section, scope)?, read_weights(section, scope, file)?);
    let weights =
        weights.unwrap_or_else(|| (0..scope.variables.count()).map(|v| (v, 1.0)).collect());
    scope.reserve(states.len() * (5 * weights.len() + 16), section.table)?;
    let sum = |state| weights.iter().map(|&(v, weight)| (v, state as State, weight)).collect();
    Ok(states.into_iter().map(sum).collect())
}

/// The weights and bounds of `row`, on each of `states`.
fn counts_of(row: Row, states: &[usize], is_plain: bool, problem: &Problem) -> Constraint {
    let mut allowed = vec![Bounds::ANY; problem.states];
    states.iter().for_each(|&state| allowed[state] = row.bounds);
    let weights = (!is_plain).then(|| {
        let mut weights = vec![0; problem.vertex_count()];
        row.terms.iter().for_each(|term| weights[term.vertex as usize] = term.weight);
        weights
    });
    Constraint { name: row.name, weights, aim: allowed.clone(), allowed }
}

fn read_bounds(section: &Section) -> Result<(f64, f64)> {
    section.one_of(&["equal", "at_most"])?;
    section.one_of(&["equal", "at_least"])?;
    let bound = |key| section.optional(key, Value::number);
    match (bound("equal")?, bound("at_least")?, bound("at_most")?) {
        (Some(target), ..) => Ok((target, target)),
        (_, None, None) => {
            Err(section.table.fault("a constraint needs `equal`, `at_most` or `at_least`"))
        }
        (_, Some(low), Some(high)) if low > high => {
            let (low, high) = (short(low), short(high));
            Err(section.table.fault(format!("no count is at least {low} and at most {high}")))
        }
        (_, low, high) => Ok((low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))),
    }
}

fn read_terms(list: Value, section: &Section, scope: &Scope) -> Result<Vec<(usize, State, f64)>> {
    for key in ["state", "states", "over", "weights", "vertex_weights"] {
        section.one_of(&["terms", key])?;
    }
    let read = |term: Value| {
        let items = term.items().ok().filter(|items| matches!(items.len(), 2 | 3));
        let items =
            items.ok_or_else(|| term.expected("[variable, state] or [variable, state, weight]"))?;
        let weight = items.get(2).map_or(Ok(1.0), |weight| weight.number())?;
        Ok((scope.variables.index(items[0])?, scope.states.index(items[1])? as State, weight))
    };
    list.items()?.into_iter().map(read).collect()
}

fn read_states(section: &Section, scope: &Scope) -> Result<Vec<usize>> {
    match section.one_of(&["state", "states"])? {
        Some(state) if state.key == "state" => Ok(vec![scope.states.index(state)?]),
        Some(all) if all.as_text() == Some("all") => Ok((0..scope.states.count()).collect()),
        Some(list) if list.items().is_ok_and(|items| !items.is_empty()) => {
            scope.states.subset(list)
        }
        Some(other) => Err(other.expected("\"all\" or a list of states")),
        None => {
            Err(section.table.fault("a constraint needs the `state` to count, `states` or `terms`"))
        }
    }
}

/// The variables that count and their weights, unless all count once.
fn read_weights(
    section: &Section,
    scope: &Scope,
    file: Option<&GraphFile>,
) -> Result<Option<Vec<(usize, f64)>>> {
    let given = section.one_of(&["weights", "vertex_weights"])?;
    let subset = section.optional("over", |over| scope.variables.subset(over))?;
    let weigh = |(variable, weight): (usize, Value)| Ok((variable, weight.number()?));
    Ok(Some(match (given, subset) {
        (None, None) => return Ok(None),
        (None, Some(subset)) => subset.into_iter().map(|variable| (variable, 1.0)).collect(),
        (Some(which), subset) if which.key == "vertex_weights" => {
            let (file, column) = file_column(which, file)?;
            let mut all = vec![0.0; scope.variables.count()];
            for (variable, &weight) in variables_of(file, scope, which)?.into_iter().zip(column) {
                all[variable] = weight as f64;
            }
            let subset = subset.unwrap_or_else(|| (0..all.len()).collect());
            subset.into_iter().map(|variable| (variable, all[variable])).collect()
        }
        (Some(list), Some(subset)) => {
            let weights = list.items_for(subset.len(), "listed variable")?;
            subset.into_iter().zip(weights).map(weigh).collect::<Result<_>>()?
        }
        (Some(each), None) => {
            scope.variables.each(each)?.into_iter().map(weigh).collect::<Result<_>>()?
        }
    }))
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

/// Refuses a row whose bounds lie outside the totals that it can `reach`.
fn check_reach(row: &Row, reach: Bounds) -> std::result::Result<(), String> {
    if reach.high >= row.bounds.low && reach.low <= row.bounds.high {
        return Ok(());
    }
    let [least, most] = [reach.low, reach.high].map(|end| short(end as f64 / row.scale));
    Err(format!("{} cannot be met: its count lies between {least} and {most}", quoted(&row.name)))
}

/// Refuses the weights and bounds of `row` if some of `states` cannot meet them.
fn check_counts(row: &Row, states: &[usize], problem: &Problem) -> std::result::Result<(), String> {
    let (mut held, mut least, mut most) = (HashMap::new(), 0, 0);
    for term in &row.terms {
        match problem.fixed_state(term.vertex as usize) {
            Some(state) => *held.entry(usize::from(state)).or_insert(0) += term.weight,
            None => (least, most) = (least + term.weight.min(0), most + term.weight.max(0)),
        }
    }
    for state in states {
        let held = held.get(state).unwrap_or(&0);
        check_reach(row, Bounds { low: held + least, high: held + most })?;
    }
    let total = held.values().sum::<i64>() + least + most;
    let [low, high] =
        [row.bounds.low, row.bounds.high].map(|end| end.saturating_mul(states.len() as i64));
    if states.len() == problem.states && !(low..=high).contains(&total) {
        let (name, total) = (quoted(&row.name), short(total as f64 / row.scale));
        return Err(format!("{name} cannot be met: the counts of all states add up to {total}"));
    }
    Ok(())
}
