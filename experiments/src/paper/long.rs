//! The anneals of `quality` on the simulator alone, made far longer, beside the default solver's cut.

use std::time::Duration;

use pdit_model::Proposal;
use pdit_sim::engine::Sim;
use pdit_solve::{Kind, Plan, Quiet, Settings, Task, solve};

use super::INTERVALS;
use super::cases::{Case, Ending, GEOMETRIC};
use crate::Error;
use crate::figure::{Axis, Chart, Figure, GREY, Panel, Series, Stroke, color};
use crate::lab::{Finished, Lab, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, mean};
use crate::table::{Row, Table};

const RULES: [(&str, Proposal); 2] = [("ring", Proposal::Ring), ("neighbour", Proposal::Neighbour)];
const LENGTHS: [u64; 5] = [1000, 10_000, 100_000, 1_000_000, 10_000_000];

/// The trials of one rule at one length.
struct Point<'a> {
    rule: &'a str,
    sweeps: u64,
    endings: &'a [Ending],
}

impl Point<'_> {
    fn mean_cut(&self) -> Estimate {
        mean(self.endings.iter().map(|ending| ending.cut))
    }

    fn row(&self, case: &Case, default_cut: f64) -> Row {
        let balanced = || self.endings.iter().filter(|ending| ending.is_balanced);
        Row::new()
            .text("graph", &case.graph)
            .count("k", case.parts() as u64)
            .text("rule", self.rule)
            .count("sweeps", self.sweeps)
            .count("trials", self.endings.len() as u64)
            .count("balanced", balanced().count() as u64)
            .estimate("cut", self.mean_cut(), 1)
            .number("best_balanced_cut", balanced().map(|ending| ending.cut).reduce(f64::min), 0)
            .number("default_solver_cut", default_cut, 0)
    }
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let mut warnings = Vec::new();
    let mut cases = Case::cube_and_meshes(lab.options, &[4, 32], GEOMETRIC, &mut warnings)?;
    // The cube only stands in for a missing mesh: short anneals already reach its best cut.
    cases.drain(..usize::from(cases.len() > 1));
    let lengths = lab.options.size.pick(&[10, 40][..], &LENGTHS[..4], &LENGTHS);
    let settings =
        || RULES.iter().flat_map(|rule| lengths.iter().map(move |&sweeps| (rule, sweeps)));
    let mut series = Vec::new();
    for case in &cases {
        series.extend(settings().map(|(rule, sweeps)| {
            let mut series = case.series(Solver::Sim, sweeps, Solver::Sim.lanes());
            series.design.proposal = rule.1;
            series
        }));
    }
    let record = |trial: Finished| Ending::of(trial.series.problem, &trial.replica.states);
    let results = lab.run_series(&series, &record)?;
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for (case, results) in cases.iter().zip(results.chunks(settings().count())) {
        let points = settings().zip(results);
        let points = Vec::from_iter(points.map(|((rule, sweeps), endings)| Point {
            rule: rule.0,
            sweeps,
            endings,
        }));
        let default_cut = default_cut(case, lab.options.seed)?;
        rows.extend(points.iter().map(|point| point.row(case, default_cut)));
        panels.push(panel(case, &points, default_cut));
    }
    let title = "Long flat anneals, beside the default solver";
    let notes = [INTERVALS, "`cut` is the mean over all trials, balanced or not."];
    Ok(Findings {
        tables: vec![Table::new("long", title, rows)],
        figures: vec![("long", Figure { title: title.into(), columns: panels.len(), panels })],
        notes: notes.map(str::to_owned).to_vec(),
        warnings,
        ..Findings::default()
    })
}

/// What `pdit partition` cuts within the same bound, with no other flag.
fn default_cut(case: &Case, seed: u64) -> Result<f64, Error> {
    let task = Task { problem: case.problem.clone(), kind: Kind::General { maximise: false } };
    let settings = Settings { seed: Some(seed), ..Settings::default() };
    let plan = Plan::new(&task, &settings, Duration::ZERO, &Quiet)?;
    Ok(solve(&plan, &mut Sim::new(), &Quiet)?.cost)
}

fn panel(case: &Case, points: &[Point], default_cut: f64) -> Panel {
    let curve = |(index, own): (usize, &[Point])| {
        let cuts = own.iter().map(|point| (point.sweeps as f64, point.mean_cut()));
        Series::new(&format!("{} rule", own[0].rule), color(index), Stroke::Joined, cuts)
    };
    let mut series =
        Vec::from_iter(points.chunk_by(|a, b| a.rule == b.rule).enumerate().map(curve));
    let ends = [&points[0], &points[points.len() - 1]];
    let level = ends.map(|point| (point.sweeps as f64, default_cut));
    series.push(Series::new("default solver", GREY, Stroke::Dashed, level));
    Panel::Chart(Chart {
        title: case.title(),
        x: Axis::log("sweeps"),
        y: Axis::log("mean cut"),
        series,
    })
}
