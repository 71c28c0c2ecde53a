//! Replicas that cooperate on an unconstrained problem.
//!
//! The search is a series of **restarts**, each from random states and longer than the last. A restart is
//! a [genetic renormalisation](renormalisation) or a [population annealing](annealing), whichever has
//! paid so far, and its result joins an elite pool. Colorings also get [GPX crossover](gpx).

mod annealing;
mod gpx;
mod recipe;
mod renormalisation;
mod replicas;

use std::rc::Rc;

use rayon::prelude::*;

pub(crate) use self::recipe::{Recipe, is_wanted, suits};
use self::replicas::{Candidate, Replicas, Shared};
use crate::name::Name;
use crate::score::Scored;
use crate::search::{Claim, Found, Halt, Operator, Search};
use crate::{Settings, SolveError};

pub(crate) fn operators(recipe: &Recipe) -> Vec<Box<dyn Operator + '_>> {
    let shared = Rc::new(Shared::new(recipe));
    let gpx = gpx::Gpx::new(shared.clone());
    vec![
        Box::new(Restarts { shared, done: 0, is_renormalising: false, elites: Vec::new() }),
        Box::new(gpx),
    ]
}

struct Restarts<'a> {
    shared: Rc<Shared<'a>>,
    done: usize,
    /// Whether renormalisation has paid so far.
    is_renormalising: bool,
    elites: Vec<Candidate>,
}

impl Operator for Restarts<'_> {
    fn claim(&self, _: &Search) -> Claim {
        Claim::share_if(self.done < self.shared.recipe.restarts, 1.0)
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let (shared, recipe, run) = (&*self.shared, self.shared.recipe, search.run);
        if self.done == 0 && !search.is_open_ended() {
            run.expect(recipe.lengths().sum::<u64>().saturating_mul(recipe.replicas as u64));
        }
        let sweeps = recipe.lengths().nth(self.done).ok_or(Halt::Done)?;
        self.done += 1;
        let replicas = &mut Replicas { search, shared };
        let resamples =
            sweeps >= tuning.population.least_resampled && run.allows(Name::PopulationAnnealing);
        let results = if resamples && !self.is_renormalising {
            annealing::restart(replicas, sweeps)?
        } else {
            let results =
                replicas.anneal(Name::Anneal, &[], (recipe.hot, recipe.cold), sweeps, false)?;
            let results = replicas.end_round(Name::Anneal, results)?;
            let children;
            (children, self.is_renormalising) = renormalisation::tournament(replicas, results)?;
            children
        };
        renormalisation::with_elites(replicas, results, &mut self.elites)?;
        shared.is_gpx_due.set(sweeps >= tuning.population.least_before_gpx);
        Ok(())
    }

    fn conclude(&mut self, search: &mut Search, found: &mut Found) -> Result<(), SolveError> {
        let Search { problem, request, .. } = *search;
        let sweeps = search.population.first().map_or(0, |member| member.sweeps);
        let report = |scored: &Scored| scored.of_replica(sweeps, request);
        // The population's costs are rough, and the best result stands in for its first member.
        let others = std::mem::take(&mut search.population).into_par_iter().skip(1);
        let others = others.map(|member| report(&Scored::new(problem, member.result.states)));
        found.replicas = rayon::iter::once(report(&found.best)).chain(others).collect();
        let (rounds, time_limit) = (Some(search.rounds()), found.chosen.time_limit);
        let whole = Settings { rounds, time_limit: None, ..self.shared.recipe.settings(request) };
        found.chosen = Settings { time_limit, ..Settings::default() }.over(whole);
        Ok(())
    }
}
