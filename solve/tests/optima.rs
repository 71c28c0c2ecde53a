//! With no settings, families of plain problems reach the optimum that a textbook method gives.

mod common;

use common::{TestRng, solved};
use pdit_model::{Bounds, Graph, PairTable, Problem, Row, Term};
use pdit_solve::Settings;
use rand::{Rng, SeedableRng};

/// Binaries that cost this much while they are on.
fn binaries(costs: &[i64]) -> Problem {
    let fields = costs.iter().flat_map(|&cost| [0.0, -cost as f64]).collect();
    Problem {
        fields: Some(fields),
        ..Problem::new(Graph::from_edges(costs.len(), &[]).unwrap(), 2)
    }
}

fn add_row(
    problem: &mut Problem,
    terms: impl Iterator<Item = (usize, usize, i64)>,
    bounds: Bounds,
) {
    let term =
        |(vertex, state, weight)| Term { vertex: vertex as u32, state: state as u16, weight };
    problem.rows.push(Row::whole(
        "row".into(),
        problem.rows.len(),
        terms.map(term).collect(),
        bounds,
    ));
}

fn numbers(rng: &mut TestRng, count: usize, most: i64) -> Vec<i64> {
    (0..count).map(|_| rng.random_range(1..=most)).collect()
}

#[track_caller]
fn assert_optimum(problem: &Problem, optimum: i64, case: &str) {
    let solution = solved(problem, &Settings::default());
    assert_eq!((solution.feasible, solution.cost), (true, optimum as f64), "{case}");
}

fn selections(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut TestRng::seed_from_u64(seed);
        let count = [1000, 30, 200][seed as usize % 3];
        let mut costs = numbers(rng, count, [10, 1000, 1_000_000, 50][seed as usize % 4]);
        let (mut problem, chosen) = (binaries(&costs), rng.random_range(1..count));
        add_row(&mut problem, (0..count).map(|v| (v, 1, 1)), Bounds::exactly(chosen as i64));
        costs.sort_unstable();
        assert_optimum(&problem, costs[..chosen].iter().sum(), &format!("selection {seed}"));
    }
}

fn knapsacks(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let rng = &mut TestRng::seed_from_u64(seed);
        let (count, range) =
            ([1000, 50, 200][seed as usize % 3], [100, 1000][rng.random_range(0..2)]);
        let weights = numbers(rng, count, range);
        // Uncorrelated, weakly and strongly correlated, and subset sum.
        let value = |&weight: &i64| match seed % 4 {
            0 => rng.random_range(1..=range),
            1 => (weight + rng.random_range(-range / 10..=range / 10)).max(1),
            2 => weight + range / 10,
            _ => weight,
        };
        let values: Vec<i64> = weights.iter().map(value).collect();
        let capacity = weights.iter().sum::<i64>() / rng.random_range(2..10);
        let mut best = vec![0; capacity as usize + 1];
        for (&weight, &value) in weights.iter().zip(&values) {
            for room in (weight as usize..best.len()).rev() {
                best[room] = best[room].max(best[room - weight as usize] + value);
            }
        }
        let mut problem = binaries(&Vec::from_iter(values.iter().map(|value| -value)));
        add_row(&mut problem, (0..count).map(|v| (v, 1, weights[v])), Bounds::at_most(capacity));
        assert_optimum(&problem, -best[capacity as usize], &format!("knapsack {seed}"));
    }
}

