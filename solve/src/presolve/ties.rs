//! Merges vertices whose relative states are known, and removes those whose states are.

use pdit_model::{PairTable, Problem, Row, SoftRow, State, Term};

use super::{Reduction, Step, Terms, contains, less};

/// `problem` with the ends of each edge merged, if all of `results` have them equal, or all opposite.
pub(crate) fn agreement(problem: &Problem, results: &[&[State]]) -> Reduction {
    let mut ties = Ties::new(problem);
    for (a, b, _) in problem.graph.edges() {
        let differ = results[0][a] != results[0][b];
        let all_agree = results[1..].iter().all(|states| (states[a] != states[b]) == differ);
        if all_agree && (!differ || problem.states == 2) {
            ties.join(a, b, differ);
        }
    }
    ties.contract(problem)
}

/// Sets of vertices that move as one. With two states, a member may be the opposite of its set.
pub(super) struct Ties {
    /// Each vertex's parent, and 1 if it is that one's opposite.
    links: Vec<(u32, State)>,
    /// The states that roots are held in.
    held: Vec<Option<State>>,
}

impl Ties {
    /// No ties, beyond the fixed states of `problem`.
    pub fn new(problem: &Problem) -> Self {
        let vertices = 0..problem.vertex_count();
        Self {
            links: vertices.clone().map(|vertex| (vertex as u32, 0)).collect(),
            held: vertices.map(|vertex| problem.fixed_state(vertex)).collect(),
        }
    }

    /// The least vertex of the set, and 1 if `vertex` is its opposite.
    pub fn root(&mut self, mut vertex: usize) -> (usize, State) {
        let mut flip = 0;
        while self.links[vertex].0 as usize != vertex {
            let (parent, first) = self.links[vertex];
            let (grandparent, second) = self.links[parent as usize];
            self.links[vertex] = (grandparent, first ^ second);
            (vertex, flip) = (grandparent as usize, flip ^ first ^ second);
        }
        (vertex, flip)
    }

    /// Holds `vertex` in `state`, unless that contradicts what is known.
    pub fn hold(&mut self, vertex: usize, state: State) -> bool {
        let (root, flip) = self.root(vertex);
        *self.held[root].get_or_insert(state ^ flip) == state ^ flip
    }

    /// Makes two vertices equal or opposite, unless that contradicts what is known.
    pub fn join(&mut self, a: usize, b: usize, are_opposite: bool) -> bool {
        let ((a, first), (b, second)) = (self.root(a), self.root(b));
        let (kept, joined, flip) = (a.min(b), a.max(b), first ^ second ^ State::from(are_opposite));
        if kept == joined {
            return flip == 0;
        }
        let agrees = self.held[joined].is_none_or(|state| self.hold(kept, state ^ flip));
        if agrees {
            self.links[joined] = (kept as u32, flip);
        }
        agrees
    }

    /// `problem` with one vertex for each free set, and without the rows that then always hold.
    pub fn contract(mut self, problem: &Problem) -> Reduction {
        let mut merge = Merge { sources: Vec::with_capacity(self.links.len()), roots: Vec::new() };
        for vertex in 0..self.links.len() {
            let (root, flip) = self.root(vertex);
            let source = match (self.held[root], merge.sources.get(root)) {
                (Some(state), _) => Source::Held(state ^ flip),
                (None, Some(&Source::Tied(set, _))) => Source::Tied(set, flip),
                (None, _) => {
                    merge.roots.push(vertex);
                    Source::Tied(merge.roots.len() - 1, 0)
                }
            };
            merge.sources.push(source);
        }
        let mut reduced = merge.cost(problem);
        reduced.fixed = merge.roots.is_empty().then(|| vec![Some(0)]);
        let domains =
            problem.domains.as_ref().filter(|_| problem.states > 2 && !merge.roots.is_empty());
        reduced.domains = domains.map(|all| merge.roots.iter().map(|&root| all[root]).collect());
        for soft in &problem.soft {
            let soft = SoftRow { row: merge.row(&soft.row), ..*soft };
            if soft.row.terms.is_empty() {
                reduced.offset += soft.cost_of(&[]);
            } else if !contains(soft.row.bounds, soft.row.reach(&reduced)) {
                reduced.soft.push(soft);
            }
        }
        let problem = problem.in_rows();
        let rows = problem.rows.iter().map(|row| merge.row(row));
        reduced.rows = rows.filter(|row| !contains(row.bounds, row.reach(&reduced))).collect();
        Reduction::new(reduced, merge)
    }
}

