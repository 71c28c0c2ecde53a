//! The settings that a user gives. This one definition serves the flags, the configuration file,
//! whose keys are the flags' names, and the library. A new setting is one entry of its table.

mod check;
mod file;
mod layers;
mod staircase;
mod values;

use std::path::PathBuf;
use std::sync::Arc;

use pdit_model::arithmetic::BetaFormat;
use pdit_model::{Architecture, Proposal, Shape, State};
use serde::{Deserialize, Serialize};

use crate::{Names, Tuning};
pub use staircase::Staircase;
pub use values::{Backend, Decisions, Preset, Strengths, Vector, name_of};

/// The heading of the settings that only a search has: `generate` and `verify` refuse them.
pub const SEARCH: &str = "Search";
const RUN: &str = "Run";
const PARTITION: &str = "Partition";
const ANNEAL: &str = "Anneal (automatic unless given)";
const MACHINE: &str = "Machine";
const CAPACITY: &str = "Capacity of --arch streamed (suits the problem unless given)";

/// Makes the structure, and all that must visit each of its fields, from one table.
macro_rules! settings {
    ($($heading:ident { $(
        $(#[doc = $help:literal])+ $(#[arg($($flag:tt)*)])* $name:ident: $type:ty,
    )* })*) => {
        /// Every setting. `None` leaves it to the next layer, and in the end to the
        /// [`Plan`](crate::Plan). One that is given is honoured, or else refused by name.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(feature = "clap", derive(clap::Args), command(about = None, long_about = None))]
        #[serde(deny_unknown_fields, rename_all = "kebab-case")]
        pub struct Settings {
            /// The version of the file's format.
            #[cfg_attr(feature = "clap", arg(skip))]
            pub version: Option<u32>,
            $($(
                $(#[doc = $help])+
                #[cfg_attr(feature = "clap", arg(long, help_heading = $heading) $(, arg($($flag)*))*)]
                pub $name: Option<$type>,
            )*)*
            /// Refine these states, rather than start at random.
            #[serde(skip)]
            #[cfg_attr(feature = "clap", arg(skip))]
            pub start: Option<Vec<State>>,
            /// Trace the best replica after every so many sweeps.
            #[serde(skip)]
            #[cfg_attr(feature = "clap", arg(skip))]
            pub trace_every: Option<u64>,
            /// Whether the solution holds every replica's states, and not only its score.
            #[serde(skip)]
            #[cfg_attr(feature = "clap", arg(skip))]
            pub replica_states: bool,
            /// Change tuned values, for a benchmark.
            #[serde(skip)]
            #[cfg_attr(feature = "clap", arg(long = "tune", hide = true, value_parser = Tuning::parse))]
            pub tuning: Option<Arc<Tuning>>,
            /// The replicas that fill the card, if a search is to suit one.
            #[serde(skip)]
            #[cfg_attr(feature = "clap", arg(skip))]
            pub card_replicas: Option<u64>,
        }

        impl Settings {
            /// Every key of the configuration file, with `_` for `-`.
            pub const KEYS: &[&str] = &[$($(stringify!($name),)*)*];

            fn or(self, base: Self) -> Self {
                Self {
                    version: self.version.or(base.version),
                    $($($name: self.$name.or(base.$name),)*)*
                    start: self.start.or(base.start),
                    trace_every: self.trace_every.or(base.trace_every),
                    replica_states: self.replica_states || base.replica_states,
                    tuning: self.tuning.or(base.tuning),
                    card_replicas: self.card_replicas.or(base.card_replicas),
                }
            }

            fn without(mut self, heading: &str) -> Self {
                $(if heading == $heading { $(self.$name = None;)* })*
                self
            }
        }
    };
}

settings! {
    PARTITION {
        /// How much heavier than its share a part may be [default: 3]
        #[arg(value_name = "PERCENT")]
        imbalance: f64,
        /// How much lighter than its share a part may be [default: no limit]
        #[arg(value_name = "PERCENT")]
        underweight: f64,
    }

    RUN {
        /// Start from a set of settings
        preset: Preset,
        /// Anneal for exactly N sweeps, on the graph as it is; 0 returns the starting states
        #[arg(value_name = "N", conflicts_with = "time_limit")]
        sweeps: u64,
        /// The number of independent replicas
        #[arg(value_name = "R")]
        replicas: u64,
        /// Decides all noise [default: 1]
        #[arg(value_name = "S")]
        seed: u64,
        /// Stop at a feasible result this good
        #[arg(value_name = "VALUE")]
        target: f64,
        /// The number of threads [default: one a core]
        #[arg(value_name = "T")]
        threads: usize,
    }

    SEARCH {
        /// Search for this long
        #[arg(value_name = "SECONDS")]
        time_limit: f64,
        /// The most levels of a multilevel run; 1 anneals the graph as it is
        #[arg(value_name = "N")]
        levels: usize,
        /// Batches of replicas in a flat run, or passes of a multilevel one
        #[arg(value_name = "N")]
        rounds: u64,
        /// Keep each part of a partition in one piece
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        connected: bool,
        /// Repair and refine the machine's result on the host
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        finish: bool,
        /// Simplify the problem exactly, and anneal each scale of its weights [default: unless --sweeps]
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        reduce: bool,
        /// Let the replicas of an unconstrained problem cooperate [default: unless an anneal is described]
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        cooperate: bool,
        /// Switch off these operators or presolve rules, as the report names them
        #[arg(value_name = "NAME[,NAME...]")]
        without: Names,
        /// What the clock decided in a timed search, as --save-config records it
        #[arg(value_name = "N[,N...]", hide = true)]
        decisions: Decisions,
        /// What runs the machine [default: sim, or float for what sim cannot run]
        backend: Backend,
        /// The vector instructions of the sim back end [default: the widest]
        vector: Vector,
        /// The bitstream of the xrt back end
        #[arg(value_name = "FILE")]
        xclbin: PathBuf,
        /// The card of the xrt back end, as `pdit devices` numbers it [default: 0]
        #[arg(value_name = "N")]
        device: u32,
        /// Run on sim the search that this card would run, and report its modelled time
        #[arg(value_name = "BOARD")]
        model_board: String,
        /// The device of the serial back end, such as /dev/ttyUSB0
        #[arg(value_name = "DEVICE")]
        port: PathBuf,
        /// The folder of `pdit generate` whose bitstream the board of the serial back end holds
        #[arg(value_name = "DIR")]
        design: PathBuf,
        /// Replay the kernel's replicas in the simulator, and compare them bit for bit
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        cross_check: bool,
        /// Write the waveforms of the cycle back end
        #[arg(value_name = "FILE")]
        vcd: PathBuf,
    }

    ANNEAL {
        /// Whether T falls linearly or geometrically
        #[arg(value_parser = values::named(Shape::ALL))]
        schedule: Shape,
        /// The first temperature, in units of an edge's weight
        #[arg(value_name = "T")]
        start_temperature: f64,
        /// The last temperature
        #[arg(value_name = "T")]
        end_temperature: f64,
        /// The steps of the staircase, up to 1024
        #[arg(value_name = "N")]
        steps: usize,
        /// Any schedule: a table with the sweeps, beta and perhaps beta·lambda of each step
        #[arg(value_name = "FILE", visible_alias = "schedule-file")]
        staircase: Staircase,
        /// The strength of the constraints: one for all, or one for each. 20/15606 is a number too
        #[arg(value_name = "L[,L...]")]
        lambda: Strengths,
        /// The rate of the filters, such as 1/8
        #[arg(value_name = "A", value_parser = values::fraction)]
        alpha: f64,
        /// The rate of the multipliers
        #[arg(value_name = "E", value_parser = values::fraction)]
        eta: f64,
    }

    MACHINE {
        /// How the hardware is organised. It decides cycle counts, and never a replica's result
        #[arg(value_parser = values::named(Architecture::ALL))]
        arch: Architecture,
        /// The cells of --arch folded: fewer take less logic and more clocks [default: suits the graph]
        #[arg(value_name = "N")]
        cells: usize,
        /// Whether the products of --arch folded may take DSPs; false keeps them in LUTs [default: true]
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        dsp: bool,
        /// How a p-dit picks its candidate
        #[arg(value_parser = values::named(Proposal::ALL))]
        proposal: Proposal,
        /// Return each replica's best feasible state rather than its last
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        keep_best: bool,
        /// Give each constraint a Lagrange multiplier, in place of the paper's controller
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        multipliers: bool,
        /// Keep each constraint's total at every move, and learn a weight for it
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        live_rows: bool,
        /// The number format of beta, such as Q6.3
        #[arg(value_name = "Qi.f")]
        beta_format: BetaFormat,
        /// The kernel's compute units, one an SLR [default: 1]
        #[arg(value_name = "N")]
        compute_units: usize,
        /// Put a compute unit in each SLR that holds one, each with the engines and lanes that suit it
        #[arg(value_name = "BOOL", num_args = 0..=1, default_missing_value = "true")]
        #[arg(require_equals = true)]
        fill_card: bool,
    }

    CAPACITY {
        /// The most vertices
        #[arg(value_name = "N")]
        max_vertices: usize,
        /// The most edges
        #[arg(value_name = "N")]
        max_edges: usize,
        /// The most states
        #[arg(value_name = "Q")]
        max_states: usize,
        /// The bits of an edge's weight or a field
        #[arg(value_name = "BITS")]
        weight_bits: u32,
        /// The bits of a vertex's weight, or of a live row's total
        #[arg(value_name = "BITS")]
        vertex_weight_bits: u32,
        /// The most constraints
        #[arg(value_name = "N")]
        max_constraints: usize,
        /// The most rows with a multiplier; 0 leaves the multipliers out
        #[arg(value_name = "N")]
        max_rows: usize,
        /// The most terms of all rows together
        #[arg(value_name = "N")]
        max_terms: usize,
        /// The most entries of all J(s_i, s_j) tables together; 0 leaves the tables out
        #[arg(value_name = "N")]
        max_table_entries: usize,
        /// The replicas that run at once. A few, such as 2, build far sooner under Verilator
        #[arg(value_name = "N")]
        lanes: usize,
        /// The vertices that each replica works on at once [default: 1, or what --fill-card chooses]
        #[arg(value_name = "N")]
        engines: usize,
    }
}
