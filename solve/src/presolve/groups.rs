//! Groups of binaries, of which just one or at most one is on, become one p-dit each.

use pdit_model::{Problem, Row, SoftRow, State, Term};

use super::literals::{Choice, Sum, rewritten};
use super::qubo::Qubo;
use super::{Context, Reduction, Step, Terms, columns, contains, less, pairs, products};
use crate::tuning::presolve::{MOST_PADDING, SMALL_SIZE};

/// Where each binary went.
#[derive(Debug)]
pub(super) struct Groups {
    /// The p-dit of each binary. One that is in no group has its own.
    pub pdit: Vec<usize>,
    /// The state in which each binary is on.
    on: Vec<State>,
    /// For each binary, the states of its p-dit that turn it on, in ascending order.
    pub options: Vec<Vec<State>>,
    /// For each p-dit, a state that turns none on if it has one.
    idle: Vec<State>,
}

pub(super) fn gather(problem: &Problem, context: &Context) -> Option<Reduction> {
    let Context { allows_tables: allow_tables, most_states, .. } = *context;
    let is_tidy = problem.tables.is_empty() && problem.fixed.is_none() && problem.domains.is_none();
    if problem.states != 2 || !is_tidy || problem.rows.is_empty() || pairs::is_tangle(problem) {
        return None;
    }
    let mut choices: Vec<Choice> = (problem.rows.iter())
        .filter_map(|row| Sum::new(row).choice().filter(|choice| choice.literals.len() > 2))
        .collect();

    choices.retain(|choice| choice.literals.len() + usize::from(!choice.is_exact) <= most_states);
    choices.sort_by_key(|choice| !choice.is_exact);
    // An assignment has two families of groups, and one may need far fewer tables than the other.
    let (first, rest) = disjoint(problem, choices.iter());
    let has_rival = rest.iter().any(|choice| choice.is_exact);
    let mut order: Vec<_> = rest.into_iter().chain(first.iter().copied()).collect();
    order.sort_by_key(|choice| !choice.is_exact);
    let second = has_rival.then(|| disjoint(problem, order.into_iter()).0);
    let size = |reduction: &Reduction| {
        let Problem { tables, rows, .. } = &reduction.problem;
        (tables.len(), rows.len())
    };
    let families = [first].into_iter().chain(second);
    let families = families.take_while(|_| !context.clock.look());
    let reductions = families.filter_map(|family| convert(problem, family, allow_tables));
    reductions.filter(|reduction| reduction.problem.states <= most_states).min_by_key(size)
}

/// The choices that share no binary with an earlier one, and the others.
fn disjoint<'a>(
    problem: &Problem,
    choices: impl Iterator<Item = &'a Choice>,
) -> (Vec<&'a Choice>, Vec<&'a Choice>) {
    let mut is_taken = vec![false; problem.vertex_count()];
    choices.partition(|choice| {
        let is_free = choice.literals.iter().all(|literal| !is_taken[literal.0]);
        choice.literals.iter().for_each(|literal| is_taken[literal.0] |= is_free);
        is_free
    })
}

fn convert(problem: &Problem, mut family: Vec<&Choice>, allow_tables: bool) -> Option<Reduction> {
    let binaries = problem.vertex_count();
    // A few groups do not justify slowing all the other variables down.
    let is_major = 2 * family.iter().map(|choice| choice.literals.len()).sum::<usize>() >= binaries;
    family.retain(|choice| is_major || choice.is_exact);
    if family.is_empty() {
        return None;
    }
    let (mut group, mut on) = (vec![None; binaries], vec![1; binaries]);
    for (index, choice) in family.iter().enumerate() {
        for &(vertex, state) in &choice.literals {
            (group[vertex], on[vertex]) = (Some(index), state);
        }
    }
    let qubo = Qubo::new(problem, |vertex| on[vertex]);
    let column = columns::assign(problem, &qubo, &group, family.len());
    let needed = |choice: &&Choice| {
        let last = choice.literals.iter().map(|literal| column[literal.0]).max().unwrap_or(0);
        (last + 1).max(choice.literals.len() + usize::from(!choice.is_exact))
    };
    let states = family.iter().map(needed).max()?;
    let pdits = family.len() + group.iter().filter(|group| group.is_none()).count();
    if states > Problem::MAX_STATES || pdits * states > (MOST_PADDING * binaries).max(SMALL_SIZE) {
        return None;
    }
    let groups = Groups::new(&family, on, &column, states);
    let mut terms = Terms::new(pdits, states, qubo.offset);
    for (vertex, &cost) in qubo.linear.iter().enumerate() {
        let options = groups.options[vertex].iter();
        options.for_each(|&state| terms.charge(groups.pdit[vertex], state.into(), cost));
    }
    let tables = products::add(&qubo, &groups, &mut terms, allow_tables && is_major)?;
    let mut reduced = Problem { tables, ..terms.into_problem() };
    let rows = problem.rows.iter().map(|row| groups.row(row));
    reduced.rows = rows.filter(|row| !contains(row.bounds, row.reach(&reduced))).collect();
    reduced.soft =
        problem.soft.iter().map(|soft| SoftRow { row: groups.row(&soft.row), ..*soft }).collect();
    Some(Reduction::new(reduced, groups))
}

impl Groups {
    /// A state that no binary has taken turns none on, or else repeats an option.
    fn new(family: &[&Choice], on: Vec<State>, column: &[usize], states: usize) -> Self {
        let (mut pdit, mut options) = (vec![usize::MAX; on.len()], vec![Vec::new(); on.len()]);
        let mut idle = vec![0; family.len()];
        for (index, choice) in family.iter().enumerate() {
            let members = || choice.literals.iter().map(|literal| literal.0);
            let mut owners = vec![None; states];
            for vertex in members() {
                (owners[column[vertex]], pdit[vertex]) = (Some(vertex), index);
            }
            let mut repeats = members().cycle();
            for (state, owner) in (0..).zip(owners) {
                match owner.or_else(|| choice.is_exact.then(|| repeats.next()).flatten()) {
                    Some(vertex) => options[vertex].push(state),
                    None => idle[index] = state,
                }
            }
        }
        for (pdit, options) in pdit.iter_mut().zip(&mut options).filter(|each| each.1.is_empty()) {
            (*pdit, *options) = (idle.len(), (1..states as State).step_by(2).collect());
            idle.push(0);
        }
        Self { pdit, on, options, idle }
    }

    fn row(&self, row: &Row) -> Row {
        let (mut known, mut terms) = (0, Vec::new());
        for term in &row.terms {
            let vertex = term.vertex as usize;
            let is_on = term.state == self.on[vertex];
            known += if is_on { 0 } else { term.weight };
            let weight = if is_on { term.weight } else { -term.weight };
            let term = |&state| Term { vertex: self.pdit[vertex] as u32, state, weight };
            terms.extend(self.options[vertex].iter().map(term));
        }
        rewritten(row, terms, less(row.bounds, known))
    }
}

impl Step for Groups {
    fn postsolve(&self, states: Vec<State>) -> Vec<State> {
        let is_off = |v: usize| self.options[v].binary_search(&states[self.pdit[v]]).is_err();
        (0..self.on.len()).map(|v| self.on[v] ^ State::from(is_off(v))).collect()
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        let mut restricted = self.idle.clone();
        for vertex in (0..states.len()).filter(|&vertex| states[vertex] == self.on[vertex]) {
            restricted[self.pdit[vertex]] = self.options[vertex][0];
        }
        restricted
    }
}
