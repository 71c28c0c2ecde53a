//! `pdit sample`.

mod summary;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::{Arg, Args, ValueEnum};
use pdit_api::sampler::{self, Subject};
use pdit_formats::is_problem_file;
use pdit_model::Problem;
use pdit_model::kernel::Manifest;
use pdit_solve::sample::{Sampler, Sampling};
use pdit_solve::{Progress, Settings, Task};

use crate::input::{GraphArguments, GraphProblem, Input, SettingsArguments};
use crate::progress::Meter;
use crate::report::Report;
use crate::{console, output};
use summary::Run;

const SAMPLING: &str = "Sampling";
const OUTPUT: &str = "Output";

#[derive(Debug, Args)]
#[command(mut_args(for_sampling))]
pub struct Arguments {
    /// A problem file, a model, a graph, or a lattice such as torus:16x16. Several sizes of one model
    /// also give the crossings of their Binder cumulants
    #[arg(value_name = "PROBLEM", required = true)]
    sources: Vec<PathBuf>,
    /// The energy of a graph [default: potts]
    #[arg(long)]
    problem: Option<Energy>,
    /// In units of the objective. FROM:TO:COUNT is a ladder with equal steps
    #[arg(long, visible_alias = "temperatures", value_name = "T[,T...]", help_heading = SAMPLING)]
    #[arg(required = true, value_delimiter = ',', value_parser = ladder)]
    temperature: Vec<Ladder>,
    /// The samples at each temperature, over all replicas
    #[arg(long, value_name = "N", default_value_t = 10_000, help_heading = SAMPLING)]
    samples: u64,
    /// The sweeps before those of the first sample [default: measured]
    #[arg(long, value_name = "SWEEPS", help_heading = SAMPLING)]
    burn_in: Option<u64>,
    /// The sweeps from one of a replica's samples to its next [default: measured]
    #[arg(long, value_name = "SWEEPS", help_heading = SAMPLING)]
    thin: Option<u64>,
    /// Let neighbouring temperatures swap their states
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    #[arg(require_equals = true, help_heading = SAMPLING)]
    tempering: Option<bool>,
    /// The most sweeps between two attempts to swap [default: 32]
    #[arg(long, value_name = "SWEEPS", help_heading = SAMPLING)]
    swap_every: Option<u64>,
    /// Start each replica with all variables in one state [default: for a large ferromagnet]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
    #[arg(require_equals = true, help_heading = SAMPLING)]
    ordered: Option<bool>,
    /// Start every replica from the assignment in FILE
    #[arg(long, value_name = "FILE", help_heading = SAMPLING)]
    start: Option<PathBuf>,
    /// Write each sample's temperature, energy and states, to FILE.csv or FILE.npy
    #[arg(short, long, value_name = "FILE", help_heading = OUTPUT)]
    output: Option<PathBuf>,
    /// Draw the observables against the temperature
    #[arg(long, value_name = "FILE.svg", help_heading = OUTPUT)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    graph: GraphArguments,
    #[command(flatten)]
    settings: SettingsArguments,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Energy {
    /// The cut, so that positive weights make a ferromagnet
    Potts,
    /// The cut, maximised
    Maxcut,
    /// The edges within a color
    Color,
}

#[derive(Debug, Clone)]
struct Ladder(Vec<f64>);

fn ladder(text: &str) -> Result<Ladder, String> {
    let expected = || "expected a number, or FROM:TO:COUNT with a count from 2 to 4096".to_owned();
    let number = |part: &str| part.trim().parse::<f64>().map_err(|_| expected());
    let (from, to, count) = match text.split(':').collect::<Vec<_>>()[..] {
        [only] => return Ok(Ladder(vec![number(only)?])),
        [from, to, count] => (number(from)?, number(to)?, count.trim().parse::<u32>().ok()),
        _ => return Err(expected()),
    };
    let last = count.filter(|count| (2..=4096).contains(count)).ok_or_else(expected)? - 1;
    let rung = |step: u32| from + (to - from) * f64::from(step) / f64::from(last);
    // Twelve digits drop what binary fractions add to a round step.
    (0..=last)
        .map(|step| number(&format!("{:.11e}", rung(step))))
        .collect::<Result<_, _>>()
        .map(Ladder)
}

/// Keeps the options of searches and partitions out of the help.
fn for_sampling(argument: Arg) -> Arg {
    let (id, heading) = (argument.get_id().as_str(), argument.get_help_heading());
    let is_unused = Settings::KEYS.contains(&id) && !Sampler::takes(&id.replace('_', "-"));
    match id {
        _ if is_unused || heading == Some("Partition") => argument.hide(true),
        "parts" => argument
            .help("The number of states of a graph's vertices [default: 2]")
            .visible_alias("states"),
        "replicas" => argument.help("The independent replicas at each temperature [default: 64]"),
        _ if heading == Some(pdit_solve::SEARCH) => argument.help_heading("Run"),
        _ => argument,
    }
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let settings = self.settings.read()?;
        ensure!(
            self.sources.len() == 1 || (self.output.is_none() && self.start.is_none()),
            "--output and --start are for one problem, not {}",
            self.sources.len()
        );
        let inputs = self.sources.iter().map(|source| self.read(source, &settings));
        let inputs = inputs.collect::<Result<Vec<_>>>()?;
        self.check_outputs(&inputs, &settings)?;
        let start = self.start.as_deref().map(|path| inputs[0].read_states(path)).transpose()?;
        let sampling = Sampling {
            temperatures: self.temperature.iter().flat_map(|ladder| &ladder.0).copied().collect(),
            samples: self.samples,
            burn_in: self.burn_in,
            thin: self.thin,
            tempering: self.tempering == Some(true),
            swap_every: self.swap_every,
            ordered: self.ordered,
            starts: Vec::from_iter(start),
        };
        let (meter, mut runs) = (Meter::start(), Vec::new());
        for (done, (source, input)) in self.sources.iter().zip(&inputs).enumerate() {
            let output = self.output.as_deref().map(|path| (path, &input.names));
            let subject = Subject { task: &input.task, encoded: input.encoded.as_ref(), output };
            let shown = Shown { meter: &meter, done, all: inputs.len() };
            // Each problem has noise of its own, so that their errors are independent.
            let seed =
                settings.seed.unwrap_or(Settings::DEFAULT_SEED).wrapping_add((done as u64) << 32);
            let settings = Settings { seed: Some(seed), ..settings.clone() };
            let finished = sampler::run(subject, &sampling, &settings, &shown, &mut |_| {
                ControlFlow::Continue(())
            })?;
            let is_last = finished.sampled.interrupted || finished.sampled.fault.is_some();
            let title = source.file_name().unwrap_or_default().to_string_lossy().into_owned();
            runs.push(Run { title, input, finished });
            if is_last {
                break;
            }
        }
        let is_interrupted = meter.is_interrupted();
        drop(meter);
        if is_interrupted {
            console::warn("interrupted: these are the samples so far");
        }
        let mut report = summary::report(&runs)?;
        if let Some(path) = &self.plot {
            report.attempt(summary::plot(&runs).and_then(|svg| output::write(path, svg)));
        }
        Ok(report)
    }

