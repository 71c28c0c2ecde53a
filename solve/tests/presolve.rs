//! The reductions, against enumeration.

mod common;

use common::{TestRng, random_graph};
use pdit_model::{Bounds, Graph, PairTable, Problem, Row, State, Term};
use pdit_solve::presolve::{Reduction, lift_penalties, presolve, settle, simplify};
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

fn assignments(problem: &Problem) -> impl Iterator<Item = Vec<State>> {
    let (vertices, states) = (problem.vertex_count() as u32, problem.states);
    let digits =
        move |code: usize| (0..vertices).map(move |v| (code / states.pow(v) % states) as State);
    (0..states.pow(vertices)).map(move |code| digits(code).collect::<Vec<_>>())
}

fn is_feasible(problem: &Problem, states: &[State]) -> bool {
    let is_held = |(v, &state)| problem.fixed_state(v).is_none_or(|held| held == state);
    let is_own = |(v, &state): (usize, &State)| state < problem.domain(v).states;
    states.iter().enumerate().all(|each| is_held(each) && is_own(each))
        && problem.violation(states) == 0
}

fn feasible(problem: &Problem) -> impl Iterator<Item = Vec<State>> {
    assignments(problem).filter(|states| is_feasible(problem, states))
}

fn best(problem: &Problem) -> Option<Vec<State>> {
    feasible(problem).min_by(|a, b| problem.cost(a).total_cmp(&problem.cost(b)))
}

fn optimum(problem: &Problem) -> Option<f64> {
    best(problem).map(|states| problem.cost(&states))
}

#[track_caller]
fn assert_exact(problem: &Problem, reduction: &Reduction) {
    let reduced = &reduction.problem;
    reduced.validate().unwrap();
    for states in feasible(reduced) {
        let restored = reduction.postsolve(&states);
        assert!(is_feasible(problem, &restored), "{problem:?}");
        assert!(problem.cost(&restored) <= reduced.cost(&states), "{problem:?}");
    }
    assert_eq!(optimum(reduced), optimum(problem), "{problem:?}");
}

fn add_row(
    problem: &mut Problem,
    terms: impl IntoIterator<Item = (usize, State, i64)>,
    bounds: Bounds,
) {
    let term = |(vertex, state, weight)| Term { vertex: vertex as u32, state, weight };
    let (place, terms) = (problem.rows.len(), terms.into_iter().map(term).collect());
    problem.rows.push(Row::whole(format!("row {place}"), place, terms, bounds));
}

fn ones(vertices: impl IntoIterator<Item = usize>) -> Vec<(usize, State, i64)> {
    vertices.into_iter().map(|vertex| (vertex, 1, 1)).collect()
}

fn small(rng: &mut TestRng) -> f64 {
    rng.random_range(-9..=9).into()
}

fn random_problem(rng: &mut TestRng, vertices: usize, states: usize) -> Problem {
    let density = [0.0, 0.2, 0.6][rng.random_range(0..3)];
    let mut problem = Problem::new(random_graph(rng, vertices, density, small), states);
    let field = |rng: &mut TestRng| if rng.random_bool(0.6) { small(rng) } else { 0.0 };
    let mut fields: Vec<f64> = (0..vertices * states).map(|_| field(rng)).collect();
    fields[0] += 0.5;
    (problem.fields, problem.offset) = (Some(fields), small(rng));
    if rng.random_bool(0.3) {
        let held = |_| rng.random_bool(0.2).then(|| rng.random_range(0..states as State));
        problem.fixed = Some((0..vertices).map(held).collect());
    }
    problem
}

/// A polynomial in 0/1 variables.
struct Qubo(Problem, Vec<(usize, usize, f64)>);

impl Qubo {
    fn new(variables: usize) -> Self {
        let empty = Problem::new(Graph::from_edges(variables, &[]).unwrap(), 2);
        Self(Problem { fields: Some(vec![0.0; 2 * variables]), ..empty }, Vec::new())
    }

    fn with_costs(rng: &mut TestRng, variables: usize) -> Self {
        let mut qubo = Self::new(variables);
        (0..variables).for_each(|v| qubo.add(v, v, rng.random_range(1..=10).into()));
        qubo
    }

    fn add(&mut self, a: usize, b: usize, cost: f64) {
        [a, b].iter().for_each(|v| self.0.fields.as_mut().unwrap()[2 * v + 1] -= cost / 2.0);
        self.1.extend((a != b).then_some((a, b, -cost / 2.0)));
    }

