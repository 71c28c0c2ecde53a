//! Finds chains of implications between bits, as models of the form "begun by time t" have.

use std::ops::RangeInclusive;

use pdit_model::Problem;

use crate::presolve::literals::{Literal, Sum};

/// Disjoint chains of these `lengths`, in which each implies the one before. Their bits are
/// then taken. A longer chain comes in pieces.
pub fn find(
    problem: &Problem,
    is_taken: &mut [bool],
    lengths: RangeInclusive<usize>,
) -> Vec<Vec<Literal>> {
    let index = |(bit, holds): Literal| 2 * bit + usize::from(holds);
    let negated = |(bit, holds): Literal| (bit, holds ^ 1);
    let mut implied_by: Vec<Vec<Literal>> = vec![Vec::new(); 2 * is_taken.len()];
    let pairs = problem.rows.iter().filter(|row| row.terms.len() == 2);
    for choice in pairs.filter_map(|row| Sum::new(row).choice()) {
        let (a, b) = (choice.literals[0], choice.literals[1]);
        implied_by[index(negated(a))].push(b);
        implied_by[index(negated(b))].push(a);
    }
    let (mut chains, mut is_seen) = (Vec::new(), is_taken.to_vec());
    for bit in 0..is_seen.len() {
        if std::mem::replace(&mut is_seen[bit], true) {
            continue;
        }
        // Only a literal that nothing else implies has one way on.
        let mut follow = |first: Literal| {
            let next = |&literal: &Literal| match implied_by[index(literal)][..] {
                [next] => (!std::mem::replace(&mut is_seen[next.0], true)).then_some(next),
                _ => None,
            };
            Vec::from_iter(std::iter::successors(Some(first), next))
        };
        let (earlier, later) = (follow((bit, 0)), follow((bit, 1)));
        let chain = Vec::from_iter(earlier[1..].iter().rev().copied().map(negated).chain(later));
        if !lengths.is_empty() && chain.len() >= *lengths.start() {
            chain.iter().for_each(|literal| is_taken[literal.0] = true);
            chains.extend(chain.chunks(*lengths.end()).map(Vec::from));
        }
    }
    chains
}
