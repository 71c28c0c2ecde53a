//! The words that go into a core and come out of it. `docs/hardware.md` tabulates them.
//!
//! A launch is an *image* in and an *answer* out, both streams of 32-bit words:
//!
//! - image: fingerprint (2 words), body length, records' length, then the body;
//! - answer: the core's own fingerprint (2 words), the records, then a checksum.
//!
//! That frame is the same for every core and every version. A core that finds another design's
//! fingerprint swallows the body and answers with zeros for records, so the lengths that the host
//! expects always hold, and the host learns which design it has. Values of two words go low word
//! first. The answer begins before the image ends, so both streams must be served at once.

mod ports;
mod streamed;
pub mod wired;

use std::ops::Range;

use sha2::{Digest, Sha256};

pub use ports::{CoreModel, Inputs, Outputs, Probe, SWEEPS_ENDED};

use crate::machine::Revision;
use crate::multiplier::MULTIPLIER_LIMIT;
use crate::{
    Architecture, BackendError, Compiled, Job, Machine, Position, Progress, Rates, ReplicaResult,
    State,
};

/// The first version of the bodies, the records and the dynamics.
pub const FIRST_VERSION: u32 = 1;
/// The version that adds the multipliers and the second revision of the streamed machine.
pub const SECOND_VERSION: u32 = 2;
/// The latest version, which adds the third revision.
pub const VERSION: u32 = 3;
/// The words of an image before its body.
pub const ENVELOPE_WORDS: usize = 4;
/// The words of an answer besides its records.
pub const FRAME_WORDS: usize = 3;
/// An image that suits no design. Any core answers it with [`FRAME_WORDS`] words, which
/// [`identify`] reads.
pub const ENQUIRY: [u32; ENVELOPE_WORDS] = [0; ENVELOPE_WORDS];

/// Why a launch cannot be made, or its answer cannot be believed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LaunchError {
    /// The architecture has no way to load starting states.
    #[error(
        "the paper, folded and interleaved architectures start from random states only; use the \
         streamed architecture to start from given ones"
    )]
    Starts,
    /// A length does not fit its word.
    #[error("{0} replicas are too many for one launch; run them in batches")]
    TooLong(u64),
    /// The core is another design.
    #[error(
        "the hardware is design {found:016x}, but this job needs design {expected:016x}: it was \
         generated for another problem, architecture, number format or release"
    )]
    Foreign {
        /// The fingerprint of the job's machine.
        expected: u64,
        /// The fingerprint in the answer.
        found: u64,
    },
    /// The launch counted on a problem that an earlier one had loaded.
    #[error(
        "the hardware holds problem {found:016x}, and not {expected:016x}, which this process had \
         loaded: another process has used the card since, or it was reset"
    )]
    Evicted {
        /// The tag of the job's problem.
        expected: u64,
        /// The tag in the answer.
        found: u64,
    },
    /// The core has one β for all its replicas.
    #[error("this hardware cannot give each replica its own temperature")]
    Temperatures,
    /// The answer is damaged, as the text says.
    #[error("the result is corrupted: {0}")]
    Corrupt(String),
}

impl From<LaunchError> for BackendError {
    fn from(error: LaunchError) -> Self {
        match error {
            LaunchError::Corrupt(_) | LaunchError::Evicted { .. } => {
                Self::Device(error.to_string())
            }
            _ => Self::Input(error.to_string()),
        }
    }
}

/// What a core reports of one replica.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Record {
    /// The sweeps run.
    pub sweeps: u64,
    /// The clocks that the core counted from the start of the first sweep to the end of the last.
    pub clocks: u64,
    /// The cost of `states` in the machine's units, if the core has a cost counter.
    pub cost: Option<i64>,
    /// Whether `states` comes from the best-state register, and so is feasible.
    pub is_best: bool,
    /// The populations of `states`, for each counter in turn.
    pub populations: Vec<i64>,
    /// The best feasible states, or else the last.
    pub states: Vec<State>,
    /// Each row's multiplier after the last sweep.
    pub multipliers: Vec<i32>,
    /// On a live machine, where it ended and what it measured. Only best states then have a `cost`.
    pub live: Option<(Position, Progress)>,
}

impl Record {
    /// The result of the replica with this index, with its share of the clocks counted.
    pub fn into_result(self, compiled: &Compiled, index: u64) -> ReplicaResult {
        let cycles = Some(self.clocks.div_ceil(compiled.machine.replicas_in_flight() as u64));
        let best = self.cost.map(|cost| compiled.problem_cost(cost));
        ReplicaResult {
            index,
            states: self.states,
            sweeps: self.sweeps,
            cycles,
            multipliers: compiled.problem_multipliers(self.multipliers),
            trace: Vec::new(),
            live: self.live.map(|(position, progress)| (position, Progress { best, ..progress })),
        }
    }

    /// Scores the states again, and compares with what a wired core counted.
    fn check(self, machine: &Machine) -> Result<Self, LaunchError> {
        let fault = if self.states.iter().any(|&state| usize::from(state) >= machine.states) {
            "a state is out of range"
        } else if self.populations != machine.populations(&self.states) {
            "the populations are not those of the states"
        } else if self.cost.is_some_and(|cost| cost != machine.cost(&self.states)) {
            "the cost is not that of the states"
        } else {
            return Ok(self);
        };
        Err(LaunchError::Corrupt(fault.to_owned()))
    }
}

/// The earliest version that can describe `machine`, so that older releases run all that they can.
/// It is part of the fingerprint.
pub fn version(machine: &Machine) -> u32 {
    match machine.capacity {
        Some(capacity) => capacity.revision.launch_version(),
        None if machine.rows.is_none() => FIRST_VERSION,
        None => SECOND_VERSION,
    }
}

