//! What a block holds, as rust-hdl's probe shows it.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use rust_hdl::core::ast::VerilogStatement as Statement;
use rust_hdl::core::prelude::{Atom, AtomKind, Block, Probe, TypeKind, Verilog, VerilogLiteral};

use super::EmitError;
use super::statements::{self, Term};
use super::typed::Kind;
use crate::netlist::Span;
use crate::netlist::contract::Heading;
use crate::netlist::expression::State;
use crate::netlist::pins::Width;

/// Sums of signals this wide still fit a span.
const MOST_BITS: usize = 120;

thread_local!(static IS_PROBING: Cell<bool> = const { Cell::new(false) });

/// A signal of the block or of a block inside it.
pub(in crate::netlist) struct Found {
    /// The field names that lead to it, joined by `$`.
    pub(super) path: String,
    pub(super) scope: usize,
    role: AtomKind,
    /// The net from which an input was made, or 0.
    pub(super) net: usize,
    pub(super) kind: Kind,
    pub(super) width: Width,
    pub(super) ends_stage: bool,
    pub(super) term: Option<Term>,
    /// If it is a register's output, that register's input.
    pub(super) next: Option<usize>,
}

impl Found {
    /// All values of its type, unless it is a wire.
    pub(super) fn range(&self) -> Option<Span> {
        self.kind.range()
    }
}

/// The block, or a block inside it.
pub(in crate::netlist) struct Scope {
    /// The field names that lead to it, each followed by `$`.
    pub(super) path: String,
    pub contract: Option<Heading>,
    signals: Vec<usize>,
}

#[derive(Default)]
pub(in crate::netlist) struct Contents {
    pub(super) signals: Vec<Found>,
    pub scopes: Vec<Scope>,
    pub(super) by_path: HashMap<String, usize>,
    pub(super) clocks: HashSet<String>,
    pub(super) states: HashMap<String, Rc<State>>,
    /// The statements of each scope that has any.
    code: Vec<(usize, Vec<Statement>)>,
    registers: Vec<usize>,
    /// The scopes and interfaces that the probe is in, each with its scope and its path.
    entered: Vec<(usize, String)>,
    error: Option<EmitError>,
}

impl Contents {
    pub fn of(block: &dyn Block) -> Result<Self, EmitError> {
        let mut contents = Self::default();
        let was_probing = IS_PROBING.replace(true);
        block.accept("", &mut contents);
        IS_PROBING.set(was_probing);
        contents.error.take().map_or(Ok(()), Err)?;
        if contents.scopes.is_empty() {
            return Err(EmitError::Unsupported("a signal by itself".into()));
        }
        for (scope, code) in std::mem::take(&mut contents.code) {
            for (index, term) in statements::terms(&contents, scope, &code)? {
                contents.signals[index].term = Some(term);
            }
        }
        for scope in std::mem::take(&mut contents.registers) {
            let path = contents.scopes[scope].path.clone();
            let [d, q] = ["d", "q"].map(|pin| contents.index(&format!("{path}{pin}")));
            contents.signals[q?].next = Some(d?);
        }
        Ok(contents)
    }

    /// Whether the probe that visits a block just now is this one, and not one of rust-hdl's.
    pub fn is_probing() -> bool {
        IS_PROBING.get()
    }

    pub(super) fn index(&self, path: &str) -> Result<usize, EmitError> {
        let unknown = || EmitError::Unsupported(format!("`{path}`, which is not a signal"));
        self.by_path.get(path).copied().ok_or_else(unknown)
    }

    /// The inputs or the outputs of a scope.
    pub(super) fn ports(
        &self,
        scope: usize,
        role: AtomKind,
    ) -> impl Iterator<Item = (usize, &Found)> {
        let signals = self.scopes[scope].signals.iter().map(|&at| (at, &self.signals[at]));
        signals.filter(move |signal| signal.1.role == role)
    }

    /// The name of a signal in a module made of `scope`. A register's output has the register's.
    pub(super) fn name(&self, index: usize, scope: usize) -> String {
        let found = &self.signals[index];
        let path = &found.path[self.scopes[scope].path.len()..];
        let register = found.next.and(path.strip_suffix("$q"));
        register.unwrap_or(path).replace('$', "_")
    }

