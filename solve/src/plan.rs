//! From settings to one plan. Every decision about how a problem is searched is made here, once.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use pdit_model::{
    Anneal, Architecture, BackendError, Design, Job, Machine, Monitor, Outcome, Problem, State,
};

use crate::form::Form;
use crate::operators::anneal::Annealing;
use crate::operators::ejection::incumbent::FromIncumbent;
use crate::operators::reheating::{self, Reheating};
use crate::operators::weighting::{self, Weighting};
use crate::operators::{anneal, multilevel, population};
use crate::score::{free_vertices, is_plain_potts};
use crate::search::{Operator, Run, Timesheet};
use crate::tuning::clock::{LEAST_SHARE, OVERHEAD, PRESOLVE_SHARE, REPLAY_SHARE, WIND_DOWN};
use crate::tuning::weighting::{BESIDE_ANNEAL, HOST_WEIGHT};
use crate::{Backend, Progress, Quiet, Settings, SolveError, Task, start};

/// How a task will be searched.
#[derive(Debug)]
pub struct Plan<'a> {
    pub(crate) task: &'a Task,
    pub(crate) form: Form<'a>,
    /// The states to refine, in the user's variables.
    pub(crate) start: Option<Vec<State>>,
    pub(crate) backend: Backend,
    pub(crate) method: Method,
    pub(crate) request: Request,
    /// What planning took of the request's time.
    pub(crate) spent: Duration,
    pub(crate) timesheet: Timesheet,
    pub(crate) warnings: Vec<String>,
    notes: Vec<String>,
}

/// The searches, each with all that it has derived from the problem.
#[derive(Debug)]
pub(crate) enum Method {
    /// Nothing moves: there is only one assignment, or no sweep was asked for.
    Start,
    Flat(anneal::Recipe),
    Multilevel(multilevel::Recipe),
    Population(population::Recipe),
    Reheating(reheating::Recipe),
    /// Live rows, beside an anneal if that has a chance too.
    Weighting(weighting::Recipe, Option<Box<anneal::Recipe>>),
}

impl Method {
    /// The operators of the search, and the most rounds that they get.
    pub fn operators<'a>(
        &'a self,
        form: &'a Form,
        request: &Request,
    ) -> (Vec<Box<dyn Operator + 'a>>, u64) {
        match self {
            Self::Start => (vec![Box::new(start::Still::default())], u64::MAX),
            Self::Flat(recipe) => (vec![Box::new(Annealing::new(recipe, 1.0))], u64::MAX),
            Self::Multilevel(recipe) => (multilevel::operators(recipe), recipe.rounds),
            Self::Population(recipe) => (population::operators(recipe), recipe.rounds),
            Self::Reheating(recipe) => {
                let rounds = request.settings.rounds.unwrap_or(u64::MAX);
                (vec![Box::new(Reheating::new(recipe, form.problem()))], rounds)
            }
            Self::Weighting(live, anneal) => {
                let weighting = |weight| Box::new(Weighting::new(live, form, weight));
                let operators: Vec<Box<dyn Operator>> = match anneal {
                    Some(plain) => {
                        vec![Box::new(Annealing::new(plain, 1.0)), weighting(BESIDE_ANNEAL)]
                    }
                    None => vec![weighting(1.0), Box::new(FromIncumbent::new(HOST_WEIGHT))],
                };
                (operators, request.settings.rounds.unwrap_or(u64::MAX))
            }
        }
    }
}

/// What every search is asked for, in the solver's units.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    /// The user's settings over their preset. The gaps that a search fills are reported over these.
    pub settings: Settings,
    pub seed: u64,
    /// The time limit, less what reading the problem took.
    pub time_limit: Option<Duration>,
    /// The part of that which anneals may take.
    pub allowance: Option<Duration>,
    /// The cost at which to stop.
    pub target: Option<f64>,
    /// Whether the time limit cut presolve short, so that no settings repeat the search.
    pub is_hurried: bool,
    /// Whether the host repairs and refines results.
    pub finish: bool,
    /// Whether the search may go on to smaller problems.
    pub reduces: bool,
    /// Whether every replica's states are kept.
    pub replica_states: bool,
    /// The states to refine, with fixed vertices where they belong.
    pub start: Option<Vec<State>>,
}

