//! The time in which each solver has an even chance of ending at the cube's best cut.

use std::path::Path;
use std::time::Duration;

use pdit_model::State;
use serde::{Deserialize, Serialize};

use super::cases::{Case, Ending};
use crate::figure::{Axis, Chart, Color, Figure, GREY, Panel, Series, Stroke, color};
use crate::lab::tabu::Tabu;
use crate::lab::{Finished, Lab, Solver};
use crate::report::Findings;
use crate::statistics::{Estimate, Line, Score, mean};
use crate::table::{Row, Table};
use crate::{Error, Size};

const BEST_CUT: f64 = 177.0;
const CLOCK_HERTZ: f64 = 100e6;
/// Equal runs whose mean time is this many times their least were held up by other work.
const UNEVEN: f64 = 1.5;

struct Plan {
    lengths: &'static [u64],
    /// At each length, for `strict` and `float`.
    trials: u64,
    machine_trials: u64,
    tabu_milliseconds: &'static [u64],
    tabu_trials: u64,
}

fn plan(size: Size) -> Plan {
    Plan {
        lengths: size.pick(
            &[100, 300],
            &[1000, 4000, 16_000, 64_000],
            &[1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000],
        ),
        trials: size.pick(2, 40, 100),
        machine_trials: size.pick(4, 384, 1000),
        tabu_milliseconds: size.pick(
            &[20],
            &[1000, 4000, 16_000],
            &[1000, 3000, 10_000, 30_000, 100_000],
        ),
        tabu_trials: size.pick(2, 6, 100),
    }
}

#[derive(Serialize, Deserialize)]
struct Trial {
    /// `None` if Tabu's spins were not one-hot.
    ending: Option<Ending>,
    sweeps: Option<u64>,
    seconds: f64,
    cycles: Option<u64>,
}

/// The trials of one length.
struct Point {
    sweeps: Option<u64>,
    seconds: f64,
    score: Score,
    cut: Estimate,
}

impl Point {
    fn of(trials: &[Trial], seconds: fn(&Trial) -> f64) -> Self {
        let succeeded = |end: Ending| end.is_balanced && end.cut <= BEST_CUT;
        Self {
            sweeps: trials[0].sweeps,
            seconds: mean(trials.iter().map(seconds)).value,
            score: Score::of(trials.iter().map(|trial| trial.ending.is_some_and(succeeded))),
            cut: mean(trials.iter().filter_map(|trial| Some(trial.ending?.cut))),
        }
    }
}

struct Contender {
    name: &'static str,
    color: Color,
    /// Where its times come from.
    timing: &'static str,
    /// What the paper says of its t50 over the FPGA's.
    paper: &'static str,
    points: Vec<Point>,
}

pub(crate) fn run(lab: &Lab) -> Result<Findings, Error> {
    let (plan, cube, seed) = (plan(lab.options.size), Case::cube(), lab.options.seed);
    let tabu = Tabu::find(lab.options.python.as_deref().unwrap_or(Path::new("python3")));
    let mut series = Vec::new();
    for solver in Solver::ALL {
        let trials = if solver == Solver::Sim { plan.machine_trials } else { plan.trials };
        series.extend(plan.lengths.iter().map(|&sweeps| cube.series(solver, sweeps, trials)));
    }
    let annealed = |Finished { replica, seconds, .. }: Finished| Trial {
        ending: Some(Ending::of(&cube.problem, &replica.states)),
        sweeps: Some(replica.sweeps),
        seconds,
        cycles: replica.cycles,
    };
    let searched = |parts: Option<Vec<State>>, timeout: Duration| Trial {
        ending: parts.map(|parts| Ending::of(&cube.problem, &parts)),
        sweeps: None,
        seconds: timeout.as_secs_f64(),
        cycles: None,
    };
    let mut groups: Vec<_> = series.iter().map(|series| series.batches(seed, &annealed)).collect();
    if let Ok(tabu) = &tabu {
        let budgets = plan.tabu_milliseconds.iter();
        let budgets = budgets.map(|&time| (Duration::from_millis(time), plan.tabu_trials));
        groups.extend(budgets.map(|budget| tabu.batches(&cube.problem, budget, seed, &searched)));
    }
    let results = lab.run(groups)?;
    let mut findings = findings(&contenders(&results, plan.lengths.len()));
    if results.iter().any(|trials| are_uneven(trials.iter().map(|trial| trial.seconds))) {
        let advice =
            "equal runs took very uneven times; for true timings, repeat on an idle machine";
        findings.warnings.push(advice.into());
    }
    match tabu {
        Ok(tabu) => findings.notes.push(format!("Tabu is dwave-samplers {}.", tabu.version)),
        Err(reason) => findings.warnings.push(format!(
            "Tabu was not run: {reason}. Install it with `pip install dwave-samplers`, or name a \
             Python that has it with --python"
        )),
    }
    Ok(findings)
}

