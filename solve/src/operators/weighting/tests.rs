//! The p-dits against the bits that they stand for, by enumeration.

use pdit_model::{Bounds, Graph, Problem, Row, SoftRow, State, Term};
use rand::Rng;

use super::grid::Grid;
use super::pdits::Pdits;

fn all_states(problem: &Problem) -> Vec<Vec<State>> {
    (0..problem.vertex_count()).fold(vec![Vec::new()], |heads, vertex| {
        let tails = |head: &Vec<State>| {
            Vec::from_iter(
                (0..problem.domain(vertex).states).map(|state| [head, &[state][..]].concat()),
            )
        };
        heads.iter().flat_map(tails).collect()
    })
}

fn row(terms: impl IntoIterator<Item = (usize, State, i64)>, bounds: Bounds) -> Row {
    let term = |(vertex, state, weight)| Term { vertex: vertex as u32, state, weight };
    Row::whole(String::new(), 0, terms.into_iter().map(term).collect(), bounds)
}

/// Bits 0 to 3 are an integer up to 12, bits 4 to 6 a choice, and bits 7 to 9 stand alone.
fn random_model(rng: &mut impl Rng) -> Problem {
    let mut column = |most: i64| {
        let unit = rng.random_range(1..=3) * if rng.random() { 1 } else { -1 };
        let others = (4..10).map(|_| rng.random_range(-most..=most));
        Vec::from_iter([1, 2, 4, 5].map(|weight| weight * unit).into_iter().chain(others))
    };
    let [costs, first, second, third] = [9, 4, 60, 5].map(&mut column);
    let mut model = Problem::new(Graph::from_edges(10, &[(8, 9, 2.0)]).unwrap(), 2);
    model.fields = Some(costs.iter().flat_map(|&cost| [1.0, 1.0 - cost as f64]).collect());
    let of = |weights: &[i64], bounds| row((0..10).map(|bit| (bit, 1, weights[bit])), bounds);
    let choice = Bounds { low: rng.random_range(0..=1), high: 1 };
    model.rows = vec![
        row((4..7).map(|bit| (bit, rng.random_range(0..2), 1)), choice),
        of(&first, Bounds { low: -12, high: rng.random_range(0..12) }),
        of(&second, if rng.random() { Bounds::at_most(30) } else { Bounds::at_least(-30) }),
    ];
    model.soft = vec![SoftRow { row: of(&third, Bounds::exactly(2)), cost: 3.0 }];
    model
}

#[test]
fn pdits_have_the_costs_and_the_feasible_states_of_their_bits() {
    let rng = &mut crate::rng_for(1, [0, 0]);
    for _ in 0..100 {
        let model = random_model(rng);
        let pdits = Pdits::find(&model, 256).unwrap();
        let grid = Grid::new(&model, Some(&pdits), 0, None);
        assert_eq!(grid.problem.vertex_count(), 5);
        grid.problem.validate().unwrap();
        for states in all_states(&grid.problem) {
            let bits = grid.to_model(states.clone());
            assert!((grid.problem.cost(&states) - model.cost(&bits)).abs() < 1e-9);
            assert_eq!(grid.problem.violation(&states) == 0, model.violation(&bits) == 0);
        }
        for bits in all_states(&model).iter().filter(|bits| model.violation(bits) == 0) {
            let again = grid.to_model(grid.of_model(bits));
            assert_eq!((model.cost(&again), model.violation(&again)), (model.cost(bits), 0));
        }
    }
}

#[test]
fn a_wide_integer_keeps_its_centre_on_every_grid() {
    let rng = &mut crate::rng_for(2, [0, 0]);
    let mut model = Problem::new(Graph::from_edges(20, &[]).unwrap(), 2);
    model.fields = Some((0..20).flat_map(|bit| [0.0, -f64::from(1 << bit)]).collect());
    model.rows = vec![row((0..20).map(|bit| (bit, 1, 3 << bit)), Bounds::at_least(1_000_001))];
    let pdits = Pdits::find(&model, 256).unwrap();
    assert_eq!(pdits.strides, [4096, 512, 64, 8, 1]);
    for level in 0..10 {
        let centre = Vec::from_iter((0..20).map(|_| rng.random_range(0..2)));
        let grid = Grid::new(&model, Some(&pdits), level, Some(&centre));
        assert!(grid.is_partial() && grid.problem.domain(0).states == 256);
        assert_eq!(grid.to_model(grid.of_model(&centre)), centre);
        for states in all_states(&grid.problem) {
            let bits = grid.to_model(states.clone());
            assert_eq!(grid.problem.cost(&states), model.cost(&bits));
            assert_eq!(grid.problem.violation(&states) == 0, model.violation(&bits) == 0);
        }
    }
}

#[test]
fn a_chain_of_implications_is_one_pdit_whatever_the_order_of_its_bits() {
    let bit = |place: usize| place * 7 % 20;
    let mut model = Problem::new(Graph::from_edges(20, &[]).unwrap(), 2);
    let implies = |at| row([(bit(at - 1), 1, 1), (bit(at), 1, -1)], Bounds::at_least(0));
    model.rows = (1..20).map(implies).collect();
    let pdits = Pdits::find(&model, 256).unwrap();
    let grid = Grid::new(&model, Some(&pdits), 0, None);
    assert_eq!((grid.problem.vertex_count(), grid.problem.rows.len()), (1, 0));
    let all = all_states(&grid.problem).into_iter().map(|states| grid.to_model(states));
    let feasible = all.filter(|bits| model.violation(bits) == 0);
    assert_eq!(std::collections::BTreeSet::from_iter(feasible).len(), 21);
}
