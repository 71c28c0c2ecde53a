//! What to sample, and the plan that follows from it.

use std::borrow::Cow;

use pdit_model::{
    Architecture, Design, Domain, Machine, Pieces, Problem, Proposal, ScheduleError, State, memory,
};
use serde::Deserialize;

use crate::{Backend, Settings, SolveError, Task};

const USUAL_REPLICAS: u64 = 64;
const MOST_TEMPERATURES: usize = 4096;
/// No count of samples or sweeps overflows below this.
const MOST_SWEEPS: u64 = 1 << 48;
/// A ferromagnet starts ordered if it has more vertices than this, and no greater degree than that.
const LATTICE: (usize, usize) = (256, 8);

/// What to sample. `None` leaves a choice to the sampler.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub struct Sampling {
    pub temperatures: Vec<f64>,
    /// At each temperature.
    pub samples: u64,
    /// The sweeps before those of the first sample.
    pub burn_in: Option<u64>,
    /// The sweeps from one of a replica's samples to its next.
    pub thin: Option<u64>,
    pub tempering: bool,
    /// The most sweeps between two attempts to swap.
    pub swap_every: Option<u64>,
    /// Whether each replica starts with all its variables in one state.
    pub ordered: Option<bool>,
    /// States to go on from, which the replicas of each temperature take in turn.
    #[serde(skip)]
    pub starts: Vec<Vec<State>>,
}

/// How a task will be sampled.
#[derive(Debug)]
pub struct Sampler<'a> {
    pub(super) task: &'a Task,
    pub(super) sampling: &'a Sampling,
    /// The task's, with no order among the states of any variable.
    pub(super) problem: Cow<'a, Problem>,
    pub(super) design: Design,
    pub(super) backend: Backend,
    pub(super) seed: u64,
    pub(super) replicas: usize,
    pub(super) starts_ordered: bool,
    pub(super) warnings: Vec<String>,
}

impl<'a> Sampler<'a> {
    /// Whether the setting with this key means anything to the sampler.
    pub fn takes(key: &str) -> bool {
        const KEYS: &str = "version seed replicas threads backend vector xclbin device cross-check \
            port design arch proposal beta-format compute-units fill-card board cells engines dsp \
            lanes weight-bits vertex-weight-bits";
        key.starts_with("max-") || KEYS.split(' ').any(|known| known == key)
    }

    /// Checks `sampling` and `settings` against `task`, and fills their gaps.
    pub fn new(
        task: &'a Task,
        sampling: &'a Sampling,
        settings: &Settings,
    ) -> Result<Self, SolveError> {
        let mut problem = Cow::Borrowed(&task.problem);
        problem.validate()?;
        check_problem(&problem)?;
        sampling.check()?;
        check_settings(settings)?;
        let is_large = problem.states > Machine::MAX_STATES;
        let backend =
            settings.backend.unwrap_or(if is_large { Backend::Float } else { Backend::Sim });
        settings.check(&problem, backend)?;
        // An integer's steps stop at its bounds, which is not symmetric.
        if problem.domains.iter().flatten().any(|domain| domain.is_ordered) {
            let domains = problem.to_mut().domains.iter_mut().flatten();
            domains.for_each(|domain| *domain = Domain::of(domain.states.into()));
        }
        let live_rows = problem.domains.is_some() || !problem.soft.is_empty();
        // Of the cores, only the streamed one goes on from given states.
        let streams = matches!(backend, Backend::Cycle | Backend::Rtl | Backend::Xrt);
        // Up to three states the two symmetric rules are alike, and the ring is quicker.
        let symmetric = if problem.states <= 3 { Proposal::Ring } else { Proposal::Any };
        let design = Design {
            arch: settings.arch.unwrap_or(if streams {
                Architecture::Streamed
            } else {
                Architecture::Paper
            }),
            proposal: settings.proposal.unwrap_or(symmetric),
            multipliers: live_rows,
            live_rows,
            beta_format: settings.beta_format,
            sizing: settings.sizing(),
            folding: settings.folding(),
            ..Design::PAPER
        };
        let replicas = settings.replicas.unwrap_or(USUAL_REPLICAS);
        let chains = u128::from(replicas) * sampling.temperatures.len() as u128;
        memory::check("this sampling", chains * (6 * problem.vertex_count() as u128 + 1024))?;
        Ok(Self {
            task,
            sampling,
            design,
            backend,
            seed: settings.seed.unwrap_or(Settings::DEFAULT_SEED),
            replicas: replicas as usize,
            starts_ordered: sampling.ordered.unwrap_or_else(|| is_large_ferromagnet(&problem)),
            warnings: Vec::from_iter(design.proposal.sampling_warning()),
            problem,
        })
    }

