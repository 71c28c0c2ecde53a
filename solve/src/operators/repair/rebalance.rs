//! Greedy rebalancing, which unloads a partition's parts of the vertices that lose least by leaving, and
//! the swaps that win that loss back. They are far quicker than paths of parts, and about as good where
//! most parts touch one another.

use std::collections::BinaryHeap;

use super::paths::Ranked;
use super::visit_work;
use crate::evaluator::Evaluator;
use crate::search::Clock;
use crate::sums::Sums;
use crate::tuning::repair::{FOLLOWED_DEGREE, SWAP_PASSES};

/// A move to a part that has room.
struct Exit {
    to: usize,
    gain: f64,
    /// The gain for each unit of weight.
    merit: f64,
}

/// The best exit of `vertex`: to a neighbour's part, or else to `refuge`.
fn best_exit(current: &Evaluator, vertex: usize, refuge: usize, fields: &mut Sums) -> Option<Exit> {
    let (from, weight) = (current.state(vertex), current.problem.constraints[0].weight(vertex));
    if weight == 0 || weight > current.spare(from) || !current.can_move(vertex) {
        return None;
    }
    current.local_fields(vertex, fields);
    let parts = std::iter::once((refuge, 0.0)).chain(fields.entries().iter().copied());
    let open = parts.filter(|&(part, _)| part != from && current.room(part) >= weight);
    let (to, field) = open.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let gain = field - fields.get(from);
    Some(Exit { to, gain, merit: gain / weight as f64 })
}

fn roomiest(current: &Evaluator) -> usize {
    (0..current.problem.states).max_by_key(|&part| current.room(part)).unwrap_or(0)
}

/// Takes the best exits from overloaded parts, until the violation is at most `enough`.
pub(super) fn unload(current: &mut Evaluator, enough: i64) {
    let problem = current.problem;
    let [balance] = &problem.constraints[..] else { return };
    if current.score.violation <= enough {
        return;
    }
    let (mut fields, mut refuge) = (Sums::new(problem.states), roomiest(current));
    let mut exit = |current: &Evaluator, vertex: usize, refuge: usize| {
        (current.room(current.state(vertex)) < 0)
            .then(|| best_exit(current, vertex, refuge, &mut fields))?
    };
    let rank = |vertex| Some(Ranked(exit(current, vertex, refuge)?.merit, vertex));
    let mut movers: BinaryHeap<Ranked> = (0..problem.vertex_count()).filter_map(rank).collect();
    while let Some(Ranked(listed, vertex)) =
        movers.pop().filter(|_| current.score.violation > enough)
    {
        let Some(Exit { to, gain, merit }) = exit(current, vertex, refuge) else { continue };
        if merit < listed {
            movers.push(Ranked(merit, vertex));
            continue;
        }
        current.apply(vertex, to, gain);
        if current.room(refuge) <= balance.weight(vertex) {
            refuge = roomiest(current);
        }
        for next in problem.graph.neighbours(vertex).iter().map(|&next| next as usize) {
            if problem.graph.degree(next) <= FOLLOWED_DEGREE {
                movers.extend(exit(current, next, refuge).map(|exit| Ranked(exit.merit, next)));
            }
        }
    }
}

/// Lets vertices into full parts, wherever those that must make way lose less than they gain.
pub(super) fn swap(current: &mut Evaluator, clock: &Clock) {
    let problem = current.problem;
    if problem.constraints.len() != 1 || !current.score.is_feasible() {
        return;
    }
    let mut market = Market { leavers: Vec::new(), fields: Sums::new(problem.states), current };
    for _ in 0..SWAP_PASSES {
        let before = market.current.score.cost;
        if clock.tick(0) {
            return;
        }
        market.list_leavers();
        for vertex in
            (0..problem.vertex_count()).take_while(|&v| !clock.tick(visit_work(problem, v)))
        {
            market.bid(vertex);
        }
        if market.current.score.cost >= before {
            return;
        }
    }
}

struct Market<'a, 'b> {
    current: &'a mut Evaluator<'b>,
    /// Each part's vertices by the merit of their exits. Entries go stale, and are checked at the top.
    leavers: Vec<BinaryHeap<Ranked>>,
    fields: Sums,
}

impl Market<'_, '_> {
    fn list_leavers(&mut self) {
        let (problem, refuge) = (self.current.problem, roomiest(self.current));
        self.leavers = vec![BinaryHeap::new(); problem.states];
        for vertex in 0..problem.vertex_count() {
            let (from, weight) =
                (self.current.state(vertex), problem.constraints[0].weight(vertex));
            if self.current.can_move(vertex) && (1..=self.current.spare(from)).contains(&weight) {
                // With no room anywhere, it would go where the newcomer came from.
                let exit = best_exit(self.current, vertex, refuge, &mut self.fields);
                let merit = exit.map_or(-self.fields.get(from) / weight as f64, |exit| exit.merit);
                self.leavers[from].push(Ranked(merit, vertex));
            }
        }
    }

    /// Moves `vertex` to the part that is best for it after the price of the room, if that pays.
    fn bid(&mut self, vertex: usize) {
        let current = &*self.current;
        let (from, weight) = (current.state(vertex), current.problem.constraints[0].weight(vertex));
        if !current.can_move(vertex) || weight > current.spare(from) {
            return;
        }
        current.local_fields(vertex, &mut self.fields);
        let held = self.fields.get(from);
        let worth = |&(part, field): &(usize, f64)| {
            let lacking = (weight - current.room(part)).max(0) as f64;
            let merit = self.leavers[part].peek().map_or(0.0, |top| top.0.min(0.0));
            (part, field - held + lacking * merit)
        };
        let wishes = self.fields.entries().iter().filter(|entry| entry.1 > held).map(worth);
        let Some((to, _)) = wishes.filter(|wish| wish.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return;
        };
        // Each move as its vertex, the part that it left and its gain.
        let mut moves = vec![(vertex, from, self.fields.get(to) - held)];
        self.current.apply(vertex, to, moves[0].2);
        let mut profit = moves[0].2;
        while self.current.room(to) < 0 && profit > 0.0 {
            let Some(Ranked(listed, leaver)) = self.leavers[to].pop() else { break };
            let is_there = self.current.state(leaver) == to && leaver != vertex;
            match is_there
                .then(|| best_exit(self.current, leaver, from, &mut self.fields))
                .flatten()
            {
                Some(exit) if exit.merit < listed => {
                    self.leavers[to].push(Ranked(exit.merit, leaver))
                }
                Some(exit) => {
                    self.current.apply(leaver, exit.to, exit.gain);
                    self.leavers[to]
                        .extend((profit + exit.gain <= 0.0).then_some(Ranked(listed, leaver)));
                    moves.push((leaver, to, exit.gain));
                    profit += exit.gain;
                }
                None => {}
            }
        }
        if self.current.room(to) < 0 || profit <= 0.0 {
            moves
                .into_iter()
                .rev()
                .for_each(|(moved, part, gain)| self.current.apply(moved, part, -gain));
        }
    }
}
