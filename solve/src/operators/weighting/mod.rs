//! Constraint weighting on the machine (Morris, 1993; Luteberget and Sartor, 2023): replicas at fixed
//! temperatures, whose live rows learn their own weights.
//!
//! The host only recasts the model in p-dits, and between short jobs moves effort to the
//! temperatures and rates that do well.

mod chains;
mod columns;
mod genes;
mod grid;
mod integers;
mod pdits;
mod recipe;
mod strengthen;
#[cfg(test)]
mod tests;
mod training;

use pdit_model::{Backend, BackendError, Job, ReplicaResult, State};
use rand::Rng as _;

use self::grid::Grid;
pub(crate) use self::recipe::{
    Recipe, describes_anneal, has_only_long_rows, is_required, serves_tables, suits,
};
use self::training::{Fitness, Training};
use crate::SolveError;
use crate::form::Form;
use crate::name::Name;
use crate::score::Scored;
use crate::search::{Claim, Found, Halt, Operator, Search};
use crate::tuning::weighting::*;

/// Each turn is one job of all replicas.
pub(crate) struct Weighting<'a> {
    recipe: &'a Recipe,
    form: &'a Form<'a>,
    /// The weight of its claim to the time.
    weight: f64,
    replicas: Option<Replicas<'a>>,
    /// Each lane's best states, in the model's variables.
    bests: Vec<(Fitness, Vec<State>)>,
    jobs: u64,
}

/// The replicas on one grid.
struct Replicas<'a> {
    grid: Grid<'a>,
    level: usize,
    training: Training,
    /// The jobs of the whole search when they began, and when they last set a record.
    began: u64,
    improved: u64,
    record: Fitness,
}

impl Operator for Weighting<'_> {
    fn claim(&self, search: &Search) -> Claim {
        let is_wanted = search.run.allows(Name::Weighting) || search.best().is_none();
        let is_feasible = search.best().is_some_and(|best| best.score.is_feasible());
        let usual = if is_feasible { self.recipe.usual_jobs } else { MOST_USUAL_JOBS };
        Claim::share_if(is_wanted && (search.is_open_ended() || self.jobs < usual), self.weight)
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let (Search { request, run, .. }, recipe) = (&*search, self.recipe);
        let (request, run) = (*request, *run);
        if !run.allows(Name::Weighting) || run.is_interrupted() {
            let states =
                crate::start::states(search.problem, request.seed, 0, request.start.as_deref());
            search.offer(Name::Trivial, &Scored::new(search.problem, states));
            return Ok(());
        }
        let mut replicas = match self.replicas.take() {
            Some(going) if !going.has_settled(self.jobs) => going,
            last => self.begin(search, last.map_or(0, |last| last.level + 1)),
        };
        let Replicas { grid, training, .. } = &replicas;
        let (rates, lanes) = (training.rates(), 0..self.bests.len() as u64);
        let job = Job {
            starts: &training.starts,
            rates: &rates,
            prices: &training.prices,
            resident: Some(&grid.resident),
            ..Job::new(&grid.problem, recipe.design, &recipe.anneal, search.rng.random(), lanes)
        };
        let outcome = run.execute(Name::Weighting, search.backend, &job, true)?;
        run.warn(outcome.warnings.into_iter().filter(|_| self.jobs == 0));
        self.jobs += 1;
        let (mut ends, mut leader) = (Vec::new(), None::<(Fitness, usize)>);
        for ReplicaResult { index, states, live, .. } in outcome.replicas {
            let Some((position, progress)) = live else { continue };
            let (fitness, best) = (Fitness::of(&progress), &mut self.bests[index as usize]);
            if fitness < replicas.record {
                (replicas.record, replicas.improved) = (fitness, self.jobs);
            }
            if fitness <= best.0 {
                *best = (fitness, replicas.grid.to_model(states));
                leader =
                    leader.filter(|first| first.0 <= fitness).or(Some((fitness, index as usize)));
            }
            ends.push((position, progress));
        }
        // Rounded weights may hide a difference, so the host scores a tie too.
        if let Some((_, lane)) =
            leader.filter(|first| self.bests.iter().all(|best| first.0 <= best.0))
        {
            search.offer(Name::Weighting, &self.scored(&self.bests[lane].1));
        }
        if ends.len() == self.bests.len() && !run.is_over() {
            replicas.training.advance(ends, &mut search.rng);
        }
        self.replicas = Some(replicas);
        Ok(())
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        // An anneal that holds the best result has given its own replicas.
        if self.jobs == 0 || found.replicas.len() > 1 {
            return Ok(());
        }
        let (sweeps, request) = (self.jobs * self.recipe.anneal.sweeps(), search.request);
        let clock = search.run.clock_with_grace(REPORT_GRACE);
        let work = crate::scales::sweep_work(search.problem) as usize;
        self.bests.retain(|best| !best.1.is_empty());
        self.bests.sort_by(|a, b| a.0.order(&b.0));
        let others = self.bests.iter().skip(1).take_while(|_| !clock.tick(work));
        let others = Vec::from_iter(others.map(|best| self.scored(&best.1)));
        for other in &others {
            if other.score < found.best.score {
                found.offer(Name::Weighting, other.clone());
            }
        }
        let all = std::iter::once(&found.best).chain(&others);
        found.replicas = all.map(|result| result.of_replica(sweeps, request)).collect();
        Ok(())
    }
}