/// The least cost of a perfect matching, by shortest augmenting paths with potentials.
fn hungarian(costs: &[i64], size: usize) -> i64 {
    let (mut of_row, mut of_column) = (vec![0; size], vec![0; size]);
    let mut owners: Vec<Option<usize>> = vec![None; size];
    for root in 0..size {
        let (mut distances, mut previous) = (vec![i64::MAX; size], vec![None; size]);
        let mut is_reached = vec![false; size];
        let (mut row, mut through) = (root, None);
        let mut column = loop {
            for column in (0..size).filter(|&column| !is_reached[column]) {
                let slack = costs[row * size + column] - of_row[row] - of_column[column];
                if slack < distances[column] {
                    (distances[column], previous[column]) = (slack, through);
                }
            }
            let next = (0..size).filter(|&c| !is_reached[c]).min_by_key(|&c| distances[c]).unwrap();
            let step = distances[next];
            of_row[root] += step;
            for column in 0..size {
                match owners[column].filter(|_| is_reached[column]) {
                    Some(owner) => {
                        (of_row[owner], of_column[column]) =
                            (of_row[owner] + step, of_column[column] - step)
                    }
                    None => distances[column] -= step,
                }
            }
            is_reached[next] = true;
            match owners[next] {
                Some(owner) => (row, through) = (owner, Some(next)),
                None => break next,
            }
        };
        while let Some(before) = previous[column] {
            (owners[column], column) = (owners[before], before);
        }
        owners[column] = Some(root);
    }
    (0..size).map(|column| costs[owners[column].unwrap() * size + column]).sum()
}

/// Each assignment as p-dits, as binaries with rows, or as a QUBO with penalties of a million.
fn assignments(seeds: std::ops::Range<u64>) {
    const PENALTY: i64 = 1_000_000;
    for seed in seeds {
        let rng = &mut TestRng::seed_from_u64(seed);
        let size = [31, 8, 20, 14][seed as usize % 4];
        let range = [20, 1000][rng.random_range(0..2)];
        let costs = numbers(rng, size * size, range);
        let rows = (0..size).map(|row| Vec::from_iter((0..size).map(|column| row * size + column)));
        let columns =
            (0..size).map(|column| Vec::from_iter((0..size).map(|row| row * size + column)));
        let lines: Vec<Vec<usize>> = rows.chain(columns).collect();
        let mut problem = binaries(&costs);
        match seed % 3 {
            0 => {
                problem = Problem::new(Graph::from_edges(size, &[]).unwrap(), size);
                problem.fields = Some(costs.iter().map(|&cost| -cost as f64).collect());
                for state in 0..size {
                    add_row(&mut problem, (0..size).map(|v| (v, state, 1)), Bounds::exactly(1));
                }
            }
            1 => {
                for line in &lines {
                    add_row(&mut problem, line.iter().map(|&v| (v, 1, 1)), Bounds::exactly(1));
                }
            }
            _ => {
                // P·(Σx − 1)² is P − P·Σx + 2P·Σxy, and 2xy is x + y − [x ≠ y].
                let linear = costs.iter().map(|cost| cost + 2 * PENALTY * (size as i64 - 2));
                let pairs = lines.iter().flat_map(|line| {
                    (0..size)
                        .flat_map(move |a| (0..a).map(move |b| (line[a], line[b], -PENALTY as f64)))
                });
                problem = binaries(&Vec::from_iter(linear));
                problem.graph = Graph::from_edges(size * size, &Vec::from_iter(pairs)).unwrap();
                problem.offset = (2 * size as i64 * PENALTY) as f64;
            }
        }
        assert_optimum(&problem, hungarian(&costs, size), &format!("assignment {seed}"));
    }
}

#[test]
fn selections_equal_sorting() {
    selections(0..12);
}

#[test]
fn knapsacks_equal_dynamic_programming() {
    knapsacks(0..12);
}

#[test]
fn assignments_equal_the_hungarian_method() {
    assignments(0..12);
}

#[test]
#[ignore = "slow: scripts/test --full runs it"]
fn many_more_of_each_family_are_exact() {
    selections(12..48);
    knapsacks(12..60);
    assignments(12..48);
}

