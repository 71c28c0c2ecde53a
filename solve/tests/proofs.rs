//! `optimal`, `infeasible` and the bound are never false, and the accounts add up.

mod common;

use std::collections::HashMap;

use common::{TestRng, lattice, partition, random_graph, solved};
use pdit_model::{Bounds, Domain, Graph, Problem, Row, SoftRow, State, Term};
use pdit_solve::{Settings, Solution, Status};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

fn without(names: &str) -> Settings {
    Settings { without: Some(names.parse().unwrap()), ..Settings::default() }
}

fn optimum(problem: &Problem) -> Option<f64> {
    let mut all = vec![Vec::<State>::new()];
    for vertex in 0..problem.vertex_count() {
        let is_open = |&state: &State| problem.fixed_state(vertex).is_none_or(|held| held == state);
        let open = (0..problem.domain(vertex).states).filter(is_open);
        all = open.flat_map(|s| all.iter().map(move |rest| [&rest[..], &[s]].concat())).collect();
    }
    all.iter().filter(|s| problem.violation(s) == 0).map(|s| problem.cost(s)).reduce(f64::min)
}

/// Counts, knapsacks and big-M rows, whose bounds are often tight and sometimes out of reach.
fn random_row(rng: &mut TestRng, problem: &Problem, place: usize) -> Row {
    let weights = [&[1][..], &[1, 2, 3, 5, 8], &[-3, -1, 1, 4], &[1, 2, -1_000_000_000_000]];
    let (weights, mut terms) = (*weights.choose(rng).unwrap(), Vec::new());
    for _ in 0..rng.random_range(2..=6) {
        let vertex = rng.random_range(0..problem.vertex_count());
        let state = rng.random_range(0..problem.domain(vertex).states).max(1)
            % problem.domain(vertex).states;
        terms.push(Term { vertex: vertex as u32, state, weight: *weights.choose(rng).unwrap() });
    }
    let bound = *[1, 1, 1, 2, 3, 5].choose(rng).unwrap();
    let kinds = [
        Bounds::at_most(bound),
        Bounds::at_most(bound),
        Bounds::at_least(1),
        Bounds::exactly(bound),
    ];
    Row::whole(format!("row {place}"), place, terms, *kinds.choose(rng).unwrap())
}

fn random_model(rng: &mut TestRng, is_plain: bool) -> Problem {
    let (states, most) = *[(2, 11), (2, 11), (3, 7), (4, 5)].choose(rng).unwrap();
    let unit = *[1.0, 1.0, 0.5, 1.0 / 3.0, 1e-9, 1e9].choose(rng).unwrap();
    let cost = |rng: &mut TestRng| unit * f64::from(rng.random_range(-20..=20));
    let (vertices, density) = (rng.random_range(3..=most), *[0.0, 0.0, 0.3].choose(rng).unwrap());
    let mut problem = Problem::new(random_graph(rng, vertices, density, cost), states);
    problem.fields =
        rng.random_bool(0.9).then(|| (0..vertices * states).map(|_| cost(rng)).collect());
    if !is_plain && rng.random() {
        problem.domains =
            Some((0..vertices).map(|_| Domain::of(rng.random_range(1..=states))).collect());
    }
    for place in 0..rng.random_range(1..=4) {
        problem.rows.push(random_row(rng, &problem, place));
    }
    for place in 0..if is_plain { 0 } else { rng.random_range(0..=4) } {
        let row = random_row(rng, &problem, 4 + place);
        let is_moderate = row.terms.iter().all(|term| term.weight.abs() < 100);
        problem.soft.extend(is_moderate.then(|| SoftRow { row, cost: cost(rng).abs() }));
    }
    problem
}

#[track_caller]
fn assert_no_false_claim(solution: &Solution, optimum: Option<f64>, case: &str) {
    let is_best = optimum.is_some_and(|least| solution.cost - least <= 1e-9 * least.abs() + 1e-20);
    match solution.status {
        Status::Optimal => {
            assert!(solution.feasible && is_best, "{case}: {optimum:?} {solution:?}")
        }
        Status::Infeasible => assert_eq!(optimum, None, "{case}"),
        status => assert_eq!(solution.feasible, status == Status::Feasible, "{case}"),
    }
    if let Some((bound, least)) = solution.bound.zip(optimum) {
        assert!(bound <= least + 1e-9 * least.abs() + 1e-20, "{case}: {bound} is above {least}");
    }
}