    fn add_square(&mut self, penalty: f64, terms: &[(usize, State, i64)], target: i64) {
        self.0.offset += penalty * (target * target) as f64;
        for &(a, _, u) in terms {
            self.add(a, a, penalty * (-2 * target * u) as f64);
            terms.iter().for_each(|&(b, _, v)| self.add(a, b, penalty * (u * v) as f64));
        }
    }

    /// Tours: the variable `n·city + place`.
    fn add_tour(&mut self, rng: &mut TestRng, n: usize) {
        for (a, b) in (0..n).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let distance = rng.random_range(1..=10).into();
            for place in 0..n {
                self.add(n * a + place, n * b + (place + 1) % n, distance);
                self.add(n * b + place, n * a + (place + 1) % n, distance);
            }
        }
    }

    fn problem(self) -> Problem {
        Problem { graph: Graph::from_edges(self.0.vertex_count(), &self.1).unwrap(), ..self.0 }
    }
}

/// The rows and then the columns of a grid.
fn lines(rows: usize, columns: usize) -> Vec<Vec<(usize, State, i64)>> {
    let across = (0..rows).map(|row| ones(columns * row..columns * (row + 1)));
    across.chain((0..columns).map(|c| ones((c..rows * columns).step_by(columns)))).collect()
}

fn permutation(mut problem: Problem, n: usize) -> Problem {
    lines(n, n).into_iter().for_each(|line| add_row(&mut problem, line, Bounds::exactly(1)));
    problem
}

#[test]
fn presolving_keeps_the_optimum_of_any_mix_of_rows() {
    let (mut grouped, mut folded, mut tabled) = (0, 0, 0);
    for seed in 0..3000 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let (vertices, states) = if seed % 5 == 0 { (5, 3) } else { (rng.random_range(4..9), 2) };
        let mut problem = random_problem(rng, vertices, states);
        if seed % 7 == 0 {
            let values = (0..states * states).map(|_| small(rng)).collect();
            problem.tables.push(PairTable { first: 2, second: 1, values, weight: 2.0 });
        }
        for _ in 0..rng.random_range(1..5) {
            let mut members: Vec<usize> = (0..vertices).collect();
            members.shuffle(rng);
            members.truncate(rng.random_range(1..5));
            let kind = rng.random_range(0..5);
            let term = |vertex| {
                let state = if rng.random_bool(0.8) { 1 } else { rng.random_range(0..states) };
                (vertex, state as State, if kind < 3 { 1 } else { rng.random_range(-3..5) })
            };
            let terms: Vec<_> = members.into_iter().map(term).collect();
            let low = rng.random_range(-1..4);
            let bounds = match kind {
                0 => Bounds::exactly(1),
                1 | 2 => Bounds::at_most(1),
                3 => Bounds::at_least(low),
                _ => Bounds { low, high: low + rng.random_range(0..3) },
            };
            add_row(&mut problem, terms, bounds);
        }
        let Some(reduction) = presolve(&problem, seed % 2 == 0) else { continue };
        let reduced = &reduction.problem;
        if reduced.states.pow(reduced.vertex_count() as u32) > 5000 {
            continue;
        }
        assert_exact(&problem, &reduction);
        for states in feasible(&problem) {
            let restricted = reduction.restrict(&states);
            assert!(is_feasible(reduced, &restricted), "{problem:?}");
            assert_eq!(reduced.cost(&restricted), problem.cost(&states), "{problem:?}");
        }
        assert!(seed % 2 == 0 || reduced.tables.is_empty() || !problem.tables.is_empty());
        grouped += usize::from(reduced.states > states);
        tabled += usize::from(problem.tables.is_empty() && !reduced.tables.is_empty());
        folded += usize::from(reduced.graph.edge_count() > problem.graph.edge_count());
    }
    assert!(grouped > 100 && folded > 50 && tabled > 20, "{grouped} {folded} {tabled}");
}

#[test]
fn an_assignment_becomes_a_plain_permutation_however_it_is_numbered() {
    let rng = &mut TestRng::seed_from_u64(1);
    let mut problem = Qubo::with_costs(rng, 16).problem();
    let mut names: Vec<usize> = (0..16).collect();
    names.shuffle(rng);
    for line in lines(4, 4) {
        add_row(&mut problem, ones(line.iter().map(|term| names[term.0])), Bounds::exactly(1));
    }
    let reduction = presolve(&problem, false).unwrap();
    let Problem { states, rows, .. } = &reduction.problem;
    assert_eq!((reduction.problem.vertex_count(), *states, rows.len()), (4, 4, 4));
    assert!(rows.iter().all(|row| row.only_state().is_some() && row.terms.len() == 4));
    assert_exact(&problem, &reduction);
}

