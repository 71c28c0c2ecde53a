//! A schedule that is given step by step, as the hardware takes it.

use std::io::Read;
use std::path::{Path, PathBuf};

use pdit_model::{Anneal, Problem, Schedule, Stair};
use serde::{Deserialize, Serialize};

use super::values::fraction;
use super::{Settings, Strengths};
use crate::SolveError;

/// No staircase needs a longer file.
const MOST_BYTES: u64 = 1 << 24;

/// Rows of sweeps, β and then βλ: none, one for all constraints, or one for each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a file's name, or rows of sweeps, beta and beta·lambda")]
pub enum Staircase {
    File(PathBuf),
    Rows(Vec<Vec<f64>>),
}

impl From<&str> for Staircase {
    fn from(path: &str) -> Self {
        Self::File(path.into())
    }
}

impl Staircase {
    /// The file that it is in, until that is read.
    pub fn file(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    fn rows(&self) -> &[Vec<f64>] {
        if let Self::Rows(rows) = self { rows } else { &[] }
    }

    pub(crate) fn sweeps(&self) -> u64 {
        self.rows().iter().map(|row| row[0] as u64).sum()
    }

    pub(crate) fn has_strengths(&self) -> bool {
        self.rows().first().is_some_and(|row| row.len() > 2)
    }

    pub(crate) fn is_level(&self) -> bool {
        self.rows().windows(2).all(|pair| pair[0][1] == pair[1][1])
    }

    /// Puts its steps in place of those of `anneal`.
    pub(crate) fn shape(&self, anneal: &mut Anneal) {
        let beta = |row: &[f64]| if row.len() > 2 { row[1].max(Stair::FAINTEST) } else { row[1] };
        let stair = |row: &Vec<f64>| Stair { beta: beta(row), sweeps: row[0] as u32 };
        anneal.stairs = self.rows().iter().map(stair).collect();
        if self.has_strengths() {
            let count = anneal.lambda.len();
            let rows = self.rows().iter();
            anneal.lambda = rows
                .flat_map(|row| {
                    row[2..].iter().cycle().take(count).map(|product| product / beta(row))
                })
                .collect();
        }
    }
}

impl Settings {
    /// These settings with their staircase read and checked, and with what it decides filled in.
    pub(crate) fn with_staircase(self, problem: &Problem) -> Result<Self, SolveError> {
        let refuse = |rule: String| SolveError::Setting { name: "staircase", rule };
        let rows = match &self.staircase {
            None => return Ok(self),
            Some(Staircase::Rows(rows)) => rows.clone(),
            Some(Staircase::File(path)) => read(path)
                .map_err(|cause| SolveError::Settings(format!("{}: {cause}", path.display())))?,
        };
        check(&rows, problem.stated().count()).map_err(refuse)?;
        let (strengths, given) = (&rows[0][2..], self.entries());
        let is_decided = |key: &&String| match key.as_str() {
            "sweeps" | "time-limit" | "schedule" | "steps" => true,
            "start-temperature" | "end-temperature" => true,
            "reduce" | "cooperate" => given[*key] == true,
            "levels" => given[*key] != 1,
            "lambda" | "eta" => !strengths.is_empty(),
            "multipliers" => !strengths.is_empty() && given[*key] == true,
            _ => false,
        };
        if let Some(key) = given.keys().find(is_decided) {
            return Err(refuse(format!(
                "gives the whole schedule of one anneal; leave out --{key}"
            )));
        }
        if !strengths.is_empty() && !problem.rows.is_empty() {
            let rule = "has beta·lambda, which only the paper's controller takes step by step; this \
                        problem needs multipliers, so leave that column out";
            return Err(refuse(rule.to_owned()));
        }
        // What is still derived, such as λ, is derived for an anneal between these.
        let warm = || rows.iter().filter(|row| row[1] > 0.0);
        let betas = || warm().map(|row| row[1]);
        let temperature = |beta: Option<f64>| Some(1.0 / beta.unwrap_or(1.0));
        let last =
            warm().next_back().map(|row| row[2..].iter().map(|product| product / row[1]).collect());
        let lambda: Vec<f64> = last.unwrap_or_else(|| strengths.to_vec());
        Ok(Self {
            start_temperature: temperature(betas().reduce(f64::min)),
            end_temperature: temperature(betas().reduce(f64::max)),
            lambda: if strengths.is_empty() {
                self.lambda.clone()
            } else {
                Some(Strengths::from(lambda))
            },
            multipliers: if strengths.is_empty() { self.multipliers } else { Some(false) },
            sweeps: Some(rows.iter().map(|row| row[0] as u64).sum()),
            staircase: Some(Staircase::Rows(rows)),
            ..self
        })
    }

