//! The λ and α at which the controller oscillates.

use pdit_model::TracePoint;
use plotters::style::WHITE;
use serde::{Deserialize, Serialize};

use super::INTERVALS;
use super::cases::{Case, Ending, LINEAR};
use crate::Error;
use crate::figure::{self, Axis, Chart, Figure, INK, Panel, Picture, Shape, Stroke, blend, color};
use crate::lab::{Finished, Lab, Series, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, mean};
use crate::table::{Row, Table};

/// λ, in multiples of the paper's.
const GAINS: [f64; 6] = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
const RATES: usize = 6;
/// A part swings when it goes from this fraction above its share to as far below, or back.
const SWING: f64 = 0.25;
/// A setting oscillates if a part swings this often in 1,000 sweeps.
const OSCILLATING: f64 = 5.0;
/// With this many, the swings come every few sweeps rather than in a passing spell.
const PERSISTENT: f64 = 100.0;
/// The points of each trial's curves.
const POINTS: usize = 50;

fn rates(case: &Case) -> [f64; RATES] {
    [0.01, 0.03, case.alpha, 0.25, 0.5, 1.0]
}

#[derive(Serialize, Deserialize)]
struct Trial {
    ending: Ending,
    /// For one part, in 1,000 sweeps.
    swings: f64,
    /// The mean cut and imbalance in each of [`POINTS`] stretches of the anneal.
    course: Vec<[f64; 2]>,
}

fn record(Finished { series, replica, .. }: Finished) -> Trial {
    let (problem, trace) = (series.problem, &replica.trace);
    let share = problem.vertex_count() as f64 / problem.states as f64;
    let of_part = |part: usize| swings(trace.iter().map(|p| p.populations[part] as f64 / share));
    let average = |stretch: &[TracePoint]| {
        let imbalances =
            stretch.iter().map(|p| problem.imbalance(&problem.constraints[0], &p.populations));
        [mean(stretch.iter().map(|point| point.cost)).value, mean(imbalances).value]
    };
    Trial {
        ending: Ending::of(problem, &replica.states),
        swings: 1000.0 * mean((0..problem.states).map(of_part)).value / trace.len() as f64,
        course: trace.chunks(trace.len() / POINTS).map(average).collect(),
    }
}

/// From a part's size after each sweep, in shares. Noise and slow drift count for nothing.
fn swings(sizes: impl Iterator<Item = f64>) -> f64 {
    let extremes = sizes.filter(|size| (size - 1.0).abs() > SWING);
    let sides: Vec<bool> = extremes.map(|size| size > 1.0).collect();
    sides.windows(2).filter(|pair| pair[0] != pair[1]).count() as f64
}

/// The trials at one λ and α.
struct Cell<'a> {
    case: &'a Case,
    lambda: f64,
    alpha: f64,
    sweeps: u64,
    trials: Vec<Trial>,
}

impl Cell<'_> {
    fn mean(&self, of: impl Fn(&Trial) -> f64) -> Estimate {
        mean(self.trials.iter().map(of))
    }

    fn oscillates(&self) -> bool {
        self.mean(|trial| trial.swings).value >= OSCILLATING
    }

    fn is_papers(&self) -> bool {
        self.case.is_papers && (self.lambda, self.alpha) == (self.case.lambda, self.case.alpha)
    }
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let (sweeps, trials) = lab.options.size.pick((50, 2), (2000, 4), (100_000, 10));
    let mut warnings = Vec::new();
    let cases = Case::cube_and_meshes(lab.options, &[5], LINEAR, &mut warnings)?;
    let (mut cells, mut series) = (Vec::new(), Vec::new());
    for case in &cases {
        for (lambda, alpha) in GAINS.iter().flat_map(|g| rates(case).map(|a| (g * case.lambda, a)))
        {
            let mut one = case.series(Solver::Float, sweeps, trials);
            (one.anneal.lambda, one.anneal.alpha) = (vec![lambda], alpha);
            series.push(Series { trace_every: Some(1), ..one });
            cells.push(Cell { case, lambda, alpha, sweeps, trials: Vec::new() });
        }
    }
    for (cell, trials) in cells.iter_mut().zip(lab.run_series(&series, &record)?) {
        cell.trials = trials;
    }
    let title =
        format!("Where the loop oscillates: {trials} anneals of {sweeps} sweeps on `float`");
    Ok(Findings { warnings, ..findings(&title, &cells) })
}

fn findings(title: &str, cells: &[Cell]) -> Findings {
    let grids = || cells.chunks(GAINS.len() * RATES);
    let map = Figure {
        title: "Final cut and imbalance (blue: steady; yellow: swings at times; red: persistently; *: paper)".into(),
        columns: 2,
        panels: grids().map(|grid| Panel::Picture(map(grid))).collect(),
    };
    let by_gain = |gain| grids().flat_map(move |grid| courses(&grid[gain * RATES..][..RATES]));
    let courses = Figure {
        title: "Cut and imbalance during the anneal".into(),
        columns: 2 * grids().count(),
        panels: (0..GAINS.len()).flat_map(by_gain).collect(),
    };
    let rule = format!(
        "A setting oscillates if a part swings between {}% above and below its share {OSCILLATING} \
         times or more in 1,000 sweeps.",
        100.0 * SWING
    );
    let claim = "The paper gives no figures: only that a larger lambda needs a smaller alpha, and \
                 that too small an alpha costs little.";
    Findings {
        tables: vec![Table::new("stability", title, cells.chunks(RATES).map(summary))],
        data: vec![Table::new("stability-grid", title, cells.iter().map(row))],
        figures: vec![("stability", map), ("stability-courses", courses)],
        notes: vec![INTERVALS.into(), rule, claim.into()],
        warnings: Vec::new(),
    }
}

