//! The dynamics of one replica of a live machine, written to be read. Every bit-exact back end that
//! has live rows must give the same result.

use super::LiveRows;
use crate::arithmetic::accepts;
use crate::machine::{Compiled, Machine};
use crate::noise::{Key, Salt};
use crate::weighting::{Price, live_drive, live_logit};
use crate::{Job, Position, Progress, Rates, ReplicaResult, State, TracePoint};

/// A replica between two moves.
pub(in crate::machine) struct LiveReplica<'a> {
    machine: &'a Machine,
    live: &'a LiveRows,
    rates: Rates,
    key: Key,
    states: Vec<State>,
    totals: Vec<i32>,
    prices: Vec<Price>,
    cost: i64,
    /// The number of hard rows that are broken.
    broken: u32,
    /// The cost and the states of the first best feasible moment, if the machine keeps them.
    best: Option<(i64, Vec<State>)>,
    progress: Progress,
}

impl<'a> LiveReplica<'a> {
    fn new(job: &Job, machine: &'a Machine, live: &'a LiveRows, index: u64) -> Self {
        let (key, rates) = (Key::seed(job.seed, index), job.rates_of(index));
        let states = machine.first_states(key, job.start_of(index));
        let totals = live.totals(&states);
        let given = |row: usize| job.prices_of(index).map_or(Price::default(), |all| all[row]);
        let prices = live.rows.iter().enumerate().map(|(at, row)| row.admit(given(at), &rates));
        let mut replica = Self {
            machine,
            live,
            rates,
            key,
            prices: prices.collect(),
            cost: machine.cost(&states) + live.cost(&totals),
            broken: live.broken(&totals),
            states,
            totals,
            best: None,
            progress: Progress { least_broken: u32::MAX, ..Progress::default() },
        };
        replica.keep_if_best();
        replica
    }

    /// Updates every free p-dit once, then every row's price.
    fn sweep(&mut self, beta: u16) {
        self.key = self.key.next();
        let mut was_feasible = self.broken == 0;
        for &vertex in self.machine.groups.iter().flatten() {
            self.update(vertex as usize, self.rates.beta(beta));
            was_feasible |= self.broken == 0;
        }
        for ((row, price), &total) in self.live.rows.iter().zip(&mut self.prices).zip(&self.totals)
        {
            *price = row.learn(*price, total, &self.rates, was_feasible);
        }
        self.progress.least_broken = self.progress.least_broken.min(self.broken);
        self.progress.feasible_sweeps += u32::from(was_feasible);
    }

    fn update(&mut self, vertex: usize, beta: u16) {
        let (machine, live) = (self.machine, self.live);
        let draw = self.key.draw(Salt::of(vertex));
        let (current, candidate) =
            (self.states[vertex], machine.candidate(&self.states, vertex, draw));
        let (mut gain, mut tolls) = (machine.gain(&self.states, vertex, candidate), 0);
        for (index, change) in live.changes(vertex, current, candidate) {
            let (row, total) = (&live.rows[index], self.totals[index]);
            gain -= row.cost(total + change) - row.cost(total);
            tolls += row.toll(self.prices[index], total, change);
        }
        let logit = live_logit(live_drive(beta, machine.beta_format, gain), tolls);
        if candidate == current || !accepts(logit, draw.uniform) {
            return;
        }
        for (index, change) in live.changes(vertex, current, candidate) {
            let (row, total) = (&live.rows[index], &mut self.totals[index]);
            self.broken -= u32::from(row.is_broken(*total));
            *total += change;
            self.broken += u32::from(row.is_broken(*total));
        }
        self.states[vertex] = candidate;
        self.cost -= gain;
        self.progress.moves = self.progress.moves.wrapping_add(1);
        self.keep_if_best();
    }

    fn keep_if_best(&mut self) {
        let is_best = self.best.as_ref().is_none_or(|best| self.cost < best.0);
        if self.machine.keep_best && self.broken == 0 && is_best {
            self.best = Some((self.cost, self.states.clone()));
        }
    }

    /// The result of one replica of `job`. A trace has the costs alone.
    pub fn expected(
        job: &Job,
        compiled: &'a Compiled,
        live: &'a LiveRows,
        index: u64,
    ) -> ReplicaResult {
        let Compiled { machine, program, .. } = compiled;
        let mut replica = Self::new(job, machine, live, index);
        let (mut sweeps, mut trace) = (0u64, Vec::new());
        for step in program.sweep_steps() {
            replica.sweep(step.beta);
            sweeps += 1;
            if job.trace_every.is_some_and(|every| sweeps.is_multiple_of(every)) {
                let cost = compiled.problem_cost(replica.cost);
                trace.push(TracePoint { sweep: sweeps, cost, ..TracePoint::default() });
            }
            if replica.best.as_ref().zip(program.target).is_some_and(|(best, aim)| best.0 <= aim) {
                break;
            }
        }
        let Self { states, prices, best, mut progress, .. } = replica;
        progress.best = best.as_ref().map(|best| compiled.problem_cost(best.0));
        ReplicaResult {
            index,
            states: best.map_or_else(|| states.clone(), |best| best.1),
            multipliers: Vec::new(),
            sweeps,
            cycles: Some(machine.cycles(sweeps)),
            trace,
            live: Some((Position { states, prices }, progress)),
        }
    }
}
