//! `pdit generate`.

mod fit;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use clap::Args;
use pdit_hdl::bundle::{self, Bundle, Estimate};
use pdit_model::BackendError;
use pdit_model::board::{Board, Room};
use pdit_model::kernel::{Target, Unit};
use pdit_model::machine::Capacity;
use pdit_model::{Compiled, Job, Machine};
use pdit_solve::{Settings, Task, name_of};
use serde_json::{Value, json};

use self::fit::Fitter;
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
    /// Report Yosys's estimate of the resources, against the board's
    #[arg(long)]
    estimate: bool,
    /// u250, u55c, u50, ulx3s-85f, arty-a7-100 or a FILE.toml. A design past its room is refused [default: u250, which only warns]
    #[arg(long, value_name = "NAME")]
    board: Option<PathBuf>,
    /// The core's clock [default: the board's; on a card 250 for --arch interleaved and streamed, and otherwise 100]
    #[arg(long, value_name = "MHZ")]
    clock: Option<u32>,
    #[command(flatten)]
    machine: MachineArguments,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let board = self.board.as_ref().map_or_else(|| Ok(Board::usual()), Board::open)?;
        let given = self.machine.settings()?;
        let input = self.source.as_ref().map(|source| self.machine.input(source, &given));
        let task = input.transpose()?.map(|input| input.task);
        let given = match &task {
            Some(task) => with_engines(task, given, &board)?,
            None => given,
        };
        let machine_of = |settings: &Settings| match &task {
            Some(task) => Ok(compile(task, settings)?.machine.on(&board)),
            None => Ok(self.general(settings)?.on(&board)),
        };
        let fitter = Fitter { machine_of: &machine_of, is_general: task.is_none() };
        // Without a board the open sizes are those of earlier releases, as is the fingerprint.
        let narrows = self.board.is_some() && !given.fills_card();
        let settings = narrows.then(|| fitter.narrowed(&given)).flatten().unwrap_or(given);
        let machine = match &task {
            Some(task) => {
                let compiled = compile(task, &settings)?;
                compiled.warnings.iter().for_each(console::warn);
                compiled.machine.on(&board)
            }
            None => machine_of(&settings)?,
        };
        let mut bundle = self.bundle(&machine, &settings)?;
        bundle.add_file("settings.toml", self.stored(&settings, &bundle)?);

        let estimate = self.estimate.then(|| bundle::estimate(&bundle)).transpose();
        let needs = match &estimate {
            Ok(Some(estimate)) => estimate.units.iter().map(|unit| unit.1.room()).collect(),
            _ => bundle.forecasts(),
        };
        let mut misfit = bundle.misfit(&machine, &needs)?;
        if let Some(misfit) = &mut misfit {
            if misfit.flags.is_empty() {
                misfit.flags.extend(fitter.advice(&settings));
            }
            if misfit.is_past_room && self.board.is_some() && self.output.is_some() {
                bail!("this design does not fit the {}: {misfit}", board.name);
            }
        }
        let mut report = self.describe(&bundle);
        self.write(&bundle, &mut report)?;
        let estimate = estimate.map_err(|cause| BackendError::Device(cause.to_string()))?;
        self.describe_units(&mut report, &machine, &bundle, estimate.as_ref());
        if let Some(estimate) = estimate {
            report.line("", estimate.to_string().trim_end());
            let mut keys = serde_json::to_value(&estimate)?;
            // Scripts for earlier releases find the device under the board's name.
            if board == Board::usual() {
                keys[board.name.to_lowercase()] = keys["device"].clone();
            }
            report.key("estimate", keys);
        }
        if let Some(misfit) = misfit {
            console::warn(format_args!("this design is unlikely to be placed: {misfit}"));
        }
        Ok(report)
    }

    /// The text of the design's `settings.toml`.
    fn stored(&self, settings: &Settings, bundle: &Bundle) -> Result<String> {
        // A general machine's rows are there for the problems that want them, and bind no other.
        let multipliers = settings.multipliers.filter(|_| self.source.is_some());
        let (compute_units, fill_card, threads) = (None, None, None);
        let settings =
            Settings { compute_units, fill_card, threads, multipliers, ..settings.clone() };
        Ok(settings.adopting(bundle.manifest()).to_toml()?)
    }

    fn write(&self, bundle: &Bundle, report: &mut Report) -> Result<()> {
        let Some(folder) = &self.output else { return Ok(()) };
        let named = self.source.iter().chain(&self.board).map(AsRef::as_ref);
        let (inputs, manifest) =
            (Vec::from_iter(self.machine.files().chain(named)), bundle.manifest());
        for name in manifest.files.iter().chain(&manifest.other_files) {
            crate::output::spare(&folder.join(name), &inputs)?;
        }
        bundle.write(folder)?;
        report.line("folder", folder.display());
        Ok(())
    }

    fn bundle(&self, machine: &Machine, settings: &Settings) -> Result<Bundle> {
        settings.check_units()?;
        let usual = Target::usual(machine);
        let clock_mhz = self.clock.unwrap_or(usual.clock_mhz);
        if settings.fills_card() {
            return Ok(Bundle::filling(machine, clock_mhz, settings.lanes)?);
        }
        let compute_units = settings.compute_units.unwrap_or(usual.compute_units);
        let target = Target { clock_mhz, compute_units };
        if compute_units > 1 && settings.lanes.is_none() && !machine.arch.is_wired() {
            return Ok(Bundle::new(&bundle::narrowed_for(machine, compute_units)?, target)?);
        }
        Ok(Bundle::new(machine, target)?)
    }

    /// The machine for no graph in particular.
    fn general(&self, settings: &Settings) -> Result<Machine> {
        ensure!(
            settings.arch.is_some_and(|arch| !arch.is_wired()),
            "name a GRAPH; only --arch streamed makes a machine for any graph"
        );
        ensure!(
            !self.machine.names_a_problem(),
            "-k and the options for graphs need a GRAPH; --max-states sizes a general machine"
        );
        let mut sizing = settings.sizing();
        sizing.live = settings.live_rows;
        if let Some(wanted) = settings.multipliers {
            let rows = *sizing.rows.get_or_insert(if wanted {
                Capacity::GENERAL_WITH_ROWS.rows
            } else {
                0
            });
            ensure!(wanted == (rows > 0), "--multipliers={wanted} contradicts --max-rows {rows}");
        }
        Ok(Machine::general(&sizing)?)
    }

    fn describe(&self, bundle: &Bundle) -> Report {
        let (mut report, manifest) = (Report::new(), bundle.manifest());
        report.both("arch", name_of(&manifest.arch));
        report.both("board", manifest.board.clone());
        report.both("clock_mhz", manifest.target.clock_mhz);
        if let Some(port) = manifest.serial {
            report.both("baud", port.baud);
        }
        report.both("core", manifest.core.as_str());
        report.both("kernel", manifest.kernel.as_str());
        report.both("files", manifest.files.clone());
        match self.source {
            Some(_) => {
                report.both("cycles_per_sweep", number(bundle.cycles_per_sweep(manifest.replicas)))
            }
            // A general machine's sweep is as long as the graph that it is given.
            None => report.key("cycles_per_sweep", ()),
        }
        report.both("replicas", manifest.replicas);
        report.both("fingerprint", manifest.fingerprint.as_str());
        if let Some(capacity) = manifest.capacity {
            report.line("capacity", capacity);
            report.key("capacity", json!(capacity));
        }
        report
    }

    fn describe_units(
        &self,
        report: &mut Report,
        machine: &Machine,
        bundle: &Bundle,
        estimate: Option<&Estimate>,
    ) {
        let (units, forecasts) = (&bundle.manifest().units, bundle.forecasts());
        let cycles = |replicas| self.source.as_ref().map(|_| bundle.cycles_per_sweep(replicas));
        let describe = |(index, Unit { slr, kernel, replicas }): (usize, &Unit)| {
            let mut unit = json!({ "slr": slr, "kernel": kernel, "replicas": replicas });
            unit["cycles_per_sweep"] = json!(cycles(*replicas).map(number));
            add_amounts(&mut unit["forecast"], forecasts[index]);
            if let Some(estimate) = estimate {
                add_amounts(&mut unit, estimate.units[index].1.room());
            }
            unit
        };
        report.key("units", Vec::from_iter(units.iter().enumerate().map(describe)));
        let place = |unit: &Unit| Some(format!("{} replicas in SLR{}", unit.replicas, unit.slr?));
        if let Some(places) = units.iter().map(place).collect::<Option<Vec<_>>>() {
            report.line("units", places.join(", "));
        }
        match cycles(units.iter().map(|unit| unit.replicas).sum()) {
            Some(cycles) => {
                let updates = machine.free_count() as f64 / cycles;
                report.line("updates per clock", format_args!("{updates:.1}"));
                report.key("updates_per_clock", number(updates));
            }
            None => report.key("updates_per_clock", ()),
        }
    }
}

