//! Ejection-chain annealing: simulated annealing on the host, whose moves are short ejection chains
//! (Yagiura, Ibaraki and Glover, "An ejection chain approach for the generalized assignment problem", 2004).
//!
//! A chain starts with a random move. While it is not worth making, it grows by a move that mends
//! the row that it has hurt most, so exchanges and ejections arise from the rows themselves. A
//! penalty is never negative, so a chain whose charged cost alone is too high is dropped unweighed.

use pdit_model::State;
use rand::RngCore;

use super::members::Members;
use super::prices::{Price, prices};
use crate::Rng;
use crate::evaluator::{Activity, Columns, Evaluator, Move};
use crate::score::{Scored, free_vertices};
use crate::search::Clock;
use crate::tuning::ejection::{DRAW_WORK, ENTRY_WORK, MOVE_WORK, PAIR_WORK};

/// `-ln u` for evenly spread u: a chain is made if it costs less than T times one of these.
static TOLERANCES: std::sync::LazyLock<[f64; 1024]> = std::sync::LazyLock::new(|| {
    std::array::from_fn(|index| -libm::log((index as f64 + 0.5) / 1024.0))
});

/// A chain's moves so far, added up.
#[derive(Debug, Clone, Copy)]
struct Sum {
    cost: f64,
    charges: f64,
    /// The penalties, and the number of broken rows, after it.
    penalty: f64,
    broken: i32,
    /// What it adds to the soft rows' share of the penalties, which is a true cost.
    soft: f64,
}

pub(super) struct Annealer<'a> {
    pub current: Evaluator<'a>,
    pub free: Vec<u32>,
    /// What each choice is charged.
    charges: &'a [f64],
    members: Members,
    chain: Vec<Move>,
    rng: Rng,
    cost: f64,
    penalty: f64,
    broken: i32,
    best_cost: f64,
    best: Vec<State>,
    /// The vertices that may differ from the best states, unless more have moved than there are.
    moved: Vec<u32>,
    pub prices: Vec<Price>,
    pub temperature: f64,
    /// Whether chains have two moves at most, and may break no more rows than they mend.
    pub only_exchanges: bool,
    pub clock: Clock<'a>,
    /// That of this chain, which the clock has yet to count.
    work: usize,
    /// The chains that went uphill, and whether any state was feasible, since these were last reset.
    pub climbs: u32,
    pub was_feasible: bool,
}

