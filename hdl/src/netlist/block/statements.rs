//! Runs the statements of a block on terms instead of values, which leaves one term for each signal.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rust_hdl::core::ast::{
    VerilogBlockOrConditional as Otherwise, VerilogCase, VerilogExpression as Syntax, VerilogLink,
    VerilogOp, VerilogOpUnary, VerilogStatement as Statement,
};

use super::EmitError;
use super::contents::{Contents, number};
use super::typed::Kind;
use crate::netlist::expression::State;

/// An expression over the block's signals, whose spans are not yet known.
pub(super) type Term = Rc<Node>;

pub(super) enum Node {
    Unassigned,
    Number(i128),
    State(Rc<State>),
    /// A signal's settled value.
    Read(usize),
    /// One of rust-hdl's own signals, which reads as what has been assigned to it so far.
    SoFar(usize, Term),
    /// One of these signals, chosen by the term.
    Lookup(Vec<usize>, Term),
    Unary(VerilogOpUnary, Term),
    Binary(VerilogOp, Term, Term),
    /// To this many unsigned bits.
    Cast(Term, u32),
    /// The same bits, as signed or not.
    Reinterpret(Term, bool),
    /// A flag, from the bit at the second term.
    Bit(Term, Term),
    /// This many bits, from the second term up.
    Slice(Term, u32, Term),
    /// The first term, with `count` bits from `at` up replaced.
    Splice {
        base: Term,
        count: u32,
        at: Term,
        with: Term,
    },
    /// The second if the first holds, and otherwise the third.
    Choice(Term, Term, Term),
}

/// The signals that a branch assigns.
type Assigned = BTreeMap<usize, Term>;
type Done<T = ()> = Result<T, EmitError>;

/// The term of each signal that the `code` of `scope` assigns.
pub(super) fn terms(contents: &Contents, scope: usize, code: &[Statement]) -> Done<Assigned> {
    let scope = &contents.scopes[scope].path;
    let mut interpreter = Interpreter { contents, scope, loops: Vec::new(), layers: Vec::new() };
    interpreter.layer(|this| this.statements(code))
}

struct Interpreter<'a> {
    contents: &'a Contents,
    scope: &'a str,
    loops: Vec<(String, i128)>,
    /// What each of the branches entered has assigned so far.
    layers: Vec<Assigned>,
}