#[test]
fn a_tour_needs_one_table_which_neighbouring_places_share() {
    let mut qubo = Qubo::new(16);
    qubo.add_tour(&mut TestRng::seed_from_u64(1), 4);
    let problem = permutation(qubo.problem(), 4);
    let reduction = presolve(&problem, true).unwrap();
    assert_eq!(
        (reduction.problem.tables.len(), reduction.problem.distinct_tables().count()),
        (4, 1)
    );
    assert_exact(&problem, &reduction);
    assert!(presolve(&problem, false).is_none());
}

#[test]
fn a_one_hot_coloring_becomes_a_potts_model() {
    let graph = random_graph(&mut TestRng::seed_from_u64(1), 5, 0.7, |_| 1.0);
    let clashes =
        || graph.edges().flat_map(|(a, b, _)| (0..3).map(move |c| [3 * a + c, 3 * b + c]));
    let (mut soft, mut hard) = (Qubo::new(15), Qubo::new(15).problem());
    clashes().for_each(|[a, b]| soft.add(a, b, 1.0));
    clashes().for_each(|pair| add_row(&mut hard, ones(pair), Bounds::at_most(1)));
    for mut problem in [soft.problem(), hard] {
        lines(5, 3)[..5]
            .iter()
            .for_each(|line| add_row(&mut problem, line.clone(), Bounds::exactly(1)));
        let reduced = presolve(&problem, false).unwrap().problem;
        assert_eq!((reduced.states, reduced.rows.len()), (3, 0));
        assert_eq!(reduced.graph, graph.map_weights(|_| -1.0));
        assert_eq!(reduced.cost(&[0; 5]), graph.edge_count() as f64);
    }
}

#[test]
fn an_independent_set_pays_one_vertex_for_each_broken_pair() {
    for seed in 0..20 {
        let graph = random_graph(&mut TestRng::seed_from_u64(seed), 10, 0.4, |_| 1.0);
        let mut qubo = Qubo::new(10);
        (0..10).for_each(|v| qubo.add(v, v, -1.0));
        let mut problem = qubo.problem();
        graph.edges().for_each(|(a, b, _)| add_row(&mut problem, ones([a, b]), Bounds::at_most(1)));
        let reduction = presolve(&problem, false).unwrap();
        assert!(!reduction.problem.is_constrained());
        assert_eq!(reduction.problem.cost(&[1; 10]), graph.edge_count() as f64 - 10.0);
        assert_exact(&problem, &reduction);
    }
}

