//! Every tuned number of the solver, with its reason. The benchmarks in `scripts/` judge them.
//!
//! Operators read theirs from one value, a [`Tuning`], which a benchmark can change with `--tune`. The
//! constants here are units of counted work, limits on time and memory, and the thresholds of the plan.
//! A saved plain run (flat, with no presolve and no finish) depends on none of them.

mod changes;
mod operators;

pub use self::operators::Tuning;
pub(crate) use self::operators::USUAL;

/// The division of a time limit.
pub mod clock {
    use std::time::Duration;

    /// About the time that scoring and repairing a result take for each vertex and edge. A run with a
    /// time limit stops its anneals that much early.
    pub const WIND_DOWN: Duration = Duration::from_nanos(25);
    /// The same for starting the process and writing the result, whatever their size.
    pub const OVERHEAD: Duration = Duration::from_millis(8);
    /// The share of its time that a traced flat run leaves for running its best replica again.
    pub const REPLAY_SHARE: f64 = 0.4;
    /// Even a slow read leaves the search this share of the limit.
    pub const LEAST_SHARE: f64 = 0.1;
    /// Presolve stops after this share of the time.
    pub const PRESOLVE_SHARE: f64 = 0.4;
    /// Work is counted in units of about a nanosecond. The host looks at the time and at Ctrl-C this often.
    pub const WORK_BETWEEN_LOOKS: u64 = 100_000;
    /// The vertices, arcs and terms that a job visits in one unit of work, over all its replicas.
    pub const VISITS_PER_WORK: u64 = 4;
    /// The work that may go on the other replicas' postsolve once the run is over.
    pub const POSTSOLVE_GRACE: u64 = 10_000_000;
    /// No settings could repeat a round that the time limit cut off. After this many rounds it adds too
    /// little to be worth that, and is dropped.
    pub const ROUNDS_TO_SPARE_ONE: u64 = 8;
    /// A productive operator's claim to the time counts this many times.
    pub const PRODUCTIVE_BOOST: f64 = 8.0;
    /// Each turn of a paced operator is at most this many times as long as the one before.
    pub const GROWTH: f64 = 8.0;
    /// No turn is planned to take more than this share of the time left.
    pub const SAFE_SHARE: f64 = 0.75;
    /// A paced operator retires when only this share of the time is left.
    pub const LAST_SHARE: f64 = 0.02;
}

/// Proofs.
pub mod bound {
    /// A sum is taken to be blurred by this share of its terms, unless it is exact.
    pub const ROUNDING: f64 = 1e-12;
    /// A cost is optimal within this share of its bound, but never further from it than the second.
    pub const OPTIMALITY_GAP: f64 = 1e-9;
    pub const WIDEST_GAP: f64 = 1e-4;
}

/// Searches on many hosts.
pub mod cluster {
    /// A job's tasks for each thread: enough that a slow or lost host holds up little of it.
    pub const PIECES_PER_THREAD: u64 = 8;
}

/// Flat runs.
pub mod anneal {
    /// The replicas of a run that has no time limit.
    pub const USUAL_REPLICAS: u64 = 64;
    /// The most states that one job returns, over all its replicas.
    pub const MOST_STATES_HELD: u64 = 1 << 28;
    /// The vertices and arcs that may still be scored when the time is up.
    pub const LATE_WORK: u64 = 4_000_000;
    /// A longer trace is too large to hold or draw.
    pub const MOST_TRACE_POINTS: u64 = 100_000;
    /// Problems with tables run on scalar back ends, so they get this many times less work.
    pub const TABLE_HANDICAP: u64 = 16;
    /// A row's controller takes about as long as this many terms.
    pub const ROW_WORK: usize = 4;
}

/// The short anneals that measure a problem.
pub mod probe {
    /// The vertices and arcs that a probe may visit.
    pub const WORK: u64 = 10_000_000;
    /// A longer probe tells no more.
    pub const MOST_SWEEPS: u64 = 256;
    /// A shorter probe tells less than the weights do.
    pub const LEAST_SWEEPS: u64 = 48;
    /// The share of a time limit that probes leave for the run itself.
    pub const SPARED_TIME: f64 = 0.75;
}

/// The tuning of the paper's controller.
pub mod controller {
    use pdit_model::arithmetic::MAX_ALPHA_SHIFT;

    /// The paper's α, from which the tuning starts.
    pub const FIRST_ALPHA: f64 = 0.125;
    /// The slowest filter that the machine's shift allows.
    pub const LEAST_ALPHA: f64 = 1.0 / (1 << MAX_ALPHA_SHIFT) as f64;
}

