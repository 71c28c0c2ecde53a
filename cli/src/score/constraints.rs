//! What an assignment makes of each constraint, in the user's units.

use pdit_formats::{IntegerModel, short};
use pdit_model::{Bounds, Problem, Row, State, Stated};
use serde_json::{Value, json};

use crate::input::Input;
use crate::report::{Report, number};

/// People are shown up to this many constraints, and this many states of each.
const MOST_SHOWN: usize = 20;
/// An error names up to this many broken bounds.
const MOST_NAMED: usize = 5;
/// The JSON lists `populations` unless that takes more numbers than this.
const MOST_POPULATIONS: usize = 25_000_000;

/// One sum and its bounds, which are infinite where there is none.
struct Sum {
    /// The state that it counts, as in " in part 2"; empty unless it counts only one.
    place: String,
    total: f64,
    low: f64,
    high: f64,
    /// How far the total lies above the bounds (positive) or below them (negative).
    excess: f64,
}

impl Sum {
    fn new(place: String, total: i64, bounds: Bounds, scale: f64) -> Self {
        let bound = |end: i64| match end {
            i64::MIN => f64::NEG_INFINITY,
            i64::MAX => f64::INFINITY,
            _ => end as f64 / scale,
        };
        let (low, high) = (bound(bounds.low), bound(bounds.high));
        let excess = bounds.excess(total) as f64 / scale;
        Self { place, total: total as f64 / scale, low, high, excess }
    }

    fn of_row(place: String, row: &Row, states: &[State]) -> Self {
        let sum = Self::new(place, row.total(states), row.stated_bounds(), row.scale);
        let sum = Self { excess: row.excess(states), ..sum };
        if !row.is_rounded() {
            return sum;
        }
        // Weights of many digits were rounded, each by up to a unit: hide that.
        let power = 10f64
            .powi((row.scale / (2 + row.terms.len()) as f64).log10().floor().max(6.0) as i32 - 1);
        let [low, high] = [sum.low, sum.high].map(|end| (end * power).round() / power);
        let from_rounded = sum.total - sum.total.max(low).min(high);
        let excess = if from_rounded * sum.excess > 0.0 { from_rounded } else { sum.excess };
        Self { low, high, excess, ..sum }
    }
}

/// A range in words.
pub fn range(low: f64, high: f64) -> String {
    match (short(low), short(high)) {
        (least, most) if least == most => format!("exactly {least}"),
        (_, most) if low.is_infinite() => format!("at most {most}"),
        (least, _) if high.is_infinite() => format!("at least {least}"),
        (least, most) => format!("from {least} to {most}"),
    }
}

/// One of the user's constraints at an assignment.
struct Judged<'a> {
    name: &'a str,
    /// One, or one for each of several states.
    sums: Vec<Sum>,
    populations: Option<Value>,
}

fn judge<'a>(input: &Input, stated: Stated<'a>, states: &[State]) -> Judged<'a> {
    let place = |state: Option<usize>| match (state, &input.state_names) {
        (None, _) => String::new(),
        (Some(state), Some(names)) => format!(" in state `{}`", names.get(state)),
        (Some(state), None) => format!(" in part {state}"),
    };
    let sums = match stated {
        Stated::Rows(rows) => {
            let sum =
                |row: &Row| Sum::of_row(place(row.only_state().map(usize::from)), row, states);
            rows.iter().map(sum).collect()
        }
        Stated::Counts(constraint) => {
            let all = constraint.populations(states).into_iter().zip(&constraint.allowed);
            let bounded = all.enumerate().filter(|(_, each)| *each.1 != Bounds::ANY);
            bounded
                .map(|(state, (count, &bounds))| Sum::new(place(Some(state)), count, bounds, 1.0))
                .collect()
        }
    };
    Judged { name: stated.name(), sums, populations: None }
}

/// The weight in every state, of a constraint that gives each variable one weight.
fn populations(stated: Stated, problem: &Problem, states: &[State]) -> Option<Value> {
    let row = match stated {
        Stated::Counts(constraint) => return Some(constraint.populations(states).into()),
        Stated::Rows(rows) => &rows[0],
    };
    row.only_state()?;
    let mut counts = vec![0; problem.states];
    for term in &row.terms {
        counts[usize::from(states[term.vertex as usize])] += term.weight;
    }
    Some(counts.into_iter().map(|count| number(count as f64 / row.scale)).collect())
}

/// One of the JSON's `constraints`.
#[derive(serde::Serialize)]
struct Entry<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    populations: Option<Value>,
    feasible: bool,
    violation: Value,
    total: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    at_least: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    at_most: Option<Value>,
}

