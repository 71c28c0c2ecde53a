//! [`pdit_model::multiplier`] in blocks: from a row's total to its price, and from prices to a gain.

use pdit_model::arithmetic::FILTER_FRACTION;
use pdit_model::multiplier::*;

use super::basic::{Saturate, add, clamp, multiply, saturate, shift, shift_right};
use super::controller::{FILTERED, filter_input, smooth};
use crate::netlist::prelude::*;

/// The span of a multiplier.
pub const MULTIPLIER: Span = Span::within(MULTIPLIER_LIMIT as i128);
/// What a row holds between two sweeps. The flags say which signs its price may have.
pub const REGISTERS: [(&str, Span); 4] = [
    ("filtered", FILTERED),
    ("multiplier", MULTIPLIER),
    ("may_be_positive", Span::FLAG),
    ("may_be_negative", Span::FLAG),
];
/// The clocks that [`price`] takes.
pub const PRICE_CLOCKS: usize = 3;

/// What [`integrate`] needs besides a row's own registers and total.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// The low and the high bound, which are read in the first clock.
    pub bounds: [Net; 2],
    /// The shift of the row's unit, read in the third.
    pub unit_shift: Net,
    /// The filter's shift.
    pub alpha_shift: Net,
    /// The result of [`integral_shift`], read in the sixth.
    pub integral_shift: Net,
}

#[derive(LogicBlock, Default)]
struct Measure {
    total: Wire<In>,
    low: Wire<In>,
    high: Wire<In>,
    multiplier: Wire<In>,
    over_low: Wire<Out>,
    over_high: Wire<Out>,
    is_equality: Flag<Out>,
    is_negative: Flag<Out>,
    is_zero: Flag<Out>,
}

impl Logic for Measure {
    #[hdl_gen]
    fn update(&mut self) {
        self.over_low.next = self.total.val() - self.low.val();
        self.over_high.next = self.total.val() - self.high.val();
        self.is_equality.next = self.low.val() == self.high.val();
        self.is_negative.next = self.multiplier.val() < 0;
        self.is_zero.next = self.multiplier.val() == 0;
    }
}

/// A bound is in force while the multiplier holds against it, or while it is broken.
#[derive(LogicBlock, Default)]
struct ActiveBound {
    over_low: Wire<In>,
    over_high: Wire<In>,
    is_equality: Flag<In>,
    is_negative: Flag<In>,
    is_zero: Flag<In>,
    upper: Flag<Local>,
    lower: Flag<Local>,
    error: Wire<Out>,
    may_be_positive: Flag<Out>,
    may_be_negative: Flag<Out>,
}

impl Logic for ActiveBound {
    #[hdl_gen]
    fn update(&mut self) {
        self.upper.next =
            !self.is_negative.val() && (!self.is_zero.val() || self.over_high.val() > 0);
        self.lower.next = self.is_negative.val() || (self.is_zero.val() && self.over_low.val() < 0);
        self.may_be_positive.next = self.upper.val() || self.is_equality.val();
        self.may_be_negative.next = self.lower.val() || self.is_equality.val();
        if self.upper.val() {
            self.error.next = self.over_high.val();
        } else if self.lower.val() {
            self.error.next = self.over_low.val();
        } else {
            self.error.next = 0;
        }
    }
}

#[derive(LogicBlock, Default)]
struct Project {
    value: Wire<In>,
    clamped: Wire<In>,
    may_be_positive: Flag<In>,
    may_be_negative: Flag<In>,
    projected: Wire<Out>,
}

impl Logic for Project {
    #[hdl_gen]
    fn update(&mut self) {
        self.projected.next = 0;
        if (self.value.val() < 0 && self.may_be_negative.val())
            || (self.value.val() >= 0 && self.may_be_positive.val())
        {
            self.projected.next = self.clamped.val();
        }
    }
}

/// `value` within `limit`, or 0 if it has a sign that the flags forbid. No clock.
fn project(net: &mut Netlist, name: &str, value: Net, limit: i32, flags: [Net; 2]) -> Net {
    let clamped = clamp(net, name, value, Span::within(limit.into())).into();
    let [may_be_positive, may_be_negative] = flags.map(Flag::from);
    let projected = Wire::default();
    net.place(
        name,
        Project { value: value.into(), clamped, may_be_positive, may_be_negative, projected },
    )
    .only()
}

/// What the integral term is shifted down by, in one row and one step. One clock.
pub fn integral_shift(net: &mut Netlist, eta_shift: Net, cooling_shift: Net) -> Net {
    let both = add(net, "integral_shift", eta_shift, cooling_shift);
    clamp(net, "integral_shift", both, Span::new(0, MAX_SHIFT.into()))
}

