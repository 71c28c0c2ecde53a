//! What an assignment makes of each constraint, in the user's units.

use pdit_formats::short;
use pdit_model::{Bounds, Problem, Row, State, Stated};
use serde_json::{Map, Value, json};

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
    /// The state that it counts, if it counts only one.
    state: Option<usize>,
    total: f64,
    low: f64,
    high: f64,
    /// How far the total lies above the bounds (positive) or below them (negative).
    excess: f64,
}

impl Sum {
    fn new(state: Option<usize>, total: i64, bounds: Bounds, scale: f64) -> Self {
        let bound = |end: i64| match end {
            i64::MIN => f64::NEG_INFINITY,
            i64::MAX => f64::INFINITY,
            _ => end as f64 / scale,
        };
        let (low, high) = (bound(bounds.low), bound(bounds.high));
        let excess = bounds.excess(total) as f64 / scale;
        Self { state, total: total as f64 / scale, low, high, excess }
    }

    fn of_row(row: &Row, states: &[State]) -> Self {
        let state = row.only_state().map(usize::from);
        let sum = Self::new(state, row.total(states), row.bounds, row.scale);
        if row.scale.log10().fract() == 0.0 {
            return sum;
        }
        // Weights of many digits were rounded, and the bounds widened to match: hide both.
        let heaviest = row.terms.iter().map(|term| term.weight.abs()).max().unwrap_or(1);
        let power = 10f64.powi(7 - (heaviest as f64 / row.scale).log10().ceil() as i32);
        let [low, high] = [sum.low, sum.high].map(|end| (end * power).round() / power);
        Self { low, high, ..sum }
    }

    fn place(&self, input: &Input) -> String {
        match (self.state, &input.state_names) {
            (None, _) => String::new(),
            (Some(state), Some(names)) => format!(" in state `{}`", names.get(state)),
            (Some(state), None) => format!(" in part {state}"),
        }
    }

    fn range(&self) -> String {
        match (short(self.low), short(self.high)) {
            (low, high) if low == high => format!("exactly {low}"),
            (_, high) if self.low.is_infinite() => format!("at most {high}"),
            (low, _) if self.high.is_infinite() => format!("at least {low}"),
            (low, high) => format!("from {low} to {high}"),
        }
    }
}

/// The sums that a constraint bounds: one, or one for each of several states.
fn sums(stated: Stated, states: &[State]) -> Vec<Sum> {
    match stated {
        Stated::Rows(rows) => rows.iter().map(|row| Sum::of_row(row, states)).collect(),
        Stated::Counts(constraint) => {
            let all = constraint.populations(states).into_iter().zip(&constraint.allowed);
            let bounded = all.enumerate().filter(|(_, each)| *each.1 != Bounds::ANY);
            bounded
                .map(|(state, (count, &bounds))| Sum::new(Some(state), count, bounds, 1.0))
                .collect()
        }
    }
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

fn entry(name: &str, sums: &[Sum], populations: Option<Value>) -> Value {
    let violation = sums.iter().map(|sum| sum.excess.abs()).sum();
    let mut entry = Map::from_iter([("name".to_owned(), json!(name))]);
    entry.extend(populations.map(|counts| ("populations".to_owned(), counts)));
    entry.insert("feasible".into(), json!(violation == 0.0));
    entry.insert("violation".into(), number(violation));
    let total = match sums {
        [only] => number(only.total),
        _ => sums.iter().map(|sum| number(sum.total)).collect(),
    };
    entry.insert("total".into(), total);
    let ends = sums.first().map(|sum| [("at_least", sum.low), ("at_most", sum.high)]);
    let ends = ends.into_iter().flatten().filter(|end| end.1.is_finite());
    entry.extend(ends.map(|(key, end)| (key.to_owned(), number(end))));
    entry.into()
}

/// Reports every constraint in the JSON. People see all of a few, and of many the broken ones.
pub fn describe(report: &mut Report, input: &Input, states: &[State]) {
    let problem = &input.task.problem;
    let count = problem.stated().count();
    let (mut entries, mut broken) = (Vec::new(), 0);
    for stated in problem.stated() {
        let sums = sums(stated, states);
        let is_broken = sums.iter().any(|sum| sum.excess != 0.0);
        broken += usize::from(is_broken);
        if count <= MOST_SHOWN || is_broken && broken <= MOST_SHOWN {
            let show =
                |sum: &Sum| format!("{}{} ({})", short(sum.total), sum.place(input), sum.range());
            report.line(stated.name(), listed(sums.iter().map(show), MOST_SHOWN, ", "));
        }
        let is_listed = count * problem.states <= MOST_POPULATIONS;
        let populations = is_listed.then(|| populations(stated, problem, states)).flatten();
        entries.push(entry(stated.name(), &sums, populations));
    }
    if count > MOST_SHOWN {
        report.line("constraints", format_args!("{} of {count} hold", count - broken));
    }
    report.key("constraints", entries);
}

/// The bounds that `states` break and by how much, if they break any.
pub fn broken(input: &Input, states: &[State]) -> Option<String> {
    let causes = input.task.problem.stated().flat_map(|stated| {
        sums(stated, states).into_iter().filter(|sum| sum.excess != 0.0).map(move |sum| {
            let (name, total, place) = (stated.name(), short(sum.total), sum.place(input));
            let (amount, side) =
                (short(sum.excess.abs()), if sum.excess > 0.0 { "over" } else { "short" });
            format!("`{name}` counts {total}{place}, and allows {} ({amount} {side})", sum.range())
        })
    });
    Some(listed(causes, MOST_NAMED, "; ")).filter(|text| !text.is_empty())
}

/// The first `most` of `items`, and how many others there are.
fn listed(mut items: impl Iterator<Item = String>, most: usize, separator: &str) -> String {
    let mut shown: Vec<_> = items.by_ref().take(most).collect();
    shown.extend(
        Some(items.count()).filter(|&rest| rest > 0).map(|rest| format!("and {rest} more")),
    );
    shown.join(separator)
}