/// Runs of under a quarter of a second vary even on an idle machine, and do not count.
fn are_uneven(seconds: impl Iterator<Item = f64> + Clone) -> bool {
    let least = seconds.clone().fold(f64::MAX, f64::min);
    least > 0.25 && mean(seconds).value > UNEVEN * least
}

/// `results` holds each length of each back end, and then Tabu's. The FPGA comes first.
fn contenders(results: &[Vec<Trial>], lengths: usize) -> Vec<Contender> {
    let (annealed, searched) = results.split_at(Solver::ALL.len() * lengths);
    let points = |all: &[Vec<Trial>], time| all.iter().map(|one| Point::of(one, time)).collect();
    let measured: fn(&Trial) -> f64 = |trial| trial.seconds;
    let modelled: fn(&Trial) -> f64 = |trial| trial.cycles.unwrap_or(0) as f64 / CLOCK_HERTZ;
    let of = |solver: Solver| &annealed[solver as usize * lengths..][..lengths];
    let on_cpu = |solver: Solver, timing, paper| Contender {
        name: solver.name(),
        color: solver.color(),
        timing,
        paper,
        points: points(of(solver), measured),
    };
    let (fpga, tabu) = (points(of(Solver::Sim), modelled), points(searched, measured));
    vec![
        Contender { name: "FPGA", color: color(3), timing: "modelled", paper: "1", points: fpga },
        on_cpu(Solver::Sim, "measured, share of a batch", ""),
        on_cpu(Solver::Float, "measured", "over 10"),
        on_cpu(Solver::Strict, "measured", "over 10"),
        Contender {
            name: "Tabu",
            color: color(4),
            timing: "time-out",
            paper: "over 100",
            points: tabu,
        },
    ]
}

/// The paper's regression, `p = m·ln t + b`.
fn regression(points: &[Point]) -> Line {
    Line::through(&points.iter().map(|p| (p.seconds.ln(), p.score.share())).collect::<Vec<_>>())
}

/// The logarithm of t50, or why there is none. It is never extrapolated.
fn log_t50(points: &[Point]) -> Result<Estimate, String> {
    let (Some(first), Some(last)) = (points.first(), points.last()) else {
        return Err("not run".into());
    };
    let best = points.iter().map(|point| point.score.share().value).fold(0.0, f64::max);
    if best < 0.5 {
        let (percent, time) = ((100.0 * best).floor(), Duration::from_secs_f64(last.seconds));
        return Err(format!("never reaches 50%: {percent}% at best, up to {time:.1?}"));
    }
    let line = regression(points);
    let crossing = line.reaches(0.5);
    // The margin admits a crossing at the very end, despite rounding.
    let tried = first.seconds.ln() - 1e-9..=last.seconds.ln() + 1e-9;
    if line.slope() > 0.0 && tried.contains(&crossing.value) {
        return Ok(crossing);
    }
    Err("the fit does not rise through 50% within the times tried".into())
}

fn findings(contenders: &[Contender]) -> Findings {
    let fpga = log_t50(&contenders[0].points).ok();
    let title = format!("Time to an even chance of a balanced cut of {BEST_CUT} on the cube");
    let notes = vec![
        "Low and high bound a 95% confidence interval, from the counts of successes.".into(),
        format!(
            "The FPGA did not run: its times are `sim`'s cycle counts at {} MHz.",
            CLOCK_HERTZ / 1e6
        ),
        format!(
            "Measured times are wall-clock times on one thread. `sim` runs {0} trials at once, so \
             one trial alone would take up to {0} times its share.",
            Solver::Sim.lanes()
        ),
    ];
    Findings {
        tables: vec![Table::new("tts", &title, contenders.iter().map(|one| summary(one, fpga)))],
        data: vec![Table::new("tts-points", &title, contenders.iter().flat_map(rows))],
        figures: vec![("tts", Figure { title, columns: 2, panels: panels(contenders) })],
        notes,
        warnings: Vec::new(),
    }
}

