//! What every search shares.

mod run;

pub(crate) use self::run::{Found, Run, Totals};
