//! `pdit verify`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail, ensure};
use clap::Args;
use pdit_host::{Rtl, lockstep};
use pdit_model::kernel::Manifest;
use pdit_model::{Architecture, Backend, BackendError, Job, Monitor, Schedule, Silent};
use pdit_sim::engine::Sim;
use pdit_solve::Settings;
use serde_json::json;

use super::hardware::{self, MachineArguments};
use crate::console;
use crate::progress::Meter;
use crate::report::{Report, number};

/// The sweeps of a check that has no preset.
const USUAL_SWEEPS: u64 = 100;
/// A streamed sweep takes a clock for each vertex or more.
const STREAMED_SWEEPS: u64 = 10;
/// A launch's image and its answer are held in memory.
const MOST_REPLICAS: u64 = 1 << 16;

#[derive(Debug, Args)]
#[command(mut_args(hardware::hide_search))]
pub struct Arguments {
    /// A graph file, a lattice or a PROBLEM.toml
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    /// Check the Verilog in DIR, rather than generating it afresh
    #[arg(long, value_name = "DIR")]
    design: Option<PathBuf>,
    #[command(flatten)]
    machine: MachineArguments,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let manifest = self.design.as_deref().map(read_manifest).transpose()?.flatten();
        let settings = self.settings(manifest.as_ref())?;
        let task = self.machine.input(&self.source, &settings)?.task;
        let (problem, design, anneal) = hardware::plan(&task, &settings)?;
        let seed = settings.seed.unwrap_or(Settings::DEFAULT_SEED);
        let mut job = Job::new(&problem, design, &anneal, seed, 0..1);
        let compiled = job.compile()?;
        compiled.warnings.iter().for_each(console::warn);
        let machine = &compiled.machine;
        // One more than fills the machine, so that a finished replica makes way for another.
        job.replicas.end = settings.replicas.unwrap_or(machine.replicas_in_flight() as u64 + 1);

        if let Some(difference) = manifest.and_then(|manifest| manifest.difference(machine)) {
            let mut report = Report::new();
            report.both("match", false);
            report.both("cycles_compared", 0);
            report.fail(format_args!("the design is not this problem's: {difference}"));
            return Ok(report);
        }
        let files = match &self.design {
            Some(folder) => lockstep::read_design(folder)?,
            None => pdit_hdl::core(machine)?.files,
        };
        let total = anneal.sweeps() as f64 * job.replica_count() as f64;
        let watch = Watch { meter: Meter::start(), done: AtomicU64::new(0), total };
        let model = &mut pdit_sim::cycle::model(machine);
        let found = lockstep::verify(&job, &compiled, model, &files, &watch)?;
        let interrupted = watch.should_stop();
        drop(watch);
        let mut report = describe(&found);
        if interrupted {
            report.both("interrupted", true);
            report.fail("interrupted before the end of the anneal");
        } else if found.mismatch.is_none() {
            check_changed_wrapper(&mut report, &job, files)?;
        }
        Ok(report)
    }

    fn settings(&self, manifest: Option<&Manifest>) -> Result<Settings> {
        let mut settings = self.machine.settings()?;
        ensure!(
            settings.compute_units.is_none(),
            "verify checks one core, and takes no --compute-units"
        );
        if let Some(replicas) =
            settings.replicas.filter(|count| !(1..=MOST_REPLICAS).contains(count))
        {
            bail!("verify runs from 1 to {MOST_REPLICAS} replicas, not {replicas}");
        }
        if let Some(manifest) = manifest {
            settings = settings.adopting(manifest);
        }
        settings.sweeps.get_or_insert(match (settings.arch, settings.preset) {
            (Some(Architecture::Streamed), _) => STREAMED_SWEEPS,
            // One sweep for each step goes through the paper's whole staircase.
            (None | Some(Architecture::Paper | Architecture::Interleaved), Some(_)) => {
                Schedule::PAPER.steps as u64
            }
            (None | Some(Architecture::Paper | Architecture::Interleaved), None) => USUAL_SWEEPS,
        });
        Ok(settings)
    }
}

/// Verilog alone can be checked too, if the flags describe it.
fn read_manifest(folder: &Path) -> Result<Option<Manifest>> {
    let path = folder.join(Manifest::FILE);
    Ok(path.exists().then(|| Manifest::read(&path)).transpose()?)
}

fn describe(found: &lockstep::Report) -> Report {
    let mut report = Report::new();
    report.both("match", found.mismatch.is_none());
    report.both("cycles_compared", found.cycles_compared);
    report.both("signals", found.signals);
    if let Some(clocks) = found.clocks_per_sweep {
        report.both("cycles_per_sweep", number(clocks));
    }
    if let Some(mismatch) = &found.mismatch {
        let lockstep::Mismatch { cycle, signal, expected, found, .. } = mismatch;
        report.key(
            "mismatch",
            json!({ "cycle": cycle, "signal": signal, "model": expected, "verilog": found }),
        );
        report.fail(mismatch);
    }
    report
}

/// The cycle model ends at the core. A bus wrapper that is not the one this release generates is
/// checked by its results instead, through the driver.
fn check_changed_wrapper(
    report: &mut Report,
    job: &Job,
    files: Vec<(String, String)>,
) -> Result<()> {
    let name = format!("{}.v", pdit_model::kernel::NAME);
    let is_changed =
        |file: &(String, String)| file.0.ends_with(&name) && file.1 != pdit_hdl::kernel::wrapper();
    if !files.iter().any(is_changed) {
        return Ok(());
    }
    console::note(format_args!("{name} is not the one generated; only its results are checked"));
    let expected = Sim::new().run(job, &Silent)?.replicas;
    let fault = match Rtl::new(move |_| Ok::<_, BackendError>(files.clone())).run(job, &Silent) {
        Ok(outcome) if outcome.replicas == expected => return Ok(()),
        Ok(outcome) => outcome.fault.unwrap_or_else(|| "its results differ".to_owned()),
        Err(cause) => cause.to_string(),
    };
    report.both("match", false);
    report.fail(format_args!("the core matches, but the bus wrapper in {name} fails: {fault}"));
    Ok(())
}

struct Watch {
    meter: Meter,
    done: AtomicU64,
    total: f64,
}

impl Monitor for Watch {
    fn advance(&self, sweeps: u64) {
        let done = self.done.fetch_add(sweeps, Relaxed) + sweeps;
        self.meter.show(done as f64 / self.total, String::new);
    }

    fn should_stop(&self) -> bool {
        self.meter.is_interrupted()
    }
}
