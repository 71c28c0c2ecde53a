//! The floating-point back ends with rows, against linear programming, dynamic programming and the
//! definitions.

use pdit_model::samples::Sample;
use pdit_model::{
    Anneal, Backend, Bounds, Design, Graph, Job, Problem, Proposal, ReplicaResult, Row, Schedule,
    Shape, Silent, Term,
};
use pdit_sim::baseline::{Float, Strict};
use pdit_sim::engine::Sim;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const DESIGN: Design = Design {
    proposal: Proposal::Any,
    keep_best: true,
    multipliers: true,
    beta_format: None,
    ..Design::PAPER
};

fn run(backend: &mut dyn Backend, job: &Job) -> Vec<ReplicaResult> {
    backend.run(job, &Silent).unwrap().replicas
}

struct Knapsack {
    /// Each item's value and weight.
    items: Vec<(f64, i64)>,
    capacity: i64,
}

impl Knapsack {
    fn new(seed: u64, count: usize) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let item = |_| (f64::from(rng.random_range(1..=100)), rng.random_range(10..=50));
        let items: Vec<_> = (0..count).map(item).collect();
        Self { capacity: items.iter().map(|item| item.1).sum::<i64>() / 3, items }
    }

    /// The row counts `sign` times the weight in state 1.
    fn problem(&self, sign: i64, bounds: Bounds) -> Problem {
        let term =
            |(vertex, item): (u32, &(f64, i64))| Term { vertex, state: 1, weight: sign * item.1 };
        let terms = (0..).zip(&self.items).map(term).collect();
        Problem {
            fields: Some(self.items.iter().flat_map(|item| [0.0, item.0]).collect()),
            rows: vec![Row::whole("capacity".into(), 0, terms, bounds)],
            ..Problem::new(Graph::from_edges(self.items.len(), &[]).unwrap(), 2)
        }
    }

    /// The value a unit of weight of the first item that the greedy filling cannot fit.
    fn shadow_price(&self) -> f64 {
        let mut rates: Vec<_> = self.items.iter().map(|&(v, w)| (v / w as f64, w)).collect();
        rates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = self.capacity;
        let overflows = |item: &&(f64, i64)| {
            room -= item.1;
            room < 0
        };
        rates.iter().find(overflows).unwrap().0
    }

    fn optimum(&self) -> f64 {
        let mut best = vec![0.0f64; self.capacity as usize + 1];
        for &(value, weight) in &self.items {
            for room in (weight as usize..best.len()).rev() {
                best[room] = best[room].max(best[room - weight as usize] + value);
            }
        }
        best[self.capacity as usize]
    }
}

fn anneal(sweeps: u64) -> Anneal {
    let schedule = Schedule { shape: Shape::Geometric, start: 20.0, end: 1.0, steps: 50 };
    let stairs = schedule.staircase(sweeps).unwrap();
    Anneal { stairs, lambda: vec![1e-3], eta: vec![1e-4], alpha: 0.25, target: None }
}

#[test]
fn a_multiplier_settles_at_the_shadow_price_of_the_bound_that_binds() {
    let anneal = anneal(2000);
    for seed in 0..3 {
        let knapsack = Knapsack::new(seed, 200);
        let (capacity, price) = (knapsack.capacity, knapsack.shadow_price());
        let cases = [
            (1, Bounds::at_most(capacity), price),
            (-1, Bounds::at_least(-capacity), -price),
            (1, Bounds { low: capacity / 2, high: capacity }, price),
            (-1, Bounds::exactly(-capacity), -price),
            (1, Bounds::at_most(4 * capacity), 0.0),
        ];
        for (sign, bounds, expected) in cases {
            let problem = knapsack.problem(sign, bounds);
            for backend in [&mut Float as &mut dyn Backend, &mut Strict, &mut Sim::new()] {
                for replica in run(backend, &Job::new(&problem, DESIGN, &anneal, seed, 0..2)) {
                    let found = replica.multipliers[0];
                    assert!(
                        (found - expected).abs() <= 0.05 * expected.abs(),
                        "{} has {found} for {expected} with {bounds:?}",
                        backend.name()
                    );
                }
            }
        }
    }
}

#[test]
fn the_best_state_is_the_optimum_by_dynamic_programming() {
    for seed in 0..10 {
        let knapsack = Knapsack::new(seed, 25);
        let problem = knapsack.problem(1, Bounds::at_most(knapsack.capacity));
        let anneal = Anneal { target: Some(-knapsack.optimum()), ..anneal(20_000) };
        for backend in [&mut Float as &mut dyn Backend, &mut Strict] {
            for replica in run(backend, &Job::new(&problem, DESIGN, &anneal, seed, 0..2)) {
                assert_eq!(problem.rows[0].violation(&replica.states), 0);
                assert_eq!(-problem.cost(&replica.states), knapsack.optimum(), "seed {seed}");
            }
        }
    }
}

#[test]
fn traces_agree_with_the_states_on_awkward_jobs() {
    for (seed, states) in (0..200).zip([2, 3, 5, 32, 300].into_iter().cycle()) {
        let sample = Sample::with_rows(seed, states, 24);
        let (problem, rows) = (&sample.problem, &sample.problem.rows);
        let job = Job { trace_every: Some(1), ..sample.job(seed, 0..2) };
        for replica in [run(&mut Float, &job), run(&mut Strict, &job)].concat() {
            let last = replica.trace.last().unwrap();
            let feasible = replica.trace.iter().filter(|point| {
                let mut totals = rows.iter().zip(&point.populations);
                job.design.keep_best && totals.all(|(row, &total)| row.bounds.excess(total) == 0)
            });
            let kept = feasible.min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or(last);
            let totals: Vec<_> = rows.iter().map(|row| row.total(&replica.states)).collect();
            assert_eq!((kept.cost, &kept.populations), (problem.cost(&replica.states), &totals));
            assert_eq!(replica.multipliers, last.multipliers, "sample {seed}");
        }
    }
}
