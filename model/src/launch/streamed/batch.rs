//! What starts a batch of as many replicas as there are lanes, and what it ends with.

use std::ops::Range;

use super::Placement;
use super::entries::Entries;
use super::flight::Flight;
use crate::launch::{LaunchError, Record};
use crate::machine::streamed::{Report, TeamRows};
use crate::machine::{LiveRows, Revision};
use crate::noise::Key;
use crate::weighting::Price;
use crate::{Job, Position, Progress, Rates};

/// Some columns, and how many entries of each.
pub(super) type Read = (Range<usize>, usize);

impl Placement<'_> {
    /// Writes the keys, rates, costs and states that start `batch`. Spare lanes repeat its last
    /// replica, so that they never hold up a stop at the target.
    pub(super) fn write_starts(&self, job: &Job, batch: Range<u64>, body: &mut Vec<u32>) {
        let (layout, all) = (&self.layout, self.layout.capacity.lanes);
        let replicas = Vec::from_iter((batch.start..).map(|at| at.min(batch.end - 1)).take(all));
        let distinct =
            if job.starts.len() == 1 { batch.start..batch.start + 1 } else { batch.clone() };
        let flight = Flight::starting(self, job, distinct);
        let (mut costs, mut broken) = (flight.costs(), Vec::new());
        let mut tables = Vec::new();
        if let Some(live) = &self.machine.live {
            let totals =
                Vec::from_iter((0..costs.len()).map(|lane| live.totals(&flight.lane(lane))));
            costs.iter_mut().zip(&totals).for_each(|(cost, totals)| *cost += live.cost(totals));
            broken.extend(totals.iter().map(|totals| live.broken(totals)));
            // Spare lanes need their rows only to meet a target with the others.
            let used = if job.anneal.target.is_some() { all } else { batch.clone().count() };
            tables = starting_rows(self.teams_of(used), live, job, &replicas, &totals);
        }
        let mut lanes = Entries::new(&layout.lanes.table, all);
        let mut own =
            layout.rates.as_ref().map(|fields| (fields, Entries::new(&fields.table, all)));
        for (lane, &index) in replicas.iter().enumerate() {
            let start = lane.min(costs.len() - 1);
            for (&field, word) in layout.lanes.key.iter().zip(Key::seed(job.seed, index).0) {
                lanes.set(lane, field, word);
            }
            lanes.set(lane, layout.lanes.cost, costs[start]);
            let Some((fields, entries)) = &mut own else { continue };
            let Rates { coldness, floor, rise, surge, drift, leak, relax, kappa } =
                job.rates_of(index);
            entries.set(lane, fields.coldness, coldness);
            let shifts = [surge, drift, leak, relax, kappa].map(i64::from);
            let values = [floor, rise].map(i64::from).into_iter().chain(shifts);
            let values = values.chain(broken.get(start).map(|&broken| broken.into()));
            for (&field, value) in fields.live.iter().flatten().zip(values) {
                entries.set(lane, field, value);
            }
        }
        tables.extend([lanes].into_iter().chain(own.map(|own| own.1)));
        // The last replica's states go to all banks, and then only those that differ are written.
        let banks = match layout.capacity.revision {
            Revision::First => layout.states.columns(),
            _ if job.starts.len() == 1 => 0..0,
            _ => self.banks_of(batch.count()),
        };
        tables.extend((banks != layout.states.columns()).then(|| flight.pack_last()));
        tables.extend((!banks.is_empty()).then(|| flight.pack(banks)));
        tables.into_iter().for_each(|entries| entries.write(layout, body));
    }

    /// The banks of the first `size` lanes.
    fn banks_of(&self, size: usize) -> Range<usize> {
        self.layout.states.columns().start..self.layout.state_of_lane[size - 1].column + 1
    }

    /// The teams of the first `size` lanes, if the rows are live.
    pub(super) fn teams_of(&self, size: usize) -> impl Iterator<Item = &TeamRows> {
        let (teams, mut first) = (self.layout.live.iter().flat_map(|live| &live.teams), 0);
        teams.take_while(move |team| {
            first += team.lanes.len();
            first - team.lanes.len() < size
        })
    }

    /// What holds the results of a batch of `size`: the reports, the states, the multipliers, and
    /// on a live machine the last states and each team's prices.
    pub(super) fn reads(&self, size: usize) -> Vec<Read> {
        let (layout, banks, rows) = (&self.layout, self.banks_of(size), self.machine.row_count());
        let multipliers =
            layout.multipliers_of(0)..layout.multipliers_of(if rows > 0 { size } else { 0 });
        let mut reads = vec![
            (layout.column_of(Report::Sweeps)..layout.multipliers_of(0), size),
            (banks.clone(), self.slot_count()),
            (multipliers, rows),
        ];
        if let Some(live) = &self.machine.live {
            let last = layout.last_states_of(banks.start)..layout.last_states_of(banks.end);
            reads.push((last, self.slot_count()));
            let rows = live.rows.len().max(1);
            reads.extend(self.teams_of(size).map(|team| (team.prices.columns(), rows)));
        }
        reads
    }

    /// The records of a batch of `size`, from the head of `words`, each scored again. The machine
    /// keeps no populations of its best states, so they are counted here.
    pub(super) fn records(
        &self,
        size: usize,
        words: &mut &[u32],
    ) -> Result<Vec<Record>, LaunchError> {
        let read = |read| Entries::read(&self.layout, read, words);
        let tables = Vec::from_iter(self.reads(size).into_iter().map(read));
        let [reports, multipliers] = [0, 2].map(|at| Vec::from_iter(tables[at].columns()));
        let corrupt = |fault: &str| LaunchError::Corrupt(fault.to_owned());
        let unpack = |banks| {
            Flight::unpack(self, banks, size).ok_or_else(|| corrupt("a state is out of range"))
        };
        let flight = unpack(&tables[1])?;
        let last = tables.get(3).map(unpack).transpose()?;
        let teams = self.teams_of(size).zip(tables.iter().skip(4));
        let prices = Vec::from_iter(
            teams.flat_map(|(team, prices)| team.lanes.iter().map(move |own| (own, prices))),
        );
        let record = |(lane, mut cost): (usize, i64)| {
            let report = |report: Report| reports[report as usize][lane] as u64;
            let (states, sweeps) = (flight.lane(lane), report(Report::Sweeps));
            let mut record = Record {
                sweeps: sweeps >> 1,
                clocks: report(Report::Clocks),
                cost: Some(report(Report::Cost) as i64),
                is_best: sweeps & 1 == 1,
                populations: self.machine.populations(&states),
                multipliers: multipliers
                    .get(lane)
                    .map_or(Vec::new(), |own| own.iter().map(|&entry| entry as i32).collect()),
                states,
                live: None,
            };
            if let Some((live, last)) = self.machine.live.as_ref().zip(last.as_ref()) {
                let (states, (fields, entries)) = (last.lane(lane), prices[lane]);
                let [moves, broken] =
                    [Report::Moves, Report::Broken].map(|of| crate::launch::split(report(of)));
                if live.broken(&live.totals(&states)) != broken[1] {
                    return Err(corrupt("the count of broken rows is not that of the states"));
                }
                if record.is_best {
                    let totals = live.totals(&record.states);
                    cost += live.cost(&totals);
                    if live.broken(&totals) > 0 {
                        return Err(corrupt("a best state is not feasible"));
                    }
                } else {
                    (record.cost, record.states) = (None, states.clone());
                }
                let price = |row| Price {
                    weight: entries.get_split(row, &fields.price[0], false),
                    multiplier: entries.get_split(row, &fields.price[1], true),
                };
                let position =
                    Position { states, prices: (0..live.rows.len()).map(price).collect() };
                let [moves, feasible_sweeps] = moves;
                let progress =
                    Progress { best: None, least_broken: broken[0], feasible_sweeps, moves };
                record.live = Some((position, progress));
            }
            match record.cost.is_none_or(|counted| counted == cost) {
                true => Ok(record),
                false => Err(corrupt("the cost is not that of the states")),
            }
        };
        flight.costs().into_iter().enumerate().map(record).collect()
    }
}

/// Each team's totals and prices, for lanes that run these replicas. Lanes beyond `totals` share
/// the last.
fn starting_rows<'a>(
    teams: impl Iterator<Item = &'a TeamRows>,
    live: &LiveRows,
    job: &Job,
    replicas: &[u64],
    totals: &[Vec<i32>],
) -> Vec<Entries> {
    let (mut tables, mut lanes) = (Vec::new(), replicas.iter().enumerate());
    for team in teams {
        let [mut counted, mut prices] =
            [&team.totals, &team.prices].map(|table| Entries::new(table, live.rows.len().max(1)));
        for (own, (lane, &index)) in team.lanes.iter().zip(lanes.by_ref()) {
            let (rates, given) = (job.rates_of(index), job.prices_of(index));
            let totals = &totals[lane.min(totals.len() - 1)];
            for (at, (row, &total)) in live.rows.iter().zip(totals).enumerate() {
                let price = row.admit(given.map_or(Price::default(), |all| all[at]), &rates);
                own.totals.iter().for_each(|split| counted.set_split(at, split, total));
                prices.set_split(at, &own.price[0], price.weight);
                prices.set_split(at, &own.price[1], price.multiplier);
            }
        }
        tables.extend([counted, prices]);
    }
    tables
}
