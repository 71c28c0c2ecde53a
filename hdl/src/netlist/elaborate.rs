//! Turns the statements of a `#[hdl_gen]` block into one expression for each of its signals.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rust_hdl::core::ast::{
    VerilogBlockOrConditional as Otherwise, VerilogCase, VerilogExpression as Syntax, VerilogOp,
    VerilogOpUnary, VerilogStatement as Statement,
};
use rust_hdl::core::prelude::{Atom, AtomKind, Block, Probe, TypeKind, Verilog, VerilogLiteral};

use super::expression::{Expression, Operator};
use super::pins::span_of;
use super::{Net, Span, fresh_id};

/// A signal of the block or of a block inside it.
pub(super) struct Found {
    /// The field names that lead to it, joined by `$`.
    pub path: String,
    /// Whether it is an input or an output of the outermost block.
    pub port: Option<AtomKind>,
    pub id: usize,
    pub span: Option<Span>,
    /// The names of its values, if it is an enum.
    pub note: String,
    /// Its value or, for a register, its next value.
    pub value: Option<Expression>,
    pub is_register: bool,
}

/// What a block holds, as rust-hdl's probe shows it.
#[derive(Default)]
pub(super) struct Contents {
    pub signals: Vec<Found>,
    by_path: HashMap<String, usize>,
    clocks: BTreeSet<String>,
    variants: HashMap<String, i128>,
    /// The path of each block, ending in `$`, with its statements.
    code: Vec<(String, Vec<Statement>)>,
    registers: Vec<String>,
    scopes: Vec<String>,
}

impl Probe for Contents {
    fn visit_start_scope(&mut self, name: &str, block: &dyn Block) {
        let path = self.scopes.last().map_or(String::new(), |outer| format!("{outer}{name}$"));
        match block.hdl() {
            _ if block.timing().iter().any(|t| t.name == "dff") => {
                self.registers.push(path.clone())
            }
            Verilog::Combinatorial(statements) => self.code.push((path.clone(), statements)),
            _ => panic!("block `{name}` is neither #[hdl_gen] nor a register"),
        }
        self.scopes.push(path);
    }

    fn visit_atom(&mut self, name: &str, atom: &dyn Atom) {
        let path = format!("{}{name}", self.scopes.last().map_or("", String::as_str));
        let descriptor = atom.descriptor();
        if descriptor.name == "clock" {
            self.clocks.insert(path);
            return;
        }
        let mut notes = Vec::new();
        if let TypeKind::Enum(variants) = &descriptor.kind {
            for (variant, value) in variants.iter().zip(0..) {
                self.variants.insert(variant.replace("::", "$"), value);
                notes.push(format!("{value} {}", variant.rsplit(':').next().unwrap_or_default()));
            }
        }
        let port = (self.scopes.len() == 1 && atom.kind().is_parameter()).then(|| atom.kind());
        let id = if port == Some(AtomKind::InputParameter) { atom.id() } else { fresh_id() };
        let (span, note) = (span_of(&descriptor), notes.join(", "));
        self.by_path.insert(path.clone(), self.signals.len());
        self.signals.push(Found { path, port, id, span, note, value: None, is_register: false });
    }

    fn visit_end_scope(&mut self, _name: &str, _block: &dyn Block) {
        self.scopes.pop();
    }
}

impl Contents {
    pub fn of(block: &dyn Block) -> Self {
        let mut contents = Self::default();
        block.accept("", &mut contents);
        contents
    }

    /// Gives every signal but the inputs its value and its span.
    pub fn elaborate(&mut self, block: &str) {
        for (scope, statements) in std::mem::take(&mut self.code) {
            let mut interpreter =
                Interpreter { contents: self, scope, loops: Vec::new(), layers: Vec::new() };
            for (index, value) in interpreter.branch(&statements) {
                self.signals[index].value = value;
            }
        }
        for register in &self.registers {
            let [d, q] = ["d", "q"].map(|pin| self.by_path[&format!("{register}{pin}")]);
            self.signals[q].value = self.signals[d].value.clone();
            self.signals[q].is_register = true;
            self.signals[q].path = register.trim_end_matches('$').to_owned();
        }
        for signal in self.signals.iter_mut().filter(|s| s.port != Some(AtomKind::InputParameter)) {
            let Some(value) = &signal.value else {
                panic!("`{}` of `{block}` is not always assigned, which is a latch", signal.path)
            };
            signal.span.get_or_insert(value.span);
        }
    }
}