    fn read(&self, source: &Path, settings: &Settings) -> Result<Input> {
        // Potts models are read as max-cuts are: with signed weights, and two states unless given.
        let is_potts =
            !is_problem_file(source) && self.problem.is_none_or(|own| own == Energy::Potts);
        let posed = match self.problem {
            Some(Energy::Color) => Some(GraphProblem::Color),
            given => (is_potts || given.is_some()).then_some(GraphProblem::Maxcut),
        };
        let mut input = Input::read_either(source, posed, &self.graph, settings)?;
        if is_potts {
            let graph = input.task.problem.graph.map_weights(|weight| -weight);
            input.task = Task::general(Problem { graph, ..input.task.problem }, false)?;
        }
        Ok(input)
    }

    fn check_outputs(&self, inputs: &[Input], settings: &Settings) -> Result<()> {
        let manifest = settings.xclbin.as_deref().map(Manifest::path_beside);
        let named = [&self.start, &self.settings.config, &settings.xclbin, &manifest];
        let read = (self.sources.iter().chain(named.into_iter().flatten()))
            .chain(inputs.iter().flat_map(|input| &input.sources))
            .map(AsRef::as_ref)
            .chain(self.graph.files());
        let written = [&self.output, &self.plot].into_iter().flatten().map(AsRef::as_ref);
        output::check(&Vec::from_iter(written), &Vec::<&Path>::from_iter(read))
    }
}

/// The progress through one of several problems.
struct Shown<'a> {
    meter: &'a Meter,
    done: usize,
    all: usize,
}

impl Progress for Shown<'_> {
    fn report(&self, fraction_done: f64, _best_feasible_cost: Option<f64>) {
        self.meter.show((self.done as f64 + fraction_done) / self.all as f64, String::new);
    }

    fn should_stop(&self) -> bool {
        self.meter.is_interrupted()
    }
}
