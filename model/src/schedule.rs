//! Annealing schedules, as staircases of inverse temperatures.

use serde::{Deserialize, Serialize};

/// Why a schedule or controller setting is out of range.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ScheduleError {
    /// A temperature is not a positive number.
    #[error("a temperature must be a positive number, not {0}")]
    Temperature(f64),
    /// The number of steps is out of range.
    #[error("a schedule has from 1 to {max} steps, not {0}", max = Schedule::MAX_STEPS)]
    Steps(usize),
    /// The number of sweeps is out of range.
    #[error("a run has at least 1 sweep and at most {max} in each step, not {0}", max = u32::MAX)]
    Sweeps(u64),
    /// λ is negative or not a number.
    #[error("lambda must be a number of 0 or more, not {0}")]
    Lambda(f64),
    /// η is negative or not a number.
    #[error("eta must be a number of 0 or more, not {0}")]
    Eta(f64),
    /// α is out of range.
    #[error("alpha must be above 0 and at most 1, not {0}")]
    Alpha(f64),
}

/// How the temperature moves between its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// T changes by equal differences.
    Linear,
    /// β, and so T, changes by equal ratios.
    Geometric,
}

impl Shape {
    /// Every shape.
    pub const ALL: [Self; 2] = [Self::Linear, Self::Geometric];
}

/// A temperature curve, before it is given a length.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Schedule {
    /// The curve between the ends.
    pub shape: Shape,
    /// The temperature of the first step.
    pub start: f64,
    /// The temperature of the last step.
    pub end: f64,
    /// The number of steps, where there are enough sweeps for them.
    pub steps: usize,
}

/// One step of a staircase.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stair {
    /// The inverse temperature, in the problem's units.
    pub beta: f64,
    /// How many sweeps it lasts; at least 1.
    pub sweeps: u32,
}

impl Stair {
    /// Stands for β = 0 in a step whose βλ is not 0.
    pub const FAINTEST: f64 = 1e-100;
}

impl Schedule {
    /// The depth of the on-chip schedule memory.
    pub const MAX_STEPS: usize = 1024;

    /// The paper's schedule for the cube.
    pub const PAPER: Self = Self { shape: Shape::Linear, start: 8.0, end: 0.01, steps: 800 };

    /// Spreads exactly `sweeps` sweeps over steps whose lengths differ by one at most.
    /// A single step runs at the end temperature.
    pub fn staircase(&self, sweeps: u64) -> Result<Vec<Stair>, ScheduleError> {
        for temperature in [self.start, self.end] {
            if !(temperature.is_normal() && temperature > 0.0) {
                return Err(ScheduleError::Temperature(temperature));
            }
        }
        if !(1..=Self::MAX_STEPS).contains(&self.steps) {
            return Err(ScheduleError::Steps(self.steps));
        }
        let steps = sweeps.min(self.steps as u64);
        if sweeps == 0 || sweeps.div_ceil(steps) > u32::MAX.into() {
            return Err(ScheduleError::Sweeps(sweeps));
        }
        let stair = |step: u64| {
            let progress = if steps == 1 { 1.0 } else { step as f64 / (steps - 1) as f64 };
            let length = (step + 1) * sweeps / steps - step * sweeps / steps;
            Stair { beta: 1.0 / self.temperature(progress), sweeps: length as u32 }
        };
        Ok((0..steps).map(stair).collect())
    }

    fn temperature(&self, progress: f64) -> f64 {
        match self.shape {
            Shape::Linear => self.start * (1.0 - progress) + self.end * progress,
            // libm gives the same bits on every platform, which the system's pow does not.
            Shape::Geometric => {
                libm::pow(self.start, 1.0 - progress) * libm::pow(self.end, progress)
            }
        }
    }
}

