//! Problems and schedules reach the machine's formats exactly, or with a warning that says how.

use pdit_model::machine::{TableKind, compile};
use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Bounds, Compiled, Constraint, Design, Graph, PairTable, Partitioning, Problem, Stair,
    State,
};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const AUTOMATIC: Design = Design { beta_format: None, ..Design::PAPER };

fn path(weights: &[f64]) -> Graph {
    let edges: Vec<_> = weights.iter().enumerate().map(|(a, &weight)| (a, a + 1, weight)).collect();
    Graph::from_edges(weights.len() + 1, &edges).unwrap()
}

fn steady(beta: f64, lambda: &[f64]) -> Anneal {
    let stairs = vec![Stair { beta, sweeps: 1 }];
    Anneal { stairs, lambda: lambda.to_vec(), eta: Vec::new(), alpha: 0.125, target: None }
}

/// At β = 0, so that the schedule adds no warnings.
fn compiled(problem: &Problem) -> Compiled {
    compile(problem, &AUTOMATIC, &steady(0.0, &vec![0.0; problem.constraints.len()])).unwrap()
}

fn couplings(compiled: &Compiled) -> Vec<i16> {
    compiled.machine.graph.edges().map(|edge| edge.2).collect()
}

fn warns(compiled: &Compiled, words: &str) -> bool {
    compiled.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn whole_multiples_and_short_decimals_are_exact_and_as_small_as_can_be() {
    for (weights, expected) in [
        ([3.0, -7.0, 0.0], [3, -7, 0]),
        ([4e9, 6e9, -2e9], [2, 3, -1]),
        ([0.1, 0.25, -1.05], [2, 5, -21]),
        ([std::f64::consts::PI; 3], [1; 3]),
        ([-1e-30; 3], [-1; 3]),
    ] {
        let compiled = compiled(&Problem::new(path(&weights), 2));
        assert_eq!((couplings(&compiled), compiled.warnings), (expected.to_vec(), vec![]));
    }
}

#[test]
fn other_weights_are_scaled_so_that_no_gain_saturates_and_the_error_is_reported() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    for size in [1e-40, 1.0, 1e12, 1e90] {
        let weights: Vec<f64> = (0..30).map(|_| rng.random_range(-size..size)).collect();
        let compiled = compiled(&Problem::new(path(&weights), 2));
        let greatest_gain =
            (0..31).map(|vertex| compiled.machine.gain_bound(vertex)).max().unwrap();
        assert!((32_760..=32_767).contains(&greatest_gain));
        let errors = couplings(&compiled).into_iter().zip(&weights);
        let errors = errors.map(|(rounded, weight)| compiled.problem_cost(rounded.into()) - weight);
        let largest = errors.map(f64::abs).fold(0.0, f64::max);
        assert!(largest <= 0.5 * compiled.problem_cost(1));
        assert!(warns(&compiled, &format!("the largest error is {largest:.3e}")));
    }
}

#[test]
fn a_weight_that_rounds_to_zero_is_mentioned() {
    let compiled = compiled(&Problem::new(path(&[1.0, 1e9]), 2));
    assert_eq!(couplings(&compiled)[0], 0);
    assert!(warns(&compiled, "the smallest round to zero"));
}

#[test]
fn a_hub_leaves_the_largest_weight_127_levels() {
    let edges: Vec<_> = (1..=2000).map(|leaf| (0, leaf, (leaf as f64).sqrt())).collect();
    let compiled = compiled(&Problem::new(Graph::from_edges(2001, &edges).unwrap(), 2));
    assert_eq!(couplings(&compiled).into_iter().max(), Some(127));
}

