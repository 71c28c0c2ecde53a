//! One replica's turn in a round. It holds all that it needs but the problem, so any host can take it.

use pdit_model::{Backend, Problem, State};
use serde::{Deserialize, Serialize};

use super::coarsen::Grain;
use super::recipe::Recipe;
use super::worker::{Tactic, Worker};
use crate::score::Scored;
use crate::search::{Member, Run};
use crate::{SolveError, rng_for};

impl Member {
    /// Tells `run` of this new member.
    pub fn report(&self, run: &Run) {
        run.saw(self.result.score);
        run.complete(1);
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Step {
    pub(super) recipe: Recipe,
    pub(super) seed: u64,
    pub(super) round: u64,
    pub(super) index: usize,
    pub(super) origin: Origin,
}

/// What a step starts from.
#[derive(Serialize, Deserialize)]
pub(super) enum Origin {
    /// The user's states, or nothing.
    First {
        start: Option<Vec<State>>,
        trace_every: Option<u64>,
    },
    Parents {
        tactic: Tactic,
        parent: Member,
        partner: Scored,
    },
}

impl Step {
    /// The child, unless the run is over. The very first step always gives one.
    pub fn take(
        self,
        problem: &Problem,
        backend: &mut dyn Backend,
        run: &Run,
    ) -> Result<Option<Member>, SolveError> {
        let tuning = &*run.tuning;
        let Self { recipe, seed, round, index, origin } = self;
        if (round, index) != (0, 0) && run.is_over() {
            return Ok(None);
        }
        let mut worker = Worker::new(&recipe, run, backend, rng_for(seed, [round, index as u64]));
        Ok(Some(match origin {
            Origin::First { start, trace_every } => {
                worker.trace_every = trace_every;
                // Regular coarsening would give every replica the same levels.
                worker.grain = match index {
                    0 => Grain::Regular,
                    _ if index % tuning.multilevel.leaves_first_period == 1 && recipe.has_hubs => {
                        Grain::LeavesFirst
                    }
                    _ if index % 2 == 1 => Grain::Jittered,
                    _ => Grain::Shuffled,
                };
                let result = match start {
                    Some(start) => worker.adopt(problem, start)?,
                    None => worker.create(problem)?,
                };
                Member { result, sweeps: worker.sweeps, trace: worker.trace }
            }
            Origin::Parents { tactic, parent, partner } => {
                let result = worker.improve(problem, tactic, parent.result, &partner)?;
                Member { result, sweeps: parent.sweeps + worker.sweeps, trace: parent.trace }
            }
        }))
    }
}
