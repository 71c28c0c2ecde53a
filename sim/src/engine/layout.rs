//! A machine rearranged for speed. All batches of a job share it, as do jobs on a resident machine.
//!
//! Vertices are renumbered to *positions*: the free ones in the order of a sweep, then the fixed.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use pdit_model::Machine;
use pdit_model::noise::Salt;

use super::arcs::{ArcList, Arcs};
use super::lanes::{LANES, Lanes, Splat, TABLE_LIMIT};
use super::stencil::{self, Cell};
use super::terms::{NEAR_ROWS, Terms};

/// The order within a color group is free, so each run of this many vertices is sorted by degree
/// and terms. That makes the loops over them predictable, and keeps the graph's own locality.
const SORT_WINDOW: usize = 1024;

/// What a vertex's gain fits in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    /// The couplings fit a byte, and with the fields a word.
    Byte,
    Word,
    /// The gain can saturate.
    Hub,
}

/// What an update needs to know of a vertex.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    /// The upper and the lower half of its salt.
    pub salt: [Splat; 2],
    first_pair: u32,
    end_pair: u32,
    /// In each byte, the number of arcs to itself that fill up its pairs.
    pub fillers: Splat,
    /// In each byte, what its couplings weigh together.
    pub total: Splat,
    /// The most that the couplings to another state can weigh, if no neighbour shares the vertex's
    /// own. With two states it is exactly what they weigh.
    pub reach: i16,
    pub greatest_field: i16,
    pub width: Width,
    /// So many sites from this one on have its degree and its width; at least 1.
    pub alike: u8,
}

impl Site {
    #[inline(always)]
    pub fn salt<L: Lanes>(&self, l: L) -> [L::Words; 2] {
        [l.splat_words(self.salt[0]), l.splat_words(self.salt[1])]
    }

    #[inline(always)]
    pub fn degree(&self) -> usize {
        2 * (self.end_pair - self.first_pair) as usize - usize::from(self.fillers.as_word() as u8)
    }

    /// Where its arcs lie in the layout's lists.
    #[inline(always)]
    pub fn pairs(&self) -> Range<usize> {
        self.first_pair as usize..self.end_pair as usize
    }
}

/// A word for each position, padded so that a whole vector can be read at any of them.
#[derive(Debug, Clone)]
pub struct Column(Vec<i16>);

impl Column {
    pub fn new(values: impl Iterator<Item = i16>) -> Self {
        Self(values.chain([0; LANES]).collect())
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> i16 {
        self.0[position]
    }

    #[inline(always)]
    pub fn from(&self, position: usize) -> &[i16; LANES] {
        self.0[position..].first_chunk().expect("a column is padded")
    }

    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut [i16] {
        &mut self.0
    }
}

/// A counter whose vertices do not all weigh 1, by position.
#[derive(Debug)]
pub struct Weighted {
    pub weights: Vec<i32>,
    pub responses: Column,
}

/// The couplings, in the form that each arc's [`Width`] calls for.
#[derive(Debug)]
pub enum Couplings {
    /// All are this byte, and no vertex is a hub.
    Uniform(i8),
    PerArc(Vec<[Splat; 2]>),
}

#[derive(Debug)]
pub struct Layout {
    pub machine: Arc<Machine>,
    /// The vertex at each position.
    pub vertices: Vec<u32>,
    /// The position of each vertex.
    pub positions: Vec<u32>,
    /// The positions of each color group.
    pub groups: Vec<Range<usize>>,
    pub free_count: usize,
    /// The free vertices.
    pub sites: Vec<Site>,
    /// Their arcs, in the order of the graph. Fillers that weigh nothing make up the pairs.
    arcs: ArcList,
    /// The pairs of every site, if all have been filled up to one small number, as in a lattice.
    pub stencil: Option<usize>,
    /// The sites again, for the loop of `stencil` if that suits them.
    pub cells: Vec<Cell>,
    pub couplings: Couplings,
    /// No gain is greater in magnitude.
    pub gain_bound: i64,
    /// The upper and the lower halves of the salts.
    pub salts: [Column; 2],
    /// The ceiling on a vertex's gain that shows all its neighbours to share its state, or
    /// `i16::MIN` if none does.
    pub interior_ceilings: Column,
    /// For each counter, its weights unless all are 1.
    pub counters: Vec<Option<Weighted>>,
    pub terms: Option<Terms>,
    /// Whether every site has [`Width::Byte`].
    pub is_narrow: bool,
    /// Those of each site in turn, padded so that a whole table can be read at any; or none.
    fields: Vec<i16>,
}

/// The sums of a vertex's couplings.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    signed: i64,
    magnitude: i64,
    all_positive: bool,
    greatest_field: i16,
}

