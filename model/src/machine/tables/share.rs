//! Gives each pair one table, and finds the tables that are equal up to a factor, a constant and
//! transposition.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use crate::memory::{self, Shortage};
use crate::{PairTable, Problem};

/// The greatest value of a shape. Values are compared on this grid, which hides the rounding of
/// floating point.
pub(super) const ONE: u32 = 1 << 30;
/// How far a share of a table's range may lie from a fraction, and still be that fraction.
const TOLERANCE: f64 = 1e-13;

/// A table scaled to run from 0 to [`ONE`], over the states that its vertices can take.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Shape {
    pub columns: usize,
    /// Row by row.
    pub values: Vec<u32>,
}

impl Shape {
    pub fn transposed(&self) -> Self {
        let column = |first: usize| self.values[first..].iter().step_by(self.columns).copied();
        let values = (0..self.columns).flat_map(column).collect();
        Self { columns: self.values.len() / self.columns, values }
    }

    fn negated(&self) -> Self {
        Self { columns: self.columns, values: self.values.iter().map(|v| ONE - v).collect() }
    }
}

/// Two vertices that cost `span` times their shape, in which the first one selects the row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pair {
    pub ends: [usize; 2],
    pub shape: usize,
    pub span: f64,
}

/// A table written as `constant + span·shape`, or as the transpose of that.
#[derive(Debug, Clone, Copy)]
struct Form {
    constant: f64,
    span: f64,
    shape: usize,
    is_transposed: bool,
}

/// A problem's couplings and tables, before they are rounded.
#[derive(Debug, Default)]
pub(in crate::machine) struct Shared {
    /// Each shape, with the fewest equal steps that hit all its values, if 16 bits hold them.
    pub(super) shapes: Vec<(Rc<Shape>, Option<f64>)>,
    pub(super) pairs: Vec<Pair>,
    /// What the pairs cost beyond their shapes.
    pub constant: f64,
    known: HashMap<Rc<Shape>, usize>,
}

/// What joins two vertices: a table, or else a coupling with this weight.
type Link<'a> = ([usize; 2], Result<&'a PairTable, f64>);

impl Shared {
    pub fn of(problem: &Problem) -> Result<Self, Shortage> {
        let states = problem.states;
        let sizes = |ends: [usize; 2]| ends.map(|end| usize::from(problem.domain(end).states));
        let tables = problem.tables.iter();
        let mut links: Vec<Link> = (problem.graph.edges().map(|(a, b, w)| ([a, b], Err(w))))
            .chain(tables.map(|t| ([t.first.min(t.second), t.first.max(t.second)], Ok(t))))
            .collect();
        links.sort_by_key(|link| link.0);
        // A table matters over the states that any of its pairs can take.
        let mut regions = HashMap::new();
        for table in &problem.tables {
            let [rows, columns] = sizes([table.first, table.second]);
            let region = regions.entry(Arc::as_ptr(&table.values)).or_insert([0, 0]);
            *region = [rows.max(region[0]), columns.max(region[1])];
        }
        let (mut shared, mut forms, mut potts) = (Self::default(), HashMap::new(), None);
        let mut next_check = 1;
        for links in links.chunk_by(|a, b| a.0 == b.0) {
            let (ends, form, weight) = match *links {
                [(ends, Err(weight))] => {
                    let differ = |a, b| f64::from(a != b);
                    (ends, *potts.get_or_insert_with(|| shared.form([states; 2], differ)), weight)
                }
                [(_, Ok(table))] => {
                    let address = Arc::as_ptr(&table.values);
                    let value = |a, b| table.values[a * states + b];
                    let form = || shared.form(regions[&address], value);
                    let form = *forms.entry(address).or_insert_with(form);
                    ([table.first, table.second], form, -table.weight)
                }
                _ => {
                    let ends = links[0].0;
                    let cost = |a, b| links.iter().map(|link| cost(link, states, a, b)).sum();
                    (ends, shared.form(sizes(ends), cost), 1.0)
                }
            };
            let ends = if form.is_transposed { [ends[1], ends[0]] } else { ends };
            shared.pairs.push(Pair { ends, shape: form.shape, span: weight * form.span });
            shared.constant += weight * form.constant;
            if shared.shapes.len() == next_check {
                // As many shapes again, and the rounded tables of them all.
                next_check *= 2;
                memory::check("the machine's tables", (8 * next_check * states * states) as u128)?;
            }
        }
        Ok(shared)
    }

    /// The form of a table with these values. It stores the least of the shape's four guises.
    fn form(&mut self, [rows, columns]: [usize; 2], value: impl Fn(usize, usize) -> f64) -> Form {
        let values =
            Vec::from_iter((0..rows * columns).map(|at| value(at / columns, at % columns)));
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let span = values.iter().copied().fold(f64::NEG_INFINITY, f64::max) - least;
        let shares = || values.iter().map(|v| if span > 0.0 { (v - least) / span } else { 0.0 });
        let values = shares().map(|share| (share * f64::from(ONE)).round() as u32).collect();
        let plain = Shape { columns, values };
        let (shape, is_negated, is_transposed) = [
            (plain.transposed().negated(), true, true),
            (plain.negated(), true, false),
            (plain.transposed(), false, true),
        ]
        .into_iter()
        .fold((plain, false, false), Ord::min);
        let shape = *self.known.entry(Rc::new(shape)).or_insert_with_key(|shape| {
            self.shapes.push((shape.clone(), levels(shares())));
            self.shapes.len() - 1
        });
        let (constant, span) = if is_negated { (least + span, -span) } else { (least, span) };
        Form { constant, span, shape, is_transposed }
    }

    /// For each pair, the least step between its costs: not a number, if they have no common one.
    pub fn steps(&self) -> impl Iterator<Item = f64> + '_ {
        let step = |pair: &Pair| match self.shapes[pair.shape].1 {
            _ if pair.span == 0.0 => 0.0,
            Some(levels) => pair.span.abs() / levels,
            None => f64::NAN,
        };
        self.pairs.iter().map(step)
    }

    /// Each pair's ends, and the range of its costs.
    pub fn spans(&self) -> impl Iterator<Item = ([usize; 2], f64)> + '_ {
        self.pairs.iter().map(|pair| (pair.ends, pair.span.abs()))
    }
}

/// What `link` costs while its lower vertex is in state `a` and its higher one in state `b`.
fn cost(link: &Link, states: usize, a: usize, b: usize) -> f64 {
    match link.1 {
        Ok(table) if table.first == link.0[0] => -table.at(states, a, b),
        Ok(table) => -table.at(states, b, a),
        Err(weight) => weight * f64::from(a != b),
    }
}

/// The least common denominator of `shares`, unless it passes 16 signed bits.
pub(super) fn levels(mut shares: impl Iterator<Item = f64>) -> Option<f64> {
    shares.try_fold(1.0, |levels: f64, share| {
        // The denominators of a continued fraction's convergents.
        let (mut rest, mut before, mut factor) = ((share * levels).fract(), 0.0, 1.0);
        while levels * factor <= f64::from(i16::MAX) {
            let scaled = share * levels * factor;
            if (scaled - scaled.round()).abs() <= TOLERANCE * levels * factor {
                return Some(levels * factor);
            }
            (before, factor) = (factor, rest.recip().floor() * factor + before);
            rest = rest.recip().fract();
        }
        None
    })
}
