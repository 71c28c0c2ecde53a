//! The order of a live machine's sweep.
//!
//! A pipeline must let a vertex drain before it starts on another that shares a row with it. So the
//! order keeps such vertices apart where it can, and the streamed layout waits where it cannot. The
//! order decides every result, so it depends on the problem alone.

use std::collections::VecDeque;

use super::LiveRows;
use crate::weighting::RowKind;

/// The distance that vertices of one row should keep, counted in terms as a pipeline streams them.
const DRAIN: usize = 32;
/// The waiting vertices among which the next is chosen.
const WINDOW: usize = 8;

/// Reorders each color group by greedy list scheduling, in time linear in the terms.
pub(in crate::machine) fn spread(groups: &mut [Vec<u32>], live: &LiveRows) {
    let (mut now, mut ready) = (0, vec![0; live.rows.len()]);
    let rows_of = |vertex: u32| {
        let rows = live.terms_of(vertex as usize).iter().map(|term| term.row as usize);
        rows.filter(|&row| live.rows[row].kind != RowKind::MeanField)
    };
    for group in groups {
        let mut rest = interleave(group).into_iter();
        let mut waiting: VecDeque<u32> = rest.by_ref().take(WINDOW).collect();
        group.clear();
        while !waiting.is_empty() {
            let mut soonest = (usize::MAX, 0);
            for (place, &vertex) in waiting.iter().enumerate() {
                let start = rows_of(vertex).map(|row| ready[row]).fold(now, usize::max);
                soonest = soonest.min((start, place));
                if start == now {
                    break;
                }
            }
            let Some(vertex) = waiting.remove(soonest.1) else { break };
            now = soonest.0 + live.terms_of(vertex as usize).len().max(1);
            rows_of(vertex).for_each(|row| ready[row] = now + DRAIN);
            group.push(vertex);
            waiting.extend(rest.next());
        }
    }
}

/// Takes a vertex from each of several stretches in turn. Files list related variables together, so
/// this parts them, and each stretch still reads its rows from the cache.
fn interleave(group: &[u32]) -> Vec<u32> {
    let stretch = group.len().div_ceil(WINDOW).max(1);
    (0..stretch).flat_map(|first| group.iter().skip(first).step_by(stretch).copied()).collect()
}
