//! The *rise* of a two-state vertex is its gain by moving from state 0 to state 1: what its
//! couplings to state 1 weigh, less what the others do. Here the states are packed into bits.

use std::ops::Range;

use super::arcs::Neighbours;
use super::lanes::{ByteRow, Lanes, Splat};
use super::layout::{Couplings, Layout, Site, Width};

#[derive(Clone, Copy)]
pub enum Weights<'a> {
    Uniform(i8),
    PerArc(&'a [[Splat; 2]]),
}

/// Fills in the `rises` of `run` up to its first vertex that needs more than a byte, and counts them.
pub fn in_bytes<L: Lanes>(
    l: L,
    layout: &Layout,
    run: Range<usize>,
    bits: &[u32],
    rises: &mut [ByteRow],
) -> usize {
    macro_rules! with {
        ($weights:expr) => {
            l.enable(
                #[inline(always)]
                move || of_run(l, $weights, layout, run, bits, rises),
            )
        };
    }
    match &layout.couplings {
        &Couplings::Uniform(weight) => with!(Weights::Uniform(weight)),
        Couplings::PerArc(weights) => with!(Weights::PerArc(weights)),
    }
}

#[inline(always)]
fn of_run<L: Lanes>(
    l: L,
    weights: Weights,
    layout: &Layout,
    run: Range<usize>,
    bits: &[u32],
    rises: &mut [ByteRow],
) -> usize {
    let (all, sites, mut done) = (layout.arcs().over(bits), &layout.sites[run], 0);
    while let Some(site) = sites.get(done).filter(|site| site.width == Width::Byte) {
        let span = done..sites.len().min(done + usize::from(site.alike));
        done = span.end;
        let (sites, rises) = (&sites[span.clone()], &mut rises[span]);
        // A low degree has a loop of its own, with no loop inside it.
        match site.degree() {
            2 => of_span(l, weights, 2, sites, all, rises),
            3 => of_span(l, weights, 3, sites, all, rises),
            4 => of_span(l, weights, 4, sites, all, rises),
            5 => of_span(l, weights, 5, sites, all, rises),
            6 => of_span(l, weights, 6, sites, all, rises),
            7 => of_span(l, weights, 7, sites, all, rises),
            degree => of_span(l, weights, degree, sites, all, rises),
        }
    }
    done
}

#[inline(always)]
fn of_span<L: Lanes>(
    l: L,
    weights: Weights,
    degree: usize,
    sites: &[Site],
    all: Neighbours<u32>,
    rises: &mut [ByteRow],
) {
    // With equal couplings the sites have one total, and the sums can start from it.
    let start = start(l, &sites[0]);
    for (site, found) in sites.iter().zip(rises) {
        *found = l.byte_row(rise(l, weights, degree, site, start, all));
    }
}

/// What the sum of a `site` with equal couplings starts from.
#[inline(always)]
pub fn start<L: Lanes>(l: L, site: &Site) -> L::Bytes {
    l.add_by_bits(u32::MAX, l.bytes(0), l.sub_bytes(l.bytes(0), l.splat_bytes(site.total)))
}

/// The rise of a `site` of [`Width::Byte`], with this degree and this [`start`].
#[inline(always)]
pub fn rise<L: Lanes>(
    l: L,
    weights: Weights,
    degree: usize,
    site: &Site,
    start: L::Bytes,
    all: Neighbours<u32>,
) -> L::Bytes {
    let zero = l.bytes(0);
    let pairs = site.pairs().start..site.pairs().start + degree.div_ceil(2);
    let neighbours = all.only(pairs.clone());
    match weights {
        Weights::Uniform(weight) => {
            let twice = l.bytes(weight.wrapping_mul(2) as u8);
            // Two sums do not wait for one another.
            let (mut sum, mut other_sum) = (start, zero);
            neighbours.only(0..degree / 2).each_pair(
                #[inline(always)]
                |[a, b]| {
                    sum = l.add_by_bits(*a, sum, twice);
                    other_sum = l.add_by_bits(*b, other_sum, twice);
                },
            );
            if degree % 2 == 1 {
                other_sum = l.add_by_bits(*neighbours.nth(degree - 1), other_sum, twice);
            }
            l.in_lane_order(l.add_bytes(sum, other_sum))
        }
        Weights::PerArc(weights) => {
            let mut sums = [zero; 2];
            for (pair, weights) in neighbours.pairs().zip(&weights[pairs]) {
                for half in 0..2 {
                    sums[half] =
                        l.add_by_bits(*pair[half], sums[half], l.splat_bytes(weights[half]));
                }
            }
            let sum = l.in_lane_order(l.add_bytes(sums[0], sums[1]));
            l.sub_bytes(l.add_bytes(sum, sum), l.splat_bytes(site.total))
        }
    }
}

