//! Seeded random jobs, on which the tests of every back end compare it with
//! [`Replica`](crate::machine::Replica). They favour the awkward: odd cycles, isolated vertices,
//! hubs, signed weights and values that saturate.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::arithmetic::BetaFormat;
use crate::machine::TableKind;
use crate::weighting::{OFF, WEIGHT_LIMIT};
use crate::{
    Anneal, Bounds, Constraint, Design, Domain, Graph, Job, Monitor, PairTable, Problem, Proposal,
    Rates, Row, SoftRow, Stair, State, Term,
};

/// A problem with a design and an anneal for it.
#[derive(Debug, Clone)]
pub struct Sample {
    /// What to minimise.
    pub problem: Problem,
    /// The machine's options, on the paper architecture.
    pub design: Design,
    /// A short anneal.
    pub anneal: Anneal,
}

impl Sample {
    /// The sample numbered `seed`, with `states` states and at most `max_vertices` vertices.
    pub fn new(seed: u64, states: usize, max_vertices: usize) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let vertices = rng.random_range(max_vertices.div_ceil(3)..=max_vertices);
        let magnitude = one_of(rng, &[1, 1, 1, 5, 300, 30_000]);
        let mut problem = Problem::new(graph(rng, vertices, magnitude), states);
        if rng.random_bool(0.3) {
            let field = |_| f64::from(rng.random_range(-magnitude..=magnitude));
            problem.fields = Some((0..vertices * states).map(field).collect());
        }
        if rng.random_bool(0.3) {
            let fix = |_| rng.random_bool(0.2).then(|| rng.random_range(0..states) as State);
            problem.fixed = Some((0..vertices).map(fix).collect());
        }
        let mut lambda = Vec::new();
        for _ in 0..one_of(rng, &[0, 1, 1, 1, 2, 3]) {
            let heaviest = one_of(rng, &[1, 1, 4, 1000, 1 << 34]);
            problem.constraints.push(constraint(rng, vertices, states, heaviest));
            let strength = one_of(rng, &[0.0, 0.02, 0.3, 0.3, 40.0]);
            lambda.push(strength * f64::from(magnitude) / (heaviest as f64).powi(2));
        }
        let formats = [None, None, Some(BetaFormat::PAPER), Some(BetaFormat::widest(11))];
        let design = Design {
            proposal: one_of(rng, &Proposal::ALL),
            keep_best: rng.random(),
            beta_format: one_of(rng, &formats),
            ..Design::PAPER
        };
        let stairs = (0..rng.random_range(1..=8))
            .map(|_| Stair {
                beta: one_of(rng, &[0.0, 0.1, 0.4, 0.9, 2.3, 7.0, 1e6]) / f64::from(magnitude),
                sweeps: rng.random_range(1..=5),
            })
            .collect();
        // The cost of a random state is a target that some replicas meet early and others late.
        let random: Vec<State> =
            (0..vertices).map(|_| rng.random_range(0..states) as State).collect();
        let target = (design.keep_best && rng.random()).then(|| problem.cost(&random));
        let alpha = one_of(rng, &[1.0, 0.5, 0.125, 0.125, 1.0 / 1024.0]);
        Self { problem, design, anneal: Anneal { stairs, lambda, eta: Vec::new(), alpha, target } }
    }

    /// As [`Self::new`], with multipliers and general rows in place of the constraints.
    pub fn with_rows(seed: u64, states: usize, max_vertices: usize) -> Self {
        let Self { mut problem, design, mut anneal } = Self::new(seed, states, max_vertices);
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(!seed);
        let magnitude =
            problem.graph.stored_weights().iter().fold(1.0, |most, w| w.abs().max(most));
        let planted = Vec::from_iter((0..problem.vertex_count()).map(|vertex| {
            problem.fixed_state(vertex).unwrap_or(rng.random_range(0..states) as State)
        }));
        (problem.constraints, anneal.lambda) = (Vec::new(), Vec::new());
        for place in 0..one_of(rng, &[1, 1, 2, 3, 5]) {
            let row = row(rng, place, &planted, states);
            anneal.lambda.push(one_of(rng, &[0.0, 0.02, 0.3, 1e6]) * magnitude / row.mean_square());
            anneal.eta.push(one_of(rng, &[0.0, 0.03, 0.3, 0.3, 1e6]) / row.mean_square());
            problem.rows.push(row);
        }
        Self { problem, design: Design { multipliers: true, ..design }, anneal }
    }

    /// As [`Self::new`], with live rows that overlap heavily, and often soft rows and domains.
    pub fn with_live_rows(seed: u64, states: usize, max_vertices: usize) -> Self {
        let Self { mut problem, design, mut anneal } = Self::new(seed, states, max_vertices);
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(!seed);
        let vertices = problem.vertex_count();
        (problem.constraints, anneal.lambda) = (Vec::new(), Vec::new());
        if rng.random() {
            problem.graph = graph(rng, vertices, 1).map_weights(|weight| weight * 3.0);
        }
        if rng.random() {
            let mut domain = |vertex| {
                let least = problem.fixed_state(vertex).map_or(1, |state| state + 1);
                Domain {
                    states: rng.random_range(least..=states as State),
                    is_ordered: rng.random(),
                }
            };
            problem.domains = Some((0..vertices).map(&mut domain).collect());
        }
        let planted = Vec::from_iter((0..vertices).map(|vertex| {
            problem
                .fixed_state(vertex)
                .unwrap_or(rng.random_range(0..problem.domain(vertex).states))
        }));
        for place in 0..one_of(rng, &[0, 1, 3, 8, 20]) {
            let row = short_row(rng, place, &problem, &planted);
            match one_of(rng, &[None, None, None, Some(1.0), Some(7.0)]) {
                Some(cost) => problem.soft.push(SoftRow { row, cost }),
                None => problem.rows.push(row),
            }
        }
        Self { problem, design: Design { multipliers: true, live_rows: true, ..design }, anneal }
    }

    /// As [`Self::new`], with tables of every kind in place of the constraints.
    pub fn with_tables(seed: u64, states: usize, max_vertices: usize) -> Self {
        let mut sample = Self::new(seed, states, max_vertices);
        (sample.problem.constraints, sample.anneal.lambda) = (Vec::new(), Vec::new());
        sample.tabled(seed)
    }

    /// As [`Self::with_live_rows`], with tables of every kind.
    pub fn with_live_tables(seed: u64, states: usize, max_vertices: usize) -> Self {
        Self::with_live_rows(seed, states, max_vertices).tabled(seed)
    }

    /// Puts up to three tables on the edges, either way round. Some couplings stay, alone or
    /// beside a table. A lone vertex gets no table.
    fn tabled(mut self, seed: u64) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ 1);
        let problem = &mut self.problem;
        let (vertices, states) = (problem.vertex_count(), problem.states);
        let tables = Vec::from_iter((0..one_of(rng, &[1, 1, 2, 3])).map(|_| table(rng, states)));
        let [alone, beside] = one_of(rng, &[[0.0, 0.0], [0.0, 0.0], [0.3, 0.0], [0.2, 0.1]]);
        let mut couplings = Vec::new();
        let first = (vertices > 1 && problem.graph.edge_count() == 0).then_some((0, 1, 1.0));
        for (a, b, weight) in problem.graph.edges().chain(first) {
            let is_alone = !problem.tables.is_empty() && rng.random_bool(alone);
            if is_alone || rng.random_bool(beside) {
                couplings.push((a, b, weight));
            }
            if !is_alone {
                let (first, second) = if rng.random() { (a, b) } else { (b, a) };
                let values = tables[rng.random_range(0..tables.len())].clone();
                problem.tables.push(PairTable { first, second, values, weight });
            }
        }
        problem.graph = Graph::from_edges(vertices, &couplings).expect("they were edges before");
        let random = |vertex| rng.random_range(0..problem.domain(vertex).states);
        let random = Vec::from_iter((0..vertices).map(random));
        self.anneal.target = self.anneal.target.map(|_| problem.cost(&random));
        self
    }

    /// Awkward rates for `count` replicas.
    pub fn rates(seed: u64, count: usize) -> Vec<Rates> {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let rates = |_| {
            let [floor, rise] = [(); 2].map(|()| one_of(rng, &[0, 100, 4096, 9000, WEIGHT_LIMIT]));
            let [surge, drift, leak, relax, kappa] =
                [(); 5].map(|()| one_of(rng, &[0, 2, 5, 8, OFF, OFF]));
            let coldness = one_of(rng, &[0, 700, 20_000, 32_768, 32_768]);
            Rates { coldness, floor, rise, surge, drift, leak, relax, kappa }
        };
        (0..count).map(rates).collect()
    }

    /// A job of these replicas.
    pub fn job(&self, seed: u64, replicas: std::ops::Range<u64>) -> Job<'_> {
        Job::new(&self.problem, self.design, &self.anneal, seed, replicas)
    }
}

