//! The settings of a flat run, with every gap filled.

use pdit_model::{Anneal, Design, Schedule};

use super::multipliers::{RowFactors, usual_eta};
use crate::plan::Request;
use crate::{Settings, SolveError, Staircase};

/// An anneal of any length, and how often to run it.
#[derive(Debug, Clone)]
pub(crate) struct Recipe {
    pub design: Design,
    pub schedule: Schedule,
    /// What the anneal of its own length follows instead. Probes still follow the schedule.
    pub staircase: Option<Staircase>,
    /// Of each constraint. With multipliers, one value may serve all.
    pub lambda: Vec<f64>,
    /// `None` leaves it to the length of each anneal.
    pub eta: Option<f64>,
    pub row_factors: Vec<RowFactors>,
    pub alpha: f64,
    /// The cost at which a replica stops.
    pub target: Option<f64>,
    /// The length of the anneal, unless a time limit decides it.
    pub usual_sweeps: u64,
    pub replicas: u64,
    pub rounds: u64,
    /// Whether the machine rounds the weights, and the search may make up for that.
    pub is_rounded: bool,
}

impl Recipe {
    pub fn anneal(&self, sweeps: u64) -> Result<Anneal, SolveError> {
        let Self { alpha, target, .. } = *self;
        let stairs = self.schedule.staircase(sweeps)?;
        let of_row =
            |row: &RowFactors| row.lambda * self.lambda.get(row.place).unwrap_or(&self.lambda[0]);
        let lambda = match self.design.multipliers {
            true => self.row_factors.iter().map(of_row).collect(),
            false => self.lambda.clone(),
        };
        let eta = self.row_factors.iter().map(|row| row.eta * self.eta(sweeps)).collect();
        let mut anneal = Anneal { stairs, lambda, eta, alpha, target };
        if let Some(staircase) = self.staircase.as_ref().filter(|own| own.sweeps() == sweeps) {
            staircase.shape(&mut anneal);
        }
        anneal.validate()?;
        Ok(anneal)
    }

    fn eta(&self, sweeps: u64) -> f64 {
        self.eta.unwrap_or_else(|| usual_eta(sweeps))
    }

    /// The settings of `request`, with an anneal of this recipe in its gaps.
    pub fn settings(&self, request: &Request, sweeps: u64) -> Settings {
        let is_constrained = !self.lambda.is_empty();
        Settings {
            arch: Some(self.design.arch),
            proposal: Some(self.design.proposal),
            keep_best: Some(self.design.keep_best),
            schedule: Some(self.schedule.shape),
            start_temperature: Some(self.schedule.start),
            end_temperature: Some(self.schedule.end),
            steps: Some(self.schedule.steps),
            lambda: is_constrained.then(|| self.lambda.clone().into()),
            alpha: is_constrained.then_some(self.alpha),
            eta: (self.design.multipliers && !self.design.live_rows).then(|| self.eta(sweeps)),
            sweeps: Some(sweeps),
            levels: Some(1),
            finish: Some(request.finish),
            replicas: Some(self.replicas),
            ..request.settings.clone()
        }
        .leaving_to(self.staircase.as_ref())
    }
}
