//! Flattens a module and all below it into a circuit, for the simulator.
//!
//! The circuit equals the printed Verilog bit for bit, even where a signal that holds nothing of
//! meaning has left its span: values are cut to a width exactly where the printer cuts them.

use std::rc::Rc;

use pdit_circuit::{Circuit, Map, MemoryPorts, Origin, Simulator, Width, Word};

use super::expression::{Expression, Form, Operator};
use super::module::{Driver, Instance, Module};
use super::printer::wire_width;
use super::{Net, Span};

/// A smaller module, such as a delay line, is busy or idle with the module around it.
const LEAST_SIGNALS_OF_A_PART: usize = 8;
/// Room for the gates of one expression or signal, each of which is a site of its own.
const SITE_BITS: u32 = 12;

/// Which signals a simulator shows besides the outputs. Each choice includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Watch<'a> {
    /// The top module's [exposed](super::Netlist::expose) signal of this name.
    Only(&'a str),
    /// All exposed signals, and the outputs of their modules. The Verilog has them by the same paths.
    Exposed,
    /// The registers of each module that the top has just one of.
    Registers,
}

/// A signal that a simulator shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Watched {
    /// Its path below the top module, such as `cell_7.state`.
    pub path: String,
    /// Its values. It has 64 bits at most.
    pub span: Span,
}

impl Module {
    /// A simulator whose inputs are this module's, and the signals that it watches: the outputs come
    /// first. Each word of a memory holds `blank` until it is written.
    pub fn simulator(&self, watch: Watch, blank: i128) -> (Simulator, Vec<Watched>) {
        let mut flat = Flattening { blank, ..Flattening::default() };
        for port in &self.inputs {
            let input = flat.circuit.input(width(port.net.span));
            flat.signals.insert((0, port.net.id), Some(input));
        }
        flat.place(self, None, 0);
        let mut shown = Vec::new();
        flat.list(0, "", watch, &mut shown);
        let words = Vec::from_iter(shown.iter().map(|&(scope, _, net)| flat.whole(scope, net)));
        while let Some((scope, id)) = flat.unconnected.pop() {
            flat.connect(scope, id);
        }
        let watched = shown.into_iter().map(|(_, path, net)| Watched { path, span: net.span });
        (flat.circuit.simulator(&words), watched.collect())
    }
}

fn width(span: Span) -> Width {
    Width { bits: span.bits(), is_signed: span.is_signed() }
}

/// One instance of a module.
struct Scope<'a> {
    module: &'a Module,
    /// The scope around it, and how it is connected there.
    parent: Option<(usize, &'a Instance)>,
    /// The scope of each of its instances.
    children: Vec<Option<usize>>,
    part: u32,
}

#[derive(Default)]
struct Flattening<'a> {
    circuit: Circuit,
    blank: i128,
    scopes: Vec<Scope<'a>>,
    /// The top's instances of one kind are one part.
    parts: Map<&'a str, u32>,
    /// By scope and id; `None` while its value is being found.
    signals: Map<(usize, usize), Option<Word>>,
    /// The expressions that are used more than once, by scope, form and lowest bit.
    shared: Map<(usize, *const Form, u32), Word>,
    /// The registers and memories that nothing has read yet.
    unread: Map<(usize, usize), Word>,
    /// Those that are read, and still lack their sources.
    unconnected: Vec<(usize, usize)>,
}

