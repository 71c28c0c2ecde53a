//! The second stage of an update: the fall in cost that the candidate would bring.

use pdit_model::arithmetic::saturate;

use super::arcs::Neighbours;
use super::arithmetic::difference;
use super::block::{Block, Update};
use super::lanes::{ByteRow, LANES, Lanes, Splat, TABLE_LIMIT, WordRow};
use super::layout::{Column, Couplings, Layout, Site, Width};
use super::tallies::Tallies;

/// The most pairs whose count fits a signed byte.
const PAIRS_IN_A_BYTE: usize = 63;
/// Up to this many fields, choosing among them beats a table.
const FEW_FIELDS: usize = 4;

/// The compile-time choices of the loop. The compiler drops the sums that a kind does not use.
#[derive(Clone, Copy)]
struct Kind {
    /// With two states, what is not coupled to the current one is coupled to the candidate.
    binary: bool,
    uniform: Option<i8>,
}

/// Fills in `gain`. If there are `ceilings`, it also notes for each vertex a gain that no move in
/// a `running` lane can pass while the vertex and its neighbours keep their states.
pub fn gain<L: Lanes>(
    l: L,
    layout: &Layout,
    rows: &[ByteRow],
    block: &mut Block,
    tallies: Option<&Tallies>,
    ceilings: Option<&mut Column>,
    running: u32,
) {
    match (tallies, ceilings.map(|column| (column.values_mut(), running))) {
        (Some(tallies), None) => l.enable(
            #[inline(always)]
            || tallies.gain(l, block),
        ),
        (_, screen) => sum_couplings(l, layout, rows, block, screen),
    }
    if layout.machine.fields.is_some() {
        l.enable(
            #[inline(always)]
            || add_fields(l, layout, block),
        );
    }
}

fn sum_couplings<L: Lanes>(
    l: L,
    layout: &Layout,
    rows: &[ByteRow],
    block: &mut Block,
    screen: Option<(&mut [i16], u32)>,
) {
    macro_rules! with {
        ($binary:expr, $uniform:expr, $weights:expr) => {
            l.enable(
                #[inline(always)]
                move || {
                    let kind = Kind { binary: $binary, uniform: $uniform };
                    of_couplings(l, kind, layout, $weights, rows, block, screen)
                },
            )
        };
    }
    match (layout.machine.states, &layout.couplings) {
        (2, &Couplings::Uniform(weight)) => with!(true, Some(weight), &[]),
        (_, &Couplings::Uniform(weight)) => with!(false, Some(weight), &[]),
        (2, Couplings::PerArc(weights)) => with!(true, None, &weights[..]),
        (_, Couplings::PerArc(weights)) => with!(false, None, &weights[..]),
    }
}

#[inline(always)]
fn of_couplings<L: Lanes>(
    l: L,
    kind: Kind,
    layout: &Layout,
    weights: &[[Splat; 2]],
    rows: &[ByteRow],
    block: &mut Block,
    mut screen: Option<(&mut [i16], u32)>,
) {
    let running = l.mask(screen.as_ref().map_or(0, |screen| screen.1));
    let (sites, all) = (&layout.sites[..], layout.arcs().over(rows));
    for (position, update) in block.updates() {
        let site = &sites[position];
        let neighbours = all.only(site.pairs());
        let (current, candidate) = (l.load_bytes(&update.current), l.load_bytes(&update.candidate));
        let (own, gain) = match (kind.uniform, site.width) {
            (Some(weight), width) => {
                let (own, gain) = if width == Width::Byte {
                    let (own, gain) =
                        count_in_bytes(l, kind.binary, site, neighbours, current, candidate);
                    (l.widen(own), l.widen(gain))
                } else {
                    count_in_words(l, kind.binary, site, neighbours, current, candidate)
                };
                let weight = l.words(weight.into());
                (l.mul_low(own, weight), l.mul_low(gain, weight))
            }
            (None, Width::Byte) => {
                in_bytes(l, neighbours, &weights[site.pairs()], current, candidate)
            }
            (None, Width::Word) => {
                in_words(l, neighbours, &weights[site.pairs()], current, candidate)
            }
            (None, Width::Hub) => {
                update.gain = of_hub(
                    layout.fields_from(position),
                    neighbours,
                    &weights[site.pairs()],
                    update,
                );
                continue;
            }
        };
        let gain = if kind.binary { l.sub(l.words(site.reach), l.add(own, own)) } else { gain };
        update.gain = l.word_row(gain);
        if let Some((ceilings, _)) = &mut screen {
            let least = l.least(l.select(running, own, l.words(i16::MAX)));
            ceilings[position] = ceiling(site, least, kind.binary);
        }
    }
}

