//! The host's search of a problem with rows: enumeration, a Lagrangian bound, ejection-chain annealing
//! and a search of all short chains. It serves any rows, soft rows, domains, couplings and tables.
//!
//! Its effort is counted in work, not in time, so that its result is the same on every computer.

mod annealer;
mod chain_search;
mod cooling;
mod enumeration;
pub(crate) mod incumbent;
mod members;
mod prices;
mod subgradient;

use pdit_model::{Problem, Row};
use rayon::prelude::*;

use self::annealer::Annealer;
use self::prices::admissible;
use crate::evaluator::Columns;
use crate::name::Name;
use crate::rng_for;
use crate::scales::{Scales, sweep_work};
use crate::score::Scored;
use crate::search::{Findings, Run};
use crate::tuning::Tuning;
use crate::tuning::ejection::MOST_CHOICES;

impl Findings {
    const NONE: Self = Self { results: Vec::new(), bound: f64::NEG_INFINITY };

    /// Lets `leader` take what the step `name` made of it.
    fn add(&mut self, name: Name, leader: &mut Scored, (result, bound): (Scored, Option<f64>)) {
        if result.score <= leader.score {
            leader.clone_from(&result);
            self.results.push((name, result));
        }
        self.bound = bound.map_or(self.bound, |bound| self.bound.max(bound));
    }

    fn proves(&self, leader: &Scored) -> bool {
        self.bound == f64::INFINITY
            || leader.score.is_sound() && crate::bound::meets(leader.score.cost, self.bound)
    }
}

/// The work of each annealer that follows an anneal of so many sweeps.
pub(crate) fn work_after(problem: &Problem, sweeps: u64, tuning: &Tuning) -> u64 {
    let per_visit = tuning.ejection.work_per_visit * tuning.ejection.cached_vertices
        / problem.vertex_count() as f64;
    let visits = sweep_work(problem) as f64 * sweeps as f64;
    (visits * per_visit.clamp(tuning.ejection.least_work_per_visit, tuning.ejection.work_per_visit))
        as u64
}

/// Tries every state of `problem`, if `work` is enough for that.
pub(crate) fn enumerate(
    problem: &Problem,
    leader: &mut Scored,
    work: u64,
    run: &Run,
) -> Option<Findings> {
    (enumeration::work(problem) <= work as f64).then_some(())?;
    run.step(Name::Enumeration, || {
        let (mut findings, best) = (Findings::NONE, enumeration::best(problem, leader, run));
        findings.add(Name::Enumeration, leader, best);
        findings
    })
}

/// Improves each of `leaders`, the best first, for about `work`, from the machine's `multipliers`.
pub(crate) fn improve(
    problem: &Problem,
    mut leaders: Vec<&mut Scored>,
    multipliers: &[f64],
    work: u64,
    seed: u64,
    run: &Run,
) -> Findings {
    let tuning = &*run.tuning;
    let mut findings = Findings::NONE;
    if problem.vertex_count() * problem.states > MOST_CHOICES || leaders.is_empty() || run.is_over()
    {
        return findings;
    }
    if let Some(findings) =
        enumerate(problem, leaders[0], work.max(tuning.ejection.enumeration_work), run)
    {
        return findings;
    }
    let (columns, scale) = (&Columns::new(problem), Scales::of(problem).gain);
    let work = work
        .max(tuning.ejection.least_work)
        .max(tuning.ejection.shortest_anneal * sweep_work(problem));
    let share = |share: f64| (work as f64 * share) as u64;
    let given = |(index, row)| admissible(row, multipliers.get(index).copied().unwrap_or(0.0));
    let mut multipliers = Vec::from_iter(problem.rows.iter().enumerate().map(given));
    let is_linear = columns.is_linear() && problem.soft.is_empty();
    if is_linear {
        let raise = || {
            subgradient::raise(
                columns,
                &mut multipliers,
                scale,
                share(tuning.ejection.dual_share),
                run,
            )
        };
        findings.bound = run.step(Name::Subgradient, raise).unwrap_or(findings.bound);
    }
    let search_chains = |leader: &mut Scored, findings: &mut Findings| {
        if is_linear && leader.score.is_feasible() && !findings.proves(leader) {
            let (start, work) = (leader.clone(), share(tuning.ejection.chain_share));
            let search = || chain_search::improve(columns, start, &multipliers, work, run);
            if let Some(found) = run.step(Name::ChainSearch, search) {
                findings.add(Name::ChainSearch, leader, found);
            }
        }
    };
    search_chains(leaders[0], &mut findings);
    if findings.proves(leaders[0]) || !run.allows(Name::EjectionChains) {
        return findings;
    }
    let charges = columns.charges(&multipliers);
    let is_count = |row: &Row| row.terms.iter().all(|term| term.weight == 1);
    let is_permutation =
        !problem.tables.is_empty() && !problem.rows.is_empty() && problem.rows.iter().all(is_count);
    let styles =
        if is_permutation { &tuning.ejection.permutation_styles } else { &tuning.ejection.styles };
    let anneal_from = |(index, leader): (usize, &mut Scored)| {
        let (_task, mut own) = (run.begin(Name::EjectionChains), Findings::NONE);
        if !run.is_over() {
            let (rng, prices) = (rng_for(seed, [index as u64, 0]), (&*multipliers, &*charges));
            let mut annealer = Annealer::new(columns, leader.clone(), prices, rng, run.clock());
            cooling::anneal(&mut annealer, &styles[index % styles.len()], scale, work);
            own.add(Name::EjectionChains, leader, (annealer.into_result(), None));
            search_chains(leader, &mut own);
        }
        own
    };
    let each = leaders.into_par_iter().with_max_len(1).enumerate().map(anneal_from);
    for own in run.wait_for(|| each.collect::<Vec<_>>()) {
        findings.results.extend(own.results);
        findings.bound = findings.bound.max(own.bound);
    }
    findings
}

/// A short search in the original weights, from a result that was found in others.
pub(crate) fn polish(problem: &Problem, result: &Scored, seed: u64, run: &Run) -> Findings {
    let tuning = &*run.tuning;
    improve(problem, vec![&mut result.clone()], &[], tuning.ejection.polish_work, seed, run)
}
