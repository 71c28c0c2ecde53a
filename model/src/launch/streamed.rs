//! The body and the records of the streamed architecture.
//!
//! The body is a list of [`Command`]s. They write the problem and the program once; then, for each
//! batch of as many replicas as there are lanes, they write the starts, run, and read the results.

use std::ops::Range;

use super::{LaunchError, Record};
use crate::machine::streamed::{
    Beats, ChargeFields, Command, CountFields, ENTRY_WORDS, Field, Layout, Operation, Report,
    RowLayout, SettingFields, TAPS, Table, beat_count, count_length, slots,
};
use crate::machine::{Capacity, Replica, Revision};
use crate::noise::{Key, Salt};
use crate::{Compiled, Job, Machine, Program, State};

/// A streamed machine's layout, with one problem's vertices in their slots.
struct Placement<'a> {
    machine: &'a Machine,
    layout: Layout,
    /// The free vertex in each slot. The anchors follow.
    order: Vec<usize>,
}

/// The first rows of a table, as the host fills them.
struct Entries {
    columns: Range<usize>,
    count: usize,
    /// Column after column.
    entries: Vec<u128>,
}

impl Entries {
    /// Rows of zeros. A constraint that is all zeros is always met and pushes nothing, and a beat
    /// that is all zeros does nothing.
    fn new(table: &Table, count: usize) -> Self {
        Self::of(table.columns(), count)
    }

    fn of(columns: Range<usize>, count: usize) -> Self {
        Self { entries: vec![0; columns.len() * count], columns, count }
    }

    fn set(&mut self, row: usize, field: Field, value: impl Into<i64>) {
        let at = (field.column - self.columns.start) * self.count + row;
        self.entries[at] |= field.put(value.into());
    }

    fn write(self, layout: &Layout, body: &mut Vec<u32>) {
        for (column, entries) in self.columns.zip(self.entries.chunks(self.count)) {
            let length = command(body, layout, Operation::Write, column, self.count);
            entries.iter().for_each(|&entry| body.extend(&words(entry)[..length]));
        }
    }
}

fn words(entry: u128) -> [u32; ENTRY_WORDS] {
    std::array::from_fn(|index| (entry >> (32 * index)) as u32)
}

/// Adds a command, and gives the words of each entry that it moves. The first revision ignores
/// that part of it.
fn command(
    body: &mut Vec<u32>,
    layout: &Layout,
    operation: Operation,
    column: usize,
    count: usize,
) -> usize {
    let command = Command { operation, column, last: count - 1, words: layout.words(column) };
    body.extend(words(command.entry()));
    command.words
}

/// The sizes of the batches that `replicas` replicas make.
fn batches(replicas: usize, lanes: usize) -> impl Iterator<Item = usize> {
    (0..replicas).step_by(lanes).map(move |first| lanes.min(replicas - first))
}

impl<'a> Placement<'a> {
    fn new(machine: &'a Machine) -> Self {
        let order = machine.groups.iter().flatten().map(|&vertex| vertex as usize).collect();
        Self { machine, layout: Layout::of_machine(machine), order }
    }

    fn anchor(&self, state: usize) -> usize {
        self.order.len() + state
    }

