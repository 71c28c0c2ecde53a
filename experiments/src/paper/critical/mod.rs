//! The critical temperature of the 2-D Potts model, from the steepest rise of its magnetisation.

mod scan;
mod slope;

use std::ops::RangeInclusive;

use pdit_model::arithmetic::BetaFormat;
use pdit_model::{Anneal, Design, Partitioning, Problem, Stair, State};
use serde::{Deserialize, Serialize};

use super::INTERVALS;
use super::cases::lattice;
use crate::figure::lattice::plane;
use crate::figure::{self, Axis, Chart, Figure, INK, Panel, Stroke, color};
use crate::lab::{Finished, Lab, Series, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, mean, proportion};
use crate::table::{Row, Table};
use crate::{Error, Size};
use slope::Slope;

const SIDES: [usize; 3] = [8, 16, 32];
/// The paper's trials of each lattice.
const TRIALS: usize = 10;
/// The side of the lattices that are drawn.
const PORTRAIT: usize = 100;

/// A number of states, with the paper's curve `Tc(L) = Tc(∞) + a·L^(-1/ν)`.
#[derive(Clone, Copy)]
struct Model {
    states: usize,
    nu: f64,
    paper_a: f64,
}

const MODELS: [Model; 3] = [
    Model { states: 2, nu: 1.0, paper_a: -1.420 },
    Model { states: 3, nu: 5.0 / 6.0, paper_a: -1.662 },
    Model { states: 4, nu: 2.0 / 3.0, paper_a: -3.081 },
];

impl Model {
    /// Baxter's exact Tc(∞).
    fn limit(self) -> f64 {
        1.0 / (self.states as f64).sqrt().ln_1p()
    }

    fn shrinking(self, side: f64) -> f64 {
        side.powf(-1.0 / self.nu)
    }

    fn curve(self, a: f64, side: f64) -> f64 {
        self.limit() + a * self.shrinking(side)
    }
}

/// Each replica cools through every β in turn, on `sim`.
struct Scan {
    /// The values of β, in hundredths.
    betas: RangeInclusive<u32>,
    /// At each β, for each of the [`SIDES`].
    sweeps: [u32; 3],
    /// The magnetisation is read this often at each β.
    readings: u32,
    /// A trial's curve is the mean of this many replicas'.
    copies: usize,
}

impl Scan {
    fn new(size: Size) -> Self {
        Self {
            betas: size.pick(70..=150, 70..=150, 10..=200),
            sweeps: size.pick([10; 3], [12_000, 4000, 3000], [1_000_000; 3]),
            readings: size.pick(5, 200, 1000),
            copies: size.pick(1, 16, 1),
        }
    }

    fn betas(&self) -> Vec<f64> {
        self.betas.clone().map(|hundredths| f64::from(hundredths) / 100.0).collect()
    }

    fn series<'a>(&self, problem: &'a Problem, sweeps: u32) -> Series<'a> {
        let stairs = self.betas().into_iter().map(|beta| Stair { beta, sweeps }).collect();
        Series {
            solver: Solver::Sim,
            trials: (TRIALS * self.copies) as u64,
            trace_every: Some((sweeps / self.readings).into()),
            ..unconstrained(problem, stairs)
        }
    }
}

/// The Potts model on an open square. Its constraint, whose λ is 0, is part of a checkpoint's
/// fingerprint.
fn square(model: Model, side: usize) -> Problem {
    let graph = lattice(&format!("grid:{side}x{side}"));
    Partitioning::new(model.states, 0.0).problem(graph).expect("there are more sites than states")
}

fn unconstrained(problem: &Problem, stairs: Vec<Stair>) -> Series<'_> {
    Series {
        problem,
        solver: Solver::Float,
        design: Design { beta_format: Some(BetaFormat::widest(12)), ..Design::PAPER },
        anneal: Anneal { stairs, lambda: vec![0.0], eta: Vec::new(), alpha: 1.0, target: None },
        trials: 1,
        trace_every: None,
    }
}

/// What a scan's replica gives, or else a portrait's.
#[derive(Serialize, Deserialize)]
struct Record {
    /// At each β.
    magnetisations: Vec<f64>,
    states: Vec<State>,
}