fn entry(Judged { name, sums, populations }: Judged) -> Entry {
    let violation = sums.iter().map(|sum| sum.excess.abs()).sum();
    let total = match &sums[..] {
        [only] => number(only.total),
        _ => sums.iter().map(|sum| number(sum.total)).collect(),
    };
    let end =
        |end: fn(&Sum) -> f64| sums.first().map(end).filter(|end| end.is_finite()).map(number);
    let (at_least, at_most) = (end(|sum| sum.low), end(|sum| sum.high));
    Entry {
        name,
        populations,
        feasible: violation == 0.0,
        violation: number(violation),
        total,
        at_least,
        at_most,
    }
}

/// Reports the constraints of a problem.
pub fn describe(report: &mut Report, input: &Input, states: &[State]) {
    let problem = &input.task.problem;
    let is_listed = problem.stated().count() * problem.states <= MOST_POPULATIONS;
    let with_populations = |stated| Judged {
        populations: is_listed.then(|| populations(stated, problem, states)).flatten(),
        ..judge(input, stated, states)
    };
    describe_all(report, problem.stated().map(with_populations).collect());
    let distance = |row: &Row| row.violation(states) as f64 / row.scale;
    describe_soft(
        report,
        problem.soft.iter().map(|soft| (&*soft.row.name, distance(&soft.row), soft.cost)),
    );
}

/// The bounds that `states` break and by how much, if they break any.
pub fn broken(input: &Input, states: &[State]) -> Option<String> {
    name_broken(&Vec::from_iter(
        input.task.problem.stated().map(|stated| judge(input, stated, states)),
    ))
}

/// Reports the rows of a model, and returns what `values` break.
pub fn describe_rows(report: &mut Report, model: &IntegerModel, values: &[f64]) -> Option<String> {
    let all = Vec::from_iter(model.rows.iter().map(|row| {
        let (total, excess) = model.judge(row, values);
        let sum = Sum { place: String::new(), total, low: row.low, high: row.high, excess };
        Judged { name: &row.name, sums: vec![sum], populations: None }
    }));
    let broken = name_broken(&all);
    describe_all(report, all);
    let distance = |row| model.judge(row, values).1.abs();
    describe_soft(report, model.soft.iter().map(|(row, cost)| (&*row.name, distance(row), *cost)));
    broken
}

/// Reports those soft constraints that are broken, of each one's name, distance and cost for a unit.
fn describe_soft<'a>(report: &mut Report, all: impl ExactSizeIterator<Item = (&'a str, f64, f64)>) {
    let count = all.len();
    let entry = |(name, distance, cost): (_, f64, f64)| json!({"name": name, "violation": number(distance), "cost": number(distance * cost)});
    let broken = Vec::from_iter(all.filter(|each| each.1 != 0.0).map(entry));
    if count > 0 {
        report.line("soft constraints", format_args!("{} of {count} hold", count - broken.len()));
        report.key("broken_soft", broken);
    }
}

/// The JSON has every constraint. People see all of a few, and of many the first that are broken.
fn describe_all(report: &mut Report, all: Vec<Judged>) {
    let is_broken = |each: &&Judged| each.sums.iter().any(|sum| sum.excess != 0.0);
    let is_few = all.len() <= MOST_SHOWN;
    for each in all.iter().filter(|each| is_few || is_broken(each)).take(MOST_SHOWN) {
        let show =
            |sum: &Sum| format!("{}{} ({})", short(sum.total), sum.place, range(sum.low, sum.high));
        report.line(each.name, listed(each.sums.iter().map(show), MOST_SHOWN, ", "));
    }
    if !is_few {
        let held = all.len() - all.iter().filter(is_broken).count();
        report.line("constraints", format_args!("{held} of {} hold", all.len()));
    }
    report.list("constraints", all.into_iter().map(entry));
}

fn name_broken(all: &[Judged]) -> Option<String> {
    let sums = all.iter().flat_map(|each| each.sums.iter().map(|sum| (each.name, sum)));
    let causes = sums.filter(|(_, sum)| sum.excess != 0.0).map(|(name, sum)| {
        let (total, allowed, amount) =
            (short(sum.total), range(sum.low, sum.high), short(sum.excess.abs()));
        let side = if sum.excess > 0.0 { "over" } else { "short" };
        format!("`{name}` counts {total}{}, and allows {allowed} ({amount} {side})", sum.place)
    });
    Some(listed(causes, MOST_NAMED, "; ")).filter(|text| !text.is_empty())
}

/// The first `most` of `items`, and how many others there are.
pub fn listed(mut items: impl Iterator<Item = String>, most: usize, separator: &str) -> String {
    let mut shown: Vec<_> = items.by_ref().take(most).collect();
    shown.extend(
        Some(items.count()).filter(|&rest| rest > 0).map(|rest| format!("and {rest} more")),
    );
    shown.join(separator)
}
