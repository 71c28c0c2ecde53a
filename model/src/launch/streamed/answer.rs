//! The records that a streamed core would send, for a model of the host's work on them.

use super::entries::Entries;
use super::flight::Flight;
use super::{Placement, tag};
use crate::launch::{join, split};
use crate::machine::streamed::Report;
use crate::{Machine, ReplicaResult};

/// The records of `results`, but that their clocks and multipliers are 0.
pub(in crate::launch) fn records_with(
    machine: &Machine,
    mut results: &[ReplicaResult],
) -> Vec<u32> {
    let placement = Placement::new(machine);
    let mut words = Vec::from_iter(tag(machine).into_iter().flat_map(split));
    for size in placement.batches(results.len()) {
        let batch;
        (batch, results) = results.split_at(size);
        placement
            .tables_with(batch)
            .iter()
            .for_each(|table| table.send(&placement.layout, &mut words));
    }
    words
}

impl Placement<'_> {
    /// What each of the batch's [`reads`](Self::reads) gives.
    fn tables_with(&self, batch: &[ReplicaResult]) -> Vec<Entries> {
        let (layout, reads) = (&self.layout, self.reads(batch.len()));
        let mut tables =
            Vec::from_iter(reads.iter().map(|read| Entries::of(read.0.clone(), read.1)));
        let flight =
            Flight::of(self, &Vec::from_iter(batch.iter().map(|result| &result.states[..])));
        tables[1] = flight.pack(reads[1].0.clone());
        let ends = Vec::from_iter(batch.iter().filter_map(|result| result.live.as_ref()));
        if !ends.is_empty() {
            let last = Flight::of(self, &Vec::from_iter(ends.iter().map(|end| &end.0.states[..])));
            tables[3] = last.pack(reads[1].0.clone());
        }
        for (lane, (result, mut cost)) in batch.iter().zip(flight.costs()).enumerate() {
            let mut reports = [2 * result.sweeps, 0, 0, 0, 0];
            if let Some((live, (position, progress))) =
                self.machine.live.as_ref().zip(result.live.as_ref())
            {
                cost += live.cost(&live.totals(&result.states));
                reports[Report::Sweeps as usize] += u64::from(progress.best.is_some());
                reports[Report::Moves as usize] = join(progress.moves, progress.feasible_sweeps);
                let broken = live.broken(&live.totals(&position.states));
                reports[Report::Broken as usize] = join(progress.least_broken, broken);
            }
            reports[Report::Cost as usize] = cost as u64;
            for &report in layout.reports() {
                *tables[0].entry(lane, layout.column_of(report)) = reports[report as usize].into();
            }
        }
        let mut ends = ends.into_iter();
        for (team, table) in self.teams_of(batch.len()).zip(tables.iter_mut().skip(4)) {
            for (fields, (position, _)) in team.lanes.iter().zip(ends.by_ref()) {
                for (row, price) in position.prices.iter().enumerate() {
                    table.set_split(row, &fields.price[0], price.weight);
                    table.set_split(row, &fields.price[1], price.multiplier);
                }
            }
        }
        tables
    }
}
