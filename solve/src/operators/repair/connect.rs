//! Puts each part of a partition in one piece, whatever that does to its balance.

use std::collections::VecDeque;

use pdit_model::{Pieces, Problem, State};

use crate::sums::Sums;

/// Each part keeps its heaviest piece, or the one with its fixed vertices. Every other piece goes to the
/// part that it is tied to most.
pub(super) fn join(problem: &Problem, states: &mut [State]) {
    let mut pieces = Pieces::new(&problem.graph, |a, b| states[a] == states[b]);
    if problem.fixed.is_some() && link_fixed(problem, states, &pieces) {
        pieces = Pieces::new(&problem.graph, |a, b| states[a] == states[b]);
    }
    let piece_of = |vertex: usize| pieces.labels[vertex] as usize;
    let mut claims = vec![(false, 0); pieces.firsts.len()];
    for vertex in 0..states.len() {
        let (is_held, weight) = &mut claims[piece_of(vertex)];
        *is_held |= problem.fixed_state(vertex).is_some();
        *weight += problem.constraints[0].weight(vertex);
    }
    let mut mains = vec![None; problem.states];
    for (piece, &first) in pieces.firsts.iter().enumerate() {
        let main = &mut mains[usize::from(states[first])];
        *main = Some(main.filter(|&known: &usize| claims[known] >= claims[piece]).unwrap_or(piece));
    }
    let mut is_placed: Vec<bool> = claims.iter().map(|claim| claim.0).collect();
    mains.into_iter().flatten().for_each(|main| is_placed[main] = true);
    let mut strays: Vec<usize> = (0..states.len()).filter(|&v| !is_placed[piece_of(v)]).collect();
    strays.sort_by_key(|&vertex| piece_of(vertex));
    let mut pending: VecDeque<_> = strays.chunk_by(|&a, &b| piece_of(a) == piece_of(b)).collect();
    let (mut ties, mut waiting) = (Sums::new(problem.states), 0);
    while let Some(piece) = pending.pop_front().filter(|_| waiting <= pending.len()) {
        ties.clear();
        let arcs = piece.iter().flat_map(|&vertex| problem.graph.arcs(vertex));
        for (other, weight) in arcs.filter(|arc| is_placed[piece_of(arc.0)]) {
            ties.add(usize::from(states[other]), weight);
        }
        match ties.entries().iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some(&(part, _)) => {
                piece.iter().for_each(|&vertex| states[vertex] = part as State);
                (is_placed[piece_of(piece[0])], waiting) = (true, 0);
            }
            None => {
                pending.push_back(piece);
                waiting += 1;
            }
        }
    }
}

/// If some part's fixed vertices lie in several pieces, lays paths between those of every part, and says
/// so. A path takes as few vertices from other parts as it can, and crosses no earlier one.
fn link_fixed(problem: &Problem, states: &mut [State], pieces: &Pieces) -> bool {
    let mut owners: Vec<_> = (0..states.len()).map(|vertex| problem.fixed_state(vertex)).collect();
    let mut anchors = vec![Vec::new(); problem.states];
    for (vertex, owner) in owners.iter().enumerate() {
        owner.iter().for_each(|&part| anchors[usize::from(part)].push(vertex));
    }
    let is_whole =
        |own: &Vec<usize>| own.iter().all(|&v| pieces.labels[v] == pieces.labels[own[0]]);
    // The parts that are split go first, while their way is still open.
    anchors.retain(|own| own.len() > 1);
    anchors.sort_by_key(is_whole);
    if anchors.first().is_none_or(is_whole) {
        return false;
    }
    for own in anchors {
        let Some(part) = owners[own[0]] else { continue };
        let (mut parents, mut queue) = (vec![None; states.len()], VecDeque::from([own[0]]));
        parents[own[0]] = Some(own[0]);
        while let Some(vertex) = queue.pop_front() {
            for next in problem.graph.neighbours(vertex).iter().map(|&next| next as usize) {
                if parents[next].is_none() && owners[next].is_none_or(|owner| owner == part) {
                    parents[next] = Some(vertex);
                    if states[next] == part {
                        queue.push_front(next)
                    } else {
                        queue.push_back(next)
                    }
                }
            }
        }
        for mut vertex in own {
            while let Some(parent) = parents[vertex].take() {
                (states[vertex], owners[vertex]) = (part, Some(part));
                vertex = parent;
            }
        }
    }
    true
}
