//! How much a streamed machine holds.

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Machine;
use super::streamed::Layout;
use crate::Graph;
use crate::kernel::Room;

/// The lanes of a machine whose size is left open. With one constraint they fit one SLR.
const USUAL_LANES: usize = 128;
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
        enough: Capacity,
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
}

/// A generation of the streamed machine. All give the same states, but in other clocks and from
/// other images.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Revision {
    /// That of launch version 1. The driver runs it, but it is no longer generated.
    First,
    /// The latest.
    #[default]
    Second,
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
    /// The replicas that run at once.
    pub lanes: Option<usize>,
    /// The latest, unless a design that was built earlier says otherwise.
    pub revision: Revision,
}

/// All that is wired into a streamed machine. It displays as the flags that generate it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Capacity {
    /// The most vertices.
    pub vertices: usize,
    /// The most edges. A field other than 0 takes the room of half an edge.
    pub edges: usize,
    /// The most states.
    pub states: usize,
    /// The bits of an edge's weight or a field, the sign included.
    pub weight_bits: u32,
    /// The bits of a free vertex's weight in a constraint or a row, the sign included.
    pub vertex_weight_bits: u32,
    /// The most constraints.
    pub constraints: usize,
    /// The most rows. With 0 the multipliers are left out.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rows: usize,
    /// The most terms of free vertices in all rows together.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub terms: usize,
    /// The replicas that run at once.
    pub lanes: usize,
    /// A manifest stores it as its launch version.
    #[serde(skip)]
    pub revision: Revision,
}

/// A design without multipliers is stored as the first release stored it.
pub(crate) fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// One member of a [`Capacity`], as the user meets it.
struct Limit {
    flag: &'static str,
    unit: &'static str,
    range: RangeInclusive<usize>,
}

const ROWS_FLAG: &str = "--max-rows";
const TERMS_FLAG: &str = "--max-terms";

/// In the order of [`Sizing::values`].
const LIMITS: [Limit; 9] = [
    Limit { flag: "--max-vertices", unit: "vertices", range: 1..=Graph::MAX_VERTICES },
    Limit { flag: "--max-edges", unit: "edges", range: 0..=Graph::MAX_EDGES },
    Limit { flag: "--max-states", unit: "states", range: 2..=Machine::MAX_STATES },
    Limit { flag: "--weight-bits", unit: "bits an edge weight", range: 2..=16 },
    Limit { flag: "--vertex-weight-bits", unit: "bits a vertex weight", range: 2..=31 },
    Limit { flag: "--max-constraints", unit: "constraints", range: 0..=4096 },
    Limit { flag: ROWS_FLAG, unit: "rows", range: 0..=Graph::MAX_VERTICES },
    Limit { flag: TERMS_FLAG, unit: "terms", range: 0..=Graph::MAX_EDGES },
    Limit { flag: "--lanes", unit: "lanes", range: 1..=Capacity::MOST_LANES },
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
        lanes: None,
        revision: Revision::Second,
    };

    fn values(&self) -> [Option<usize>; 9] {
        let [weight, vertex_weight] =
            [self.weight_bits, self.vertex_weight_bits].map(|bits| Some(bits? as usize));
        let Self { vertices, edges, states, constraints, rows, terms, lanes, .. } = *self;
        [vertices, edges, states, weight, vertex_weight, constraints, rows, terms, lanes]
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
        let rows = self.rows.unwrap_or(usual.rows);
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
            constraints: self.constraints.unwrap_or(usual.constraints),
            rows,
            terms,
            lanes: usual.lanes,
            revision: self.revision,
        };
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
            lanes: Some(capacity.lanes),
            revision: capacity.revision,
        }
    }
}