impl<'a> Weighting<'a> {
    /// `weight` is its claim to the time beside other operators.
    pub fn new(recipe: &'a Recipe, form: &'a Form<'a>, weight: f64) -> Self {
        Self { recipe, form, weight, replicas: None, bests: Vec::new(), jobs: 0 }
    }

    /// Has `backend` build or load the machine of the first grid.
    pub fn prepare(&self, backend: &mut dyn Backend) -> Result<(), BackendError> {
        let Recipe { design, anneal, .. } = self.recipe;
        backend.prepare(&Job::new(&self.grid(0, None).problem, *design, anneal, 0, 0..1))
    }

    fn grid(&self, level: usize, centre: Option<&[State]>) -> Grid<'a> {
        Grid::new(self.form.model(), self.recipe.pdits.as_ref(), level, centre)
    }

    /// New replicas: at first from the user's start if there is one, and later from the best result.
    fn begin(&mut self, search: &mut Search, level: usize) -> Replicas<'a> {
        let (request, is_open_ended) = (search.request, search.is_open_ended());
        if self.bests.is_empty() {
            let filling = REPLICAS_PER_THREAD * rayon::current_num_threads() as u64;
            let usual =
                || search.decide(|_| if is_open_ended { filling.max(REPLICAS) } else { REPLICAS });
            let count = request.settings.replicas.unwrap_or_else(usual);
            self.bests = vec![(Fitness::WORST, Vec::new()); count as usize];
            if search.is_solo && !is_open_ended {
                search.run.expect(self.recipe.usual_jobs * count * self.recipe.anneal.sweeps());
            }
        }
        let best = search.best().filter(|_| level > 0).map(|best| &best.states);
        let centre = best.or(request.start.as_ref()).map(|states| self.form.to_model(states));
        let grid = search.run.step(Name::Pdits, || self.grid(level, centre.as_deref()));
        let grid = grid.unwrap_or_else(|| Grid::new(self.form.model(), None, 0, None));
        let start = centre.map(|states| grid.of_model(&states));
        let training = Training::new(self.bests.len(), start, &mut search.rng);
        Replicas {
            grid,
            level,
            training,
            began: self.jobs,
            improved: self.jobs,
            record: Fitness::WORST,
        }
    }

    fn scored(&self, states: &[State]) -> Scored {
        Scored::new(self.form.problem(), self.form.of_model(states))
    }
}

impl Replicas<'_> {
    /// Whether it is time for the next grid.
    fn has_settled(&self, jobs: u64) -> bool {
        self.grid.is_partial()
            && jobs - self.improved > (self.improved - self.began).max(GRID_PATIENCE)
    }
}
