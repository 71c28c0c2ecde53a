//! Writes samples as they come, to CSV or to NumPy's `.npy`.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use pdit_model::State;
use pdit_model::files::Draft;

use crate::{Encoded, Names, csv_cell};

/// The data of a `.npy` file start at a multiple of this.
const ALIGNMENT: usize = 64;

/// A file of samples. It takes its place only once it is [finished](Self::finish).
pub struct SampleFile<'a> {
    file: BufWriter<Draft>,
    encoded: Option<&'a Encoded>,
    /// For a `.npy` file: the type of a state, and the variables of a row.
    layout: Option<(Cell, usize)>,
    planned: u64,
    written: u64,
    row: Vec<u8>,
}

#[derive(Clone, Copy)]
enum Cell {
    Byte,
    Word,
    Real,
}

impl<'a> SampleFile<'a> {
    /// Begins a file of `planned` samples of these `variables`, which have so many `states`. Those of
    /// an `encoded` model are written as its own variables' values.
    pub fn create(
        path: &Path,
        variables: &Names,
        states: usize,
        encoded: Option<&'a Encoded>,
        planned: u64,
    ) -> io::Result<Self> {
        let variables = encoded.map_or(variables, |encoded| &encoded.model.names);
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["npz", "gz", "xz", "bz2", "zst"].contains(&&*ending) {
            return Err(io::Error::other("samples are written as plain .csv or .npy"));
        }
        let cell = match encoded {
            Some(_) => Cell::Real,
            None if states <= 256 => Cell::Byte,
            None => Cell::Word,
        };
        let layout = (ending == "npy").then_some((cell, variables.count()));
        let mut file = BufWriter::with_capacity(1 << 16, Draft::create(path)?);
        match layout {
            Some(layout) => file.write_all(&npy_header(layout, planned))?,
            None => {
                write!(file, "temperature,energy")?;
                variables.iter().try_for_each(|name| write!(file, ",{}", csv_cell(&name)))?;
                writeln!(file)?;
            }
        }
        Ok(Self { file, encoded, layout, planned, written: 0, row: Vec::new() })
    }

    /// Adds a sample.
    pub fn push(&mut self, temperature: f64, energy: f64, states: &[State]) -> io::Result<()> {
        let (row, values) = (&mut self.row, self.encoded.map(|encoded| encoded.values(states)));
        row.clear();
        if let Some((cell, _)) = self.layout {
            row.extend([temperature, energy].into_iter().flat_map(f64::to_le_bytes));
            match cell {
                Cell::Byte => row.extend(states.iter().map(|&state| state as u8)),
                Cell::Word => row.extend(states.iter().flat_map(|state| state.to_le_bytes())),
                Cell::Real => row.extend(values.into_iter().flatten().flat_map(f64::to_le_bytes)),
            }
        } else {
            write!(row, "{temperature},{energy}")?;
            match values {
                Some(values) => values.iter().try_for_each(|value| write!(row, ",{value}"))?,
                None if states.iter().all(|&state| state < 10) => {
                    row.extend(states.iter().flat_map(|&state| [b',', b'0' + state as u8]));
                }
                None => states.iter().try_for_each(|state| write!(row, ",{state}"))?,
            }
            row.push(b'\n');
        }
        self.written += 1;
        self.file.write_all(row)
    }

    /// Puts the file in place, with the samples that it has.
    pub fn finish(self) -> io::Result<()> {
        let mut draft = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        if let Some(layout) = self.layout.filter(|_| self.written != self.planned) {
            draft.file().rewind()?;
            draft.write_all(&npy_header(layout, self.written))?;
        }
        draft.finish()
    }
}

/// That of format 1.0, for an array of records. Its length does not depend on the `count`.
fn npy_header((cell, variables): (Cell, usize), count: u64) -> Vec<u8> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let cell = match cell {
        Cell::Byte => "|u1",
        Cell::Word => "<u2",
        Cell::Real => "<f8",
    };
    let fields =
        format!("('temperature', '<f8'), ('energy', '<f8'), ('states', '{cell}', ({variables},))");
    let text = format!("{{'descr': [{fields}], 'fortran_order': False, 'shape': ({count:20},), }}");
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
    [MAGIC, &(length as u16).to_le_bytes(), format!("{text:0$}\n", length - 1).as_bytes()].concat()
}
