//! Opens the back end that a plan names, and runs the solver on it.

use std::path::Path;
use std::time::{Duration, Instant};

use pdit_hdl::bundle;
use pdit_hdl::cycle::Cycle;
use pdit_host::{CrossCheck, Rtl, Serial, Statistics, Xrt};
use pdit_model::BackendError;
use pdit_model::kernel::Manifest;
use pdit_sim::baseline::{Float, Strict};
use pdit_sim::engine::Sim;
use pdit_solve::{Backend, Plan, Progress, Settings, Solution, SolveError, Task};

use crate::card::{Card, Modelled, OnCard};
pub use crate::error::without_flags;
pub use crate::total::{Judged, judge, restate_claims};

/// More threads than any machine has cores only exhaust its memory.
const MAX_THREADS: usize = 1024;

/// A finished search.
#[derive(Debug)]
pub struct Finished {
    /// What it found.
    pub solution: Solution,
    /// What ran it.
    pub backend: Backend,
    /// The plan's choices that the user may not expect.
    pub notes: Vec<String>,
    /// The time in planning and solving, without building or loading a machine.
    pub seconds: f64,
    /// What the driver did, on the back ends that use it.
    pub driver: Option<Statistics>,
    /// The time on the card that the settings ask to model.
    pub modelled: Option<Modelled>,
}

/// Solves `task`, which took `reading` of the time limit to read.
pub fn run(
    task: &Task,
    settings: &Settings,
    reading: Duration,
    progress: &dyn Progress,
) -> Result<Finished, SolveError> {
    if let Some(board) = &settings.model_board {
        let (card, settings) =
            on_threads(settings.threads, || Card::filled(task, settings, board))??;
        let (progress, backend) = (OnCard(progress, card.clone()), Box::new(card.clone()));
        let finished =
            run_with(task, &settings, reading, &progress, |_, _, _| Ok(Opened::Other(backend)))?;
        return Ok(Finished { modelled: Some(card.modelled(finished.seconds)), ..finished });
    }
    run_with(task, settings, reading, progress, |backend, settings, card| match card {
        Some(card) => Ok(card),
        None => Opened::new(backend, settings),
    })
}

/// As [`run`], but on what `open` makes for the plan's back end and settings.
pub fn run_on(
    task: &Task,
    settings: &Settings,
    reading: Duration,
    progress: &dyn Progress,
    open: impl FnOnce(Backend, &Settings) -> Result<Box<dyn pdit_model::Backend>, BackendError> + Send,
) -> Result<Finished, SolveError> {
    if settings.model_board.is_some() {
        let rule = "models one card on this computer, and takes no cluster".to_owned();
        return Err(SolveError::Setting { name: "model-board", rule });
    }
    run_with(task, settings, reading, progress, |backend, settings, _| {
        open(backend, settings).map(Opened::Other)
    })
}

/// Opens `backend`, with the options that `settings` has for it.
pub fn open(
    backend: Backend,
    settings: &Settings,
) -> Result<Box<dyn pdit_model::Backend>, BackendError> {
    Ok(match Opened::new(backend, settings)? {
        Opened::Rtl(rtl) => rtl,
        Opened::Xrt(xrt) => xrt,
        Opened::Serial(serial) => serial,
        Opened::Other(other) => other,
    })
}