/// A monitor that stops a job once it has heard of so many sweeps.
#[derive(Debug)]
pub struct StopAfter {
    limit: u64,
    heard: AtomicU64,
}

impl StopAfter {
    /// Stops after `limit` sweeps, added up over replicas.
    pub fn new(limit: u64) -> Self {
        Self { limit, heard: AtomicU64::new(0) }
    }

    /// The sweeps reported so far.
    pub fn heard(&self) -> u64 {
        self.heard.load(Ordering::Relaxed)
    }
}

impl Monitor for StopAfter {
    fn advance(&self, sweeps: u64) {
        self.heard.fetch_add(sweeps, Ordering::Relaxed);
    }

    fn should_stop(&self) -> bool {
        self.heard() >= self.limit
    }
}

fn one_of<T: Copy>(rng: &mut impl Rng, options: &[T]) -> T {
    *options.choose(rng).expect("every list of options above has some")
}

fn graph(rng: &mut impl Rng, vertices: usize, magnitude: i32) -> Graph {
    // The last vertex of a larger graph stays isolated.
    let joined = if vertices > 3 { vertices - 1 } else { vertices };
    let cycle = one_of(rng, &[0, 3, 5]).min(joined);
    let density = one_of(rng, &[1.0, 3.0, 6.0]) / joined as f64;
    let has_hub = rng.random_bool(0.3);
    let uniform = (magnitude == 1).then(|| one_of(rng, &[1, 1, 1, -1, 0])).filter(|&w| w != 0);
    let mut edges = Vec::new();
    for b in 1..joined {
        for a in 0..b {
            let on_cycle = b < cycle && (a + 1 == b || (a == 0 && b + 1 == cycle));
            if on_cycle || (has_hub && a == 0) || rng.random_bool(density.min(1.0)) {
                let weight = uniform.unwrap_or_else(|| rng.random_range(-magnitude..=magnitude));
                edges.push((a, b, f64::from(weight)));
            }
        }
    }
    Graph::from_edges(vertices, &edges).expect("the edges join distinct vertices in range")
}

