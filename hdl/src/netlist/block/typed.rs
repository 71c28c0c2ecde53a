//! The arithmetic of rust-hdl's `Bits` and `Signed`, which wraps at every operation, in exact
//! expressions. Where the spans show that nothing wraps, nothing is added.

use rust_hdl::core::ast::{VerilogOp, VerilogOpUnary};

use crate::netlist::Span;
use crate::netlist::expression::{Expression, Operator};

/// The type of a value in a block's code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A wire's value, a literal, a flag or a state.
    Exact,
    Bits(u32),
    Signed(u32),
}

impl Kind {
    pub fn range(self) -> Option<Span> {
        match self {
            Self::Exact => None,
            Self::Bits(bits) => Some(Span::unsigned(bits)),
            Self::Signed(bits) => Some(Span::signed(bits)),
        }
    }

    fn bits(self) -> u32 {
        self.range().map_or(0, Span::bits)
    }

    fn resized(self, bits: u32) -> Self {
        match self {
            Self::Exact => Self::Exact,
            Self::Bits(_) => Self::Bits(bits),
            Self::Signed(_) => Self::Signed(bits),
        }
    }

    /// `value` as this type holds it.
    pub fn of(self, value: Expression) -> Typed {
        let Some(range) = self.range().filter(|range| !range.contains(value.span)) else {
            return Typed { value, kind: self };
        };
        Typed { value: value.wrapped(range), kind: self }
    }
}

#[derive(Clone)]
pub(super) struct Typed {
    pub value: Expression,
    pub kind: Kind,
}

impl Typed {
    pub fn unary(self, operator: &VerilogOpUnary) -> Self {
        let (zero, bits) = (Expression::constant(0), self.kind.bits());
        let ones = Expression::constant(Span::unsigned(bits).high);
        match operator {
            VerilogOpUnary::Not if bits <= 1 => self.kind.of(self.value.not()),
            VerilogOpUnary::Not => self.kind.of(self.value.binary(Operator::Xor, ones)),
            VerilogOpUnary::Neg => self.kind.of(zero.binary(Operator::Subtract, self.value)),
            VerilogOpUnary::Any => Kind::Exact.of(self.value.binary(Operator::Unequal, zero)),
            VerilogOpUnary::All => Kind::Exact.of(self.value.binary(Operator::Equal, ones)),
            VerilogOpUnary::Xor => {
                let bit = |at: u32| self.value.clone().bits(Expression::constant(at.into()), 1);
                let parity = (0..bits).fold(zero, |all, at| all.binary(Operator::Xor, bit(at)));
                Kind::Exact.of(parity)
            }
        }
    }

    pub fn binary(self, operator: &VerilogOp, other: Self) -> Self {
        use Operator::*;
        let wider = if other.kind.bits() > self.kind.bits() { other.kind } else { self.kind };
        let shifted = if self.kind == Kind::Exact { other.kind } else { self.kind };
        let (operator, kind) = match operator {
            VerilogOp::Gt => return other.binary(&VerilogOp::Lt, self),
            VerilogOp::Ge => return other.binary(&VerilogOp::Le, self),
            VerilogOp::Add => (Add, wider),
            VerilogOp::Sub => (Subtract, wider),
            VerilogOp::Mul => (Multiply, wider.resized(2 * wider.bits())),
            VerilogOp::LogicalAnd | VerilogOp::BitAnd => (And, wider),
            VerilogOp::LogicalOr | VerilogOp::BitOr => (Or, wider),
            VerilogOp::BitXor => (Xor, wider),
            VerilogOp::Shl => (ShiftLeft, shifted),
            VerilogOp::Shr => (ShiftRight, shifted),
            VerilogOp::Eq => (Equal, Kind::Exact),
            VerilogOp::Ne => (Unequal, Kind::Exact),
            VerilogOp::Lt => (Less, Kind::Exact),
            VerilogOp::Le => (AtMost, Kind::Exact),
        };
        let limit = i128::from(kind.bits());
        if operator == ShiftLeft && limit > 0 && other.value.span.high > limit {
            // A longer shift leaves nothing, and its exact result could be of any width.
            let fits = other.value.clone().binary(Less, Expression::constant(limit));
            let by = other.value.bits(Expression::constant(0), Span::new(0, limit - 1).bits());
            let shifted = kind.of(self.value.binary(ShiftLeft, by)).value;
            return kind.of(fits.choose(shifted, Expression::constant(0)));
        }
        kind.of(self.value.binary(operator, other.value))
    }

    /// rust-hdl does not record the width that `signed_bit_cast` gives, so that value is kept whole
    /// until it is assigned. So is the value that a cast gives to a wire.
    pub fn reinterpret(self, signed: bool) -> Self {
        let kind = match (self.kind, signed) {
            (Kind::Bits(bits), true) => Kind::Signed(bits),
            (Kind::Signed(bits), false) => Kind::Bits(bits),
            _ => Kind::Exact,
        };
        kind.of(self.value)
    }

    pub fn slice(self, count: u32, at: Expression) -> Self {
        let whole = Kind::Bits(self.kind.bits());
        let source = if self.kind == Kind::Exact { self.value } else { whole.of(self.value).value };
        self.kind.resized(count).of(source.bits(at, count))
    }

    pub fn splice(self, count: u32, at: Expression, with: Expression) -> Self {
        let old = self.value.clone().bits(at.clone(), count);
        let change = old.binary(Operator::Xor, Kind::Bits(count).of(with).value);
        self.kind.of(self.value.binary(Operator::Xor, change.binary(Operator::ShiftLeft, at)))
    }
}
