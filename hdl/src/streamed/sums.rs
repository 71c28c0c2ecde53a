//! The sums that a lane forms over several clocks.

use super::bus::registered_for;
use crate::blocks::basic::multiply;
use crate::netlist::prelude::*;

#[derive(LogicBlock, Default)]
struct Arc {
    other: Wire<In>,
    current: Wire<In>,
    candidate: Wire<In>,
    weight: Wire<In>,
    negated: Wire<In>,
    joins: Flag<Local>,
    leaves: Flag<Local>,
    term: Wire<Out>,
}

impl Logic for Arc {
    #[hdl_gen]
    fn update(&mut self) {
        self.joins.next = self.other.val() == self.candidate.val();
        self.leaves.next = self.other.val() == self.current.val();
        if self.joins.val() == self.leaves.val() {
            self.term.next = 0;
        } else if self.joins.val() {
            self.term.next = self.weight.val();
        } else {
            self.term.next = self.negated.val();
        }
    }
}

#[derive(LogicBlock)]
struct Accumulator {
    clock: Signal<In, Clock>,
    begins: Flag<In>,
    addend: Wire<In>,
    earlier: Wire<Local>,
    sum: Wire<Out>,
    total: Reg,
}

impl Logic for Accumulator {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, total);
        self.sum.next = self.total.q.val();
        self.earlier.next = self.total.q.val();
        if self.begins.val() {
            self.earlier.next = 0;
        }
        self.total.d.next = self.earlier.val() + self.addend.val();
    }
}

/// What a move from `current` to `candidate` gains by an arc to a vertex in state `other`, given the
/// arc's weight and its negation. One clock.
pub(super) fn arc(
    net: &mut Netlist,
    name: &str,
    other: Net,
    [current, candidate]: [Net; 2],
    [weight, negated]: [Net; 2],
) -> Net {
    let [other, current, candidate, weight, negated] =
        [other, current, candidate, weight, negated].map(Wire::from);
    net.stage(name, Arc { other, current, candidate, weight, negated, ..Default::default() }).only()
}

/// The sum of the addends since the last clock that `begins` one. It is known at `stage`.
pub(super) fn accumulate(
    net: &mut Netlist,
    name: &str,
    begins: Net,
    addend: Net,
    span: Span,
    stage: usize,
) -> Net {
    let addend = net.at(addend, stage as i32 - 1);
    let block = Accumulator {
        clock: Signal::default(),
        begins: begins.into(),
        addend: addend.into(),
        earlier: Wire::default(),
        sum: Wire::default(),
        total: Reg::new(span),
    };
    let sum = net.place(name, block).only();
    registered_for(net, sum, stage)
}

/// `left · right`, for factors that fit one of the U250's DSPs. One clock.
pub(super) fn product(net: &mut Netlist, name: &str, left: Net, right: Net) -> Net {
    net.set_pipelined(false);
    let product = multiply(net, name, left, right);
    net.set_pipelined(true);
    net.pipe(product)
}
