//! The files that a search writes.

use std::path::{Path, PathBuf};

use crate::plot::{self, Layout};
use anyhow::Result;
use clap::{ArgGroup, Args};
use pdit_formats as formats;
use pdit_model::TracePoint;
use pdit_solve::Settings;
use pdit_solve::{Solution, Strengths};

use crate::input::Input;
use crate::report::Report;
use crate::{console, output, score};

/// A trace has about this many points at most, unless the user asks for more.
const MOST_POINTS: u64 = 10_000;

#[derive(Debug, Args)]
#[command(next_help_heading = "Output", group = ArgGroup::new("traced").multiple(true))]
pub struct Outputs {
    /// Write one state a line, from 0, in the input's order. A model's FILE.sol has names and values
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write a CSV table of each vertex's name and state
    #[arg(long, value_name = "FILE.csv")]
    table: Option<PathBuf>,
    /// Write the settings that were chosen, for --config
    #[arg(long, value_name = "FILE.toml")]
    save_config: Option<PathBuf>,
    /// Write the best replica's cut, imbalance and bias by sweep, as CSV
    #[arg(long, value_name = "FILE.csv", group = "traced")]
    trace: Option<PathBuf>,
    /// Draw the trace, and the result on a lattice or at given coordinates
    #[arg(long, value_name = "FILE.svg", group = "traced")]
    plot: Option<PathBuf>,
    /// Trace every Nth sweep [default: all, up to 10000 of them]
    #[arg(long, value_name = "N", requires = "traced")]
    trace_every: Option<u64>,
    /// Two or three coordinates for each vertex, for --plot
    #[arg(long, value_name = "FILE", requires = "plot")]
    pub coordinates: Option<PathBuf>,
}

impl Outputs {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.output, &self.table].into_iter().flatten().map(AsRef::as_ref).chain(self.records())
    }

    /// The files that hold something other than the assignment.
    pub fn records(&self) -> impl Iterator<Item = &Path> {
        [&self.save_config, &self.trace, &self.plot].into_iter().flatten().map(AsRef::as_ref)
    }

    pub fn trace_every(&self, settings: &Settings) -> Option<u64> {
        let usual = settings.sweeps.unwrap_or(0).div_ceil(MOST_POINTS).max(1);
        (self.trace.is_some() || self.plot.is_some()).then(|| self.trace_every.unwrap_or(usual))
    }

    pub fn read_points(&self, input: &Input) -> Result<Option<Vec<[f64; 3]>>> {
        let read = |path| formats::read_coordinates(path, &input.names, &input.options);
        Ok(self.coordinates.as_deref().map(read).transpose()?)
    }

    /// Writes every file that it can: one failure does not cost the others. Only a success replaces
    /// the `start`.
    pub fn write(
        &self,
        report: &mut Report,
        title: &str,
        input: &Input,
        solution: &Solution,
        points: Option<&[[f64; 3]]>,
        start: Option<&Path>,
    ) {
        let (task, states) = (&input.task, &solution.states[..]);
        let in_users_terms = |point: &TracePoint| TracePoint {
            cost: task.objective_of(point.cost),
            ..point.clone()
        };
        let traced = solution.traced.as_ref().unwrap_or(&task.problem);
        // A multilevel run has no one λ, and its trace holds the bias itself.
        let given = solution.chosen.lambda.as_ref().map_or(&[1.0][..], Strengths::values);
        let lambda: Vec<_> = given.iter().copied().cycle().take(traced.constraints.len()).collect();
        let run = plot::Plot {
            title,
            cost_name: score::objective_name(task),
            problem: &task.problem,
            traced,
            lambda: &lambda,
            trace: &solution.trace.iter().map(in_users_terms).collect::<Vec<_>>(),
            states,
            layout: points.map(Layout::Points).or(input.lattice.as_ref().map(Layout::Lattice)),
        };
        let kept = start.filter(|_| !report.is_success());
        let mut write = |path: &Option<PathBuf>, contents: &dyn Fn() -> Result<Vec<u8>>| match path
        {
            Some(path) if output::spare(path, kept.as_slice()).is_err() => {
                console::note(format_args!("{} is left as it was", path.display()));
            }
            Some(path) => report.attempt(contents().and_then(|bytes| output::write(path, bytes))),
            None => {}
        };
        let is_sol =
            |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("sol"));
        let names_values = input.encoded.is_some() && self.output.as_ref().is_some_and(is_sol);
        let valued = input.encoded.as_ref().map(|encoded| (&encoded.model, encoded.values(states)));
        write(&self.output, &|| {
            Ok(match &valued {
                Some((model, values)) if names_values => model.solution_text(values).into(),
                Some((_, values)) => formats::states_text(values).into(),
                None => formats::states_text(states).into(),
            })
        });
        write(&self.table, &|| {
            Ok(match &valued {
                Some((model, values)) => model.values_csv(values).into(),
                None => formats::states_csv(&input.names, states, input.state_names.as_ref()),
            })
        });
        write(&self.save_config, &|| Ok(solution.chosen.to_toml()?.into()));
        write(&self.trace, &|| Ok(run.csv()?.into()));
        write(&self.plot, &|| Ok(run.svg()?.into()));
        let names = valued.as_ref().map_or(&input.names, |(model, _)| &model.names);
        if self.output.is_some()
            && self.table.is_none()
            && !names_values
            && !names.are_consecutive()
        {
            console::note("the output has no names; --table FILE.csv writes each beside its state");
        }
    }
}
