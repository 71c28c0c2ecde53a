//! Adds up the terms of the objective: couplings, fields, tables and a QUBO.

use super::scope::Scope;
use super::value::{Section, Value};
use crate::GraphFile;
use crate::error::{Fault, Result};
use pdit_model::{Graph, PairTable, Problem};

/// `offset + Σ couplings·[s_i ≠ s_j] + Σ fields(s_i) + Σ tables(s_i, s_j)`, in the file's signs.
pub(super) struct Objective<'a> {
    scope: &'a Scope<'a>,
    pub offset: f64,
    couplings: Vec<(usize, usize, f64)>,
    /// Empty until a term needs them.
    fields: Vec<f64>,
    tables: Vec<PairTable>,
}

impl<'a> Objective<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        Self { scope, offset: 0.0, couplings: Vec::new(), fields: Vec::new(), tables: Vec::new() }
    }

    /// One `[[couplings]]` section, with the graph that it names, if any.
    pub fn add_couplings(&mut self, section: &Section, file: Option<&GraphFile>) -> Result<()> {
        let scale = section.optional("scale", Value::number)?.unwrap_or(1.0);
        let when_same = section.optional("when", |when| match when.as_text() {
            Some("same") => Ok(true),
            Some("different") => Ok(false),
            _ => Err(when.expected("\"different\" or \"same\"")),
        })?;
        let scope = self.scope;
        let mut add = |a, b, weight: f64| {
            if when_same == Some(true) {
                self.offset += scale * weight;
                self.couplings.push((a, b, -scale * weight));
            } else {
                self.couplings.push((a, b, scale * weight));
            }
        };
        if let (Some(file), Some(place)) = (file, section.get("file")) {
            let variables = variables_of(file, scope, place)?;
            file.graph.edges().for_each(|(a, b, weight)| add(variables[a], variables[b], weight));
            return Ok(());
        }
        for edge in section.required("edges", "[[0, 1, 2.5]], or name a `file`")?.items()? {
            let ([a, b], weight) = scope.weighted_pair(edge)?;
            add(a, b, weight);
        }
        Ok(())
    }

    pub fn add_fields(&mut self, fields: Value) -> Result<()> {
        for (variable, row) in self.scope.variables.each(fields)? {
            for (state, value) in self.scope.states.each(row)? {
                self.add_field(variable, state, value.number()?, value)?;
            }
        }
        Ok(())
    }

    fn add_field(&mut self, variable: usize, state: usize, value: f64, place: Value) -> Result<()> {
        let states = self.scope.states.count();
        if value == 0.0 {
            return Ok(());
        }
        if self.fields.is_empty() {
            let count = self.scope.variables.count().saturating_mul(states);
            self.scope.reserve(count, place)?;
            self.fields = vec![0.0; count];
        }
        self.fields[variable * states + state] += value;
        Ok(())
    }

    /// One `[[tables]]` section.
    pub fn add_table(&mut self, section: &Section) -> Result<()> {
        let states = self.scope.states.count();
        if section.get("values").is_none() && section.get("forbidden").is_some() {
            return Ok(());
        }
        let values = square(section.required("values", "[[0, 1], [1, 0]]")?, states, "state")?;
        let parts = PottsParts::of(&values, states);
        let values = std::sync::Arc::<[f64]>::from(values);
        for pair in section.required("pairs", "[[0, 1]]")?.items()? {
            let ([first, second], weight) = self.scope.weighted_pair(pair)?;
            match &parts {
                Some(parts) => self.add_parts([first, second], weight, parts, pair)?,
                None if weight == 0.0 => {}
                None => {
                    self.tables.push(PairTable { first, second, values: values.clone(), weight })
                }
            }
        }
        Ok(())
    }

    fn add_parts(
        &mut self,
        [first, second]: [usize; 2],
        weight: f64,
        parts: &PottsParts,
        place: Value,
    ) -> Result<()> {
        self.offset += weight * parts.constant;
        if weight * parts.coupling != 0.0 {
            self.couplings.push((first, second, weight * parts.coupling));
        }
        for (state, (&row, &column)) in parts.rows.iter().zip(&parts.columns).enumerate() {
            self.add_field(first, state, weight * row, place)?;
            self.add_field(second, state, weight * column, place)?;
        }
        Ok(())
    }

    /// The `[qubo]` section: `Σ Q_ij·x_i·x_j`, where x is 1 in the second state.
    pub fn add_qubo(&mut self, section: &Section) -> Result<()> {
        let (variables, states) = (&self.scope.variables, self.scope.states.count());
        if states != 2 {
            return Err(section
                .table
                .fault(format!("a QUBO has 2 states, and this problem has {states}")));
        }
        if let Some(linear) = section.get("linear") {
            for (variable, value) in variables.each(linear)? {
                self.add_product(variable, variable, value.number()?, value)?;
            }
        }
        for term in section.optional("terms", Value::items)?.unwrap_or_default() {
            let ([a, b], rest) = self.scope.pair(term, &[1], "[first, second, coefficient]")?;
            self.add_product(a, b, rest[0].number()?, term)?;
        }
        if let Some(matrix) = section.get("matrix") {
            let order = variables.count();
            for (place, value) in square(matrix, order, "variable")?.into_iter().enumerate() {
                self.add_product(place / order, place % order, value, matrix)?;
            }
        }
        Ok(())
    }

    /// `x·y = (x + y − [x ≠ y]) / 2`, and `x·x = x`.
    fn add_product(&mut self, a: usize, b: usize, coefficient: f64, place: Value) -> Result<()> {
        if a != b && coefficient != 0.0 {
            self.couplings.push((a, b, -coefficient / 2.0));
        }
        [a, b].into_iter().try_for_each(|end| self.add_field(end, 1, coefficient / 2.0, place))
    }

    /// The problem whose cost is the objective, or its negative to `maximise` it.
    pub fn into_problem(mut self, maximise: bool) -> Result<Problem> {
        let sign = if maximise { -1.0 } else { 1.0 };
        self.couplings.iter_mut().for_each(|coupling| coupling.2 *= sign);
        // A problem's cost subtracts its fields and tables. Subtracting from 0 avoids a -0.
        let tables = self.tables.iter_mut().map(|table| &mut table.weight);
        self.fields.iter_mut().chain(tables).for_each(|value| *value = 0.0 - sign * *value);
        let graph = Graph::from_edges(self.scope.variables.count(), &self.couplings);
        Ok(Problem {
            fields: (!self.fields.is_empty()).then_some(self.fields),
            tables: self.tables,
            offset: 0.0 + sign * self.offset,
            ..Problem::new(graph.map_err(Fault::new)?, self.scope.states.count())
        })
    }
}

