//! Greedy partition crossover, GPX (Galinier and Hao, "Hybrid evolutionary algorithms for graph coloring",
//! 1999): a child takes whole color classes from two parents in turn, the largest first, and the machine
//! anneals it well below the glass. It pays on dense random graphs.

use std::rc::Rc;

use pdit_model::{Problem, State};
use rand::Rng as _;

use super::replicas::{Candidate, Replicas, Shared, ranked};
use crate::Rng;
use crate::name::Name;
use crate::search::{Claim, Halt, Operator, Search};
use crate::tuning::population::LEAST_COLORS;

/// After each long restart it evolves populations for ever more generations, until they stagnate.
pub(super) struct Gpx<'a> {
    shared: Rc<Shared<'a>>,
    doublings: u32,
    pays: bool,
}

impl<'a> Gpx<'a> {
    pub fn new(shared: Rc<Shared<'a>>) -> Self {
        Self { shared, doublings: 0, pays: true }
    }
}

impl Operator for Gpx<'_> {
    fn claim(&self, search: &Search) -> Claim {
        let is_due = self.pays && self.shared.is_gpx_due.get() && !search.is_proved();
        if is_due && search.run.allows(Name::Gpx) && suits(search.problem) {
            Claim::Now
        } else {
            Claim::None
        }
    }

    fn turn(&mut self, search: &mut Search) -> Result<(), Halt> {
        let tuning = &*search.run.tuning;
        let replicas = &mut Replicas { search, shared: &self.shared };
        let before = replicas.best_cost();
        self.pays = evolve(replicas, tuning.population.first_generations << self.doublings)?;
        if self.pays && !replicas.search.is_open_ended() {
            // Only a search with a limit of its own has time for more.
            return Err(Halt::Done);
        }
        let stagnates = replicas.best_cost() >= before && self.doublings > 1;
        self.shared.is_gpx_due.set(!stagnates);
        self.doublings = if stagnates { 0 } else { self.doublings + 1 };
        Ok(())
    }
}

/// Whether `problem` only asks neighbours to differ, in enough colors for a class to mean something.
fn suits(problem: &Problem) -> bool {
    problem.states >= LEAST_COLORS
        && problem.fields.is_none()
        && problem.fixed.is_none()
        && problem.graph.stored_weights().iter().all(|&weight| weight <= 0.0)
}

/// Evolves a population from random states, and says whether that could keep up with the restarts. Survivors must
/// differ, and less so in each generation, so that the population converges only at the end.
fn evolve(replicas: &mut Replicas, generations: u64) -> Result<bool, Halt> {
    let tuning = &*replicas.search.run.tuning;
    let (problem, glass) = (replicas.search.problem, replicas.shared.glass.get());
    let floor = problem.offset + problem.graph.edges().map(|edge| edge.2).sum::<f64>();
    let rival = replicas.best_cost() - floor;
    let temperatures =
        (tuning.population.gpx_heat.end * glass, tuning.population.gpx_heat.start * glass);
    let (mut survivors, mut starts) = (Vec::<Candidate>::new(), Vec::new());
    for generation in 0..generations {
        let children = replicas.anneal(
            Name::Gpx,
            &starts,
            temperatures,
            tuning.population.gpx_sweeps,
            true,
        )?;
        let candidates = ranked([replicas.end_round(Name::Gpx, children)?, survivors].concat());
        let share =
            tuning.population.first_distance * (1.0 - generation as f64 / generations as f64);
        let least = 1 + (share * problem.vertex_count() as f64) as usize;
        survivors = Vec::new();
        for candidate in candidates {
            let is_apart = |kept: &Candidate| {
                distance(&kept.states, &candidate.states, problem.states) >= least
            };
            if survivors.len() < tuning.population.survivors && survivors.iter().all(is_apart) {
                survivors.push(candidate);
            }
        }
        if generation == tuning.population.trial_generations
            && survivors[0].cost - floor > tuning.population.handicap * rival
        {
            return Ok(false);
        }
        let (rng, count) = (&mut replicas.search.rng, survivors.len() as u32);
        let child = |_| {
            let first = rng.random_range(0..count);
            let second = (first + rng.random_range(1..count.max(2))) % count;
            cross([first, second].map(|p| &survivors[p as usize].states[..]), problem.states, rng)
        };
        starts = (0..replicas.shared.recipe.replicas).map(child).collect();
    }
    Ok(true)
}

/// The vertices that no class covers get random colors.
fn cross(parents: [&[State]; 2], colors: usize, rng: &mut Rng) -> Vec<State> {
    let mut child = vec![None; parents[0].len()];
    let mut sizes = [vec![0; colors], vec![0; colors]];
    for (sizes, parent) in sizes.iter_mut().zip(parents) {
        parent.iter().for_each(|&color| sizes[usize::from(color)] += 1);
    }
    for color in 0..colors {
        let (giver, shift) = (color % 2, rng.random_range(0..colors as u32) as usize);
        let classes = (0..colors).map(|class| (class + shift) % colors);
        let class = classes.max_by_key(|&class| sizes[giver][class]).unwrap_or(0);
        for (vertex, state) in child.iter_mut().enumerate() {
            if usize::from(parents[giver][vertex]) == class && state.is_none() {
                *state = Some(color as State);
                (0..2).for_each(|side| sizes[side][usize::from(parents[side][vertex])] -= 1);
            }
        }
    }
    child
        .iter()
        .map(|state| state.unwrap_or_else(|| rng.random_range(0..colors as State)))
        .collect()
}

/// The vertices that lie outside the class of `b` that their class of `a` overlaps most.
fn distance(a: &[State], b: &[State], colors: usize) -> usize {
    let mut overlaps = vec![0u32; colors * colors];
    a.iter().zip(b).for_each(|(&a, &b)| overlaps[usize::from(a) * colors + usize::from(b)] += 1);
    a.len() - overlaps.chunks(colors).filter_map(|row| row.iter().max()).sum::<u32>() as usize
}
