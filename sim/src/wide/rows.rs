//! The live rows of a batch: their totals, their prices, and what a move pays them.

use pdit_model::Rates;
use pdit_model::machine::LiveTerm;
use pdit_model::weighting::{ERROR_HEADROOM, LiveRow, OFF, Price, RowKind};

use super::arithmetic::within;
use super::layout::{Layout, Links, UnitLink};
use super::vector::{Isa, LANES, Longs, Mask, Vector};

/// One row's registers. A soft row's weight is its cost.
#[derive(Clone, Copy, Default)]
struct Registers {
    total: Longs,
    weight: Longs,
    multiplier: Longs,
}

/// A move of one vertex in every lane.
#[derive(Clone, Copy)]
pub struct Move<I: Isa> {
    pub current: I::Vector,
    pub candidate: I::Vector,
}

pub struct Rows<'a, I: Isa> {
    isa: I,
    layout: &'a Layout,
    limits: &'a [LiveRow],
    registers: Vec<Registers>,
    /// For each row, the tolls for lowering its total by 1 and for raising it by 1.
    unit_tolls: Vec<[Longs; 2]>,
}

impl<'a, I: Isa> Rows<'a, I> {
    /// Rows that no vertex is counted in yet.
    pub fn new(isa: I, layout: &'a Layout, rates: &[Rates], prices: &[Option<&[Price]>]) -> Self {
        let limits = layout.rows();
        let registers = |(index, row): (usize, &LiveRow)| {
            let mut registers =
                Registers { total: Longs([layout.bases[index]; LANES]), ..Registers::default() };
            for (lane, (rates, prices)) in rates.iter().zip(prices).enumerate() {
                let price = row.admit(prices.map_or(Price::default(), |all| all[index]), rates);
                registers.weight.0[lane] = price.weight;
                registers.multiplier.0[lane] = price.multiplier;
            }
            if let RowKind::Soft(cost) = row.kind {
                registers.weight = Longs([cost.into(); LANES]);
            }
            registers
        };
        let registers = limits.iter().enumerate().map(registers).collect();
        Self { isa, layout, limits, registers, unit_tolls: vec![Default::default(); limits.len()] }
    }

    /// Counts a vertex that is in `state`.
    #[inline(always)]
    pub fn count(&mut self, links: &Links, state: I::Vector) {
        let (isa, one) = (self.isa, self.isa.splat(1));
        for link in self.layout.units(links) {
            let total = &mut self.registers[link.row as usize].total;
            *total = isa.load(total).add_if(is_raised(isa, link, one << state), one).store();
        }
        for terms in self.layout.terms(links) {
            let total = &mut self.registers[terms[0].row as usize].total;
            *total = (isa.load(total) + sum(isa, terms, state)).store();
        }
    }

    /// Once every vertex is counted, readies the tolls and gives the number of broken rows.
    #[inline(always)]
    pub fn begin(&mut self) -> I::Vector {
        let (isa, mut broken) = (self.isa, self.isa.splat(0));
        for ((row, own), tolls) in self.limits.iter().zip(&self.registers).zip(&mut self.unit_tolls)
        {
            let place = Place::of(isa, row, isa.load(&own.total));
            *tolls = place.unit_tolls(isa, isa.load(&own.weight), isa.load(&own.multiplier));
            if !matches!(row.kind, RowKind::Soft(_)) {
                broken = broken.add_if(place.is_under | place.is_over, isa.splat(1));
            }
        }
        broken
    }

    /// What the soft rows add to one lane's cost.
    pub fn cost(&self, lane: usize) -> i64 {
        self.limits.iter().zip(&self.registers).map(|(row, own)| row.cost(own.total.0[lane])).sum()
    }

    /// The prices of each of the first `lanes` lanes.
    pub fn prices(&self, lanes: usize) -> Vec<Vec<Price>> {
        let mut all = vec![vec![Price::default(); self.limits.len()]; lanes];
        for (index, (row, own)) in self.limits.iter().zip(&self.registers).enumerate() {
            if !matches!(row.kind, RowKind::Soft(_)) {
                for (lane, prices) in all.iter_mut().enumerate() {
                    prices[index] =
                        Price { weight: own.weight.0[lane], multiplier: own.multiplier.0[lane] };
                }
            }
        }
        all
    }

