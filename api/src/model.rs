//! General problems, term by term.

use std::sync::Arc;

use pdit_model::{Domain, Graph, PairTable, memory};
use pdit_solve::Task;

use super::{Constraint, Problem, fixed_states, state_within, within};
use crate::Error;

/// A dense array of fields may have this many entries, 8 GB of them.
const MAX_FIELDS: usize = 1 << 30;

/// Builds the problem of minimising `E = -Σ J_ij(s_i, s_j) - Σ h_i(s_i)` under constraints.
///
/// Variables and states are numbered from 0, and repeated terms add up.
/// [`build`](Self::build) reports whatever is wrong.
#[derive(Debug, Clone, PartialEq)]
pub struct Model {
    variables: usize,
    states: usize,
    couplings: Vec<(usize, usize, f64)>,
    fields: Vec<(usize, usize, f64)>,
    tables: Vec<PairTable>,
    fixed: Vec<(usize, usize)>,
    constraints: Vec<Constraint>,
    domains: Vec<(usize, usize)>,
    forbidden: Vec<(Pair, Vec<Pair>)>,
}

/// Two variables, or a state of each.
type Pair = (usize, usize);

impl Model {
    /// `variables` variables of `states` states each, with no terms yet.
    pub fn new(variables: usize, states: usize) -> Self {
        Self {
            variables,
            states,
            couplings: Vec::new(),
            fields: Vec::new(),
            tables: Vec::new(),
            fixed: Vec::new(),
            constraints: Vec::new(),
            domains: Vec::new(),
            forbidden: Vec::new(),
        }
    }

    /// Lowers the energy by `strength` while two variables are in the same state.
    pub fn coupling(&mut self, first: usize, second: usize, strength: f64) -> &mut Self {
        self.couplings.push((first, second, strength));
        self
    }

    /// Lowers the energy by `strength` while `variable` is in `state`.
    pub fn field(&mut self, variable: usize, state: usize, strength: f64) -> &mut Self {
        self.fields.push((variable, state, strength));
        self
    }

    /// Lowers the energy by `values[s_first · states + s_second]`.
    pub fn table(&mut self, first: usize, second: usize, values: &[f64]) -> &mut Self {
        self.shared_table(values, [(first, second, 1.0)])
    }

    /// As [`table`](Self::table) for each `(first, second, weight)` pair, with the values times its
    /// weight. The values are stored once.
    pub fn shared_table(
        &mut self,
        values: &[f64],
        pairs: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> &mut Self {
        match *values {
            // Any table of two states is a coupling and fields, which every back end runs.
            [none, right, left, both] if self.states == 2 => {
                let same = (none + both - right - left) / 2.0;
                for (first, second, weight) in pairs {
                    self.coupling(first, second, weight * same)
                        .field(first, 0, weight * (none - same))
                        .field(first, 1, weight * left)
                        .field(second, 1, weight * (right - none + same));
                }
            }
            _ => {
                let values = Arc::<[f64]>::from(values);
                self.tables.extend(pairs.into_iter().map(|(first, second, weight)| PairTable {
                    first,
                    second,
                    values: values.clone(),
                    weight,
                }));
            }
        }
        self
    }

    /// Raises the energy by `value·x_first·x_second`, where x is 1 in state 1 and 0 in state 0.
    /// The two variables are the same in a linear term. The model must have two states.
    pub fn qubo(&mut self, first: usize, second: usize, value: f64) -> &mut Self {
        if first == second {
            return self.field(first, 1, -value);
        }
        self.table(first, second, &[0.0, 0.0, 0.0, -value])
    }

    /// Keeps `variable` in `state`.
    pub fn fix(&mut self, variable: usize, state: usize) -> &mut Self {
        self.fixed.push((variable, state));
        self
    }

    /// Lets `variable` take only its first `states` states. Terms in its others count for nothing.
    pub fn domain(&mut self, variable: usize, states: usize) -> &mut Self {
        self.domains.push((variable, states));
        self
    }

    /// Keeps two variables out of each of these `(s_first, s_second)`. Unlike a great entry in a
    /// table, this takes no resolution from the other terms.
    pub fn forbid(
        &mut self,
        first: usize,
        second: usize,
        states: impl IntoIterator<Item = (usize, usize)>,
    ) -> &mut Self {
        self.forbidden.push(((first, second), states.into_iter().collect()));
        self
    }

    /// Adds a constraint.
    pub fn constraint(&mut self, constraint: Constraint) -> &mut Self {
        self.constraints.push(constraint);
        self
    }

    /// The problem, whose objective is the energy.
    pub fn build(&self) -> Result<Problem, Error> {
        let (variables, states) = (self.variables, self.states);
        Graph::check_size(variables as u128, self.couplings.len() as u128).map_err(Error::input)?;
        memory::check_search(variables as u128, self.couplings.len() as u128)
            .map_err(Error::input)?;
        let graph = Graph::from_edges(variables, &self.couplings).map_err(Error::input)?;
        let mut problem = pdit_model::Problem::new(graph, states);
        problem.validate().map_err(Error::input)?;
        // The machine charges for differing, which is the reward for agreeing less a constant.
        problem.offset = -self.couplings.iter().map(|coupling| coupling.2).sum::<f64>();
        problem.fields = self.dense_fields()?;
        problem.tables = self.tables.clone();
        problem.fixed = fixed_states(&self.fixed, variables, states)?;
        for (index, constraint) in self.constraints.iter().enumerate() {
            constraint.add_to(&mut problem, index)?;
        }
        self.rule_out(&mut problem)?;
        Problem::posed(Task::general(problem, false))
    }

    /// Gives `problem` its domains and its forbidden pairs of states.
    fn rule_out(&self, problem: &mut pdit_model::Problem) -> Result<(), Error> {
        let mut domains = vec![Domain::of(self.states); self.variables];
        for &(variable, states) in &self.domains {
            if !(1..=self.states).contains(&states) {
                let most = self.states;
                return Err(Error::Input(format!(
                    "variable {variable} has from 1 to {most} states, not {states}"
                )));
            }
            domains[within("variable", variable, self.variables)?] = Domain::of(states);
        }
        problem.set_domains(domains);
        problem.trim_rows();
        for &((first, second), ref entries) in &self.forbidden {
            within("variable", first.max(second), self.variables)?;
            if first == second {
                return Err(Error::Input(format!("a forbidden pair has variable {first} twice")));
            }
            let entry =
                |&(a, b): &Pair| Ok((state_within(a, self.states)?, state_within(b, self.states)?));
            let entries = entries.iter().map(entry).collect::<Result<Vec<_>, Error>>()?;
            problem.forbid(&format!("{first} with {second}"), (first, second), entries);
        }
        Ok(())
    }

    fn dense_fields(&self) -> Result<Option<Vec<f64>>, Error> {
        if self.fields.is_empty() {
            return Ok(None);
        }
        let count = self.variables * self.states;
        if count > MAX_FIELDS {
            let cause = format!("fields allow variables × states up to {MAX_FIELDS}, not {count}");
            return Err(Error::Input(cause));
        }
        memory::check("the fields", 8 * count as u128).map_err(Error::input)?;
        let mut fields = vec![0.0; count];
        for &(variable, state, strength) in &self.fields {
            let row = within("variable", variable, self.variables)? * self.states;
            fields[row + within("state", state, self.states)?] += strength;
        }
        Ok(Some(fields))
    }
}
