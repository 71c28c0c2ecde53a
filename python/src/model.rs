//! General problems, from arrays whose shapes and indices Python has checked.

use pdit_api::Constraint;
use pdit_solve::Kind;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::crossing::{bad_input, detached};
use crate::task::Task;

/// The library's model, with the signs of a problem file: every term adds to the objective.
#[pyclass]
pub struct Model {
    model: pdit_api::Model,
    states: usize,
    maximise: bool,
    /// The sum of the couplings that the library was given.
    coupled: f64,
}

/// Each pair of `ends`, with its weight.
fn weighted_pairs(
    py: Python,
    ends: &PyBuffer<u32>,
    weights: &PyBuffer<f64>,
) -> PyResult<Vec<(usize, usize, f64)>> {
    let (ends, weights) = (ends.to_vec(py)?, weights.to_vec(py)?);
    let pairs = ends.as_chunks().0.iter().zip(weights);
    Ok(pairs.map(|(&[first, second], weight)| (first as usize, second as usize, weight)).collect())
}

impl Model {
    /// What a term that adds `value` to the objective adds to the cost.
    fn cost(&self, value: f64) -> f64 {
        if self.maximise { -value } else { value }
    }
}

#[pymethods]
impl Model {
    #[new]
    fn new(variables: usize, states: usize, maximise: bool) -> Self {
        Self { model: pdit_api::Model::new(variables, states), states, maximise, coupled: 0.0 }
    }

    /// Each weight counts while its pair differs.
    fn couplings(
        &mut self,
        py: Python,
        ends: PyBuffer<u32>,
        weights: PyBuffer<f64>,
    ) -> PyResult<()> {
        for (first, second, weight) in weighted_pairs(py, &ends, &weights)? {
            self.coupled += self.cost(weight);
            self.model.coupling(first, second, self.cost(weight));
        }
        Ok(())
    }

    /// A value for each state of each variable in turn.
    fn fields(&mut self, py: Python, values: PyBuffer<f64>) -> PyResult<()> {
        for (place, value) in values.to_vec(py)?.into_iter().enumerate().filter(|v| v.1 != 0.0) {
            self.model.field(place / self.states, place % self.states, -self.cost(value));
        }
        Ok(())
    }

    /// One table for all pairs, or one for each.
    fn tables(
        &mut self,
        py: Python,
        ends: PyBuffer<u32>,
        weights: PyBuffer<f64>,
        values: PyBuffer<f64>,
    ) -> PyResult<()> {
        let mut pairs = weighted_pairs(py, &ends, &weights)?;
        pairs.iter_mut().for_each(|pair| pair.2 = -self.cost(pair.2));
        let (values, size) = (values.to_vec(py)?, self.states * self.states);
        let sharing = if values.len() == size { pairs.len().max(1) } else { 1 };
        for (values, pairs) in values.chunks(size).zip(pairs.chunks(sharing)) {
            self.model.shared_table(values, pairs.iter().copied());
        }
        Ok(())
    }

    /// Compressed rows, whose columns are `variable · states + state`. Soft ones have a cost.
    fn rows(
        &mut self,
        py: Python,
        offsets: Vec<usize>,
        columns: PyBuffer<i64>,
        weights: PyBuffer<f64>,
        limits: Vec<(String, f64, f64, Option<f64>)>,
    ) -> PyResult<()> {
        let (columns, weights, states) = (columns.to_vec(py)?, weights.to_vec(py)?, self.states);
        let mut terms = (columns.into_iter().zip(weights))
            .map(|(column, weight)| (column as usize / states, column as usize % states, weight));
        for (ends, (name, low, high, cost)) in offsets.windows(2).zip(limits) {
            let row = Constraint::linear(terms.by_ref().take(ends[1].saturating_sub(ends[0])));
            let row = row.between(low, high).named(name);
            self.model.constraint(match cost {
                Some(cost) => row.soft(cost),
                None => row,
            });
        }
        Ok(())
    }

    fn domains(&mut self, counts: Vec<usize>) {
        counts
            .into_iter()
            .enumerate()
            .for_each(|(variable, count)| _ = self.model.domain(variable, count));
    }

    fn forbid(&mut self, ends: Vec<[usize; 2]>, entries: Vec<[usize; 2]>) {
        for [first, second] in ends {
            self.model.forbid(first, second, entries.iter().map(|&[a, b]| (a, b)));
        }
    }

    fn fix(&mut self, pairs: Vec<(usize, usize)>) {
        pairs.into_iter().for_each(|(variable, state)| _ = self.model.fix(variable, state));
    }

    fn task(&self, py: Python, offset: f64) -> PyResult<Task> {
        detached(py, Some(1), || {
            let mut problem =
                pdit_api::runner::task_of(self.model.build().map_err(bad_input)?).problem;
            // The library rewards agreeing, which is a charge for differing less a constant.
            problem.offset = problem.offset + self.coupled + self.cost(offset);
            let kind = Kind::General { maximise: self.maximise };
            Task::posed(pdit_solve::Task::checked(problem, kind))
        })
    }
}
