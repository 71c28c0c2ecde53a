//! Every tuned constant of the solver, with its reason. The benchmarks in `scripts/` judge them.
//!
//! A plain run (flat, with no presolve and no finish) that was saved holds all that it needs of these.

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
    /// Beyond the machine's states every replica is a scalar run, with a filter for each state.
    pub const SCALAR_REPLICAS: u64 = 8;
    /// With a time limit, each thread gets one batch of the simulator's lanes.
    pub const REPLICAS_PER_THREAD: u64 = 32;
    /// The replicas of a batch that tabu search starts from.
    pub const TABU_REPLICAS: usize = 4;
    /// The most states that one job returns, over all its replicas.
    pub const MOST_STATES_HELD: u64 = 1 << 28;
    /// The vertices and arcs that may still be scored when the time is up.
    pub const LATE_WORK: u64 = 4_000_000;
    /// A longer trace is too large to hold or draw.
    pub const MOST_TRACE_POINTS: u64 = 100_000;
    /// A timed run's first anneal is this long. It measures the speed of the back end.
    pub const FIRST_SWEEPS: u64 = 8;
    /// The steps of an automatic staircase: finer ones change no result that could be measured.
    pub const STEPS: usize = 256;
    /// The vertices and arcs that an automatic anneal visits, over all its sweeps: under a second's work.
    pub const USUAL_WORK: u64 = 200_000_000;
    /// A small problem settles long before that: in so many sweeps a vertex, within these two lengths.
    pub const SWEEPS_PER_VERTEX: u64 = 50;
    pub const SHORT_ANNEAL: u64 = 1000;
    pub const LONG_ANNEAL: u64 = 20_000;
    /// A shorter anneal is only a quench, so even the largest problem gets this many sweeps.
    pub const LEAST_SWEEPS: u64 = 100;
    /// Problems with tables run on scalar back ends, so they get this many times less work.
    pub const TABLE_HANDICAP: u64 = 16;
    /// A row's controller takes about as long as this many terms.
    pub const ROW_WORK: usize = 4;
    /// Without a probe: domains form below this share of a vertex's summed weights.
    pub const DOMAIN_HEAT: f64 = 0.3;
    /// A frustrated problem orders below this share of a typical gain.
    pub const GLASS_HEAT: f64 = 0.5;
    /// At this share of a typical step of the cost, one move in a thousand goes uphill.
    pub const COLD: f64 = 0.15;
}

/// The short anneals that measure a problem.
pub mod probe {
    /// Enough to average out the noise of one replica.
    pub const REPLICAS: u64 = 4;
    /// The vertices and arcs that a probe may visit.
    pub const WORK: u64 = 10_000_000;
    /// A longer probe tells no more.
    pub const MOST_SWEEPS: u64 = 256;
    /// A shorter probe tells less than the weights do.
    pub const LEAST_SWEEPS: u64 = 48;
    /// The share of a time limit that probes leave for the run itself.
    pub const SPARED_TIME: f64 = 0.75;
    /// An anneal starts where this share of the fall from the random cost to the least is still to come.
    pub const HOT_SHARE: f64 = 0.4;
    /// It ends where only this share is.
    pub const COLD_SHARE: f64 = 0.001;
    /// With more than this share of the entropy still to lose there, the rest of the fall is the real one.
    pub const ORDERED_ENTROPY: f64 = 0.03;
    /// A quick probe orders late, so a slow anneal starts this much hotter.
    pub const SUPERCOOLING: f64 = 1.5;
    /// Below this temperature, in typical steps of the cost, only chance still lowers a probe's cost.
    pub const FROZEN: f64 = 0.1;
    /// A probe starts at so many typical gains, where any problem is random.
    pub const DISORDERED: f64 = 4.0;
    /// It ends at this share of a typical step, where none moves uphill.
    pub const ORDERED: f64 = 0.04;
}

/// The tuning of the paper's controller.
pub mod controller {
    use pdit_model::arithmetic::MAX_ALPHA_SHIFT;

