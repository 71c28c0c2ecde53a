//! The settings of a population's search, with every gap filled.

use pdit_model::machine::{Capacity, Sizing};
use pdit_model::{Anneal, Architecture, Design, Machine, Problem, Schedule, Shape};

use crate::name::Name;
use crate::operators::anneal;
use crate::plan::Request;
use crate::scales::sweep_work;
use crate::score::is_plain_potts;
use crate::tuning::population::{LEAST_VERTICES, LONGEST_RESTART, SHORT_RESTART};
use crate::{Settings, SolveError};

/// Whether a population searches `problem`. Unless `cooperate` says so, it does not if a setting
/// describes one anneal or asks for independent replicas, nor where plain anneals do as well.
pub(crate) fn suits(
    problem: &Problem,
    request: &Request,
    plain: &anneal::Recipe,
) -> Result<bool, SolveError> {
    let tuning = request.settings.tuning();
    let is_unfit = problem.is_constrained()
        || !problem.tables.is_empty()
        || !is_plain_potts(problem)
        || problem.states > Machine::MAX_STATES;
    let obstacle = is_unfit.then(|| {
        format!(
            "is for problems with no constraints; without tables they have no domains, and up to {} states",
            Machine::MAX_STATES
        )
    });
    // A card anneals two states far sooner than the host can resample or merge them.
    let pays = !plain.is_rounded
        && (request.settings.card_replicas.is_none() || problem.states > 2)
        && problem.vertex_count() >= LEAST_VERTICES
        && sweep_work(problem) <= tuning.population.most_work;
    is_wanted(request, obstacle, pays)
}

/// Whether the settings let replicas cooperate, given what in the problem stands in the way and
/// whether it `pays` there.
pub(crate) fn is_wanted(
    request: &Request,
    obstacle: Option<String>,
    pays: bool,
) -> Result<bool, SolveError> {
    let tuning = request.settings.tuning();
    let settings = &request.settings;
    let obstacle = if obstacle.is_some() {
        obstacle
    } else if settings.trace_every.is_some() || settings.vcd.is_some() || settings.start.is_some() {
        Some("runs many anneals, so it takes no start and gives no trace or waveform".to_owned())
    } else if settings.is_wired()
        || settings.beta_format.is_some()
        || settings.keep_best == Some(false)
    {
        Some(
            "needs the streamed machine, with its best-state register and any format of beta"
                .to_owned(),
        )
    } else if settings.without.is_some_and(|off| off.contains(Name::Anneal)) {
        Some("needs the anneals that --without switches off".to_owned())
    } else if !tuning
        .population
        .replicas
        .contains(&settings.replicas.unwrap_or(*tuning.population.replicas.start()))
    {
        Some(format!(
            "takes from {} to {} replicas",
            tuning.population.replicas.start(),
            tuning.population.replicas.end()
        ))
    } else {
        None
    };
    let describes_anneals = settings.sweeps.or(settings.replicas).or(settings.rounds).is_some()
        || settings.levels.or(settings.steps).is_some()
        || settings.schedule.is_some()
        || settings.start_temperature.or(settings.end_temperature).is_some()
        || settings.keep_best.is_some();
    match (settings.cooperate, obstacle) {
        (Some(true), Some(rule)) => Err(SolveError::Setting { name: "cooperate", rule }),
        (Some(is_wanted), _) => Ok(is_wanted),
        (None, obstacle) => Ok(obstacle.is_none() && request.reduces && !describes_anneals && pays),
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Recipe {
    pub design: Design,
    /// The temperatures between which the problem orders.
    pub hot: f64,
    pub cold: f64,
    shape: Shape,
    steps: usize,
    /// The sweeps of the first restart.
    first_restart: u64,
    pub replicas: usize,
    /// The search ends after so many restarts or so many rounds.
    pub restarts: usize,
    pub rounds: u64,
}

impl Recipe {
    /// It takes its temperatures and its effort from the `plain` run that it replaces.
    pub fn new(problem: &Problem, request: &Request, plain: &anneal::Recipe) -> Self {
        let tuning = request.settings.tuning();
        let settings = &request.settings;
        // A merged problem has no more edges than the whole, but any of its vertices may have fields.
        let has_fields = problem.fields.is_some() || problem.fixed.is_some();
        let fields = if has_fields { problem.vertex_count() * (problem.states - 1) } else { 0 };
        let sizing = Sizing {
            vertices: settings.max_vertices.or(Some(problem.vertex_count())),
            edges: settings.max_edges.or(Some(problem.graph.edge_count() + fields.div_ceil(2))),
            // Merging adds weights up.
            weight_bits: settings.weight_bits.or(Some(Capacity::GENERAL.weight_bits)),
            ..settings.sizing()
        };
        let is_open_ended = request.time_limit.is_some() || settings.rounds.is_some();
        // The last restart is then about as long as a plain anneal would be.
        let first_restart = settings.sweeps.unwrap_or(tuning.population.first_restart);
        let usual_restarts =
            lengths(first_restart).take_while(|&sweeps| sweeps <= plain.usual_sweeps);
        Self {
            design: Design { arch: Architecture::Streamed, sizing, ..plain.design },
            hot: plain.schedule.start,
            cold: plain.schedule.end,
            shape: plain.schedule.shape,
            steps: settings.steps.unwrap_or(tuning.population.steps),
            first_restart,
            replicas: plain.replicas.min(*tuning.population.replicas.end()) as usize,
            restarts: if is_open_ended { usize::MAX } else { usual_restarts.count().max(1) },
            rounds: settings.rounds.unwrap_or(u64::MAX),
        }
    }

    /// The sweeps of each restart.
    pub fn lengths(&self) -> impl Iterator<Item = u64> + use<> {
        lengths(self.first_restart).take(self.restarts)
    }

    pub fn anneal(&self, (start, end): (f64, f64), sweeps: u64) -> Result<Anneal, SolveError> {
        let schedule = Schedule { shape: self.shape, start, end, steps: self.steps };
        let stairs = schedule.staircase(sweeps)?;
        Ok(Anneal { stairs, lambda: Vec::new(), eta: Vec::new(), alpha: 1.0, target: None })
    }

    /// The settings of `request`, with this recipe in its gaps.
    pub fn settings(&self, request: &Request) -> Settings {
        Settings {
            arch: Some(self.design.arch),
            proposal: Some(self.design.proposal),
            finish: Some(request.finish),
            cooperate: Some(true),
            sweeps: Some(self.first_restart),
            levels: Some(1),
            schedule: Some(self.shape),
            start_temperature: Some(self.hot),
            end_temperature: Some(self.cold),
            steps: Some(self.steps),
            keep_best: Some(true),
            replicas: Some(self.replicas as u64),
            ..request.settings.clone()
        }
    }
}

fn lengths(first: u64) -> impl Iterator<Item = u64> {
    let growth = |sweeps| if sweeps < SHORT_RESTART { 4 } else { 2 };
    std::iter::successors(Some(first), move |&last| {
        Some(last.saturating_mul(growth(last)).min(LONGEST_RESTART))
    })
}