    fn slot_count(&self) -> usize {
        self.anchor(self.machine.states)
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

    /// The slot and the weight of each of a vertex's arcs: its neighbours in order, as the
    /// neighbour rule numbers them, then its fields.
    fn arcs(&self, slots: &[usize], vertex: usize) -> Vec<(usize, i16)> {
        let neighbours = self.machine.graph.arcs(vertex).map(|(other, w)| (slots[other], w));
        let fields = self.machine.fields_of(vertex).iter().enumerate().filter(|arc| *arc.1 != 0);
        neighbours.chain(fields.map(|(state, &field)| (self.anchor(state), field))).collect()
    }

    /// Each free vertex with its beats, and the address of the first.
    fn vertex_beats(&self) -> Vec<(usize, Beats, usize)> {
        let (mut placed, mut address) = (Vec::with_capacity(self.order.len()), 0);
        for group in &self.machine.groups {
            for vertex in group.iter().map(|&vertex| vertex as usize) {
                let beats = Beats::of(self.machine, vertex);
                placed.push((vertex, beats, address));
                address += beats.scouting + beats.weighing;
            }
            address += self.layout.pauses.drain;
        }
        placed
    }

    /// The beats, and the arcs with a row of zeros for the beats that follow the last vertex.
    fn beats(&self) -> [Entries; 2] {
        let (Layout { beats: fields, arcs: taps, .. }, slots) = (&self.layout, slots(self.machine));
        let all_arcs = Vec::from_iter(self.order.iter().map(|&vertex| self.arcs(&slots, vertex)));
        let parts = |arcs: &Vec<_>| arcs.len().div_ceil(TAPS).max(1);
        let mut beats = Entries::new(&fields.table, beat_count(self.machine));
        let mut rows = Entries::new(&taps.table, all_arcs.iter().map(parts).sum::<usize>() + 1);
        let mut first_row = 0;
        for (arcs, (_, Beats { scouting, weighing }, first)) in
            all_arcs.iter().zip(self.vertex_beats())
        {
            // Beats that only a term needs show the last arcs again, so that a borrowed candidate stays.
            let last_part = parts(arcs) - 1;
            let weighings = (0..weighing).map(|part| (part.min(last_part), part <= last_part));
            let scouts = (1..=scouting).map(|part| (part, false));
            for (at, (part, weighs)) in (first..).zip(scouts.chain(weighings)) {
                beats.set(at, fields.part, part as i64);
                let (entries, row) = match fields.weighs {
                    Some(field) => {
                        beats.set(at, field, weighs);
                        (&mut rows, first_row + part)
                    }
                    None => (&mut beats, at),
                };
                for (tap, &(slot, weight)) in arcs[part * TAPS..].iter().take(TAPS).enumerate() {
                    entries.set(row, taps.slot[tap], slot as i64);
                    entries.set(row, taps.weight[tap], if weighs { weight } else { 0 });
                }
            }
            beats.set(first + scouting + weighing - 1, fields.last, true);
            first_row += last_part + 1;
        }
        [beats, rows]
    }

    /// The tables of the multipliers. A problem without rows gets one that is all zeros.
    fn row_tables(&self, layout: &RowLayout, program: &Program) -> [Entries; 5] {
        let machine = self.machine;
        let mut settings = Entries::new(&layout.settings.table, 1);
        settings.set(0, layout.settings.last_term, count_length(machine) as i64 - 1);
        settings.set(
            0,
            layout.settings.gain_shift,
            machine.rows.as_ref().map_or(0, |rows| rows.gain_shift),
        );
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
        [settings, cooling, self.charges(&layout.charges), self.count(&layout.count), goals]
    }

    fn charges(&self, fields: &ChargeFields) -> Entries {
        let mut entries = Entries::new(&fields.table, beat_count(self.machine));
        for (vertex, beats, first) in self.vertex_beats() {
            for (at, term) in (first + beats.scouting..).zip(self.machine.terms_of(vertex)) {
                entries.set(at, fields.row, term.row);
                entries.set(at, fields.state, term.state);
                entries.set(at, fields.response, term.response);
            }
        }
        entries
    }

    fn count(&self, fields: &CountFields) -> Entries {
        let (slots, mut by_row) = (slots(self.machine), self.machine.terms_by_row());
        by_row.resize(by_row.len().max(1), Vec::new());
        let (mut entries, mut at) = (Entries::new(&fields.table, count_length(self.machine)), 0);
        for terms in by_row {
            for (vertex, term) in terms {
                entries.set(at, fields.slot, slots[vertex] as i64);
                entries.set(at, fields.state, term.state);
                entries.set(at, fields.weight, term.weight);
                at += 1;
            }
            entries.set(at, fields.is_turn, true);
            at += 1;
        }
        entries
    }

    /// The row after the last vertex is in use too, by the beats that follow it.
    fn vertices(&self) -> Entries {
        let (machine, fields) = (self.machine, &self.layout.vertices);
        let mut entries = Entries::new(&fields.table, self.order.len() + 1);
        for (row, &vertex) in self.order.iter().enumerate() {
            entries.set(row, fields.salt, Salt::of(vertex).0);
            entries.set(row, fields.degree, machine.graph.degree(vertex) as i64);
            for (index, counter) in machine.counters.iter().enumerate() {
                entries.set(row, fields.weight[index], counter.weight(vertex));
                entries.set(row, fields.response[index], counter.response(vertex));
            }
        }
        entries
    }

    /// The keys, costs and states that start a batch. Spare lanes repeat its last replica, so that
    /// they never hold up a stop at the target.
    fn starts(&self, job: &Job, program: &Program, batch: Range<u64>) -> [Entries; 3] {
        let (machine, layout) = (self.machine, &self.layout);
        let (size, all) = (batch.clone().count(), layout.capacity.lanes);
        let banks = self.banks_to_write(job, size);
        let mut lanes = Entries::new(&layout.lanes.table, all);
        let to_all = usize::from(banks != layout.states.columns());
        let to_all = layout.all_banks()..layout.all_banks() + to_all;
        let [mut to_all, mut states] =
            [to_all, banks].map(|columns| Entries::of(columns, self.slot_count()));
        let (mut start, mut cost) = (Vec::new(), 0);
        for (first, index) in batch.enumerate() {
            let key = Key::seed(job.seed, index);
            if first == 0 || job.starts.len() != 1 {
                let drawn = Replica::new(machine, program, key, job.start_of(index)).states;
                let free = self.order.iter().map(|&vertex| drawn[vertex]);
                start = free.chain((0..machine.states).map(|state| state as State)).collect();
                cost = machine.cost(&drawn);
            }
            for lane in first..if first + 1 == size { all } else { first + 1 } {
                for (&field, word) in layout.lanes.key.iter().zip(key.0) {
                    lanes.set(lane, field, word);
                }
                lanes.set(lane, layout.lanes.cost, cost);
                let field = layout.state_of_lane[lane];
                if states.columns.contains(&field.column) {
                    start.iter().enumerate().for_each(|(slot, &at)| states.set(slot, field, at));
                }
            }
        }
        to_all.entries.iter_mut().zip(start).for_each(|(entry, state)| *entry = state.into());
        [lanes, to_all, states]
    }

    /// The banks that differ from the last replica of a batch of `size`, whose states go to all.
    fn banks_to_write(&self, job: &Job, size: usize) -> Range<usize> {
        let all = self.layout.states.columns();
        match self.layout.capacity.revision {
            Revision::First => all,
            Revision::Second if job.starts.len() == 1 => all.start..all.start,
            Revision::Second => all.start..self.layout.state_of_lane[size - 1].column + 1,
        }
    }

    /// The columns that hold the results of a batch of `size`, each with its number of entries.
    fn reads(&self, size: usize) -> impl Iterator<Item = (usize, usize)> {
        let layout = &self.layout;
        let banks = layout.states.columns().start..=layout.state_of_lane[size - 1].column;
        let reports = Report::ALL.map(|report| (layout.column_of(report), size));
        let rows = self.machine.row_count();
        let multipliers = (0..if rows > 0 { size } else { 0 })
            .map(move |lane| (layout.multipliers_of(lane), rows));
        reports
            .into_iter()
            .chain(banks.map(|column| (column, self.slot_count())))
            .chain(multipliers)
    }

    /// The record of one lane, from the columns that [`Self::reads`] names. The machine keeps no
    /// populations of its best states, so they are counted here.
    fn record(&self, columns: &[Vec<u128>], slots: &[usize], lane: usize) -> Record {
        let (machine, layout) = (self.machine, &self.layout);
        let [sweeps, clocks, cost] = Report::ALL.map(|report| columns[report as usize][lane]);
        let field = layout.state_of_lane[lane];
        let bank = &columns[Report::ALL.len() + field.column - layout.states.columns().start];
        let states: Vec<_> = slots.iter().map(|&slot| field.get(bank[slot]) as State).collect();
        let in_range = states.iter().all(|&state| usize::from(state) < machine.states);
        // The lanes' multipliers are the last columns, and a report has an entry for each lane.
        let multipliers = match machine.rows {
            Some(_) => &columns[columns.len() - columns[0].len() + lane][..],
            None => &[],
        };
        Record {
            multipliers: multipliers.iter().map(|&entry| entry as i32).collect(),
            sweeps: (sweeps >> 1) as u64,
            clocks: clocks as u64,
            cost: Some(cost as i64),
            is_best: sweeps & 1 == 1,
            populations: if in_range { machine.populations(&states) } else { Vec::new() },
            states,
        }
    }
}

pub(super) fn describe(machine: &Machine) -> Vec<i64> {
    let capacity = Layout::of_machine(machine).capacity;
    let Capacity { vertices, edges, states, constraints, rows, terms, lanes, .. } = capacity;
    let [weight, vertex_weight] =
        [capacity.weight_bits, capacity.vertex_weight_bits].map(|bits| bits as usize);
    let mut values = vec![vertices, edges, states, constraints, lanes, weight, vertex_weight];
    if capacity.revision != Revision::First {
        values.extend([rows, terms, capacity.revision as usize]);
    }
    values.into_iter().map(|value| value as i64).collect()
}

pub(super) fn body(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
) -> Result<Vec<u32>, LaunchError> {
    let (placement, program) = (Placement::new(&compiled.machine), &compiled.program);
    let (layout, mut body) = (&placement.layout, Vec::new());
    let program_tables =
        [placement.settings(program), placement.steps(program), placement.goals(program)];
    let graph = placement.beats().into_iter().chain([placement.vertices()]);
    let rows = layout.rows.iter().flat_map(|rows| placement.row_tables(rows, program));
    for entries in program_tables.into_iter().chain(graph).chain(rows) {
        entries.write(layout, &mut body);
    }
    let mut first = replicas.start;
    for size in batches(replicas.count(), layout.capacity.lanes) {
        for entries in placement.starts(job, program, first..first + size as u64) {
            entries.write(layout, &mut body);
        }
        command(&mut body, layout, Operation::Run, 0, size);
        for (column, count) in placement.reads(size) {
            command(&mut body, layout, Operation::Read, column, count);
        }
        first += size as u64;
    }
    Ok(body)
}

pub(super) fn records_words(machine: &Machine, replicas: usize) -> usize {
    let placement = Placement::new(machine);
    let lanes = placement.layout.capacity.lanes;
    let of_column = |(column, count)| count * placement.layout.words(column);
    let words = |size| placement.reads(size).map(of_column).sum::<usize>();
    replicas / lanes * words(lanes) + batches(replicas % lanes, lanes).map(words).sum::<usize>()
}

pub(super) fn records(
    machine: &Machine,
    replicas: usize,
    mut words: &[u32],
) -> Result<Vec<Record>, LaunchError> {
    let placement = Placement::new(machine);
    let slots = slots(machine);
    let entry = |words: &[u32]| words.iter().rfold(0, |all, &word| all << 32 | u128::from(word));
    let mut records = Vec::with_capacity(replicas);
    for size in batches(replicas, placement.layout.capacity.lanes) {
        let column = |(column, count)| {
            let length = placement.layout.words(column);
            let taken;
            (taken, words) = words.split_at(count * length);
            taken.chunks_exact(length).map(entry).collect()
        };
        let columns: Vec<Vec<u128>> = placement.reads(size).map(column).collect();
        records.extend((0..size).map(|lane| placement.record(&columns, &slots, lane)));
    }
    Ok(records)
}
