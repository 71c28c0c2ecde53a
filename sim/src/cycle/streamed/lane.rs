//! The registers and small memories of one lane.

use pdit_model::State;
use pdit_model::machine::Capacity;
use pdit_model::machine::streamed::Report;
use pdit_model::multiplier::RowControl;
use pdit_model::noise::Key;

/// What a controller holds for one state.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Control {
    /// The count so far in this sweep.
    pub population: i64,
    pub filtered: i32,
    pub pressure: i16,
}

#[derive(Debug, Clone)]
pub(super) struct Lane {
    /// Its place in its team.
    pub member: usize,
    pub key: Key,
    pub candidate: State,
    pub gain: i64,
    pub cost: i64,
    /// For each constraint and state.
    pub controls: Vec<Vec<Control>>,
    /// The charges so far of the current state, less the candidate's.
    pub relief: i32,
    /// The total so far of the row that is being counted.
    pub total: i32,
    /// The filter and the multiplier of each row.
    pub rows: Vec<RowControl>,
    /// The price of each row, which is written later.
    pub prices: Vec<i32>,
    /// The best-state memory, by slot.
    pub best: Vec<State>,
    pub keeper: Keeper,
}

impl Lane {
    pub fn new(capacity: &Capacity, member: usize) -> Self {
        Self {
            member,
            key: Key([0; 4]),
            candidate: 0,
            gain: 0,
            cost: 0,
            controls: vec![vec![Control::default(); capacity.states]; capacity.constraints],
            relief: 0,
            total: 0,
            rows: Vec::new(),
            prices: Vec::new(),
            best: Vec::new(),
            keeper: Keeper::default(),
        }
    }

    /// The state of the lane's result in `slot`, whose current state is `current`.
    pub fn kept(&self, slot: usize, current: State) -> State {
        if self.keeper.follows { current } else { self.best[slot] }
    }
}

/// A sweep as the keeper sees it at its last turn.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ending {
    pub sweeps: u64,
    pub clocks: u64,
    pub cost: i64,
    /// The lane keeps its best state, and this one is feasible.
    pub eligible: bool,
    pub target: i64,
}

/// The record of a lane's result.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Keeper {
    /// An earlier turn after this sweep found a population or a total that is not allowed.
    pub violated: bool,
    /// The result is the current states. The next sweep copies each to the best-state memory just
    /// before it changes it.
    pub follows: bool,
    /// The target is met. The lane runs on with the others, but its result stays.
    pub done: bool,
    has_best: bool,
    cost: i64,
    pub sweeps: u64,
    clocks: u64,
}

impl Keeper {
    pub fn judge(&mut self, Ending { sweeps, clocks, cost, eligible, target }: Ending) {
        self.follows = false;
        if self.done {
            return;
        }
        (self.sweeps, self.clocks) = (sweeps, clocks);
        let improves = eligible && (!self.has_best || cost < self.cost);
        if improves || !self.has_best {
            (self.follows, self.cost) = (true, cost);
        }
        if improves {
            (self.has_best, self.done) = (true, cost <= target);
        }
    }

    pub fn report(&self, report: Report) -> u64 {
        match report {
            Report::Sweeps => self.sweeps << 1 | u64::from(self.has_best),
            Report::Clocks => self.clocks,
            Report::Cost => self.cost as u64,
        }
    }
}
