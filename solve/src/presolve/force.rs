//! Domain propagation: fixes the variables that a row leaves one state, and ties the binaries that a row equates.

use std::collections::VecDeque;

use pdit_model::{Bounds, Problem, Row, State, Term};

use super::literals::Sum;
use super::rule::{Context, Infeasible, Rule};
use super::ties::Ties;
use super::{Reduction, contains};
use crate::name::Name;
use crate::search::{Clock, Run};
use crate::tuning::presolve::{MOST_ROUNDS, PASS_WORK, ROW_VISITS};

pub(super) struct Propagate;

impl Rule for Propagate {
    fn name(&self) -> Name {
        Name::Propagate
    }

    fn apply(&self, problem: &Problem, context: &Context) -> Result<Option<Reduction>, Infeasible> {
        let mut reduction: Option<Reduction> = None;
        let applies = !problem.rows.is_empty() && problem.constraints.is_empty();
        for _ in (0..MOST_ROUNDS).take_while(|_| applies && !context.clock.look()) {
            let left = reduction.as_ref().map_or(problem, |so_far| &so_far.problem);
            let Some(next) = round(left, &context.clock)? else { break };
            reduction = Some(Reduction::chain(reduction, next));
        }
        Ok(reduction)
    }
}

/// Whether propagation finds no contradiction in `problem`.
pub(super) fn is_consistent(problem: &Problem, run: &Run) -> bool {
    let context = Context { allows_tables: false, most_states: problem.states, clock: run.clock() };
    Propagate.apply(problem, &context).is_ok()
}

fn round(problem: &Problem, clock: &Clock) -> Result<Option<Reduction>, Infeasible> {
    let mut held: Vec<_> = (0..problem.vertex_count()).map(|v| problem.fixed_state(v)).collect();
    propagate(problem, &mut held, clock)?;
    if clock.look() {
        return Ok(None);
    }
    let mut ties = Ties::new(problem);
    let mut has_changed = false;
    for (vertex, state) in held.iter().enumerate() {
        state.map(|state| ties.hold(vertex, state));
    }
    for row in &problem.rows {
        has_changed |= row.terms.iter().any(|term| held[term.vertex as usize].is_some())
            || contains(row.bounds, row.reach(problem));
        if problem.states == 2
            && row.terms.len() <= 4
            && let Some(choice) = Sum::new(row).choice().filter(|choice| choice.is_exact)
            && let [(a, s), (b, t)] = choice.literals[..]
        {
            ties.join(a, b, s == t).then_some(()).ok_or(Infeasible)?;
            has_changed = true;
        }
    }
    // Later passes expect neither fixed vertices nor tables or domains of binaries.
    let is_untidy = (problem.vertex_count() > 1 && held.iter().any(Option::is_some))
        || (problem.states == 2 && !(problem.tables.is_empty() && problem.domains.is_none()));
    let has_small_row = problem.rows.iter().any(|row| {
        problem.states == 2 && Sum::new(row).choice().is_some() || row.by_vertex().count() == 2
    });
    Ok((has_changed || is_untidy && has_small_row).then(|| ties.contract(problem)))
}

fn propagate(
    problem: &Problem,
    held: &mut [Option<State>],
    clock: &Clock,
) -> Result<(), Infeasible> {
    let rows = &problem.rows;
    let mut rows_of = vec![Vec::new(); held.len()];
    for (index, row) in rows.iter().enumerate() {
        row.by_vertex().for_each(|terms| rows_of[terms[0].vertex as usize].push(index));
    }
    let mut queue: VecDeque<usize> = (0..rows.len()).collect();
    let (mut is_queued, mut visits) = (vec![true; rows.len()], vec![0; rows.len()]);
    while let Some(index) = queue.pop_front() {
        if clock.tick(PASS_WORK * rows[index].terms.len()) {
            break;
        }
        (is_queued[index], visits[index]) = (false, visits[index] + 1);
        for (vertex, state) in forced(&rows[index], problem, held)? {
            held[vertex] = Some(state);
            for &other in &rows_of[vertex] {
                if visits[other] < ROW_VISITS && !std::mem::replace(&mut is_queued[other], true) {
                    queue.push_back(other);
                }
            }
        }
    }
    Ok(())
}

/// The free vertices that have one state in which `row` can still be met.
fn forced(
    row: &Row,
    problem: &Problem,
    held: &[Option<State>],
) -> Result<Vec<(usize, State)>, Infeasible> {
    let states = |terms: &[Term]| problem.domain(terms[0].vertex as usize).states;
    let span = |terms: &[Term]| match held[terms[0].vertex as usize] {
        Some(state) => {
            Bounds::exactly(terms.iter().find(|term| term.state == state).map_or(0, |t| t.weight))
        }
        None => {
            let weights = || {
                terms
                    .iter()
                    .map(|t| t.weight)
                    .chain((terms.len() < states(terms).into()).then_some(0))
            };
            Bounds { low: weights().min().unwrap_or(0), high: weights().max().unwrap_or(0) }
        }
    };
    let (low, high) =
        row.by_vertex().map(span).fold((0, 0), |sum, b| (sum.0 + b.low, sum.1 + b.high));
    if low > row.bounds.high || high < row.bounds.low {
        return Err(Infeasible);
    }
    let mut forced = Vec::new();
    for terms in row.by_vertex().filter(|terms| held[terms[0].vertex as usize].is_none()) {
        let own = span(terms);
        let fits = |weight: i64| {
            low - own.low + weight <= row.bounds.high && high - own.high + weight >= row.bounds.low
        };
        let unlisted = (0..states(terms)).filter(|&s| terms.iter().all(|term| term.state != s));
        let listed = terms.iter().filter(|term| fits(term.weight)).map(|term| term.state);
        let mut open = listed.chain(unlisted.take(if fits(0) { 2 } else { 0 }));
        match (open.next(), open.next()) {
            (None, _) => return Err(Infeasible),
            (Some(state), None) => forced.push((terms[0].vertex as usize, state)),
            _ => {}
        }
    }
    Ok(forced)
}
