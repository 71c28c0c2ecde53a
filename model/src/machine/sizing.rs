//! Chooses the capacity of a streamed machine, and refuses a problem that it cannot hold.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Machine;
use super::capacity::{Capacity, Revision, USUAL_LANES, signed_bits};
use super::streamed::{Layout, live_bits, sweep_fits, table_entries};
use crate::board::Board;
use crate::weighting::RowKind;
use crate::{Graph, Proposal};

/// Lanes times constraints, beyond which the controllers take too many of the U250's LUTs.
const MOST_CONTROLLERS: usize = 512;

/// Why a streamed machine cannot be built, or cannot hold a problem.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CapacityError {
    /// A limit was asked for that no machine can have.
    #[error("{flag} must be from {} to {}, not {value}", .range.start(), .range.end())]
    Range {
        /// The flag that sets the limit.
        flag: &'static str,
        /// The values that it takes.
        range: RangeInclusive<usize>,
        /// The value given.
        value: usize,
    },
    /// The problem passes one limit or more.
    #[error(
        "the problem does not fit the streamed machine: {passed}. This one would hold it: \
         pdit generate --arch streamed {enough} -o DIR"
    )]
    Exceeded {
        /// Each limit passed, with what the problem needs.
        passed: String,
        /// The machine with just those limits raised.
        enough: Box<Capacity>,
    },
    /// A limit was given for an architecture that has none.
    #[error(
        "{0} sizes the streamed architecture, and the others are wired for one graph; \
         add --arch streamed or leave it out"
    )]
    NotStreamed(&'static str),
    /// Room for terms was asked of a machine without rows.
    #[error(
        "--max-terms sizes the rows, and this machine has none; add --max-rows or leave it out"
    )]
    TermsWithoutRows,
    /// Two parts were asked for that no machine has together.
    #[error("a streamed machine cannot have both {0} and {1}")]
    Conflict(&'static str, &'static str),
}

/// The capacity asked of a streamed machine. What is left out suits the problem.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Sizing {
    /// The most vertices.
    pub vertices: Option<usize>,
    /// The most edges.
    pub edges: Option<usize>,
    /// The most states.
    pub states: Option<usize>,
    /// The bits of an edge's weight or a field.
    pub weight_bits: Option<u32>,
    /// The bits of a vertex's weight in a constraint.
    pub vertex_weight_bits: Option<u32>,
    /// The most constraints.
    pub constraints: Option<usize>,
    /// The most rows with a multiplier.
    pub rows: Option<usize>,
    /// The most terms of all rows together.
    pub terms: Option<usize>,
    /// The most entries of all J(s_i, s_j) tables together.
    pub table_entries: Option<usize>,
    /// The replicas that run at once.
    pub lanes: Option<usize>,
    /// The vertices that each lane works on at once.
    pub engines: Option<usize>,
    /// Whether the rows are live.
    pub live: Option<bool>,
    /// The latest, unless a design that was built earlier says otherwise.
    pub revision: Revision,
}

/// One member of a [`Capacity`], as the user meets it.
struct Limit {
    flag: &'static str,
    unit: &'static str,
    range: RangeInclusive<usize>,
}

const ROWS_FLAG: &str = "--max-rows";
const TERMS_FLAG: &str = "--max-terms";
const TABLES_FLAG: &str = "--max-table-entries";
const ENGINES_FLAG: &str = "--engines";

/// In the order of [`Sizing::values`].
const LIMITS: [Limit; 11] = [
    Limit { flag: "--max-vertices", unit: "vertices", range: 1..=Graph::MAX_VERTICES },
    Limit { flag: "--max-edges", unit: "edges", range: 0..=Graph::MAX_EDGES },
    Limit { flag: "--max-states", unit: "states", range: 2..=Machine::MAX_STATES },
    Limit { flag: "--weight-bits", unit: "bits an edge weight", range: 2..=16 },
    Limit { flag: "--vertex-weight-bits", unit: "bits a vertex weight", range: 2..=31 },
    Limit { flag: "--max-constraints", unit: "constraints", range: 0..=4096 },
    Limit { flag: ROWS_FLAG, unit: "rows", range: 0..=Graph::MAX_VERTICES },
    Limit { flag: TERMS_FLAG, unit: "terms", range: 0..=Graph::MAX_EDGES },
    Limit { flag: TABLES_FLAG, unit: "table entries", range: 0..=1 << 30 },
    Limit { flag: "--lanes", unit: "lanes", range: 1..=Capacity::MOST_LANES },
    Limit { flag: ENGINES_FLAG, unit: "engines", range: 1..=Capacity::MOST_ENGINES },
];

