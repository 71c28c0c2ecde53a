//! `pdit verify`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::{Result, bail, ensure};
use clap::Args;
use pdit_hdl::kernel;
use pdit_host::{Rtl, Sources, lockstep};
use pdit_model::kernel::{Manifest, prefix};
use pdit_model::{Architecture, Backend, Compiled, Job, Monitor, Schedule, Silent};
use pdit_sim::engine::Sim;
use pdit_solve::Settings;
use serde_json::json;

use super::hardware::{self, MachineArguments};
use crate::console;
use crate::progress::Meter;
use crate::report::{Report, number};

const DESIGN_HELP: &str = "Check the Verilog in DIR, rather than generating it afresh";
/// The sweeps of a check that has no preset.
const USUAL_SWEEPS: u64 = 100;
/// A streamed sweep takes a clock for each vertex or more.
const STREAMED_SWEEPS: u64 = 10;
/// A launch's image and its answer are held in memory.
const MOST_REPLICAS: u64 = 1 << 16;

#[derive(Debug, Args)]
#[command(mut_args(|argument| hardware::hide_search_but_design(argument, DESIGN_HELP)))]
pub struct Arguments {
    /// A graph file, a lattice or a PROBLEM.toml
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    #[command(flatten)]
    machine: MachineArguments,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let manifest = self.machine.design().map(read_manifest).transpose()?.flatten();
        let settings = self.settings(manifest.as_ref())?;
        let task = self.machine.input(&self.source, &settings)?.task;
        let (problem, mut design, anneal) = hardware::plan(&task, &settings)?;
        let built = manifest.as_ref().and_then(|manifest| manifest.capacity);
        design.sizing.revision = built.map(|capacity| capacity.revision).unwrap_or_default();
        let seed = settings.seed.unwrap_or(Settings::DEFAULT_SEED);
        let mut job = Job::new(&problem, design, &anneal, seed, 0..1);
        let compiled = job.compile()?;
        compiled.warnings.iter().for_each(console::warn);
        let machine = &compiled.machine;
        // One more than fills the machine, so that a finished replica makes way for another.
        job.replicas.end = settings.replicas.unwrap_or(machine.replicas_in_flight() as u64 + 1);