    /// The paper's α, from which the tuning starts.
    pub const FIRST_ALPHA: f64 = 0.125;
    /// The slowest filter that the machine's shift allows.
    pub const LEAST_ALPHA: f64 = 1.0 / (1 << MAX_ALPHA_SHIFT) as f64;
    /// Enough to take α or λ across its whole useful range.
    pub const MOST_PROBES: usize = 8;
    /// The first λ, in units of the least that keeps a mean-field ferromagnet from collapsing.
    pub const FIRST_LAMBDA_MARGIN: f64 = 4.0;
    /// An oscillating loop has its α divided by this first, since a slow filter costs little.
    pub const SLOWING: f64 = 4.0;
    /// The factors on λ after oscillation and after collapse. Neither undoes the other, so no λ recurs.
    pub const WEAKENING: f64 = 0.4;
    pub const STRENGTHENING: f64 = 3.0;
}

/// Flat runs with multipliers.
pub mod multipliers {
    /// The first and the last temperature, over a typical gain. Prices cancel most of a gain, so
    /// what is left to decide is far smaller.
    pub const HOT: f64 = 0.2;
    pub const COLD: f64 = 0.002;
    /// A sweep moves a multiplier by this many temperatures for an error of one typical weight.
    /// Slow is steadier, but a short anneal must still get there while it is hot.
    pub const LEAST_ETA: f64 = 0.05;
    pub const MOST_ETA: f64 = 1.0;
    pub const ETA_TIMES_SWEEPS: f64 = 50.0;
    /// The price of a row whose every term is in excess, times α, over a typical gain. The loop
    /// oscillates at about ten times this.
    pub const LOOP_GAIN: f64 = 0.05;
    /// The work of an automatic anneal. With the host's search, that is about a second.
    pub const USUAL_WORK: u64 = 16_000_000;
    /// The multipliers need about this long to settle, however large the problem.
    pub const LEAST_SWEEPS: u64 = 400;
    /// Constraints on all vertices keep the paper's controller if their rows would have more terms.
    pub const MOST_EXPANDED_TERMS: usize = 1 << 24;
}

/// The host's search of a problem with rows. Its work is counted in units of about a nanosecond.
pub mod ejection {
    /// The work of each annealer, over the vertices, arcs and terms that one replica's anneal visits.
    pub const WORK_PER_VISIT: f64 = 8.0;
    /// Beyond this many vertices an annealer waits on memory, so its work falls in proportion, to this least.
    pub const CACHED_VERTICES: f64 = 5000.0;
    pub const LEAST_WORK_PER_VISIT: f64 = 0.5;
    /// A shorter anneal would end before its penalty weights have settled: so much for each visit of one sweep,
    /// or so much in all.
    pub const SHORTEST_ANNEAL: u64 = 50;
    pub const LEAST_WORK: u64 = 500_000;
    /// This much is not noticed, so all states are tried whenever it is enough.
    pub const ENUMERATION_WORK: u64 = 50_000_000;
    /// One replica in so many starts an annealer.
    pub const REPLICAS_PER_ANNEALER: usize = 16;
    /// An annealer that only mends what rounding or a reduction missed does this much.
    pub const POLISH_WORK: u64 = 50_000_000;
    /// The further work, as shares of an annealer's, for the multipliers and for the search of all chains.
    pub const DUAL_SHARE: f64 = 0.2;
    pub const CHAIN_SHARE: f64 = 0.1;
    /// Each annealer holds a cost for every vertex and state; past this many there is no annealer.
    pub const MOST_CHOICES: usize = 1 << 26;
    /// The work of drawing a move, of weighing one, of each row that it is in, and of finding a pair.
    pub const DRAW_WORK: usize = 6;
    pub const MOVE_WORK: usize = 10;
    pub const ENTRY_WORK: usize = 2;
    pub const PAIR_WORK: usize = 20;
    /// The work of listing the candidates, for each term and choice.
    pub const SET_UP_WORK: usize = 10;
    /// The first turn of a timed search from the best result, and the only one of an untimed search.
    pub const FIRST_WORK: u64 = 2_000_000;
    pub const USUAL_WORK: u64 = 100_000_000;
    /// A problem without constraints is enumerated if that takes no more than this.
    pub const QUICK_ENUMERATION_WORK: u64 = 4_000_000;
    /// An enumeration sums its cost afresh this often, so that rounding errors stay small.
    pub const STEPS_BETWEEN_RESCORINGS: u64 = 1024;
    /// However long its rows, an annealer is adjusted this many times.
    pub const FEWEST_WINDOWS: u64 = 16;

