//! The sweep of several engines, with every read of the states scheduled by the host.
//!
//! The engines take the vertices of a sweep in turn, and each holds the states of its own, in one
//! copy for each tap. In a clock each copy is read at one address, and a crossbar gives that word to
//! the same tap of any engines. An arc takes any tap that is free at both ends, or that already
//! reads its neighbour. A vertex waits for its own earlier neighbours alone, so it sees the states
//! that it would see on one engine.

use std::collections::VecDeque;

use super::{Arc, Pauses, arcs_of, places};
use crate::machine::{Capacity, Machine, Proposal};

/// A beat tries this many arcs for each tap, which keeps the time linear in the arcs.
const TRIES: usize = 3;
const UNREAD: u32 = u32::MAX;

/// An arc in a beat.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shown {
    /// The beat's address.
    pub at: usize,
    /// The engine that it is shown to.
    pub engine: usize,
    /// The tap that it takes.
    pub tap: usize,
    /// The arc. Its weight is 0 while it is shown to the neighbour rule alone.
    pub arc: Arc,
}

/// When several engines do what.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Timetable {
    /// Every arc of every beat.
    pub shown: Vec<Shown>,
    /// The last beat of the free vertex in each place.
    pub last_beats: Vec<usize>,
    /// The length of the list of beats.
    pub beats: usize,
}

struct Scheduler {
    engines: usize,
    taps: usize,
    /// For each beat, engine and tap, the place that its copy reads.
    reads: Vec<u32>,
    /// The arcs that are still to be shown, each with the first beat that may show it.
    pending: VecDeque<(usize, Arc)>,
    shown: Vec<Shown>,
}

impl Timetable {
    /// The sweep of `machine`, on hardware of this capacity.
    pub fn of(machine: &Machine, capacity: &Capacity) -> Self {
        let (engines, drain) = (capacity.engines, Pauses::of(capacity).drain);
        let (places, anchors) = (places(machine), machine.free_count());
        let mut scheduler = Scheduler {
            engines,
            taps: capacity.taps(),
            reads: Vec::new(),
            pending: VecDeque::new(),
            shown: Vec::with_capacity(2 * machine.graph.edge_count()),
        };
        let (mut last_beats, mut late) = (Vec::<usize>::with_capacity(anchors), Vec::new());
        for (place, &vertex) in machine.groups.iter().flatten().enumerate() {
            let first = place.checked_sub(engines).map_or(0, |before| last_beats[before] + 1);
            for arc in arcs_of(machine, &places, anchors, vertex as usize) {
                match last_beats.get(arc.place as usize).map(|last| last + 1 + drain) {
                    Some(ready) if ready > first => late.push((ready, arc)),
                    _ => scheduler.pending.push_back((first, arc)),
                }
            }
            late.sort_by_key(|arc| arc.0);
            scheduler.pending.extend(late.drain(..));
            let (engine, begun) = (place % engines, scheduler.shown.len());
            let mut last = scheduler.show_all(engine, first);
            if machine.proposal == Proposal::Neighbour {
                // The candidate is known only in that last beat, so the others are shown again.
                for shown in scheduler.shown[begun..].iter_mut().filter(|shown| shown.at < last) {
                    scheduler.pending.push_back((last + 1, shown.arc));
                    shown.arc.weight = 0;
                }
                last = scheduler.show_all(engine, last);
            }
            last_beats.push(last);
        }
        let beats = last_beats.iter().max().map_or(0, |last| last + 1) + drain;
        Self { shown: scheduler.shown, last_beats, beats }
    }
}

impl Scheduler {
    /// Shows `engine` all pending arcs from beat `at` on, and gives the last beat that it takes.
    fn show_all(&mut self, engine: usize, mut at: usize) -> usize {
        let mut last = at;
        while let Some(&(ready, _)) = self.pending.front() {
            last = at.max(ready);
            self.fill(engine, last);
            at = last + 1;
        }
        last
    }

    /// Fills one beat from the first of the pending arcs.
    fn fill(&mut self, engine: usize, at: usize) {
        let (engines, taps) = (self.engines, self.taps);
        self.reads.resize(self.reads.len().max((at + 1) * engines * taps), UNREAD);
        let (mut free, mut passed) = ((1u32 << taps) - 1, 0);
        while let Some(&(ready, arc)) = self.pending.get(passed) {
            if free == 0 || ready > at || passed == TRIES * taps {
                break;
            }
            let source = arc.place as usize % engines;
            let copies = &mut self.reads[(at * engines + source) * taps..][..taps];
            // Arcs begin their search at different taps, so that the last of a beat still find one.
            let order = (0..taps).map(|tap| (tap + engine + source) % taps);
            let reading = |place| order.clone().find(|&t| free >> t & 1 == 1 && copies[t] == place);
            match reading(arc.place).or_else(|| reading(UNREAD)) {
                Some(tap) => {
                    (copies[tap], free) = (arc.place, free & !(1 << tap));
                    self.shown.push(Shown { at, engine, tap, arc });
                    self.pending.remove(passed);
                }
                None => passed += 1,
            }
        }
    }
}
