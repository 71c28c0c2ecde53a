//! The tables that hold the problem. They stay in the machine from launch to launch.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::Placement;
use super::entries::Entries;
use crate::machine::streamed::{
    Arc, Beats, ChargeFields, CountFields, LiveGoalFields, Lookups, Shown, TapFields, TermBeat,
    TermFields, Timetable, Visits, arcs_of, beat_count, count_length, narrowed_rows,
};
use crate::noise::Salt;
use crate::weighting::{OFF, RowKind};

impl Placement<'_> {
    /// The commands that load the problem, and its tag, which is never 0. The tag is cleared first,
    /// so that half a problem has none.
    pub(super) fn upload(&self) -> (Vec<u32>, u64) {
        let (layout, lookups) = (&self.layout, Lookups::of(self.machine));
        let mut tables = match layout.capacity.engines {
            1 => self.lone_engine(&lookups),
            _ => self.several_engines(&lookups),
        };
        tables.extend((0..layout.capacity.engines).map(|engine| self.vertices(engine)));
        tables.extend(layout.live.iter().map(|live| self.live_goals(&live.goals)));
        if let Some((table, field)) = &layout.couplings {
            let mut entries = Entries::new(table, lookups.entries.len());
            (0..).zip(lookups.entries).for_each(|(at, entry)| entries.set(at, *field, entry));
            tables.push(entries);
        }
        let write_tag = |tag: u64, body: &mut Vec<u32>| {
            if let Some((table, field)) = &layout.tag {
                let mut entries = Entries::new(table, 1);
                entries.set(0, *field, tag as i64);
                entries.write(layout, body);
            }
        };
        let (mut body, mut hasher) = (Vec::new(), DefaultHasher::new());
        write_tag(0, &mut body);
        tables.into_iter().for_each(|entries| entries.write(layout, &mut body));
        body.hash(&mut hasher);
        let tag = hasher.finish().max(1);
        write_tag(tag, &mut body);
        (body, tag)
    }

    /// The beats, the arcs with a row of zeros for the beats that follow the last vertex, and the
    /// terms of the multipliers.
    fn lone_engine(&self, lookups: &Lookups) -> Vec<Entries> {
        let (machine, layout) = (self.machine, &self.layout);
        let (fields, taps) = (&layout.engines[0].beats, &layout.engines[0].arcs);
        let (mut beats, width) =
            (Entries::new(&fields.table, beat_count(machine)), taps.taps.len());
        let visits = Visits::of(machine, &layout.capacity, |beat| {
            fields.term.iter().for_each(|fields| set_term(&mut beats, fields, beat));
        });
        let of_vertex = |vertex| arcs_of(machine, &self.places, self.order.len(), vertex);
        let all_arcs =
            Vec::from_iter(self.order.iter().map(|&vertex| Vec::from_iter(of_vertex(vertex))));
        let parts = |arcs: &Vec<_>| arcs.len().div_ceil(width).max(1);
        let mut rows = Entries::new(&taps.table, all_arcs.iter().map(parts).sum::<usize>() + 1);
        let mut first_row = 0;
        for (arcs, &(_, Beats { scouting, weighing }, first)) in
            all_arcs.iter().zip(&visits.vertices)
        {
            // Beats that only a term needs show the last arcs again, so that a borrowed candidate stays.
            let last_part = parts(arcs) - 1;
            let weighings = (0..weighing).map(|part| (part.min(last_part), part <= last_part));
            let scouts = (1..=scouting).map(|part| (part, false));
            for (at, (part, weighs)) in (first..).zip(scouts.chain(weighings)) {
                beats.set_any(at, fields.part, part as i64);
                beats.set_any(at, fields.weighs, weighs);
                let (entries, row) = match fields.weighs {
                    Some(_) => (&mut rows, first_row + part),
                    None => (&mut beats, at),
                };
                for (tap, &arc) in taps.taps.iter().zip(&arcs[part * width..]) {
                    entries.set(row, tap.address, arc.place);
                    show(
                        entries,
                        row,
                        tap,
                        Arc { weight: if weighs { arc.weight } else { 0 }, ..arc },
                        lookups,
                    );
                }
            }
            beats.set(first + scouting + weighing - 1, fields.last, true);
            first_row += last_part + 1;
        }
        let terms = layout
            .rows
            .iter()
            .flat_map(|rows| [self.charges(&rows.charges, &visits), self.count(&rows.count)]);
        [beats, rows].into_iter().chain(terms).collect()
    }

    /// The beats of each engine. An arc's address goes to the engine that holds its other end.
    fn several_engines(&self, lookups: &Lookups) -> Vec<Entries> {
        let (engines, count) = (&self.layout.engines, self.layout.engines.len());
        let Timetable { shown, last_beats, beats } =
            Timetable::of(self.machine, &self.layout.capacity);
        let mut all =
            Vec::from_iter(engines.iter().map(|own| Entries::new(&own.beats.table, beats)));
        for (place, at) in last_beats.into_iter().enumerate() {
            all[place % count].set(at, engines[place % count].beats.last, true);
        }
        for Shown { at, engine, tap, arc } in shown {
            let (address, source) = (arc.place as usize / count, arc.place as usize % count);
            all[source].set(at, engines[source].arcs.taps[tap].address, address as i64);
            let fields = &engines[engine].arcs.taps[tap];
            all[engine].set_any(at, fields.source, source as i64);
            all[engine].set_any(at, fields.number, arc.number);
            show(&mut all[engine], at, fields, arc, lookups);
        }
        all
    }

    /// The row after an engine's last vertex is in use too, by the beats that follow it.
    fn vertices(&self, engine: usize) -> Entries {
        let (machine, fields) = (self.machine, &self.layout.engines[engine].vertices);
        let own = self.order.iter().skip(engine).step_by(self.layout.engines.len());
        let mut entries = Entries::new(&fields.table, own.len() + 1);
        for (row, &vertex) in own.enumerate() {
            entries.set(row, fields.salt, Salt::of(vertex).0);
            entries.set(row, fields.degree, machine.graph.degree(vertex) as i64);
            for (index, counter) in machine.counters.iter().enumerate() {
                entries.set(row, fields.weight[index], counter.weight(vertex));
                entries.set(row, fields.response[index], counter.response(vertex));
            }
            if let Some([last_state, is_ordered]) = fields.domain {
                entries.set(row, last_state, machine.domain(vertex).states - 1);
                entries.set(row, is_ordered, machine.domain(vertex).is_ordered);
            }
        }
        entries
    }

    /// A problem without rows gets one that is all zeros, for the beats that have no term.
    fn live_goals(&self, fields: &LiveGoalFields) -> Entries {
        let rows = self.machine.live.as_ref().map_or(&[][..], |live| &live.rows);
        let mut entries = Entries::new(&fields.table, rows.len().max(1));
        for (at, (given, (row, _))) in rows.iter().zip(narrowed_rows(self.machine)).enumerate() {
            // Nothing is left of a distance that is shifted further.
            let coarseness = row.coarseness.min(fields.bounds[0].bits as u32);
            let shifts = [coarseness, row.unit_shift, row.kappa_shift.min(OFF.into())];
            fields
                .shifts
                .iter()
                .zip(shifts)
                .for_each(|(&field, shift)| entries.set(at, field, shift));
            entries.set(at, fields.bounds[0], row.low);
            entries.set(at, fields.bounds[1], row.high);
            entries.set(at, fields.is_equality, given.low == given.high);
            entries.set(at, fields.has_weight, row.kind == RowKind::Hard);
            if let RowKind::Soft(cost) = row.kind {
                entries.set(at, fields.cost, cost);
            } else {
                entries.set(at, fields.is_hard, true);
                entries.set(at, fields.limit, row.limit);
            }
        }
        entries
    }

    fn charges(&self, fields: &ChargeFields, visits: &Visits) -> Entries {
        let mut entries = Entries::new(&fields.table, beat_count(self.machine));
        for &(vertex, beats, first) in &visits.vertices {
            for (at, term) in (first + beats.scouting..).zip(self.machine.terms_of(vertex)) {
                entries.set(at, fields.row, term.row);
                entries.set(at, fields.state, term.state);
                entries.set(at, fields.response, term.response);
            }
        }
        entries
    }

    fn count(&self, fields: &CountFields) -> Entries {
        let mut by_row = self.machine.terms_by_row();
        by_row.resize(by_row.len().max(1), Vec::new());
        let (mut entries, mut at) = (Entries::new(&fields.table, count_length(self.machine)), 0);
        for terms in by_row {
            for (vertex, term) in terms {
                entries.set(at, fields.slot, self.places[vertex] as i64);
                entries.set(at, fields.state, term.state);
                entries.set(at, fields.weight, term.weight);
                at += 1;
            }
            entries.set(at, fields.is_turn, true);
            at += 1;
        }
        entries
    }
}

/// Sets what a tap needs to weigh `arc`.
fn show(entries: &mut Entries, row: usize, tap: &TapFields, arc: Arc, lookups: &Lookups) {
    entries.set(row, tap.weight, arc.weight);
    if let Some([origin, is_full]) = tap.lookup {
        let lookup = lookups.get(arc.table);
        entries.set(row, origin, lookup.origin as i64);
        entries.set(row, is_full, lookup.is_full);
    }
}

fn set_term(beats: &mut Entries, fields: &TermFields, beat: TermBeat) {
    beats.set(beat.at, fields.row, beat.term.row);
    beats.set(beat.at, fields.previous, beat.previous as i64);
    beats.set(beat.at, fields.state, beat.term.state.unwrap_or(1));
    beats.set_any(beat.at, fields.is_linear, beat.term.state.is_none());
    beats.set(beat.at, fields.weight, beat.term.weight);
    beats.set(beat.at, fields.continues, beat.continues);
    beats.set(beat.at, fields.ends, beat.ends);
    beats.set(beat.at, fields.is_turn, beat.is_turn);
}