/// The signals that a branch assigns; `None` for one that only some of its paths do.
type Assigned = BTreeMap<usize, Option<Expression>>;

/// Runs one block's statements on expressions instead of values.
struct Interpreter<'a> {
    contents: &'a mut Contents,
    scope: String,
    loops: Vec<(String, i128)>,
    /// What each of the branches entered has assigned so far.
    layers: Vec<Assigned>,
}

impl Interpreter<'_> {
    fn branch(&mut self, statements: &[Statement]) -> Assigned {
        self.layer(|this| this.statements(statements))
    }

    fn layer(&mut self, body: impl FnOnce(&mut Self)) -> Assigned {
        self.layers.push(Assigned::new());
        body(self);
        self.layers.pop().unwrap_or_default()
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Assignment(Syntax::Signal(target), value) => {
                let path = self.path(target);
                // There is one clock, which the emitter takes to every register.
                if !self.contents.clocks.contains(&path) {
                    let (index, value) = (self.index(&path), self.expression(value));
                    self.assign(index, Some(value));
                }
            }
            Statement::If(conditional) => {
                let test = self.expression(&conditional.test);
                self.fork(test, &conditional.then, |this| match &conditional.otherwise {
                    Otherwise::Block(statements) => this.statements(statements),
                    Otherwise::Conditional(statement) => this.statement(statement),
                    Otherwise::None => {}
                });
            }
            Statement::Match(arms) => {
                let subject = self.expression(&arms.test);
                self.arms(&subject, &arms.cases);
            }
            Statement::Loop(each) => {
                for value in number(&each.from)..number(&each.to) {
                    self.loops.push((each.index.clone(), value));
                    self.statements(&each.block);
                    self.loops.pop();
                }
            }
            Statement::Macro(statements) => self.statements(statements),
            Statement::Comment(_) => {}
            other => panic!("the emitter does not translate {other:?}"),
        }
    }

    /// Rust has checked that the arms cover every value, so the last needs no test.
    fn arms(&mut self, subject: &Expression, arms: &[VerilogCase]) {
        match arms {
            [] => {}
            [last] => self.statements(&last.block),
            [arm, rest @ ..] => {
                let pattern = match arm.condition.parse() {
                    Ok(value) => Expression::constant(value),
                    Err(_) => self.read(&arm.condition),
                };
                let test = subject.clone().binary(Operator::Equal, pattern);
                self.fork(test, &arm.block, |this| this.arms(subject, rest));
            }
        }
    }

    fn fork(&mut self, test: Expression, then: &[Statement], otherwise: impl FnOnce(&mut Self)) {
        match test.span.constant() {
            Some(0) => otherwise(self),
            Some(_) => self.statements(then),
            None => {
                let (yes, no) = (self.branch(then), self.layer(otherwise));
                for &index in yes.keys().chain(no.keys()).collect::<BTreeSet<_>>() {
                    let of =
                        |side: &Assigned| side.get(&index).cloned().unwrap_or(self.last(index));
                    let value = of(&yes).zip(of(&no)).map(|(a, b)| test.clone().choose(a, b));
                    self.assign(index, value);
                }
            }
        }
    }

    fn assign(&mut self, index: usize, value: Option<Expression>) {
        self.layers.last_mut().expect("statements run inside a layer").insert(index, value);
    }

    fn last(&self, index: usize) -> Option<Expression> {
        self.layers.iter().rev().find_map(|layer| layer.get(&index)).cloned().flatten()
    }

    /// A signal's settled value, whichever statement assigns it.
    fn read(&mut self, name: &str) -> Expression {
        let variable = self.variable(name).or(self.contents.variants.get(name).copied());
        if let Some(value) = variable {
            return Expression::constant(value);
        }
        let index = self.index(&self.path(name));
        let assigned = self.layers[0].get(&index).cloned().flatten();
        let signal = &mut self.contents.signals[index];
        signal.span = signal.span.or(assigned.map(|value| value.span));
        let Some(span) = signal.span else {
            panic!("`{}` needs a span: it is read before it is assigned", signal.path)
        };
        Net { id: signal.id, span }.into()
    }

    fn expression(&mut self, syntax: &Syntax) -> Expression {
        let zero = Expression::constant(0);
        match syntax {
            Syntax::Signal(name) => self.read(name),
            Syntax::Literal(literal) => Expression::constant(number(literal)),
            Syntax::Paren(inner) => self.expression(inner),
            Syntax::Binary(a, operator, b) => {
                binary(self.expression(a), operator, self.expression(b))
            }
            Syntax::Unary(VerilogOpUnary::Not, a) => self.expression(a).not(),
            Syntax::Unary(VerilogOpUnary::Neg, a) => {
                zero.binary(Operator::Subtract, self.expression(a))
            }
            Syntax::Unary(VerilogOpUnary::Any, a) => {
                self.expression(a).binary(Operator::Unequal, zero)
            }
            Syntax::Index(a, at) => self.expression(a).bits(self.expression(at), 1),
            Syntax::Slice(a, count, at) => {
                self.expression(a).bits(self.expression(at), *count as u32)
            }
            other => panic!("the emitter does not translate {other:?}"),
        }
    }

    fn variable(&self, name: &str) -> Option<i128> {
        self.loops.iter().rev().find(|variable| variable.0 == name).map(|variable| variable.1)
    }

    /// The path of `name`, in which `terms[i+1]` becomes `terms$3`.
    fn path(&self, name: &str) -> String {
        let mut pieces = name.trim_end_matches("$next").split('[');
        let mut path = format!("{}{}", self.scope, pieces.next().unwrap_or_default());
        for (subscript, rest) in pieces.filter_map(|piece| piece.split_once(']')) {
            path += &format!("${}{rest}", self.subscript(subscript));
        }
        path
    }

    fn subscript(&self, text: &str) -> i128 {
        let split = |signs: &[char]| text.rfind(signs).map(|at| text.split_at(at));
        if let Some((left, right)) = split(&['+', '-']).or(split(&['*'])) {
            let (a, b) = (self.subscript(left), self.subscript(&right[1..]));
            return match &right[..1] {
                "+" => a + b,
                "-" => a - b,
                _ => a * b,
            };
        }
        let value = self.variable(text).or(text.parse().ok());
        value.unwrap_or_else(|| panic!("a subscript has loop variables, +, - and *, not `{text}`"))
    }

    fn index(&self, path: &str) -> usize {
        *self.contents.by_path.get(path).unwrap_or_else(|| panic!("`{path}` is not a signal"))
    }
}

