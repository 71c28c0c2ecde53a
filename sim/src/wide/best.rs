//! The best feasible state of each lane, kept in mid-sweep without a copy at each improvement.

use super::vector::{Isa, LANES, States, Vector};

pub struct Best {
    /// The cost of each lane's best state; `i64::MAX` while it has none.
    pub costs: [i64; LANES],
    pub states: Vec<States>,
    /// The moves since this sweep's first improvement: each vertex with the states that it left.
    moves: Vec<(u32, States)>,
    /// For each lane, how many of them came before its best moment; -1 if that is in an earlier sweep.
    marks: [i32; LANES],
    has_improved: bool,
}

impl Best {
    pub fn new(vertices: usize) -> Self {
        Self {
            costs: [i64::MAX; LANES],
            states: vec![[0; LANES]; vertices],
            moves: Vec::new(),
            marks: [-1; LANES],
            has_improved: false,
        }
    }

    /// Notes that `vertex` is about to leave `states` in some lanes.
    #[inline(always)]
    pub fn note(&mut self, vertex: u32, states: States) {
        if self.has_improved {
            self.moves.push((vertex, states));
        }
    }

    /// Marks this moment in the lanes that break no row and cost less than ever.
    #[inline(always)]
    pub fn offer(&mut self, costs: &[i64; LANES], broken: &[i32; LANES]) {
        let improves =
            |best: &Self, lane: usize| (broken[lane] == 0) & (costs[lane] < best.costs[lane]);
        if !(0..LANES).fold(false, |any, lane| any | improves(self, lane)) {
            return;
        }
        self.has_improved = true;
        for (lane, &cost) in costs.iter().enumerate() {
            if improves(self, lane) {
                (self.costs[lane], self.marks[lane]) = (cost, self.moves.len() as i32);
            }
        }
    }

    /// Copies the marked moments, by undoing the later moves. A sweep moves each vertex once at most.
    #[inline(always)]
    pub fn end_sweep<I: Isa>(&mut self, isa: I, states: &[States]) {
        if !std::mem::take(&mut self.has_improved) {
            return;
        }
        let marks = isa.each(|lane| self.marks[lane]);
        let is_marked = isa.splat(-1).below(marks);
        for (best, now) in self.states.iter_mut().zip(states) {
            *best = isa.widen(best).replace(is_marked, isa.widen(now)).narrow();
        }
        for (place, (vertex, left)) in (0..).zip(self.moves.drain(..)) {
            let is_later = is_marked & !isa.splat(place).below(marks);
            let best = &mut self.states[vertex as usize];
            *best = isa.widen(best).replace(is_later, isa.widen(&left)).narrow();
        }
        self.marks = [-1; LANES];
    }
}
