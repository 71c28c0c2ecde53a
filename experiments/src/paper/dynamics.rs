//! Cut and imbalance during an anneal, under mean-field and strict constraints.

use serde::{Deserialize, Serialize};

use super::INTERVALS;
use super::cases::{Case, Ending, LINEAR};
use crate::Error;
use crate::figure::{self, Axis, Chart, Figure, Panel, Stroke};
use crate::lab::{Finished, Lab, Series, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, mean, percent_above};
use crate::table::{Row, Table};

/// The points of each trial's trace.
const POINTS: usize = 100;
/// How far the paper's MFC lies from strict on 4elt, in percent: at the end, and at most.
const PAPER_GAPS: (f64, f64) = (1.02, 2.25);

#[derive(Serialize, Deserialize)]
struct Trial {
    cuts: Vec<f64>,
    imbalances: Vec<f64>,
    is_balanced: bool,
}

fn record(Finished { series, replica, .. }: Finished) -> Trial {
    let (balance, points) = (&series.problem.constraints[0], replica.trace.iter());
    Trial {
        cuts: points.clone().map(|point| point.cost).collect(),
        imbalances: points
            .map(|point| series.problem.imbalance(balance, &point.populations))
            .collect(),
        is_balanced: Ending::of(series.problem, &replica.states).is_balanced,
    }
}

/// The means over trials after one sweep.
struct Point {
    sweep: u64,
    cut: Estimate,
    imbalance: Estimate,
    /// The cut above strict's, in percent; `None` for strict itself.
    gap: Option<Estimate>,
}

struct Curve<'a> {
    case: &'a Case,
    solver: Solver,
    trials: &'a [Trial],
    points: Vec<Point>,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let (sweeps, trials) = lab.options.size.pick((100, 4), (2000, 96), (1_000_000, 100));
    let every = sweeps / POINTS as u64;
    let mut warnings = Vec::new();
    let cases = Case::cube_and_meshes(lab.options, &[5], LINEAR, &mut warnings)?;
    let series: Vec<Series> = (cases.iter())
        .flat_map(|case| Solver::ALL.map(|solver| case.series(solver, sweeps, trials)))
        .map(|series| Series { trace_every: Some(every), ..series })
        .collect();
    let results = lab.run_series(&series, &record)?;
    let mut curves = Vec::new();
    for (case, results) in cases.iter().zip(results.chunks(Solver::ALL.len())) {
        for (solver, trials) in Solver::ALL.into_iter().zip(results) {
            let strict = (solver != Solver::Strict).then_some(&results[0][..]);
            let points = (0..POINTS).map(|index| point(trials, strict, index, every)).collect();
            curves.push(Curve { case, solver, trials, points });
        }
    }
    let title = format!("Means of {trials} anneals of {sweeps} sweeps");
    let panels = curves.chunks(Solver::ALL.len()).rev().flat_map(panels).collect();
    let gaps = "A gap is the mean cut's distance above strict's; the paper gives its size alone.";
    let widest = format!("The widest gap is the extreme of {POINTS} points, so noise inflates it.");
    Ok(Findings {
        tables: vec![Table::new("dynamics", &title, curves.iter().map(summary))],
        data: vec![Table::new("dynamics-sweeps", &title, curves.iter().flat_map(rows))],
        figures: vec![("dynamics", Figure { title, columns: 3, panels })],
        notes: vec![INTERVALS.into(), gaps.into(), widest],
        warnings,
    })
}

fn point(trials: &[Trial], strict: Option<&[Trial]>, index: usize, every: u64) -> Point {
    let cuts = |trials: &[Trial]| trials.iter().map(|trial| trial.cuts[index]).collect::<Vec<_>>();
    Point {
        sweep: (index as u64 + 1) * every,
        cut: mean(cuts(trials)),
        imbalance: mean(trials.iter().map(|trial| trial.imbalances[index])),
        gap: strict.map(|strict| percent_above(&cuts(trials), &cuts(strict))),
    }
}

fn heading(curve: &Curve) -> Row {
    Row::new()
        .text("graph", &curve.case.graph)
        .count("k", curve.case.parts() as u64)
        .text("solver", curve.solver.name())
}

fn summary(curve: &Curve) -> Row {
    let last = &curve.points[POINTS - 1];
    let gaps = curve.points.iter().filter_map(|point| point.gap);
    let is_published = curve.case.is_papers && curve.case.parts() == 5;
    let paper = (is_published && curve.solver == Solver::Float).then_some(PAPER_GAPS);
    heading(curve)
        .estimate("cut", last.cut, 1)
        .estimate("imbalance_percent", last.imbalance, 2)
        .count("balanced", curve.trials.iter().filter(|trial| trial.is_balanced).count() as u64)
        .estimate("final_gap_percent", last.gap, 2)
        .number("paper_final", paper.map(|gaps| gaps.0), 2)
        .estimate(
            "widest_gap_percent",
            gaps.max_by(|a, b| a.value.abs().total_cmp(&b.value.abs())),
            2,
        )
        .number("paper_widest", paper.map(|gaps| gaps.1), 2)
}

fn rows<'a>(curve: &'a Curve) -> impl Iterator<Item = Row> + 'a {
    curve.points.iter().map(|point| {
        heading(curve)
            .count("sweep", point.sweep)
            .estimate("cut", point.cut, 1)
            .estimate("imbalance_percent", point.imbalance, 2)
            .estimate("gap_percent", point.gap, 2)
    })
}

/// The curves of one case.
fn panels(curves: &[Curve]) -> [Panel; 3] {
    let panel = |what: &str, y: Axis, value: fn(&Point) -> Option<Estimate>| {
        let mut series = Vec::new();
        for curve in curves.iter().filter(|curve| value(&curve.points[0]).is_some()) {
            let points = || curve.points.iter().filter_map(|p| Some((p.sweep as f64, value(p)?)));
            let (name, color) = (curve.solver.name(), curve.solver.color());
            series.push(figure::Series::new(name, color, Stroke::Line, points()));
            // Each solver's error bars stand at sweeps of their own.
            let bars = points().skip(3 + 3 * curve.solver as usize).step_by(10);
            series.push(figure::Series::new("", color, Stroke::Dots, bars));
        }
        let title = format!("{}: {what}", curves[0].case.title());
        Panel::Chart(Chart { title, x: Axis::linear("sweep"), y, series })
    };
    [
        panel("cut", Axis::log("mean cut"), |point| Some(point.cut)),
        panel("imbalance", Axis::linear("mean imbalance (%)"), |point| Some(point.imbalance)),
        panel("gap", Axis::linear("mean cut above strict's (%)"), |point| point.gap),
    ]
}