/// The magnetisation of one lattice in each trial, by β.
fn curves(scan: &Scan, records: &[Record]) -> Vec<Vec<f64>> {
    let pooled = |copies: &[Record]| {
        let at = |index| mean(copies.iter().map(|copy| copy.magnetisations[index])).value;
        (0..copies[0].magnetisations.len()).map(at).collect()
    };
    records.chunks(scan.copies).map(pooled).collect()
}

/// The result for one number of states. Lists go by the [`SIDES`].
struct Measurement {
    model: Model,
    betas: Vec<f64>,
    curves: Vec<Vec<Vec<f64>>>,
}

impl Measurement {
    fn temperature(&self, slope: Slope, lattice: usize) -> Estimate {
        mean(self.curves[lattice].iter().map(|curve| slope.steepest(&self.betas, curve)))
    }

    /// Tc by `L^(-1/ν)`.
    fn scaling(&self, slope: Slope) -> [(f64, Estimate); 3] {
        std::array::from_fn(|n| (self.model.shrinking(SIDES[n] as f64), self.temperature(slope, n)))
    }

    fn a(&self, slope: Slope) -> Estimate {
        let shift = |tc: Estimate| Estimate { value: tc.value - self.model.limit(), ..tc };
        proportion(&self.scaling(slope).map(|(x, temperature)| (x, shift(temperature))))
    }

    fn magnetisations(&self, lattice: usize) -> impl Iterator<Item = (f64, Estimate)> {
        let at =
            move |index| mean(self.curves[lattice].iter().map(|curve: &Vec<f64>| curve[index]));
        self.betas.iter().enumerate().map(move |(index, &beta)| (beta, at(index)))
    }

    fn heading(&self, lattice: usize) -> Row {
        Row::new().count("Q", self.model.states as u64).count("L", SIDES[lattice] as u64)
    }

    fn temperature_row(&self, lattice: usize) -> Row {
        let paper = self.model.curve(self.model.paper_a, SIDES[lattice] as f64);
        let [by_beta, by_temperature] = Slope::BOTH.map(|slope| self.temperature(slope, lattice));
        self.heading(lattice)
            .number("paper_Tc", paper, 4)
            .estimate("Tc", by_beta, 4)
            .estimate("difference_percent", by_beta.percent_from(paper), 2)
            .estimate("Tc_by_T", by_temperature, 4)
            .estimate("difference_by_T_percent", by_temperature.percent_from(paper), 2)
    }

    fn fit_row(&self) -> Row {
        Row::new()
            .count("Q", self.model.states as u64)
            .number("paper_a", self.model.paper_a, 3)
            .estimate("a", self.a(Slope::Beta), 3)
            .estimate("a_by_T", self.a(Slope::Temperature), 3)
    }

    fn magnetisation_rows(&self, lattice: usize) -> impl Iterator<Item = Row> {
        self.magnetisations(lattice).map(move |(beta, value)| {
            self.heading(lattice).number("beta", beta, 2).estimate("magnetisation", value, 4)
        })
    }

    fn magnetisation_chart(&self) -> Panel {
        let curve = |n: usize| {
            let label = format!("L = {}", SIDES[n]);
            figure::Series::new(&label, color(3 + n), Stroke::Line, self.magnetisations(n))
        };
        Panel::Chart(Chart {
            title: format!("Q = {}", self.model.states),
            x: Axis::linear("β"),
            y: Axis::linear("magnetisation, m"),
            series: (0..SIDES.len()).map(curve).collect(),
        })
    }

