//! Scores a model of integers by its own variables, rather than by the bits that stand for them.

use pdit_formats::{IntegerModel, short};

use super::{MOST_LISTED, constraints, describe_value};
use crate::report::{Report, number};

/// Reports the objective, the rows and `values`, and fails the report unless they are feasible.
pub fn describe_values(report: &mut Report, model: &IntegerModel, values: &[f64]) {
    describe_value(report, "objective", model.objective(values));
    let broken = constraints::describe_rows(report, model, values);
    let named = || model.names.iter().zip(values.iter().copied());
    report.list("names", model.names.iter());
    report.list("states", values.iter().copied().map(number));
    report.object("values", named().map(|(name, value)| (name, number(value))));
    let is_short = values.len() <= MOST_LISTED;
    let shown = named().filter(|pair| is_short || pair.1 != 0.0);
    let shown = shown.map(|(name, value)| format!("{name}={}", short(value)));
    let shown = Some(constraints::listed(shown, MOST_LISTED, " ")).filter(|list| !list.is_empty());
    report.line(if is_short { "values" } else { "nonzero" }, shown.as_deref().unwrap_or("none"));
    let stray = named().zip(&model.variables).find(|((_, value), x)| !x.allows(*value));
    let stray = stray.map(|((name, value), x)| {
        let kind = if x.is_integer { "whole and " } else { "" };
        format!(
            "`{name}` is {}, and must be {kind}{}",
            short(value),
            constraints::range(x.low, x.high)
        )
    });
    let cause = stray.or(broken);
    report.both("feasible", cause.is_none());
    cause.inspect(|cause| report.fail(format_args!("the result is not feasible: {cause}")));
}
