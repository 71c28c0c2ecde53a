//! Models over integers, from arrays.

use pdit_formats::{IntegerModel, LinearRow, Names, Variable};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

/// The variables of each term in turn, and the terms' coefficients.
#[derive(FromPyObject)]
pub struct Terms(PyBuffer<u32>, PyBuffer<f64>);

/// A variable's name, its bounds, and whether it is an integer.
pub type Declaration = (String, f64, f64, bool);
/// The linear terms, the products, the constant, and whether more is better.
pub type Objective = (Terms, Terms, f64, bool);
/// A row's name, its terms, its bounds, and its cost if it is soft.
pub type Row = (String, Terms, f64, f64, Option<f64>);

impl Terms {
    fn of_degree<const N: usize>(&self, py: Python) -> PyResult<Vec<([usize; N], f64)>> {
        let variables = self.0.to_vec(py)?;
        let variables = variables.as_chunks().0.iter().map(|term| term.map(|x| x as usize));
        Ok(variables.zip(self.1.to_vec(py)?).collect())
    }
}

pub fn model(
    py: Python,
    declarations: Vec<Declaration>,
    (costs, products, offset, maximise): Objective,
    rows: Vec<Row>,
) -> PyResult<IntegerModel> {
    let declare =
        |(name, low, high, is_integer)| (name, Variable { low, high, is_integer, cost: 0.0 });
    let (names, mut variables): (_, Vec<_>) = declarations.into_iter().map(declare).unzip();
    costs.of_degree(py)?.into_iter().for_each(|([x], cost)| variables[x].cost += cost);
    let (mut hard, mut soft) = (Vec::new(), Vec::new());
    for (name, terms, low, high, cost) in rows {
        let terms = terms.of_degree(py)?.into_iter().map(|([x], weight)| (x, weight)).collect();
        let row = LinearRow { name, terms, low, high };
        match cost {
            Some(cost) => soft.push((row, cost)),
            None => hard.push(row),
        }
    }
    Ok(IntegerModel {
        maximise,
        offset,
        names: Names::Text(names),
        variables,
        products: products.of_degree(py)?.into_iter().map(|([x, y], q)| (x, y, q)).collect(),
        rows: hard,
        soft,
    })
}