    fn scaling_chart(&self) -> Panel {
        let (model, ends) = (self.model, [f64::INFINITY, SIDES[0] as f64]);
        let line = |a: f64| ends.map(|side| (model.shrinking(side), model.curve(a, side)));
        let mut series =
            vec![figure::Series::new("paper", INK, Stroke::Dashed, line(model.paper_a))];
        for slope in Slope::BOTH {
            let (label, color) = (format!("peak of {}", slope.name()), color(slope as usize));
            series.push(figure::Series::new("", color, Stroke::Line, line(self.a(slope).value)));
            series.push(figure::Series::new(&label, color, Stroke::Dots, self.scaling(slope)));
        }
        let title = format!("Q = {}: L = 32, 16 and 8, and the fits", model.states);
        Panel::Chart(Chart {
            title, x: Axis::linear("L^(-1/ν)"), y: Axis::linear("Tc(L)"), series
        })
    }
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let scan = Scan::new(lab.options.size);
    let squares = MODELS.map(|model| SIDES.map(|side| square(model, side)));
    let portraits = MODELS.map(|model| square(model, PORTRAIT));
    let mut pictured = Vec::new();
    for (model, problem) in MODELS.iter().zip(&portraits) {
        let beta = 1.0 / model.curve(model.paper_a, PORTRAIT as f64);
        let sweeps = lab.options.size.pick(10, 10_000, 1_000_000);
        pictured.push(unconstrained(problem, vec![Stair { beta, sweeps }]));
    }
    let lattices = squares.iter().flat_map(|squares| squares.iter().zip(scan.sweeps));
    let scans = Vec::from_iter(lattices.map(|(problem, sweeps)| scan.series(problem, sweeps)));
    let seed = lab.options.seed;
    let portrait =
        |done: Finished| Record { magnetisations: Vec::new(), states: done.replica.states };
    let mut batches = Vec::from_iter(pictured.iter().map(|series| series.batches(seed, &portrait)));
    batches.extend(scans.iter().map(|series| {
        series.batches_of(move |trials, monitor| {
            let record = |magnetisations| Record { magnetisations, states: Vec::new() };
            let curves = scan::magnetisations(series, seed, trials, monitor)?;
            Ok(curves.map(|all| all.into_iter().map(record).collect()))
        })
    }));
    let results = lab.run(batches)?;
    let (portraits, scanned) = results.split_at(MODELS.len());
    let measure = |(model, lattices): (Model, &[Vec<Record>])| Measurement {
        model,
        betas: scan.betas(),
        curves: lattices.iter().map(|records| curves(&scan, records)).collect(),
    };
    let all: Vec<_> = MODELS.into_iter().zip(scanned.chunks(SIDES.len())).map(measure).collect();
    let mut findings = findings(&all);
    findings.figures.push(("critical-states", gallery(portraits)));
    Ok(findings)
}

fn findings(all: &[Measurement]) -> Findings {
    let lattices =
        || all.iter().flat_map(|one| (0..SIDES.len()).map(move |lattice| (one, lattice)));
    let temperatures = lattices().map(|(one, lattice)| one.temperature_row(lattice));
    let magnetisations = lattices().flat_map(|(one, lattice)| one.magnetisation_rows(lattice));
    let fits = all.iter().map(Measurement::fit_row);
    let curves = all.iter().map(Measurement::magnetisation_chart);
    let panels = curves.chain(all.iter().map(Measurement::scaling_chart)).collect();
    let title = "The 2-D Potts model's critical point".into();
    let slopes = "Tc is where the magnetisation is steepest against β, as the paper's text has it. \
                  `By T` takes the slope against T instead.";
    Findings {
        tables: vec![
            Table::new("critical", "Tc(L) on `sim`, beside the paper's fitted curve", temperatures),
            Table::new("critical-fit", "The fit Tc(L) = Tc(∞) + a·L^(-1/ν)", fits),
        ],
        data: vec![Table::new("critical-magnetisation", "Magnetisation", magnetisations)],
        figures: vec![("critical", Figure { title, columns: MODELS.len(), panels })],
        notes: vec![INTERVALS.into(), slopes.into()],
        warnings: Vec::new(),
    }
}

fn gallery(portraits: &[Vec<Record>]) -> Figure {
    let panel = |(model, records): (&Model, &Vec<Record>)| {
        Panel::Picture(plane(&format!("Q = {}", model.states), [PORTRAIT; 2], &records[0].states))
    };
    Figure {
        title: format!("States at the paper's Tc({PORTRAIT})"),
        columns: 3,
        panels: MODELS.iter().zip(portraits).map(panel).collect(),
    }
}
