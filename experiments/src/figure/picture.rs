//! Shapes in a plane, scaled to fill a panel. y runs down.

use plotters::prelude::*;
use plotters::style::Color as _;
use plotters::style::text_anchor::HPos;

use super::{Area, Color, Drawn, font, plain};

const MARGIN: f64 = 14.0;

type Point = (f64, f64);

pub enum Shape {
    /// Between two opposite corners.
    Box([Point; 2], Color),
    Quadrilateral([Point; 4], Color),
    Line([Point; 2], Color),
    /// With its radius in pixels.
    Dot(Point, u32, Color),
    /// Centred on the point.
    Text(Point, String, Color),
}

impl Shape {
    fn points(&self) -> &[Point] {
        match self {
            Self::Box(points, _) | Self::Line(points, _) => points,
            Self::Quadrilateral(points, _) => points,
            Self::Dot(point, ..) | Self::Text(point, ..) => std::slice::from_ref(point),
        }
    }
}

pub struct Picture {
    pub title: String,
    /// From back to front.
    pub shapes: Vec<Shape>,
}

impl Picture {
    pub(super) fn draw(&self, area: &Area) -> Drawn {
        let (width, height) = area.dim_in_pixel();
        let extent = |of: fn(&Point) -> f64| {
            let values = self.shapes.iter().flat_map(Shape::points).map(of);
            let (low, high) = values.fold((f64::MAX, f64::MIN), |r, v| (r.0.min(v), r.1.max(v)));
            ((low + high) / 2.0, (high - low).max(1e-9))
        };
        let ((middle_x, span_x), (middle_y, span_y)) = (extent(|p| p.0), extent(|p| p.1));
        let room = |pixels: u32, span: f64| (f64::from(pixels) - 2.0 * MARGIN) / span;
        let scale = room(width, span_x).min(room(height, span_y));
        let place = |(x, y): Point| {
            let offset = |distance: f64| (distance * scale).round() as i32;
            (width as i32 / 2 + offset(x - middle_x), height as i32 / 2 + offset(y - middle_y))
        };
        self.shapes.iter().try_for_each(|shape| match shape {
            Shape::Box(ends, color) => area.draw(&Rectangle::new(ends.map(place), color.filled())),
            Shape::Quadrilateral(corners, color) => {
                area.draw(&Polygon::new(corners.map(place), color))?;
                // Corners are rounded to pixels, and an outline closes the cracks that this leaves.
                area.draw(&PathElement::new([0, 1, 2, 3, 0].map(|n| place(corners[n])), color))
            }
            Shape::Line(ends, color) => area.draw(&PathElement::new(ends.map(place), color)),
            Shape::Dot(at, radius, color) => {
                area.draw(&Circle::new(place(*at), *radius, color.filled()))
            }
            Shape::Text(at, text, color) => {
                area.draw_text(&plain(text, 80), &font(14, *color, HPos::Center), place(*at))
            }
        })
    }
}