/// The most that a vertex can gain if its couplings to its own state weigh `own` or more.
#[inline(always)]
fn ceiling(site: &Site, own: i16, binary: bool) -> i16 {
    site.reach - if binary { own } else { own.max(0) } - own + site.greatest_field
}

/// The arcs to the current state and those to the candidate, fillers included.
#[inline(always)]
fn count<L: Lanes>(
    l: L,
    binary: bool,
    neighbours: Neighbours,
    current: L::Bytes,
    candidate: L::Bytes,
) -> (L::Bytes, L::Bytes) {
    let zero = l.bytes(0);
    let (mut own, mut other, mut sum) = (zero, zero, zero);
    neighbours.each_pair(
        #[inline(always)]
        |pair| {
            for neighbour in pair {
                let state = l.load_bytes(neighbour);
                own = l.count_equal(own, state, current);
                other = l.count_equal(other, state, candidate);
                sum = l.add_bytes(sum, state);
            }
        },
    );
    if binary {
        let zeros = l.sub_bytes(l.bytes((2 * neighbours.pair_count()) as u8), sum);
        own = l.select_bytes(l.equal_bytes(current, zero), zeros, sum);
        other = l.select_bytes(l.equal_bytes(current, zero), sum, zeros);
    }
    (own, other)
}

/// The neighbours in the current state, and how many more are in the candidate.
#[inline(always)]
pub fn count_in_bytes<L: Lanes>(
    l: L,
    binary: bool,
    site: &Site,
    neighbours: Neighbours,
    current: L::Bytes,
    candidate: L::Bytes,
) -> (L::Bytes, L::Bytes) {
    let (own, other) = count(l, binary, neighbours, current, candidate);
    let own = l.sub_bytes(own, l.splat_bytes(site.fillers));
    (own, l.sub_bytes(other, own))
}

#[inline(always)]
fn count_in_words<L: Lanes>(
    l: L,
    binary: bool,
    site: &Site,
    mut neighbours: Neighbours,
    current: L::Bytes,
    candidate: L::Bytes,
) -> (L::Words, L::Words) {
    let (mut own, mut other) =
        (l.sub(l.words(0), l.widen(l.splat_bytes(site.fillers))), l.words(0));
    loop {
        let chunk = neighbours.split_off(PAIRS_IN_A_BYTE);
        let counts = count(l, binary, chunk.unwrap_or(neighbours), current, candidate);
        (own, other) = (l.add(own, l.widen(counts.0)), l.add(other, l.widen(counts.1)));
        if chunk.is_none() {
            return (own, l.sub(other, own));
        }
    }
}

/// What the couplings to the current state weigh, and how much more those to the candidate do.
#[inline(always)]
fn in_bytes<L: Lanes>(
    l: L,
    neighbours: Neighbours,
    weights: &[[Splat; 2]],
    current: L::Bytes,
    candidate: L::Bytes,
) -> (L::Words, L::Words) {
    let (mut own, mut other) = (l.bytes(0), l.bytes(0));
    for (pair, weights) in neighbours.pairs().zip(weights) {
        for half in 0..2 {
            let (state, weight) = (l.load_bytes(pair[half]), l.splat_bytes(weights[half]));
            own = l.add_bytes_where(l.equal_bytes(state, current), own, weight);
            other = l.add_bytes_where(l.equal_bytes(state, candidate), other, weight);
        }
    }
    (l.widen(own), l.widen(l.sub_bytes(other, own)))
}