        if let Some(difference) = manifest.as_ref().and_then(|built| built.difference(machine)) {
            let mut report = Report::new();
            report.both("match", false);
            report.both("cycles_compared", 0);
            report.fail(format_args!("the design is not this problem's: {difference}"));
            return Ok(report);
        }
        let files = match self.machine.design() {
            Some(folder) => lockstep::read_design(folder)?,
            None => pdit_hdl::core(machine)?.files,
        };
        let total = anneal.sweeps() as f64 * job.replica_count() as f64;
        let watch = Watch { meter: Meter::start(), done: AtomicU64::new(0), total };
        let mut report = if lockstep::applies(machine, &files) {
            in_lock_step(&job, &compiled, files.clone(), &watch)?
        } else {
            by_results(&job, files.clone(), &watch)?
        };
        if let Some(manifest) = &manifest {
            check_smaller_kernels(&mut report, &job, manifest, &files, &watch)?;
        }
        let interrupted = watch.should_stop();
        drop(watch);
        if interrupted {
            report.both("interrupted", true);
            report.fail("interrupted before the end of the anneal");
        }
        Ok(report)
    }

    fn settings(&self, manifest: Option<&Manifest>) -> Result<Settings> {
        let mut settings = self.machine.settings_beside_design()?;
        ensure!(
            settings.compute_units.is_none() && !settings.fills_card(),
            "verify checks one core, and takes no --compute-units or --fill-card"
        );
        if let Some(replicas) =
            settings.replicas.filter(|count| !(1..=MOST_REPLICAS).contains(count))
        {
            bail!("verify runs from 1 to {MOST_REPLICAS} replicas, not {replicas}");
        }
        if let Some(manifest) = manifest {
            settings = settings.adopting(manifest);
        }
        if settings.staircase.is_some() {
            return Ok(settings);
        }
        settings.sweeps.get_or_insert(match (settings.arch, settings.preset) {
            (Some(Architecture::Streamed), _) => STREAMED_SWEEPS,
            // One sweep for each step goes through the paper's whole staircase.
            (_, Some(_)) => Schedule::PAPER.steps as u64,
            (_, None) => USUAL_SWEEPS,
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
    report.both("checked", "lock step");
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
/// checked by its results instead.
fn in_lock_step(job: &Job, compiled: &Compiled, files: Sources, watch: &Watch) -> Result<Report> {
    let model = &mut pdit_hdl::cycle::model(&compiled.machine)?;
    let found = lockstep::verify(job, compiled, model, &files, watch)?;
    let mut report = describe(&found);
    if found.mismatch.is_none() && !watch.should_stop() {
        // The model has the Verilog's own design, so a fault in that would show in neither.
        let records = found.records.into_iter().zip(job.replicas.clone());
        let results = records.map(|(record, index)| record.into_result(compiled, index));
        if !results.eq(Sim::new().run(job, &Silent)?.replicas) {
            report.both("match", false);
            report.fail("the Verilog equals the cycle model, but their results differ from sim's");
            return Ok(report);
        }
    }
    let name = wrapper_name();
    let is_changed = |file: &(String, String)| file.0 == name && file.1 != kernel::wrapper();
    if found.mismatch.is_none() && !watch.should_stop() && files.iter().any(is_changed) {
        console::note(format_args!("{name} is not this release's; only its results are checked"));
        if let Some(fault) = fault_in_results(job, files, watch)? {
            report.both("match", false);
            report.fail(format_args!(
                "the core matches, but the bus wrapper in {name} fails: {fault}"
            ));
        }
    }
    Ok(report)
}

fn by_results(job: &Job, mut files: Sources, watch: &Watch) -> Result<Report> {
    console::note("this core has an earlier release's timing; only its results are checked");
    if files.iter().all(|file| file.0 != wrapper_name()) {
        files.push((wrapper_name(), kernel::wrapper()));
    }
    let fault = fault_in_results(job, files, watch)?;
    let mut report = Report::new();
    report.both("match", fault.is_none());
    report.both("checked", "results");
    report.both("cycles_compared", 0);
    if let Some(fault) = fault {
        report.fail(format_args!("the design fails: {fault}"));
    }
    Ok(report)
}

/// The units of a filled card that have fewer lanes are checked by their results.
fn check_smaller_kernels(
    report: &mut Report,
    job: &Job,
    manifest: &Manifest,
    files: &Sources,
    watch: &Watch,
) -> Result<()> {
    let kernels = manifest.units.chunk_by(|a, b| a.kernel == b.kernel).map(|alike| &alike[0]);
    for unit in kernels.filter(|unit| unit.replicas < manifest.replicas) {
        let own = prefix(Some(unit.replicas));
        let plain = |text: &str| text.replace(&own, &prefix(None));
        let files = files.iter().filter(|file| file.0.starts_with(&own));
        let files = files.map(|(name, text)| (plain(name), plain(text))).collect();
        let mut job = Job { replicas: 0..unit.replicas as u64 + 1, ..job.clone() };
        job.design.sizing.lanes = Some(unit.replicas);
        if let Some(fault) = fault_in_results(&job, files, watch)? {
            report.both("match", false);
            report.fail(format_args!("{} fails: {fault}", unit.kernel));
        }
    }
    Ok(())
}

fn wrapper_name() -> String {
    format!("{}.v", pdit_model::kernel::NAME)
}

/// Runs `job` on the kernel in `files`, through the driver, and says how that differs from `sim`.
fn fault_in_results(job: &Job, files: Sources, watch: &Watch) -> Result<Option<String>> {
    let expected = Sim::new().run(job, &Silent)?.replicas;
    Ok(match Rtl::new(move |_| Ok(files.clone())).run(job, watch) {
        Ok(outcome) if outcome.replicas == expected || watch.should_stop() => None,
        Ok(outcome) => outcome.fault.or(Some("its results differ from sim's".to_owned())),
        Err(cause) => Some(cause.to_string()),
    })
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
