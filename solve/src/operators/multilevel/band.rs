//! The vertices near a partition's boundary. Deeper ones cannot move at a low temperature, so those
//! of each part are merged into one fixed anchor.

use pdit_model::{Problem, State};

use super::contract::{Contraction, DROPPED};

/// The vertices that have a neighbour in another part.
pub(super) fn boundary<'a>(
    problem: &'a Problem,
    states: &'a [State],
) -> impl Iterator<Item = usize> + 'a {
    (0..states.len()).filter(|&vertex| {
        let differences =
            problem.graph.neighbours(vertex).iter().map(|&v| states[v as usize] ^ states[vertex]);
        differences.fold(0, |all, each| all | each) != 0
    })
}

/// The problem of the `size` or so vertices nearest the boundary, unless that is nearly all of them.
pub(super) fn band(
    problem: &Problem,
    states: &[State],
    boundary: &[usize],
    size: usize,
) -> Option<Contraction> {
    let count = problem.vertex_count();
    if size * 5 >= count * 4 {
        return None;
    }
    let (mut inside, mut queue) = (vec![false; count], boundary.to_vec());
    boundary.iter().for_each(|&vertex| inside[vertex] = true);
    let mut visited = 0;
    while visited < queue.len() && queue.len() < size {
        for &neighbour in problem.graph.neighbours(queue[visited]) {
            if !std::mem::replace(&mut inside[neighbour as usize], true) {
                queue.push(neighbour as usize);
            }
        }
        visited += 1;
    }
    let (mut anchors, mut anchored, mut fixed) =
        (vec![DROPPED; problem.states], Vec::new(), Vec::new());
    let image = |vertex: usize| {
        if inside[vertex] {
            fixed.push(problem.fixed_state(vertex));
            return fixed.len() as u32 - 1;
        }
        let anchor = &mut anchors[usize::from(states[vertex])];
        if *anchor == DROPPED {
            *anchor = (queue.len() + anchored.len()) as u32;
            anchored.push(Some(states[vertex]));
        }
        *anchor
    };
    let images = (0..count).map(image).collect();
    fixed.extend(&anchored);
    let mut band = Contraction::with_anchors(problem, images, fixed.len(), anchored.len());
    band.problem.fixed = Some(fixed);
    // An anchor hides whether its vertices are connected.
    band.problem.parts.connected = false;
    Some(band)
}
