//! Makes up for the machine's rounding of β·gain to sixteenths.
//!
//! At one stored β the odds of a move can be off by 5%, which moves the temperature by as much as
//! 3%. So the sweeps take turns among neighbouring values, chosen by error diffusion so that each
//! gain's chances of acceptance, up and down, are in the right ratio on average.

use std::collections::BTreeMap;

use pdit_model::arithmetic::{THRESHOLDS, drive, sigmoid_index};
use pdit_model::{Compiled, Machine, Schedule, Stair, State};
use rand::Rng as _;

use crate::Rng;

/// The sweeps of a cycle. It is prime, so that any stride visits every phase.
const PERIOD: usize = 127;
const PHASE_STRIDE: usize = 49;
/// The moves that are tried to learn which gains matter, and the most gains that are heeded.
const PROBES: usize = 4096;
const MOST_GAINS: usize = 192;
/// So many candidates for β lie on each side, and change a typical logit by up to so much.
const CANDIDATES: (i32, f64) = (48, 3.0 / 16.0);
/// Moves against greater log-odds never happen, on the machine or off it.
const FROZEN: f64 = 30.0;
/// The share of a change in β that the energy still shows one sweep later, if it relaxes quickly.
const MEMORY: f64 = 0.5;
/// The weight of the error that such an energy sees, beside that of the mean error.
const RECENT_WEIGHT: f64 = 8.0;
/// Samples are taken at every phase of the cycle if that adds less than this share to the variance
/// of their energy. In a large system it would add more, so all are taken at the best phase.
const MOST_WOBBLE: f64 = 0.005;

pub(super) struct Dither {
    /// The β of each sweep, counting back from a sample.
    cycle: Vec<f64>,
    stride: usize,
    /// About how far the β of the samples is from that asked for.
    pub error: f64,
}

/// A stored β, and what it does to the balance of the moves.
struct Candidate {
    stored: u16,
    /// For each gain, the relative excess of the flow uphill, times the root of the flow's share.
    errors: Vec<f64>,
    /// Their component that is a change of temperature.
    heat: f64,
}

impl Dither {
    /// Whole cycles fill a job of this length.
    pub const MOST_SWEEPS: u64 = (Schedule::MAX_STEPS / PERIOD * PERIOD) as u64;

    pub fn none(beta: f64) -> Self {
        Self { cycle: vec![beta], stride: 0, error: 0.0 }
    }

    /// The dither for replicas like `states`, in jobs of so many `sweeps`.
    pub fn fitted(
        compiled: &Compiled,
        beta: f64,
        states: &[Vec<State>],
        sweeps: usize,
        rng: &mut Rng,
    ) -> Self {
        let (machine, scale) = (&*compiled.machine, compiled.cost_scale());
        let (flows, exact) = (flows(machine, beta / scale, states, rng), beta / scale);
        let total: f64 = flows.iter().map(|flow| flow.1).sum();
        if flows.is_empty() {
            return Self::none(beta);
        }
        let mean_square =
            flows.iter().map(|&(gain, flow)| flow * (gain * gain) as f64).sum::<f64>() / total;
        let (typical, unit) = (mean_square.sqrt(), f64::from(1 << machine.beta_format.fraction()));
        let spacing = (CANDIDATES.1 / typical * unit / f64::from(CANDIDATES.0)).max(1.0);
        let stored = |place| {
            ((exact * unit + f64::from(place) * spacing).round() as u16)
                .min(machine.beta_format.max())
        };
        // The nearest come first, and so win a tie.
        let places = (0..=2 * CANDIDATES.0)
            .map(|rank| if rank % 2 == 0 { rank / 2 } else { -(rank + 1) / 2 });
        let candidate = |stored| {
            let error = |&(gain, flow): &(i64, f64)| {
                let ratio = |gain| acceptance(machine, stored, gain) / sigmoid(exact * gain as f64);
                (ratio(-gain) - ratio(gain)) * (flow / total).sqrt()
            };
            let errors = Vec::from_iter(flows.iter().map(error));
            let along = |(error, &(gain, flow)): (&f64, &(i64, f64))| {
                error * gain as f64 * (flow / total).sqrt()
            };
            Candidate {
                stored,
                heat: errors.iter().zip(&flows).map(along).sum::<f64>() / typical,
                errors,
            }
        };
        let candidates = Vec::from_iter(places.map(stored).map(candidate));
        // One sweep changes the energy by this for each unit that β changes.
        let response = machine.free_count() as f64 * total * mean_square / 2.0;
        let even = diffuse(&candidates, 0.0);
        let wobble =
            even.iter().map(|one| one.heat * one.heat).sum::<f64>() / PERIOD as f64 / mean_square;
        let (cycle, stride) = match wobble * response < MOST_WOBBLE {
            true => (even, PHASE_STRIDE),
            false => (diffuse(&candidates, RECENT_WEIGHT), 0),
        };
        let heats = Vec::from_iter(cycle.iter().map(|one| one.heat));
        let heat = if stride == 0 {
            worst_bias(&heats, sweeps, 1.0 - response / (2.0 * variance(machine, states)))
        } else {
            heats.iter().sum::<f64>().abs() / PERIOD as f64
        };
        Self {
            cycle: cycle.iter().map(|one| f64::from(one.stored) / unit * scale).collect(),
            stride,
            error: heat / typical * scale,
        }
    }

