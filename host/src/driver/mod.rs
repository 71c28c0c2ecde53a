//! The driver that the `xrt`, `rtl` and `serial` back ends share.
//!
//! A job is cut into batches, one launch each. A thread for each compute unit keeps two launches
//! queued, so that the unit runs one while the host checks the last and prepares the next. The
//! calling thread gathers the results, reports progress and passes on a request to stop.

mod answer;
mod cross_check;
mod gather;
mod kernels;
mod launcher;
mod plan;
mod unit;

use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc;

pub use cross_check::CrossCheck;
use gather::Gatherer;
pub(crate) use kernels::ComputeUnit;
pub(crate) use launcher::{Hardware, Image, Launcher, Slot};
use pdit_model::kernel::Manifest;
use pdit_model::launch::{self, LaunchError};
use pdit_model::machine::{Revision, Sizing};
use pdit_model::{BackendError, Compiled, Design, Job, Monitor, Outcome};
pub(crate) use plan::Pace;
use plan::Plan;
use unit::Unit;

use crate::api::CallError;

/// What a back end's jobs have cost so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The launches whose results were kept.
    pub launches: u64,
    /// The calls into XRT, apart from those that open and program the card.
    pub xrt_calls: u64,
    /// The clocks that the kernels counted, from each start until its answer was in memory.
    pub kernel_clocks: u64,
    /// The replicas that the cross-check replayed and found equal.
    pub cross_checked: u64,
}

/// A card with the kernels loaded, or a model of one.
pub(crate) struct Card {
    hardware: Box<dyn Hardware>,
    pub pace: Pace,
    /// What to do when this card misbehaves.
    pub remedy: &'static str,
    /// A launch never ended, so no other may start.
    pub hung: bool,
    /// The fingerprint with which it has answered an image for another design.
    pub foreign: Option<u64>,
    /// For each unit, the tag of the problem that it holds, or 0.
    resident: Vec<AtomicU64>,
}

impl Card {
    pub fn new(hardware: impl Hardware + 'static, pace: Pace, remedy: &'static str) -> Self {
        let resident = hardware.fewer_lanes().iter().map(|_| AtomicU64::new(0)).collect();
        Self { hardware: Box::new(hardware), pace, remedy, hung: false, foreign: None, resident }
    }

    /// `job` for an earlier revision of the streamed machine, if that is what has answered.
    fn earlier<'a>(&self, job: &Job<'a>) -> Option<(Job<'a>, Compiled)> {
        let found = self.foreign.filter(|_| !job.design.arch.is_wired())?;
        [Revision::Second, Revision::First].into_iter().find_map(|revision| {
            let sizing = Sizing { revision, ..job.design.sizing };
            let job =
                Job { design: Design { sizing, ..job.design }, resident: None, ..job.clone() };
            let compiled = job.compile().ok()?;
            (launch::fingerprint(&compiled.machine) == found).then_some((job, compiled))
        })
    }
}

/// Why a launch gave no results.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error(transparent)]
    Call(#[from] CallError),
    #[error(
        "the kernel hangs: a launch of at most {clocks} clocks has not ended after {seconds:.3} s"
    )]
    Hung { clocks: u64, seconds: f64 },
    #[error("XRT gave the launch up (ert_cmd_state {0})")]
    Abandoned(u32),
    #[error("the launch ended, but the kernel wrote no results")]
    Silent,
    #[error("the card's memory refused a {0}")]
    Bus(&'static str),
    #[error("the kernel has interface version {0}, which this pdit does not know")]
    Version(u32),
    #[error(transparent)]
    Launch(#[from] LaunchError),
    #[error("the cross-check failed: {0}")]
    Mismatch(String),
    /// Its message has a remedy of its own.
    #[error(transparent)]
    Explained(BackendError),
}

impl Fault {
    fn into_error(self, remedy: &str) -> BackendError {
        match self {
            Self::Explained(error) => error,
            Self::Version(_) => BackendError::Input(format!("{self}. Upgrade pdit")),
            Self::Launch(LaunchError::Foreign { .. }) => BackendError::Input(format!(
                "{self}. Copy its manifest (the xclbin's name + .json) beside it, or run \
                 `pdit generate` with this problem and these options and build that"
            )),
            Self::Launch(error) if !matches!(error, LaunchError::Corrupt(_)) => error.into(),
            _ => BackendError::Device(format!("{self}. {remedy}")),
        }
    }
}

/// What outlasts a job.
#[derive(Default)]
pub(crate) struct Driver {
    pub cross_check: Option<CrossCheck>,
    pub statistics: Statistics,
}

/// Compiles `job`, and refuses what no kernel can do before any card is touched.
pub(crate) fn compile(backend: &'static str, job: &Job) -> Result<Compiled, BackendError> {
    if job.trace_every.is_some() {
        let feature = "record a trace; the sim back end gives the same run with one".to_owned();
        return Err(BackendError::Unsupported { backend, feature });
    }
    let compiled = job.compile()?;
    if job.design.arch.is_wired() {
        let job = Job { rates: &[], ..job.clone() };
        job.ensure_plain(backend)?;
        if let Some(first) = job.replicas.clone().next() {
            launch::encode(&job, &compiled, first..first + 1)?;
        }
    }
    Ok(compiled)
}

/// The same for the design of `manifest`, which errors call `built`. It gives `job` that design's
/// capacity and cells, where it leaves its own open.
pub(crate) fn compile_for<'a>(
    backend: &'static str,
    job: &Job<'a>,
    manifest: &Manifest,
    built: &Path,
) -> Result<(Job<'a>, Compiled), BackendError> {
    let (mut design, adopted) = (job.design, manifest.adopt(job.design));
    if design.arch == adopted.arch && design.sizing == Sizing::AUTOMATIC {
        design.sizing = adopted.sizing;
    }
    if design.arch == adopted.arch {
        design.folding.cells = design.folding.cells.or(adopted.folding.cells);
    }
    let design = manifest.revised(design);
    // The job's resident machine is that of the design that it came with.
    let resident = job.resident.filter(|_| design == job.design);
    let job = Job { design, resident, ..job.clone() };
    let compiled = compile(backend, &job)?;
    match manifest.difference(&compiled.machine) {
        None => Ok((job, compiled)),
        Some(difference) => Err(BackendError::Input(format!(
            "{} does not suit this job: {difference}. Run `pdit generate` with this problem and \
             these options, and build it; or build --arch streamed, which takes any graph",
            built.display()
        ))),
    }
}