fn heading(cell: &Cell) -> Row {
    Row::new().text("graph", &cell.case.graph).count("k", cell.case.parts() as u64).number(
        "lambda",
        cell.lambda,
        5,
    )
}

/// The cells of one λ, from the smallest α.
fn summary(cells: &[Cell]) -> Row {
    let stable = cells.iter().take_while(|cell| !cell.oscillates()).last();
    let cut = |cell: &Cell| cell.mean(|trial| trial.ending.cut);
    let imbalance = |cell: &Cell| cell.mean(|trial| trial.ending.imbalance).value;
    heading(&cells[0])
        .number("paper_alpha", cells.iter().find(|c| c.is_papers()).map(|cell| cell.alpha), 3)
        .number("oscillates_from_alpha", cells.iter().find(|c| c.oscillates()).map(|c| c.alpha), 3)
        .number("stable_up_to_alpha", stable.map(|cell| cell.alpha), 3)
        .estimate("cut_there", stable.map(cut), 0)
        .estimate("cut_at_0.01", cut(&cells[0]), 0)
        .number("imbalance_there_percent", stable.map(imbalance), 1)
        .number("imbalance_at_0.01_percent", imbalance(&cells[0]), 1)
}

fn row(cell: &Cell) -> Row {
    heading(cell)
        .number("alpha", cell.alpha, 3)
        .flag("oscillates", cell.oscillates())
        .estimate("swings_in_1000_sweeps", cell.mean(|trial| trial.swings), 1)
        .estimate("cut", cell.mean(|trial| trial.ending.cut), 1)
        .estimate("imbalance_percent", cell.mean(|trial| trial.ending.imbalance), 2)
        .count("balanced", cell.trials.iter().filter(|t| t.ending.is_balanced).count() as u64)
}

/// A number to two digits.
fn short(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// One case's grid, with λ rising upwards and α to the right.
fn map(grid: &[Cell]) -> Picture {
    const WIDTH: f64 = 1.35;
    let text = |column: f64, row: f64, text: String| Shape::Text((column * WIDTH, -row), text, INK);
    let mut shapes = vec![text(-0.5, 6.2, "λ".into()), text(3.0, -0.6, "α".into())];
    for (index, cell) in grid.iter().enumerate() {
        let (column, row) = ((index % RATES) as f64, (index / RATES) as f64);
        let fill = match cell.mean(|trial| trial.swings).value {
            PERSISTENT.. => blend(WHITE, color(3), 0.65),
            OSCILLATING.. => blend(WHITE, color(1), 0.35),
            _ => blend(WHITE, color(0), 0.2),
        };
        let corners = [(column * WIDTH, -row - 0.96), ((column + 0.97) * WIDTH, -row)];
        let [cut, imbalance] = [|end: Ending| end.cut, |end: Ending| end.imbalance]
            .map(|of| cell.mean(|trial| of(trial.ending)).value);
        let mark = if cell.is_papers() { "*" } else { "" };
        shapes.push(Shape::Box(corners, fill));
        shapes.push(text(column + 0.5, row + 0.66, format!("{cut:.0}{mark}")));
        shapes.push(text(column + 0.5, row + 0.3, format!("{}%", short(imbalance))));
        if row == 0.0 {
            shapes.push(text(column + 0.5, -0.25, cell.alpha.to_string()));
        }
        if column == 0.0 {
            shapes.push(text(-0.5, row + 0.5, short(cell.lambda).to_string()));
        }
    }
    Picture { title: grid[0].case.title(), shapes }
}

/// The cells of one λ, a curve for each α.
fn courses(cells: &[Cell]) -> [Panel; 2] {
    [(0, "mean cut"), (1, "mean imbalance (%)")].map(|(which, label)| {
        let curve = |(hue, cell): (usize, &Cell)| {
            let points = (0..POINTS).map(|point| {
                let sweep = (point as f64 + 0.5) * cell.sweeps as f64 / POINTS as f64;
                (sweep, cell.mean(|trial| trial.course[point][which]).value)
            });
            figure::Series::new(&format!("α = {}", cell.alpha), color(hue), Stroke::Line, points)
        };
        Panel::Chart(Chart {
            title: format!("{}, λ = {}", cells[0].case.title(), short(cells[0].lambda)),
            x: Axis::linear("sweep"),
            y: Axis::log(label),
            series: cells.iter().enumerate().map(curve).collect(),
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_wide_reversals_are_swings() {
        assert_eq!(swings([1.5, 1.0, 0.5, 0.4, 1.0, 1.3].into_iter()), 2.0);
        assert_eq!(swings([1.2, 0.8, 1.2, 0.8].into_iter()), 0.0);
        assert_eq!(swings([1.0, 2.0, 1.1, 3.0].into_iter()), 0.0);
    }
}