/// A table of any kind, symmetric or not, in whole numbers or not.
fn table(rng: &mut impl Rng, states: usize) -> Arc<[f64]> {
    let (kind, is_symmetric) = (one_of(rng, &TableKind::ALL), rng.random_bool(0.4));
    let (largest, is_whole) = one_of(rng, &[(1.0, true), (3.0, true), (20.0, true), (2.0, false)]);
    let entry = |_| {
        let value: f64 = rng.random_range(-largest..=largest);
        if is_whole { value.round() } else { value }
    };
    let entries = Vec::from_iter((0..kind.size(states)).map(entry));
    let at = |a, b| entries[kind.place(states, a, b)];
    let value = |a, b| at(a, b) + if is_symmetric { at(b, a) } else { 0.0 };
    (0..states * states).map(|place| value(place / states, place % states)).collect()
}

fn constraint(rng: &mut impl Rng, vertices: usize, states: usize, heaviest: i64) -> Constraint {
    let lightest = if rng.random_bool(0.2) { -heaviest } else { 0 };
    let weights: Option<Vec<i64>> = (heaviest > 1 || rng.random_bool(0.2))
        .then(|| (0..vertices).map(|_| rng.random_range(lightest..=heaviest)).collect());
    let share = weights.as_ref().map_or(vertices as i64, |all| all.iter().sum()) / states as i64;
    let balanced = rng.random_bool(0.6);
    let ranges =
        [Bounds::exactly(share), Bounds::at_most(share), Bounds::at_least(share), Bounds::ANY];
    let aim: Vec<_> =
        (0..states).map(|_| if balanced { ranges[0] } else { one_of(rng, &ranges) }).collect();
    let slack = heaviest * rng.random_range(1..=4);
    let widen = |aim: &Bounds| Bounds {
        low: aim.low.saturating_sub(slack),
        high: aim.high.saturating_add(slack),
    };
    Constraint { name: "sample".into(), weights, allowed: aim.iter().map(widen).collect(), aim }
}

