//! Tabu search with adaptive penalties, for problems small enough to weigh every move at every step. It
//! finds the exchanges that tight or exact constraints need, where no single move helps.

use pdit_model::Problem;
use rand::Rng as _;
use rand::seq::SliceRandom;

use crate::evaluator::{Columns, Evaluator};
use crate::scales::Scales;
use crate::score::{Score, Scored, free_vertices};
use crate::search::Run;
use crate::sums::Sums;
use crate::tuning::repair::WEIGHING_WORK;
use crate::{Rng, rng_for};

struct Tabu<'a> {
    current: Evaluator<'a>,
    /// For each vertex, the step from which it may move again.
    barred_until: Vec<usize>,
    /// For each constraint, the cost of a unit of violation at first, and the factor on it now.
    penalties: Vec<(f64, f64)>,
    fields: Sums,
    rng: Rng,
    run: &'a Run<'a>,
}

/// The best state of a tabu search from `start`, which a large or unconstrained problem skips.
pub(super) fn search(problem: &Problem, start: Scored, seed: u64, run: &Run) -> Scored {
    let tuning = &*run.tuning;
    let (count, rules) = (problem.vertex_count(), &problem.constraints);
    let moves = count * problem.states;
    let step_work = moves * rules.len() + 2 * problem.graph.edge_count();
    let step_work = step_work + 2 * problem.tables.len() * problem.states;
    let steps = |best: Score| {
        let factor = if best.is_feasible() { 1 } else { tuning.repair.persistence };
        (factor * tuning.repair.work / step_work).min(factor * tuning.repair.steps_per_move * moves)
    };
    if rules.is_empty() || (start.score.is_feasible() && steps(start.score) < count) {
        return start;
    }
    let (scales, columns, clock) = (Scales::of(problem), Columns::new(problem), run.clock());
    let mut tabu = Tabu {
        current: Evaluator::new(&columns, start.clone()),
        barred_until: vec![0; count],
        penalties: scales.weights.iter().map(|w| (scales.gain / w.typical, 1.0)).collect(),
        fields: Sums::new(problem.states),
        rng: rng_for(seed, [0, 0]),
        run,
    };
    let (mut best, mut step) = (start.clone(), 0);
    while step < steps(best.score) && !clock.tick(WEIGHING_WORK * step_work) {
        if step % (tuning.repair.steps_between_kicks * count)
            == tuning.repair.steps_between_kicks * count - 1
        {
            tabu.kick();
        }
        tabu.advance(step, best.score);
        if tabu.current.score < best.score {
            best = Scored { states: tabu.current.states.clone(), score: tabu.current.score };
        }
        step += 1;
    }
    Scored::new(problem, best.states).or_better(start)
}

impl Tabu<'_> {
    fn advance(&mut self, step: usize, best: Score) {
        let tuning = &*self.run.tuning;
        let problem = self.current.problem;
        if let Some((vertex, to)) = self.best_move(step, best) {
            self.current.force(vertex, to, &mut self.fields);
            let longest =
                (problem.vertex_count() as u32 / 2).clamp(1, tuning.repair.longest_tenure);
            self.barred_until[vertex] = step + 1 + self.rng.random_range(1..=longest) as usize;
        }
        for index in 0..problem.constraints.len() {
            let holds = |state| self.current.population(index, state).excess() == 0;
            let rate = if (0..problem.states).all(holds) {
                1.0 / tuning.repair.penalty_rate
            } else {
                tuning.repair.penalty_rate
            };
            let factor = &mut self.penalties[index].1;
            *factor = (*factor * rate)
                .clamp(1.0 / tuning.repair.penalty_range, tuning.repair.penalty_range);
        }
    }

    /// Shuffles the states of the free vertices, and changes a few.
    fn kick(&mut self) {
        let tuning = &*self.run.tuning;
        let problem = self.current.problem;
        let free: Vec<usize> = free_vertices(problem).collect();
        let mut states: Vec<usize> =
            free.iter().map(|&vertex| self.current.state(vertex)).collect();
        states.shuffle(&mut self.rng);
        for (&vertex, to) in free.iter().zip(states) {
            if self.current.can_take(vertex, to) {
                self.current.force(vertex, to, &mut self.fields);
            }
        }
        for vertex in free {
            if self.current.can_move(vertex) && self.rng.random_bool(tuning.repair.kicked_share) {
                let to =
                    self.rng.random_range(0..u32::from(problem.domain(vertex).states)) as usize;
                self.current.force(vertex, to, &mut self.fields);
            }
        }
        self.penalties.iter_mut().for_each(|penalty| penalty.1 = 1.0);
    }

    /// A move to a new best feasible state if there is one, and else the best that is not barred.
    fn best_move(&mut self, step: usize, best: Score) -> Option<(usize, usize)> {
        let (current, problem) = (&self.current, self.current.problem);
        let (mut chosen, mut least) = (None, (true, f64::INFINITY));
        let (count, first) = (problem.vertex_count(), self.rng.random::<u32>() as usize);
        for vertex in
            (0..count).map(|v| (v + first % count) % count).filter(|&v| current.can_move(v))
        {
            current.local_fields(vertex, &mut self.fields);
            let from = current.state(vertex);
            for to in (0..current.columns.states_of(vertex)).filter(|&to| to != from) {
                let loss = self.fields.get(from) - self.fields.get(to);
                let violation =
                    current.score.violation.saturating_add(current.violation_change(vertex, to));
                let mut penalty = 0.0;
                for (index, rule) in problem.constraints.iter().enumerate() {
                    let (weight, (unit, factor)) = (rule.weight(vertex), self.penalties[index]);
                    let rise = current.population(index, from).violation_change(-weight)
                        + current.population(index, to).violation_change(weight);
                    penalty += rise as f64 * unit * factor;
                }
                let after = Score { violation, cost: current.score.cost + loss, ..current.score };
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