impl Sizing {
    /// Everything suits the problem.
    pub const AUTOMATIC: Self = Self {
        vertices: None,
        edges: None,
        states: None,
        weight_bits: None,
        vertex_weight_bits: None,
        constraints: None,
        rows: None,
        terms: None,
        table_entries: None,
        lanes: None,
        engines: None,
        live: None,
        revision: Revision::Third,
    };

    fn values(&self) -> [Option<usize>; 11] {
        let [weight, vertex_weight] =
            [self.weight_bits, self.vertex_weight_bits].map(|bits| Some(bits? as usize));
        let Self { vertices, edges, states, constraints, rows, terms, lanes, .. } = *self;
        let (entries, engines) = (self.table_entries, self.engines);
        [
            vertices,
            edges,
            states,
            weight,
            vertex_weight,
            constraints,
            rows,
            terms,
            entries,
            lanes,
            engines,
        ]
    }

    /// The limits that are set, with their values.
    fn given(&self) -> impl Iterator<Item = (Limit, usize)> {
        LIMITS.into_iter().zip(self.values()).filter_map(|(limit, value)| Some((limit, value?)))
    }

    /// Refuses any limit, on behalf of the architectures that have none.
    pub(super) fn ensure_automatic(&self) -> Result<(), CapacityError> {
        self.given().next().map_or(Ok(()), |(limit, _)| Err(CapacityError::NotStreamed(limit.flag)))
    }

    /// The capacity asked for, with `usual` filling the gaps.
    pub(super) fn resolve(&self, usual: Capacity) -> Result<Capacity, CapacityError> {
        if let Some((Limit { flag, range, .. }, value)) =
            self.given().find(|(limit, value)| !limit.range.contains(value))
        {
            return Err(CapacityError::Range { flag, range, value });
        }
        let (rows, live) = (self.rows.unwrap_or(usual.rows), self.live.unwrap_or(usual.live));
        let terms = self.terms.unwrap_or(if rows > 0 { usual.terms } else { 0 });
        if rows == 0 && terms > 0 {
            return Err(CapacityError::TermsWithoutRows);
        }
        let capacity = Capacity {
            vertices: self.vertices.unwrap_or(usual.vertices),
            edges: self.edges.unwrap_or(usual.edges),
            states: self.states.unwrap_or(usual.states),
            weight_bits: self.weight_bits.unwrap_or(usual.weight_bits),
            vertex_weight_bits: self.vertex_weight_bits.unwrap_or(usual.vertex_weight_bits),
            constraints: self.constraints.unwrap_or(if live { 0 } else { usual.constraints }),
            rows,
            terms,
            table_entries: self.table_entries.unwrap_or(usual.table_entries),
            lanes: usual.lanes,
            engines: self.engines.unwrap_or(usual.engines),
            live,
            revision: self.revision,
        };
        capacity.ensure_buildable()?;
        Ok(Capacity { lanes: self.lanes.unwrap_or_else(|| capacity.usual_lanes()), ..capacity })
    }
}

impl From<Capacity> for Sizing {
    fn from(capacity: Capacity) -> Self {
        Self {
            vertices: Some(capacity.vertices),
            edges: Some(capacity.edges),
            states: Some(capacity.states),
            weight_bits: Some(capacity.weight_bits),
            vertex_weight_bits: Some(capacity.vertex_weight_bits),
            constraints: Some(capacity.constraints),
            rows: Some(capacity.rows),
            terms: Some(capacity.terms),
            table_entries: Some(capacity.table_entries),
            lanes: Some(capacity.lanes),
            engines: Some(capacity.engines),
            live: Some(capacity.live),
            revision: capacity.revision,
        }
    }
}

