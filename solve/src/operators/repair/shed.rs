//! Unloads a partition's parts of the vertices that lose least by leaving. It is far quicker than chains
//! of parts, and about as good where most parts touch one another.

use std::collections::BinaryHeap;

use super::live::Live;
use super::paths::Ranked;
use crate::sums::Sums;
use crate::tuning::strict::{FOLLOWED_DEGREE, TRADING_PASSES};

/// A move to a part that has room.
struct Exit {
    to: usize,
    gain: f64,
    /// The gain for each unit of weight.
    merit: f64,
}

/// The best exit of `vertex`: to a neighbour's part, or else to `refuge`.
fn best_exit(live: &Live, vertex: usize, refuge: usize, pulls: &mut Sums) -> Option<Exit> {
    let (from, weight) = (live.state(vertex), live.problem.constraints[0].weight(vertex));
    if weight == 0 || weight > live.spare(from) || !live.can_move(vertex) {
        return None;
    }
    live.weigh(vertex, pulls);
    let parts = std::iter::once((refuge, 0.0)).chain(pulls.entries().iter().copied());
    let open = parts.filter(|&(part, _)| part != from && live.room(part) >= weight);
    let (to, pull) = open.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let gain = pull - pulls.get(from);
    Some(Exit { to, gain, merit: gain / weight as f64 })
}

fn roomiest(live: &Live) -> usize {
    (0..live.problem.states).max_by_key(|&part| live.room(part)).unwrap_or(0)
}

/// Takes the best exits from overloaded parts, until the violation is at most `enough`.
pub(super) fn shed(live: &mut Live, enough: i64) {
    let problem = live.problem;
    let [balance] = &problem.constraints[..] else { return };
    if live.score.violation <= enough {
        return;
    }
    let (mut pulls, mut refuge) = (Sums::new(problem.states), roomiest(live));
    let mut exit = |live: &Live, vertex: usize, refuge: usize| {
        (live.room(live.state(vertex)) < 0).then(|| best_exit(live, vertex, refuge, &mut pulls))?
    };
    let rank = |vertex| Some(Ranked(exit(live, vertex, refuge)?.merit, vertex));
    let mut movers: BinaryHeap<Ranked> = (0..problem.vertex_count()).filter_map(rank).collect();
    while let Some(Ranked(listed, vertex)) = movers.pop().filter(|_| live.score.violation > enough)
    {
        let Some(Exit { to, gain, merit }) = exit(live, vertex, refuge) else { continue };
        if merit < listed {
            movers.push(Ranked(merit, vertex));
            continue;
        }
        live.apply(vertex, to, gain);
        if live.room(refuge) <= balance.weight(vertex) {
            refuge = roomiest(live);
        }
        for next in problem.graph.neighbours(vertex).iter().map(|&next| next as usize) {
            if problem.graph.degree(next) <= FOLLOWED_DEGREE {
                movers.extend(exit(live, next, refuge).map(|exit| Ranked(exit.merit, next)));
            }
        }
    }
}

/// Lets vertices into full parts, wherever those that must make way lose less than they gain.
pub(super) fn trade(live: &mut Live, is_late: &dyn Fn() -> bool) {
    let problem = live.problem;
    if problem.constraints.len() != 1 || !live.score.is_feasible() {
        return;
    }
    let mut market = Market { leavers: Vec::new(), pulls: Sums::new(problem.states), live };
    for _ in 0..TRADING_PASSES {
        let before = market.live.score.cost;
        if is_late() {
            return;
        }
        market.list_leavers();
        for vertex in (0..problem.vertex_count()).take_while(|v| v % 256 != 0 || !is_late()) {
            market.bid(vertex);
        }
        if market.live.score.cost >= before {
            return;
        }
    }
}

struct Market<'a, 'b> {
    live: &'a mut Live<'b>,
    /// Each part's vertices by the merit of their exits. Entries go stale, and are checked at the top.
    leavers: Vec<BinaryHeap<Ranked>>,
    pulls: Sums,
}

impl Market<'_, '_> {
    fn list_leavers(&mut self) {
        let (problem, refuge) = (self.live.problem, roomiest(self.live));
        self.leavers = vec![BinaryHeap::new(); problem.states];
        for vertex in 0..problem.vertex_count() {
            let (from, weight) = (self.live.state(vertex), problem.constraints[0].weight(vertex));
            if self.live.can_move(vertex) && (1..=self.live.spare(from)).contains(&weight) {
                // With no room anywhere, it would go where the newcomer came from.
                let exit = best_exit(self.live, vertex, refuge, &mut self.pulls);
                let merit = exit.map_or(-self.pulls.get(from) / weight as f64, |exit| exit.merit);
                self.leavers[from].push(Ranked(merit, vertex));
            }
        }
    }

    /// Moves `vertex` to the part that is best for it after the price of the room, if that pays.
    fn bid(&mut self, vertex: usize) {
        let live = &*self.live;
        let (from, weight) = (live.state(vertex), live.problem.constraints[0].weight(vertex));
        if !live.can_move(vertex) || weight > live.spare(from) {
            return;
        }
        live.weigh(vertex, &mut self.pulls);
        let held = self.pulls.get(from);
        let worth = |&(part, pull): &(usize, f64)| {
            let lacking = (weight - live.room(part)).max(0) as f64;
            let merit = self.leavers[part].peek().map_or(0.0, |top| top.0.min(0.0));
            (part, pull - held + lacking * merit)
        };
        let wishes = self.pulls.entries().iter().filter(|entry| entry.1 > held).map(worth);
        let Some((to, _)) = wishes.filter(|wish| wish.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            return;
        };
        // Each move as its vertex, the part that it left and its gain.
        let mut moves = vec![(vertex, from, self.pulls.get(to) - held)];
        self.live.apply(vertex, to, moves[0].2);
        let mut profit = moves[0].2;
        while self.live.room(to) < 0 && profit > 0.0 {
            let Some(Ranked(listed, leaver)) = self.leavers[to].pop() else { break };
            let is_there = self.live.state(leaver) == to && leaver != vertex;
            match is_there.then(|| best_exit(self.live, leaver, from, &mut self.pulls)).flatten() {
                Some(exit) if exit.merit < listed => {
                    self.leavers[to].push(Ranked(exit.merit, leaver))
                }
                Some(exit) => {
                    self.live.apply(leaver, exit.to, exit.gain);
                    self.leavers[to]
                        .extend((profit + exit.gain <= 0.0).then_some(Ranked(listed, leaver)));
                    moves.push((leaver, to, exit.gain));
                    profit += exit.gain;
                }
                None => {}
            }
        }
        if self.live.room(to) < 0 || profit <= 0.0 {
            moves
                .into_iter()
                .rev()
                .for_each(|(moved, part, gain)| self.live.apply(moved, part, -gain));
        }
    }
}
