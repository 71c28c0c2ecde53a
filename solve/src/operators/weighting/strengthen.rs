//! Rewrites a row with the same feasible states and smaller weights, which a machine learns faster.

use pdit_model::{Bounds, Row, Term};

use super::integers::gcd;

/// Coefficient strengthening (Savelsbergh, 1994): no bit need weigh more than the row can be broken
/// by. `None` if it cannot be broken at all.
pub fn tightened(mut row: Row, states_of: impl Fn(u32) -> usize) -> Option<Row> {
    let (mut least, mut most) = (0, 0);
    for terms in row.by_vertex() {
        let has_blank = terms.len() < states_of(terms[0].vertex);
        let weights = || terms.iter().map(|term| term.weight).chain(has_blank.then_some(0));
        (least, most) = (least + weights().min()?, most + weights().max()?);
    }
    let Bounds { low, high } = row.bounds;
    // Seen from the side that binds, `sign · total` can pass its bound by `excess`.
    let (sign, excess, bound) = match (least < low, most > high) {
        (false, false) => return None,
        (true, true) => return Some(row),
        (false, true) => (1, most - high, high),
        (true, false) => (-1, low - least, low),
    };
    let mut bound = bound;
    let is_lone_bit = |terms: &&mut [Term]| terms.len() == 1 && states_of(terms[0].vertex) == 2;
    for terms in row.terms.chunk_by_mut(|a, b| a.vertex == b.vertex).filter(is_lone_bit) {
        let weight = terms[0].weight.clamp(-excess, excess);
        bound -= if sign * weight > 0 { terms[0].weight - weight } else { 0 };
        terms[0].weight = weight;
    }
    row.bounds = if sign > 0 { Bounds::at_most(bound) } else { Bounds::at_least(bound) };
    Some(row)
}

/// `row` with no factor common to its weights and its bounds.
pub fn without_common_factor(mut row: Row) -> Row {
    let is_finite = |bound: &&mut i64| **bound != i64::MIN && **bound != i64::MAX;
    let bounds = [&mut row.bounds.low, &mut row.bounds.high].into_iter().filter(is_finite);
    let numbers = Vec::from_iter(row.terms.iter_mut().map(|term| &mut term.weight).chain(bounds));
    let divisor = numbers.iter().fold(0, |divisor, number| gcd(divisor, **number)).max(1);
    numbers.into_iter().for_each(|number| *number /= divisor);
    Row { scale: row.scale / divisor as f64, ..row }
}
