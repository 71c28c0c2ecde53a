//! The body and the records of the streamed architecture.
//!
//! The body is a list of [`Command`](crate::machine::streamed::Command)s. They write the problem,
//! unless it is resident, read its tag back, and write the program. Then, for each batch of as many
//! replicas as there are lanes, they write the starts, run, and read the results.

mod answer;
mod batch;
mod entries;
mod flight;
mod problem;
mod program;

use std::ops::Range;

use super::{LaunchError, Record, join};
use crate::machine::streamed::{ENTRY_BITS, Layout, Operation, places};
use crate::machine::{Capacity, Revision};
use crate::{Compiled, Job, Machine};
pub(super) use answer::records_with;
use batch::Read;
use entries::command;

/// A streamed machine's layout, with one problem's vertices in their places.
struct Placement<'a> {
    machine: &'a Machine,
    layout: Layout,
    /// The free vertex in each place. The anchors follow.
    order: Vec<usize>,
    /// The place of each vertex.
    places: Vec<usize>,
}

impl<'a> Placement<'a> {
    fn new(machine: &'a Machine) -> Self {
        let order = machine.groups.iter().flatten().map(|&vertex| vertex as usize).collect();
        Self { machine, layout: Layout::of_machine(machine), order, places: places(machine) }
    }

    /// The slots in use. The beats after an engine's last vertex read its next slot.
    fn slot_count(&self) -> usize {
        let places = self.order.len() + self.machine.states.max(self.layout.engines.len());
        self.layout.slot(places - 1) + 1
    }

    /// The lanes of a full bank.
    fn bank_lanes(&self) -> usize {
        ENTRY_BITS / self.layout.settings.last_state.bits
    }

    /// The sizes of the batches that `replicas` replicas make.
    fn batches(&self, replicas: usize) -> impl Iterator<Item = usize> {
        let lanes = self.layout.capacity.lanes;
        (0..replicas).step_by(lanes).map(move |first| lanes.min(replicas - first))
    }

    fn tag_read(&self) -> Option<Read> {
        self.layout.tag.as_ref().map(|tag| (tag.0.columns(), 1))
    }

    fn ask(&self, reads: impl IntoIterator<Item = Read>, body: &mut Vec<u32>) {
        for (columns, count) in reads {
            columns.for_each(|at| _ = command(body, &self.layout, Operation::Read, at, count));
        }
    }

    fn words_of(&self, reads: impl IntoIterator<Item = Read>) -> usize {
        let words = |(columns, count): Read| columns.map(move |at| count * self.layout.words(at));
        reads.into_iter().flat_map(words).sum()
    }
}

/// The commands that load the problem of `machine`, and its tag. They are made once.
fn upload(machine: &Machine) -> &(Vec<u32>, u64) {
    let sweep = machine.sweep.as_ref().expect("a streamed machine has a sweep");
    sweep.upload.get_or_init(|| Placement::new(machine).upload())
}

pub(super) fn tag(machine: &Machine) -> Option<u64> {
    machine.capacity.filter(|held| held.revision >= Revision::Third).map(|_| upload(machine).1)
}

pub(super) fn describe(machine: &Machine) -> Vec<i64> {
    let capacity = machine.capacity.expect("a streamed machine has a capacity");
    let Capacity { vertices, edges, states, constraints, rows, terms, lanes, .. } = capacity;
    let [weight, vertex_weight] =
        [capacity.weight_bits, capacity.vertex_weight_bits].map(|bits| bits as usize);
    let mut values = vec![vertices, edges, states, constraints, lanes, weight, vertex_weight];
    if capacity.revision >= Revision::Second {
        values.extend([rows, terms, capacity.revision as usize]);
    }
    if capacity.revision >= Revision::Third {
        values.extend([capacity.table_entries, capacity.engines, capacity.live.into()]);
    }
    values.into_iter().map(|value| value as i64).collect()
}

pub(super) fn body(
    job: &Job,
    compiled: &Compiled,
    replicas: Range<u64>,
    is_resident: bool,
) -> Vec<u32> {
    let placement = Placement::new(&compiled.machine);
    let mut body = if is_resident { Vec::new() } else { upload(&compiled.machine).0.clone() };
    placement.ask(placement.tag_read(), &mut body);
    placement.write_program(&compiled.program, &mut body);
    let mut first = replicas.start;
    for size in placement.batches(replicas.count()) {
        placement.write_starts(job, first..first + size as u64, &mut body);
        command(&mut body, &placement.layout, Operation::Run, 0, size);
        placement.ask(placement.reads(size), &mut body);
        first += size as u64;
    }
    body
}

pub(super) fn records_words(machine: &Machine, replicas: usize) -> usize {
    let placement = Placement::new(machine);
    let lanes = placement.layout.capacity.lanes;
    let words = |size| placement.words_of(placement.reads(size));
    placement.words_of(placement.tag_read())
        + replicas / lanes * words(lanes)
        + placement.batches(replicas % lanes).map(words).sum::<usize>()
}

pub(super) fn records(
    machine: &Machine,
    replicas: usize,
    mut words: &[u32],
) -> Result<Vec<Record>, LaunchError> {
    if let Some(expected) = tag(machine) {
        let found = join(words[0], words[1]);
        if found != expected {
            return Err(LaunchError::Evicted { expected, found });
        }
        words = &words[2..];
    }
    let (placement, mut records) = (Placement::new(machine), Vec::with_capacity(replicas));
    for size in placement.batches(replicas) {
        records.extend(placement.records(size, &mut words)?);
    }
    Ok(records)
}
