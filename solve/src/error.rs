//! Why there is no solution.

use pdit_model::{BackendError, CompileError, ProblemError, ScheduleError};

/// Why a run gave no result at all. An infeasible or interrupted run still gives a
/// [`Solution`](crate::Solution).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// The problem is malformed.
    #[error(transparent)]
    Problem(#[from] ProblemError),
    /// A temperature, λ, α or the length of the run is out of range.
    #[error(transparent)]
    Schedule(#[from] ScheduleError),
    /// A setting is out of range, or does not go with the problem or with another setting.
    #[error("--{name} {rule}")]
    Setting {
        /// The setting, as its flag and its key in a configuration file spell it.
        name: &'static str,
        /// What is wrong with it.
        rule: String,
    },
    /// A configuration cannot be read, or its settings do not go together.
    #[error("{0}")]
    Settings(String),
    /// The run would not fit in memory.
    #[error(transparent)]
    Memory(#[from] pdit_model::memory::Shortage),
    /// The back end refused the job, or failed before it had any result.
    #[error(transparent)]
    Backend(#[from] BackendError),
}

impl From<CompileError> for SolveError {
    fn from(error: CompileError) -> Self {
        Self::Backend(error.into())
    }
}

impl SolveError {
    /// Whether a device or tool is to blame, rather than the input.
    pub fn is_device_fault(&self) -> bool {
        matches!(self, Self::Backend(BackendError::Device(_)))
    }
}