/// Penalised problems of about `side`² variables, each with the rows that it hides, if their number is
/// known.
fn penalised(
    rng: &mut TestRng,
    side: usize,
    penalty: f64,
) -> Vec<(&'static str, Problem, Option<usize>)> {
    let (size, mut all) = (side * side, Vec::new());
    let (mut assignment, mut tour) = (Qubo::with_costs(rng, size), Qubo::new(size));
    tour.add_tour(rng, side);
    for line in lines(side, side) {
        assignment.add_square(penalty * f64::from(rng.random_range(1..30)), &line, 1);
        tour.add_square(penalty, &line, 1);
    }
    all.extend([("assignment", assignment, Some(2 * side)), ("tour", tour, Some(2 * side))]);

    let mut wide = Qubo::with_costs(rng, (side - 1) * side);
    for (index, line) in lines(side - 1, side).into_iter().enumerate() {
        if index < side - 1 {
            wide.add_square(penalty, &line, 1);
        } else {
            line.iter().for_each(|a| {
                line.iter().for_each(|b| wide.add(a.0, b.0, if a < b { penalty } else { 0.0 }))
            });
        }
    }
    all.push(("rectangle", wide, Some(2 * side - 1)));

    let mut pick = Qubo::with_costs(rng, size);
    random_graph(rng, size, 0.2, small).edges().for_each(|(a, b, cost)| pick.add(a, b, cost));
    pick.add_square(penalty, &ones(0..size), side as i64);
    all.push(("pick", pick, Some(1)));

    let (mut set, mut cover) = (Qubo::new(size), Qubo::with_costs(rng, size));
    (0..size).for_each(|v| set.add(v, v, rng.random_range(-10..0).into()));
    for (a, b, _) in random_graph(rng, size, 1.5 / side as f64, |_| 1.0).edges() {
        set.add(a, b, penalty);
        for (a, b, sign) in [(a, a, -1.0), (b, b, -1.0), (a, b, 1.0)] {
            cover.add(a, b, sign * penalty);
        }
    }
    all.extend([("set", set, None), ("cover", cover, None)]);

    let (vertices, mut coloring) = (size / 3, Qubo::new(size / 3 * 3));
    lines(vertices, 3)[..vertices].iter().for_each(|line| coloring.add_square(penalty, line, 1));
    for (a, b, _) in random_graph(rng, vertices, 0.9, |_| 1.0).edges() {
        (0..3).for_each(|color| coloring.add(3 * a + color, 3 * b + color, 1.0));
    }
    all.push(("coloring", coloring, Some(vertices)));

    let (items, mut knapsack) = (size - 5, Qubo::new(size));
    (0..items).for_each(|v| knapsack.add(v, v, rng.random_range(-10..0).into()));
    let weight = |v| (v, 1, if v < items { rng.random_range(3..20) } else { 1i64 << (v - items) });
    knapsack.add_square(penalty, &(0..size).map(weight).collect::<Vec<_>>(), 25);
    all.push(("knapsack", knapsack, Some(1)));
    all.into_iter().map(|(name, qubo, rows)| (name, qubo.problem(), rows)).collect()
}

#[test]
fn lifted_penalties_keep_the_costs_and_the_optimum() {
    for seed in 0..40 {
        let (rng, penalty) = (&mut TestRng::seed_from_u64(seed), [1e3, 1e6][seed as usize % 2]);
        for (name, problem, _) in penalised(rng, if seed < 2 { 4 } else { 3 }, penalty) {
            let lifted = lift_penalties(&problem).unwrap_or_else(|| panic!("{name} {seed}"));
            lifted.validate().unwrap();
            feasible(&lifted).for_each(|s| assert_eq!(lifted.cost(&s), problem.cost(&s), "{name}"));
            assert_eq!(optimum(&lifted), optimum(&problem), "{name} {seed}");
            if let Some(reduction) = presolve(&lifted, true) {
                assert_exact(&lifted, &reduction);
            }
        }
    }
}

#[test]
fn penalties_are_found_among_a_thousand_variables() {
    for (name, problem, rows) in penalised(&mut TestRng::seed_from_u64(1), 32, 1e3) {
        let lifted = lift_penalties(&problem).unwrap_or_else(|| panic!("{name}"));
        assert!(rows.is_none_or(|rows| rows == lifted.rows.len()), "{name}");
        assert!(lifted.graph.stored_weights().iter().all(|weight| weight.abs() <= 10.0), "{name}");
        let left = presolve(&lifted, true).map_or(1, |reduction| reduction.problem.rows.len());
        let expected = match name {
            "assignment" | "tour" | "rectangle" => 32,
            "pick" | "knapsack" => 1,
            _ => 0,
        };
        assert_eq!(left, expected, "{name}");
    }
}

#[test]
fn an_objective_is_not_taken_for_penalties() {
    for seed in 0..100 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let weights: [fn(&mut TestRng) -> f64; 3] =
            [|_| -1.0, small, |rng| rng.random_range(-101.0..-99.0)];
        for weight in weights {
            assert!(lift_penalties(&Problem::new(random_graph(rng, 30, 0.3, weight), 2)).is_none());
        }
        let numbers: Vec<_> = (0..12).map(|v| (v, 1, rng.random_range(1..1000))).collect();
        let mut partition = Qubo::new(12);
        partition.add_square(1.0, &numbers, numbers.iter().map(|term| term.2).sum::<i64>() / 2);
        assert!(lift_penalties(&partition.problem()).is_none());
    }
}

/// The optimum as a machine of few bits would see it.
fn blurred_best(problem: &Problem) -> Vec<State> {
    let all = problem.graph.stored_weights().iter().chain(problem.fields.iter().flatten());
    let level = all.fold(1.0, |largest, weight| weight.abs().max(largest)) / 16384.0;
    let round = |weight: f64| (weight / level).round();
    let fields = problem.fields.as_ref().map(|all| all.iter().copied().map(round).collect());
    best(&Problem { graph: problem.graph.map_weights(round), fields, ..problem.clone() }).unwrap()
}

