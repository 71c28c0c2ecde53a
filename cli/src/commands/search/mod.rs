//! `pdit partition`, `maxcut`, `color` and `solve`.

mod outputs;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::Args;
use pdit_api::runner::{self, Finished};
use pdit_model::kernel::Manifest;
use pdit_solve::Progress;
use pdit_solve::{Account, Backend, Settings, Task, name_of};
use serde_json::json;

use crate::input::{GraphArguments, GraphProblem, Input, SettingsArguments};
use crate::progress::Meter;
use crate::report::{Report, number, plain, rounded};
use crate::{console, output, score};
use outputs::Outputs;

#[derive(Debug, Args)]
pub struct OnGraph {
    /// A graph file, - for standard input, or a lattice such as grid:10x10x10 or torus:16x16
    #[arg(value_name = "GRAPH")]
    source: PathBuf,
    #[command(flatten)]
    graph: GraphArguments,
    #[command(flatten)]
    search: Search,
}

#[derive(Debug, Args)]
pub struct OnFile {
    /// A PROBLEM.toml, a MODEL.lp or a MODEL.qubo
    #[arg(value_name = "PROBLEM")]
    source: PathBuf,
    #[command(flatten)]
    search: Search,
}

#[derive(Debug, Args)]
struct Search {
    #[command(flatten)]
    settings: SettingsArguments,
    /// Refine the assignment in FILE, rather than start at random
    #[arg(long, value_name = "FILE", help_heading = pdit_solve::SEARCH)]
    start: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
}

impl OnGraph {
    pub fn run(&self, problem: GraphProblem) -> Result<Report> {
        let begun = Instant::now();
        let settings =
            self.search.begin(&Vec::from_iter(self.graph.files().chain([&*self.source])))?;
        let input = self.graph.load(&self.source, problem, &settings)?;
        self.search.run(&self.source, &input, &settings, begun)
    }
}

impl OnFile {
    pub fn run(&self) -> Result<Report> {
        let begun = Instant::now();
        let settings = self.search.begin(&[&self.source])?;
        let input = Input::read_problem(&self.source, &settings)?;
        self.search.outputs(&settings).try_for_each(|path| output::spare(path, &input.sources))?;
        self.search.run(&self.source, &input, &settings, begun)
    }
}

impl Search {
    /// Reads the settings, and checks that the outputs can be written and replace no input.
    fn begin(&self, inputs: &[&Path]) -> Result<Settings> {
        let settings = self.settings.read()?;
        let manifest = settings.xclbin.as_deref().map(Manifest::path_beside);
        let design = settings.design.as_deref().map(Manifest::path_in);
        let staircase = settings.staircase.as_ref().and_then(|own| Some(own.file()?.to_owned()));
        let others = [
            &staircase,
            &self.settings.config,
            &self.outputs.coordinates,
            &settings.xclbin,
            &manifest,
            &design,
            &settings.port,
        ];
        let inputs = inputs.iter().copied().chain(others.into_iter().flatten().map(AsRef::as_ref));
        output::check(&Vec::from_iter(self.outputs(&settings)), &Vec::from_iter(inputs))?;
        // A result may replace the assignment that it refines.
        for path in self.outputs.records().chain(settings.vcd.as_deref()) {
            output::spare(path, self.start.as_slice())?;
        }
        Ok(settings)
    }

    fn outputs<'a>(&'a self, settings: &'a Settings) -> impl Iterator<Item = &'a Path> {
        self.outputs.files().chain(settings.vcd.as_deref())
    }

    fn run(
        &self,
        source: &Path,
        input: &Input,
        settings: &Settings,
        begun: Instant,
    ) -> Result<Report> {
        let task = &input.task;
        note_slow_backend(settings);
        let points = self.outputs.read_points(input)?;
        let settings = Settings {
            start: self.start.as_deref().map(|path| input.read_states(path)).transpose()?,
            trace_every: self.outputs.trace_every(settings),
            ..settings.clone()
        };
        let mut run =
            runner::run(task, &settings, begun.elapsed(), &Shown { meter: Meter::start(), task })?;
        runner::restate_claims(task, input.encoded.as_ref(), &mut run.solution);
        let solution = &run.solution;
        run.notes.iter().for_each(console::note);
        solution.warnings.iter().for_each(console::warn);
        if solution.interrupted {
            console::warn("interrupted: this is the best result so far");
        }
        if !solution.feasible && settings.preset.is_some() && settings.lambda.is_none() {
            console::note(
                "the preset's lambda suits the 1,000-vertex cube, and makes larger graphs \
                 oscillate. Give --lambda (the paper has 20/15606 for 4elt at k = 4), or drop the \
                 preset to have it chosen",
            );
        }
        let chosen = &solution.chosen;
        let mut report = Report::new();
        score::describe(&mut report, input, &solution.states);
        describe_status(&mut report, task, &run);
        describe_effort(&mut report, task, &run);
        describe_operators(&mut report, &solution.operators);
        describe_settings(&mut report, chosen);
        report.key("backend", name_of(&run.backend));
        report.key("vertices", task.problem.vertex_count());
        report.key("edges", task.problem.graph.edge_count());
        if input.encoded.is_none() && !input.names.are_consecutive() {
            report.key("names", score::names_json(&input.names));
        }
        report.key("warnings", [&input.warnings[..], &solution.warnings[..]].concat());
        let title = source.file_name().unwrap_or_default().to_string_lossy();
        self.outputs.write(
            &mut report,
            &title,
            input,
            solution,
            points.as_deref(),
            self.start.as_deref(),
        );
        Ok(report)
    }
}

