//! The final cut by the length of the anneal, under mean-field and strict constraints.

use pdit_model::Proposal;

use super::INTERVALS;
use super::cases::{Case, Ending, GEOMETRIC};
use crate::figure::{self, Axis, Chart, Figure, Panel, Stroke, color};
use crate::lab::{Finished, Lab, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, mean, percent_above};
use crate::table::{Row, Table};
use crate::{Error, Size};

/// The paper's rule on each back end, strict first, and then the rule that pdit adds.
const METHODS: [(&str, Solver, Proposal); 4] = [
    ("strict", Solver::Strict, Proposal::Ring),
    ("float", Solver::Float, Proposal::Ring),
    ("sim", Solver::Sim, Proposal::Ring),
    ("sim, neighbour rule", Solver::Sim, Proposal::Neighbour),
];
/// By k, how far the paper's MFC lies from strict on 4elt, in percent.
const PAPER_GAPS: [(usize, f64); 2] = [(4, 2.8), (32, 0.7)];

/// The lengths of a case's anneals, and the trials at each.
fn plan(size: Size, case: &Case) -> (&'static [u64], u64) {
    let (quick, full) = (&[10, 40][..], &[100, 1000, 10_000, 100_000, 1_000_000][..]);
    match case.parts() {
        3 => size.pick((quick, 4), (&[100, 300, 1000, 3000, 10_000], 64), (full, 100)),
        4 => size.pick((quick, 4), (&[100, 300, 1000, 3000], 48), (full, 100)),
        _ => size.pick((quick, 4), (&[100, 300, 1000, 3000], 12), (full, 100)),
    }
}

/// The trials of one method at one length.
struct Point<'a> {
    case: &'a Case,
    sweeps: u64,
    method: usize,
    endings: &'a [Ending],
    /// The mean cut above strict's, in percent; `None` for strict itself.
    gap: Option<Estimate>,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let mut warnings = Vec::new();
    let cases = Case::cube_and_meshes(lab.options, &[4, 32], GEOMETRIC, &mut warnings)?;
    let (mut settings, mut series) = (Vec::new(), Vec::new());
    for case in &cases {
        let (lengths, trials) = plan(lab.options.size, case);
        for &sweeps in lengths {
            settings.push((case, sweeps));
            series.extend(METHODS.map(|(_, solver, proposal)| {
                let mut series = case.series(solver, sweeps, trials);
                series.design.proposal = proposal;
                series
            }));
        }
    }
    let record = |trial: Finished| Ending::of(trial.series.problem, &trial.replica.states);
    let results = lab.run_series(&series, &record)?;
    let mut points = Vec::new();
    for (&(case, sweeps), results) in settings.iter().zip(results.chunks(METHODS.len())) {
        for (method, endings) in results.iter().enumerate() {
            let gap = (method > 0).then(|| percent_above(&cuts(endings), &cuts(&results[0])));
            points.push(Point { case, sweeps, method, endings, gap });
        }
    }
    Ok(Findings { warnings, ..findings(&points) })
}

fn findings(points: &[Point]) -> Findings {
    let by_case = || points.chunk_by(|a, b| std::ptr::eq(a.case, b.case));
    let longest = by_case().flat_map(|points| &points[points.len() - METHODS.len()..]);
    let panels = by_case().map(cut_panel).chain(by_case().map(gap_panel)).collect();
    let title = "Final cut by the length of the anneal";
    let notes = [
        INTERVALS,
        "Cuts are means over all trials, balanced or not.",
        "The gap is the mean cut's distance above strict's; the paper gives its size alone.",
    ];
    Findings {
        tables: vec![Table::new("quality", "The longest anneals", longest.map(with_paper))],
        data: vec![Table::new("quality-lengths", title, points.iter().map(with_balanced_cut))],
        figures: vec![(
            "quality",
            Figure { title: title.into(), columns: by_case().count(), panels },
        )],
        notes: notes.map(str::to_owned).to_vec(),
        ..Findings::default()
    }
}

fn cuts(endings: &[Ending]) -> Vec<f64> {
    endings.iter().map(|ending| ending.cut).collect()
}

fn balanced_cuts(point: &Point) -> Vec<f64> {
    point.endings.iter().filter(|ending| ending.is_balanced).map(|ending| ending.cut).collect()
}

fn row(point: &Point) -> Row {
    Row::new()
        .text("graph", &point.case.graph)
        .count("k", point.case.parts() as u64)
        .text("solver", METHODS[point.method].0)
        .count("sweeps", point.sweeps)
        .count("trials", point.endings.len() as u64)
        .count("balanced", balanced_cuts(point).len() as u64)
        .estimate("imbalance_percent", mean(point.endings.iter().map(|end| end.imbalance)), 2)
        .estimate("cut", mean(cuts(point.endings)), 1)
        .estimate("gap_percent", point.gap, 2)
}

fn with_paper(point: &Point) -> Row {
    let is_published = point.case.is_papers && METHODS[point.method].1 == Solver::Float;
    let paper = PAPER_GAPS.iter().find(|gap| is_published && gap.0 == point.case.parts());
    row(point).number("paper_gap", paper.map(|gap| gap.1), 1)
}

fn with_balanced_cut(point: &Point) -> Row {
    row(point).estimate("balanced_cut", mean(balanced_cuts(point)), 1)
}

fn cut_panel(points: &[Point]) -> Panel {
    panel(points, Axis::log("mean cut"), |point| Some(mean(cuts(point.endings))))
}

fn gap_panel(points: &[Point]) -> Panel {
    let of_ring_rule = |p: &Point| p.gap.filter(|_| METHODS[p.method].2 == Proposal::Ring);
    panel(points, Axis::linear("mean cut above strict's (%)"), of_ring_rule)
}

fn panel(points: &[Point], y: Axis, value: impl Fn(&Point) -> Option<Estimate>) -> Panel {
    let curve = |method: usize| {
        let own = points.iter().filter(|point| point.method == method);
        let values: Vec<_> = own.filter_map(|p| Some((p.sweeps as f64, value(p)?))).collect();
        let name = METHODS[method].0;
        (!values.is_empty())
            .then(|| figure::Series::new(name, color(method), Stroke::Joined, values))
    };
    let series = (0..METHODS.len()).filter_map(curve).collect();
    Panel::Chart(Chart { title: points[0].case.title(), x: Axis::log("sweeps"), y, series })
}
