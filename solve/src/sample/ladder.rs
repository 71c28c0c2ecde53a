//! The replicas of each temperature, and the swaps of parallel tempering (Hukushima and Nemoto, 1996).

use pdit_model::{Backend, Schedule, Stair, State};
use rand::Rng as _;
use rayon::prelude::*;

use super::dither::Dither;
use super::machine::{Halt, Machine};
use super::observables::Tally;
use super::{Observables, Sampler, order_parameter};
use crate::{Rng, rng_for};

/// Below this, the states of two temperatures hardly mix.
pub(super) const POOR_SWAP_RATE: f64 = 0.01;
/// The host's work for a swap takes about as long as this many sweeps of `sim`.
const USUAL_SWAP_EVERY: u64 = 32;
const COOLING_STEPS: usize = 64;
/// A thread measures replicas of this many variables in all, or more.
const PARALLEL_WORK: usize = 1 << 14;

/// Temperatures that advance together: all under tempering, from the coldest up, and else just one.
pub(super) struct Ladder {
    pub rungs: Vec<Rung>,
    pub thin: u64,
    /// The sweeps so far, while the burn-in lasts.
    pub burn_in: u64,
    /// Whether the burn-in found no sign that the replicas were still apart.
    pub is_settled: bool,
    /// The most sweeps of one job.
    job_sweeps: u64,
    rounds: usize,
    rng: Rng,
}

/// The replicas of one temperature.
pub(super) struct Rung {
    pub place: usize,
    pub temperature: f64,
    pub states: Vec<Vec<State>>,
    /// What was last measured of those states.
    pub chains: Vec<Reading>,
    pub tally: Tally,
    dither: Dither,
    /// The swaps with the next rung that were accepted, and those that were tried.
    swaps: (u64, u64),
    fork: Option<Box<dyn Backend>>,
    rng: Rng,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub cost: f64,
    pub order: f64,
}

impl Ladder {
    pub fn all(sampler: &Sampler, backend: &dyn Backend) -> Vec<Self> {
        let sampling = sampler.sampling;
        let places = 0..sampling.temperatures.len();
        let mut rungs = Vec::from_iter(places.map(|place| Rung::new(sampler, place, backend)));
        let ladder = |rungs, job_sweeps: u64| Self {
            rungs,
            thin: sampling.thin.unwrap_or(1),
            burn_in: 0,
            is_settled: true,
            job_sweeps: job_sweeps.min(Dither::MOST_SWEEPS),
            rounds: 0,
            rng: rng_for(sampler.seed, [1, 0]),
        };
        if !sampling.tempering {
            return rungs.into_iter().map(|rung| ladder(vec![rung], u64::MAX)).collect();
        }
        rungs.sort_by(|a, b| a.temperature.total_cmp(&b.temperature));
        vec![ladder(rungs, sampling.swap_every.unwrap_or(USUAL_SWAP_EVERY))]
    }

    /// Brings β up from 0 over so many sweeps.
    pub fn cool(&mut self, machine: &Machine, sweeps: u32) -> Result<(), Halt> {
        machine.each(&mut self.rungs, |rung| {
            let end = rung.temperature;
            let flat = Schedule { start: end, end, steps: COOLING_STEPS, ..Schedule::PAPER };
            let mut stairs = flat.staircase(sweeps.into()).map_err(|e| Halt::Failed(e.into()))?;
            let steps = stairs.len() as f64;
            (1..).zip(&mut stairs).for_each(|(step, stair)| stair.beta *= f64::from(step) / steps);
            rung.run(machine, stairs)
        })
    }

    /// Fits each temperature's dither to the moves that its replicas now make, for samples that are
    /// `thin` sweeps apart. It also starts the count of swaps afresh.
    pub fn calibrate(&mut self, machine: &Machine, thin: u64) {
        let sweeps = thin.min(self.job_sweeps) as usize;
        for rung in &mut self.rungs {
            rung.swaps = (0, 0);
            if let Some(compiled) = &machine.compiled {
                let beta = 1.0 / rung.temperature;
                rung.dither = Dither::fitted(compiled, beta, &rung.states, sweeps, &mut rung.rng);
            }
        }
    }

