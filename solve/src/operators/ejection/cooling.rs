//! Steers a walk: its temperature so that ever fewer chains climb, and its fines so that it keeps
//! crossing the edge of feasibility. Neither then depends on the scale of the weights.

use super::choices::Choices;
use super::walk::Walk;
use crate::search::Run;
use crate::tuning::exchange::*;

/// Walks for about `work`. `scale` is a typical gain.
pub(super) fn anneal(
    walk: &mut Walk,
    choices: &Choices,
    style: &Style,
    scale: f64,
    work: u64,
    run: &Run,
) {
    let rows = &choices.problem.rows;
    let natural_fines = Vec::from_iter(rows.iter().map(|row| scale / row.mean_square().sqrt()));
    let multipliers = Vec::from_iter(walk.accounts.iter().map(|account| account.slack_price));
    for (account, natural) in walk.accounts.iter_mut().zip(&natural_fines) {
        account.fine = FIRST_FINE * natural;
    }
    walk.temperature = FIRST_HEAT * scale;
    let window = LEAST_WINDOW.max(2 * rows.len());
    // A walk too short to cool again must not melt what the machine found.
    let moves = choices.free.len() * (choices.problem.states - 1);
    let first_rate = (RATE_PER_WORK * work as f64 / moves as f64).min(style.climb_rates.0);
    let rate_fall = libm::log(style.climb_rates.1 / style.climb_rates.0);
    let (mut last_feasible, mut is_closing) = (0.0, false);
    for windows in 1u64.. {
        let progress = walk.work as f64 / work as f64;
        let end = if walk.has_been_feasible() { 1.0 } else { PERSISTENCE };
        if progress >= end || (windows.is_multiple_of(8) && run.is_over()) {
            return;
        }
        // Many rows are never all met by chance, so such a walk has one result: its last state.
        is_closing |= progress > CLOSING_START && progress - last_feasible > LONGEST_DROUGHT;
        let closed = ((progress - CLOSING_START) / (1.0 - CLOSING_START)).min(1.0);
        let closed = if is_closing { closed } else { 0.0 };
        let between = |first: f64, last: f64, share: f64| first + (last - first) * share.min(1.0);
        let (first_share, last_share) = style.slack_shares;
        let slack_share = between(between(first_share, last_share, progress), 1.0, 2.0 * closed);
        for (account, multiplier) in walk.accounts.iter_mut().zip(&multipliers) {
            account.slack_price = slack_share * multiplier;
        }
        let before = walk.work;
        walk.only_exchanges = style.only_exchanges && walk.was_feasible;
        walk.advance(window);

        let rate = first_rate * libm::exp(rate_fall * progress.min(1.0));
        let rate = if progress < 1.0 { rate * (1.0 - closed) } else { rate };
        let wanted = (rate * (walk.work - before) as f64).min(MOST_CLIMBING * window as f64);
        let surplus = (f64::from(walk.climbs) - wanted) / (wanted + CLIMB_DAMPING);
        walk.temperature = (walk.temperature * (1.0 - HEAT_GAIN * surplus.min(2.0)))
            .clamp(scale / HEAT_RANGE, scale * HEAT_RANGE);
        // A large problem has few windows, so its fines must move further in each.
        let all_windows = windows as f64 * work as f64 / walk.work as f64;
        let rise = (1.0 + HASTE / all_windows).clamp(FINE_RISE, 2.0);
        let common_rise =
            if is_closing { (1.0 + CLOSING_HASTE / all_windows).min(4.0) } else { 1.0 };
        last_feasible = if walk.was_feasible { progress } else { last_feasible };
        for (account, natural) in walk.accounts.iter_mut().zip(&natural_fines) {
            let factor = match walk.was_feasible {
                true => FINE_FALL,
                false if account.excess() == 0.0 => common_rise,
                false => common_rise * rise,
            };
            account.fine =
                (account.fine * factor).clamp(natural / FINE_RANGE, natural * FINE_RANGE);
        }
    }
}
