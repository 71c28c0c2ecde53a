//! The rows of a machine that has multipliers, and their rounding from a problem's.

use super::Machine;
use super::quantise::{POPULATION_LIMIT, round_shift};
use crate::arithmetic::{BetaFormat, FILTER_FRACTION};
use crate::multiplier::*;
use crate::{Anneal, Bounds, Problem, Row, Stair, State};

/// Gains are shifted up to this many bits, which leaves prices room to outweigh them.
const PRICED_GAIN_BITS: u32 = 14;

/// What one row counts and charges while a free vertex is in one state.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct RowTerm {
    /// The row's index.
    pub row: u32,
    /// The state.
    pub state: State,
    /// The weight as [`charge`] takes it. It may round to 0.
    pub response: i16,
    /// The weight as the total counts it. A row's magnitudes add up to less than 2^30.
    pub weight: i32,
}

/// All that is wired into a machine for its multipliers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rows {
    /// The number of rows.
    pub count: usize,
    /// What a gain is shifted up by before prices are added: from 0 to 14.
    pub gain_shift: u32,
    /// Where the terms of each vertex start, and then where the last end.
    starts: Vec<usize>,
    terms: Vec<RowTerm>,
}

impl Rows {
    /// The terms of `vertex`, by row and then by state. A fixed vertex has none.
    #[inline]
    pub fn terms_of(&self, vertex: usize) -> &[RowTerm] {
        &self.terms[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// The number of terms in all.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// Every term with its vertex, in the order of the vertices.
    pub fn terms(&self) -> impl Iterator<Item = (usize, RowTerm)> + '_ {
        let vertices = 0..self.starts.len() - 1;
        vertices.flat_map(|vertex| self.terms_of(vertex).iter().map(move |&term| (vertex, term)))
    }

    /// The total of each row.
    pub fn totals(&self, states: &[State]) -> Vec<i32> {
        let mut totals = vec![0; self.count];
        for (_, term) in self.terms().filter(|(vertex, term)| states[*vertex] == term.state) {
            totals[term.row as usize] += term.weight;
        }
        totals
    }
}

/// The way between one row's machine units and the problem's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct RowScale {
    /// What the fixed vertices add to the total.
    pub held: i64,
    /// The low bits dropped from the weights to make their sum fit.
    pub dropped_bits: u32,
    /// The price that stands for a multiplier of 1.
    pub price: f64,
}

