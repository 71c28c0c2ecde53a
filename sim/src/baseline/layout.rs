//! A problem rearranged by vertex, once for all replicas.

use pdit_model::coloring::color_groups;
use pdit_model::{Problem, State, Term};

use super::couplings::Move;

/// A vertex's weight in one constraint.
#[derive(Debug, Clone, Copy)]
pub(super) struct Membership {
    pub constraint: usize,
    pub weight: i64,
}

/// What a row counts while some vertex is in some state.
#[derive(Debug, Clone, Copy)]
pub(super) struct RowWeight {
    state: State,
    pub row: usize,
    pub weight: i64,
}

pub(super) struct Layout<'a> {
    problem: &'a Problem,
    /// The free vertices, in the order of a sweep.
    pub order: Vec<u32>,
    /// Whether there are no fields, tables or domains, and one constraint that counts every vertex once and
    /// aims at exact populations, as in the paper.
    pub is_plain: bool,
    /// Whether every cost is a whole number that floating point holds, so a running sum is exact.
    pub is_whole: bool,
    /// The indices of each vertex's tables; empty if the problem has none.
    tables: Vec<Vec<usize>>,
    memberships: Vec<Membership>,
    membership_starts: Vec<usize>,
    /// Each vertex's terms, by state and then by row; empty if the problem has no rows.
    terms: Vec<Vec<RowWeight>>,
}

impl<'a> Layout<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let is_free = |vertex| problem.states > 1 && problem.fixed_state(vertex).is_none();
        let is_plain = problem.fields.is_none()
            && problem.tables.is_empty()
            && problem.domains.is_none()
            && matches!(&problem.constraints[..], [c] if c.weights.is_none() && c.is_damped());
        let (mut memberships, mut membership_starts) = (Vec::new(), vec![0]);
        for vertex in (0..problem.vertex_count()).filter(|_| !is_plain) {
            let all = (problem.constraints.iter().enumerate())
                .map(|(constraint, c)| Membership { constraint, weight: c.weight(vertex) });
            memberships.extend(all.filter(|membership| membership.weight != 0));
            membership_starts.push(memberships.len());
        }
        Self {
            problem,
            order: color_groups(&problem.graph, is_free).concat(),
            is_plain,
            is_whole: has_whole_costs(problem),
            tables: tables_by_vertex(problem),
            memberships,
            membership_starts,
            terms: terms_by_vertex(problem),
        }
    }

    /// The constraints that count `vertex`. A plain problem has no such lists.
    #[inline]
    pub fn memberships(&self, vertex: usize) -> &[Membership] {
        &self.memberships[self.membership_starts[vertex]..self.membership_starts[vertex + 1]]
    }

    /// The terms that a move leaves, and those that it enters.
    #[inline(always)]
    pub fn terms(&self, step: Move) -> [&[RowWeight]; 2] {
        let terms = self.terms.get(step.vertex).map_or(&[][..], Vec::as_slice);
        let start = |state: usize| terms.partition_point(|term| usize::from(term.state) < state);
        [step.from, step.to].map(|state| &terms[start(state)..start(state + 1)])
    }

    /// What a move gains from fields and tables.
    #[inline(always)]
    pub fn local_gain(&self, states: &[State], step: Move) -> f64 {
        let (fields, count) = (self.problem.fields_of(step.vertex), self.problem.states);
        let mut gain = if fields.is_empty() { 0.0 } else { fields[step.to] - fields[step.from] };
        for &index in self.tables.get(step.vertex).into_iter().flatten() {
            let table = &self.problem.tables[index];
            let (base, stride) = if table.first == step.vertex {
                (usize::from(states[table.second]), count)
            } else {
                (usize::from(states[table.first]) * count, 1)
            };
            let value = |state: usize| table.weight * table.values[base + state * stride];
            gain += value(step.to) - value(step.from);
        }
        gain
    }
}

fn terms_by_vertex(problem: &Problem) -> Vec<Vec<RowWeight>> {
    let vertices = if problem.rows.is_empty() { 0 } else { problem.vertex_count() };
    let mut lists = vec![Vec::new(); vertices];
    for (row, terms) in problem.rows.iter().map(|row| &row.terms).enumerate() {
        for &Term { vertex, state, weight } in terms {
            lists[vertex as usize].push(RowWeight { state, row, weight });
        }
    }
    lists.iter_mut().for_each(|terms| terms.sort_by_key(|term| term.state));
    lists
}

fn tables_by_vertex(problem: &Problem) -> Vec<Vec<usize>> {
    let vertices = if problem.tables.is_empty() { 0 } else { problem.vertex_count() };
    let mut lists = vec![Vec::new(); vertices];
    for (index, table) in problem.tables.iter().enumerate() {
        lists[table.first].push(index);
        lists[table.second].push(index);
    }
    lists
}

fn has_whole_costs(problem: &Problem) -> bool {
    let mut values = (problem.graph.edges().map(|edge| edge.2))
        .chain(problem.fields.iter().flatten().copied())
        .chain(
            problem.tables.iter().flat_map(|table| table.values.iter().map(|v| v * table.weight)),
        )
        .chain([problem.offset]);
    let total = values
        .try_fold(0.0, |sum, value| (value == value as i64 as f64).then_some(sum + value.abs()));
    total.is_some_and(|total| total < (1u64 << 52) as f64)
}
