//! The controller's settings for one anneal of one level.
//!
//! Near a boundary the populations integrate the bias, so the loop is stable only while λ·α stays
//! below the temperature over the squared weights that can move. A tight bound needs a larger λ
//! than that, and gets it at the price of a slower filter.

use pdit_model::{Bounds, Constraint, Problem};

use crate::scales::Scales;
use crate::tuning::Tuning;

/// What an anneal starts from.
pub(super) struct Front {
    /// The vertices on the boundary; all of them after a random start.
    pub vertices: Vec<usize>,
    /// The cut, or a guess at what it will be.
    pub cut: f64,
    pub is_random: bool,
}

/// A level with the aims and the strengths that keep it balanced.
pub(super) struct Steering {
    pub problem: Problem,
    pub lambda: Vec<f64>,
    pub alpha: f64,
}

impl Steering {
    /// λ is at most `lambda_headroom` times what would be stable with no filter at temperature `hot`.
    pub fn new(
        level: &Problem,
        scales: &Scales,
        front: &Front,
        hot: f64,
        lambda_headroom: f64,
        tuning: &Tuning,
    ) -> Self {
        let (mut problem, mut lambda, mut slowing) = (level.clone(), Vec::new(), 1.0f64);
        for (constraint, scale) in problem.constraints.iter_mut().zip(&scales.weights) {
            let stable = stable_lambda(constraint, scale.typical, front, hot, tuning);
            let factor = (holding_lambda(constraint, scale.typical, front, tuning) / stable)
                .clamp(1.0, lambda_headroom);
            lambda.push(stable * factor);
            slowing = slowing.max(factor);
            set_aims(constraint, front);
        }
        Self { problem, lambda, alpha: libm::exp2(-libm::round(libm::log2(slowing))) }
    }
}

fn stable_lambda(
    constraint: &Constraint,
    typical: f64,
    front: &Front,
    hot: f64,
    tuning: &Tuning,
) -> f64 {
    let weights = front.vertices.iter().map(|&vertex| constraint.weight(vertex) as f64);
    let squares = weights.map(|weight| weight * weight).sum::<f64>().max(typical * typical);
    let gain = if front.is_random { tuning.level.loop_gain / 2.0 } else { tuning.level.loop_gain };
    gain * hot * constraint.aim.len() as f64 / squares
}

/// The λ that holds a part near its bound. It pushes against it with about the cut for each unit of
/// weight.
fn holding_lambda(constraint: &Constraint, typical: f64, front: &Front, tuning: &Tuning) -> f64 {
    let parts = constraint.aim.len() as f64;
    let total = constraint.aim.iter().map(|aim| aim.high as f64).sum::<f64>().max(1.0);
    let bounds: f64 = constraint.allowed.iter().map(|bounds| bounds.high as f64).sum();
    let overshoot = ((bounds - total) / 2.0).min(tuning.level.most_overshoot * total) / parts;
    front.cut / total / overshoot.max(typical)
}

/// Domains form best when each aims at its exact share. Once they have, a part is left alone up to
/// its bound, so that the cut gains by the slack; a floor keeps it from vanishing.
fn set_aims(constraint: &mut Constraint, front: &Front) {
    for (aim, allowed) in constraint.aim.iter_mut().zip(&mut constraint.allowed) {
        let low = (aim.high / 4).max(allowed.low).min(allowed.high);
        allowed.low = allowed.low.max(low.min(1));
        if !front.is_random {
            *aim = Bounds { low, high: allowed.high };
        }
    }
}
