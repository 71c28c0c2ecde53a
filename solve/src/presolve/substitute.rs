//! Substitution through functional constraints (Zhang and Yap, "Solving functional constraints by
//! variable substitution", 2011), and the removal of forbidden states.
//!
//! Where rows leave a variable one state for each state of another, as they do the two directions of
//! a radio link, neither can move alone. The pair becomes one p-dit, and its rows go.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use pdit_model::{Domain, PairTable, Problem, Row, SoftRow, State, Term};

use super::{Context, Reduction, Step, Terms, contains};
use crate::tuning::presolve::MOST_TABLE_VALUES;

/// Every original variable as a function of one that is left.
#[derive(Debug)]
struct Substitution {
    /// For each original variable, the one that stands for it and the index of its map.
    images: Vec<(usize, usize)>,
    /// For each new state, the original one. Equal maps are stored once, so tables stay shared.
    maps: Vec<Vec<State>>,
    /// For each new variable, the original one that leads it.
    leaders: Vec<usize>,
}

impl Step for Substitution {
    fn postsolve(&self, states: Vec<State>) -> Vec<State> {
        self.images.iter().map(|&(new, map)| self.maps[map][usize::from(states[new])]).collect()
    }

    fn restrict(&self, states: Vec<State>) -> Vec<State> {
        let nearest = |&leader: &usize| {
            let map = &self.maps[self.images[leader].1];
            map.partition_point(|&state| state < states[leader]).min(map.len() - 1) as State
        };
        self.leaders.iter().map(nearest).collect()
    }
}

/// Applies the rule until it finds no more. It is for problems that have tables already, since it
/// turns couplings into them.
pub(super) fn apply(problem: &Problem, context: &Context) -> Option<Reduction> {
    if problem.tables.is_empty() || !problem.constraints.is_empty() {
        return None;
    }
    let mut reduction = pass(problem)?;
    while !context.clock.look() && reduction.extend(pass(&reduction.problem)) {}
    Some(reduction)
}

/// What `row` counts of `vertex` in each of `count` states.
fn weights(row: &Row, vertex: usize, count: usize) -> Vec<i64> {
    let mut weights = vec![0; count];
    let own = row.terms.iter().filter(|term| term.vertex as usize == vertex);
    own.for_each(|term| weights[usize::from(term.state)] = term.weight);
    weights
}

/// The one state of `follower` that `rows` allow with each of the `leader`'s, or none. There is no
/// such list if some state leaves a choice.
fn function(
    rows: &[&Row],
    [leader, follower]: [usize; 2],
    allowed: &[Vec<State>],
    count: usize,
) -> Option<Vec<Option<State>>> {
    let sides =
        Vec::from_iter(rows.iter().map(|r| [leader, follower].map(|v| weights(r, v, count))));
    let mut partners = vec![None; count];
    for own in allowed[leader].iter().map(|&state| usize::from(state)) {
        let mut fitting = allowed[follower].iter().filter(|&&other| {
            let total = |[a, b]: &[Vec<i64>; 2]| a[own] + b[usize::from(other)];
            rows.iter().zip(&sides).all(|(row, sides)| row.bounds.excess(total(sides)) == 0)
        });
        partners[own] = fitting.next().copied();
        if fitting.next().is_some() {
            return None;
        }
    }
    Some(partners)
}

/// One round, in which no leader follows another. `None` if nothing changes or no state is left.
fn pass(problem: &Problem) -> Option<Reduction> {
    let (vertices, count) = (problem.vertex_count(), problem.states);
    // The rows of one variable or two, by their first and last.
    let mut small: BTreeMap<[usize; 2], Vec<&Row>> = BTreeMap::new();
    for row in &problem.rows {
        scope(row).into_iter().for_each(|scope| small.entry(scope).or_default().push(row));
    }
    if small.is_empty() {
        return None;
    }
    let open = |vertex| match problem.fixed_state(vertex) {
        Some(state) => vec![state],
        None => (0..problem.domain(vertex).states).collect(),
    };
    let mut allowed = Vec::from_iter((0..vertices).map(open));
    for (&[vertex, _], rows) in small.iter().filter(|(scope, _)| scope[0] == scope[1]) {
        for row in rows {
            let weights = weights(row, vertex, count);
            allowed[vertex].retain(|&state| row.bounds.excess(weights[usize::from(state)]) == 0);
        }
    }
    let (mut follows, mut leads) = (vec![None; vertices], vec![false; vertices]);
    let before = small.len();
    // What stays are the rows that the substitution does not take in.
    small.retain(|&[a, b], rows| {
        let mut tie = |[leader, follower]: [usize; 2]| {
            let is_free = follows[leader].is_none() && follows[follower].is_none();
            let ends = (is_free && !leads[follower]).then_some([leader, follower])?;
            let partners = function(rows, ends, &allowed, count)?;
            allowed[leader].retain(|&state| partners[usize::from(state)].is_some());
            (follows[follower], leads[leader]) = (Some((leader, partners)), true);
            Some(())
        };
        a != b && tie([a, b]).or_else(|| tie([b, a])).is_none()
    });
    if small.len() == before || allowed.iter().any(Vec::is_empty) {
        return None;
    }
    let leaders = Vec::from_iter((0..vertices).filter(|&vertex| follows[vertex].is_none()));
    let (mut maps, mut known) = (Vec::new(), HashMap::new());
    let image = |vertex: usize| {
        let (leader, map) = match &follows[vertex] {
            Some((leader, partners)) => {
                let partner = |&state: &State| partners[usize::from(state)];
                (*leader, allowed[*leader].iter().filter_map(partner).collect())
            }
            None => (vertex, allowed[vertex].clone()),
        };
        let map = *known.entry(map).or_insert_with_key(|map: &Vec<State>| {
            maps.push(map.clone());
            maps.len() - 1
        });
        (leaders.partition_point(|&other| other < leader), map)
    };
    let images = (0..vertices).map(image).collect();
    let substitution = Substitution { images, maps, leaders };
    let kept = problem.rows.iter().filter(|row| scope(row).is_none_or(|s| small.contains_key(&s)));
    Some(Reduction::new(substitution.problem(problem, kept)?, substitution))
}