    /// A chain of two grows on with this chance in 2^32, up to this length: longer ones seldom close.
    pub const GOING_ON: u32 = 1 << 31;
    pub const LONGEST_CHAIN: usize = 6;
    /// The moves tried for each link. Trying several shares out the cost of weighing the first.
    pub const MOST_TRIES: usize = 16;
    pub const TRIES_PER_MEMBER: usize = 2;
    pub const NEIGHBOUR_TRIES: usize = 4;

    /// The fewest chains between two adjustments of the temperature and the penalty weights.
    pub const LEAST_WINDOW: usize = 200;
    /// How one annealer goes, from its start to its end.
    pub struct Style {
        /// The chains that climb, for each unit of work.
        pub climb_rates: (f64, f64),
        /// The share of its multiplier that a unit of slack costs. All of it gives the true cost; a
        /// tenth flattens the landscape where many rows are tight, and cut the gaps there fivefold.
        pub slack_shares: (f64, f64),
        /// Whether it makes only single moves and exchanges, and never breaks a row that it has met.
        pub only_exchanges: bool,
    }
    /// No one style suits all problems, so the annealers take these in turn.
    pub const STYLES: [Style; 4] = [
        Style { climb_rates: (8e-5, 1.5e-5), slack_shares: (0.1, 0.15), only_exchanges: false },
        Style { climb_rates: (4e-4, 3e-5), slack_shares: (0.1, 0.3), only_exchanges: false },
        Style { climb_rates: (3e-5, 5e-6), slack_shares: (0.1, 0.2), only_exchanges: false },
        Style { climb_rates: (1.5e-4, 1.5e-5), slack_shares: (0.3, 1.0), only_exchanges: false },
    ];
    /// Exchanges keep rows of unit weights by themselves. With tables a longer chain is dear to weigh,
    /// and a broken row misleads, so most annealers then take these.
    pub const PERMUTATION_STYLES: [Style; 4] = [
        Style { climb_rates: (4e-4, 4e-5), slack_shares: (0.0, 0.0), only_exchanges: true },
        Style { climb_rates: (2e-4, 4e-5), slack_shares: (0.0, 0.0), only_exchanges: true },
        Style { climb_rates: (1.5e-4, 1.5e-5), slack_shares: (0.3, 1.0), only_exchanges: false },
        Style { climb_rates: (3e-4, 1e-4), slack_shares: (0.0, 0.0), only_exchanges: true },
    ];
    /// That first rate is at most this much for each unit of work that a possible move gets.
    pub const RATE_PER_WORK: f64 = 3e-8;
    /// An annealer in which a greater share of the chains climb is random.
    pub const MOST_CLIMBING: f64 = 0.1;
    /// A rise of less than this many temperatures is rounding, and no climb.
    pub const LEAST_CLIMB: f64 = 1e-6;
    /// The first temperature over a typical gain, and the factor by which it may stray from that gain.
    pub const FIRST_HEAT: f64 = 0.003;
    pub const HEAT_RANGE: f64 = 1e12;
    /// How hard the temperature follows the climbs, and the climbs added to both counts to calm it.
    pub const HEAT_GAIN: f64 = 0.1;
    pub const CLIMB_DAMPING: f64 = 5.0;
    /// The first penalty weight for a typical weight over a typical gain, and the factor by which it may stray.
    pub const FIRST_PENALTY: f64 = 0.02;
    pub const PENALTY_RANGE: f64 = 1e6;
    /// The factors on a broken row's penalty weight after a window with no feasible state, and on all after one with.
    pub const PENALTY_RISE: f64 = 1.003;
    pub const PENALTY_FALL: f64 = 0.98;
    /// However few its windows, a penalty weight can rise by e to this power in one annealer.
    pub const HASTE: f64 = 30.0;
    /// An annealer that is this far, and has gone this share of its work with no feasible state, closes:
    /// it freezes, and all penalty weights rise at this haste until it is feasible.
    pub const CLOSING_START: f64 = 0.6;
    pub const LONGEST_STAGNATION: f64 = 0.3;
    pub const CLOSING_HASTE: f64 = 25.0;
    /// An annealer that has found nothing feasible may do this many times its work.
    pub const PERSISTENCE: f64 = 2.0;

