//! `[domains]` and a table's `forbidden`: the states, and the pairs of states, that are ruled out.

use pdit_model::{Bounds, Domain, Problem, Row, State, Term};

use super::scope::Scope;
use super::value::{Section, Value};
use crate::error::Result;

/// Reads for each variable how many of the first states it takes, or a list of its states. Returns
/// the rows that keep variables out of the gaps in their lists.
pub(super) fn read_domains(problem: &mut Problem, each: Value, scope: &Scope) -> Result<Vec<Row>> {
    let mut domains = vec![Domain::of(problem.states); problem.vertex_count()];
    let mut rows = Vec::new();
    for (variable, value) in scope.variables.each(each)? {
        let expected = || {
            value.expected(&format!("a number from 1 to {}, or a list of states", problem.states))
        };
        if !value.is_list() {
            let count =
                value.whole().ok().filter(|&count| (1..=problem.states as i64).contains(&count));
            domains[variable] = Domain::of(count.ok_or_else(expected)? as usize);
            continue;
        }
        let mut listed = scope.states.subset(value)?;
        listed.sort_unstable();
        let last = *listed.last().ok_or_else(expected)?;
        domains[variable] = Domain::of(last + 1);
        scope.reserve(2 * (last + 1 - listed.len()), value)?;
        let gaps = (0..last).filter(|state| listed.binary_search(state).is_err());
        let term = |state| Term { vertex: variable as u32, state: state as State, weight: 1 };
        let name = format!("domain of {}", scope.variables.name(variable));
        let row = Row::whole(name, 0, gaps.map(term).collect(), Bounds::at_most(0));
        rows.extend(Some(row).filter(|row| !row.terms.is_empty()));
    }
    problem.set_domains(domains);
    Ok(rows)
}

/// Adds the rows for the `forbidden` entries of one `[[tables]]` section.
pub(super) fn add_pairs(problem: &mut Problem, section: &Section, scope: &Scope) -> Result<()> {
    let Some(list) = section.get("forbidden") else { return Ok(()) };
    let entry = |entry: Value| match entry.items().as_deref() {
        Ok(&[a, b]) => Ok((scope.states.index(a)? as State, scope.states.index(b)? as State)),
        _ => Err(entry.expected("[state of the first, state of the second]")),
    };
    let entries = list.items()?.into_iter().map(entry).collect::<Result<Vec<_>>>()?;
    for pair in section.required("pairs", "[[0, 1]]")?.items()? {
        let ([first, second], _) = scope.weighted_pair(pair)?;
        let before = problem.rows.len();
        let [a, b] = [first, second].map(|variable| scope.variables.name(variable));
        problem.forbid(&format!("{a} with {b}"), (first, second), entries.iter().copied());
        scope.reserve(
            problem.rows[before..].iter().map(|row| 16 + 2 * row.terms.len()).sum(),
            pair,
        )?;
    }
    Ok(())
}