fn summary(contender: &Contender, fpga: Option<Estimate>) -> Row {
    let found = log_t50(&contender.points);
    let log = found.as_ref().ok();
    let milliseconds = |log: f64| 1e3 * log.exp();
    Row::new()
        .text("solver", contender.name)
        .text("timing", contender.timing)
        .number("t50_ms", log.map(|log| milliseconds(log.value)), 1)
        .number("low_ms", log.map(|log| milliseconds(log.low())), 1)
        .number("high_ms", log.map(|log| milliseconds(log.high())), 1)
        .number("times_fpga", log.zip(fpga).map(|(own, fpga)| (own.value - fpga.value).exp()), 1)
        .text("paper", contender.paper)
        .text("status", found.as_ref().err().map_or("reached", String::as_str))
}

fn rows(contender: &Contender) -> impl Iterator<Item = Row> {
    contender.points.iter().map(|point| {
        Row::new()
            .text("solver", contender.name)
            .text("timing", contender.timing)
            .count("sweeps", point.sweeps)
            .number("seconds", point.seconds, 6)
            .count("trials", point.score.trials as u64)
            .count("successes", point.score.successes as u64)
            .estimate("cut", point.cut, 1)
    })
}

fn panels(contenders: &[Contender]) -> Vec<Panel> {
    let times = contenders.iter().flat_map(|one| &one.points).map(|point| point.seconds);
    let ends = [times.clone().fold(f64::MAX, f64::min), times.fold(0.0, f64::max)];
    let level =
        |name, value: f64| Series::new(name, GREY, Stroke::Dashed, ends.map(|t| (t, value)));
    let (mut chances, mut cuts) = (vec![level("", 50.0)], vec![level("", BEST_CUT)]);
    for Contender { name, color, timing, points, .. } in contenders {
        let (Some(first), Some(last)) = (points.first(), points.last()) else { continue };
        let name =
            if *timing == "modelled" { format!("{name} (modelled)") } else { (*name).into() };
        let shares = points.iter().map(|p| (p.seconds, 100.0 * p.score.share().value));
        chances.push(Series::new(&name, *color, Stroke::Dots, shares));
        let line = regression(points);
        let fit = [first.seconds, last.seconds].map(|t| (t, 100.0 * line.at(t.ln()).value));
        chances.push(Series::new("", *color, Stroke::Line, fit));
        cuts.push(Series::new(
            &name,
            *color,
            Stroke::Joined,
            points.iter().map(|p| (p.seconds, p.cut)),
        ));
    }
    let chart = |title: &str, y, series| {
        Panel::Chart(Chart { title: title.into(), x: Axis::log("time for a run (s)"), y, series })
    };
    vec![
        chart("success, and its regression", Axis::linear("runs that succeed (%)"), chances),
        chart("final cut", Axis::log("mean cut"), cuts),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From the successes in 100 trials at 1, 10 and 100 seconds.
    fn t50(successes: [usize; 3]) -> Result<f64, String> {
        let point = |(successes, seconds)| Point {
            sweeps: None,
            seconds,
            score: Score { successes, trials: 100 },
            cut: 0.0.into(),
        };
        let points: Vec<Point> = successes.into_iter().zip([1.0, 10.0, 100.0]).map(point).collect();
        log_t50(&points).map(|log| log.value.exp())
    }

    #[test]
    fn a_busy_machine_is_noticed() {
        assert!(are_uneven([1.0, 2.0, 4.0].into_iter()));
        assert!(!are_uneven([1.0, 1.1, 1.3].into_iter()));
    }

    #[test]
    fn t50_is_interpolated_and_never_extrapolated() {
        assert!((t50([20, 40, 60]).unwrap() - 1000f64.sqrt()).abs() < 1e-9);
        assert_eq!(t50([9, 29, 49]).unwrap_err(), "never reaches 50%: 49% at best, up to 100.0s");
        assert!((t50([16, 33, 50]).unwrap() - 100.0).abs() < 1e-6);
        for successes in [[0, 0, 50], [70, 80, 90], [60, 50, 40], [50, 50, 50]] {
            assert!(t50(successes).unwrap_err().starts_with("the fit does not rise"));
        }
    }
}
