//! Lays a sweep out as a list of beats, with the waits that let each read see every earlier move.

use std::sync::OnceLock;

use super::{Depths, Pauses, Timetable, places};
use crate::machine::{Capacity, LiveTerm, Machine, Proposal};

/// What is worked out once for a problem on a streamed machine. It does not depend on the lanes.
#[derive(Debug)]
pub struct Sweep {
    /// The length of the list of beats.
    pub beats: usize,
    /// The commands that load the problem, and their tag, once a launch has needed them.
    pub(crate) upload: OnceLock<(Vec<u32>, u64)>,
}

impl PartialEq for Sweep {
    fn eq(&self, other: &Self) -> bool {
        self.beats == other.beats
    }
}

impl Sweep {
    /// That of `machine`, on hardware of this capacity.
    pub fn of(machine: &Machine, capacity: &Capacity) -> Self {
        let beats = match capacity.engines {
            1 => Visits::of(machine, capacity, |_| ()).beats,
            _ => Timetable::of(machine, capacity).beats,
        };
        Self { beats, upload: OnceLock::new() }
    }
}

/// Whether the memories hold the sweep of a problem that is within the capacity.
pub(in crate::machine) fn sweep_fits(machine: &Machine, capacity: &Capacity) -> bool {
    capacity.engines == 1 || Sweep::of(machine, capacity).beats <= Depths::of(capacity).beats
}

/// What a tap reads: a neighbour, or the anchor of a state that has a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Arc {
    /// The place of the other end.
    pub place: u32,
    /// Its weight.
    pub weight: i16,
    /// Its number among the neighbours, from 1; 0 for a field.
    pub number: u32,
    /// Its table, unless it is the Potts table.
    pub table: Option<u32>,
}

/// The arcs of a free vertex: its neighbours in order, as the neighbour rule numbers them, then its
/// fields. `anchors` is the place of the first anchor.
pub fn arcs_of<'a>(
    machine: &'a Machine,
    places: &'a [usize],
    anchors: usize,
    vertex: usize,
) -> impl Iterator<Item = Arc> + 'a {
    let (graph, tables) = (&machine.graph, machine.tables.as_ref());
    let neighbours = graph.arc_range(vertex).zip(graph.arcs(vertex)).zip(1..);
    let neighbours = neighbours.map(move |((arc, (other, weight)), number)| Arc {
        place: places[other] as u32,
        weight,
        number,
        table: tables.map(|tables| tables.of_arc[arc]),
    });
    let fields = (anchors as u32..).zip(machine.fields_of(vertex)).filter(|field| *field.1 != 0);
    neighbours.chain(fields.map(|(place, &weight)| Arc { place, weight, number: 0, table: None }))
}

/// The beats of one vertex on a lone engine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Beats {
    /// Those that come first and weigh nothing. They show the neighbour rule the neighbours beyond
    /// the first beat's, since the candidate must be known before any gain is added up.
    pub scouting: usize,
    /// Those that add up the gain. Each has room for one of the vertex's terms too.
    pub weighing: usize,
}

impl Beats {
    /// The beats of a free vertex, each of so many arcs.
    pub fn of(machine: &Machine, taps: usize, vertex: usize) -> Self {
        let degree = machine.graph.degree(vertex);
        let fields = machine.fields_of(vertex).iter().filter(|&&field| field != 0).count();
        let terms = live_terms(machine, vertex).len() + machine.terms_of(vertex).len();
        Self {
            scouting: match machine.proposal {
                Proposal::Ring | Proposal::Any => 0,
                Proposal::Neighbour => degree.saturating_sub(1) / taps,
            },
            weighing: (degree + fields).div_ceil(taps).max(terms).max(1),
        }
    }
}

fn live_terms(machine: &Machine, vertex: usize) -> &[LiveTerm] {
    machine.live.as_ref().map_or(&[], |live| live.terms_of(vertex))
}