    /// Does so many sweeps, with a round of swaps after each job, and measures the states.
    pub fn advance(&mut self, machine: &Machine, sweeps: u64) -> Result<(), Halt> {
        let (mut left, round, swaps) = (sweeps, self.rounds, self.rungs.len() > 1);
        while left > 0 {
            // The last job is a whole one, since the dither is fitted to its length.
            let length = (left - 1) % self.job_sweeps + 1;
            left -= length;
            machine.each(&mut self.rungs, |rung| {
                rung.run(machine, rung.dither.stairs(round, length as usize))?;
                if swaps || left == 0 {
                    rung.measure(machine);
                }
                Ok(())
            })?;
            self.swap();
        }
        self.rounds += 1;
        Ok(())
    }

    /// Even pairs and then odd ones, so that a state keeps its direction along the ladder.
    fn swap(&mut self) {
        for first in [0, 1] {
            for [cold, hot] in self.rungs[first..].as_chunks_mut().0 {
                let gap = 1.0 / cold.temperature - 1.0 / hot.temperature;
                for replica in 0..cold.chains.len() {
                    let log_odds = gap * (cold.chains[replica].cost - hot.chains[replica].cost);
                    let accepts = self.rng.random::<f64>() < libm::exp(log_odds);
                    cold.swaps = (cold.swaps.0 + u64::from(accepts), cold.swaps.1 + 1);
                    if accepts {
                        std::mem::swap(&mut cold.chains[replica], &mut hot.chains[replica]);
                        std::mem::swap(&mut cold.states[replica], &mut hot.states[replica]);
                    }
                }
            }
        }
    }

    /// Those of each rung, with its place.
    pub fn observables(&self, sampler: &Sampler) -> impl Iterator<Item = (usize, Observables)> {
        self.rungs.iter().map(move |rung| {
            let (accepted, tried) = rung.swaps;
            let found = rung.tally.observables(sampler.task, rung.temperature, rung.dither.error);
            let all = Observables {
                burn_in: self.burn_in,
                thin: self.thin,
                agree: found.agree && self.is_settled,
                swap_rate: (tried > 0).then(|| accepted as f64 / tried as f64),
                ..found
            };
            (rung.place, all)
        })
    }
}

impl Rung {
    fn new(sampler: &Sampler, place: usize, backend: &dyn Backend) -> Self {
        let (problem, starts) = (&*sampler.problem, &sampler.sampling.starts);
        let temperature = sampler.sampling.temperatures[place];
        let mut rng = rng_for(sampler.seed, [0, temperature.to_bits()]);
        let start = |replica: usize| {
            if !starts.is_empty() {
                return starts[replica % starts.len()].clone();
            }
            let common =
                sampler.starts_ordered.then(|| rng.random_range(0..problem.states as State));
            let state = |vertex| {
                let states = problem.domain(vertex).states;
                common.map_or_else(|| rng.random_range(0..states), |common| common % states)
            };
            (0..problem.vertex_count()).map(state).collect()
        };
        Self {
            place,
            temperature,
            states: (0..sampler.replicas).map(start).collect(),
            chains: Vec::new(),
            tally: Tally::new(sampler.replicas, sampler.rounds()),
            dither: Dither::none(1.0 / temperature),
            swaps: (0, 0),
            fork: backend.fork(),
            rng,
        }
    }

    fn run(&mut self, machine: &Machine, stairs: Vec<Stair>) -> Result<(), Halt> {
        machine.run(&mut self.fork, stairs, self.rng.random(), &mut self.states)
    }

    fn measure(&mut self, machine: &Machine) {
        let problem = &machine.sampler.problem;
        let read = |states: &Vec<State>| Reading {
            cost: machine.cost(states),
            order: order_parameter(states, problem.states),
        };
        let least = PARALLEL_WORK.div_ceil(problem.vertex_count());
        self.states.par_iter().with_min_len(least).map(read).collect_into_vec(&mut self.chains);
    }
}
