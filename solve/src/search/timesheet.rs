//! Where a search's time went.

use std::thread::{self, ThreadId};
use std::time::Instant;

use crate::name::Name;

/// Shares each moment equally among the threads that are at work, so that the entries add up to
/// the time on the wall.
#[derive(Debug, Clone)]
pub(crate) struct Timesheet {
    seconds: [Option<f64>; Name::ALL.len()],
    busy: Vec<(ThreadId, Name)>,
    last_change: Instant,
}

impl Default for Timesheet {
    fn default() -> Self {
        Self { seconds: [None; _], busy: Vec::new(), last_change: Instant::now() }
    }
}

impl Timesheet {
    /// Notes what this thread does from now on, and returns what it did until now.
    pub fn switch(&mut self, to: Option<Name>) -> Option<Name> {
        let (now, own) = (Instant::now(), thread::current().id());
        let passed = (now - std::mem::replace(&mut self.last_change, now)).as_secs_f64();
        for &(_, name) in &self.busy {
            *self.seconds[name as usize].get_or_insert(0.0) += passed / self.busy.len() as f64;
        }
        let place = self.busy.iter().position(|entry| entry.0 == own);
        let before = place.map(|place| self.busy.swap_remove(place).1);
        self.busy.extend(to.map(|name| (own, name)));
        before
    }

    /// `None` if `name` never ran.
    pub fn seconds(&self, name: Name) -> Option<f64> {
        self.seconds[name as usize]
    }
}
