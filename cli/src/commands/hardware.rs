//! What the commands on hardware share: from the arguments to a job for one machine.

use std::borrow::Cow;
use std::path::Path;

use anyhow::{Result, bail};
use clap::{Arg, Args};
use pdit_model::{Anneal, Design, Problem};
use pdit_solve::{SEARCH, Settings, Task};

use crate::console;
use crate::input::{GraphArguments, GraphProblem, Input, SettingsArguments};

#[derive(Debug, Args)]
pub struct MachineArguments {
    /// The problem to pose on GRAPH [default: partition]
    #[arg(long)]
    problem: Option<GraphProblem>,
    #[command(flatten)]
    graph: GraphArguments,
    #[command(flatten)]
    settings: SettingsArguments,
}

/// Keeps the options of a search out of the help.
pub fn hide_search(argument: Arg) -> Arg {
    let is_search = argument.get_help_heading() == Some(SEARCH);
    argument.hide(is_search)
}

/// The same, but for `--design`, which gets this `help`.
pub fn hide_search_but_design(argument: Arg, help: &'static str) -> Arg {
    match argument.get_id() == "design" {
        true => argument.help(help).help_heading(None),
        false => hide_search(argument),
    }
}

impl MachineArguments {
    /// The settings. One file can serve a search too, so only flags are refused for being a search's.
    pub fn settings(&self) -> Result<Settings> {
        self.settings_beside(None)
    }

    /// The same for a command that takes a [`design`](Self::design).
    pub fn settings_beside_design(&self) -> Result<Settings> {
        self.settings_beside(self.design().and(Some("design")))
    }

    /// The folder of the flag `--design`.
    pub fn design(&self) -> Option<&Path> {
        self.settings.flags.design.as_deref()
    }

    fn settings_beside(&self, taken: Option<&str>) -> Result<Settings> {
        let (_, refused) = self.settings.flags.split_off_search();
        if let Some(flag) = refused.iter().find(|flag| Some(flag.as_str()) != taken) {
            bail!("--{flag} is for a search, such as `pdit partition`; it changes no hardware");
        }
        let (settings, mut unused) = self.settings.read()?.split_off_search();
        unused.retain(|key| Some(key.as_str()) != taken);
        if !unused.is_empty() {
            console::note(format_args!("only a search uses these settings: {}", unused.join(", ")));
        }
        Ok(settings)
    }

    pub fn input(&self, source: &Path, settings: &Settings) -> Result<Input> {
        Input::read_either(source, self.problem, &self.graph, settings)
    }

    /// The files that these arguments name.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.graph.files().chain(self.settings.config.as_deref())
    }

    /// Whether any argument describes a problem.
    pub fn names_a_problem(&self) -> bool {
        self.problem.is_some() || self.graph != GraphArguments::default()
    }
}

/// The problem, the design and the anneal of the flat run that `settings` asks for.
pub fn plan<'a>(task: &'a Task, settings: &Settings) -> Result<(Cow<'a, Problem>, Design, Anneal)> {
    Ok(pdit_api::runner::on_threads(settings.threads, || {
        pdit_solve::hardware_job(task, settings)
    })??)
}