impl<'a> Annealer<'a> {
    pub fn new(
        columns: &'a Columns,
        start: Scored,
        (multipliers, charges): (&[f64], &'a [f64]),
        rng: Rng,
        clock: Clock<'a>,
    ) -> Self {
        let current = Evaluator::new(columns, start).with_gain_table();
        let hard = &current.activities[..columns.soft.start];
        let broken = hard.iter().filter(|row| row.excess() != 0).count() as i32;
        Self {
            free: free_vertices(columns.problem).map(|vertex| vertex as u32).collect(),
            charges,
            members: Members::new(columns, &current.states),
            chain: Vec::new(),
            rng,
            cost: 0.0,
            penalty: 0.0,
            broken,
            best_cost: if broken == 0 { 0.0 } else { f64::INFINITY },
            best: current.states.clone(),
            moved: Vec::new(),
            prices: prices(columns.problem, multipliers),
            temperature: 0.0,
            only_exchanges: false,
            clock,
            work: 0,
            climbs: 0,
            was_feasible: false,
            current,
        }
    }

    /// The best feasible states, or else the last.
    pub fn into_result(self) -> Scored {
        let problem = self.current.problem;
        Scored::new(problem, if self.has_been_feasible() { self.best } else { self.current.states })
    }

    pub fn has_been_feasible(&self) -> bool {
        self.best_cost < f64::INFINITY
    }

    /// Tries `count` chains, or as many as `most_work` allows. The prices may have changed since the last call.
    pub fn advance(&mut self, count: usize, most_work: u64) {
        let rows = self.prices.iter().zip(&self.current.activities);
        self.penalty = rows.map(|(price, row)| price.penalty(row.total as f64)).sum();
        (self.climbs, self.was_feasible) = (0, self.broken == 0);
        let (tolerances, end) = (&*TOLERANCES, self.clock.work() + most_work);
        self.work += 4 * self.prices.len();
        for _ in 0..count {
            let draw = self.rng.next_u64();
            let vertex = self.free[below(draw as u32, self.free.len())] as usize;
            let first = self.any_move(vertex, (draw >> 32) as u32);
            let limit = self.penalty + self.temperature * tolerances[(draw >> 32) as usize & 1023];
            let empty = Sum {
                cost: 0.0,
                charges: 0.0,
                penalty: self.penalty,
                broken: self.broken,
                soft: 0.0,
            };
            if let Some(sum) = self.weigh(empty, first, limit) {
                self.grow(first, sum, limit);
            }
            if self.clock.tick(DRAW_WORK + std::mem::take(&mut self.work))
                || self.clock.work() > end
            {
                return;
            }
        }
    }

    #[inline(always)]
    fn any_move(&self, vertex: usize, draw: u32) -> Move {
        let from = self.current.state(vertex);
        let other = below(draw, self.current.columns.states_of(vertex) - 1);
        Move { vertex, from, to: other + usize::from(other >= from) }
    }

    /// The chain with `step` added, unless its charged cost alone passes `limit`.
    #[inline(always)]
    fn weigh(&mut self, mut sum: Sum, step: Move, limit: f64) -> Option<Sum> {
        let columns = self.current.columns;
        let (from, to) =
            (columns.index(step.vertex, step.from), columns.index(step.vertex, step.to));
        sum.cost += self.current.cost_change(step);
        sum.charges += self.charges[to] - self.charges[from];
        // With no rows, a chain is worth trying only for what its moves do to one another.
        if sum.cost + sum.charges > limit && !self.prices.is_empty() {
            return None;
        }
        if !columns.is_linear() {
            self.work += PAIR_WORK * self.chain.len();
            sum.cost += self.chain.iter().map(|&made| columns.interaction(made, step)).sum::<f64>();
        }
        let (activities, prices, hard) =
            (&self.current.activities[..], &self.prices[..], columns.soft.start);
        let read = columns.changes(step, |row, change| {
            let (total, price) = (activities[row].total, &prices[row]);
            let (before, after) = (total as f64, (total + change) as f64);
            let rise = price.penalty(after) - price.penalty(before);
            sum.penalty += rise;
            if row < hard {
                sum.broken +=
                    i32::from(price.is_broken(after)) - i32::from(price.is_broken(before));
            } else {
                sum.soft += rise;
            }
        });
        self.work += MOVE_WORK + ENTRY_WORK * read;
        Some(sum)
    }

    #[inline(always)]
    fn is_worth_making(&self, sum: Sum, limit: f64) -> bool {
        let is_allowed = !self.only_exchanges || sum.broken <= self.broken;
        (is_allowed && sum.cost + sum.charges + sum.penalty <= limit)
            || (sum.broken == 0 && self.cost + sum.cost + sum.soft < self.best_cost)
    }

    /// Adds to the chain until it is worth making, or else takes it back.
    fn grow(&mut self, mut step: Move, mut sum: Sum, limit: f64) {
        let tuning = &*self.clock.run.tuning;
        loop {
            let hurt = self.post(step);
            self.chain.push(step);
            if self.is_worth_making(sum, limit) {
                return self.make(sum);
            }
            let length = self.chain.len();
            let goes_on = length < 2
                || (!self.only_exchanges
                    && length < tuning.ejection.longest_chain
                    && self.rng.next_u32() < tuning.ejection.going_on);
            let Some(next) = goes_on.then(|| self.next_move(hurt, sum, limit)).flatten() else {
                break;
            };
            (step, sum) = next;
        }
        while let Some(step) = self.chain.pop() {
            self.current.post(step.reversed(), |_, _, _| {});
        }
    }

    /// Puts `step` in the totals. Returns the row that it hurt most, and how it changed that row.
    #[inline(always)]
    fn post(&mut self, step: Move) -> Option<(usize, i64)> {
        let (mut hurt, mut worst) = (None, (false, 0.0));
        let read = self.current.post(step, |row, Activity { total, bounds }, change| {
            let price = &self.prices[row];
            let rise = price.penalty((total + change) as f64) - price.penalty(total as f64);
            // Few terms count at a time, so the one to eject is far easier to draw than one to add.
            let rank = (rise > 0.0 && total + change > bounds.high, rise);
            if rank > worst {
                (hurt, worst) = (Some((row, change)), rank);
            }
        });
        self.work += 2 * MOVE_WORK + 2 * ENTRY_WORK * read;
        hurt
    }

    /// The first of a few moves that makes the chain worth making, or else the best of them.
    #[inline(always)]
    fn next_move(
        &mut self,
        hurt: Option<(usize, i64)>,
        sum: Sum,
        limit: f64,
    ) -> Option<(Move, Sum)> {
        let tuning = &*self.clock.run.tuning;
        let (mut best, mut least) = (None, f64::INFINITY);
        let tries = hurt.map_or(tuning.ejection.neighbour_tries, |(row, change)| {
            (tuning.ejection.tries_per_member * self.members.of(row, change > 0).len())
                .clamp(1, tuning.ejection.most_tries)
        });
        let tries = if self.only_exchanges {
            tries.div_ceil(tuning.ejection.tries_per_member)
        } else {
            tries
        };
        self.work += DRAW_WORK * tries;
        for attempt in 0..tries {
            let step = match hurt {
                Some((row, change)) => self.mending_move(row, change, attempt % 2 == 0),
                None => self.neighbours_move(),
            };
            let is_new = |step: &Move| {
                self.chain.iter().all(|made| made.vertex != step.vertex)
                    && self.current.problem.fixed_state(step.vertex).is_none()
                    && step.to < self.current.columns.states_of(step.vertex)
            };
            let Some(step) = step.filter(is_new) else { continue };
            let Some(longer) = self.weigh(sum, step, limit) else { continue };
            if self.is_worth_making(longer, limit) {
                return Some((step, longer));
            }
            let energy = longer.cost + longer.charges + longer.penalty;
            if energy < least {
                (best, least) = (Some((step, longer)), energy);
            }
        }
        best
    }

    /// A random move against `change` in `row`. If it `closes`, it fills the state that the chain's
    /// first move left, which makes an exchange or a cycle.
    #[inline(always)]
    fn mending_move(&mut self, row: usize, change: i64, closes: bool) -> Option<Move> {
        let draw = self.rng.next_u64();
        let pick = |counting: bool| {
            let members = self.members.of(row, counting);
            let entry = self.current.columns.entries
                [*members.get(below(draw as u32, members.len()))? as usize];
            ((entry.weight.signum() == change.signum()) == counting).then_some((entry, counting))
        };
        let (entry, leaves) = pick(change > 0).or_else(|| pick(change < 0))?;
        let step = self.any_move(entry.vertex as usize, (draw >> 32) as u32);
        let vacated = self.chain[0].from;
        Some(match leaves {
            false => Move { to: entry.state.into(), ..step },
            true if closes && vacated != step.from => Move { to: vacated, ..step },
            true => step,
        })
    }

    /// With no row to mend, only a neighbour's move can make the last one cheaper.
    fn neighbours_move(&mut self) -> Option<Move> {
        let draw = self.rng.next_u64();
        let neighbours = self.current.problem.graph.neighbours(self.chain.last()?.vertex);
        let vertex = *neighbours.get(below(draw as u32, neighbours.len()))?;
        Some(self.any_move(vertex as usize, (draw >> 32) as u32))
    }

    fn make(&mut self, sum: Sum) {
        let tuning = &*self.clock.run.tuning;
        let rise = sum.cost + sum.charges + sum.penalty - self.penalty;
        self.climbs += u32::from(rise > tuning.ejection.least_climb * self.temperature);
        (self.cost, self.penalty, self.broken) =
            (self.cost + sum.cost + sum.soft, sum.penalty, sum.broken);
        while let Some(step) = self.chain.pop() {
            self.members.follow(self.current.columns, step);
            self.work += self.current.confirm(step);
            if self.moved.len() <= self.current.states.len() {
                self.moved.push(step.vertex as u32);
            }
        }
        self.was_feasible |= self.broken == 0;
        if self.broken == 0 && self.cost < self.best_cost {
            self.best_cost = self.cost;
            if self.moved.len() > self.current.states.len() {
                self.best.copy_from_slice(&self.current.states);
            }
            for vertex in self.moved.drain(..).map(|vertex| vertex as usize) {
                self.best[vertex] = self.current.states[vertex];
            }
        }
    }
}

/// A number below `count`, from the top bits of `draw`.
#[inline(always)]
fn below(draw: u32, count: usize) -> usize {
    ((u64::from(draw) * count as u64) >> 32) as usize
}
