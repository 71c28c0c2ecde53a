//! `--model-board`: runs on `sim` the search that a card would run, and models its time.
//!
//! The card is the one that `generate --fill-card` makes for the search's first job. Its clocks take
//! the place of the simulator's time. What the host does is really done and measured: it compiles and
//! schedules each job, makes each image, and checks the answer that the card would send.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pdit_hdl::bundle;
use pdit_model::board::{Board, Link};
use pdit_model::kernel::Report;
use pdit_model::{
    Architecture, Backend, BackendError, Compiled, Job, Monitor, Outcome, ReplicaResult, launch,
};
use pdit_sim::engine::Sim;
use pdit_solve::{Plan, Progress, Quiet, Settings, SolveError, Task};

/// What users report of a launch through XRT, at its slowest.
const LAUNCH_SECONDS: f64 = 100e-6;

/// The time that a search would take on a card. It is a model: nothing here ran on one.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Modelled {
    /// In all: the kernel's time, the host's, and 100 µs for each launch.
    pub seconds: f64,
    /// The clocks of the kernel's sweeps and transfers, at the design's clock.
    pub kernel_seconds: f64,
    /// The host's work, as measured.
    pub host_seconds: f64,
    /// The launches, of which those that run side by side count once.
    pub launches: u64,
    /// The card's engines.
    pub engines: usize,
    /// The replicas that it runs at once.
    pub replicas: usize,
}

/// The accounts of one search.
#[derive(Default)]
struct Accounts {
    modelled: Modelled,
    /// The time in the simulator so far, and when it was entered if it is running.
    simulating: Duration,
    since: Option<Instant>,
}

/// A filled card.
#[derive(Clone)]
pub(crate) struct Card {
    /// The lanes of each unit, and the tag of the problem that it holds.
    units: Vec<(usize, Option<u64>)>,
    hertz: f64,
    accounts: Arc<Mutex<Accounts>>,
}

impl Card {
    /// The card of `board` that suits `task`, and the settings of a search on it.
    pub fn filled(
        task: &Task,
        given: &Settings,
        board: &str,
    ) -> Result<(Self, Settings), SolveError> {
        let refuse = |rule: String| SolveError::Setting { name: "model-board", rule };
        let board =
            Board::open(board).map_err(|cause| refuse(format!("names no board: {cause}")))?;
        if !matches!(board.link, Link::Vitis(_)) {
            return Err(refuse(format!(
                "models a card behind XRT, and the {} is none",
                board.name
            )));
        } else if given.backend.is_some_and(|backend| backend != pdit_solve::Backend::Sim) {
            return Err(refuse("runs on sim; leave out --backend".into()));
        } else if given.preset.is_some() || given.arch.is_some_and(Architecture::is_wired) {
            return Err(refuse(
                "models the streamed architecture; leave out --arch and --preset".into(),
            ));
        }
        let (arch, backend) = (Some(Architecture::Streamed), Some(pdit_solve::Backend::Sim));
        let mut settings = Settings { arch, backend, card_replicas: Some(1), ..given.clone() };
        let mut units = vec![(0, 1)];
        if let Some((problem, design, anneal)) =
            Plan::new(task, &settings, Duration::ZERO, &Quiet)?.first_job()?
        {
            let machine_of = |engines| {
                let mut job = Job::new(&problem, design, &anneal, 0, 0..1);
                job.design.sizing.engines = Some(engines);
                job.compile().map(|compiled| compiled.machine.on(&board))
            };
            let chosen = || bundle::engines_for(|engines| machine_of(engines).ok());
            let engines = given.engines.map_or_else(chosen, Ok).map_err(BackendError::from)?;
            let machine = machine_of(engines).map_err(BackendError::from)?;
            units =
                bundle::fill(&machine).map_err(|cause| BackendError::Input(cause.to_string()))?;
            if let Some(lanes) = given.lanes {
                if lanes > units[0].1 {
                    return Err(refuse(format!(
                        "finds room for {} lanes in an SLR, not {lanes}",
                        units[0].1
                    )));
                }
                units = bundle::scaled(units, lanes);
            }
            (settings.engines, settings.lanes) = (Some(engines), Some(units[0].1));
        }
        let (engines, replicas) =
            (settings.engines.unwrap_or(1), units.iter().map(|unit| unit.1).sum());
        settings.card_replicas = Some(replicas as u64);
        let accounts = Accounts {
            modelled: Modelled { engines, replicas, ..Modelled::default() },
            ..Accounts::default()
        };
        let card = Self {
            units: units.into_iter().map(|(_, lanes)| (lanes, None)).collect(),
            hertz: 1e6 * f64::from(board.clock_mhz(Architecture::Streamed)),
            accounts: Arc::new(Mutex::new(accounts)),
        };
        Ok((card, settings))
    }

