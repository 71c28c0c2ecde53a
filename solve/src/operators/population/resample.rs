//! Resampling: at each stage of one long anneal, the better replicas take the places of the others.
//!
//! Heat hides which are better, so a copy of each is quenched and judged by that.

use pdit_model::State;

use super::search::{Halt, Member, Search, ranked};
use crate::tuning::population::*;

/// The quenched replicas of the last stage, the cheapest first. The stages start at `glass`, where the
/// replicas begin to remember their states, and leave a better estimate of it.
pub(super) fn era(search: &mut Search, sweeps: u64, glass: &mut f64) -> Result<Vec<Member>, Halt> {
    let (hot, cold, top) = (search.recipe.hot, search.recipe.cold, *glass);
    let stages = (sweeps / LEAST_STAGE).min(MOST_STAGES);
    let bottom = if top < hot { cold.max(top / GLASS_RANGE).min(top) } else { cold };
    let temperature = |stage: f64| top * libm::pow(bottom / top, stage / stages as f64);
    // Hidden order may form well above the glass.
    let lead_in = if top < hot { sweeps / LEAD_IN } else { 1 };
    let length = (sweeps - lead_in) / stages;
    let mut states = search.anneal(&[], (hot, top), lead_in, false)?;
    let (mut members, mut remembered) = (Vec::new(), None);
    for stage in (0..stages).map(|stage| stage as f64) {
        let (start, end) = (temperature(stage), temperature(stage + 1.0));
        let warm = search.anneal(&states, (start, end), length, false)?;
        if remembered.is_none() && forgotten(&states, &warm) < FORGETTING {
            remembered = Some(temperature(if stage == 0.0 { -1.0 } else { stage }).min(hot));
        }
        // While all is forgotten from one stage to the next, there is nothing to choose.
        if remembered.is_none() && stage + 1.0 < stages as f64 {
            states = warm;
            continue;
        }
        let quenched =
            search.anneal(&warm, (end, cold), (length / QUENCH).max(LEAST_QUENCH), true)?;
        members = search.round(quenched)?;
        let mut order: Vec<usize> = (0..warm.len()).collect();
        order.sort_by(|&a, &b| members[a].cost.total_cmp(&members[b].cost));
        let survivors = order[..warm.len().div_ceil(OFFSPRING)].iter().cycle().take(warm.len());
        states = survivors.map(|&index| warm[index].clone()).collect();
    }
    *glass = remembered.unwrap_or(top);
    Ok(ranked(members))
}

/// The vertices in which replicas differ from what they were, over those in which they differ from others.
fn forgotten(before: &[Vec<State>], after: &[Vec<State>]) -> f64 {
    let changes = |shift: usize| -> usize {
        let pairs = before.iter().zip(after.iter().cycle().skip(shift));
        pairs.map(|(a, b)| a.iter().zip(b).filter(|s| s.0 != s.1).count()).sum()
    };
    changes(0) as f64 / changes(1).max(1) as f64
}