fn run_with(
    task: &Task,
    settings: &Settings,
    reading: Duration,
    progress: &dyn Progress,
    open: impl FnOnce(Backend, &Settings, Option<Opened>) -> Result<Opened, BackendError> + Send,
) -> Result<Finished, SolveError> {
    // A bitstream fills gaps in the settings, so a card is opened before the plan is made.
    let mut card = None;
    if let Some(backend @ (Backend::Xrt | Backend::Serial)) = settings.backend {
        settings.check(&task.problem, backend)?;
        card = Some(Opened::new(backend, settings)?);
    }
    let manifest = card.as_ref().and_then(Opened::manifest);
    let settings = manifest.map_or(settings.clone(), |built| settings.clone().adopting(built));
    on_threads(settings.threads, || {
        let begun = Instant::now();
        let plan = Plan::new(task, &settings, reading, progress)?;
        let planning = begun.elapsed();
        let mut opened = open(plan.backend(), &settings, card)?;
        if matches!(plan.backend(), Backend::Rtl | Backend::Xrt | Backend::Serial) {
            plan.prepare(opened.backend())?;
        }
        let begun = Instant::now();
        Ok(Finished {
            solution: pdit_solve::solve(&plan, opened.backend(), progress)?,
            backend: plan.backend(),
            notes: plan.notes().to_vec(),
            seconds: (planning + begun.elapsed()).as_secs_f64(),
            driver: opened.statistics(),
            modelled: None,
        })
    })?
}

/// The card that `settings` name, if any, and those settings with what its bitstream has built in.
pub(crate) fn open_card(
    task: &Task,
    settings: &Settings,
) -> Result<(Settings, Option<Box<dyn pdit_model::Backend>>), SolveError> {
    if settings.backend != Some(Backend::Xrt) {
        return Ok((settings.clone(), None));
    }
    settings.check(&task.problem, Backend::Xrt)?;
    let card = xrt(settings)?;
    let settings =
        card.manifest().map_or(settings.clone(), |built| settings.clone().adopting(built));
    Ok((settings, Some(Box::new(card))))
}

/// What the solver takes of `problem`.
pub fn task_of(problem: crate::Problem) -> Task {
    problem.task
}

/// Reads a configuration file. The paths in it are relative to its folder.
pub fn read_settings(path: &Path) -> Result<Settings, SolveError> {
    let text = pdit_formats::read_toml(path).map_err(|e| SolveError::Settings(e.to_string()))?;
    let mut settings = Settings::from_toml(&text, path.display())?;
    for file in
        [&mut settings.xclbin, &mut settings.design, &mut settings.vcd].into_iter().flatten()
    {
        *file = path.parent().unwrap_or(path).join(&file);
    }
    if let Some(pdit_solve::Staircase::File(file)) = &mut settings.staircase {
        *file = path.parent().unwrap_or(path).join(&file);
    }
    Ok(settings)
}

/// Does `work` on a pool of this many threads, or else on the current pool.
pub fn on_threads<T: Send>(
    threads: Option<usize>,
    work: impl FnOnce() -> T + Send,
) -> Result<T, SolveError> {
    let Some(threads) = threads else { return Ok(work()) };
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(SolveError::Setting {
            name: "threads",
            rule: format!("must be from 1 to {MAX_THREADS}, not {threads}"),
        });
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let cannot = |cause| BackendError::Device(format!("cannot start {threads} threads: {cause}"));
    Ok(pool.map_err(cannot)?.install(work))
}

enum Opened {
    Rtl(Box<Rtl>),
    Xrt(Box<Xrt>),
    Serial(Box<Serial>),
    Other(Box<dyn pdit_model::Backend>),
}

impl Opened {
    fn new(backend: Backend, settings: &Settings) -> Result<Self, BackendError> {
        let simulator: Box<dyn pdit_model::Backend> = match backend {
            Backend::Sim => Box::new(sim(settings)?),
            Backend::Cycle => {
                let cycle = settings.vcd.as_ref().map_or_else(Cycle::new, Cycle::with_vcd);
                Box::new(cycle.tracing_on(Sim::new()))
            }
            Backend::Gpu => gpu()?,
            Backend::Float => Box::new(Float),
            Backend::Strict => Box::new(Strict),
            Backend::Rtl => return Ok(Self::Rtl(rtl(settings)?.into())),
            Backend::Xrt => return Ok(Self::Xrt(xrt(settings)?.into())),
            Backend::Serial => return Ok(Self::Serial(serial(settings)?.into())),
            other => return Err(BackendError::Input(format!("there is no back end {other:?}"))),
        };
        Ok(Self::Other(simulator))
    }

