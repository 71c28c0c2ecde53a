//! Slack variables: those that stand in one row, and only take up what its other terms leave.
//!
//! The machine would have to move one in step with every other variable of its row, so it is
//! replaced by a range on the row, and its cost is passed on to the others.

use pdit_model::TOLERANCE;

use super::{LinearRow, Variable, is_whole};

/// A variable's index, its coefficient in the row, and the variable.
type Member = (usize, f64, Variable);

/// Eliminated variables of one row. Several integers count as one slack if together they make
/// every multiple of the first's coefficient, as the bits of a binary expansion do.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Slack {
    /// The smallest coefficient comes first.
    members: Vec<Member>,
    /// The other terms, and the bounds on the whole.
    row: LinearRow,
}

impl Slack {
    /// The least and the greatest sum of the members' terms.
    fn reach(members: &[Member]) -> (f64, f64) {
        let reaches = members.iter().map(|(_, coefficient, x)| x.reach(*coefficient));
        reaches.fold((0.0, 0.0), |sum, reach| (sum.0 + reach.0, sum.1 + reach.1))
    }

    /// Takes `members` out of `row`, their only one, and passes their cost on to its other variables.
    pub fn take(
        members: Vec<Member>,
        row: &mut LinearRow,
        variables: &mut [Variable],
        offset: &mut f64,
    ) -> Self {
        let price = members[0].2.cost / members[0].1;
        row.terms.retain(|term| members.iter().all(|member| member.0 != term.0));
        if price != 0.0 {
            *offset += price * row.low;
            row.terms.iter().for_each(|&(x, factor)| variables[x].cost -= price * factor);
        }
        for member in &members {
            variables[member.0] = Variable { high: 0.0, ..Variable::BINARY };
        }
        let (least, most) = Self::reach(&members);
        let slack = Self { members, row: row.clone() };
        (row.low, row.high) = (row.low - most, row.high - least);
        slack
    }

    /// Sets the members from the values of the row's other variables.
    pub fn fill(&self, values: &mut [f64]) {
        let others = self.row.total(values);
        let (least, most) = Self::reach(&self.members);
        let wanted = 0f64.max(self.row.low - others).min(self.row.high - others);
        let mut rest = wanted.max(least).min(most);
        for (smaller, &(index, coefficient, x)) in self.members.iter().enumerate().rev() {
            // Take all that leaves the smaller members their least.
            let share = (rest - Self::reach(&self.members[..smaller]).0) / coefficient.abs();
            let share = if x.is_integer {
                (share + (TOLERANCE / coefficient.abs()).clamp(1e-7, 0.25)).floor()
            } else {
                share
            };
            values[index] = 0.0 + (share * coefficient.signum()).max(x.low).min(x.high);
            rest -= coefficient * values[index];
        }
    }
}

/// A slack has at most this many members, which is enough for any binary expansion.
const MOST_MEMBERS: usize = 64;

/// Takes at most one slack out of each row, and leaves its members fixed at 0.
pub(super) fn eliminate(
    rows: &mut [LinearRow],
    variables: &mut [Variable],
    in_product: &[bool],
    offset: &mut f64,
) -> Vec<Slack> {
    // A row of one term has become a bound.
    let is_shared = |row: &LinearRow| row.terms.len() > 1;
    let mut uses = vec![0; variables.len()];
    for &(x, _) in rows.iter().filter(|row| is_shared(row)).flat_map(|row| &row.terms) {
        uses[x] += 1;
    }
    let is_lone = |x: usize| uses[x] == 1 && !in_product[x];
    let mut slacks = Vec::new();
    for row in rows.iter_mut() {
        if !is_shared(row) {
            continue;
        }
        mark_whole(row, variables, is_lone);
        let Some(members) = choose(row, variables, is_lone) else { continue };
        slacks.push(Slack::take(members, row, variables, offset));
    }
    slacks
}

/// Whether the bounds and terms of `row` come in whole `unit`s while its variables are whole.
fn is_in_units(row: &LinearRow, unit: f64) -> bool {
    let numbers = row.terms.iter().map(|term| term.1).chain([row.low, row.high]);
    numbers.map(|number| number / unit).all(is_whole)
}

/// Makes integers of continuous slacks that only ever need whole values, as penalties do.
fn mark_whole(row: &LinearRow, variables: &mut [Variable], is_lone: impl Fn(usize) -> bool) {
    let continuous: Vec<_> =
        row.terms.iter().filter(|term| !variables[term.0].is_integer).collect();
    let Some(unit) = continuous.first().map(|term| term.1.abs()) else { return };
    let fits = |&&(x, coefficient): &&(usize, f64)| {
        is_lone(x)
            && coefficient.abs() == unit
            && [variables[x].low, variables[x].high].map(is_whole) == [true; 2]
    };
    if continuous.iter().all(fits) && is_in_units(row, unit) {
        continuous.iter().for_each(|term| variables[term.0].is_integer = true);
    }
}

/// The slack of `row` that spans the most, if it has any.
fn choose(
    row: &LinearRow,
    variables: &[Variable],
    is_lone: impl Fn(usize) -> bool,
) -> Option<Vec<Member>> {
    let terms = row.terms.iter().map(|&(x, coefficient)| (x, coefficient, variables[x]));
    // Only an equality ties a slack's cost to the other variables.
    let is_free = |x: &Variable| !x.is_fixed() && (x.cost == 0.0 || row.low == row.high);
    let mut lone: Vec<_> = terms.filter(|term| is_lone(term.0) && is_free(&term.2)).collect();
    if let Some(&continuous) = lone.iter().find(|term| !term.2.is_integer) {
        return Some(vec![continuous]);
    }
    let unit = lone.iter().map(|term| term.1.abs()).reduce(f64::min)?;
    if !is_in_units(row, unit) || row.terms.iter().any(|term| !variables[term.0].is_integer) {
        return None;
    }
    let price = |term: &Member| 0.0 + term.2.cost / term.1;
    lone.sort_by(|a, b| price(a).total_cmp(&price(b)).then(a.1.abs().total_cmp(&b.1.abs())));
    let groups =
        lone.chunk_by(|a, b| price(a) == price(b)).filter_map(|alike| gapless(alike, unit));
    groups.max_by(|a, b| a.0.total_cmp(&b.0)).map(|group| group.1)
}

/// Those of `alike` that make every multiple of `unit` over a span, and that span.
fn gapless(alike: &[Member], unit: f64) -> Option<(f64, Vec<Member>)> {
    let span_of = |term: &Member| term.1.abs() * (term.2.high - term.2.low);
    let is_wide = |term: &&Member| term.1.abs() == unit && span_of(term) > unit;
    if let Some(only) =
        alike.iter().filter(is_wide).max_by(|a, b| span_of(a).total_cmp(&span_of(b)))
    {
        return Some((span_of(only), vec![*only]));
    }
    let (mut span, mut members) = (0.0, Vec::new());
    for term in alike.iter().filter(|term| span_of(term).is_finite()) {
        // Binaries of one weight are choices among equals, which the solver does better to keep.
        let is_repeat = members.last().is_some_and(|last: &Member| last.1.abs() == term.1.abs());
        if term.1.abs() <= span + unit
            && members.len() < MOST_MEMBERS
            && !(is_repeat && span == unit)
        {
            span += span_of(term);
            members.push(*term);
        }
    }
    (members.len() > 1).then_some((span, members))
}