    /// What a bit with only unit links pays for flipping.
    #[inline(always)]
    pub fn bit_tolls(&self, links: &[UnitLink], is_set: I::Mask) -> I::Vector {
        let (isa, mut setting, mut clearing) = (self.isa, self.isa.splat(0), self.isa.splat(0));
        let (tolls, side) = (&self.unit_tolls[..], |link: &UnitLink| !link.raised_in as usize & 1);
        if !is_set.any() {
            for link in links {
                setting = setting + isa.load(&tolls[link.row as usize][side(link)]);
            }
            return setting;
        }
        for link in links {
            let both = &tolls[link.row as usize];
            setting = setting + isa.load(&both[side(link)]);
            clearing = clearing + isa.load(&both[side(link) ^ 1]);
        }
        setting.replace(is_set, clearing)
    }

    /// What `change` pays the rows of `links`.
    #[inline(always)]
    pub fn tolls(&self, links: &Links, change: Move<I>) -> I::Vector {
        let (isa, one) = (self.isa, self.isa.splat(1));
        let (from, to) = (one << change.current, one << change.candidate);
        let (mut tolls, mut raisings) = (isa.splat(0), isa.splat(0));
        for link in self.layout.units(links) {
            let (was, will) = (is_raised(isa, link, from), is_raised(isa, link, to));
            let [lowering, raising] = &self.unit_tolls[link.row as usize];
            tolls = tolls.add_if(was & !will, isa.load(lowering));
            raisings = raisings.add_if(will & !was, isa.load(raising));
        }
        for terms in self.layout.terms(links) {
            let index = terms[0].row as usize;
            let (row, own) = (&self.limits[index], &self.registers[index]);
            let added = sum(isa, terms, change.candidate) - sum(isa, terms, change.current);
            let total = isa.load(&own.total);
            let worse = shortfall(isa, row, total) - shortfall(isa, row, total + added);
            let coarse = added >> isa.splat(row.coarseness as i32);
            tolls = tolls + isa.load(&own.weight) * worse + isa.load(&own.multiplier) * coarse;
        }
        tolls + raisings
    }

    /// Makes `change`, and gives the rise in the number of these rows that are out of bounds.
    #[inline(always)]
    pub fn apply(&mut self, links: &Links, change: Move<I>) -> I::Vector {
        let (isa, layout, one) = (self.isa, self.layout, self.isa.splat(1));
        let (from, to) = (one << change.current, one << change.candidate);
        let (limits, mut broken) = (self.limits, isa.splat(0));
        let (registers, tolls) =
            (&mut self.registers[..limits.len()], &mut self.unit_tolls[..limits.len()]);
        for link in layout.units(links) {
            let (was, will, at) =
                (is_raised(isa, link, from), is_raised(isa, link, to), link.row as usize);
            let added = isa.splat(0).add_if(will, one).sub_if(was, one);
            broken = add(isa, (&limits[at], &mut registers[at], &mut tolls[at]), added, broken);
        }
        for terms in layout.terms(links) {
            let added = sum(isa, terms, change.candidate) - sum(isa, terms, change.current);
            let at = terms[0].row as usize;
            broken = add(isa, (&limits[at], &mut registers[at], &mut tolls[at]), added, broken);
        }
        broken
    }

