//! Shares a search's time among its operators, by stride scheduling on counted work.

use std::time::Duration;

use super::Search;
use crate::tuning::clock::{GROWTH, LAST_SHARE, PRODUCTIVE_BOOST, SAFE_SHARE};

/// How much an operator wants the next turn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Claim {
    /// It has nothing to do, for now or for good.
    None,
    /// It wants time in proportion to this weight. It gets more while it is productive.
    Share(f64),
    /// It goes once no other wants to.
    Last,
    /// It goes before all others, even if the result is proved.
    Now,
}

impl Claim {
    /// [`Self::Share`] if `is_ready`.
    pub fn share_if(is_ready: bool, weight: f64) -> Self {
        if is_ready { Self::Share(weight) } else { Self::None }
    }
}

#[derive(Clone, Default)]
struct Standing {
    work: u64,
    /// Its work when it last found a new best result.
    work_at_record: Option<u64>,
    weight: f64,
    /// Its turns' work over their weights. The operator that is furthest behind goes next.
    virtual_time: f64,
}

pub(super) struct Schedule {
    standings: Vec<Standing>,
    /// The operator that found the best result.
    leader: Option<usize>,
}

impl Schedule {
    pub fn new(operators: usize) -> Self {
        Self { standings: vec![Standing::default(); operators], leader: None }
    }

    /// Whose turn it is, and the share of the time that it can expect. An operator is productive if
    /// it found the best result, or found a new best in the later half of its own work.
    pub fn next(&mut self, claims: &[Claim]) -> Option<(usize, f64)> {
        for (index, (own, claim)) in self.standings.iter_mut().zip(claims).enumerate() {
            let is_productive = self.leader == Some(index)
                || own.work_at_record.is_none_or(|then| then >= own.work / 2);
            own.weight = match *claim {
                Claim::Share(weight) if is_productive => PRODUCTIVE_BOOST * weight,
                Claim::Share(weight) => weight,
                Claim::None | Claim::Last | Claim::Now => 0.0,
            };
        }
        if let Some(index) = claims.iter().position(|&claim| claim == Claim::Now) {
            return Some((index, 1.0));
        }
        let ready = self.standings.iter().enumerate().filter(|each| each.1.weight > 0.0);
        let Some((index, own)) = ready.min_by(|a, b| a.1.virtual_time.total_cmp(&b.1.virtual_time))
        else {
            return claims.iter().position(|&claim| claim == Claim::Last).map(|index| (index, 1.0));
        };
        Some((index, own.weight / self.standings.iter().map(|each| each.weight).sum::<f64>()))
    }

    /// Notes a turn.
    pub fn charge(&mut self, index: usize, work: u64, has_improved: bool) {
        let own = &mut self.standings[index];
        own.work += work;
        if own.weight > 0.0 {
            own.virtual_time += work.max(1) as f64 / own.weight;
        }
        if has_improved {
            (own.work_at_record, self.leader) = (Some(own.work), Some(index));
        }
        own.work_at_record.get_or_insert(0);
    }
}

/// Sizes the turns of an operator whose work is worth little until it ends, as an anneal's is. Under
/// a time limit they grow, and then shrink as the time runs out.
#[derive(Default)]
pub(crate) struct Pacer {
    /// The last turn's effort, and how long it took.
    last: Option<(u64, Duration)>,
    is_retired: bool,
}

impl Pacer {
    pub fn is_retired(&self) -> bool {
        self.is_retired
    }

    /// Does `work` with the next effort, unless there is no time for any. The effort is `first` at
    /// first under a time limit, and `usual` without one.
    pub fn turn<T>(
        &mut self,
        search: &mut Search,
        (first, usual): (u64, u64),
        work: impl FnOnce(&mut Search, u64) -> T,
    ) -> Option<T> {
        let (allowance, share) = (search.run.allowance.unwrap_or_default(), search.share);
        let effort = search.decide(|left| match (left, self.last) {
            (None, _) => usual,
            (Some(_), None) => first,
            (Some(left), _) if left < allowance.mul_f64(LAST_SHARE) => 0,
            (Some(left), Some((effort, took))) => {
                let growth = (share.min(SAFE_SHARE) * left.div_duration_f64(took)).min(GROWTH);
                (effort as f64 * growth) as u64
            }
        });
        self.is_retired = effort == 0 || !search.is_open_ended();
        let began = search.run.elapsed();
        let result = (effort > 0).then(|| work(search, effort));
        self.last = Some((effort, search.run.elapsed().saturating_sub(began)));
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_follows_the_claims_and_moves_to_the_productive() {
        let (mut schedule, mut work) = (Schedule::new(3), [0; 3]);
        for _ in 0..10_000 {
            let claims = [Claim::Share(1.0), Claim::Share(0.5), Claim::None];
            let (index, _) = schedule.next(&claims).unwrap();
            let turn = [10, 70, 1][index];
            work[index] += turn;
            schedule.charge(index, turn, index == 1);
        }
        let ratio = work[1] as f64 / work[0] as f64;
        assert!(work[2] == 0 && (ratio / (0.5 * PRODUCTIVE_BOOST) - 1.0).abs() < 0.01, "{work:?}");
    }
}
