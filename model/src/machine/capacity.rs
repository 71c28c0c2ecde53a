//! How much a streamed machine holds.

use serde::{Deserialize, Serialize};

/// The lanes of a machine whose size is left open. With one constraint they fit one SLR.
pub(super) const USUAL_LANES: usize = 128;
/// The most arcs in an engine's beat.
pub const TAPS: usize = 8;

/// A generation of the streamed machine. All give the same states, but in other clocks and from
/// other images.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Revision {
    /// That of launch version 1. The driver runs it, but it is no longer generated.
    First,
    /// That of launch version 2, of which the same holds.
    Second,
    /// The latest.
    #[default]
    Third,
}

impl Revision {
    /// Every revision, in the order of their launch versions.
    pub const ALL: [Self; 3] = [Self::First, Self::Second, Self::Third];

    /// The version of its images.
    pub fn launch_version(self) -> u32 {
        self as u32 + 1
    }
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
    /// The bits of an edge's weight, a field or a soft row's cost, the sign included.
    pub weight_bits: u32,
    /// The bits of a free vertex's weight in a constraint or a row, or of a live row's total, the
    /// sign included.
    pub vertex_weight_bits: u32,
    /// The most constraints.
    pub constraints: usize,
    /// The most rows. With 0 the multipliers are left out.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub rows: usize,
    /// The most terms of free vertices in all rows together.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub terms: usize,
    /// The most entries of all J(s_i, s_j) tables together. With 0 the tables are left out.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub table_entries: usize,
    /// The replicas that run at once.
    pub lanes: usize,
    /// The vertices that each lane works on at once.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub engines: usize,
    /// Whether the rows are live. Such a machine runs only jobs with live rows.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub live: bool,
    /// A manifest stores it as its launch version.
    #[serde(skip)]
    pub revision: Revision,
}

/// A design without multipliers is stored as the first release stored it.
pub(crate) fn is_zero(count: &usize) -> bool {
    *count == 0
}

fn one() -> usize {
    1
}

fn is_one(count: &usize) -> bool {
    *count == 1
}

impl Capacity {
    /// The most lanes of one compute unit.
    pub const MOST_LANES: usize = 1024;
    /// The most engines.
    pub const MOST_ENGINES: usize = 64;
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
        table_entries: 0,
        lanes: USUAL_LANES,
        engines: 1,
        live: false,
        revision: Revision::Third,
    };
    /// The same with multipliers. Its rows fill one block RAM for each of a lane's registers.
    pub const GENERAL_WITH_ROWS: Self = Self { rows: 1024, terms: 50_000, ..Self::GENERAL };

    /// The arcs in a beat. Each has a copy of the states to read from. A plain machine of one engine
    /// has [`TAPS`]; any other has as many as its average beat can use.
    pub fn taps(&self) -> usize {
        if self.engines == 1 && !self.live && self.table_entries == 0 {
            return TAPS;
        }
        let beats = self.vertices.max(self.terms);
        // Each tap of a machine with tables has two memories and a multiplier.
        let most = if self.table_entries > 0 { TAPS / 2 } else { TAPS };
        (2 * self.edges).div_ceil(beats).next_power_of_two().min(most)
    }

    /// Whether it has the neighbour rule. Engines for two free states leave it out: it would double
    /// their multipliers, and there is only one other state to propose.
    pub fn has_neighbour_rule(&self) -> bool {
        self.engines == 1 || self.states > 2 || self.constraints > 0
    }

    /// Whether its rows have multipliers alone.
    pub fn has_multipliers(&self) -> bool {
        self.rows > 0 && !self.live
    }
}

/// The bits that hold each of `values` in two's complement; at least 2.
pub(super) fn signed_bits(values: impl Iterator<Item = i32>) -> u32 {
    let magnitudes = values.fold(1, |all, value| all | (value ^ (value >> 31)));
    magnitudes.ilog2() + 2
}
