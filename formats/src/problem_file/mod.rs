//! The problem file of `pdit solve`. `docs/models.md` is its reference.

mod constraints;
mod forbidden;
mod objective;
mod scope;
mod value;

use std::path::{Path, PathBuf};

use super::Encoded;
use super::error::{Fault, Result};
use super::model_format::{self, ModelFormat};
use super::per_vertex::read_named_states;
use super::text::Text;
use super::{GraphFile, MAX_UNLISTED_VERTICES, Names, Purpose, ReadError, ReadOptions, read_graph};
use objective::Objective;
use pdit_model::lattice::Lattice;
use pdit_model::{Problem, Row, State};
use scope::{Scope, declare};
use value::{Section, Value};

/// The newest version of the format that this release reads.
pub const PROBLEM_VERSION: i64 = 2;
/// The most numbers that a problem's fields, tables and constraints may expand to.
pub const MAX_PROBLEM_VALUES: usize = 100_000_000;

const KEYS: &[&str] = &[
    "version",
    "goal",
    "variables",
    "states",
    "domains",
    "offset",
    "couplings",
    "fields",
    "tables",
    "qubo",
    "fixed",
    "constraints",
];
const TABLE_KEYS: &[&str] = &["pairs", "values", "forbidden"];
const COUPLING_KEYS: &[&str] = &["edges", "file", "when", "scale"];
const FILE_KEYS: &[&str] =
    &["format", "edge_weights", "repeats", "header", "columns", "delimiter", "decimal", "encoding"];

/// A problem, with what its file calls things.
#[derive(Debug, Clone, PartialEq)]
pub struct ProblemFile {
    /// What to minimise: the file's objective, negated if that is to be maximised.
    pub problem: Problem,
    /// The names of the vertices of `problem`.
    pub variables: Names,
    /// The names of its states.
    pub states: Names,
    /// Whether the file's goal is to maximise.
    pub maximise: bool,
    /// For a model or clauses, their own variables and rows: `problem` is over their bits.
    pub encoded: Option<Encoded>,
    /// The graph files that it names.
    pub sources: Vec<PathBuf>,
    /// What was dropped, merged or assumed. Show these to the user.
    pub warnings: Vec<String>,
}

impl ProblemFile {
    /// The value of the file's objective at `states`.
    pub fn objective(&self, states: &[State]) -> f64 {
        let cost = self.problem.cost(states);
        if self.maximise { 0.0 - cost } else { cost }
    }

    /// Reads a state for every variable, by number or by name.
    pub fn read_states(
        &self,
        source: &Path,
        options: &ReadOptions,
    ) -> std::result::Result<Vec<State>, ReadError> {
        read_named_states(source, &self.variables, &self.states, options)
    }
}

/// Whether `source` is named as a problem file or a model, compressed or not.
pub fn is_problem_file(source: &Path) -> bool {
    ModelFormat::by_extension(&source.to_string_lossy()).is_some()
}

/// Reads a problem file or a model, from a file or from standard input (`-`). The graph
/// files that it names are found from its own folder.
pub fn read_problem(source: &Path) -> std::result::Result<ProblemFile, ReadError> {
    problem_from(&Text::load(source, None)?, source)
}

/// Reads a problem from the `bytes` of a file called `name`.
pub fn parse_problem(name: &str, bytes: &[u8]) -> std::result::Result<ProblemFile, ReadError> {
    problem_from(&Text::from_bytes(name, bytes, None)?, Path::new(name))
}

/// The text of any TOML file, such as a configuration, once it is known to be well formed.
pub fn read_toml(source: &Path) -> std::result::Result<String, ReadError> {
    let text = Text::load(source, None)?;
    value::parse(&text.content).map_err(|fault| fault.in_file(&text.name))?;
    Ok(text.content)
}

fn problem_from(text: &Text, source: &Path) -> std::result::Result<ProblemFile, ReadError> {
    let folder = source.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    let mut file = text.parse(|content| model_format::read(content, &text.name, folder))?;
    if text.encoding_guessed {
        file.warnings.push("the file is not UTF-8, so it is read as Windows-1252".into());
    }
    Ok(file)
}

pub(super) fn read(text: &str, folder: &Path) -> Result<ProblemFile> {
    let document = value::parse(text)?;
    let root = Value::root(text, &document);
    check_version(root)?;
    let top = root.section(KEYS)?;
    let maximise = read_goal(&top)?;
    let couplings = top.sections("couplings", &[COUPLING_KEYS, FILE_KEYS].concat())?;
    let mut sources = Vec::new();
    let files: Vec<_> = couplings
        .iter()
        .map(|section| load_graph(section, folder, &mut sources))
        .collect::<Result<_>>()?;
    let first_file = files.iter().flatten().next();
    let variables = read_variables(&top, first_file, text.len() + MAX_UNLISTED_VERTICES)?;
    let states = match top.get("states") {
        None if top.get("qubo").is_some() => Names::Numbered { first: 0, count: 2 },
        _ => declare(top.required("states", "2, or a list of names")?, Problem::MAX_STATES)?,
    };
    let problem = {
        let scope = Scope::new(&variables, &states);
        let mut problem =
            read_objective(&top, &scope, &couplings, &files)?.into_problem(maximise)?;
        let gaps =
            top.optional("domains", |each| forbidden::read_domains(&mut problem, each, &scope))?;
        problem.fixed = top.optional("fixed", |fixed| read_fixed(fixed, &scope))?;
        let mut place = 0;
        for (number, section) in (1..).zip(&top.sections("constraints", constraints::KEYS)?) {
            constraints::add(&mut problem, (number, place), section, &scope, first_file)?;
            place += usize::from(section.get("cost").is_none());
        }
        let gaps = gaps.into_iter().flatten().zip(place..);
        problem.rows.extend(gaps.map(|(row, place)| Row { place, ..row }));
        for section in top.sections("tables", TABLE_KEYS)? {
            forbidden::add_pairs(&mut problem, &section, &scope)?;
        }
        problem.trim_rows();
        problem
    };
    problem.validate().map_err(Fault::new)?;
    let warnings = files.into_iter().flatten().flat_map(|file| file.warnings).collect();
    Ok(ProblemFile { problem, variables, states, maximise, encoded: None, sources, warnings })
}

