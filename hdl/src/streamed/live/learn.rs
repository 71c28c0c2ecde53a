//! [`LiveRow::learn`](pdit_model::weighting::LiveRow::learn), for a row in each clock.

use pdit_model::machine::streamed::{Layout, Stages};
use pdit_model::weighting::{ERROR_HEADROOM, OFF};

use super::PRICE;
use crate::blocks::basic::{choose, unless};
use crate::netlist::prelude::*;
use crate::streamed::bus::Bus;

const _: () = assert!(ERROR_HEADROOM == 16 && OFF == 31);

/// A row's next weight. Five stages from `weight` on.
///
/// The floor needs no test: a weight starts at or above it and loses only a part of its height, or
/// else it stays at a limit that lies below the floor.
#[derive(LogicBlock, Default)]
struct Weight {
    weight: Wire<In>,
    is_broken: Flag<In>,
    floor: Wire<In>,
    rise: Wire<In>,
    surge: Wire<In>,
    drift: Wire<In>,
    decay: Wire<In>,
    /// The row's unit, for the floor and, three clocks later, for the rise.
    unit_shifts: [Wire<In>; 2],
    limit: Wire<In>,
    growth_shift: Wire<Stage>,
    own_floor: Wire<Stage>,
    growth: Wire<Stage>,
    height: Wire<Stage>,
    grown: Wire<Stage>,
    loss: Wire<Stage>,
    decayed: Wire<Stage>,
    own_rise: Wire<Stage>,
    risen: Wire<Stage>,
    learnt: Wire<StageOut>,
}

impl Logic for Weight {
    #[hdl_gen]
    fn update(&mut self) {
        self.growth_shift.next = self.drift.val();
        self.own_rise.next = 0;
        if self.is_broken.val() {
            self.growth_shift.next = self.surge.val();
            self.own_rise.next = self.rise.val() >> self.unit_shifts[1].val();
        }
        self.own_floor.next = self.floor.val() >> self.unit_shifts[0].val();
        self.growth.next = self.weight.val() >> self.growth_shift.val();
        self.height.next = self.weight.val() - self.own_floor.val();
        self.grown.next = self.weight.val() + self.growth.val();
        self.loss.next = self.height.val() >> self.decay.val();
        self.decayed.next = self.grown.val() - self.loss.val();
        self.risen.next = self.decayed.val() + self.own_rise.val();
        self.learnt.next = self.risen.val();
        if self.risen.val() > self.limit.val() {
            self.learnt.next = self.limit.val();
        }
    }
}

/// A row's next multiplier. Six stages from `multiplier` on.
#[derive(LogicBlock, Default)]
struct Multiplier {
    multiplier: Wire<In>,
    total: Wire<In>,
    low: Wire<In>,
    high: Wire<In>,
    is_equality: Flag<In>,
    coarseness: Wire<In>,
    /// The greatest error that is heeded.
    most_heeded: Wire<In>,
    kappa_shift: Wire<In>,
    kappa: Wire<In>,
    limit: Wire<In>,
    negated_limit: Wire<In>,
    over_low: Wire<Stage>,
    over_high: Wire<Stage>,
    upper: Flag<Stage>,
    lower: Flag<Stage>,
    error: Wire<Local>,
    /// All ones if the error is negative.
    sign: Wire<Stage>,
    distance: Wire<Stage>,
    units: Wire<Local>,
    heeded: Wire<Stage>,
    both_shifts: Wire<Local>,
    slowness: Wire<Stage>,
    /// One less, if it is negative.
    step: Wire<Stage>,
    moved: Wire<Stage>,
    learnt: Wire<StageOut>,
}

