//! The floating-point back ends, against enumeration and against the definitions.

use pdit_model::lattice::Lattice;
use pdit_model::samples::{Sample, StopAfter};
use pdit_model::{
    Anneal, Backend, Bounds, Constraint, Design, Graph, Job, PairTable, Partitioning, Problem,
    Proposal, ReplicaResult, Row, Silent, Stair, State,
};
use pdit_sim::baseline::{Float, Strict};

fn both() -> [Box<dyn Backend>; 2] {
    [Box::new(Float), Box::new(Strict)]
}

fn run(backend: &mut dyn Backend, job: &Job) -> Vec<ReplicaResult> {
    backend.run(job, &Silent).unwrap().replicas
}

fn steady(beta: f64, sweeps: u32, lambda: &[f64]) -> Anneal {
    let stairs = vec![Stair { beta, sweeps }];
    Anneal { stairs, lambda: lambda.to_vec(), eta: Vec::new(), alpha: 0.3, target: None }
}

/// Every assignment that respects the fixed vertices.
fn assignments(problem: &Problem) -> Vec<Vec<State>> {
    (0..problem.vertex_count()).fold(vec![Vec::new()], |heads, vertex| {
        let options = problem.fixed_state(vertex).map_or(0..problem.states as State, |s| s..s + 1);
        let extend = |head: &Vec<State>| {
            options.clone().map(|state| [&head[..], &[state]].concat()).collect::<Vec<_>>()
        };
        heads.iter().flat_map(extend).collect()
    })
}

fn energy(problem: &Problem, lambda: &[f64], states: &[State]) -> f64 {
    let penalty = |(constraint, lambda): (&Constraint, &f64)| {
        let counts = constraint.populations(states);
        let squares = constraint.aim.iter().zip(counts).map(|(aim, n)| aim.excess(n).pow(2));
        lambda / 2.0 * squares.sum::<i64>() as f64
    };
    let rows = problem.rows.iter().zip(lambda);
    problem.cost(states)
        + problem.constraints.iter().zip(lambda).map(penalty).sum::<f64>()
        + rows.map(|(row, lambda)| lambda / 2.0 * row.violation(states).pow(2) as f64).sum::<f64>()
}

/// How many standard deviations Pearson's χ² lies above its mean, for the final states of `job`
/// against the distribution in proportion to `weight`.
fn misfit(backend: &mut dyn Backend, job: &Job, weight: impl Fn(&[State]) -> f64) -> f64 {
    let all = assignments(job.problem);
    let mut seen = vec![0.0; all.len()];
    for replica in run(backend, job) {
        seen[all.binary_search(&replica.states).expect("a fixed vertex moved")] += 1.0;
    }
    let scale = job.replica_count() as f64 / all.iter().map(|s| weight(s)).sum::<f64>();
    let expected = all.iter().map(|states| weight(states) * scale);
    let chi_square: f64 = seen.iter().zip(expected).map(|(n, e)| (n - e) * (n - e) / e).sum();
    let freedom = (all.len() - 1) as f64;
    (chi_square - freedom) / (2.0 * freedom).sqrt()
}

/// Signed weights, fields, a table in each direction, a fixed vertex and two constraints.
fn everything(unit: f64) -> Problem {
    let edges = [(0, 1, unit), (1, 2, -unit), (0, 2, 2.0 * unit), (2, 3, unit), (3, 4, unit)];
    let mut problem = Problem::new(Graph::from_edges(5, &edges).unwrap(), 3);
    let wave = |count: u32| (0..count).map(|i| unit * f64::from(i * i % 7 % 3)).collect::<Vec<_>>();
    problem.fields = Some(wave(15));
    problem.tables = [(0, 3), (4, 1)]
        .map(|(first, second)| PairTable { first, second, values: wave(9).into(), weight: 1.0 })
        .to_vec();
    problem.fixed = Some(vec![None, None, None, None, Some(2)]);
    let constraint = |weights, aim: [Bounds; 3]| Constraint {
        name: "test".into(),
        weights,
        allowed: aim.to_vec(),
        aim: aim.to_vec(),
    };
    problem.constraints = vec![
        constraint(None, [1, 2, 2].map(Bounds::exactly)),
        constraint(
            Some(vec![2, 0, -1, 3, 1]),
            [Bounds::at_most(2), Bounds::at_least(1), Bounds::ANY],
        ),
    ];
    problem
}

