//! Population-based training (Jaderberg and others, 2017) of the replicas' temperatures and rates.
//!
//! Each replica runs on from job to job, for as long as it beats its own record. One that stagnates
//! starts anew with a good replica's settings, varied a little, and sometimes from its position too.
//! Slow rates do best in the end but reach feasibility last, so some lanes wait long for that,
//! and others take over their positions to finish in haste.

use pdit_model::weighting::{OFF, Price, WEIGHT_LIMIT};
use pdit_model::{Position, Progress, Rates, State};
use rand::Rng;
use rand::seq::IteratorRandom;

use super::genes::Genes;
use crate::tuning::weighting::*;

/// How well a replica has done, by the machine's count; less is better.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Fitness {
    broken: u32,
    cost: f64,
}

impl Fitness {
    pub const WORST: Self = Self { broken: u32::MAX, cost: f64::INFINITY };

    pub fn of(progress: &Progress) -> Self {
        match progress.best {
            Some(cost) => Self { broken: 0, cost },
            None => Self { broken: progress.least_broken.max(1), cost: f64::INFINITY },
        }
    }

    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.broken.cmp(&other.broken).then(self.cost.total_cmp(&other.cost))
    }
}

/// One set of genes on trial.
#[derive(Debug, Clone, Copy)]
struct Trial {
    genes: Genes,
    record: Fitness,
    /// Its jobs in all, and up to its record.
    age: u32,
    age_at_record: u32,
    /// Whether it took over another trial's states, which it earns no credit for.
    is_heir: bool,
}

impl Trial {
    fn new(genes: Genes, is_heir: bool) -> Self {
        Self { genes, record: Fitness::WORST, age: 0, age_at_record: 0, is_heir }
    }

    fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.record.order(&other.record)
    }
}

#[derive(Debug)]
pub struct Training {
    trials: Vec<Trial>,
    /// The best trials that have ended.
    elite: Vec<Trial>,
    jobs: u32,
    /// What the next job starts from, in the forms that it takes.
    pub starts: Vec<Vec<State>>,
    pub prices: Vec<Vec<Price>>,
}

impl Training {
    /// So many replicas, all from `start` if there is one.
    pub fn new(replicas: usize, start: Option<Vec<State>>, rng: &mut impl Rng) -> Self {
        let trials = (0..replicas)
            .map(|lane| Trial::new(novel(lane, replicas, rng), start.is_some()))
            .collect();
        Self {
            trials,
            elite: Vec::new(),
            jobs: 0,
            starts: Vec::from_iter(start),
            prices: Vec::new(),
        }
    }

    pub fn rates(&self) -> Vec<Rates> {
        self.trials.iter().map(|trial| trial.genes.rates()).collect()
    }

    /// Goes on from where every replica has ended.
    pub fn advance(&mut self, ends: Vec<(Position, Progress)>, rng: &mut impl Rng) {
        (self.jobs, self.starts, self.prices) = (self.jobs + 1, Vec::new(), Vec::new());
        for (trial, (position, progress)) in self.trials.iter_mut().zip(ends) {
            trial.age += 1;
            let is_earned = !trial.is_heir || (trial.age > 1 && progress.moves > FROZEN_MOVES);
            if is_earned && Fitness::of(&progress) < trial.record {
                (trial.record, trial.age_at_record) = (Fitness::of(&progress), trial.age);
            }
            self.starts.push(position.states);
            self.prices.push(position.prices);
        }
        let mut ranking = Vec::from_iter(0..self.trials.len());
        ranking.sort_by(|&a, &b| self.trials[a].order(&self.trials[b]));
        let mut parents = [&self.trials[..], &self.elite].concat();
        parents.sort_by(Trial::order);
        for (rank, &lane) in ranking.iter().enumerate() {
            if !self.is_stagnant(lane, rank) {
                continue;
            }
            self.elite.push(self.trials[lane]);
            let leader = *leading(&ranking, rng);
            let ripening = self.ripening(lane).choose(rng);
            if let Some(slow) = ripening.filter(|_| rng.random_bool(HASTE)) {
                self.inherit(lane, slow, self.trials[slow].genes.hastened(rng), 0);
            } else if rng.random_bool(INHERITANCE) && leader != lane {
                let genes = self.trials[leader].genes.mutated(rng);
                self.inherit(lane, leader, genes, rng.random_range(0..=MOST_HALVINGS));
            } else {
                let genes = match rng.random_bool(NOVELTY) {
                    true => novel(lane, ranking.len(), rng),
                    false => leading(&parents, rng).genes.mutated(rng),
                };
                self.trials[lane] = Trial::new(genes, true);
                self.prices[lane].fill(Price::default());
            }
        }
        self.elite.sort_by(Trial::order);
        self.elite.truncate(LEADERS);
    }

    fn is_stagnant(&self, lane: usize, rank: usize) -> bool {
        let (trial, jobs) = (&self.trials[lane], f64::from(self.jobs));
        let share = |place: usize| place as f64 / self.trials.len() as f64;
        let for_rank = libm::pow(1.0 - share(rank), 4.0) * LEADERS_PATIENCE * jobs;
        let for_feasibility = match trial.record.broken {
            0 => 0.0,
            _ => share(lane) * share(lane) * (LEAST_TENURE + TENURE * jobs),
        };
        let patience = LEAST_PATIENCE + PATIENCE * f64::from(trial.age_at_record);
        f64::from(trial.age - trial.age_at_record) >= patience + for_rank + for_feasibility
    }

    /// The lanes besides `lane` that have run for long, and have yet to be feasible.
    fn ripening(&self, lane: usize) -> impl Iterator<Item = usize> {
        let least_age = LEAST_RIPENING + RIPENING * f64::from(self.jobs);
        let is_ripening =
            move |trial: &Trial| trial.record.broken > 0 && f64::from(trial.age) > least_age;
        (0..self.trials.len())
            .filter(move |&other| other != lane && is_ripening(&self.trials[other]))
    }

    /// Prices keep their worth in cost, but the weights are halved `drop` times to shake the heir loose.
    fn inherit(&mut self, heir: usize, leader: usize, genes: Genes, drop: u32) {
        let (from, to) = (self.trials[leader].genes.rates(), genes.rates());
        self.trials[heir] = Trial::new(genes, true);
        let scaled = |value: i32| {
            let value = i64::from(value) * i64::from(to.coldness) / i64::from(from.coldness);
            value.clamp((-WEIGHT_LIMIT).into(), WEIGHT_LIMIT.into()) as i32
        };
        let inherited = |price: &Price| Price {
            weight: scaled(price.weight) >> drop,
            multiplier: if to.kappa == OFF { 0 } else { scaled(price.multiplier) },
        };
        self.prices[heir] = self.prices[leader].iter().map(inherited).collect();
        self.starts[heir] = self.starts[leader].clone();
    }
}

/// One of the first few of `ranking`, the earlier the likelier.
fn leading<'a, T>(ranking: &'a [T], rng: &mut impl Rng) -> &'a T {
    let roll: f64 = rng.random();
    &ranking[(roll * roll * LEADERS.min(ranking.len()) as f64) as usize]
}

/// Genes with no parent. The later lanes are the more patient, and so suit the slow Lagrangian kind.
fn novel(lane: usize, lanes: usize, rng: &mut impl Rng) -> Genes {
    let is_patient = lane as f64 >= (1.0 - LAGRANGIAN_LANES) * lanes as f64;
    if is_patient { Genes::lagrangian(rng) } else { Genes::random(rng) }
}
