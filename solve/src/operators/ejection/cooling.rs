//! Steers an annealer: its temperature so that ever fewer chains climb, and its penalty weights so that
//! it keeps crossing the edge of feasibility (strategic oscillation). Neither depends on the scale of the costs.

use super::annealer::Annealer;
use crate::tuning::ejection::Style;

/// Anneals for about `work`. `scale` is a typical gain.
pub(super) fn anneal(annealer: &mut Annealer, style: &Style, scale: f64, work: u64) {
    let tuning = &*annealer.clock.run.tuning;
    let columns = annealer.current.columns;
    let rows = &columns.problem.rows;
    let natural_weights = Vec::from_iter(rows.iter().map(|row| scale / row.mean_square().sqrt()));
    let multipliers = Vec::from_iter(annealer.prices.iter().map(|price| price.slack_price));
    for (price, natural) in annealer.prices.iter_mut().zip(&natural_weights) {
        price.penalty_weight = tuning.ejection.first_penalty * natural;
    }
    annealer.temperature = tuning.ejection.first_heat * scale;
    let window = tuning.ejection.least_window.max(2 * rows.len());
    // An anneal too short to cool again must not melt what the machine found.
    let moves = annealer.free.iter().map(|&v| columns.states_of(v as usize) - 1).sum::<usize>();
    let first_rate =
        (tuning.ejection.rate_per_work * work as f64 / moves as f64).min(style.climb_rates.0);
    let rate_fall = libm::log(style.climb_rates.1 / style.climb_rates.0);
    let (mut last_feasible, mut is_closing) = (0.0, false);
    for windows in 1u64.. {
        let progress = annealer.clock.work() as f64 / work as f64;
        let end = if annealer.has_been_feasible() { 1.0 } else { tuning.ejection.persistence };
        if progress >= end || annealer.clock.tick(0) {
            return;
        }
        // Many rows are never all met by chance, so such an anneal has one result: its last state.
        is_closing |= progress > tuning.ejection.closing_start
            && progress - last_feasible > tuning.ejection.longest_stagnation;
        let closed = ((progress - tuning.ejection.closing_start)
            / (1.0 - tuning.ejection.closing_start))
            .min(1.0);
        let closed = if is_closing { closed } else { 0.0 };
        let between = |first: f64, last: f64, share: f64| first + (last - first) * share.min(1.0);
        let (first_share, last_share) = style.slack_shares;
        let slack_share = between(between(first_share, last_share, progress), 1.0, 2.0 * closed);
        for (price, multiplier) in annealer.prices.iter_mut().zip(&multipliers) {
            price.slack_price = slack_share * multiplier;
        }
        let before = annealer.clock.work();
        annealer.only_exchanges = style.only_exchanges && annealer.was_feasible;
        annealer.advance(window, work / tuning.ejection.fewest_windows);

        let rate = first_rate * libm::exp(rate_fall * progress.min(1.0));
        let rate = if progress < 1.0 { rate * (1.0 - closed) } else { rate };
        let wanted = (rate * (annealer.clock.work() - before) as f64)
            .min(tuning.ejection.most_climbing * window as f64);
        let surplus =
            (f64::from(annealer.climbs) - wanted) / (wanted + tuning.ejection.climb_damping);
        annealer.temperature = (annealer.temperature
            * (1.0 - tuning.ejection.heat_gain * surplus.min(2.0)))
        .clamp(scale / tuning.ejection.heat_range, scale * tuning.ejection.heat_range);
        // A large problem has few windows, so its penalty weights must move further in each.
        let all_windows = windows as f64 * work as f64 / annealer.clock.work() as f64;
        let rise =
            (1.0 + tuning.ejection.haste / all_windows).clamp(tuning.ejection.penalty_rise, 2.0);
        let common_rise = if is_closing {
            (1.0 + tuning.ejection.closing_haste / all_windows).min(4.0)
        } else {
            1.0
        };
        last_feasible = if annealer.was_feasible { progress } else { last_feasible };
        let activities = natural_weights.iter().zip(&annealer.current.activities);
        for (price, (natural, activity)) in annealer.prices.iter_mut().zip(activities) {
            let factor = match annealer.was_feasible {
                true => tuning.ejection.penalty_fall,
                false if activity.excess() == 0 => common_rise,
                false => common_rise * rise,
            };
            price.penalty_weight = (price.penalty_weight * factor).clamp(
                natural / tuning.ejection.penalty_range,
                natural * tuning.ejection.penalty_range,
            );
        }
    }
}