/// The default effort is the same on every back end, so that the result is.
fn note_slow_backend(settings: &Settings) {
    let is_slow = matches!(settings.backend, Some(Backend::Cycle | Backend::Rtl));
    if is_slow && settings.time_limit.is_none() && settings.sweeps.and(settings.replicas).is_none()
    {
        console::note(
            "this back end simulates every clock; for a short run give --sweeps 1000 --replicas 2",
        );
    }
}

fn describe_status(report: &mut Report, task: &Task, run: &Finished) {
    report.both("status", name_of(&run.solution.status));
    if let Some(cost) = run.solution.bound {
        score::describe_value(report, "bound", task.objective_of(cost));
    }
}

fn describe_operators(report: &mut Report, accounts: &[Account]) {
    let entry = |account: &Account| {
        json!({
            "name": account.name,
            "on": account.place(),
            "seconds": account.seconds,
            "gain": number(account.gain),
            "improvements": account.improvements,
        })
    };
    report.key("operators", Vec::from_iter(accounts.iter().map(entry)));
    let all: f64 = accounts.iter().map(|account| account.seconds).sum();
    let on_machine = accounts.iter().filter(|account| account.is_on_machine);
    let share =
        on_machine.fold(0.0, |sum, account| sum + account.seconds) / all.max(f64::MIN_POSITIVE);
    report.line(
        "machine",
        format_args!("{:.0}% of the time; the rest was the host's", 100.0 * share),
    );
}

fn describe_effort(report: &mut Report, task: &Task, run: &Finished) {
    let solution = &run.solution;
    let succeeded = |cost, feasible| task.is_success(cost, feasible);
    let replicas = solution.replicas.iter().map(|replica| {
        json!({
            score::objective_name(task): number(task.objective_of(replica.cost)),
            "feasible": succeeded(replica.cost, replica.feasible),
            "sweeps": replica.sweeps,
        })
    });
    report.key("replicas", replicas.collect::<Vec<_>>());
    let good = || solution.replicas.iter().filter(|r| succeeded(r.cost, r.feasible));
    let (all, best) = (solution.replicas.len(), good().filter(|r| r.cost == solution.cost).count());
    report.line(
        "replicas",
        format_args!("{all}: {} feasible, {best} as good as this", good().count()),
    );
    report.key("seconds", run.seconds);
    report.key("updates", solution.updates);
    report.line("time", format_args!("{:.3} s for {:.3e} updates", run.seconds, solution.updates));
    if let Some(cycles) = solution.cycles {
        report.key("cycles", cycles);
        report.line("cycles", format_args!("{cycles} clocks of the machine"));
    }
    if let Some(card) = run.modelled {
        let keys = json!({
            "seconds": card.seconds,
            "kernel_seconds": card.kernel_seconds,
            "host_seconds": card.host_seconds,
            "launches": card.launches,
            "engines": card.engines,
            "replicas": card.replicas,
        });
        report.key("modelled", keys);
        let [all, kernel, host] =
            [card.seconds, card.kernel_seconds, card.host_seconds].map(|time| 1e3 * time);
        report.line(
            "on the card",
            format_args!(
                "{all:.1} ms, modelled: {kernel:.1} of clocks, and {host:.1} measured on the host"
            ),
        );
    }
    if let Some(driver) = run.driver {
        report.key("driver", json!(driver));
    }
    report.key("interrupted", solution.interrupted);
    if let Some(fault) = &solution.fault {
        report.key("fault", fault.as_str());
        report
            .fail(format_args!("{fault}\nThe result is that of the batches done before the fault"));
    }
}

fn describe_settings(report: &mut Report, chosen: &Settings) {
    let entries = chosen.entries();
    let brief = |value: &serde_json::Value| match value.as_f64().filter(|_| value.is_f64()) {
        Some(value) => rounded(format!("{value:.2e}").parse().unwrap_or(value)),
        None => plain(value),
    };
    let pairs: Vec<_> =
        entries.iter().map(|(key, value)| format!("{key} {}", brief(value))).collect();
    report.line("settings", pairs.join(", "));
    report.key("settings", entries);
}

struct Shown<'a> {
    meter: Meter,
    task: &'a Task,
}

impl Progress for Shown<'_> {
    fn report(&self, fraction_done: f64, best_feasible_cost: Option<f64>) {
        let describe = |cost| {
            let value = rounded(self.task.objective_of(cost));
            format!("({} {value})", score::objective_name(self.task))
        };
        self.meter.show(fraction_done, || best_feasible_cost.map(describe).unwrap_or_default());
    }

    fn should_stop(&self) -> bool {
        self.meter.is_interrupted()
    }
}