/// The first and the last variable of `row`, if it has one or two.
fn scope(row: &Row) -> Option<[usize; 2]> {
    let ends = [row.terms.first()?, row.terms.last()?].map(|term| term.vertex as usize);
    row.by_vertex().nth(2).is_none().then_some(ends)
}

impl Substitution {
    /// Each new state that `vertex` is read from, with the state that it then has.
    fn states_of(&self, vertex: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.maps[self.images[vertex].1].iter().map(|&state| usize::from(state)).enumerate()
    }

    /// `original` on the new variables, with these rows; `None` if its tables would be too many.
    fn problem<'a>(
        &self,
        original: &Problem,
        rows: impl Iterator<Item = &'a Row>,
    ) -> Option<Problem> {
        let count = original.states;
        let mut terms = Terms::new(self.leaders.len(), count, original.offset);
        for vertex in (0..self.images.len()).filter(|_| original.fields.is_some()) {
            for (new, old) in self.states_of(vertex) {
                terms.charge(self.images[vertex].0, new, -original.fields_of(vertex)[old]);
            }
        }
        let tables = self.tables(original, &mut terms)?;
        let domain = |&leader: &usize| Domain {
            states: self.states_of(leader).count() as State,
            ..original.domain(leader)
        };
        let domains = Vec::from_iter(self.leaders.iter().map(domain));
        let soft = |soft: &SoftRow| SoftRow { row: self.row(&soft.row), cost: soft.cost };
        let mut problem = Problem {
            tables,
            domains: domains.iter().any(|&domain| domain != Domain::of(count)).then_some(domains),
            soft: original.soft.iter().map(soft).collect(),
            ..terms.into_problem()
        };
        let binds = |row: &Row| !contains(row.bounds, row.reach(&problem));
        problem.rows = rows.map(|row| self.row(row)).filter(binds).collect();
        problem.validate().is_ok().then_some(problem)
    }

    /// The couplings and tables between new variables. Those within one go to `terms`.
    fn tables(&self, original: &Problem, terms: &mut Terms) -> Option<Vec<PairTable>> {
        let count = original.states;
        let differ: Arc<[f64]> =
            (0..count * count).map(|at| f64::from(at % (count + 1) != 0)).collect();
        let coupling = |(first, second, weight): (usize, usize, f64)| PairTable {
            first,
            second,
            values: differ.clone(),
            weight: -weight,
        };
        let room = MOST_TABLE_VALUES / (count * count) + original.distinct_tables().count();
        let (mut sharing, mut known) = (Vec::<Vec<PairTable>>::new(), HashMap::new());
        for table in original.graph.edges().map(coupling).chain(original.tables.iter().cloned()) {
            let [(first, rows), (second, columns)] =
                [table.first, table.second].map(|v| self.images[v]);
            let [own, other] = [table.first, table.second].map(|v| move || self.states_of(v));
            if first == second {
                for ((new, a), (_, b)) in own().zip(other()) {
                    terms.charge(first, new, -table.at(count, a, b));
                }
                continue;
            }
            let key = (Arc::as_ptr(&table.values), rows, columns);
            let index = *known.entry(key).or_insert(sharing.len());
            (index <= room).then_some(())?;
            sharing.resize_with(known.len(), Vec::new);
            let renumbered = || {
                let mut values = vec![0.0; count * count];
                for (row, a) in own() {
                    other()
                        .for_each(|(at, b)| values[row * count + at] = table.values[a * count + b]);
                }
                if *values == *table.values { table.values.clone() } else { values.into() }
            };
            let values = sharing[index].first().map_or_else(renumbered, |t| t.values.clone());
            sharing[index].push(PairTable { first, second, values, weight: table.weight });
        }
        Some(sharing.concat())
    }

    fn row(&self, row: &Row) -> Row {
        let renumbered = |&Term { vertex, state, weight }: &Term| {
            let states =
                self.states_of(vertex as usize).filter(move |each| each.1 == usize::from(state));
            let vertex = self.images[vertex as usize].0 as u32;
            states.map(move |(new, _)| Term { vertex, state: new as State, weight })
        };
        let terms = row.terms.iter().flat_map(renumbered).collect();
        Row { scale: row.scale, ..Row::whole(row.name.clone(), row.place, terms, row.bounds) }
    }
}
