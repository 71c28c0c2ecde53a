//! The parts of the mean-field controller: from a state's population to its pressure.

use pdit_model::arithmetic::{
    BETA_LAMBDA_FRACTION, FILTER_FRACTION, FILTER_LIMIT, LOGIT_FRACTION, PRESSURE_LIMIT,
};

use super::basic::Clamp;
use crate::netlist::prelude::*;

/// The span of a filter.
pub const FILTERED: Span = Span::within(FILTER_LIMIT as i128);

const _: () = assert!(FILTER_FRACTION == 10 && BETA_LAMBDA_FRACTION - LOGIT_FRACTION == 18);

#[derive(LogicBlock, Default)]
pub(super) struct Excess {
    pub population: Wire<In>,
    pub low: Wire<In>,
    pub high: Wire<In>,
    over_low: Wire<Stage>,
    over_high: Wire<Stage>,
    pub excess: Wire<StageOut>,
}

impl Logic for Excess {
    #[hdl_gen]
    fn update(&mut self) {
        self.over_low.next = self.population.val() - self.low.val();
        self.over_high.next = self.population.val() - self.high.val();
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
    let (population, low, high) = (population.into(), low.into(), high.into());
    net.place("aim", Excess { population, low, high, ..Default::default() }).only()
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

#[derive(LogicBlock)]
pub(super) struct FilterInput {
    pub excess: Wire<In>,
    pub unit_shift: Wire<In>,
    limit: Clamp,
    pub scaled: Wire<StageOut>,
}

impl Logic for FilterInput {
    #[hdl_gen]
    fn update(&mut self) {
        self.limit.value.next = (self.excess.val() << 10) >> self.unit_shift.val();
        self.scaled.next = self.limit.clamped.val();
    }
}

impl FilterInput {
    pub fn new(unit_shift: Net) -> Self {
        let (excess, scaled) = Default::default();
        Self { excess, unit_shift: unit_shift.into(), limit: Clamp::new(FILTERED), scaled }
    }
}

/// The IIR filter's next value.
#[derive(LogicBlock, Default)]
pub(super) struct Smooth {
    pub filtered: Wire<In>,
    pub sample: Wire<In>,
    pub alpha_shift: Wire<In>,
    error: Wire<Stage>,
    change: Wire<Stage>,
    pub smoothed: Wire<StageOut>,
}

impl Logic for Smooth {
    #[hdl_gen]
    fn update(&mut self) {
        self.error.next = self.sample.val() - self.filtered.val();
        self.change.next = self.error.val() >> self.alpha_shift.val();
        self.smoothed.next = self.filtered.val() + self.change.val();
    }
}

impl Smooth {
    pub fn new() -> Self {
        // It lies between the old value and the sample.
        Self { smoothed: Wire::new(FILTERED), ..Default::default() }
    }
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
    net.place("input", FilterInput { excess: excess.into(), ..FilterInput::new(unit_shift) }).only()
}

/// The rest of the [`filter`]. Three clocks.
pub(super) fn smooth(net: &mut Netlist, filtered: Net, input: Net, alpha_shift: Net) -> Net {
    let (filtered, sample, alpha_shift) = (filtered.into(), input.into(), alpha_shift.into());
    net.place("filter", Smooth { filtered, sample, alpha_shift, ..Smooth::new() }).only()
}

#[derive(LogicBlock)]
pub(super) struct Pressure {
    pub beta_lambda: Wire<In>,
    pub filtered: Wire<In>,
    product: Wire<Stage>,
    /// In halves of the logit's unit, and raised by one so that it rounds to nearest.
    halves: Wire<Stage>,
    limit: Clamp,
    pub term: Wire<StageOut>,
}

impl Logic for Pressure {
    #[hdl_gen]
    fn update(&mut self) {
        self.product.next = self.beta_lambda.val() * self.filtered.val();
        self.halves.next = (self.product.val() >> 27) + 1;
        self.limit.value.next = self.halves.val() >> 1;
        self.term.next = self.limit.clamped.val();
    }
}

impl Default for Pressure {
    fn default() -> Self {
        let (beta_lambda, filtered, product, halves, term) = Default::default();
        let limit = Clamp::new(Span::within(PRESSURE_LIMIT.into()));
        Self { beta_lambda, filtered, product, halves, limit, term }
    }
}

/// [`pressure`](pdit_model::arithmetic::pressure). Five clocks.
pub fn pressure(net: &mut Netlist, beta_lambda: Net, filtered: Net) -> Net {
    let (beta_lambda, filtered) = (beta_lambda.into(), filtered.into());
    net.place("pressure", Pressure { beta_lambda, filtered, ..Default::default() }).only()
}

#[derive(LogicBlock, Default)]
pub(super) struct Damper {
    pub beta_lambda: Wire<In>,
    pub damped: Flag<In>,
    pub pressures: Vec<Wire<In>>,
    pub term: Wire<Out>,
    pub exit_costs: Vec<Wire<StageOut>>,
}

impl Logic for Damper {
    #[hdl_gen]
    fn update(&mut self) {
        self.term.next = 0;
        if self.damped.val() {
            self.term.next = self.beta_lambda.val() >> 18;
        }
        for state in 0..self.pressures.len() {
            self.exit_costs[state].next = self.term.val() - self.pressures[state].val();
        }
    }
}

/// The [`damping`], and what it costs a vertex of unit weight to leave each state: the damping less
/// the state's pressure. One clock for those.
pub fn exit_costs(
    net: &mut Netlist,
    beta_lambda: Net,
    damped: Net,
    pressures: &[Net],
) -> (Net, Vec<Net>) {
    let block = Damper {
        beta_lambda: beta_lambda.into(),
        damped: damped.into(),
        pressures: pins(pressures),
        term: Wire::default(),
        exit_costs: vec![Wire::default(); pressures.len()],
    };
    let placed = net.place("damping", block);
    (placed["term"], placed.list("exit_costs"))
}

/// [`damping`](pdit_model::arithmetic::damping). No clock.
pub fn damping(net: &mut Netlist, beta_lambda: Net, damped: Net) -> Net {
    exit_costs(net, beta_lambda, damped, &[]).0
}
