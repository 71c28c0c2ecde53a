//! Continuous variables that the integers determine, at least at some optimum.
//!
//! One that an equality defines is substituted. A penalty becomes a soft row. Those that only need
//! the multiples of some step take those, and the maximum of a min-max takes fine steps if it must.

use pdit_model::{TOLERANCE, common_denominator};

use super::slack::Slack;
use super::{LinearRow, MAX_INTEGER_RANGE, Variable, unimodular};

/// The steps in the range of a variable whose rows share no coarser ones.
const FINE_STEPS: f64 = 65_535.0;
/// Substitution may add this many terms beyond four times those of the model.
const SPARE_TERMS: usize = 1 << 20;

/// The rows of each open continuous variable that is not `in_product`.
fn columns(rows: &[LinearRow], variables: &[Variable], in_product: &[bool]) -> Vec<Vec<usize>> {
    let mut columns = vec![Vec::new(); variables.len()];
    for (index, row) in rows.iter().enumerate() {
        let open = row.terms.iter().filter(|t| variables[t.0].is_open() && !in_product[t.0]);
        open.for_each(|term| columns[term.0].push(index));
    }
    columns
}

/// The term of the only open continuous variable in `row`.
fn only_open(row: &LinearRow, variables: &[Variable]) -> Option<(usize, f64)> {
    let mut open = row.terms.iter().filter(|term| variables[term.0].is_open());
    open.next().copied().filter(|_| open.next().is_none())
}

/// Takes out each variable that an equality defines by integers, as a slack of that row.
pub(super) fn substitute(
    rows: &mut [LinearRow],
    variables: &mut [Variable],
    in_product: &[bool],
    offset: &mut f64,
) -> Vec<Slack> {
    let columns = columns(rows, variables, in_product);
    let mut spare = SPARE_TERMS + 4 * rows.iter().map(|row| row.terms.len()).sum::<usize>();
    let (mut due, mut slacks) = (Vec::from_iter((0..rows.len()).rev()), Vec::new());
    while let Some(index) = due.pop() {
        let row = &rows[index];
        let defined = (row.low == row.high).then(|| only_open(row, variables)).flatten();
        let Some((x, coefficient)) = defined.filter(|term| !in_product[term.0]) else { continue };
        let Some(left) = spare.checked_sub(columns[x].len() * row.terms.len()) else { continue };
        let row = row.clone();
        for &other in columns[x].iter().filter(|&&other| other != index) {
            let other_row = &mut rows[other];
            let Some(at) = other_row.terms.iter().position(|term| term.0 == x) else { continue };
            let factor = other_row.terms.remove(at).1 / coefficient;
            let rest = row.terms.iter().filter(|term| term.0 != x);
            other_row.terms.extend(rest.map(|&(y, weight)| (y, -factor * weight)));
            other_row.low -= factor * row.low;
            other_row.high -= factor * row.low;
            *other_row = other_row.merged();
            due.push(other);
        }
        let member = (x, coefficient, variables[x]);
        slacks.push(Slack::take(vec![member], &mut rows[index], variables, offset));
        spare = left;
    }
    slacks
}

/// A variable that shares its rows with integers only, and so goes as far as they let its cost push it.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Extreme {
    index: usize,
    variable: Variable,
    rows: Vec<LinearRow>,
}

impl Extreme {
    /// Sets it from the values of the integers.
    pub fn fill(&self, values: &mut [f64]) {
        let Variable { low, high, cost, .. } = self.variable;
        values[self.index] = 0.0;
        let limit = |row: &LinearRow| {
            let coefficient = self.coefficient(row);
            let bound = if (coefficient > 0.0) == (cost >= 0.0) { row.low } else { row.high };
            (bound - row.total(values)) / coefficient
        };
        let limits = self.rows.iter().map(limit);
        let best =
            if cost >= 0.0 { limits.fold(low, f64::max) } else { limits.fold(high, f64::min) };
        values[self.index] = 0.0 + best.max(low).min(high);
    }

    fn coefficient(&self, row: &LinearRow) -> f64 {
        row.terms.iter().find(|term| term.0 == self.index).map_or(1.0, |term| term.1)
    }

    /// Whether all its rows bound it from the same side.
    fn is_one_sided(&self) -> bool {
        [true, false].into_iter().any(|side| {
            let other = |row: &LinearRow| {
                if (self.coefficient(row) > 0.0) == side { row.low } else { row.high }
            };
            self.rows.iter().all(|row| other(row).is_infinite())
        })
    }