/// The variable that each vertex of `file` stands for.
pub(super) fn variables_of(file: &GraphFile, scope: &Scope, place: Value) -> Result<Vec<usize>> {
    file.names.iter().map(|name| scope.variables.named(&name, place)).collect()
}

/// The numbers of a square matrix, row by row.
fn square(matrix: Value, order: usize, noun: &str) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    for row in matrix.items_for(order, noun)? {
        for value in row.items_for(order, noun)? {
            values.push(value.number()?);
        }
    }
    Ok(values)
}

/// A table written as `constant + rows[a] + columns[b] + coupling·[a ≠ b]`, which the bit-exact
/// back ends can run. Every table of two states has this form.
struct PottsParts {
    constant: f64,
    rows: Vec<f64>,
    columns: Vec<f64>,
    coupling: f64,
}

impl PottsParts {
    fn of(values: &[f64], states: usize) -> Option<Self> {
        let at = |a: usize, b: usize| values[a * states + b];
        let (constant, other) = (at(0, 0), 1.min(states - 1));
        let coupling = ((at(0, other) - constant) + (at(other, 0) - at(other, other))) / 2.0;
        let rest = |a, b| at(a, b) - constant - if a == b { 0.0 } else { coupling };
        let rows: Vec<f64> = (0..states).map(|a| rest(a, 0)).collect();
        let columns: Vec<f64> = (0..states).map(|b| rest(0, b)).collect();
        // Only the rounding of the sums above is forgiven.
        let rounding =
            16.0 * f64::EPSILON * values.iter().fold(0.0, |most: f64, v| most.max(v.abs()));
        let fits = |a, b| (rest(a, b) - rows[a] - columns[b]).abs() <= rounding;
        let exact = states <= 2 || (0..states).all(|a| (0..states).all(|b| fits(a, b)));
        exact.then_some(Self { constant, rows, columns, coupling })
    }
}
