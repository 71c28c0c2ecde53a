//! The report and the plot of `pdit sample`.

use anyhow::{Result, anyhow};
use pdit_api::sampler::Finished;
use pdit_experiments::Estimate;
use pdit_experiments::figure::{Axis, Chart, Figure, Panel, Series, Stroke, color};
use pdit_solve::name_of;
use pdit_solve::sample::{Measured, Observables, binder_crossing};
use serde_json::{Value, json};

use crate::console;
use crate::input::Input;
use crate::report::{Report, rounded};

/// The labels of [`Observables::averages`].
const AVERAGES: [&str; 5] = ["energy", "specific heat", "order", "susceptibility", "Binder"];

/// One problem's samples.
pub struct Run<'a> {
    pub title: String,
    pub input: &'a Input,
    pub finished: Finished,
}

impl Run<'_> {
    fn temperatures(&self) -> &[Observables] {
        &self.finished.sampled.temperatures
    }

    fn json(&self) -> Value {
        let Finished { sampled, backend, seconds, .. } = &self.finished;
        let mut keys = json!(sampled);
        keys["warnings"] = json!([&self.input.warnings[..], &sampled.warnings].concat());
        (keys["problem"], keys["vertices"]) =
            (json!(self.title), json!(self.input.task.problem.vertex_count()));
        (keys["backend"], keys["seconds"]) = (json!(name_of(backend)), json!(seconds));
        keys
    }
}

/// The keys are those of the first problem, and any others' are under `others`.
pub fn report(runs: &[Run]) -> Result<Report> {
    let mut report = Report::new();
    report.keys_of(&runs[0].json())?;
    for run in runs {
        let Finished { sampled, seconds, unwritten, .. } = &run.finished;
        let place = if runs.len() > 1 { format!("{}: ", run.title) } else { String::new() };
        sampled.warnings.iter().for_each(|warning| console::warn(format_args!("{place}{warning}")));
        let (samples, replicas) = (run.temperatures()[0].samples, sampled.replicas);
        report.line("", format_args!(
            "{}: {samples} samples at each temperature from {replicas} replicas, in {seconds:.3} s",
            run.title
        ));
        table(run.temperatures()).iter().for_each(|line| report.line("", line));
        report.attempt(unwritten.as_ref().map_or(Ok(()), |cause| Err(anyhow!("{cause}"))));
        if let Some(fault) = &sampled.fault {
            report.fail(format_args!("{fault}\nThe samples are those from before the fault"));
        }
    }
    let mut crossings = Vec::new();
    for pair in runs.windows(2) {
        let (a, b) = (&pair[0].title, &pair[1].title);
        let found = binder_crossing(pair[0].temperatures(), pair[1].temperatures());
        let place = found.map_or("do not clearly cross".to_owned(), |at| {
            format!("cross at T = {}", with_error(at))
        });
        report.line("", format_args!("The Binder cumulants of {a} and {b} {place}"));
        crossings.push(json!({
            "problems": [a, b],
            "temperature": found.map(|at| at.value),
            "temperature_error": found.map(|at| at.error),
        }));
    }
    if runs.len() > 1 {
        report.key("others", Vec::from_iter(runs[1..].iter().map(Run::json)));
        report.key("crossings", crossings);
    }
    Ok(report)
}

fn table(all: &[Observables]) -> Vec<String> {
    let swaps = all.iter().any(|one| one.swap_rate.is_some());
    let headings = ["T"].into_iter().chain(AVERAGES).chain(["tau", "burn-in", "thin"]);
    let mut rows =
        vec![Vec::from_iter(headings.chain(swaps.then_some("swaps")).map(str::to_owned))];
    for one in all {
        let brief =
            |value: f64| if value.is_finite() { format!("{value:.2}") } else { "-".to_owned() };
        let mut row = vec![rounded(one.temperature)];
        row.extend(one.averages().map(|average| with_error(average.1)));
        row.push(brief(one.energy_tau.max(one.order_tau)));
        row.extend([one.burn_in, one.thin].map(|sweeps| sweeps.to_string()));
        row.extend(swaps.then(|| brief(one.swap_rate.unwrap_or(f64::NAN))));
        rows.push(row);
    }
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths = Vec::from_iter((0..rows[0].len()).map(width));
    let line = |row: &Vec<String>| {
        Vec::from_iter(row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:>width$}")))
            .join("  ")
    };
    rows.iter().map(line).collect()
}

/// A value down to the second digit of its error.
fn with_error(Measured { value, error, .. }: Measured) -> String {
    if !value.is_finite() {
        return "-".to_owned();
    }
    match 1.0 - error.log10().floor() {
        decimals @ -9.0..=9.0 => format!("{value:.0$} ± {error:.0$}", decimals.max(0.0) as usize),
        decimals if decimals.is_finite() && error > 1e-12 * value.abs() => {
            format!("{value:.5e} ± {error:.1e}")
        }
        _ => rounded(value),
    }
}

pub fn plot(runs: &[Run]) -> Result<String> {
    let chart = |title: &str, label: &str, of: &dyn Fn(&Run, &Observables) -> Estimate| {
        let curve = |(number, run): (usize, &Run)| {
            let mut points = Vec::from_iter(
                run.temperatures().iter().map(|one| (one.temperature, of(run, one))),
            );
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            Series::new(&run.title, color(number), Stroke::Joined, points)
        };
        let series = runs.iter().enumerate().map(curve).collect();
        Panel::Chart(Chart {
            title: title.to_owned(),
            x: Axis::linear("T"),
            y: Axis::linear(label),
            series,
        })
    };
    let titles = [
        ("Energy", "objective / N"),
        ("Specific heat", "C"),
        ("Order parameter", "m"),
        ("Susceptibility", "χ"),
        ("Binder cumulant", "U"),
    ];
    let mut panels =
        Vec::from_iter(titles.into_iter().enumerate().map(|(place, (title, label))| {
            chart(title, label, &|run, one| {
                let Measured { value, error, .. } = one.averages()[place].1;
                let size =
                    if place == 0 { run.input.task.problem.vertex_count() as f64 } else { 1.0 };
                Estimate { value: value / size, margin: error.max(0.0) / size }
            })
        }));
    let time = |_: &Run, one: &Observables| one.energy_tau.max(one.order_tau).into();
    panels.push(chart("Autocorrelation time", "samples", &time));
    let title = "Thermal averages, with one standard error".to_owned();
    Ok(Figure { title, columns: 3, panels }.svg()?)
}
