//! Works out the nets of a block, each when it is first needed. So spans and times pass freely
//! between a block and those inside it, and what no output depends on is left out.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use rust_hdl::core::prelude::AtomKind;

use super::EmitError;
use super::contents::Contents;
use super::statements::{Node, Term};
use super::typed::{Kind, Typed};
use crate::netlist::expression::Expression;
use crate::netlist::module::Driver;
use crate::netlist::{Net, Netlist, Outputs, Span};

type Done<T> = Result<T, EmitError>;
/// Signals by their index, each with its net.
type Inputs = Vec<(usize, Net)>;

#[derive(Clone, Copy)]
enum Timing {
    /// All signals belong to one stage, or to none.
    At(Option<i32>),
    /// Each is made as soon as its operands are there, and a register ends each stage.
    Pipeline,
}

pub(super) struct Elaborator<'a> {
    net: &'a mut Netlist,
    contents: &'a Contents,
    /// The scope that is being built.
    root: usize,
    /// What the names of its signals begin with.
    prefix: String,
    timing: Timing,
    /// Whether blocks with a contract are inlined too.
    is_flat: bool,
    /// The time until which each of these signals is delayed.
    stages: HashMap<usize, i32>,
    /// `None` while a signal's net is being worked out.
    nets: HashMap<usize, Option<Net>>,
    /// The nets that have a name of the root's own, or came from outside.
    named_here: HashSet<usize>,
    values: HashMap<*const Node, Typed>,
    /// Registers whose next value is still to be worked out: its signal, and their net.
    registers: Inputs,
}

impl<'a> Elaborator<'a> {
    /// Places the whole block in `net` under `name`, and returns its outputs and its `stages`.
    pub fn place(
        net: &mut Netlist,
        contents: &Contents,
        name: &str,
        inputs: Inputs,
        stages: &[(&str, i32)],
    ) -> Done<Outputs> {
        if contents.scopes[0].contract.is_some() && stages.is_empty() {
            return as_module(net, contents, 0, name, inputs);
        }
        let mut this = Elaborator::new(net, contents, 0, name, inputs);
        let mut named = Vec::new();
        for &(signal, time) in stages {
            named.push(contents.index(signal)?);
            this.stages.insert(contents.index(signal)?, time);
        }
        this.outputs(named).map(Outputs)
    }

    /// Builds the block as all of `net`, and returns its outputs.
    pub fn whole(
        net: &mut Netlist,
        contents: &Contents,
        inputs: Inputs,
        is_flat: bool,
    ) -> Done<Vec<(String, Net)>> {
        Elaborator { is_flat, ..Elaborator::new(net, contents, 0, "", inputs) }.outputs(Vec::new())
    }

    fn new(
        net: &'a mut Netlist,
        contents: &'a Contents,
        root: usize,
        name: &str,
        inputs: Inputs,
    ) -> Self {
        let path = &contents.scopes[root].path;
        let has_stages = || {
            contents.signals.iter().any(|found| found.ends_stage && found.path.starts_with(path))
        };
        let latest = net.latest(inputs.iter().map(|input| input.1));
        let timing =
            if net.is_pipelined() && has_stages() { Timing::Pipeline } else { Timing::At(latest) };
        let prefix = if name.is_empty() { String::new() } else { format!("{name}_") };
        let mut arrive = |(index, mut input): (usize, Net)| {
            let range = contents.signals[index].range();
            if let Some(range) = range.filter(|range| !range.contains(input.span)) {
                input = net.cast(input, range);
            }
            match timing {
                Timing::At(time) => (index, Some(net.align(input, time))),
                Timing::Pipeline => (index, Some(input)),
            }
        };
        let nets: HashMap<_, _> = inputs.into_iter().map(&mut arrive).collect();
        let named_here = nets.values().flatten().map(|net| net.id).collect();
        let (stages, values, registers) = Default::default();
        Self {
            net,
            contents,
            root,
            prefix,
            timing,
            is_flat: false,
            stages,
            nets,
            named_here,
            values,
            registers,
        }
    }