    fn backend(&mut self) -> &mut dyn pdit_model::Backend {
        match self {
            Self::Rtl(rtl) => rtl.as_mut(),
            Self::Xrt(xrt) => xrt.as_mut(),
            Self::Serial(serial) => serial.as_mut(),
            Self::Other(other) => other.as_mut(),
        }
    }

    fn manifest(&self) -> Option<&Manifest> {
        match self {
            Self::Xrt(xrt) => xrt.manifest(),
            Self::Serial(serial) => Some(serial.manifest()),
            _ => None,
        }
    }

    fn statistics(&self) -> Option<Statistics> {
        match self {
            Self::Rtl(rtl) => Some(rtl.statistics()),
            Self::Xrt(xrt) => Some(xrt.statistics()),
            Self::Serial(serial) => Some(serial.statistics()),
            Self::Other(_) => None,
        }
    }
}

fn sim(settings: &Settings) -> Result<Sim, BackendError> {
    settings.vector.map_or(Ok(Sim::new()), |path| Sim::with_path(path.into()))
}

#[cfg(feature = "gpu")]
fn gpu() -> Result<Box<dyn pdit_model::Backend>, BackendError> {
    Ok(Box::new(pdit_sim::gpu::Gpu::new()?))
}

#[cfg(not(feature = "gpu"))]
fn gpu() -> Result<Box<dyn pdit_model::Backend>, BackendError> {
    Err(BackendError::Input(
        "this pdit was built without the `gpu` feature; --backend sim gives the same results"
            .into(),
    ))
}

fn rtl(settings: &Settings) -> Result<Rtl, BackendError> {
    let refusal = |cause: pdit_hdl::CoreError| BackendError::Input(cause.to_string());
    let rtl = Rtl::new(move |machine| pdit_hdl::kernel::sources(machine).map_err(refusal))
        .compute_units(settings.compute_units.unwrap_or(1))?;
    let rtl = if settings.fills_card() { rtl.sized_units(filling_units) } else { rtl };
    Ok(if settings.cross_check == Some(true) { rtl.cross_check(every_replica()) } else { rtl })
}

/// The replicas of each unit of a filled card whose largest unit is `machine`.
fn filling_units(machine: &pdit_model::Machine) -> Result<Vec<usize>, BackendError> {
    let units = bundle::fill(machine).map_err(|cause| BackendError::Input(cause.to_string()))?;
    let units = bundle::scaled(units, machine.replicas_in_flight());
    Ok(units.into_iter().map(|(_, replicas)| replicas).collect())
}

fn xrt(settings: &Settings) -> Result<Xrt, BackendError> {
    let missing = "--backend xrt needs --xclbin FILE, which the build script of `pdit generate` \
                   makes; --backend rtl runs the same kernel without a card";
    let xclbin = settings.xclbin.as_ref().ok_or_else(|| BackendError::Input(missing.to_owned()))?;
    let xrt = Xrt::new(xclbin, settings.device.unwrap_or(0))?;
    Ok(if settings.cross_check == Some(true) { xrt.cross_check(every_replica()) } else { xrt })
}

fn serial(settings: &Settings) -> Result<Serial, BackendError> {
    let (Some(port), Some(design)) = (&settings.port, &settings.design) else {
        return Err(BackendError::Input(
            "--backend serial needs --port DEVICE, and --design DIR for the folder of `pdit \
             generate` whose bitstream the board holds"
                .to_owned(),
        ));
    };
    let serial = Serial::new(port, design)?;
    Ok(if settings.cross_check == Some(true) {
        serial.cross_check(every_replica())
    } else {
        serial
    })
}

fn every_replica() -> CrossCheck {
    CrossCheck { reference: Box::new(Sim::new()), replicas_a_launch: usize::MAX }
}
