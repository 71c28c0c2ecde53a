//! How an expression becomes nets: its operands delayed to meet, a product cut to the size of a
//! multiplier, and a choice made in a tree or a table.

use std::rc::Rc;

use super::expression::{Expression, Form, Operator};
use super::module::Driver;
use super::{Net, Netlist, Span};

/// The unsigned bits of a factor that every vendor's multiplier takes.
const FACTOR_BITS: u32 = 17;

impl Netlist {
    /// `value` with each operand delayed until the latest is there, and that time.
    pub(super) fn meet(&mut self, value: Expression) -> (Expression, Option<i32>) {
        let mut time = None;
        value.map_nets(&mut |net| {
            time = time.max(self.time(net));
            net
        });
        (value.map_nets(&mut |net| self.align(net, time)), time)
    }

    /// A net that holds `value`, which may be one that exists.
    pub(super) fn named(
        &mut self,
        name: &str,
        value: Expression,
        span: Span,
        time: Option<i32>,
    ) -> Net {
        match (&*value.form, value.span.constant().or(span.constant())) {
            (_, Some(constant)) => Net::constant(span.wrap(constant)),
            (&Form::Signal(id), _) if span == value.span && self.time(Net { id, span }) == time => {
                Net { id, span }
            }
            _ => self.add(name, span, time, Driver::Value(value)),
        }
    }

    /// Gives `net` another name, if it is a wire with logic of its own.
    pub(super) fn rename(&mut self, net: Net, name: &str) {
        let signal = self.module.signals.get_mut(&net.id);
        if let Some(signal) = signal.filter(|signal| matches!(signal.driver, Driver::Value(_))) {
            signal.name = format!("{}{name}", self.prefix);
        }
    }

    /// `value` behind a register, or behind none if it is mere wiring. A product takes one more for
    /// each 17 bits by which a factor exceeds 17.
    pub(super) fn staged(&mut self, name: &str, mut value: Expression, span: Span) -> Net {
        if let Form::Binary(Operator::Multiply, a, b) = &*Rc::clone(&value.form) {
            let is_wide = |(factor, _): &(&Expression, _)| {
                !Span::signed(FACTOR_BITS + 1).contains(factor.span)
            };
            if let Some((factor, other)) = [(a, b), (b, a)].into_iter().find(is_wide) {
                let by = Expression::constant(FACTOR_BITS.into());
                let high = factor.clone().binary(Operator::ShiftRight, by.clone());
                let low = factor.clone().bits(Expression::constant(0), FACTOR_BITS);
                let [high, low] = [("high", high), ("low", low)].map(|(half, part)| {
                    let product = part.binary(Operator::Multiply, other.clone());
                    let span = product.span;
                    Expression::from(self.staged(&format!("{name}_{half}"), product, span))
                });
                value = high.binary(Operator::ShiftLeft, by).binary(Operator::Add, low);
            }
        }
        let (value, time) = self.meet(value);
        let is_wiring = value.is_wiring();
        let net = self.named(name, value, span, time);
        if is_wiring { net } else { self.delay(net, 1) }
    }

    /// `options[index]`, or any of them if the index is beyond the last. No clock.
    pub fn select(&mut self, name: &str, index: Net, options: &[Net]) -> Net {
        let last = options.len() - 1;
        if let Some(at) = index.span.constant() {
            return options[(at as usize).min(last)];
        }
        let constants: Option<Vec<_>> = options.iter().map(|net| net.span.constant()).collect();
        if let Some(table) = constants.filter(|table| table.len() > 2) {
            // The ROM reads as 0 beyond its end, which must not widen its span.
            let reach = index.span.clamped(Span::below(table.len()));
            let entry = |at: i128| table[(at as usize).min(last)];
            let padded = Vec::from_iter((0..=reach.full().high).map(entry));
            let index = self.cast(index, index.span.clamped(reach.full()));
            return self.rom(&format!("{name}_entry"), &padded, index);
        }
        let (mut level, mut offset) = (options.to_vec(), 0);
        // Four to one is a LUT.
        while level.len() > 1 {
            let bit = |at: i128| Expression::from(index).bits(Expression::constant(offset + at), 1);
            let pair = |some: &[Net]| match *some {
                [even, odd] => bit(0).choose(odd.into(), even.into()),
                _ => some[0].into(),
            };
            let four = |some: &[Net]| {
                let (value, time) = self.meet(match some.split_at_checked(2) {
                    Some((low, high @ [_, ..])) => bit(1).choose(pair(high), pair(low)),
                    _ => pair(some),
                });
                let span = value.span;
                self.named(&format!("{name}_choice"), value, span, time)
            };
            (level, offset) = (level.chunks(4).map(four).collect(), offset + 2);
        }
        level[0]
    }
}