    /// How far above the best bound a subgradient step aims at first and at last, over a typical gain.
    pub const FIRST_TARGET_GAP: f64 = 0.1;
    pub const LEAST_TARGET_GAP: f64 = 1e-7;
    /// The aim halves after this many steps with no better bound.
    pub const PATIENCE: u32 = 20;
    /// The share of the last direction that a step keeps, which stops it from zigzagging.
    pub const MOMENTUM: f64 = 0.7;
    /// The longest chain that is searched for.
    pub const LONGEST_SEARCHED: usize = 64;
}

/// The population of a multilevel run, and its passes.
pub mod multilevel {
    use std::ops::Range;
    use std::time::Duration;

    use crate::name::Name::{self, Combine, Repartition, VCycle};

    /// The operators of successive rounds. Repartitioning gains most, so it has most of them.
    pub const ROTA: [Name; 6] =
        [Repartition, Repartition, Repartition, Combine, Repartition, VCycle];
    /// Round hubs, the chance that a pass matches leaves first, and the first passes of which one does.
    pub const LEAVES_FIRST_CHANCE: f64 = 0.3;
    pub const LEAVES_FIRST_PERIOD: usize = 4;
    /// A level within this factor of the coarsest size is not coarsened again.
    pub const NEAR_GOAL: f64 = 1.5;
    /// Each rival costs a pass over the edges, so a child meets no more than this many.
    pub const MOST_RIVALS: usize = 16;
    /// More levels than any graph needs.
    pub const MOST_LEVELS: usize = 64;
    /// The sweeps of an anneal that refines: crossing its replicas does more than longer ones would.
    pub const USUAL_SWEEPS: u64 = 24;
    /// Round hubs the replicas differ in larger patches, which cross less well.
    pub const HUB_SWEEPS: u64 = 32;
    /// With hubs and so many edges a vertex, the finest level does nearly all the work.
    pub const DENSE_EDGES: usize = 5;
    pub const DENSE_SWEEPS: u64 = 96;
    /// Above this heat its core collapses into one part before the controller can answer.
    pub const DENSE_HEAT: f64 = 0.07;
    /// A level is annealed only if its vertices and edges are at most this share of the last one's.
    pub const THINNING: f64 = 0.55;
    /// What a sweep may add to a first pass, for each vertex and edge. Under a limit that allows fewer than
    /// the usual sweeps the anneals shrink, since it is the finest levels that a late pass would miss.
    pub const SLOW_SWEEP: Duration = Duration::from_nanos(70);
    /// A part's coarsest levels take as long as this many more.
    pub const PART_SIZE: u64 = 400;
    /// A shorter anneal is only a quench.
    pub const LEAST_SWEEPS: u64 = 8;
    /// With no time limit, the rounds of all replicas cover about this many vertices and edges for each
    /// part. Few parts have few layouts, which the first passes find.
    pub const WORK_PER_PART: u64 = 125_000;
    /// About a second of passes, whatever the number of parts.
    pub const MOST_WORK: u64 = 3_000_000;
    /// Later rounds gain little on a small graph.
    pub const MOST_ROUNDS: u64 = 4;
    /// The most states that the population may hold, over all its members.
    pub const MOST_STATES_HELD: u64 = 1 << 31;
    /// More parts than this are first split into groups.
    pub const MOST_DIRECT_PARTS: usize = 64;
    /// The most groups of such a split.
    pub const MOST_GROUPS: usize = 16;
    // No one value of these suits all graphs, so each pass draws its own from the range.
    /// The vertices for each part on the coarsest level, of a new partition and of a cycle.
    pub const NEW_COARSEST: Range<f64> = 8.0..30.0;
    pub const CYCLE_COARSEST: Range<f64> = 3.0..40.0;
    /// The first temperature of a cycle, over the summed weight of a vertex's edges.
    pub const CYCLE_HEAT: Range<f64> = 0.12..0.3;
    /// The most by which λ may rise and α fall to hold a tight bound.
    pub const LAMBDA_HEADROOM: Range<f64> = 3.0..24.0;
    /// The parts that are repartitioned together.
    pub const REGION_PARTS: Range<f64> = 3.0..20.0;
    /// The heat of an anneal from random states, and how many times longer it is than the others.
    pub const INITIAL_HEAT: f64 = 0.35;
    pub const INITIAL_LENGTH: u64 = 4;
    /// The heat of the anneals that follow it.
    pub const UNCOARSENING_HEAT: f64 = 0.21;
    /// The heat of the anneal that follows a split by groups.
    pub const SEAM_HEAT: f64 = 0.15;
    /// Hubs raise the mean strength so far that the usual heat melts the twigs round them.
    pub const TWIG_HEAT: f64 = 0.1;
    /// The partitions that a run with no time limit keeps, and the fewest that can still be combined.
    pub const USUAL_REPLICAS: u64 = 4;
    pub const LEAST_REPLICAS: u64 = 2;
    /// A timed run keeps the root of its passes over this: rounds pay more than replicas do.
    pub const DEPTH_OVER_WIDTH: f64 = 3.0;
    /// More than this many seldom meet one another in a run.
    pub const MOST_TIMED_REPLICAS: f64 = 32.0;
}

