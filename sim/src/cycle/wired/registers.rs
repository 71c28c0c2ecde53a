//! The registers that belong to one replica, and what each block does to them. The two
//! architectures differ only in when.

use pdit_model::arithmetic::{
    accepts, damping, drive, filter, pressure, push, random_state, state_bits,
};
use pdit_model::launch::wired::{self, RECORD_HEAD_WORDS};
use pdit_model::launch::{Probe, Record};
use pdit_model::multiplier::{RowControl, charge, priced_gain};
use pdit_model::noise::{Key, Salt};
use pdit_model::{Machine, Program, Proposal, State};

use crate::cycle::SweepEnd;

/// What the controller broadcasts.
#[derive(Debug, Clone, Default)]
pub(super) struct Bias {
    pub beta: u16,
    /// For each counter in turn, the pressure of each state.
    pub pressures: Vec<i16>,
    /// For each counter, its damping.
    pub dampings: Vec<i16>,
    /// For each row, its price.
    pub prices: Vec<i32>,
}

impl Bias {
    /// The bias of `step`, unless the schedule has ended.
    pub fn new(
        machine: &Machine,
        program: &Program,
        step: usize,
        replica: &Registers,
    ) -> Option<Self> {
        let step = program.steps.get(step)?;
        let of_state = |(at, &filtered)| pressure(step.beta_lambda[at / machine.states], filtered);
        let goals = step.beta_lambda.iter().zip(&program.goals);
        Some(Self {
            beta: step.beta,
            prices: replica.rows.iter().map(|row| row.price).collect(),
            pressures: replica.filtered.iter().enumerate().map(of_state).collect(),
            dampings: goals.map(|(&strength, goal)| damping(strength, goal.damped)).collect(),
        })
    }
}

/// What a cell works out on the way to its new state.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Move {
    pub candidate: State,
    pub logit: i32,
    pub accepted: bool,
}

/// The contents of the best-state register.
#[derive(Debug, Clone)]
pub(super) struct Best {
    cost: i64,
    populations: Vec<i64>,
    states: Vec<State>,
}

#[derive(Debug, Clone)]
pub(super) struct Registers<'a> {
    machine: &'a Machine,
    pub place: u32,
    pub key: Key,
    pub step: usize,
    /// The number of the sweep within the step, from 1.
    pub step_sweep: u32,
    /// This sweep is the schedule's last.
    pub exhausted: bool,
    pub states: Vec<State>,
    pub populations: Vec<i64>,
    pub filtered: Vec<i32>,
    pub totals: Vec<i32>,
    pub rows: Vec<RowControl>,
    /// That of this sweep's step, which is kept when the schedule moves on.
    cooling_shift: u32,
    pub cost: i64,
    pub best: Option<Best>,
    /// `best` is feasible.
    pub found: bool,
    /// This sweep has met the target.
    pub reached: bool,
    pub sweeps: u64,
    pub clocks: u64,
}

impl<'a> Registers<'a> {
    pub fn new(machine: &'a Machine, place: u32, key: Key) -> Self {
        let populations = machine.counters.len() * machine.states;
        Self {
            machine,
            place,
            key,
            step: 0,
            step_sweep: 1,
            exhausted: false,
            states: (0..machine.vertex_count())
                .map(|v| machine.fixed_state(v).unwrap_or(0))
                .collect(),
            populations: vec![0; populations],
            filtered: vec![0; populations],
            totals: vec![0; machine.row_count()],
            rows: vec![RowControl::default(); machine.row_count()],
            cooling_shift: 0,
            cost: 0,
            best: None,
            found: false,
            reached: false,
            sweeps: 0,
            clocks: 0,
        }
    }

    /// The cells of `group` take random states.
    pub fn seed(&mut self, group: &[u32]) {
        for vertex in group.iter().map(|&vertex| vertex as usize) {
            let uniform = self.key.draw(Salt::of(vertex)).uniform;
            self.states[vertex] = random_state(uniform, self.machine.states) as State;
        }
    }

