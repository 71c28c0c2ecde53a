//! The body and the records of the architectures that are wired for one graph.
//!
//! The body is the settings, then the steps, then each replica's key. Records come in the order in
//! which their replicas finish.

use std::ops::Range;

use super::{LaunchError, Record, join, split};
use crate::arithmetic::state_bits;
use crate::machine::RowTerm;
use crate::multiplier::RowGoal;
use crate::noise::Key;
use crate::{Compiled, Job, Machine, Program, State};

/// Where the settings hold the number of steps.
pub const STEPS: usize = 0;
/// Where they hold the `s` of α = 2^-s.
pub const ALPHA_SHIFT: usize = 1;
/// Where they hold the two words of the target, which is `i64::MIN` if there is none.
pub const TARGET: usize = 2;
/// The words of a replica's key.
pub const KEY_WORDS: usize = 4;
/// The words of a record before its populations: the replica's place in the image, whether the
/// states are the best, and two words each of sweeps, clocks and cost.
pub const RECORD_HEAD_WORDS: usize = 8;

/// Where the settings hold whether a counter is damped.
pub fn damped_at(machine: &Machine, counter: usize) -> usize {
    TARGET + 2 + counter * (1 + 4 * machine.states)
}

/// Where they hold a state's four signed bounds: its aim's low and high, then those allowed.
pub fn bounds_at(machine: &Machine, counter: usize, state: usize) -> usize {
    damped_at(machine, counter) + 1 + 4 * state
}

/// Where they hold a row's low and high bound, and then a word with a byte for each of its shifts:
/// from the lowest, those of the unit, of λ and of η.
pub fn row_goal_at(machine: &Machine, row: usize) -> usize {
    damped_at(machine, machine.counters.len()) + 3 * row
}

/// The length of the settings.
pub fn settings_words(machine: &Machine) -> usize {
    row_goal_at(machine, machine.row_count())
}

/// The length of a step: its sweeps, β, βλ for each counter, and with multipliers the cooling shift.
pub fn step_words(machine: &Machine) -> usize {
    2 + machine.counters.len() + usize::from(machine.rows.is_some())
}

/// How many states share a word of a record. The first takes the lowest bits.
pub fn states_per_word(machine: &Machine) -> usize {
    32 / state_bits(machine.states) as usize
}

/// The length of one record.
pub fn record_words(machine: &Machine) -> usize {
    let states = machine.vertex_count().div_ceil(states_per_word(machine));
    RECORD_HEAD_WORDS + machine.counters.len() * machine.states + states + machine.row_count()
}

/// The settings that load `program`.
pub fn settings(program: &Program) -> Vec<u32> {
    let mut words = vec![program.steps.len() as u32, program.alpha_shift];
    words.extend(split(program.target.unwrap_or(i64::MIN) as u64));
    for goal in &program.goals {
        words.push(goal.damped.into());
        for (aim, allowed) in goal.aim.iter().zip(&goal.allowed) {
            words.extend([aim.low, aim.high, allowed.low, allowed.high].map(|bound| bound as u32));
        }
    }
    for &RowGoal { bounds, unit_shift, lambda_shift, eta_shift } in &program.row_goals {
        words.extend([
            bounds.low as u32,
            bounds.high as u32,
            unit_shift | lambda_shift << 8 | eta_shift << 16,
        ]);
    }
    words
}

/// The words in which a core reports `record`, of the replica at `place` in the image.
pub fn pack(machine: &Machine, place: u32, record: &Record) -> Vec<u32> {
    let mut words = vec![place, record.is_best.into()];
    let cost = record.cost.unwrap_or(0) as u64;
    words.extend([record.sweeps, record.clocks, cost].into_iter().flat_map(split));
    words.extend(record.populations.iter().map(|&population| population as u32));
    let bits = state_bits(machine.states);
    let word = |states: &[State]| states.iter().rfold(0, |word, &s| word << bits | u32::from(s));
    words.extend(record.states.chunks(states_per_word(machine)).map(word));
    words.extend(record.multipliers.iter().map(|&multiplier| multiplier as u32));
    words
}