    fn accounts(&self) -> MutexGuard<'_, Accounts> {
        self.accounts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The model of a search that took `seconds` here.
    pub fn modelled(&self, seconds: f64) -> Modelled {
        let Accounts { modelled, simulating, .. } = *self.accounts();
        let host_seconds = (seconds - simulating.as_secs_f64()).max(0.0);
        Modelled { seconds: host_seconds + on_card(modelled), host_seconds, ..modelled }
    }

    /// Does `work` in the card's stead, off the host's clock.
    fn simulate<T>(&self, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        self.accounts().since = Some(began);
        let result = work();
        let mut accounts = self.accounts();
        (accounts.since, accounts.simulating) = (None, accounts.simulating + began.elapsed());
        result
    }

    /// Does the driver's work on one flight of `unit`, and gives the clocks that it takes.
    fn launch(
        &mut self,
        unit: usize,
        (job, compiled): (&Job, &Compiled),
        replicas: Range<u64>,
        results: &[ReplicaResult],
    ) -> Result<u64, BackendError> {
        let mut own = compiled.clone();
        own.machine = own.machine.with_lanes(self.units[unit].0).into();
        let tag = launch::problem_tag(&own.machine);
        let is_resident = std::mem::replace(&mut self.units[unit].1, tag) == tag;
        let encode = if is_resident { launch::encode_resident } else { launch::encode };
        let image = encode(job, &own, replicas)?;
        std::hint::black_box(Report::checksum_of(&image));
        let answer = self.simulate(|| launch::answer_with(&own.machine, results));
        launch::decode(&own.machine, results.len(), &answer)?;
        // A run opens with the end of a sweep, which a whole one bounds. A word moves in each clock.
        let sweeps = results.iter().map(|result| result.sweeps).max().unwrap_or(0) + 1;
        Ok(sweeps * own.machine.sweep_period() + (image.len() + answer.len()) as u64)
    }
}

/// The seconds that the host waits for the card.
fn on_card(modelled: Modelled) -> f64 {
    modelled.kernel_seconds + LAUNCH_SECONDS * modelled.launches as f64
}

impl Backend for Card {
    fn name(&self) -> &'static str {
        "sim"
    }

    /// The units each run a flight, side by side, until no replica is left. The host's work on one
    /// is not overlapped with another, as on one thread.
    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let compiled = job.compile()?;
        if compiled.machine.capacity.is_none() {
            let feature = "model a card for a wired architecture".to_owned();
            return Err(BackendError::Unsupported { backend: self.name(), feature });
        }
        let outcome = self.simulate(|| Sim::new().run(job, monitor))?;
        let (mut rest, mut first) = (&outcome.replicas[..], job.replicas.start);
        while !rest.is_empty() {
            let mut clocks = 0;
            for unit in 0..self.units.len() {
                let flight;
                (flight, rest) = rest.split_at(self.units[unit].0.min(rest.len()));
                let replicas = first..first + flight.len() as u64;
                first = replicas.end;
                if !flight.is_empty() {
                    clocks = clocks.max(self.launch(unit, (job, &compiled), replicas, flight)?);
                }
            }
            let (seconds, modelled) = (clocks as f64 / self.hertz, &mut self.accounts().modelled);
            modelled.kernel_seconds += seconds;
            modelled.launches += 1;
        }
        Ok(outcome)
    }
}

/// The user's progress, for a search whose time limit is in modelled time.
pub(crate) struct OnCard<'a>(pub &'a dyn Progress, pub Card);

impl Progress for OnCard<'_> {
    fn report(&self, fraction_done: f64, best_feasible_cost: Option<f64>) {
        self.0.report(fraction_done, best_feasible_cost);
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }

    fn uncounted_seconds(&self) -> f64 {
        let Accounts { modelled, simulating, since } = *self.1.accounts();
        let simulating = simulating + since.map_or(Duration::ZERO, |since| since.elapsed());
        simulating.as_secs_f64() - on_card(modelled)
    }
}