    /// The model's `LiveRow::learn`, for every row in the lanes that are `running`.
    #[inline(always)]
    pub fn learn(&mut self, rates: &[Rates; LANES], was_feasible: I::Mask, running: I::Mask) {
        let (isa, zero, off) = (self.isa, self.isa.splat(0), self.isa.splat(OFF.into()));
        let (floor, rise) = (isa.each(|l| rates[l].floor), isa.each(|l| rates[l].rise));
        let (surge, kappa) =
            (isa.each(|l| rates[l].surge.into()), isa.each(|l| rates[l].kappa.into()));
        let relax = isa.each(|lane| rates[lane].relax.into());
        let decay = isa.each(|lane| rates[lane].leak.into()).replace(was_feasible, relax);
        let drift = isa.each(|lane| rates[lane].drift.into()).replace(was_feasible, off);
        for ((row, own), tolls) in
            self.limits.iter().zip(&mut self.registers).zip(&mut self.unit_tolls)
        {
            // The soft rows come last.
            if matches!(row.kind, RowKind::Soft(_)) {
                break;
            }
            let (total, mut weight) = (isa.load(&own.total), isa.load(&own.weight));
            let (place, mut multiplier) = (Place::of(isa, row, total), isa.load(&own.multiplier));
            let (is_broken, is_idle) = (place.is_under | place.is_over, multiplier.equals(zero));
            if row.kind == RowKind::Hard {
                let unit = isa.splat(row.unit_shift as i32);
                let growth =
                    (weight >> drift.replace(is_broken, surge)).add_if(is_broken, rise >> unit);
                let learnt = weight + growth - ((weight - (floor >> unit)) >> decay);
                weight =
                    weight.replace(running, learnt.max(floor >> unit).min(isa.splat(row.limit)));
                own.weight = weight.store();
            }
            if (is_broken | !is_idle).any() {
                let upper = zero.below(multiplier) | (is_idle & place.is_over);
                let lower = multiplier.below(zero) | (is_idle & place.is_under);
                let error = zero
                    .replace(upper, total - isa.splat(row.high))
                    .replace(lower, total - isa.splat(row.low));
                let heeded = (error.abs() >> isa.splat(row.coarseness as i32))
                    .min(isa.splat(4 << row.unit_shift));
                let shift = (kappa + isa.splat(row.kappa_shift as i32)).min(off);
                let step = (heeded << isa.splat(ERROR_HEADROOM as i32)) >> shift;
                let mut moved = (multiplier + step).replace(error.below(zero), multiplier - step);
                if row.low != row.high {
                    moved = moved.min(zero).replace(upper, moved.max(zero));
                }
                multiplier = multiplier.replace(running, within(isa, moved, row.limit));
                own.multiplier = multiplier.store();
            }
            *tolls = place.unit_tolls(isa, weight, multiplier);
        }
    }
}

/// Where a total lies against its row's bounds.
struct Place<I: Isa> {
    is_under: I::Mask,
    is_over: I::Mask,
    /// Whether a step down, or up, ends out of bounds on that side.
    falls_out: I::Mask,
    rises_out: I::Mask,
}

impl<I: Isa> Place<I> {
    #[inline(always)]
    fn of(isa: I, row: &LiveRow, total: I::Vector) -> Self {
        let (low, high) = (isa.splat(row.low), isa.splat(row.high));
        Self {
            is_under: total.below(low),
            is_over: high.below(total),
            falls_out: !low.below(total),
            rises_out: !total.below(high),
        }
    }

    #[inline(always)]
    fn unit_tolls(&self, isa: I, weight: I::Vector, multiplier: I::Vector) -> [Longs; 2] {
        let lowering =
            (isa.splat(0) - multiplier).add_if(self.falls_out, weight).sub_if(self.is_over, weight);
        let raising = multiplier.add_if(self.rises_out, weight).sub_if(self.is_under, weight);
        [lowering.store(), raising.store()]
    }
}

/// Adds to a row's total, and gives the number of broken rows after that.
#[inline(always)]
fn add<I: Isa>(
    isa: I,
    (row, own, tolls): (&LiveRow, &mut Registers, &mut [Longs; 2]),
    added: I::Vector,
    broken: I::Vector,
) -> I::Vector {
    let (total, one) = (isa.load(&own.total), isa.splat(1));
    let (before, after) = (Place::of(isa, row, total), Place::of(isa, row, total + added));
    own.total = (total + added).store();
    *tolls = after.unit_tolls(isa, isa.load(&own.weight), isa.load(&own.multiplier));
    broken.sub_if(before.is_under | before.is_over, one).add_if(after.is_under | after.is_over, one)
}

/// Where the state with this `bit` is one that raises the row.
#[inline(always)]
fn is_raised<I: Isa>(isa: I, link: &UnitLink, bit: I::Vector) -> I::Mask {
    bit.overlaps(isa.splat(link.raised_in as i32))
}

/// What one vertex's `terms` add to their row while it is in `state`.
#[inline(always)]
fn sum<I: Isa>(isa: I, terms: &[LiveTerm], state: I::Vector) -> I::Vector {
    let mut sum = isa.splat(0);
    for term in terms {
        let weight = isa.splat(term.weight);
        sum = match term.state {
            Some(own) => sum.replace(state.equals(isa.splat(own.into())), weight),
            None => state * weight,
        };
    }
    sum
}

/// The row's violation at `total`, negated.
#[inline(always)]
fn shortfall<I: Isa>(isa: I, row: &LiveRow, total: I::Vector) -> I::Vector {
    let slack = (isa.splat(row.high) - total).min(total - isa.splat(row.low));
    slack.min(isa.splat(0)) >> isa.splat(row.coarseness as i32)
}