fn partition(lattice: &str, parts: usize) -> Problem {
    Partitioning::new(parts, 1.0).problem(lattice.parse::<Lattice>().unwrap().graph()).unwrap()
}

#[test]
fn final_states_follow_the_boltzmann_distribution() {
    let cases = [
        (everything(1.0), vec![0.5, 0.3]),
        (everything(0.7), vec![0.5, 0.3]),
        (partition("grid:2x2", 4), vec![0.6]),
    ];
    for (problem, lambda) in &cases {
        for proposal in [Proposal::Ring, Proposal::Any] {
            let design = Design { proposal, ..Design::PAPER };
            let free = vec![0.0; lambda.len()];
            let check = |backend: &mut dyn Backend, run_at: &[f64], judged_at: &[f64]| {
                let anneal = steady(0.4, 50, run_at);
                let job = Job::new(problem, design, &anneal, 1, 0..20_000);
                misfit(backend, &job, |s| (-0.4 * energy(problem, judged_at, s)).exp())
            };
            assert!(check(&mut Strict, lambda, lambda) < 4.0);
            assert!(check(&mut Float, &free, &free) < 4.0);
            assert!(check(&mut Strict, &free, lambda) > 20.0, "the test can tell them apart");
        }
    }
}

/// With η = 0 the multipliers stay at 0. Some moves leave one term of a row for another.
#[test]
fn strict_moves_pay_the_exact_penalty_of_rows() {
    let row = |terms: &[_], bounds| Row::new("test".into(), 0, terms, bounds).unwrap();
    let rows = vec![
        row(&[(0, 0, 2.0), (0, 2, -1.0), (1, 1, 1.0), (3, 2, 2.0), (4, 2, 1.0)], (2.0, 2.0)),
        row(&[(0, 2, 1.0), (1, 0, 1.0), (1, 1, 3.0), (2, 1, 2.0)], (2.0, 3.0)),
    ];
    let (problem, lambda) = (Problem { constraints: vec![], rows, ..everything(1.0) }, [0.5, 0.8]);
    let anneal = Anneal { eta: vec![0.0; 2], ..steady(0.4, 50, &lambda) };
    let design = Design { multipliers: true, ..Design::PAPER };
    let job = Job::new(&problem, design, &anneal, 1, 0..20_000);
    let weight = |states: &[State]| (-0.4 * energy(&problem, &lambda, states)).exp();
    assert!(misfit(&mut Strict, &job, weight) < 4.0);
    assert!(misfit(&mut Float, &job, weight) > 20.0, "the test can tell them apart");
}

