//! Vertices at given coordinates, colored by state.

use std::collections::HashSet;

use pdit_model::{Graph, State};
use plotters::style::WHITE;

use super::{GREY, Picture, Shape, blend, color};
use crate::Error;

/// More edges than this would hide the vertices.
const MOST_EDGES: usize = 3000;
/// One dot is drawn in each square of a grid this fine.
const GRID: f64 = 160.0;

/// The isometric view from beyond the greatest x, y and z, with z up.
pub(super) fn project([x, y, z]: [f64; 3]) -> (f64, f64) {
    ((y - x) * 0.75f64.sqrt(), (x + y) / 2.0 - z)
}

pub fn picture(points: &[[f64; 3]], graph: &Graph, states: &[State]) -> Result<Picture, Error> {
    let points = normalised(points)?;
    let is_flat = points.iter().all(|point| point[2] == 0.0);
    let place = |v: usize| if is_flat { (points[v][0], -points[v][1]) } else { project(points[v]) };
    let mut shapes = Vec::new();
    if graph.edge_count() <= MOST_EDGES {
        for (a, b, _) in graph.edges() {
            let hue = if states[a] == states[b] { color(states[a].into()) } else { GREY };
            shapes.push(Shape::Line([place(a), place(b)], blend(hue, WHITE, 0.45)));
        }
    }
    let nearness = |vertex: usize| points[vertex].iter().sum::<f64>();
    let mut visible: Vec<usize> = (0..points.len()).collect();
    visible.sort_by(|&a, &b| nearness(b).total_cmp(&nearness(a)));
    let mut taken = HashSet::new();
    let square = |(x, y): (f64, f64)| ((x * GRID).round() as i32, (y * GRID).round() as i32);
    visible.retain(|&vertex| taken.insert(square(place(vertex))));
    let radius = (100.0 / (points.len() as f64).sqrt()).clamp(2.0, 6.0) as u32;
    let dot = |&vertex: &usize| Shape::Dot(place(vertex), radius, color(states[vertex].into()));
    shapes.extend(visible.iter().rev().map(dot));
    Ok(Picture { title: "result".into(), shapes })
}

/// `points` moved and scaled into the unit cube.
fn normalised(points: &[[f64; 3]]) -> Result<Vec<[f64; 3]>, Error> {
    if let Some(index) = points.iter().position(|point| point.iter().any(|x| !x.is_finite())) {
        let number = index + 1;
        return Err(Error::Plot(format!("the coordinates of vertex {number} are not finite")));
    }
    let low = [0, 1, 2].map(|axis| points.iter().map(|p| p[axis]).fold(f64::MAX, f64::min));
    // Halving keeps the difference of any two finite numbers finite.
    let moved = |point: &[f64; 3]| [0, 1, 2].map(|axis| point[axis] / 2.0 - low[axis] / 2.0);
    let size = points.iter().flat_map(moved).fold(f64::MIN_POSITIVE, f64::max);
    Ok(points.iter().map(|point| moved(point).map(|x| x / size)).collect())
}
