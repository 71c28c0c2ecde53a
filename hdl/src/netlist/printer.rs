//! Prints expressions so that Verilog's rules on widths and signs never come into play.
//!
//! Every operand is sliced or extended to exactly the width of its operation. All signals are
//! declared unsigned; `$signed` appears only in comparisons, and in products and shifts that have a
//! wire to themselves. `flatten.rs` cuts values where this does, so the two change together.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

use super::Span;
use super::expression::{Expression, Form, Operator, State};
use super::keywords::legal;
use super::module::{Driver, Module};

/// A piece of Verilog, and whether it needs brackets to be an operand.
struct Text(String, bool);

impl Text {
    fn operand(self) -> String {
        if self.1 { format!("({})", self.0) } else { self.0 }
    }
}

/// Prints the expressions of one module, and learns which of its signals they use.
pub(super) struct Printer<'a> {
    module: &'a Module,
    taken: HashSet<String>,
    /// How many names have been made from each stem.
    stems: HashMap<String, usize>,
    names: HashMap<usize, String>,
    /// The signals used, whose drivers are still to be printed.
    pub wanted: Vec<usize>,
    /// The stem for the names of intermediate wires.
    pub owner: String,
    /// The intermediate wires since they were last taken: name, width and value.
    pub wires: Vec<(String, u32, String)>,
    /// The states used, each with the name of its constant.
    pub states: BTreeMap<Rc<State>, String>,
    /// Each form is kept, so that its address is not used again.
    wire_names: HashMap<*const Form, (Rc<Form>, String)>,
}

impl<'a> Printer<'a> {
    pub fn new(module: &'a Module) -> Self {
        let ports = module.inputs.iter().chain(&module.outputs).chain(&module.exposed);
        let mut taken = HashSet::new();
        for name in ports.map(|port| &port.name).chain([&module.clock]) {
            assert!(taken.insert(legal(name)), "`{}` has two of `{name}`", module.kind);
        }
        Self {
            module,
            taken,
            stems: HashMap::new(),
            names: module.inputs.iter().map(|port| (port.net.id, legal(&port.name))).collect(),
            wanted: Vec::new(),
            owner: String::new(),
            wires: Vec::new(),
            states: BTreeMap::new(),
            wire_names: HashMap::new(),
        }
    }

