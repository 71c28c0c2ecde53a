//! The machine description: a problem in the machine's integers. It feeds both the Verilog
//! generator and the simulators.

mod by_row;
mod capacity;
mod compile;
mod design;
pub mod folded;
pub mod interleaved;
mod latency;
mod live;
mod program;
mod quantise;
mod replica;
mod rows;
mod sizing;
pub mod streamed;
mod tables;
mod timing;

use std::sync::Arc;

pub(crate) use capacity::is_zero;
pub use capacity::{Capacity, Revision};
pub use compile::{CompileError, Compiled, compile};
pub(crate) use compile::{check_controller, compile_machine};
pub use design::{Architecture, Design, Proposal};
pub use latency::{BIAS_CYCLES, COUNT_CYCLES, PRICING_CLOCKS};
use live::LiveReplica;
pub use live::{LiveRows, LiveTerm};
pub use program::{Goal, Program, Step};
pub use quantise::rounds_costs;
pub use replica::Replica;
pub use rows::{RowTerm, Rows};
pub use sizing::{CapacityError, Sizing};
use streamed::Sweep;
pub use tables::{Table, TableKind, Tables};

use crate::arithmetic::{BetaFormat, RESPONSE_FRACTION, UNIT_RESPONSE, random_state};
use crate::board::Board;
use crate::noise::{Draw, Key, Salt};
use crate::{Domain, Graph, State};

/// All that is wired into a design. Anything that changes from run to run is in a [`Program`].
/// The streamed architecture has only its capacity wired in, and loads the rest at each launch.
#[derive(Debug, Clone, PartialEq)]
pub struct Machine {
    /// How the hardware is organised. It decides cycle counts, and never results.
    pub arch: Architecture,
    /// How a p-dit picks its candidate.
    pub proposal: Proposal,
    /// Whether there is a cost counter and a register of the best feasible state.
    pub keep_best: bool,
    /// The format of β.
    pub beta_format: BetaFormat,
    /// The number of states, Q: from 2 to [`Self::MAX_STATES`].
    pub states: usize,
    /// The states of each vertex, unless all take every state. Only a live machine has them.
    pub domains: Option<Vec<Domain>>,
    /// The couplings. An edge costs its weight while its ends differ, or with tables its weight
    /// times an entry.
    pub graph: Graph<i16>,
    /// The table of each arc, if the problem has any. The machine then has no counters and no
    /// rows but live ones.
    pub tables: Option<Tables>,
    /// Q fields for each vertex in turn, none negative. A state's field comes off the cost.
    pub fields: Option<Vec<i16>>,
    /// For each vertex, the state that it is held in, if any.
    pub fixed: Option<Vec<Option<State>>>,
    /// The free vertices by color, in the order of a sweep.
    pub groups: Vec<Vec<u32>>,
    /// The population counter of each constraint, under the paper's controller.
    pub counters: Vec<Counter>,
    /// The rows, if the machine has multipliers. It then has no counters.
    pub rows: Option<Rows>,
    /// The rows, if they are live. The machine then has no counters and no other rows.
    pub live: Option<LiveRows>,
    /// The size of the streamed architecture, which holds this problem; `None` for the others.
    pub capacity: Option<Capacity>,
    /// How that architecture sweeps this problem.
    pub sweep: Option<Arc<Sweep>>,
    /// Which cell of the folded architecture serves which vertex; `None` for the others.
    pub fold: Option<folded::Fold>,
    /// What it is generated for. That decides where memories lie, and no result, clock or fingerprint.
    pub board: Arc<Board>,
}

/// The weights with which one constraint counts vertices and pushes them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Counter {
    /// Each vertex's weight, or `None` for all 1. Their magnitudes add up to less than 2^30.
    pub weights: Option<Vec<i32>>,
    /// The controller works in units of 2^this, which is near a typical free vertex's weight.
    pub unit_shift: u32,
}

impl Counter {
    /// The weight of `vertex`.
    #[inline]
    pub fn weight(&self, vertex: usize) -> i32 {
        self.weights.as_ref().map_or(1, |weights| weights[vertex])
    }

    /// The weight of a free vertex in the controller's units, in Q7.8.
    #[inline]
    pub fn response(&self, vertex: usize) -> i16 {
        self.weights.as_ref().map_or(UNIT_RESPONSE, |weights| {
            ((i64::from(weights[vertex]) << RESPONSE_FRACTION) >> self.unit_shift) as i16
        })
    }
}

impl Machine {
    /// The most states that a machine can have: a state fits a byte.
    pub const MAX_STATES: usize = 256;

    /// A streamed machine for no problem in particular: [`Capacity::GENERAL`], but for what
    /// `sizing` sets. It holds one lone vertex, so its cycle counts mean nothing.
    pub fn general(sizing: &Sizing) -> Result<Self, CapacityError> {
        let rows = if sizing.live == Some(true) { Capacity::GENERAL_WITH_ROWS.rows } else { 0 };
        let capacity = sizing.resolve(Capacity { rows, ..Capacity::GENERAL_WITH_ROWS })?;
        let machine = Self {
            arch: Architecture::Streamed,
            board: Board::usual(),
            proposal: Proposal::Neighbour,
            keep_best: true,
            beta_format: BetaFormat::PAPER,
            states: 2,
            graph: Graph::from_rows(vec![0, 0], Vec::new(), None).map_weights(|_| 1),
            tables: None,
            fields: None,
            fixed: None,
            groups: vec![vec![0]],
            counters: Vec::new(),
            rows: None,
            live: None,
            domains: None,
            fold: None,
            capacity: None,
            sweep: None,
        };
        Ok(machine.within(capacity))
    }