/// The matching of vertices.
pub mod coarsening {
    /// Vertices are visited in random order within blocks of this many, which stay in the cache.
    pub const BLOCK: usize = 4096;
    /// No cluster is larger than this many average vertices of the coarsest level.
    pub const LARGEST_AT_GOAL: f32 = 2.0;
    /// Nor is it larger than this many average vertices of the level that it is made from.
    pub const LARGEST_GROWTH: f32 = 8.0;
    /// Chance raises a rating by up to this share.
    pub const JITTER: f64 = 0.6;
    /// A hub has at least this many times the degree of its satellites.
    pub const HUB_RATIO: usize = 16;
}

/// The anneals of one level.
pub mod level {
    /// Replicas of a large level hardly differ in their cuts, so it gets only a few.
    pub const FEW_LANES: usize = 8;
    pub const LARGE_LEVEL: usize = 20_000;
    /// A level with this many times fewer free vertices than the whole gets more sweeps in proportion.
    pub const SMALL_LEVEL: usize = 32;
    pub const MOST_BOOST: usize = 8;
    /// More parts than this are seldom all within bounds at once while they are cold, so the best-state
    /// register would return an early, rough state.
    pub const FEW_PARTS: usize = 4;
    /// A band holds this many vertices for each on the boundary, and a few more.
    pub const BAND_DEPTH: usize = 2;
    pub const BAND_EXTRA: usize = 100;
    /// The share of the coarsest level's edge weight that its partition is expected to cut.
    pub const EXPECTED_CUT: f64 = 0.3;
    /// The replicas whose better patches the most promising one takes over. More seldom have any.
    pub const CROSSED: usize = 11;
    /// Round hubs, chains of parts may take about as long as this many passes over the arcs.
    pub const CHAIN_PASSES: f64 = 4.0;
    /// The last temperature, over the geometric mean of an edge's weight and a vertex's strength.
    pub const COLD: f64 = 0.06;
    /// The steps of every staircase.
    pub const STEPS: usize = 64;
    /// The replicas of an anneal: one batch of the simulator's lanes.
    pub const LANES: usize = 32;
    /// The edges that a repair is expected to cut for each vertex of overload.
    pub const REPAIR_PRICE: f64 = 0.5;
    /// An overload of this share of the whole weight is taken for oscillation.
    pub const FAR_OFF: f64 = 0.03;
    /// λ·α times the squared weights on one part's boundary, over the temperature. Only a fraction of
    /// those vertices can move in any one sweep.
    pub const LOOP_GAIN: f64 = 4.0;
    /// A part may pass its bound by half its slack, but by no more than this share of its weight.
    pub const MOST_OVERSHOOT: f64 = 0.025;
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
    /// The most steps for which a move is tabu.
    pub const LONGEST_TENURE: u32 = 20;
    /// The share of the vertices that a kick puts in random states.
    pub const KICKED_SHARE: f64 = 0.25;
    /// The arcs and moves that a tabu search may weigh.
    pub const WORK: usize = 1 << 20;
    /// One that has found nothing feasible may do this many times as much.
    pub const PERSISTENCE: usize = 32;
    /// A longer search than this many steps for each possible move finds nothing new.
    pub const STEPS_PER_MOVE: usize = 100;
    /// It can go round in circles, so it is kicked after this many steps for each vertex.
    pub const STEPS_BETWEEN_KICKS: usize = 3;
    /// A constraint's penalty rises by this factor at each step that violates it, and otherwise falls.
    pub const PENALTY_RATE: f64 = 1.25;
    /// The penalty stays within this factor of its first value.
    pub const PENALTY_RANGE: f64 = 1e4;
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
    use std::ops::{Range, RangeInclusive};