impl<'a> Flattening<'a> {
    /// Makes the scopes, registers and memories, in the order of the design: mostly that of its data.
    fn place(&mut self, module: &'a Module, parent: Option<(usize, &'a Instance)>, part: u32) {
        let (scope, children) = (self.scopes.len(), vec![None; module.instances.len()]);
        self.scopes.push(Scope { module, parent, children, part });
        for (&id, signal) in &module.signals {
            self.locate(scope, id, 0);
            let storage = match signal.driver {
                Driver::Register(_) => self.circuit.delay(width(signal.span), 1),
                Driver::Delay(_, clocks) => self.circuit.delay(width(signal.span), clocks),
                Driver::Ram(ref ram) => {
                    self.circuit.memory(width(signal.span), ram.depth.max(2), self.blank)
                }
                Driver::Instance(index) => {
                    self.child(scope, index);
                    continue;
                }
                _ => continue,
            };
            self.unread.insert((scope, id), storage);
        }
    }

    /// The scope of an instance.
    fn child(&mut self, scope: usize, index: usize) -> usize {
        if let Some(child) = self.scopes[scope].children[index] {
            return child;
        }
        let Scope { module, mut part, .. } = self.scopes[scope];
        let (instance, child) = (&module.instances[index], self.scopes.len());
        if scope == 0 && instance.module.signals.len() >= LEAST_SIGNALS_OF_A_PART {
            let next = self.parts.len() as u32 + 1;
            part = *self.parts.entry(&instance.module.kind).or_insert(next);
        }
        self.scopes[scope].children[index] = Some(child);
        self.place(&instance.module, Some((scope, instance)), part);
        child
    }

    /// Says where the next gates come from: a signal's id or a form's address, and which use of it.
    fn locate(&mut self, scope: usize, place: usize, role: u64) {
        let site = ((place as u64) << 2 | role) << SITE_BITS;
        self.circuit.origin = Origin { part: self.scopes[scope].part, site, copy: scope as u32 };
    }

    fn list(
        &mut self,
        scope: usize,
        path: &str,
        watch: Watch,
        all: &mut Vec<(usize, String, Net)>,
    ) {
        let module = self.scopes[scope].module;
        let is_wanted = |name: &str| !matches!(watch, Watch::Only(only) if only != name);
        let exposed = module.exposed.iter().filter(|port| is_wanted(&port.name));
        let outputs = module.outputs.iter().filter(|_| scope == 0 || !module.exposed.is_empty());
        let ports = outputs.chain(exposed).filter(|port| port.net.span.bits() <= 64);
        all.extend(ports.map(|port| (scope, format!("{path}{}", port.name), port.net)));
        let mut counts = Map::<&str, usize>::default();
        module.instances.iter().for_each(|each| *counts.entry(&each.module.kind).or_default() += 1);
        for (index, Instance { name, module: below, .. }) in module.instances.iter().enumerate() {
            if watch >= Watch::Exposed && below.is_watched() {
                let child = self.child(scope, index);
                self.list(child, &format!("{path}{name}."), watch, all);
            } else if watch == Watch::Registers && scope == 0 && counts[&*below.kind] == 1 {
                let child = self.child(scope, index);
                for (&id, signal) in &below.signals {
                    if matches!(signal.driver, Driver::Register(_)) && signal.span.bits() <= 64 {
                        let net = Net { id, span: signal.span };
                        all.push((child, format!("{name}.{}", signal.name), net));
                    }
                }
            }
        }
    }

    fn connect(&mut self, scope: usize, id: usize) {
        let storage = self.signal(scope, id);
        let source = match &self.scopes[scope].module.signals[&id].driver {
            Driver::Register(next) => self.value(scope, next, 0),
            Driver::Delay(source, _) => self.value(scope, &(*source).into(), 0),
            Driver::Ram(ram) => {
                let address = Span::below(ram.depth.max(2));
                let mut port = |net: Net, span| self.cut(scope, &net.into(), span);
                let ports = MemoryPorts {
                    write_enable: port(ram.write_enable, Span::FLAG),
                    write_address: port(ram.write_address, address),
                    write_data: port(ram.write_data, ram.write_data.span),
                    read_enable: port(ram.read_enable, Span::FLAG),
                    read_address: port(ram.read_address, address),
                };
                return self.circuit.connect_memory(storage, ports);
            }
            _ => unreachable!("only storage is connected"),
        };
        self.locate(scope, id, 1);
        self.circuit.connect(storage, source);
    }

    /// What a signal's own wires hold.
    fn signal(&mut self, scope: usize, id: usize) -> Word {
        let Scope { module, parent, .. } = self.scopes[scope];
        let signal = module.signals.get(&id).expect("a net belongs to another netlist");
        if let Some(known) = self.signals.get(&(scope, id)) {
            return known.unwrap_or_else(|| panic!("`{}` is in a loop of logic", signal.name));
        }
        self.signals.insert((scope, id), None);
        let value = match &signal.driver {
            Driver::Pending => panic!("`{}` of `{}` is never driven", signal.name, module.kind),
            Driver::Value(value) | Driver::Wiring(value) => self.value(scope, value, 0),
            Driver::Input => {
                let (outer, instance) = parent.expect("the top's inputs are known");
                let at = module.inputs.partition_point(|port| port.net.id < id);
                self.value(outer, &instance.inputs[at].into(), 0)
            }
            &Driver::Instance(index) => {
                let (instance, child) = (&module.instances[index], self.child(scope, index));
                let at = instance.outputs.partition_point(|net| net.id < id);
                self.value(child, &instance.module.outputs[at].net.into(), 0)
            }
            Driver::Rom(table, address) => {
                let address = self.whole(scope, *address);
                self.locate(scope, id, 0);
                self.circuit.lookup(table, address)
            }
            Driver::Register(_) | Driver::Delay(..) | Driver::Ram(_) => {
                let storage = self.unread.remove(&(scope, id)).expect("all storage is placed");
                self.unconnected.push((scope, id));
                self.signals.insert((scope, id), Some(storage));
                return storage;
            }
        };
        self.locate(scope, id, 1);
        let value = self.circuit.wrap(value, width(signal.span));
        self.signals.insert((scope, id), Some(value));
        value
    }

    fn whole(&mut self, scope: usize, net: Net) -> Word {
        self.cut(scope, &net.into(), net.span)
    }

    /// `value` in the width of `span`.
    fn cut(&mut self, scope: usize, value: &Expression, span: Span) -> Word {
        let word = self.value(scope, value, 0);
        self.locate_form(scope, value, 3);
        self.circuit.wrap(word, width(span))
    }

    fn locate_form(&mut self, scope: usize, value: &Expression, role: u64) {
        // A net's form is made afresh for each use.
        let place = match *value.form {
            Form::Signal(id) => id,
            _ => Rc::as_ptr(&value.form).addr(),
        };
        self.locate(scope, place, role);
    }

    /// `value`, of which the Verilog takes the bits from `low` up.
    fn value(&mut self, scope: usize, value: &Expression, low: u32) -> Word {
        let word = match &*value.form {
            Form::Constant(constant) => return self.circuit.constant(*constant),
            Form::State(state) => return self.circuit.constant(state.value),
            &Form::Signal(id) => self.reading(scope, id, low),
            _ if Rc::strong_count(&value.form) == 1 => self.operation(scope, value, low),
            _ => {
                let key = (scope, Rc::as_ptr(&value.form), low);
                let known = self.shared.get(&key).copied();
                let word = known.unwrap_or_else(|| self.operation(scope, value, low));
                self.shared.insert(key, word);
                word
            }
        };
        if value.span.is_signed() || value.has_state() {
            return word;
        }
        self.locate_form(scope, value, 2);
        self.circuit.wrap(word, width(value.span))
    }

    /// A signal that is only wiring is printed as its value, which then keeps any bits beyond its span.
    fn reading(&mut self, scope: usize, id: usize, low: u32) -> Word {
        let signal = &self.scopes[scope].module.signals[&id];
        let value = match &signal.driver {
            Driver::Wiring(value) => value,
            Driver::Value(value) if matches!(*value.form, Form::Signal(_)) => value,
            _ => return self.signal(scope, id),
        };
        match signal.span.full().contains(value.span) {
            true => self.value(scope, value, low),
            false => self.signal(scope, id),
        }
    }

    fn operation(&mut self, scope: usize, value: &Expression, low: u32) -> Word {
        match &*value.form {
            Form::Not(flag) => {
                let flag = self.cut(scope, flag, Span::FLAG);
                self.locate_form(scope, value, 0);
                self.not(flag)
            }
            Form::Choice(test, yes, no) => {
                let test = self.cut(scope, test, Span::FLAG);
                let [yes, no] = [yes, no].map(|end| self.value(scope, end, low));
                self.locate_form(scope, value, 0);
                self.circuit.choose(test, yes, no)
            }
            Form::Fields(fields) => {
                let cut = |(field, bits): &(Expression, u32)| {
                    let held = (*bits > 0).then(|| self.cut(scope, field, Span::unsigned(*bits)));
                    Some((held?, *bits))
                };
                let fields = Vec::from_iter(fields.iter().filter_map(cut));
                self.locate_form(scope, value, 0);
                self.concatenated(&fields).0
            }
            Form::Binary(operator, a, b) => self.binary(scope, value, *operator, [a, b], low),
            Form::Constant(_) | Form::State(_) | Form::Signal(_) => self.value(scope, value, low),
        }
    }

    fn not(&mut self, flag: Word) -> Word {
        let one = self.circuit.constant(1);
        self.circuit.xor(flag, one)
    }

    /// The fields as one, with its width. A tree of them has fewer levels than a chain.
    fn concatenated(&mut self, fields: &[(Word, u32)]) -> (Word, u32) {
        let (lower, upper) = match fields {
            [] => return (self.circuit.constant(0), 0),
            [only] => return *only,
            _ => fields.split_at(fields.len() / 2),
        };
        let [(lower, offset), (upper, bits)] = [lower, upper].map(|half| self.concatenated(half));
        let by = self.circuit.constant(offset.into());
        let upper = self.circuit.shift_left(upper, by);
        (self.circuit.or(lower, upper), offset + bits)
    }

    fn binary(
        &mut self,
        scope: usize,
        value: &Expression,
        operator: Operator,
        operands @ [a, b]: [&Expression; 2],
        low: u32,
    ) -> Word {
        use Operator::*;
        let shift = b.span.constant().map(|by| by.clamp(0, 255) as u32);
        let [left, right] = match (operator, shift) {
            (ShiftLeft, Some(by)) => operands.map(|x| self.value(scope, x, low.saturating_sub(by))),
            (ShiftRight, Some(by)) => operands.map(|x| self.value(scope, x, low + by)),
            (And | Or | Xor, _) => operands.map(|x| self.value(scope, x, low)),
            (Add | Subtract | ShiftLeft, _) => operands.map(|x| self.value(scope, x, 0)),
            (Multiply | ShiftRight, _) => operands.map(|x| self.cut(scope, x, x.span)),
            (Less, _) if b.span == Span::only(0) => {
                let (word, sign) = (self.value(scope, a, a.span.bits() - 1), a.span.bits() - 1);
                self.locate_form(scope, value, 0);
                let sign = self.circuit.constant(sign.into());
                return self.circuit.shift_right(word, sign);
            }
            (Equal | Unequal | Less | AtMost, _) => {
                operands.map(|x| self.cut(scope, x, a.span.union(b.span)))
            }
        };
        self.locate_form(scope, value, 0);
        let circuit = &mut self.circuit;
        let word = match operator {
            Add => circuit.add(left, right),
            Subtract => circuit.subtract(left, right),
            Multiply => circuit.multiply(left, right),
            And => circuit.and(left, right),
            Or => circuit.or(left, right),
            Xor => circuit.xor(left, right),
            ShiftLeft => circuit.shift_left(left, right),
            ShiftRight => circuit.shift_right(left, right),
            Equal | Unequal => circuit.equal(left, right),
            Less => circuit.less(left, right),
            AtMost => circuit.less(right, left),
        };
        let has_wire = match (operator, shift) {
            (Unequal | AtMost, _) => return self.not(word),
            (Multiply, _) | (ShiftRight, None) => true,
            (Add | Subtract, _) | (ShiftLeft, None) => low > 0,
            _ => false,
        };
        let own = Width { bits: wire_width(value).min(127), ..width(value.span) };
        if has_wire { circuit.wrap(word, own) } else { word }
    }
}