/// The square of the difference of two sums, whose terms are 10^10 where the answer is under 10^4.
#[test]
fn number_partitions_equal_dynamic_programming() {
    for (seed, count) in [(0, 14), (1, 18), (2, 60), (3, 200)] {
        let values = numbers(&mut TestRng::seed_from_u64(seed), count, 100_000);
        let total: i64 = values.iter().sum();
        let mut is_sum = vec![false; total as usize / 2 + 1];
        is_sum[0] = true;
        for &value in &values {
            (value as usize..is_sum.len())
                .rev()
                .for_each(|sum| is_sum[sum] |= is_sum[sum - value as usize]);
        }
        let difference = total - 2 * is_sum.iter().rposition(|&is_sum| is_sum).unwrap() as i64;
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        let edges = Vec::from_iter(pairs.map(|(a, b)| (a, b, (-4 * values[a] * values[b]) as f64)));
        let graph = Graph::from_edges(count, &edges).unwrap();
        let problem = Problem { offset: (total * total) as f64, ..Problem::new(graph, 2) };
        assert_optimum(&problem, difference * difference, &format!("{count} numbers"));
    }
}

/// The paper's controller settles outside its bounds here; the multiplier finds the price between
/// the tenth cost and the eleventh.
#[test]
fn the_machine_alone_holds_a_constraint_that_the_cost_pulls_against() {
    let mut problem = binaries(&Vec::from_iter(1..=200));
    add_row(&mut problem, (0..200).map(|v| (v, 1, 1)), Bounds::exactly(10));
    let bare = Settings {
        sweeps: Some(3000),
        replicas: Some(32),
        finish: Some(false),
        ..Settings::default()
    };
    let solution = solved(&problem, &Settings { trace_every: Some(100), ..bare.clone() });
    assert_eq!((solution.feasible, solution.cost), (true, 55.0));
    let multiplier = solution.trace.last().unwrap().multipliers[0];
    assert!((-11.5..-9.5).contains(&multiplier), "{multiplier}");
    assert!(solved(&problem, &Settings { multipliers: Some(false), ..bare }).cost > 55.0);
}

/// The least cost among the permutations that agree with `states` before `first`.
fn best_permutation(problem: &Problem, states: &mut [u16], first: usize) -> f64 {
    let costs = (first..states.len()).map(|other| {
        states.swap(first, other);
        let cost = best_permutation(problem, states, first + 1);
        states.swap(first, other);
        cost
    });
    costs.reduce(f64::min).unwrap_or_else(|| problem.cost(states))
}

#[test]
fn quadratic_assignments_equal_the_best_permutation() {
    const SIZE: usize = 8;
    for seed in 0..3 {
        let rng = &mut TestRng::seed_from_u64(seed);
        let values: std::sync::Arc<[f64]> =
            numbers(rng, SIZE * SIZE, 20).iter().map(|&d| -d as f64).collect();
        let mut problem = Problem::new(Graph::from_edges(SIZE, &[]).unwrap(), SIZE);
        for (first, second) in
            (0..SIZE * SIZE).map(|pair| (pair / SIZE, pair % SIZE)).filter(|p| p.0 != p.1)
        {
            let weight = rng.random_range(0..10).into();
            problem.tables.push(PairTable { first, second, values: values.clone(), weight });
        }
        for state in 0..SIZE {
            add_row(&mut problem, (0..SIZE).map(|v| (v, state, 1)), Bounds::at_most(1));
        }
        let settings = Settings { sweeps: Some(500), ..Settings::default() };
        let solution = solved(&problem, &settings);
        let best = best_permutation(&problem, &mut Vec::from_iter(0..SIZE as u16), 0);
        assert_eq!((solution.feasible, solution.cost), (true, best), "seed {seed}");
    }
}

/// The machine alone, with nothing from the host's searches.
fn by_the_machine(problem: &Problem) -> pdit_solve::Solution {
    solved(problem, &Settings { finish: Some(false), ..Settings::default() })
}

