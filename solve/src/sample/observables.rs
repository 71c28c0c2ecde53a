//! Thermal averages and their errors, from running sums.
//!
//! The errors come from a jackknife over the replicas. Those are independent, so the errors hold
//! however correlated each one's samples are.

use pdit_model::State;
use serde::Serialize;
use serde::ser::SerializeMap;

use super::autocorrelation::Blocking;
use crate::Task;

/// With fewer replicas, each is cut into enough pieces for the jackknife to have this many.
const LEAST_GROUPS: usize = 16;
/// Replicas disagree if R̂² passes 1 by this much, and by that many times its own noise.
const DISAGREEMENT: (f64, f64) = (0.1, 4.0);

/// A value and its standard error. What the samples leave unknown is not a number.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// The estimate.
    pub value: f64,
    /// One standard error, with what the machine's rounding of β may add.
    pub error: f64,
}

/// What was measured at one temperature, of N variables with Q states.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Observables {
    /// T, in units of the objective.
    pub temperature: f64,
    /// The number of samples.
    pub samples: u64,
    /// The mean objective, ⟨E⟩.
    pub energy: Measured,
    /// (⟨E²⟩ − ⟨E⟩²) / (N·T²).
    pub specific_heat: Measured,
    /// ⟨m⟩, where m = (Q·(the commonest state's share) − 1) / (Q − 1).
    pub order_parameter: Measured,
    /// N·(⟨m²⟩ − ⟨m⟩²) / T.
    pub susceptibility: Measured,
    /// The Binder cumulant, 1 − ⟨m⁴⟩ / (3·⟨m²⟩²).
    pub binder: Measured,
    /// The energy's integrated autocorrelation time, in samples: 0.5 if they are independent.
    pub energy_tau: f64,
    /// The same for the order parameter.
    pub order_tau: f64,
    /// Gelman and Rubin's split R̂ of the energy or of the order parameter, whichever is greater.
    pub r_hat: f64,
    /// Whether the replicas agree, as they do in equilibrium.
    pub agree: bool,
    /// The share of T by which the machine's rounding of β may have moved it.
    pub rounding: f64,
    /// The sweeps before those of the first sample.
    pub burn_in: u64,
    /// The sweeps from one of a replica's samples to its next.
    pub thin: u64,
    /// Under tempering, the share of swaps with the next temperature above that were accepted.
    pub swap_rate: Option<f64>,
}

impl Observables {
    /// Each thermal average, with its key in reports.
    pub fn averages(&self) -> [(&'static str, Measured); 5] {
        [
            ("energy", self.energy),
            ("specific_heat", self.specific_heat),
            ("order_parameter", self.order_parameter),
            ("susceptibility", self.susceptibility),
            ("binder", self.binder),
        ]
    }
}

impl Serialize for Observables {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("temperature", &self.temperature)?;
        map.serialize_entry("samples", &self.samples)?;
        for (key, Measured { value, error }) in self.averages() {
            map.serialize_entry(key, &value)?;
            map.serialize_entry(&format!("{key}_error"), &error)?;
        }
        map.serialize_entry("energy_tau", &self.energy_tau)?;
        map.serialize_entry("order_tau", &self.order_tau)?;
        map.serialize_entry("r_hat", &self.r_hat)?;
        map.serialize_entry("agree", &self.agree)?;
        map.serialize_entry("rounding", &self.rounding)?;
        map.serialize_entry("burn_in", &self.burn_in)?;
        map.serialize_entry("thin", &self.thin)?;
        map.serialize_entry("swap_rate", &self.swap_rate)?;
        map.end()
    }
}

/// 0 when all of `count` states are equally common, and 1 when one has every variable.
pub fn order_parameter(states: &[State], count: usize) -> f64 {
    let holding = |state: State| -> usize {
        let in_chunk = |chunk: &[State]| {
            chunk.iter().fold(0u16, |sum, &own| sum.wrapping_add((own == state).into()))
        };
        states.chunks(u16::MAX.into()).map(|chunk| usize::from(in_chunk(chunk))).sum()
    };
    // A pass for each state runs in vectors, and a histogram does not.
    let commonest = if count <= 16 {
        (0..count as State).map(holding).max()
    } else {
        let mut populations = vec![0; count];
        states.iter().for_each(|&state| populations[usize::from(state)] += 1);
        populations.into_iter().max()
    };
    ((count * commonest.unwrap_or(0)) as f64 / states.len() as f64 - 1.0) / (count - 1) as f64
}

/// Sums of 1, e, e², d, d² and m⁴, where e and d are the cost and m less their first values.
type Sums = [f64; 6];

fn plus(a: Sums, b: &Sums) -> Sums {
    std::array::from_fn(|moment| a[moment] + b[moment])
}

fn total<'a>(all: impl IntoIterator<Item = &'a Sums>) -> Sums {
    all.into_iter().fold([0.0; 6], plus)
}

pub(super) struct Tally {
    /// For each replica in turn, those of each piece of its samples.
    pieces: Vec<Sums>,
    replicas: usize,
    rounds: u64,
    /// The sums of all samples, with each term times e.
    weighted: Sums,
    /// The first cost and the first order parameter.
    origin: Option<(f64, f64)>,
    blocking: [Blocking; 2],
}