/// With no edges and two states, a sweep flips each vertex independently, so two sweeps from a known
/// start have a distribution that follows from the definition of the mean field.
#[test]
fn float_moves_feel_the_filtered_counts_of_the_last_sweep() {
    let (beta, lambda) = (0.8, 0.5);
    let cases = [
        (None, [Bounds::exactly(2), Bounds::exactly(1)], 1.0),
        (Some(vec![1, 2, -1]), [Bounds::exactly(2), Bounds::exactly(0)], 1.0),
        (Some(vec![1, 2, 3]), [Bounds::at_most(1), Bounds::ANY], 0.0),
    ];
    for (weights, aim, damping) in cases {
        let mut problem = Problem::new(Graph::from_edges(3, &[]).unwrap(), 2);
        let (allowed, name) = (aim.to_vec(), "test".into());
        problem.constraints.push(Constraint { name, weights, allowed, aim: aim.to_vec() });
        let (anneal, starts) = (steady(beta, 2, &[lambda]), [vec![0, 0, 1]]);
        let constraint = &problem.constraints[0];
        let chance = |before: &[State], after: &[State], filtered: [f64; 2]| -> f64 {
            let of_vertex = |v: usize| {
                let (w, from) = (constraint.weight(v) as f64, usize::from(before[v]));
                let drive = beta * lambda * w * (filtered[from] - filtered[1 - from] - damping * w);
                1.0 / (1.0 + if before[v] == after[v] { drive } else { -drive }.exp())
            };
            (0..3).map(of_vertex).product()
        };
        let two_sweeps = |end: &[State]| {
            let through = |middle: &Vec<State>| {
                let counts = constraint.populations(middle);
                let filtered = [0, 1].map(|s| anneal.alpha * aim[s].excess(counts[s]) as f64);
                chance(&starts[0], middle, [0.0; 2]) * chance(middle, end, filtered)
            };
            assignments(&problem).iter().map(through).sum()
        };
        let job = Job::new(&problem, Design::PAPER, &anneal, 2, 0..40_000);
        let job = Job { starts: &starts, ..job };
        assert!(misfit(&mut Float, &job, two_sweeps) < 4.0);
        assert!(misfit(&mut Strict, &job, two_sweeps) > 20.0, "the test can tell them apart");
    }
}

#[test]
fn the_neighbour_rule_copies_a_neighbour_fifteen_times_in_sixteen() {
    let edges = [(0, 1, 1.0), (0, 2, 1.0), (0, 3, 1.0)];
    let mut problem = Problem::new(Graph::from_edges(4, &edges).unwrap(), 4);
    problem.fixed = Some(vec![None, Some(1), Some(1), Some(2)]);
    let (anneal, starts) = (steady(0.0, 1, &[]), [vec![0; 4]]);
    let design = Design { proposal: Proposal::Neighbour, ..Design::PAPER };
    let job = Job { starts: &starts, ..Job::new(&problem, design, &anneal, 3, 0..40_000) };
    // In 48ths: half of all tries are refused, and each other state has 1 from exploring.
    assert!(misfit(&mut Float, &job, |s| [48.0, 31.0, 16.0, 1.0][usize::from(s[0])]) < 4.0);
}

#[test]
fn the_best_state_is_the_optimum_by_enumeration() {
    for problem in [everything(1.0), everything(0.7)] {
        let feasible = assignments(&problem).into_iter().filter(|s| problem.violation(s) == 0);
        let optimum = feasible.map(|states| problem.cost(&states)).fold(f64::MAX, f64::min);
        let anneal = Anneal { target: Some(optimum), ..steady(0.3, 100_000, &[0.5, 0.3]) };
        for (mut backend, proposal) in
            Proposal::ALL.iter().flat_map(|&rule| both().map(|b| (b, rule)))
        {
            let design = Design { proposal, keep_best: true, ..Design::PAPER };
            for replica in run(&mut *backend, &Job::new(&problem, design, &anneal, 4, 0..4)) {
                assert_eq!(problem.violation(&replica.states), 0);
                assert_eq!(problem.cost(&replica.states), optimum);
                assert!(replica.sweeps < 100_000);
            }
        }
    }
}

