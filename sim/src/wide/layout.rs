//! A machine in the order of its sweep, with each row's terms sorted by how they are best read.

use std::ops::Range;
use std::sync::Arc;

use pdit_model::machine::LiveTerm;
use pdit_model::noise::Salt;
use pdit_model::weighting::{LiveRow, RowKind};
use pdit_model::{Domain, Machine, State};

use super::couplings::Couplings;

/// A row that a vertex raises by 1 in some of its states. Its moves then pay one of two tolls,
/// which the row keeps ready.
#[derive(Debug, Clone, Copy)]
pub struct UnitLink {
    pub row: u32,
    /// A bit for each state in which the total is the higher.
    pub raised_in: u32,
}

/// Where the links of one vertex lie, to the hard rows or to the soft ones.
#[derive(Debug, Clone, Default)]
pub struct Links {
    pub units: Range<u32>,
    /// The terms in all other rows, by row.
    pub terms: Range<u32>,
}

/// One free vertex.
#[derive(Debug, Clone)]
pub struct Site {
    pub vertex: u32,
    pub salt: u32,
    pub domain: Domain,
    /// Where its fields start.
    pub fields: u32,
    pub hard: Links,
    pub soft: Links,
    /// Whether it is a bit with no neighbours and only unit links to hard rows, as most are.
    pub is_plain_bit: bool,
}

#[derive(Debug)]
pub struct Layout {
    pub machine: Arc<Machine>,
    pub sites: Vec<Site>,
    pub couplings: Couplings,
    /// The gains of this many sites add up within 32 bits.
    pub stretch: usize,
    units: Vec<UnitLink>,
    terms: Vec<LiveTerm>,
    fields: Vec<i32>,
    /// What the unit links add to each row in the states in which they are the lower.
    pub bases: Vec<i32>,
    /// The work of a sweep, in terms, arcs and the like.
    pub work: usize,
}

impl Layout {
    pub fn new(machine: &Arc<Machine>) -> Self {
        let rows = machine.live.as_ref().map_or(0, |live| live.rows.len());
        let bounds = (0..machine.vertex_count()).map(|vertex| machine.gain_bound(vertex));
        let mut layout = Self {
            machine: machine.clone(),
            sites: Vec::with_capacity(machine.free_count()),
            couplings: Couplings::new(machine),
            stretch: (i64::from(i32::MAX) / bounds.fold(1, i64::max)).max(1) as usize,
            units: Vec::new(),
            terms: Vec::new(),
            fields: Vec::new(),
            bases: vec![0; rows],
            work: 0,
        };
        for vertex in machine.groups.iter().flatten().map(|&vertex| vertex as usize) {
            let (domain, fields) = (machine.domain(vertex), layout.fields.len());
            layout.fields.extend(machine.fields_of(vertex).iter().map(|&field| i32::from(field)));
            layout.fields.resize(fields + usize::from(domain.states), 0);
            let [hard, soft] = [false, true].map(|is_soft| layout.link(machine, vertex, is_soft));
            let is_plain_bit = domain == Domain::of(2)
                && machine.graph.degree(vertex) == 0
                && [&hard.terms, &soft.units, &soft.terms].iter().all(|links| links.is_empty());
            let (vertex, salt, fields) = (vertex as u32, Salt::of(vertex).0, fields as u32);
            layout.sites.push(Site { vertex, salt, domain, fields, hard, soft, is_plain_bit });
        }
        let links = layout.units.len() + layout.terms.len() + 2 * machine.graph.edge_count();
        layout.work = links + 4 * (rows + layout.sites.len()) + 1;
        layout
    }

    fn link(&mut self, machine: &Machine, vertex: usize, is_soft: bool) -> Links {
        let Some(live) = &machine.live else { return Links::default() };
        let (units, terms) = (self.units.len() as u32, self.terms.len() as u32);
        let states = machine.domain(vertex).states;
        for own in live.terms_of(vertex).chunk_by(|a, b| a.row == b.row) {
            let (index, row) = (own[0].row, &live.rows[own[0].row as usize]);
            if matches!(row.kind, RowKind::Soft(_)) != is_soft {
                continue;
            }
            match as_unit(row, own, states) {
                Some((base, raised_in)) => {
                    self.bases[index as usize] += base;
                    self.units.push(UnitLink { row: index, raised_in });
                }
                None => self.terms.extend(own),
            }
        }
        Links { units: units..self.units.len() as u32, terms: terms..self.terms.len() as u32 }
    }

    #[inline(always)]
    pub fn rows(&self) -> &[LiveRow] {
        self.machine.live.as_ref().map_or(&[], |live| &live.rows)
    }

    #[inline(always)]
    pub fn units(&self, links: &Links) -> &[UnitLink] {
        &self.units[links.units.start as usize..links.units.end as usize]
    }

    /// The terms of each row in turn that is not among the unit links.
    #[inline(always)]
    pub fn terms(&self, links: &Links) -> impl Iterator<Item = &[LiveTerm]> {
        let terms = &self.terms[links.terms.start as usize..links.terms.end as usize];
        terms.chunk_by(|a, b| a.row == b.row)
    }

    #[inline(always)]
    pub fn fields(&self, site: &Site) -> &[i32] {
        &self.fields[site.fields as usize..][..site.domain.states.into()]
    }
}

/// The least that `terms` add and the states in which they add 1 more, if they add nothing else.
fn as_unit(row: &LiveRow, terms: &[LiveTerm], states: State) -> Option<(i32, u32)> {
    let weight = terms[0].weight;
    let is_unit = row.coarseness == 0 && u32::from(states) <= u32::BITS && weight.abs() == 1;
    if !is_unit || terms.len() == usize::from(states) {
        return None;
    }
    let bit = |term: &LiveTerm| Some(1u32 << term.state.filter(|_| term.weight == weight)?);
    let counted: u32 = terms.iter().map(bit).sum::<Option<_>>()?;
    Some(if weight > 0 { (0, counted) } else { (-1, !counted) })
}
