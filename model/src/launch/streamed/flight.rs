//! The states of the replicas that run at once, side by side, so that vector code scores them all.

use std::ops::Range;

use super::Placement;
use super::entries::Entries;
use crate::arithmetic::random_state;
use crate::noise::{Key, Salt};
use crate::{Job, State};

/// Sums of this many costs of 16 bits fit 32.
const NARROW_SUMS: usize = 1 << 15;

/// The state of each place in each of some lanes.
pub(super) struct Flight<'a> {
    placement: &'a Placement<'a>,
    lanes: usize,
    /// Place after place.
    states: Vec<u8>,
}

impl<'a> Flight<'a> {
    /// Lanes whose free vertices are all in state 0.
    pub fn blank(placement: &'a Placement, lanes: usize) -> Self {
        let mut states = vec![0; placement.order.len() * lanes];
        states.extend((0..placement.machine.states).flat_map(|state| vec![state as u8; lanes]));
        Self { placement, lanes, states }
    }

    /// Lanes that have these states, each with one for every vertex.
    pub fn of(placement: &'a Placement, lanes: &[&[State]]) -> Self {
        let mut flight = Self::blank(placement, lanes.len());
        for (row, &vertex) in flight.states.chunks_mut(lanes.len()).zip(&placement.order) {
            row.iter_mut().zip(lanes).for_each(|(state, lane)| *state = lane[vertex] as u8);
        }
        flight
    }

    /// The states in which these replicas of `job` start.
    pub fn starting(placement: &'a Placement, job: &Job, replicas: Range<u64>) -> Self {
        let starts = replicas.clone().map(|index| job.start_of(index));
        if let Some(starts) = starts.collect::<Option<Vec<_>>>() {
            return Self::of(placement, &starts);
        }
        let mut flight = Self::blank(placement, replicas.clone().count());
        let rows = flight.states.chunks_mut(flight.lanes).zip(&placement.order);
        let keys = Vec::from_iter(replicas.map(|index| Key::seed(job.seed, index)));
        for (row, &vertex) in rows {
            let (salt, states) = (Salt::of(vertex), placement.machine.domain(vertex).states.into());
            for (state, key) in row.iter_mut().zip(&keys) {
                *state = random_state(key.draw(salt).uniform, states) as u8;
            }
        }
        flight
    }

    /// The first `lanes` lanes of `banks`, unless a state is out of range or an anchor has moved.
    pub fn unpack(placement: &'a Placement, banks: &Entries, lanes: usize) -> Option<Self> {
        let (mut flight, layout) = (Self::blank(placement, lanes), &placement.layout);
        let (bits, free) = (layout.settings.last_state.bits, placement.order.len() * lanes);
        let (anchors, columns) = (flight.states[free..].to_vec(), Vec::from_iter(banks.columns()));
        for (place, row) in flight.states.chunks_mut(lanes).enumerate() {
            let slot = layout.slot(place);
            for (bank, entries) in row.chunks_mut(placement.bank_lanes()).zip(&columns) {
                let mut entry = entries[slot];
                for eight in bank.chunks_mut(8) {
                    let state =
                        |at: usize| ((entry as u64 >> (at * bits)) & ((1 << bits) - 1)) as u8;
                    eight.iter_mut().enumerate().for_each(|(at, own)| *own = state(at));
                    entry >>= 8 * bits;
                }
            }
        }
        let is_in_range = |(row, &vertex): (&[u8], &usize)| {
            State::from(row.iter().copied().fold(0, u8::max))
                < placement.machine.domain(vertex).states
        };
        let are_in_range = flight.states.chunks(lanes).zip(&placement.order).all(is_in_range);
        (are_in_range && flight.states[free..] == anchors).then_some(flight)
    }

    /// The entries of the banks in `columns`. Lanes beyond these repeat the last.
    pub fn pack(&self, columns: Range<usize>) -> Entries {
        let (placement, layout) = (self.placement, &self.placement.layout);
        let (bits, bank_lanes) = (layout.settings.last_state.bits, placement.bank_lanes());
        let mut entries = Entries::of(columns.clone(), placement.slot_count());
        let mut padded = Vec::new();
        for (place, row) in self.states.chunks(self.lanes).enumerate() {
            padded.clear();
            padded.extend_from_slice(row);
            padded.resize(
                (columns.len() * bank_lanes).min(layout.capacity.lanes),
                row[self.lanes - 1],
            );
            let eight =
                |states: &[u8]| states.iter().rfold(0, |all, &own| all << bits | u64::from(own));
            for (column, bank) in columns.clone().zip(padded.chunks(bank_lanes)) {
                let entry = bank
                    .chunks(8)
                    .rfold(0, |all, some| all << (8 * bits) | u128::from(eight(some)));
                *entries.entry(layout.slot(place), column) = entry;
            }
        }
        entries
    }

    /// The last lane's states, for the column that goes to every bank.
    pub fn pack_last(&self) -> Entries {
        let layout = &self.placement.layout;
        let column = layout.all_banks();
        let mut entries = Entries::of(column..column + 1, self.placement.slot_count());
        for (place, row) in self.states.chunks(self.lanes).enumerate() {
            *entries.entry(layout.slot(place), column) = row[self.lanes - 1].into();
        }
        entries
    }

    /// The state of each vertex in one lane.
    pub fn lane(&self, lane: usize) -> Vec<State> {
        self.placement
            .places
            .iter()
            .map(|place| self.states[place * self.lanes + lane].into())
            .collect()
    }

    fn row(&self, vertex: usize) -> &[u8] {
        &self.states[self.placement.places[vertex] * self.lanes..][..self.lanes]
    }

    /// [`Machine::cost`](crate::Machine::cost) of each lane.
    pub fn costs(&self) -> Vec<i64> {
        let machine = self.placement.machine;
        if machine.tables.is_some() {
            return (0..self.lanes).map(|lane| machine.cost(&self.lane(lane))).collect();
        }
        let (mut costs, mut narrow) = (vec![0; self.lanes], vec![0i32; self.lanes]);
        let mut carry = |narrow: &mut [i32]| {
            costs
                .iter_mut()
                .zip(narrow)
                .for_each(|(cost, sum)| *cost += i64::from(std::mem::take(sum)));
        };
        for (count, (a, b, weight)) in (1..).zip(machine.graph.edges()) {
            for ((sum, own), other) in narrow.iter_mut().zip(self.row(a)).zip(self.row(b)) {
                *sum += if own == other { 0 } else { weight.into() };
            }
            if count % NARROW_SUMS == 0 {
                carry(&mut narrow);
            }
        }
        carry(&mut narrow);
        for vertex in (0..machine.vertex_count()).filter(|_| machine.fields.is_some()) {
            let fields = machine.fields_of(vertex);
            for (cost, &state) in costs.iter_mut().zip(self.row(vertex)) {
                *cost -= i64::from(fields[usize::from(state)]);
            }
        }
        costs
    }
}
