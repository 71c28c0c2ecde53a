//! Finds the bounds of each clique from the linear terms.
//!
//! With `sum = low + high`, a clique adds `P·a·(a − sum)` to a member's linear term. A variable with
//! one unknown clique gives that one's sum. Where there is none, the largest clique is guessed.

use std::cmp::Reverse;

use super::cliques::Clique;
use crate::search::Clock;
use crate::tuning::presolve::{DOMINANCE, LIFT_WORK, PASS_WORK, SMALL_SIZE};

/// Each clique's `low + high`, if some choice of them leaves only small linear terms.
pub(super) fn solve(linear: &[f64], cliques: &[Clique], clock: &Clock) -> Option<Vec<i64>> {
    let mut system = System::new(linear, cliques, clock);
    system.propagate((0..linear.len()).collect())?;
    let mut order: Vec<usize> = (0..cliques.len()).collect();
    // Among equals, a one-hot group is likely the heaviest, and its variables numbered together.
    order.sort_by_key(|&index| {
        let Clique { members, penalty, .. } = &cliques[index];
        let vertices = || members.iter().map(|member| member.0);
        let span = vertices().max().unwrap_or(0) - vertices().min().unwrap_or(0);
        (Reverse(members.len()), Reverse(penalty.to_bits() >> 50), span)
    });
    for index in order {
        if system.sums[index].is_none() {
            let guesses = [system.even_share(index), 2, 1];
            guesses.into_iter().find_map(|sum| system.attempt(index, sum))?;
        }
    }
    system.sums.into_iter().collect()
}

struct System<'a> {
    cliques: &'a [Clique],
    /// Each variable's cliques, with its weight there.
    cliques_of: Vec<Vec<(usize, i64)>>,
    /// What each linear term would be without the known cliques.
    left: Vec<f64>,
    /// How many of each variable's cliques are unknown.
    open: Vec<usize>,
    /// The most that may be left of each.
    tolerance: Vec<f64>,
    sums: Vec<Option<i64>>,
    /// The cliques in the order in which they became known.
    trail: Vec<usize>,
    work: usize,
    clock: &'a Clock<'a>,
}

impl<'a> System<'a> {
    fn new(linear: &[f64], cliques: &'a [Clique], clock: &'a Clock<'a>) -> Self {
        let mut cliques_of = vec![Vec::new(); linear.len()];
        let mut tolerance = vec![f64::INFINITY; linear.len()];
        for (index, clique) in cliques.iter().enumerate() {
            for &(vertex, weight) in &clique.members {
                cliques_of[vertex].push((index, weight));
                tolerance[vertex] = tolerance[vertex].min(2.0 * clique.penalty / DOMINANCE);
            }
        }
        let open: Vec<usize> = cliques_of.iter().map(Vec::len).collect();
        let work = LIFT_WORK * open.iter().sum::<usize>().max(SMALL_SIZE);
        let (left, sums, trail) = (linear.to_vec(), vec![None; cliques.len()], Vec::new());
        Self { cliques, cliques_of, left, open, tolerance, sums, trail, work, clock }
    }

    fn unknown(&self, vertex: usize) -> impl Iterator<Item = (usize, i64)> {
        self.cliques_of[vertex].iter().copied().filter(|each| self.sums[each.0].is_none())
    }

    /// The sum that would explain a variable's term if all its unknown cliques had it.
    fn shared_sum(&self, vertex: usize) -> f64 {
        let (mut squares, mut slope) = (0.0, 0.0);
        for (index, weight) in self.unknown(vertex) {
            squares += self.cliques[index].penalty * (weight as f64).powi(2);
            slope += self.cliques[index].penalty * weight as f64;
        }
        (squares - self.left[vertex]) / slope
    }

    /// The nearest sum of an equality to that.
    fn even_share(&self, index: usize) -> i64 {
        let share = self.shared_sum(self.cliques[index].members[0].0);
        2 * ((share / 2.0).round().clamp(1.0, 1e15) as i64)
    }

    fn attempt(&mut self, index: usize, sum: i64) -> Option<()> {
        let (known, mut queue) = (self.trail.len(), Vec::new());
        let outcome = self.set(index, sum, &mut queue).and_then(|()| self.propagate(queue));
        while outcome.is_none() && self.trail.len() > known {
            let index = self.trail.pop()?;
            let (clique, sum) = (&self.cliques[index], self.sums[index].take()?);
            for &(vertex, weight) in &clique.members {
                self.left[vertex] += clique.penalty * weight as f64 * (weight - sum) as f64;
                self.open[vertex] += 1;
            }
        }
        outcome
    }

    fn set(&mut self, index: usize, sum: i64, queue: &mut Vec<usize>) -> Option<()> {
        let clique = &self.cliques[index];
        // Other ranges are more likely a frustrated objective than a constraint.
        let is_usual = sum % 2 == 0 || clique.members.len() == 2 || sum == 1 && clique.is_plain();
        let reach = |side: fn(i64, i64) -> i64| -> i64 {
            clique.members.iter().map(|member| 2 * side(member.1, 0)).sum()
        };
        (is_usual && (reach(i64::min)..=reach(i64::max)).contains(&sum)).then_some(())?;
        self.sums[index] = Some(sum);
        self.trail.push(index);
        for &(vertex, weight) in &clique.members {
            self.left[vertex] -= clique.penalty * weight as f64 * (weight - sum) as f64;
            self.open[vertex] -= 1;
            queue.push(vertex);
        }
        Some(())
    }

    fn propagate(&mut self, mut queue: Vec<usize>) -> Option<()> {
        while let Some(vertex) = queue.pop() {
            self.work = self.work.checked_sub(1).filter(|_| !self.clock.tick(PASS_WORK))?;
            let is_explained = self.left[vertex].abs() <= self.tolerance[vertex];
            match self.open[vertex] {
                0 => is_explained.then_some(())?,
                1 => {
                    let (index, _) = self.unknown(vertex).next()?;
                    self.set(index, self.shared_sum(vertex).round() as i64, &mut queue)?;
                }
                // At-most-one is the only count that adds nothing to a linear term.
                _ if is_explained && self.unknown(vertex).all(|each| each.1 == 1) => {
                    for (index, _) in self.unknown(vertex).collect::<Vec<_>>() {
                        self.set(index, 1, &mut queue)?;
                    }
                }
                _ => {}
            }
        }
        Some(())
    }
}