/// A beat that works on a live row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TermBeat {
    /// The beat's address.
    pub at: usize,
    /// The term. A row's turn has one of weight 0.
    pub term: LiveTerm,
    /// The place of the vertex that worked on the row last. If none has in this sweep, any serves.
    pub previous: usize,
    /// Whether the beat before has a term of the same vertex and row.
    pub continues: bool,
    /// Whether it is the last such term.
    pub ends: bool,
    /// Whether it is the row's turn to learn, after the last vertex.
    pub is_turn: bool,
}

/// The sweep of a lone engine.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Visits {
    /// Each free vertex in turn, with its beats and the address of the first.
    pub vertices: Vec<(usize, Beats, usize)>,
    /// The length of the list.
    pub beats: usize,
}

impl Visits {
    /// The sweep of `machine`, on hardware of this capacity. `hear` is given each beat that works on
    /// a live row.
    pub fn of(machine: &Machine, capacity: &Capacity, hear: impl FnMut(TermBeat)) -> Self {
        let (taps, pauses) = (capacity.taps(), Pauses::of(capacity));
        if capacity.live {
            return Self::live(machine, taps, pauses, hear);
        }
        let mut visits = Self::default();
        for group in &machine.groups {
            for vertex in group.iter().map(|&vertex| vertex as usize) {
                visits.push(vertex, Beats::of(machine, taps, vertex), visits.beats);
            }
            visits.beats += pauses.drain;
        }
        Self { beats: visits.beats.max(pauses.drain), ..visits }
    }

    fn push(&mut self, vertex: usize, beats: Beats, first: usize) {
        self.vertices.push((vertex, beats, first));
        self.beats = first + beats.scouting + beats.weighing;
    }

    /// A vertex waits only as long as its own neighbours and rows need. Its terms take its last
    /// beats, and those of the rows that were touched latest come last.
    fn live(
        machine: &Machine,
        taps: usize,
        pauses: Pauses,
        mut hear: impl FnMut(TermBeat),
    ) -> Self {
        let (mut visits, places) = (Self::default(), places(machine));
        let row_count = machine.live.as_ref().map_or(0, |live| live.rows.len());
        // For each row, the first beat that may read it and the place of its last vertex.
        let mut rows = vec![(0, 0); row_count];
        let (mut settled, mut chunks) = (Vec::new(), Vec::new());
        for (place, &vertex) in machine.groups.iter().flatten().enumerate() {
            let (beats, terms) =
                (Beats::of(machine, taps, vertex as usize), live_terms(machine, vertex as usize));
            let neighbours = machine.graph.neighbours(vertex as usize).iter();
            let earlier = neighbours.filter_map(|&other| settled.get(places[other as usize]));
            let mut first = earlier.copied().fold(visits.beats, usize::max);
            chunks.clear();
            chunks.extend(terms.chunk_by(|a, b| a.row == b.row));
            chunks.sort_by_key(|chunk| rows[chunk[0].row as usize].0.max(first));
            let lead = beats.scouting + beats.weighing - terms.len();
            let mut length = lead;
            for chunk in &chunks {
                length += chunk.len();
                first = first.max((rows[chunk[0].row as usize].0 + 1).saturating_sub(length));
            }
            visits.push(vertex as usize, beats, first);
            let mut at = first + lead;
            for chunk in &chunks {
                let row = &mut rows[chunk[0].row as usize];
                let (_, previous) =
                    std::mem::replace(row, (visits.beats + pauses.row_drain, place));
                for (index, &term) in chunk.iter().enumerate() {
                    let (continues, ends) = (index > 0, index + 1 == chunk.len());
                    let is_turn = false;
                    hear(TermBeat { at, term, previous, continues, ends, is_turn });
                    at += 1;
                }
            }
            settled.push(visits.beats + pauses.drain);
        }
        // No row learns before it is known whether the last move made the sweep feasible.
        let turns = visits.beats + pauses.drain.max(pauses.row_drain);
        rows.iter().enumerate().for_each(|(row, &(_, previous))| {
            hear(TermBeat {
                at: turns + row,
                term: LiveTerm { row: row as u32, state: None, weight: 0 },
                previous,
                continues: false,
                ends: true,
                is_turn: true,
            })
        });
        Self { beats: turns + row_count + pauses.row_drain, ..visits }
    }
}