#[test]
fn no_prover_makes_a_false_claim() {
    // Without the stronger provers, each of the others must stand alone, beside poor results too.
    let provers = [
        "probe",
        "enumeration",
        "enumeration,propagate,one-hot,pairs,slack,anneal",
        "enumeration,anneal,ejection-chains",
        "enumeration,anneal,ejection-chains,chain-search,propagate",
    ];
    let mut claims = HashMap::new();
    for seed in 0..200 {
        let problem = random_model(&mut TestRng::seed_from_u64(seed), true);
        let least = optimum(&problem);
        for names in provers {
            let quick = Settings {
                sweeps: Some(20),
                replicas: Some(2),
                reduce: Some(true),
                ..without(names)
            };
            let solution = solved(&problem, &quick);
            assert_no_false_claim(&solution, least, &format!("seed {seed} without {names}"));
            *claims.entry((names, solution.status as u8)).or_insert(0) += 1;
        }
    }
    for names in provers {
        for status in [Status::Optimal, Status::Infeasible] {
            assert!(claims.get(&(names, status as u8)) >= Some(&10), "{claims:?}");
        }
    }
}

#[test]
fn the_host_keeps_soft_rows_and_domains() {
    let mut hits = 0;
    for seed in 0..200 {
        let problem = random_model(&mut TestRng::seed_from_u64(seed), false);
        let least = optimum(&problem);
        for names in ["anneal,probe", "anneal,probe,enumeration"] {
            let quick = Settings {
                sweeps: Some(20),
                replicas: Some(2),
                reduce: Some(true),
                ..without(names)
            };
            let solution = solved(&problem, &quick);
            assert_no_false_claim(&solution, least, &format!("seed {seed} without {names}"));
            let is_open = |(v, &state): (usize, &State)| state < problem.domain(v).states;
            assert!(solution.states.iter().enumerate().all(is_open), "seed {seed}");
            let is_best = least.is_none_or(|least| {
                solution.feasible && solution.cost - least <= 1e-9 * least.abs() + 1e-20
            });
            assert!(is_best || names.ends_with("enumeration"), "seed {seed}");
            hits += usize::from(is_best);
        }
    }
    assert!(hits >= 390, "{hits}");
}

#[test]
fn a_state_that_takes_no_search_is_never_missed() {
    let mut problem = Problem::new(Graph::from_edges(300, &[]).unwrap(), 2);
    problem.fields = Some((0..600).map(|choice| f64::from(choice % 2)).collect());
    let all = (0..300).map(|vertex| Term { vertex, state: 1, weight: 1 }).collect();
    problem.rows.push(Row::whole("few".into(), 0, all, Bounds::at_most(3)));
    let idle = "anneal,ejection-chains";
    let settings = |names: &str| Settings { sweeps: Some(1), ..without(names) };
    assert!(solved(&problem, &settings(idle)).feasible);
    assert!(!solved(&problem, &settings(&format!("{idle},trivial"))).feasible);
}

#[test]
fn gains_add_up_and_each_operator_can_be_switched_off() {
    let cut = Problem::new(lattice("torus:15x15").map_weights(|weight| -weight), 2);
    let rounds = Settings { rounds: Some(7), ..Settings::default() };
    for (problem, base) in [(cut, Settings::default()), (partition("grid:24x20", 6, 1.0), rounds)] {
        let began = std::time::Instant::now();
        let solution = solved(&problem, &base);
        let (took, accounts) = (began.elapsed().as_secs_f64(), &solution.operators);
        let start = solved(&problem, &Settings { sweeps: Some(0), ..Settings::default() }).cost;
        assert_eq!(accounts.iter().map(|each| each.gain).sum::<f64>(), start - solution.cost);
        assert!(accounts.iter().map(|each| each.seconds).sum::<f64>() <= took);
        assert!(accounts.iter().any(|each| each.is_on_machine && each.gain > 0.0));
        let optional =
            accounts.iter().filter(|each| each.name.parse::<pdit_solve::Names>().is_ok());
        for name in optional.map(|each| each.name) {
            let rest = solved(&problem, &without(name).over(base.clone())).operators;
            assert!(rest.iter().all(|each| each.name != name), "{name}");
        }
    }
}
