//! Products as shifts and adders, for a module that may take no DSP.
//!
//! No attribute keeps a `*` out of the DSPs in every tool, so none is printed.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use super::expression::{Expression, Form, Operator};
use super::module::Driver;
use super::{Netlist, Span};

/// The rows that are added one after another, each in a LUT a bit. A tree adds up those chains.
const CHAIN: u32 = 4;

/// What each form has become. It is kept, so that its address is not used again.
type Done = HashMap<*const Form, (Rc<Form>, Expression)>;

impl Netlist {
    /// Replaces every product, within the clock in which it is made.
    pub(super) fn build_products_of_adders(&mut self) {
        let mut done = Done::new();
        self.prefix.clear();
        for id in Vec::from_iter(self.module.signals.keys().copied()) {
            let signal = &self.module.signals[&id];
            let (value, driver): (_, fn(_) -> _) = match &signal.driver {
                Driver::Value(value) => (value.clone(), Driver::Value),
                Driver::Register(value) => (value.clone(), Driver::Register),
                _ => continue,
            };
            let value = self.without_products(&signal.name.clone(), &value, &mut done);
            self.module.signals.entry(id).and_modify(|signal| signal.driver = driver(value));
        }
    }

    fn without_products(&mut self, name: &str, value: &Expression, done: &mut Done) -> Expression {
        if let Some(known) = done.get(&Rc::as_ptr(&value.form)) {
            return Expression { span: value.span, ..known.1.clone() };
        }
        let mut part = |part| self.without_products(name, part, done);
        let form = match &*value.form {
            // The fields of a word are signals.
            Form::Constant(_) | Form::State(_) | Form::Signal(_) | Form::Fields(_) => {
                return value.clone();
            }
            Form::Not(flag) => Rc::new(Form::Not(part(flag))),
            Form::Choice(test, yes, no) => Rc::new(Form::Choice(part(test), part(yes), part(no))),
            Form::Binary(Operator::Multiply, a, b) => {
                let mut factors = [part(a), part(b)];
                // There is a row for each bit of the second, unless that bit is always 0.
                factors.sort_by_key(|it| (it.span.constant().is_some(), !it.span.bits()));
                let [wide, digits] = factors.map(|factor| self.wired(name, factor.span, factor));
                let (product, is_negated) = self.rows(name, &wide, &digits, 0..digits.span.bits());
                let sign = if is_negated { Operator::Subtract } else { Operator::Add };
                self.wired(name, value.span, Expression::constant(0).binary(sign, product)).form
            }
            Form::Binary(operator, a, b) => Rc::new(Form::Binary(*operator, part(a), part(b))),
        };
        let lowered = Expression { form, span: value.span };
        done.insert(Rc::as_ptr(&value.form), (Rc::clone(&value.form), lowered.clone()));
        lowered
    }

    /// `value`, which lies in `span`, on a wire of its own.
    fn wired(&mut self, name: &str, span: Span, value: Expression) -> Expression {
        match *value.form {
            Form::Signal(_) | Form::Constant(_) if value.span == span => value,
            _ => self.named(&format!("{name}_partial"), value, span, None).into(),
        }
    }

    /// `wide` times these `bits` of `digits`, and whether that counts negatively, as a lone sign
    /// bit's row does.
    fn rows(
        &mut self,
        name: &str,
        wide: &Expression,
        digits: &Expression,
        bits: Range<u32>,
    ) -> (Expression, bool) {
        use Operator::*;
        let (count, constant) = (bits.end - bits.start, Expression::constant);
        let has_sign = digits.span.is_signed() && bits.end == digits.span.bits();
        if count == 1 {
            let digit = digits.clone().bits(constant(bits.start.into()), 1);
            return (digit.choose(wide.clone(), constant(0)), has_sign);
        }
        let lower = if count <= CHAIN { count - 1 } else { (count / 2).next_multiple_of(CHAIN) };
        let (low, _) = self.rows(name, wide, digits, bits.start..bits.start + lower);
        let (high, is_negated) = self.rows(name, wide, digits, bits.start + lower..bits.end);
        // The bits below the higher rows are final. Leaving them out of the adder also keeps
        // synthesis from merging all adders into one tree of full adders, which takes more LUTs.
        let (by, sign) = (constant(lower.into()), if is_negated { Subtract } else { Add });
        let upper = low.clone().binary(ShiftRight, by.clone()).binary(sign, high);
        let upper = self.wired(name, upper.span, upper);
        let product = upper.binary(ShiftLeft, by).binary(Or, low.bits(constant(0), lower));
        let factor = if has_sign { Span::signed(count) } else { Span::unsigned(count) };
        (self.wired(name, wide.span * factor, product), false)
    }
}
