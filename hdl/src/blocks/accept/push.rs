//! A constraint's term of a move's logit.

use pdit_model::arithmetic::RESPONSE_FRACTION;

use crate::blocks::basic::Saturate;
use crate::netlist::prelude::*;

const _: () = assert!(RESPONSE_FRACTION == 8);

/// A value times a vertex's response. One stage.
#[derive(LogicBlock, Default)]
pub(in crate::blocks) struct Weigh {
    pub response: Wire<In>,
    pub value: Wire<In>,
    product: Wire<Stage>,
    pub weighed: Wire<Out>,
}

impl Logic for Weigh {
    #[hdl_gen]
    fn update(&mut self) {
        self.product.next = self.response.val() * self.value.val();
        self.weighed.next = self.product.val() >> 8;
    }
}

/// [`push_against`]. Four stages.
#[derive(LogicBlock, Default)]
pub(in crate::blocks) struct Push {
    pub response: Wire<In>,
    pub from: Wire<In>,
    pub to: Wire<In>,
    pub own_weight: Wire<In>,
    slope: Wire<Stage>,
    damped: Wire<Stage>,
    before: Saturate,
    weigh: Weigh,
    after: Saturate,
    pub term: Wire<StageOut>,
}

impl Logic for Push {
    #[hdl_gen]
    fn update(&mut self) {
        self.slope.next = self.from.val() - self.to.val();
        self.damped.next = self.slope.val() - self.own_weight.val();
        self.before.value.next = self.damped.val();
        self.weigh.response.next = self.response.val();
        self.weigh.value.next = self.before.saturated.val();
        self.after.value.next = self.weigh.weighed.val();
        self.term.next = self.after.saturated.val();
    }
}

/// The damping that a vertex with this response feels. One clock.
pub fn own_weight(net: &mut Netlist, response: Net, damping: Net) -> Net {
    let block = Weigh { response: response.into(), value: damping.into(), ..Default::default() };
    net.place("own_weight", block).only()
}

/// [`push`](pdit_model::arithmetic::push), given the vertex's [`own_weight`], which is read in the
/// second of four clocks.
pub fn push_against(net: &mut Netlist, response: Net, from: Net, to: Net, own_weight: Net) -> Net {
    let [response, from, to, own_weight] = [response, from, to, own_weight].map(Wire::from);
    net.place("push", Push { response, from, to, own_weight, ..Default::default() }).only()
}
