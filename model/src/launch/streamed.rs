//! The body and the records of the streamed architecture.
//!
//! The body is a list of [`Command`]s. They write the problem and the program once; then, for each
//! batch of as many replicas as there are lanes, they write the starts, run, and read the results.

use std::ops::Range;

use super::{LaunchError, Record};
use crate::machine::streamed::{
    Beats, Command, DRAIN_BEATS, ENTRY_WORDS, Field, Layout, Operation, Report, SettingFields,
    TAPS, Table, beat_count, slots,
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
struct Rows {
    columns: Range<usize>,
    count: usize,
    /// Column after column.
    entries: Vec<u128>,
}

impl Rows {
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

    fn settings(&self, program: &Program) -> Rows {
        let (machine, fields) = (self.machine, &self.layout.settings);
        let mut rows = Rows::new(&fields.table, 1);
        rows.set(0, fields.last_state, machine.states as i64 - 1);
        rows.set(0, fields.last_step, program.steps.len() as i64 - 1);
        rows.set(0, fields.last_beat, beat_count(machine) as i64 - 1);
        let [ring, neighbour] = SettingFields::rule_flags(machine.proposal);
        rows.set(0, fields.ring, ring);
        rows.set(0, fields.neighbour, neighbour);
        rows.set(0, fields.keep_best, machine.keep_best);
        rows.set(0, fields.beta_fraction, machine.beta_format.fraction());
        rows.set(0, fields.alpha_shift, program.alpha_shift);
        let limit = 1 << (fields.target.bits - 1);
        rows.set(0, fields.target, program.target.unwrap_or(-limit).clamp(-limit, limit - 1));
        for (index, (counter, goal)) in machine.counters.iter().zip(&program.goals).enumerate() {
            rows.set(0, fields.unit_shift[index], counter.unit_shift);
            rows.set(0, fields.damped[index], goal.damped);
        }
        rows
    }

    fn steps(&self, program: &Program) -> Rows {
        let fields = &self.layout.steps;
        let mut rows = Rows::new(&fields.table, program.steps.len());
        for (row, step) in program.steps.iter().enumerate() {
            rows.set(row, fields.sweeps, step.sweeps);
            rows.set(row, fields.beta, step.beta);
            for (&field, &beta_lambda) in fields.beta_lambda.iter().zip(&step.beta_lambda) {
                rows.set(row, field, beta_lambda);
            }
        }
        rows
    }

    fn goals(&self, program: &Program) -> Rows {
        let (machine, fields) = (self.machine, &self.layout.goals);
        let mut rows = Rows::new(&fields.table, machine.states);
        for (index, (counter, goal)) in machine.counters.iter().zip(&program.goals).enumerate() {
            let mut bases = vec![0; machine.states];
            for (vertex, &fixed) in machine.fixed.iter().flatten().enumerate() {
                if let Some(state) = fixed {
                    bases[usize::from(state)] += counter.weight(vertex);
                }
            }
            for (state, base) in bases.into_iter().enumerate() {
                rows.set(state, fields.base[index], base);
                for ([low, high], bounds) in [
                    (fields.aim[index], goal.aim[state]),
                    (fields.allowed[index], goal.allowed[state]),
                ] {
                    rows.set(state, low, bounds.low);
                    rows.set(state, high, bounds.high);
                }
            }
        }
        rows
    }

    /// The slot and the weight of each of a vertex's arcs: its neighbours in order, as the
    /// neighbour rule numbers them, then its fields.
    fn arcs(&self, slots: &[usize], vertex: usize) -> Vec<(usize, i16)> {
        let neighbours = self.machine.graph.arcs(vertex).map(|(other, w)| (slots[other], w));
        let fields = self.machine.fields_of(vertex).iter().enumerate().filter(|arc| *arc.1 != 0);
        neighbours.chain(fields.map(|(state, &field)| (self.anchor(state), field))).collect()
    }

    fn beats(&self) -> Rows {
        let (machine, fields, slots) = (self.machine, &self.layout.beats, slots(self.machine));
        let mut rows = Rows::new(&fields.table, beat_count(machine));
        let mut row = 0;
        for group in &machine.groups {
            for &vertex in group {
                let arcs = self.arcs(&slots, vertex as usize);
                let Beats { scouting, weighing } = Beats::of(machine, vertex as usize);
                let scouts = (1..=scouting).map(|part| (part, false));
                for (part, weighs) in scouts.chain((0..weighing).map(|part| (part, true))) {
                    rows.set(row, fields.part, part as i64);
                    for (tap, &(slot, weight)) in arcs[part * TAPS..].iter().take(TAPS).enumerate()
                    {
                        rows.set(row, fields.slot[tap], slot as i64);
                        rows.set(row, fields.weight[tap], if weighs { weight } else { 0 });
                    }
                    row += 1;
                }
                rows.set(row - 1, fields.last, true);
            }
            row += DRAIN_BEATS;
        }
        rows
    }

    /// The row after the last vertex is in use too, by the beats that follow it.
    fn vertices(&self) -> Rows {
        let (machine, fields) = (self.machine, &self.layout.vertices);
        let mut rows = Rows::new(&fields.table, self.order.len() + 1);
        for (row, &vertex) in self.order.iter().enumerate() {
            rows.set(row, fields.salt, Salt::of(vertex).0);
            rows.set(row, fields.degree, machine.graph.degree(vertex) as i64);
            for (index, counter) in machine.counters.iter().enumerate() {
                rows.set(row, fields.weight[index], counter.weight(vertex));
                rows.set(row, fields.response[index], counter.response(vertex));
            }
        }
        rows
    }

    /// The keys, costs and states that start a batch. Spare lanes repeat its last replica, so that
    /// they never hold up a stop at the target.
    fn starts(&self, job: &Job, program: &Program, batch: Range<u64>) -> [Rows; 2] {
        let (machine, layout) = (self.machine, &self.layout);
        let mut lanes = Rows::new(&layout.lanes.table, layout.capacity.lanes);
        let mut states = Rows::new(&layout.states, self.slot_count());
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
        reports.into_iter().chain(banks.map(|column| (column, self.slot_count())))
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
        Record {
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
    let Capacity { vertices, edges, states, weight_bits, vertex_weight_bits, constraints, lanes } =
        Layout::of_machine(machine).capacity;
    let counts = [vertices, edges, states, constraints, lanes].map(|count| count as i64);
    counts.into_iter().chain([weight_bits, vertex_weight_bits].map(i64::from)).collect()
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
    let mut first = replicas.start;
    for size in batches(replicas.count(), placement.layout.capacity.lanes) {
        for rows in placement.starts(job, program, first..first + size as u64) {
            rows.write(&mut body);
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
