//! The passes down the levels and up again: initial partitioning with uncoarsening, and the V-v_cycle
//! (Walshaw, "Multilevel refinement for combinatorial optimisation problems", 2004).

use std::ops::Range;

use pdit_model::{Backend, Problem, State, TracePoint};
use rand::Rng as _;
use serde::{Deserialize, Serialize};

use super::coarsen::{Grain, coarsen};
use super::contract::Contraction;
use super::level::Annealing;
use super::recipe::Recipe;
use super::region::{Region, grouped, groups};
use crate::name::Name;
use crate::score::{Scored, is_partition};
use crate::search::Run;
use crate::tuning::Tuning;
use crate::tuning::multilevel::MOST_DIRECT_PARTS;
use crate::{Rng, SolveError};

/// What one replica of the search works with for one round.
pub(super) struct Worker<'a> {
    /// The operator that its jobs are for.
    pub name: Name,
    pub recipe: &'a Recipe,
    pub run: &'a Run<'a>,
    pub backend: &'a mut dyn Backend,
    pub rng: Rng,
    pub grain: Grain,
    pub trace_every: Option<u64>,
    /// The sweeps of the replicas that were kept, one anneal after another.
    pub sweeps: u64,
    /// Their trace.
    pub trace: Vec<TracePoint>,
}

impl<'a> Worker<'a> {
    pub fn new(
        recipe: &'a Recipe,
        run: &'a Run,
        backend: &'a mut dyn Backend,
        mut rng: Rng,
    ) -> Self {
        let tuning = &*run.tuning;
        let grain = Grain::MIX[rng.random_range(0..Grain::MIX.len() as u32) as usize];
        let grain = if recipe.has_hubs && rng.random_bool(tuning.multilevel.leaves_first_chance) {
            Grain::LeavesFirst
        } else {
            grain
        };
        Self {
            name: Name::Multilevel,
            recipe,
            run,
            backend,
            rng,
            grain,
            trace_every: None,
            sweeps: 0,
            trace: Vec::new(),
        }
    }

    /// Adds a replica that was kept, whose trace has a point for every sweep or none.
    pub fn record(&mut self, sweeps: u64, trace: Vec<TracePoint>) {
        let (before, every) = (self.sweeps, self.trace_every.unwrap_or(1));
        let points = trace.into_iter().map(|p| TracePoint { sweep: before + p.sweep, ..p });
        self.trace.extend(points.filter(|point| point.sweep.is_multiple_of(every)));
        self.sweeps += sweeps;
    }

    /// Coarser and coarser levels of `problem`, and `parents` as they are on the last.
    fn hierarchy(
        &mut self,
        problem: &Problem,
        mut parents: Vec<Vec<State>>,
        goal: usize,
    ) -> (Vec<Contraction>, Vec<Vec<State>>) {
        let tuning = &*self.run.tuning;
        let (_task, mut levels) = (self.run.begin(Name::Coarsening), Vec::<Contraction>::new());
        while levels.len() + 1 < self.recipe.levels {
            let fine = levels.last().map_or(problem, |level| &level.problem);
            if fine.vertex_count() <= (goal as f64 * tuning.multilevel.near_goal) as usize
                || self.run.is_over()
            {
                break;
            }
            let Some(mut level) = coarsen(fine, &parents, goal, self.grain, &mut self.rng, tuning)
            else {
                break;
            };
            loosen(&mut level.problem, problem);
            parents = parents.iter().map(|parent| level.restrict(parent)).collect();
            levels.push(level);
        }
        (levels, parents)
    }

    /// Projects a result on the coarsest level down to `problem`, refining it on each level.
    fn uncoarsen(
        &mut self,
        problem: &Problem,
        mut levels: Vec<Contraction>,
        mut states: Vec<State>,
        annealing: Annealing,
    ) -> Result<Scored, SolveError> {
        let tuning = &*self.run.tuning;
        let is_annealed = worth_annealing(problem, &levels, tuning);
        while let Some(level) = levels.pop() {
            let fine = levels.last().map_or(problem, |level| &level.problem);
            states = level.project(&states);
            if is_annealed[levels.len()] {
                states = self.refine(fine, states, annealing)?;
            }
        }
        let result = Scored::new(problem, states);
        Ok(if result.score.is_sound() { result } else { self.repair(problem, result) })
    }