impl Interpreter<'_> {
    fn layer(&mut self, body: impl FnOnce(&mut Self) -> Done) -> Done<Assigned> {
        self.layers.push(Assigned::new());
        body(self)?;
        Ok(self.layers.pop().unwrap_or_default())
    }

    fn statements(&mut self, statements: &[Statement]) -> Done {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Done {
        match statement {
            Statement::Assignment(Syntax::Signal(target), value) => {
                self.assign(target, |this, _| this.term(value))
            }
            Statement::SliceAssignment {
                base: Syntax::Signal(target),
                width,
                offset,
                replacement,
            } => self.assign(target, |this, index| {
                let base = Rc::new(Node::SoFar(index, this.last(index)));
                let (at, with) = (this.term(offset)?, this.term(replacement)?);
                Ok(Rc::new(Node::Splice { base, count: *width as u32, at, with }))
            }),
            Statement::If(conditional) => {
                let test = self.term(&conditional.test)?;
                self.fork(test, &conditional.then, |this| match &conditional.otherwise {
                    Otherwise::Block(statements) => this.statements(statements),
                    Otherwise::Conditional(statement) => this.statement(statement),
                    Otherwise::None => Ok(()),
                })
            }
            Statement::Match(arms) => {
                let subject = self.term(&arms.test)?;
                self.arms(&subject, &arms.cases)
            }
            Statement::Loop(each) => (number(&each.from)..number(&each.to)).try_for_each(|value| {
                self.loops.push((each.index.clone(), value));
                self.statements(&each.block)?;
                self.loops.pop();
                Ok(())
            }),
            Statement::Link(links) => links.iter().try_for_each(|link| self.link(link)),
            Statement::Macro(statements) => self.statements(statements),
            Statement::Comment(_) => Ok(()),
            other => Err(EmitError::Unsupported(format!("{other:?}"))),
        }
    }

    fn link(&mut self, link: &VerilogLink) -> Done {
        let (to, from, field) = match link {
            VerilogLink::Forward(link) => (&link.other_name, &link.owner_name, &link.my_name),
            VerilogLink::Backward(link) => (&link.owner_name, &link.other_name, &link.my_name),
            VerilogLink::Bidirectional(_) => {
                return Err(EmitError::Unsupported("a tristate link".into()));
            }
        };
        let field = field.trim_start_matches('.').replace('.', "$");
        let [to, from] =
            [to, from].map(|end| format!("{end}${field}").trim_end_matches('$').to_owned());
        self.assign(&to, |this, _| this.read(&from))
    }

    /// The arms exclude one another, so a signal's term tests only those that assign it. Rust has
    /// checked that they cover every value, so if all do, the last needs no test.
    fn arms(&mut self, subject: &Term, arms: &[VerilogCase]) -> Done {
        let mut run = Vec::new();
        for arm in arms {
            let pattern = match (arm.condition.as_str(), pattern(&arm.condition)) {
                ("default", _) => None,
                (_, Some(value)) => Some(Rc::new(Node::Number(value))),
                (name, None) => Some(self.read(name)?),
            };
            let test = pattern.map(|it| Rc::new(Node::Binary(VerilogOp::Eq, subject.clone(), it)));
            run.push((test, self.layer(|this| this.statements(&arm.block))?));
        }
        for &index in BTreeSet::from_iter(run.iter().flat_map(|arm| arm.1.keys())) {
            let assigns = |arm: &&(Option<Term>, Assigned)| arm.1.contains_key(&index);
            let is_whole = run.iter().all(|arm| assigns(&arm))
                || run.iter().filter(assigns).any(|arm| arm.0.is_none());
            let mut term = self.last(index);
            for (from_end, (test, assigned)) in run.iter().rev().enumerate() {
                let value = assigned.get(&index).cloned().or(is_whole.then(|| self.last(index)));
                term = match (test, value) {
                    (_, None) => term,
                    (Some(test), Some(value)) if !is_whole || from_end > 0 => {
                        Rc::new(Node::Choice(test.clone(), value, term))
                    }
                    (_, Some(value)) => value,
                };
            }
            self.set(index, term);
        }
        Ok(())
    }

    fn fork(
        &mut self,
        test: Term,
        then: &[Statement],
        otherwise: impl FnOnce(&mut Self) -> Done,
    ) -> Done {
        let (yes, no) = (self.layer(|this| this.statements(then))?, self.layer(otherwise)?);
        for &index in yes.keys().chain(no.keys()).collect::<BTreeSet<_>>() {
            let of = |side: &Assigned| side.get(&index).cloned().unwrap_or(self.last(index));
            self.set(index, Rc::new(Node::Choice(test.clone(), of(&yes), of(&no))));
        }
        Ok(())
    }

    fn assign(&mut self, target: &str, value: impl FnOnce(&Self, usize) -> Done<Term>) -> Done {
        let path = self.path(target)?;
        // There is one clock, which the emitter takes to every register.
        if !self.contents.clocks.contains(&path) {
            let index = self.contents.index(&path)?;
            self.set(index, value(self, index)?);
        }
        Ok(())
    }

    fn set(&mut self, index: usize, value: Term) {
        self.layers.last_mut().expect("statements run inside a layer").insert(index, value);
    }

    fn last(&self, index: usize) -> Term {
        let last = self.layers.iter().rev().find_map(|layer| layer.get(&index));
        last.cloned().unwrap_or_else(|| Rc::new(Node::Unassigned))
    }

    fn read(&self, name: &str) -> Done<Term> {
        let node = if let Some(value) = self.variable(name) {
            Node::Number(value)
        } else if let Some(state) = self.contents.states.get(name) {
            Node::State(Rc::clone(state))
        } else if let Some((table, at)) =
            name.strip_suffix("$val()$index()]").and_then(|name| name.rsplit_once('['))
        {
            let table = self.path(table)?;
            let entry = |at: usize| self.contents.by_path.get(&format!("{table}${at}")).copied();
            Node::Lookup((0..).map_while(entry).collect(), self.read(at)?)
        } else {
            let index = self.contents.index(&self.path(name)?)?;
            let (found, so_far) = (&self.contents.signals[index], self.last(index));
            // rust-hdl gives an input, of a block inside too, its value only once all have run.
            let is_own = self.contents.scopes[found.scope].path == self.scope;
            match is_own && found.kind != Kind::Exact && !matches!(*so_far, Node::Unassigned) {
                true => Node::SoFar(index, so_far),
                false => Node::Read(index),
            }
        };
        Ok(Rc::new(node))
    }

    fn term(&self, syntax: &Syntax) -> Done<Term> {
        let term = |syntax| self.term(syntax);
        Ok(Rc::new(match syntax {
            Syntax::Signal(name) => return self.read(name),
            Syntax::Paren(inner) => return term(inner),
            Syntax::Literal(literal) => Node::Number(number(literal)),
            Syntax::Binary(a, operator, b) => Node::Binary(operator.clone(), term(a)?, term(b)?),
            Syntax::Unary(operator, a) => Node::Unary(operator.clone(), term(a)?),
            Syntax::Cast(a, bits) => Node::Cast(term(a)?, *bits as u32),
            Syntax::Signed(a) => Node::Reinterpret(term(a)?, true),
            Syntax::Unsigned(a) => Node::Reinterpret(term(a)?, false),
            Syntax::Index(a, at) => Node::Bit(term(a)?, term(at)?),
            Syntax::Slice(a, count, at) => Node::Slice(term(a)?, *count as u32, term(at)?),
            Syntax::IndexReplace(a, at, with) => {
                Node::Splice { base: term(a)?, count: 1, at: term(at)?, with: term(with)? }
            }
        }))
    }

    fn variable(&self, name: &str) -> Option<i128> {
        self.loops.iter().rev().find(|variable| variable.0 == name).map(|variable| variable.1)
    }

    fn constant(&self, text: &str) -> Option<i128> {
        let path = format!("{}{}", self.scope, text.strip_suffix("$val()$index()")?);
        self.contents.signals[self.contents.index(&path).ok()?].width.fixed()?.constant()
    }

    /// The path of `name`, in which `terms[i+1]` becomes `terms$3`.
    fn path(&self, name: &str) -> Done<String> {
        let mut pieces = name.trim_end_matches("$next").split('[');
        let mut path = format!("{}{}", self.scope, pieces.next().unwrap_or_default());
        for (subscript, rest) in pieces.filter_map(|piece| piece.split_once(']')) {
            let unknown = || EmitError::Unsupported(format!("the subscript `{subscript}`"));
            path += &format!("${}{rest}", self.subscript(subscript).ok_or_else(unknown)?);
        }
        Ok(path)
    }

    /// Arithmetic without brackets on numbers, loop variables and constant pins.
    fn subscript(&self, text: &str) -> Option<i128> {
        let split = |signs: &[char]| text.rfind(signs).map(|at| text.split_at(at));
        let Some((left, right)) = split(&['+', '-']).or(split(&['*', '/', '%'])) else {
            return self.variable(text).or(text.parse().ok()).or_else(|| self.constant(text));
        };
        let (a, b) = (self.subscript(left)?, self.subscript(&right[1..])?);
        match &right[..1] {
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "/" => a.checked_div(b),
            _ => a.checked_rem(b),
        }
    }
}

/// The value of a literal in a `match`.
fn pattern(text: &str) -> Option<i128> {
    let digits = text.replace('_', "");
    match (digits.as_str(), digits.get(..2)) {
        ("false", _) => Some(0),
        ("true", _) => Some(1),
        (_, Some("0x")) => i128::from_str_radix(&digits[2..], 16).ok(),
        (_, Some("0b")) => i128::from_str_radix(&digits[2..], 2).ok(),
        _ => digits.parse().ok(),
    }
}
