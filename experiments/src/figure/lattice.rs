//! A lattice's sites, colored by state. A side longer than a panel can show is sampled evenly.

use pdit_model::State;
use plotters::style::BLACK;

use super::points::project;
use super::{INK, Picture, Shape, blend, color};

const MOST_CELLS: usize = 200;
/// The same for one side of a solid, or of one of its slices.
const MOST_SOLID_CELLS: usize = 48;
const MOST_SLICES: usize = 12;

pub fn pictures(sides: &[usize], states: &[State]) -> Vec<Picture> {
    let sides: Vec<usize> = sides.iter().copied().filter(|&side| side > 1).collect();
    match sides[..] {
        [] | [_] => vec![plane("result", [states.len(), 1], states)],
        [x, y] => vec![plane("result", [x, y], states)],
        [x, y, z, ..] => {
            let what = if sides.len() > 3 { "first 3-D slice" } else { "result" };
            vec![
                Picture {
                    title: format!("{what}, from outside"),
                    shapes: solid([x, y, z], states),
                },
                Picture { title: format!("{what}, by layer"), shapes: slices([x, y, z], states) },
            ]
        }
    }
}

/// A 2-D lattice, with its origin at the lower left.
pub fn plane(title: &str, sides: [usize; 2], states: &[State]) -> Picture {
    Picture { title: title.to_owned(), shapes: layer(sides, states, MOST_CELLS, (0.0, 0.0)) }
}

/// The width and height of a layer. A thin one is stretched so that it stays visible.
fn extent([x, y]: [usize; 2]) -> (f64, f64) {
    let longest = x.max(y) as f64;
    ((x as f64 / longest).max(0.05), (y as f64 / longest).max(0.05))
}

fn layer(sides: [usize; 2], states: &[State], most: usize, corner: (f64, f64)) -> Vec<Shape> {
    let (width, height) = extent(sides);
    let at = |u: f64, v: f64| (corner.0 + u * width, corner.1 + (1.0 - v) * height);
    let to_box = |([left, right], [bottom, top], state): Strip| {
        Shape::Box([at(left, top), at(right, bottom)], color(state.into()))
    };
    strips(sides, most, |x, y| states[x + y * sides[0]]).into_iter().map(to_box).collect()
}

/// A run of equal cells in one row: its ends along and across the row, from 0 to 1, and its state.
type Strip = ([f64; 2], [f64; 2], State);

fn strips(sides: [usize; 2], most: usize, state_at: impl Fn(usize, usize) -> State) -> Vec<Strip> {
    let [columns, rows] = sides.map(|side| side.min(most));
    let span = |from: usize, to: usize, count: usize| [from, to].map(|n| n as f64 / count as f64);
    let mut strips = Vec::new();
    for row in 0..rows {
        let sample = |column| state_at(column * sides[0] / columns, row * sides[1] / rows);
        let cells: Vec<State> = (0..columns).map(sample).collect();
        let mut start = 0;
        for run in cells.chunk_by(State::eq) {
            strips.push((
                span(start, start + run.len(), columns),
                span(row, row + 1, rows),
                run[0],
            ));
            start += run.len();
        }
    }
    strips
}

/// The three faces that [`project`] turns to the viewer.
fn solid(sides: [usize; 3], states: &[State]) -> Vec<Shape> {
    let mut shapes = Vec::new();
    for (facing, shade) in [(0, 0.32), (1, 0.16), (2, 0.0)] {
        let (along, across) = ((facing + 1) % 3, (facing + 2) % 3);
        let state_at = |u: usize, v: usize| {
            let mut site = sides.map(|side| side - 1);
            (site[along], site[across]) = (u, v);
            states[site[0] + sides[0] * (site[1] + sides[1] * site[2])]
        };
        let corner = |(u, v): (f64, f64)| {
            let mut position = sides.map(|side| side as f64);
            position[along] *= u;
            position[across] *= v;
            project(position)
        };
        for (u, v, state) in strips([sides[along], sides[across]], MOST_SOLID_CELLS, state_at) {
            let corners = [(u[0], v[0]), (u[1], v[0]), (u[1], v[1]), (u[0], v[1])].map(corner);
            shapes.push(Shape::Quadrilateral(corners, blend(color(state.into()), BLACK, shade)));
        }
    }
    shapes
}

fn slices([x, y, z]: [usize; 3], states: &[State]) -> Vec<Shape> {
    let count = z.min(MOST_SLICES);
    let columns = (count as f64).sqrt().ceil() as usize;
    let (width, height) = extent([x, y]);
    let mut shapes = Vec::new();
    for slice in 0..count {
        let level = slice * (z - 1) / (count - 1);
        let left = (slice % columns) as f64 * (width.max(0.6) + 0.15);
        let top = (slice / columns) as f64 * (height + 0.3);
        shapes.push(Shape::Text((left + width / 2.0, top - 0.11), format!("z = {level}"), INK));
        shapes.extend(layer([x, y], &states[level * x * y..], MOST_SOLID_CELLS, (left, top)));
    }
    shapes
}