fn unpack(machine: &Machine, words: &[u32]) -> Record {
    let long = |at: usize| join(words[at], words[at + 1]);
    let (words, multipliers) = words.split_at(words.len() - machine.row_count());
    let (populations, packed) =
        words[RECORD_HEAD_WORDS..].split_at(machine.counters.len() * machine.states);
    let (bits, per_word) = (state_bits(machine.states) as usize, states_per_word(machine));
    let state = |v: usize| (packed[v / per_word] >> (v % per_word * bits)) & ((1 << bits) - 1);
    Record {
        is_best: words[1] != 0,
        sweeps: long(2),
        clocks: long(4),
        cost: machine.keep_best.then(|| long(6) as i64),
        populations: populations.iter().map(|&word| (word as i32).into()).collect(),
        states: (0..machine.vertex_count()).map(|vertex| state(vertex) as State).collect(),
        multipliers: multipliers.iter().map(|&word| word as i32).collect(),
        live: None,
    }
}

pub(super) fn describe(machine: &Machine) -> Vec<i64> {
    let Machine { proposal, keep_best, beta_format, states, graph, groups, counters, .. } = machine;
    let mut values = vec![*proposal as i64, (*keep_best).into()];
    values.extend([beta_format.bits(), beta_format.fraction()].map(i64::from));
    values.extend([*states, graph.vertex_count(), groups.len(), counters.len()].map(|n| n as i64));
    values.extend(counters.iter().map(|counter| i64::from(counter.unit_shift)));
    for vertex in 0..graph.vertex_count() {
        let fields = machine.fields_of(vertex);
        values.extend([graph.degree(vertex) as i64, fields.len() as i64]);
        values.extend(graph.arcs(vertex).flat_map(|(other, weight)| [other as i64, weight.into()]));
        values.extend(fields.iter().map(|&field| i64::from(field)));
        values.push(machine.fixed_state(vertex).map_or(-1, i64::from));
        values.extend(counters.iter().map(|counter| i64::from(counter.weight(vertex))));
    }
    for group in groups {
        values.extend(group.iter().map(|&vertex| i64::from(vertex)).chain([-1]));
    }
    if let Some(rows) = &machine.rows {
        values.extend([rows.count as i64, rows.gain_shift.into()]);
        for (vertex, RowTerm { row, state, response, weight }) in rows.terms() {
            values.extend([
                vertex as i64,
                row.into(),
                state.into(),
                response.into(),
                weight.into(),
            ]);
        }
    }
    if let Some(tables) = &machine.tables {
        values.push(tables.list.len() as i64);
        values.extend(tables.list.iter().map(|table| table.kind as i64));
        values.extend(tables.entries.iter().map(|&entry| i64::from(entry)));
        values.extend(tables.of_arc.iter().map(|&table| i64::from(table)));
    }
    // The order of the batches follows from the rest, and `dsp` changes nothing that a host sees.
    values.extend(machine.fold.iter().flat_map(|fold| [fold.cells as i64, fold.period() as i64]));
    values
}

pub(super) fn body(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
) -> Result<Vec<u32>, LaunchError> {
    if !job.starts.is_empty() {
        return Err(LaunchError::Starts);
    }
    let mut words = settings(&compiled.program);
    for step in &compiled.program.steps {
        words.extend([step.sweeps, step.beta.into()].iter().chain(&step.beta_lambda));
        words.extend(compiled.machine.rows.is_some().then_some(step.cooling_shift));
    }
    words.extend(replicas.flat_map(|replica| Key::seed(job.seed, replica).0));
    Ok(words)
}

pub(super) fn records(machine: &Machine, words: &[u32]) -> Result<Vec<Record>, LaunchError> {
    let mut all: Vec<_> = words.chunks_exact(record_words(machine)).collect();
    all.sort_by_key(|record| record[0]);
    if !all.iter().zip(0..).all(|(record, place)| record[0] == place) {
        return Err(LaunchError::Corrupt("it does not hold each replica once".to_owned()));
    }
    Ok(all.into_iter().map(|record| unpack(machine, record)).collect())
}