#[test]
fn traces_agree_with_the_states_on_awkward_jobs() {
    for (seed, states) in (0..200).zip([1, 2, 3, 5, 32, 300].into_iter().cycle()) {
        let sample = Sample::new(seed, states, 24);
        let (problem, anneal) = (&sample.problem, &sample.anneal);
        let job = Job { trace_every: Some(1), ..sample.job(seed, 5..7) };
        for (mut backend, alpha) in both().into_iter().zip([anneal.alpha, 1.0]) {
            for replica in run(&mut *backend, &job) {
                assert_eq!(replica.trace.len() as u64, replica.sweeps);
                check_filters(problem, alpha, &replica);
                let feasible = replica.trace.iter().filter(|point| {
                    let rows = problem.constraints.iter().zip(point.populations.chunks(states));
                    job.design.keep_best && rows.map(|(c, row)| c.violation(row)).all(|v| v == 0)
                });
                let hit = feasible.clone().find(|p| anneal.target.is_some_and(|t| p.cost <= t));
                assert_eq!(replica.sweeps, hit.map_or(anneal.sweeps(), |point| point.sweep));
                let best = feasible.min_by(|a, b| a.cost.total_cmp(&b.cost));
                let kept = best.or(replica.trace.last()).unwrap();
                let counts =
                    problem.constraints.iter().flat_map(|c| c.populations(&replica.states));
                assert_eq!(kept.cost, problem.cost(&replica.states), "sample {seed}");
                assert_eq!(kept.populations, counts.collect::<Vec<_>>(), "sample {seed}");
            }
        }
    }
}

fn check_filters(problem: &Problem, alpha: f64, replica: &ReplicaResult) {
    for (index, aim) in problem.constraints.iter().flat_map(|c| &c.aim).enumerate() {
        let mut expected = 0.0;
        for point in &replica.trace {
            expected =
                alpha * aim.excess(point.populations[index]) as f64 + (1.0 - alpha) * expected;
            assert!((point.filtered[index] - expected).abs() <= 1e-4 + 1e-9 * expected.abs());
        }
    }
}

#[test]
fn the_last_of_many_states_is_within_reach() {
    let mut problem = Problem::new(Graph::from_edges(1, &[]).unwrap(), Problem::MAX_STATES);
    problem.fields = Some((0..Problem::MAX_STATES).map(|state| state as f64).collect());
    let anneal = Anneal { target: Some(-65_534.0), ..steady(50.0, 5_000_000, &[]) };
    for proposal in Proposal::ALL {
        let design = Design { proposal, keep_best: true, ..Design::PAPER };
        let replicas = run(&mut Float, &Job::new(&problem, design, &anneal, 5, 0..1));
        assert_eq!(replicas[0].states, [65_534]);
    }
}

#[test]
fn a_replica_depends_on_neither_threads_nor_its_batch() {
    let (problem, anneal) = (partition("grid:6x6", 3), Anneal::paper(40).unwrap());
    let job = |seed, replicas| Job::new(&problem, Design::PAPER, &anneal, seed, replicas);
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    for mut backend in both() {
        let all = pool(3).install(|| run(&mut *backend, &job(6, 0..9)));
        assert_eq!(all[4..], pool(1).install(|| run(&mut *backend, &job(6, 4..9))));
        assert_ne!(all[0].states, all[1].states);
        assert_ne!(all, run(&mut *backend, &job(7, 0..9)));
    }
}

#[test]
fn an_interruption_returns_what_the_replicas_hold() {
    let (problem, anneal) = (partition("grid:20x20", 2), Anneal::paper(1 << 30).unwrap());
    let job = Job::new(&problem, Design::PAPER, &anneal, 8, 0..1000);
    for (mut backend, sweeps) in both().into_iter().zip([0, 2000]) {
        let monitor = StopAfter::new(sweeps);
        let replicas = backend.run(&job, &monitor).unwrap().replicas;
        assert!((1..1000).contains(&replicas.len()));
        assert_eq!(replicas.iter().map(|r| r.sweeps).sum::<u64>(), monitor.heard());
    }
}

#[test]
fn a_malformed_job_is_refused() {
    let (problem, anneal) = (partition("grid:4", 2), steady(1.0, 1, &[]));
    let error = Strict.run(&Job::new(&problem, Design::PAPER, &anneal, 0, 0..1), &Silent);
    assert_eq!(error.unwrap_err().to_string(), "lambda: expected 1 values, found 0");
}