    /// The nets of the root's outputs and of `more` signals, with all that they depend on.
    fn outputs(mut self, more: Vec<usize>) -> Done<Vec<(String, Net)>> {
        let (contents, mut outputs) = (self.contents, Vec::new());
        let ports = contents.ports(self.root, AtomKind::OutputParameter).map(|port| port.0);
        for index in ports.chain(more) {
            outputs.push((contents.name(index, self.root), self.signal(index)?));
        }
        while let Some((next, register)) = self.registers.pop() {
            let value = match self.nets.get(&next) {
                Some(&Some(named)) => named.into(),
                _ => self.assigned(next)?,
            };
            self.net.set_driver(register, Driver::Register(value));
        }
        Ok(outputs)
    }

    fn name(&self, index: usize) -> String {
        format!("{}{}", self.prefix, self.contents.name(index, self.root))
    }

    /// The name of a signal in the block's source.
    fn field(&self, index: usize) -> String {
        self.contents.signals[index].path.replace('$', ".")
    }

    fn signal(&mut self, index: usize) -> Done<Net> {
        match self.nets.get(&index) {
            Some(&known) => return known.ok_or_else(|| EmitError::Loop(self.field(index))),
            None => self.nets.insert(index, None),
        };
        let mut net = self.make(index)?;
        if let (Timing::Pipeline, Some(&time)) = (self.timing, self.stages.get(&index)) {
            net = self.net.at(net, time);
        }
        self.nets.insert(index, Some(net));
        Ok(net)
    }

    fn make(&mut self, index: usize) -> Done<Net> {
        let (found, name) = (&self.contents.signals[index], self.name(index));
        if let Some(constant) = found.width.fixed().and_then(Span::constant) {
            return Ok(Net::constant(constant));
        }
        if let Some(net) = self.module_output(index)? {
            return Ok(net);
        }
        if let Some(next) = found.next {
            let span = found.width.fixed().or(found.range()).expect("a register has a width");
            return Ok(match self.timing {
                Timing::At(time) => {
                    let register = self.net.add(&name, span, time, Driver::Pending);
                    self.registers.push((next, register));
                    register
                }
                Timing::Pipeline => {
                    let value = self.assigned(next)?;
                    let (value, time) = self.net.meet(value);
                    self.net.add(&name, span, time.map(|time| time + 1), Driver::Register(value))
                }
            });
        }
        let value = self.assigned(index)?;
        let span = found.width.of(value.span);
        let net = match self.timing {
            Timing::At(time) => self.net.named(&name, value, span, time),
            Timing::Pipeline if found.ends_stage => self.net.staged(&name, value, span),
            Timing::Pipeline => {
                let (value, time) = self.net.meet(value);
                self.net.named(&name, value, span, time)
            }
        };
        // A value that has come up from a block inside takes the name that it has here.
        if found.scope == self.root && self.named_here.insert(net.id) {
            self.net.rename(net, &name);
        }
        Ok(net)
    }

    /// The net of a signal that is an output of a module inside, which is placed for it.
    fn module_output(&mut self, index: usize) -> Done<Option<Net>> {
        let (contents, scope) = (self.contents, self.contents.signals[index].scope);
        let is_apart = scope != self.root && contents.scopes[scope].contract.is_some();
        let outputs = || contents.ports(scope, AtomKind::OutputParameter).map(|port| port.0);
        if self.is_flat || !is_apart || outputs().all(|output| output != index) {
            return Ok(None);
        }
        let input = |(index, _)| Ok((index, self.signal(index)?));
        let inputs = contents.ports(scope, AtomKind::InputParameter).map(input);
        let inputs = inputs.collect::<Done<_>>()?;
        let path = &contents.scopes[scope].path[contents.scopes[self.root].path.len()..];
        let name = format!("{}{}", self.prefix, path.trim_end_matches('$').replace('$', "_"));
        let placed = as_module(self.net, contents, scope, &name, inputs)?;
        self.nets.extend(outputs().zip(placed.0).map(|(index, (_, net))| (index, Some(net))));
        Ok(self.nets[&index])
    }

    /// What the code assigns to a signal.
    fn assigned(&mut self, index: usize) -> Done<Expression> {
        let found = &self.contents.signals[index];
        let value = match (&found.term, self.nets.get(&index)) {
            (Some(term), _) => self.value(term, index)?.value,
            (None, Some(&Some(input))) => input.into(),
            (None, _) => return Err(EmitError::Latch(self.field(index))),
        };
        Ok(found.kind.of(value).value)
    }

