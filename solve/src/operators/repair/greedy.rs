//! Greedy repairs that serve any constraints and any weights.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use pdit_model::{Problem, State};

use super::visit_work;
use crate::evaluator::Evaluator;
use crate::score::free_vertices;
use crate::search::Clock;
use crate::sums::Sums;

/// Gives each empty part the most loosely held vertex that fits it.
pub(super) fn fill_empty_parts(current: &mut Evaluator) {
    if current.score.empty_parts == 0 {
        return;
    }
    let mut fields = Sums::new(current.problem.states);
    let hold = |vertex| {
        current.local_fields(vertex, &mut fields);
        (fields.get(current.state(vertex)), vertex)
    };
    let mut loosest_last: Vec<_> = free_vertices(current.problem).map(hold).collect();
    loosest_last.sort_by(|a, b| b.0.total_cmp(&a.0));
    for part in 0..current.problem.states {
        while loosest_last.pop_if(|last| !current.can_move(last.1)).is_some() {}
        let fits =
            |&(_, v): &(f64, usize)| current.can_move(v) && current.violation_change(v, part) <= 0;
        if current.is_empty(part)
            && let Some(place) = loosest_last.iter().rposition(fits)
        {
            current.force(loosest_last.remove(place).1, part, &mut fields);
        }
    }
}

/// Makes the moves that lower the violation, those that pay least for it first, until none is left.
pub(super) fn relieve(current: &mut Evaluator, clock: &Clock) {
    let problem = current.problem;
    let is_timely = |&vertex: &usize| {
        !clock.tick(visit_work(problem, vertex) + problem.states * problem.constraints.len())
    };
    let mut fields = Sums::new(current.problem.states);
    while !current.score.is_feasible() {
        let priced = |vertex| Some((cheapest_relief(current, vertex, &mut fields)?.1, vertex));
        let mut movers: Vec<_> =
            free_vertices(problem).take_while(is_timely).filter_map(priced).collect();
        if movers.is_empty() {
            return;
        }
        movers.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Prices go stale as neighbours move, so the dearer half waits for the next pass.
        let limit = movers[movers.len() / 2].0;
        for vertex in movers.into_iter().map(|mover| mover.1).take_while(is_timely) {
            match cheapest_relief(current, vertex, &mut fields) {
                Some((to, price)) if price <= limit => current.force(vertex, to, &mut fields),
                _ => {}
            }
        }
    }
}

/// The state that `vertex` should move to, and the cost for each unit of violation that it removes.
fn cheapest_relief(current: &Evaluator, vertex: usize, fields: &mut Sums) -> Option<(usize, f64)> {
    let (problem, from) = (current.problem, current.state(vertex));
    let may_help = problem.constraints.iter().enumerate().any(|(index, rule)| {
        let has_floors = || rule.allowed.iter().any(|bounds| bounds.low > i64::MIN);
        current.population(index, from).excess() != 0 || rule.weight(vertex) < 0 || has_floors()
    });
    if !(may_help && current.can_move(vertex)) {
        return None;
    }
    current.local_fields(vertex, fields);
    let priced = |to| {
        let relief = -current.violation_change(vertex, to);
        (relief > 0 && current.can_take(vertex, to))
            .then(|| (to, (fields.get(from) - fields.get(to)) / relief as f64))
    };
    let others = (0..problem.states).filter(|&to| to != from);
    others.filter_map(priced).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Where a vertex goes when the parts are filled heaviest vertex first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    /// Where it was, if it still fits there; otherwise into the roomiest part.
    Stay,
    /// Into the roomiest part.
    Roomiest,
    /// Into the fullest part that it fits.
    Tightest,
}

impl Packing {
    /// In the order of the harm that they do to the cut.
    pub const ALL: [Self; 3] = [Self::Stay, Self::Roomiest, Self::Tightest];
}

/// Packs the vertices by the weights of the constraint that `states` violates most.
pub(super) fn pack(problem: &Problem, states: &[State], packing: Packing) -> Vec<State> {
    let mut states = states.to_vec();
    let worst = problem.constraints.iter().max_by_key(|c| c.violation(&c.populations(&states)));
    let Some(rule) = worst else { return states };
    let mut room: Vec<i64> = rule.allowed.iter().map(|bounds| bounds.high).collect();
    for vertex in 0..states.len() {
        if let Some(part) = problem.fixed_state(vertex) {
            room[usize::from(part)] -= rule.weight(vertex);
        }
    }
    let mut by_room: BTreeSet<(i64, usize)> = room.iter().copied().zip(0..).collect();
    let mut order: Vec<usize> = free_vertices(problem).collect();
    order.sort_by_key(|&vertex| Reverse(rule.weight(vertex)));
    for vertex in order {
        let (weight, home) = (rule.weight(vertex), usize::from(states[vertex]));
        let roomiest = by_room.last().map_or(home, |entry| entry.1);
        let part = match packing {
            Packing::Stay if room[home] >= weight => home,
            Packing::Tightest => by_room.range((weight, 0)..).next().map_or(roomiest, |e| e.1),
            _ => roomiest,
        };
        by_room.remove(&(room[part], part));
        room[part] -= weight;
        by_room.insert((room[part], part));
        states[vertex] = part as State;
    }
    states
}
