//! The timing of the interleaved architecture.
//!
//! Replicas follow one another around a ring of pipeline stages, one in each. A lap is a sweep, so
//! there are as many replicas in flight as clocks in a lap, and one sweep ends at every clock.

use super::{Machine, PRICING_CLOCKS, Proposal};

/// The terms that one module of an adder tree takes: six to a LUT, and then a power of two.
pub const TERMS_PER_BRANCH: usize = 48;
/// The registers on the way from the controller to a cell: one for its color, one for its tile.
pub const RELAY_CLOCKS: usize = 2;

/// The clocks in which a pair's entry is found in its table, and weighed.
const TABLE_CLOCKS: usize = 3;

/// The stages of a cell, counted from when it reads the key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CellTimeline {
    /// It holds its candidate.
    pub candidate: usize,
    /// It holds the gain.
    pub gain: usize,
    /// It holds the gain less the rows' charges; the same stage as `gain` without multipliers.
    pub priced: usize,
    /// It holds the logit.
    pub logit: usize,
    /// It holds its new state.
    pub state: usize,
}

impl CellTimeline {
    /// It holds its draw.
    pub const DRAWN: usize = 2;
    /// It reads its own last state.
    pub const CURRENT: usize = 2;
    /// It reads its neighbours' states.
    pub const NEIGHBOURS: usize = 3;

    /// A color reads its neighbours as soon as the color before has its states.
    fn color_step(self) -> usize {
        self.state - Self::NEIGHBOURS
    }
}

/// The stages of a lap, counted from the head of the ring, where replicas enter and leave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Timeline {
    /// The stages of every cell, after the [start](Self::color_start) of its color.
    pub cell: CellTimeline,
    /// The cells of the first color read the key.
    first_color: usize,
    /// The clocks from a tile's prices to the charges of its cells.
    pub charging: usize,
    /// All colors have their new states.
    pub swept: usize,
    /// The populations, the rows' totals and the cost are known.
    pub counted: usize,
    /// The filters and the multipliers hold their new values.
    pub filtered: usize,
    /// The best-state register holds its new value.
    pub kept: usize,
    /// The length of a lap.
    pub period: usize,
}

impl Timeline {
    /// The step has been read from the schedule memory.
    pub const STEP: usize = 2;
    /// The pressures are known.
    pub const PRESSURE: usize = Self::STEP + 5;
    /// The prices are known.
    pub const PRICE: usize = 2;

    /// The timeline of `machine`.
    pub fn of(machine: &Machine) -> Self {
        let (graph, vertices) = (&machine.graph, machine.vertex_count());
        let (has_fields, has_tables) = (machine.fields.is_some(), machine.tables.is_some());
        let looking_up = if has_tables { TABLE_CLOCKS } else { 0 };
        let weights_within = |low| match graph.uniform_weight() {
            _ if has_tables => false,
            Some(weight) => (low..=1).contains(&weight),
            None => graph.stored_weights().iter().all(|weight| (low..=1).contains(weight)),
        };
        let degree = (0..vertices).map(|vertex| graph.degree(vertex)).max().unwrap_or(0);
        let candidate = match machine.proposal {
            Proposal::Ring => 3,
            Proposal::Any => 4,
            Proposal::Neighbour => 5,
        };
        let gain_terms = degree + usize::from(has_fields);
        let summing = sum_clocks(gain_terms, weights_within(-1) && !has_fields);
        let gain = candidate + looking_up + 2 + summing;
        let weighted = machine.counters.iter().filter(|counter| counter.weights.is_some()).count();
        let unweighted = machine.counters.len() - weighted;
        let priced = gain + if machine.rows.is_some() { PRICING_CLOCKS } else { 0 };
        let logit = priced + 3 + sum_clocks(1 + weighted, false) + 2 * unweighted;
        let cell = CellTimeline { candidate, gain, priced, logit, state: logit + 4 };

        // The first color reads the pressures, damped and relayed, as soon as they can be there.
        let mut first_color = Self::PRESSURE + 1 + RELAY_CLOCKS - (gain - 1).min(Self::PRESSURE);
        let most_terms =
            (0..vertices).map(|vertex| machine.terms_of(vertex).len()).max().unwrap_or(0);
        let charging = 1 + sum_clocks(most_terms.min(machine.row_count()), false);

        let mut counting = tree_clocks(vertices, weighted == 0);
        if let Some(longest) = machine.terms_by_row().iter().map(Vec::len).max() {
            counting = tree_clocks(longest, false);
            first_color =
                first_color.max((Self::PRICE + RELAY_CLOCKS + charging).saturating_sub(candidate));
        }
        if machine.keep_best {
            let terms = graph.edge_count() + if has_fields { vertices } else { 0 };
            counting =
                counting.max(looking_up + tree_clocks(terms, weights_within(0) && !has_fields));
        }
        let swept =
            first_color + machine.groups.len() * cell.color_step() + CellTimeline::NEIGHBOURS;
        let counted = swept + counting;
        let bounds = (machine.counters.len() * machine.states + machine.row_count()).max(2);
        let all_within = 2 + (bounds - 1).ilog(36) as usize;
        let filtered = counted + 7 + usize::from(machine.rows.is_some());
        let kept = counted + all_within + 2 + RELAY_CLOCKS;
        let period = filtered.max(kept) + 1;
        Self { cell, first_color, charging, swept, counted, filtered, kept, period }
    }

    /// When the cells of a color read the key.
    pub fn color_start(&self, color: usize) -> usize {
        self.first_color + color * self.cell.color_step()
    }
}

/// The most clocks that a pipelined sum takes. Single bits are first counted six at a time.
pub fn sum_clocks(terms: usize, are_bits: bool) -> usize {
    match terms {
        0 | 1 => 0,
        _ if are_bits => 1 + sum_clocks(terms.div_ceil(6), false),
        _ => terms.next_power_of_two().ilog2() as usize,
    }
}

/// The clocks to form `terms` terms, add those of each branch, and add the branches.
fn tree_clocks(terms: usize, are_bits: bool) -> usize {
    let branches = terms.div_ceil(TERMS_PER_BRANCH);
    1 + sum_clocks(terms.min(TERMS_PER_BRANCH), are_bits) + sum_clocks(branches, false)
}

pub(super) fn replicas_in_flight(machine: &Machine) -> usize {
    Timeline::of(machine).period
}

pub(super) fn sweep_period(machine: &Machine) -> u64 {
    Timeline::of(machine).period as u64
}