    /// What the cell of `vertex` would do now.
    pub fn consider(&self, vertex: usize, bias: &Bias) -> Move {
        let (machine, states) = (self.machine, &self.states);
        let (draw, current) = (self.key.draw(Salt::of(vertex)), states[vertex]);
        let neighbours = machine.graph.neighbours(vertex);
        let candidate =
            machine.proposal.candidate(draw, current, machine.states, neighbours, states);
        let mut gain = machine.gain(states, vertex, candidate);
        if let Some(rows) = &machine.rows {
            let relief = rows.terms_of(vertex).iter().map(|term| {
                let sign = i32::from(term.state == current) - i32::from(term.state == candidate);
                sign * charge(term.response, bias.prices[term.row as usize])
            });
            gain = priced_gain(gain, rows.gain_shift, relief.sum()).into();
        }
        let mut logit = i32::from(drive(bias.beta, machine.drive_format(), gain));
        for (at, counter) in machine.counters.iter().enumerate() {
            let of = |state: State| bias.pressures[at * machine.states + usize::from(state)];
            logit += i32::from(push(
                counter.response(vertex),
                of(current),
                of(candidate),
                bias.dampings[at],
            ));
        }
        Move { candidate, logit, accepted: accepts(logit, draw.uniform) }
    }

    /// The cells of `group` make their moves, all at once.
    pub fn commit(&mut self, group: &[u32], moves: &[Move]) {
        for (&vertex, made) in group.iter().zip(moves).filter(|(_, made)| made.accepted) {
            self.states[vertex as usize] = made.candidate;
        }
    }

    /// Moves on by one sweep in the schedule.
    pub fn advance(&mut self, program: &Program) {
        self.cooling_shift = program.steps[self.step].cooling_shift;
        if self.step_sweep == program.steps[self.step].sweeps {
            (self.step, self.step_sweep) = (self.step + 1, 1);
            self.exhausted = self.step == program.steps.len();
        } else {
            self.step_sweep += 1;
        }
    }

    /// The populations enter the filters, and the totals the rows' controllers.
    pub fn filter(&mut self, program: &Program) {
        let states = self.machine.states;
        for (at, filtered) in self.filtered.iter_mut().enumerate() {
            let excess = program.goals[at / states].aim[at % states].excess(self.populations[at]);
            let unit_shift = self.machine.counters[at / states].unit_shift;
            *filtered = filter(*filtered, excess, unit_shift, program.alpha_shift);
        }
        for ((row, &total), goal) in self.rows.iter_mut().zip(&self.totals).zip(&program.row_goals)
        {
            *row = row.next(total, goal, program.alpha_shift, self.cooling_shift);
        }
    }

    /// The cost counter's tree, if there is one.
    pub fn count_cost(&mut self) {
        if self.machine.keep_best {
            self.cost = self.machine.cost(&self.states);
        }
    }

    /// The best-state register follows every sweep until one is feasible, and then the better ones.
    pub fn judge(&mut self, program: &Program) {
        if !self.machine.keep_best {
            return;
        }
        let is_feasible = program.allows(&self.populations) && program.allows_totals(&self.totals);
        let is_cheaper = self.best.as_ref().is_some_and(|best| self.cost < best.cost);
        if !self.found || (is_feasible && is_cheaper) {
            self.best = Some(self.latest());
        }
        self.found |= is_feasible;
        self.reached = is_feasible && program.target.is_some_and(|target| self.cost <= target);
    }

    fn latest(&self) -> Best {
        Best { cost: self.cost, populations: self.populations.clone(), states: self.states.clone() }
    }

    /// The words that the reporter copies.
    pub fn record(&self) -> Vec<u32> {
        let Best { cost, populations, states } = self.best.clone().unwrap_or_else(|| self.latest());
        let (sweeps, clocks, is_best) = (self.sweeps, self.clocks, self.found);
        let multipliers = self.rows.iter().map(|row| row.multiplier).collect();
        let record =
            Record { sweeps, clocks, cost: Some(cost), is_best, populations, states, multipliers };
        wired::pack(self.machine, self.place, &record)
    }

    /// The replica in the last clock of a sweep.
    pub fn sweep_end(&self) -> SweepEnd<'_> {
        let (place, sweeps) = (self.place as usize, self.sweeps + 1);
        SweepEnd { place, sweeps, states: &self.states, filtered: &self.filtered, rows: &self.rows }
    }
}