impl Tally {
    pub fn new(replicas: usize, rounds: u64) -> Self {
        Self {
            pieces: vec![[0.0; 6]; replicas * LEAST_GROUPS.div_ceil(replicas).max(2)],
            replicas,
            rounds,
            weighted: [0.0; 6],
            origin: None,
            blocking: [(); 2].map(|()| Blocking::new(replicas)),
        }
    }

    pub fn add(&mut self, replica: usize, round: u64, cost: f64, order: f64) {
        let origin = *self.origin.get_or_insert((cost, order));
        let (e, d, cuts) = (cost - origin.0, order - origin.1, self.pieces.len() / self.replicas);
        let terms = [1.0, e, e * e, d, d * d, (order * order) * (order * order)];
        let piece = &mut self.pieces[replica * cuts + (round * cuts as u64 / self.rounds) as usize];
        *piece = plus(*piece, &terms);
        self.weighted = plus(self.weighted, &terms.map(|term| term * e));
        self.blocking[0].add(replica, e);
        self.blocking[1].add(replica, d);
    }

    /// The samples' β may be off by `beta_error`. What only the ladder knows is left blank.
    pub fn observables(&self, task: &Task, temperature: f64, beta_error: f64) -> Observables {
        let (all, origin) = (total(&self.pieces), self.origin.unwrap_or_default());
        let size = task.problem.vertex_count() as f64;
        let averages = |sums: Sums| {
            let [_, e, e2, d, d2, m4] = sums.map(|sum| sum / sums[0]);
            let (m, spread) = (origin.1 + d, (d2 - d * d).max(0.0));
            let (heat, m2) = ((e2 - e * e).max(0.0) / (temperature * temperature), spread + m * m);
            [origin.0 + e, heat / size, m, size * spread / temperature, 1.0 - m4 / (3.0 * m2 * m2)]
        };
        let together =
            if self.replicas < LEAST_GROUPS { 1 } else { self.pieces.len() / self.replicas };
        let groups = self.pieces.chunks(together).map(total).filter(|group| group[0] > 0.0);
        let left_out =
            Vec::from_iter(groups.map(|group| averages(plus(all, &group.map(|sum| -sum)))));
        // Reweighting to first order shows what a change of β does. A small one stays linear.
        let nudge = 1e-3 * beta_error;
        let mean_cost = all[1] / all[0];
        let nudged = averages(std::array::from_fn(|n| {
            all[n] - nudge * (self.weighted[n] - mean_cost * all[n])
        }));
        let (values, count) = (averages(all), left_out.len() as f64);
        let [energy, specific_heat, order_parameter, susceptibility, binder] =
            std::array::from_fn(|n| {
                let shifts = || left_out.iter().map(|one| one[n] - values[n]);
                let centre = shifts().sum::<f64>() / count;
                let squares: f64 = shifts().map(|shift| (shift - centre) * (shift - centre)).sum();
                let (noise, bias) =
                    (squares * (count - 1.0) / count, 1e3 * (nudged[n] - values[n]));
                Measured { value: values[n], error: (noise + bias * bias).sqrt() }
            });
        let [by_energy, by_order] = [1, 3].map(|moment| self.agreement(moment));
        Observables {
            temperature,
            samples: all[0] as u64,
            energy: Measured { value: task.objective_of(energy.value), ..energy },
            specific_heat,
            order_parameter,
            susceptibility,
            binder,
            energy_tau: self.blocking[0].time(),
            order_tau: self.blocking[1].time(),
            r_hat: by_energy.0.max(by_order.0),
            agree: by_energy.1 && by_order.1,
            rounding: beta_error * temperature,
            burn_in: 0,
            thin: 0,
            swap_rate: None,
        }
    }

    /// Compares the pieces by this `moment`, whose square is the next.
    fn agreement(&self, moment: usize) -> (f64, bool) {
        let pieces = || self.pieces.iter().filter(|piece| piece[0] > 0.0);
        let (all, count) = (total(pieces()), pieces().count());
        let explained = pieces().map(|piece| piece[moment] * piece[moment] / piece[0]).sum::<f64>();
        let between = (explained - all[moment] * all[moment] / all[0]) / all[0];
        replicas_agree(
            between,
            (all[moment + 1] - explained) / all[0],
            count,
            all[0] / count as f64,
        )
    }
}

/// R̂, and whether it is near enough to 1, for `count` series of this `length`. Their variance is
/// split into a part `between` them and one `within` them.
pub(super) fn replicas_agree(between: f64, within: f64, count: usize, length: f64) -> (f64, bool) {
    if count < 2 || length < 2.0 || between + within <= 0.0 {
        return (f64::NAN, true);
    }
    let (count, kept) = (count as f64, (length - 1.0) / length);
    let square = kept + between * count / (count - 1.0) * kept / within.max(0.0);
    let noise = (2.0 / (count - 1.0)).sqrt() / (length - 1.0);
    (square.sqrt(), square <= 1.0 + DISAGREEMENT.0 + DISAGREEMENT.1 * noise)
}