/// A row that `planted` meets, or nearly. A vertex may have several terms in it, or none.
fn row(rng: &mut impl Rng, place: usize, planted: &[State], states: usize) -> Row {
    let heaviest: i64 = one_of(rng, &[1, 1, 4, 1000, 1 << 34]);
    let lightest = if rng.random_bool(0.3) { -heaviest } else { 1 };
    let count = (planted.len() as f64 * one_of(rng, &[0.0, 0.3, 1.0, 1.0, 2.0])) as usize;
    let term = |_| Term {
        vertex: rng.random_range(0..planted.len() as u32),
        state: rng.random_range(0..states) as State,
        weight: rng.random_range(lightest..=heaviest),
    };
    let mut row = Row::whole("sample".into(), place, (0..count).map(term).collect(), Bounds::ANY);
    let (total, slack) = (row.total(planted), heaviest * rng.random_range(0..=2));
    let range = Bounds { low: total - slack, high: total + slack };
    let kinds = [
        Bounds::exactly(total),
        Bounds::at_most(total - slack),
        Bounds::at_least(total),
        range,
        range,
    ];
    row.bounds = one_of(rng, &kinds);
    row
}

/// A row of a few vertices that `planted` meets. Some count a state, some several, some a value.
fn short_row(rng: &mut impl Rng, place: usize, problem: &Problem, planted: &[State]) -> Row {
    let heaviest: i64 = one_of(rng, &[1, 1, 1, 9, 5000, 1 << 34]);
    let mut terms = Vec::new();
    for _ in 0..one_of(rng, &[1, 2, 3, 3, 6, 30]) {
        let vertex = rng.random_range(0..planted.len());
        let states = problem.domain(vertex).states;
        let (weight, vertex) = (rng.random_range(-heaviest..=heaviest), vertex as u32);
        if rng.random_bool(0.2) {
            let value = |state| Term { vertex, state, weight: weight * i64::from(state) };
            terms.extend((1..states).map(value));
        } else {
            terms.push(Term { vertex, state: rng.random_range(0..states), weight });
        }
    }
    let mut row = Row::whole(format!("r{place}"), place, terms, Bounds::ANY);
    let total = row.total(planted);
    let range = Bounds { low: total - heaviest, high: total + 1 };
    row.bounds = one_of(
        rng,
        &[Bounds::exactly(total), Bounds::at_most(total), Bounds::at_least(total), range],
    );
    row
}