#[inline(always)]
fn in_words<L: Lanes>(
    l: L,
    neighbours: Neighbours,
    weights: &[[Splat; 2]],
    current: L::Bytes,
    candidate: L::Bytes,
) -> (L::Words, L::Words) {
    let (mut own, mut other) = (l.words(0), l.words(0));
    for (pair, weights) in neighbours.pairs().zip(weights) {
        for half in 0..2 {
            let (state, weight) = (l.load_bytes(pair[half]), l.splat_words(weights[half]));
            own = l.add_where(l.equal_bytes(state, current), own, weight);
            other = l.add_where(l.equal_bytes(state, candidate), other, weight);
        }
    }
    (own, l.sub(other, own))
}

/// The whole gain of a vertex that needs more than a word for it, fields included.
#[inline(always)]
fn of_hub(
    fields: &[i16],
    neighbours: Neighbours,
    weights: &[[Splat; 2]],
    update: &Update,
) -> WordRow {
    let (current, candidate) = (update.current.0, update.candidate.0);
    let mut gains = [0i64; LANES];
    for (arc, weight) in weights.as_flattened().iter().enumerate() {
        let (states, weight) = (neighbours.nth(arc).0, weight.as_word());
        for lane in 0..LANES {
            let coupling = |state: u8| if states[lane] == state { weight } else { 0 };
            gains[lane] +=
                i64::from(coupling(candidate[lane]).wrapping_sub(coupling(current[lane])));
        }
    }
    let field = |state: u8| fields.get(usize::from(state)).map_or(0, |&field| i64::from(field));
    WordRow(std::array::from_fn(|lane| {
        saturate(gains[lane] + field(candidate[lane]) - field(current[lane]))
    }))
}

#[inline(always)]
fn add_fields<L: Lanes>(l: L, layout: &Layout, block: &mut Block) {
    let states = layout.machine.states;
    for (position, update) in block.updates() {
        if layout.sites[position].width == Width::Hub {
            continue;
        }
        let fields = layout.fields_from(position);
        let rise = if states == 2 {
            let direction =
                l.sub_bytes(l.load_bytes(&update.candidate), l.load_bytes(&update.current));
            l.mul_low(l.widen(direction), l.words(fields[1] - fields[0]))
        } else if L::SHUFFLES && (FEW_FIELDS + 1..=TABLE_LIMIT).contains(&states) {
            let table = l.table(fields.first_chunk().expect("the fields are padded"), states);
            let entered = l.look_up(&table, l.load_bytes(&update.candidate));
            l.sub(entered, l.look_up(&table, l.load_bytes(&update.current)))
        } else {
            difference(l, &fields[..states], &update.candidate, &update.current)
        };
        update.gain = l.word_row(l.add(l.load(&update.gain.0), rise));
    }
}

/// The model's `cost` in each lane, counted afresh.
#[inline(always)]
pub fn costs(layout: &Layout, rows: &[ByteRow]) -> [i64; LANES] {
    let (machine, positions) = (&*layout.machine, &layout.positions);
    let mut costs = [0; LANES];
    for (vertex, &position) in positions.iter().enumerate() {
        let own = rows[position as usize].0;
        for (neighbour, weight) in machine.graph.arcs(vertex) {
            if neighbour > vertex {
                break;
            }
            let other = rows[positions[neighbour] as usize].0;
            for lane in 0..LANES {
                costs[lane] += if own[lane] == other[lane] { 0 } else { i64::from(weight) };
            }
        }
        if machine.fields.is_some() {
            let fields = machine.fields_of(vertex);
            for lane in 0..LANES {
                costs[lane] -= i64::from(fields[usize::from(own[lane])]);
            }
        }
    }
    costs
}