    /// These settings without those that `staircase` decides.
    pub(crate) fn leaving_to(self, staircase: Option<&Staircase>) -> Self {
        let Some(staircase) = staircase else { return self };
        Self {
            sweeps: None,
            time_limit: None,
            schedule: None,
            start_temperature: None,
            end_temperature: None,
            steps: None,
            lambda: self.lambda.filter(|_| !staircase.has_strengths()),
            ..self
        }
    }
}

fn check(rows: &[Vec<f64>], constraints: usize) -> Result<(), String> {
    if !(1..=Schedule::MAX_STEPS).contains(&rows.len()) {
        return Err(format!("has from 1 to {} steps, not {}", Schedule::MAX_STEPS, rows.len()));
    }
    for (step, row) in (1..).zip(rows) {
        if row.len() != rows[0].len()
            || ![2, 2 + constraints.min(1), 2 + constraints].contains(&row.len())
        {
            return Err(format!(
                "has {} values in step {step}; every step has sweeps and beta, and all may have one \
                 beta·lambda or one for each constraint, of which there are {constraints}",
                row.len()
            ));
        }
        if row[0].fract() != 0.0 || !(1.0..=u32::MAX.into()).contains(&row[0]) {
            return Err(format!(
                "has {} sweeps in step {step}; give a whole number from 1 to {}",
                row[0],
                u32::MAX
            ));
        }
        if let Some(bad) =
            row[1..].iter().find(|&&value| value != 0.0 && !(1e-90..=1e90).contains(&value))
        {
            return Err(format!(
                "has {bad} in step {step}; beta and beta·lambda are 0 or from 1e-90 to 1e90"
            ));
        }
    }
    Ok(())
}

/// The rows of a table, whose headings may put its columns in another order.
fn read(path: &Path) -> Result<Vec<Vec<f64>>, String> {
    let mut text = String::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_string(&mut text));
    if read.map_err(|cause| cause.to_string())? as u64 == MOST_BYTES {
        return Err("it is too long for a staircase".to_owned());
    }
    let (mut rows, mut headings) = (Vec::new(), None::<Headings>);
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    for (number, line) in (1..).zip(text.split(['\n', '\r'])) {
        let line = line.split('#').next().unwrap_or_default().trim();
        let cells = match [';', '\t', ','].into_iter().find(|&mark| line.contains(mark)) {
            Some(mark) => {
                Vec::from_iter(line.split(mark).map(|cell| cell.trim().trim_matches('"')))
            }
            None => line.split_whitespace().collect(),
        };
        let at_line = |cause| format!("line {number}: {cause}");
        let value = |cell: &&str| {
            fraction(cell).map_err(|_| format!("`{}` is not a number", cell.escape_debug()))
        };
        match cells.first().map(value) {
            None => {}
            Some(Err(_)) if rows.is_empty() && headings.is_none() => {
                headings = Some(Headings::new(&cells).map_err(at_line)?)
            }
            Some(_) => {
                let row =
                    cells.iter().map(value).collect::<Result<Vec<_>, _>>().map_err(at_line)?;
                rows.push(match &headings {
                    Some(headings) => headings.arrange(&row).map_err(at_line)?,
                    None => row,
                });
            }
        }
    }
    Ok(rows)
}

struct Headings {
    /// The columns of the sweeps, of β or T, and of each βλ.
    order: Vec<usize>,
    has_temperatures: bool,
}

impl Headings {
    fn new(cells: &[&str]) -> Result<Self, String> {
        let names = Vec::from_iter(
            cells.iter().map(|cell| cell.to_lowercase().replace(['-', ' ', '·', '*'], "_")),
        );
        let find = |name: &str| names.iter().position(|own| own == name);
        let strengths = (0..names.len()).filter(|&column| names[column].starts_with("beta_lambda"));
        let first = find("sweeps").zip(find("beta").or(find("temperature")));
        let order =
            first.map(|(sweeps, beta)| Vec::from_iter([sweeps, beta].into_iter().chain(strengths)));
        let order = order.filter(|order| order.len() == names.len());
        let expected = "expected numbers, or the headings sweeps, beta or temperature, and perhaps beta_lambda";
        Ok(Self { order: order.ok_or(expected)?, has_temperatures: find("beta").is_none() })
    }

    fn arrange(&self, cells: &[f64]) -> Result<Vec<f64>, String> {
        if cells.len() != self.order.len() {
            return Err(format!("expected {} values, found {}", self.order.len(), cells.len()));
        }
        let mut row = Vec::from_iter(self.order.iter().map(|&column| cells[column]));
        if self.has_temperatures {
            row[1] = 1.0 / row[1];
        }
        Ok(row)
    }
}
