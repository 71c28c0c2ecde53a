//! Steps that run side by side.

use pdit_model::Backend;
use rayon::prelude::*;

use super::Run;
use crate::SolveError;
use crate::name::Name;

/// What `step` makes of each index, in order: side by side if the back end forks.
pub(crate) fn side_by_side<T: Send>(
    indices: std::ops::Range<usize>,
    backend: &mut dyn Backend,
    run: &Run,
    step: impl Fn(usize, &mut dyn Backend) -> Option<Result<T, SolveError>> + Sync,
) -> Result<Vec<T>, SolveError> {
    let forks: Option<Vec<_>> = indices.clone().map(|i| Some((i, backend.fork()?))).collect();
    let Some(forks) = forks else {
        return indices.filter_map(|index| step(index, backend)).collect();
    };
    let steps = forks.into_par_iter().with_max_len(1).filter_map(|(index, mut fork)| {
        let _task = run.begin(Name::Bookkeeping);
        step(index, &mut *fork)
    });
    run.wait_for(|| steps.collect())
}
