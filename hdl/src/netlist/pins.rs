//! Signals for rust-hdl blocks whose widths are chosen at run time.

use std::marker::PhantomData;

use rust_hdl::core::prelude::*;

use super::{Net, Span};

/// A signal of a block. It is rust-hdl's `Signal`, with a [`Span`] in place of a const width.
///
/// An input is made from the [`Net`] that drives it, or from a number. An output or a local is
/// made by [`Wire::new`], and then wraps what it is given; or by `default`, and then takes the
/// span of the expression assigned to it.
#[derive(Debug, Clone)]
pub struct Pin<D, T> {
    /// The value being assigned.
    pub next: T,
    value: T,
    changed: bool,
    width: Width,
    net: usize,
    side: PhantomData<D>,
}

/// A number. Expressions of wires are exact: nothing overflows until it is assigned.
pub type Wire<D> = Pin<D, i128>;
/// A truth value.
pub type Flag<D> = Pin<D, bool>;

/// A local signal that ends a stage: a pipelined netlist puts a register behind it.
#[derive(Debug, Clone)]
pub struct Stage;
/// An output that ends a [`Stage`].
#[derive(Debug, Clone)]
pub struct StageOut;

/// Where a pin lies in its block: rust-hdl's `In`, `Out` or `Local`, or the end of a stage.
pub trait Side {
    #[doc(hidden)]
    const ROLE: (AtomKind, bool);
}

macro_rules! sides {
    ($($side:ty: $kind:ident, $ends_stage:literal;)*) => {
        $(impl Side for $side {
            const ROLE: (AtomKind, bool) = (AtomKind::$kind, $ends_stage);
        })*
    };
}

sides! {
    In: InputParameter, false;
    Out: OutputParameter, false;
    Local: LocalSignal, false;
    Stage: LocalSignal, true;
    StageOut: OutputParameter, true;
}

/// What decides the span of a pin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Width {
    /// The expression assigned to it.
    Inferred,
    /// The same, but no further than this.
    Bounded(Span),
    Fixed(Span),
}

impl Width {
    pub fn fixed(self) -> Option<Span> {
        if let Self::Fixed(span) = self { Some(span) } else { None }
    }

    /// The span of a pin that is assigned values in `span`.
    pub fn of(self, span: Span) -> Span {
        match self {
            Self::Inferred => span,
            Self::Bounded(limits) => span.clamped(limits),
            Self::Fixed(span) => span,
        }
    }

    /// The name of a pin's type carries its width and its stage, since a probe sees no more.
    fn type_name(self, ends_stage: bool) -> String {
        let side = if ends_stage { "stage" } else { "pin" };
        match self {
            Self::Inferred => format!("{side} inferred"),
            Self::Bounded(span) => format!("{side} bounded {} {}", span.low, span.high),
            Self::Fixed(span) => format!("{side} fixed {} {}", span.low, span.high),
        }
    }

    /// The width of the pin whose type has this name, and whether it ends a stage.
    pub fn from_type_name(name: &str) -> Option<(Self, bool)> {
        let span = |low: &str, high: &str| Some(Span::new(low.parse().ok()?, high.parse().ok()?));
        let width = match Vec::from_iter(name.split(' '))[1..] {
            ["inferred"] => Self::Inferred,
            ["bounded", low, high] => Self::Bounded(span(low, high)?),
            ["fixed", low, high] => Self::Fixed(span(low, high)?),
            _ => return None,
        };
        Some((width, name.starts_with("stage")))
    }
}

/// What a pin can carry.
pub trait Value: Copy + Default + PartialEq + Into<i128> {
    /// The span of a pin that is given none.
    const SPAN: Option<Span>;

    /// What a pin of this span holds when it is given `number`.
    fn held(number: i128, span: Option<Span>) -> Self;
}

impl Value for i128 {
    const SPAN: Option<Span> = None;

    fn held(number: i128, span: Option<Span>) -> Self {
        span.map_or(number, |span| span.wrap(number))
    }
}

impl Value for bool {
    const SPAN: Option<Span> = Some(Span::FLAG);

    fn held(number: i128, _: Option<Span>) -> Self {
        number & 1 == 1
    }
}