#[test]
fn the_machine_alone_satisfies_a_formula_with_a_planted_answer() {
    let rng = &mut TestRng::seed_from_u64(11);
    let planted = Vec::from_iter((0..120).map(|_| rng.random_range(0..2usize)));
    let mut problem = Problem::new(Graph::from_edges(120, &[]).unwrap(), 2);
    while problem.rows.len() < 520 {
        let clause = [(); 3].map(|()| (rng.random_range(0..120), rng.random_range(0..2), 1));
        if clause.iter().any(|&(vertex, state, _)| planted[vertex] == state) {
            add_row(&mut problem, clause.into_iter(), Bounds::at_least(1));
        }
    }
    assert!(by_the_machine(&problem).feasible);
}

#[test]
fn the_machine_alone_finds_the_best_prefix_of_a_long_chain() {
    let rng = &mut TestRng::seed_from_u64(12);
    let costs = Vec::from_iter(numbers(rng, 700, 101).iter().map(|cost| cost - 52));
    let mut problem = binaries(&costs);
    for bit in 1..costs.len() {
        add_row(&mut problem, [(bit - 1, 1, 1), (bit, 1, -1)].into_iter(), Bounds::at_least(0));
    }
    let least = (0..=costs.len()).map(|end| costs[..end].iter().sum::<i64>()).min().unwrap();
    let solution = by_the_machine(&problem);
    assert_eq!((solution.feasible, solution.cost), (true, least as f64));
}

#[test]
fn the_machine_alone_meets_an_equality_of_wide_integers() {
    // Minimise 2x + 3y where x + y = 700,001 and x is at most 300,000.
    let worth = |bit: usize| 1i64 << (bit % 20);
    let mut problem =
        binaries(&Vec::from_iter((0..40).map(|bit| (2 + bit as i64 / 20) * worth(bit))));
    add_row(&mut problem, (0..40).map(|bit| (bit, 1, worth(bit))), Bounds::exactly(700_001));
    add_row(&mut problem, (0..20).map(|bit| (bit, 1, worth(bit))), Bounds::at_most(300_000));
    let settings = Settings {
        finish: Some(false),
        live_rows: Some(true),
        rounds: Some(100),
        ..Settings::default()
    };
    let solution = solved(&problem, &settings);
    assert_eq!((solution.feasible, solution.cost), (true, 1_800_003.0));
}

#[test]
fn one_hot_penalties_as_small_as_the_costs_are_lifted() {
    const SIZE: usize = 6;
    let rng = &mut TestRng::seed_from_u64(13);
    for penalty in [30, 45, 100, 290] {
        let costs = numbers(rng, SIZE * SIZE, 30);
        let shares_line = |&(a, b): &(usize, usize)| a / SIZE == b / SIZE || a % SIZE == b % SIZE;
        let pairs = (0..SIZE * SIZE).flat_map(|a| (0..a).map(move |b| (a, b))).filter(shares_line);
        // A product 2P·a·b is P·(a + b), less P where the two differ.
        let edges = Vec::from_iter(pairs.map(|(a, b)| (a, b, -penalty as f64)));
        let linear = costs.iter().map(|cost| cost + penalty * (2 * (SIZE as i64 - 1) - 2));
        let qubo = Problem {
            graph: Graph::from_edges(SIZE * SIZE, &edges).unwrap(),
            offset: (2 * SIZE as i64 * penalty) as f64,
            ..binaries(&Vec::from_iter(linear))
        };
        let lifted = pdit_solve::presolve::lift_penalties(&qubo).unwrap();
        assert!(lifted.rows.iter().all(|row| row.bounds == Bounds::exactly(1)));
        assert_eq!((lifted.rows.len(), lifted.graph.edge_count()), (2 * SIZE, 0), "{penalty}");
        let diagonal = Vec::from_iter((0..SIZE * SIZE).map(|bit| u16::from(bit % (SIZE + 1) == 0)));
        let cost = costs.iter().step_by(SIZE + 1).sum::<i64>() as f64;
        assert_eq!((qubo.cost(&diagonal), lifted.cost(&diagonal)), (cost, cost));
    }
}
