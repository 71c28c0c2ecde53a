//! `pdit experiment`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use pdit_experiments::{Experiment, Options, Size};
use pdit_model::BackendError;
use pdit_solve::Settings;

use crate::console;
use crate::progress::Meter;
use crate::report::Report;

#[derive(Debug, Args)]
pub struct Arguments {
    /// critical, dynamics, quality, long, tts, stability or sparsity
    experiment: Experiment,
    /// The folder for the tables and plots
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Use the paper's sizes, which take hours. The same command resumes after an interruption
    #[arg(long)]
    full: bool,
    /// Use sizes that take seconds, to try the set-up
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// The paper's 4elt, or a graph to take its place [default: 4elt.graph, here or in data/]
    #[arg(long, value_name = "FILE")]
    graph: Option<PathBuf>,
    /// A Python with dwave-samplers, for the Tabu solver in tts [default: python3]
    #[arg(long, value_name = "FILE")]
    python: Option<PathBuf>,
    /// Decides all noise
    #[arg(long, value_name = "S", default_value_t = Settings::DEFAULT_SEED)]
    seed: u64,
    /// The number of threads [default: one a core]
    #[arg(long, value_name = "T")]
    threads: Option<usize>,
}

impl Arguments {
    pub fn run(&self) -> Result<Report> {
        let meter = Meter::start();
        let progress = |fraction_done| {
            meter.show(fraction_done, String::new);
            if meter.is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let options = Options {
            size: match (self.quick, self.full) {
                (true, _) => Size::Quick,
                (_, true) => Size::Full,
                _ => Size::Standard,
            },
            seed: self.seed,
            graph: self.graph.clone(),
            python: self.python.clone(),
            progress: &progress,
            ..Options::new(&self.output)
        };
        let outcome = pdit_api::runner::on_threads(self.threads, || {
            pdit_experiments::run(self.experiment, &options)
        })?;
        drop(meter);
        let summary = outcome.map_err(|error| {
            let blame =
                if error.is_bad_input() { BackendError::Input } else { BackendError::Device };
            blame(error.to_string())
        })?;
        summary.warnings.iter().for_each(console::warn);
        let mut report = Report::new();
        report.keys_of(&summary)?;
        report.line("", summary.to_string().trim_end());
        Ok(report)
    }
}