    /// A first improvement of the user's own partition.
    pub fn adopt(&mut self, problem: &Problem, start: Vec<State>) -> Result<Scored, SolveError> {
        let tuning = &*self.run.tuning;
        let start = self.repair(problem, Scored::new(problem, start));
        if problem.states > MOST_DIRECT_PARTS {
            return self.v_cycle_regions(problem, start, tuning.multilevel.most_groups);
        }
        self.v_cycle(problem, start, None)
    }

    fn v_cycle_regions(
        &mut self,
        problem: &Problem,
        current: Scored,
        parts: usize,
    ) -> Result<Scored, SolveError> {
        self.by_regions(problem, current, parts, |worker, region, current| {
            worker.v_cycle(region, current, None)
        })
    }

    /// A partition from nothing.
    pub fn create(&mut self, problem: &Problem) -> Result<Scored, SolveError> {
        let tuning = &*self.run.tuning;
        if problem.states > self.recipe.direct_parts {
            return self.create_by_groups(problem);
        }
        let goal = draw(&mut self.rng, &tuning.multilevel.new_coarsest) as usize * problem.states;
        let (levels, _) = self.hierarchy(problem, Vec::new(), goal);
        let coarsest = levels.last().map_or(problem, |level| &level.problem);
        let heat = if self.grain == Grain::LeavesFirst {
            tuning.multilevel.twig_heat
        } else {
            tuning.multilevel.uncoarsening_heat
        };
        let annealing = self.annealing(problem, heat);
        let sweeps = annealing.sweeps.saturating_mul(tuning.multilevel.initial_length);
        let initial =
            Annealing { heat: tuning.multilevel.initial_heat, sweeps, whole: 0, ..annealing };
        let states = self.partition_initially(coarsest, initial)?;
        self.uncoarsen(problem, levels, states, annealing)
    }

    fn annealing(&mut self, problem: &Problem, heat: f64) -> Annealing {
        let tuning = &*self.run.tuning;
        let lambda_headroom = draw(&mut self.rng, &tuning.multilevel.lambda_headroom);
        Annealing {
            heat: if self.recipe.is_dense { heat.min(tuning.multilevel.dense_heat) } else { heat },
            lambda_headroom,
            sweeps: self.recipe.sweeps,
            whole: problem.vertex_count(),
        }
    }

    /// Splits `problem` into groups of parts, and each group into its parts. Then it anneals the seams.
    fn create_by_groups(&mut self, problem: &Problem) -> Result<Scored, SolveError> {
        let tuning = &*self.run.tuning;
        let size = problem.states.div_ceil(tuning.multilevel.most_groups);
        let coarse = self.create(&grouped(problem, size))?;
        let first_part = |(vertex, &group): (usize, &State)| {
            problem.fixed_state(vertex).unwrap_or(group * size as State)
        };
        let mut states: Vec<State> = coarse.states.iter().enumerate().map(first_part).collect();
        for first in (0..problem.states).step_by(size) {
            let parts = (first..problem.states.min(first + size)).map(|part| part as State);
            let region = Region::new(problem, &states, parts.collect());
            if region.problem().states > 1 && is_partition(region.problem()) {
                region.paste(&self.create(region.problem())?.states, &mut states);
            }
        }
        let result = self.repair(problem, Scored::new(problem, states));
        self.by_regions(problem, result, self.recipe.widest(), |worker, region, current| {
            let annealing = worker.annealing(region, tuning.multilevel.seam_heat);
            Ok(Scored::new(region, worker.refine(region, current.states, annealing)?))
        })
    }

    /// Improves `current` on levels that keep its boundary, and that of `other` if there is one, so
    /// that a few moves can take over a stretch of the other's.
    fn v_cycle(
        &mut self,
        problem: &Problem,
        current: Scored,
        other: Option<&[State]>,
    ) -> Result<Scored, SolveError> {
        let tuning = &*self.run.tuning;
        let goal = draw(&mut self.rng, &tuning.multilevel.cycle_coarsest) as usize * problem.states;
        let heat = draw(&mut self.rng, &tuning.multilevel.cycle_heat);
        let annealing = self.annealing(problem, heat);
        if self.run.is_over() {
            return Ok(current);
        }
        let parents = [Some(&current.states[..]), other].into_iter().flatten().map(Vec::from);
        let (levels, mut parents) = self.hierarchy(problem, parents.collect(), goal);
        let coarsest = levels.last().map_or(problem, |level| &level.problem);
        let result = self.refine(coarsest, parents.swap_remove(0), annealing)?;
        Ok(current.or_better(self.uncoarsen(problem, levels, result, annealing)?))
    }

