//! Exact integer expressions, each with the span of its values. What the spans decide is folded.

use std::collections::HashMap;
use std::rc::Rc;

use super::{Net, Span};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Add,
    Subtract,
    Multiply,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    Unequal,
    Less,
    AtMost,
}

/// A state of a state machine, which the Verilog calls by its name.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    /// The name of its enum, and then its number: the order in which states are declared.
    machine: String,
    pub value: i128,
    pub name: String,
    pub bits: u32,
}

impl State {
    /// The variant `Phase::ReadLow` is called `PHASE_READ_LOW`.
    pub fn new(variant: &str, value: i128, bits: u32) -> Self {
        let mut name = String::new();
        for letter in variant.chars().filter(|&letter| letter != ':') {
            name.extend((letter.is_uppercase() && !name.is_empty()).then_some('_'));
            name.push(letter.to_ascii_uppercase());
        }
        Self { machine: variant.split(':').next().unwrap_or_default().into(), value, name, bits }
    }
}

#[derive(Debug)]
pub(super) enum Form {
    Constant(i128),
    State(Rc<State>),
    Signal(usize),
    /// The opposite of a flag.
    Not(Expression),
    Binary(Operator, Expression, Expression),
    /// The second if the first is 1, and otherwise the third.
    Choice(Expression, Expression, Expression),
    /// Fields with their widths, the lowest first.
    Fields(Vec<(Expression, u32)>),
}

#[derive(Debug, Clone)]
pub(super) struct Expression {
    pub form: Rc<Form>,
    pub span: Span,
}

impl From<Net> for Expression {
    fn from(net: Net) -> Self {
        Self::new(Form::Signal(net.id), net.span)
    }
}

impl Expression {
    pub fn new(form: Form, span: Span) -> Self {
        Self { form: Rc::new(span.constant().map_or(form, Form::Constant)), span }
    }

    pub fn constant(value: i128) -> Self {
        Self::new(Form::Constant(value), Span::only(value))
    }

    pub fn state(state: &Rc<State>) -> Self {
        Self { form: Rc::new(Form::State(Rc::clone(state))), span: Span::only(state.value) }
    }

    /// Whether it is a state, or a choice with one among its ends.
    pub fn has_state(&self) -> bool {
        match &*self.form {
            Form::Choice(_, yes, no) => yes.has_state() || no.has_state(),
            form => matches!(form, Form::State(_)),
        }
    }

    /// Whether it takes no logic.
    pub fn is_wiring(&self) -> bool {
        match &*self.form {
            Form::Constant(_) | Form::State(_) | Form::Signal(_) => true,
            Form::Binary(Operator::ShiftLeft | Operator::ShiftRight | Operator::And, a, b) => {
                b.span.constant().is_some() && a.is_wiring()
            }
            _ => false,
        }
    }

    /// The same expression, of what `change` makes of each net in it. Shared parts stay shared.
    pub fn map_nets(&self, change: &mut dyn FnMut(Net) -> Net) -> Self {
        self.map_shared(change, &mut HashMap::new())
    }

    fn map_shared(
        &self,
        change: &mut dyn FnMut(Net) -> Net,
        done: &mut HashMap<*const Form, Rc<Form>>,
    ) -> Self {
        let (key, span) = (Rc::as_ptr(&self.form), self.span);
        if let Some(form) = done.get(&key) {
            return Self { form: Rc::clone(form), span };
        }
        let mut map = |part: &Self| part.map_shared(change, done);
        let form = Rc::new(match &*self.form {
            Form::Constant(_) | Form::State(_) => return self.clone(),
            Form::Not(flag) => Form::Not(map(flag)),
            Form::Binary(operator, a, b) => Form::Binary(*operator, map(a), map(b)),
            Form::Choice(test, yes, no) => Form::Choice(map(test), map(yes), map(no)),
            Form::Fields(fields) => {
                Form::Fields(fields.iter().map(|(field, bits)| (map(field), *bits)).collect())
            }
            &Form::Signal(id) => Form::Signal(change(Net { id, span }).id),
        });
        done.insert(key, Rc::clone(&form));
        Self { form, span }
    }

    /// The value in `range` that has the same low bits. The range has all values of its width.
    pub fn wrapped(self, range: Span) -> Self {
        let half = Self::constant(-range.low);
        let low = self.bits(Self::constant(0), range.bits());
        low.binary(Operator::Xor, half.clone()).binary(Operator::Subtract, half)
    }

    /// `self · factor` in shifts and adders, if that takes one adder, or two for a small factor.
    fn times(&self, factor: i128) -> Option<Self> {
        let digits = |above: i128, below: i128| {
            let bits = move |mask: i128| (0..126).rev().filter(move |at| mask >> at & 1 == 1);
            let added = bits(above).map(|at| (Operator::Add, at));
            Vec::from_iter(added.chain(bits(below).map(|at| (Operator::Subtract, at))))
        };
        // The non-adjacent form has the fewest digits, but needs a subtraction.
        let (half, sum) = (factor >> 1, factor.checked_add(factor >> 1)?);
        let forms = [digits(factor, 0), digits(sum & !half, half & !sum)];
        let digits = forms.into_iter().min_by_key(Vec::len)?;
        if digits.len() > if factor < 32 { 3 } else { 2 } {
            return None;
        }
        let term = |at| self.clone().binary(Operator::ShiftLeft, Self::constant(at));
        let add = |sum: Self, &(sign, at): &(Operator, i128)| sum.binary(sign, term(at));
        let product = digits.iter().fold(Self::constant(0), add);
        Some(Self { span: self.span * Span::only(factor), ..product })
    }