/// Comes before any other check, since a newer file may have keys that this release lacks.
fn check_version(root: Value) -> Result<()> {
    let Some(version) = root.entries()?.into_iter().find(|entry| entry.key == "version") else {
        return Err(root.fault("a problem file starts with version = 1, or 2"));
    };
    match version.whole()? {
        1..=PROBLEM_VERSION => Ok(()),
        ..=0 => Err(version.expected("a version from 1")),
        newer => Err(version.fault(format!(
            "the file has version {newer}, and this pdit reads up to {PROBLEM_VERSION}; upgrade pdit"
        ))),
    }
}

fn read_goal(top: &Section) -> Result<bool> {
    let choices = "\"minimise\" or \"maximise\"";
    let goal = top.required("goal", choices)?;
    match goal.as_text() {
        Some("minimise" | "minimize") => Ok(false),
        Some("maximise" | "maximize") => Ok(true),
        _ => Err(goal.expected(choices)),
    }
}

/// The graph that a `[[couplings]]` section names, if it names one. Adds its path to `sources`.
fn load_graph(
    section: &Section,
    folder: &Path,
    sources: &mut Vec<PathBuf>,
) -> Result<Option<GraphFile>> {
    for key in FILE_KEYS.iter().chain(&["file"]) {
        section.one_of(&["edges", key])?;
    }
    let Some(place) = section.get("file") else { return Ok(None) };
    let options = ReadOptions {
        purpose: Purpose::Signed,
        format: section.optional("format", Value::parsed)?,
        edge_weights: section.optional("edge_weights", Value::parsed)?,
        repeats: section.optional("repeats", Value::parsed)?,
        header: section.optional("header", Value::truth)?,
        columns: section.optional("columns", Value::parsed)?,
        delimiter: section.optional("delimiter", Value::parsed)?,
        decimal: section.optional("decimal", Value::parsed)?,
        encoding: section.optional("encoding", Value::parsed)?,
    };
    let name = place.text()?;
    let source = if Lattice::is_named_by(name) { PathBuf::from(name) } else { folder.join(name) };
    let mut file = read_graph(&source, &options)
        .map_err(|error| place.fault(with_keys(&error.to_string())))?;
    file.warnings
        .iter_mut()
        .for_each(|warning| *warning = format!("{name}: {}", with_keys(warning)));
    sources.push(source);
    Ok(Some(file))
}

/// A message on a graph file, with the keys that stand beside `file` in place of flags.
fn with_keys(message: &str) -> String {
    FILE_KEYS.iter().fold(message.to_owned(), |message, key| {
        message.replace(&format!("--{}", key.replace('_', "-")), &format!("the key `{key}`"))
    })
}

/// A list of names stands as it is. Otherwise the first graph file names the variables.
fn read_variables(top: &Section, file: Option<&GraphFile>, most: usize) -> Result<Names> {
    match (top.get("variables"), file) {
        (Some(list), _) if list.is_list() => declare(list, most),
        (Some(count), Some(file)) if count.whole()? != file.names.count() as i64 => {
            Err(count.expected(&format!("the {} of the graph file", file.names.count())))
        }
        (_, Some(file)) => Ok(file.names.clone()),
        (_, None) => declare(top.required("variables", "10, or a list of names")?, most),
    }
}

fn read_objective<'a>(
    top: &Section,
    scope: &'a Scope<'a>,
    couplings: &[Section],
    files: &[Option<GraphFile>],
) -> Result<Objective<'a>> {
    let mut objective = Objective::new(scope);
    objective.offset = top.optional("offset", Value::number)?.unwrap_or(0.0);
    for (section, file) in couplings.iter().zip(files) {
        objective.add_couplings(section, file.as_ref())?;
    }
    top.optional("fields", |fields| objective.add_fields(fields))?;
    for section in top.sections("tables", TABLE_KEYS)? {
        objective.add_table(&section)?;
    }
    for section in top.sections("qubo", &["linear", "terms", "matrix"])? {
        objective.add_qubo(&section)?;
    }
    Ok(objective)
}

fn read_fixed(table: Value, scope: &Scope) -> Result<Vec<Option<State>>> {
    if !table.is_table() {
        return Err(table.expected("a table of variable = state"));
    }
    let mut fixed = vec![None; scope.variables.count()];
    for (variable, state) in scope.variables.each(table)? {
        fixed[variable] = Some(scope.states.index(state)? as State);
    }
    Ok(fixed)
}
