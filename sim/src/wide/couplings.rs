//! What a vertex's neighbours add to the gain of its move.

use pdit_model::Machine;

use super::vector::{Isa, States, Vector};

/// The fall in the cut if `vertex` moved from `current` to `candidate`.
#[inline(always)]
pub fn gain<I: Isa>(
    isa: I,
    machine: &Machine,
    states: &[States],
    vertex: usize,
    current: I::Vector,
    candidate: I::Vector,
) -> I::Vector {
    let (mut joined, mut left) = (isa.splat(0), isa.splat(0));
    for (neighbour, weight) in machine.graph.arcs(vertex) {
        let (state, weight) = (isa.widen(&states[neighbour]), isa.splat(weight.into()));
        joined = joined.add_if(state.equals(candidate), weight);
        left = left.add_if(state.equals(current), weight);
    }
    joined - left
}
