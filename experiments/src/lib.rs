//! The paper's experiments, and the drawing of figures. `docs/experiments.md` has the results.
//!
//! This crate is internal. Programs should use the `pdit` library.

mod error;
pub mod figure;
mod lab;
mod options;
mod paper;
mod report;
mod statistics;
mod table;

pub use error::Error;
pub use options::{Experiment, Options, Progress, Size};
pub use report::Summary;
pub use statistics::Estimate;
pub use table::csv;

/// Runs `experiment` on as many threads as the current rayon pool has, and writes its tables and
/// plots into `options.directory`.
///
/// Finished trials go to a checkpoint there. After an interruption the same call goes on from it.
pub fn run(experiment: Experiment, options: &Options) -> Result<Summary, Error> {
    let lab = lab::Lab::open(experiment, options)?;
    let findings = match experiment {
        Experiment::Critical => paper::critical::run(&lab),
        Experiment::Dynamics => paper::dynamics::run(&lab),
        Experiment::Quality => paper::quality::run(&lab),
        Experiment::Long => paper::long::run(&lab),
        Experiment::Tts => paper::tts::run(&lab),
        Experiment::Stability => paper::stability::run(&lab),
        Experiment::Sparsity => paper::sparsity::run(&lab),
    }?;
    let summary = findings.publish(experiment, options)?;
    lab.close()?;
    Ok(summary)
}
