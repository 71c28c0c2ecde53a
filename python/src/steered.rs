//! What Ocean's samplers can ask of a plain run and the settings cannot: a start for each read, and
//! any curve of β.

use pdit_model::{Backend, BackendError, Job, Monitor, Outcome, State};

/// A back end that changes each job before it runs.
pub struct Steered {
    pub backend: Box<dyn Backend>,
    /// Replicas take these in turn, if there are any.
    pub starts: Vec<Vec<State>>,
    /// These are spread evenly over the anneal, if there are any.
    pub betas: Vec<f64>,
}

impl Backend for Steered {
    fn name(&self) -> &'static str {
        self.backend.name()
    }

    fn prepare(&mut self, job: &Job) -> Result<(), BackendError> {
        self.backend.prepare(job)
    }

    fn run(&mut self, job: &Job, monitor: &dyn Monitor) -> Result<Outcome, BackendError> {
        let mut anneal = job.anneal.clone();
        let steps = anneal.stairs.len();
        for (step, stair) in anneal.stairs.iter_mut().enumerate().filter(|_| !self.betas.is_empty())
        {
            stair.beta = self.betas[((step + 1) * self.betas.len() - 1) / steps];
        }
        let start_of = |index: u64| self.starts.get(index as usize % self.starts.len().max(1));
        let own: Vec<_> = job.replicas.clone().filter_map(start_of).cloned().collect();
        let starts = if own.is_empty() { job.starts } else { &own };
        self.backend.run(&Job { anneal: &anneal, starts, ..job.clone() }, monitor)
    }
}