    fn fail(&mut self, error: EmitError) {
        self.error.get_or_insert(error);
    }

    /// The kind and the width of one of rust-hdl's own signals.
    fn typed(&mut self, atom: &dyn Atom, of: &TypeKind) -> (Kind, Width) {
        let bits = atom.bits().clamp(1, MOST_BITS) as u32;
        let (kind, mut width) = match of {
            TypeKind::Signed(_) => (Kind::Signed(bits), Width::Inferred),
            TypeKind::Bits(_) | TypeKind::Composite(_) => (Kind::Bits(bits), Width::Inferred),
            TypeKind::Enum(variants) => {
                let span = Span::below(variants.len());
                for (variant, value) in variants.iter().zip(0..) {
                    let state = Rc::new(State::new(variant, value, span.bits()));
                    self.states.insert(variant.replace("::", "$"), state);
                }
                (Kind::Exact, Width::Fixed(span))
            }
        };
        if atom.kind() == AtomKind::Constant {
            let value = number(&atom.verilog());
            width = Width::Fixed(Span::only(kind.range().map_or(value, |span| span.wrap(value))));
        }
        (kind, width)
    }
}

impl Probe for Contents {
    fn visit_start_scope(&mut self, name: &str, block: &dyn Block) {
        let (outer, scope) = (self.entered.last(), self.scopes.len());
        let path = outer.map_or(String::new(), |outer| format!("{}{name}$", outer.1));
        if block.timing().iter().any(|timing| timing.name == "dff") {
            self.registers.push(scope);
        } else if let Verilog::Combinatorial(statements) = block.hdl() {
            self.code.push((scope, statements));
        } else {
            self.fail(EmitError::Opaque(path.trim_end_matches('$').replace('$', ".")));
        }
        self.scopes.push(Scope { path: path.clone(), contract: None, signals: Vec::new() });
        self.entered.push((scope, path));
    }

    fn visit_start_namespace(&mut self, name: &str, _block: &dyn Block) {
        let (scope, outer) = self.entered.last().cloned().unwrap_or_default();
        self.entered.push((scope, format!("{outer}{name}$")));
    }

    fn visit_atom(&mut self, name: &str, atom: &dyn Atom) {
        let Some((scope, outer)) = self.entered.last().filter(|_| !self.scopes.is_empty()) else {
            return;
        };
        let (scope, path, descriptor) = (*scope, format!("{outer}{name}"), atom.descriptor());
        if let Some(heading) = Heading::from_type_name(&descriptor.name) {
            self.scopes[scope].contract = Some(heading);
            return;
        } else if descriptor.name == "clock" {
            self.clocks.insert(path);
            return;
        }
        let (role, pin) = (atom.kind(), Width::from_type_name(&descriptor.name));
        if pin.is_none() && atom.bits() > MOST_BITS {
            return self.fail(EmitError::TooWide(path.replace('$', ".")));
        } else if role == AtomKind::InOutParameter {
            return self.fail(EmitError::Unsupported(format!("the tristate signal `{path}`")));
        }
        let ((kind, width), ends_stage, net) = match pin {
            Some((width, ends_stage)) => ((Kind::Exact, width), ends_stage, atom.id()),
            None => (self.typed(atom, &descriptor.kind), false, 0),
        };
        self.by_path.insert(path.clone(), self.signals.len());
        self.scopes[scope].signals.push(self.signals.len());
        let (term, next) = (None, None);
        self.signals.push(Found { path, scope, role, net, kind, width, ends_stage, term, next });
    }

    fn visit_end_namespace(&mut self, _name: &str, _block: &dyn Block) {
        self.entered.pop();
    }

    fn visit_end_scope(&mut self, _name: &str, _block: &dyn Block) {
        self.entered.pop();
    }
}

/// rust-hdl shows a literal's value only in its text.
pub(super) fn number(literal: &VerilogLiteral) -> i128 {
    let text = format!("{literal:x}");
    let digits = text.rsplit('h').next().unwrap_or_default();
    let unsigned = || u128::from_str_radix(digits, 16).map(|value| value as i128);
    let number = i128::from_str_radix(digits, 16).or_else(|_| unsigned());
    number.expect("rust-hdl prints a literal in hexadecimal")
}