    /// The same problem on a streamed machine of this capacity, which holds it.
    fn within(self, capacity: Capacity) -> Self {
        let sweep = Some(Arc::new(Sweep::of(&self, &capacity)));
        Self { capacity: Some(capacity), sweep, ..self }
    }

    /// The same streamed machine with this many lanes. Any other stays as it is.
    #[must_use]
    pub fn with_lanes(&self, lanes: usize) -> Self {
        Self { capacity: self.capacity.map(|held| Capacity { lanes, ..held }), ..self.clone() }
    }

    /// The same machine, to be generated for `board`.
    #[must_use]
    pub fn on(&self, board: &Arc<Board>) -> Self {
        Self { board: Arc::clone(board), ..self.clone() }
    }

    /// The number of vertices, fixed ones included.
    pub fn vertex_count(&self) -> usize {
        self.graph.vertex_count()
    }

    /// The number of rows with a multiplier.
    pub fn row_count(&self) -> usize {
        self.rows.as_ref().map_or(0, |rows| rows.count)
    }

    /// The format in which the drive reads β: finer, where prices have shifted the gain up.
    pub fn drive_format(&self) -> BetaFormat {
        self.beta_format.finer_by(self.rows.as_ref().map_or(0, |rows| rows.gain_shift))
    }

    /// The number of p-dits that a sweep updates.
    pub fn free_count(&self) -> usize {
        self.groups.iter().map(Vec::len).sum()
    }

    /// The state that `vertex` is held in, if any.
    #[inline]
    pub fn fixed_state(&self, vertex: usize) -> Option<State> {
        self.fixed.as_ref().and_then(|fixed| fixed[vertex])
    }

    /// The states that `vertex` can take.
    #[inline]
    pub fn domain(&self, vertex: usize) -> Domain {
        self.domains.as_ref().map_or(Domain::of(self.states), |domains| domains[vertex])
    }

    /// The states that the replica with this key starts in: those given, or else random ones.
    pub fn first_states(&self, key: Key, start: Option<&[State]>) -> Vec<State> {
        let first_state = |vertex| {
            let states = self.domain(vertex).states.into();
            let random = || random_state(key.draw(Salt::of(vertex)).uniform, states) as State;
            self.fixed_state(vertex).or(start.map(|states| states[vertex])).unwrap_or_else(random)
        };
        (0..self.vertex_count()).map(first_state).collect()
    }

    /// The state that `vertex` might move to.
    #[inline]
    pub fn candidate(&self, states: &[State], vertex: usize, draw: Draw) -> State {
        let (domain, current) = (self.domain(vertex), states[vertex]);
        if domain.is_ordered {
            return domain.step(draw, current);
        }
        let neighbours = self.graph.neighbours(vertex);
        self.proposal.candidate(draw, current, domain.states.into(), neighbours, states)
    }

    /// The field of `vertex` for each state; empty if the machine has no fields.
    #[inline]
    pub fn fields_of(&self, vertex: usize) -> &[i16] {
        self.fields.as_ref().map_or(&[], |all| &all[vertex * self.states..][..self.states])
    }

    /// The range of the costs of an arc's pair.
    pub fn span(&self, arc: usize) -> i64 {
        let height = self.tables.as_ref().map_or(1, |tables| tables.table_of(arc).largest);
        i64::from(self.graph.arc_weight(arc)).abs() * i64::from(height)
    }

    /// What an arc's pair costs while its vertex is in state `own`, and the neighbour in `other`.
    #[inline]
    pub fn pair_cost(&self, arc: usize, own: State, other: State) -> i64 {
        let entry = match &self.tables {
            Some(tables) => tables.entry(tables.table_of(arc), own, other),
            None => (own != other).into(),
        };
        i64::from(self.graph.arc_weight(arc)) * i64::from(entry)
    }

    /// No move of `vertex` changes the cost by more than this.
    pub fn gain_bound(&self, vertex: usize) -> i64 {
        let couplings: i64 = self.graph.arc_range(vertex).map(|arc| self.span(arc)).sum();
        couplings + self.fields_of(vertex).iter().max().map_or(0, |&field| i64::from(field))
    }

    /// The fall in cost if `vertex` moved to `candidate`.
    #[inline]
    pub fn gain(&self, states: &[State], vertex: usize, candidate: State) -> i64 {
        let current = states[vertex];
        let field = |state: State| self.fields_of(vertex).get(usize::from(state)).copied();
        let mut gain = i64::from(field(candidate).unwrap_or(0) - field(current).unwrap_or(0));
        for (arc, &neighbour) in self.graph.arc_range(vertex).zip(self.graph.neighbours(vertex)) {
            let other = states[neighbour as usize];
            gain += self.pair_cost(arc, current, other) - self.pair_cost(arc, candidate, other);
        }
        gain
    }

    /// What the cost counter reads: the pairs' costs, less the fields of the states taken. Soft
    /// rows add to it.
    pub fn cost(&self, states: &[State]) -> i64 {
        let mut cost = 0;
        for (vertex, &own) in states.iter().enumerate() {
            cost -= self.fields_of(vertex).get(usize::from(own)).map_or(0, |&h| i64::from(h));
            let arcs = self.graph.arc_range(vertex).zip(self.graph.neighbours(vertex));
            for (arc, &lower) in arcs.take_while(|arc| (*arc.1 as usize) < vertex) {
                cost += self.pair_cost(arc, own, states[lower as usize]);
            }
        }
        cost
    }

    /// The population of each state, for each counter in turn.
    pub fn populations(&self, states: &[State]) -> Vec<i64> {
        let mut populations = vec![0; self.counters.len() * self.states];
        for (counter, row) in self.counters.iter().zip(populations.chunks_mut(self.states)) {
            for (vertex, &state) in states.iter().enumerate() {
                row[usize::from(state)] += i64::from(counter.weight(vertex));
            }
        }
        populations
    }
}
