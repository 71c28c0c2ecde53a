//! The tables that each launch writes anew: the settings, the schedule and the goals.

use super::Placement;
use super::entries::Entries;
use crate::Program;
use crate::machine::streamed::{RowLayout, SettingFields, beat_count, count_length};

impl Placement<'_> {
    pub(super) fn write_program(&self, program: &Program, body: &mut Vec<u32>) {
        let rows = self.layout.rows.iter().flat_map(|rows| self.row_program(rows, program));
        let tables = [self.settings(program), self.steps(program), self.goals(program)];
        tables.into_iter().chain(rows).for_each(|entries| entries.write(&self.layout, body));
    }

    fn settings(&self, program: &Program) -> Entries {
        let (machine, fields) = (self.machine, &self.layout.settings);
        let mut entries = Entries::new(&fields.table, 1);
        entries.set(0, fields.last_state, machine.states as i64 - 1);
        entries.set(0, fields.last_step, program.steps.len() as i64 - 1);
        entries.set(0, fields.last_beat, beat_count(machine) as i64 - 1);
        let [ring, neighbour] = SettingFields::rule_flags(machine.proposal);
        entries.set(0, fields.ring, ring);
        entries.set(0, fields.neighbour, neighbour);
        entries.set(0, fields.keep_best, machine.keep_best);
        entries.set(0, fields.beta_fraction, machine.drive_format().fraction());
        entries.set(0, fields.alpha_shift, program.alpha_shift);
        let limit = 1 << (fields.target.bits - 1);
        entries.set(0, fields.target, program.target.unwrap_or(-limit).clamp(-limit, limit - 1));
        for (index, (counter, goal)) in machine.counters.iter().zip(&program.goals).enumerate() {
            entries.set(0, fields.unit_shift[index], counter.unit_shift);
            entries.set(0, fields.damped[index], goal.damped);
        }
        entries
    }

    fn steps(&self, program: &Program) -> Entries {
        let fields = &self.layout.steps;
        let mut entries = Entries::new(&fields.table, program.steps.len());
        for (row, step) in program.steps.iter().enumerate() {
            entries.set(row, fields.sweeps, step.sweeps);
            entries.set(row, fields.beta, step.beta);
            for (&field, &beta_lambda) in fields.beta_lambda.iter().zip(&step.beta_lambda) {
                entries.set(row, field, beta_lambda);
            }
        }
        entries
    }

    fn goals(&self, program: &Program) -> Entries {
        let (machine, fields) = (self.machine, &self.layout.goals);
        let mut entries = Entries::new(&fields.table, machine.states);
        for (index, (counter, goal)) in machine.counters.iter().zip(&program.goals).enumerate() {
            let mut bases = vec![0; machine.states];
            for (vertex, &fixed) in machine.fixed.iter().flatten().enumerate() {
                if let Some(state) = fixed {
                    bases[usize::from(state)] += counter.weight(vertex);
                }
            }
            for (state, base) in bases.into_iter().enumerate() {
                entries.set(state, fields.base[index], base);
                for ([low, high], bounds) in [
                    (fields.aim[index], goal.aim[state]),
                    (fields.allowed[index], goal.allowed[state]),
                ] {
                    entries.set(state, low, bounds.low);
                    entries.set(state, high, bounds.high);
                }
            }
        }
        entries
    }

    /// A problem without rows gets one that is all zeros.
    fn row_program(&self, layout: &RowLayout, program: &Program) -> [Entries; 3] {
        let (machine, fields) = (self.machine, &layout.settings);
        let mut settings = Entries::new(&fields.table, 1);
        settings.set(0, fields.last_term, count_length(machine) as i64 - 1);
        settings.set(0, fields.gain_shift, machine.rows.as_ref().map_or(0, |rows| rows.gain_shift));
        let mut cooling = Entries::new(&layout.cooling, program.steps.len());
        for (at, step) in program.steps.iter().enumerate() {
            cooling.set(at, layout.cooling_shift, step.cooling_shift);
        }
        let mut goals = Entries::new(&layout.goals.table, machine.row_count().max(1));
        for (at, goal) in program.row_goals.iter().enumerate() {
            let shifts = [goal.unit_shift, goal.lambda_shift, goal.eta_shift].map(i64::from);
            let values = [goal.bounds.low, goal.bounds.high].into_iter().chain(shifts);
            for (&field, value) in
                layout.goals.bounds.iter().chain(&layout.goals.shifts).zip(values)
            {
                goals.set(at, field, value);
            }
        }
        [settings, cooling, goals]
    }
}