/// With equal couplings, notes what vertices with these `bits` add to their neighbours' rises.
#[inline(always)]
pub fn pull<L: Lanes>(l: L, layout: &Layout, bits: &[u32], pulls: &mut [ByteRow]) {
    let Couplings::Uniform(weight) = layout.couplings else { return };
    let (up, down) = (l.bytes(weight as u8), l.bytes(weight.wrapping_neg() as u8));
    for (pull, &bits) in pulls.iter_mut().zip(bits) {
        *pull = l.byte_row(l.select_bytes(l.mask(bits), up, down));
    }
}

/// Fills in the `rises` of `run` from such `pulls`, with one instruction for each arc.
#[inline(always)]
pub fn of_pulls<L: Lanes>(
    l: L,
    layout: &Layout,
    run: Range<usize>,
    pulls: &[ByteRow],
    rises: &mut [ByteRow],
) {
    let (all, zero) = (layout.arcs().over(pulls), l.bytes(0));
    for ((site, own), rise) in layout.sites[run.clone()].iter().zip(&pulls[run]).zip(rises) {
        // A filler leads back to the vertex.
        let filler = l.times_sign(l.load_bytes(own), l.splat_bytes(site.fillers));
        let (mut sum, mut other_sum) = (l.sub_bytes(zero, filler), zero);
        all.only(site.pairs()).each_pair(
            #[inline(always)]
            |[a, b]| {
                let both = l.add_bytes(l.load_bytes(a), l.load_bytes(b));
                (sum, other_sum) = (other_sum, l.add_bytes(sum, both));
            },
        );
        *rise = l.byte_row(l.add_bytes(sum, other_sum));
    }
}

/// Updates the neighbours' `rises` for a vertex that has `moved` in some lanes, and now has `bits`.
#[inline(always)]
pub fn follow<L: Lanes>(
    l: L,
    layout: &Layout,
    position: usize,
    moved: u32,
    bits: u32,
    rises: &mut [ByteRow],
) {
    let site = &layout.sites[position];
    let direction = l.select_bytes(l.mask(bits), l.bytes(1), l.bytes(u8::MAX));
    let direction = l.select_bytes(l.mask(moved), direction, l.bytes(0));
    let arcs = layout.arcs();
    match &layout.couplings {
        &Couplings::Uniform(weight) => {
            let change = l.times_sign(l.bytes(weight.wrapping_mul(2) as u8), direction);
            let own = rises[position];
            arcs.change(
                site.pairs(),
                rises,
                #[inline(always)]
                |rise| *rise = l.byte_row(l.add_bytes(l.load_bytes(rise), change)),
            );
            // Fillers lead back to the vertex.
            rises[position] = own;
        }
        Couplings::PerArc(weights) => {
            let weights = weights[site.pairs()].as_flattened();
            for (neighbour, &weight) in arcs.targets(site.pairs()).zip(weights) {
                let half = l.times_sign(l.splat_bytes(weight), direction);
                let change = l.add_bytes(half, half);
                rises[neighbour] = l.byte_row(l.add_bytes(l.load_bytes(&rises[neighbour]), change));
            }
        }
    }
}

/// The rise of a vertex of [`Width::Word`].
#[inline(always)]
pub fn in_words<L: Lanes>(l: L, layout: &Layout, position: usize, bits: &[u32]) -> L::Words {
    let site = &layout.sites[position];
    let (neighbours, mut sum) = (layout.arcs().over(bits).only(site.pairs()), l.words(0));
    for arc in 0..site.degree() {
        let weight = match &layout.couplings {
            &Couplings::Uniform(weight) => l.words(weight.into()),
            Couplings::PerArc(weights) => {
                l.splat_words(weights[site.pairs().start + arc / 2][arc % 2])
            }
        };
        sum = l.add_where(l.mask(*neighbours.nth(arc)), sum, weight);
    }
    l.sub(l.add(sum, sum), l.words(site.reach))
}
