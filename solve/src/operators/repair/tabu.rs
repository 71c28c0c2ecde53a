//! A walk along the edge of feasibility, for problems small enough to weigh every move at every
//! step. It finds the exchanges that tight or exact constraints need, where no single move helps.

use pdit_model::Problem;
use rand::Rng as _;
use rand::seq::SliceRandom;

use super::live::Live;
use crate::scales::Scales;
use crate::score::{Score, Scored, free_vertices};
use crate::search::Run;
use crate::sums::Sums;
use crate::tuning::strict::*;
use crate::{Rng, rng_for};

struct Walk<'a> {
    live: Live<'a>,
    /// For each vertex, the step from which it may move again.
    barred_until: Vec<usize>,
    /// For each constraint, the cost of a unit of violation at first, and the factor on it now.
    penalties: Vec<(f64, f64)>,
    pulls: Sums,
    rng: Rng,
}

/// The best state on a tabu walk from `start`, which a large or unconstrained problem skips.
pub(super) fn walk(problem: &Problem, start: Scored, seed: u64, run: &Run) -> Scored {
    let (count, rules) = (problem.vertex_count(), &problem.constraints);
    let moves = count * problem.states;
    let step_work = moves * rules.len() + 2 * problem.graph.edge_count();
    let step_work = step_work + 2 * problem.tables.len() * problem.states;
    let steps = |best: Score| {
        let factor = if best.is_feasible() { 1 } else { PERSISTENCE };
        (factor * WORK / step_work).min(factor * STEPS_PER_MOVE * moves)
    };
    if rules.is_empty() || (start.score.is_feasible() && steps(start.score) < count) {
        return start;
    }
    let scales = Scales::of(problem);
    let mut walk = Walk {
        live: Live::new(problem, start.clone()),
        barred_until: vec![0; count],
        penalties: scales.weights.iter().map(|w| (scales.gain / w.typical, 1.0)).collect(),
        pulls: Sums::new(problem.states),
        rng: rng_for(seed, [0, 0]),
    };
    let (mut best, mut step) = (start.clone(), 0);
    while step < steps(best.score) && !(step % 64 == 0 && run.is_over()) {
        if step % (STEPS_BETWEEN_KICKS * count) == STEPS_BETWEEN_KICKS * count - 1 {
            walk.kick();
        }
        walk.advance(step, best.score);
        if walk.live.score < best.score {
            best = Scored { states: walk.live.states.clone(), score: walk.live.score };
        }
        step += 1;
    }
    Scored::new(problem, best.states).or_better(start)
}

impl Walk<'_> {
    fn advance(&mut self, step: usize, best: Score) {
        let problem = self.live.problem;
        if let Some((vertex, to)) = self.best_move(step, best) {
            self.live.force(vertex, to, &mut self.pulls);
            let longest = (problem.vertex_count() as u32 / 2).clamp(1, 20);
            self.barred_until[vertex] = step + 1 + self.rng.random_range(1..=longest) as usize;
        }
        for (index, rule) in problem.constraints.iter().enumerate() {
            let holds =
                |state: usize| rule.allowed[state].excess(self.live.population(index, state)) == 0;
            let rate =
                if (0..problem.states).all(holds) { 1.0 / PENALTY_RATE } else { PENALTY_RATE };
            let factor = &mut self.penalties[index].1;
            *factor = (*factor * rate).clamp(1.0 / PENALTY_RANGE, PENALTY_RANGE);
        }
    }

    /// Shuffles the states of the free vertices, and changes a few.
    fn kick(&mut self) {
        let problem = self.live.problem;
        let free: Vec<usize> = free_vertices(problem).collect();
        let mut states: Vec<usize> = free.iter().map(|&vertex| self.live.state(vertex)).collect();
        states.shuffle(&mut self.rng);
        for (&vertex, to) in free.iter().zip(states) {
            self.live.force(vertex, to, &mut self.pulls);
        }
        for vertex in free {
            if self.live.can_move(vertex) && self.rng.random_bool(0.25) {
                let to = self.rng.random_range(0..problem.states as u32) as usize;
                self.live.force(vertex, to, &mut self.pulls);
            }
        }
        self.penalties.iter_mut().for_each(|penalty| penalty.1 = 1.0);
    }

    /// A move to a new best feasible state if there is one, and else the best that is not barred.
    fn best_move(&mut self, step: usize, best: Score) -> Option<(usize, usize)> {
        let (live, problem) = (&self.live, self.live.problem);
        let (mut chosen, mut least) = (None, (true, f64::INFINITY));
        let (count, first) = (problem.vertex_count(), self.rng.random::<u32>() as usize);
        for vertex in (0..count).map(|v| (v + first % count) % count).filter(|&v| live.can_move(v))
        {
            live.weigh(vertex, &mut self.pulls);
            let from = live.state(vertex);
            for to in (0..problem.states).filter(|&to| to != from) {
                let loss = self.pulls.get(from) - self.pulls.get(to);
                let (mut violation, mut penalty) = (live.score.violation, 0.0);
                for (index, rule) in problem.constraints.iter().enumerate() {
                    let (strain, (unit, factor)) =
                        (live.strain_of(index, rule, vertex, to), self.penalties[index]);
                    violation = violation.saturating_add(strain);
                    penalty += strain as f64 * unit * factor;
                }
                let after = Score { violation, cost: live.score.cost + loss, ..live.score };
                let is_record = after.is_feasible() && after < best;
                let rank = (!is_record, if is_record { loss } else { loss + penalty });
                if rank < least && (is_record || self.barred_until[vertex] <= step) {
                    (chosen, least) = (Some((vertex, to)), rank);
                }
            }
        }
        chosen
    }
}
