//! The dynamics of one replica, written to be read. Every bit-exact back end must give the same
//! states after every sweep.

use super::{Compiled, LiveReplica, Machine, Program, Step};
use crate::arithmetic::{accepts, damping, drive, filter, pressure, push};
use crate::multiplier::{RowControl, charge, priced_gain};
use crate::noise::{Key, Salt};
use crate::{Job, Rates, ReplicaResult, State, TracePoint};

/// A replica between two sweeps.
#[derive(Debug, Clone)]
pub struct Replica<'a> {
    machine: &'a Machine,
    program: &'a Program,
    key: Key,
    /// Its share of the schedule's β.
    pub rates: Rates,
    /// The state of each vertex.
    pub states: Vec<State>,
    /// The filtered excess of each state, for each counter in turn; 0 at the start.
    pub filtered: Vec<i32>,
    /// The controller of each row.
    pub controls: Vec<RowControl>,
    /// The cost and the states of the first best feasible sweep, if the machine keeps them.
    pub best: Option<(i64, Vec<State>)>,
}

impl<'a> Replica<'a> {
    /// A replica before its first sweep, in the states given or else in random ones.
    pub fn new(
        machine: &'a Machine,
        program: &'a Program,
        key: Key,
        start: Option<&[State]>,
    ) -> Self {
        Self {
            machine,
            program,
            key,
            rates: Rates::USUAL,
            states: machine.first_states(key, start),
            filtered: vec![0; machine.counters.len() * machine.states],
            controls: vec![RowControl::default(); machine.row_count()],
            best: None,
        }
    }

    /// Updates every free p-dit once, then the controllers and the best state.
    pub fn sweep(&mut self, step: &Step) {
        let (machine, program) = (self.machine, self.program);
        self.key = self.key.next();
        for &vertex in machine.groups.iter().flatten() {
            self.update(vertex as usize, step);
        }
        let populations = machine.populations(&self.states);
        for (index, filtered) in self.filtered.iter_mut().enumerate() {
            let (counter, state) = (index / machine.states, index % machine.states);
            let excess = program.goals[counter].aim[state].excess(populations[index]);
            let unit_shift = machine.counters[counter].unit_shift;
            *filtered = filter(*filtered, excess, unit_shift, program.alpha_shift);
        }
        let totals = machine.rows.as_ref().map_or(Vec::new(), |rows| rows.totals(&self.states));
        for ((control, &total), goal) in
            self.controls.iter_mut().zip(&totals).zip(&program.row_goals)
        {
            *control = control.next(total, goal, program.alpha_shift, step.cooling_shift);
        }
        if machine.keep_best && program.allows(&populations) && program.allows_totals(&totals) {
            let cost = machine.cost(&self.states);
            if self.best.as_ref().is_none_or(|best| cost < best.0) {
                self.best = Some((cost, self.states.clone()));
            }
        }
    }

    fn update(&mut self, vertex: usize, step: &Step) {
        let machine = self.machine;
        let draw = self.key.draw(Salt::of(vertex));
        let current = self.states[vertex];
        let candidate = machine.candidate(&self.states, vertex, draw);
        let mut gain = machine.gain(&self.states, vertex, candidate);
        if let Some(rows) = &machine.rows {
            let charges = |state: State| {
                let terms = rows.terms_of(vertex).iter().filter(|term| term.state == state);
                terms.map(|t| charge(t.response, self.controls[t.row as usize].price)).sum::<i32>()
            };
            gain = priced_gain(gain, rows.gain_shift, charges(current) - charges(candidate)).into();
        }
        let mut logit = i32::from(drive(self.rates.beta(step.beta), machine.drive_format(), gain));
        for (index, counter) in machine.counters.iter().enumerate() {
            let beta_lambda = step.beta_lambda[index];
            let filtered = &self.filtered[index * machine.states..];
            let of = |state: State| pressure(beta_lambda, filtered[usize::from(state)]);
            let damping = damping(beta_lambda, self.program.goals[index].damped);
            logit += i32::from(push(counter.response(vertex), of(current), of(candidate), damping));
        }
        if accepts(logit, draw.uniform) {
            self.states[vertex] = candidate;
        }
    }

    /// Whether the best state meets the program's target, so that no more sweeps follow.
    pub fn reached_target(&self) -> bool {
        self.best.as_ref().zip(self.program.target).is_some_and(|(best, target)| best.0 <= target)
    }

    fn multipliers(&self) -> impl Iterator<Item = i32> {
        self.controls.iter().map(|control| control.multiplier)
    }

    fn trace_point(&self, compiled: &Compiled, sweep: u64) -> TracePoint {
        let (machine, states) = (self.machine, &self.states);
        let cost = machine.cost(states);
        match &machine.rows {
            Some(rows) => {
                compiled.row_trace_point(sweep, cost, rows.totals(states), self.multipliers())
            }
            None => compiled.trace_point(sweep, cost, &machine.populations(states), &self.filtered),
        }
    }

    /// The result that every bit-exact back end must give for one replica of `job`.
    pub fn expected(job: &Job, compiled: &Compiled, index: u64) -> ReplicaResult {
        let Compiled { machine, program, .. } = compiled;
        if let Some(rows) = &machine.live {
            return LiveReplica::expected(job, compiled, rows, index);
        }
        let mut replica =
            Replica::new(machine, program, Key::seed(job.seed, index), job.start_of(index));
        replica.rates = job.rates_of(index);
        let (mut sweeps, mut trace) = (0u64, Vec::new());
        for step in program.sweep_steps() {
            replica.sweep(step);
            sweeps += 1;
            if job.trace_every.is_some_and(|every| sweeps.is_multiple_of(every)) {
                trace.push(replica.trace_point(compiled, sweeps));
            }
            if replica.reached_target() {
                break;
            }
        }
        let multipliers = compiled.problem_multipliers(replica.multipliers());
        let states = replica.best.map_or(replica.states, |best| best.1);
        ReplicaResult {
            index,
            states,
            multipliers,
            sweeps,
            cycles: Some(machine.cycles(sweeps)),
            trace,
            live: None,
        }
    }
}