fn settled_best(problem: &Problem) -> Vec<State> {
    let states = blurred_best(problem);
    let Some(reduction) = settle(problem, &states) else { return states };
    reduction.problem.validate().unwrap();
    assert_eq!(reduction.problem.cost(&reduction.restrict(&states)), problem.cost(&states));
    reduction.postsolve(&settled_best(&reduction.problem))
}

#[test]
fn settling_scale_after_scale_finds_what_rounding_hides() {
    let mut hidden = 0;
    for seed in 0..300 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let (vertices, states) = if seed % 3 == 0 { (6, 3) } else { (9, 2) };
        let mut problem = random_problem(rng, vertices, states);
        assert!(settle(&problem, &blurred_best(&problem)).is_none());
        problem.fixed = None;
        let mut edges: Vec<_> = problem.graph.edges().collect();
        let heavy = |rng: &mut TestRng| {
            let sign = if rng.random() { 1.0 } else { -1.0 };
            sign * 10f64.powf(rng.random_range(6.0..12.0)).round()
        };
        (1..4).for_each(|v| edges.push((v, rng.random_range(0..v), heavy(rng))));
        problem.graph = Graph::from_edges(vertices, &edges).unwrap();
        problem.fields.as_mut().unwrap()[5 * states] += heavy(rng);
        let least = optimum(&problem).unwrap();
        assert_eq!(problem.cost(&settled_best(&problem)), least, "seed {seed}");
        hidden += usize::from(problem.cost(&blurred_best(&problem)) > least);
    }
    assert!(hidden > 250, "{hidden}");
}

#[test]
fn simplifying_keeps_the_optimum_and_every_cost() {
    let mut partly = 0;
    for seed in 0..1500 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let (vertices, states) = [(10, 2), (10, 2), (7, 3), (6, 4)][seed as usize % 4];
        let mut problem = random_problem(rng, vertices, states);
        let weights: [fn(&mut TestRng) -> f64; 3] = [|_| -1.0, small, |rng| small(rng).powi(3)];
        let density = rng.random_range(0.2..0.8);
        problem.graph = random_graph(rng, vertices, density, weights[seed as usize % 3]);
        problem.fields = problem.fields.filter(|_| rng.random_bool(0.4));
        let Some(reduction) = simplify(&problem) else { continue };
        assert_exact(&problem, &reduction);
        let reduced = &reduction.problem;
        for states in feasible(reduced) {
            let restored = reduction.postsolve(&states);
            assert_eq!(problem.cost(&restored), reduced.cost(&states), "seed {seed}");
            assert_eq!(reduction.restrict(&restored), states);
        }
        partly += usize::from(reduced.fixed.is_none());
    }
    assert!(partly > 200, "{partly}");
}

#[test]
fn variables_with_tables_that_rows_tie_to_others_are_substituted() {
    let mut merged = 0;
    for seed in 0..60 {
        let (rng, states) = (&mut TestRng::seed_from_u64(seed), 4);
        let mut problem = random_problem(rng, 5, states);
        for (first, second) in [(0, 1), (2, 1), (4, 0), (3, 2)] {
            let values = (0..states * states).map(|_| small(rng)).collect();
            problem.tables.push(PairTable { first, second, values, weight: 2.0 });
        }
        // Each state of a leader forbids all but one of its follower's, or all.
        for (leader, follower) in [(0, 1), (1, 4), (3, 2)] {
            for own in 0..states as State {
                let partner = rng.random_range(0..=states as State);
                let others = (0..states as State).filter(|&state| state != partner);
                let terms = others.map(|state| (follower, state, 1)).chain([(leader, own, 1)]);
                add_row(&mut problem, terms, Bounds::at_most(1));
            }
        }
        add_row(&mut problem, [(0, rng.random_range(0..4), 1)], Bounds::at_most(0));
        add_row(&mut problem, [(1, 0, 1), (2, 1, 1), (4, 2, 1)], Bounds::at_most(1));
        if let Some(reduction) = presolve(&problem, true).filter(|_| optimum(&problem).is_some()) {
            assert_exact(&problem, &reduction);
            merged += usize::from(reduction.problem.vertex_count() <= 2);
        }
    }
    assert!(merged > 30, "{merged} were merged");
}