fn compile(task: &Task, settings: &Settings) -> Result<Compiled> {
    let (problem, design, anneal) = hardware::plan(task, settings)?;
    Ok(Job::new(&problem, design, &anneal, 0, 0..1).compile()?)
}

fn add_amounts(object: &mut Value, used: Room) {
    let keys = ["luts", "flip_flops", "dsps", "brams", "urams"];
    keys.into_iter().zip(used.amounts()).for_each(|(key, amount)| object[key] = amount.into());
}

/// `given`, with the engines that suit a card filled for `task`, if it leaves them and the lanes open.
fn with_engines(task: &Task, given: Settings, board: &Arc<Board>) -> Result<Settings> {
    let is_streamed = given.arch.is_some_and(|arch| !arch.is_wired());
    if !(is_streamed && given.fills_card() && given.engines.or(given.lanes).is_none()) {
        return Ok(given);
    }
    let (problem, design, anneal) = hardware::plan(task, &given)?;
    let engines = bundle::engines_for(|engines| {
        let mut job = Job::new(&problem, design, &anneal, 0, 0..1);
        job.design.sizing.engines = Some(engines);
        Some(job.compile().ok()?.machine.on(board))
    })?;
    Ok(Settings { engines: (engines > 1).then_some(engines), ..given })
}