/// Where a vertex gets its state from.
#[derive(Debug, Clone, Copy)]
enum Source {
    Held(State),
    /// A vertex of the reduced problem, and 1 if it is that one's opposite.
    Tied(usize, State),
}

#[derive(Debug)]
struct Merge {
    sources: Vec<Source>,
    /// For each reduced vertex, an original one that it equals.
    roots: Vec<usize>,
}

impl Merge {
    fn cost(&self, problem: &Problem) -> Problem {
        use Source::{Held, Tied};
        let states = problem.states;
        let mut terms = Terms::new(self.roots.len().max(1), states, problem.offset);
        for (vertex, &source) in self.sources.iter().enumerate() {
            for (state, &field) in problem.fields_of(vertex).iter().enumerate() {
                match source {
                    Held(held) if usize::from(held) == state => terms.offset -= field,
                    Held(_) => {}
                    Tied(set, flip) => terms.charge(set, state ^ usize::from(flip), -field),
                }
            }
        }
        for (a, b, weight) in problem.graph.edges() {
            let is_paid = match (self.sources[a], self.sources[b]) {
                (Held(s), Held(t)) => s != t,
                (Held(held), Tied(set, flip)) | (Tied(set, flip), Held(held)) => {
                    terms.charge(set, usize::from(held ^ flip), -weight);
                    true
                }
                (Tied(a, s), Tied(b, t)) => {
                    if a != b {
                        terms.edges.push((a, b, if s == t { weight } else { -weight }));
                    }
                    s != t
                }
            };
            terms.offset += if is_paid { weight } else { 0.0 };
        }
        let tables = problem.tables.iter().filter_map(|t| self.table(t, &mut terms)).collect();
        Problem { tables, ..terms.into_problem() }
    }

    /// The table between the new vertices, unless `terms` can hold it.
    fn table(&self, table: &PairTable, terms: &mut Terms) -> Option<PairTable> {
        use Source::{Held, Tied};
        let (states, ends) =
            (terms.states, (self.sources[table.first], self.sources[table.second]));
        let cost = |s: usize, t: usize| -table.at(states, s, t);
        let own = |source, state: usize| match source {
            Held(held) => usize::from(held),
            Tied(_, flip) => state ^ usize::from(flip),
        };
        match ends {
            (Held(s), Held(t)) => terms.offset += cost(s.into(), t.into()),
            (Tied(first, _), Tied(second, _)) if first != second => {
                if states != 2 {
                    return Some(PairTable { first, second, ..table.clone() });
                }
                for (s, t) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    terms.charge_both(
                        (first, s),
                        (second, t),
                        cost(own(ends.0, s), own(ends.1, t)),
                    );
                }
            }
            (Tied(set, _), _) | (_, Tied(set, _)) => {
                (0..states).for_each(|s| terms.charge(set, s, cost(own(ends.0, s), own(ends.1, s))))
            }
        }
        None
    }

    fn row(&self, row: &Row) -> Row {
        let (mut known, mut terms) = (0, Vec::new());
        for &term in &row.terms {
            match self.sources[term.vertex as usize] {
                Source::Held(held) => known += if held == term.state { term.weight } else { 0 },
                Source::Tied(set, flip) => {
                    terms.push(Term { vertex: set as u32, state: term.state ^ flip, ..term })
                }
            }
        }
        super::literals::rewritten(row, terms, less(row.bounds, known))
    }
}

impl Step for Merge {
    fn postsolve(&self, states: Vec<State>) -> Vec<State> {
        let state = |source: &Source| match *source {
            Source::Held(state) => state,
            Source::Tied(set, flip) => states[set] ^ flip,
        };
        self.sources.iter().map(state).collect()
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        let of_roots = self.roots.iter().map(|&root| states[root]);
        of_roots.chain(self.roots.is_empty().then_some(0)).collect()
    }
}