impl Sums {
    fn of(machine: &Machine, vertex: usize) -> Self {
        let greatest_field = machine.fields_of(vertex).iter().copied().max().unwrap_or(0);
        let degree = machine.graph.degree(vertex) as i64;
        let (weights, repeats) = match machine.graph.uniform_weight() {
            Some(_) => (machine.graph.stored_weights(), degree),
            None => (&machine.graph.stored_weights()[machine.graph.arc_range(vertex)], 1),
        };
        let mut sums = Self { all_positive: degree > 0, greatest_field, ..Self::default() };
        for &weight in weights {
            sums.signed += i64::from(weight) * repeats;
            sums.magnitude += i64::from(weight).abs() * repeats;
            sums.all_positive &= weight > 0;
        }
        sums
    }

    fn gain_bound(&self) -> i64 {
        self.magnitude + i64::from(self.greatest_field)
    }

    fn width(&self) -> Width {
        if self.gain_bound() > i16::MAX.into() {
            Width::Hub
        } else if self.magnitude > i8::MAX.into() {
            Width::Word
        } else {
            Width::Byte
        }
    }

    fn reach(&self, states: usize) -> i16 {
        (if states == 2 { self.signed } else { (self.signed + self.magnitude) / 2 }) as i16
    }

    fn interior_ceiling(&self) -> i16 {
        let known = self.all_positive && self.width() != Width::Hub;
        if known { self.greatest_field - self.signed as i16 } else { i16::MIN }
    }
}

impl Layout {
    pub fn new(machine: &Arc<Machine>) -> Self {
        let sums: Vec<_> = (0..machine.vertex_count()).map(|v| Sums::of(machine, v)).collect();
        let (vertices, groups) = sweep_order(machine, &sums);
        let mut positions = vec![0; vertices.len()];
        for (position, &vertex) in (0..).zip(&vertices) {
            positions[vertex as usize] = position;
        }
        let free_count = machine.free_count();
        let free = || vertices[..free_count].iter().map(|&vertex| vertex as usize);
        let pairs_needed = |vertex: usize| machine.graph.degree(vertex).div_ceil(2);
        let stencil = stencil(free().map(pairs_needed));
        let pairs_of = |vertex: usize| stencil.unwrap_or_else(|| pairs_needed(vertex));
        let mut targets = Vec::with_capacity(free().map(pairs_of).sum());
        let gain_bound = free().map(|vertex| sums[vertex].gain_bound()).max().unwrap_or(0);
        let uniform = (machine.graph.uniform_weight().and_then(|weight| i8::try_from(weight).ok()))
            .filter(|_| gain_bound <= i16::MAX.into());
        let site = |vertex: usize| {
            let (first_pair, neighbours) = (targets.len() as u32, machine.graph.neighbours(vertex));
            let arcs = in_pairs(neighbours, vertex as u32, pairs_of(vertex));
            targets.extend(arcs.map(|pair| pair.map(|target| positions[target as usize])));
            Site {
                salt: halves(Salt::of(vertex).0).map(Splat::word),
                first_pair,
                end_pair: targets.len() as u32,
                fillers: Splat::byte((2 * pairs_of(vertex) - neighbours.len()) as i8),
                total: Splat::byte(sums[vertex].signed as i8),
                reach: sums[vertex].reach(machine.states),
                greatest_field: sums[vertex].greatest_field,
                width: sums[vertex].width(),
                alike: 1,
            }
        };
        let mut sites: Vec<Site> = free().map(site).collect();
        count_alike(&mut sites);
        let weighted = |counter: &pdit_model::machine::Counter| {
            counter.weights.as_ref().map(|weights| Weighted {
                weights: vertices.iter().map(|&vertex| weights[vertex as usize]).collect(),
                responses: Column::new(free().map(|vertex| counter.response(vertex))),
            })
        };
        let mut fields = Vec::new();
        if machine.fields.is_some() {
            fields.extend(
                free().flat_map(|vertex| machine.fields_of(vertex)).chain(&[0; TABLE_LIMIT]),
            );
        }
        let layout = Self {
            cells: Vec::new(),
            machine: machine.clone(),
            groups,
            free_count,
            couplings: uniform
                .map_or_else(|| per_arc(machine, &vertices, &sites), Couplings::Uniform),
            gain_bound,
            salts: [0, 1].map(|half| Column::new(sites.iter().map(|s| s.salt[half].as_word()))),
            interior_ceilings: Column::new(free().map(|vertex| sums[vertex].interior_ceiling())),
            counters: machine.counters.iter().map(weighted).collect(),
            terms: machine.rows.as_ref().map(|rows| Terms::new(rows, &vertices)),
            is_narrow: sites.iter().all(|site| site.width == Width::Byte),
            fields,
            sites,
            arcs: ArcList::new(targets, vertices.len()),
            stencil,
            positions,
            vertices,
        };
        Self { cells: stencil::cells(&layout), ..layout }
    }