    /// Takes it out of its only `row`, which keeps what it can never make up for. Returns the soft
    /// row that has its cost.
    fn make_penalty(&self, row: &mut LinearRow, offset: &mut f64) -> (LinearRow, f64) {
        let (x, coefficient) = (self.variable, self.coefficient(row));
        let rest = if x.cost >= 0.0 { x.low } else { x.high };
        *offset += x.cost * rest;
        row.terms.retain(|term| term.0 != self.index);
        let (low, high) = match (coefficient > 0.0) == (x.cost >= 0.0) {
            true => (row.low - coefficient * rest, f64::INFINITY),
            false => (f64::NEG_INFINITY, row.high - coefficient * rest),
        };
        let soft = LinearRow { low, high, ..row.clone() };
        let (least, most) = x.reach(coefficient);
        (row.low, row.high) = (row.low - most, row.high - least);
        (soft, (x.cost / coefficient).abs())
    }
}

/// What takes the place of the continuous variables that are left.
#[derive(Default)]
pub(super) struct Determined {
    /// The steps in a unit of each variable that has been given steps; otherwise 0, or empty.
    pub densities: Vec<f64>,
    pub extremes: Vec<Extreme>,
    pub soft: Vec<(LinearRow, f64)>,
    /// The most by which fine steps raise the optimum.
    pub resolution: f64,
}

/// Finds steps or soft rows for as many open continuous variables as it can.
pub(super) fn determine(
    rows: &mut [LinearRow],
    variables: &mut [Variable],
    in_product: &[bool],
    offset: &mut f64,
) -> Determined {
    let columns = columns(rows, variables, &vec![false; variables.len()]);
    let mut found = Determined { densities: vec![0.0; variables.len()], ..Determined::default() };
    for block in unimodular::blocks(rows, variables, &columns) {
        if block.variables.iter().any(|&x| in_product[x]) {
            continue;
        }
        let density = block.is_unimodular.then(|| density(&block, rows, variables)).flatten();
        let &[index] = &block.variables[..] else {
            block.variables.iter().for_each(|&x| found.densities[x] = density.unwrap_or(0.0));
            continue;
        };
        let variable = variables[index];
        let own = block.rows.iter().map(|&row| rows[row].clone()).collect();
        let (extreme, span) =
            (Extreme { index, variable, rows: own }, variable.high - variable.low);
        let rest = if variable.cost >= 0.0 { variable.low } else { variable.high };
        match (&block.rows[..], density) {
            (&[row], _) if rest.is_finite() => {
                found.soft.push(extreme.make_penalty(&mut rows[row], offset));
                variables[index] = Variable { high: 0.0, ..Variable::BINARY };
            }
            (_, Some(density)) if span * density <= MAX_INTEGER_RANGE.into() => {
                found.densities[index] = density;
            }
            _ if extreme.is_one_sided() && span.is_finite() => {
                found.densities[index] = FINE_STEPS / span;
                found.resolution += variable.cost.abs() * span / FINE_STEPS;
            }
            _ => found.densities[index] = density.unwrap_or(0.0),
        }
        found.extremes.push(extreme);
    }
    found
}

/// The fewest steps in a unit that reach every vertex of a totally unimodular block's polyhedron.
fn density(block: &unimodular::Block, rows: &[LinearRow], variables: &[Variable]) -> Option<f64> {
    let of_row = |row: &'_ LinearRow| {
        let open = row.terms.iter().find(|term| variables[term.0].is_open());
        let unit = open.map_or(1.0, |term| term.1);
        let step = |&(x, weight): &(usize, f64)| match variables[x] {
            x if x.is_fixed() => weight * x.low,
            _ => weight,
        };
        Vec::from_iter(row.terms.iter().map(step).chain([row.low, row.high]).map(|n| n / unit))
    };
    let bounds = block.variables.iter().flat_map(|&x| [variables[x].low, variables[x].high]);
    let numbers = block.rows.iter().flat_map(|&row| of_row(&rows[row])).chain(bounds);
    let numbers = Vec::from_iter(numbers.filter(|number| number.is_finite()));
    // Numbers of many digits are near to some fraction by chance.
    let fits = |density: &f64| {
        let miss = |number: &f64| (number - (number * density).round() / density).abs();
        numbers.iter().map(miss).sum::<f64>() <= TOLERANCE / 100.0
    };
    common_denominator(numbers.iter().copied()).filter(fits)
}
