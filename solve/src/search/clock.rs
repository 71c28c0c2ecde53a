//! The one way in which the host's loops notice that the run is over.

use std::cell::Cell;

use super::Run;
use crate::tuning::clock::WORK_BETWEEN_LOOKS;

/// Counts one thread's work, in units of about a nanosecond, and looks at the time and at Ctrl-C
/// whenever enough has been done. The count is the same on every computer.
pub(crate) struct Clock<'a> {
    pub run: &'a Run<'a>,
    /// The work that may still be done once the run is over.
    grace: Cell<u64>,
    work: Cell<u64>,
    next_look: Cell<u64>,
    is_over: Cell<bool>,
}

impl<'a> Clock<'a> {
    pub(super) fn new(run: &'a Run<'a>, grace: u64) -> Self {
        Self {
            run,
            grace: grace.into(),
            work: 0.into(),
            next_look: 0.into(),
            is_over: false.into(),
        }
    }

    /// Counts `work`, and says whether to stop.
    #[inline]
    pub fn tick(&self, work: usize) -> bool {
        self.work.set(self.work.get() + work as u64);
        if self.work.get() >= self.next_look.get() {
            self.look();
        }
        self.is_over.get()
    }

    /// The work counted so far.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work.get()
    }

    /// Says whether to stop, after work that was not counted.
    #[cold]
    pub fn look(&self) -> bool {
        let work = self.work.get();
        let since = (work + WORK_BETWEEN_LOOKS).saturating_sub(self.next_look.get());
        self.next_look.set(work + WORK_BETWEEN_LOOKS);
        if self.run.is_over() {
            self.grace.update(|grace| grace.saturating_sub(since));
            self.is_over.set(self.grace.get() == 0);
        }
        self.is_over.get()
    }
}

impl Drop for Clock<'_> {
    fn drop(&mut self) {
        self.run.count(self.work.get());
    }
}