impl Capacity {
    /// The most lanes of one compute unit.
    pub const MOST_LANES: usize = 1024;
    /// The machine for the U250 when no problem is named.
    pub const GENERAL: Self = Self {
        vertices: 32_500,
        edges: 250_000,
        states: 32,
        weight_bits: 16,
        vertex_weight_bits: 31,
        constraints: 4,
        rows: 0,
        terms: 0,
        lanes: USUAL_LANES,
        revision: Revision::Second,
    };
    /// The same with multipliers. Its rows fill one block RAM for each of a lane's registers.
    pub const GENERAL_WITH_ROWS: Self = Self { rows: 1024, terms: 50_000, ..Self::GENERAL };

    /// The least capacity that holds the problem of `machine`.
    pub fn needed_by(machine: &Machine) -> Self {
        let fields = machine.fields.as_deref().unwrap_or_default();
        let weights = machine.graph.stored_weights().iter().chain(fields);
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
            vertex_weight_bits: signed_bits(vertex_weights.chain(terms)),
            constraints: machine.counters.len(),
            rows: machine.row_count(),
            terms: machine.rows.as_ref().map_or(0, |rows| rows.term_count()),
            lanes: 1,
            revision: Revision::Second,
        }
    }

    /// The capacity that suits the problem of `machine`. Its weights have their full width, since
    /// a multilevel run adds them up.
    pub(super) fn suited_to(machine: &Machine) -> Self {
        let Self { weight_bits, vertex_weight_bits, lanes, .. } = Self::GENERAL;
        Self { weight_bits, vertex_weight_bits, lanes, ..Self::needed_by(machine) }
    }

    /// Refuses a problem that passes any limit, and names a machine that would hold it.
    pub fn check(&self, machine: &Machine) -> Result<(), CapacityError> {
        let needed = Self::needed_by(machine);
        let passed: Vec<String> = (Sizing::from(*self).given().zip(Sizing::from(needed).given()))
            .filter(|((_, held), (_, needed))| needed > held)
            .map(|((Limit { flag, unit, .. }, held), (_, needed))| {
                format!("it needs {needed} {unit}, and {flag} is {held}")
            })
            .collect();
        if passed.is_empty() {
            return Ok(());
        }
        let enough = Self {
            vertices: self.vertices.max(needed.vertices),
            edges: self.edges.max(needed.edges),
            states: self.states.max(needed.states),
            weight_bits: self.weight_bits.max(needed.weight_bits),
            vertex_weight_bits: self.vertex_weight_bits.max(needed.vertex_weight_bits),
            constraints: self.constraints.max(needed.constraints),
            rows: self.rows.max(needed.rows),
            terms: self.terms.max(needed.terms),
            lanes: self.lanes,
            revision: Revision::Second,
        };
        let enough = Self { lanes: enough.usual_lanes(), ..enough };
        Err(CapacityError::Exceeded { passed: passed.join("; "), enough })
    }

    /// As many of this capacity's lanes as the whole U250 has the memories for; at least 1.
    fn usual_lanes(&self) -> usize {
        let usable = Room::card().usable();
        let fits = |&lanes: &usize| {
            let layout = Layout::of(&Self { lanes, ..*self });
            layout.ultra_rams() as u64 <= usable.ultra_rams
                && layout.row_block_rams() as u64 <= usable.block_rams
        };
        let most = self.lanes.min(MOST_CONTROLLERS / self.constraints.max(1));
        (1..=most).rev().find(fits).unwrap_or(1)
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let flag = |(limit, value): (Limit, usize)| format!("{} {value}", limit.flag);
        let applies = |(limit, _): &(Limit, usize)| {
            self.rows > 0 || ![ROWS_FLAG, TERMS_FLAG].contains(&limit.flag)
        };
        f.write_str(
            &Sizing::from(*self).given().filter(applies).map(flag).collect::<Vec<_>>().join(" "),
        )
    }
}

/// The bits that hold each of `values` in two's complement; at least 2.
fn signed_bits(values: impl Iterator<Item = i32>) -> u32 {
    let magnitudes = values.fold(1, |all, value| all | (value ^ (value >> 31)));
    magnitudes.ilog2() + 2
}