impl<'a> Plan<'a> {
    /// Resolves `given` for `task`, which took `reading` of the time limit to read. It may run a few
    /// short probes, which `progress` can cut off.
    pub fn new(
        task: &'a Task,
        given: &Settings,
        reading: Duration,
        progress: &dyn Progress,
    ) -> Result<Self, SolveError> {
        let (problem, began) = (&task.problem, Instant::now());
        problem.validate()?;
        let (mut backend, mut notes) = backend_for(problem, given)?;
        given.check(problem, backend)?;
        let settings = given.clone().with_staircase(problem)?.with_preset(backend, problem);
        let settings = Settings { backend: Some(backend), ..settings };
        let is_multilevel = is_multilevel(problem, &settings)?;
        let mut form = Form::plain(problem, &settings)?;
        let reduces = form.may_reduce(&settings)?;
        let mut request = Request::new(task, settings, reading, !is_multilevel);
        let mut run = Run::new(&request, began.elapsed(), progress);
        if reduces {
            run.allowance = request.allowance.map(|all| all.mul_f64(PRESOLVE_SHARE));
            let may_float = given.backend.is_none() && given.check(problem, Backend::Float).is_ok();
            form.presolve(task.kind, &request.settings, may_float || !backend.is_bit_exact(), &run);
            (request.is_hurried, run.allowance) = (run.is_over(), request.allowance);
            (backend, notes) = backend_for(form.problem(), given)?;
            request.settings.backend = Some(backend);
            notes.extend(form.note());
        }
        let problem = form.problem();
        let start = request.start.clone();
        request.start = request.start.map(|states| form.restrict(states));
        request.reduces = reduces;
        request.replica_states |= form.is_reduced();
        let is_forced = problem.states == 1 || free_vertices(problem).next().is_none();
        let method = if is_forced || request.settings.sweeps == Some(0) {
            Method::Start
        } else if is_multilevel {
            Method::Multilevel(multilevel::Recipe::new(problem, &request)?)
        } else if reheating::suits(problem, &request)? {
            Method::Reheating(reheating::Recipe::new(problem, &request, &run)?)
        } else if weighting::suits(problem, &request, backend) && run.is_interrupted() {
            Method::Start
        } else if weighting::suits(problem, &request, backend) {
            let may_anneal = (!weighting::is_required(problem, &request.settings)
                || weighting::serves_tables(problem, &request.settings))
                && weighting::has_only_long_rows(problem);
            let plain = may_anneal
                .then(|| anneal::derive(problem, &request, &run).map(Box::new))
                .transpose()?;
            Method::Weighting(weighting::Recipe::new(form.model(), &request)?, plain)
        } else {
            let plain = anneal::derive(problem, &request, &run)?;
            if population::suits(problem, &request, &plain)? {
                Method::Population(population::Recipe::new(problem, &request, &plain))
            } else {
                Method::Flat(plain)
            }
        };
        let timesheet = run.timesheet().clone();
        let (warnings, spent) = (run.into_totals().warnings, began.elapsed());
        Ok(Self { task, form, start, backend, method, request, spent, timesheet, warnings, notes })
    }

    /// What must run the jobs.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The choices that the user may not expect.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The problem, the design and the anneal of the job that [`prepare`](Self::prepare) is for.
    pub fn first_job(&self) -> Result<Option<(Problem, Design, Anneal)>, SolveError> {
        let mut noted = FirstJob(None);
        self.prepare(&mut noted).map(|()| noted.0)
    }

