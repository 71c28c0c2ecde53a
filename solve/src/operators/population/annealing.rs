//! Population annealing (Hukushima and Iba, "Population annealing and its application to a spin glass",
//! 2003), with truncation selection: at each stage of one long anneal, the better replicas take the
//! places of the others.
//!
//! Heat hides which are better, so a copy of each is quenched and judged by that.

use pdit_model::State;

use super::replicas::{Candidate, Replicas, ranked};
use crate::name::Name;
use crate::search::Halt;

/// The quenched replicas of the last stage, the cheapest first. The stages start at the glass, where the
/// replicas begin to remember their states, and leave a better estimate of it.
pub(super) fn restart(replicas: &mut Replicas, sweeps: u64) -> Result<Vec<Candidate>, Halt> {
    let tuning = &*replicas.search.run.tuning;
    let (name, shared) = (Name::PopulationAnnealing, replicas.shared);
    let (hot, cold, top) = (shared.recipe.hot, shared.recipe.cold, shared.glass.get());
    let stages = (sweeps / tuning.population.least_stage).min(tuning.population.most_stages);
    let bottom =
        if top < hot { cold.max(top / tuning.population.glass_range).min(top) } else { cold };
    let temperature = |stage: f64| top * libm::pow(bottom / top, stage / stages as f64);
    // Hidden order may form well above the glass.
    let lead_in = if top < hot { sweeps / tuning.population.lead_in } else { 1 };
    let length = (sweeps - lead_in) / stages;
    let mut states = replicas.anneal(name, &[], (hot, top), lead_in, false)?;
    let (mut results, mut remembered) = (Vec::new(), None);
    for stage in (0..stages).map(|stage| stage as f64) {
        let (start, end) = (temperature(stage), temperature(stage + 1.0));
        let warm = replicas.anneal(name, &states, (start, end), length, false)?;
        if remembered.is_none() && forgotten(&states, &warm) < tuning.population.forgetting {
            remembered = Some(temperature(if stage == 0.0 { -1.0 } else { stage }).min(hot));
        }
        // While all is forgotten from one stage to the next, there is nothing to choose.
        if remembered.is_none() && stage + 1.0 < stages as f64 {
            states = warm;
            continue;
        }
        let quenched = replicas.anneal(
            name,
            &warm,
            (end, cold),
            (length / tuning.population.quench).max(tuning.population.least_quench),
            true,
        )?;
        results = replicas.end_round(name, quenched)?;
        let mut order: Vec<usize> = (0..warm.len()).collect();
        order.sort_by(|&a, &b| results[a].cost.total_cmp(&results[b].cost));
        let survivors = order[..warm.len().div_ceil(tuning.population.offspring)]
            .iter()
            .cycle()
            .take(warm.len());
        states = survivors.map(|&index| warm[index].clone()).collect();
    }
    shared.glass.set(remembered.unwrap_or(top));
    Ok(ranked(results))
}

/// The vertices in which replicas differ from what they were, over those in which they differ from others.
fn forgotten(before: &[Vec<State>], after: &[Vec<State>]) -> f64 {
    let changes = |shift: usize| -> usize {
        let pairs = before.iter().zip(after.iter().cycle().skip(shift));
        pairs.map(|(a, b)| a.iter().zip(b).filter(|s| s.0 != s.1).count()).sum()
    };
    changes(0) as f64 / changes(1).max(1) as f64
}