/// Whether the replicas of one launch can each have a temperature of their own.
pub fn has_own_temperatures(machine: &Machine) -> bool {
    machine.capacity.is_some_and(|capacity| capacity.revision >= Revision::Third)
}

/// Tells the problems on one design apart, if its core keeps a problem from launch to launch.
pub fn problem_tag(machine: &Machine) -> Option<u64> {
    streamed::tag(machine)
}

/// Tells designs apart: a hash of all that is wired into the core. It is never 0.
pub fn fingerprint(machine: &Machine) -> u64 {
    let description = match machine.arch {
        Architecture::Streamed => streamed::describe(machine),
        Architecture::Paper | Architecture::Interleaved | Architecture::Folded => {
            wired::describe(machine)
        }
    };
    let mut hash = Sha256::new();
    for value in [version(machine).into(), machine.arch as i64].into_iter().chain(description) {
        hash.update(value.to_le_bytes());
    }
    hash.finalize().iter().take(8).fold(0, |all, &byte| all << 8 | u64::from(byte)).max(1)
}

/// The image that runs `replicas`, which are some of those of `job`.
pub fn encode(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
) -> Result<Vec<u32>, LaunchError> {
    image(job, compiled, replicas, false)
}

/// The same for a core that holds the problem with the job's [`problem_tag`] already.
pub fn encode_resident(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
) -> Result<Vec<u32>, LaunchError> {
    image(job, compiled, replicas, has_own_temperatures(&compiled.machine))
}

fn image(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
    is_resident: bool,
) -> Result<Vec<u32>, LaunchError> {
    let machine = &compiled.machine;
    let is_usual = |rates: &Rates| rates.coldness == Rates::USUAL.coldness;
    if !has_own_temperatures(machine) && !job.rates.iter().all(is_usual) {
        return Err(LaunchError::Temperatures);
    }
    let count = replicas.end.saturating_sub(replicas.start);
    let fit = |words: usize| u32::try_from(words).map_err(|_| LaunchError::TooLong(count));
    fit(count as usize)?;
    let records = fit(result_words(machine, count as usize) - FRAME_WORDS)?;
    let body = match machine.arch {
        Architecture::Streamed => streamed::body(job, compiled, replicas, is_resident),
        Architecture::Paper | Architecture::Interleaved | Architecture::Folded => {
            wired::body(job, compiled, replicas)?
        }
    };
    let [low, high] = split(fingerprint(machine));
    Ok([&[low, high, fit(body.len())?, records], &body[..]].concat())
}

/// The length of the answer to an image of this many replicas.
pub fn result_words(machine: &Machine, replicas: usize) -> usize {
    FRAME_WORDS
        + match machine.arch {
            Architecture::Streamed => streamed::records_words(machine, replicas),
            Architecture::Paper | Architecture::Interleaved | Architecture::Folded => {
                wired::record_words(machine) * replicas
            }
        }
}

/// The records of an answer, in the order of the image's replicas. It checks the checksum and the
/// fingerprint, and scores each record's states again.
pub fn decode(
    machine: &Machine,
    replicas: usize,
    answer: &[u32],
) -> Result<Vec<Record>, LaunchError> {
    let (expected, found) = (fingerprint(machine), identify(answer)?);
    if found != expected {
        return Err(LaunchError::Foreign { expected, found });
    }
    let length = result_words(machine, replicas);
    if answer.len() != length {
        return Err(LaunchError::Corrupt(format!("it has {} words, not {length}", answer.len())));
    }
    let words = &answer[2..length - 1];
    let records = match machine.arch {
        Architecture::Streamed => streamed::records(machine, replicas, words)?,
        Architecture::Paper | Architecture::Interleaved | Architecture::Folded => {
            let records = wired::records(machine, words)?.into_iter();
            records.map(|record| record.check(machine)).collect::<Result<_, _>>()?
        }
    };
    let mut multipliers = records.iter().flat_map(|record| &record.multipliers);
    match multipliers.all(|held| (-MULTIPLIER_LIMIT..=MULTIPLIER_LIMIT).contains(held)) {
        true => Ok(records),
        false => Err(LaunchError::Corrupt("a multiplier is out of range".to_owned())),
    }
}

/// The answer in which a streamed core would give `results`, but that its clocks and multipliers are
/// 0. It lets a model of a card measure the host's work.
pub fn answer_with(machine: &Machine, results: &[ReplicaResult]) -> Vec<u32> {
    let mut words = split(fingerprint(machine)).to_vec();
    words.extend(streamed::records_with(machine, results));
    words.push(words.iter().copied().fold(CHECKSUM_START, checksum));
    words
}

/// The fingerprint of the core that gave `answer`, once its checksum holds.
pub fn identify(answer: &[u32]) -> Result<u64, LaunchError> {
    let corrupt = |fault: &str| Err(LaunchError::Corrupt(fault.to_owned()));
    let [low, high, .., last] = *answer else { return corrupt("it is too short") };
    if answer[..answer.len() - 1].iter().copied().fold(CHECKSUM_START, checksum) != last {
        return corrupt("its checksum is wrong");
    }
    Ok(join(low, high))
}

/// The checksum of no words. It is not 0, so that a buffer that was never written fails.
pub const CHECKSUM_START: u32 = 0x7064_6974;

/// The checksum after one more word.
pub fn checksum(sum: u32, word: u32) -> u32 {
    sum.rotate_left(1).wrapping_add(word)
}

/// The low and the high word of `value`.
pub fn split(value: u64) -> [u32; 2] {
    [value as u32, (value >> 32) as u32]
}

/// The value with these words.
pub fn join(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}
