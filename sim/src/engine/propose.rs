//! The first stage of an update: the noise and the candidate.

use pdit_model::{Proposal, arithmetic};

use super::arcs::Neighbours;
use super::block::Block;
use super::lanes::{ByteRow, Lanes};
use super::layout::Layout;
use super::noise::{Noise, explores, pick};

/// The bits of a choice that pick a distance or a neighbour.
const PICK_BITS: u32 = 12;
/// Past this degree it is quicker to fetch each lane's neighbour than to visit all neighbours.
const VISIT_LIMIT: usize = 48;

/// Fills in `uniform`, `current` and `candidate`.
pub fn propose<L: Lanes>(
    l: L,
    layout: &Layout,
    rows: &[ByteRow],
    noise: &Noise<L>,
    block: &mut Block,
) {
    macro_rules! with {
        ($rule:expr, $states:expr) => {
            l.enable(
                #[inline(always)]
                move || by_rule(l, $rule, $states, layout, rows, *noise, block),
            )
        };
    }
    match (layout.machine.proposal, layout.machine.states) {
        (Proposal::Ring | Proposal::Any, 2) => with!(Proposal::Ring, 2),
        (Proposal::Ring, states) => with!(Proposal::Ring, states),
        (Proposal::Any, states) => with!(Proposal::Any, states),
        (Proposal::Neighbour, states) => with!(Proposal::Neighbour, states),
    }
}

#[inline(always)]
fn by_rule<L: Lanes>(
    l: L,
    rule: Proposal,
    states: usize,
    layout: &Layout,
    rows: &[ByteRow],
    noise: Noise<L>,
    block: &mut Block,
) {
    let one = l.bytes(1);
    let sites = &layout.sites[..];
    let (draws_distance, copies) = match rule {
        Proposal::Ring => (false, false),
        Proposal::Any => (true, false),
        Proposal::Neighbour => (true, true),
    };
    for (position, update) in block.updates() {
        let salt = sites[position].salt(l);
        let (current, choice) = (l.load_bytes(&rows[position]), noise.choice(salt));
        let extra =
            if draws_distance { pick(l, choice, PICK_BITS, states - 1) } else { l.bytes(0) };
        let candidate = step_around(l, states, current, l.add_bytes(extra, one), noise.tails(salt));
        update.uniform = l.word_row(noise.uniform(salt));
        update.current = l.byte_row(current);
        update.candidate = l.byte_row(candidate);
        if copies {
            update.logit = l.word_row(choice);
        }
    }
    // In a loop of its own, the neighbours' states arrive sooner.
    if copies {
        let all = layout.arcs().over(rows);
        for (position, update) in block.updates() {
            let (site, choice) = (&sites[position], l.load(&update.logit.0));
            if site.degree() > 0 {
                let copied = copy_neighbour(l, all.only(site.pairs()), site.degree(), choice);
                let explored = l.load_bytes(&update.candidate);
                update.candidate =
                    l.byte_row(l.select_bytes(explores(l, choice), explored, copied));
            }
        }
    }
}

/// The state `distance` steps from `current` around the ring of states: down on `tails`, else up.
#[inline(always)]
fn step_around<L: Lanes>(
    l: L,
    states: usize,
    current: L::Bytes,
    distance: L::Bytes,
    tails: L::Mask,
) -> L::Bytes {
    if states == 2 {
        return l.sub_bytes(l.bytes(1), current);
    }
    // 256 states wrap to 0, which is right in byte arithmetic.
    let count = l.bytes(states as u8);
    let down = l.select_bytes(tails, distance, l.sub_bytes(count, distance));
    l.add_bytes_where(l.below_bytes(current, down), l.sub_bytes(current, down), count)
}

/// In each lane, the state of the neighbour that its choice picks.
#[inline(always)]
fn copy_neighbour<L: Lanes>(
    l: L,
    neighbours: Neighbours,
    degree: usize,
    choice: L::Words,
) -> L::Bytes {
    if degree > VISIT_LIMIT {
        let mut copied = ByteRow::default();
        for (lane, choice) in l.word_row(choice).0.into_iter().enumerate() {
            copied.0[lane] = neighbours.nth(arithmetic::pick(choice as u16, degree)).0[lane];
        }
        return l.load_bytes(&copied);
    }
    let picked = pick(l, choice, PICK_BITS, degree);
    let (mut copied, mut number) = (l.bytes(0), l.bytes(0));
    neighbours.each_pair(
        #[inline(always)]
        |pair| {
            for neighbour in pair {
                copied =
                    l.select_bytes(l.equal_bytes(picked, number), l.fetch_bytes(neighbour), copied);
                number = l.add_bytes(number, l.bytes(1));
            }
        },
    );
    copied
}
