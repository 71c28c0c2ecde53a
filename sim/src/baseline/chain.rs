//! One replica's anneal.

use pdit_model::noise::Key;
use pdit_model::{Job, Monitor, Proposal, ReplicaResult, State, TracePoint};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::couplings::{Couplings, Move};
use super::draw::{Draw, LOGITS};
use super::layout::{Layout, Membership};
use super::populations::Populations;
use super::prices::Prices;

/// The monitor hears from a replica after about this many updates.
const UPDATES_A_REPORT: usize = 1 << 17;
/// A sum of fractional weights that misses the target by this share, in rounding, still meets it.
const ROUNDING: f64 = 1e-12;

pub(super) struct Chain<'a, C: Couplings, const LIVE: bool> {
    job: &'a Job<'a>,
    layout: &'a Layout<'a>,
    couplings: &'a C,
    index: u64,
    noise: Xoshiro256PlusPlus,
    states: Vec<State>,
    cache: C::Cache,
    populations: Populations<'a, LIVE>,
    prices: Prices<LIVE>,
    /// The cost of `states`, unless moves have made it inexact.
    cost: Option<f64>,
    best: Option<(f64, Vec<State>)>,
}

impl<'a, C: Couplings, const LIVE: bool> Chain<'a, C, LIVE> {
    pub fn new(job: &'a Job<'a>, layout: &'a Layout<'a>, couplings: &'a C, index: u64) -> Self {
        let Key([low, high, ..]) = Key::seed(job.seed, index);
        let mut noise = Xoshiro256PlusPlus::seed_from_u64(u64::from(high) << 32 | u64::from(low));
        let (problem, start) = (job.problem, job.start_of(index));
        let first_state = |vertex| {
            let given = problem.fixed_state(vertex).or(start.map(|states| states[vertex]));
            given.unwrap_or_else(|| {
                Draw(noise.next_u64()).pick(problem.domain(vertex).states.into()) as State
            })
        };
        let states: Vec<State> = (0..problem.vertex_count()).map(first_state).collect();
        Self {
            job,
            layout,
            couplings,
            index,
            noise,
            cache: couplings.cache(&states),
            populations: Populations::new(job, &states),
            prices: Prices::new(job, &states),
            cost: None,
            best: None,
            states,
        }
    }

    pub fn anneal(mut self, monitor: &dyn Monitor) -> ReplicaResult {
        let job = self.job;
        let terms: usize = job.problem.rows.iter().map(|row| 1 + row.terms.len()).sum();
        let counts = self.populations.counts.len();
        let work = self.states.len() + counts + terms + job.problem.tables.len();
        let report_every = UPDATES_A_REPORT.div_ceil(work) as u64;
        let stairs = job.anneal.stairs.iter().enumerate();
        let (mut sweeps, mut unreported, mut trace) = (0u64, 0, Vec::new());
        for (step, stair) in
            stairs.flat_map(|each| std::iter::repeat_n(each, each.1.sweeps as usize))
        {
            self.populations.lambda = job.anneal.lambda_at(step, job.problem.constraints.len());
            self.sweep(stair.beta);
            (sweeps, unreported) = (sweeps + 1, unreported + 1);
            if job.trace_every.is_some_and(|every| sweeps.is_multiple_of(every)) {
                trace.push(self.trace_point(sweeps));
            }
            if self.reached_target() {
                break;
            }
            if unreported == report_every {
                monitor.advance(std::mem::take(&mut unreported));
                if monitor.should_stop() {
                    break;
                }
            }
        }
        monitor.advance(unreported);
        let multipliers = self.prices.multipliers();
        let states = self.best.map_or(self.states, |best| best.1);
        ReplicaResult {
            index: self.index,
            states,
            multipliers,
            sweeps,
            cycles: None,
            trace,
            live: None,
        }
    }

    fn sweep(&mut self, beta: f64) {
        let gained = match (self.layout.is_plain, self.job.design.proposal) {
            (true, Proposal::Ring) => self.update_all::<true, true>(beta),
            (true, Proposal::Any | Proposal::Neighbour) => self.update_all::<true, false>(beta),
            (false, Proposal::Ring | Proposal::Any | Proposal::Neighbour) => {
                self.update_all::<false, false>(beta)
            }
        };
        self.cost = self.cost.filter(|_| self.layout.is_whole).map(|cost| cost - gained);
        self.populations.end_sweep();
        self.prices.end_sweep(beta);
        if self.job.design.keep_best
            && self.populations.are_feasible()
            && self.prices.are_feasible()
        {
            let cost = self.cost();
            if self.best.as_ref().is_none_or(|best| cost < best.0) {
                self.best = Some((cost, self.states.clone()));
            }
        }
    }

    /// Tries one move of every free vertex, and returns the fall in cost. The parameters only let
    /// the compiler drop what the paper's case does not need.
    #[inline(never)]
    fn update_all<const PLAIN: bool, const RING: bool>(&mut self, beta: f64) -> f64 {
        let Self { job, layout, couplings, cache, populations, prices, .. } = self;
        let (problem, states, logits) = (job.problem, &mut self.states[..], &*LOGITS);
        let rule = if RING { Proposal::Ring } else { job.design.proposal };
        let plain_lambda = if PLAIN { populations.lambda[0] } else { 0.0 };
        // A local copy stays in registers.
        let mut noise = self.noise.clone();
        let mut gained = 0.0;
        for vertex in layout.order.iter().map(|&vertex| vertex as usize) {
            let draw = Draw(noise.next_u64());
            let count = if PLAIN { problem.states } else { problem.domain(vertex).states.into() };
            let to = draw.candidate(rule, &problem.graph, states, vertex, count);
            let step = Move { vertex, from: states[vertex].into(), to };
            if !RING && (step.from == to || to >= count) {
                continue;
            }
            let mut gain = couplings.gain(cache, states, step);
            let terms = if PLAIN { [&[][..]; 2] } else { layout.terms(step) };
            let (members, relief) = if PLAIN {
                let relief = plain_lambda * populations.plain_relief(step);
                (&[Membership { constraint: 0, weight: 1 }][..], relief)
            } else {
                gain += layout.local_gain(states, step);
                let members = layout.memberships(vertex);
                let relief: f64 =
                    members.iter().map(|&member| populations.relief(member, step)).sum();
                (members, relief + prices.relief(terms))
            };
            if draw.accepts(beta * (gain + relief), logits) {
                states[vertex] = to as State;
                gained += gain;
                couplings.apply(cache, step);
                prices.apply(terms);
                members.iter().for_each(|&member| populations.apply(member, step));
            }
        }
        self.noise = noise;
        gained
    }

    fn cost(&mut self) -> f64 {
        *self.cost.get_or_insert_with(|| self.job.problem.cost(&self.states))
    }

    fn reached_target(&self) -> bool {
        let margin = if self.layout.is_whole { 0.0 } else { ROUNDING };
        (self.best.as_ref().zip(self.job.anneal.target))
            .is_some_and(|(best, target)| best.0 - margin * best.0.abs() <= target)
    }

    fn trace_point(&mut self, sweep: u64) -> TracePoint {
        TracePoint {
            sweep,
            cost: self.cost(),
            populations: self
                .populations
                .counts
                .iter()
                .copied()
                .chain(self.prices.totals())
                .collect(),
            multipliers: self.prices.multipliers(),
            filtered: self.populations.filtered.clone(),
        }
    }
}