/// The [`REGISTERS`] that [`RowControl::next`] gives. Seven clocks, and the logic of most of an
/// eighth. `multiplier` is read in the first, and `filtered` in the fifth.
pub fn integrate(
    net: &mut Netlist,
    filtered: Net,
    multiplier: Net,
    total: Net,
    tuning: Tuning,
) -> [Net; 4] {
    let [low, high] = tuning.bounds.map(Wire::from);
    let block = Measure {
        total: total.into(),
        low,
        high,
        multiplier: multiplier.into(),
        ..Default::default()
    };
    let measured = net.stage("measure", block);
    let block = ActiveBound {
        over_low: measured["over_low"].into(),
        over_high: measured["over_high"].into(),
        is_equality: measured["is_equality"].into(),
        is_negative: measured["is_negative"].into(),
        is_zero: measured["is_zero"].into(),
        ..Default::default()
    };
    let active = net.stage("bound", block);
    let flags = [active["may_be_positive"], active["may_be_negative"]];
    let scaled = shift(net, "scaled", active["error"], FILTER_FRACTION, tuning.unit_shift);
    let scaled = net.pipe(scaled);
    let input = filter_input(net, scaled, Net::constant(FILTER_FRACTION));
    // The comparisons that follow then need only 16 bits.
    let heeded = saturate(net, "heeded", scaled);
    let heeded = net.pipe(heeded);
    let heeded = clamp(net, "heeded", heeded, Span::within(INTEGRAL_LIMIT.into()));
    let heeded = net.pipe(heeded);
    let step = shift(net, "step", heeded, INTEGRAL_HEADROOM, tuning.integral_shift);
    let step = net.pipe(step);
    let sum = add(net, "integral", multiplier, step);
    let multiplier = project(net, "integral", sum, MULTIPLIER_LIMIT, flags);
    [smooth(net, filtered, input, tuning.alpha_shift), multiplier, flags[0], flags[1]]
}

/// The price of a row with these [`REGISTERS`]. It takes [`PRICE_CLOCKS`].
pub fn price(net: &mut Netlist, registers: [Net; 4], lambda_shift: Net) -> Net {
    let [filtered, multiplier, flags @ ..] = registers;
    let heeded = clamp(net, "proportional", filtered, Span::within(PROPORTIONAL_LIMIT.into()));
    let proportional = shift(net, "proportional", heeded, PROPORTIONAL_HEADROOM, lambda_shift);
    let proportional = net.pipe(proportional);
    let integral = shift_right(net, "whole", multiplier, Net::constant(MULTIPLIER_FRACTION));
    let sum = add(net, "price", integral, proportional);
    let price = project(net, "price", sum, PRICE_LIMIT, flags);
    net.pipe(price)
}

/// [`charge`](pdit_model::multiplier::charge). One clock.
pub fn charge(net: &mut Netlist, response: Net, price: Net) -> Net {
    // The factors fit one of the U250's DSPs, so the product is not split over two clocks.
    let was_pipelined = net.is_pipelined();
    net.set_pipelined(false);
    let product = multiply(net, "charge", response, price);
    net.set_pipelined(was_pipelined);
    let product = net.pipe(product);
    shift_right(net, "charge", product, Net::constant(RESPONSE_BITS - CHARGE_FRACTION))
}

#[derive(LogicBlock, Default)]
pub(super) struct PricedGain {
    pub gain: Wire<In>,
    gain_shift: Wire<In>,
    pub relief: Wire<In>,
    limit: Saturate,
    raised: Wire<Stage>,
    pub priced: Wire<StageOut>,
}

const _: () = assert!(CHARGE_FRACTION == 4);

impl Logic for PricedGain {
    #[hdl_gen]
    fn update(&mut self) {
        self.limit.value.next = self.gain.val();
        self.raised.next = self.limit.saturated.val() << self.gain_shift.val();
        self.priced.next = self.raised.val() + (self.relief.val() >> 4);
    }
}

impl PricedGain {
    pub fn new(gain_shift: Net) -> Self {
        Self { gain_shift: gain_shift.into(), ..Default::default() }
    }
}

/// [`priced_gain`](pdit_model::multiplier::priced_gain), but for its last saturation, which is the
/// drive's first. It takes [`PRICING_CLOCKS`](pdit_model::machine::PRICING_CLOCKS).
pub fn priced_gain(net: &mut Netlist, gain: Net, gain_shift: Net, relief: Net) -> Net {
    let block =
        PricedGain { gain: gain.into(), relief: relief.into(), ..PricedGain::new(gain_shift) };
    net.place("gain", block).only()
}