impl Logic for Multiplier {
    #[hdl_gen]
    fn update(&mut self) {
        self.over_low.next = self.total.val() - self.low.val();
        self.over_high.next = self.total.val() - self.high.val();
        self.upper.next =
            self.multiplier.val() > 0 || (self.multiplier.val() == 0 && self.over_high.val() > 0);
        self.lower.next =
            self.multiplier.val() < 0 || (self.multiplier.val() == 0 && self.over_low.val() < 0);
        if self.upper.val() {
            self.error.next = self.over_high.val();
        } else if self.lower.val() {
            self.error.next = self.over_low.val();
        } else {
            self.error.next = 0;
        }
        self.sign.next = self.error.val() >> 100;
        self.distance.next = self.error.val();
        if self.error.val() < 0 {
            self.distance.next = -self.error.val();
        }
        self.units.next = self.distance.val() >> self.coarseness.val();
        self.heeded.next = self.units.val();
        if self.units.val() > self.most_heeded.val() {
            self.heeded.next = self.most_heeded.val();
        }
        self.both_shifts.next = self.kappa_shift.val() + self.kappa.val();
        self.slowness.next = self.both_shifts.val().get_bits::<5>(0);
        if self.both_shifts.val().get_bit(5) {
            self.slowness.next = 31;
        }
        self.step.next = ((self.heeded.val() << 16) >> self.slowness.val()) ^ self.sign.val();
        self.moved.next = self.multiplier.val() + self.step.val() + (self.sign.val() & 1);
        if !self.is_equality.val() && (self.moved.val() < 0) == self.upper.val() {
            self.learnt.next = 0;
        } else if self.moved.val() > self.limit.val() {
            self.learnt.next = self.limit.val();
        } else if self.moved.val() < self.negated_limit.val() {
            self.learnt.next = self.negated_limit.val();
        } else {
            self.learnt.next = self.moved.val();
        }
    }
}

/// The price that follows `[weight, multiplier]`, for a row with this total that is broken or not.
/// The rates are those of [`RateFields::live`](pdit_model::machine::streamed::RateFields::live). A
/// lane that is `done` learns with all of them off.
pub(super) fn place(
    net: &mut Netlist,
    layout: &Layout,
    bus: &Bus,
    [floor, rise, surge, drift, leak, relax, kappa]: [Net; 7],
    [done, was_feasible]: [Net; 2],
    [total, is_broken]: [Net; 2],
    [weight, multiplier]: [Net; 2],
) -> [Net; 2] {
    let (stage, off) = (layout.stages.live_price as i32, Net::constant(OFF));
    let decay = choose(net, "decay", was_feasible, relax, leak);
    let drift = choose(net, "drift", was_feasible, off, drift);
    let [decay, drift, kappa] =
        [("decay", decay), ("drift", drift), ("kappa", kappa)].map(|(name, rate)| {
            let rate = choose(net, name, done, off, rate);
            net.pipe(rate)
        });
    let block = Weight {
        weight: weight.into(),
        is_broken: unless(net, "is_heeded", done, is_broken).into(),
        floor: floor.into(),
        rise: rise.into(),
        surge: surge.into(),
        drift: drift.into(),
        decay: decay.into(),
        unit_shifts: [stage - 1, stage + 2].map(|stage| net.at(bus["unit_shift"], stage).into()),
        limit: bus["weight_limit"].into(),
        learnt: Wire::new(PRICE[0]),
        ..Default::default()
    };
    let weight = net.place("learn_weight", block).only();
    let block = Multiplier {
        multiplier: multiplier.into(),
        total: net.at(total, stage - 1).into(),
        low: bus["low"].into(),
        high: bus["high"].into(),
        is_equality: bus["is_equality"].into(),
        coarseness: bus["coarseness"].into(),
        most_heeded: bus["most_heeded"].into(),
        kappa_shift: net.at(bus["kappa_shift"], stage + 2).into(),
        kappa: kappa.into(),
        limit: bus["limit"].into(),
        negated_limit: bus["negated_limit"].into(),
        distance: Wire::new(Span::unsigned(bus["low"].span.bits() + 1)),
        heeded: Wire::bounded(Span::new(0, bus["most_heeded"].span.high)),
        learnt: Wire::new(PRICE[1]),
        ..Default::default()
    };
    let multiplier = net.place("learn_multiplier", block).only();
    [weight, multiplier].map(|learnt| net.at(learnt, stage + Stages::LEARNING as i32 - 1))
}