/// For each group of signals, the replica that it belongs to in this clock, if any.
#[derive(Default)]
pub(super) struct ControllerView<'a> {
    pub key: Option<&'a Registers<'a>>,
    pub pointer: Option<&'a Registers<'a>>,
    pub beta: Option<&'a Bias>,
    pub pressures: Option<&'a Bias>,
    pub populations: Option<&'a Registers<'a>>,
    pub filtered: Option<&'a Registers<'a>>,
    pub cost: Option<&'a Registers<'a>>,
    pub best: Option<&'a Registers<'a>>,
}

impl ControllerView<'_> {
    pub fn probe(&self, machine: &Machine, probe: &mut Probe) {
        for word in 0..4 {
            probe(format_args!("key_{word}"), 32, self.key.map(|r| r.key.0[word].into()));
        }
        let pointer = self.pointer.filter(|r| !r.exhausted);
        probe(format_args!("step"), 10, pointer.map(|r| r.step as i64));
        probe(format_args!("step_sweep"), 32, pointer.map(|r| r.step_sweep.into()));
        probe(
            format_args!("beta"),
            machine.beta_format.bits(),
            self.beta.map(|bias| bias.beta.into()),
        );
        for at in 0..machine.counters.len() * machine.states {
            let of = format_args!("{}_{}", at / machine.states, at % machine.states);
            probe(format_args!("population_{of}"), 32, self.populations.map(|r| r.populations[at]));
            probe(format_args!("filtered_{of}"), 31, self.filtered.map(|r| r.filtered[at].into()));
            probe(
                format_args!("pressure_{of}"),
                14,
                self.pressures.map(|b| b.pressures[at].into()),
            );
        }
        for row in 0..machine.row_count() {
            let control = self.filtered.map(|r| r.rows[row]);
            for (name, bits, value) in [
                ("total", 31, self.populations.map(|r| r.totals[row])),
                ("filtered", 31, control.map(|control| control.filtered)),
                ("multiplier", 30, control.map(|control| control.multiplier)),
                ("price", 20, self.pressures.map(|bias| bias.prices[row])),
            ] {
                probe(format_args!("row_{row}_{name}"), bits, value.map(i64::from));
            }
        }
        if machine.keep_best {
            self.probe_best(machine, probe);
        }
    }

    fn probe_best(&self, machine: &Machine, probe: &mut Probe) {
        let holder = self.best.filter(|r| r.best.is_some());
        probe(format_args!("cost"), 48, self.cost.map(|r| r.cost));
        probe(format_args!("found"), 1, self.best.map(|r| r.found.into()));
        probe(format_args!("best_cost"), 48, holder.and_then(|r| Some(r.best.as_ref()?.cost)));
        let (record, counts) =
            (holder.map(Registers::record), machine.counters.len() * machine.states);
        for at in 0..wired::record_words(machine) - RECORD_HEAD_WORDS - machine.row_count() {
            let word = record.as_ref().map(|record| record[RECORD_HEAD_WORDS + at]);
            match at.checked_sub(counts) {
                None => {
                    probe(format_args!("best_population_{at}"), 32, word.map(|w| (w as i32).into()))
                }
                Some(at) => probe(format_args!("best_states_{at}"), 32, word.map(i64::from)),
            }
        }
    }
}

/// What one cell's registers hold in this clock, if anything.
pub(super) struct CellView {
    pub key: Option<Key>,
    pub candidate: Option<State>,
    pub logit: Option<i32>,
    pub state: Option<State>,
}

impl CellView {
    pub fn probe(&self, machine: &Machine, vertex: usize, probe: &mut Probe) {
        let (draw, bits) =
            (self.key.map(|key| key.draw(Salt::of(vertex))), state_bits(machine.states));
        probe(format_args!("cell_{vertex}.uniform"), 16, draw.map(|draw| draw.uniform.into()));
        probe(format_args!("cell_{vertex}.coin"), 1, draw.map(|draw| draw.coin.into()));
        match machine.proposal {
            Proposal::Ring => {}
            Proposal::Any | Proposal::Neighbour => {
                probe(
                    format_args!("cell_{vertex}.choice"),
                    16,
                    draw.map(|draw| draw.choice.into()),
                );
            }
        }
        probe(format_args!("cell_{vertex}.candidate"), bits, self.candidate.map(i64::from));
        probe(format_args!("cell_{vertex}.logit"), 24, self.logit.map(i64::from));
        probe(format_args!("cell_{vertex}.state"), bits, self.state.map(i64::from));
    }
}