    /// What must run the jobs.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    pub(super) fn rounds(&self) -> u64 {
        self.sampling.samples.div_ceil(self.replicas as u64)
    }
}

impl Sampling {
    fn check(&self) -> Result<(), SolveError> {
        let refuse = |name, rule: String| Err(SolveError::Setting { name, rule });
        let (all, count) = (&self.temperatures, self.temperatures.len());
        if !(1..=MOST_TEMPERATURES).contains(&count) {
            let rule = format!("takes from 1 to {MOST_TEMPERATURES} values, not {count}");
            return refuse("temperature", rule);
        }
        for (place, &temperature) in all.iter().enumerate() {
            if !(1e-150..=1e150).contains(&temperature) {
                return Err(ScheduleError::Temperature(temperature).into());
            }
            if all[..place].contains(&temperature) {
                return refuse("temperature", format!("has {temperature} twice"));
            }
        }
        for (name, least, given) in [
            ("samples", 1, Some(self.samples)),
            ("burn-in", 0, self.burn_in),
            ("thin", 1, self.thin),
            ("swap-every", 1, self.swap_every),
        ] {
            if let Some(given) = given.filter(|given| !(least..=MOST_SWEEPS).contains(given)) {
                return refuse(name, format!("must be from {least} to 2^48, not {given}"));
            }
        }
        if self.tempering && count == 1 {
            return refuse("tempering", "needs two temperatures or more".into());
        }
        if self.swap_every.is_some() && !self.tempering {
            return refuse("swap-every", "is for --tempering".into());
        }
        if self.ordered.is_some() && !self.starts.is_empty() {
            return refuse("ordered", "and --start both say where to start; give one".into());
        }
        Ok(())
    }
}

fn check_problem(problem: &Problem) -> Result<(), SolveError> {
    let counted = problem.constraints.iter().map(|constraint| &constraint.name);
    match counted.chain(problem.rows.iter().map(|row| &row.name)).next() {
        None => Ok(()),
        Some(name) => Err(SolveError::Settings(format!(
            "cannot sample under the constraint `{name}`: mean-field constraints and learnt weights \
             optimise, but do not sample the constrained distribution. Leave it out, or make it a \
             cost"
        ))),
    }
}

fn check_settings(settings: &Settings) -> Result<(), SolveError> {
    if settings.keep_best == Some(true) {
        let rule = "returns each replica's best state, which is no sample";
        return Err(SolveError::Setting { name: "keep-best", rule: rule.to_owned() });
    }
    // A bitstream's manifest switches these off.
    let is_off = |key: &str, value| {
        ["keep-best", "multipliers", "live-rows"].contains(&key) && value == false
    };
    match settings
        .entries()
        .into_iter()
        .find(|(key, value)| !Sampler::takes(key) && !is_off(key, value.clone()))
    {
        None => Ok(()),
        Some((key, _)) => Err(SolveError::Settings(format!(
            "--{key} is for a search, and sampling cannot use it"
        ))),
    }
}

/// From a random start, a cold lattice keeps domain walls for a very long time. From an ordered one
/// it settles quickly at any temperature.
fn is_large_ferromagnet(problem: &Problem) -> bool {
    let (graph, (vertices, degree)) = (&problem.graph, LATTICE);
    graph.vertex_count() > vertices
        && graph.uniform_weight().is_some_and(|weight| weight > 0.0)
        && (problem.fields.is_none() && problem.tables.is_empty() && problem.soft.is_empty())
        && (problem.fixed.is_none() && problem.domains.is_none())
        && (0..graph.vertex_count()).all(|vertex| graph.degree(vertex) <= degree)
        && Pieces::new(graph, |_, _| true).firsts.len() == 1
}
