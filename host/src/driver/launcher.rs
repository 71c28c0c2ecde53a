//! What the driver needs of a compute unit, however the host reaches it.

use std::ops::Range;

use pdit_model::BackendError;

use super::{Fault, Pace};

/// A batch that is ready to launch.
pub(crate) struct Image {
    pub replicas: Range<u64>,
    pub words: Vec<u32>,
    /// The length of its answer, without the report.
    pub answer_words: usize,
}

/// The compute units of a card, a model or a board.
pub(crate) trait Hardware: Send {
    /// For each unit, its lanes if it has fewer than the largest.
    fn fewer_lanes(&self) -> Vec<Option<usize>>;

    /// Takes every unit for one job.
    fn launchers(&self) -> Result<Vec<Box<dyn Launcher + '_>>, BackendError>;

    /// The calls into XRT so far.
    fn xrt_calls(&self) -> u64 {
        0
    }
}

/// One compute unit, for the length of a job.
pub(crate) trait Launcher: Sync {
    /// A slot for each launch that can be queued at once. No image is to be longer than `longest`,
    /// and each report is to carry `tag`.
    fn slots(&self, longest: &Image, tag: u32) -> Result<Vec<Box<dyn Slot + '_>>, Fault>;

    /// Ends each replica of the launches with this tag after its current sweep.
    fn stop(&self, tag: u32);

    /// The clocks that it has run, if the time does not tell.
    fn model_clocks(&self) -> Option<u64> {
        None
    }
}

/// A place in a unit's queue, to which one launch after another is given.
pub(crate) trait Slot {
    fn start(&mut self, image: &Image) -> Result<(), Fault>;

    /// Waits for the launch of `image`, which takes `clocks` at most. Gives its answer and its report.
    fn finish(&mut self, image: &Image, clocks: u64, pace: Pace) -> Result<Vec<u32>, Fault>;
}
