//! What an experiment found, and the files that hold it.

use std::fmt;
use std::path::PathBuf;

use pdit_model::files::write_whole;
use serde::Serialize;

use crate::figure::Figure;
use crate::table::Table;
use crate::{Error, Experiment, Options, Size};

#[derive(Default)]
pub(crate) struct Findings {
    /// Our values beside the paper's.
    pub tables: Vec<Table>,
    /// The points behind the plots, which only go to CSV files.
    pub data: Vec<Table>,
    /// Each with the name of its file, without the ending.
    pub figures: Vec<(&'static str, Figure)>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The result of an experiment. It serialises for `--json`, and displays as Markdown, without the
/// warnings.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Summary {
    /// The experiment.
    pub experiment: Experiment,
    /// Its size.
    pub size: Size,
    /// Its seed.
    pub seed: u64,
    tables: Vec<Table>,
    /// How to read the tables.
    pub notes: Vec<String>,
    /// What was left out or assumed, and why. Show these to the user.
    pub warnings: Vec<String>,
    /// The files written, relative to the folder.
    pub files: Vec<PathBuf>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "# {} ({} size, seed {})\n", self.experiment, self.size.name(), self.seed)?;
        self.tables.iter().try_for_each(|table| writeln!(f, "{table}"))?;
        self.notes.iter().try_for_each(|note| writeln!(f, "- {note}"))
    }
}

impl Findings {
    pub fn publish(self, experiment: Experiment, options: &Options) -> Result<Summary, Error> {
        let mut files: Vec<(PathBuf, String)> = Vec::new();
        for table in self.tables.iter().chain(&self.data) {
            files.push((format!("{}.csv", table.name).into(), table.csv()));
        }
        for (name, figure) in &self.figures {
            files.push((format!("{name}.svg").into(), figure.svg()?));
        }
        let page = PathBuf::from(format!("{experiment}.md"));
        let summary = Summary {
            experiment,
            size: options.size,
            seed: options.seed,
            tables: self.tables,
            notes: self.notes,
            warnings: self.warnings,
            files: files.iter().map(|file| file.0.clone()).chain([page.clone()]).collect(),
        };
        let warnings = summary.warnings.iter().map(|warning| format!("- Warning: {warning}\n"));
        files.push((page, std::iter::once(summary.to_string()).chain(warnings).collect()));
        for (name, text) in files {
            let path = options.directory.join(name);
            write_whole(&path, text.as_bytes()).map_err(Error::in_file(&path))?;
        }
        Ok(summary)
    }
}