/// Flat runs with multipliers.
pub mod multipliers {
    /// A sweep moves a multiplier by this many temperatures for an error of one typical weight.
    /// Slow is steadier, but a short anneal must still get there while it is hot.
    pub const LEAST_ETA: f64 = 0.05;
    pub const MOST_ETA: f64 = 1.0;
    pub const ETA_TIMES_SWEEPS: f64 = 50.0;
    /// The price of a row whose every term is in excess, times α, over a typical gain. The loop
    /// oscillates at about ten times this.
    pub const LOOP_GAIN: f64 = 0.05;
    /// Constraints on all vertices keep the paper's controller if their rows would have more terms.
    pub const MOST_EXPANDED_TERMS: usize = 1 << 24;
}

/// The host's search of a problem with rows. Its work is counted in units of about a nanosecond.
pub mod ejection {
    /// Each annealer holds a cost for every vertex and state; past this many there is no annealer.
    pub const MOST_CHOICES: usize = 1 << 26;
    /// The work of drawing a move, of weighing one, of each row that it is in, and of finding a pair.
    pub const DRAW_WORK: usize = 6;
    pub const MOVE_WORK: usize = 10;
    pub const ENTRY_WORK: usize = 2;
    pub const PAIR_WORK: usize = 20;
    /// The work of listing the candidates, for each term and choice.
    pub const SET_UP_WORK: usize = 10;
    /// An enumeration sums its cost afresh this often, so that rounding errors stay small.
    pub const STEPS_BETWEEN_RESCORINGS: u64 = 1024;

    /// How one annealer goes, from its start to its end.
    #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
    pub struct Style {
        /// The chains that climb, for each unit of work.
        pub climb_rates: (f64, f64),
        /// The share of its multiplier that a unit of slack costs. All of it gives the true cost; a
        /// tenth flattens the landscape where many rows are tight, and cut the gaps there fivefold.
        pub slack_shares: (f64, f64),
        /// Whether it makes only single moves and exchanges, and never breaks a row that it has met.
        pub only_exchanges: bool,
    }
}

/// The population of a multilevel run, and its passes.
pub mod multilevel {

    use crate::name::Name::{self, Combine, Repartition, VCycle};

    /// The operators of successive rounds. Repartitioning gains most, so it has most of them.
    pub const ROTA: [Name; 6] =
        [Repartition, Repartition, Repartition, Combine, Repartition, VCycle];
    /// Each rival costs a pass over the edges, so a child meets no more than this many.
    pub const MOST_RIVALS: usize = 16;
    /// More levels than any graph needs.
    pub const MOST_LEVELS: usize = 64;
    /// The most states that the population may hold, over all its members.
    pub const MOST_STATES_HELD: u64 = 1 << 31;
    /// More parts than this are first split into groups.
    pub const MOST_DIRECT_PARTS: usize = 64;
}

/// The matching of vertices.
pub mod coarsening {
    /// A hub has at least this many times the degree of its satellites.
    pub const HUB_RATIO: usize = 16;
}

/// The anneals of one level.
pub mod level {
    /// The replicas of an anneal: one batch of the simulator's lanes.
    pub const LANES: usize = 32;
}

/// Repair and local search.
pub mod repair {
    /// The work of weighing one arc or one move, and that of one part in the search for a path.
    pub const WEIGHING_WORK: usize = 4;
    pub const PART_WORK: usize = 200;
    /// The work that a repair may do once the run is over. Its greedy moves get more for each vertex and edge.
    pub const GRACE: u64 = 10_000_000;
    pub const GRACE_PER_EDGE: u64 = 100;
    /// A descent ends after this many moves for each vertex.
    pub const DESCENT_MOVES: usize = 16;
    /// A vertex of this degree stays put: weighing it again for every chain would take too long.
    pub const HUB_DEGREE: usize = 1000;
    /// While a part is unloaded, only vertices up to this degree are weighed again after each move.
    pub const FOLLOWED_DEGREE: usize = 24;
    /// Later passes of swaps find little.
    pub const SWAP_PASSES: usize = 3;
    /// A vertex stays put unless a search of this many shows what it would cut off from its part.
    pub const MOST_SEARCHED: usize = 1000;
}

/// Presolve.
pub mod presolve {
    use std::ops::Range;

    /// The work of a pass, for each vertex, arc and term.
    pub const PASS_WORK: usize = 20;

