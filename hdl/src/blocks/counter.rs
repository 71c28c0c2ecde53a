//! The paper's batched population count.

use pdit_model::machine::COUNT_CYCLES;

use super::tree::Sum;
use super::{check_states, signals};
use crate::error::BlockError;
use crate::netlist::Compact;
use crate::netlist::prelude::*;

const BATCHES: usize = COUNT_CYCLES as usize;
const _: () = assert!(BATCHES == 32);

const COUNTER: Contract = Contract::new(
    "pdit_population_counter",
    "Counts the weight in each state, in 32 clocks. In clock b it adds the vertices whose number\n\
     leaves b when divided by 32.\n\n\
     `start` marks the first clock of a count, and must stay low for the other 31. `states` must\n\
     stand still for all 32. `done` is high in the clock after them, and from then on `populations`\n\
     hold until the next start. `reset` abandons a count.",
);
const LANE: Contract = Contract::kept(
    "pdit_counter_lane",
    "The state and the weight of one of 32 vertices: the one that `next_batch` named a clock ago.\n\
     Each lane keeps its own copy of that number.",
);

#[derive(LogicBlock)]
struct Lane {
    contract: Contract,
    clock: Signal<In, Clock>,
    next_batch: Wire<In>,
    states: Table,
    weights: Table,
    batch: Reg,
    state: Wire<Out>,
    weight: Wire<Out>,
}

impl Logic for Lane {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, batch);
        self.batch.d.next = self.next_batch.val();
        self.state.next = self.states[self.batch.q.val().index()].val();
        self.weight.next = self.weights[self.batch.q.val().index()].val();
    }
}

impl Lane {
    fn new(weights: &[i32]) -> Self {
        Self {
            contract: LANE,
            clock: Signal::default(),
            next_batch: Wire::default(),
            states: Table::open(weights.len()),
            weights: (0..BATCHES).map(|at| weights.get(at).copied().unwrap_or(0)).collect(),
            batch: Reg::new(Span::below(BATCHES)),
            state: Wire::default(),
            weight: Wire::default(),
        }
    }
}

/// Counts the weight in each state among vertices whose states have `B` bits, in 32 clocks. In clock
/// b it adds the vertices whose number leaves b when divided by 32.
///
/// ```
/// use pdit_hdl::PopulationCounter;
///
/// let counter = PopulationCounter::<2>::new(3, &[1; 1000])?;
/// assert_eq!((counter.states.len(), counter.populations.len()), (1000, 3));
/// # Ok::<(), pdit_hdl::BlockError>(())
/// ```
#[derive(LogicBlock)]
pub struct PopulationCounter<const B: usize> {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// Abandons a count. None is needed at power-up.
    pub reset: Signal<In, bool>,
    /// Marks the first clock of a count. It must stay low for the other 31.
    pub start: Signal<In, bool>,
    /// The state of each vertex, which must stand still for all 32 clocks.
    pub states: Vec<Signal<In, Bits<B>>>,
    /// The weight in each state, from `done` until the next `start`.
    pub populations: Vec<Signal<Out, Signed<32>>>,
    /// High in the clock after the 32.
    pub done: Signal<Out, bool>,
    contract: Contract,
    counting: Flag<Local>,
    lanes: Vec<Lane>,
    batches: Vec<Sum>,
    so_far: Vec<Wire<Local>>,
    totals: Vec<Reg>,
    batch: Reg,
    finished: DFF<bool>,
}

impl<const B: usize> Logic for PopulationCounter<B> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, batch, finished);
        self.counting.next = self.start.val() || self.batch.q.val() != 0;
        self.batch.d.next = 0;
        if self.counting.val() && !self.reset.val() {
            self.batch.d.next = self.batch.q.val() + 1;
        }
        self.finished.d.next = self.batch.q.val() == 31 && !self.reset.val();
        self.done.next = self.finished.q.val();

        for vertex in 0..self.states.len() {
            self.lanes[vertex / 32].states[vertex % 32].next =
                unsigned_cast(self.states[vertex].val());
        }
        for lane in 0..self.lanes.len() {
            self.lanes[lane].clock.next = self.clock.val();
            self.lanes[lane].next_batch.next = self.batch.d.val();
        }
        for state in 0..self.totals.len() {
            for lane in 0..self.lanes.len() {
                self.batches[state].terms[lane].next = 0;
                if self.lanes[lane].state.val().index() == state {
                    self.batches[state].terms[lane].next = self.lanes[lane].weight.val();
                }
            }
            self.so_far[state].next = self.totals[state].q.val();
            if self.start.val() {
                self.so_far[state].next = 0;
            }
            self.totals[state].clock.next = self.clock.val();
            self.totals[state].d.next = self.totals[state].q.val();
            if self.counting.val() {
                self.totals[state].d.next =
                    self.so_far[state].val() + self.batches[state].total.val();
            }
            self.populations[state].next = self.totals[state].q.val().to_bits();
        }
    }
}

impl<const B: usize> PopulationCounter<B> {
    /// A counter of `states` states, over vertices with these weights.
    pub fn new(states: usize, weights: &[i32]) -> Result<Compact<Self>, BlockError> {
        check_states(states, B)?;
        let span = sum_span(weights.iter().copied());
        if !Span::signed(32).contains(span) {
            return Err(BlockError::Weights { low: span.low, high: span.high });
        }
        Ok(Compact::new(Self::unchecked(states, weights)))
    }

    pub(crate) fn unchecked(states: usize, weights: &[i32]) -> Self {
        let lanes = Vec::from_iter(weights.chunks(BATCHES).map(Lane::new));
        let are_bits = weights.iter().all(|weight| (0..=1).contains(weight));
        Self {
            clock: Signal::default(),
            reset: Signal::default(),
            start: Signal::default(),
            states: signals(weights.len()),
            populations: signals(states),
            done: Signal::default(),
            contract: COUNTER,
            counting: Flag::default(),
            batches: (0..states).map(|_| Sum::new(lanes.len(), are_bits)).collect(),
            lanes,
            so_far: vec![Wire::default(); states],
            totals: vec![Reg::new(sum_span(weights.iter().copied())); states],
            batch: Reg::new(Span::below(BATCHES)),
            finished: DFF::default(),
        }
    }
}

/// The span of the sum of any of `weights`.
pub(crate) fn sum_span(weights: impl Iterator<Item = i32>) -> Span {
    weights.fold(Span::only(0), |sum, weight| sum + Span::only(weight.into()) * Span::FLAG)
}