#[test]
fn the_machines_cost_is_the_problems_to_within_half_a_unit_a_term() {
    for seed in 0..500 {
        let mut problem = Sample::new(seed, 3, 30).problem;
        problem.offset = 12.5;
        let (compiled, rng) = (compiled(&problem), &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let states: Vec<State> =
            (0..problem.vertex_count()).map(|_| rng.random_range(0..3)).collect();
        let found = compiled.problem_cost(compiled.machine.cost(&states));
        let unit = compiled.problem_cost(1) - compiled.problem_cost(0);
        let terms = problem.graph.edge_count() + problem.vertex_count();
        let rounded = if warns(&compiled, "do not fit") { terms as f64 } else { 0.0 };
        assert!(
            (found - problem.cost(&states)).abs() <= 1e-6 + 0.5 * unit * rounded,
            "sample {seed}"
        );
    }
}

#[test]
fn a_target_at_a_states_own_cost_is_met_by_it() {
    let problem = Problem::new(path(&[0.1, 0.2, 0.7]), 2);
    for states in [[0, 1, 0, 0], [0, 1, 1, 0], [0, 1, 0, 1]] {
        let anneal = Anneal { target: Some(problem.cost(&states)), ..steady(1.0, &[]) };
        let Compiled { machine, program, .. } = compile(&problem, &AUTOMATIC, &anneal).unwrap();
        assert_eq!(program.target, Some(machine.cost(&states)));
    }
}

#[test]
fn the_papers_schedule_saturates_beta_and_keeps_beta_lambda() {
    let problem = Partitioning::new(3, 1.0).problem(path(&[1.0; 8])).unwrap();
    let mut anneal = Anneal::paper(800).unwrap();
    for lambda in [0.1, 20.0 / 15_606.0] {
        anneal.lambda = vec![lambda];
        let Compiled { program, warnings, .. } =
            compile(&problem, &Design::PAPER, &anneal).unwrap();
        assert_eq!((program.steps[0].beta, program.steps[799].beta), (1, 511));
        assert_eq!((program.alpha_shift, warnings), (3, vec![]));
        for (step, stair) in program.steps.iter().zip(&anneal.stairs) {
            let found = f64::from(step.beta_lambda[0]) / f64::from(1 << 24);
            assert!((found / (stair.beta * lambda) - 1.0).abs() < 2e-4);
        }
    }
}

#[test]
fn settings_that_round_badly_are_warned_of() {
    let problem = Partitioning::new(2, 3.0).problem(path(&[1.0; 3])).unwrap();
    let with = |anneal: Anneal| compile(&problem, &Design::PAPER, &anneal).unwrap();
    assert!(warns(&with(steady(0.05, &[0.1])), "beta rounds to zero in Q6.3 at 1 of 1 steps"));
    assert!(warns(&with(steady(1.0, &[1e-9])), "beta·lambda of `balance` rounds to zero"));
    assert!(warns(&with(Anneal { alpha: 0.1, ..steady(1.0, &[0.1]) }), "alpha = 0.1 runs as 1/8"));
    assert_eq!(with(steady(1.0, &[0.0])).warnings, [""; 0]);
}

#[test]
fn vertex_weights_of_any_size_fit_the_counters() {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
    for heaviest in [2, 1000, 1 << 24, 1 << 45] {
        let mut weights: Vec<i64> = (0..300).map(|_| rng.random_range(-1..=1)).collect();
        weights[..40]
            .iter_mut()
            .for_each(|weight| *weight = rng.random_range(-heaviest..=heaviest));
        let (allowed, aim) = (vec![Bounds::ANY; 2], vec![Bounds::ANY; 2]);
        let mut problem = Problem::new(path(&[1.0; 299]), 2);
        problem.constraints =
            vec![Constraint { name: "mass".into(), weights: Some(weights), allowed, aim }];
        let compiled = compiled(&problem);
        let counter = &compiled.machine.counters[0];
        assert!((0..300).map(|v| i64::from(counter.weight(v)).abs()).sum::<i64>() < 1 << 30);
        assert_eq!(warns(&compiled, "`mass` add up to more than"), heaviest > 1 << 30);
        for vertex in 0..300 {
            let units = f64::from(counter.weight(vertex)) / f64::from(1 << counter.unit_shift);
            assert_eq!(f64::from(counter.response(vertex)), (256.0 * units).floor());
        }
    }
}

type Value<'a> = &'a dyn Fn(f64, f64) -> f64;

/// A path whose pairs cost `weight·value(s, t)`, each from a table of its own.
fn tabled_path(states: usize, pairs: &[(f64, Value)]) -> Problem {
    let mut problem = Problem::new(Graph::from_edges(pairs.len() + 1, &[]).unwrap(), states);
    for (first, &(weight, value)) in pairs.iter().enumerate() {
        let at = |place: usize| value((place / states) as f64, (place % states) as f64);
        let values = (0..states * states).map(at).collect();
        problem.tables.push(PairTable { first, second: first + 1, values, weight: -weight });
    }
    problem
}

#[test]
fn tables_that_are_equal_up_to_a_factor_are_stored_once_in_the_smallest_kind() {
    let clock = |s: f64, t: f64| -(std::f64::consts::TAU * (s - t) / 6.0).cos();
    let ramp = |s: f64, t: f64| (s - t).clamp(-1.0, 3.0);
    let problem = tabled_path(
        6,
        &[
            (1.0, &clock),
            (2.0, &|s, t| 7.0 - 3.0 * clock(s, t)),
            (1.0, &ramp),
            (0.5, &|s, t| ramp(t, s)),
            (1.0, &|s, t| s * t),
        ],
    );
    let compiled = compiled(&problem);
    let tables = compiled.machine.tables.as_ref().unwrap();
    let kinds = Vec::from_iter(tables.list.iter().map(|table| table.kind));
    let [cyclic, difference, full] = TableKind::ALL;
    assert_eq!(kinds, [cyclic, difference, difference, full]);
    assert_eq!(tables.entries_of(&tables.list[0]), [0, 1, 3, 4, 3, 1]);
    assert_eq!((couplings(&compiled), compiled.warnings), (vec![1, -6, 2, 1, 2], vec![]));
}

#[test]
fn entries_beyond_a_domain_cost_no_resolution() {
    let mut problem = tabled_path(4, &[(1.0, &|s, t| if s < 3.0 { s * t } else { 1e9 })]);
    problem.domains = Some([3, 4].map(pdit_model::Domain::of).into());
    let design = Design { multipliers: true, live_rows: true, ..AUTOMATIC };
    let compiled = compile(&problem, &design, &steady(0.0, &[])).unwrap();
    assert_eq!((compiled.cost_scale(), compiled.warnings), (1.0, vec![]));
}

#[test]
fn a_machine_with_tables_has_the_problems_costs_and_gains() {
    let (rng, mut exact) = (&mut Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for seed in 0..400 {
        let make = if seed % 2 == 0 { Sample::with_tables } else { Sample::with_live_tables };
        let mut sample = make(seed, [2, 3, 6, 17][seed as usize / 2 % 4], 12);
        sample.problem.soft.clear();
        let (problem, compiled) = (&sample.problem, sample.job(0, 0..1).compile().unwrap());
        let (machine, vertices) = (&compiled.machine, problem.vertex_count());
        let arcs = 2 * machine.graph.edge_count();
        let widest = (0..arcs).map(|arc| machine.span(arc)).max().unwrap();
        assert!(widest <= i16::MAX.into(), "sample {seed}");
        let is_exact = !compiled.warnings.iter().any(|warning| warning.contains("16 bits"));
        exact += usize::from(is_exact);
        // Each of a weight and an entry is off by half a unit at most.
        let terms = (vertices + arcs / 2) as f64 * (1.0 + (widest as f64).sqrt());
        let slack = if is_exact { 1e-6 } else { terms } / compiled.cost_scale();
        for vertex in 0..vertices {
            let mut random = |v: usize| rng.random_range(0..problem.domain(v).states);
            let mut states = Vec::from_iter((0..vertices).map(&mut random));
            let (cost, candidate) = (machine.cost(&states), random(vertex));
            let error = compiled.problem_cost(cost) - problem.cost(&states);
            assert!(error.abs() <= slack, "sample {seed} is off by {error}");
            let gain = machine.gain(&states, vertex, candidate);
            states[vertex] = candidate;
            assert_eq!(gain, cost - machine.cost(&states), "sample {seed}");
            assert!(gain.abs() <= machine.gain_bound(vertex));
        }
    }
    assert!((100..300).contains(&exact), "{exact} samples are exact");
}

#[test]
fn tables_under_the_papers_controller_are_refused() {
    let mut problem = tabled_path(3, &[(1.0, &|s, t| s * t)]);
    let any = vec![Bounds::ANY; 3];
    let (name, weights) = ("any".into(), None);
    problem.constraints.push(Constraint { name, weights, allowed: any.clone(), aim: any });
    let error = compile(&problem, &AUTOMATIC, &steady(0.0, &[0.0])).unwrap_err();
    assert!(error.to_string().contains("with no constraints or with live rows"), "{error}");
}