    /// Each round of fixing and merging rebuilds the problem, and later ones find little.
    pub const MOST_ROUNDS: usize = 8;
    /// Each pass of elimination rebuilds the graph, so it must remove this share of the vertices.
    pub const LEAST_PROGRESS: f64 = 0.005;
    /// Enough for any tree, which loses a good share of its vertices in each.
    pub const MOST_PASSES: usize = 64;
    /// Elimination splits whole weights no finer than this.
    pub const FINEST_WEIGHT: f64 = 1.0 / 8.0;
    /// A round reads no row more often than this, which keeps it linear.
    pub const ROW_VISITS: u32 = 16;
    /// A larger at-most-one row would become too many couplings.
    pub const LARGEST_CLIQUE: usize = 64;
    /// Telling what a row of two p-dits forbids takes the square of their states.
    pub const MOST_STATES_COMPARED: usize = 64;
    /// Repeated options may make a problem this many times larger.
    pub const MOST_PADDING: usize = 4;
    /// Limits that follow a problem's size treat any smaller one as this large.
    pub const SMALL_SIZE: usize = 4096;
    /// The values of all distinct tables: 128 MB.
    pub const MOST_TABLE_VALUES: usize = 1 << 24;
    /// The products of a penalty are at least this many times any term of the cost.
    pub const DOMINANCE: f64 = 20.0;
    /// Penalties are looked for above a gap of this factor in the sorted products, at so many gaps.
    pub const TIER_GAP: f64 = 10.0;
    /// The same for one-hot penalties, whose products are twice the largest cost or more.
    pub const ONE_HOT_GAP: f64 = 1.9;
    pub const MOST_TIERS: usize = 4;
    /// The steps that the search for penalties may take for each heavy product.
    pub const LIFT_WORK: usize = 256;
    /// The steps that it is charged for each product of a clique that no one penalty fits.
    pub const FIT_WORK: usize = 16;
    /// The lightest weight of a recovered row is at most this.
    pub const MOST_LEAST_WEIGHT: u32 = 1024;
    /// A weight of this many of the machine's levels is rounded by little enough.
    pub const FINE_LEVELS: f64 = 8.0;
    /// A weight within the first factor of the largest has settled, and one beyond the second has not.
    pub const HEAVY_RANGE: Range<f64> = 4.0..64.0;
    /// A capped term is this many times what the light terms of any one vertex could gain.
    pub const CAP_MARGIN: f64 = 4.0;
}

/// The population of an unconstrained problem.
pub mod population {

    /// Plain anneals solve a smaller problem outright.
    pub const LEAST_VERTICES: usize = 100;
    /// Restarts grow fourfold up to the first of these lengths, and then twofold up to the second.
    pub const SHORT_RESTART: u64 = 4096;
    pub const LONGEST_RESTART: u64 = 1 << 24;

    /// With fewer colors, a class is most of a solution.
    pub const LEAST_COLORS: usize = 6;
}

/// Constraint weighting on a live machine. Ages and patience are counted in jobs.
pub mod weighting {
    pub const REPLICAS: u64 = 32;
    pub const REPLICAS_PER_THREAD: u64 = 16;
    /// One replica's terms in a job, which then takes some tens of milliseconds.
    pub const JOB_WORK: usize = 10_000_000;
    pub const LEAST_SWEEPS: usize = 50;
    pub const MOST_SWEEPS: usize = 2000;
    pub const SWEEPS_PER_VERTEX: usize = 10;
    /// The jobs of a search with no limit, and of one that has found nothing feasible.
    pub const USUAL_JOBS: u64 = 32;
    pub const MOST_USUAL_JOBS: u64 = 128;
    /// A model whose shortest job is already long gets fewer, down to this.
    pub const LEAST_USUAL_JOBS: u64 = 8;
    /// What recasting and compiling a model hold for each term.
    pub const TERM_BYTES: usize = 80;
    /// The work that scoring the replicas may take after the search is over.
    pub const REPORT_GRACE: u64 = 4_000_000;

    /// A row is long if it holds one in this many of the variables.
    pub const LONG_ROW_SHARE: usize = 2;
    /// So is one whose bounds lie this many typical weights from both ends of its reach.
    pub const DEEP_ROW: f64 = 8.0;
    /// Claims to the time: of the host beside live rows, and of live rows beside an anneal.
    pub const HOST_WEIGHT: f64 = 0.03;
    pub const BESIDE_ANNEAL: f64 = 0.25;

