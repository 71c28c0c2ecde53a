//! The sweeps before the first sample, and the choice of the thinning.
//!
//! A stage reads the replicas at one interval, which doubles from stage to stage until successive
//! readings are nearly independent. Its limits count work and not time, so that every back end
//! takes the same samples.

use pdit_model::State;

use super::Sampler;
use super::ladder::{Ladder, Reading};
use super::machine::{Halt, Machine};
use super::observables::replicas_agree;

const USUAL_COOLING: u64 = 256;
/// A stage has this many readings of all replicas, and at least that many of each.
const READINGS: (usize, usize) = (1024, 16);
/// Successive readings are nearly independent below this correlation,
const CORRELATION: f64 = 0.1;
/// if a replica's mean also varies at most this many times as much as one of independent readings.
const INFLATION: f64 = 1.6;
/// The most vertices and arcs that one temperature visits in a stage, and in all its samples.
const STAGE_WORK: u64 = 1 << 34;
const SAMPLING_WORK: u64 = 1 << 36;
/// The same between two readings of a replica, while only the states themselves are correlated.
/// Those of a large ordered system never cease to be.
const OVERLAP_WORK: u64 = 1 << 18;
/// What a sweep costs however small the problem.
const SWEEP_OVERHEAD: u64 = 256;
const INTERVALS: (u64, u64) = (4, 1 << 14);

pub(super) fn equilibrate(ladder: &mut Ladder, machine: &Machine) -> Result<(), Halt> {
    let (sampler, sampling) = (machine.sampler, machine.sampler.sampling);
    let is_random = !sampler.starts_ordered && sampling.starts.is_empty();
    let first = sampling.burn_in.unwrap_or(2 * USUAL_COOLING);
    let cooling = if is_random { (first / 2).min(u32::MAX.into()) } else { 0 };
    if cooling > 0 {
        ladder.cool(machine, cooling as u32)?;
    }
    let rough = (first - cooling) / 2;
    ladder.advance(machine, rough)?;
    ladder.calibrate(machine, sampling.thin.unwrap_or(u64::MAX));
    ladder.advance(machine, first - cooling - rough)?;
    ladder.burn_in = first;
    if sampling.burn_in.is_some() && sampling.thin.is_some() {
        return Ok(());
    }
    let (work, mut interval) = (sweep_work(sampler), INTERVALS.0);
    loop {
        let stage = Stage::run(ladder, machine, interval)?;
        ladder.burn_in += interval * readings(sampler) as u64;
        ladder.is_settled = stage.agree;
        let follows_states = 2 * interval * work <= OVERLAP_WORK;
        let is_enough = stage.is_independent && (stage.has_forgotten || !follows_states);
        if is_enough || 2 * interval > longest_interval(sampler) {
            break;
        }
        interval *= 2;
    }
    let affordable = (SAMPLING_WORK / work / sampling.samples).max(INTERVALS.0);
    ladder.thin = sampling.thin.unwrap_or((2 * interval).min(affordable));
    ladder.calibrate(machine, ladder.thin);
    Ok(())
}

/// The sweeps of the longest automatic burn-in.
pub(super) fn most_sweeps(sampler: &Sampler) -> u64 {
    let first = sampler.sampling.burn_in.unwrap_or(2 * USUAL_COOLING);
    first + 2 * longest_interval(sampler) * readings(sampler) as u64
}

fn readings(sampler: &Sampler) -> usize {
    READINGS.0.div_ceil(sampler.replicas.max(8)).max(READINGS.1)
}

fn sweep_work(sampler: &Sampler) -> u64 {
    let problem = &sampler.problem;
    let terms: usize = problem.soft.iter().map(|soft| soft.row.terms.len()).sum();
    let pairs = problem.graph.edge_count() + problem.tables.len();
    SWEEP_OVERHEAD + (problem.vertex_count() + 2 * (pairs + terms)) as u64
}