    /// Combines the two, starting from the better.
    fn combine(&mut self, problem: &Problem, a: Scored, b: Scored) -> Result<Scored, SolveError> {
        let (better, worse) = if a.score <= b.score { (a, b) } else { (b, a) };
        self.v_cycle(problem, better, Some(&worse.states))
    }

    /// Combines `current` with a partition made from nothing.
    fn repartition(&mut self, problem: &Problem, current: Scored) -> Result<Scored, SolveError> {
        let fresh = self.create(problem)?;
        self.combine(problem, current, fresh)
    }

    /// Applies `improve` to regions of up to `size` parts, which between them cover the graph.
    fn by_regions(
        &mut self,
        problem: &Problem,
        current: Scored,
        size: usize,
        improve: impl Fn(&mut Self, &Problem, Scored) -> Result<Scored, SolveError>,
    ) -> Result<Scored, SolveError> {
        if size >= problem.states {
            return improve(self, problem, current);
        }
        let mut states = current.states;
        for parts in groups(problem, &states, size, &mut self.rng) {
            if self.run.is_over() {
                break;
            }
            let region = Region::new(problem, &states, parts);
            if is_partition(region.problem()) {
                let before = Scored::new(region.problem(), region.restrict(&states));
                region.paste(&improve(self, region.problem(), before)?.states, &mut states);
            }
        }
        Ok(Scored::new(problem, states))
    }

    /// What `tactic` makes of `current`; never anything worse.
    pub fn improve(
        &mut self,
        problem: &Problem,
        tactic: Tactic,
        current: Scored,
        partner: &Scored,
    ) -> Result<Scored, SolveError> {
        self.name = match tactic {
            Tactic::Combine => Name::Combine,
            Tactic::VCycle { .. } => Name::VCycle,
            Tactic::Repartition { .. } => Name::Repartition,
        };
        match tactic {
            Tactic::Combine => self.combine(problem, current, partner.clone()),
            Tactic::VCycle { parts } => self.v_cycle_regions(problem, current, parts),
            Tactic::Repartition { parts } => {
                self.by_regions(problem, current, parts, Self::repartition)
            }
        }
    }
}

/// How a replica tries to improve in one round.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) enum Tactic {
    /// Combine with another replica.
    Combine,
    /// Anneal on levels that keep the boundary, in regions of this many parts.
    VCycle { parts: usize },
    /// Partition regions of this many parts anew, and combine the new with the old.
    Repartition { parts: usize },
}

impl Tactic {
    /// That of the operator `name`, with regions of a random size.
    pub fn drawn(name: Name, rng: &mut Rng, tuning: &Tuning) -> Self {
        let parts = draw(rng, &tuning.multilevel.region_parts) as usize;
        match name {
            Name::Combine => Self::Combine,
            Name::Repartition => Self::Repartition { parts },
            _ => Self::VCycle { parts },
        }
    }
}

/// For `finest` and each level but the coarsest, whether to anneal it. Round hubs the edges hardly thin
/// out, so a level that is nearly as large as the one before would add little for its cost.
fn worth_annealing(finest: &Problem, levels: &[Contraction], tuning: &Tuning) -> Vec<bool> {
    let size = |problem: &Problem| (problem.vertex_count() + problem.graph.edge_count()) as f64;
    let mut last = size(finest);
    let coarser = levels.iter().map(|level| {
        let is_worth = size(&level.problem) <= tuning.multilevel.thinning * last;
        last = if is_worth { size(&level.problem) } else { last };
        is_worth
    });
    std::iter::once(true).chain(coarser).collect()
}

/// A number in `range`, even in its logarithm.
fn draw(rng: &mut Rng, range: &Range<f64>) -> f64 {
    range.start * libm::pow(range.end / range.start, rng.random())
}

/// Heavy vertices cannot meet a tight bound without harming the cut, so a coarse level's parts may
/// pass their shares by half a vertex. Finer levels win that back.
fn loosen(coarse: &mut Problem, finest: &Problem) {
    let growth = 1.0 / coarse.vertex_count() as f64 - 1.0 / finest.vertex_count() as f64;
    for constraint in &mut coarse.constraints {
        let total: i64 = constraint.weights.iter().flatten().sum();
        let extra = (total as f64 * growth / 2.0) as i64;
        for (allowed, share) in constraint.allowed.iter_mut().zip(&constraint.aim) {
            allowed.high = allowed.high.max(share.high + extra);
            allowed.low = allowed.low.min(share.high - extra);
        }
    }
}
