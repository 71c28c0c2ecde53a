//! Arithmetic, choices and registers with an enable.

use crate::netlist::prelude::*;

#[derive(LogicBlock, Default)]
struct Add {
    left: Wire<In>,
    right: Wire<In>,
    sum: Wire<Out>,
}

impl Logic for Add {
    #[hdl_gen]
    fn update(&mut self) {
        self.sum.next = self.left.val() + self.right.val();
    }
}

/// `left + right`. One clock.
pub fn add(net: &mut Netlist, name: &str, left: Net, right: Net) -> Net {
    net.stage(name, Add { left: left.into(), right: right.into(), sum: Wire::default() }).only()
}

#[derive(LogicBlock, Default)]
struct Subtract {
    left: Wire<In>,
    right: Wire<In>,
    difference: Wire<Out>,
}

impl Logic for Subtract {
    #[hdl_gen]
    fn update(&mut self) {
        self.difference.next = self.left.val() - self.right.val();
    }
}

/// `left - right`. One clock.
pub fn subtract(net: &mut Netlist, name: &str, left: Net, right: Net) -> Net {
    net.stage(name, Subtract { left: left.into(), right: right.into(), ..Default::default() })
        .only()
}

#[derive(LogicBlock, Default)]
struct Multiply {
    left: Wire<In>,
    right: Wire<In>,
    product: Wire<StageOut>,
}

impl Logic for Multiply {
    #[hdl_gen]
    fn update(&mut self) {
        self.product.next = self.left.val() * self.right.val();
    }
}

/// `left · right`. One clock, and one more for each 17 bits by which a factor exceeds 17.
pub fn multiply(net: &mut Netlist, name: &str, left: Net, right: Net) -> Net {
    net.place(name, Multiply { left: left.into(), right: right.into(), ..Default::default() })
        .only()
}

#[derive(LogicBlock, Default)]
struct Shift {
    value: Wire<In>,
    left: Wire<In>,
    right: Wire<In>,
    shifted: Wire<Out>,
}

impl Logic for Shift {
    #[hdl_gen]
    fn update(&mut self) {
        self.shifted.next = (self.value.val() << self.left.val()) >> self.right.val();
    }
}

/// `(value << left) >> right`, rounded down. No clock.
pub fn shift(net: &mut Netlist, name: &str, value: Net, left: u32, right: Net) -> Net {
    let (value, left, right) = (value.into(), Net::constant(left).into(), right.into());
    net.place(name, Shift { value, left, right, ..Default::default() }).only()
}

/// `value >> by`, rounded down. No clock.
pub fn shift_right(net: &mut Netlist, name: &str, value: Net, by: Net) -> Net {
    shift(net, name, value, 0, by)
}

#[derive(LogicBlock)]
pub(super) struct Clamp {
    pub value: Wire<In>,
    low: Wire<In>,
    high: Wire<In>,
    pub clamped: Wire<Out>,
}

impl Logic for Clamp {
    #[hdl_gen]
    fn update(&mut self) {
        if self.value.val() < self.low.val() {
            self.clamped.next = self.low.val();
        } else if self.value.val() > self.high.val() {
            self.clamped.next = self.high.val();
        } else {
            self.clamped.next = self.value.val();
        }
    }
}

impl Clamp {
    pub fn new(limits: Span) -> Self {
        let (low, high) = (limits.low.into(), limits.high.into());
        Self { value: Wire::default(), low, high, clamped: Wire::bounded(limits) }
    }
}

/// The value in `limits` that is nearest to `value`. No clock.
pub fn clamp(net: &mut Netlist, name: &str, value: Net, limits: Span) -> Net {
    net.place(name, Clamp { value: value.into(), ..Clamp::new(limits) }).only()
}

/// A clamp to 16 signed bits, which needs no comparator.
#[derive(LogicBlock)]
pub(super) struct Saturate {
    pub value: Wire<In>,
    pub saturated: Wire<Out>,
}