fn longest_interval(sampler: &Sampler) -> u64 {
    // Fewer replicas than fill a vector are no quicker.
    let lanes = sampler.replicas.clamp(32, 64);
    let work = sweep_work(sampler) * (lanes * readings(sampler)) as u64;
    1 << (STAGE_WORK / work).clamp(INTERVALS.0, INTERVALS.1).ilog2()
}

/// What holds at every temperature of a ladder.
struct Stage {
    /// Of the readings of the cost and of the order parameter.
    is_independent: bool,
    /// Whether a replica's states are as far from its last as from another replica's.
    has_forgotten: bool,
    agree: bool,
}

impl Stage {
    fn run(ladder: &mut Ladder, machine: &Machine, interval: u64) -> Result<Self, Halt> {
        let sampler = machine.sampler;
        let mut series = vec![vec![Vec::<Reading>::new(); sampler.replicas]; ladder.rungs.len()];
        let mut distances = vec![(0, 0); ladder.rungs.len()];
        let follows_states = 2 * interval * sweep_work(sampler) <= OVERLAP_WORK;
        for _ in 0..readings(sampler) {
            let rungs = ladder.rungs.iter().filter(|_| follows_states);
            let before = Vec::from_iter(rungs.map(|rung| rung.states.clone()));
            ladder.advance(machine, interval)?;
            for (rung, series) in ladder.rungs.iter().zip(&mut series) {
                series.iter_mut().zip(&rung.chains).for_each(|(own, &reading)| own.push(reading));
            }
            for ((rung, before), (own, others)) in
                ladder.rungs.iter().zip(before).zip(&mut distances)
            {
                for (replica, states) in rung.states.iter().enumerate() {
                    *own += distance(states, &before[replica]);
                    *others += distance(states, &before[(replica + 1) % before.len()]);
                }
            }
        }
        let observables: [fn(&Reading) -> f64; 2] = [|one| one.cost, |one| one.order];
        let spreads = series.iter().flat_map(|rung| observables.map(|of| Spread::of(rung, of)));
        let spreads = Vec::from_iter(spreads);
        let is_far =
            |&(own, others): &(u64, u64)| own as f64 >= (1.0 - CORRELATION) * others as f64;
        let (replicas, length) = (sampler.replicas, readings(sampler) as f64);
        Ok(Self {
            is_independent: spreads.iter().all(|spread| spread.is_independent(length)),
            has_forgotten: distances.iter().all(is_far),
            agree: spreads
                .iter()
                .all(|s| replicas_agree(s.between, s.total - s.between, replicas, length).1),
        })
    }
}

fn distance(a: &[State], b: &[State]) -> u64 {
    a.iter().zip(b).filter(|(a, b)| a != b).count() as u64
}

/// Variances of the readings of one observable at one temperature.
struct Spread {
    total: f64,
    /// Of the replicas' means.
    between: f64,
    /// Half the mean square of a step from one reading to the next.
    step: f64,
}

impl Spread {
    fn of(replicas: &[Vec<Reading>], of: fn(&Reading) -> f64) -> Self {
        let origin = of(&replicas[0][0]);
        let own_mean = |own: &Vec<Reading>| mean(own.iter().map(|one| of(one) - origin));
        let centre = mean(replicas.iter().map(own_mean));
        let square = |value: f64| value * value;
        let steps = replicas.iter().flat_map(|own| own.windows(2));
        Self {
            total: mean(replicas.iter().flatten().map(|one| square(of(one) - origin - centre))),
            between: mean(replicas.iter().map(|own| square(own_mean(own) - centre))),
            step: mean(steps.map(|pair| square(of(&pair[1]) - of(&pair[0])))) / 2.0,
        }
    }

    fn is_independent(&self, length: f64) -> bool {
        self.step >= (1.0 - CORRELATION) * self.total
            && length * self.between <= INFLATION * self.total
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
