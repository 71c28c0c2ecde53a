//! From the arguments that name files to a problem.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use pdit_formats::{
    self as formats, Columns, Decimal, Delimiter, EdgeWeights, Encoded, Encoding, Format,
    GraphFile, Names, Purpose, ReadOptions, Repeats, is_problem_file,
};
use pdit_model::lattice::Lattice;
use pdit_model::{Partitioning, State, memory};
use pdit_solve::{Settings, Task};

use crate::console;

const READING: &str = "Reading (detected unless given)";
const PARTITION: &str = "Partition";

/// The problems that are posed on a graph.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum GraphProblem {
    #[default]
    Partition,
    Maxcut,
    Color,
}

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = READING)]
pub struct ReadArguments {
    /// metis, chaco, mtx, dimacs, gset, scotch, edges, matrix or adjlist
    #[arg(long)]
    format: Option<Format>,
    /// What becomes of edge weights or a matrix's values: values, absolute or ignore
    #[arg(long, value_name = "RULE")]
    edge_weights: Option<EdgeWeights>,
    /// The weight of an edge that is listed more than once: sum or max
    #[arg(long, value_name = "RULE")]
    repeats: Option<Repeats>,
    /// Whether an edge list's first row holds headings
    #[arg(long, value_parser = PossibleValuesParser::new(["yes", "no"]).map(|word| word == "yes"))]
    header: Option<bool>,
    /// An edge list's columns, by heading or by number from 1
    #[arg(long, value_name = "FROM,TO[,WEIGHT]")]
    columns: Option<Columns>,
    /// What separates a table's cells: space, tab, comma, semicolon or bar
    #[arg(long)]
    delimiter: Option<Delimiter>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The text's encoding, such as windows-1252
    #[arg(long)]
    encoding: Option<Encoding>,
}

#[derive(Debug, Default, PartialEq, Args)]
#[command(next_help_heading = PARTITION)]
pub struct PartitionArguments {
    /// The parts' relative sizes
    #[arg(long, value_name = "A,B,...", value_delimiter = ',', conflicts_with = "shares_file")]
    shares: Option<Vec<f64>>,
    /// The parts' target sizes, as in METIS's -tpwgts
    #[arg(long, value_name = "FILE")]
    shares_file: Option<PathBuf>,
    /// One or more weights for each vertex, in place of the graph file's
    #[arg(long, value_name = "FILE")]
    vertex_weights: Option<PathBuf>,
}

/// All that turns a graph into a problem, but for the kind of problem.
#[derive(Debug, Default, PartialEq, Args)]
pub struct GraphArguments {
    /// The number of parts or colors
    #[arg(short = 'k', long, visible_alias = "colors", value_name = "K")]
    parts: Option<usize>,
    /// For each vertex, the part or color that it must have, or -1
    #[arg(long, value_name = "FILE")]
    fixed: Option<PathBuf>,
    #[command(flatten)]
    partition: PartitionArguments,
    #[command(flatten)]
    read: ReadArguments,
}

/// A problem, with what its files call things.
pub struct Input {
    pub task: Task,
    pub names: Names,
    pub state_names: Option<Names>,
    /// The variables of a model or of clauses, whose bits the problem is over.
    pub encoded: Option<Encoded>,
    pub lattice: Option<Lattice>,
    /// For the other files that list the vertices.
    pub options: ReadOptions,
    /// The files that a problem file names.
    pub sources: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

impl Input {
    /// Reads a problem file if `source` is one, and otherwise poses `problem` on a graph.
    pub fn read_either(
        source: &Path,
        problem: Option<GraphProblem>,
        graph: &GraphArguments,
        settings: &Settings,
    ) -> Result<Self> {
        if !is_problem_file(source) {
            return graph.load(source, problem.unwrap_or_default(), settings);
        }
        ensure!(
            problem.is_none() && *graph == GraphArguments::default(),
            "{} states its whole problem, so -k, --problem and the options for graphs do not apply",
            source.display()
        );
        Self::read_problem(source, settings)
    }

    pub fn read_problem(path: &Path, settings: &Settings) -> Result<Self> {
        if let Some(key) = settings.rule_of_parts() {
            bail!("--{key} is for partitions; a problem file has its own constraints");
        }
        let file = formats::read_problem(path)?;
        file.warnings.iter().for_each(console::warn);
        Ok(Self {
            task: Task::general(file.problem, file.maximise)?,
            names: file.variables,
            state_names: Some(file.states),
            encoded: file.encoded,
            lattice: None,
            options: ReadOptions::default(),
            sources: file.sources,
            warnings: file.warnings,
        })
    }

    /// Reads one state for each vertex.
    pub fn read_states(&self, path: &Path) -> Result<Vec<State>> {
        if let Some(encoded) = &self.encoded {
            return Ok(encoded.states(&read_values(encoded, path)?));
        }
        let states = match &self.state_names {
            Some(states) => formats::read_named_states(path, &self.names, states, &self.options),
            None => formats::read_states(path, &self.names, &self.options),
        }?;
        let count = |vertex| self.task.problem.domain(vertex).states;
        if let Some(vertex) = (0..states.len()).find(|&vertex| states[vertex] >= count(vertex)) {
            let (file, name, state) = (path.display(), self.names.get(vertex), states[vertex]);
            bail!(
                "{file}: vertex {name} has state {state}, but the states are 0 to {}",
                count(vertex) - 1
            );
        }
        Ok(states)
    }
}

/// Refuses a graph on which even one sweep of one replica would not fit the memory.
fn check_room(source: &Path, (vertices, edges): (u128, u128)) -> Result<()> {
    memory::check_search(vertices, edges).with_context(|| source.display().to_string())
}

/// Reads a value for each variable of a model.
pub fn read_values(encoded: &Encoded, path: &Path) -> Result<Vec<f64>> {
    let (values, warning) = encoded.model.read_values(path)?;
    warning.iter().for_each(|warning| console::warn(format_args!("{}: {warning}", path.display())));
    Ok(values)
}

impl GraphArguments {
    /// The files that these arguments name.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let partition = &self.partition;
        [&self.fixed, &partition.shares_file, &partition.vertex_weights]
            .into_iter()
            .flatten()
            .map(AsRef::as_ref)
    }