    /// `stem`, with a number if it is taken.
    pub fn unique(&mut self, stem: &str) -> String {
        let count = self.stems.entry(stem.to_owned()).or_default();
        loop {
            let name = if *count == 0 { legal(stem) } else { format!("{stem}_{count}") };
            *count += 1;
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    /// The name of a signal, which is then wanted.
    pub fn name(&mut self, id: usize) -> String {
        if !self.names.contains_key(&id) {
            let signal = self.module.signals.get(&id).expect("a net belongs to another netlist");
            let name = self.unique(&signal.name);
            self.names.insert(id, name);
            self.wanted.push(id);
        }
        self.names[&id].clone()
    }

    /// Makes a signal the port called `name`, unless it has a name already.
    pub fn adopt(&mut self, id: usize, name: &str) -> bool {
        let is_new = !self.names.contains_key(&id);
        if is_new {
            self.names.insert(id, legal(name));
            self.wanted.push(id);
        }
        is_new
    }

    /// The low `width` bits of `value`, as the right side of an assignment.
    pub fn print(&mut self, value: impl Into<Expression>, width: u32) -> String {
        let value = value.into();
        let alone = (wire_width(&value) == width).then(|| self.alone(&value)).flatten();
        alone.unwrap_or_else(|| self.bits(&value, 0, width).0)
    }

    /// `width` bits of `value`, from bit `low` up.
    fn bits(&mut self, value: &Expression, low: u32, width: u32) -> Text {
        let own = value.span.bits();
        match &*value.form {
            Form::Constant(constant) => literal(constant >> low.min(127), width),
            Form::State(state) if (low, width) != (0, state.bits) => {
                literal(state.value >> low.min(127), width)
            }
            Form::State(state) => {
                if !self.states.contains_key(state) {
                    let name = self.unique(&state.name);
                    self.states.insert(Rc::clone(state), name);
                }
                Text(self.states[state].clone(), false)
            }
            // Cut to its own width, a choice of states would lose their names.
            Form::Choice(test, yes, no) if value.has_state() => {
                self.choice([test, yes, no], low, width)
            }
            _ if !value.span.is_signed() && low >= own => literal(0, width),
            _ if !value.span.is_signed() && low + width > own => {
                let rest = self.bits(value, low, own - low).0;
                Text(format!("{{{}'d0, {rest}}}", low + width - own), false)
            }
            Form::Signal(id) => self.signal(*id, low, width),
            Form::Not(flag) => Text(format!("!{}", self.bits(flag, 0, 1).operand()), false),
            Form::Choice(test, yes, no) => self.choice([test, yes, no], low, width),
            Form::Fields(fields) if (low, width) == (0, own) => {
                let texts = fields.iter().rev().map(|(field, bits)| self.bits(field, 0, *bits).0);
                Text(format!("{{{}}}", texts.collect::<Vec<_>>().join(", ")), false)
            }
            Form::Fields(_) => self.through_wire(value, low, width),
            Form::Binary(operator, a, b) => (self.binary(*operator, a, b, low, width))
                .unwrap_or_else(|| self.through_wire(value, low, width)),
        }
    }

    fn choice(&mut self, [test, yes, no]: [&Expression; 3], low: u32, width: u32) -> Text {
        let (test, yes) = (self.bits(test, 0, 1), self.bits(yes, low, width));
        let no = self.bits(no, low, width).0;
        Text(format!("{} ? {} : {no}", test.operand(), yes.operand()), true)
    }

    fn signal(&mut self, id: usize, low: u32, width: u32) -> Text {
        let module = self.module;
        let signal = module.signals.get(&id).expect("a net belongs to another netlist");
        let needs_no_name = match &signal.driver {
            Driver::Wiring(value) => Some(value),
            Driver::Value(value) if matches!(*value.form, Form::Signal(_) | Form::Constant(_)) => {
                Some(value)
            }
            _ => None,
        };
        // Beyond its own bits the signal differs from its value, unless that cannot wrap.
        let is_same = |value: &&Expression| {
            low + width <= signal.span.bits() || signal.span.full().contains(value.span)
        };
        match needs_no_name.filter(is_same) {
            Some(value) => self.bits(value, low, width),
            None => slice(&self.name(id), signal.span, low, width),
        }
    }

    /// `None` if the operation needs a wire of its own.
    fn binary(
        &mut self,
        operator: Operator,
        a: &Expression,
        b: &Expression,
        low: u32,
        width: u32,
    ) -> Option<Text> {
        use Operator::*;
        let shift = b.span.constant().map(|by| by.clamp(0, 255) as u32);
        let mask = Span::unsigned((low + width).min(126)).high;
        let symbol = match (operator, shift) {
            (Equal | Unequal | Less | AtMost, _) => return Some(self.compare(operator, a, b)),
            (ShiftRight, Some(by)) => return Some(self.bits(a, low + by, width)),
            (ShiftLeft, Some(by)) if low >= by => return Some(self.bits(a, low - by, width)),
            (ShiftLeft, Some(by)) if low + width <= by => return Some(literal(0, width)),
            (ShiftLeft, Some(by)) => {
                let kept = self.bits(a, 0, low + width - by).0;
                return Some(Text(format!("{{{kept}, {}'d0}}", by - low), false));
            }
            (ShiftLeft, None) if low == 0 => {
                let (a, by) = (self.bits(a, 0, width), self.bits(b, 0, b.span.bits()));
                return Some(Text(format!("{} << {}", a.operand(), by.operand()), true));
            }
            (And, _) if b.span.constant().is_some_and(|bits| bits & mask == mask) => {
                return Some(self.bits(a, low, width));
            }
            (And, _) => "&",
            (Or, _) => "|",
            (Xor, _) => "^",
            (Add, _) if low == 0 => "+",
            (Subtract, _) if low == 0 => "-",
            _ => return None,
        };
        let (a, b) = (self.bits(a, low, width).operand(), self.bits(b, low, width).operand());
        Some(Text(format!("{a} {symbol} {b}"), true))
    }

    fn compare(&mut self, operator: Operator, a: &Expression, b: &Expression) -> Text {
        let both = a.span.union(b.span);
        let (symbol, signed) = match operator {
            Operator::Less if b.span == Span::only(0) => return self.bits(a, a.span.bits() - 1, 1),
            Operator::Less => ("<", both.is_signed()),
            Operator::AtMost => ("<=", both.is_signed()),
            Operator::Equal => ("==", false),
            _ => ("!=", false),
        };
        let [a, b] = [a, b].map(|side| self.whole(side, both.bits(), signed));
        Text(format!("{a} {symbol} {b}"), true)
    }

    fn whole(&mut self, value: &Expression, width: u32, signed: bool) -> String {
        let text = self.bits(value, 0, width);
        if signed { format!("$signed({})", text.0) } else { text.operand() }
    }

    /// A product or a right shift, which is correct only as a whole right side of [`wire_width`].
    fn alone(&mut self, value: &Expression) -> Option<String> {
        match &*value.form {
            Form::Binary(Operator::Multiply, a, b) => {
                let signed = a.span.is_signed() || b.span.is_signed();
                let [a, b] =
                    [a, b].map(|side| self.whole(side, factor_width(side, signed), signed));
                Some(format!("{a} * {b}"))
            }
            Form::Binary(Operator::ShiftRight, a, by) if by.span.constant().is_none() => {
                let signed = a.span.is_signed();
                let (a, by) =
                    (self.whole(a, a.span.bits(), signed), self.whole(by, by.span.bits(), false));
                Some(format!("{a} {} {by}", if signed { ">>>" } else { ">>" }))
            }
            _ => None,
        }
    }

    fn through_wire(&mut self, value: &Expression, low: u32, width: u32) -> Text {
        let (key, own) = (Rc::as_ptr(&value.form), wire_width(value));
        assert!(own < 127, "a value in `{}` is too wide", self.owner);
        if !self.wire_names.contains_key(&key) {
            let text = self.print(value.clone(), own);
            let name = self.unique(&format!("{}_wide", self.owner));
            self.wires.push((name.clone(), own, text));
            self.wire_names.insert(key, (Rc::clone(&value.form), name));
        }
        let span = if value.span.is_signed() { Span::signed(own) } else { Span::unsigned(own) };
        slice(&self.wire_names[&key].1, span, low, width)
    }
}

fn factor_width(factor: &Expression, signed: bool) -> u32 {
    factor.span.bits() + u32::from(signed && !factor.span.is_signed())
}

/// The width of a wire that holds `value`: Verilog computes no narrower than the operands.
pub(super) fn wire_width(value: &Expression) -> u32 {
    let operands = match &*value.form {
        Form::Binary(Operator::Multiply, a, b) => {
            let signed = a.span.is_signed() || b.span.is_signed();
            factor_width(a, signed).max(factor_width(b, signed))
        }
        Form::Binary(Operator::ShiftRight, a, _) => a.span.bits(),
        _ => 0,
    };
    value.span.bits().max(operands)
}

/// `value` in `width` bits.
pub(super) fn constant(value: i128, width: u32) -> String {
    let bits = Span::unsigned(width).wrap(value);
    if bits < 1 << 16 { format!("{width}'d{bits}") } else { format!("{width}'h{bits:x}") }
}

fn literal(value: i128, width: u32) -> Text {
    Text(constant(value, width), false)
}

/// Bits of a named signal, which is extended upward as its span says.
fn slice(name: &str, span: Span, low: u32, width: u32) -> Text {
    let own = span.bits();
    let part = |low: u32, high: u32| match (low, high) {
        (0, high) if high + 1 == own => name.to_owned(),
        _ if low == high => format!("{name}[{low}]"),
        _ => format!("{name}[{high}:{low}]"),
    };
    let kept = own.saturating_sub(low).min(width);
    let fill = match width - kept {
        0 => return Text(part(low, low + width - 1), false),
        1 if span.is_signed() => part(own - 1, own - 1),
        count if span.is_signed() => format!("{{{count}{{{}}}}}", part(own - 1, own - 1)),
        count => format!("{count}'d0"),
    };
    Text(if kept == 0 { fill } else { format!("{{{fill}, {}}}", part(low, own - 1)) }, false)
}