impl Capacity {
    fn ensure_buildable(&self) -> Result<(), CapacityError> {
        let is_earlier = self.revision < Revision::Third;
        let earlier = "the launch format of an earlier release";
        let conflicts = [
            (self.live && self.constraints > 0, "live rows", "--max-constraints above 0"),
            (self.live && self.engines > 1, "live rows", "several --engines"),
            (self.rows > 0 && self.engines > 1, "rows", "several --engines"),
            (is_earlier && self.live, "live rows", earlier),
            (is_earlier && self.table_entries > 0, "tables", earlier),
            (is_earlier && self.engines > 1, "several --engines", earlier),
        ];
        let conflict = conflicts.into_iter().find(|conflict| conflict.0);
        conflict.map_or(Ok(()), |(_, one, other)| Err(CapacityError::Conflict(one, other)))
    }

    /// The least capacity that holds the problem of `machine`.
    pub fn needed_by(machine: &Machine) -> Self {
        let fields = machine.fields.as_deref().unwrap_or_default();
        let live_rows = machine.live.as_ref().map_or(&[][..], |live| &live.rows);
        let costs = live_rows.iter().filter_map(|row| match &row.kind {
            RowKind::Soft(cost) => Some(cost),
            RowKind::Hard | RowKind::MeanField => None,
        });
        let weights = machine.graph.stored_weights().iter().chain(fields).chain(costs);
        let weighted = machine.counters.iter().filter(|counter| counter.weights.is_some());
        let vertex_weights = weighted.flat_map(|counter| {
            machine.groups.iter().flatten().map(|&vertex| counter.weight(vertex as usize))
        });
        let terms = machine.rows.iter().flat_map(|rows| rows.terms().map(|(_, term)| term.weight));
        let field_arcs = fields.iter().filter(|&&field| field != 0).count();
        Self {
            vertices: machine.vertex_count(),
            edges: machine.graph.edge_count() + field_arcs.div_ceil(2),
            states: machine.states,
            weight_bits: signed_bits(weights.map(|&weight| weight.into())),
            vertex_weight_bits: signed_bits(vertex_weights.chain(terms)).max(live_bits(machine)),
            constraints: machine.counters.len(),
            rows: machine.row_count() + live_rows.len(),
            terms: machine.rows.as_ref().map_or(0, |rows| rows.term_count())
                + machine.live.as_ref().map_or(0, |live| live.terms().len()),
            table_entries: table_entries(machine),
            lanes: 1,
            engines: 1,
            live: machine.live.is_some(),
            revision: Revision::Third,
        }
    }

    /// The capacity for the problem of `machine`: what `sizing` sets, and otherwise what suits it.
    pub(super) fn for_problem(machine: &Machine, sizing: &Sizing) -> Result<Self, CapacityError> {
        let mut usual = Self { lanes: USUAL_LANES, ..Self::needed_by(machine) };
        // Multilevel runs and merges add weights up. Live rows and the leanest engines run neither.
        if !usual.live
            && (Self { engines: sizing.engines.unwrap_or(1), ..usual }).has_neighbour_rule()
        {
            usual.weight_bits = Self::GENERAL.weight_bits;
            usual.vertex_weight_bits = Self::GENERAL.vertex_weight_bits;
        }
        // Hardware that exists is refused below, with the command for a machine that would do.
        if sizing.revision < Revision::Third {
            (usual.live, usual.table_entries) = (false, 0);
        }
        let capacity = sizing.resolve(usual)?;
        let roomy = capacity.with_room_for(machine);
        let capacity = Self {
            edges: sizing.edges.unwrap_or(roomy.edges),
            constraints: sizing.constraints.unwrap_or(roomy.constraints),
            ..capacity
        };
        capacity.check(machine, capacity.edges == roomy.edges).map(|()| capacity)
    }