    /// The number of parts, if `-k` or `--shares` gives it.
    pub fn stated_parts(&self) -> Option<usize> {
        self.parts.or(self.partition.shares.as_ref().map(Vec::len))
    }

    pub fn load(&self, source: &Path, problem: GraphProblem, settings: &Settings) -> Result<Input> {
        let usual = (problem == GraphProblem::Maxcut).then_some(2);
        let parts =
            self.stated_parts().or(usual).context("give the number of parts or colors with -k")?;
        // A lattice that fits may still be too large to search, and building it takes seconds.
        let lattice = source.to_str().and_then(|name| name.parse::<Lattice>().ok());
        lattice.map(|lattice| check_room(source, lattice.size())).transpose()?;
        let file = self.read_graph(source, problem)?;
        if file.lattice.is_none() {
            check_room(
                source,
                (file.graph.vertex_count() as u128, file.graph.edge_count() as u128),
            )?;
        }
        self.pose(file, problem, parts, settings)
    }

    pub fn read_graph(&self, source: &Path, problem: GraphProblem) -> Result<GraphFile> {
        ensure!(
            !is_problem_file(source),
            "{} is a problem file: give it to `pdit solve`",
            source.display()
        );
        let file = formats::read_graph(source, &self.read.options(problem))?;
        file.warnings.iter().for_each(console::warn);
        Ok(file)
    }

    /// The options for the files beside the graph.
    pub fn list_options(&self) -> ReadOptions {
        ReadOptions {
            decimal: self.read.decimal,
            encoding: self.read.encoding,
            ..ReadOptions::default()
        }
    }

    /// The vertex weights that `--vertex-weights` or else the graph's file gives.
    pub fn take_vertex_weights(&self, file: &mut GraphFile) -> Result<Vec<Vec<i64>>> {
        Ok(match &self.partition.vertex_weights {
            Some(path) => formats::read_vertex_weights(path, &file.names, &self.list_options())?,
            None => std::mem::take(&mut file.vertex_weights),
        })
    }

    /// Whether any of these arguments says which assignments are feasible.
    pub fn constrains(&self) -> bool {
        self.fixed.is_some()
            || self.partition.shares.is_some()
            || self.partition.shares_file.is_some()
    }

    pub fn pose(
        &self,
        mut file: GraphFile,
        problem: GraphProblem,
        parts: usize,
        settings: &Settings,
    ) -> Result<Input> {
        let options = self.list_options();
        let read_fixed = |path: &PathBuf| formats::read_fixed(path, &file.names, &options);
        let fixed = self.fixed.as_ref().map(read_fixed).transpose()?;
        let task = if problem == GraphProblem::Partition {
            let read_shares = |path: &PathBuf| formats::read_target_sizes(path, parts, &options);
            let listed = self.partition.shares_file.as_ref().map(read_shares).transpose()?;
            let partitioning = Partitioning {
                vertex_weights: self.take_vertex_weights(&mut file)?,
                shares: listed.or_else(|| self.partition.shares.clone()),
                fixed,
                ..settings.partitioning(parts)
            };
            Task::partition(file.graph, &partitioning)?
        } else {
            ensure!(
                self.partition == PartitionArguments::default()
                    && settings.rule_of_parts().is_none(),
                "--imbalance, --underweight, --connected, --shares and --vertex-weights are for \
                 partitions; `pdit solve` puts constraints on other problems"
            );
            let pose = if problem == GraphProblem::Maxcut { Task::maxcut } else { Task::coloring };
            let Task { problem, kind } = pose(&file.graph, parts).context("-k is out of range")?;
            Task::checked(pdit_model::Problem { fixed, ..problem }, kind)?
        };
        let GraphFile { names, lattice, warnings, .. } = file;
        Ok(Input {
            task,
            names,
            state_names: None,
            encoded: None,
            lattice,
            options,
            sources: Vec::new(),
            warnings,
        })
    }
}

impl ReadArguments {
    fn options(&self, problem: GraphProblem) -> ReadOptions {
        ReadOptions {
            purpose: match problem {
                GraphProblem::Partition => Purpose::Partition,
                GraphProblem::Maxcut => Purpose::Signed,
                GraphProblem::Color => Purpose::Color,
            },
            format: self.format,
            edge_weights: self.edge_weights,
            repeats: self.repeats,
            header: self.header,
            columns: self.columns.clone(),
            delimiter: self.delimiter,
            decimal: self.decimal,
            encoding: self.encoding,
        }
    }
}

/// The settings of a command: its flags, over a configuration file.
#[derive(Debug, Args)]
pub struct SettingsArguments {
    /// Read settings from a TOML file whose keys are these flags' names; flags override it
    #[arg(long, value_name = "FILE", help_heading = "Run")]
    pub config: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Settings,
}

impl SettingsArguments {
    pub fn read(&self) -> Result<Settings> {
        let file = self.config.as_deref().map(pdit_api::runner::read_settings).transpose()?;
        Ok(self.flags.clone().over(file.unwrap_or_default()))
    }
}