impl Driver {
    /// Without a manifest, only its answer tells that a streamed kernel is of an earlier revision.
    pub fn run(
        &mut self,
        card: &mut Card,
        job: &Job,
        compiled: &Compiled,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, BackendError> {
        if let Some((job, compiled)) = card.earlier(job) {
            return self.run_as_compiled(card, &job, &compiled, monitor);
        }
        let outcome = self.run_as_compiled(card, job, compiled, monitor);
        match card.earlier(job) {
            Some((job, compiled)) => self.run_as_compiled(card, &job, &compiled, monitor),
            None => outcome,
        }
    }

    /// Hardware that has one β for all its replicas runs each stretch of equal temperature on its own.
    fn run_as_compiled(
        &mut self,
        card: &mut Card,
        job: &Job,
        compiled: &Compiled,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, BackendError> {
        if launch::has_own_temperatures(&compiled.machine) {
            return self.run_at_once(card, job, compiled, monitor);
        }
        job.by_coldness(monitor, |part| match part.coldness == job.coldness {
            true => self.run_at_once(card, part, compiled, monitor),
            false => self.run_at_once(card, part, &part.compile()?, monitor),
        })
    }

    fn run_at_once(
        &mut self,
        card: &mut Card,
        job: &Job,
        compiled: &Compiled,
        monitor: &dyn Monitor,
    ) -> Result<Outcome, BackendError> {
        if card.hung {
            return Err(BackendError::Device(format!("the kernel hung earlier. {}", card.remedy)));
        }
        let calls = card.hardware.xrt_calls();
        let plan = Plan::new(job, compiled, &card.hardware.fewer_lanes(), card.pace);
        let (mut outcome, faults) = self.launch_all(card, &plan, monitor)?;
        self.statistics.xrt_calls += card.hardware.xrt_calls() - calls;
        card.hung = faults.iter().any(|fault| matches!(fault, Fault::Hung { .. }));
        if let Some(fault) = faults.into_iter().next() {
            card.resident.iter().for_each(|tag| tag.store(0, Ordering::Relaxed));
            if let Fault::Launch(LaunchError::Foreign { found, .. }) = fault {
                card.foreign = Some(found);
            }
            let error = fault.into_error(card.remedy);
            if outcome.replicas.is_empty() {
                return Err(error);
            }
            outcome.fault = Some(error.to_string());
        }
        Ok(outcome)
    }

    fn launch_all(
        &mut self,
        card: &Card,
        plan: &Plan,
        monitor: &dyn Monitor,
    ) -> Result<(Outcome, Vec<Fault>), BackendError> {
        let kernels = card.hardware.launchers()?;
        let (halt, (sender, events)) = (AtomicBool::new(false), mpsc::channel());
        let mut gatherer = Gatherer::new(self, plan, &kernels, &halt, monitor);
        gatherer.pass_on_stop();
        std::thread::scope(|scope| {
            for (index, kernel) in kernels.iter().enumerate() {
                let (launcher, resident) = (kernel.as_ref(), &card.resident[index]);
                let unit =
                    Unit { index, launcher, resident, plan, halt: &halt, events: sender.clone() };
                scope.spawn(move || unit.serve());
            }
            drop(sender);
            Ok(gatherer.gather(&events))
        })
    }
}