impl<D, T: Value> Pin<D, T> {
    fn with(width: Width, net: usize) -> Self {
        let value = T::held(width.fixed().and_then(Span::constant).unwrap_or(0), None);
        Self { next: value, value, changed: false, width, net, side: PhantomData }
    }

    /// The value.
    pub fn val(&self) -> T {
        self.value
    }
}

impl<D> Wire<D> {
    /// A wire whose values stay in `span`. That is a promise, on which comparisons are folded.
    pub fn new(span: Span) -> Self {
        Self::with(Width::Fixed(span), 0)
    }

    /// A wire with the same promise, which is narrower if what is assigned to it allows.
    pub fn bounded(limits: Span) -> Self {
        Self::with(Width::Bounded(limits), 0)
    }
}

impl<D, T: Value> Default for Pin<D, T> {
    fn default() -> Self {
        Self::with(T::SPAN.map_or(Width::Inferred, Width::Bounded), 0)
    }
}

impl<T: Value> From<Net> for Pin<In, T> {
    fn from(net: Net) -> Self {
        assert!(T::SPAN.is_none_or(|span| span.contains(net.span)), "a flag has one bit");
        Self::with(Width::Fixed(net.span), net.id)
    }
}

impl<T: Value> From<T> for Pin<In, T> {
    fn from(constant: T) -> Self {
        Net::constant(constant).into()
    }
}

/// Inputs for a `Vec` of pins.
pub fn pins<T: Value>(nets: &[Net]) -> Vec<Pin<In, T>> {
    nets.iter().map(|&net| net.into()).collect()
}

impl<D: Side, T: Value> Atom for Pin<D, T> {
    fn bits(&self) -> usize {
        self.width.fixed().map_or(127, Span::bits) as usize
    }

    fn connected(&self) -> bool {
        true
    }

    fn changed(&self) -> bool {
        self.changed
    }

    fn kind(&self) -> AtomKind {
        D::ROLE.0
    }

    fn descriptor(&self) -> TypeDescriptor {
        let signed = self.width.fixed().is_none_or(Span::is_signed);
        let kind = if signed { TypeKind::Signed } else { TypeKind::Bits };
        TypeDescriptor { name: self.width.type_name(D::ROLE.1), kind: kind(Atom::bits(self)) }
    }

    fn vcd(&self) -> VCDValue {
        VCDValue::String(self.value.into().to_string())
    }

    fn id(&self) -> usize {
        self.net
    }

    fn verilog(&self) -> VerilogLiteral {
        (self.value.into() as u128).into()
    }

    fn constraints(&self) -> Vec<PinConstraint> {
        Vec::new()
    }
}

impl<D: Side, T: Value> Logic for Pin<D, T> {
    fn update(&mut self) {}
}

impl<D: Side, T: Value> Block for Pin<D, T> {
    fn connect_all(&mut self) {}

    fn update_all(&mut self) {
        let value = T::held(self.next.into(), self.width.fixed());
        self.changed = value != self.value;
        self.value = value;
    }

    fn has_changed(&self) -> bool {
        self.changed
    }

    fn accept(&self, name: &str, probe: &mut dyn Probe) {
        probe.visit_atom(name, self);
    }
}

/// rust-hdl's `DFF` for a [`Wire`]. Like it, it starts at 0 and has no reset of its own.
#[derive(LogicBlock, Debug, Clone)]
pub struct Reg {
    /// The clock.
    pub clock: Signal<In, Clock>,
    /// The value after the next edge.
    pub d: Wire<In>,
    /// The value now.
    pub q: Wire<Out>,
}

impl Reg {
    /// A register whose values stay in `span`.
    pub fn new(span: Span) -> Self {
        Self { clock: Signal::default(), d: Wire::new(span), q: Wire::new(span) }
    }
}

impl Logic for Reg {
    fn update(&mut self) {
        if self.clock.pos_edge() {
            self.q.next = self.d.val();
        }
    }

    /// This is how rust-hdl marks a flip-flop.
    fn timing(&self) -> Vec<TimingInfo> {
        let (inputs, outputs) = (vec!["d".into()], vec!["q".into()]);
        vec![TimingInfo { name: "dff".into(), clock: "clock".into(), inputs, outputs }]
    }
}
