//! Pictures and traces of ordinary runs.

#[cfg(test)]
mod tests;

use pdit_model::lattice::Lattice;
use pdit_model::{Problem, Row, State, TracePoint};

use pdit_experiments::Error;
use pdit_experiments::figure::{
    Axis, Chart, Figure, Panel, Series, Stroke, color, lattice, points,
};

/// A chart has curves for this many constraints at most.
const MOST_CONSTRAINTS: usize = 8;
/// The bias of more states than this is drawn as its highest and lowest value.
const MOST_STATES: usize = 8;

/// Where the vertices lie.
#[derive(Debug, Clone, Copy)]
pub enum Layout<'a> {
    /// On a built-in lattice. Of more than three dimensions, the first 3-D slice is drawn.
    Lattice(&'a Lattice),
    /// At these `[x, y, z]`. Points in a plane have one z, such as 0.
    Points(&'a [[f64; 3]]),
}

/// What there is to show of a run.
#[derive(Debug, Clone, Copy)]
pub struct Plot<'a> {
    /// The plot's title.
    pub title: &'a str,
    /// What the trace's cost is called, such as "cut".
    pub cost_name: &'a str,
    /// The problem that was solved.
    pub problem: &'a Problem,
    /// The form of it that the machine annealed, whose constraints or rows the trace follows.
    pub traced: &'a Problem,
    /// The λ of each constraint.
    pub lambda: &'a [f64],
    /// One replica's trace, in order of sweeps; it may be empty.
    pub trace: &'a [TracePoint],
    /// The result.
    pub states: &'a [State],
    /// Where to draw the result's vertices, if anywhere.
    pub layout: Option<Layout<'a>>,
}

