//! The strengths of a flat run's multipliers, from the weights of the rows.
//!
//! A move feels every row that it is in, and a row feels every move of its terms. Dividing λ and η
//! by both keeps the loop's gain the same on any problem, so one value of each serves all rows.

use pdit_model::{Problem, Term};

use crate::scales::{Scales, rounded};
use crate::tuning::Tuning;
use crate::tuning::controller::FIRST_ALPHA;
use crate::tuning::multipliers::{ETA_TIMES_SWEEPS, LEAST_ETA, LOOP_GAIN, MOST_ETA};

/// What turns the settings λ and η into those of one row.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RowFactors {
    /// Which of the user's values of λ it takes.
    pub place: usize,
    pub lambda: f64,
    pub eta: f64,
}

pub(super) fn row_factors(problem: &Problem) -> Vec<RowFactors> {
    let terms = || problem.rows.iter().flat_map(|row| &row.terms);
    let choice = |term: &Term| term.vertex as usize * problem.states + usize::from(term.state);
    let mut rows_of_choice = vec![0u32; terms().map(choice).max().map_or(0, |last| last + 1)];
    terms().for_each(|term| rows_of_choice[choice(term)] += 1);
    let longest = longest(problem);
    let factors = problem.rows.iter().map(|row| {
        let length = row.terms.len().max(1) as f64;
        let shared = row.terms.iter().map(|term| f64::from(rows_of_choice[choice(term)]));
        let eta = 1.0 / row.mean_square() / (shared.sum::<f64>() / length).max(1.0);
        RowFactors { place: row.place, lambda: eta * longest / length, eta }
    });
    factors.collect()
}

fn longest(problem: &Problem) -> f64 {
    problem.rows.iter().map(|row| row.terms.len()).max().unwrap_or(0).max(1) as f64
}

pub(super) fn temperatures(scales: &Scales, tuning: &Tuning) -> (f64, f64) {
    (rounded(tuning.multipliers.hot * scales.gain), rounded(tuning.multipliers.cold * scales.gain))
}

pub(super) fn usual_lambda(problem: &Problem, scales: &Scales, alpha: f64) -> f64 {
    rounded(LOOP_GAIN * scales.gain / alpha.max(FIRST_ALPHA) / longest(problem))
}

pub(super) fn usual_eta(sweeps: u64) -> f64 {
    rounded((ETA_TIMES_SWEEPS / sweeps as f64).clamp(LEAST_ETA, MOST_ETA))
}
