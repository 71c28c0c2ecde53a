//! Draws states from the Boltzmann distribution, on any back end. `docs/sampling.md` has the method.
//!
//! Each temperature has its own replicas, which go from one short job to the next. After the
//! burn-in, every round of jobs gives one sample for each replica.

mod autocorrelation;
mod burn_in;
mod crossing;
mod dither;
mod ladder;
mod machine;
mod observables;
mod options;

use std::ops::ControlFlow;

use pdit_model::State;
use serde::Serialize;

pub use self::crossing::binder_crossing;
use self::ladder::Ladder;
use self::machine::{Halt, Machine};
pub use self::observables::{Measured, Observables, order_parameter};
pub use self::options::{Sampler, Sampling};
use crate::{Progress, SolveError};

/// The share of the progress that an automatic burn-in gets, since its length is not known.
const BURN_IN_SHARE: f64 = 0.3;

/// One sample.
#[derive(Debug, Clone, Copy)]
pub struct Draw<'a> {
    /// The place of its temperature among those asked for.
    pub place: usize,
    pub temperature: f64,
    pub replica: usize,
    /// Its objective, in the original weights.
    pub energy: f64,
    pub states: &'a [State],
}

/// Takes each sample, and can end the run.
pub type Sink<'a> = dyn FnMut(Draw) -> ControlFlow<()> + Send + 'a;

/// What a run of the sampler measured.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Sampled {
    /// In the order asked for.
    pub temperatures: Vec<Observables>,
    /// The replicas at each temperature.
    pub replicas: usize,
    /// The p-dit updates that the back end tried.
    pub updates: u64,
    pub warnings: Vec<String>,
    pub interrupted: bool,
    /// The device fault that cut the run short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
}

impl Sampler<'_> {
    /// Samples on `backend`. The samples depend neither on the threads nor on which bit-exact back
    /// end runs. They come round by round, and within a round by temperature and by replica.
    pub fn run(
        &self,
        backend: &mut dyn pdit_model::Backend,
        progress: &dyn Progress,
        sink: &mut Sink,
    ) -> Result<Sampled, SolveError> {
        let mut ladders = Ladder::all(self, backend);
        let machine = Machine::new(self, backend, progress)?;
        let halt = self.draw(&machine, &mut ladders, sink).err();
        let mut rungs = Vec::from_iter(ladders.iter().flat_map(|ladder| ladder.observables(self)));
        rungs.sort_by_key(|rung| rung.0);
        let temperatures = Vec::from_iter(rungs.into_iter().map(|rung| rung.1));
        let interrupted = matches!(halt, Some(Halt::Interrupted));
        let fault = match halt {
            Some(Halt::Failed(error)) if error.is_device_fault() && temperatures[0].samples > 0 => {
                Some(error.to_string())
            }
            Some(Halt::Failed(error)) => return Err(error),
            _ => None,
        };
        let (updates, rounding) = machine.finish();
        let warnings = [self.warnings.clone(), rounding, doubts(&temperatures)].concat();
        Ok(Sampled { temperatures, replicas: self.replicas, updates, warnings, interrupted, fault })
    }

    fn draw(&self, machine: &Machine, ladders: &mut [Ladder], sink: &mut Sink) -> Result<(), Halt> {
        let Sampling { samples, burn_in, thin, .. } = *self.sampling;
        let (rounds, rungs) = (self.rounds(), self.sampling.temperatures.len() as f64);
        let (share, burning) = match burn_in.zip(thin) {
            Some((first, thin)) => {
                (first as f64 / (first as f64 + thin as f64 * rounds as f64), first)
            }
            None => (BURN_IN_SHARE, burn_in::most_sweeps(self)),
        };
        machine.expect(0.0..share, rungs * burning as f64);
        machine.each(ladders, |ladder| burn_in::equilibrate(ladder, machine))?;
        let sweeps: f64 = ladders.iter().map(|one| one.thin as f64 * one.rungs.len() as f64).sum();
        machine.expect(share..1.0, sweeps * rounds as f64);
        for round in 0..rounds {
            machine.each(ladders, |ladder| ladder.advance(machine, ladder.thin))?;
            let wanted =
                (samples - round * self.replicas as u64).min(self.replicas as u64) as usize;
            for rung in ladders.iter_mut().flat_map(|ladder| &mut ladder.rungs) {
                let (place, temperature) = (rung.place, rung.temperature);
                for (replica, chain) in rung.chains[..wanted].iter().enumerate() {
                    rung.tally.add(replica, round, chain.cost, chain.order);
                    let (energy, states) =
                        (self.task.objective_of(chain.cost), &rung.states[replica]);
                    if sink(Draw { place, temperature, replica, energy, states }).is_break() {
                        return Err(Halt::Interrupted);
                    }
                }
            }
        }
        Ok(())
    }
}

/// The reasons not to trust the results.
fn doubts(all: &[Observables]) -> Vec<String> {
    let places = |is_doubtful: fn(&Observables) -> bool| {
        let doubtful = all.iter().filter(|one| is_doubtful(one));
        let listed = Vec::from_iter(doubtful.map(|one| one.temperature.to_string()));
        (!listed.is_empty()).then(|| listed.join(", "))
    };
    let disagreeing = places(|one| !one.agree).map(|listed| {
        format!(
            "the replicas disagree at T = {listed}, so they may not have reached equilibrium and \
             the errors may be too small; give a longer --burn-in and --thin, or --tempering over \
             a ladder that reaches higher temperatures"
        )
    });
    let apart = places(|one| one.swap_rate.is_some_and(|rate| rate < ladder::POOR_SWAP_RATE));
    let apart = apart.map(|listed| {
        format!("hardly any swap from T = {listed} to the next above is accepted; add temperatures between them")
    });
    disagreeing.into_iter().chain(apart).collect()
}