    /// The value of `term`, which is assigned to the signal `owner`. Terms that share a part have
    /// values that do.
    fn value(&mut self, term: &Term, owner: usize) -> Done<Typed> {
        if let Some(known) = self.values.get(&Rc::as_ptr(term)) {
            return Ok(known.clone());
        }
        let value = self.evaluate(term, owner)?;
        self.values.insert(Rc::as_ptr(term), value.clone());
        Ok(value)
    }

    fn evaluate(&mut self, term: &Term, owner: usize) -> Done<Typed> {
        let signals = &self.contents.signals;
        let is_last = |index: usize, term| signals[index].term.iter().any(|t| Rc::ptr_eq(t, term));
        Ok(match &**term {
            Node::Unassigned => return Err(EmitError::Latch(self.field(owner))),
            Node::Number(number) => Kind::Exact.of(Expression::constant(*number)),
            Node::State(state) => Kind::Exact.of(Expression::state(state)),
            Node::SoFar(index, so_far) if !is_last(*index, so_far) => {
                signals[*index].kind.of(self.value(so_far, *index)?.value)
            }
            Node::Read(index) | Node::SoFar(index, _) => {
                signals[*index].kind.of(self.signal(*index)?.into())
            }
            Node::Lookup(table, at) => self.look_up(table, at, owner)?,
            Node::Unary(operator, a) => self.value(a, owner)?.unary(operator),
            Node::Binary(operator, a, b) => {
                self.value(a, owner)?.binary(operator, self.value(b, owner)?)
            }
            Node::Cast(a, bits) => Kind::Bits(*bits).of(self.value(a, owner)?.value),
            Node::Reinterpret(a, signed) => self.value(a, owner)?.reinterpret(*signed),
            Node::Bit(a, at) => {
                Kind::Exact.of(self.value(a, owner)?.value.bits(self.value(at, owner)?.value, 1))
            }
            Node::Slice(a, count, at) => {
                self.value(a, owner)?.slice(*count, self.value(at, owner)?.value)
            }
            Node::Splice { base, count, at, with } => {
                let (at, with) = (self.value(at, owner)?.value, self.value(with, owner)?.value);
                self.value(base, owner)?.splice(*count, at, with)
            }
            Node::Choice(test, yes, no) => {
                let test = self.value(test, owner)?.value;
                let mut side = |term| Ok(signals[owner].kind.of(self.value(term, owner)?.value));
                match test.span.constant() {
                    Some(0) => side(no)?,
                    Some(_) => side(yes)?,
                    None => Kind::Exact.of(test.choose(side(yes)?.value, side(no)?.value)),
                }
            }
        })
    }

    fn look_up(&mut self, table: &[usize], at: &Term, owner: usize) -> Done<Typed> {
        let Some(&first) = table.first() else { return Err(EmitError::Latch(self.field(owner))) };
        let (at, name) = (self.value(at, owner)?.value, self.name(owner));
        let (at, time) = self.net.meet(at);
        let at = self.net.named(&format!("{name}_at"), at.clone(), at.span, time);
        let options = table.iter().map(|&entry| self.signal(entry)).collect::<Done<Vec<_>>>()?;
        let chosen = self.net.select(&name, at, &options);
        Ok(self.contents.signals[first].kind.of(chosen.into()))
    }
}

/// Places `scope` as a module of its own. Its times count from its earliest input, so that it is the
/// same module in whichever stage it lies.
fn as_module(
    net: &mut Netlist,
    contents: &Contents,
    scope: usize,
    name: &str,
    inputs: Inputs,
) -> Done<Outputs> {
    let heading = contents.scopes[scope].contract.as_ref().expect("it has a contract");
    let named = Vec::from_iter(inputs.iter().map(|&(at, net)| (contents.name(at, scope), net)));
    let origin = inputs.iter().filter_map(|input| net.time(input.1)).min().unwrap_or(0);
    let (mut inner, ports) = net.open_module(heading, &named, origin);
    let ports = inputs.iter().zip(ports.0).map(|(input, port)| (input.0, port.1)).collect();
    let outputs = Elaborator::new(&mut inner, contents, scope, "", ports).outputs(Vec::new())?;
    Ok(net.close_module(name, inner, &named, outputs))
}
