//! Figures as plain data, and their drawing as SVG.

mod chart;
pub mod lattice;
mod picture;
pub mod points;
mod scale;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Error;
pub use chart::{Chart, Series, Stroke};
pub use picture::{Picture, Shape};
pub use scale::Axis;

pub type Color = RGBColor;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

const PANEL: (u32, u32) = (440, 330);
const HEADING: u32 = 34;
const PANEL_HEADING: u32 = 24;
pub const INK: Color = RGBColor(40, 40, 40);
pub const GREY: Color = RGBColor(140, 140, 140);

/// A color for each number. The first seven are Okabe and Ito's, which the color-blind can tell
/// apart; later hues step by the golden angle.
pub fn color(index: usize) -> Color {
    const FIRST: [u32; 7] = [0x0072b2, 0xe69f00, 0x009e73, 0xd55e00, 0xcc79a7, 0x56b4e9, 0xc9bc1f];
    if let Some([_, red, green, blue]) = FIRST.get(index).map(|rgb| rgb.to_be_bytes()) {
        return RGBColor(red, green, blue);
    }
    let lightness = [0.22, 0.5, 0.76][index % 3];
    let (red, green, blue) =
        plotters::style::Color::rgb(&HSLColor((index as f64 * 0.381_966).fract(), 0.6, lightness));
    RGBColor(red, green, blue)
}

/// The color that lies `share` of the way from `from` to `to`.
pub fn blend(from: Color, to: Color, share: f64) -> Color {
    let mix = |a: u8, b: u8| (f64::from(a) * (1.0 - share) + f64::from(b) * share).round() as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

pub enum Panel {
    Chart(Chart),
    Picture(Picture),
}

/// Panels in rows, under one title.
pub struct Figure {
    pub title: String,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

impl Figure {
    pub fn svg(&self) -> Result<String, Error> {
        let columns = self.columns.min(self.panels.len()).max(1);
        let rows = self.panels.len().div_ceil(columns).max(1);
        let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32 + HEADING);
        let mut svg = String::new();
        self.draw(SVGBackend::with_string(&mut svg, size).into_drawing_area(), (rows, columns))
            .map_err(|error| Error::Plot(error.to_string()))?;
        // These only repeat SVG's defaults. No text can match, as its quotes are escaped.
        let svg = svg.replace(r#" opacity="1""#, "").replace(r#" stroke="none""#, "");
        Ok(svg.replacen(
            ">\n",
            ">\n<style>rect,polygon:not([opacity]){shape-rendering:crispEdges}</style>\n",
            1,
        ))
    }

    fn draw(&self, page: Area, grid: (usize, usize)) -> Drawn {
        page.fill(&WHITE)?;
        let (heading, body) = page.split_vertically(HEADING);
        draw_heading(&heading, &self.title, 20)?;
        for (panel, area) in self.panels.iter().zip(body.split_evenly(grid)) {
            let (heading, body) = area.split_vertically(PANEL_HEADING);
            match panel {
                Panel::Chart(chart) => {
                    draw_heading(&heading, &chart.title, 17)?;
                    chart.draw(&body)?;
                }
                Panel::Picture(picture) => {
                    draw_heading(&heading, &picture.title, 17)?;
                    picture.draw(&body)?;
                }
            }
        }
        page.present()
    }
}

fn font(size: u32, color: Color, anchor: HPos) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&color).pos(Pos::new(anchor, VPos::Center))
}

/// About how many pixels a character takes, since no font is loaded.
fn character_width(size: u32) -> f64 {
    0.44 * f64::from(size)
}

/// `text` cut to `limit` characters, without those that XML forbids. The back end escapes the rest.
fn plain(text: &str, limit: usize) -> String {
    let forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let kept = text.chars().take(limit).map(|c| if forbidden(c) { ' ' } else { c });
    kept.chain(text.chars().nth(limit).map(|_| '…')).collect()
}

fn draw_heading(area: &Area, text: &str, size: u32) -> Drawn {
    let (width, height) = area.dim_in_pixel();
    let text = plain(text, (f64::from(width) / character_width(size)) as usize);
    area.draw_text(&text, &font(size, INK, HPos::Center), (width as i32 / 2, height as i32 / 2))
}
