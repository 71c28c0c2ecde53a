//! One module for each experiment, with the paper's set-up and its published values.

mod cases;
pub(crate) mod critical;
pub(crate) mod dynamics;
pub(crate) mod long;
pub(crate) mod quality;
pub(crate) mod sparsity;
pub(crate) mod stability;
pub(crate) mod tts;

const INTERVALS: &str = "± gives a 95% confidence interval.";
