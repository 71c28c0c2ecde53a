//! Per-replica temperatures, for a back end whose replicas all share one β.

use std::ops::Range;

use crate::{BackendError, Job, Monitor, Outcome, Rates};

impl Job<'_> {
    /// The same job for some of its replicas.
    #[must_use]
    pub fn part(&self, replicas: Range<u64>) -> Self {
        let (first, count) =
            ((replicas.start - self.replicas.start) as usize, replicas.clone().count());
        Self {
            replicas,
            starts: entries(self.starts, first, count),
            rates: entries(self.rates, first, count),
            prices: entries(self.prices, first, count),
            ..self.clone()
        }
    }

    /// Gives `run` each span of replicas of one [`Rates::coldness`] as a job of its own, whose
    /// program has β already scaled. The results are those of the whole job, bit for bit. So it
    /// pays to give neighbouring replicas the same temperature.
    pub fn by_coldness(
        &self,
        monitor: &dyn Monitor,
        mut run: impl FnMut(&Job) -> Result<Outcome, BackendError>,
    ) -> Result<Outcome, BackendError> {
        let usual = Rates::USUAL.coldness;
        if self.rates.iter().all(|rates| rates.coldness == usual) {
            return run(self);
        }
        self.validate()?;
        let all = Vec::from_iter(self.replicas.clone().map(|replica| self.rates_of(replica)));
        let (mut whole, mut first) = (Outcome::default(), 0);
        for span in all.chunk_by(|a, b| a.coldness == b.coldness) {
            if first > 0 && (whole.fault.is_some() || monitor.should_stop()) {
                break;
            }
            let start = self.replicas.start + first as u64;
            let part = run(&Job {
                coldness: span[0].coldness,
                rates: &Vec::from_iter(span.iter().map(|&own| Rates { coldness: usual, ..own })),
                ..self.part(start..start + span.len() as u64)
            });
            let part = match part {
                Err(BackendError::Device(fault)) if first > 0 => {
                    Outcome { fault: Some(fault), ..Outcome::default() }
                }
                part => part?,
            };
            whole.replicas.extend(part.replicas);
            if first == 0 {
                whole.warnings = part.warnings;
            }
            whole.fault = part.fault;
            first += span.len();
        }
        Ok(whole)
    }
}

/// What `count` replicas from `first` on have of a list that is empty, shared or one for each.
fn entries<T>(list: &[T], first: usize, count: usize) -> &[T] {
    if list.len() > 1 { &list[first..first + count] } else { list }
}