impl Plot<'_> {
    /// The cost, imbalance and bias by sweep, and the result on its layout.
    pub fn svg(&self) -> Result<String, Error> {
        self.check_trace()?;
        let mut panels = Vec::new();
        if !self.trace.is_empty() {
            panels.extend(self.charts().into_iter().map(Panel::Chart));
        }
        if let Some(layout) = self.layout {
            let vertices = self.problem.vertex_count();
            check_count("states", vertices, self.states.len())?;
            let pictures = match layout {
                Layout::Lattice(lattice) => {
                    check_count("lattice sites", vertices, lattice.sides().iter().product())?;
                    lattice::pictures(lattice.sides(), self.states)
                }
                Layout::Points(points) => {
                    check_count("coordinates", vertices, points.len())?;
                    vec![points::picture(points, &self.problem.graph, self.states)?]
                }
            };
            panels.extend(pictures.into_iter().map(Panel::Picture));
        }
        if panels.is_empty() {
            return Err(Error::Plot("there is neither a trace nor a layout to draw".into()));
        }
        let columns = if panels.len() == 4 { 2 } else { 3 };
        Figure { title: self.title.to_owned(), columns, panels }.svg()
    }

    /// The trace, one sweep a row: the cost, then for each constraint the imbalance in percent and
    /// each state's population and bias. With several constraints, their columns end in `:NAME`.
    /// With multipliers it has each row's total and multiplier instead.
    pub fn csv(&self) -> Result<String, Error> {
        self.check_trace()?;
        let constraints = &self.traced.constraints;
        let mut header = vec!["sweep".to_owned(), self.cost_name.to_owned()];
        for constraint in constraints {
            let name = constraint.name.replace(char::is_control, " ");
            let suffix = if constraints.len() > 1 { format!(":{name}") } else { String::new() };
            header.push(format!("imbalance{suffix}"));
            for what in ["population", "bias"] {
                header.extend((0..self.traced.states).map(|s| format!("{what}_{s}{suffix}")));
            }
        }
        for row in &self.traced.rows {
            header.extend(
                ["total", "multiplier"].map(|what| format!("{what}:{}", self.name_of(row))),
            );
        }
        let row = |point: &TracePoint| {
            let mut row = vec![point.sweep.to_string(), point.cost.to_string()];
            for index in 0..constraints.len() {
                row.push(format!("{:.4}", self.imbalance(point, index)));
                row.extend(self.row_of(&point.populations, index).iter().map(i64::to_string));
                row.extend(self.biases(point, index).map(|bias| (bias as f32).to_string()));
            }
            for index in 0..self.traced.rows.len() {
                row.push(self.total(point, index).to_string());
                row.push((self.multiplier(point, index) as f32).to_string());
            }
            row
        };
        Ok(pdit_experiments::csv(std::iter::once(header).chain(self.trace.iter().map(row))))
    }

    fn check_trace(&self) -> Result<(), Error> {
        let constraints = self.traced.constraints.len();
        let (rows, counts) = (self.traced.rows.len(), constraints * self.traced.states);
        self.trace.iter().try_for_each(|point| {
            check_count("multipliers", rows, point.multipliers.len())?;
            check_count("values of lambda", constraints, self.lambda.len())?;
            check_count("populations", counts + rows, point.populations.len())?;
            check_count("filtered counts", counts, point.filtered.len())
        })
    }

    /// The rows of one constraint are told apart by their states.
    fn name_of(&self, row: &Row) -> String {
        let (rows, name) = (&self.traced.rows, row.name.replace(char::is_control, " "));
        let first = rows.partition_point(|other| other.place < row.place);
        let has_siblings = rows.get(first + 1).is_some_and(|next| next.place == row.place);
        row.only_state()
            .filter(|_| has_siblings)
            .map_or(name.clone(), |state| format!("{name}:{state}"))
    }

    fn total(&self, point: &TracePoint, row: usize) -> f64 {
        point.populations[row] as f64 / self.traced.rows[row].scale
    }

    /// What one of the user's units of the row costs.
    fn multiplier(&self, point: &TracePoint, row: usize) -> f64 {
        point.multipliers[row] * self.traced.rows[row].scale
    }

    fn row_of<'v, T>(&self, values: &'v [T], constraint: usize) -> &'v [T] {
        &values[constraint * self.traced.states..][..self.traced.states]
    }

    fn imbalance(&self, point: &TracePoint, constraint: usize) -> f64 {
        self.traced.imbalance(
            &self.traced.constraints[constraint],
            self.row_of(&point.populations, constraint),
        )
    }

    fn biases<'p>(&self, point: &'p TracePoint, index: usize) -> impl Iterator<Item = f64> + 'p {
        let lambda = self.lambda[index];
        self.row_of(&point.filtered, index).iter().map(move |excess| lambda * excess)
    }

    fn curve(&self, label: &str, hue: usize, value: impl Fn(&TracePoint) -> f64) -> Series {
        let points = self.trace.iter().map(|point| (point.sweep as f64, value(point)));
        Series::new(label, color(hue), Stroke::Line, points)
    }

    fn charts(&self) -> Vec<Chart> {
        let chart = |title: &str, y: &str, series| Chart {
            title: title.to_owned(),
            x: Axis::linear("sweep"),
            y: Axis::linear(y),
            series,
        };
        let cost = vec![self.curve("", 0, |point| point.cost)];
        let mut charts = vec![chart(self.cost_name, self.cost_name, cost)];
        let count = self.traced.constraints.len() + self.traced.rows.len();
        if count == 0 {
            return charts;
        }
        let drawn = || self.traced.constraints.iter().enumerate().take(MOST_CONSTRAINTS);
        let title = |what: &str| match count > MOST_CONSTRAINTS {
            true => format!("{what} (the first {MOST_CONSTRAINTS} of {count} constraints)"),
            false => what.to_owned(),
        };
        if !self.traced.rows.is_empty() {
            let curves = |value: &dyn Fn(&TracePoint, usize) -> f64| {
                let rows = self.traced.rows.iter().enumerate().take(MOST_CONSTRAINTS);
                rows.map(|(index, row)| self.curve(&self.name_of(row), index, |p| value(p, index)))
                    .collect()
            };
            let excess = |point: &TracePoint, index: usize| {
                let row = &self.traced.rows[index];
                row.bounds.excess(point.populations[index]) as f64 / row.scale
            };
            charts.push(chart(&title("excess"), "beyond the bounds", curves(&excess)));
            let multiplier = |point: &TracePoint, index| self.multiplier(point, index);
            charts.push(chart(&title("multipliers"), "multiplier", curves(&multiplier)));
            return charts;
        }
        let imbalances = drawn().map(|(index, constraint)| {
            let label = if count > 1 { &constraint.name } else { "" };
            self.curve(label, index, |point| self.imbalance(point, index))
        });
        charts.push(chart(&title("imbalance"), "imbalance (%)", imbalances.collect()));
        let biases = drawn().flat_map(|(index, _)| self.bias_curves(index));
        charts.push(chart(&title("bias"), "λ × filtered excess", biases.collect()));
        charts
    }

    fn bias_curves(&self, index: usize) -> Vec<Series> {
        let (states, is_alone) = (self.traced.states, self.traced.constraints.len() == 1);
        if is_alone && states <= MOST_STATES {
            let of_state = |state: usize| {
                self.curve(&format!("state {state}"), state, |p| self.lambda[0] * p.filtered[state])
            };
            return (0..states).map(of_state).collect();
        }
        let label =
            if is_alone { "highest and lowest" } else { &self.traced.constraints[index].name };
        vec![
            self.curve(label, index, |p| self.biases(p, index).fold(f64::MIN, f64::max)),
            self.curve("", index, |p| self.biases(p, index).fold(f64::MAX, f64::min)),
        ]
    }
}

fn check_count(what: &str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::Plot(format!("expected {expected} {what}, found {found}")))
}