    pub fn not(self) -> Self {
        assert!(Span::FLAG.contains(self.span), "`!` is for flags; XOR a number with a mask");
        match &*self.form {
            Form::Not(flag) => flag.clone(),
            _ => Self::new(Form::Not(self.clone()), Span::only(1) - self.span),
        }
    }

    /// `count` bits from `offset` up, as an unsigned number.
    pub fn bits(self, offset: Self, count: u32) -> Self {
        let mask = Self::constant(Span::unsigned(count).high);
        self.binary(Operator::ShiftRight, offset).binary(Operator::And, mask)
    }

    pub fn binary(self, operator: Operator, other: Self) -> Self {
        use Operator::*;
        let is_all_of = |mask: Option<i128>, span: Span| {
            mask.is_some_and(|mask| {
                mask & (mask + 1) == 0 && !span.is_signed() && span.high <= mask
            })
        };
        let (left, right) = (self.span.constant(), other.span.constant());
        let span = operator.span(self.span, other.span);
        let is_negative = |value: &Self| value.clone().binary(Less, Self::constant(0));
        if let (Multiply, Some(factor @ 1..)) = (operator, right)
            && let Some(product) = self.times(factor)
        {
            return product;
        }
        match (operator, left, right) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0)) => self,
            (Add | Or | Xor, Some(0), _) => other,
            (Multiply, Some(_), None) => other.binary(Multiply, self),
            (And, ..) if is_all_of(right, self.span) => self,
            (And, ..) if is_all_of(left, other.span) => other,
            (Equal, _, Some(1)) | (Unequal, _, Some(0))
                if self.span == Span::FLAG && !other.has_state() =>
            {
                self
            }
            // These need no carry chain.
            (Less, None, Some(-1)) if span == Span::FLAG => {
                is_negative(&self).binary(And, self.binary(Unequal, other))
            }
            (Less, Some(0), None) if span == Span::FLAG => {
                is_negative(&other).not().binary(And, other.binary(Unequal, self))
            }
            _ => Self::new(Form::Binary(operator, self, other), span),
        }
    }

    pub fn choose(self, yes: Self, no: Self) -> Self {
        match (self.span.constant(), yes.span.constant(), no.span.constant(), &*yes.form) {
            (Some(0), ..) => no,
            (Some(_), ..) => yes,
            (_, Some(1), Some(0), _) if !yes.has_state() => self,
            _ if Rc::ptr_eq(&yes.form, &no.form) => yes,
            (.., Form::Signal(id)) if matches!(*no.form, Form::Signal(other) if other == *id) => {
                yes
            }
            // Nested `if`s without an `else` would otherwise double the text at each level.
            (.., Form::Choice(inner, value, old)) if Rc::ptr_eq(&old.form, &no.form) => {
                self.binary(Operator::And, inner.clone()).choose(value.clone(), no)
            }
            _ => {
                let span = yes.span.union(no.span);
                Self::new(Form::Choice(self, yes, no), span)
            }
        }
    }
}

impl Operator {
    fn span(self, a: Span, b: Span) -> Span {
        let decided = |always: bool, never: bool| Span::new(always.into(), (!never).into());
        let apart = a.high < b.low || b.high < a.low;
        let same = a == b && a.low == a.high;
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::ShiftLeft | Self::ShiftRight if b.is_signed() => {
                panic!("the length of a shift cannot be negative")
            }
            Self::ShiftLeft => a.combine(b, |value, by| value.saturating_mul(1 << by.min(126))),
            Self::ShiftRight => a.combine(b, |value, by| value >> by.min(127)),
            Self::And | Self::Or | Self::Xor => self.bitwise_span(a, b),
            Self::Equal => decided(same, apart),
            Self::Unequal => decided(apart, same),
            Self::Less => decided(a.high < b.low, a.low >= b.high),
            Self::AtMost => decided(a.high <= b.low, a.low > b.high),
        }
    }

    fn bitwise_span(self, a: Span, b: Span) -> Span {
        let least_unsigned = [a, b].iter().filter(|s| !s.is_signed()).map(|s| s.high).min();
        let all = a.union(b).full();
        match (self, a.constant().zip(b.constant()), least_unsigned) {
            (Self::And, Some((a, b)), _) => Span::only(a & b),
            (Self::Or, Some((a, b)), _) => Span::only(a | b),
            (_, Some((a, b)), _) => Span::only(a ^ b),
            (Self::And, _, Some(high)) => Span::new(0, high),
            (Self::Or, ..) if !all.is_signed() => Span::new(a.low.max(b.low), all.high),
            _ => all,
        }
    }
}
