//! A model while its file is read, with the line of each variable and row.

use pdit_model::memory;

use super::{Culprit, IntegerModel, LinearRow, Variable};
use crate::error::{Fault, Result};
use crate::symbols::Symbols;
use crate::{Names, ProblemFile};

#[derive(Default)]
pub(crate) struct Listing {
    pub maximise: bool,
    pub offset: f64,
    pub symbols: Symbols,
    pub variables: Vec<Variable>,
    pub products: Vec<(usize, usize, f64)>,
    pub rows: Vec<LinearRow>,
    pub warnings: Vec<String>,
    variable_lines: Vec<usize>,
    row_lines: Vec<usize>,
}

impl Listing {
    /// Refuses a file that is too long, if reading takes this many bytes for each of its own.
    pub fn check_room(text: &str, bytes_a_letter: u128) -> Result<()> {
        memory::check("the model", bytes_a_letter * text.len() as u128).map_err(Fault::new)?;
        u32::try_from(text.len()).map(drop).map_err(|_| Fault::new("a model must be under 4 GB"))
    }

    /// The variable called `name`. A new one is continuous, from 0 up.
    pub fn variable(&mut self, name: &str, line: usize) -> usize {
        self.symbols.find(name).unwrap_or_else(|| {
            let x = Variable { high: f64::INFINITY, is_integer: false, ..Variable::BINARY };
            self.variables.push(x);
            self.variable_lines.push(line);
            self.symbols.add(name)
        })
    }

    pub fn add_row(&mut self, row: LinearRow, line: usize) {
        self.rows.push(row);
        self.row_lines.push(line);
    }

    pub fn encode(self) -> Result<ProblemFile> {
        let Self { maximise, offset, variables, products, rows, .. } = self;
        let names = Names::Text(self.symbols.names().map(str::to_owned).collect());
        let soft = Vec::new();
        let model = IntegerModel { maximise, offset, names, variables, products, rows, soft };
        let mut file = model.encode().map_err(|error| match error.culprit {
            Culprit::Variable(x) => Fault::at(self.variable_lines[x], error),
            Culprit::Row(row) => Fault::at(self.row_lines[row], error),
            Culprit::Model => Fault::new(error),
        })?;
        file.warnings.splice(..0, self.warnings);
        Ok(file)
    }
}