    /// The staircase of a job of so many `sweeps`, in this `round` of samples.
    pub fn stairs(&self, round: usize, sweeps: usize) -> Vec<Stair> {
        let (period, mut stairs) = (self.cycle.len(), Vec::<Stair>::new());
        for back in (0..sweeps).rev() {
            let beta = self.cycle[(round % period * self.stride + back) % period];
            match stairs.last_mut() {
                Some(last) if last.beta == beta => last.sweeps += 1,
                _ => stairs.push(Stair { beta, sweeps: 1 }),
            }
        }
        stairs
    }
}

fn sigmoid(logit: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-logit))
}

/// The chance that the machine accepts a move with this gain.
fn acceptance(machine: &Machine, beta: u16, gain: i64) -> f64 {
    let logit = drive(beta, machine.drive_format(), gain);
    let against = f64::from(THRESHOLDS[usize::from(sigmoid_index(logit.into()))]) / 65536.0;
    if logit < 0 { against } else { 1.0 - against }
}

/// For each magnitude of a gain, the share of all updates that make such a move.
fn flows(machine: &Machine, beta: f64, replicas: &[Vec<State>], rng: &mut Rng) -> Vec<(i64, f64)> {
    let (free, mut flows) = (machine.groups.concat(), BTreeMap::new());
    let replicas = &replicas[..replicas.len().min(64)];
    for states in replicas.iter().filter(|_| !free.is_empty()) {
        let live = machine.live.as_ref().map(|live| (live, live.totals(states)));
        for _ in 0..PROBES / replicas.len() {
            let vertex = free[rng.random_range(0..free.len() as u32) as usize] as usize;
            let (current, count) = (states[vertex], machine.domain(vertex).states);
            let candidate = (current + rng.random_range(1..count)) % count;
            let mut gain = machine.gain(states, vertex, candidate);
            if let Some((live, totals)) = &live {
                for (index, change) in live.changes(vertex, current, candidate) {
                    let (row, total) = (&live.rows[index], totals[index]);
                    gain -= row.cost(total + change) - row.cost(total);
                }
            }
            let logit = beta * gain as f64;
            if gain != 0 && logit.abs() < FROZEN {
                *flows.entry(gain.abs()).or_insert(0.0) += sigmoid(logit) / PROBES as f64;
            }
        }
    }
    let all = Vec::from_iter(flows);
    let merged = |near: &[(i64, f64)]| (near[near.len() / 2].0, near.iter().map(|one| one.1).sum());
    all.chunks(all.len().div_ceil(MOST_GAINS).max(1)).map(merged).collect()
}

/// Each sweep takes the candidate that leaves the least error, summed from the sample back to it.
fn diffuse(candidates: &[Candidate], recent_weight: f64) -> Vec<&Candidate> {
    let (mut sums, mut recent, mut memory) = (vec![0.0; candidates[0].errors.len()], 0.0, 1.0);
    let mut next = || {
        let square = |value: f64| value * value;
        let cost = |one: &Candidate| {
            let mean: f64 = sums.iter().zip(&one.errors).map(|(sum, e)| square(sum + e)).sum();
            mean + recent_weight * square(recent + memory * one.heat)
        };
        let costs = candidates.iter().map(|one| (cost(one), one));
        let best = costs.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are candidates").1;
        sums.iter_mut().zip(&best.errors).for_each(|(sum, error)| *sum += error);
        (recent, memory) = (recent + memory * best.heat, memory * MEMORY);
        best
    };
    (0..PERIOD).map(|_| next()).collect()
}

/// That of the cost, among some of the `replicas`.
fn variance(machine: &Machine, replicas: &[Vec<State>]) -> f64 {
    let costs = Vec::from_iter(replicas.iter().take(64).map(|states| machine.cost(states) as f64));
    let mean = costs.iter().sum::<f64>() / costs.len() as f64;
    costs.iter().map(|cost| (cost - mean) * (cost - mean)).sum::<f64>() / costs.len() as f64
}

/// The most heat that a quantity feels at the end of repeated jobs of so many `sweeps`, whether it
/// forgets slowly, or as quickly as the energy, which has about this `memory`.
fn worst_bias(heats: &[f64], sweeps: usize, memory: f64) -> f64 {
    let bias = |memory: f64| {
        let weights =
            || std::iter::successors(Some(1.0), |weight| Some(weight * memory)).take(sweeps);
        let felt: f64 =
            weights().zip(heats.iter().cycle()).map(|(weight, heat)| weight * heat).sum();
        (felt / weights().sum::<f64>()).abs()
    };
    [memory.clamp(0.0, 0.4), 0.4, 0.6, 0.8, 0.95, 1.0].map(bias).into_iter().fold(0.0, f64::max)
}
