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
use crate::machine::{Capacity, Replica};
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
        let columns = table.columns();
        Self { entries: vec![0; columns.len() * count], columns, count }
    }

    fn set(&mut self, row: usize, field: Field, value: impl Into<i64>) {
        let at = (field.column - self.columns.start) * self.count + row;
        self.entries[at] |= field.put(value.into());
    }

    fn write(self, body: &mut Vec<u32>) {
        for (column, entries) in self.columns.zip(self.entries.chunks(self.count)) {
            command(body, Operation::Write, column, self.count);
            body.extend(entries.iter().flat_map(|&entry| words(entry)));
        }
    }
}

fn words(entry: u128) -> [u32; ENTRY_WORDS] {
    std::array::from_fn(|index| (entry >> (32 * index)) as u32)
}

fn command(body: &mut Vec<u32>, operation: Operation, column: usize, count: usize) {
    body.extend(words(Command { operation, column, last: count - 1 }.entry()));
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
            address += self.layout.stages.drain_beats();
        }
        placed
    }

    fn beats(&self) -> Entries {
        let (fields, slots) = (&self.layout.beats, slots(self.machine));
        let mut entries = Entries::new(&fields.table, beat_count(self.machine));
        for (vertex, Beats { scouting, weighing }, first) in self.vertex_beats() {
            let arcs = self.arcs(&slots, vertex);
            // Beats that only a term needs show the last arcs again, so that a borrowed candidate stays.
            let last_part = arcs.len().saturating_sub(1) / TAPS;
            let weighings = (0..weighing).map(|part| (part.min(last_part), part <= last_part));
            let scouts = (1..=scouting).map(|part| (part, false));
            for (row, (part, weighs)) in (first..).zip(scouts.chain(weighings)) {
                entries.set(row, fields.part, part as i64);
                for (tap, &(slot, weight)) in arcs[part * TAPS..].iter().take(TAPS).enumerate() {
                    entries.set(row, fields.slot[tap], slot as i64);
                    entries.set(row, fields.weight[tap], if weighs { weight } else { 0 });
                }
            }
            entries.set(first + scouting + weighing - 1, fields.last, true);
        }
        entries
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
    fn starts(&self, job: &Job, program: &Program, batch: Range<u64>) -> [Entries; 2] {
        let (machine, layout) = (self.machine, &self.layout);
        let mut lanes = Entries::new(&layout.lanes.table, layout.capacity.lanes);
        let mut states = Entries::new(&layout.states, self.slot_count());
        for index in batch.clone() {
            let key = Key::seed(job.seed, index);
            let start = Replica::new(machine, program, key, job.start_of(index)).states;
            let cost = machine.cost(&start);
            let first = (index - batch.start) as usize;
            let end = if index + 1 == batch.end { layout.capacity.lanes } else { first + 1 };
            for lane in first..end {
                for (&field, word) in layout.lanes.key.iter().zip(key.0) {
                    lanes.set(lane, field, word);
                }
                lanes.set(lane, layout.lanes.cost, cost);
                let free = self.order.iter().map(|&vertex| start[vertex]);
                for (slot, state) in free.chain(0..machine.states as State).enumerate() {
                    states.set(slot, layout.state_of_lane[lane], state);
                }
            }
        }
        [lanes, states]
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
    let Capacity {
        vertices,
        edges,
        states,
        weight_bits,
        vertex_weight_bits,
        constraints,
        rows,
        terms,
        lanes,
    } = Layout::of_machine(machine).capacity;
    let counts = [vertices, edges, states, constraints, lanes].map(|count| count as i64);
    let mut values = [&counts[..], &[weight_bits.into(), vertex_weight_bits.into()]].concat();
    if rows > 0 {
        values.extend([rows as i64, terms as i64]);
    }
    values
}

pub(super) fn body(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
) -> Result<Vec<u32>, LaunchError> {
    let (placement, program) = (Placement::new(&compiled.machine), &compiled.program);
    let mut body = Vec::new();
    placement.settings(program).write(&mut body);
    placement.steps(program).write(&mut body);
    placement.goals(program).write(&mut body);
    placement.beats().write(&mut body);
    placement.vertices().write(&mut body);
    for entries in
        placement.layout.rows.iter().flat_map(|layout| placement.row_tables(layout, program))
    {
        entries.write(&mut body);
    }
    let mut first = replicas.start;
    for size in batches(replicas.count(), placement.layout.capacity.lanes) {
        for entries in placement.starts(job, program, first..first + size as u64) {
            entries.write(&mut body);
        }
        command(&mut body, Operation::Run, 0, size);
        for (column, count) in placement.reads(size) {
            command(&mut body, Operation::Read, column, count);
        }
        first += size as u64;
    }
    Ok(body)
}

pub(super) fn records_words(machine: &Machine, replicas: usize) -> usize {
    let placement = Placement::new(machine);
    let lanes = placement.layout.capacity.lanes;
    let entries = |size| placement.reads(size).map(|(_, count)| count).sum::<usize>();
    let rest: usize = batches(replicas % lanes, lanes).map(entries).sum();
    ENTRY_WORDS * (replicas / lanes * entries(lanes) + rest)
}

pub(super) fn records(
    machine: &Machine,
    replicas: usize,
    words: &[u32],
) -> Result<Vec<Record>, LaunchError> {
    let placement = Placement::new(machine);
    let slots = slots(machine);
    let entry = |words: &[u32]| words.iter().rfold(0, |all, &word| all << 32 | u128::from(word));
    let mut entries = words.chunks_exact(ENTRY_WORDS).map(entry);
    let mut records = Vec::with_capacity(replicas);
    for size in batches(replicas, placement.layout.capacity.lanes) {
        let column = |(_, count)| entries.by_ref().take(count).collect();
        let columns: Vec<Vec<u128>> = placement.reads(size).map(column).collect();
        records.extend((0..size).map(|lane| placement.record(&columns, &slots, lane)));
    }
    Ok(records)
}
