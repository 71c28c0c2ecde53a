//! `pdit generate`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use pdit_hdl::bundle::{self, Bundle};
use pdit_model::BackendError;
use pdit_model::kernel::Target;
use pdit_model::machine::Capacity;
use pdit_model::{Job, Machine};
use pdit_solve::{Settings, name_of};

use super::hardware::{self, MachineArguments};
use crate::console;
use crate::report::{Report, number};

#[derive(Debug, Args)]
#[command(mut_args(hardware::hide_search))]
pub struct Arguments {
    /// A graph file, a lattice or a PROBLEM.toml. Without one, --arch streamed gives a general machine
    #[arg(value_name = "GRAPH")]
    source: Option<PathBuf>,
    /// The folder for the Verilog and its build flow
    #[arg(short, long, value_name = "DIR", required_unless_present = "estimate")]
    output: Option<PathBuf>,
    /// Report Yosys's estimate of the resources, against the U250's
    #[arg(long)]
    estimate: bool,
    /// The kernel's clock [default: 100 for --arch paper, and otherwise 250]
    #[arg(long, value_name = "MHZ")]
    clock: Option<u32>,
    #[command(flatten)]
    machine: MachineArguments,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let settings = self.machine.settings()?;
        let machine = self.machine(&settings)?;
        let usual = Target::usual(machine.arch);
        let target = Target {
            clock_mhz: self.clock.unwrap_or(usual.clock_mhz),
            compute_units: settings.compute_units.unwrap_or(usual.compute_units),
        };
        let mut bundle = Bundle::new(&machine, target)?;
        let warning = machine.capacity.and_then(|capacity| capacity.warning(target.compute_units));
        warning.iter().for_each(console::warn);
        // A general machine's rows are there for the problems that want them, and bind no other.
        let multipliers = settings.multipliers.filter(|_| self.source.is_some());
        let settings = Settings { compute_units: None, threads: None, multipliers, ..settings };
        bundle.add_file("settings.toml", settings.adopting(bundle.manifest()).to_toml()?);
        let mut report = self.describe(&bundle);
        if let Some(folder) = &self.output {
            let inputs = Vec::from_iter(self.machine.files().chain(self.source.as_deref()));
            let manifest = bundle.manifest();
            for name in manifest.files.iter().chain(&manifest.other_files) {
                crate::output::spare(&folder.join(name), &inputs)?;
            }
            bundle.write(folder)?;
            report.line("folder", folder.display());
        }
        if self.estimate {
            let estimate = bundle::estimate(&bundle)
                .map_err(|cause| BackendError::Device(cause.to_string()))?;
            estimate.warnings().iter().for_each(console::warn);
            report.line("", estimate.to_string().trim_end());
            report.key("estimate", serde_json::to_value(estimate)?);
        }
        Ok(report)
    }

    fn machine(&self, settings: &Settings) -> Result<Machine> {
        let Some(source) = &self.source else {
            ensure!(
                settings.arch.is_some_and(|arch| !arch.is_wired()),
                "name a GRAPH; only --arch streamed makes a machine for any graph"
            );
            ensure!(
                !self.machine.names_a_problem(),
                "-k and the options for graphs need a GRAPH; --max-states sizes a general machine"
            );
            let mut sizing = settings.sizing();
            if let Some(wanted) = settings.multipliers {
                let rows = *sizing.rows.get_or_insert(if wanted {
                    Capacity::GENERAL_WITH_ROWS.rows
                } else {
                    0
                });
                ensure!(
                    wanted == (rows > 0),
                    "--multipliers={wanted} contradicts --max-rows {rows}"
                );
            }
            return Ok(Machine::general(&sizing)?);
        };
        let task = self.machine.input(source, settings)?.task;
        let (problem, design, anneal) = hardware::plan(&task, settings)?;
        let compiled = Job::new(&problem, design, &anneal, 0, 0..1).compile()?;
        compiled.warnings.iter().for_each(console::warn);
        Ok(compiled.machine)
    }

    fn describe(&self, bundle: &Bundle) -> Report {
        let (mut report, manifest) = (Report::new(), bundle.manifest());
        report.both("arch", name_of(&manifest.arch));
        report.both("core", manifest.core.as_str());
        report.both("kernel", manifest.kernel.as_str());
        report.both("files", manifest.files.clone());
        match self.source {
            Some(_) => report.both("cycles_per_sweep", number(bundle.cycles_per_sweep())),
            // A general machine's sweep is as long as the graph that it is given.
            None => report.key("cycles_per_sweep", ()),
        }
        report.both("replicas", manifest.replicas);
        report.both("fingerprint", manifest.fingerprint.as_str());
        if let Some(capacity) = manifest.capacity {
            report.line("capacity", capacity);
            report.key("capacity", serde_json::json!(capacity));
        }
        report
    }
}
