//! The terms of a move's logit, and the sigmoid that accepts it.

mod drive;
mod push;
mod sigmoid;

pub(super) use drive::LeanDrive;
pub use drive::drive;
pub(super) use push::{Push, Weigh};
pub use push::{own_weight, push_against};
pub(super) use sigmoid::Sigmoid;
pub use sigmoid::accepts;