fn binary(a: Expression, operator: &VerilogOp, b: Expression) -> Expression {
    let operator = match operator {
        VerilogOp::Gt => return b.binary(Operator::Less, a),
        VerilogOp::Ge => return b.binary(Operator::AtMost, a),
        VerilogOp::Add => Operator::Add,
        VerilogOp::Sub => Operator::Subtract,
        VerilogOp::Mul => Operator::Multiply,
        VerilogOp::LogicalAnd | VerilogOp::BitAnd => Operator::And,
        VerilogOp::LogicalOr | VerilogOp::BitOr => Operator::Or,
        VerilogOp::BitXor => Operator::Xor,
        VerilogOp::Shl => Operator::ShiftLeft,
        VerilogOp::Shr => Operator::ShiftRight,
        VerilogOp::Eq => Operator::Equal,
        VerilogOp::Ne => Operator::Unequal,
        VerilogOp::Lt => Operator::Less,
        VerilogOp::Le => Operator::AtMost,
    };
    a.binary(operator, b)
}

/// rust-hdl shows a literal's value only in its text.
fn number(literal: &VerilogLiteral) -> i128 {
    let text = format!("{literal:x}");
    let digits = text.rsplit('h').next().unwrap_or_default();
    i128::from_str_radix(digits, 16).expect("rust-hdl prints a literal in hexadecimal")
}
