//! Rebalances a partition along shortest paths in its quotient graph, whose vertices are the parts.
//!
//! A good partition has most parts full, so an overloaded part seldom touches one with room. It
//! passes a vertex to a neighbour, which passes one on, and so forth. A light part is filled likewise.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use pdit_model::Constraint;

use crate::evaluator::Evaluator;
use crate::search::Clock;
use crate::sums::Sums;
use crate::tuning::repair::{HUB_DEGREE, PART_WORK};

/// A vertex or a part, ordered by a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Ranked(pub f64, pub usize);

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
    current: &'a mut Evaluator<'b>,
    balance: &'b Constraint,
    exits: Vec<Vec<Exit>>,
    /// A vertex moves once at most, so the repair ends.
    moved: Vec<bool>,
    fields: Sums,
    /// For each part that the search has reached: the least loss so far, the last hop and its weight.
    reached: Vec<Option<(f64, Hop, i64)>>,
}

/// Repairs a partition that balances one weight. Heavy vertices may leave some violation behind, and
/// so does running late.
pub(super) fn reroute(current: &mut Evaluator, clock: &Clock) {
    let problem = current.problem;
    let [balance] = &problem.constraints[..] else { return };
    if current.score.is_feasible() || clock.tick(0) {
        return;
    }
    let mut router = Router {
        balance,
        exits: (0..problem.states).map(|_| Vec::new()).collect(),
        moved: vec![false; problem.vertex_count()],
        fields: Sums::new(problem.states),
        reached: vec![None; problem.states],
        current,
    };
    (0..problem.vertex_count()).for_each(|vertex| router.offer(vertex));
    for part in 0..problem.states {
        while router.current.room(part) < 0 && !clock.tick(PART_WORK * problem.states) {
            let Some(chain) = router.cheapest_chain(&[part], None) else { break };
            router.follow(chain);
        }
    }
    for part in 0..problem.states {
        while router.current.spare(part) < 0 && !clock.tick(PART_WORK * problem.states) {
            let donors =
                Vec::from_iter((0..problem.states).filter(|&p| router.current.spare(p) > 0));
            let Some(chain) = router.cheapest_chain(&donors, Some(part)) else { break };
            router.follow(chain);
        }
    }
}

impl Router<'_, '_> {
    fn is_mobile(&self, vertex: usize) -> bool {
        !self.moved[vertex]
            && self.current.can_move(vertex)
            && self.balance.weight(vertex) > 0
            && self.current.problem.graph.degree(vertex) < HUB_DEGREE
    }

    /// Enters `vertex` at each exit that it could take.
    fn offer(&mut self, vertex: usize) {
        if !self.is_mobile(vertex) {
            return;
        }
        let from = self.current.state(vertex);
        self.current.local_fields(vertex, &mut self.fields);
        let held = self.fields.get(from);
        let adjacent = self.fields.entries().iter().filter(|entry| entry.0 != from);
        let may_leap = self.current.room(from) < 0 && !self.current.problem.parts.connected;
        let leap = may_leap.then_some((None, 0.0));
        let exits = &mut self.exits[from];
        for (to, field) in adjacent.map(|&(to, field)| (Some(to), field)).chain(leap) {
            let place = exits.iter().position(|exit| exit.to == to).unwrap_or_else(|| {
                exits.push(Exit { to, movers: BinaryHeap::new() });
                exits.len() - 1
            });
            exits[place].movers.push(Ranked(field - held, vertex));
        }
    }

    /// Makes the hops in turn, until one would split a part.
    fn follow(&mut self, chain: Vec<Hop>) {
        let graph = &self.current.problem.graph;
        for (vertex, to) in chain {
            self.moved[vertex] = true;
            let Some(followers) = self.current.followers(vertex, to) else { return };
            let movers = || followers.iter().copied().chain([vertex]);
            for mover in movers() {
                self.current.force(mover, to, &mut self.fields);
                self.moved[mover] = true;
            }
            movers().flat_map(|v| graph.neighbours(v)).for_each(|&next| self.offer(next as usize));
        }
    }

    /// The best vertex at one of a part's exits, and the weight that would leave with it.
    fn front(&mut self, part: usize, place: usize) -> Option<(Ranked, i64)> {
        loop {
            let Exit { to, movers } = &self.exits[part][place];
            let Ranked(listed, vertex) = *movers.peek()?;
            if self.is_mobile(vertex) {
                self.current.local_fields(vertex, &mut self.fields);
                if to.map_or(0.0, |to| self.fields.get(to)) - self.fields.get(part) == listed
                    && let Some(followers) = self.current.followers(vertex, to.unwrap_or(part))
                {
                    let movers = followers.into_iter().chain([vertex]);
                    return Some((
                        Ranked(listed, vertex),
                        movers.map(|v| self.balance.weight(v)).sum(),
                    ));
                }
            }
            self.exits[part][place].movers.pop();
        }
    }

    /// Dijkstra's search from any of `sources` to a part that has room for what reaches it, which must
    /// be `goal` if there is one.
    fn cheapest_chain(&mut self, sources: &[usize], goal: Option<usize>) -> Option<Vec<Hop>> {
        let roomiest = (0..self.exits.len()).max_by_key(|&part| self.current.room(part))?;
        self.reached.fill(None);
        let mut frontier = BinaryHeap::from_iter(sources.iter().map(|&s| Reverse(Ranked(0.0, s))));
        while let Some(Reverse(Ranked(loss, part))) = frontier.pop() {
            // A part on the way must pass on as much as would overload it, and keep its floor.
            let (mut surplus, mut spare) = (1, self.current.spare(part).max(0));
            if let Some((least, _, weight)) = self.reached[part] {
                surplus = weight - self.current.room(part).max(0);
                spare = spare.saturating_add(weight);
                if loss > least {
                    continue;
                } else if surplus <= 0 && goal.is_none_or(|goal| goal == part) {
                    return Some(self.chain_to(part));
                }
            }
            for place in 0..self.exits[part].len() {
                let to = self.exits[part][place].to.unwrap_or(roomiest);
                let is_source = sources.binary_search(&to).is_ok();
                if is_source || self.reached[to].is_some_and(|known| known.0 <= loss) {
                    continue;
                }
                let Some((Ranked(gain, vertex), weight)) = self.front(part, place) else {
                    continue;
                };
                let total = loss + (-gain).max(0.0);
                let is_shorter = self.reached[to].is_none_or(|known| total < known.0);
                if is_shorter && (surplus..=spare).contains(&weight) {
                    self.reached[to] = Some((total, (vertex, to), weight));
                    frontier.push(Reverse(Ranked(total, to)));
                }
            }
        }
        None
    }

    fn chain_to(&self, end: usize) -> Vec<Hop> {
        let hop_into = |part: usize| self.reached[part].map(|known| known.1);
        std::iter::successors(hop_into(end), |hop| hop_into(self.current.state(hop.0))).collect()
    }
}
