//! Replays replicas on another back end, and compares them bit for bit.

use pdit_model::{Backend, Job, Monitor, ReplicaResult};

/// A second opinion on a kernel's results.
pub struct CrossCheck {
    /// A bit-exact simulator.
    pub reference: Box<dyn Backend>,
    /// How many replicas of each launch to replay; `usize::MAX` for all.
    pub replicas_a_launch: usize,
}

/// Lets a replay be stopped, without counting its sweeps as progress.
struct OnlyStop<'a>(&'a dyn Monitor);

impl Monitor for OnlyStop<'_> {
    fn advance(&self, _sweeps: u64) {}

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

impl CrossCheck {
    /// Replays the first of `results`, which are consecutive replicas of `job`. Returns how many
    /// were compared, which is none if `monitor` stopped the replay, or else the first difference.
    pub(super) fn compare(
        &mut self,
        job: &Job,
        results: &[ReplicaResult],
        monitor: &dyn Monitor,
    ) -> Result<usize, String> {
        let results = &results[..results.len().min(self.replicas_a_launch)];
        let Some(first) = results.first() else { return Ok(0) };
        let replicas = first.index..first.index + results.len() as u64;
        let replay = self.reference.run(&job.part(replicas), &OnlyStop(monitor));
        let name = self.reference.name();
        let replay = replay.map_err(|error| format!("{name} cannot replay the job: {error}"))?;
        if monitor.should_stop() {
            return Ok(0);
        }
        match results.iter().zip(&replay.replicas).find(|(found, expected)| found != expected) {
            None => Ok(results.len().min(replay.replicas.len())),
            Some((found, expected)) => {
                Err(format!("replica {} {} on {name}", found.index, difference(found, expected)))
            }
        }
    }
}

fn difference(found: &ReplicaResult, expected: &ReplicaResult) -> String {
    let mut states = found.states.iter().zip(&expected.states).enumerate();
    match states.find(|(_, (ours, theirs))| ours != theirs) {
        Some((vertex, (ours, theirs))) => {
            format!("has vertex {vertex} in state {ours} on the kernel, and in state {theirs}")
        }
        None if found.live != expected.live => {
            "has other last states, prices or progress on the kernel than".to_owned()
        }
        None if (found.sweeps, found.cycles) == (expected.sweeps, expected.cycles) => {
            let mut multipliers = found.multipliers.iter().zip(&expected.multipliers).enumerate();
            match multipliers.find(|(_, (ours, theirs))| ours != theirs) {
                Some((row, (ours, theirs))) => {
                    format!("has the multiplier {ours} for row {row} on the kernel, and {theirs}")
                }
                None => "has another number of states or multipliers on the kernel than".to_owned(),
            }
        }
        None => {
            let length = |result: &ReplicaResult| {
                format!("{} sweeps in {} cycles", result.sweeps, result.cycles.unwrap_or(0))
            };
            format!("ran {} on the kernel, and {}", length(found), length(expected))
        }
    }
}
