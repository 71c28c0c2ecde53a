//! The constraints' counts, and the force that they put on a move.

use pdit_model::{Bounds, Job, State};

use super::couplings::Move;
use super::layout::Membership;

/// One replica's counts. With `LIVE` a move feels them as they are, and otherwise as filtered.
/// Lists hold a value for each state, for each constraint in turn.
pub(super) struct Populations<'a, const LIVE: bool> {
    job: &'a Job<'a>,
    /// The strength of each constraint in this step.
    pub lambda: &'a [f64],
    aims: Vec<Bounds>,
    /// For each constraint, 1 if a mean-field move pays for its own weight, and otherwise 0.
    damping: Vec<f64>,
    pub counts: Vec<i64>,
    /// Each count's excess over its aim at the end of the last sweep, filtered unless `LIVE`.
    pub filtered: Vec<f64>,
}

impl<'a, const LIVE: bool> Populations<'a, LIVE> {
    pub fn new(job: &'a Job<'a>, states: &[State]) -> Self {
        let constraints = || job.problem.constraints.iter();
        let counts: Vec<i64> = constraints().flat_map(|c| c.populations(states)).collect();
        Self {
            job,
            lambda: job.anneal.lambda_at(0, job.problem.constraints.len()),
            aims: constraints().flat_map(|c| c.aim.iter().copied()).collect(),
            damping: constraints().map(|c| f64::from(u8::from(c.is_damped()))).collect(),
            filtered: vec![0.0; counts.len()],
            counts,
        }
    }

    /// The fall in the penalty `λ/2 · Σ excess²` that `step` would bring, or its mean-field
    /// estimate.
    #[inline(always)]
    pub fn relief(&self, member: Membership, step: Move) -> f64 {
        let Membership { constraint, weight } = member;
        let row = constraint * self.job.problem.states;
        let (from, to) = (row + step.from, row + step.to);
        let fall = if LIVE {
            0.5 * (self.fall_of_square(from, -weight) + self.fall_of_square(to, weight))
        } else {
            let weight = weight as f64;
            weight * (self.filtered[from] - self.filtered[to] - weight * self.damping[constraint])
        };
        self.lambda[constraint] * fall
    }

    /// [`relief`](Self::relief) over λ in a plain problem: the paper's `N_a - N_c - 1`.
    #[inline(always)]
    pub fn plain_relief(&self, step: Move) -> f64 {
        if LIVE {
            let excess = |state: usize| self.counts[state] - self.aims[state].low;
            (excess(step.from) - excess(step.to) - 1) as f64
        } else {
            self.filtered[step.from] - self.filtered[step.to] - 1.0
        }
    }

    /// Factored, so that a large excess costs no precision.
    #[inline(always)]
    fn fall_of_square(&self, index: usize, change: i64) -> f64 {
        let (aim, count) = (self.aims[index], self.counts[index]);
        let (before, after) = (aim.excess(count), aim.excess(count + change));
        (before - after) as f64 * (before + after) as f64
    }

    #[inline(always)]
    pub fn apply(&mut self, member: Membership, step: Move) {
        let row = member.constraint * self.job.problem.states;
        self.counts[row + step.from] -= member.weight;
        self.counts[row + step.to] += member.weight;
    }

    pub fn end_sweep(&mut self) {
        let alpha = if LIVE { 1.0 } else { self.job.anneal.alpha };
        for ((filtered, aim), &count) in self.filtered.iter_mut().zip(&self.aims).zip(&self.counts)
        {
            *filtered += alpha * (aim.excess(count) as f64 - *filtered);
        }
    }

    pub fn are_feasible(&self) -> bool {
        let allowed = self.job.problem.constraints.iter().flat_map(|c| &c.allowed);
        allowed.zip(&self.counts).all(|(bounds, &count)| bounds.excess(count) == 0)
    }
}