/// Everything about a run that can change without new hardware, in the problem's units.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Anneal {
    /// The temperatures, in order.
    pub stairs: Vec<Stair>,
    /// The strength λ of each constraint, or of each row. Those of constraints may be listed anew for
    /// every step.
    pub lambda: Vec<f64>,
    /// The rate η of each row: a sweep adds `η·T·error` to its multiplier.
    pub eta: Vec<f64>,
    /// The rate α of the filters.
    pub alpha: f64,
    /// A replica stops after the first sweep that ends feasible at this cost or less.
    /// It needs [`Design::keep_best`](crate::Design::keep_best).
    pub target: Option<f64>,
}

impl Anneal {
    /// The paper's run on the cube, for a problem with one constraint.
    pub fn paper(sweeps: u64) -> Result<Self, ScheduleError> {
        let stairs = Schedule::PAPER.staircase(sweeps)?;
        Ok(Self { stairs, lambda: vec![0.1], eta: Vec::new(), alpha: 0.125, target: None })
    }

    /// The number of sweeps in all.
    pub fn sweeps(&self) -> u64 {
        self.stairs.iter().map(|stair| u64::from(stair.sweeps)).sum()
    }

    /// The λ of each of so many `constraints` in this `step`.
    pub fn lambda_at(&self, step: usize, constraints: usize) -> &[f64] {
        let first = if self.lambda.len() > constraints { step * constraints } else { 0 };
        &self.lambda[first..first + constraints]
    }

    /// Checks that every value is in range.
    pub fn validate(&self) -> Result<(), ScheduleError> {
        let non_negative = |value: f64| value.is_finite() && value >= 0.0;
        if !(1..=Schedule::MAX_STEPS).contains(&self.stairs.len()) {
            return Err(ScheduleError::Steps(self.stairs.len()));
        }
        for stair in &self.stairs {
            if !non_negative(stair.beta) {
                return Err(ScheduleError::Temperature(1.0 / stair.beta));
            }
            if stair.sweeps == 0 {
                return Err(ScheduleError::Sweeps(0));
            }
        }
        if let Some(&lambda) = self.lambda.iter().find(|&&lambda| !non_negative(lambda)) {
            return Err(ScheduleError::Lambda(lambda));
        }
        if let Some(&eta) = self.eta.iter().find(|&&eta| !non_negative(eta)) {
            return Err(ScheduleError::Eta(eta));
        }
        if !(self.alpha > 0.0 && self.alpha <= 1.0) {
            return Err(ScheduleError::Alpha(self.alpha));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_staircase_has_exactly_the_sweeps_asked_for() {
        for sweeps in [1, 2, 799, 800, 801, 10_000, 123_457] {
            let stairs = Schedule::PAPER.staircase(sweeps).unwrap();
            let lengths = || stairs.iter().map(|stair| u64::from(stair.sweeps));
            assert_eq!(stairs.len() as u64, sweeps.min(800));
            assert_eq!(lengths().sum::<u64>(), sweeps);
            assert!(lengths().max().unwrap() - lengths().min().unwrap() <= 1);
            assert_eq!(stairs.last().unwrap().beta, 100.0);
        }
    }

    #[test]
    fn geometric_steps_have_one_ratio() {
        let schedule = Schedule { shape: Shape::Geometric, start: 4.0, end: 0.5, steps: 4 };
        for (stair, beta) in schedule.staircase(4).unwrap().iter().zip([0.25, 0.5, 1.0, 2.0]) {
            assert!((stair.beta - beta).abs() < 1e-12);
        }
    }

    #[test]
    fn values_out_of_range_are_refused() {
        assert_eq!(Schedule::PAPER.staircase(0), Err(ScheduleError::Sweeps(0)));
        assert_eq!(Schedule::PAPER.staircase(u64::MAX), Err(ScheduleError::Sweeps(u64::MAX)));
        let frozen = Schedule { end: 0.0, ..Schedule::PAPER };
        assert_eq!(frozen.staircase(9), Err(ScheduleError::Temperature(0.0)));
    }
}
