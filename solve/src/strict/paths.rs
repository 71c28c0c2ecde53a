//! Balances a partition along the cheapest chains of parts.
//!
//! A good partition has most parts full, so an overloaded part seldom touches one with room. It
//! passes a vertex to a neighbour, which passes one on, and so forth.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use pdit_model::Constraint;

use super::live::Live;
use crate::sums::Sums;
use crate::tuning::strict::*;

/// A vertex or a part, ordered by a number.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Ranked(f64, usize);

impl Eq for Ranked {}

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The vertices that could leave a part for one other, by gain. Entries go stale, and are checked
/// as they reach the top.
struct Exit {
    /// `None` leads to whichever part has most room, adjacent or not.
    to: Option<usize>,
    movers: BinaryHeap<Ranked>,
}

/// A vertex, and the part that it moves to.
type Hop = (usize, usize);

struct Router<'a, 'b> {
    live: &'a mut Live<'b>,
    balance: &'b Constraint,
    exits: Vec<Vec<Exit>>,
    /// A vertex moves once at most, so the repair ends.
    moved: Vec<bool>,
    pulls: Sums,
    /// For each part that the search has reached, the least loss so far and the last hop.
    reached: Vec<Option<(f64, Hop)>>,
}

/// Repairs a partition that balances one weight. Heavy vertices may leave some overload behind.
pub(super) fn drain_overloads(live: &mut Live) {
    let problem = live.problem;
    let [balance] = &problem.constraints[..] else { return };
    if live.score.is_feasible() {
        return;
    }
    let mut router = Router {
        balance,
        exits: (0..problem.states).map(|_| Vec::new()).collect(),
        moved: vec![false; problem.vertex_count()],
        pulls: Sums::new(problem.states),
        reached: vec![None; problem.states],
        live,
    };
    (0..problem.vertex_count()).for_each(|vertex| router.offer(vertex));
    for part in 0..problem.states {
        while router.room(part) < 0 {
            let Some(chain) = router.cheapest_chain(part) else { break };
            chain.into_iter().for_each(|hop| router.make(hop));
        }
    }
}

impl Router<'_, '_> {
    fn room(&self, part: usize) -> i64 {
        self.balance.allowed[part].high - self.live.population(0, part)
    }

    fn is_mobile(&self, vertex: usize) -> bool {
        !self.moved[vertex]
            && self.live.can_move(vertex)
            && self.balance.weight(vertex) > 0
            && self.live.problem.graph.degree(vertex) < HUB_DEGREE
    }

    /// Enters `vertex` at each exit that it could take.
    fn offer(&mut self, vertex: usize) {
        if !self.is_mobile(vertex) {
            return;
        }
        let from = self.live.state(vertex);
        self.live.weigh(vertex, &mut self.pulls);
        let held = self.pulls.get(from);
        let adjacent = self.pulls.entries().iter().filter(|entry| entry.0 != from);
        let leap = (self.room(from) < 0).then_some((None, 0.0));
        let exits = &mut self.exits[from];
        for (to, pull) in adjacent.map(|&(to, pull)| (Some(to), pull)).chain(leap) {
            let place = exits.iter().position(|exit| exit.to == to).unwrap_or_else(|| {
                exits.push(Exit { to, movers: BinaryHeap::new() });
                exits.len() - 1
            });
            exits[place].movers.push(Ranked(pull - held, vertex));
        }
    }

    fn make(&mut self, (vertex, to): Hop) {
        self.live.force(vertex, to, &mut self.pulls);
        self.moved[vertex] = true;
        let graph = &self.live.problem.graph;
        graph.neighbours(vertex).iter().for_each(|&neighbour| self.offer(neighbour as usize));
    }

    /// The best vertex at one of a part's exits.
    fn front(&mut self, part: usize, place: usize) -> Option<Ranked> {
        loop {
            let Exit { to, movers } = &self.exits[part][place];
            let Ranked(listed, vertex) = *movers.peek()?;
            if self.is_mobile(vertex) {
                self.live.weigh(vertex, &mut self.pulls);
                if to.map_or(0.0, |to| self.pulls.get(to)) - self.pulls.get(part) == listed {
                    return Some(Ranked(listed, vertex));
                }
            }
            self.exits[part][place].movers.pop();
        }
    }

    /// Dijkstra's search from an overloaded part to one that has room for what reaches it.
    fn cheapest_chain(&mut self, source: usize) -> Option<Vec<Hop>> {
        let roomiest = (0..self.exits.len()).max_by_key(|&part| self.room(part))?;
        self.reached.fill(None);
        let mut frontier = BinaryHeap::from([Reverse(Ranked(0.0, source))]);
        while let Some(Reverse(Ranked(loss, part))) = frontier.pop() {
            // A part on the way must pass on as much as would overload it.
            let mut surplus = 1;
            if let Some((least, (vertex, _))) = self.reached[part] {
                surplus = self.balance.weight(vertex) - self.room(part).max(0);
                if loss > least {
                    continue;
                } else if surplus <= 0 {
                    return Some(self.chain_to(part));
                }
            }
            for place in 0..self.exits[part].len() {
                let to = self.exits[part][place].to.unwrap_or(roomiest);
                if to == source || self.reached[to].is_some_and(|known| known.0 <= loss) {
                    continue;
                }
                let Some(Ranked(gain, vertex)) = self.front(part, place) else { continue };
                let total = loss + (-gain).max(0.0);
                let is_shorter = self.reached[to].is_none_or(|known| total < known.0);
                if is_shorter && self.balance.weight(vertex) >= surplus {
                    self.reached[to] = Some((total, (vertex, to)));
                    frontier.push(Reverse(Ranked(total, to)));
                }
            }
        }
        None
    }

    fn chain_to(&self, end: usize) -> Vec<Hop> {
        let hop_into = |part: usize| self.reached[part].map(|known| known.1);
        std::iter::successors(hop_into(end), |hop| hop_into(self.live.state(hop.0))).collect()
    }
}
