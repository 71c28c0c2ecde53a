//! The tuned values of the operators.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::ejection::Style;

/// Makes a structure for each section, and the usual value of all, from one table.
macro_rules! tuning {
    ($($(#[doc = $about:literal])* $section:ident: $Section:ident {
        $($(#[doc = $reason:literal])* $name:ident: $type:ty = $value:expr,)*
    })*) => {
        /// How the operators are tuned.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        pub struct Tuning { $(pub(crate) $section: $Section,)* }

        $(
            $(#[doc = $about])*
            #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
            pub(crate) struct $Section { $($(#[doc = $reason])* pub $name: $type,)* }
        )*

        pub(crate) static USUAL: Tuning = Tuning { $($section: $Section { $($name: $value,)* },)* };
    };
}

tuning! {
    /// Flat runs.
    anneal: Anneal {
        /// Beyond the machine's states every replica is a scalar run, with a filter for each state.
        scalar_replicas: u64 = 8,
        /// With a time limit, each thread gets one batch of the simulator's lanes.
        replicas_per_thread: u64 = 32,
        /// The replicas of a batch that tabu search starts from.
        tabu_replicas: usize = 4,
        /// A timed run's first anneal is this long. It measures the speed of the back end.
        first_sweeps: u64 = 8,
        /// The steps of an automatic staircase: finer ones change no result that could be measured.
        steps: usize = 256,
        /// The vertices and arcs that an automatic anneal visits, over all its sweeps: under a second's work.
        usual_work: u64 = 200_000_000,
        /// A small problem settles long before that: in so many sweeps a vertex, within these two lengths.
        sweeps_per_vertex: u64 = 50,
        short_anneal: u64 = 1000,
        long_anneal: u64 = 20_000,
        /// A shorter anneal is only a quench, so even the largest problem gets this many sweeps.
        least_sweeps: u64 = 100,
        /// Without a probe: domains form below this share of a vertex's summed weights.
        domain_heat: f64 = 0.3,
        /// A frustrated problem orders below this share of a typical gain.
        glass_heat: f64 = 0.5,
        /// At this share of a typical step of the cost, one move in a thousand goes uphill.
        cold: f64 = 0.15,
    }

    /// The short anneals that measure a problem.
    probe: Probe {
        /// Enough to average out the noise of one replica.
        replicas: u64 = 4,
        /// An anneal starts where this share of the fall from the random cost to the least is still to come.
        hot_share: f64 = 0.4,
        /// It ends where only this share is.
        cold_share: f64 = 0.001,
        /// With more than this share of the entropy still to lose there, the rest of the fall is the real one.
        ordered_entropy: f64 = 0.03,
        /// A quick probe orders late, so a slow anneal starts this much hotter.
        supercooling: f64 = 1.5,
        /// Below this temperature, in typical steps of the cost, only chance still lowers a probe's cost.
        frozen: f64 = 0.1,
        /// A probe starts at so many typical gains, where any problem is random.
        disordered: f64 = 4.0,
        /// It ends at this share of a typical step, where none moves uphill.
        ordered: f64 = 0.04,
    }

    /// The tuning of the paper's controller.
    controller: Controller {
        /// Enough to take α or λ across its whole useful range.
        most_probes: usize = 8,
        /// The first λ, in units of the least that keeps a mean-field ferromagnet from collapsing.
        first_lambda_margin: f64 = 4.0,
        /// An oscillating loop has its α divided by this first, since a slow filter costs little.
        slowing: f64 = 4.0,
        /// The factors on λ after oscillation and after collapse. Neither undoes the other, so no λ recurs.
        weakening: f64 = 0.4,
        strengthening: f64 = 3.0,
    }

    /// Flat runs with multipliers.
    multipliers: Multipliers {
        /// The first and the last temperature, over a typical gain. Prices cancel most of a gain, so
        /// what is left to decide is far smaller.
        hot: f64 = 0.2,
        cold: f64 = 0.002,
        /// The work of an automatic anneal. With the host's search, that is about a second.
        usual_work: u64 = 16_000_000,
        /// The multipliers need about this long to settle, however large the problem.
        least_sweeps: u64 = 400,
    }

    /// The host's search of a problem with rows. Its work is counted in units of about a nanosecond.
    ejection: Ejection {
        /// The work of each annealer, over the vertices, arcs and terms that one replica's anneal visits.
        work_per_visit: f64 = 8.0,
        /// Beyond this many vertices an annealer waits on memory, so its work falls in proportion, to this least.
        cached_vertices: f64 = 5000.0,
        least_work_per_visit: f64 = 0.5,
        /// A shorter anneal would end before its penalty weights have settled: so much for each visit of one sweep,
        /// or so much in all.
        shortest_anneal: u64 = 50,
        least_work: u64 = 500_000,
        /// This much is not noticed, so all states are tried whenever it is enough.
        enumeration_work: u64 = 50_000_000,
        /// One replica in so many starts an annealer.
        replicas_per_annealer: usize = 16,
        /// An annealer that only mends what rounding or a reduction missed does this much.
        polish_work: u64 = 50_000_000,
        /// The further work, as shares of an annealer's, for the multipliers and for the search of all chains.
        dual_share: f64 = 0.2,
        chain_share: f64 = 0.1,
        /// The first turn of a timed search from the best result, and the only one of an untimed search.
        first_work: u64 = 2_000_000,
        usual_work: u64 = 100_000_000,
        /// A problem without constraints is enumerated if that takes no more than this.
        quick_enumeration_work: u64 = 4_000_000,
        /// However long its rows, an annealer is adjusted this many times.
        fewest_windows: u64 = 16,
        /// A chain of two grows on with this chance in 2^32, up to this length: longer ones seldom close.
        going_on: u32 = 1 << 31,
        longest_chain: usize = 6,
        /// The moves tried for each link. Trying several shares out the cost of weighing the first.
        most_tries: usize = 16,
        tries_per_member: usize = 2,
        neighbour_tries: usize = 4,
        /// The fewest chains between two adjustments of the temperature and the penalty weights.
        least_window: usize = 200,
        /// No one style suits all problems, so the annealers take these in turn.
        styles: [Style; 4] = [
            Style { climb_rates: (8e-5, 1.5e-5), slack_shares: (0.1, 0.15), only_exchanges: false },
            Style { climb_rates: (4e-4, 3e-5), slack_shares: (0.1, 0.3), only_exchanges: false },
            Style { climb_rates: (3e-5, 5e-6), slack_shares: (0.1, 0.2), only_exchanges: false },
            Style { climb_rates: (1.5e-4, 1.5e-5), slack_shares: (0.3, 1.0), only_exchanges: false },
        ],
        /// Exchanges keep rows of unit weights by themselves. With tables a longer chain is dear to weigh,
        /// and a broken row misleads, so most annealers then take these.
        permutation_styles: [Style; 4] = [
            Style { climb_rates: (4e-4, 4e-5), slack_shares: (0.0, 0.0), only_exchanges: true },
            Style { climb_rates: (2e-4, 4e-5), slack_shares: (0.0, 0.0), only_exchanges: true },
            Style { climb_rates: (1.5e-4, 1.5e-5), slack_shares: (0.3, 1.0), only_exchanges: false },
            Style { climb_rates: (3e-4, 1e-4), slack_shares: (0.0, 0.0), only_exchanges: true },
        ],
        /// That first rate is at most this much for each unit of work that a possible move gets.
        rate_per_work: f64 = 3e-8,
        /// An annealer in which a greater share of the chains climb is random.
        most_climbing: f64 = 0.1,
        /// A rise of less than this many temperatures is rounding, and no climb.
        least_climb: f64 = 1e-6,
        /// The first temperature over a typical gain, and the factor by which it may stray from that gain.
        first_heat: f64 = 0.003,
        heat_range: f64 = 1e12,
        /// How hard the temperature follows the climbs, and the climbs added to both counts to calm it.
        heat_gain: f64 = 0.1,
        climb_damping: f64 = 5.0,
        /// The first penalty weight for a typical weight over a typical gain, and the factor by which it may stray.
        first_penalty: f64 = 0.02,
        penalty_range: f64 = 1e6,
        /// The factors on a broken row's penalty weight after a window with no feasible state, and on all after one with.
        penalty_rise: f64 = 1.003,
        penalty_fall: f64 = 0.98,
        /// However few its windows, a penalty weight can rise by e to this power in one annealer.
        haste: f64 = 30.0,
        /// An annealer that is this far, and has gone this share of its work with no feasible state, closes:
        /// it freezes, and all penalty weights rise at this haste until it is feasible.
        closing_start: f64 = 0.6,
        longest_stagnation: f64 = 0.3,
        closing_haste: f64 = 25.0,
        /// An annealer that has found nothing feasible may do this many times its work.
        persistence: f64 = 2.0,
        /// How far above the best bound a subgradient step aims at first and at last, over a typical gain.
        first_target_gap: f64 = 0.1,
        least_target_gap: f64 = 1e-7,
        /// The aim halves after this many steps with no better bound.
        patience: u32 = 20,
        /// The share of the last direction that a step keeps, which stops it from zigzagging.
        momentum: f64 = 0.7,
        /// The longest chain that is searched for.
        longest_searched: usize = 64,
    }

    /// The population of a multilevel run, and its passes.
    multilevel: Multilevel {
        /// Round hubs, the chance that a pass matches leaves first, and the first passes of which one does.
        leaves_first_chance: f64 = 0.3,
        leaves_first_period: usize = 4,
        /// A level within this factor of the coarsest size is not coarsened again.
        near_goal: f64 = 1.5,
        /// The sweeps of an anneal that refines: crossing its replicas does more than longer ones would.
        usual_sweeps: u64 = 24,
        /// Round hubs the replicas differ in larger patches, which cross less well.
        hub_sweeps: u64 = 32,
        /// With hubs and so many edges a vertex, the finest level does nearly all the work.
        dense_edges: usize = 5,
        dense_sweeps: u64 = 96,
        /// Above this heat its core collapses into one part before the controller can answer.
        dense_heat: f64 = 0.07,
        /// A level is annealed only if its vertices and edges are at most this share of the last one's.
        thinning: f64 = 0.55,
        /// What a sweep may add to a first pass, for each vertex and edge. Under a limit that allows fewer than
        /// the usual sweeps the anneals shrink, since it is the finest levels that a late pass would miss.
        slow_sweep: Duration = Duration::from_nanos(70),
        /// A part's coarsest levels take as long as this many more.
        part_size: u64 = 400,
        /// A shorter anneal is only a quench.
        least_sweeps: u64 = 8,
        /// With no time limit, the rounds of all replicas cover about this many vertices and edges for each
        /// part. Few parts have few layouts, which the first passes find.
        work_per_part: u64 = 125_000,
        /// About a second of passes, whatever the number of parts.
        most_work: u64 = 3_000_000,
        /// Later rounds gain little on a small graph.
        most_rounds: u64 = 4,
        /// The most groups of such a split.
        most_groups: usize = 16,
        // No one value of these suits all graphs, so each pass draws its own from the range.
        /// The vertices for each part on the coarsest level, of a new partition and of a cycle.
        new_coarsest: Range<f64> = 8.0..30.0,
        cycle_coarsest: Range<f64> = 3.0..40.0,
        /// The first temperature of a cycle, over the summed weight of a vertex's edges.
        cycle_heat: Range<f64> = 0.12..0.3,
        /// The most by which λ may rise and α fall to hold a tight bound.
        lambda_headroom: Range<f64> = 3.0..24.0,
        /// The parts that are repartitioned together.
        region_parts: Range<f64> = 3.0..20.0,
        /// The heat of an anneal from random states, and how many times longer it is than the others.
        initial_heat: f64 = 0.35,
        initial_length: u64 = 4,
        /// The heat of the anneals that follow it.
        uncoarsening_heat: f64 = 0.21,
        /// The heat of the anneal that follows a split by groups.
        seam_heat: f64 = 0.15,
        /// Hubs raise the mean strength so far that the usual heat melts the twigs round them.
        twig_heat: f64 = 0.1,
        /// The partitions that a run with no time limit keeps, and the fewest that can still be combined.
        usual_replicas: u64 = 4,
        least_replicas: u64 = 2,
        /// A timed run keeps the root of its passes over this: rounds pay more than replicas do.
        depth_over_width: f64 = 3.0,
        /// More than this many seldom meet one another in a run.
        most_timed_replicas: f64 = 32.0,
    }

    /// The matching of vertices.
    coarsening: Coarsening {
        /// Vertices are visited in random order within blocks of this many, which stay in the cache.
        block: usize = 4096,
        /// No cluster is larger than this many average vertices of the coarsest level.
        largest_at_goal: f32 = 2.0,
        /// Nor is it larger than this many average vertices of the level that it is made from.
        largest_growth: f32 = 8.0,
        /// Chance raises a rating by up to this share.
        jitter: f64 = 0.6,
    }

    /// The anneals of one level.
    level: Level {
        /// Replicas of a large level hardly differ in their cuts, so it gets only a few.
        few_lanes: usize = 8,
        large_level: usize = 20_000,
        /// A level with this many times fewer free vertices than the whole gets more sweeps in proportion.
        small_level: usize = 32,
        most_boost: usize = 8,
        /// More parts than this are seldom all within bounds at once while they are cold, so the best-state
        /// register would return an early, rough state.
        few_parts: usize = 4,
        /// A band holds this many vertices for each on the boundary, and a few more.
        band_depth: usize = 2,
        band_extra: usize = 100,
        /// The share of the coarsest level's edge weight that its partition is expected to cut.
        expected_cut: f64 = 0.3,
        /// The replicas whose better patches the most promising one takes over. More seldom have any.
        crossed: usize = 11,
        /// Round hubs, chains of parts may take about as long as this many passes over the arcs.
        chain_passes: f64 = 4.0,
        /// The last temperature, over the geometric mean of an edge's weight and a vertex's strength.
        cold: f64 = 0.06,
        /// The steps of every staircase.
        steps: usize = 64,
        /// The edges that a repair is expected to cut for each vertex of overload.
        repair_price: f64 = 0.5,
        /// An overload of this share of the whole weight is taken for oscillation.
        far_off: f64 = 0.03,
        /// λ·α times the squared weights on one part's boundary, over the temperature. Only a fraction of
        /// those vertices can move in any one sweep.
        loop_gain: f64 = 4.0,
        /// A part may pass its bound by half its slack, but by no more than this share of its weight.
        most_overshoot: f64 = 0.025,
    }

    /// Repair and local search.
    repair: Repair {
        /// The most steps for which a move is tabu.
        longest_tenure: u32 = 20,
        /// The share of the vertices that a kick puts in random states.
        kicked_share: f64 = 0.25,
        /// The arcs and moves that a tabu search may weigh.
        work: usize = 1 << 20,
        /// One that has found nothing feasible may do this many times as much.
        persistence: usize = 32,
        /// A longer search than this many steps for each possible move finds nothing new.
        steps_per_move: usize = 100,
        /// It can go round in circles, so it is kicked after this many steps for each vertex.
        steps_between_kicks: usize = 3,
        /// A constraint's penalty rises by this factor at each step that violates it, and otherwise falls.
        penalty_rate: f64 = 1.25,
        /// The penalty stays within this factor of its first value.
        penalty_range: f64 = 1e4,
    }

    /// The population of an unconstrained problem.
    population: Population {
        /// With more vertices and arcs, the host's merges alone would outlast a usual time limit.
        most_work: u64 = 1_000_000,
        /// Fewer have too little to choose from, and more gain nothing by meeting.
        replicas: RangeInclusive<u64> = 8..=1024,
        /// The steps of every staircase.
        steps: usize = 64,
        /// The sweeps of the first restart.
        first_restart: u64 = 64,
        /// Two parents agree on too much to leave a choice, and four on too little.
        parents: usize = 3,
        /// The merges that show whether merging pays.
        pilot_merges: usize = 2,
        /// Each generation of merges is this share of the last.
        shrinkage: f64 = 0.7,
        /// The anneal of a merged problem, and how many of its best replicas the child draws on.
        merge_sweeps: u64 = 128,
        crossed: usize = 8,
        /// The results of past restarts that are kept to merge with.
        elites: usize = 3,
        /// A shorter restart has too few stages to be worth resampling.
        least_resampled: u64 = 1024,
        /// A shorter stage would cost the host more than the machine.
        least_stage: u64 = 128,
        /// More stages lose the population's variety before it is cold.
        most_stages: u64 = 24,
        /// Each surviving replica takes this many places.
        offspring: usize = 4,
        /// A quench is this many times shorter than a stage, but has some sweeps at least.
        quench: u64 = 16,
        least_quench: u64 = 16,
        /// The glass is where a stage changes less than this share of what sets two replicas apart.
        forgetting: f64 = 0.85,
        /// So many times colder than the glass, a quench does all that is left.
        glass_range: f64 = 3.5,
        /// One sweep in so many goes on cooling to the glass.
        lead_in: u64 = 8,
        /// GPX starts when a restart of this length has failed.
        least_before_gpx: u64 = 4096,
        /// The generations of its first population. Each later one has twice as many.
        first_generations: u64 = 160,
        /// A child's anneal, and its temperatures over that of the glass.
        gpx_sweeps: u64 = 1000,
        gpx_heat: Range<f64> = 0.25..0.42,
        /// The colorings that survive a generation, and the share of vertices in which they differ at first.
        /// With less, the population settles on one coloring that keeps a conflict.
        survivors: usize = 32,
        first_distance: f64 = 0.4,
        /// GPX is given up if, after so many generations, it has so many times the least conflicts.
        trial_generations: u64 = 32,
        handicap: f64 = 1.4,
    }
}
