//! Curves on a pair of axes.

use plotters::prelude::*;
use plotters::style::Color as _;
use plotters::style::text_anchor::HPos;

use super::scale::Scale;
use super::{Area, Axis, Color, Drawn, GREY, INK, PANEL, character_width, font, plain};
use crate::statistics::{Estimate, mean};

type Point = (f64, Estimate);
type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

const TEXT: u32 = 14;
const LEFT: u32 = 76;
const KEY_ROW: i32 = 15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stroke {
    Line,
    Dashed,
    /// Dots with error bars.
    Dots,
    /// The same, joined by a line.
    Joined,
}

pub struct Series {
    /// Its name in the key; empty to leave it out.
    label: String,
    color: Color,
    stroke: Stroke,
    points: Vec<Point>,
}

impl Series {
    pub fn new<Y: Into<Estimate>>(
        label: &str,
        color: Color,
        stroke: Stroke,
        points: impl IntoIterator<Item = (f64, Y)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, y.into())).collect();
        Self { label: plain(label, 40), color, stroke, points }
    }
}

pub struct Chart {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Chart {
    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let shown = |series| self.shown(series);
        let all: Vec<_> = self.series.iter().flat_map(shown).collect();
        let x = self.x.fit(all.iter().map(|point| point.0));
        let y = self.y.fit(all.iter().flat_map(|(_, y)| [y.low(), y.value, y.high()]));
        let mut chart = ChartBuilder::on(area)
            .margin_top(self.draw_key(area)?)
            .margin_right(20)
            .margin_bottom(8)
            .margin_left(6)
            .x_label_area_size(36)
            .y_label_area_size(LEFT - 6)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .bold_line_style(RGBColor(230, 230, 230))
            .axis_style(GREY)
            .label_style(("sans-serif", TEXT).into_font().color(&INK))
            .x_desc(plain(&self.x.label, 50))
            .y_desc(plain(&self.y.label, 36))
            .draw()?;
        // Bands go first, so that none covers a line.
        for series in &self.series {
            chart.draw_series(band(&shown(series), &x, series.color))?;
        }
        self.series.iter().try_for_each(|one| draw_series(&mut chart, one, &shown(one), &x))
    }

    fn shown(&self, series: &Series) -> Vec<Point> {
        let fits = |point: &Point| self.x.shows(point.0) && self.y.shows(point.1.value);
        series.points.iter().copied().filter(fits).collect()
    }

    /// Draws the key above the axes, where it hides nothing, and returns its height.
    fn draw_key(&self, area: &Area) -> Result<i32, DrawingAreaErrorKind<std::io::Error>> {
        let (mut x, mut y) = (LEFT as i32, KEY_ROW / 2);
        for series in self.series.iter().filter(|series| !series.label.is_empty()) {
            let width = 28 + (series.label.chars().count() as f64 * character_width(TEXT)) as i32;
            if x > LEFT as i32 && x + width > PANEL.0 as i32 {
                (x, y) = (LEFT as i32, y + KEY_ROW);
            }
            let line = |from: i32, to: i32, width: u32| {
                let style = series.color.stroke_width(width);
                area.draw(&PathElement::new([(x + from, y), (x + to, y)], style))
            };
            match series.stroke {
                Stroke::Line | Stroke::Joined => line(0, 14, 2)?,
                Stroke::Dashed => line(0, 5, 1).and(line(9, 14, 1))?,
                Stroke::Dots => area.draw(&Circle::new((x + 8, y), 3, series.color.filled()))?,
            }
            area.draw_text(&series.label, &font(TEXT, INK, HPos::Left), (x + 18, y))?;
            x += width;
        }
        Ok(y + KEY_ROW - 2)
    }
}

fn draw_series(axes: &mut Axes, series: &Series, points: &[Point], x: &Scale) -> Drawn {
    let centre = |run: &[Point]| {
        (mean(run.iter().map(|p| p.0)).value, mean(run.iter().map(|p| p.1.value)).value)
    };
    let (path, color) = (columns(points, x).map(centre), series.color);
    match series.stroke {
        Stroke::Line | Stroke::Joined => {
            axes.draw_series(LineSeries::new(path, color.stroke_width(2)))?;
        }
        Stroke::Dashed => {
            axes.draw_series(DashedLineSeries::new(path.collect::<Vec<_>>(), 7, 5, color.into()))?;
        }
        Stroke::Dots => {}
    }
    if matches!(series.stroke, Stroke::Dots | Stroke::Joined) || points.len() == 1 {
        let bar = |&(x, y): &Point| PathElement::new([(x, y.low()), (x, y.high())], color);
        axes.draw_series(points.iter().filter(|point| point.1.margin > 0.0).map(bar))?;
        axes.draw_series(points.iter().map(|p| Circle::new((p.0, p.1.value), 3, color.filled())))?;
    }
    Ok(())
}

/// The points in each column of two pixels. A line runs through their means, to keep the file small.
fn columns<'a>(points: &'a [Point], x: &'a Scale) -> impl Iterator<Item = &'a [Point]> {
    let column = |value: f64| (x.fraction(value) * f64::from(PANEL.0 - LEFT) / 2.0) as u32;
    points.chunk_by(move |a, b| column(a.0) == column(b.0))
}

/// The range of each column's points, so that the line through their means hides no swing.
fn band(points: &[Point], x: &Scale, color: Color) -> Option<Polygon<(f64, f64)>> {
    let edge = |pick: fn(f64, f64) -> f64| -> Vec<(f64, f64)> {
        let extreme = |run: &[Point]| run.iter().map(|p| p.1.value).fold(run[0].1.value, pick);
        columns(points, x).map(|run| (run[run.len() / 2].0, extreme(run))).collect()
    };
    let (top, bottom) = (edge(f64::max), edge(f64::min));
    let outline: Vec<_> = top.iter().chain(bottom.iter().rev()).copied().collect();
    (top != bottom).then(|| Polygon::new(outline, color.mix(0.22)))
}
