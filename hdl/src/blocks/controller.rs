//! The mean-field controller of one state: from its population to its pressure.

use pdit_model::arithmetic::{
    BETA_LAMBDA_FRACTION, FILTER_FRACTION, FILTER_LIMIT, LOGIT_FRACTION, PRESSURE_LIMIT,
};

use super::basic::{add, choose, clamp, multiply, shift, shift_right, subtract};
use crate::netlist::prelude::*;

/// The span of a filter.
pub const FILTERED: Span = Span::within(FILTER_LIMIT as i128);

#[derive(LogicBlock, Default)]
struct Excess {
    over_low: Wire<In>,
    over_high: Wire<In>,
    excess: Wire<Out>,
}

impl Logic for Excess {
    #[hdl_gen]
    fn update(&mut self) {
        if self.over_low.val() < 0 {
            self.excess.next = self.over_low.val();
        } else if self.over_high.val() < 0 {
            self.excess.next = 0;
        } else {
            self.excess.next = self.over_high.val();
        }
    }
}

/// [`Bounds::excess`](pdit_model::Bounds::excess). Two clocks.
pub fn excess(net: &mut Netlist, population: Net, low: Net, high: Net) -> Net {
    let over_low = subtract(net, "over_low", population, low).into();
    let over_high = subtract(net, "over_high", population, high).into();
    net.stage("aim", Excess { over_low, over_high, ..Default::default() }).only()
}

#[derive(LogicBlock, Default)]
struct Within {
    population: Wire<In>,
    low: Wire<In>,
    high: Wire<In>,
    within: Flag<Out>,
}

impl Logic for Within {
    #[hdl_gen]
    fn update(&mut self) {
        self.within.next =
            self.low.val() <= self.population.val() && self.population.val() <= self.high.val();
    }
}

/// Whether `population` lies from `low` to `high`. One clock.
pub fn within(net: &mut Netlist, population: Net, low: Net, high: Net) -> Net {
    let (population, low, high) = (population.into(), low.into(), high.into());
    net.stage("allowed", Within { population, low, high, ..Default::default() }).only()
}

/// [`filter`](pdit_model::arithmetic::filter). Four clocks; `filtered` is read in the second.
pub fn filter(
    net: &mut Netlist,
    filtered: Net,
    excess: Net,
    unit_shift: Net,
    alpha_shift: Net,
) -> Net {
    let input = filter_input(net, excess, unit_shift);
    smooth(net, filtered, input, alpha_shift)
}

/// [`filter_input`](pdit_model::arithmetic::filter_input). One clock.
pub(super) fn filter_input(net: &mut Netlist, excess: Net, unit_shift: Net) -> Net {
    let scaled = shift(net, "input", excess, FILTER_FRACTION, unit_shift);
    let input = clamp(net, "input", scaled, FILTERED);
    net.pipe(input)
}

/// The rest of the [`filter`]. Three clocks.
pub(super) fn smooth(net: &mut Netlist, filtered: Net, input: Net, alpha_shift: Net) -> Net {
    let error = subtract(net, "error", input, filtered);
    let change = shift_right(net, "change", error, alpha_shift);
    let change = net.pipe(change);
    let next = add(net, "filter", filtered, change);
    // It lies between the old value and the input.
    net.cast(next, FILTERED)
}

/// [`pressure`](pdit_model::arithmetic::pressure). Five clocks.
pub fn pressure(net: &mut Netlist, beta_lambda: Net, filtered: Net) -> Net {
    const SHIFT: u32 = BETA_LAMBDA_FRACTION + FILTER_FRACTION - LOGIT_FRACTION;
    let product = multiply(net, "pressure", beta_lambda, filtered);
    let halves = shift_right(net, "halves", product, Net::constant(SHIFT - 1));
    let raised = add(net, "raised", halves, Net::constant(1));
    let rounded = shift_right(net, "rounded", raised, Net::constant(1));
    let pressure = clamp(net, "pressure", rounded, Span::within(PRESSURE_LIMIT.into()));
    net.pipe(pressure)
}

/// [`damping`](pdit_model::arithmetic::damping). No clock.
pub fn damping(net: &mut Netlist, beta_lambda: Net, damped: Net) -> Net {
    let term = shift_right(
        net,
        "damping",
        beta_lambda,
        Net::constant(BETA_LAMBDA_FRACTION - LOGIT_FRACTION),
    );
    choose(net, "damping", damped, term, Net::constant(0))
}