    /// Plain anneals solve a smaller problem outright.
    pub const LEAST_VERTICES: usize = 100;
    /// With more vertices and arcs, the host's merges alone would outlast a usual time limit.
    pub const MOST_WORK: u64 = 1_000_000;
    /// Fewer have too little to choose from, and more gain nothing by meeting.
    pub const REPLICAS: RangeInclusive<u64> = 8..=1024;
    /// The steps of every staircase.
    pub const STEPS: usize = 64;
    /// The sweeps of the first restart. Short ones grow fourfold and the others twofold, up to the longest.
    pub const FIRST_RESTART: u64 = 64;
    pub const SHORT_RESTART: u64 = 4096;
    pub const LONGEST_RESTART: u64 = 1 << 24;

    /// Two parents agree on too much to leave a choice, and four on too little.
    pub const PARENTS: usize = 3;
    /// The merges that show whether merging pays.
    pub const PILOT_MERGES: usize = 2;
    /// Each generation of merges is this share of the last.
    pub const SHRINKAGE: f64 = 0.7;
    /// The anneal of a merged problem, and how many of its best replicas the child draws on.
    pub const MERGE_SWEEPS: u64 = 128;
    pub const CROSSED: usize = 8;
    /// The results of past restarts that are kept to merge with.
    pub const ELITES: usize = 3;

    /// A shorter restart has too few stages to be worth resampling.
    pub const LEAST_RESAMPLED: u64 = 1024;
    /// A shorter stage would cost the host more than the machine.
    pub const LEAST_STAGE: u64 = 128;
    /// More stages lose the population's variety before it is cold.
    pub const MOST_STAGES: u64 = 24;
    /// Each surviving replica takes this many places.
    pub const OFFSPRING: usize = 4;
    /// A quench is this many times shorter than a stage, but has some sweeps at least.
    pub const QUENCH: u64 = 16;
    pub const LEAST_QUENCH: u64 = 16;
    /// The glass is where a stage changes less than this share of what sets two replicas apart.
    pub const FORGETTING: f64 = 0.85;
    /// So many times colder than the glass, a quench does all that is left.
    pub const GLASS_RANGE: f64 = 3.5;
    /// One sweep in so many goes on cooling to the glass.
    pub const LEAD_IN: u64 = 8;

    /// With fewer colors, a class is most of a solution.
    pub const LEAST_COLORS: usize = 6;
    /// GPX starts when a restart of this length has failed.
    pub const LEAST_BEFORE_GPX: u64 = 4096;
    /// The generations of its first population. Each later one has twice as many.
    pub const FIRST_GENERATIONS: u64 = 160;
    /// A child's anneal, and its temperatures over that of the glass.
    pub const GPX_SWEEPS: u64 = 1000;
    pub const GPX_HEAT: Range<f64> = 0.25..0.42;
    /// The colorings that survive a generation, and the share of vertices in which they differ at first.
    /// With less, the population settles on one coloring that keeps a conflict.
    pub const SURVIVORS: usize = 32;
    pub const FIRST_DISTANCE: f64 = 0.4;
    /// GPX is given up if, after so many generations, it has so many times the least conflicts.
    pub const TRIAL_GENERATIONS: u64 = 32;
    pub const HANDICAP: f64 = 1.4;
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
    /// What recasting and compiling a model hold for each term.
    pub const TERM_BYTES: usize = 80;
    /// The work that scoring the replicas may take after the search is over.
    pub const REPORT_GRACE: u64 = 4_000_000;

    /// A row is long if it holds one in this many of the variables.
    pub const LONG_ROW_SHARE: usize = 2;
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
