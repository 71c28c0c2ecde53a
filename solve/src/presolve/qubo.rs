//! The cost of a two-state problem as a polynomial in 0/1 variables.

use pdit_model::{Problem, State};

use super::Terms;

/// `offset + Σ linear_i·x_i + Σ weight·x_a·x_b`.
#[derive(Clone)]
pub(super) struct Qubo {
    pub offset: f64,
    pub linear: Vec<f64>,
    /// In ascending order, the lower variable first.
    pub products: Vec<(usize, usize, f64)>,
}

impl Qubo {
    /// The cost of `problem`, which has no tables, where `x_i` is 1 in the state `on(i)`.
    pub fn new(problem: &Problem, on: impl Fn(usize) -> State) -> Self {
        let (mut offset, mut linear) = (problem.offset, vec![0.0; problem.vertex_count()]);
        for (vertex, linear) in linear.iter_mut().enumerate() {
            if let fields @ [_, _] = problem.fields_of(vertex) {
                let on = usize::from(on(vertex));
                offset -= fields[1 - on];
                *linear = fields[1 - on] - fields[on];
            }
        }
        let mut products = Vec::with_capacity(problem.graph.edge_count());
        for (a, b, weight) in problem.graph.edges().filter(|edge| edge.2 != 0.0) {
            let signed = if on(a) == on(b) { weight } else { -weight };
            offset += if on(a) == on(b) { 0.0 } else { weight };
            linear[a] += signed;
            linear[b] += signed;
            products.push((a, b, -2.0 * signed));
        }
        Self { offset, linear, products }
    }

    /// The problem in which every `x_i` is 1 in the state `on`.
    pub fn problem(&self, on: State) -> Problem {
        let (mut terms, on) = (Terms::new(self.linear.len(), 2, self.offset), usize::from(on));
        self.linear.iter().enumerate().for_each(|(vertex, &cost)| terms.charge(vertex, on, cost));
        for &(a, b, cost) in self.products.iter().filter(|product| product.2 != 0.0) {
            terms.charge_both((a, on), (b, on), cost);
        }
        terms.into_problem()
    }
}