    /// Has `backend` build or load the machine that the jobs need, which the time limit leaves out.
    pub fn prepare(&self, backend: &mut dyn pdit_model::Backend) -> Result<(), SolveError> {
        let problem = self.form.problem();
        Ok(match &self.method {
            Method::Start => Ok(()),
            // The simulator builds nothing, and recasting a large model for it would overrun the limit.
            Method::Weighting(..) if backend.name() == "sim" => Ok(()),
            Method::Weighting(recipe, _) => {
                Weighting::new(recipe, &self.form, 1.0).prepare(backend)
            }
            Method::Flat(recipe) => {
                backend.prepare(&Job::new(problem, recipe.design, &recipe.anneal(1)?, 0, 0..1))
            }
            Method::Reheating(recipe) => return Reheating::prepare(recipe, problem, backend),
            Method::Population(recipe) => {
                let anneal = recipe.anneal((recipe.hot, recipe.cold), 1)?;
                backend.prepare(&Job::new(problem, recipe.design, &anneal, 0, 0..1))
            }
            Method::Multilevel(recipe) => {
                let (largest, anneal) = recipe.largest_job(problem);
                backend.prepare(&Job::new(&largest, recipe.design, &anneal, 0, 0..1))
            }
        }?)
    }
}

/// Notes the job that it is prepared for, and runs none.
struct FirstJob(Option<(Problem, Design, Anneal)>);

impl pdit_model::Backend for FirstJob {
    fn name(&self) -> &'static str {
        "planning"
    }

    fn prepare(&mut self, job: &Job) -> Result<(), BackendError> {
        self.0 = Some((job.problem.clone(), job.design, job.anneal.clone()));
        Ok(())
    }

    fn run(&mut self, _: &Job, _: &dyn Monitor) -> Result<Outcome, BackendError> {
        Err(BackendError::Unsupported { backend: self.name(), feature: "run a job".into() })
    }
}

/// The problem, the design and the anneal of the plain run that `given` asks for: what hardware must
/// be built for, and checked with. A live machine runs nothing else, so a streamed one is live only if
/// it must be or is asked to be. It is then sized for the p-dits that a search gives it.
pub fn hardware_job<'a>(
    task: &'a Task,
    given: &Settings,
) -> Result<(Cow<'a, Problem>, Design, Anneal), SolveError> {
    let problem = &task.problem;
    problem.validate()?;
    given.check(problem, Backend::Rtl)?;
    if given.arch == Some(Architecture::Streamed) && weighting::is_required(problem, given) {
        let on_hardware = Settings { backend: Some(Backend::Rtl), ..given.clone() };
        let plan = Plan::new(task, &on_hardware, Duration::ZERO, &Quiet)?;
        if !matches!(plan.method, Method::Weighting(_, Some(_)))
            && let Some((problem, design, anneal)) = plan.first_job()?
            && design.live_rows
        {
            return Ok((Cow::Owned(problem), design, anneal));
        }
    }
    let settings = given.clone().with_staircase(problem)?.with_preset(Backend::Rtl, problem);
    let problem = Form::plain(problem, &settings)?.into_plain();
    let request = Request::new(task, settings, Duration::ZERO, true);
    let recipe = anneal::derive(&problem, &request, &Run::new(&request, Duration::ZERO, &Quiet))?;
    Ok((problem, recipe.design, recipe.anneal(recipe.usual_sweeps)?))
}

impl Request {
    /// The same machine for what is left of a problem, with its temperatures and strengths open.
    pub fn for_next_scale(&self, replicas: u64) -> Self {
        let settings = Settings {
            replicas: Some(replicas),
            rounds: None,
            start: None,
            start_temperature: None,
            end_temperature: None,
            lambda: None,
            beta_format: None,
            ..self.settings.clone()
        };
        Self {
            settings,
            time_limit: None,
            allowance: None,
            start: None,
            replica_states: false,
            ..*self
        }
    }

