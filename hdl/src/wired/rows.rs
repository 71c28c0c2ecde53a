//! The multipliers of a wired machine: a controller for each row, and a charge for each term.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use pdit_model::{Machine, State};

use super::loader::Loader;
use crate::blocks::multiplier::{Tuning, charge, integral_shift, integrate};
use crate::blocks::tree::sum;
use crate::netlist::prelude::*;

/// The ports of a row's controller, for the total after a sweep with this cooling shift.
pub(super) fn ports(
    loader: &Loader,
    row: usize,
    total: Net,
    cooling_shift: Net,
) -> Vec<(String, Net)> {
    let goal = &loader.row_goals[row];
    named([
        ("total", total),
        ("low", goal.bounds[0]),
        ("high", goal.bounds[1]),
        ("unit_shift", goal.unit_shift),
        ("lambda_shift", goal.lambda_shift),
        ("eta_shift", goal.eta_shift),
        ("alpha_shift", loader.alpha_shift),
        ("cooling_shift", cooling_shift),
    ])
}

/// The next registers of the controller that has these [`ports`].
pub(super) fn control(net: &mut Netlist, ports: &Outputs, registers: [Net; 4]) -> [Net; 4] {
    let tuning = Tuning {
        bounds: [ports["low"], ports["high"]],
        unit_shift: ports["unit_shift"],
        alpha_shift: ports["alpha_shift"],
        integral_shift: integral_shift(net, ports["eta_shift"], ports["cooling_shift"]),
    };
    integrate(net, registers[0], registers[1], ports["total"], tuning)
}

/// The rows in which any of `vertices` has a term.
pub(super) fn rows_of(machine: &Machine, vertices: &[u32]) -> BTreeSet<usize> {
    let terms = vertices.iter().flat_map(|&vertex| machine.terms_of(vertex as usize));
    terms.map(|term| term.row as usize).collect()
}

/// A row and a response.
type Factor = (usize, i16);

/// What the cells near one copy of the prices pay. Cells with equal terms share the logic.
pub(super) struct Charges {
    /// By row.
    prices: BTreeMap<usize, Net>,
    products: HashMap<Factor, Net>,
    sums: HashMap<Vec<Factor>, Net>,
}

impl Charges {
    pub fn new(prices: impl IntoIterator<Item = (usize, Net)>) -> Self {
        Self {
            prices: prices.into_iter().collect(),
            products: HashMap::new(),
            sums: HashMap::new(),
        }
    }

    /// What `vertex` pays for each state in which it has terms. One clock, and those of a [`sum`].
    pub fn of(&mut self, net: &mut Netlist, machine: &Machine, vertex: usize) -> Vec<(State, Net)> {
        let mut by_state: BTreeMap<State, Vec<Factor>> = BTreeMap::new();
        for term in machine.terms_of(vertex).iter().filter(|term| term.response != 0) {
            by_state.entry(term.state).or_default().push((term.row as usize, term.response));
        }
        let total = |(state, factors): (State, Vec<Factor>)| {
            let total = self.sums.entry(factors).or_insert_with_key(|factors| {
                let product = |&(row, response): &Factor| {
                    let multiply = || {
                        net.scope(&format!("row_{row}"), |net| {
                            charge(net, Net::constant(response), self.prices[&row])
                        })
                    };
                    *self.products.entry((row, response)).or_insert_with(multiply)
                };
                let products = Vec::from_iter(factors.iter().map(product));
                sum(net, &format!("cell_{vertex}_charges"), &products)
            });
            (state, *total)
        };
        by_state.into_iter().map(total).collect()
    }
}