/// The rows of `problem` for `machine`, whose costs are the problem's times `cost_scale`.
pub(super) fn quantise(
    problem: &Problem,
    machine: &Machine,
    cost_scale: f64,
) -> (Rows, Vec<RowScale>) {
    let is_free = |vertex: u32| problem.fixed_state(vertex as usize).is_none();
    let vertices = problem.vertex_count();
    let greatest_gain =
        machine.groups.iter().flatten().map(|&v| machine.gain_bound(v as usize)).max();
    let gain_bits = (greatest_gain.unwrap_or(0).max(1) as u64).next_power_of_two().ilog2();
    let gain_shift = (PRICED_GAIN_BITS.saturating_sub(gain_bits))
        .min(BetaFormat::MAX_FRACTION - machine.beta_format.fraction());
    let mut starts = vec![0; vertices + 1];
    for term in problem.rows.iter().flat_map(|row| &row.terms).filter(|term| is_free(term.vertex)) {
        starts[term.vertex as usize + 1] += 1;
    }
    let response_bits = response_bits(&starts, problem);
    (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
    let blank = RowTerm { row: 0, state: 0, response: 0, weight: 0 };
    let (mut terms, mut ends) = (vec![blank; starts[vertices]], starts.clone());
    let mut scales = Vec::with_capacity(problem.rows.len());
    for (index, row) in (0..).zip(&problem.rows) {
        let free = || row.terms.iter().filter(|term| is_free(term.vertex));
        let mut dropped_bits = 0;
        while free().map(|t| round_shift(t.weight, dropped_bits).abs()).sum::<i64>()
            >= POPULATION_LIMIT
        {
            dropped_bits += 1;
        }
        let heaviest = free().map(|term| term.weight.abs()).max().unwrap_or(1).max(1);
        let response = libm::ldexp(1.0, response_bits as i32 - 1 - heaviest.ilog2() as i32);
        for term in free() {
            let end = &mut ends[term.vertex as usize];
            terms[*end] = RowTerm {
                row: index,
                state: term.state,
                response: (term.weight as f64 * response) as i16,
                weight: round_shift(term.weight, dropped_bits) as i32,
            };
            *end += 1;
        }
        let is_held =
            |term: &&crate::Term| problem.fixed_state(term.vertex as usize) == Some(term.state);
        scales.push(RowScale {
            held: row.terms.iter().filter(is_held).map(|term| term.weight).sum(),
            dropped_bits,
            price: libm::ldexp(cost_scale / response, (RESPONSE_BITS + gain_shift) as i32),
        });
    }
    (Rows { count: problem.rows.len(), gain_shift, starts, terms }, scales)
}

/// The bits of the responses: fewer than usual only where a vertex is in hundreds of rows. Of its
/// terms in one row, a move meets two at most.
fn response_bits(term_counts: &[usize], problem: &Problem) -> u32 {
    let most = term_counts.iter().copied().max().unwrap_or(0).min(2 * problem.rows.len()).max(1);
    (RESPONSE_BUDGET / most as i64).checked_ilog2().unwrap_or(0).min(RESPONSE_BITS)
}

/// The least β above 0, from which cooling is counted.
fn hottest(anneal: &Anneal) -> f64 {
    let betas = anneal.stairs.iter().map(|stair| stair.beta).filter(|&beta| beta > 0.0);
    betas.reduce(f64::min).unwrap_or(1.0)
}

/// The shift that divides by about `divisor`. Casts from floating point saturate.
fn shift_for(divisor: f64) -> u32 {
    (libm::log2(divisor).round() as u32).min(MAX_SHIFT)
}

/// For each step, how many times the temperature has halved.
pub(super) fn cooling_shifts(anneal: &Anneal) -> impl Iterator<Item = u32> + '_ {
    let hottest = hottest(anneal);
    anneal.stairs.iter().map(move |Stair { beta, .. }| shift_for(beta / hottest))
}

pub(super) fn goals(problem: &Problem, anneal: &Anneal, scales: &[RowScale]) -> Vec<RowGoal> {
    let temperature = 1.0 / hottest(anneal);
    let goal = |(index, (row, scale)): (usize, (&Row, &RowScale))| {
        let unit_shift = row.unit_shift().saturating_sub(scale.dropped_bits).min(30);
        let unit_price = libm::ldexp(scale.price, (unit_shift + scale.dropped_bits) as i32);
        let shift = |bits: u32, strength: f64| {
            shift_for(libm::ldexp(1.0, bits as i32) / (unit_price * strength))
        };
        let convert = |bound: i64| {
            round_shift(bound.saturating_sub(scale.held), scale.dropped_bits)
                .clamp(-POPULATION_LIMIT, POPULATION_LIMIT)
        };
        let aim = row.aim();
        let low = if aim.low == i64::MIN { -POPULATION_LIMIT } else { convert(aim.low) };
        let high = if aim.high == i64::MAX { POPULATION_LIMIT } else { convert(aim.high) };
        RowGoal {
            bounds: Bounds { low, high },
            unit_shift,
            lambda_shift: shift(PROPORTIONAL_HEADROOM + FILTER_FRACTION, anneal.lambda[index]),
            eta_shift: shift(
                INTEGRAL_HEADROOM + FILTER_FRACTION - MULTIPLIER_FRACTION,
                anneal.eta[index] * temperature,
            ),
        }
    };
    problem.rows.iter().zip(scales).enumerate().map(goal).collect()
}