    fn new(task: &Task, settings: Settings, reading: Duration, is_flat: bool) -> Self {
        let problem = &task.problem;
        let time_limit = (settings.time_limit.map(Duration::from_secs_f64))
            .map(|limit| limit.saturating_sub(reading).max(limit.mul_f64(LEAST_SHARE)));
        let size = problem.vertex_count()
            + problem.graph.edge_count()
            + problem.rows.iter().map(|row| row.terms.len()).sum::<usize>();
        let replays = is_flat && settings.trace_every.is_some();
        let allowance = time_limit
            .map(|limit| limit - (OVERHEAD + WIND_DOWN.mul_f64(size as f64)).min(limit / 2))
            .map(|time| if replays { time.mul_f64(1.0 - REPLAY_SHARE) } else { time });
        let held = |(vertex, &state)| problem.fixed_state(vertex).unwrap_or(state);
        // Where all states cost the same, the first feasible one is as good as any.
        let is_costless = problem.graph.edge_count() == 0
            && problem.fields.is_none()
            && problem.tables.is_empty()
            && problem.soft.is_empty();
        let may_stop = is_costless && is_flat && settings.sweeps.is_none();
        let perfect = task.perfect_cost().or(may_stop.then_some(problem.offset));
        Self {
            seed: settings.seed.unwrap_or(Settings::DEFAULT_SEED),
            time_limit,
            allowance,
            target: (settings.target.map(|target| task.cost_of(target)))
                .or(perfect.filter(|_| settings.keep_best != Some(false))),
            reduces: false,
            is_hurried: false,
            replica_states: settings.replica_states,
            finish: settings.finish.unwrap_or(true),
            start: settings.start.as_ref().map(|all| all.iter().enumerate().map(held).collect()),
            settings,
        }
    }
}

/// The back end that is named, or else the fastest that can run `problem`, with the reason if that
/// is not the usual one.
fn backend_for(problem: &Problem, given: &Settings) -> Result<(Backend, Vec<String>), SolveError> {
    if let Some(backend) = given.backend {
        return Ok((backend, Vec::new()));
    }
    // A multilevel run anneals a few parts at a time.
    let is_flat = given.preset.is_some() || !is_multilevel(problem, given)?;
    // An anneal that is described has the paper's controller or multipliers, unless it must be live.
    let is_described = weighting::describes_anneal(given)
        && is_plain_potts(problem)
        && given.check(problem, Backend::Float).is_ok();
    let is_live = given.live_rows.unwrap_or(
        !problem.soft.is_empty() || (weighting::serves_tables(problem, given) && !is_described),
    );
    let obstacle = if problem.states > Machine::MAX_STATES && is_flat {
        format!("more than {} states", Machine::MAX_STATES)
    } else if !problem.tables.is_empty() && problem.is_constrained() && !is_live {
        "tables under constraints without --live-rows".to_owned()
    } else {
        return Ok((Backend::Sim, Vec::new()));
    };
    let note = format!("the bit-exact machine cannot run {obstacle}, so the back end is float");
    Ok((Backend::Float, vec![note]))
}

/// Whether the run is multilevel. Unless `levels` says otherwise, it is flat if any setting
/// describes one anneal of one graph.
fn is_multilevel(problem: &Problem, settings: &Settings) -> Result<bool, SolveError> {
    let per_level = [
        ("schedule", settings.schedule.is_some()),
        ("start-temperature", settings.start_temperature.is_some()),
        ("end-temperature", settings.end_temperature.is_some()),
        ("steps", settings.steps.is_some()),
        ("lambda", settings.lambda.is_some()),
        ("multipliers", settings.multipliers == Some(true)),
        ("cooperate", settings.cooperate == Some(true)),
        ("live-rows", settings.live_rows == Some(true)),
        ("eta", settings.eta.is_some()),
        ("beta-format", settings.beta_format.is_some()),
    ];
    let given = per_level.into_iter().find_map(|(name, is_given)| is_given.then_some(name));
    let is_wired = settings.is_wired();
    let refuse = |name, rule: &str| Err(SolveError::Setting { name, rule: rule.to_owned() });
    match (settings.levels, given) {
        (None, _) => Ok(given.is_none()
            && settings.sweeps.is_none()
            && !is_wired
            && multilevel::suits(problem)),
        (Some(1), _) => Ok(false),
        _ if !multilevel::suits(problem) => refuse(
            "levels",
            "must be 1 here: only a partition with no negative edge weight can be coarsened",
        ),
        _ if is_wired => refuse(
            "levels",
            "must be 1 on a machine that is wired for one graph; --arch streamed runs more",
        ),
        (_, Some(name)) => {
            refuse(name, "is derived anew for each level; leave it out, or use --levels 1")
        }
        (_, None) => Ok(true),
    }
}