impl Logic for Saturate {
    #[hdl_gen]
    fn update(&mut self) {
        if self.value.val() >> 15 < -1 {
            self.saturated.next = -32768;
        } else if self.value.val() >> 15 > 0 {
            self.saturated.next = 32767;
        } else {
            self.saturated.next = self.value.val();
        }
    }
}

impl Default for Saturate {
    fn default() -> Self {
        Self { value: Wire::default(), saturated: Wire::bounded(Span::signed(16)) }
    }
}

/// [`arithmetic::saturate`](pdit_model::arithmetic::saturate). No clock.
pub fn saturate(net: &mut Netlist, name: &str, value: Net) -> Net {
    net.place(name, Saturate { value: value.into(), ..Default::default() }).only()
}

#[derive(LogicBlock, Default)]
struct Match {
    left: Wire<In>,
    right: Wire<In>,
    if_equal: Wire<In>,
    if_unequal: Wire<In>,
    term: Wire<Out>,
}

impl Logic for Match {
    #[hdl_gen]
    fn update(&mut self) {
        if self.left.val() == self.right.val() {
            self.term.next = self.if_equal.val();
        } else {
            self.term.next = self.if_unequal.val();
        }
    }
}

/// `weight` if `left` equals `right`, and otherwise 0. No clock.
pub fn if_equal(net: &mut Netlist, name: &str, left: Net, right: Net, weight: Net) -> Net {
    let (left, right, term) = (left.into(), right.into(), Wire::default());
    net.place(name, Match { left, right, if_equal: weight.into(), if_unequal: 0.into(), term })
        .only()
}

/// `weight` if `left` differs from `right`, and otherwise 0. No clock.
pub fn if_unequal(net: &mut Netlist, name: &str, left: Net, right: Net, weight: Net) -> Net {
    let (left, right, term) = (left.into(), right.into(), Wire::default());
    net.place(name, Match { left, right, if_equal: 0.into(), if_unequal: weight.into(), term })
        .only()
}

/// Whether `left` equals `right`. No clock.
pub fn equal(net: &mut Netlist, name: &str, left: Net, right: Net) -> Net {
    if_equal(net, name, left, right, Net::constant(1))
}

/// `yes` if `flag` is set, and otherwise `no`. No clock.
pub fn choose(net: &mut Netlist, name: &str, flag: Net, yes: Net, no: Net) -> Net {
    let (left, if_equal, if_unequal) = (flag.into(), yes.into(), no.into());
    net.place(name, Match { left, right: 1.into(), if_equal, if_unequal, term: Wire::default() })
        .only()
}

/// `value` if `flag` is set, and otherwise 0. No clock.
pub fn only_if(net: &mut Netlist, name: &str, flag: Net, value: Net) -> Net {
    choose(net, name, flag, value, Net::constant(0))
}

/// `value` unless `flag` is set, and otherwise 0. No clock.
pub fn unless(net: &mut Netlist, name: &str, flag: Net, value: Net) -> Net {
    choose(net, name, flag, Net::constant(0), value)
}

#[derive(LogicBlock)]
struct Capture {
    clock: Signal<In, Clock>,
    enable: Flag<In>,
    value: Wire<In>,
    captured: Wire<Out>,
    held: Reg,
}

impl Logic for Capture {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, held);
        self.captured.next = self.held.q.val();
        if self.enable.val() {
            self.held.d.next = self.value.val();
        }
    }
}

/// A register that takes `value` at each edge where `enable` is set. It has no time.
pub fn capture(net: &mut Netlist, name: &str, enable: Net, value: Net) -> Net {
    if value.span.constant().is_some() {
        return value;
    }
    let block = Capture {
        clock: Signal::default(),
        enable: enable.into(),
        value: value.into(),
        captured: Wire::new(value.span),
        held: Reg::new(value.span),
    };
    let held = net.place(name, block).only();
    net.retime(held, None)
}
