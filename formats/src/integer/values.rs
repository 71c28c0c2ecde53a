//! The values of a model's variables in files: a `.sol` file, a plain list or a table.

use std::fmt::Write;
use std::path::Path;

use super::IntegerModel;
use crate::error::{Fault, Result, counted, quoted};
use crate::numbers::Numbers;
use crate::text::Text;
use crate::{Decimal, Names, ReadError, csv_cell, per_vertex};

/// An integer's value is taken as whole if it is this near: other solvers print `0.9999999`.
const NEARLY_WHOLE: f64 = 1e-5;
/// How the lines start in which SCIP and MIPLIB give more than values.
const REMARKS: &[&str] = &["=obj=", "objective value:", "solution status:"];

/// The values with 0 for those left out, and a warning if any are.
fn completed(values: Vec<Option<f64>>) -> (Vec<f64>, Option<String>) {
    let missing = values.iter().filter(|value| value.is_none()).count();
    let warning = (missing > 0)
        .then(|| format!("took {} that the file leaves out as 0", counted(missing, "variable")));
    (values.into_iter().map(|value| value.unwrap_or(0.0)).collect(), warning)
}

impl IntegerModel {
    /// Reads a value for every variable, with a warning if the file leaves some out as 0.
    pub fn read_values(
        &self,
        source: &Path,
    ) -> std::result::Result<(Vec<f64>, Option<String>), ReadError> {
        let (mut values, warning) = Text::load_companion(source, None)?.parse(|text| {
            self.read_literals(text).or_else(|| self.read_solution(text)).unwrap_or_else(|| {
                Ok((per_vertex::numbers(text, &self.names).map_err(Fault::without_decimal)?, None))
            })
        })?;
        for (value, x) in values.iter_mut().zip(&self.variables) {
            if x.is_integer && (*value - value.round()).abs() <= NEARLY_WHOLE {
                *value = 0.0 + value.round();
            }
        }
        Ok((values, warning))
    }

    /// Reads the `v` lines of a SAT or MaxSAT solver: signed numbers, or one word of 0s and 1s.
    fn read_literals(&self, text: &str) -> Option<Result<(Vec<f64>, Option<String>)>> {
        let count = self.variables.len();
        (self.names == Names::from_one(count)).then_some(())?;
        let lines = text.lines().filter_map(|line| line.strip_prefix("v "));
        let words = Vec::from_iter(lines.flat_map(str::split_whitespace));
        let is_bits = |word: &str| word.len() == count && word.bytes().all(|b| b"01".contains(&b));
        let mut values = vec![None; count];
        match words[..] {
            [] => return None,
            [word] if is_bits(word) => {
                values = word.bytes().map(|b| Some(f64::from(b - b'0'))).collect()
            }
            _ => {
                for word in words.into_iter().filter(|&word| word != "0") {
                    let index = word.strip_prefix('-').unwrap_or(word).parse::<usize>().ok();
                    let Some(value) = index.and_then(|x| values.get_mut(x.checked_sub(1)?)) else {
                        return Some(Err(Fault::new(format!(
                            "{} is not a literal of the clauses",
                            quoted(word)
                        ))));
                    };
                    *value = Some(f64::from(!word.starts_with('-')));
                }
            }
        }
        Some(Ok(completed(values)))
    }

    /// Reads lines of `name value`, if `text` starts with one or has nothing but remarks.
    fn read_solution(&self, text: &str) -> Option<Result<(Vec<f64>, Option<String>)>> {
        let find = self.names.finder();
        // HiGHS lists the rows too, and has a head of its own.
        let head = text.lines().position(|line| line.starts_with("# Columns ")).unwrap_or(0);
        let lines =
            (1..).zip(text.lines()).skip(head).take_while(|line| !line.1.starts_with("# Rows "));
        let mut entries = lines
            .filter(|line| !REMARKS.iter().any(|remark| line.1.to_lowercase().starts_with(remark)))
            .map(|(number, line)| (number, line.split_whitespace().take(2).collect::<Vec<_>>()))
            .filter(|(_, words)| {
                words.first().is_some_and(|w| !w.starts_with('#') || find(w).is_some())
            })
            .peekable();
        if entries.peek().is_some_and(|(_, words)| words.len() < 2 || find(words[0]).is_none()) {
            return None;
        }
        let (mut values, mut numbers) =
            (vec![None; self.variables.len()], Numbers::new(Some(Decimal::Point)));
        let read = entries.try_for_each(|(line, words)| {
            let refuse = |cause: &str| Fault::at(line, format!("{} {cause}", quoted(words[0])));
            let x = find(words[0]).ok_or_else(|| refuse("is not a variable of the model"))?;
            let word = words.get(1).filter(|word| !word.contains(','));
            let word = word.ok_or_else(|| refuse("needs a value, with a decimal point if any"))?;
            match values[x].replace(numbers.read(word, line, "a value")?) {
                Some(_) => Err(refuse("is listed twice")),
                None => Ok(()),
            }
        });
        // Pyomo's constant is a fixed variable, of which a solution need not speak.
        for (value, x) in values.iter_mut().zip(&self.variables).filter(|pair| pair.1.is_fixed()) {
            value.get_or_insert(x.low);
        }
        Some(read.map(|()| completed(values)))
    }

    /// A `.sol` file, as Gurobi and SCIP read it.
    pub fn solution_text(&self, values: &[f64]) -> String {
        let mut text = format!("# Objective value = {}\n", self.objective(values));
        for (name, value) in self.names.iter().zip(values) {
            let _ = writeln!(text, "{name} {value}");
        }
        text
    }

    /// A CSV table of `name,value`.
    pub fn values_csv(&self, values: &[f64]) -> String {
        let rows = self
            .names
            .iter()
            .zip(values)
            .map(|(name, value)| format!("{},{value}\n", csv_cell(&name)));
        std::iter::once("name,value\n".to_owned()).chain(rows).collect()
    }
}