    /// The most bits of a choice that becomes a p-dit, and the least if none need be on.
    pub const MOST_CHOICES: usize = 32;
    pub const LEAST_OPTIONAL: usize = 3;
    /// The least implications in a row that become one p-dit.
    pub const LEAST_CHAIN: usize = 16;
    /// Integers get fewer states than 256 where their terms and fields would pass this.
    pub const MOST_EXPANDED: usize = 1 << 22;
    pub const LEAST_WINDOW: usize = 8;
    pub const GRID_PATIENCE: u64 = 10;

    /// A trial ends once it has gone without a record for this long, plus this share of its age at the last.
    pub const LEAST_PATIENCE: f64 = 2.0;
    pub const PATIENCE: f64 = 0.5;
    /// The leader gets this share of the whole search on top.
    pub const LEADERS_PATIENCE: f64 = 0.3;
    /// The most patient lane waits so long to become feasible, plus this share of the whole search.
    pub const LEAST_TENURE: f64 = 64.0;
    pub const TENURE: f64 = 0.5;
    /// A replica with no more moves than this in a job is frozen.
    pub const FROZEN_MOVES: u32 = 8;
    /// The trials that new ones descend from.
    pub const LEADERS: usize = 8;
    /// The share of new trials that take a leader's position, and of the rest that get random genes.
    pub const INHERITANCE: f64 = 0.3;
    pub const NOVELTY: f64 = 0.25;
    pub const MOST_HALVINGS: u32 = 3;
    /// The share of the lanes whose new genes are of the Lagrangian kind.
    pub const LAGRANGIAN_LANES: f64 = 0.4;
    /// The share of new trials that finish a slow one's work, with a rise doubled at most so many times.
    pub const HASTE: f64 = 0.25;
    pub const MOST_HASTE: i8 = 4;
    /// The slow one must have run so long, plus this share of the whole search.
    pub const LEAST_RIPENING: f64 = 4.0;
    pub const RIPENING: f64 = 0.25;
    /// The chances that a gene is drawn anew, that it changes at all, and that all rates slow down.
    pub const JUMP: f64 = 0.05;
    pub const STEP: f64 = 0.35;
    pub const SLOWING: f64 = 0.3;
}

/// The search of tables without constraints.
pub mod reheating {
    /// A problem of fewer bits is annealed once, and then enumerated if it can be.
    pub const LEAST_BITS: f64 = 32.0;
    /// With a time limit, each thread gets one batch of the simulator's wide lanes.
    pub const REPLICAS_PER_THREAD: u64 = 16;
    pub const USUAL_REPLICAS: u64 = 32;
    /// The first round is short. It gives an early answer, and measures the speed.
    pub const PILOT_SWEEPS: f64 = 16.0;
    /// The length of the next anneal, if there is time. From 100 to 400 did equally well.
    pub const FIRST_SWEEPS: u64 = 256;
    /// Anneals are short enough for this many rounds.
    pub const LEAST_ROUNDS: f64 = 6.0;
    /// Each anneal is this much longer than the last, up to the longest.
    pub const GROWTH: f64 = 1.01;
    pub const LONGEST: f64 = 1e6;
    pub const STEPS: usize = 64;
    /// A round's heat lies in this upper share of the ordering range, on a logarithmic scale.
    pub const HEAT_RANGE: f64 = 0.5;
    /// A quench follows each anneal, this many times shorter, down to this share of its last temperature.
    pub const QUENCH_DIVISOR: u64 = 8;
    pub const QUENCH_DEPTH: f64 = 1.0 / 32.0;
    pub const QUENCH_STEPS: usize = 8;
    /// The rounds without a gain, for each scale, after which the search starts afresh.
    pub const PATIENCE: usize = 10;
    /// A search with no limit ends after so many restarts or so much work, about a second's.
    pub const USUAL_RESTARTS: usize = 4;
    pub const USUAL_WORK: u64 = 300_000_000;
    /// Full tables of more states are read an entry at a time, which is so many times slower.
    pub const MOST_SMALL_STATES: usize = 22;
    pub const LARGE_TABLE_WORK: u64 = 8;
    /// The neighbour rule is for problems in which more than this share of the tables attract.
    pub const SMOOTH_SHARE: f64 = 0.9;
    /// A cost below this share of the largest is small, and may be lost in rounding.
    pub const SMALL_COST: f64 = 1.0 / 128.0;
    /// A finer scale is worth its rounds if more than this share of the costs are small.
    pub const LEAST_SMALL_SHARE: f64 = 0.03;
    /// It cuts the others down to this many times the largest small one.
    pub const CLIP_MARGIN: f64 = 8.0;
    pub const MOST_SCALES: usize = 4;
}