    #[inline(always)]
    pub fn arcs(&self) -> Arcs<'_> {
        self.arcs.view()
    }

    /// The fields of a site and then padding, or nothing if the machine has none.
    #[inline(always)]
    pub fn fields_from(&self, position: usize) -> &[i16] {
        self.fields.get(position * self.machine.states..).unwrap_or_default()
    }

    pub fn has_hubs(&self) -> bool {
        self.gain_bound > i16::MAX.into()
    }
}

/// The upper and the lower half of a word of noise.
#[inline(always)]
pub fn halves(word: u32) -> [i16; 2] {
    [(word >> 16) as i16, word as i16]
}

/// Two or three pairs, if that is enough for every vertex and wastes little.
fn stencil(pairs_needed: impl ExactSizeIterator<Item = usize>) -> Option<usize> {
    let vertices = pairs_needed.len();
    let (most, total) = pairs_needed.fold((0, 0), |(most, total), n| (n.max(most), total + n));
    ((2..=3).contains(&most) && 10 * total >= 9 * most * vertices).then_some(most)
}

fn count_alike(sites: &mut [Site]) {
    for span in sites.chunk_by_mut(|a, b| (a.degree(), a.width) == (b.degree(), b.width)) {
        for (index, site) in span.iter_mut().rev().enumerate() {
            site.alike = u8::try_from(index + 1).unwrap_or(u8::MAX);
        }
    }
}

fn in_pairs<T: Copy>(values: &[T], filler: T, count: usize) -> impl Iterator<Item = [T; 2]> {
    (0..count).map(move |pair| [0, 1].map(|half| *values.get(2 * pair + half).unwrap_or(&filler)))
}

fn sweep_order(machine: &Machine, sums: &[Sums]) -> (Vec<u32>, Vec<Range<usize>>) {
    let key = |&vertex: &u32| {
        let degree = machine.graph.degree(vertex as usize).min(0xff) as u64;
        let terms = machine.rows.as_ref().map_or(0, |rows| rows.terms_of(vertex as usize).len());
        let width = sums[vertex as usize].width() as u64;
        width << 48 | degree << 40 | (terms.min(0xff) as u64) << 32 | u64::from(vertex)
    };
    let mut vertices = Vec::with_capacity(sums.len());
    let mut groups = Vec::with_capacity(machine.groups.len());
    let mut keys = Vec::new();
    // Where far rows outweigh the graph, vertices that share one go together.
    let far_rows = (machine.rows.as_ref()).filter(|rows| {
        rows.count > NEAR_ROWS && rows.term_count() > 2 * machine.graph.edge_count()
    });
    for group in &machine.groups {
        groups.push(vertices.len()..vertices.len() + group.len());
        let mut group = Cow::from(group);
        if let Some(rows) = far_rows {
            let first_row = |&v: &u32| rows.terms_of(v as usize).first().map(|term| term.row);
            group.to_mut().sort_by_cached_key(first_row);
        }
        for window in group.chunks(SORT_WINDOW) {
            keys.extend(window.iter().map(key));
            keys.sort_by_key(|key| key >> 32);
            vertices.extend(keys.drain(..).map(|key| key as u32));
        }
    }
    vertices.extend((0..sums.len() as u32).filter(|&v| machine.fixed_state(v as usize).is_some()));
    (vertices, groups)
}

fn per_arc(machine: &Machine, vertices: &[u32], sites: &[Site]) -> Couplings {
    let mut splats = Vec::with_capacity(sites.last().map_or(0, |site| site.pairs().end));
    let mut weights = Vec::new();
    for (site, &vertex) in sites.iter().zip(vertices) {
        weights.clear();
        weights.extend(machine.graph.arcs(vertex as usize).map(|(_, weight)| match site.width {
            Width::Byte => Splat::byte(weight as i8),
            Width::Word | Width::Hub => Splat::word(weight),
        }));
        splats.extend(in_pairs(&weights, Splat::default(), site.pairs().len()));
    }
    Couplings::PerArc(splats)
}