    /// The same, raised until its engines have the problem's proposal rule, and memories that hold
    /// its sweep. One engine has both whenever it holds the problem at all.
    fn with_room_for(mut self, machine: &Machine) -> Self {
        if machine.proposal == Proposal::Neighbour && !self.has_neighbour_rule() {
            self.constraints = 1;
        }
        while self.vertices >= machine.vertex_count() && !sweep_fits(machine, &self) {
            self.edges += self.edges / 4 + 1;
        }
        self
    }

    /// Refuses a problem that passes any limit, and names a machine that would hold it.
    fn check(&self, machine: &Machine, holds_sweep: bool) -> Result<(), CapacityError> {
        let needed = Self::needed_by(machine);
        let mut passed: Vec<_> = (Sizing::from(*self).given().zip(Sizing::from(needed).given()))
            .filter(|((_, held), (_, needed))| needed > held)
            .map(|((Limit { flag, unit, .. }, held), (_, needed))| {
                format!("it needs {needed} {unit}, and {flag} is {held}")
            })
            .collect();
        let faults = [
            (needed.live && !self.live, "it needs live rows, and the machine has none"),
            (self.live && !needed.live, "it has no live rows, and the machine runs only those"),
            (
                machine.proposal == Proposal::Neighbour && !self.has_neighbour_rule(),
                "it needs the neighbour rule, which engines for two states and no constraint lack",
            ),
            (
                passed.is_empty() && !holds_sweep,
                "its sweep is longer than the engines' memories, which --max-edges sizes",
            ),
        ];
        passed.extend(faults.iter().filter(|fault| fault.0).map(|fault| fault.1.to_owned()));
        if passed.is_empty() {
            return Ok(());
        }
        let rows = self.rows.max(needed.rows);
        let enough = Self {
            vertices: self.vertices.max(needed.vertices),
            edges: self.edges.max(needed.edges),
            states: self.states.max(needed.states),
            weight_bits: self.weight_bits.max(needed.weight_bits),
            vertex_weight_bits: self.vertex_weight_bits.max(needed.vertex_weight_bits),
            constraints: if needed.live { 0 } else { self.constraints.max(needed.constraints) },
            rows,
            terms: self.terms.max(needed.terms),
            table_entries: self.table_entries.max(needed.table_entries),
            engines: if needed.live || rows > 0 { 1 } else { self.engines },
            lanes: self.lanes,
            ..needed
        };
        let enough = enough.with_room_for(machine);
        let enough = Box::new(Self { lanes: enough.usual_lanes(), ..enough });
        Err(CapacityError::Exceeded { passed: passed.join("; "), enough })
    }

    /// As many of this capacity's lanes as the whole U250 has the memories for; at least 1. Lanes
    /// with live rows, tables or several engines are larger, so there are fewer.
    fn usual_lanes(&self) -> usize {
        let usable = Board::usual().free().usable();
        let fits = |&lanes: &usize| {
            let layout = Layout::of(&Self { lanes, ..*self });
            layout.ultra_rams() as u64 <= usable.ultra_rams
                && layout.row_block_rams() as u64 <= usable.block_rams
        };
        let cells =
            if self.live || self.table_entries > 0 { USUAL_LANES / 4 } else { Self::MOST_LANES };
        let cells = cells.min(MOST_CONTROLLERS / self.constraints.max(1));
        let most = self.lanes.min(if self.engines > 1 {
            cells.min(USUAL_LANES) / self.engines
        } else {
            cells
        });
        (1..=most).rev().find(fits).unwrap_or(1)
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let flag = |(limit, value): (Limit, usize)| format!("{} {value}", limit.flag);
        let applies = |(limit, value): &(Limit, usize)| match limit.flag {
            ROWS_FLAG | TERMS_FLAG => self.rows > 0 || self.live,
            TABLES_FLAG => *value > 0,
            ENGINES_FLAG => *value > 1,
            _ => true,
        };
        let sizing = Sizing::from(*self);
        let flags = sizing.given().filter(applies).map(flag);
        f.write_str(&Vec::from_iter(flags.chain(self.live.then(|| "--live-rows".into()))).join(" "))
    }
}
